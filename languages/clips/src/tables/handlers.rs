//! The message handlers of all classes.

use std::sync::Arc;

use o3_kernel::image::{Portable, Reader, Writer};
use o3_kernel::store::Map;
use o3_kernel::{Env, Procedure, Result, Symbol, Text, Value};

use super::builtin::{self, Builtin, partial};
use super::class::Class;
use super::program::Program;
use super::registry::Name;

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

    pub(crate) fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }
}

#[derive(Clone)]
pub(crate) struct Handler {
    pub(crate) class: Name,
    pub(crate) message: Symbol,
    pub(crate) stage: Stage,
    /// It takes the receiver and then the arguments.
    pub(crate) body: Procedure,
    /// As it was written. An accessor and a handler of the system have none.
    pub(crate) source: Option<Text>,
    age: u64,
}

type Stages = [Option<Arc<Handler>>; 4];

/// By class and message, the handler of each stage.
#[derive(Clone, Default)]
pub(crate) struct Handlers {
    by_class: Map<Name, Map<Symbol, Stages>>,
    count: u64,
    has_own_changes: bool,
    /// The chains of the messages that have been sent since a handler or a class last changed.
    chains: Map<(Name, Symbol), Chain>,
}

/// For each stage, the handlers that apply, most specific first.
pub(crate) type Chain = Arc<[Vec<Arc<Handler>>; 4]>;

/// A handler that is running.
#[derive(Clone)]
pub(crate) struct Sending {
    /// The receiver first.
    pub(crate) arguments: crate::reading::value::Arguments,
    pub(crate) chain: Chain,
    pub(crate) stage: Stage,
    pub(crate) position: usize,
    pub(crate) is_traced: bool,
}

/// The messages that `USER` handles, with the functions that do so.
const SYSTEM: [(&str, &str); 8] = [
    ("init", "%init"),
    ("delete", "%delete"),
    ("create", "%created"),
    ("print", "%print"),
    ("direct-modify", "%direct-modify"),
    ("message-modify", "%message-modify"),
    ("direct-duplicate", "%direct-duplicate"),
    ("message-duplicate", "%message-duplicate"),
];

impl Handler {
    /// Whether the program has written it. The others, accessors among them, are of the system.
    pub(crate) fn is_written(&self) -> bool {
        self.source.is_some() || !self.body.name().as_str().starts_with('%')
    }

    /// What it is watched by.
    pub(crate) fn key(&self) -> Symbol {
        format!(
            "{} {} {}",
            self.class.local,
            self.message,
            self.stage.name()
        )
        .into()
    }
}

impl std::fmt::Display for Handler {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{} {} in class {}",
            self.message,
            self.stage.name(),
            self.class.local
        )
    }
}

impl Handlers {
    pub(crate) fn system() -> Self {
        let (mut handlers, user) = (Self::default(), Class::system_name("USER"));
        for (message, function) in SYSTEM {
            if let Some(Builtin { procedure, .. }) = builtin::find(function) {
                handlers.insert(
                    &user,
                    message.into(),
                    Stage::Primary,
                    procedure.clone(),
                    None,
                );
            }
        }
        handlers
    }

    /// Whether the program has ever had a handler for a message of `modify-instance` or its like.
    pub(crate) fn has_own_changes(&self) -> bool {
        self.has_own_changes
    }

    fn place(&mut self, class: &Name, message: Symbol, stage: Stage) -> &mut Option<Arc<Handler>> {
        self.chains = Map::default();
        let of_class = self
            .by_class
            .get_or_insert_with(class.clone(), Map::default);
        &mut of_class.get_or_insert_with(message, Default::default)[stage as usize]
    }

    /// One that is defined again keeps its place in the listings.
    pub(crate) fn insert(
        &mut self,
        class: &Name,
        message: Symbol,
        stage: Stage,
        body: Procedure,
        source: Option<Text>,
    ) {
        self.count += 1;
        self.has_own_changes |= !body.name().as_str().starts_with('%')
            && SYSTEM[4..].iter().any(|(known, _)| message == **known);
        let (count, place) = (self.count, self.place(class, message.clone(), stage));
        let (class, age) = (class.clone(), place.as_ref().map_or(count, |old| old.age));
        *place = Some(Arc::new(Handler {
            class,
            message,
            stage,
            body,
            source,
            age,
        }));
    }

    pub(crate) fn get(
        &self,
        class: &Name,
        message: &Symbol,
        stage: Stage,
    ) -> Option<&Arc<Handler>> {
        self.by_class.get(class)?.get(message)?[stage as usize].as_ref()
    }

    pub(crate) fn remove(&mut self, handler: &Handler) {
        *self.place(&handler.class, handler.message.clone(), handler.stage) = None;
    }

    /// Those of one class, oldest first.
    pub(crate) fn of(&self, class: &Name) -> Vec<Arc<Handler>> {
        let messages = self
            .by_class
            .get(class)
            .into_iter()
            .flat_map(Map::unordered);
        let mut all =
            Vec::from_iter(messages.flat_map(|(_, stages)| stages.iter().flatten().cloned()));
        all.sort_by_key(|handler| handler.age);
        all
    }

    pub(crate) fn add_accessors(&mut self, class: &Class) {
        for slot in class.slots.iter().filter(|slot| slot.owner == class.name) {
            let name = &slot.declared.name;
            let accessors = [("get", "%getter"), ("put", "%putter")]
                .into_iter()
                .zip(slot.accessors);
            for ((prefix, function), _) in accessors.filter(|(_, has)| *has) {
                let (message, body) = (
                    format!("{prefix}-{name}").into(),
                    partial(function, Value::symbol(name)),
                );
                self.insert(&class.name, message, Stage::Primary, body, None);
            }
        }
    }

    pub(crate) fn remove_class(&mut self, class: &Name) {
        self.by_class.remove(class);
        self.chains = Map::default();
    }

    /// With whether the handlers are to be traced.
    pub(crate) fn chain(env: &mut Env, class: &Class, message: &Symbol) -> (Chain, bool) {
        let &Program {
            ref handlers,
            is_tracing,
            ..
        } = Program::of(env);
        let key = (class.name.clone(), message.clone());
        if let Some(known) = handlers.chains.get(&key) {
            return (known.clone(), is_tracing);
        }
        let mut chain = <[Vec<_>; 4]>::default();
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
        (chain, is_tracing)
    }
}

o3_kernel::portable! { enum Stage { 0 => Around, 1 => Before, 2 => Primary, 3 => After } }

/// Each handler, oldest first. Before format 4 they were a map of their bodies alone.
impl Portable for Handlers {
    fn write(&self, writer: &mut Writer) {
        let mut all = Vec::from_iter(
            self.by_class
                .unordered()
                .flat_map(|(class, _)| self.of(class)),
        );
        all.sort_by_key(|handler| handler.age);
        writer.each(all, |writer, one| {
            writer.put(&(one.class.clone(), one.message.clone(), one.stage));
            writer.put(&(one.body.clone(), one.source.clone()));
        });
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        if reader.format() < 4 {
            let mut handlers = Self::system();
            for (class, messages) in
                reader.get::<Vec<(Name, Vec<(Symbol, [Option<Procedure>; 4])>)>>()?
            {
                for (message, bodies) in messages {
                    for (body, (_, stage)) in bodies.into_iter().zip(Stage::NAMED) {
                        match body {
                            Some(body) => {
                                handlers.insert(&class, message.clone(), stage, body, None)
                            }
                            None => *handlers.place(&class, message.clone(), stage) = None,
                        }
                    }
                }
            }
            return Ok(handlers);
        }
        let mut handlers = Self::default();
        reader.each(|reader| {
            let ((class, message, stage), (body, source)) = reader.get()?;
            handlers.insert(&class, message, stage, body, source);
            Ok(())
        })?;
        Ok(handlers)
    }
}
