//! Values and facts as CLIPS prints them.

use o3_kernel::{Env, ObjectId, Result, Symbol, Value, Values};

use crate::reading::literal::{Quoting, write_atom};
use crate::reading::value::instance_name;
use crate::tables::program::{Program, rules};
use crate::tables::session::Session;
use crate::tables::types::Type;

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
        (Some(name), Quoting::Escaped | Quoting::Imploded) => format!("[{name}]"),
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
