//! Random operations over random worlds and forks agree with a naive model, on every flavour.
//!
//! The model is made of plain maps, and a fork of it copies everything.

use std::collections::{BTreeMap, BTreeSet};

use o3::flavours::{bounded, hash_table, min, value_nodes};
use o3::prelude::*;
use o3::{Difference, ErrorKind};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

const SLOTS: [&str; 3] = ["a", "b", "a-name-too-long-to-lie-inline"];

type Slots = BTreeMap<&'static str, Vec<i64>>;

#[derive(Clone, Default)]
struct ModelWorld {
    above: Vec<WorldId>,
    born: BTreeSet<ObjectId>,
    deleted: BTreeSet<ObjectId>,
    /// The cell of each slot, or `None` where this world has deleted a slot that it inherited.
    slots: BTreeMap<(ObjectId, &'static str), Option<usize>>,
    cells: BTreeMap<usize, Vec<i64>>,
}

#[derive(Clone)]
struct Pair {
    env: Env,
    worlds: BTreeMap<WorldId, ModelWorld>,
    /// Every object that there has been, stale ones too.
    objects: Vec<ObjectId>,
    cell_count: usize,
    /// A MIN slot is an object, which a write changes. With other flavours, each write makes a new cell.
    keeps_cells: bool,
}

impl Pair {
    fn lineage(&self, world: WorldId) -> Vec<WorldId> {
        let mut order = vec![world];
        for index in 0.. {
            let Some(next) = order.get(index) else { break };
            let new: Vec<_> = self.worlds[next]
                .above
                .iter()
                .filter(|w| !order.contains(w))
                .collect();
            order.extend(new);
        }
        order.sort_by_key(|&world| world == WorldId::ROOT);
        order
    }

    fn cell(&self, world: WorldId, object: ObjectId, slot: &'static str) -> Option<usize> {
        let mut lineage = self.lineage(world).into_iter();
        *lineage.find_map(|w| self.worlds[&w].slots.get(&(object, slot)))?
    }

    fn look(&self, world: WorldId, object: ObjectId) -> Option<Slots> {
        let lineage: Vec<_> = self
            .lineage(world)
            .iter()
            .map(|world| &self.worlds[world])
            .collect();
        let exists = lineage.iter().any(|w| w.born.contains(&object))
            && lineage.iter().all(|w| !w.deleted.contains(&object));
        let nearest = |slot| {
            let cell = self.cell(world, object, slot)?;
            let values = lineage.iter().find_map(|w| w.cells.get(&cell));
            Some((slot, values.unwrap().clone()))
        };
        exists.then(|| SLOTS.into_iter().filter_map(nearest).collect())
    }

    fn write(
        &mut self,
        world: WorldId,
        object: ObjectId,
        slot: &'static str,
        values: Option<Vec<i64>>,
    ) {
        let kept = self.cell(world, object, slot).filter(|_| self.keeps_cells);
        self.cell_count += 1;
        let cell = kept.unwrap_or(self.cell_count);
        let world = self.worlds.get_mut(&world).unwrap();
        match values {
            None if world.born.contains(&object) => world.slots.remove(&(object, slot)),
            None => world.slots.insert((object, slot), None),
            Some(values) => {
                world.cells.insert(cell, values);
                world.slots.insert((object, slot), Some(cell))
            }
        };
    }

    fn check(&mut self) {
        for world in Vec::from_iter(self.worlds.keys().copied()) {
            for object in self.objects.clone() {
                let real = self.env.within(world, |env| {
                    Ok(env.exists(object).then(|| real_slots(env, object)))
                });
                assert_eq!(
                    real.unwrap(),
                    self.look(world, object),
                    "{object} in {world}"
                );
            }
        }
    }

    /// Applying the difference to what the first world has gives what the second has.
    fn check_difference(&mut self, from: WorldId, to: WorldId) {
        let all = |this: &Self, world| {
            BTreeMap::from_iter(
                this.objects
                    .iter()
                    .filter_map(|&o| Some((o, this.look(world, o)?))),
            )
        };
        let (mut patched, target) = (all(self, from), all(self, to));
        for difference in self.env.diff(from, to).unwrap() {
            match difference {
                // The slots of a MIN object are objects too.
                Difference::Added { object, .. }
                | Difference::Removed { object, .. }
                | Difference::Slot { object, .. }
                    if !self.objects.contains(&object) => {}
                Difference::Added { object, .. } => {
                    assert!(patched.insert(object, target[&object].clone()).is_none())
                }
                Difference::Removed { object, .. } => assert!(patched.remove(&object).is_some()),
                Difference::Slot {
                    object,
                    slot,
                    before,
                    after,
                } => {
                    let slot = SLOTS.into_iter().find(|name| slot == **name).unwrap();
                    let slots = patched.get_mut(&object).unwrap();
                    assert_ne!(before, after);
                    assert_eq!(slots.remove(slot), before.map(numbers));
                    slots.extend(after.map(|after| (slot, numbers(after))));
                }
                other => panic!("unexpected {other:?}"),
            }
        }
        assert_eq!(patched, target);
    }
}

fn numbers(values: Values) -> Vec<i64> {
    values.iter().map(|value| value.to().unwrap()).collect()
}

fn real_slots(env: &mut Env, object: ObjectId) -> Slots {
    let slots: Slots = (SLOTS.into_iter())
        .filter_map(|slot| Some((slot, numbers(env.object(object).values(slot).unwrap()?))))
        .collect();
    let listed: BTreeSet<_> = env.object(object).slots().unwrap().into_iter().collect();
    assert_eq!(listed, slots.keys().copied().map(Symbol::new).collect());
    slots
}

#[derive(Clone, Debug)]
enum Step {
    Fork,
    OpenWorld(Option<Index>),
    DropWorld,
    Create,
    Compare(Index),
    /// The object, the slot, and whether it is done in a transaction that fails.
    Edit(Index, usize, Edit, bool),
}

#[derive(Clone, Copy, Debug)]
enum Edit {
    Set(i64),
    Add(i64),
    Remove(i64),
    RemoveSlot,
    Delete,
}

fn step() -> impl Strategy<Value = Step> {
    let edit = prop_oneof![
        4 => (0..3_i64).prop_map(Edit::Set),
        4 => (0..3_i64).prop_map(Edit::Add),
        2 => (0..3_i64).prop_map(Edit::Remove),
        2 => Just(Edit::RemoveSlot),
        1 => Just(Edit::Delete),
    ];
    prop_oneof![
        1 => Just(Step::Fork),
        4 => prop::option::weighted(0.4, any::<Index>()).prop_map(Step::OpenWorld),
        1 => Just(Step::DropWorld),
        3 => Just(Step::Create),
        2 => any::<Index>().prop_map(Step::Compare),
        20 => (any::<Index>(), 0..3_usize, edit, prop::bool::weighted(0.1)).prop_map(|(o, s, e, fails)| Step::Edit(o, s, e, fails)),
    ]
}

fn edit(
    pair: &mut Pair,
    world: WorldId,
    object: ObjectId,
    slot: &'static str,
    edit: Edit,
    is_record: bool,
) {
    let result = pair
        .env
        .within(world, |env| perform(env, object, slot, edit));
    let Some(slots) = pair.look(world, object) else {
        return assert!(matches!(
            result.unwrap_err().kind(),
            ErrorKind::StaleObject(_)
        ));
    };
    let held = slots.get(slot).cloned();
    match edit {
        Edit::RemoveSlot if is_record => {
            return assert!(matches!(
                result.unwrap_err().kind(),
                ErrorKind::FixedSlot { .. }
            ));
        }
        Edit::Set(n) => pair.write(world, object, slot, Some(vec![n])),
        Edit::Add(n) => pair.write(
            world,
            object,
            slot,
            Some([held.unwrap_or_default(), vec![n]].concat()),
        ),
        Edit::Remove(n) if held.as_ref().is_some_and(|held| held.contains(&n)) => {
            pair.write(
                world,
                object,
                slot,
                held.map(|held| held.into_iter().filter(|&m| m != n).collect()),
            );
        }
        Edit::RemoveSlot if held.is_some() => pair.write(world, object, slot, None),
        Edit::Delete => drop(pair.worlds.get_mut(&world).unwrap().deleted.insert(object)),
        Edit::Remove(_) | Edit::RemoveSlot => {}
    }
    result.unwrap();
}

fn perform(env: &mut Env, object: ObjectId, slot: &str, edit: Edit) -> o3::Result<()> {
    let mut object = env.object(object);
    match edit {
        Edit::Set(n) => object.set(slot, n),
        Edit::Add(n) => object.add(slot, n),
        Edit::Remove(n) => object.remove(slot, n).map(drop),
        Edit::RemoveSlot => object.remove_slot(slot).map(drop),
        Edit::Delete => object.delete(),
    }
}

fn agree(flavour: fn(&mut Env) -> o3::Result<LanguageId>, steps: Vec<(Index, Index, Step)>) {
    let mut env = Env::new();
    let language = flavour(&mut env).unwrap();
    let is_record = env.check_slot(language, &"other".into()).is_err();
    let worlds = BTreeMap::from([(WorldId::ROOT, ModelWorld::default())]);
    let mut pairs = vec![Pair {
        keeps_cells: env.find_language("min") == Some(language),
        env,
        worlds,
        objects: Vec::new(),
        cell_count: 0,
    }];

    for (which, world, step) in steps {
        let pair = which.get_mut(&mut pairs);
        let worlds: Vec<_> = pair.worlds.keys().copied().collect();
        let world = *world.get(&worlds);
        match step {
            Step::Fork => {
                let fork = Pair {
                    env: pair.env.fork(),
                    ..pair.clone()
                };
                pairs.push(fork);
            }
            Step::OpenWorld(second) => {
                let mut above = vec![world];
                above.extend(
                    second
                        .map(|second| *second.get(&worlds))
                        .filter(|&second| second != world),
                );
                let new = pair
                    .env
                    .assert_world(above.iter().fold(NewWorld::new(), |new, &w| new.under(w)));
                pair.worlds.insert(
                    new.unwrap(),
                    ModelWorld {
                        above,
                        ..ModelWorld::default()
                    },
                );
            }
            Step::DropWorld if world == WorldId::ROOT => {
                assert!(pair.env.drop_world(world).is_err())
            }
            Step::DropWorld => {
                pair.env.drop_world(world).unwrap();
                let gone: Vec<_> = worlds
                    .into_iter()
                    .filter(|&w| pair.lineage(w).contains(&world))
                    .collect();
                pair.worlds.retain(|world, _| !gone.contains(world));
                assert!(
                    gone.into_iter()
                        .all(|world| pair.env.within(world, |_| Ok(())).is_err())
                );
            }
            Step::Compare(other) => pair.check_difference(world, *other.get(&worlds)),
            Step::Edit(object, slot, what, fails) if !pair.objects.is_empty() => {
                let (object, slot) = (*object.get(&pair.objects), SLOTS[slot]);
                if fails {
                    let work = |env: &mut Env| {
                        perform(env, object, slot, what).and(Err::<(), _>(o3::Error::message("no")))
                    };
                    assert!(pair.env.transaction(|env| env.within(world, work)).is_err());
                } else {
                    edit(pair, world, object, slot, what, is_record);
                }
            }
            Step::Create | Step::Edit(..) => {
                let object = pair
                    .env
                    .within(world, |env| env.assert_object(NewObject::of(language)))
                    .unwrap();
                pair.objects.push(object);
                pair.worlds.get_mut(&world).unwrap().born.insert(object);
                SLOTS
                    .into_iter()
                    .filter(|_| is_record)
                    .for_each(|slot| pair.write(world, object, slot, Some(Vec::new())));
            }
        }
        // All of them, since no step in one may show in another.
        pairs.iter_mut().for_each(Pair::check);
    }
}

fn combined(env: &mut Env) -> o3::Result<LanguageId> {
    let mut all = LanguageObject::new("all");
    for part in [hash_table(), value_nodes(), bounded()] {
        all = all.derives_from(env.define_language(part)?);
    }
    env.define_language(all)
}

macro_rules! on_flavours {
    ($($name:ident: $flavour:expr,)*) => {
        proptest! {
            #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]
            $(#[test]
            fn $name(steps in prop::collection::vec((any::<Index>(), any::<Index>(), step()), 20..90)) {
                agree($flavour, steps);
            })*
        }
    };
}

on_flavours! {
    standard: |_| Ok(LanguageId::STANDARD),
    hashed: |env| env.define_language(hash_table()),
    record: |env| env.define_language(Record::new("record").slots(SLOTS)),
    with_value_nodes: |env| env.define_language(value_nodes()),
    hashed_with_value_nodes_and_bounds: combined,
    of_min: min::language,
}
