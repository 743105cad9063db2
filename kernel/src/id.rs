//! The ids by which everything in an environment is addressed.
//!
//! An id is an index with a generation, so one that outlives its entity gives a typed error and
//! never names a successor. It holds in the environment that gave it out and in later forks of that.

use std::fmt;

use crate::store::Key;

macro_rules! id {
    ($(#[$doc:meta])* $name:ident, $noun:literal) => {
        $(#[$doc])*
        ///
        /// Ids order by the age of what they name.
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub(crate) Key);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "#<{} {}>", $noun, self.0.serial)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }
    };
}

id!(
    /// An object. It keeps this identity in every world that sees it.
    ObjectId,
    "object"
);
id!(
    /// A world.
    WorldId,
    "world"
);
id!(
    /// A language object.
    LanguageId,
    "language"
);
id!(
    /// A variable of the environment, the same in all its worlds.
    VariableId,
    "variable"
);

impl ObjectId {
    /// A small number that no other live object has, for indexing a [`Table`](crate::store::Table).
    #[doc(hidden)]
    #[inline]
    pub fn index(self) -> u32 {
        self.0.index
    }

    /// Counts up as objects are made.
    #[doc(hidden)]
    #[inline]
    pub fn serial(self) -> u32 {
        self.0.serial
    }
}

impl WorldId {
    /// The world that every environment starts in, and that all others descend from.
    pub const ROOT: Self = Self(Key {
        serial: 0,
        index: 0,
    });
}

impl LanguageId {
    /// The standard language object, from which all others derive.
    pub const STANDARD: Self = Self(Key {
        serial: 0,
        index: 0,
    });
}
