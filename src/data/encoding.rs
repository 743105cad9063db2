//! From bytes to text: by a byte-order mark, by the encoding that is given, or by a guess.

use std::fmt;

use chardetng::EncodingDetector;
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

use super::DataError;

/// How a file's text is written as bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(Family);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Family {
    Web(&'static encoding_rs::Encoding),
    /// A code page of DOS, which the web does not know.
    Dos(u16),
}

impl Encoding {
    /// The encoding that the web, Windows or Python calls `name`, such as `shift_jis`, `cp932` or `latin-1`.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.trim().to_ascii_lowercase();
        let (dashed, bare) = (name.replace('_', "-"), name.replace(['_', '-', ' '], ""));
        let alias = match &*bare {
            "utf8sig" | "utf8bom" => "utf-8",
            "utf16" | "utf16le" => "utf-16le",
            "utf16be" => "utf-16be",
            "macroman" => "macintosh",
            "maccyrillic" => "x-mac-cyrillic",
            "shiftjis" | "mskanji" => "shift_jis",
            "euckr" | "uhc" => "euc-kr",
            "eucjp" => "euc-jp",
            other => other,
        };
        let labelled =
            |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        let numbered = || {
            let prefixes = ["cp", "windows", "win", "ms", "ibm", "oem", "dos", ""];
            let page = prefixes
                .iter()
                .find_map(|prefix| bare.strip_prefix(prefix)?.parse().ok())?;
            let dos = || {
                DECODING_TABLE_CP_MAP
                    .contains_key(&page)
                    .then_some(Family::Dos(page))
            };
            codepage::to_encoding_no_replacement(page)
                .map(Family::Web)
                .or_else(dos)
        };
        [&name, &dashed, alias]
            .into_iter()
            .find_map(labelled)
            .map(Family::Web)
            .or_else(numbered)
            .map(Self)
    }

    fn decode(self, bytes: &[u8]) -> Result<String, DataError> {
        let (text, is_damaged) = match self.0 {
            Family::Web(encoding) => encoding.decode_without_bom_handling(bytes),
            Family::Dos(page) => {
                let table = DECODING_TABLE_CP_MAP.get(&page);
                let text = table
                    .map(|table| table.decode_string_lossy(bytes))
                    .unwrap_or_default();
                let is_damaged = text.contains(char::REPLACEMENT_CHARACTER);
                (text.into(), is_damaged)
            }
        };
        if !is_damaged {
            return Ok(text.into_owned());
        }
        let good = text
            .split(char::REPLACEMENT_CHARACTER)
            .next()
            .unwrap_or_default();
        let line = good.replace("\r\n", "\n").split(['\n', '\r']).count();
        Err(DataError::Undecodable {
            line,
            encoding: self.to_string(),
        })
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Family::Web(encoding) => f.write_str(encoding.name()),
            Family::Dos(page) => write!(f, "cp{page}"),
        }
    }
}

/// The text of a file, and its encoding if that is a guess. Without a mark, UTF-16 shows by the zero half of
/// its first character.
#[doc(hidden)]
pub fn decode(
    bytes: &[u8],
    given: Option<Encoding>,
) -> Result<(String, Option<&'static str>), DataError> {
    let web = |encoding| Encoding(Family::Web(encoding));
    let (encoding, mark) = match (encoding_rs::Encoding::for_bom(bytes), given, bytes) {
        (Some((marked, length)), ..) => (web(marked), length),
        (_, Some(given), _) => (given, 0),
        (.., [1..=127, 0, ..]) => (web(UTF_16LE), 0),
        (.., [0, 1..=127, ..]) => (web(UTF_16BE), 0),
        _ if str::from_utf8(bytes).is_ok() => (web(UTF_8), 0),
        _ => return guess(bytes).map(|(text, name)| (text, Some(name))),
    };
    Ok((encoding.decode(&bytes[mark..])?, None))
}

/// Text in a code page is UTF-8 only here and there, by chance. So text that mostly is has only had
/// something pasted into it.
fn guess(bytes: &[u8]) -> Result<(String, &'static str), DataError> {
    let wide = |text: &str| text.chars().filter(|c| !c.is_ascii()).count();
    let wide: usize = bytes.utf8_chunks().map(|chunk| wide(chunk.valid())).sum();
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
    Ok((
        Encoding(Family::Web(encoding)).decode(bytes)?,
        encoding.name(),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn code_pages_go_by_their_numbers() {
        let samples: [(&str, &[u8], &str); 8] = [
            ("cp932", b"\x93\x8c\x8b\x9e", "東京"),
            ("MS949", b"\xb4\xeb\xc0\xfc", "대전"),
            ("cp936", b"\xb1\xb1\xbe\xa9", "北京"),
            ("windows-950", b"\xa5\x78\xa5\x5f", "台北"),
            ("cp850", b"K\x94ln", "Köln"),
            ("latin-1", b"K\xf6ln", "Köln"),
            ("mac_roman", b"K\x9aln", "Köln"),
            ("65001", "Köln".as_bytes(), "Köln"),
        ];
        for (name, bytes, text) in samples {
            let encoding = Encoding::named(name).expect(name);
            assert_eq!(decode(bytes, Some(encoding)).unwrap().0, text);
        }
        assert_eq!(Encoding::named("cp1"), None);
    }
}
