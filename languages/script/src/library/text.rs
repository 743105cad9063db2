//! Strings, symbols and printing.

use o3_kernel::{Env, Rest, Result, Symbol, Text, Value};

use super::Library;
use crate::host::print;
use crate::{ScriptError, read};

pub(super) fn define(library: &mut Library) {
    library.variadic("string", |env, values| {
        displayed(env, values, "").map(Value::from)
    });
    library.variadic("display", |env, values| {
        let text = displayed(env, values, "")?;
        print(env, text).map(Value::from)
    });
    library.variadic("println", |env, values| {
        let text = displayed(env, values, "")?;
        print(env, text + "\n").map(Value::from)
    });
    library.function("newline", |env: &mut Env| print(env, "\n".into()));
    library.function("write", |env: &mut Env, value: Value| {
        let text = env.render(|env, text| write!(text, "{:?}", env.show(&value)))?;
        print(env, text)
    });

    library.function("string-append", |env: &mut Env, Rest(parts): Rest<Text>| {
        env.render(|_, text| parts.iter().try_for_each(|part| text.write_str(part)))
    });
    library.function("string-length", |text: Text| text.chars().count());
    library.function("substring", substring);
    library.function("string-upcase", |text: Text| text.to_uppercase());
    library.function("string-downcase", |text: Text| text.to_lowercase());
    library.function("string-contains?", |text: Text, part: Text| {
        text.contains(&*part)
    });
    library.function(
        "string-split",
        |env: &mut Env, text: Text, separator: Text| {
            let part = |part: &str| env.reserve_list(2).map(|()| Value::from(part));
            text.split(&*separator)
                .map(part)
                .collect::<Result<Vec<_>>>()
        },
    );
    library.function(
        "string-join",
        |env: &mut Env, parts: Vec<Value>, separator: Text| displayed(env, &parts, &separator),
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

fn displayed(env: &mut Env, values: &[Value], separator: &str) -> Result<String> {
    env.render(|env, text| {
        let mut gaps = std::iter::once("").chain(std::iter::repeat(separator));
        (values.iter().zip(&mut gaps))
            .try_for_each(|(value, gap)| write!(text, "{gap}{}", env.show(value)))
    })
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
