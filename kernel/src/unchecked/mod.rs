//! All the `unsafe` code of the library: four things that the matcher, the machine and the compilers do at every step, and
//! that the compiler makes slow when they are written safely, and a slice that grows in place while it is shared.
//! `docs/performance.md` says what they gain.
//!
//! Each has a safe interface, and its file gives the whole argument for that.

#![expect(unsafe_code, reason = "see above")]

pub(crate) mod copy;
mod flat;
mod held;
mod short;
mod slice;

pub(crate) use flat::Flat;
pub(crate) use held::Held;
pub(crate) use short::Short;
pub(crate) use slice::Slice;
