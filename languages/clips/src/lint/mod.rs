//! The checks that CLIPS makes and the compiler does not need. What they find is a warning, since it runs here.

mod code;
mod declaration;
mod rule;

use crate::tables::builtin;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use o3_kernel::{Env, Symbol};

use crate::reading::form::Form;
use crate::runtime::host::refusable;
use crate::tables::class::Class;
use crate::tables::program::Program;
use crate::tables::registry::{Name, Sort};
use crate::tables::session::Session;
use crate::tables::template::Template;
use crate::tables::types::Types;

/// Warns of all that CLIPS would refuse in a construct that has been defined.
pub(crate) fn construct(env: &mut Env, form: &Form) {
    let mut lint = Lint::new(env);
    lint.construct(form);
    { lint.found }
        .into_iter()
        .for_each(|(form, problem)| refusable(env, form, problem));
}

/// The same for a command that has been compiled.
pub(crate) fn command(env: &mut Env, form: &Form) {
    let mut lint = Lint::new(env);
    lint.is_command = true;
    lint.actions(std::slice::from_ref(form));
    { lint.found }
        .into_iter()
        .for_each(|(form, problem)| refusable(env, form, problem));
}

struct Lint<'e, 'f> {
    env: &'e Env,
    module: Symbol,
    found: Vec<(&'f Form, String)>,
    /// The variables of a rule's conditions, with the types that they can have.
    variables: HashMap<Symbol, Types>,
    /// Those that stand for facts.
    labels: HashMap<Symbol, Arc<Template>>,
    /// The class of a handler.
    class: Option<Arc<Class>>,
    is_command: bool,
}

impl<'e, 'f> Lint<'e, 'f> {
    fn new(env: &'e Env) -> Self {
        Self {
            env,
            module: Session::module(env),
            found: Vec::new(),
            variables: HashMap::new(),
            labels: HashMap::new(),
            class: None,
            is_command: false,
        }
    }

    fn note(&mut self, form: &'f Form, problem: impl Into<String>) {
        self.found.push((form, problem.into()));
    }

    fn program(&self) -> &'e Program {
        Program::of(self.env)
    }

    fn construct(&mut self, form: &'f Form) {
        let Some((keyword, all @ [name, parts @ ..])) = form.headed() else {
            return;
        };
        let sort = Sort::ALL.into_iter().find(|sort| sort.keyword() == keyword);
        let local = Name::parse(name.word().unwrap_or_default(), &self.module);
        // What follows the name, its comment, and the words and numbers of a handler or method.
        let body = &parts[parts
            .iter()
            .take_while(|part| part.literal().is_some() && !part.is("=>"))
            .count()..];
        let most_parts = if keyword == "defmodule" { 1 } else { 2 };
        if name
            .word()
            .is_some_and(|word| word.contains(':') && word.split("::").count() > most_parts)
        {
            self.note(name, "this name has a `::` too many");
        }
        if matches!(sort, Some(Sort::Function | Sort::Generic)) {
            self.function_name(name, local.local.as_str());
        }
        match sort {
            Some(Sort::Global) => return self.actions(all),
            Some(Sort::Rule | Sort::Facts | Sort::Instances | Sort::Generic) | None => {}
            Some(sort) => self.clash(name, sort, &local),
        }
        match keyword {
            "defrule" => self.rule(body),
            "deffacts" => body.iter().for_each(|fact| self.fact(fact)),
            "definstances" => body
                .iter()
                .for_each(|one| self.instance(one.list().unwrap_or_default())),
            "deftemplate" => self.template(name, &local, body),
            "defclass" => self.class(&local, body),
            "defmodule" => body.iter().for_each(|port| self.import(port)),
            "defmethod" => self.method(parts, body),
            "defmessage-handler" => self.handler(&local, parts, body),
            "defgeneric" => body
                .iter()
                .take(1)
                .for_each(|more| self.note(more, "a defgeneric has only a name and a comment")),
            _ => self.actions(body.get(1..).unwrap_or_default()),
        }
    }

    fn function_name(&mut self, form: &'f Form, name: &str) {
        let is_about_next = name.contains("next-handler") || name.contains("next-method");
        if matches!(name, "defmodule" | "defmethod" | "defmessage-handler")
            || Sort::ALL.iter().any(|sort| sort.keyword() == name)
        {
            self.note(form, format!("`{name}` is the keyword of a construct"));
        } else if is_about_next && builtin::find(name).is_some() {
            self.note(form, format!("`{name}` cannot be given another meaning"));
        }
    }
}

/// The first form that is the same as an earlier one, by `key`.
fn repeated<'f, K: std::hash::Hash + Eq>(
    forms: impl IntoIterator<Item = &'f Form>,
    key: impl Fn(&'f Form) -> Option<K>,
) -> Option<&'f Form> {
    let mut seen = HashSet::new();
    forms
        .into_iter()
        .find(|form| key(form).is_some_and(|key| !seen.insert(key)))
}

fn head(form: &Form) -> Option<&str> {
    form.headed().map(|(head, _)| head)
}
