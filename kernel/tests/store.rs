//! The containers agree with the standard library's, through any tree of clones.

use std::collections::BTreeMap;

use o3_kernel::store::{Map, Slab, Table};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[derive(Clone, Default)]
struct Copy {
    table: Table<u32>,
    map: Map<u32, u32>,
    model: BTreeMap<u32, u32>,
    slab: Slab<u32>,
    slab_model: BTreeMap<u32, u32>,
}

#[derive(Clone, Debug)]
enum Step {
    /// A first key, a stride and a count. Runs are what outgrow pages and patches.
    Insert(u32, u32, u32),
    Remove(u32, u32, u32),
    /// So many keys after the last.
    Append(u32),
    Fork,
    Drop,
}

fn step() -> impl Strategy<Value = Step> {
    let run = || {
        (
            prop_oneof![0..70_u32, 0..9000_u32],
            1..4_u32,
            prop_oneof![1..8_u32, 1..400_u32],
        )
    };
    prop_oneof![
        4 => run().prop_map(|(first, stride, count)| Step::Insert(first, stride, count)),
        3 => run().prop_map(|(first, stride, count)| Step::Remove(first, stride, count)),
        3 => (1..300_u32).prop_map(Step::Append),
        2 => Just(Step::Fork),
        1 => Just(Step::Drop),
    ]
}

fn config() -> ProptestConfig {
    ProptestConfig {
        cases: std::env::var("PROPTEST_CASES").map_or(96, |cases| cases.parse().unwrap()),
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..Default::default()
    }
}

#[test]
fn a_line_of_clones_that_each_start_afresh_wastes_at_most_half() {
    let mut slab = Slab::default();
    let mut live = std::collections::VecDeque::from_iter((0..1000).map(|n| slab.insert(n)));
    let mut elders = Vec::new();
    for turn in 0..2000 {
        elders.push(slab.clone());
        slab.start_afresh();
        slab.remove(live.pop_front().unwrap());
        live.push_back(slab.insert(turn));
    }
    assert!(live.iter().all(|&index| index < 2200));
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn clones_agree_with_full_copies(steps in prop::collection::vec((0..8_usize, step()), 1..50)) {
        let mut copies = vec![Copy::default()];
        for (stamp, (which, step)) in (0..).zip(steps) {
            let which = which % copies.len();
            let copy = &mut copies[which];
            let step = match step {
                Step::Append(count) => Step::Insert(copy.model.keys().last().map_or(0, |last| last + 1), 1, count),
                other => other,
            };
            match step {
                Step::Insert(first, stride, count) => for key in (0..count).map(|n| first + n * stride) {
                    *copy.table.entry(key) = Some(stamp);
                    copy.map.insert(key, stamp);
                    copy.model.insert(key, stamp);
                    prop_assert_eq!(copy.slab_model.insert(copy.slab.insert(key), key), None);
                },
                Step::Remove(first, stride, count) => for key in (0..count).map(|n| first + n * stride) {
                    let expected = copy.model.remove(&key);
                    prop_assert_eq!((copy.table.remove(key), copy.map.remove(&key)), (expected, expected));
                    prop_assert_eq!(copy.slab.remove(key), copy.slab_model.remove(&key));
                },
                Step::Fork => {
                    let mut fork = copy.clone();
                    if stamp % 2 == 0 {
                        fork.slab.start_afresh();
                    }
                    copies.push(fork);
                }
                Step::Drop if copies.len() > 1 => drop(copies.remove(which)),
                Step::Drop | Step::Append(_) => {}
            }
        }
        for pair in copies.windows(2) {
            if let Some(apart) = pair[0].slab.differences(&pair[1].slab) {
                let keys = pair.iter().flat_map(|copy| copy.slab_model.keys());
                let mut differing = keys.filter(|key| pair[0].slab_model.get(key) != pair[1].slab_model.get(key));
                prop_assert!(differing.all(|key| apart.binary_search(key).is_ok()));
            }
        }
        for copy in &copies {
            prop_assert!(copy.table.iter().eq(copy.model.iter().map(|(k, v)| (*k, v))));
            prop_assert!(copy.slab.iter().eq(copy.slab_model.iter().map(|(k, v)| (*k, v))));
            prop_assert_eq!(&copy.map.unordered().copied().collect::<BTreeMap<_, _>>(), &copy.model);
            prop_assert!(copy.model.iter().all(|(k, v)| copy.map.get(k) == Some(v)));
            prop_assert_eq!((copy.map.len(), copy.slab.len()), (copy.model.len(), copy.slab_model.len()));
        }
    }
}
