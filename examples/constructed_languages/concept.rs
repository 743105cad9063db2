//! Concepts, their normal form, and subsumption by comparing structure.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use o3::{ForeignValue, Symbol};

/// A description of a set of things. The symbols after a number or before a concept are roles.
#[derive(Clone, Debug)]
pub(crate) enum Concept {
    /// A quality that is not defined any further.
    Primitive(Symbol),
    /// A concept of the terminology.
    Named(Symbol),
    And(Vec<Concept>),
    All(Symbol, Box<Concept>),
    AtLeast(u32, Symbol),
    AtMost(u32, Symbol),
}

/// A concept with all that it says about each role in one place. The default describes everything.
#[derive(Clone, Default)]
pub(crate) struct Normal {
    is_empty: bool,
    primitives: BTreeSet<Symbol>,
    roles: BTreeMap<Symbol, Restriction>,
}

#[derive(Clone)]
struct Restriction {
    least: u32,
    most: u32,
    fillers: Normal,
}

impl Default for Restriction {
    fn default() -> Self {
        Self {
            least: 0,
            most: u32::MAX,
            fillers: Normal::default(),
        }
    }
}

impl Concept {
    pub(crate) fn named(name: &str) -> Self {
        Self::Named(name.into())
    }

    pub(crate) fn normal(
        &self,
        look_up: &mut impl FnMut(&Symbol) -> o3::Result<Normal>,
    ) -> o3::Result<Normal> {
        let mut normal = Normal::default();
        let free = Restriction::default();
        match self {
            Self::Primitive(name) => drop(normal.primitives.insert(name.clone())),
            Self::Named(name) => normal = look_up(name)?,
            Self::And(parts) => parts
                .iter()
                .try_for_each(|part| part.normal(look_up).map(|part| normal.conjoin(part)))?,
            Self::All(role, fillers) => normal.restrict(
                role,
                Restriction {
                    fillers: fillers.normal(look_up)?,
                    ..free
                },
            ),
            Self::AtLeast(least, role) => normal.restrict(
                role,
                Restriction {
                    least: *least,
                    ..free
                },
            ),
            Self::AtMost(most, role) => normal.restrict(
                role,
                Restriction {
                    most: *most,
                    ..free
                },
            ),
        }
        Ok(normal)
    }
}

impl Normal {
    fn conjoin(&mut self, other: Self) {
        self.is_empty |= other.is_empty;
        self.primitives.extend(other.primitives);
        other
            .roles
            .into_iter()
            .for_each(|(role, restriction)| self.restrict(&role, restriction));
    }

    fn restrict(&mut self, role: &Symbol, other: Restriction) {
        let held = self.roles.entry(role.clone()).or_default();
        held.fillers.conjoin(other.fillers);
        held.least = held.least.max(other.least);
        // Fillers that cannot exist and no fillers at all are the same thing.
        held.most = if held.fillers.is_empty {
            0
        } else {
            held.most.min(other.most)
        };
        held.fillers.is_empty = held.most == 0;
        self.is_empty |= held.least > held.most;
    }

    /// Whether everything that `other` describes, this describes too.
    pub(crate) fn subsumes(&self, other: &Self) -> bool {
        let free = Restriction::default();
        let allows = |(role, ours): (&Symbol, &Restriction)| {
            let theirs = other.roles.get(role).unwrap_or(&free);
            ours.least <= theirs.least
                && ours.most >= theirs.most
                && ours.fillers.subsumes(&theirs.fillers)
        };
        other.is_empty
            || !self.is_empty
                && self.primitives.is_subset(&other.primitives)
                && self.roles.iter().all(allows)
    }
}

impl ForeignValue for Normal {
    fn describe(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("concept")
    }
}
