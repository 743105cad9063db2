//! Dates as people and spreadsheets write them, and as ISO text.

use std::fmt;

use calamine::{ExcelDateTime, ExcelDateTimeType};

use super::number::digits;

/// The order of day, month and year in a date that is all numbers, such as `01/02/2024`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum DateOrder {
    DayMonthYear,
    MonthDayYear,
    YearMonthDay,
}

impl fmt::Display for DateOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::DayMonthYear => "dmy",
            Self::MonthDayYear => "mdy",
            Self::YearMonthDay => "ymd",
        })
    }
}

/// In English, German, French and Spanish. The first three letters or more stand for a name.
const MONTHS: [[&str; 4]; 12] = [
    ["january", "januar", "janvier", "enero"],
    ["february", "februar", "février", "febrero"],
    ["march", "märz", "mars", "marzo"],
    ["april", "april", "avril", "abril"],
    ["may", "mai", "mai", "mayo"],
    ["june", "juni", "juin", "junio"],
    ["july", "juli", "juillet", "julio"],
    ["august", "august", "août", "agosto"],
    ["september", "september", "septembre", "septiembre"],
    ["october", "oktober", "octobre", "octubre"],
    ["november", "november", "novembre", "noviembre"],
    ["december", "dezember", "décembre", "diciembre"],
];

const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

/// Words that may stand in a date, and say nothing.
#[rustfmt::skip]
const FILLERS: [&str; 15] = ["st", "nd", "rd", "th", "of", "at", "de", "er", "t", "年", "月", "日", "년", "월", "일"];

/// A date whose numbers have been found, but perhaps not told apart.
pub(super) struct Date {
    /// Each with how many digits it has.
    numbers: [(u32, usize); 3],
    /// The order, if the spelling shows it.
    pub(super) order: Option<DateOrder>,
    /// The time of day as ISO text, with its zone.
    time: Option<String>,
    /// Whether it is a spreadsheet's count of days.
    pub(super) is_serial: bool,
}

impl Date {
    pub(super) fn read(text: &str) -> Option<Self> {
        if digits(text) == 5
            && let Ok(serial) = text.replace(',', ".").parse()
        {
            let moment = ExcelDateTime::new(serial, ExcelDateTimeType::DateTime, false);
            return Some(Self {
                is_serial: true,
                ..Self::read(&of_spreadsheet(moment)?)?
            });
        }
        let hour = text.find(':').map(|colon| {
            text[..colon]
                .trim_end_matches(|c: char| c.is_ascii_digit())
                .len()
        });
        let (day, time) = text.split_at(hour.unwrap_or(text.len()));
        let time = if time.is_empty() {
            None
        } else {
            Some(time_of_day(time)?)
        };
        let (mut numbers, mut month) = (Vec::new(), None);
        for word in words(day) {
            if digits(word) > 0 {
                numbers.push((word.parse().ok()?, word.len()));
            } else if let Some(named) = month_of(&word.to_lowercase())? {
                month.replace(named).is_none().then_some(())?;
            }
        }
        let (numbers, order) = match (&numbers[..], month) {
            (&[(all, 8)], None) => (
                [(all / 10_000, 4), (all / 100 % 100, 2), (all % 100, 2)],
                Some(DateOrder::YearMonthDay),
            ),
            (&[year @ (_, 4), day], Some(month)) | (&[day, year], Some(month)) => {
                ([year, (month, 2), day], Some(DateOrder::YearMonthDay))
            }
            (&[a, b, c], None) => ([a, b, c], (a.1 == 4).then_some(DateOrder::YearMonthDay)),
            _ => return None,
        };
        Some(Self {
            numbers,
            order,
            time,
            is_serial: false,
        })
    }

    /// Whether it has a time other than a plain midnight.
    pub(super) fn has_time(&self) -> bool {
        self.time.as_ref().is_some_and(|time| time != "00:00:00")
    }

    pub(super) fn has_short_year(&self) -> bool {
        self.numbers.iter().all(|(_, length)| *length <= 2)
    }

    /// The ISO text, if it is a date in its own order or else in `order`. A year of two digits is one from 1969
    /// to 2068, as in POSIX.
    pub(super) fn in_order(&self, order: DateOrder, keeps_midnight: bool) -> Option<String> {
        let [a, b, c] = self.numbers;
        let (year, (month, _), (day, _)) = match self.order.unwrap_or(order) {
            DateOrder::DayMonthYear => (c, b, a),
            DateOrder::MonthDayYear => (c, a, b),
            DateOrder::YearMonthDay => (a, b, c),
        };
        let year = match year {
            (year, 4) => year,
            (year @ 69.., 2) => 1900 + year,
            (year, 2) => 2000 + year,
            _ => return None,
        };
        let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        let days = match month {
            2 => 28 + u32::from(is_leap),
            4 | 6 | 9 | 11 => 30,
            1..=12 => 31,
            _ => return None,
        };
        let time = self
            .time
            .as_ref()
            .filter(|_| keeps_midnight || self.has_time());
        let time = time.map(|time| format!("T{time}")).unwrap_or_default();
        (1..=days)
            .contains(&day)
            .then(|| format!("{year:04}-{month:02}-{day:02}{time}"))
    }
}

/// The runs of digits and the runs of letters.
fn words(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(|c: char| !c.is_ascii_digit() && !c.is_alphabetic());
        let letters = rest.len() - rest.trim_start_matches(char::is_alphabetic).len();
        let word;
        (word, rest) = rest.split_at(digits(rest).max(letters));
        (!word.is_empty()).then_some(word)
    })
}

/// The month that a word names, if any. The outer `None` is for a word that has no place in a date.
fn month_of(word: &str) -> Option<Option<u32>> {
    let is_start = |name: &&str| word.chars().count() >= 3 && name.starts_with(word);
    let mut months = (1..)
        .zip(&MONTHS)
        .filter(|(_, names)| names.iter().any(is_start));
    match (months.next(), months.next()) {
        (Some((month, _)), None) => Some(Some(month)),
        _ => (FILLERS.contains(&word) || WEEKDAYS.iter().any(is_start)).then_some(None),
    }
}

/// `1:05 pm` or `13:05:00.5+01:00`, as ISO text.
fn time_of_day(text: &str) -> Option<String> {
    let text = text.to_ascii_uppercase();
    let (clock, rest) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit() && c != ':')
            .unwrap_or(text.len()),
    );
    let (hour, minute, second) = match clock
        .split(':')
        .map(|part| part.parse().ok())
        .collect::<Option<Vec<u32>>>()?[..]
    {
        [hour, minute] => (hour, minute, 0),
        [hour, minute, second] => (hour, minute, second),
        _ => return None,
    };
    let (fraction, rest) = rest.split_at(rest.strip_prefix('.').map_or(0, |rest| 1 + digits(rest)));
    let (hour, zone) = match (rest.trim().split_at_checked(2), hour) {
        (Some(("AM", zone)), 1..=12) => (hour % 12, zone.trim()),
        (Some(("PM", zone)), 1..=12) => (hour % 12 + 12, zone.trim()),
        _ => (hour, rest.trim()),
    };
    let offset = zone
        .strip_prefix(['+', '-'])
        .map(|offset| offset.replace(':', ""));
    let zone = match (zone, offset.filter(|offset| digits(offset) == offset.len())) {
        ("", _) => String::new(),
        ("Z" | "UTC" | "GMT", _) => "Z".into(),
        (_, Some(hours)) if hours.len() == 2 => format!("{}{hours}:00", &zone[..1]),
        (_, Some(both)) if both.len() == 4 => {
            format!("{}{}:{}", &zone[..1], &both[..2], &both[2..])
        }
        _ => return None,
    };
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    (hour < 24 && minute < 60 && second <= 60)
        .then(|| format!("{hour:02}:{minute:02}:{second:02}{fraction}{zone}"))
}

/// A spreadsheet's date as ISO text, unless it lies after the year 9999.
pub(super) fn of_spreadsheet(moment: ExcelDateTime) -> Option<String> {
    (1.0..2_957_000.0)
        .contains(&moment.as_f64())
        .then_some(())?;
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    Some(format!(
        "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}"
    ))
}

/// A time of day or a duration as `13:05:00`.
pub(super) fn clock(seconds: f64) -> String {
    let (sign, all) = (
        if seconds < 0.0 { "-" } else { "" },
        seconds.abs().round() as u64,
    );
    format!(
        "{sign}{:02}:{:02}:{:02}",
        all / 3600,
        all / 60 % 60,
        all % 60
    )
}

/// The seconds of `PT13H05M00S`, which is how `.ods` holds a time.
pub(super) fn seconds_of_duration(text: &str) -> Option<f64> {
    let (hours, rest) = text
        .strip_prefix("PT")?
        .strip_suffix('S')?
        .split_once('H')?;
    let (minutes, seconds) = rest.split_once('M')?;
    [hours, minutes, seconds].iter().try_fold(0.0, |sum, part| {
        Some(sum * 60.0 + part.parse::<f64>().ok()?)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn iso(text: &str) -> Option<String> {
        Date::read(text)?.in_order(DateOrder::DayMonthYear, false)
    }

    #[test]
    fn the_usual_spellings() {
        let spellings = "2024-02-29|2024/2/29|20240229|29.02.2024|29/2/24|29-Feb-24|29th of February 2024|Thu, Feb 29, 2024|\
            29. Februar 2024|29 févr. 2024|2024年2月29日|2024. 2. 29.|45351|2024-02-29T00:00:00.000|2024 Feb 29 12:00 AM";
        for text in spellings.split('|') {
            assert_eq!(iso(text).as_deref(), Some("2024-02-29"), "{text}");
        }
    }

    #[test]
    fn times_are_kept() {
        assert_eq!(iso("29/02/2024 1:05 pm").unwrap(), "2024-02-29T13:05:00");
        assert_eq!(
            iso("2024-02-29 13:05:09.50 +0100").unwrap(),
            "2024-02-29T13:05:09.5+01:00"
        );
        assert_eq!(iso("45351.75").unwrap(), "2024-02-29T18:00:00");
    }

    #[test]
    fn what_is_no_date() {
        for text in [
            "2023-02-29",
            "31/4/2024",
            "2024",
            "Feb 2024",
            "1 jui 2024",
            "soon",
            "1/2/3",
            "2024-01-01 25:00",
            "1 May June 2024",
        ] {
            assert_eq!(iso(text), None, "{text}");
        }
    }
}
