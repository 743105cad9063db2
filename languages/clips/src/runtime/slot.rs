//! Checking values against the declaration of a slot, and working out its default.

use crate::reading::value::nil;
use o3_kernel::{Env, Result, Symbol, Value, Values};

use super::host::warn;
use super::instance::Instance;
use super::print::show;
use crate::error::slot_error;
use crate::reading::literal::Quoting;
use crate::reading::value::fields;
use crate::tables::constraint::{Constraint, Initial, Slot};
use crate::tables::registry::Name;
use crate::tables::types::Type;

impl Constraint {
    /// What is wrong with one field, if anything is.
    pub(crate) fn fault(&self, env: &Env, value: &Value) -> Option<&'static str> {
        if self.types.is_empty() && self.restricted.is_empty() && matches!(self.range, [None, None])
        {
            return None;
        }
        let kind = Type::of(env, value);
        if !self.allows(kind) {
            // There are no external addresses, and `nil` is the default of a slot for one.
            let is_null = self.allows(Type::ExternalAddress) && *value == nil();
            (!is_null).then_some("is not of its type")
        } else if self.restricted.contains(&kind) && !self.values.contains(value) {
            Some("is not among its allowed values")
        } else if matches!(kind, Type::Integer | Type::Float)
            && value
                .to()
                .is_ok_and(|number| !is_within(number, &self.range))
        {
            Some("is out of its range")
        } else {
            None
        }
    }
}

pub(crate) fn is_within(number: f64, [least, most]: &[Option<Value>; 2]) -> bool {
    let bound = |bound: &Option<Value>| bound.as_ref().and_then(|bound| bound.to::<f64>().ok());
    bound(least).is_none_or(|least| least <= number)
        && bound(most).is_none_or(|most| number <= most)
}

impl Slot {
    pub(crate) fn check_field(&self, env: &mut Env, owner: &Symbol, value: &Value) -> Result<()> {
        let Some(fault) = self.constraint.fault(env, value) else {
            return if self.constraint.classes.is_empty() {
                Ok(())
            } else {
                self.check_class(env, owner, value)
            };
        };
        let value = show(env, value, Quoting::Quoted)?;
        Err(slot_error(
            owner,
            &self.name,
            format!("cannot hold {value}, which {fault}"),
        ))
    }

    /// Warns of an instance that is of none of the `allowed-classes`.
    #[cold]
    fn check_class(&self, env: &mut Env, owner: &Symbol, value: &Value) -> Result<()> {
        let is_instance = matches!(
            Type::of(env, value),
            Type::InstanceName | Type::InstanceAddress
        );
        let is_allowed = |class: &Name| {
            self.constraint
                .classes
                .contains(&Value::symbol(&class.local))
        };
        if let Some(found) = Instance::find(env, value)?
            .filter(|found| is_instance && !found.class.lineage.iter().any(is_allowed))
        {
            let problem = format!(
                "is given {}, which is of none of its allowed classes",
                found.heading(env)
            );
            warn(
                env,
                format_args!(
                    "{}; CLIPS refuses this",
                    slot_error(owner, &self.name, problem)
                ),
            );
        }
        Ok(())
    }

    pub(crate) fn check(&self, env: &mut Env, owner: &Symbol, values: &[Value]) -> Result<()> {
        let fits = match self.is_multi {
            true => is_within(values.len() as f64, &self.constraint.cardinality),
            false => values.len() == 1,
        };
        if !fits {
            return Err(slot_error(
                owner,
                &self.name,
                format!("cannot hold {} values", values.len()),
            ));
        }
        values
            .iter()
            .try_for_each(|value| self.check_field(env, owner, value))
    }

    /// The values that the slot gets when none are given, unless they must be.
    pub(crate) fn default(&self, env: &mut Env) -> Result<Option<Values>> {
        Ok(match &self.initial {
            Initial::Required => None,
            Initial::Static(values) => Some(values.clone()),
            Initial::Dynamic(code) => Some(fields([&code.call(env, &[])?]).collect()),
        })
    }
}
