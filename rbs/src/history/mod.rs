//! How facts came about. Each fact knows the rule that last made or changed it. While history is kept, or anything
//! is assumed, it also has a record of that firing.

pub(crate) mod rehoming;

use std::sync::Arc;

use o3_kernel::{Contents, ObjectId, Symbol, Value, WorldId};
use o3_worlds::Belief;

/// Who has given a fact its present contents.
#[derive(Clone, Default)]
pub(crate) enum Maker {
    #[default]
    Outside,
    Rule(ObjectId),
    Recorded(Arc<Record>),
}

/// A firing, or a match that supports a conclusion.
pub(crate) struct Record {
    pub(crate) rule: ObjectId,
    pub(crate) name: Symbol,
    pub(crate) world: WorldId,
    pub(crate) reason: Option<String>,
    pub(crate) provisos: Vec<Proviso>,
    pub(crate) premises: Vec<Premise>,
    /// What the firing justifies its results by, if anything has been assumed.
    pub(crate) grounds: Option<Arc<[Belief]>>,
}

/// A fact as it was at some moment.
#[derive(Clone)]
pub(crate) struct Premise {
    pub(crate) object: ObjectId,
    pub(crate) contents: Contents,
    pub(crate) maker: Maker,
    /// The root if it has the fact just so, and else the world that the fact was made or last seen changed in.
    pub(crate) world: WorldId,
}

impl Drop for Record {
    /// A history may be millions of firings deep.
    fn drop(&mut self) {
        let mut pending = std::mem::take(&mut self.premises);
        while let Some(premise) = pending.pop() {
            if let Maker::Recorded(record) = premise.maker
                && let Some(mut record) = Arc::into_inner(record)
            {
                pending.append(&mut record.premises);
            }
        }
    }
}

impl PartialEq for Maker {
    fn eq(&self, other: &Self) -> bool {
        self.rule() == other.rule()
            && self.record().map(Arc::as_ptr) == other.record().map(Arc::as_ptr)
    }
}

impl Maker {
    pub(crate) fn record(&self) -> Option<&Arc<Record>> {
        match self {
            Self::Recorded(record) => Some(record),
            _ => None,
        }
    }

    pub(crate) fn rule(&self) -> Option<ObjectId> {
        match self {
            Self::Outside => None,
            Self::Rule(rule) => Some(*rule),
            Self::Recorded(record) => Some(record.rule),
        }
    }

    pub(crate) fn grounds(&self) -> Option<&Arc<[Belief]>> {
        self.record()?.grounds.as_ref()
    }
}

/// A condition, with the values that earlier conditions have given its variables.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proviso {
    /// The condition as it is written.
    pub condition: String,
    /// The variables that it mentions, with their question marks.
    pub bindings: Vec<(Symbol, Value)>,
}
