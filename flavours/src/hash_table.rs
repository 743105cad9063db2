//! The hash-table flavour, for objects with many slots.

use o3_kernel::image::Links;
use o3_kernel::store::Map;
use o3_kernel::{LanguageObject, SlotList, Slots, Symbol, Values};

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

pub(crate) fn link(links: &mut Links) {
    links.storage::<HashSlots>("hash-table", |slots| HashSlots::default().with(slots));
}

/// A list is smaller than a table, and no slower, up to this many slots.
const FEW: usize = 8;

#[derive(Clone, Default)]
struct HashSlots {
    /// All slots while they are few. Either this or `table` is empty.
    list: SlotList,
    /// Each slot has the number of its arrival, so that they list in order and not by hash.
    table: Map<Symbol, (u64, Values)>,
    arrivals: u64,
}

impl HashSlots {
    fn put_in_table(&mut self, name: &Symbol, values: Values) {
        self.arrivals += 1;
        let new = || (self.arrivals, Values::new());
        self.table.get_or_insert_with(name.clone(), new).1 = values;
    }
}

impl Slots for HashSlots {
    #[inline]
    fn get(&self, name: &Symbol) -> Option<&Values> {
        match self.table.is_empty() {
            true => self.list.get(name),
            false => Some(&self.table.get(name)?.1),
        }
    }

    fn put(&mut self, name: &Symbol, values: Values) {
        if self.table.is_empty() && self.list.count() < FEW || self.list.get(name).is_some() {
            return self.list.put(name, values);
        }
        let list = std::mem::take(&mut self.list);
        list.each(&mut |name, values| self.put_in_table(name, values.clone()));
        self.put_in_table(name, values);
    }

    fn remove(&mut self, name: &Symbol) {
        if self.table.remove(name).is_none() {
            self.list.remove(name);
        }
    }

    fn each<'a>(&'a self, visit: &mut dyn FnMut(&'a Symbol, &'a Values)) {
        self.list.each(visit);
        let mut slots: Vec<_> = self.table.unordered().collect();
        slots.sort_unstable_by_key(|(_, (arrival, _))| *arrival);
        slots
            .into_iter()
            .for_each(|(name, (_, values))| visit(name, values));
    }
}
