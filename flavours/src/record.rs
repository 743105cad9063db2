//! The record flavour: a fixed set of slots, stored by position.

use std::collections::HashSet;
use std::sync::Arc;

use o3_kernel::image::Links;
use o3_kernel::store::Table;
use o3_kernel::{LanguageObject, Options, Slots, Storage, Symbol, Value, Values, setting};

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
    slots: Vec<(Symbol, Values)>,
}

impl Record {
    /// A record flavour called `name`, without slots so far.
    pub fn new(name: impl Into<Symbol>) -> Self {
        Self {
            language: LanguageObject::new(name),
            slots: Vec::new(),
        }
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
        let layout = Arc::new(Layout::of(self.slots.iter().map(|(name, _)| name)));
        match layout.names.len() {
            0..=1 => self.blank::<[Values; 1]>(layout),
            2 => self.blank::<[Values; 2]>(layout),
            3..=4 => self.blank::<[Values; 4]>(layout),
            5..=8 => self.blank::<[Values; 8]>(layout),
            9..=16 => self.blank::<[Values; 16]>(layout),
            _ => self.blank::<Table<Values>>(layout),
        }
    }

    fn blank<C: Cells>(&self, layout: Arc<Layout>) -> Storage {
        let cells = C::default();
        let mut blank = Fields { layout, cells };
        for (name, defaults) in &self.slots {
            blank.put(name, defaults.clone());
        }
        blank.into()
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
    links.storage::<Fields<[Values; 1]>>("record", blank);
    links.storage::<Fields<[Values; 2]>>("record", blank);
    links.storage::<Fields<[Values; 4]>>("record", blank);
    links.storage::<Fields<[Values; 8]>>("record", blank);
    links.storage::<Fields<[Values; 16]>>("record", blank);
    links.storage::<Fields<Table<Values>>>("record", blank);
}

/// The names of the slots, shared by all objects of the flavour.
struct Layout {
    names: Vec<Symbol>,
    /// An open-addressed index of `names`. It is sparse, so that a search seldom takes a second step.
    index: Box<[Option<(Symbol, u32)>]>,
}

impl Layout {
    fn of<'a>(declared: impl ExactSizeIterator<Item = &'a Symbol> + Clone) -> Self {
        let is_clash_free = |&size: &usize| {
            let mut places = HashSet::new();
            declared
                .clone()
                .all(|name| places.insert(name.fingerprint() as usize % size))
        };
        let least = (4 * declared.len()).next_power_of_two();
        let sizes = (0..3).map(|doublings| least << doublings);
        let size = sizes
            .take_while(|&size| size <= 256)
            .find(is_clash_free)
            .unwrap_or(least);
        let mut layout = Self {
            names: Vec::new(),
            index: vec![None; size].into(),
        };
        for name in declared {
            if let Err(free) = layout.search(name) {
                layout.index[free] = Some((name.clone(), layout.names.len() as u32));
                layout.names.push(name.clone());
            }
        }
        layout
    }

    /// The position of a slot, or else the place in the index where it would go.
    #[inline(always)]
    fn search(&self, name: &Symbol) -> Result<u32, usize> {
        let mut place = name.fingerprint() as usize;
        loop {
            place &= self.index.len() - 1;
            match &self.index[place] {
                Some((held, position)) if held == name => return Ok(*position),
                Some(_) => place += 1,
                None => return Err(place),
            }
        }
    }
}

/// Values by position: inside the object for a small record, in pages for a large one.
trait Cells: Clone + Default + Send + Sync + 'static {
    fn get(&self, position: u32) -> Option<&Values>;
    fn set(&mut self, position: u32, values: Values);
    /// All of them, if they are inside the object.
    fn row(&self) -> &[Values];
}

impl<const N: usize> Cells for [Values; N]
where
    Self: Default,
{
    #[inline]
    fn get(&self, position: u32) -> Option<&Values> {
        self.as_slice().get(position as usize)
    }

    #[inline(always)]
    fn set(&mut self, position: u32, values: Values) {
        std::mem::replace(&mut self[position as usize], values).discard();
    }

    #[inline(always)]
    fn row(&self) -> &[Values] {
        self
    }
}

impl Cells for Table<Values> {
    fn get(&self, position: u32) -> Option<&Values> {
        Table::get(self, position)
    }

    fn set(&mut self, position: u32, values: Values) {
        *self.entry(position) = Some(values);
    }

    fn row(&self) -> &[Values] {
        &[]
    }
}

#[derive(Clone)]
struct Fields<C> {
    layout: Arc<Layout>,
    cells: C,
}

impl<C: Cells> Slots for Fields<C> {
    #[inline(always)]
    fn get(&self, name: &Symbol) -> Option<&Values> {
        self.cells.get(self.layout.search(name).ok()?)
    }

    #[inline]
    fn put(&mut self, name: &Symbol, values: Values) {
        if let Ok(position) = self.layout.search(name) {
            self.cells.set(position, values);
        }
    }

    /// Never asked for: the storage is fixed.
    fn remove(&mut self, _: &Symbol) {}

    #[inline(always)]
    fn each<'a>(&'a self, visit: &mut dyn FnMut(&'a Symbol, &'a Values)) {
        for (name, position) in self.layout.names.iter().zip(0..) {
            if let Some(values) = self.cells.get(position) {
                visit(name, values);
            }
        }
    }

    fn is_fixed(&self) -> bool {
        true
    }

    #[inline(always)]
    fn row(&self) -> (&[Symbol], &[Values]) {
        let names = &self.layout.names[..];
        self.cells
            .row()
            .get(..names.len())
            .map_or((&[], &[]), |cells| (names, cells))
    }

    #[inline(always)]
    fn quickly_changed(&self, changes: &[(Symbol, Values)]) -> Option<Self> {
        let (names, old) = self.row();
        let (mut cells, mut changed) = (C::default(), 0_u32);
        for (usual, (name, values)) in changes.iter().enumerate() {
            let position = match names.get(usual) == Some(name) {
                true => usual,
                false => names.iter().position(|known| known == name)?,
            };
            cells.set(position as u32, values.clone());
            changed |= 1 << position;
        }
        for (values, position) in old.iter().zip(0..) {
            if changed & 1 << position == 0 {
                cells.set(position, values.clone());
            }
        }
        (!names.is_empty()).then(|| Self {
            layout: self.layout.clone(),
            cells,
        })
    }
}
