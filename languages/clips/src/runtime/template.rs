//! Making the flavour of a template.

use std::sync::{Arc, OnceLock};

use o3_flavours::Record;
use o3_kernel::{Env, LanguageId, LanguageObject, NewObject, Result, Symbol, Text};
use o3_rbs::eager::Kinds;

use super::print;
use crate::error::slot_error;
use crate::reading::value::{is_multifield, nil};
use crate::tables::constraint::{Constraint, Initial, Slot};
use crate::tables::program::{Program, rules};
use crate::tables::registry::{MAIN, Name};
use crate::tables::session::Session;
use crate::tables::template::Template;

impl Template {
    /// The template that a fact or pattern in the current module means. If there is none, it is implied.
    pub(crate) fn for_relation(env: &mut Env, relation: &str) -> Result<Arc<Self>> {
        let is_hidden = relation == Self::INITIAL_FACT
            && !Session::get(env, |session| session.progress.has_initial_fact);
        let module = if is_hidden {
            MAIN.into()
        } else {
            Session::module(env)
        };
        let template = match Program::of(env).template(&module, relation) {
            Some(template) => template,
            None => {
                let fields = Slot {
                    name: "implied".into(),
                    is_multi: true,
                    constraint: Constraint::default(),
                    initial: Initial::Static(Default::default()),
                };
                Self::create(
                    env,
                    Name::parse(relation, &module),
                    vec![fields],
                    None,
                    is_hidden,
                )?
            }
        };
        if template.is_hidden {
            Session::edit(env).progress.needs_initial_fact = true;
        }
        template.mark_used(env);
        Ok(template)
    }

    /// From now on it can be removed only while it has no facts and nothing mentions it.
    pub(crate) fn mark_used(&self, env: &mut Env) {
        if Program::of(env).used.get(&self.kind).is_none() {
            Program::edit(env).used.insert(self.kind, ());
        }
    }

    pub(crate) fn create(
        env: &mut Env,
        name: Name,
        slots: Vec<Slot>,
        written: Option<(String, Option<Text>)>,
        is_hidden: bool,
    ) -> Result<Arc<Self>> {
        let add = |record: Record, slot: &Slot| {
            let record = if slot.is_multi {
                record.multiple(&slot.name)
            } else {
                record
            };
            match &slot.initial {
                Initial::Static(values) => record.slot_with_values(&slot.name, values.clone()),
                _ if slot.is_multi => record,
                _ => record.slot_or(&slot.name, nil()),
            }
        };
        let kind = define_kind(env, [name.local.clone(), name.full()], |name| {
            slots.iter().fold(Record::new(name), add).into()
        })?;
        if !is_hidden {
            Kinds::declare_whole(env, kind);
        }
        let is_implied = written.is_none();
        let (declaration, source) = written.unwrap_or_default();
        let template = Arc::new(Self {
            name: name.clone(),
            kind,
            slots,
            is_implied,
            is_hidden,
            declaration,
            positions: OnceLock::new(),
        });
        let program = Program::edit(env);
        program.template_of_kind.insert(kind, template.clone());
        program.templates.insert(name, template.clone(), source);
        Ok(template)
    }
}

/// Defines the flavour of a template or class, under the first of `names` that is free, or else the last with a number.
pub(crate) fn define_kind<const N: usize>(
    env: &mut Env,
    names: [Symbol; N],
    flavour: impl FnOnce(Symbol) -> LanguageObject,
) -> Result<LanguageId> {
    rules(env)?;
    introduce(env);
    let last = &names[N - 1];
    let numbered = (2..).map(|count: u64| Symbol::from(format!("{last}#{count}")));
    let free = names
        .iter()
        .cloned()
        .chain(numbered)
        .find(|name| env.find_language(name).is_none());
    env.define_language(flavour(free.unwrap_or_else(|| last.clone())))
}

/// Tells the rule system what it must know of CLIPS's facts.
pub(crate) fn introduce(env: &mut Env) {
    *env.extension_mut() = o3_rbs::Notation(Some(print::written));
    o3_rbs::eager::Kinds::vet_with(env, vet);
}

/// Warns of each slot that a host has filled otherwise than `assert` would.
pub(crate) fn vet(env: &mut Env, fact: &NewObject) -> Result<()> {
    let Some(template) = Program::template_of(env, fact.language_in(env)?) else {
        return Ok(());
    };
    let owner = &template.name.local;
    for slot in &template.slots {
        let given = fact.given().iter().rfind(|(name, _)| *name == slot.name);
        let problem = |what: &str| Err(slot_error(owner, &slot.name, what));
        let checked = match (given, &slot.initial) {
            (Some((_, values)), _) if values.iter().any(is_multifield) => {
                problem("cannot hold a list as one field")
            }
            (Some((_, values)), _) => slot.check(env, owner, values),
            (None, Initial::Static(_)) => Ok(()),
            (None, Initial::Dynamic(_)) => {
                problem("is given no value, and a `NewObject` gets no dynamic default")
            }
            (None, Initial::Required) => problem("must be given a value"),
        };
        checked.or_else(|problem| env.warn(problem))?;
    }
    Ok(())
}
