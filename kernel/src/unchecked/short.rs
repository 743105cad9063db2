//! The text of a short symbol, which is read as a `str` without checking its bytes each time.
//!
//! # Why it is sound
//!
//! The fields are private and never change. [`Short::new`] fills them from a whole `str`, so the first `len`
//! bytes are UTF-8.

const INLINE: usize = 12;

#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub(crate) struct Short {
    bytes: [u8; INLINE],
    len: Len,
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
    /// `None` if the text is too long.
    #[inline]
    pub(crate) fn new(text: &str) -> Option<Self> {
        let (len, mut bytes) = (*LENS.get(text.len())?, [0; INLINE]);
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        Some(Self { bytes, len })
    }

    #[inline]
    pub(crate) fn as_str(&self) -> &str {
        // SAFETY: see above.
        unsafe { str::from_utf8_unchecked(&self.bytes[..self.len as usize]) }
    }

    /// Two numbers that are the same for the same text only.
    #[inline]
    pub(crate) fn words(&self) -> (u64, u64) {
        let [a, b, c, d, e, f, g, h, rest @ ..] = self.bytes;
        let high = u64::from(u32::from_le_bytes(rest)) | (self.len as u64) << 32;
        (u64::from_le_bytes([a, b, c, d, e, f, g, h]), high)
    }
}
