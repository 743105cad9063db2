//! Facts and instances from a host's data.

use o3_flavours::ValueType;
use o3_kernel::{Env, LanguageId, Location, NewObject, Result, Symbol, Value, Values};

use crate::constraint::{Initial, Slot};
use crate::error::{slot_error, unknown, unknown_slot};
use crate::form::{Form, Kind};
use crate::object::recover;
use crate::program::{Program, rules};
use crate::scan::Atom;
use crate::value::{Type, fields, symbol};
use crate::{Shell, code};

impl Shell<'_> {
    /// The slots of a template or class: each name, whether it is a multislot, and its types, or none for any.
    #[doc(hidden)]
    pub fn slots(&self, kind: LanguageId) -> Option<Vec<(Symbol, bool, Vec<ValueType>)>> {
        let described = |slot: &Slot| {
            let types = slot.constraint.types.iter().filter_map(|one| match one {
                Type::Float => Some(ValueType::Float),
                Type::Integer => Some(ValueType::Integer),
                Type::String => Some(ValueType::String),
                Type::Symbol | Type::InstanceName => Some(ValueType::Symbol),
                _ => None,
            });
            (slot.name.clone(), slot.is_multi, types.collect())
        };
        if let Some(template) = Program::template_of(self.0, kind) {
            return Some(template.slots.iter().map(described).collect());
        }
        let slots = Program::of(self.0)
            .class_of_kind
            .get(&kind)?
            .slots
            .iter()
            .map(|slot| described(&slot.declared));
        Some(
            [("name".into(), false, vec![ValueType::Symbol])]
                .into_iter()
                .chain(slots)
                .collect(),
        )
    }

    /// Asserts a fact of a template, or makes an instance of a class, whose name is the slot `name`. The
    /// values are checked against the constraints, and the other slots get their defaults.
    #[doc(hidden)]
    pub fn make(&mut self, kind: LanguageId, slots: &[(Symbol, Values)]) -> Result<Value> {
        let spelt = |value: &Value| match value {
            Value::Symbol(name) => symbol(name.as_str()),
            other => other.clone(),
        };
        let slots = Vec::from_iter(
            slots
                .iter()
                .map(|(name, values)| (name, Values::from_iter(values.iter().map(spelt)))),
        );
        let Some(template) = Program::template_of(self.0, kind) else {
            return recover(self.0, |env| make_instance(env, kind, &slots));
        };
        let (owner, mut fact) = (&template.name.local, NewObject::of(kind));
        if let Some((name, _)) = slots
            .iter()
            .find(|(name, _)| template.position(name).is_none())
        {
            return Err(unknown_slot(owner, name));
        }
        for slot in &template.slots {
            let values = match (
                slots.iter().find(|(name, _)| **name == slot.name),
                &slot.initial,
            ) {
                (Some((_, values)), _) => {
                    slot.check(self.0, owner, values).map(|()| values.clone())?
                }
                (None, Initial::Static(values)) => values.clone(),
                (None, Initial::Dynamic(code)) => fields([&code.call(self.0, &[])?]).collect(),
                (None, Initial::Required) => {
                    return Err(slot_error(owner, &slot.name, "must be given a value"));
                }
            };
            fact = fact.slot_values(&slot.name, values);
        }
        rules(self.0)?
            .assert(self.0, self.0.draft(&fact)?)
            .map(Value::from)
    }
}

fn make_instance(env: &mut Env, kind: LanguageId, slots: &[(&Symbol, Values)]) -> Result<Value> {
    let class = Program::of(env)
        .class_of_kind
        .get(&kind)
        .ok_or_else(|| unknown("template or class", kind.to_string()))?;
    let at = Location::new("data".into(), 1, 1);
    let literal = |value: &Value| Form {
        kind: Kind::Atom(Atom::Literal(value.clone())),
        at: at.clone(),
    };
    let (name, others): (Vec<_>, Vec<_>) = slots.iter().partition(|(slot, _)| *slot == "name");
    let of = literal(&Value::symbol("of"));
    let parts = name
        .into_iter()
        .flat_map(|(_, name)| name.iter().map(literal));
    let parts = parts.chain([of.clone(), literal(&Value::symbol(class.name.full()))]);
    let overrides = others
        .into_iter()
        .map(|(slot, values)| of.call(slot.as_str(), values.iter().map(literal)));
    code::evaluate(env, &of.call("make-instance", parts.chain(overrides)))
}
