//! The ways to name a slot.

use std::borrow::Borrow;

use o3_kernel::Symbol;

/// A string or a [`Symbol`]. A borrowed symbol is used where it lies, which makes it the fastest.
pub trait SlotName {
    #[doc(hidden)]
    fn symbol(self) -> impl Borrow<Symbol>;
}

impl SlotName for &Symbol {
    #[inline(always)]
    fn symbol(self) -> impl Borrow<Symbol> {
        self
    }
}

impl SlotName for Symbol {
    #[inline(always)]
    fn symbol(self) -> impl Borrow<Symbol> {
        self
    }
}

impl SlotName for &str {
    #[inline(always)]
    fn symbol(self) -> impl Borrow<Symbol> {
        Symbol::new(self)
    }
}

impl SlotName for String {
    fn symbol(self) -> impl Borrow<Symbol> {
        Symbol::new(&self)
    }
}
