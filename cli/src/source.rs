//! Reading source files. Every file that the program reads comes through here.

use std::io;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use o3::script::Source;

/// The text of a program that is named on the command line.
pub(crate) fn program(path: &Path) -> o3::Result<String> {
    let text = match path.extension() {
        Some(extension) if extension.eq_ignore_ascii_case("o3") => read(path),
        _ => Err(io::Error::other("o3 runs scripts, whose names end in .o3")),
    };
    text.map_err(|cause| o3::Error::message(format!("{}: {cause}", path.display())))
}

/// The file that `path` means to the file `from`.
pub(crate) fn included(from: &str, path: &str) -> io::Result<Source> {
    let path = Path::new(from).with_file_name(path);
    Ok(Source::new(path.display().to_string(), read(&path)?))
}

fn read(path: &Path) -> io::Result<String> {
    decode(&std::fs::read(path)?)
        .map_err(|message| io::Error::new(io::ErrorKind::InvalidData, message))
}

/// UTF-8, or UTF-16 if a byte-order mark or the zero half of the first character shows it.
fn decode(bytes: &[u8]) -> Result<String, String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=127, 0, ..] => (UTF_16LE, 0),
        [0, 1..=127, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let (text, is_damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if !is_damaged {
        return Ok(text.into_owned());
    }
    let good = text
        .split(char::REPLACEMENT_CHARACTER)
        .next()
        .unwrap_or_default();
    let line = good.replace("\r\n", "\n").split(['\n', '\r']).count();
    Err(format!(
        "line {line} is not valid {}; save the file as UTF-8",
        encoding.name()
    ))
}
