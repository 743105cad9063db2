//! The bagger packs any order sensibly, not only the one of the paper.
#![cfg(feature = "script")]

use o3::prelude::*;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

const VOLUMES: [(&str, i64); 7] = [
    ("bread", 2),
    ("glop", 1),
    ("granola", 3),
    ("iceCream", 2),
    ("pepsi", 3),
    ("potatoChips", 2),
    ("pizza", 3),
];

fn volume(item: &str) -> i64 {
    VOLUMES.iter().find(|(name, _)| *name == item).unwrap().1
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 25, rng_seed: RngSeed::Fixed(13), failure_persistence: None, ..Default::default() })]

    #[test]
    fn everything_is_bagged_and_no_bag_bursts(order in prop::collection::vec(select(VOLUMES.map(|(name, _)| name).to_vec()), 0..45)) {
        let mut env = Env::new();
        env.load("bagger.o3", include_str!("../examples/bagger.o3")).unwrap();
        let bags: Vec<Vec<String>> = env.eval(&format!("(bag-up '({}))", order.join(" "))).unwrap().to().unwrap();

        let mut expected = order.clone();
        expected.extend((order.contains(&"potatoChips") && !order.contains(&"pepsi")).then_some("pepsi"));
        let mut bagged = bags.concat();
        expected.sort_unstable();
        bagged.sort();
        prop_assert_eq!(bagged, expected);
        for bag in &bags {
            prop_assert!(bag.iter().map(|item| volume(item)).sum::<i64>() <= 20);
            prop_assert!(!bag.is_empty() || order.is_empty());
            // The newest item is first, so nothing lies on something smaller.
            prop_assert!(bag.is_sorted_by_key(|item| volume(item)));
        }
    }
}
