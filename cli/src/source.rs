//! Reading files. Every file that the program reads comes through here.

use std::io;
use std::path::{Path, PathBuf};

use o3::clips::Strays;
use o3::data::{Encoding, Format, Table};
use o3::script::{Script, Source};

use crate::{note, output, progress};

/// A file that is named on the command line.
pub(crate) enum File {
    Script(Script),
    Clips(o3::clips::Source),
    Facts { name: String, text: String },
    Image { name: String, bytes: Vec<u8> },
}

impl File {
    /// The forms of a program, as nested lists.
    pub(crate) fn to_data(&self) -> Vec<o3::Value> {
        match self {
            Self::Script(script) => script.to_data(),
            Self::Clips(source) => source.to_data(),
            _ => Vec::new(),
        }
    }
}

/// What the extension of a file says that it is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Script,
    Clips,
    Batch,
    Facts,
    Image,
}

impl Role {
    pub(crate) fn of(path: &Path) -> Option<Self> {
        Some(match path.extension()?.to_ascii_lowercase().to_str()? {
            "o3" => Self::Script,
            "clp" | "clips" | "pont" => Self::Clips,
            "bat" => Self::Batch,
            "fct" | "ins" | "pins" => Self::Facts,
            "o3i" => Self::Image,
            _ => return None,
        })
    }
}

/// Whether two paths lead to one file, or would.
pub(crate) fn is_same_file(a: &Path, b: &Path) -> bool {
    let real = |path: &Path| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    a == b || real(a).is_some_and(|a| Some(a) == real(b))
}

/// `[FILE=]NAME`
#[derive(Clone)]
struct EncodingFlag {
    file: Option<PathBuf>,
    encoding: Encoding,
}

impl EncodingFlag {
    fn parse(text: &str) -> Result<Self, &'static str> {
        let (file, name) = text.rsplit_once('=').map_or((None, text), |(file, name)| {
            (Some(PathBuf::from(file)), name)
        });
        if file.as_ref().is_some_and(|file| !file.exists()) {
            return Err("there is no such file");
        }
        Ok(Self {
            file,
            encoding: Encoding::named(name)
                .ok_or("expected a name such as utf-8, cp1252 or cp932")?,
        })
    }
}

#[derive(Clone, clap::Args)]
pub(crate) struct Reader {
    /// The encoding of FILE, or of all files that are not UTF-8, such as cp1251 [default: a guess]
    #[arg(long, value_name = "[FILE=]NAME", value_parser = EncodingFlag::parse)]
    encoding: Vec<EncodingFlag>,
}

fn failure(path: &Path, cause: impl std::fmt::Display) -> o3::Error {
    o3::Error::message(format!("{}: {cause}", path.display()))
}

/// Resumes an image, which takes the place of all that `env` holds and so must be the file at `position` 0.
pub(crate) fn resume(
    env: &mut o3::Env,
    position: usize,
    name: &str,
    bytes: &[u8],
) -> o3::Result<()> {
    if position > 0 {
        return Err(failure(
            name.as_ref(),
            "an image is a whole environment, so only the first file can be one",
        ));
    }
    progress::during(format!("resuming {name}"), |_| {
        o3::Images::resume(env, bytes)
    })
    .map_err(|cause| failure(name.as_ref(), cause))
}

/// Writes an image.
pub(crate) fn save(env: &o3::Env, path: &Path) -> o3::Result<()> {
    progress::during(format!("saving {}", path.display()), |_| {
        o3::Images::save(env, path)
    })
}

impl Reader {
    pub(crate) fn file(&self, path: &Path) -> o3::Result<File> {
        let name = path.display().to_string();
        match Role::of(path) {
            Some(Role::Script) => Script::read(&name, &self.text(path)?).map(File::Script),
            Some(role @ (Role::Clips | Role::Batch)) => {
                let strays = if role == Role::Batch {
                    Strays::Answers
                } else {
                    Strays::Faults
                };
                Ok(File::Clips(o3::clips::Source::read_past_faults(
                    &name,
                    &self.text(path)?,
                    strays,
                )))
            }
            Some(Role::Facts) => Ok(File::Facts {
                text: self.text(path)?,
                name,
            }),
            Some(Role::Image) => Ok(File::Image {
                name,
                bytes: std::fs::read(path).map_err(|cause| failure(path, cause))?,
            }),
            None => Err(failure(
                path,
                "o3 runs scripts (.o3), CLIPS programs (.clp, .bat, .pont), CLIPS facts and instances (.fct, .ins, .pins) and images (.o3i)",
            )),
        }
    }

    /// `is_alone` says that it is the only table, so that `--encoding` is surely meant for it.
    pub(crate) fn table(&self, path: &Path, format: Format, is_alone: bool) -> o3::Result<Table> {
        let bytes = std::fs::read(path).map_err(|cause| failure(path, cause))?;
        let (meant, encoding) = (
            self.encoding_of(path, &bytes, true),
            self.encoding_of(path, &bytes, is_alone),
        );
        if let Some(meant) = meant.filter(|meant| {
            encoding.is_none() && !bytes.is_ascii() && Some(*meant) != Encoding::named("utf-8")
        }) {
            let name = path.display();
            note(format_args!(
                "note: {name} is valid UTF-8, and is read as that; --encoding {name}={meant} overrides this"
            ));
        }
        Table::from_bytes(&path.display().to_string(), format, bytes, encoding)
    }

    pub(crate) fn text(&self, path: &Path) -> o3::Result<String> {
        self.read(path).map_err(|cause| failure(path, cause))
    }

    /// The file that `path` means to the file `from`.
    pub(crate) fn included(&self, from: &str, path: &str) -> io::Result<Source> {
        let path = Path::new(from).with_file_name(path);
        Ok(Source::new(path.display().to_string(), self.read(&path)?))
    }

    pub(crate) fn read(&self, path: &Path) -> io::Result<String> {
        let (text, guess) = self.decode(path)?;
        if let Some(guess) = guess {
            note(format_args!(
                "note: {} is not UTF-8, and is read as {guess}; --encoding overrides this",
                path.display()
            ));
        }
        if matches!(Role::of(path), None | Some(Role::Facts)) {
            output::inspect_data(&text);
        }
        Ok(text)
    }

    /// The text of a file, and its encoding if that is a guess.
    pub(crate) fn decode(&self, path: &Path) -> io::Result<(String, Option<&'static str>)> {
        let bytes = std::fs::read(path)?;
        let decoded = o3::data::decode(&bytes, self.encoding_of(path, &bytes, false));
        decoded.map_err(|cause| io::Error::new(io::ErrorKind::InvalidData, cause))
    }

    /// A flag that names no file leaves plain UTF-8 alone, unless it `insists`. Zeros and escapes are valid UTF-8
    /// too, but they are the marks of UTF-16 and ISO-2022.
    fn encoding_of(&self, path: &Path, bytes: &[u8], insists: bool) -> Option<Encoding> {
        let flags = || self.encoding.iter().rev();
        let own = flags().find(|flag| {
            flag.file
                .as_ref()
                .is_some_and(|file| is_same_file(file, path))
        });
        let is_plain = || {
            str::from_utf8(bytes).is_ok_and(|text| !text.contains('\0') && !text.contains("\x1b$"))
        };
        let common = || {
            flags()
                .find(|flag| flag.file.is_none())
                .filter(|_| insists || !is_plain())
        };
        own.or_else(common).map(|flag| flag.encoding)
    }
}
