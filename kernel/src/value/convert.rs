//! Conversions between values and Rust types.

use super::{Foreign, Pair, Text, Value, Values};
use crate::{Error, LanguageId, ObjectId, Procedure, Result, Symbol, WorldId};

/// A Rust type that some values convert to.
pub trait FromValue: Sized {
    /// Converts `value`, or gives [`ErrorKind::WrongType`](crate::ErrorKind::WrongType).
    fn from_value(value: &Value) -> Result<Self>;
}

macro_rules! variants {
    ($($variant:ident($type:ty) $expected:literal),* $(,)?) => {$(
        impl From<$type> for Value {
            #[inline]
            fn from(inner: $type) -> Self {
                Self::$variant(inner)
            }
        }

        impl FromValue for $type {
            #[inline]
            fn from_value(value: &Value) -> Result<Self> {
                match value {
                    Value::$variant(inner) => Ok(Clone::clone(inner)),
                    other => Err(Error::wrong_type($expected, other)),
                }
            }
        }
    )*};
}

variants! {
    Bool(bool) "a boolean",
    Int(i64) "an integer",
    Symbol(Symbol) "a symbol",
    Object(ObjectId) "an object",
    World(WorldId) "a world",
    Language(LanguageId) "a language object",
    Text(Text) "a string",
    Pair(Pair) "a pair",
    Procedure(Procedure) "a procedure",
    Foreign(Foreign) "a foreign value",
}

macro_rules! narrow_integers {
    ($($type:ty: $expected:literal),*) => {$(
        impl FromValue for $type {
            fn from_value(value: &Value) -> Result<Self> {
                Self::try_from(value.to::<i64>()?).map_err(|_| Error::wrong_type($expected, value))
            }
        }
    )*};
}

narrow_integers! {
    i8: "an integer of 8 bits",
    i16: "an integer of 16 bits",
    u8: "an integer from 0 to 255",
    u16: "an integer from 0 to 65535",
    isize: "an integer",
    i32: "an integer of 32 bits",
    u32: "an integer from 0 to 4294967295",
    u64: "an integer that is not negative",
    usize: "an integer that is not negative"
}

macro_rules! widened {
    ($($type:ty => $variant:ident),*) => {$(
        impl From<$type> for Value {
            fn from(number: $type) -> Self {
                Self::$variant(number.into())
            }
        }
    )*};
}

widened!(i8 => Int, i16 => Int, i32 => Int, u8 => Int, u16 => Int, u32 => Int, f32 => Float);

impl From<u64> for Value {
    /// A number too large for an integer becomes the nearest float.
    fn from(number: u64) -> Self {
        i64::try_from(number).map_or(Self::Float(number as f64), Self::Int)
    }
}

impl FromValue for f32 {
    fn from_value(value: &Value) -> Result<Self> {
        value.to::<f64>().map(|number| number as Self)
    }
}

impl From<usize> for Value {
    /// A number too large for an integer becomes the nearest float.
    fn from(number: usize) -> Self {
        (number as u64).into()
    }
}

impl From<f64> for Value {
    #[inline]
    fn from(number: f64) -> Self {
        Self::Float(number)
    }
}

impl FromValue for f64 {
    #[inline]
    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Float(number) => Ok(*number),
            Value::Int(number) => Ok(*number as f64),
            other => Err(Error::wrong_type("a number", other)),
        }
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl From<&String> for Value {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

impl FromValue for String {
    /// A symbol gives its spelling.
    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Symbol(symbol) => Ok(symbol.as_str().to_owned()),
            other => Ok(other.to::<Text>()?.to_string()),
        }
    }
}

impl From<()> for Value {
    fn from((): ()) -> Self {
        Self::Void
    }
}

impl From<&Value> for Value {
    #[inline]
    fn from(value: &Value) -> Self {
        value.clone()
    }
}

impl FromValue for Value {
    #[inline]
    fn from_value(value: &Value) -> Result<Self> {
        Ok(value.clone())
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    /// What is absent is `false`.
    fn from(option: Option<T>) -> Self {
        option.map_or(Self::Bool(false), Into::into)
    }
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: &Value) -> Result<Self> {
        value.is_true().then(|| value.to()).transpose()
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Self::list(items)
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: &Value) -> Result<Self> {
        if !value.is_list() {
            return Err(Error::wrong_type("a list", value));
        }
        value.items().map(T::from_value).collect()
    }
}

impl FromValue for Values {
    fn from_value(value: &Value) -> Result<Self> {
        Ok(value.to::<Vec<Value>>()?.into_iter().collect())
    }
}
