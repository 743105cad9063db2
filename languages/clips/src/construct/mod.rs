//! Constructs: what a program defines.

pub(crate) mod class;
pub(crate) mod data_file;
pub(crate) mod function;
pub(crate) mod generic;
pub(crate) mod global;
pub(crate) mod handler;
pub(crate) mod load;
pub(crate) mod module;
pub(crate) mod slot;
pub(crate) mod template;

use o3_kernel::{Env, Result, Text};

use self::class::define_class;
use self::handler::define_handler;
use crate::error::{ClipsError, unknown};
use crate::reading::form::Form;
use crate::tables::program::Program;
use crate::tables::registry::{Name, Sort};
use crate::tables::session::Session;
use crate::{code, lint, rule};

/// A construct that is being defined.
pub(crate) struct Definition<'a> {
    pub(crate) form: &'a Form,
    /// What follows the keyword.
    pub(crate) parts: &'a [Form],
    pub(crate) source: Option<Text>,
}

type Define = fn(&mut Env, &Definition<'_>) -> Result<()>;

const CONSTRUCTS: [(&str, Define); 11] = [
    ("defrule", rule::define),
    ("deffacts", define_facts),
    ("deftemplate", template::define),
    ("deffunction", function::define),
    ("defglobal", global::define),
    ("defmodule", module::define),
    ("defclass", define_class),
    ("definstances", define_instances),
    ("defmessage-handler", define_handler),
    ("defgeneric", generic::define),
    ("defmethod", generic::define_method),
];

/// The constructs of other dialects.
const FOREIGN: [&str; 4] = ["defquery", "defadvice", "defrelation", "defexternal"];

/// Defines `form` if it is a construct, and answers whether it is.
pub(crate) fn define(env: &mut Env, form: &Form, source: Option<Text>) -> Result<bool> {
    let Some((keyword, parts)) = form.headed() else {
        return Ok(false);
    };
    if FOREIGN.contains(&keyword) {
        return Err(form.blame(ClipsError::Unsupported(keyword.into())));
    }
    let Some((_, define)) = CONSTRUCTS.iter().find(|(known, _)| *known == keyword) else {
        return Ok(false);
    };
    let definition = Definition {
        form,
        parts,
        source,
    };
    define(env, &definition).map_err(|error| form.blame(error))?;
    lint::construct(env, form);
    Ok(true)
}

pub(crate) fn keywords() -> impl Iterator<Item = &'static str> {
    CONSTRUCTS.iter().map(|(keyword, _)| *keyword)
}

pub(crate) fn is_construct(form: &Form) -> bool {
    form.headed()
        .is_some_and(|(keyword, _)| CONSTRUCTS.iter().any(|(known, ..)| *known == keyword))
}

pub(crate) fn without_comment(parts: &[Form]) -> &[Form] {
    match parts {
        [comment, rest @ ..] if matches!(comment.literal(), Some(o3_kernel::Value::Text(_))) => {
            rest
        }
        _ => parts,
    }
}

impl<'a> Definition<'a> {
    /// The name, whose module becomes the current one, and what follows it and its comment.
    pub(crate) fn named(&self, env: &mut Env) -> Result<(Name, &'a [Form])> {
        let (name, rest) = self
            .parts
            .split_first()
            .ok_or_else(|| self.form.expected("a name after the keyword"))?;
        let name = Name::parse(name.need_symbol("a name")?.as_str(), &Session::module(env));
        Program::of(env)
            .modules
            .get(&name.module)
            .ok_or_else(|| unknown("defmodule", &name.module))?;
        Session::enter(env, &name.module);
        Ok((name, without_comment(rest)))
    }
}

fn define_facts(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    let (name, facts) = definition.named(env)?;
    let steps = facts.iter().map(|fact| fact.call("assert", [fact.clone()]));
    let code = code::thunk(env, &definition.form.call("progn", steps))?;
    Program::edit(env)
        .facts
        .insert(name.clone(), code, definition.source.clone());
    Session::edit(env)
        .progress
        .unasserted
        .push_back((Sort::Facts, name));
    Ok(())
}

fn define_instances(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    let (name, rest) = definition.named(env)?;
    let (function, instances) = match rest {
        [active, rest @ ..] if active.is("active") => {
            ("active-make-instance", without_comment(rest))
        }
        _ => ("make-instance", rest),
    };
    let step = |instance: &Form| {
        let parts = instance
            .list()
            .ok_or_else(|| instance.expected("(name of class (slot value) ...)"))?;
        Ok(instance.call(function, parts.iter().cloned()))
    };
    let steps = instances.iter().map(step).collect::<Result<Vec<_>>>()?;
    let code = code::thunk(env, &definition.form.call("progn", steps))?;
    Program::edit(env)
        .instances
        .insert(name.clone(), code, definition.source.clone());
    Session::edit(env)
        .progress
        .unasserted
        .push_back((Sort::Instances, name));
    Ok(())
}
