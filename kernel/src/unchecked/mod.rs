//! All the `unsafe` code of the workspace: three things that the matcher and the machine do at every step, and
//! that the compiler makes slow when they are written safely, and a slice that grows in place while it is shared.
//! `docs/performance.md` says what they gain.
//!
//! Each has a safe interface, and its file gives the whole argument for that.

#![expect(unsafe_code, reason = "see above")]

pub(crate) mod copy;
mod flat;
mod held;
mod slice;

pub(crate) use flat::Flat;
pub(crate) use held::Held;
pub(crate) use slice::Slice;
