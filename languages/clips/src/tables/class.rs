//! Classes and their slots.

use std::sync::{Arc, OnceLock};

use o3_kernel::plumbing::Bindings;
use o3_kernel::{Env, LanguageId, Symbol};

use super::constraint::Slot;
use super::program::Program;
use super::registry::{MAIN, Name, Registry, Sort};
use super::types::{Type, Types};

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
    pub(crate) types: OnceLock<Types>,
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
    /// Whether it takes the facets that it does not give from the slot that it overrides.
    pub(crate) is_composite: bool,
    /// The message that gives it a value when an instance is made.
    pub(crate) setter: Symbol,
    /// Whether it has a `get-` handler, and a `put-` handler.
    pub(crate) accessors: [bool; 2],
}

o3_kernel::portable! { struct Class { name, direct, lineage, is_system, is_reactive, kind, slots } without { types, names } }

o3_kernel::portable! { enum Access { 0 => ReadWrite, 1 => ReadOnly, 2 => InitialiseOnly } }

o3_kernel::portable! {
    struct ClassSlot {
        declared, owner, access, is_shared, is_reactive, is_public, is_inherited, setter, accessors,
    } since 4 { is_composite }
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
                direct: lineage
                    .iter()
                    .skip(1)
                    .take(1 + usize::from(names.first() == Some(&"INSTANCE-ADDRESS")))
                    .cloned()
                    .collect(),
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

    /// The types whose values are of this class.
    pub(crate) fn types(&self, env: &Env) -> Types {
        *self.types.get_or_init(|| {
            let is_under = |name| {
                Program::of(env)
                    .classes
                    .get(&Self::system_name(name))
                    .is_some_and(|class| class.is_a(&self.name))
            };
            Type::NAMED
                .iter()
                .filter_map(|&(name, one)| is_under(name).then_some(one))
                .collect()
        })
    }

    /// The classes directly under this one, oldest first.
    pub(crate) fn subclasses(&self, program: &Program) -> Vec<Arc<Self>> {
        // CLIPS lists its own classes in one order, and makes them in another.
        const FIRST: [&str; 4] = ["PRIMITIVE", "NUMBER", "LEXEME", "INTEGER"];
        let classes = program.classes.iter().map(|(_, class)| class);
        let mut under = Vec::from_iter(
            classes
                .filter(|class| class.direct.contains(&self.name))
                .cloned(),
        );
        under.sort_by_key(|class| !(class.is_system && FIRST.contains(&class.name.local.as_str())));
        under
    }

    /// The classes that have given a slot its facets, most general first.
    pub(crate) fn sources(&self, program: &Program, slot: &ClassSlot) -> Vec<Name> {
        let (mut sources, mut is_composite) = (vec![slot.owner.clone()], slot.is_composite);
        let owner = program.classes.get(&slot.owner).map_or(self, |owner| owner);
        for above in owner.lineage[1..]
            .iter()
            .filter_map(|name| program.classes.get(name))
        {
            let own = above
                .slot(&slot.declared.name)
                .filter(|own| own.owner == above.name && own.is_inherited);
            if let Some(own) = own.filter(|_| is_composite) {
                sources.insert(0, above.name.clone());
                is_composite = own.is_composite;
            }
        }
        sources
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

impl ClassSlot {
    /// Whether a write to it is more than a write.
    pub(crate) fn is_guarded(&self) -> bool {
        self.is_shared || self.access != Access::ReadWrite
    }
}
