//! The arguments of a built-in function.

use std::ops::Deref;

use o3_kernel::{Env, Error, Result, Symbol, Value};

use crate::error::ClipsError;
use crate::reading::literal;
use crate::reading::value::{is_multifield, lexeme, spelling};
use crate::runtime::host::warn;

/// Their number has been checked.
#[derive(Clone, Copy)]
pub(super) struct Arguments<'a> {
    pub(super) function: &'static str,
    values: &'a [Value],
}

impl<'a> Arguments<'a> {
    pub(super) fn new(function: &'static str, values: &'a [Value]) -> Self {
        Self { function, values }
    }

    #[cold]
    pub(super) fn wrong(self, index: usize, expected: &'static str) -> Error {
        let found = match &self.values[index] {
            Value::Void => "no value".to_owned(),
            Value::Object(_) => "an address".to_owned(),
            value if is_multifield(value) => "a multifield".to_owned(),
            value => literal::literal(value).chars().take(60).collect(),
        };
        let (function, position) = (self.function.trim_start_matches('%'), index + 1);
        ClipsError::Argument {
            function,
            position,
            expected,
            found,
        }
        .into()
    }

    #[cold]
    pub(super) fn domain(self, reason: &'static str) -> Error {
        let function = self.function;
        ClipsError::Domain { function, reason }.into()
    }

    #[inline]
    pub(super) fn integer(self, index: usize) -> Result<i64> {
        match self.values[index] {
            Value::Int(number) => Ok(number),
            _ => Err(self.wrong(index, "an integer")),
        }
    }

    #[inline]
    pub(super) fn float(self, index: usize) -> Result<f64> {
        match self.values[index] {
            Value::Int(number) => Ok(number as f64),
            Value::Float(number) => Ok(number),
            _ => Err(self.wrong(index, "a number")),
        }
    }

    /// A number without its fraction. As on x86, one that does not fit becomes the least integer.
    #[inline]
    pub(super) fn truncated(self, index: usize) -> Result<i64> {
        match self.values[index] {
            Value::Int(number) => Ok(number),
            _ => self.float(index).map(truncate),
        }
    }

    pub(super) fn lexeme(self, index: usize) -> Result<&'a str> {
        lexeme(&self.values[index]).ok_or_else(|| self.wrong(index, "a symbol or a string"))
    }

    pub(super) fn word(self, index: usize) -> Result<&'a str> {
        spelling(&self.values[index]).ok_or_else(|| self.wrong(index, "a symbol"))
    }

    #[inline]
    pub(super) fn symbol(self, index: usize) -> Result<Symbol> {
        match &self.values[index] {
            Value::Symbol(symbol) => Ok(symbol.clone()),
            _ => self.word(index).map(Symbol::new),
        }
    }

    #[inline]
    pub(super) fn multifield(self, index: usize) -> Result<&'a Value> {
        let value = &self.values[index];
        if is_multifield(value) {
            Ok(value)
        } else {
            Err(self.wrong(index, "a multifield"))
        }
    }

    pub(super) fn fields(self, index: usize) -> Result<Vec<Value>> {
        Ok(self.multifield(index)?.items().cloned().collect())
    }

    /// Whether there is an argument at `index`. It is to be the word `inherit`, and any other is warned of.
    pub(super) fn inherits(self, env: &mut Env, index: usize) -> bool {
        if self
            .get(index)
            .is_some_and(|word| spelling(word) != Some("inherit"))
        {
            warn(env, self.wrong(index, "the word inherit"));
        }
        index < self.len()
    }

    /// What `read` makes of an argument that may be left out.
    pub(super) fn optional<T>(
        self,
        index: usize,
        read: fn(Self, usize) -> Result<T>,
    ) -> Result<Option<T>> {
        (index < self.values.len())
            .then(|| read(self, index))
            .transpose()
    }
}

pub(super) fn truncate(number: f64) -> i64 {
    if number.abs() < -(i64::MIN as f64) {
        number as i64
    } else {
        i64::MIN
    }
}

impl Deref for Arguments<'_> {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        self.values
    }
}
