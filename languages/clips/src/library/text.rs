//! Strings and symbols. Lengths and positions are in characters, counted from 1.

use crate::runtime::host::warn;
use o3_kernel::{Env, Result, Value};

use super::{Arguments, Library};
use crate::reading::literal::literal;
use crate::reading::scan::{Scanner, Token};
use crate::reading::value::{bracketed, instance_name, lexeme, symbol};
use crate::tables::session::Session;

pub(super) fn define(library: &mut Library) {
    library.add("str-cat", 1.., concatenated);
    library.add("sym-cat", 1.., |env, a| {
        let text = concatenated(env, a)?;
        env.reserve(text.len()).map(|()| symbol(&text))
    });
    library.add("str-length", 1..=1, |_, a| length(a));
    library.add("str-byte-length", 1..=1, |_, a| Ok(a.lexeme(0)?.len()));
    library.add("upcase", 1..=1, |_, a| {
        Ok(like(&a[0], a.lexeme(0)?.to_ascii_uppercase()))
    });
    library.add("lowcase", 1..=1, |_, a| {
        Ok(like(&a[0], a.lexeme(0)?.to_ascii_lowercase()))
    });
    library.add("str-compare", 2..=3, |_, a| {
        let most = a
            .optional(2, Arguments::integer)?
            .and_then(|most| most.try_into().ok())
            .unwrap_or(usize::MAX);
        Ok(a.lexeme(0)?
            .bytes()
            .take(most)
            .cmp(a.lexeme(1)?.bytes().take(most)) as i64)
    });
    library.add("sub-string", 3..=3, |_, a| {
        let count = |index| {
            a.integer(index)
                .map(|position| usize::try_from(position).unwrap_or(0))
        };
        let (whole, end, start) = (a.lexeme(2)?, count(1)?, count(0)?.saturating_sub(1));
        let (rest, passed) = match &a[2] {
            Value::Text(text) => (text.after_characters(start), start),
            _ => (whole, 0),
        };
        Ok(String::from_iter(
            rest.chars()
                .skip(start - passed)
                .take(end.saturating_sub(start)),
        ))
    });
    library.add("str-index", 2..=2, |_, a| {
        let text = a.lexeme(1)?;
        Ok(text
            .find(a.lexeme(0)?)
            .map(|start| text[..start].chars().count() + 1))
    });
    library.add("str-replace", 3..=3, |env, a| match a.lexeme(1)? {
        "" => Ok(a[0].clone()),
        old => {
            let (text, new) = (a.lexeme(0)?, a.lexeme(2)?);
            env.reserve(text.matches(old).count().saturating_mul(new.len()))?;
            Ok(like(&a[0], text.replace(old, new)))
        }
    });
    library.add("string-to-field", 1..=1, |_, a| {
        Ok(Scanner::new(a.lexeme(0)?)
            .next()
            .map_or_else(|| symbol("EOF"), Token::into_value))
    });
    library.add("gensym", 0..=0, |env, _| Ok(symbol(&Session::gensym(env))));
    library.add("gensym*", 0..=0, |env, _| unused_symbol(env));
    library.add("setgen", 1..=1, |env, a| {
        if a.integer(0)? < 1 {
            warn(
                env,
                "the number for `setgen` is below 1; CLIPS refuses this",
            );
        }
        Session::edit(env).gensyms = a.integer(0)?.saturating_sub(1);
        a.integer(0)
    });
}

/// The number of characters of the first argument.
pub(super) fn length(a: Arguments<'_>) -> Result<usize> {
    match &a[0] {
        Value::Text(text) => Ok(text.character_count()),
        _ => Ok(a.lexeme(0)?.chars().count()),
    }
}

fn concatenated(env: &mut Env, a: Arguments<'_>) -> Result<String> {
    let length = a.iter().filter_map(lexeme).map(str::len).sum();
    env.reserve(length)?;
    let mut text = String::with_capacity(length);
    for (index, value) in a.iter().enumerate() {
        match (value, lexeme(value)) {
            (_, Some(part)) => text += part,
            (Value::Int(_) | Value::Float(_), _) => text += &literal(value),
            _ => return Err(a.wrong(index, "a number, a symbol or a string")),
        }
    }
    Ok(text)
}

/// `text` as the same type as `model`.
fn like(model: &Value, text: String) -> Value {
    match model {
        Value::Text(_) => text.into(),
        _ if instance_name(model).is_some() => bracketed(&text),
        _ => symbol(&text),
    }
}

/// Symbols are in no table, so only the names of instances can be kept clear of.
fn unused_symbol(env: &mut Env) -> Result<Value> {
    loop {
        let name = Session::gensym(env);
        if env.find_object(format!("[{name}]"))?.is_none() {
            return Ok(symbol(&name));
        }
    }
}
