//! The hash-table flavour, for objects with many slots.

use o3_kernel::store::Map;
use o3_kernel::{LanguageObject, Slots, Symbol, Values};

/// The language object `hash-table`. Reading or writing a slot takes the same time however many there
/// are, the first write after a fork included.
///
/// ```
/// # use o3_kernel::{Env, NewObject};
/// let mut env = Env::new();
/// let hashed = env.define_language(o3_flavours::hash_table())?;
/// let glossary = env.assert_object(NewObject::of(hashed).slot("demon", "code woken by an operation"))?;
/// # Ok::<(), o3_kernel::Error>(())
/// ```
pub fn hash_table() -> LanguageObject {
    LanguageObject::new("hash-table").storage(HashSlots::default())
}

#[derive(Clone, Default)]
struct HashSlots {
    /// Each slot has the number of its arrival, so that they list in order and not by hash.
    slots: Map<Symbol, (u64, Values)>,
    arrivals: u64,
}

impl Slots for HashSlots {
    fn get(&self, name: &Symbol) -> Option<&Values> {
        self.slots.get(name).map(|(_, values)| values)
    }

    fn put(&mut self, name: &Symbol, values: Values) {
        self.arrivals += 1;
        let new = || (self.arrivals, Values::new());
        self.slots.get_or_insert_with(name.clone(), new).1 = values;
    }

    fn remove(&mut self, name: &Symbol) {
        self.slots.remove(name);
    }

    fn each<'a>(&'a self, visit: &mut dyn FnMut(&'a Symbol, &'a Values)) {
        let mut slots: Vec<_> = self.slots.unordered().collect();
        slots.sort_unstable_by_key(|(_, (arrival, _))| *arrival);
        slots
            .into_iter()
            .for_each(|(name, (_, values))| visit(name, values));
    }
}
