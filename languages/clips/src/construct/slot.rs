//! Reading the declaration of a slot, as templates and classes share it.

use o3_kernel::{Env, Result, Symbol, Value, Values};

use crate::code;
use crate::error::slot_error;
use crate::reading::form::Form;
use crate::reading::value::{bracketed, fields, nil};
use crate::tables::constraint::{Constraint, Initial, Slot};
use crate::tables::types::{DUMMY_FACT, DUMMY_INSTANCE, Type};

/// A slot may be declared to have at most this many values from the start.
pub(crate) const CARDINALITY_LIMIT: i64 = 1 << 20;

pub(crate) fn types_named(name: &str) -> Option<Vec<Type>> {
    use Type::*;
    Some(match name {
        "NUMBER" => vec![Float, Integer],
        "LEXEME" => vec![Symbol, String],
        "INSTANCE" => vec![InstanceAddress, InstanceName],
        _ => vec![Type::NAMED.iter().find(|(known, _)| *known == name)?.1],
    })
}

impl Constraint {
    /// Takes in an attribute. Answers false if it is not one of a constraint.
    pub(crate) fn read(&mut self, form: &Form, attribute: &str, parts: &[Form]) -> Result<bool> {
        use Type::*;
        let is_any = matches!(parts, [only] if only.is_variable("VARIABLE"));
        let literals = || -> Result<Vec<_>> {
            let literal = |part: &Form| {
                part.literal()
                    .cloned()
                    .ok_or_else(|| part.expected("a constant"))
            };
            parts.iter().filter(|_| !is_any).map(literal).collect()
        };
        let restricted: &[Type] = match attribute {
            "allowed-symbols" => &[Symbol],
            "allowed-strings" => &[String],
            "allowed-lexemes" => &[Symbol, String],
            "allowed-integers" => &[Integer],
            "allowed-floats" => &[Float],
            "allowed-numbers" => &[Integer, Float],
            "allowed-instance-names" => &[InstanceName],
            "allowed-values" => &[Symbol, String, Integer, Float, InstanceName],
            _ => &[],
        };
        match attribute {
            "type" if is_any => {}
            "type" => {
                for part in parts {
                    let types = part.word().and_then(types_named);
                    self.types
                        .extend(types.ok_or_else(|| part.expected("a type such as INTEGER"))?);
                }
            }
            "range" => self.range = bounds(form, parts)?,
            "cardinality" => self.cardinality = bounds(form, parts)?,
            "allowed-classes" => self.classes = literals()?,
            _ if restricted.is_empty() => return Ok(false),
            _ => {
                self.restricted
                    .extend(restricted.iter().filter(|_| !is_any));
                self.values.extend(literals()?);
            }
        }
        Ok(true)
    }

    /// The value that a slot has when nothing is said.
    pub(crate) fn derive(&self, env: &Env, is_multi: bool) -> Values {
        use Type::*;
        let preferred = [
            Symbol,
            String,
            Integer,
            Float,
            InstanceName,
            InstanceAddress,
            FactAddress,
        ];
        let kind = preferred
            .into_iter()
            .find(|&kind| self.allows(kind))
            .unwrap_or(Symbol);
        let bound = self
            .range
            .iter()
            .flatten()
            .next()
            .and_then(|bound| bound.to::<f64>().ok());
        let listed = self
            .values
            .iter()
            .find(|value| Type::of(env, value) == kind)
            .cloned();
        let value = listed.unwrap_or_else(|| match (kind, self.range.iter().flatten().next()) {
            (Integer, Some(exact @ Value::Int(_))) => exact.clone(),
            (Integer, _) => Value::Int(bound.unwrap_or(0.0) as i64),
            (Float, _) => bound.unwrap_or(0.0).into(),
            (String, _) => "".into(),
            (InstanceName, _) => bracketed("nil"),
            (InstanceAddress, _) => Value::symbol(DUMMY_INSTANCE),
            (FactAddress, _) => Value::symbol(DUMMY_FACT),
            _ => nil(),
        });
        let least = self.cardinality[0]
            .as_ref()
            .and_then(|least| least.to().ok());
        std::iter::repeat_n(value, if is_multi { least.unwrap_or(0) } else { 1 }).collect()
    }
}

pub(crate) fn bounds(form: &Form, parts: &[Form]) -> Result<[Option<Value>; 2]> {
    let bound = |part: &Form| match part.literal() {
        Some(number @ (Value::Int(_) | Value::Float(_))) => Ok(Some(number.clone())),
        _ if part.is_variable("VARIABLE") => Ok(None),
        _ => Err(part.expected("a number or ?VARIABLE")),
    };
    match parts {
        [least, most] => Ok([bound(least)?, bound(most)?]),
        _ => Err(form.expected("two bounds")),
    }
}

impl Slot {
    /// Reads `(slot name attribute ...)`, on top of `base` if there is one. `facet` is shown the attributes
    /// that are not of a template's slot, and answers whether it knows them.
    pub(crate) fn read(
        env: &mut Env,
        owner: &Symbol,
        form: &Form,
        base: Option<&Self>,
        mut facet: impl FnMut(&str, &[Form]) -> bool,
    ) -> Result<Self> {
        const SLOT: &str = "(slot name ...) or (multislot name ...)";
        let (is_multi, name, attributes) = match form.need_headed(SLOT)? {
            ("slot" | "field" | "single-slot", [name, rest @ ..]) => (false, name, rest),
            ("multislot" | "multifield", [name, rest @ ..]) => (true, name, rest),
            _ => return Err(form.expected(SLOT)),
        };
        let mut slot = Self {
            name: name.need_symbol("the name of a slot")?,
            is_multi: is_multi
                || base.is_some_and(|base| {
                    base.is_multi && form.headed().is_some_and(|(head, _)| head == "slot")
                }),
            constraint: base.map(|base| base.constraint.clone()).unwrap_or_default(),
            initial: Initial::Required,
        };
        let mut default = None;
        for attribute in attributes {
            match attribute.need_headed("an attribute such as (default 0)")? {
                (word @ ("default" | "default-dynamic"), parts) => {
                    default = Some((attribute, word, parts))
                }
                (word, parts)
                    if slot.constraint.read(attribute, word, parts)? || facet(word, parts) => {}
                _ => return Err(attribute.expected("an attribute such as (default 0)")),
            }
        }
        if matches!(
            slot.constraint.cardinality[0],
            Some(Value::Int(CARDINALITY_LIMIT..))
        ) {
            return Err(form.blame(slot_error(owner, &slot.name, "must have too many values")));
        }
        let derived = Initial::Static(slot.constraint.derive(env, slot.is_multi));
        slot.initial = match default {
            None => base.map_or(derived, |base| base.initial.clone()),
            Some((_, _, [only])) if only.is_variable("DERIVE") => derived,
            Some((_, _, [only])) if only.is_variable("NONE") => Initial::Required,
            Some((form, "default", parts)) => {
                let value = code::evaluate(env, &form.call("create$", parts.iter().cloned()))?;
                let values: Values = fields([&value]).collect();
                slot.check(env, owner, &values)
                    .map_err(|error| form.blame(error))?;
                Initial::Static(values)
            }
            Some((form, _, [only])) if !slot.is_multi => {
                Initial::Dynamic(code::thunk(env, &form.call("progn", [only.clone()]))?)
            }
            Some((form, _, parts)) => Initial::Dynamic(code::thunk(
                env,
                &form.call("create$", parts.iter().cloned()),
            )?),
        };
        Ok(slot)
    }
}
