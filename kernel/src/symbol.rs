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
use crate::unchecked::Short;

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

#[derive(PartialEq)]
pub(crate) struct Long {
    hash: u64,
    text: Box<str>,
}

impl Symbol {
    /// The symbol spelt `text`. Letter case matters.
    #[inline]
    pub fn new(text: &str) -> Self {
        match Short::new(text) {
            Some(short) => Self(Repr::Short(short)),
            None => Self::long(text),
        }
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
    #[inline]
    pub fn as_str(&self) -> &str {
        match &self.0 {
            Repr::Short(short) => short.as_str(),
            Repr::Long(long) => &long.text,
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
        self.as_str() == other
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
        self.as_str().cmp(other.as_str())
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
