//! Printing, reading and files.

use crate::runtime::host::warn;
use crate::reading::scan::number;
use crate::reading::literal::Quoting;
use crate::reading::scan::Scanner;
use crate::reading::value::lexeme;
use crate::error::unknown;
use crate::reading::value::symbol;
use crate::runtime::router::Routers;
use crate::runtime::host::failure;
use crate::runtime::host::host;
use crate::reading::literal;
use crate::runtime::router::Stream;
use crate::reading::source::with_line_feeds;
use crate::reading::scan::Token;
use crate::runtime::router;
use crate::reading::value::spelling;
use crate::error::ClipsError;
use crate::error::misuse;
use crate::runtime::print;
use o3_kernel::{Env, Result, Symbol, Value};

use super::{Arguments, Library};

pub(super) fn define(library: &mut Library) {
    library.add("printout", 1.., |env, a| {
        print(env, &logical_name(a, 0)?, &a[1..], "")
    });
    library.add("print", .., |env, a| print(env, "t", &a, ""));
    library.add("println", .., |env, a| print(env, "t", &a, "\n"));
    library.add("read", 0..=1, |env, a| {
        Ok(token(env, &input(a)?)?.map_or_else(end, Token::into_value))
    });
    library.add("read-number", 0..=1, |env, a| {
        let token = token(env, &input(a)?)?.map(Token::into_value);
        Ok(token.map_or_else(end, |value| {
            lexeme(&value).map_or(value.clone(), |text| number(text).into())
        }))
    });
    library.add("readline", 0..=1, |env, a| {
        router::read(env, &input(a)?, |rest| {
            let line = rest.split_inclusive('\n').next();
            line.map_or((0, end()), |line| {
                (line.len(), line.trim_end_matches(['\n', '\r']).into())
            })
        })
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
        let stepped = router::cursor(env, &name).and_then(|(text, position)| {
            *position -= text[..*position].chars().next_back()?.len_utf8();
            Some(())
        });
        Ok(stepped.map_or(Value::Int(-1), |()| a[a.len() - 1].clone()))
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
    files(library);
}

fn files(library: &mut Library) {
    library.add("open", 2..=3, |env, a| {
        open(
            env,
            a.lexeme(0)?,
            logical_name(a, 1)?.into(),
            a.optional(2, Arguments::lexeme)?.unwrap_or("r"),
        )
    });
    library.add("close", 0..=1, |env, a| {
        let open = &mut env.extension_mut::<Routers>().open;
        Ok(match a.optional(0, logical_name)? {
            Some(name) => open.remove(&name.into()).is_some(),
            None => !std::mem::take(open).is_empty(),
        })
    });
    library.add("dribble-on", 1..=1, |env, a| {
        let is_open = succeeds(env, host(env).create_file(a.lexeme(0)?));
        env.extension_mut::<Routers>().dribble = is_open.then_some(a.lexeme(0)?.into());
        Ok(is_open)
    });
    library.add("dribble-off", 0..=0, |env, _| {
        env.extension_mut::<Routers>().dribble = None;
        Ok(true)
    });
    library.add("flush", 0..=1, |_, _| Ok(true));
    library.add("tell", 1..=1, |env, a| {
        Ok(router::cursor(env, &logical_name(a, 0)?).map(|(_, position)| *position))
    });
    library.add("rewind", 1..=1, |env, a| {
        seek(env, &logical_name(a, 0)?, 0, "seek-set")
    });
    library.add("seek", 3..=3, |env, a| {
        seek(env, &logical_name(a, 0)?, a.integer(1)?, a.word(2)?)
    });
    library.add("remove", 1..=1, |env, a| {
        Ok(succeeds(env, host(env).move_file(a.lexeme(0)?, None)))
    });
    library.add("rename", 2..=2, |env, a| {
        Ok(succeeds(
            env,
            host(env).move_file(a.lexeme(0)?, Some(a.lexeme(1)?)),
        ))
    });
    library.add("system", .., |env, a| {
        let command = (0..a.len())
            .map(|index| a.lexeme(index))
            .collect::<Result<String>>()?;
        host(env)
            .shell(&command)
            .map_err(failure("`system` cannot run its command"))
    });
}

fn end() -> Value {
    symbol("EOF")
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

/// A program expects a file to be missing now and then. That the host refuses is worth a warning.
fn succeeds(env: &mut Env, outcome: std::io::Result<()>) -> bool {
    outcome
        .inspect_err(|error| {
            if matches!(
                error.kind(),
                std::io::ErrorKind::Unsupported | std::io::ErrorKind::InvalidData
            ) {
                warn(env, error);
            }
        })
        .is_ok()
}

fn open(env: &mut Env, path: &str, name: Symbol, mode: &str) -> Result<bool> {
    let is_open = env
        .extension::<Routers>()
        .is_some_and(|routers| routers.open.get(&name).is_some());
    if is_open || router::is_console(name.as_str()) || name == *"stderr" {
        return Err(misuse(format!("the logical name `{name}` is in use")));
    }
    let (host, writing) = (host(env), || Stream::Writing { path: path.into() });
    let stream = match mode.replace('b', "").as_str() {
        "r" => host.read_file(path).map(|text| Stream::Reading {
            text: with_line_feeds(&text).into(),
            position: 0,
        }),
        "w" => host.create_file(path).map(|()| writing()),
        "a" => host.append_to_file(path, "").map(|()| writing()),
        "r+" | "w+" | "a+" => {
            return Err(ClipsError::Unsupported(
                format!("open with the mode {mode}").into(),
            )
            .into());
        }
        _ => return Err(unknown("mode for opening a file", mode)),
    };
    let opened = stream.map(|stream| env.extension_mut::<Routers>().open.insert(name, stream));
    Ok(succeeds(env, opened))
}

fn seek(env: &mut Env, name: &str, offset: i64, origin: &str) -> Result<bool> {
    let (text, position) =
        router::cursor(env, name).ok_or_else(|| unknown("file open for reading", name))?;
    let origin = match origin {
        "seek-set" => 0,
        "seek-cur" => *position,
        "seek-end" => text.len(),
        _ => return Err(unknown("origin to seek from", origin)),
    };
    let target = origin
        .checked_add_signed(offset as isize)
        .filter(|&target| text.is_char_boundary(target));
    Ok(target.map(|target| *position = target).is_some())
}
