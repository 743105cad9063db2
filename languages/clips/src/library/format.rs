//! `format`, with the conversions of C's `printf`.

use o3_kernel::{Env, Result, Value};

use super::io::logical_name;
use super::{Arguments, Library};
use crate::error::Arity;
use crate::reading::literal::{fixed, general, scientific};
use crate::runtime::router;

/// The most that a width or precision may be.
const WIDTH_LIMIT: usize = 10_000;

#[derive(Default)]
struct Conversion {
    is_left: bool,
    has_zeros: bool,
    /// What stands before a number that is not negative.
    sign: &'static str,
    /// Whether an octal or hexadecimal number shows its base.
    has_base: bool,
    width: usize,
    precision: Option<usize>,
}

pub(super) fn define(library: &mut Library) {
    library.add("format", 2.., |env, a| {
        let text = formatted(env, a)?;
        router::write(env, &logical_name(a, 0)?, text.clone()).map(|()| text)
    });
}

fn formatted(env: &mut Env, a: Arguments<'_>) -> Result<String> {
    let (mut rest, mut text, mut next) = (a.lexeme(1)?, String::new(), 2);
    while let Some((before, after)) = rest.split_once('%') {
        text += before;
        let flags = after
            .find(|c: char| !c.is_ascii_digit() && !".-+ #".contains(c))
            .unwrap_or(after.len());
        let (flags, letter) = (&after[..flags], after[flags..].chars().next());
        rest = &after[flags.len() + letter.map_or(0, char::len_utf8)..];
        match (flags, letter) {
            ("", Some('n')) => text.push('\n'),
            ("", Some('r')) => text.push('\r'),
            ("", Some('t')) => text.push('\t'),
            ("", Some('v')) => text.push('\x0b'),
            ("", Some('%')) => text.push('%'),
            (_, None | Some('%')) => {
                text = text + "%" + flags;
                rest = &after[flags.len()..];
            }
            (_, Some(letter)) => {
                Arity {
                    min: next + 1,
                    max: usize::MAX,
                }
                .check("format", a.len())?;
                let converted = Conversion::read(a, flags)?.apply(a, next, letter)?;
                env.reserve(converted.len())?;
                text += &converted;
                next += 1;
            }
        }
    }
    Arity {
        min: next,
        max: next,
    }
    .check("format", a.len())?;
    Ok(text + rest)
}

impl Conversion {
    fn read(a: Arguments<'_>, flags: &str) -> Result<Self> {
        let sizes = flags.trim_start_matches(['-', '0', '+', ' ', '#']);
        let marks = &flags[..flags.len() - sizes.len()];
        let size = |digits: &str| match digits.parse() {
            Ok(size @ ..=WIDTH_LIMIT) => Ok(size),
            _ if digits.is_empty() => Ok(0),
            _ => Err(a.domain("a width or precision must be a number up to 10000")),
        };
        let (width, precision) = sizes
            .split_once('.')
            .map_or((sizes, None), |(width, precision)| (width, Some(precision)));
        Ok(Self {
            is_left: marks.contains('-'),
            has_zeros: marks.contains('0'),
            sign: ["+", " "]
                .into_iter()
                .find(|sign| marks.contains(sign))
                .unwrap_or_default(),
            has_base: marks.contains('#'),
            width: size(width)?,
            precision: precision.map(size).transpose()?,
        })
    }

    fn apply(mut self, a: Arguments<'_>, index: usize, letter: char) -> Result<String> {
        let (digits, places) = (self.precision.unwrap_or(1), self.precision.unwrap_or(6));
        self.has_zeros &= matches!(letter, 'e' | 'f' | 'g')
            || self.precision.is_none() && !matches!(letter, 's' | 'c');
        let text = match letter {
            'd' => {
                let number = a.truncated(index)?;
                format!(
                    "{}{:0digits$}",
                    if number < 0 { "-" } else { "" },
                    number.unsigned_abs()
                )
            }
            'u' => format!("{:0digits$}", a.truncated(index)? as u64),
            'x' => format!("{:0digits$x}", a.truncated(index)?),
            'o' => format!("{:0digits$o}", a.truncated(index)?),
            'f' => fixed(a.float(index)?, places),
            'e' => scientific(a.float(index)?, places),
            'g' => general(a.float(index)?, places),
            's' => a
                .lexeme(index)?
                .chars()
                .take(self.precision.unwrap_or(usize::MAX))
                .collect(),
            'c' => match a[index] {
                Value::Int(code) => char::from(code as u8).into(),
                _ => a.lexeme(index)?.chars().take(1).collect(),
            },
            _ => return Err(a.domain("a conversion must be one of c, d, e, f, g, o, s, u and x")),
        };
        let (start, text) = match (letter, text.strip_prefix('-')) {
            ('d' | 'e' | 'f' | 'g', Some(digits)) => ("-", digits),
            ('d' | 'e' | 'f' | 'g', None) => (self.sign, &*text),
            ('x', _) if self.has_base && a.truncated(index)? != 0 => ("0x", &*text),
            ('o', _) if self.has_base && !text.starts_with('0') => ("0", &*text),
            _ => ("", &*text),
        };
        let missing = self
            .width
            .saturating_sub(start.len() + text.chars().count());
        Ok(match (self.is_left, self.has_zeros) {
            (true, _) => [start, text, &" ".repeat(missing)].concat(),
            (_, false) => [&" ".repeat(missing), start, text].concat(),
            (_, true) => [start, &"0".repeat(missing), text].concat(),
        })
    }
}
