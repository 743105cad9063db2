//! Numbers as people write them: with a decimal point or comma, and perhaps in groups of three digits.

use crate::Value;

/// What stands between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl DecimalMark {
    pub(super) fn character(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    pub(super) fn other(self) -> Self {
        if self == Self::Point {
            Self::Comma
        } else {
            Self::Point
        }
    }
}

/// The number that `text` is if `mark` is the decimal mark. An integer that is too large to hold is none.
pub(super) fn read(text: &str, mark: DecimalMark) -> Option<Value> {
    match plain(text) {
        Some(Plain::Whole) => return parse(text, true),
        Some(Plain::Fraction) if mark == DecimalMark::Point => return parse(text, false),
        _ => {}
    }
    let (decimal, grouping) = (mark.character(), mark.other().character());
    let unsigned = text.strip_prefix(['-', '+', '\u{2212}']).unwrap_or(text);
    let (first, rest) = unsigned.split_at(digits(unsigned));
    let (mut rest, mut is_grouped) = (rest, false);
    while let Some(group) = rest.strip_prefix([grouping, ' ', '\u{a0}', '\u{202f}', '\'']) {
        (digits(group) == 3 && (1..=3).contains(&first.len()) && !first.starts_with('0'))
            .then_some(())?;
        (rest, is_grouped) = (&group[3..], true);
    }
    (rest.is_empty() || rest.starts_with([decimal, 'e', 'E']) && !rest.contains(grouping))
        .then_some(())?;
    if !is_grouped && !text.starts_with('\u{2212}') && !rest.starts_with(',') {
        return parse(text, rest.is_empty());
    }
    let sign = if text.starts_with(['-', '\u{2212}']) {
        "-"
    } else {
        ""
    };
    let whole = String::from_iter(
        unsigned[..unsigned.len() - rest.len()]
            .chars()
            .filter(char::is_ascii_digit),
    );
    parse(
        &format!("{sign}{whole}{}", rest.replace(decimal, ".")),
        rest.is_empty(),
    )
}

/// The spellings that most numbers have, and that leave no doubt.
pub(super) enum Plain {
    /// `-12`
    Whole,
    /// `-12.5`, but not `12.500`, whose point may set off a group.
    Fraction,
}

#[inline]
pub(super) fn plain(text: &str) -> Option<Plain> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let whole = digits(unsigned);
    ((1..19).contains(&whole) && !has_prefix(text)).then_some(())?;
    match &unsigned.as_bytes()[whole..] {
        [] => Some(Plain::Whole),
        [b'.', rest @ ..] if rest.len() != 3 && rest.iter().all(u8::is_ascii_digit) => {
            Some(Plain::Fraction)
        }
        _ => None,
    }
}

fn parse(plain: &str, is_whole: bool) -> Option<Value> {
    match is_whole {
        true => plain.parse().ok().map(Value::Int),
        false => plain
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
            .map(Value::Float),
    }
}

/// How many digits `text` starts with.
#[inline]
pub(super) fn digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}

/// Whether a number would lose its start by being one, as `007` and `+44 123` would.
pub(super) fn has_prefix(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..] | [b'+', ..])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_must_be_threes() {
        let both = |text| {
            [DecimalMark::Point, DecimalMark::Comma].map(|mark| {
                read(text, mark)
                    .map(|number| number.to_string())
                    .unwrap_or_default()
            })
        };
        assert_eq!(both("1,234"), ["1234", "1.234"]);
        assert_eq!(both("-1.234,5"), ["", "-1234.5"]);
        assert_eq!(both("0,125"), ["", "0.125"]);
        assert_eq!(both("1\u{a0}200"), ["1200", "1200"]);
        assert_eq!(both("1.5e3"), ["1500.0", ""]);
        for text in [
            "",
            "-",
            "e",
            "1.2.3",
            "12 34",
            "inf",
            "1e999",
            "99999999999999999999",
        ] {
            assert_eq!(both(text), ["", ""], "{text}");
        }
    }
}
