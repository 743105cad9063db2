//! Facts from a host's own values, such as those of Python.
//!
//! A value is typed as a cell of a table is: by its slot's declared type, else as the program spells it, and else as a
//! symbol if it could be written as one. Learning how the program spells a slot may take a pass over its facts, so
//! that is done when the slot is first given text or a number, and kept until the program changes.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use o3_kernel::plumbing::{Layout, Row};

use super::column::Column;
use super::comparisons::{Comparisons, Field};
use super::kind::{Fit, Kind};
use super::note::Note;
use super::spellings::{self, Spellings};
use crate::declared::{self, Slot};
use crate::prelude::*;
use crate::store::Map;
use crate::typed::plumbing::spellings as spellings_of;
use crate::{Contents, Entity, Error, ErrorKind, Result};

/// The fields of an ordered fact are told apart up to this many.
const POSITIONS: usize = 16;

/// With up to this many objects, spellings are cheap enough to learn again whenever they are in doubt.
const FEW_OBJECTS: usize = 1000;

/// An index is used for at most this many slots of a search, since each may have two spellings.
const KEY_SLOTS: usize = 3;

/// One kind, ready to take a host's values.
#[doc(hidden)]
pub struct Intake {
    kind: Kind,
    /// Its slots may be defined anew under the same id.
    layout: Option<Layout>,
    program: Arc<Learnt>,
    /// One for each slot, or for each position of an ordered fact.
    columns: Box<[OnceLock<Column>]>,
}

/// What has been learnt of one program.
#[derive(Default)]
struct Learnt {
    /// With the rules that they are of.
    comparisons: OnceLock<(Comparisons, Vec<ObjectId>)>,
}

#[derive(Clone, Default)]
struct Intakes {
    /// Forks share these until their programs differ, so that each scenario of a sweep need not learn them.
    ready: Arc<Mutex<HashMap<LanguageId, Arc<Intake>>>>,
    program: Arc<Learnt>,
    /// How many objects there were when `ready` was last emptied.
    objects: usize,
    is_in_doubt: bool,
    /// The kinds that have been given facts, and whether the program has changed since those were looked over.
    used: Map<LanguageId, ()>,
    is_unchecked: bool,
}

impl Intakes {
    fn ready(&self) -> MutexGuard<'_, HashMap<LanguageId, Arc<Intake>>> {
        self.ready.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[cold]
    fn settle_doubt(env: &mut Env) -> Result<()> {
        let (program, then) = {
            let intakes = env.extension_mut::<Self>();
            intakes.is_in_doubt = false;
            (intakes.program.clone(), intakes.objects)
        };
        let Some((_, rules)) = program.comparisons.get() else {
            return Ok(());
        };
        let now = env.object_count();
        if *rules != RuleSystem::main(env)?.rule_objects(env)? {
            Intake::forget(env);
        } else if now <= FEW_OBJECTS || now >= 2 * then {
            let intakes = env.extension_mut::<Self>();
            (intakes.ready, intakes.objects) = (Arc::default(), now);
        }
        Ok(())
    }
}

impl Intake {
    /// That of the kind, template or class of this name.
    pub fn of(env: &mut Env, name: &str) -> Result<Arc<Self>> {
        let kind =
            declared::language(env, name).ok_or_else(|| Error::unknown(Entity::Language, name))?;
        Self::for_typing(env, kind)
    }

    /// That of a language object, for reading its objects.
    pub fn of_kind(env: &mut Env, id: LanguageId) -> Result<Arc<Self>> {
        let layout = env.blank_row(id).and_then(Row::layout);
        let known = env
            .extension::<Intakes>()
            .and_then(|all| all.ready().get(&id).cloned());
        if let Some(known) = known.filter(|known| {
            known.layout.as_ref() == layout && env.language_name(id) == Some(&known.kind.name)
        }) {
            return Ok(known);
        }
        let (layout, name) = (layout.cloned(), env.language(id)?.name().clone());
        let kind = Kind::of(env, id, name)?;
        let intakes = env.extension_mut::<Intakes>();
        let columns = if kind.is_ordered() {
            POSITIONS
        } else {
            kind.slots.len()
        };
        let columns = (0..columns).map(|_| OnceLock::new()).collect();
        let intake = Arc::new(Self {
            kind,
            layout,
            program: intakes.program.clone(),
            columns,
        });
        intakes.ready().insert(id, intake.clone());
        Ok(intake)
    }

    /// Says that the program has changed.
    pub fn forget(env: &mut Env) {
        let objects = env.object_count();
        let intakes = env.extension_mut::<Intakes>();
        let used = std::mem::take(&mut intakes.used);
        *intakes = Intakes {
            objects,
            is_unchecked: !used.is_empty(),
            used,
            ..Intakes::default()
        };
    }

    /// Says that some code has run, which may have changed the program or made facts.
    pub fn doubt(env: &mut Env) {
        if env
            .extension::<Intakes>()
            .is_some_and(|intakes| !intakes.is_in_doubt)
        {
            env.extension_mut::<Intakes>().is_in_doubt = true;
        }
    }

    /// That of a language object, for typing values too.
    pub fn for_typing(env: &mut Env, kind: LanguageId) -> Result<Arc<Self>> {
        if env
            .extension::<Intakes>()
            .is_some_and(|intakes| intakes.is_in_doubt)
        {
            Intakes::settle_doubt(env)?;
        }
        Self::of_kind(env, kind)
    }

    /// Where facts that were made before the program last changed are spelt otherwise than it has them now.
    pub fn near_misses(env: &mut Env) -> Result<Vec<Note>> {
        if env
            .extension::<Intakes>()
            .is_none_or(|intakes| !intakes.is_unchecked)
        {
            return Ok(Vec::new());
        }
        let intakes = env.extension_mut::<Intakes>();
        intakes.is_unchecked = false;
        let mut kinds = Vec::from_iter(intakes.used.unordered().map(|(kind, ())| *kind));
        kinds.sort_unstable();
        let (comparisons, mut notes) = (Comparisons::of(env, &[])?, Vec::new());
        for name in Vec::from_iter(
            kinds
                .into_iter()
                .filter_map(|kind| env.language_name(kind).cloned()),
        ) {
            notes.extend(comparisons.near_misses(env, name.as_str(), name.as_str())?);
        }
        Ok(notes)
    }

    /// The language object.
    pub fn kind(&self) -> LanguageId {
        self.kind.id
    }

    /// Whether it is a template or a class.
    pub fn is_clips(&self) -> bool {
        self.kind.is_clips
    }

    /// The slots that it declares.
    pub fn slots(&self) -> impl Iterator<Item = &Symbol> {
        self.kind.slots.iter().map(|slot| &slot.name)
    }

    fn declared(&self, name: &Symbol) -> Option<&Slot> {
        self.kind.slots.iter().find(|slot| slot.name == *name)
    }

    /// Whether a slot is declared to be for any number of values.
    pub fn is_multiple(&self, slot: &Symbol) -> bool {
        self.declared(slot).is_some_and(|slot| slot.is_multiple)
    }

    /// The slot that a name means. Case does not count, nor what stands between the words.
    pub fn slot(&self, written: &Symbol) -> Result<Symbol> {
        if self.kind.is_open() || self.declared(written).is_some() {
            return Ok(written.clone());
        }
        match self.kind.slot(written.as_str()) {
            Some((slot, Fit::Close)) => Ok(slot.name.clone()),
            _ => Err(ErrorKind::UnknownSlot {
                language: self.kind.name.clone(),
                slot: written.clone(),
                declared: self.slots().cloned().collect(),
            }
            .into()),
        }
    }

    fn column(&self, env: &mut Env, slot: &Slot, position: usize) -> Result<&Column> {
        let (index, field) = match self.kind.is_ordered() {
            true => (
                position.min(POSITIONS - 1),
                Field::Position(position.min(POSITIONS - 1)),
            ),
            false => (slot.position, Field::Named(slot.name.clone())),
        };
        if let Some(column) = self.columns[index].get() {
            return Ok(column);
        }
        let (comparisons, _) = match self.program.comparisons.get() {
            Some(known) => known,
            None => {
                let learnt = (
                    Comparisons::of(env, &[])?,
                    RuleSystem::main(env)?.rule_objects(env)?,
                );
                self.program.comparisons.get_or_init(|| learnt)
            }
        };
        // What is learnt outlasts a world that is dropped, so it is learnt from the root.
        let group = comparisons.group(&self.kind.name, field);
        let spellings = env.within(WorldId::ROOT, |env| {
            env.untracked(|env| Spellings::of_group(env, &group, slot))
        })?;
        Ok(self.columns[index].get_or_init(|| Column::of_values(slot.clone(), spellings)))
    }

    /// The value for some text at a position of a slot.
    pub fn text(&self, env: &mut Env, slot: &Symbol, position: usize, text: &str) -> Result<Value> {
        match self.declared(slot) {
            Some(slot) => Ok(self.column(env, slot, position)?.of_text(text)?),
            None if spellings::is_word(text) => Ok(Value::symbol(text)),
            None => Ok(text.into()),
        }
    }

    /// Likewise for a number.
    pub fn number(
        &self,
        env: &mut Env,
        slot: &Symbol,
        position: usize,
        number: &Value,
    ) -> Result<Value> {
        match self.declared(slot) {
            Some(slot) => Ok(self.column(env, slot, position)?.of_exact_number(number)?),
            None => Ok(number.clone()),
        }
    }

    fn put_in_order(&self, slots: &mut [(Symbol, Values)]) {
        if self.kind.is_template {
            slots.sort_by_key(|(name, _)| self.declared(name).map(|slot| slot.position));
        }
    }

    /// The fact that [`make`](Self::make) would make.
    pub fn draft(&self, env: &mut Env, slots: &mut [(Symbol, Values)]) -> Result<Contents> {
        self.put_in_order(slots);
        declared::draft(env, self.kind.id, self.kind.is_template, slots)
    }

    /// Makes a fact or an instance, with defaults for the other slots.
    pub fn make(&self, env: &mut Env, slots: &mut [(Symbol, Values)]) -> Result<Option<ObjectId>> {
        if env
            .extension::<Intakes>()
            .is_none_or(|intakes| intakes.used.get(&self.kind.id).is_none())
        {
            env.extension_mut::<Intakes>().used.insert(self.kind.id, ());
        }
        self.put_in_order(slots);
        let rules = RuleSystem::current(env)?;
        self.kind.make(env, rules, slots)
    }

    /// Writes slots as one step, all or none. Those of a template are checked first.
    pub fn update(
        &self,
        env: &mut Env,
        object: ObjectId,
        slots: &[(Symbol, Values)],
    ) -> Result<()> {
        let mut slots = slots.to_vec();
        if self.kind.is_template {
            let is_changed = |name: &Symbol| slots.iter().any(|(changed, _)| changed == name);
            let old = env.contents(object)?;
            let kept = old.slots().filter(|(name, _)| !is_changed(name));
            let mut all = Vec::from_iter(
                kept.map(|(name, values)| (name.clone(), values.clone()))
                    .chain(slots.clone()),
            );
            let new = self.draft(env, &mut all)?;
            slots.iter_mut().for_each(|(name, values)| {
                *values = new.values(&*name).cloned().unwrap_or_default()
            });
        }
        RuleSystem::before_change(env, &[object])?;
        env.update_slots(object, &slots)
    }

    /// The facts that have these slots, in either spelling, oldest first.
    pub fn find(&self, env: &mut Env, slots: &[(Symbol, Values)]) -> Result<Vec<ObjectId>> {
        let (rules, mut keys) = (RuleSystem::current(env)?, vec![Vec::new()]);
        let singles = slots.iter().filter_map(|(slot, values)| {
            Some((slot, values.single().filter(|_| !self.is_multiple(slot))?))
        });
        for (slot, value) in singles.take(KEY_SLOTS) {
            let longer = |key: &Vec<_>, value: Value| [key, &[(slot.clone(), value)][..]].concat();
            keys = keys
                .iter()
                .flat_map(|key| Self::alike(value).map(|value| longer(key, value)))
                .collect();
        }
        let mut found = Vec::new();
        for key in &keys {
            found.extend(match key.is_empty() {
                true => rules.facts(env, self.kind.id)?,
                false => rules.look_up(env, self.kind.id, key)?,
            });
        }
        if keys.len() > 1 {
            found.sort_unstable();
        }
        if keys[0].len() == slots.len() {
            return Ok(found);
        }
        let mut fitting = Vec::new();
        for fact in found {
            let view = env.view(fact)?;
            let fits = |(slot, wanted): &(Symbol, Values)| {
                let held = view.values(slot).map_or(&[][..], |values| values);
                held.len() == wanted.len()
                    && held
                        .iter()
                        .zip(wanted.iter())
                        .all(|(held, wanted)| Self::alike(wanted).any(|one| one == *held))
            };
            fitting.extend(slots.iter().all(fits).then_some(fact));
        }
        Ok(fitting)
    }

    /// A value, and what a host takes for the same: the other type of text, or of a whole number.
    pub fn alike(value: &Value) -> impl Iterator<Item = Value> + use<> {
        let float = match *value {
            Value::Int(whole) => Some(whole as f64).filter(|&float| float as i64 == whole),
            _ => None,
        };
        spellings_of(value)
            .into_iter()
            .chain(float.map(Value::Float))
    }
}
