//! Constructs: what a program defines.

mod function;
mod generic;
mod global;
mod module;
mod template;

use o3_kernel::{Env, Result, Text};

pub(crate) use function::{Function, parameters};
pub(crate) use generic::{Dispatch, Generic, call_generic, call_next_method, has_next_method};
pub(crate) use global::Global;
pub(crate) use template::Template;

use crate::error::{in_use, unknown};
use crate::form::Form;
use crate::program::Program;
use crate::registry::{Name, Sort};
use crate::session::Session;
use crate::{ClipsError, code, object, rule};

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
    ("defclass", object::define_class),
    ("definstances", define_instances),
    ("defmessage-handler", object::define_handler),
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
    define(env, &definition)
        .map(|()| true)
        .map_err(|error| form.blame(error))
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

/// Takes a construct away.
pub(crate) fn undefine(env: &mut Env, sort: Sort, name: &Name) -> Result<()> {
    let program = Program::edit(env);
    match sort {
        Sort::Rule => return rule::undefine(env, name),
        Sort::Class => return object::undefine_class(env, name),
        Sort::Template => {
            let kind = program.templates.get(name).map(|template| template.kind);
            if kind.is_some_and(|kind| program.used.get(&kind).is_some()) {
                return Err(in_use(sort.keyword(), &name.local));
            }
            program.templates.remove(name);
            if let Some(kind) = kind.filter(|&kind| env.delete_language(kind).is_ok()) {
                Program::edit(env).template_of_kind.remove(&kind);
            }
        }
        Sort::Facts => drop(program.facts.remove(name)),
        Sort::Instances => drop(program.instances.remove(name)),
        Sort::Global => drop(program.globals.remove(name)),
        Sort::Function => drop(program.functions.remove(name)),
        Sort::Generic => drop(program.generics.remove(name)),
    }
    Ok(())
}
