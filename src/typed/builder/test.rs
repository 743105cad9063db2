//! Tests. One that only compares numbers or strings becomes a [`Comparison`], which needs no call and can use an index.

use std::any::Any;

use super::{Builder, Fallible, Witness, function};
use crate::prelude::*;
use crate::rules::eager::{Comparison, Operand, Relation};
use crate::typed::field::{Count, Sort};
use crate::typed::{Atom, Field};

/// A test that admits its first side to be less than, equal to, or greater than its second.
pub struct Compared(pub [bool; 3], pub [Option<Side>; 2]);

/// One side of a comparison.
pub struct Side {
    operand: Operand,
    /// What is added to it.
    shift: Option<i64>,
    is_text: bool,
}

impl Side {
    /// The test's argument at `position`, if the matcher compares that as Rust does.
    pub fn variable<T: Field>(_: Witness<T>, position: usize, shift: i64) -> Option<Self> {
        (T::COUNT == Count::One && T::Item::IS_PLAIN).then(|| Self {
            operand: Operand::Argument(position),
            shift: Some(shift).filter(|&shift| shift != 0),
            is_text: T::Item::SORT == Sort::String,
        })
    }

    /// A constant, if it is a number or a string.
    pub fn constant(value: &dyn Any) -> Option<Self> {
        fn of<T: Atom>(value: &dyn Any) -> Option<Value> {
            value.downcast_ref::<T>()?.encode().ok()
        }
        let text = |value: &dyn Any| value.downcast_ref::<&str>().map(|&text| text.into());
        let sorts = [
            of::<i64>,
            of::<f64>,
            of::<u32>,
            of::<i32>,
            of::<u64>,
            of::<usize>,
            of::<u16>,
            of::<u8>,
            text,
        ];
        let value = sorts.into_iter().find_map(|sort| sort(value))?;
        Some(Self {
            is_text: matches!(value, Value::Text(_)),
            operand: Operand::Constant(value),
            shift: None,
        })
    }
}

impl Compared {
    fn comparison(self) -> Option<Comparison> {
        let Self(admitted, [Some(left), Some(right)]) = self else {
            return None;
        };
        let relation = match (left.is_text || right.is_text, admitted) {
            (false, _) => Relation::order(admitted),
            (true, [false, true, false]) => Relation::SAME,
            (true, [true, false, true]) => Relation::DIFFERS,
            (true, _) => return None,
        };
        Comparison::of_sums(
            relation,
            [left.operand, right.operand],
            [left.shift, right.shift],
        )
    }
}

pub(super) fn condition(test: Procedure, variables: &[&str]) -> Condition {
    Condition::from_data(Value::cons(
        Value::symbol("test"),
        function(test, variables),
    ))
}

impl Builder<'_> {
    /// `if expression`
    pub fn test(
        &mut self,
        source: &str,
        variables: &[&str],
        compared: Option<Compared>,
        holds: impl Fn(&mut Env, &[Value]) -> Fallible<bool> + Send + Sync + 'static,
    ) {
        let test = Procedure::variadic(source, move |env, values| Ok(holds(env, values)?.into()));
        let test = match compared.and_then(Compared::comparison) {
            Some(comparison) => comparison.into_procedure(Some(test)),
            None => test,
        };
        self.conditions.push(condition(test, variables));
    }
}
