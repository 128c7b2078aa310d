//! Writing a file whole or not at all.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::FileError;

/// The longest chain of symbolic links that is followed: Linux's own limit.
const LINKS: usize = 40;

/// Gives the file these contents, or leaves it as it was.
///
/// The contents go to a new file beside it, which then takes its place and its permissions. A symbolic link
/// is followed and stays a link. A device or a pipe, such as `/dev/stdout`, is written as it is.
pub fn write_atomically(path: &Path, contents: &[u8]) -> Result<(), FileError> {
    let write = || match regular_file(path)? {
        Some(target) => {
            let mut draft = draft_of(&target)?;
            draft.as_file_mut().write_all(contents)?;
            draft.as_file().sync_all()?;
            draft.persist(target).map(drop).map_err(|refusal| refusal.error)
        }
        None => unless_pipe_closed(OpenOptions::new().append(true).open(path)?.write_all(contents)),
    };
    write().map_err(|error| FileError::unwritable(path, error))
}

/// Says now, and changes nothing, if [`write_atomically`] would be refused.
pub fn ensure_writable(path: &Path) -> Result<(), FileError> {
    let rehearse = || regular_file(path)?.map_or(Ok(()), |target| draft_of(&target).map(drop));
    rehearse().map_err(|error| FileError::unwritable(path, error))
}

/// A reader that has gone, as `head` does, has had all that it wants.
pub fn unless_pipe_closed(written: io::Result<()>) -> io::Result<()> {
    written.or_else(|error| if error.kind() == ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
}

/// The regular file, old or new, that `path` leads to. None for a device, a pipe or an open descriptor.
pub fn regular_file(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = path.to_owned();
    for _ in 0..LINKS {
        let kind = match fs::symlink_metadata(&path) {
            Ok(metadata) => metadata.file_type(),
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Some(path)),
            Err(error) => return Err(error),
        };
        if kind.is_dir() {
            return Err(ErrorKind::IsADirectory.into());
        }
        if !kind.is_symlink() {
            return Ok(kind.is_file().then_some(path));
        }
        // `/dev/stdout` leads through /proc to whatever the shell opened, which is not ours to replace.
        let folder = folder_of(&path).canonicalize()?;
        if folder.starts_with("/proc") {
            return Ok(None);
        }
        path = folder.join(fs::read_link(&path)?);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// An empty file beside `target`, with its permissions, that is removed unless it is kept.
fn draft_of(target: &Path) -> io::Result<NamedTempFile> {
    let permissions = fs::metadata(target).ok().map(|old| old.permissions());
    if permissions.as_ref().is_some_and(fs::Permissions::readonly) {
        return Err(io::Error::new(ErrorKind::PermissionDenied, "it is read-only"));
    }
    let create = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
    let draft = tempfile::Builder::new().prefix(".stgcs-").make_in(folder_of(target), create)?;
    if let Some(permissions) = permissions {
        draft.as_file().set_permissions(permissions)?;
    }
    Ok(draft)
}
