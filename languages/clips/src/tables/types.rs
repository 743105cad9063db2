//! The types of values.

use o3_kernel::{Env, Value};

use super::program::Program;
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

/// A set of types.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Types(u16);

impl Types {
    /// The letters of CLIPS's restrictions, in the order of [`Type`].
    const LETTERS: &str = "dlysmefinv";

    /// No letter, or `*`, stands for any value.
    pub(crate) fn of_letters(letters: &str) -> Self {
        let bit = |letter| Self::LETTERS.bytes().position(|known| known == letter);
        match letters {
            // All but the last, which is for no value.
            "" | "*" => Self((1 << (Self::LETTERS.len() - 1)) - 1),
            _ => Self(
                letters
                    .bytes()
                    .filter_map(bit)
                    .fold(0, |all, bit| all | 1 << bit),
            ),
        }
    }

    /// No type stands for any value.
    pub(crate) fn of(types: &[Type]) -> Self {
        match types {
            [] => Self::of_letters("*"),
            _ => types.iter().copied().collect(),
        }
    }

    pub(crate) fn has(self, one: Type) -> bool {
        self.0 >> one as u16 & 1 == 1
    }

    /// Those that are in both, if there are any.
    pub(crate) fn meet(self, other: Self) -> Option<Self> {
        Some(Self(self.0 & other.0)).filter(|both| both.0 != 0)
    }
}

impl FromIterator<Type> for Types {
    fn from_iter<I: IntoIterator<Item = Type>>(types: I) -> Self {
        Self(types.into_iter().fold(0, |all, one| all | 1 << one as u16))
    }
}

impl std::fmt::Display for Types {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let names = Type::NAMED.iter().filter(|(_, one)| self.has(*one));
        match Vec::from_iter(names.map(|(name, _)| *name)).join(" or ") {
            none if none.is_empty() => f.write_str("no value"),
            names => f.write_str(&names),
        }
    }
}
