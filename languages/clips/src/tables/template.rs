//! Templates. Each is a record flavour; that of ordered facts has the one multislot `implied`.

use std::sync::OnceLock;

use o3_kernel::plumbing::Bindings;
use o3_kernel::{LanguageId, Symbol};

use super::constraint::Slot;
use super::registry::Name;

pub(crate) struct Template {
    pub(crate) name: Name,
    pub(crate) kind: LanguageId,
    pub(crate) slots: Vec<Slot>,
    pub(crate) is_implied: bool,
    /// Its fact has no number and is never listed.
    pub(crate) is_hidden: bool,
    /// Its slots as they were written, without layout.
    pub(crate) declaration: String,
    /// The position of each slot, if they are many and one has been sought.
    pub(crate) positions: OnceLock<Bindings<Symbol, ()>>,
}

o3_kernel::portable! { struct Template { name, kind, slots, is_implied, is_hidden, declaration } without { positions } }

impl Template {
    pub(crate) const INITIAL_FACT: &str = "initial-fact";

    pub(crate) fn position(&self, slot: &Symbol) -> Option<usize> {
        if self.slots.len() <= 16 {
            return self
                .slots
                .iter()
                .position(|declared| declared.name == *slot);
        }
        let names = || self.slots.iter().map(|slot| slot.name.clone()).collect();
        self.positions.get_or_init(names).positions(slot).next()
    }
}
