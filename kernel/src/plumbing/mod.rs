//! What O3's own crates need of the kernel, and what is no part of its API. All of it may change in any release.
//!
//! The modules here add methods to [`Env`](crate::Env). Other hidden methods stay beside the private fields that
//! they use, marked `#[doc(hidden)]`.

mod bindings;
pub(crate) mod heritage;
pub(crate) mod hold;
pub(crate) mod reader;
pub(crate) mod reclaim;
pub(crate) mod row;
pub(crate) mod tracking;
pub(crate) mod undo;

// Recursion that is as deep as its input, and work that counts against the limits.
pub use crate::env::with_stack;
pub use crate::limit::Work;

// Following the change log, with a state in each world. `Subscription` is the public form of this.
pub use self::heritage::Frozen;
pub use self::reader::{Change, News};

// What a world has changed in an object, and the collections that a new one joins.
pub use crate::object::{Base, Collections};

// A record's slots side by side.
pub use self::row::{Layout, Row};

pub use crate::storage::hash_slot;
// The names that a compiler has in scope.
pub use self::bindings::Bindings;
// What a computation has read.
pub use self::tracking::{Read, Reads};

// The variables that closures share, and reclaiming them.
pub use self::reclaim::Region;
pub use crate::variable::Cell;

// A `Vec` or a `None` where one value is wanted.
pub use crate::warning::Slip;
