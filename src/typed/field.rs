//! The types that a field of a fact may have.

use super::TypedError;
use crate::flavours::ValueType;
use crate::{Error, ObjectId, Result, Symbol, Value, Values};

/// A type that is one value of a slot.
///
/// Numbers, `bool`, `String`, [`Symbol`], [`Handle`](super::Handle), [`ObjectId`] and [`Value`] are atoms. Derive it for
/// a newtype, or for an enum without fields. A variant is the symbol of its name in lower case with hyphens, unless it has
/// `#[o3(name = "...")]`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be one value of a slot",
    note = "an enum or a newtype can, with `#[derive(o3::Atom)]`; refer to another fact by a `Handle`"
)]
pub trait Atom: Sized + 'static {
    #[doc(hidden)]
    const SORT: Sort = Sort::Any;

    /// Whether Rust compares two of it as the matcher compares their values.
    #[doc(hidden)]
    const IS_PLAIN: bool = false;

    /// Its value.
    fn encode(&self) -> Result<Value>;

    /// What a value stands for.
    fn decode(value: &Value) -> Result<Self>;
}

/// A type that is all the values of a slot: an [`Atom`], or an `Option` or `Vec` of one. `None` is a slot without a value.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a field of a fact or a variable of a rule",
    note = "those are numbers, `bool`, `String`, `Symbol`, `Handle`s and types with `#[derive(o3::Atom)]`, alone or in an `Option` or a `Vec`"
)]
pub trait Field: Sized + 'static {
    #[doc(hidden)]
    type Item: Atom;
    #[doc(hidden)]
    const COUNT: Count;

    #[doc(hidden)]
    fn to_values(&self) -> Result<Values>;
    #[doc(hidden)]
    fn from_values(values: &[Value]) -> Result<Self>;
}

/// How many values a field has.
#[derive(Clone, Copy, PartialEq)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Count {
    One,
    Optional,
    Many,
}

/// The type of the values of an [`Atom`].
#[derive(Clone, Copy, PartialEq)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Sort {
    Any,
    Boolean,
    Integer,
    Float,
    String,
    Symbol,
}

impl Sort {
    pub(super) fn value_type(self) -> Option<ValueType> {
        Some(match self {
            Self::Any => return None,
            Self::Boolean => ValueType::Boolean,
            Self::Integer => ValueType::Integer,
            Self::Float => ValueType::Float,
            Self::String => ValueType::String,
            Self::Symbol => ValueType::Symbol,
        })
    }
}

/// What can be summed.
#[diagnostic::on_unimplemented(message = "`{Self}` is no number, so it has no sum")]
pub trait Number: Atom {}

/// What the matcher puts in the same order as Rust does.
#[diagnostic::on_unimplemented(
    message = "`min` and `max` are for numbers and strings, and not for `{Self}`"
)]
pub trait Ordered: Atom {}

impl<T: Number> Ordered for T {}
impl Ordered for String {}

/// The spelling of a string or a symbol.
pub fn text_of(value: &Value) -> Option<&str> {
    match value {
        Value::Text(text) => Some(text),
        Value::Symbol(symbol) => Some(symbol.as_str()),
        _ => None,
    }
}

macro_rules! atoms {
    ($($sort:ident, $is_plain:literal: $($type:ty),*;)*) => {$($(
        impl Atom for $type {
            const SORT: Sort = Sort::$sort;
            const IS_PLAIN: bool = $is_plain;

            #[inline]
            fn encode(&self) -> Result<Value> {
                Ok(Value::from(*self))
            }

            #[inline]
            fn decode(value: &Value) -> Result<Self> {
                value.to()
            }
        }
    )*)*};
}

atoms! {
    Boolean, false: bool;
    Integer, true: i8, i16, i32, i64, u8, u16, u32;
    Float, true: f64;
    Float, false: f32;
    Any, false: ObjectId;
}

macro_rules! large_integers {
    ($($type:ty),*) => {$(
        impl Atom for $type {
            const SORT: Sort = Sort::Integer;
            const IS_PLAIN: bool = true;

            fn encode(&self) -> Result<Value> {
                let number = i64::try_from(*self).map_err(|_| TypedError::TooLarge(*self as u64))?;
                Ok(number.into())
            }

            fn decode(value: &Value) -> Result<Self> {
                value.to()
            }
        }
    )*};
}

large_integers!(u64, usize);

macro_rules! numbers {
    ($($type:ty),*) => { $(impl Number for $type {})* };
}

numbers!(i8, i16, i32, i64, u8, u16, u32, u64, usize, f32, f64);

impl Atom for String {
    const SORT: Sort = Sort::String;
    const IS_PLAIN: bool = true;

    fn encode(&self) -> Result<Value> {
        Ok(self.into())
    }

    fn decode(value: &Value) -> Result<Self> {
        value.to()
    }
}

impl Atom for Symbol {
    const SORT: Sort = Sort::Symbol;

    fn encode(&self) -> Result<Value> {
        Ok(self.clone().into())
    }

    fn decode(value: &Value) -> Result<Self> {
        match value {
            Value::Text(text) => Ok(Self::new(text)),
            other => other.to(),
        }
    }
}

impl Atom for Value {
    fn encode(&self) -> Result<Value> {
        Ok(self.clone())
    }

    fn decode(value: &Value) -> Result<Self> {
        Ok(value.clone())
    }
}

#[diagnostic::do_not_recommend]
impl<T: Atom> Field for T {
    type Item = T;
    const COUNT: Count = Count::One;

    #[inline]
    fn to_values(&self) -> Result<Values> {
        self.encode().map(Values::one)
    }

    #[inline]
    fn from_values(values: &[Value]) -> Result<Self> {
        match values {
            [only] => T::decode(only),
            _ => Err(Error::wrong_type("exactly one value", &Value::list(values))),
        }
    }
}

impl<T: Atom> Field for Option<T> {
    type Item = T;
    const COUNT: Count = Count::Optional;

    fn to_values(&self) -> Result<Values> {
        self.iter().map(T::encode).collect()
    }

    fn from_values(values: &[Value]) -> Result<Self> {
        (!values.is_empty())
            .then(|| T::from_values(values))
            .transpose()
    }
}

impl<T: Atom> Field for Vec<T> {
    type Item = T;
    const COUNT: Count = Count::Many;

    fn to_values(&self) -> Result<Values> {
        self.iter().map(T::encode).collect()
    }

    fn from_values(values: &[Value]) -> Result<Self> {
        values.iter().map(T::decode).collect()
    }
}

impl Count {
    /// The values of a field as the value of a variable: the one, or else the list of them.
    pub(super) fn packed(self, values: &Values) -> Value {
        match values.single() {
            Some(only) if self == Self::One => only.clone(),
            _ => values.to_list(),
        }
    }

    #[inline]
    pub(super) fn unpacked(self, variable: &Value) -> Values {
        match self {
            Self::One => Values::one(variable),
            _ => Values::of_list(variable),
        }
    }
}
