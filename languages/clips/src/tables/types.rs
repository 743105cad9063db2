//! The types of values.

use crate::tables::program::Program;
use o3_kernel::Env;
use o3_kernel::Value;
use crate::reading::value::instance_name;
/// What a slot for a fact address holds until it is given one.
pub(crate) const DUMMY_FACT: &str = "<Dummy Fact>";

pub(crate) const DUMMY_INSTANCE: &str = "<Dummy Instance>";

/// In the order in which CLIPS lists them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Type {
    Float,
    Integer,
    Symbol,
    String,
    Multifield,
    ExternalAddress,
    FactAddress,
    InstanceAddress,
    InstanceName,
    Void,
}

impl Type {
    pub(crate) const NAMED: [(&str, Self); 9] = [
        ("FLOAT", Self::Float),
        ("INTEGER", Self::Integer),
        ("SYMBOL", Self::Symbol),
        ("STRING", Self::String),
        ("MULTIFIELD", Self::Multifield),
        ("EXTERNAL-ADDRESS", Self::ExternalAddress),
        ("FACT-ADDRESS", Self::FactAddress),
        ("INSTANCE-ADDRESS", Self::InstanceAddress),
        ("INSTANCE-NAME", Self::InstanceName),
    ];

    /// Whatever CLIPS has no type for is an external address.
    pub(crate) fn of(env: &Env, value: &Value) -> Self {
        match value {
            Value::Int(_) => Self::Integer,
            Value::Float(_) => Self::Float,
            Value::Text(_) => Self::String,
            Value::Void => Self::Void,
            Value::Empty | Value::Pair(_) => Self::Multifield,
            Value::Symbol(name) if name == DUMMY_FACT => Self::FactAddress,
            Value::Symbol(name) if name == DUMMY_INSTANCE => Self::InstanceAddress,
            Value::Symbol(_) if instance_name(value).is_some() => Self::InstanceName,
            Value::Symbol(_) | Value::Bool(_) => Self::Symbol,
            Value::Object(object) if Program::is_instance(env, *object) => Self::InstanceAddress,
            Value::Object(_) => Self::FactAddress,
            _ => Self::ExternalAddress,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        Self::NAMED
            .get(self as usize)
            .map_or("VOID", |(name, _)| name)
    }
}
