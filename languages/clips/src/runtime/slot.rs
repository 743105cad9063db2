//! Checking values against the declaration of a slot, and working out its default.

use o3_kernel::Result;
use crate::reading::literal::Quoting;
use crate::tables::constraint::Slot;
use crate::tables::constraint::Initial;
use o3_kernel::Env;
use crate::error::slot_error;
use crate::tables::types::Type;
use crate::reading::value::fields;
use crate::tables::constraint::Constraint;
use crate::runtime::print::show;
use o3_kernel::Symbol;
use o3_kernel::Value;
use o3_kernel::Values;
impl Constraint {
    /// What is wrong with one field, if anything is.
    pub(crate) fn fault(&self, env: &Env, value: &Value) -> Option<&'static str> {
        if self.types.is_empty() && self.restricted.is_empty() && matches!(self.range, [None, None])
        {
            return None;
        }
        let kind = Type::of(env, value);
        if !self.allows(kind) {
            Some("is not of its type")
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
            return Ok(());
        };
        let value = show(env, value, Quoting::Quoted)?;
        Err(slot_error(
            owner,
            &self.name,
            format!("cannot hold {value}, which {fault}"),
        ))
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
