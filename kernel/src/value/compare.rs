//! Equality and hashing of values.

use std::collections::HashSet;
use std::hash::{Hash, Hasher};

use smallvec::{SmallVec, smallvec};

use super::{Pair, Value};
use crate::store::HASHER;

/// A hash looks at no more cells than this, which bounds its cost on huge or shared structure.
const HASHED_CELLS: usize = 1024;

/// After this many cells a comparison remembers where it has been, since shared structure can make a
/// small value exponentially long.
const CELLS_BEFORE_REMEMBERING: usize = 1 << 16;

/// Keeps `0.0` and `false` from hashing as `0` does.
const UNLIKE_INTEGERS: u64 = 0x9e37_79b9_7f4a_7c15;

impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        if let (Self::Int(a), Self::Int(b)) = (self, other) {
            return a == b;
        }
        match (self, other) {
            (Self::Symbol(a), Self::Symbol(b)) => a == b,
            _ => equal(self, other),
        }
    }
}

impl Eq for Value {}

fn equal(a: &Value, b: &Value) -> bool {
    use Value::*;
    match (a, b) {
        (Void, Void) | (Empty, Empty) => true,
        (Bool(a), Bool(b)) => a == b,
        (Float(a), Float(b)) => a.to_bits() == b.to_bits(),
        (Object(a), Object(b)) => a == b,
        (World(a), World(b)) => a == b,
        (Language(a), Language(b)) => a == b,
        (Variable(a), Variable(b)) => a.id() == b.id(),
        (Text(a), Text(b)) => a == b,
        (Pair(a), Pair(b)) => equal_pairs(a, b),
        (Procedure(a), Procedure(b)) => a == b,
        (Foreign(a), Foreign(b)) => a == b,
        _ => false,
    }
}

fn equal_pairs(a: &Pair, b: &Pair) -> bool {
    let mut pending: SmallVec<[(&Pair, &Pair); 8]> = smallvec![(a, b)];
    let mut seen = HashSet::with_hasher(HASHER);
    let mut cells = 0;
    while let Some((a, b)) = pending.pop() {
        cells += 1;
        let remembering = cells > CELLS_BEFORE_REMEMBERING;
        if a.is(b) || remembering && !seen.insert((a.address(), b.address())) {
            continue;
        } else if let Some((run, other)) =
            a.run().map(|run| (run, b)).or(b.run().map(|run| (run, a)))
        {
            // A run holds only atoms, so this goes no deeper.
            let is_equal = match other.run() {
                Some(other) => std::ptr::eq(&**run, &**other) || **run == **other,
                None => {
                    run[0] == *other.head()
                        && other.tail().is_list()
                        && run[1..].iter().eq(other.tail().items())
                }
            };
            if !is_equal {
                return false;
            }
            continue;
        }
        for parts in [(a.tail(), b.tail()), (a.head(), b.head())] {
            match parts {
                (Value::Pair(a), Value::Pair(b)) => pending.push((a, b)),
                (a, b) if a == b => {}
                _ => return false,
            }
        }
    }
    true
}

impl Value {
    /// A number that equal values share. That of an integer is not mixed at all.
    #[doc(hidden)]
    #[inline(always)]
    pub fn fingerprint(&self) -> u64 {
        if let Self::Int(number) = self {
            return *number as u64;
        }
        match self {
            Self::Symbol(symbol) => symbol.fingerprint(),
            other => fingerprint(other),
        }
    }
}

#[inline(never)]
fn fingerprint(value: &Value) -> u64 {
    HASHER.hash_one(value)
}

impl Hash for Value {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Int(number) => state.write_i64(*number),
            Self::Symbol(symbol) => symbol.hash(state),
            Self::Float(number) => state.write_u64(number.to_bits() ^ UNLIKE_INTEGERS),
            Self::Bool(truth) => state.write_u64(u64::from(*truth) ^ !UNLIKE_INTEGERS),
            Self::Object(id) => id.hash(state),
            Self::World(id) => id.hash(state),
            Self::Language(id) => id.hash(state),
            Self::Variable(cell) => cell.id().hash(state),
            Self::Text(text) => text.hash(state),
            Self::Pair(pair) => hash_pair(pair, state),
            Self::Procedure(procedure) => procedure.hash(state),
            Self::Foreign(foreign) => foreign.hash(state),
            Self::Void | Self::Empty => state.write_u8(2),
        }
    }
}

fn hash_pair<H: Hasher>(pair: &Pair, state: &mut H) {
    let mut pending: SmallVec<[&Pair; 8]> = smallvec![pair];
    let mut left = HASHED_CELLS;
    while left > 0
        && let Some(pair) = pending.pop()
    {
        if let Some(run) = pair.run() {
            // As its pairs would be hashed, the last of which gives its tail first.
            for (position, atom) in run.iter().enumerate().take(left) {
                if position + 1 == run.len() {
                    Value::Empty.hash(state);
                }
                atom.hash(state);
            }
            left = left.saturating_sub(run.len());
            continue;
        }
        left -= 1;
        for part in [pair.tail(), pair.head()] {
            match part {
                Value::Pair(pair) => pending.push(pair),
                atom => atom.hash(state),
            }
        }
    }
}
