//! Classes and their slots.

use crate::tables::program::Program;
use crate::tables::constraint::Slot;
use std::sync::OnceLock;
use std::sync::Arc;
use crate::tables::types::Type;
use crate::tables::registry::Registry;
use crate::tables::registry::MAIN;
use o3_kernel::LanguageId;
use o3_kernel::Symbol;
use o3_kernel::plumbing::Bindings;
use o3_kernel::Env;
use crate::tables::registry::Name;
use crate::tables::registry::Sort;
pub(crate) struct Class {
    pub(crate) name: Name,
    pub(crate) direct: Vec<Name>,
    /// Itself and then all its superclasses, most specific first.
    pub(crate) lineage: Vec<Name>,
    pub(crate) is_system: bool,
    pub(crate) is_reactive: bool,
    /// The flavour of its instances, unless it is abstract.
    pub(crate) kind: Option<LanguageId>,
    /// Those that it inherits, and then its own.
    pub(crate) slots: Vec<Arc<ClassSlot>>,
    /// What [`types`](Self::types) answers, once it has been asked.
    pub(crate) types: OnceLock<u16>,
    /// The names of its slots, if they are many and one has been sought.
    pub(crate) names: OnceLock<Bindings<Symbol, ()>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    ReadWrite,
    ReadOnly,
    InitialiseOnly,
}

#[derive(Clone)]
pub(crate) struct ClassSlot {
    pub(crate) declared: Slot,
    pub(crate) owner: Name,
    pub(crate) access: Access,
    pub(crate) is_shared: bool,
    pub(crate) is_reactive: bool,
    pub(crate) is_public: bool,
    pub(crate) is_inherited: bool,
    /// The message that gives it a value when an instance is made.
    pub(crate) setter: Symbol,
    /// Whether it has a `get-` handler, and a `put-` handler.
    pub(crate) accessors: [bool; 2],
}

o3_kernel::portable! { struct Class { name, direct, lineage, is_system, is_reactive, kind, slots } without { types, names } }

o3_kernel::portable! { enum Access { 0 => ReadWrite, 1 => ReadOnly, 2 => InitialiseOnly } }

o3_kernel::portable! {
    struct ClassSlot {
        declared, owner, access, is_shared, is_reactive, is_public, is_inherited, setter,
        accessors,
    }
}

impl Class {
    pub(crate) fn system() -> Registry<Arc<Self>> {
        #[rustfmt::skip]
        const LINEAGES: [&[&str]; 16] = [
            &["FLOAT", "NUMBER", "PRIMITIVE"], &["INTEGER", "NUMBER", "PRIMITIVE"],
            &["SYMBOL", "LEXEME", "PRIMITIVE"], &["STRING", "LEXEME", "PRIMITIVE"], &["MULTIFIELD", "PRIMITIVE"],
            &["EXTERNAL-ADDRESS", "ADDRESS", "PRIMITIVE"], &["FACT-ADDRESS", "ADDRESS", "PRIMITIVE"],
            &["INSTANCE-ADDRESS", "INSTANCE", "ADDRESS", "PRIMITIVE"], &["INSTANCE-NAME", "INSTANCE", "PRIMITIVE"],
            &[], &["PRIMITIVE"], &["NUMBER", "PRIMITIVE"], &["LEXEME", "PRIMITIVE"], &["ADDRESS", "PRIMITIVE"],
            &["INSTANCE", "PRIMITIVE"], &["USER"],
        ];
        let mut classes = Registry::new(Sort::Class);
        for names in LINEAGES {
            let lineage: Vec<_> = names
                .iter()
                .chain(&["OBJECT"])
                .map(|name| Self::system_name(name))
                .collect();
            let class = Self {
                name: lineage[0].clone(),
                direct: lineage.iter().skip(1).take(1).cloned().collect(),
                lineage,
                is_system: true,
                is_reactive: false,
                kind: None,
                slots: Vec::new(),
                types: OnceLock::new(),
                names: OnceLock::new(),
            };
            classes.insert(class.name.clone(), Arc::new(class), None);
        }
        classes
    }

    pub(crate) fn system_name(name: &str) -> Name {
        Name {
            module: MAIN.into(),
            local: name.into(),
        }
    }

    pub(crate) fn slot(&self, name: &Symbol) -> Option<&Arc<ClassSlot>> {
        if self.slots.len() <= 8 {
            return self.slots.iter().find(|slot| slot.declared.name == *name);
        }
        let names = || {
            self.slots
                .iter()
                .map(|slot| slot.declared.name.clone())
                .collect()
        };
        Some(&self.slots[self.names.get_or_init(names).positions(name).last()?])
    }

    pub(crate) fn is_a(&self, other: &Name) -> bool {
        self.lineage.contains(other)
    }

    /// A bit for each type whose values are of this class.
    pub(crate) fn types(&self, env: &Env) -> u16 {
        *self.types.get_or_init(|| {
            let is_under = |name| {
                Program::of(env)
                    .classes
                    .get(&Self::system_name(name))
                    .is_some_and(|class| class.is_a(&self.name))
            };
            Type::NAMED
                .iter()
                .map(|&(name, one)| u16::from(is_under(name)) << one as u16)
                .sum()
        })
    }

    /// The classes directly under this one, oldest first.
    pub(crate) fn subclasses(&self, program: &Program) -> Vec<Arc<Self>> {
        let classes = program.classes.iter().map(|(_, class)| class);
        classes
            .filter(|class| class.direct.contains(&self.name))
            .cloned()
            .collect()
    }

    /// Some classes and all under them, each once, depth first.
    pub(crate) fn with_descendants(
        program: &Program,
        mut pending: Vec<Arc<Self>>,
    ) -> Vec<Arc<Self>> {
        let mut all = Vec::<Arc<Self>>::new();
        pending.reverse();
        while let Some(class) = pending.pop() {
            if all.iter().all(|seen| seen.name != class.name) {
                pending.extend(class.subclasses(program).into_iter().rev());
                all.push(class);
            }
        }
        all
    }
}
