//! Numbers as people write them: with a decimal point or comma, and perhaps in groups of three digits.

use o3::Value;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum Mark {
    /// 1,234.5
    #[value(alias = ".")]
    Point,
    /// 1.234,5
    #[value(alias = ",")]
    Comma,
}

/// The number that `text` is if `mark` is the decimal mark. An integer that is too large to hold is none.
pub(super) fn read(text: &str, mark: Mark) -> Option<Value> {
    let (decimal, grouping) = if mark == Mark::Point {
        ('.', ',')
    } else {
        (',', '.')
    };
    let digits = text.strip_prefix(['-', '+', '\u{2212}']).unwrap_or(text);
    let sign = if text.starts_with(['-', '\u{2212}']) {
        "-"
    } else {
        ""
    };
    let (whole, rest) = digits.split_at(digits.find([decimal, 'e', 'E']).unwrap_or(digits.len()));
    let groups = Vec::from_iter(whole.split([grouping, ' ', '\u{a0}', '\u{202f}', '\'']));
    let is_grouped = |first: &str, others: &[&str]| {
        (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && others.iter().all(|group| group.len() == 3)
    };
    let is_whole = groups
        .iter()
        .all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
    if !is_whole
        || groups.len() > 1 && !is_grouped(groups[0], &groups[1..])
        || rest.contains(grouping)
    {
        return None;
    }
    let plain = format!("{sign}{}{}", groups.concat(), rest.replace(decimal, "."));
    match rest.is_empty() {
        true => plain.parse().ok().map(Value::Int),
        false => plain
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
            .map(Value::Float),
    }
}

/// Whether a number would lose something by being one, as `007` and `+44 123` would.
pub(super) fn is_code(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..] | [b'+', ..])
}

/// The mark that most of these cells need to be numbers, if they show one.
pub(super) fn shown_by<'a>(cells: impl Iterator<Item = &'a str>) -> Option<Mark> {
    let vote = |cell| {
        i64::from(read(cell, Mark::Point).is_some()) - i64::from(read(cell, Mark::Comma).is_some())
    };
    match cells
        .filter(|cell| cell.contains(['.', ',']))
        .map(vote)
        .sum()
    {
        0 => None,
        1.. => Some(Mark::Point),
        _ => Some(Mark::Comma),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_must_be_threes() {
        let both = |text| {
            [Mark::Point, Mark::Comma].map(|mark| {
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
