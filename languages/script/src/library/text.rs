//! Strings, symbols and printing.

use o3_kernel::{Env, Rest, Result, Symbol, Text, Value};

use super::Library;
use crate::host::print;
use crate::{ScriptError, read};

pub(super) fn define(library: &mut Library) {
    library.variadic("string", |env, values| Ok(displayed(env, values).into()));
    library.variadic("display", |env, values| {
        print(env, displayed(env, values)).map(Value::from)
    });
    library.variadic("println", |env, values| {
        print(env, displayed(env, values) + "\n").map(Value::from)
    });
    library.function("newline", |env: &mut Env| print(env, "\n".into()));
    library.function("write", |env: &mut Env, value: Value| {
        print(env, format!("{:?}", env.show(&value)))
    });

    library.function("string-append", |Rest(parts): Rest<Text>| {
        parts.iter().map(|part| &**part).collect::<String>()
    });
    library.function("string-length", |text: Text| text.chars().count());
    library.function("substring", substring);
    library.function("string-upcase", |text: Text| text.to_uppercase());
    library.function("string-downcase", |text: Text| text.to_lowercase());
    library.function("string-contains?", |text: Text, part: Text| {
        text.contains(&*part)
    });
    library.function("string-split", |text: Text, separator: Text| {
        Value::list(text.split(&*separator))
    });
    library.function(
        "string-join",
        |env: &mut Env, parts: Vec<Value>, separator: Text| {
            let parts: Vec<_> = parts
                .iter()
                .map(|part| env.show(part).to_string())
                .collect();
            parts.join(&separator)
        },
    );
    library.function("string=?", |a: Text, b: Text| a == b);
    library.function("string<?", |a: Text, b: Text| a < b);
    library.function("string>?", |a: Text, b: Text| a > b);
    library.function("symbol<?", |a: Symbol, b: Symbol| a < b);
    library.function("symbol->string", |symbol: Symbol| symbol.to_string());
    library.function("string->symbol", |text: Text| Symbol::new(&text));
    library.function("number->string", |number: Value| {
        number.to::<f64>().map(|_| number.to_string())
    });
    library.function("string->number", |text: Text| {
        read::number(text.trim()).ok().flatten()
    });
}

fn displayed(env: &Env, values: &[Value]) -> String {
    values
        .iter()
        .map(|value| env.show(value).to_string())
        .collect()
}

fn substring(text: Text, start: usize, Rest(end): Rest<usize>) -> Result<String> {
    let length = text.chars().count();
    let end = end.first().copied().unwrap_or(length);
    match [(end, length), (start, end)]
        .into_iter()
        .find(|(index, limit)| index > limit)
    {
        Some((index, length)) => Err(ScriptError::OutOfRange { index, length }.into()),
        None => Ok(text.chars().take(end).skip(start).collect()),
    }
}
