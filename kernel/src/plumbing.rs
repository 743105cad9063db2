//! The types that O3's own crates need of the kernel, and that are no part of its API. They may change in any release,
//! and so may the methods that are marked `#[doc(hidden)]`.

// Recursion that is as deep as its input, and work that counts against the limits.
pub use crate::env::with_stack;
pub use crate::limit::Work;

// Following the change log, with a state in each world. `Subscription` is the public form of this.
pub use crate::heritage::Frozen;
pub use crate::reader::{Change, News};

// What a world has changed in an object, and the collections that a new one joins.
pub use crate::object::{Base, Collections};

// A record's slots side by side.
pub use crate::row::{Layout, Row};

// What a computation has read.
pub use crate::tracking::{Read, Reads};

// The variables that closures share, and reclaiming them.
pub use crate::reclaim::Region;
pub use crate::variable::Cell;
