//! From the text of a cell to the values of a slot, and back.

use o3::flavours::ValueType;
use o3::prelude::*;

use super::kind::Slot;
use super::number::{self, Mark};

/// What makes a spreadsheet take a cell for a formula.
const FORMULA: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// What is known of the decimal mark.
#[derive(Clone, Copy)]
pub(super) enum Decimal {
    Known(Mark),
    /// Nothing shows it, but the delimiter makes this one the more likely.
    Likely(Mark),
}

impl Slot {
    fn admits(&self, wanted: &[ValueType]) -> bool {
        self.types.is_empty() || self.types.iter().any(|one| wanted.contains(one))
    }

    pub(super) fn takes_numbers(&self) -> bool {
        self.admits(&[ValueType::Integer, ValueType::Float, ValueType::Number])
    }

    pub(super) fn takes_text(&self) -> bool {
        self.admits(&[ValueType::String, ValueType::Symbol])
    }

    /// The values of a cell. Those of a multiple slot stand apart by blanks, and in quotes if they hold any.
    pub(super) fn read(&self, cell: &str, decimal: Decimal) -> Result<Values, String> {
        let guarded = cell
            .strip_prefix('\'')
            .filter(|rest| rest.trim_start_matches('\'').starts_with(FORMULA));
        let kept_as_text = cell
            .strip_prefix("=\"")
            .and_then(|rest| rest.strip_suffix('"'));
        match (self.is_multiple, guarded.or(kept_as_text)) {
            (false, Some(text)) if self.takes_text() => self.text(text).map(Values::one),
            (false, text) => self.value(text.unwrap_or(cell), decimal).map(Values::one),
            (true, _) => {
                let value = |(word, is_quoted): (String, bool)| {
                    if is_quoted {
                        self.text(&word)
                    } else {
                        self.value(&word, decimal)
                    }
                };
                words(guarded.unwrap_or(cell))
                    .into_iter()
                    .map(value)
                    .collect()
            }
        }
    }

    pub(super) fn value(&self, text: &str, decimal: Decimal) -> Result<Value, String> {
        if self.takes_numbers() && !(self.takes_text() && number::is_code(text)) {
            let (Decimal::Known(mark) | Decimal::Likely(mark)) = decimal;
            let other = number::read(
                text,
                if mark == Mark::Point {
                    Mark::Comma
                } else {
                    Mark::Point
                },
            );
            match (number::read(text, mark), other, decimal) {
                (Some(Value::Int(whole)), Some(Value::Float(fraction)), Decimal::Likely(_)) => {
                    let slot = &self.name;
                    return Err(format!(
                        "`{text}` for `{slot}` may be {whole} or {fraction}; --decimal point or --decimal comma settles it"
                    ));
                }
                (Some(number), ..) | (None, Some(number), Decimal::Likely(_)) => {
                    if let Some(number) = self.number(number) {
                        return Ok(number);
                    }
                }
                (None, Some(_), Decimal::Known(_)) if text.matches(['.', ',']).count() == 1 => {
                    let slot = &self.name;
                    return Err(format!(
                        "`{text}` for `{slot}` has another decimal mark than the rest; correct it, or declare the slot to be text"
                    ));
                }
                _ => {}
            }
        }
        match text.to_ascii_lowercase().parse() {
            Ok(truth) if self.admits(&[ValueType::Boolean]) => Ok(Value::Bool(truth)),
            _ => self.text(text),
        }
    }

    /// A number as the slot takes it, if that loses nothing.
    pub(super) fn number(&self, number: Value) -> Option<Value> {
        const EXACT: f64 = 1e15;
        match number {
            Value::Int(_) if self.admits(&[ValueType::Integer, ValueType::Number]) => Some(number),
            Value::Float(_) if self.admits(&[ValueType::Float, ValueType::Number]) => Some(number),
            Value::Int(whole) if self.takes_numbers() => Some(Value::Float(whole as f64)),
            Value::Float(float)
                if self.takes_numbers() && float.fract() == 0.0 && float.abs() < EXACT =>
            {
                Some(Value::Int(float as i64))
            }
            _ => None,
        }
    }

    /// Where the slot takes both, text is a symbol if a program could write it as one.
    pub(super) fn text(&self, text: &str) -> Result<Value, String> {
        let is_word = text.starts_with(char::is_alphabetic)
            && text
                .chars()
                .all(|c| c.is_alphanumeric() || "-_./@*+!".contains(c));
        match (
            self.admits(&[ValueType::Symbol]),
            self.admits(&[ValueType::String]),
        ) {
            (true, is_string) if is_word || !is_string => Ok(Value::symbol(text)),
            (_, true) => Ok(text.into()),
            _ => {
                let types = Vec::from_iter(
                    self.types
                        .iter()
                        .map(|one| Value::from(one.clone()).to_string()),
                );
                Err(format!(
                    "the slot `{}` takes the type {}, which `{text}` is not",
                    self.name,
                    types.join(" or ")
                ))
            }
        }
    }

    /// The cell for these values. Text never starts as a formula does.
    pub(super) fn write(&self, env: &Env, values: &Values) -> String {
        let one = |value: &Value| match (value, env.show(value).to_string()) {
            (Value::Text(_), text) if self.is_multiple => {
                format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
            }
            (Value::Bool(truth), _) => truth.to_string().to_uppercase(),
            (_, text) => text,
        };
        let cell = Vec::from_iter(values.iter().map(one)).join(" ");
        match &values[..] {
            [Value::Int(_) | Value::Float(_)] => cell,
            _ => guarded(cell),
        }
    }
}

pub(super) fn guarded(text: String) -> String {
    let start = text.trim_start_matches(['\'', ' ']);
    if start.starts_with(FORMULA) {
        format!("'{text}")
    } else {
        text
    }
}

/// Each word, and whether it was in quotes.
fn words(cell: &str) -> Vec<(String, bool)> {
    let (mut words, mut rest) = (Vec::new(), cell.chars().peekable());
    while let Some(first) = rest.find(|c| !c.is_whitespace()) {
        let is_quoted = first == '"';
        let mut word = String::from_iter((!is_quoted).then_some(first));
        while let Some(next) = rest.next().filter(|&c| {
            if is_quoted {
                c != '"'
            } else {
                !c.is_whitespace()
            }
        }) {
            word.extend(if is_quoted && next == '\\' {
                rest.next()
            } else {
                Some(next)
            });
        }
        words.push((word, is_quoted));
    }
    words
}
