//! Rule systems in an image: what they share, and the state of each in each world.

pub(crate) mod memory;
pub(crate) mod migrate;

use std::collections::BTreeMap;
use std::sync::Arc;

use o3_kernel::image::{Links, Part, Portable, Reader, Writer};
use o3_kernel::{Env, ObjectId, Result, portable};

use self::memory::{MemoryReader, MemoryWriter, write_changes};
use self::migrate::OldState;
use crate::compile::kinds::Kinds;
use crate::explain::notation::Notation;
use crate::handle::RuleSystem;
use crate::history::{Maker, Premise, Proviso, Record};
use crate::rule::Definition;
use crate::rule::comparison::{Comparing, Comparison, Operand, Relation};
use crate::rule::form::Function;
use crate::rule::head::Head;
use crate::rule::packed::{Packed, RuleSlots};
use crate::system::ledger::Ledger;
use crate::system::library::Library;
use crate::system::state::State;
use crate::system::wiring::Wiring;

portable! { struct RuleSystem(object) }

portable! {
    struct Library {
        rule, instantiation, contradiction, collection, system, method, rete_matcher,
        derived_matcher, forward_chaining, backward_chaining, stated,
    }
}

portable! {
    struct Kinds { whole, may_repeat } since 4 { breakpoints }
    without { watcher, is_checked, counts_activations, vet, restarts }
}

portable! { struct Function { procedure, variables } }

portable! {
    struct Definition {
        object, name, group, priority, once, is_eager, takes_focus, prioritise, specificities,
        conditions, head, action, since,
    }
}

impl Portable for Packed {
    fn write(&self, writer: &mut Writer) {
        writer.put(&self.unpack());
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        Ok(Self::from(&reader.get()?))
    }
}

portable! { struct Proviso { condition, bindings } }

portable! { enum Operand { 0 => Argument(position), 1 => Constant(value) } }

portable! { struct Comparing(name, comparison) }

impl Portable for Comparison {
    fn write(&self, writer: &mut Writer) {
        writer.nested(|writer| match self {
            Self::Of(relation, operands) => {
                match relation.admitted() {
                    None if *relation == Relation::SAME => writer.tag(1),
                    None => writer.tag(0),
                    Some(admitted) => {
                        writer.tag(4);
                        writer.put(&admitted);
                    }
                }
                writer.put(operands);
            }
            Self::Shifted(relation, operands, shift) => {
                writer.tag(5);
                writer.put(&(*relation == Relation::SAME, relation.admitted(), *shift));
                writer.put(operands);
            }
            Self::All(parts) | Self::Any(parts) => {
                writer.tag(if matches!(self, Self::All(_)) { 2 } else { 3 });
                writer.put(parts);
            }
        });
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        reader.nested(|reader| match reader.tag()? {
            0 => Ok(Self::Of(Relation::DIFFERS, reader.get()?)),
            1 => Ok(Self::Of(Relation::SAME, reader.get()?)),
            2 => reader.get().map(Self::All),
            3 => reader.get().map(Self::Any),
            4 => Ok(Self::Of(Relation::order(reader.get()?), reader.get()?)),
            5 => {
                let (is_same, admitted, shift): (bool, Option<_>, i32) = reader.get()?;
                let equality = if is_same {
                    Relation::SAME
                } else {
                    Relation::DIFFERS
                };
                let sums = Self::of_sums(
                    admitted.map_or(equality, Relation::order),
                    reader.get()?,
                    [None, Some(shift.into())],
                );
                reader.need(sums, "a number to add")
            }
            _ => Err(reader.malformed("a comparison")),
        })
    }
}

impl Definition {
    /// The rule without the action that its head stands for, which is made again when it is read.
    pub(crate) fn as_written(&self) -> Self {
        let action = self
            .action
            .clone()
            .filter(|action| !Head::is_action(&action.procedure));
        Self {
            action,
            ..self.clone()
        }
    }
}

/// A history may be millions of firings deep, so the records that a maker needs and that have not been
/// written come before it, oldest first.
impl Portable for Maker {
    fn write(&self, writer: &mut Writer) {
        let (mut new, mut seen) = (Vec::new(), std::collections::HashSet::new());
        let mut pending = Vec::from_iter(self.record().map(|record| (record, false)));
        while let Some((record, has_premises)) = pending.pop() {
            if has_premises {
                new.push(record);
            } else if !writer.has::<Record>(record) && seen.insert(Arc::as_ptr(record)) {
                pending.push((record, true));
                pending.extend(
                    record
                        .premises
                        .iter()
                        .filter_map(|premise| Some((premise.maker.record()?, false))),
                );
            }
        }
        writer.each(new, Writer::put);
        writer.put(&self.rule().filter(|_| self.record().is_none()));
        writer.put(&self.record().cloned());
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        Ok(match reader.get::<(Vec<Arc<Record>>, _, _)>()? {
            (.., Some(record)) => Self::Recorded(record),
            (_, Some(rule), _) => Self::Rule(rule),
            _ => Self::Outside,
        })
    }
}

portable! { struct Premise { object, contents, maker, world } }

impl Portable for Record {
    fn write(&self, writer: &mut Writer) {
        writer.put(&(self.rule, self.name.clone(), self.world));
        writer.put(&self.reason);
        writer.put(&self.provisos);
        writer.put(&self.premises);
        writer.put(&self.grounds.as_deref().map(<[_]>::to_vec));
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let ((rule, name, world), (reason, provisos, premises)) = reader.get()?;
        let grounds = reader.get::<Option<Vec<_>>>()?.map(Arc::from);
        Ok(Self {
            rule,
            name,
            world,
            reason,
            provisos,
            premises,
            grounds,
        })
    }
}

/// The part of an image that holds rule systems. It also links the flavours.
#[doc(hidden)]
pub struct RulesPart;

impl Part for RulesPart {
    fn name(&self) -> &'static str {
        "rules"
    }

    fn is_in(&self, env: &Env) -> bool {
        Library::made(env).is_some() || env.extension::<Ledger>().is_some()
    }

    fn provide(&self, env: &mut Env) -> Result<()> {
        Library::of(env).map(drop)
    }

    fn link(&self, env: &Env, links: &mut Links) {
        o3_flavours::link(env, links);
        links.code::<Comparing>("comparison");
        links.storage::<RuleSlots>("rule", |slots| {
            o3_kernel::Slots::with(RuleSlots::default(), slots)
        });
    }

    fn write(&self, env: &Env, writer: &mut Writer) {
        writer.put(&(
            Library::made(env),
            env.extension::<Kinds>().cloned().unwrap_or_default(),
        ));
        Ledger::write(env, writer);
        writer.put(&Kinds::counts_activations(env));
        let (mut memories, mut states) = (MemoryWriter::new(env), Vec::<&State>::new());
        env.write_readers(writer, |writer, state: &State, elder| {
            let base = memories.write(
                writer,
                (&state.network, &state.memory),
                elder.map(|elder| &*elder.memory),
            );
            let base = base.map(|base| &states[base].spent);
            let sorted = |spent: Option<&o3_kernel::store::Map<_, ()>>| {
                let keys = spent.into_iter().flat_map(|spent| spent.unordered());
                BTreeMap::from_iter(keys.map(|(key, ())| (format!("{key:?}"), Clone::clone(key))))
            };
            write_changes(writer, &sorted(base), &sorted(Some(&state.spent)));
            writer.put(&(
                Vec::from_iter(state.chosen.iter().copied()),
                state.is_unlisted,
            ));
            writer.put(&state.wiring().map(|wiring| wiring.outline()));
            writer.put(&(state.revision, state.new_rules.clone()));
            states.push(state);
        });
    }

    fn forget(&self, env: &mut Env) {
        env.forget_extension::<Option<Library>>();
        env.forget_extension::<Kinds>();
        env.forget_extension::<Notation>();
        Ledger::forget(env);
    }

    fn read(&self, reader: &mut Reader<'_>) -> Result<()> {
        let (library, kinds): (Option<Library>, Kinds) = reader.get()?;
        Library::install(&mut reader.env, library);
        *reader.env.extension_mut() = kinds;
        Ledger::read(reader)?;
        // A program in an older image may draw random numbers, for all that it tells.
        if reader.since(3)? || reader.format() < 3 {
            Kinds::count_activations(&mut reader.env);
        }
        let (mut memories, mut states) = (MemoryReader::default(), Vec::<State>::new());
        let mut read = |reader: &mut Reader<'_>| {
            let mut trail = Vec::new();
            let (network, memory, base) = memories.read(reader, &mut trail)?;
            let mut spent = base
                .map(|base| states[base].spent.clone())
                .unwrap_or_default();
            reader.each(|reader| reader.get().map(|key| _ = spent.remove(&key)))?;
            reader.each(|reader| reader.get().map(|key| spent.insert(key, ())))?;
            let (chosen, is_unlisted, outline): (Vec<_>, _, Option<_>) = reader.get()?;
            let wiring = library
                .zip(outline)
                .and_then(|(library, outline)| Wiring::stale(library, outline))
                .map(Arc::new);
            let (revision, new_rules) = reader.since(2)?;
            let state = State {
                wiring,
                network,
                memory,
                spent,
                chosen: chosen.into(),
                is_unlisted,
                revision,
                new_rules,
            };
            states.push(state.clone());
            Ok(OldState { state, trail })
        };
        match reader.format() {
            1 => reader.read_readers(read),
            _ => reader.read_readers(|reader| Ok(read(reader)?.state)),
        }
    }

    fn is_code(&self, env: &Env, object: ObjectId) -> bool {
        Library::made(env).is_some_and(|library| {
            env.language_of(object)
                .is_ok_and(|kind| kind == library.rule)
        })
    }

    fn difference(&self, host: &mut Env, resumed: &mut Env, owner: ObjectId) -> Option<String> {
        crate::rule::binding::difference(host, resumed, owner)
    }

    fn migrate(&self, env: &mut Env, format: u32) -> Result<()> {
        if format == 1 {
            self::migrate::migrate(env)
        } else {
            Ok(())
        }
    }
}
