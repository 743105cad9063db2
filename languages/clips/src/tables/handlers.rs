//! The message handlers of all classes.

use crate::tables::program::Program;
use crate::tables::builtin::partial;
use o3_kernel::Procedure;
use std::sync::Arc;
use crate::tables::class::Class;
use o3_kernel::Value;
use crate::reading::value::Arguments;
use crate::tables::builtin;
use o3_kernel::store::Map;
use o3_kernel::Symbol;
use o3_kernel::Env;
use crate::tables::registry::Name;
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stage {
    Around,
    Before,
    Primary,
    After,
}

impl Stage {
    const NAMED: [(&str, Self); 4] = [
        ("around", Self::Around),
        ("before", Self::Before),
        ("primary", Self::Primary),
        ("after", Self::After),
    ];

    pub(crate) fn named(word: &str) -> Option<Self> {
        Self::NAMED
            .iter()
            .find(|(name, _)| *name == word)
            .map(|(_, stage)| *stage)
    }
}

/// By class and message, the handler of each stage. Each takes the receiver and then the arguments.
#[derive(Clone, Default)]
pub(crate) struct Handlers {
    pub(crate) by_class: Map<Name, Map<Symbol, [Option<Procedure>; 4]>>,
    /// The chains of the messages that have been sent since a handler or a class last changed.
    pub(crate) chains: Map<(Name, Symbol), Chain>,
}

/// For each stage, the handlers that apply, most specific first.
pub(crate) type Chain = Arc<[Vec<Procedure>; 4]>;

/// A handler that is running.
#[derive(Clone)]
pub(crate) struct Sending {
    /// The receiver first.
    pub(crate) arguments: Arguments,
    pub(crate) chain: Chain,
    pub(crate) stage: Stage,
    pub(crate) position: usize,
}

o3_kernel::portable! { struct Handlers { by_class } without { chains } }

impl Handlers {
    pub(crate) fn system() -> Self {
        let mut handlers = Self::default();
        for (message, function) in [
            ("create", "%created"),
            ("init", "%init"),
            ("delete", "%delete"),
            ("print", "%print"),
        ] {
            let handler = builtin::find(function).map(|builtin| builtin.procedure.clone());
            *handlers.place(&Class::system_name("USER"), message.into(), Stage::Primary) = handler;
        }
        handlers
    }

    pub(crate) fn place(
        &mut self,
        class: &Name,
        message: Symbol,
        stage: Stage,
    ) -> &mut Option<Procedure> {
        self.chains = Map::default();
        let of_class = self
            .by_class
            .get_or_insert_with(class.clone(), Map::default);
        &mut of_class.get_or_insert_with(message, Default::default)[stage as usize]
    }

    pub(crate) fn has(&self, class: &Name, message: &Symbol, stage: &str) -> bool {
        let stages = self
            .by_class
            .get(class)
            .and_then(|of_class| of_class.get(message));
        stages
            .zip(Stage::named(stage))
            .is_some_and(|(stages, stage)| stages[stage as usize].is_some())
    }

    pub(crate) fn remove(&mut self, class: &Name, message: Symbol, stage: &str) {
        Stage::named(stage)
            .into_iter()
            .for_each(|stage| *self.place(class, message.clone(), stage) = None);
    }

    pub(crate) fn add_accessors(&mut self, class: &Class) {
        for slot in class.slots.iter().filter(|slot| slot.owner == class.name) {
            let name = &slot.declared.name;
            for ((prefix, function), _) in [("get", "%getter"), ("put", "%putter")]
                .into_iter()
                .zip(slot.accessors)
                .filter(|(_, has)| *has)
            {
                let handler = partial(function, Value::symbol(name));
                *self.place(
                    &class.name,
                    format!("{prefix}-{name}").into(),
                    Stage::Primary,
                ) = Some(handler);
            }
        }
    }

    pub(crate) fn remove_class(&mut self, class: &Name) {
        self.by_class.remove(class);
        self.chains = Map::default();
    }

    pub(crate) fn chain(env: &mut Env, class: &Class, message: &Symbol) -> Chain {
        let (handlers, key) = (
            &Program::of(env).handlers,
            (class.name.clone(), message.clone()),
        );
        if let Some(known) = handlers.chains.get(&key) {
            return known.clone();
        }
        let mut chain = <[Vec<Procedure>; 4]>::default();
        for stages in class
            .lineage
            .iter()
            .filter_map(|class| handlers.by_class.get(class)?.get(message))
        {
            chain
                .iter_mut()
                .zip(stages)
                .for_each(|(all, handler)| all.extend(handler.clone()));
        }
        let chain = Arc::new(chain);
        if !chain[Stage::Primary as usize].is_empty() {
            Program::edit(env)
                .handlers
                .chains
                .insert(key, chain.clone());
        }
        chain
    }
}
