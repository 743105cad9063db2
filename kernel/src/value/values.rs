//! The values of one slot.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::{Deref, Range};

use triomphe::{Arc, ThinArc};

use super::run::{LONG, Run, digest};
use super::{FromValue, Value};
use crate::{Context, Error, Result, Symbol};

/// The values of a slot, in order. It reads as a slice; a single value needs no allocation.
///
/// ```
/// # use o3_kernel::{Value, Values};
/// let sizes: Values = [4, 7].into_iter().collect();
/// assert_eq!(sizes[1], Value::from(7));
/// assert_eq!(Values::one("tall").len(), 1);
/// ```
#[derive(Default)]
pub struct Values(Repr);

#[derive(Clone, Default)]
enum Repr {
    #[default]
    None,
    One(Value),
    /// Two or more, given at once, take one allocation.
    Fixed(ThinArc<(), Value>),
    Many(Arc<Vec<Value>>),
    /// Shared with the lists that are made of them.
    Run(Arc<Run>),
}

impl Values {
    /// No values.
    pub const fn new() -> Self {
        Self(Repr::None)
    }

    /// Just `value`.
    #[inline]
    pub fn one(value: impl Into<Value>) -> Self {
        Self(Repr::One(value.into()))
    }

    /// Copies of some values, whose number is known.
    #[doc(hidden)]
    #[inline]
    pub fn copied<'a>(mut values: impl ExactSizeIterator<Item = &'a Value>) -> Self {
        match values.len() {
            0 | 1 => values.next().map_or(Self::new(), Self::one),
            LONG.. => Self::of_several(values.cloned().collect()),
            _ => Self(Repr::Fixed(ThinArc::from_header_and_iter(
                (),
                values.cloned(),
            ))),
        }
    }

    /// The elements of a list.
    #[doc(hidden)]
    pub fn of_list(list: &Value) -> Self {
        match list.run() {
            Some(run) => Self(Repr::Run(Arc::new(run.for_slot()))),
            None => list.items().collect(),
        }
    }

    fn of_several(values: Vec<Value>) -> Self {
        Self(match Run::new(values) {
            Ok(run) => Repr::Run(Arc::new(run.for_slot())),
            Err(values) => Repr::Many(Arc::new(values)),
        })
    }

    /// The list of the values in `range`, if there are those.
    #[doc(hidden)]
    pub fn sublist(&self, range: Range<usize>) -> Option<Value> {
        let values = self.get(range.clone())?;
        Some(match &self.0 {
            Repr::Run(run) => run.list(range),
            _ => Value::list_of(values),
        })
    }

    /// A hash of the values. That of a long run is known already.
    pub(crate) fn digest(&self) -> u64 {
        match &self.0 {
            Repr::Run(run) => run.digest(),
            _ => digest(0, self),
        }
    }

    /// See [`Value::discard`].
    #[doc(hidden)]
    #[inline(always)]
    pub fn discard(self) {
        if self.is_empty() || self.single().is_some_and(Value::is_inert) {
            std::mem::forget(self);
        }
    }

    /// Puts other values in their place, and [discards](Self::discard) these.
    #[doc(hidden)]
    #[inline]
    pub fn overwrite(&mut self, values: Self) {
        std::mem::replace(self, values).discard();
    }

    /// The value, if there is exactly one.
    #[inline]
    pub fn single(&self) -> Option<&Value> {
        match &self.0 {
            Repr::One(value) => Some(value),
            _ => None,
        }
    }

    /// The one value among the `values` of `slot`, converted, or an error that names the slot.
    #[doc(hidden)]
    #[inline]
    pub fn only<T: FromValue>(values: Option<&Self>, slot: &Symbol) -> Result<T> {
        let only = match values.and_then(Self::single) {
            Some(value) => value.to(),
            None => Err(Error::wrong_type(
                "exactly one value",
                &values.map(Self::to_list).into(),
            )),
        };
        only.map_err(|error| error.within(Context::Slot(slot.clone())))
    }

    /// Whether there is no value.
    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self.0, Repr::None)
    }

    #[inline(never)]
    fn clone_several(&self) -> Self {
        Self(self.0.clone())
    }

    /// Adds a value at the end.
    pub fn push(&mut self, value: Value) {
        self.0 = match std::mem::take(&mut self.0) {
            Repr::None => Repr::One(value),
            Repr::One(first) => Repr::Many(Arc::new(vec![first, value])),
            Repr::Fixed(values) => Repr::Many(Arc::new([&values.slice, &[value][..]].concat())),
            Repr::Run(values) => Repr::Many(Arc::new([&values[..], &[value][..]].concat())),
            Repr::Many(mut values) => {
                Arc::make_mut(&mut values).push(value);
                Repr::Many(values)
            }
        };
    }

    /// The values as a list.
    pub fn to_list(&self) -> Value {
        self.sublist(0..self.len()).unwrap_or(Value::Empty)
    }
}

impl Clone for Values {
    #[inline]
    fn clone(&self) -> Self {
        match self.single() {
            Some(value) => Self(Repr::One(value.clone())),
            None => self.clone_several(),
        }
    }
}

impl Deref for Values {
    type Target = [Value];

    #[inline(always)]
    fn deref(&self) -> &[Value] {
        if let Repr::One(value) = &self.0 {
            return std::slice::from_ref(value);
        }
        match &self.0 {
            Repr::Fixed(values) => &values.slice,
            Repr::Many(values) => values,
            Repr::Run(values) => values,
            _ => &[],
        }
    }
}

impl<T: Into<Value>> FromIterator<T> for Values {
    #[inline]
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut values = values.into_iter().map(Into::into);
        let Some(first) = values.next() else {
            return Self::new();
        };
        let Some(second) = values.next() else {
            return Self::one(first);
        };
        let mut all = Vec::with_capacity(2 + values.size_hint().0);
        all.extend([first, second]);
        values.for_each(|value| all.push(value));
        Self::of_several(all)
    }
}

impl PartialEq for Values {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        match (self.single(), other.single()) {
            (Some(ours), Some(theirs)) => ours == theirs,
            _ => std::ptr::eq(&**self, &**other) || **self == **other,
        }
    }
}

impl Eq for Values {}

impl Hash for Values {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.iter().for_each(|value| value.hash(state));
    }
}

impl fmt::Debug for Values {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.to_list(), f)
    }
}
