//! Symbols: names that carry their own text.
//!
//! There is no interner. A name of up to 12 bytes lies inside the symbol, so copying and comparing
//! it costs two machine words; a longer one is counted. A symbol therefore means the same in every
//! environment and fork, prints without one, and takes no memory once it is dropped.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use triomphe::Arc;

use crate::store::HASHER;

const INLINE: usize = 12;

/// The name of a slot, an object or anything else, and a value in its own right.
///
/// ```
/// # use o3_kernel::Symbol;
/// assert_eq!(Symbol::new("pump"), Symbol::from("pump"));
/// assert_eq!(Symbol::new("pump").as_str(), "pump");
/// ```
pub struct Symbol(Repr);

impl Clone for Symbol {
    #[inline]
    fn clone(&self) -> Self {
        crate::unchecked::copy::symbol(self)
    }
}

enum Repr {
    Short(Short),
    Long(Arc<Long>),
}

#[derive(Clone, Copy)]
#[repr(C, align(8))]
struct Short {
    bytes: [u8; INLINE],
    len: Len,
}

#[derive(PartialEq)]
pub(crate) struct Long {
    hash: u64,
    text: Box<str>,
}

/// An enum, not a `u8`, so that [`Value`](crate::Value) keeps its tag in the unused numbers and stays
/// 16 bytes long.
#[derive(Clone, Copy)]
#[repr(u32)]
#[rustfmt::skip]
enum Len { L0, L1, L2, L3, L4, L5, L6, L7, L8, L9, L10, L11, L12 }

#[rustfmt::skip]
const LENS: [Len; INLINE + 1] = {
    use Len::*;
    [L0, L1, L2, L3, L4, L5, L6, L7, L8, L9, L10, L11, L12]
};

impl Short {
    #[inline]
    fn words(&self) -> (u64, u64) {
        let [a, b, c, d, e, f, g, h, rest @ ..] = self.bytes;
        let high = u64::from(u32::from_le_bytes(rest)) | (self.len as u64) << 32;
        (u64::from_le_bytes([a, b, c, d, e, f, g, h]), high)
    }
}

impl Symbol {
    /// The symbol spelt `text`. Letter case matters.
    #[inline]
    pub fn new(text: &str) -> Self {
        let Some(&len) = LENS.get(text.len()) else {
            return Self::long(text);
        };
        let mut bytes = [0; INLINE];
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        Self(Repr::Short(Short { bytes, len }))
    }

    fn long(text: &str) -> Self {
        Self(Repr::Long(Arc::new(Long {
            hash: HASHER.hash_one(text),
            text: text.into(),
        })))
    }

    /// Its pointer, if it is long. [`Clone`] relies on there being nothing else to count.
    #[inline]
    pub(crate) fn counted(&self) -> Option<&Arc<Long>> {
        match &self.0 {
            Repr::Short(_) => None,
            Repr::Long(long) => Some(long),
        }
    }

    /// The symbol's spelling.
    pub fn as_str(&self) -> &str {
        match &self.0 {
            Repr::Short(_) => str::from_utf8(self.as_bytes()).expect("copied from a str"),
            Repr::Long(long) => &long.text,
        }
    }

    /// Quicker than [`as_str`](Self::as_str), which checks the bytes of a short one.
    #[doc(hidden)]
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        match &self.0 {
            Repr::Short(short) => &short.bytes[..short.len as usize],
            Repr::Long(long) => long.text.as_bytes(),
        }
    }

    /// A well-mixed number that equal symbols share, for storage flavours that index by name.
    /// It may differ between releases and machines.
    #[inline]
    pub fn fingerprint(&self) -> u64 {
        match &self.0 {
            Repr::Short(short) => {
                let (low, high) = short.words();
                let product = u128::from(low ^ 0x9e37_79b9_7f4a_7c15)
                    * u128::from(high ^ 0xd1b5_4a32_d192_ed03);
                product as u64 ^ (product >> 64) as u64
            }
            Repr::Long(long) => long.hash,
        }
    }
}

impl PartialEq for Symbol {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Repr::Short(a), Repr::Short(b)) => {
                let (a, b) = (a.words(), b.words());
                (a.0 ^ b.0) | (a.1 ^ b.1) == 0
            }
            (Repr::Long(a), Repr::Long(b)) => same_long(a, b),
            _ => false,
        }
    }
}

#[cold]
#[inline(never)]
fn same_long(a: &Arc<Long>, b: &Arc<Long>) -> bool {
    Arc::ptr_eq(a, b) || **a == **b
}

impl Eq for Symbol {}

impl PartialEq<str> for Symbol {
    #[inline]
    fn eq(&self, other: &str) -> bool {
        self.as_bytes() == other.as_bytes()
    }
}

impl Hash for Symbol {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.fingerprint());
    }
}

impl Ord for Symbol {
    fn cmp(&self, other: &Self) -> Ordering {
        self.as_bytes().cmp(other.as_bytes())
    }
}

impl PartialOrd for Symbol {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl From<&str> for Symbol {
    #[inline]
    fn from(text: &str) -> Self {
        Self::new(text)
    }
}

impl From<String> for Symbol {
    fn from(text: String) -> Self {
        Self::new(&text)
    }
}

impl From<&Symbol> for Symbol {
    #[inline]
    fn from(symbol: &Symbol) -> Self {
        symbol.clone()
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn symbols_are_equal_by_spelling_on_both_sides_of_the_inline_limit() {
        let spellings: Vec<String> = (0..20)
            .flat_map(|len| ["a", "\0", "é"].map(|letter| letter.repeat(len)))
            .collect();
        for a in &spellings {
            assert_eq!(Symbol::new(a).as_str(), a);
            for b in &spellings {
                assert_eq!(Symbol::new(a) == Symbol::new(b), a == b);
                assert_eq!(Symbol::new(a).cmp(&Symbol::new(b)), a.cmp(b));
            }
        }
    }
}
