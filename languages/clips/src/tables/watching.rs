//! What is being watched.

use std::ops::RangeInclusive;

use o3_kernel::image::{Portable, Reader, Writer};
use o3_kernel::store::Map;
use o3_kernel::{Result, Symbol};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Item {
    Facts,
    Rules,
    Activations,
    Focus,
    Globals,
    Instances,
    Slots,
    /// Loading is silent, so this shows nothing.
    Compilations,
    Statistics,
    Functions,
    Generics,
    Methods,
    Messages,
    Handlers,
}

impl Item {
    /// In the order in which CLIPS lists them.
    pub(crate) const NAMED: [(&str, Self); 14] = [
        ("facts", Self::Facts),
        ("instances", Self::Instances),
        ("slots", Self::Slots),
        ("rules", Self::Rules),
        ("activations", Self::Activations),
        ("messages", Self::Messages),
        ("message-handlers", Self::Handlers),
        ("generic-functions", Self::Generics),
        ("methods", Self::Methods),
        ("deffunctions", Self::Functions),
        ("compilations", Self::Compilations),
        ("statistics", Self::Statistics),
        ("globals", Self::Globals),
        ("focus", Self::Focus),
    ];
}

#[derive(Clone, Default)]
pub(crate) struct Watching {
    pub(crate) all: [bool; Item::NAMED.len()],
    /// The constructs that have been watched or unwatched by name.
    pub(crate) exceptions: Map<(Item, Symbol), bool>,
    /// How many rules had fired when the run that is under way began.
    pub(crate) fired: u64,
}

impl Watching {
    /// Whether anything of these items may be shown.
    pub(crate) fn has_any(&self, items: RangeInclusive<Item>) -> bool {
        self.all[*items.start() as usize..=*items.end() as usize].contains(&true)
            || self
                .exceptions
                .unordered()
                .any(|((item, _), _)| items.contains(item))
    }
}

o3_kernel::portable! {
    enum Item {
        0 => Facts, 1 => Rules, 2 => Activations, 3 => Focus, 4 => Globals, 5 => Instances,
        6 => Slots, 7 => Compilations, 8 => Statistics, 9 => Functions, 10 => Generics, 11 => Methods,
        12 => Messages, 13 => Handlers,
    }
}

/// Before format 4 there were eight items.
impl Portable for Watching {
    fn write(&self, writer: &mut Writer) {
        writer.put(&(self.all, self.exceptions.clone(), self.fired));
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let mut all = [false; _];
        match reader.format() {
            ..4 => all[..8].copy_from_slice(&reader.get::<[bool; 8]>()?),
            _ => all = reader.get()?,
        }
        let (exceptions, fired) = reader.get()?;
        Ok(Self {
            all,
            exceptions,
            fired,
        })
    }
}
