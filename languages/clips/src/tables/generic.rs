//! Generic functions and their methods.

use std::cmp::Ordering;
use std::sync::Arc;

use o3_kernel::{Procedure, Text};

use super::builtin;
use super::class::Class;
use super::registry::Name;
use crate::error::Arity;
use crate::reading::value::Arguments;

#[derive(Clone, Default)]
pub(crate) struct Generic {
    /// The most specific first.
    pub(crate) methods: Vec<Method>,
    /// The highest number that a method has had.
    pub(crate) last_number: i64,
}

#[derive(Clone)]
pub(crate) struct Method {
    pub(crate) arity: Arity,
    /// One for each parameter. That of a wildcard is for each argument that it takes.
    pub(crate) restrictions: Vec<Restriction>,
    pub(crate) body: Procedure,
    pub(crate) number: i64,
    /// As it was written.
    pub(crate) source: Option<Text>,
}

#[derive(Clone, Default)]
pub(crate) struct Restriction {
    pub(crate) classes: Vec<Arc<Class>>,
    /// With its text. It takes the argument at hand, and then all the method's.
    pub(crate) query: Option<(Procedure, String)>,
}

/// A method that is running.
#[derive(Clone)]
pub(crate) struct Dispatch {
    pub(crate) name: Name,
    pub(crate) generic: Arc<Generic>,
    pub(crate) position: usize,
    pub(crate) is_traced: bool,
    pub(crate) arguments: Arguments,
}

o3_kernel::portable! { struct Generic { methods } since 4 { last_number } }

o3_kernel::portable! { struct Method { arity, restrictions, body } since 4 { number, source } }

o3_kernel::portable! { struct Restriction { classes, query } }

impl Restriction {
    /// `Less` if it is the more specific, and `None` if they differ and neither is.
    fn compare(&self, other: &Self) -> Option<Ordering> {
        let (ours, theirs) = (&self.classes, &other.classes);
        let related = ours
            .iter()
            .zip(theirs)
            .filter(|(a, b)| a.name != b.name)
            .find_map(|(a, b)| {
                (a.is_a(&b.name).then_some(Ordering::Less))
                    .or(b.is_a(&a.name).then_some(Ordering::Greater))
            });
        let order = (ours.is_empty().cmp(&theirs.is_empty()))
            .then(related.unwrap_or(ours.len().cmp(&theirs.len())));
        if order.is_eq() && ours.iter().zip(theirs).any(|(a, b)| a.name != b.name) {
            return Some(Ordering::Greater);
        }
        let order = order.then(self.query.is_none().cmp(&other.query.is_none()));
        let text = |restriction: &Self| restriction.query.as_ref().map(|(_, text)| text.clone());
        (order.is_ne() || text(self) == text(other)).then_some(order)
    }
}

impl Method {
    /// Whether it is the built-in function that the generic one has the name of.
    pub(crate) fn is_system(&self) -> bool {
        builtin::find(self.body.name().as_str())
            .is_some_and(|builtin| builtin.procedure == self.body)
    }

    /// `3`, or `SYS1`.
    pub(crate) fn label(&self) -> String {
        format!(
            "{}{}",
            if self.is_system() { "SYS" } else { "" },
            self.number
        )
    }

    /// Its label and its restrictions, as listings show them.
    pub(crate) fn outline(&self) -> String {
        let parts = self.restrictions.iter().enumerate().map(
            |(position, Restriction { classes, query })| {
                let words = (position == self.arity.min).then_some("$?").into_iter();
                let words = words.chain(classes.iter().map(|class| class.name.local.as_str()));
                match Vec::from_iter(words.chain(query.as_ref().map(|_| "<qry>"))).join(" ") {
                    bare if bare == "$?" => bare,
                    words => format!("({words})"),
                }
            },
        );
        format!("{}  {}", self.label(), Vec::from_iter(parts).join(" "))
    }

    pub(crate) fn has_wildcard(&self) -> bool {
        self.arity.max > self.arity.min
    }

    /// `Less` if this one is to be tried first, and `Equal` if it takes the other's place.
    pub(crate) fn compare(&self, other: &Self) -> Ordering {
        let mut is_different = false;
        for (index, (ours, theirs)) in self
            .restrictions
            .iter()
            .zip(&other.restrictions)
            .enumerate()
        {
            if index == self.arity.min && !other.has_wildcard() {
                return Ordering::Greater;
            } else if index == other.arity.min && !self.has_wildcard() {
                return Ordering::Less;
            }
            match ours.compare(theirs) {
                Some(Ordering::Equal) => {}
                Some(order) => return order,
                None => is_different = true,
            }
        }
        match self.restrictions.len() == other.restrictions.len() {
            true if !is_different => Ordering::Equal,
            false if self.arity.min > other.arity.min || !self.has_wildcard() => Ordering::Less,
            _ => Ordering::Greater,
        }
    }
}
