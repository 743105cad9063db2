//! Reading source files. Every file that the program reads comes through here.

use std::io;
use std::path::Path;

use chardetng::EncodingDetector;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use o3::script::{Script, Source};

use crate::note;

/// A file that is named on the command line.
pub(crate) enum File {
    Script(Script),
    Clips(o3::clips::Source),
    Facts { name: String, text: String },
    Image { name: String, bytes: Vec<u8> },
}

#[derive(Clone, Copy, clap::Args)]
pub(crate) struct Reader {
    /// The encoding of files without a byte-order mark, such as cp1251 [default: UTF-8, or else a guess]
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .ok_or("expected a name such as utf-8, cp1252 or cp866")
}

/// Resumes an image, which takes the place of all that `env` holds and so must be the file at `position` 0.
pub(crate) fn resume(
    env: &mut o3::Env,
    position: usize,
    name: &str,
    bytes: &[u8],
) -> o3::Result<()> {
    let fail = |cause: &dyn std::fmt::Display| o3::Error::message(format!("{name}: {cause}"));
    match position {
        0 => o3::Images::resume(env, bytes).map_err(|cause| fail(&cause)),
        _ => Err(fail(
            &"an image is a whole environment, so only the first file can be one",
        )),
    }
}

impl Reader {
    pub(crate) fn file(self, path: &Path) -> o3::Result<File> {
        let name = path.display().to_string();
        let fail = |cause: &dyn std::fmt::Display| o3::Error::message(format!("{name}: {cause}"));
        let text = || self.text(path);
        match path
            .extension()
            .unwrap_or_default()
            .to_ascii_lowercase()
            .to_str()
        {
            Some("o3") => Script::read(&name, &text()?).map(File::Script),
            Some("clp" | "clips" | "bat") => {
                o3::clips::Source::read(&name, &text()?).map(File::Clips)
            }
            Some("fct") => Ok(File::Facts {
                text: text()?,
                name,
            }),
            Some("o3i") => match std::fs::read(path) {
                Ok(bytes) => Ok(File::Image { name, bytes }),
                Err(cause) => Err(fail(&cause)),
            },
            _ => Err(fail(
                &"o3 runs scripts (.o3), CLIPS programs (.clp), CLIPS facts (.fct) and images (.o3i)",
            )),
        }
    }

    pub(crate) fn text(self, path: &Path) -> o3::Result<String> {
        self.read(path)
            .map_err(|cause| o3::Error::message(format!("{}: {cause}", path.display())))
    }

    /// The file that `path` means to the file `from`.
    pub(crate) fn included(self, from: &str, path: &str) -> io::Result<Source> {
        let path = Path::new(from).with_file_name(path);
        Ok(Source::new(path.display().to_string(), self.read(&path)?))
    }

    pub(crate) fn read(self, path: &Path) -> io::Result<String> {
        let decoded = self.decode(&std::fs::read(path)?);
        let (text, guess) =
            decoded.map_err(|message| io::Error::new(io::ErrorKind::InvalidData, message))?;
        if let Some(guess) = guess {
            note(format_args!(
                "note: {} is not UTF-8, and is read as {guess}; --encoding overrides this",
                path.display()
            ));
        }
        Ok(text)
    }

    /// The text of a file that has been read before, without a word about its encoding.
    pub(crate) fn read_again(self, path: &Path) -> Option<String> {
        Some(self.decode(&std::fs::read(path).ok()?).ok()?.0)
    }

    /// The text, and its encoding if that is a guess. Without a mark, UTF-16 shows by the zero half of its first
    /// character.
    fn decode(self, bytes: &[u8]) -> Result<(String, Option<&'static str>), String> {
        let (encoding, mark) = match (Encoding::for_bom(bytes), self.encoding, bytes) {
            (Some(marked), ..) => marked,
            (_, Some(given), _) => (given, 0),
            (.., [1..=127, 0, ..]) => (UTF_16LE, 0),
            (.., [0, 1..=127, ..]) => (UTF_16BE, 0),
            _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
            _ => return guess(bytes).map(|(text, name)| (text, Some(name))),
        };
        Ok((decode(encoding, &bytes[mark..])?, None))
    }
}

/// Text in a code page is UTF-8 only here and there, by chance. So text that mostly is has only had
/// something pasted into it.
fn guess(bytes: &[u8]) -> Result<(String, &'static str), String> {
    let wide: usize = bytes
        .utf8_chunks()
        .map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count())
        .sum();
    let strays: usize = bytes.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    if wide > 2 * strays {
        let pieces = bytes.utf8_chunks().flat_map(|chunk| {
            [
                chunk.valid().into(),
                WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0,
            ]
        });
        return Ok((pieces.collect(), "UTF-8 with stray bytes of windows-1252"));
    }
    let mut detector = EncodingDetector::new();
    detector.feed(bytes, true);
    let encoding = detector.guess(None, false);
    Ok((decode(encoding, bytes)?, encoding.name()))
}

fn decode(encoding: &'static Encoding, bytes: &[u8]) -> Result<String, String> {
    let (text, is_damaged) = encoding.decode_without_bom_handling(bytes);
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
