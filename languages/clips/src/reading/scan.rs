//! The scanner: from text to tokens. Programs use it too, through `read` and `explode$`.

use std::fmt;

use o3_kernel::{Symbol, Value};

use super::literal;
use super::value::symbol;

#[derive(Clone, PartialEq)]
pub(crate) enum Token {
    Open,
    Close,
    Atom(Atom),
    /// A string that the text ends in the middle of.
    Unfinished(String),
    Unprintable(char),
}

#[derive(Clone, PartialEq)]
pub(crate) enum Atom {
    Literal(Value),
    /// `?x` or `$?x`. A wildcard has no name.
    Variable {
        name: Option<Symbol>,
        is_multi: bool,
    },
    Global {
        name: Symbol,
        is_multi: bool,
    },
    /// `&`, `|` or `~`.
    Connective(char),
}

impl Token {
    /// The token as `read` answers it.
    pub(crate) fn into_value(self) -> Value {
        match self {
            Self::Atom(Atom::Literal(value)) => value,
            Self::Unfinished(text) => text.into(),
            Self::Unprintable(_) => false.into(),
            Self::Open => symbol("("),
            Self::Close => symbol(")"),
            Self::Atom(atom) => symbol(&atom.to_string()),
        }
    }
}

impl fmt::Display for Atom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f)
    }
}

impl Atom {
    pub(crate) fn write(&self, f: &mut impl fmt::Write) -> fmt::Result {
        let sigil = |is_multi: &bool| if *is_multi { "$?" } else { "?" };
        match self {
            Self::Literal(Value::Symbol(word)) => f.write_str(word.as_str()),
            Self::Literal(Value::Int(number)) => write!(f, "{number}"),
            Self::Literal(value) => f.write_str(&literal::literal(value)),
            Self::Variable { name, is_multi } => {
                f.write_str(sigil(is_multi))?;
                f.write_str(name.as_ref().map_or("", Symbol::as_str))
            }
            Self::Global { name, is_multi } => write!(f, "{}*{name}*", sigil(is_multi)),
            Self::Connective(sign) => f.write_char(*sign),
        }
    }
}

pub(crate) struct Scanner<'a> {
    text: &'a str,
    position: usize,
}

impl<'a> Scanner<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self { text, position: 0 }
    }

    pub(crate) fn position(&self) -> usize {
        self.position
    }

    pub(crate) fn move_to(&mut self, position: usize) {
        self.position = position;
    }

    /// Passes blanks and comments, and answers where the next token starts.
    pub(crate) fn skip_blanks(&mut self) -> usize {
        loop {
            self.skip_while(|byte| byte.is_ascii_whitespace());
            match self.text.as_bytes()[self.position..] {
                [b';', ..] => self.skip_while(|byte| byte != b'\n' && byte != b'\r'),
                // A byte order mark.
                [0xef, 0xbb, 0xbf, ..] => self.position += 3,
                _ => return self.position,
            }
        }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    /// `is_in` must say the same of all bytes beyond ASCII, so that no character is split.
    fn skip_while(&mut self, is_in: impl Fn(u8) -> bool) {
        let rest = self.text.as_bytes()[self.position..].iter();
        self.position += rest.take_while(|&&byte| is_in(byte)).count();
    }

    fn word(&mut self, start: usize) -> &'a str {
        self.skip_while(|byte| {
            let is_delimiter = matches!(
                byte,
                b'<' | b'"' | b'(' | b')' | b'&' | b'|' | b'~' | b' ' | b';'
            );
            !is_delimiter && !byte.is_ascii_control()
        });
        &self.text[start..self.position]
    }

    fn string(&mut self) -> Token {
        let (mut text, mut characters) = (String::new(), self.rest().chars());
        while let Some(character) = characters.next() {
            match character {
                '"' => {
                    self.position = self.text.len() - characters.as_str().len();
                    return Token::Atom(Atom::Literal(text.into()));
                }
                '\\' => text.extend(characters.next()),
                other => text.push(other),
            }
        }
        self.position = self.text.len();
        Token::Unfinished(text)
    }

    fn variable(&mut self, is_multi: bool) -> Atom {
        if !self
            .rest()
            .starts_with(|c: char| c.is_ascii_alphabetic() || c == '*' || !c.is_ascii())
        {
            return Atom::Variable {
                name: None,
                is_multi,
            };
        }
        let word = self.word(self.position);
        match word
            .strip_prefix('*')
            .and_then(|rest| rest.strip_suffix('*'))
        {
            Some(name) => Atom::Global {
                name: name.into(),
                is_multi,
            },
            None => Atom::Variable {
                name: Some(word.into()),
                is_multi,
            },
        }
    }
}

impl Iterator for Scanner<'_> {
    type Item = Token;

    fn next(&mut self) -> Option<Token> {
        let start = self.skip_blanks();
        // DOS ended its text files with a control-Z.
        let is_padding = |c| matches!(c, '\x1a' | '\0' | '\r' | '\n');
        let first = self.rest().chars().next()?;
        if is_padding(first) && self.rest().chars().all(is_padding) {
            return None;
        }
        self.position += first.len_utf8();
        Some(Token::Atom(match first {
            '(' => return Some(Token::Open),
            ')' => return Some(Token::Close),
            '"' => return Some(self.string()),
            '&' | '|' | '~' => Atom::Connective(first),
            '?' => self.variable(false),
            '$' if self.rest().starts_with('?') => {
                self.position += 1;
                self.variable(true)
            }
            _ if first.is_ascii_control() => return Some(Token::Unprintable(first)),
            _ => {
                let word = self.word(start);
                Atom::Literal(number(word).unwrap_or_else(|| symbol(word)))
            }
        }))
    }
}

/// An integer that does not fit becomes the nearest that does.
pub(crate) fn number(word: &str) -> Option<Value> {
    let digits = word.strip_prefix(['+', '-']).unwrap_or(word);
    if !digits.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        None
    } else if digits.bytes().all(|byte| byte.is_ascii_digit()) {
        let nearest = if word.starts_with('-') {
            i64::MIN
        } else {
            i64::MAX
        };
        Some(word.parse().unwrap_or(nearest).into())
    } else {
        word.parse::<f64>().ok().map(Value::from)
    }
}
