//! Printing and reading.

use o3_kernel::{Env, Result, Value};

use super::{Arguments, Library};
use crate::reading::literal::{self, Quoting};
use crate::reading::scan::{Scanner, Token, number};
use crate::reading::value::{lexeme, spelling, symbol};
use crate::runtime::{print, router};
use crate::tables::session::Session;

pub(super) fn define(library: &mut Library) {
    library.add("printout", 1.., |env, a| {
        print(env, &logical_name(a, 0)?, &a[1..], "")
    });
    library.add("print", .., |env, a| print(env, "t", &a, ""));
    library.add("println", .., |env, a| print(env, "t", &a, "\n"));
    library.add("read", 0..=1, |env, a| {
        let value = token(env, &input(a)?)?.map(Token::into_value);
        Ok(noted(env, value, false))
    });
    library.add("read-number", 0..=1, |env, a| {
        let token = token(env, &input(a)?)?.map(Token::into_value);
        let read =
            token.map(|value| lexeme(&value).map_or(value.clone(), |text| number(text).into()));
        let is_wrong = read
            .as_ref()
            .is_some_and(|value| !matches!(value, Value::Int(_) | Value::Float(_)));
        Ok(noted(env, read, is_wrong))
    });
    library.add("readline", 0..=1, |env, a| {
        let line = router::read(env, &input(a)?, |rest| {
            match rest.split_inclusive('\n').next() {
                Some(line) => (line.len(), Some(line.trim_end_matches(['\n', '\r']).into())),
                None => (0, None),
            }
        })?;
        Ok(line.unwrap_or_else(|| symbol("EOF")))
    });
    library.add("get-char", 0..=1, |env, a| {
        router::read(env, &input(a)?, |rest| {
            rest.chars()
                .next()
                .map_or((0, -1), |c| (c.len_utf8(), i64::from(u32::from(c))))
        })
    });
    library.add("unget-char", 1..=2, |env, a| {
        let name = if a.len() == 2 {
            logical_name(a, 0)?
        } else {
            "t".into()
        };
        let code = a.integer(a.len() - 1)?;
        let character = u32::try_from(code).ok().and_then(char::from_u32);
        Ok(character
            .and_then(|character| router::unread(env, &name, character))
            .map_or(-1, |()| code))
    });
    library.add("put-char", 1..=2, |env, a| {
        let name = if a.len() == 2 {
            logical_name(a, 0)?
        } else {
            "t".into()
        };
        let character = u32::try_from(a.integer(a.len() - 1)?)
            .ok()
            .and_then(char::from_u32);
        router::write(
            env,
            &name,
            character
                .ok_or_else(|| a.domain("there is no such character"))?
                .into(),
        )
    });
}

/// What has been read, or `EOF`. How it has gone is what `get-error` answers next.
fn noted(env: &mut Env, value: Option<Value>, is_wrong: bool) -> Value {
    let problem = is_wrong
        .then_some("READ_ERROR")
        .or(value.is_none().then_some("EOF"));
    Session::edit(env).error = problem.map(symbol);
    value.unwrap_or_else(|| symbol("EOF"))
}

pub(super) fn logical_name(a: Arguments<'_>, index: usize) -> Result<String> {
    match &a[index] {
        number @ (Value::Int(_) | Value::Float(_)) => Ok(literal::literal(number)),
        _ => a.lexeme(index).map(str::to_owned),
    }
}

fn input(a: Arguments<'_>) -> Result<String> {
    Ok(a.optional(0, logical_name)?.unwrap_or_else(|| "t".into()))
}

fn print(env: &mut Env, name: &str, values: &[Value], end: &str) -> Result<()> {
    let mut text = String::new();
    for value in values {
        match spelling(value) {
            Some("crlf" | "lf") => text.push('\n'),
            Some("cr") => text.push('\r'),
            Some("tab") => text.push('\t'),
            Some("vtab") => text.push('\x0b'),
            Some("ff") => text.push('\x0c'),
            _ => print::write(env, &mut text, value, Quoting::Bare)?,
        }
    }
    router::write(env, name, text + end)
}

/// The next token. Of standard input, the rest of its line is dropped.
fn token(env: &mut Env, name: &str) -> Result<Option<Token>> {
    loop {
        let (token, is_at_end) = router::read(env, name, |rest| {
            let mut scanner = Scanner::new(rest);
            let token = scanner.next();
            let used = if token.is_none() || router::is_console(name) {
                rest.len()
            } else {
                scanner.position()
            };
            (used, (token, rest.is_empty()))
        })?;
        if token.is_some() || is_at_end {
            return Ok(token);
        }
    }
}
