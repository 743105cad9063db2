//! Numbers, strings and symbols as CLIPS writes them.

use std::fmt::Write;

use o3_kernel::Value;

/// How strings are written.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Quoting {
    /// As they are, except inside a multifield.
    Bare,
    Quoted,
    /// So that they can be read again.
    Escaped,
    /// The same, with no quotes round the address of a fact.
    Imploded,
}

/// A float with 15 significant digits, and always with a point or an exponent.
pub(crate) fn float(number: f64) -> String {
    let text = general(number, 15);
    if text.contains(['.', 'e']) {
        text
    } else {
        text + ".0"
    }
}

/// C's `%e`.
pub(crate) fn scientific(number: f64, precision: usize) -> String {
    let text = format!("{number:.precision$e}");
    match text
        .split_once('e')
        .and_then(|(digits, power)| Some((digits, power.parse::<i32>().ok()?)))
    {
        Some((digits, power)) => format!("{digits}e{power:+03}"),
        None => fixed(number, 0),
    }
}

/// C's `%f`.
pub(crate) fn fixed(number: f64, precision: usize) -> String {
    match number.is_nan() {
        true if number.is_sign_negative() => "-nan".into(),
        true => "nan".into(),
        false => format!("{number:.precision$}"),
    }
}

/// C's `%g`.
pub(crate) fn general(number: f64, digits: usize) -> String {
    let digits = digits.max(1);
    let text = scientific(number, digits - 1);
    let Some((mantissa, power)) = text.split_once('e') else {
        return text;
    };
    let trimmed = |text: &str| match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text.to_owned(),
    };
    match power.parse::<i64>() {
        Ok(power @ -4..) if power < digits as i64 => {
            trimmed(&fixed(number, (digits as i64 - 1 - power) as usize))
        }
        _ => format!("{}e{power}", trimmed(mantissa)),
    }
}

/// A value that a text can hold, as it would be written there.
pub(crate) fn literal(value: &Value) -> String {
    let mut text = String::new();
    write_atom(&mut text, value, Quoting::Escaped);
    text
}

pub(crate) fn write_atom(text: &mut String, value: &Value, quoting: Quoting) {
    _ = match (value, quoting) {
        (Value::Void, _) => Ok(()),
        (Value::Bool(truth), _) => text.write_str(if *truth { "TRUE" } else { "FALSE" }),
        (Value::Float(number), _) => text.write_str(&float(*number)),
        (Value::Text(string), Quoting::Quoted) => write!(text, "\"{}\"", &**string),
        (Value::Text(string), Quoting::Escaped | Quoting::Imploded) => {
            write!(
                text,
                "\"{}\"",
                string.replace('\\', "\\\\").replace('"', "\\\"")
            )
        }
        (other, _) => write!(text, "{other}"),
    };
}
