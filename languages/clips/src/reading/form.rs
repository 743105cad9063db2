//! Forms: tokens gathered into lists, each with its place in the text.

use std::fmt;
use std::ops::Range;

use o3_kernel::plumbing::with_stack;
use o3_kernel::{Error, Location, Result, Symbol, Text, Value};

use smallvec::SmallVec;

use super::scan::{Atom, Scanner, Token};
use super::value::{spelling, symbol};
use crate::error::ClipsError;

/// How deep lists may nest. Everything that walks forms recurses, and relies on this.
const NESTING_LIMIT: usize = 500;
/// After this many unclosed lists, the rest of a text is given up.
const RETURN_LIMIT: usize = 100;

#[derive(Clone)]
pub(crate) struct Form {
    pub(crate) kind: Kind,
    pub(crate) at: Location,
}

#[derive(Clone)]
pub(crate) enum Kind {
    Atom(Atom),
    List(Vec<Form>),
}

/// Reads top-level forms one at a time, each with the bytes that it was written in.
pub(crate) struct Reader<'a> {
    scanner: Scanner<'a>,
    text: &'a str,
    /// The place of the byte `counted`.
    at: Location,
    counted: usize,
    /// How often it has gone back after a fault.
    pub(crate) returns: usize,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(name: &str, text: &'a str) -> Self {
        Self {
            scanner: Scanner::new(text),
            text,
            at: Location::new(Text::from(name), 1, 1),
            counted: 0,
            returns: 0,
        }
    }

    pub(crate) fn next(&mut self) -> Result<Option<(Form, Range<usize>)>> {
        let start = self.scanner.skip_blanks();
        // The items of all open lists lie in one stack. Each list has its place, and where its items start.
        let (mut open, mut items) = (Vec::<(Location, usize)>::new(), Vec::with_capacity(16));
        loop {
            let at = self.locate();
            let form = match self.scanner.next() {
                None => {
                    return open.first().map_or(Ok(None), |(at, _)| {
                        Err(syntax("this list is never closed", at))
                    });
                }
                Some(Token::Unfinished(_)) => {
                    return Err(syntax("this string is never closed", &at));
                }
                Some(Token::Unprintable(c)) => {
                    return Err(syntax(format!("the character {c:?} has no meaning"), &at));
                }
                Some(Token::Atom(atom)) => Form {
                    kind: Kind::Atom(atom),
                    at,
                },
                Some(Token::Open) if open.len() == NESTING_LIMIT => {
                    let (what, limit) = ("levels of nesting", NESTING_LIMIT);
                    return Err(Error::from(ClipsError::TooLarge { what, limit }).at(at));
                }
                Some(Token::Open) => {
                    open.push((at, items.len()));
                    continue;
                }
                Some(Token::Close) => {
                    let (at, first) = open
                        .pop()
                        .ok_or_else(|| syntax("this `)` closes nothing", &at))?;
                    Form {
                        kind: Kind::List(items.drain(first..).collect()),
                        at,
                    }
                }
            };
            if open.is_empty() {
                return Ok(Some((form, start..self.scanner.position())));
            }
            items.push(form);
        }
    }

    /// Like [`next`](Self::next), but it can be called again after a fault. Where a list or a string is not closed, it
    /// then goes on at the next line that begins a construct.
    pub(crate) fn next_past_fault(&mut self) -> Result<Option<(Form, Range<usize>)>> {
        let (start, at) = (self.scanner.skip_blanks(), self.locate());
        self.next().inspect_err(|_| {
            if self.text[start..].starts_with(['(', '"']) {
                let rest = &self.text[start..];
                // Each return costs a pass over the rest of the text.
                let next = rest.find("\n(def").filter(|_| self.returns < RETURN_LIMIT);
                (self.at, self.counted, self.returns) = (at, start, self.returns + 1);
                self.scanner.move_to(start + next.unwrap_or(rest.len()));
            }
        })
    }

    fn locate(&mut self) -> Location {
        let position = self.scanner.skip_blanks();
        for character in self.text[self.counted..position].chars() {
            match character {
                '\n' => (self.at.line, self.at.column) = (self.at.line.saturating_add(1), 1),
                _ => self.at.column = self.at.column.saturating_add(1),
            }
        }
        self.counted = position;
        self.at.clone()
    }
}

/// The one form that a program has handed to `function` as a string.
pub(crate) fn read_one(function: &str, text: &str) -> Result<Form> {
    let mut reader = Reader::new(function, text);
    let form = reader
        .next()?
        .ok_or_else(|| syntax("the text is empty", &reader.at))?
        .0;
    match reader.next()? {
        Some((more, _)) => Err(more.expected("the end of the text")),
        None => Ok(form),
    }
}

pub(crate) fn syntax(message: impl Into<String>, at: &Location) -> Error {
    Error::from(ClipsError::Syntax(message.into())).at(at.clone())
}

impl Form {
    /// A form that stands where this one does.
    pub(crate) fn beside(&self, kind: Kind) -> Self {
        let at = self.at.clone();
        Self { kind, at }
    }

    /// The call of `function`, placed where this form is.
    pub(crate) fn call(&self, function: &str, arguments: impl IntoIterator<Item = Self>) -> Self {
        let head = self.beside(Kind::Atom(Atom::Literal(symbol(function))));
        self.beside(Kind::List([head].into_iter().chain(arguments).collect()))
    }

    pub(crate) fn atom(&self) -> Option<&Atom> {
        match &self.kind {
            Kind::Atom(atom) => Some(atom),
            Kind::List(_) => None,
        }
    }

    pub(crate) fn literal(&self) -> Option<&Value> {
        match self.atom()? {
            Atom::Literal(value) => Some(value),
            _ => None,
        }
    }

    /// The spelling of a symbol.
    pub(crate) fn word(&self) -> Option<&str> {
        spelling(self.literal()?)
    }

    pub(crate) fn is(&self, word: &str) -> bool {
        self.word() == Some(word)
    }

    /// The name of `?x` or `$?x`.
    pub(crate) fn variable(&self) -> Option<&Symbol> {
        match self.atom()? {
            Atom::Variable { name, .. } => name.as_ref(),
            _ => None,
        }
    }

    /// Whether this is a keyword such as `?NONE`.
    pub(crate) fn is_variable(&self, name: &str) -> bool {
        self.variable().is_some_and(|held| held == name)
    }

    pub(crate) fn list(&self) -> Option<&[Self]> {
        match &self.kind {
            Kind::List(items) => Some(items),
            Kind::Atom(_) => None,
        }
    }

    /// The parts of a list that starts with a symbol.
    pub(crate) fn headed(&self) -> Option<(&str, &[Self])> {
        let (head, rest) = self.list()?.split_first()?;
        Some((head.word()?, rest))
    }

    pub(crate) fn need_headed(&self, what: &str) -> Result<(&str, &[Self])> {
        self.headed().ok_or_else(|| self.expected(what))
    }

    pub(crate) fn need_symbol(&self, what: &str) -> Result<Symbol> {
        self.word()
            .map(Symbol::new)
            .ok_or_else(|| self.expected(what))
    }

    pub(crate) fn expected(&self, what: &str) -> Error {
        let found: String = self.to_string().chars().take(60).collect();
        syntax(format!("expected {what}, found {found}"), &self.at)
    }

    /// Places an error here, unless it has a place.
    pub(crate) fn blame(&self, error: impl Into<Error>) -> Error {
        error.into().at(self.at.clone())
    }

    /// This form and all within it, in the order of the text.
    pub(crate) fn walk(&self) -> impl Iterator<Item = &Self> {
        let mut pending = SmallVec::<[_; 8]>::from_iter([std::slice::from_ref(self).iter()]);
        std::iter::from_fn(move || {
            loop {
                match pending.last_mut()?.next() {
                    Some(form) => {
                        if let Some(items) = form.list() {
                            pending.push(items.iter());
                        }
                        return Some(form);
                    }
                    None => drop(pending.pop()),
                }
            }
        })
    }

    /// The form as nested lists. Variables and connectives become the symbols that spell them.
    pub(crate) fn to_data(&self) -> Value {
        match &self.kind {
            Kind::Atom(Atom::Literal(value)) => value.clone(),
            Kind::Atom(other) => Value::symbol(other.to_string()),
            Kind::List(items) => with_stack(|| Value::list(items.iter().map(Self::to_data))),
        }
    }

    /// The form as text, with `rename` asked how to write each variable.
    pub(crate) fn write(&self, text: &mut String, rename: &dyn Fn(&Symbol) -> Option<String>) {
        match &self.kind {
            Kind::Atom(atom) => match self.variable().and_then(rename) {
                Some(name) => *text += &name,
                None => _ = atom.write(text),
            },
            Kind::List(items) => {
                text.push('(');
                for (index, item) in items.iter().enumerate() {
                    text.extend((index > 0).then_some(' '));
                    with_stack(|| item.write(text, rename));
                }
                text.push(')');
            }
        }
    }
}

impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        self.write(&mut text, &|_| None);
        f.write_str(&text)
    }
}
