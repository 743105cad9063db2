//! Printing values: `Display` for people, `Debug` as a script would write them.

use std::fmt::{self, Write};

use super::Value;
use crate::Env;

/// How many elements of a value a message shows.
const BRIEF: usize = 24;

/// How many characters of one string or symbol a message shows.
const BRIEF_TEXT: usize = 1000;

/// A value ready to print, with objects, worlds and language objects shown by name.
pub struct Shown<'a> {
    value: &'a Value,
    env: Option<&'a Env>,
    elements: usize,
}

impl Env {
    /// Prints `value` with the names that this environment knows.
    pub fn show<'a>(&'a self, value: &'a Value) -> Shown<'a> {
        Shown {
            env: Some(self),
            ..Shown::whole(value)
        }
    }
}

impl Value {
    /// The start of this value as a script would write it, for a message.
    pub fn brief(&self) -> String {
        let shown = Shown {
            elements: BRIEF,
            ..Shown::whole(self)
        };
        format!("{shown:?}")
    }
}

impl<'a> Shown<'a> {
    fn whole(value: &'a Value) -> Self {
        Self {
            value,
            env: None,
            elements: usize::MAX,
        }
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, quoted: bool) -> fmt::Result {
        // What is left of each list that has been opened and not yet closed.
        let mut open: Vec<&Value> = Vec::new();
        let mut value = self.value;
        for _ in 0..self.elements {
            if let Value::Pair(pair) = value {
                f.write_char('(')?;
                open.push(pair.tail());
                value = pair.head();
                continue;
            }
            self.write_atom(f, value, quoted)?;
            value = loop {
                match open.pop() {
                    None => return Ok(()),
                    Some(Value::Empty) => f.write_char(')')?,
                    Some(Value::Pair(pair)) => {
                        f.write_char(' ')?;
                        open.push(pair.tail());
                        break pair.head();
                    }
                    Some(last) => {
                        f.write_str(" . ")?;
                        open.push(&Value::Empty);
                        break last;
                    }
                }
            };
        }
        f.write_str("...")
    }

    fn write_atom(&self, f: &mut fmt::Formatter<'_>, value: &Value, quoted: bool) -> fmt::Result {
        let name = self.env.and_then(|env| match value {
            Value::Object(id) => env.object_name(*id),
            Value::World(id) => env.world_name(*id),
            Value::Language(id) => env.language_name(*id),
            _ => None,
        });
        let spelling = match value {
            Value::Text(text) if self.elements == BRIEF => text,
            Value::Symbol(symbol) if self.elements == BRIEF => symbol.as_str(),
            _ => "",
        };
        if let Some((end, _)) = spelling.char_indices().nth(BRIEF_TEXT) {
            return write!(f, "{}...", &spelling[..end]);
        }
        match (value, name) {
            (Value::Object(_), Some(name)) => write!(f, "#<object {name}>"),
            (Value::World(_), Some(name)) => write!(f, "#<world {name}>"),
            (Value::Language(_), Some(name)) => write!(f, "#<language {name}>"),
            (Value::Object(id), _) => write!(f, "{id}"),
            (Value::World(id), _) => write!(f, "{id}"),
            (Value::Language(id), _) => write!(f, "{id}"),
            (Value::Variable(cell), _) => write!(f, "{}", cell.id()),
            (Value::Void, _) => f.write_str("#<void>"),
            (Value::Bool(truth), _) => f.write_str(if *truth { "#t" } else { "#f" }),
            (Value::Int(number), _) => write!(f, "{number}"),
            (Value::Float(number), _) => write_float(f, *number),
            (Value::Symbol(symbol), _) => f.write_str(symbol.as_str()),
            (Value::Text(text), _) if quoted => write_quoted(f, text),
            (Value::Text(text), _) => f.write_str(text),
            (Value::Procedure(procedure), _) => write!(f, "{procedure}"),
            (Value::Foreign(foreign), _) => write!(f, "{foreign}"),
            (Value::Empty | Value::Pair(_), _) => f.write_str("()"),
        }
    }
}

fn write_float(f: &mut fmt::Formatter<'_>, number: f64) -> fmt::Result {
    match number {
        f64::INFINITY => f.write_str("+inf.0"),
        f64::NEG_INFINITY => f.write_str("-inf.0"),
        _ if number.is_nan() => f.write_str("+nan.0"),
        _ => f.write_str(&format!("{number:?}")),
    }
}

fn write_quoted(f: &mut fmt::Formatter<'_>, text: &str) -> fmt::Result {
    f.write_char('"')?;
    for character in text.chars() {
        match character {
            '"' | '\\' => write!(f, "\\{character}")?,
            '\n' => f.write_str("\\n")?,
            '\r' => f.write_str("\\r")?,
            '\t' => f.write_str("\\t")?,
            other => f.write_char(other)?,
        }
    }
    f.write_char('"')
}

impl fmt::Display for Shown<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, false)
    }
}

impl fmt::Debug for Shown<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, true)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Shown::whole(self).write(f, false)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Shown::whole(self).write(f, true)
    }
}
