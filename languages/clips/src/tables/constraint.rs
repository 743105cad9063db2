//! The declaration of a slot, as templates and classes share it: its constraints and its default.

use o3_kernel::{Procedure, Symbol, Value, Values};

use super::types::Type;

#[derive(Clone, Default)]
pub(crate) struct Constraint {
    /// Empty for any.
    pub(crate) types: Vec<Type>,
    /// The types of which only `values` are allowed.
    pub(crate) restricted: Vec<Type>,
    pub(crate) values: Vec<Value>,
    pub(crate) classes: Vec<Value>,
    pub(crate) range: [Option<Value>; 2],
    pub(crate) cardinality: [Option<Value>; 2],
}

#[derive(Clone)]
pub(crate) enum Initial {
    /// It must be given.
    Required,
    Static(Values),
    Dynamic(Procedure),
}

#[derive(Clone)]
pub(crate) struct Slot {
    pub(crate) name: Symbol,
    pub(crate) is_multi: bool,
    pub(crate) constraint: Constraint,
    pub(crate) initial: Initial,
}

impl Constraint {
    pub(crate) fn allows(&self, kind: Type) -> bool {
        self.types.is_empty() || self.types.contains(&kind)
    }
}
