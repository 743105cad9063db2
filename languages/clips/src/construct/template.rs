//! Templates. Each is a record flavour; that of ordered facts has the one multislot `implied`.

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use o3_flavours::Record;
use o3_kernel::plumbing::Bindings;
use o3_kernel::{Env, LanguageId, Result, Symbol, Text};
use o3_rbs::eager::Kinds;

use super::{Definition, undefine};
use crate::constraint::{Constraint, Initial, Slot};
use crate::error::slot_error;
use crate::program::{Program, define_kind};
use crate::registry::{MAIN, Name, Sort};
use crate::session::Session;

pub(crate) struct Template {
    pub(crate) name: Name,
    pub(crate) kind: LanguageId,
    pub(crate) slots: Vec<Slot>,
    pub(crate) is_implied: bool,
    /// Its fact has no number and is never listed.
    pub(crate) is_hidden: bool,
    /// Its slots as they were written, without layout.
    declaration: String,
    /// The position of each slot, if they are many and one has been sought.
    positions: OnceLock<Bindings<Symbol, ()>>,
}

o3_kernel::portable! { struct Template { name, kind, slots, is_implied, is_hidden, declaration } without { positions } }

impl Template {
    pub(crate) const INITIAL_FACT: &str = "initial-fact";

    pub(crate) fn position(&self, slot: &Symbol) -> Option<usize> {
        if self.slots.len() <= 16 {
            return self
                .slots
                .iter()
                .position(|declared| declared.name == *slot);
        }
        let names = || self.slots.iter().map(|slot| slot.name.clone()).collect();
        self.positions.get_or_init(names).positions(slot).next()
    }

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
        if Program::of(env).used.get(&template.kind).is_none() {
            Program::edit(env).used.insert(template.kind, ());
        }
        Ok(template)
    }

    fn create(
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
                _ => record.slot_or(&slot.name, crate::value::nil()),
            }
        };
        let kind = define_kind(env, &name, |name| {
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

pub(super) fn define(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    let (name, parts) = definition.named(env)?;
    let (mut slots, mut names) = (Vec::<Slot>::new(), HashSet::new());
    for part in parts {
        let slot = Slot::read(env, &name.local, part, None, |facet, _| {
            facet.ends_with("facet")
        })?;
        if !names.insert(slot.name.clone()) {
            return Err(part.blame(slot_error(&name.local, &slot.name, "is declared twice")));
        }
        slots.push(slot);
    }
    let declaration: String = parts.iter().map(ToString::to_string).collect();
    let old = Program::of(env).templates.get(&name);
    if old.is_some_and(|old| !old.is_implied && old.declaration == declaration) {
        return Ok(());
    }
    undefine(env, Sort::Template, &name)?;
    Template::create(
        env,
        name,
        slots,
        Some((declaration, definition.source.clone())),
        false,
    )
    .map(drop)
}
