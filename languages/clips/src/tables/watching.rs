//! What is being watched.

use o3_kernel::store::Map;
use o3_kernel::Symbol;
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
}

impl Item {
    pub(crate) const NAMED: [(&str, Self); 8] = [
        ("facts", Self::Facts),
        ("instances", Self::Instances),
        ("slots", Self::Slots),
        ("rules", Self::Rules),
        ("activations", Self::Activations),
        ("globals", Self::Globals),
        ("compilations", Self::Compilations),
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

o3_kernel::portable! {
    enum Item {
        0 => Facts, 1 => Rules, 2 => Activations, 3 => Focus, 4 => Globals, 5 => Instances,
        6 => Slots, 7 => Compilations,
    }
}

o3_kernel::portable! { struct Watching { all, exceptions, fired } }
