//! From the text of cells to the values of a slot.
//!
//! A column is surveyed as a whole first: for its decimal mark, for the order of its dates, and for whether it
//! holds codes, among which `12E3` is no number. Each cell is then typed by the slot's declared type, by the
//! program's [spellings](super::spellings), and last by what the survey has found.

use std::net::Ipv4Addr;

use super::DataError;
use super::date::{Date, DateOrder};
use super::error::excerpt;
use super::grid::{Cell, Form};
use super::note::{Notes, Topic};
use super::number::{self, DecimalMark, Plain};
use super::spellings::{Spellings, is_word, looks_like_number};
use crate::Value;
use crate::declared::Slot;
use crate::flavours::ValueType;
use crate::typed::plumbing::text_of;

/// What people write for a number that they do not have.
const MISSING: [&str; 11] = [
    "-", "--", "?", "n/a", "na", "nan", "nil", "none", "null", "tbd", "unknown",
];

/// What the cells of a column hold.
#[derive(Clone, Default)]
pub(super) struct Survey {
    numbers: usize,
    /// Cells such as `12A3` and `007`.
    codes: usize,
    /// Whether there is a code such as `1.2.3`.
    has_dotted_code: bool,
    /// Whether there is an IP address, which with a decimal comma could be a number.
    has_address: bool,
    /// Whether there is text, other than a word for a missing number.
    has_text: bool,
    /// How many more numbers need a decimal point than need a comma.
    points: i64,
    /// How many more dates need the day first than need the month first.
    days_first: i64,
    has_times: bool,
}

impl Survey {
    #[inline]
    pub(super) fn add(&mut self, slot: &Slot, Cell { form, text, .. }: &Cell<'_>) {
        if slot.is_date || *form == Form::Date {
            return Date::read(text).iter().for_each(|date| self.add_date(date));
        } else if *form != Form::Written {
            return;
        }
        match number::plain(text) {
            Some(Plain::Whole) => self.numbers += 1,
            Some(Plain::Fraction) => {
                (self.numbers, self.points) = (self.numbers + 1, self.points + 1)
            }
            None => self.add_other(slot, text),
        }
    }

    fn add_other(&mut self, slot: &Slot, text: &str) {
        let starts_with_letter = text.as_bytes().first().is_some_and(u8::is_ascii_alphabetic);
        let [point, comma] = [DecimalMark::Point, DecimalMark::Comma]
            .map(|mark| !starts_with_letter && number::read(text, mark).is_some());
        if comma && text.len() >= 13 && text.parse::<Ipv4Addr>().is_ok() {
            self.has_address = true;
        } else if (point || comma) && !(slot.takes_text() && number::has_prefix(text)) {
            self.numbers += 1;
            self.points += i64::from(point) - i64::from(comma);
        } else {
            let is_of = |mark: u8| {
                text.bytes()
                    .all(|byte| byte.is_ascii_digit() || byte == mark)
            };
            let is_compact = || {
                text.bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'_' | b'-'))
            };
            let is_code =
                text.bytes().any(|byte| byte.is_ascii_digit()) && (is_compact() || is_of(b' '));
            self.codes += usize::from(is_code);
            self.has_dotted_code |= is_code && is_of(b'.') && !point && text.contains('.');
            self.has_text =
                self.has_text || !MISSING.iter().any(|word| text.eq_ignore_ascii_case(word));
        }
    }

    fn add_date(&mut self, date: &Date) {
        let fits = |order| i64::from(date.in_order(order, false).is_some());
        self.days_first += fits(DateOrder::DayMonthYear) - fits(DateOrder::MonthDayYear);
        self.has_times |= date.has_time();
    }

    /// Whether a third of the cells are codes, or any shows that its dots are no decimal points.
    fn is_of_codes(&self, given: Option<DecimalMark>) -> bool {
        let has_address = self.has_address && self.points >= 0 && given != Some(DecimalMark::Comma);
        self.has_dotted_code || has_address || self.codes > 0 && 2 * self.codes >= self.numbers
    }

    /// What the column says of the decimal mark of other columns, in the manner of `points`.
    pub(super) fn evidence(&self, slot: &Slot) -> i64 {
        if slot.takes_numbers() && !self.is_of_codes(None) {
            self.points
        } else {
            0
        }
    }
}

/// What the host and the rest of the file say about all columns.
#[derive(Clone, Copy)]
pub(super) struct Conventions {
    pub(super) decimal: Option<DecimalMark>,
    pub(super) date_order: Option<DateOrder>,
    /// The sum of the columns' [evidence](Survey::evidence).
    pub(super) evidence: i64,
    /// The mark that goes with the delimiter.
    pub(super) usual_decimal: DecimalMark,
}

/// Where a column has its decimal mark from.
#[derive(Clone, Copy, PartialEq)]
enum Ground {
    /// From the host, or from its own numbers.
    Certain,
    OtherColumns,
    Delimiter,
}

/// The sorts of guess. A column gets one note for each.
#[derive(Clone, Copy, PartialEq)]
enum Guess {
    Mark,
    Groups,
    Exponent,
    Digits,
    Order,
    Century,
    Serial,
}

pub(super) struct Column {
    pub(super) slot: Slot,
    spellings: Spellings,
    survey: Survey,
    is_of_codes: bool,
    decimal: (DecimalMark, Ground),
    date_order: Option<DateOrder>,
    guesses: Vec<(Guess, u32, String)>,
    /// The first cell that has become a number or a boolean, and the first that has become text.
    firsts: [Option<(u32, String)>; 2],
}

impl Column {
    pub(super) fn new(
        slot: Slot,
        spellings: Spellings,
        survey: Survey,
        conventions: Conventions,
    ) -> Self {
        let shown = |points: i64| match points {
            0 => None,
            1.. => Some(DecimalMark::Point),
            _ => Some(DecimalMark::Comma),
        };
        let decimal = match (
            conventions.decimal.or(shown(survey.points)),
            shown(conventions.evidence),
        ) {
            (Some(mark), _) => (mark, Ground::Certain),
            (_, Some(mark)) => (mark, Ground::OtherColumns),
            _ => (conventions.usual_decimal, Ground::Delimiter),
        };
        let date_order = conventions.date_order.or(match survey.days_first {
            0 => None,
            1.. => Some(DateOrder::DayMonthYear),
            _ => Some(DateOrder::MonthDayYear),
        });
        let is_of_codes = slot.takes_text() && survey.is_of_codes(conventions.decimal);
        Self {
            slot,
            spellings,
            survey,
            is_of_codes,
            decimal,
            date_order,
            guesses: Vec::new(),
            firsts: [None, None],
        }
    }

    /// A column of a database or a host, which has its numbers as such and needs no survey.
    pub(super) fn of_values(slot: Slot, spellings: Spellings) -> Self {
        let conventions = Conventions {
            decimal: Some(DecimalMark::Point),
            date_order: None,
            evidence: 0,
            usual_decimal: DecimalMark::Point,
        };
        Self::new(slot, spellings, Survey::default(), conventions)
    }

    /// The value for what a host has as text, and which so stays text.
    pub(super) fn of_text(&self, text: &str) -> Result<Value, DataError> {
        let known = self
            .known(text)
            .filter(|known| matches!(known, Value::Text(_) | Value::Symbol(_)));
        // Accents that are composed differently make another text for a host.
        known
            .filter(|known| text_of(known) == Some(text))
            .map_or_else(|| self.text(text), Ok)
    }

    /// The value for what a host has as a number. It becomes text only where the slot or the program has no numbers.
    pub(super) fn of_exact_number(&self, number: &Value) -> Result<Value, DataError> {
        let wants_text = self.slot.takes_text()
            && (self.spellings.numbers_are_text || !self.slot.takes_numbers());
        match self
            .fitted(number.clone())
            .filter(|_| self.slot.takes_numbers() && !wants_text)
        {
            Some(number) => Ok(number),
            None => self.text(&number.to_string()),
        }
    }

    /// The value for a number. It is written out only if it may have to become something else.
    #[cfg(feature = "sqlite")]
    #[inline]
    pub(super) fn of_number(&mut self, number: Value) -> Result<Option<Value>, DataError> {
        let stays_number =
            self.slot.takes_numbers() && !self.slot.is_date && !self.spellings.numbers_are_text;
        if let Some(number) = stays_number.then(|| self.fitted(number.clone())).flatten() {
            return Ok(Some(number));
        }
        self.value(
            &Cell {
                column: 0,
                form: Form::Number,
                text: number.to_string().into(),
            },
            0,
        )
    }

    /// The value of a cell, or none if it is as good as empty.
    #[inline]
    pub(super) fn value(
        &mut self,
        Cell { form, text, .. }: &Cell<'_>,
        line: u32,
    ) -> Result<Option<Value>, DataError> {
        let is_text = matches!(form, Form::Text | Form::Quoted);
        let value = match form {
            Form::NoValues => return Ok(None),
            Form::Error => {
                return Err(DataError::ErrorCell {
                    slot: self.slot.name.clone(),
                    text: excerpt(text),
                });
            }
            _ if is_text
                && (self.slot.is_date || !self.slot.takes_text())
                && text.trim().is_empty() =>
            {
                return Ok(None);
            }
            _ if self.slot.is_date || *form == Form::Date => {
                let iso = self.date(text.trim(), line)?;
                self.known(&iso).map_or_else(|| self.text(&iso), Ok)?
            }
            _ if let Some(known) = self.known(text) => known,
            _ if is_text && self.slot.takes_text() => {
                if self.slot.types.is_empty()
                    && !self.spellings.numbers_are_text
                    && looks_like_number(text)
                {
                    self.note(Guess::Digits, line, text, &"text");
                }
                self.text(text)
                    .inspect(|value| self.remember(value, text, line))?
            }
            _ if is_text => self.guess(text.trim(), *form, line)?,
            _ => self.guess(text, *form, line)?,
        };
        Ok(Some(value))
    }

    #[inline]
    fn known(&self, text: &str) -> Option<Value> {
        self.spellings
            .of_text(text)
            .filter(|known| self.slot.admits(known))
            .cloned()
    }

    fn guess(&mut self, text: &str, form: Form, line: u32) -> Result<Value, DataError> {
        let takes_text = self.slot.takes_text();
        let stays_text =
            takes_text && (self.spellings.numbers_are_text || number::has_prefix(text));
        let number = match form {
            _ if stays_text
                || !self.slot.takes_numbers()
                || text.starts_with(char::is_alphabetic) =>
            {
                None
            }
            Form::Number => number::read(text, DecimalMark::Point),
            _ => self.number(text, line)?,
        };
        let truth = || {
            [false, true]
                .into_iter()
                .find(|truth| text.eq_ignore_ascii_case(if *truth { "true" } else { "false" }))
        };
        let value = match number.and_then(|number| self.fitted(number)) {
            Some(number) => number,
            None if self.slot.takes(&ValueType::Boolean)
                && let Some(truth) = truth() =>
            {
                Value::Bool(truth)
            }
            None => self.text(text)?,
        };
        self.remember(&value, text, line);
        Ok(value)
    }

    #[inline]
    fn remember(&mut self, value: &Value, text: &str, line: u32) {
        if self.slot.types.is_empty() {
            let first =
                &mut self.firsts[usize::from(matches!(value, Value::Text(_) | Value::Symbol(_)))];
            first.get_or_insert_with(|| (line, excerpt(text)));
        }
    }

    /// The number that a cell stands for in this column.
    fn number(&mut self, text: &str, line: u32) -> Result<Option<Value>, DataError> {
        let (mark, ground) = self.decimal;
        let number = number::read(text, mark);
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        let whole = number::digits(unsigned);
        let is_sure = || {
            number.is_some()
                && mark == DecimalMark::Point
                && !self.is_of_codes
                && number::plain(text).is_some()
        };
        if whole == unsigned.len() || is_sure() {
            return Ok(number);
        } else if self.is_of_codes {
            return Ok(
                number.filter(|number| number.to_string() == text.replace(mark.character(), "."))
            );
        }
        let (slot, may_be_text) = (&self.slot.name, self.slot.takes_text());
        let other = (number.is_none() || ground != Ground::Certain)
            .then(|| number::read(text, mark.other()))
            .flatten();
        let is_bare_exponent = unsigned[whole..]
            .strip_prefix(['e', 'E'])
            .is_some_and(|power| number::digits(power) == power.len());
        let (guess, number) = match (number, other) {
            (Some(Value::Int(whole)), Some(Value::Float(fraction)))
                if ground == Ground::Delimiter =>
            {
                return Err(DataError::WhichMark {
                    slot: slot.clone(),
                    text: excerpt(text),
                    whole,
                    fraction,
                });
            }
            (Some(number), Some(other)) if number != other => (Guess::Mark, number),
            (Some(_), _) if may_be_text && is_bare_exponent && self.survey.has_text => {
                return Ok(None);
            }
            (Some(number), _) if may_be_text && is_bare_exponent => (Guess::Exponent, number),
            (Some(number @ Value::Int(_)), _) if may_be_text && text.contains(['.', ' ']) => {
                (Guess::Groups, number)
            }
            (None, Some(number)) if ground == Ground::Delimiter => (Guess::Mark, number),
            (None, Some(_)) if text.matches(['.', ',']).count() == 1 => {
                return Err(DataError::OtherMark {
                    slot: slot.clone(),
                    text: excerpt(text),
                });
            }
            (number, _) => return Ok(number),
        };
        self.note(guess, line, text, &number);
        Ok(Some(number))
    }

    /// A number as the program has it and the slot takes it, if that loses nothing.
    fn fitted(&self, number: Value) -> Option<Value> {
        const EXACT: f64 = 1e15;
        match number {
            _ if let Some(known) = self.spellings.of_number(&number)
                && self.slot.admits(known) =>
            {
                Some(known.clone())
            }
            _ if self.slot.admits(&number) => Some(number),
            Value::Int(whole) => Some(Value::Float(whole as f64)),
            Value::Float(float) if float.fract() == 0.0 && float.abs() < EXACT => {
                Some(Value::Int(float as i64))
            }
            _ => None,
        }
    }

    /// Where the slot takes both, text is a symbol if a program could write it as one.
    fn text(&self, text: &str) -> Result<Value, DataError> {
        match (
            self.slot.takes(&ValueType::Symbol),
            self.slot.takes(&ValueType::String),
        ) {
            (true, true) if self.spellings.wants_symbol(is_word(text)) => Ok(Value::symbol(text)),
            (_, true) => Ok(text.into()),
            (true, _) => Ok(Value::symbol(text)),
            _ => Err(DataError::WrongType {
                slot: self.slot.name.clone(),
                types: self.slot.type_names(),
                text: excerpt(text),
            }),
        }
    }

    fn date(&mut self, text: &str, line: u32) -> Result<String, DataError> {
        let (slot, shown) = (self.slot.name.clone(), excerpt(text));
        let Some(date) = Date::read(text) else {
            return Err(DataError::NoDate { slot, text: shown });
        };
        let read = |order| date.in_order(order, self.survey.has_times);
        let (day_first, month_first) =
            (read(DateOrder::DayMonthYear), read(DateOrder::MonthDayYear));
        let mut guess = date
            .is_serial
            .then_some(Guess::Serial)
            .or(date.has_short_year().then_some(Guess::Century));
        let iso = match (self.date_order, day_first, month_first) {
            (Some(order), ..) if let Some(iso) = read(order) => iso,
            (_, None, None) => return Err(DataError::NoDate { slot, text: shown }),
            (Some(order), ..) => {
                return Err(DataError::OtherOrder {
                    slot,
                    text: shown,
                    order,
                });
            }
            (_, Some(a), Some(b)) if a == b => a,
            // Whoever writes dots puts the day first.
            (_, Some(iso), _) if text[number::digits(text)..].starts_with('.') => {
                guess = Some(Guess::Order);
                iso
            }
            _ => return Err(DataError::WhichOrder { slot, text: shown }),
        };
        guess
            .into_iter()
            .for_each(|guess| self.note(guess, line, text, &iso));
        Ok(iso)
    }

    fn note(&mut self, guess: Guess, line: u32, text: &str, reading: &dyn std::fmt::Display) {
        if self.guesses.iter().any(|(earlier, ..)| *earlier == guess) {
            return;
        }
        let remedy = match (guess, self.decimal.1) {
            (Guess::Mark, Ground::OtherColumns) => {
                ", with the decimal mark of other columns; --decimal settles it"
            }
            (Guess::Mark, _) => "; --decimal point or --decimal comma settles it",
            (Guess::Groups | Guess::Exponent, _) => {
                "; if it is a code, declare the slot to be text"
            }
            (Guess::Digits, _) => {
                ", as the file has it; if it is a number, declare the slot's type"
            }
            (Guess::Order, _) => "; --date-order settles it",
            (Guess::Century, _) => ", since a year of two digits is one from 1969 to 2068",
            (Guess::Serial, _) => ", counting days as spreadsheets do from 1900",
        };
        let message = format!(
            "`{}` for `{}` is read as {reading}{remedy}",
            excerpt(text),
            self.slot.name
        );
        self.guesses.push((guess, line, message));
    }

    pub(super) fn report(self, notes: &mut Notes) {
        self.guesses
            .into_iter()
            .for_each(|(_, line, message)| notes.add(Topic::Guess, line, message));
        if let [Some((first, other)), Some((second, text))] = self.firsts {
            let slot = self.slot.name;
            let message = format!(
                "`{text}` for `{slot}` is read as text, and `{other}` is not; declare the slot's type if they are of one"
            );
            notes.add(Topic::Guess, first.max(second), message);
        }
    }
}
