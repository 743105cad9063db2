//! Commits and merges against a three-way merge of plain maps.

use std::collections::{BTreeMap, BTreeSet};

use o3::flavours::hash_table;
use o3::prelude::*;
use o3::{Clash, Settlement, WorldError};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const SLOTS: [&str; 3] = ["a", "b", "c"];

/// The slots of each of the base's objects, unless it is deleted.
type Model = Vec<Option<BTreeMap<&'static str, i64>>>;

#[derive(Clone, Copy, Debug)]
enum Edit {
    Set(usize, &'static str, i64),
    Unset(usize, &'static str),
    Delete(usize),
    Create(i64),
}

fn edits() -> impl Strategy<Value = Vec<Edit>> {
    let slot = || prop::sample::select(&SLOTS[..]);
    let edit = prop_oneof![
        8 => (0..4_usize, slot(), 0..3_i64).prop_map(|(object, slot, value)| Edit::Set(object, slot, value)),
        2 => (0..4_usize, slot()).prop_map(|(object, slot)| Edit::Unset(object, slot)),
        1 => (0..4_usize).prop_map(Edit::Delete),
        1 => (0..3_i64).prop_map(Edit::Create),
    ];
    prop::collection::vec(edit, 0..6)
}

struct Case {
    env: Env,
    objects: Vec<ObjectId>,
    created: Vec<(ObjectId, i64)>,
}

impl Case {
    fn new(is_hashed: bool) -> Self {
        let mut env = Env::new();
        let kind = if is_hashed {
            env.define_language(hash_table()).unwrap()
        } else {
            LanguageId::STANDARD
        };
        let objects = (0..4).map(|_| {
            env.assert_object(NewObject::of(kind).slot("a", 0).slot("b", 0))
                .unwrap()
        });
        Self {
            objects: objects.collect(),
            env,
            created: Vec::new(),
        }
    }

    fn edit(&mut self, world: WorldId, edits: &[Edit]) -> Model {
        self.env.push_world(world).unwrap();
        for &edit in edits {
            let env = &mut self.env;
            match edit {
                Edit::Create(n) => self
                    .created
                    .push((env.assert_object(NewObject::new().slot("n", n)).unwrap(), n)),
                Edit::Set(at, ..) | Edit::Unset(at, _) | Edit::Delete(at)
                    if !env.exists(self.objects[at]) => {}
                Edit::Set(at, slot, value) => {
                    env.object(self.objects[at]).set(slot, value).unwrap()
                }
                Edit::Unset(at, slot) => {
                    _ = env.object(self.objects[at]).remove_slot(slot).unwrap()
                }
                Edit::Delete(at) => env.object(self.objects[at]).delete().unwrap(),
            }
        }
        self.env.pop_world().unwrap();
        self.read(world)
    }

    fn read(&mut self, world: WorldId) -> Model {
        let read = |env: &mut Env, object| {
            let contents = env.contents(object).ok()?;
            Some(
                SLOTS
                    .into_iter()
                    .filter_map(|slot| Some((slot, contents.get(slot).ok()?)))
                    .collect(),
            )
        };
        self.env
            .within(world, |env| {
                Ok(self
                    .objects
                    .iter()
                    .map(|&object| read(env, object))
                    .collect())
            })
            .unwrap()
    }

    fn has_what_was_created(&mut self, world: WorldId) -> bool {
        let all = |env: &mut Env| {
            Ok(self
                .created
                .iter()
                .all(|&(object, n)| env.object(object).get("n").ok() == Some(n)))
        };
        self.env.within(world, all).unwrap()
    }

    fn places(&self, clashes: &[Clash]) -> BTreeSet<(usize, String)> {
        let place = |clash: &Clash| {
            (
                self.objects
                    .iter()
                    .position(|&one| one == clash.object)
                    .unwrap(),
                clash.slot.to_string(),
            )
        };
        clashes.iter().map(place).collect()
    }
}

/// The merge in which ours wins each clash, and the clashes.
fn three_way(base: &Model, ours: &Model, theirs: &Model) -> (Model, BTreeSet<(usize, String)>) {
    let (mut merged, mut clashes) = (Model::new(), BTreeSet::new());
    for at in 0..base.len() {
        let mut slots = BTreeMap::new();
        for slot in SLOTS {
            let [base, ours, theirs] = [base, ours, theirs]
                .map(|model| model[at].as_ref().map(|slots| slots.get(slot).copied()));
            if ours != theirs && ours != base && theirs != base {
                clashes.insert((at, slot.to_owned()));
            }
            slots.extend(
                if ours == base { theirs } else { ours }
                    .flatten()
                    .map(|value| (slot, value)),
            );
        }
        merged.push((ours[at].is_some() && theirs[at].is_some()).then_some(slots));
    }
    (merged, clashes)
}

fn clashes_of(error: &o3::Error) -> &[Clash] {
    match error.downcast_ref() {
        Some(WorldError::Clashes(clashes)) => clashes,
        _ => panic!("{error}"),
    }
}

/// A deletion stands, and else ours wins.
fn settle(_: &mut Env, clash: &Clash) -> o3::Result<Settlement> {
    Ok(if clash.theirs == o3::Side::NoObject {
        Settlement::Theirs
    } else {
        Settlement::Ours
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_merge_is_three_way(upper in edits(), lower in edits(), theirs in edits(), is_hashed: bool) {
        let mut case = Case::new(is_hashed);
        let base = case.read(WorldId::ROOT);
        let [middle, other] = [(); 2].map(|()| case.env.open_world().unwrap());
        let world = case.env.assert_world(NewWorld::new().under(middle)).unwrap();
        case.edit(middle, &upper);
        let (ours, theirs) = (case.edit(world, &lower), case.edit(other, &theirs));
        let (expected, clashes) = three_way(&base, &ours, &theirs);

        let merged = match case.env.merge(world, other) {
            Ok(merged) => {
                prop_assert!(clashes.is_empty());
                merged
            }
            Err(error) => {
                prop_assert_eq!(case.places(clashes_of(&error)), clashes);
                prop_assert!(case.env.subworlds(world).unwrap().is_empty());
                case.env.merge_with(world, other, settle).unwrap()
            }
        };
        prop_assert_eq!(&case.read(merged), &expected);
        prop_assert_eq!((case.read(world), case.read(other), case.read(WorldId::ROOT)), (ours, theirs, base));
        case.env.commit(merged).unwrap();
        prop_assert_eq!(case.read(WorldId::ROOT), expected);
        prop_assert!(case.has_what_was_created(WorldId::ROOT));
    }

    #[test]
    fn a_commit_is_three_way(ours in edits(), mut theirs in edits(), is_hashed: bool, is_in_root: bool) {
        let mut case = Case::new(is_hashed);
        let base = case.read(WorldId::ROOT);
        let parent = if is_in_root { WorldId::ROOT } else { case.env.open_world().unwrap() };
        let world = case.env.assert_world(NewWorld::new().under(parent)).unwrap();
        // A world is live: what its superworld deletes is gone there too.
        theirs.retain(|edit| !matches!(edit, Edit::Delete(_)));
        let (ours, theirs) = (case.edit(world, &ours), case.edit(parent, &theirs));
        let (expected, clashes) = three_way(&base, &ours, &theirs);

        let before = case.read(world);
        if let Err(error) = case.env.commit(world) {
            prop_assert_eq!(case.places(clashes_of(&error)), clashes);
            prop_assert_eq!((case.read(parent), case.read(world)), (theirs, before));
            case.env.commit_with(world, settle).unwrap();
        } else {
            prop_assert!(clashes.is_empty());
        }
        prop_assert_eq!(case.read(parent), expected);
        prop_assert!(case.has_what_was_created(parent));
        prop_assert!(is_in_root || case.read(WorldId::ROOT) == base);
    }
}
