//! Tests that only compare values for equality. The matcher works them out in place, with no call.

use std::sync::Arc;

use o3_kernel::{Code, Env, Procedure, Result, Symbol, Value, with_stack};

/// What is compared.
pub enum Operand {
    /// The test's argument at this position.
    Argument(usize),
    /// This value.
    Constant(Value),
}

/// A test of equalities.
pub enum Comparison {
    /// The two are equal, or with false, they differ.
    Equal(bool, [Operand; 2]),
    /// All of these hold.
    All(Vec<Comparison>),
    /// One of these holds.
    Any(Vec<Comparison>),
}

pub(crate) struct Comparing(pub(crate) Symbol, pub(crate) Comparison);

impl Comparison {
    /// The test as a procedure, for a condition.
    pub fn into_procedure(self) -> Procedure {
        Procedure::closure(Arc::new(Comparing("test".into(), self)), Box::default())
    }

    #[inline]
    pub(crate) fn holds<'a>(&'a self, argument: &impl Fn(usize) -> Option<&'a Value>) -> bool {
        let value = |operand: &'a Operand| match operand {
            Operand::Argument(position) => argument(*position),
            Operand::Constant(value) => Some(value),
        };
        let part = |part: &'a Self| match part {
            Self::Equal(wanted, [a, b]) => (value(a) == value(b)) == *wanted,
            nested => with_stack(|| nested.holds(argument)),
        };
        match self {
            Self::Equal(..) => part(self),
            Self::All(parts) => parts.iter().all(part),
            Self::Any(parts) => parts.iter().any(part),
        }
    }
}

impl Code for Comparing {
    fn name(&self) -> &Symbol {
        &self.0
    }

    fn call(&self, _: &mut Env, _: &Procedure, arguments: &[Value]) -> Result<Value> {
        Ok(self.1.holds(&|position| arguments.get(position)).into())
    }
}
