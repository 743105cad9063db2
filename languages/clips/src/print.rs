//! Values and facts as CLIPS prints them.

use std::fmt::Write;

use o3_kernel::{Env, ObjectId, Result, Symbol, Value, Values};

use crate::program::{Program, rules};
use crate::session::Session;
use crate::value::{Type, instance_name};

/// How strings are written.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Quoting {
    /// As they are, except inside a multifield.
    Bare,
    Quoted,
    /// So that they can be read again.
    Escaped,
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

fn write_atom(text: &mut String, value: &Value, quoting: Quoting) {
    _ = match (value, quoting) {
        (Value::Void, _) => Ok(()),
        (Value::Bool(truth), _) => text.write_str(if *truth { "TRUE" } else { "FALSE" }),
        (Value::Float(number), _) => text.write_str(&float(*number)),
        (Value::Text(string), Quoting::Quoted) => write!(text, "\"{}\"", &**string),
        (Value::Text(string), Quoting::Escaped) => {
            write!(
                text,
                "\"{}\"",
                string.replace('\\', "\\\\").replace('"', "\\\"")
            )
        }
        (other, _) => write!(text, "{other}"),
    };
}

pub(crate) fn write(
    env: &mut Env,
    text: &mut String,
    value: &Value,
    quoting: Quoting,
) -> Result<()> {
    match value {
        Value::Empty | Value::Pair(_) => {
            text.push('(');
            let inner = if quoting == Quoting::Bare {
                Quoting::Quoted
            } else {
                quoting
            };
            write_fields(env, text, value.items(), inner)?;
            text.push(')');
        }
        other => write_field(env, text, other, quoting)?,
    }
    Ok(())
}

fn write_field(env: &mut Env, text: &mut String, value: &Value, quoting: Quoting) -> Result<()> {
    let Value::Object(object) = *value else {
        // A multifield may hold one long string many times over.
        let before = text.len();
        write_atom(text, value, quoting);
        return env.reserve(text.len() - before);
    };
    let is_instance = Type::of(env, value) == Type::InstanceAddress;
    let name = Session::instance_name(env, object).filter(|_| is_instance);
    *text += &match (name.as_ref().and_then(instance_name), quoting) {
        (Some(name), Quoting::Escaped) => format!("[{name}]"),
        (Some(name), _) if env.exists(object) => format!("<Instance-{name}>"),
        (Some(name), _) => format!("<Stale Instance-{name}>"),
        (None, Quoting::Escaped) => format!("\"<Fact-{}>\"", number(env, object)?),
        (None, _) => format!("<Fact-{}>", number(env, object)?),
    };
    Ok(())
}

pub(crate) fn write_fields<'a>(
    env: &mut Env,
    text: &mut String,
    fields: impl IntoIterator<Item = &'a Value>,
    quoting: Quoting,
) -> Result<()> {
    for (index, field) in fields.into_iter().enumerate() {
        text.extend((index > 0).then_some(' '));
        write_field(env, text, field, quoting)?;
    }
    Ok(())
}

pub(crate) fn show(env: &mut Env, value: &Value, quoting: Quoting) -> Result<String> {
    let mut text = String::new();
    write(env, &mut text, value, quoting).map(|()| text)
}

pub(crate) fn number(env: &mut Env, fact: ObjectId) -> Result<u64> {
    Ok(rules(env)?.number(env, fact)?.unwrap_or(0))
}

/// `(name field ...)`
pub(crate) fn slot(
    env: &mut Env,
    name: &Symbol,
    values: &Values,
    quoting: Quoting,
) -> Result<String> {
    let mut text = format!("({name}{}", if values.is_empty() { "" } else { " " });
    write_fields(env, &mut text, values.iter(), quoting)?;
    Ok(text + ")")
}

/// How a fact is laid out.
#[derive(Clone, Copy)]
pub(crate) struct Layout<'a> {
    pub(crate) quoting: Quoting,
    /// What stands before each slot.
    pub(crate) gap: &'a str,
    /// If given, the other slots are left out.
    pub(crate) only: Option<&'a [Symbol]>,
    /// What stands for a run of slots that are left out.
    pub(crate) elision: &'a str,
}

impl Layout<'_> {
    pub(crate) const PLAIN: Self = Self {
        quoting: Quoting::Quoted,
        gap: " ",
        only: None,
        elision: " ...",
    };
}

pub(crate) fn fact(env: &mut Env, fact: ObjectId, layout: Layout<'_>) -> Result<String> {
    let contents = env.view(fact)?;
    contents_of_fact(env, &contents, layout)
}

pub(crate) fn contents_of_fact(
    env: &mut Env,
    contents: &o3_kernel::Contents,
    layout: Layout<'_>,
) -> Result<String> {
    let template = Program::template_of(env, contents.language());
    let name = template
        .as_ref()
        .map(|template| &template.name.local)
        .or(env.language_name(contents.language()));
    let name = name.cloned().unwrap_or_else(|| "fact".into());
    if template.is_some_and(|template| template.is_implied) {
        let fields = contents.slots().next().map(|(_, fields)| fields.clone());
        return slot(env, &name, &fields.unwrap_or_default(), layout.quoting);
    }
    let mut text = format!("({name}");
    for (name, values) in contents.slots() {
        if layout.only.is_none_or(|only| only.contains(name)) {
            text += layout.gap;
            text += &slot(env, name, values, layout.quoting)?;
        } else if !text.ends_with(layout.elision) {
            text += layout.elision;
        }
    }
    Ok(text + ")")
}

/// A fact or instance on one line. Any other object has no such form.
pub(crate) fn written(env: &mut Env, contents: &o3_kernel::Contents) -> Result<Option<String>> {
    if Program::template_of(env, contents.language()).is_some() {
        return contents_of_fact(env, contents, Layout::PLAIN).map(Some);
    }
    let Some(class) = Program::of(env)
        .class_of_kind
        .get(&contents.language())
        .cloned()
    else {
        return Ok(None);
    };
    let mut text = format!(
        "({} of {}",
        contents.get::<Value>("name")?,
        class.name.local
    );
    for name in class.slots.iter().map(|slot| &slot.declared.name) {
        let values = contents.values(name).cloned().unwrap_or_default();
        text = text + " " + &slot(env, name, &values, Quoting::Quoted)?;
    }
    Ok(Some(text + ")"))
}

/// A fact after its number, as a line of `(facts)`.
pub(crate) fn numbered_fact(env: &mut Env, object: ObjectId, layout: Layout<'_>) -> Result<String> {
    Ok(format!(
        "f-{:<5} {}\n",
        number(env, object)?,
        fact(env, object, layout)?
    ))
}

/// The line that ends a listing, if anything was listed.
pub(crate) fn total(count: usize, what: &str) -> String {
    match count {
        0 => String::new(),
        1 => format!("For a total of 1 {what}.\n"),
        _ if what.ends_with("facts") || what.ends_with("instances") => {
            format!("For a total of {count} {what}.\n")
        }
        _ if what.ends_with('s') => format!("For a total of {count} {what}es.\n"),
        _ => format!("For a total of {count} {what}s.\n"),
    }
}
