//! The copy-on-write containers that hold all mutable state.
//!
//! Cloning any of them takes constant time, and a clone pays only for what it then writes. So a
//! struct made of them forks by `#[derive(Clone)]`. All are built on one structure, [`Table`].

mod arena;
mod layers;
mod map;
mod patch;
mod slab;
mod stack;
mod table;

pub(crate) use arena::{Arena, Key};
#[doc(hidden)]
pub use map::ByHash;
pub use map::Map;
#[doc(hidden)]
pub use slab::Slab;
pub(crate) use stack::Stack;
pub use table::Table;

/// Adds a word to a hash, where that is done too often for [`HASHER`].
#[doc(hidden)]
#[inline]
pub fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word ^ 0x2d35_8dcc_aa6c_78a5) * 0x8bb8_4b93_962e_acc9;
    product as u64 ^ (product >> 64) as u64
}

/// Hashes the keys of the containers, which are mostly a word or two.
#[derive(Default)]
struct Mixer(u64);

impl std::hash::Hasher for Mixer {
    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        self.write_u64(HASHER.hash_one(bytes));
    }

    #[inline]
    fn write_u8(&mut self, word: u8) {
        self.write_u64(word.into());
    }

    #[inline]
    fn write_u32(&mut self, word: u32) {
        self.write_u64(word.into());
    }

    #[inline]
    fn write_usize(&mut self, word: usize) {
        self.write_u64(word as u64);
    }

    #[inline]
    fn write_u64(&mut self, word: u64) {
        self.0 = mix(self.0, word);
    }
}

/// The hasher of all other indexes. Its seeds are fixed so that a run can be repeated exactly.
#[doc(hidden)]
pub const HASHER: ahash::RandomState = ahash::RandomState::with_seeds(
    0x243f_6a88_85a3_08d3,
    0x1319_8a2e_0370_7344,
    0xa409_3822_299f_31d0,
    0x082e_fa98_ec4e_6c89,
);
