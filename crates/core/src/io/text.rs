//! Text files, however an editor saved them.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{FileError, limits};

/// Whether the file's name ends in this extension, in upper or lower case.
pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// The text of a file in UTF-8, UTF-16 or Windows-1252, with every line ending as `\n`.
/// The path `-` is standard input.
pub fn read_text(path: &Path) -> Result<String, FileError> {
    let text = decode(&read_bytes(path).map_err(|error| FileError::unreadable(path, error))?, path)
        .ok_or_else(|| {
            FileError::new(path, "it is not text in UTF-8, UTF-16 or Windows-1252, or it is cut off")
        })?;
    // Some tools add a second byte-order mark, and some end the file with DOS's Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() })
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

/// None for what is not text.
fn decode(bytes: &[u8], path: &Path) -> Option<String> {
    // With no byte-order mark, UTF-16 shows in the zero half of its first character.
    let encoding = match bytes {
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => UTF_16BE,
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => UTF_16LE,
        _ if bytes.contains(&0) => return None,
        _ => return Some(decode_bytewise(bytes, path)),
    };
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes)?;
    (!text.contains('\0')).then(|| text.into_owned())
}

/// UTF-8 wherever the bytes are that, and Windows-1252 elsewhere: two editors can leave a file in both.
fn decode_bytewise(bytes: &[u8], path: &Path) -> String {
    let error = match str::from_utf8(bytes) {
        Ok(text) => return text.to_owned(),
        Err(error) => error,
    };
    let line = bytes[..error.valid_up_to()].iter().filter(|&&byte| byte == b'\n').count() + 1;
    log::warn!(
        "{}:{line}: not UTF-8, so read as Windows-1252; save it as UTF-8 if names look wrong",
        path.display()
    );
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}
