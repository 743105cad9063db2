//! The record flavour: a fixed set of slots, stored by position.

use o3_kernel::image::Links;
use o3_kernel::plumbing::{Layout, Row, hash_slot};
use o3_kernel::store::Table;
use o3_kernel::{
    Env, LanguageId, LanguageObject, NewObject, Options, Result, Slots, Storage, Symbol, Value,
    Values, setting,
};

/// A record of up to this many slots is one [`Row`], which the first write after a fork copies whole.
const ROW: usize = 32;

/// The declaration of a record flavour. Its objects have the declared slots from the start; these
/// cannot be deleted, and no others can be added.
///
/// ```
/// # use o3_flavours::Record;
/// # use o3_kernel::{Env, NewObject};
/// let mut env = Env::new();
/// let service = Record::new("service").slot("name").slot_or("tier", 3).multiple("needs");
/// let service = env.define_language(service)?;
///
/// let error = env.assert_object(NewObject::of(service).slot("teir", 1)).unwrap_err();
/// assert_eq!(error.to_string(), "`service` has no slot `teir`; its slots are (name tier needs)");
/// # Ok::<(), o3_kernel::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Record {
    language: LanguageObject,
    inherited: Vec<(Symbol, Values)>,
    slots: Vec<(Symbol, Values)>,
}

impl Record {
    /// A record flavour called `name`, without slots so far.
    pub fn new(name: impl Into<Symbol>) -> Self {
        Self {
            language: LanguageObject::new(name),
            inherited: Vec::new(),
            slots: Vec::new(),
        }
    }

    /// Makes it a sub-kind of `parent`. It gets the slots that this has now, with their defaults and ahead of its own, and
    /// [derives](LanguageObject::derives_from) all else from it.
    pub fn extends(mut self, env: &Env, parent: LanguageId) -> Result<Self> {
        let blank = env.draft(&NewObject::of(parent))?;
        let slots = blank
            .slots()
            .map(|(name, defaults)| (name.clone(), defaults.clone()));
        self.inherited.extend(slots);
        self.language = self.language.derives_from(parent);
        Ok(self)
    }

    /// Declares a slot that starts without a value.
    pub fn slot(self, name: impl Into<Symbol>) -> Self {
        self.slot_with_values(name, Values::new())
    }

    /// Declares several slots that start without a value.
    pub fn slots<S: Into<Symbol>>(self, names: impl IntoIterator<Item = S>) -> Self {
        names.into_iter().fold(self, Self::slot)
    }

    /// Declares a slot with a default value.
    pub fn slot_or(self, name: impl Into<Symbol>, default: impl Into<Value>) -> Self {
        self.slot_with_values(name, Values::one(default))
    }

    /// Declares a slot that is meant for any number of values. Patterns see them as one list.
    pub fn multiple(mut self, name: impl Into<Symbol>) -> Self {
        let (name, options) = (name.into(), Options::new().set(&setting::MULTIPLE, true));
        self.language = self.language.slot_options(&name, options);
        self.slot(name)
    }

    /// Declares a slot with these default values. Of two declarations of a slot, the later one holds.
    pub fn slot_with_values(mut self, name: impl Into<Symbol>, defaults: Values) -> Self {
        self.slots.push((name.into(), defaults));
        self
    }

    /// The blank storage alone, for a language object that is put together by hand.
    pub fn storage(&self) -> Storage {
        let slots = Vec::from_iter(self.inherited.iter().chain(&self.slots));
        let layout = Layout::of(slots.iter().map(|(name, _)| name));
        let mut defaults = vec![Values::new(); layout.names().len()];
        for (name, values) in slots {
            if let Some(position) = layout.position(name) {
                defaults[position] = values.clone();
            }
        }
        if defaults.len() <= ROW {
            return Row::new(Some(layout), defaults.into_iter()).into();
        }
        let (mut cells, mut hash) = (Table::default(), 0_u64);
        for ((name, values), position) in layout.names().iter().zip(defaults).zip(0..) {
            hash = hash.wrapping_add(hash_slot(name.fingerprint(), &values));
            *cells.entry(position) = Some(values);
        }
        Paged {
            layout,
            cells,
            hash,
        }
        .into()
    }
}

impl From<Record> for LanguageObject {
    fn from(record: Record) -> Self {
        let storage = record.storage();
        record.language.storage(storage)
    }
}

pub(crate) fn link(links: &mut Links) {
    let blank = |slots: &[_]| {
        Record {
            slots: slots.to_vec(),
            ..Record::new("record")
        }
        .storage()
    };
    links.storage::<Row>("record", blank);
    links.storage::<Paged>("record", blank);
}

/// The values of a large record by position, in pages, so that a write after a fork copies few of them.
#[derive(Clone)]
struct Paged {
    layout: Layout,
    cells: Table<Values>,
    /// Kept up to date, so that changing a fact does not cost all its slots.
    hash: u64,
}

impl Slots for Paged {
    fn get(&self, name: &Symbol) -> Option<&Values> {
        self.cells.get(self.layout.position(name)? as u32)
    }

    fn put(&mut self, name: &Symbol, values: Values) {
        if let Some(position) = self.layout.position(name) {
            let hash = |values: &Values| hash_slot(name.fingerprint(), values);
            self.hash = self.hash.wrapping_add(hash(&values));
            let old = self.cells.entry(position as u32).replace(values);
            self.hash = self.hash.wrapping_sub(old.as_ref().map_or(0, hash));
        }
    }

    fn known_hash(&self) -> Option<u64> {
        Some(self.hash)
    }

    /// Never asked for: the storage is fixed.
    fn remove(&mut self, _: &Symbol) {}

    fn each<'a>(&'a self, visit: &mut dyn FnMut(&'a Symbol, &'a Values)) {
        for (name, position) in self.layout.names().iter().zip(0..) {
            if let Some(values) = self.cells.get(position) {
                visit(name, values);
            }
        }
    }

    fn is_fixed(&self) -> bool {
        true
    }
}
