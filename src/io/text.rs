//! Text files, however an editor saved them.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{FileError, limits};

/// Whether the file's name ends in this extension, in upper or lower case.
pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// The text of a file in UTF-8, UTF-16 or Windows-1252, with every line ending as `\n`.
/// The path `-` is standard input.
pub(crate) fn read_text(path: &Path) -> Result<String, FileError> {
    let bytes = read_bytes(path).map_err(|error| FileError::unreadable(path, error))?;
    let text = decode(bytes).ok_or_else(|| {
        FileError::new(path, "it is not text in UTF-8, UTF-16 or Windows-1252, or it is cut off")
    })?;
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let (source, size): (Box<dyn Read>, u64) = if path == Path::new("-") {
        (Box::new(io::stdin()), 0)
    } else {
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        (Box::new(file), size)
    };
    // A pipe has no size to ask for, so the limit is held while reading too.
    if size <= limits::FILE_BYTES {
        let mut bytes = Vec::with_capacity(size as usize);
        if source.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 <= limits::FILE_BYTES {
            return Ok(bytes);
        }
    }
    Err(io::Error::other(format!("it is larger than the limit of {} MiB", limits::FILE_BYTES >> 20)))
}

fn decode(bytes: Vec<u8>) -> Option<String> {
    // With no byte-order mark, UTF-16 shows in the zero half of its first character.
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or_else(|| match bytes[..] {
        [0, 1..=255, ..] => (UTF_16BE, 0),
        [1..=255, 0, ..] => (UTF_16LE, 0),
        _ if str::from_utf8(&bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])?;
    // Some tools add a second mark, and some end the file with DOS's Ctrl-Z.
    (!text.contains('\0')).then(|| text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').to_owned())
}
