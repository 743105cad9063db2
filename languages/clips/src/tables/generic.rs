//! Generic functions and their methods.

use o3_kernel::Procedure;
use std::sync::Arc;
use crate::tables::class::Class;
use std::cmp::Ordering;
use crate::reading::value::Arguments;
use crate::error::Arity;
use crate::tables::registry::Name;
#[derive(Clone, Default)]
pub(crate) struct Generic {
    /// The most specific first.
    pub(crate) methods: Vec<Method>,
}

#[derive(Clone)]
pub(crate) struct Method {
    pub(crate) arity: Arity,
    /// One for each parameter. That of a wildcard is for each argument that it takes.
    pub(crate) restrictions: Vec<Restriction>,
    pub(crate) body: Procedure,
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
    pub(crate) arguments: Arguments,
}

o3_kernel::portable! { struct Generic { methods } }

o3_kernel::portable! { struct Method { arity, restrictions, body } }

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
