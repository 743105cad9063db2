//! The hash by which the two sides of a join find each other.

use o3_kernel::Value;
use o3_kernel::store::mix;

/// The hash of a key without values, and of no other.
pub(crate) const UNKEYED: u32 = 0;

#[inline(always)]
pub(crate) fn hash_key<'a, P>(parts: &'a [P], value: impl Fn(&'a P) -> &'a Value) -> u32 {
    if parts.is_empty() {
        return UNKEYED;
    }
    let mut hash = 0;
    for part in parts {
        hash = mix(hash, value(part).fingerprint());
    }
    short_hash(hash)
}

/// As much of a hash as an index keeps. It is never [`UNKEYED`].
#[inline]
pub(crate) fn short_hash(hash: u64) -> u32 {
    hash as u32 | 1 << 31
}
