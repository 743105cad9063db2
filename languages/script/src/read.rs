//! The reader: from text to syntax. It keeps its own stack, so nesting costs it no recursion.

use o3_kernel::{Env, Location, Result, Text, Value};

use crate::error::{syntax, too_large};
use crate::syntax::{NESTING_LIMIT, Syntax};

pub(crate) fn read(name: &str, text: &str, is_builtin: bool) -> Result<Vec<Syntax>> {
    read_in(None, name, text, is_builtin)
}

/// Reads what has been printed in `env`, where `#<object pump>` and its like stand for what they name.
pub(crate) fn read_printed(env: &Env, text: &str) -> Result<Vec<Syntax>> {
    read_in(Some(env), "fact", text, false)
}

fn read_in(env: Option<&Env>, name: &str, text: &str, is_builtin: bool) -> Result<Vec<Syntax>> {
    let mut reader = Reader {
        env,
        rest: text.strip_prefix('\u{feff}').unwrap_or(text),
        source: name.into(),
        line: 1,
        column: 1,
        is_builtin,
        open: Vec::new(),
        forms: Vec::new(),
    };
    if reader.rest.starts_with("#!") {
        reader.take_while(|c| !is_line_end(c));
    }
    reader.all()?;
    Ok(reader.forms)
}

struct Reader<'a> {
    env: Option<&'a Env>,
    rest: &'a str,
    source: Text,
    line: u32,
    column: u32,
    is_builtin: bool,
    open: Vec<(Open, Location)>,
    forms: Vec<Syntax>,
}

/// Something that has begun and is waiting for more.
enum Open {
    List {
        closer: char,
        items: Vec<Syntax>,
        /// How many items stood before the dot.
        dot: Option<usize>,
    },
    /// `'x` and its like, with the name of the form that it stands for.
    Prefix(&'static str),
    /// `#;`
    Comment,
}

impl<'a> Reader<'a> {
    fn all(&mut self) -> Result<()> {
        loop {
            self.take_while(char::is_whitespace);
            let at = self.here();
            let Some(first) = self.rest.chars().next() else {
                break;
            };
            match first {
                ';' => drop(self.take_while(|c| !is_line_end(c))),
                '(' | '[' => {
                    let closer = if first == '(' { ')' } else { ']' };
                    let list = Open::List {
                        closer,
                        items: Vec::new(),
                        dot: None,
                    };
                    self.begin(list, 1, at)?;
                }
                ')' | ']' => self.close(first, &at)?,
                '\'' => self.begin(Open::Prefix("quote"), 1, at)?,
                '`' => self.begin(Open::Prefix("quasiquote"), 1, at)?,
                ',' if self.rest.starts_with(",@") => {
                    self.begin(Open::Prefix("unquote-splicing"), 2, at)?
                }
                ',' => self.begin(Open::Prefix("unquote"), 1, at)?,
                '#' if self.rest.starts_with("#;") => self.begin(Open::Comment, 2, at)?,
                '#' if self.rest.starts_with("#|") => self.block_comment(&at)?,
                '#' if let Some(env) = self.env
                    && self.rest.starts_with("#<") =>
                {
                    let printed = self.take_while(|c| c != '>');
                    let unknown = || syntax(format!("there is no {printed}>"), &at);
                    let value = named(env, &printed[2..]).ok_or_else(unknown)?;
                    self.skip(1);
                    self.finish(Syntax::atom(value, &at))?;
                }
                '"' => {
                    let text = self.string(&at)?;
                    self.finish(Syntax::atom(text, &at))?;
                }
                _ => self.token(first, &at)?,
            }
        }
        match self.open.first() {
            Some((Open::List { closer, .. }, at)) => {
                Err(syntax(format!("this list has no closing `{closer}`"), at))
            }
            Some((_, at)) => Err(syntax(
                "the text ends before the form that this belongs to",
                at,
            )),
            None => Ok(()),
        }
    }

    fn begin(&mut self, open: Open, characters: usize, at: Location) -> Result<()> {
        if self.open.len() >= NESTING_LIMIT {
            return Err(too_large("levels of nesting", NESTING_LIMIT, &at));
        }
        self.skip(characters);
        self.open.push((open, at));
        Ok(())
    }

    fn close(&mut self, found: char, at: &Location) -> Result<()> {
        self.skip(1);
        match self.open.pop() {
            Some((
                Open::List {
                    closer,
                    mut items,
                    dot,
                },
                start,
            )) if closer == found => {
                if dot.is_some_and(|before| items.len() != before + 1) {
                    return Err(syntax("exactly one form must follow a dot", at));
                }
                let tail = dot.and_then(|_| items.pop());
                self.finish(Syntax::dotted(items, tail, &start)?)
            }
            Some((Open::List { closer, .. }, start)) => {
                let (line, column) = (start.line, start.column);
                Err(syntax(
                    format!("expected `{closer}` for the list at {line}:{column}, found `{found}`"),
                    at,
                ))
            }
            Some(_) => Err(syntax(format!("expected a form, found `{found}`"), at)),
            None => Err(syntax(format!("this `{found}` closes nothing"), at)),
        }
    }

    /// Hands a complete form to whatever is waiting for it.
    fn finish(&mut self, mut form: Syntax) -> Result<()> {
        loop {
            match self.open.last_mut() {
                None => self.forms.push(form),
                Some((Open::List { items, .. }, _)) => items.push(form),
                Some((Open::Comment, _)) => drop(self.open.pop()),
                Some((Open::Prefix(name), at)) => {
                    form = Syntax::builtin_form(name, [form], at)?;
                    self.open.pop();
                    continue;
                }
            }
            return Ok(());
        }
    }

    fn token(&mut self, first: char, at: &Location) -> Result<()> {
        let word = self
            .take_while(|c| !c.is_whitespace() && !c.is_control() && !"()[]\";'`,“”‘’".contains(c));
        let form = match word {
            "" => return Err(syntax(format!("unexpected character {first:?}"), at)),
            "." => {
                return match self.open.last_mut() {
                    Some((
                        Open::List {
                            items,
                            dot: dot @ None,
                            ..
                        },
                        _,
                    )) if !items.is_empty() => {
                        *dot = Some(items.len());
                        Ok(())
                    }
                    _ => Err(syntax("a dot belongs before the last form of a list", at)),
                };
            }
            "#t" | "#true" => Syntax::atom(true, at),
            "#f" | "#false" => Syntax::atom(false, at),
            _ if first == '#' => {
                return Err(syntax(
                    format!("`{word}` is not known; after `#` come t, f, `;` or `|`"),
                    at,
                ));
            }
            _ => match number(word).map_err(|message| syntax(message, at))? {
                Some(number) => Syntax::atom(number, at),
                None => Syntax::word(word, self.is_builtin, at),
            },
        };
        self.finish(form)
    }

    fn string(&mut self, start: &Location) -> Result<String> {
        self.skip(1);
        let mut text = String::new();
        loop {
            let at = self.here();
            text.push(match self.next() {
                None => return Err(syntax("this string has no closing quote", start)),
                Some('"') => return Ok(text),
                Some('\\') => match self.next() {
                    Some('n') => '\n',
                    Some('t') => '\t',
                    Some('r') => '\r',
                    Some(plain @ ('"' | '\\')) => plain,
                    _ => return Err(syntax(r#"after `\` come n, t, r, `"` or `\`"#, &at)),
                },
                Some(character) => character,
            });
        }
    }

    fn block_comment(&mut self, start: &Location) -> Result<()> {
        let mut depth = 0_usize;
        loop {
            match self.rest.get(..2) {
                Some("#|") => depth += 1,
                Some("|#") => depth -= 1,
                _ if self.next().is_some() => continue,
                _ => return Err(syntax("this comment has no closing `|#`", start)),
            }
            self.skip(2);
            if depth == 0 {
                return Ok(());
            }
        }
    }

    fn here(&self) -> Location {
        Location::new(self.source.clone(), self.line, self.column)
    }

    /// The next character. Every kind of line end comes as `\n`.
    fn next(&mut self) -> Option<char> {
        let character = self.rest.chars().next()?;
        self.rest = (self.rest.strip_prefix("\r\n")).unwrap_or(&self.rest[character.len_utf8()..]);
        if is_line_end(character) {
            (self.line, self.column) = (self.line.saturating_add(1), 1);
            return Some('\n');
        }
        self.column = self.column.saturating_add(1);
        Some(character)
    }

    fn skip(&mut self, characters: usize) {
        (0..characters).for_each(|_| _ = self.next());
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let start = self.rest;
        while self.rest.starts_with(&wanted) {
            self.next();
        }
        &start[..start.len() - self.rest.len()]
    }
}

/// What prints as `#<printed>`.
fn named(env: &Env, printed: &str) -> Option<Value> {
    match printed.split_once(' ')? {
        ("object", name) => {
            let numbered = || {
                let serial = name.parse().ok()?;
                env.objects()
                    .into_iter()
                    .find(|object| object.serial() == serial)
            };
            env.nearest_named(&name.into())
                .or_else(numbered)
                .map(Value::from)
        }
        ("world", name) => env.find_world(name).map(Value::from),
        ("language", name) => env.find_language(name).map(Value::from),
        _ => None,
    }
}

fn is_line_end(character: char) -> bool {
    matches!(character, '\n' | '\r')
}

/// The number that `word` spells, if it spells one.
pub(crate) fn number(word: &str) -> Result<Option<Value>, String> {
    let digits = word.strip_prefix(['+', '-']).unwrap_or(word);
    Ok(match word {
        "+inf.0" => Some(f64::INFINITY.into()),
        "-inf.0" => Some(f64::NEG_INFINITY.into()),
        "+nan.0" => Some(f64::NAN.into()),
        _ if !digits.starts_with(|c: char| c.is_ascii_digit() || c == '.') => None,
        _ if digits.bytes().all(|byte| byte.is_ascii_digit()) => {
            let integer: i64 = word
                .parse()
                .map_err(|_| format!("{word} does not fit in an integer"))?;
            Some(integer.into())
        }
        _ => word.parse::<f64>().ok().map(Value::from),
    })
}
