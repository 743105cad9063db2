//! The copy-on-write containers that hold all mutable state.
//!
//! Cloning any of them takes constant time, and a clone pays only for what it then writes. So a
//! struct made of them forks by `#[derive(Clone)]`. All are built on one structure, [`Table`].

mod arena;
mod layers;
mod map;
mod slab;
mod stack;
mod table;

pub(crate) use arena::{Arena, Key};
pub use map::Map;
#[doc(hidden)]
pub use slab::Slab;
pub(crate) use stack::Stack;
pub use table::Table;

/// Adds a word to a hash, where that is done too often for [`HASHER`].
#[doc(hidden)]
#[inline(always)]
pub fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word ^ 0x2d35_8dcc_aa6c_78a5) * 0x8bb8_4b93_962e_acc9;
    product as u64 ^ (product >> 64) as u64
}

/// The hasher of every index. Its seeds are fixed so that a run can be repeated exactly.
#[doc(hidden)]
pub const HASHER: ahash::RandomState = ahash::RandomState::with_seeds(
    0x243f_6a88_85a3_08d3,
    0x1319_8a2e_0370_7344,
    0xa409_3822_299f_31d0,
    0x082e_fa98_ec4e_6c89,
);
