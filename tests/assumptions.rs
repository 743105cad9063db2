//! Labels, nogoods and diagnoses against an enumeration of all sets of assumptions.

use std::collections::BTreeSet;

use o3::prelude::*;
use o3::{Belief, WorldError};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// The first nodes are assumptions, and the one after the last is falsity. Sets of nodes are bit masks.
const ASSUMPTIONS: usize = 5;
const NODES: usize = 10;

type Clause = (Vec<usize>, usize);

fn clauses() -> impl Strategy<Value = Vec<Clause>> {
    let clause = (
        prop::collection::vec(0..NODES, 1..4),
        prop_oneof![1 => 0..ASSUMPTIONS, 8 => ASSUMPTIONS..=NODES],
    );
    prop::collection::vec(clause, 0..16)
}

fn follows(clauses: &[Clause], mut known: u32, node: usize) -> bool {
    for (antecedents, consequent) in clauses.iter().cycle().take(clauses.len() * (NODES + 1)) {
        known |= u32::from(antecedents.iter().all(|node| known >> node & 1 == 1)) << consequent;
    }
    known >> node & 1 == 1
}

fn minimal(is_in: impl Fn(u32) -> bool) -> BTreeSet<u32> {
    let all: Vec<u32> = (0..1 << ASSUMPTIONS).filter(|&set| is_in(set)).collect();
    all.iter()
        .copied()
        .filter(|&set| {
            all.iter()
                .all(|&other| other == set || other & set != other)
        })
        .collect()
}

/// Compares all that the ATMS says, in the current world, which holds the assumptions in `held`.
fn check(env: &mut Env, beliefs: &[Belief], clauses: &[Clause], held: u32) {
    let masks = |sets: Vec<Vec<Belief>>| -> BTreeSet<u32> {
        let bit = |belief: &Belief| 1 << beliefs.iter().position(|known| known == belief).unwrap();
        sets.iter().map(|set| set.iter().map(bit).sum()).collect()
    };
    let is_nogood = |set| follows(clauses, set, NODES);
    for (node, belief) in beliefs.iter().enumerate() {
        assert_eq!(
            masks(env.atms().label(belief)),
            minimal(|set| !is_nogood(set) && follows(clauses, set, node)),
            "{node}"
        );
    }
    assert_eq!(masks(env.atms().nogoods()), minimal(is_nogood));
    assert_eq!(
        masks(env.atms().conflicts().unwrap()),
        minimal(|set| set & held == set && is_nogood(set))
    );
    assert_eq!(env.atms().is_consistent().unwrap(), !is_nogood(held));
    assert_eq!(
        masks(env.atms().diagnoses().unwrap()),
        minimal(|set| !is_nogood(held & !set))
    );
}

/// Checks a world that has given up all assumptions but `held`.
fn check_without(
    env: &mut Env,
    objects: &[ObjectId],
    beliefs: &[Belief],
    clauses: &[Clause],
    held: u32,
) {
    let world = env.open_world().unwrap();
    env.push_world(world).unwrap();
    for node in (0..ASSUMPTIONS).filter(|node| held >> node & 1 == 0) {
        env.object(objects[node]).delete().unwrap();
    }
    check(env, beliefs, clauses, held);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..Default::default() })]

    #[test]
    fn justifications_in_any_order(clauses in clauses(), split in 0..16_usize, held in 0..32_u32) {
        let env = &mut Env::new();
        let objects: Vec<_> = (0..NODES).map(|_| env.assert_object(NewObject::new()).unwrap()).collect();
        let beliefs: Vec<Belief> = objects.iter().map(|&object| object.into()).collect();
        let record = |env: &mut Env, (antecedents, consequent): &Clause| {
            let antecedents: Vec<_> = antecedents.iter().map(|&node| beliefs[node].clone()).collect();
            match beliefs.get(*consequent) {
                Some(consequent) => env.atms().justify(consequent.clone(), &antecedents).unwrap(),
                None => env.atms().contradict(&antecedents).unwrap(),
            }
        };
        let (early, late) = clauses.split_at(split.min(clauses.len()));
        early.iter().for_each(|clause| record(env, clause));
        objects[..ASSUMPTIONS].iter().for_each(|&object| env.atms().assume(object).unwrap());
        late.iter().for_each(|clause| record(env, clause));
        check_without(env, &objects, &beliefs, &clauses, held);
    }

    #[test]
    fn justifications_that_firings_record(clauses in clauses(), is_logical: bool, held in 0..32_u32) {
        let env = &mut Env::new();
        let (rules, kind) = (RuleSystem::new(env).unwrap(), env.define_language(Record::new("node").slot("n")).unwrap());
        let fact = move |node: usize| NewObject::of(kind).slot("n", node);
        for (number, (antecedents, consequent)) in clauses.iter().cloned().enumerate() {
            let patterns = antecedents.iter().map(|&node| Pattern::of(kind).slot("n", node));
            let rule = patterns.fold(Rule::new(format!("r{number}")), if is_logical { Rule::logical } else { Rule::when });
            let act = move |env: &mut Env| if consequent == NODES { rules.contradict(env) } else { rules.make(env, fact(consequent)) };
            rules.add_rule(env, rule.then([], act)).unwrap();
        }
        let objects: Vec<_> = (0..ASSUMPTIONS).map(|node| rules.assume(env, fact(node)).unwrap()).collect();
        rules.run(env).unwrap();
        let beliefs: Vec<Belief> = (0..NODES).map(|node| env.draft(&fact(node)).unwrap().into()).collect();
        check_without(env, &objects, &beliefs, &clauses, held);
    }

    #[cfg(feature = "clips")]
    #[test]
    fn justifications_that_clips_firings_record(clauses in clauses(), held in 0..32_u32) {
        let env = &mut Env::new();
        for (number, (antecedents, consequent)) in clauses.iter().enumerate() {
            let patterns: String = antecedents.iter().map(|node| format!("(node {node})")).collect();
            let action = if *consequent == NODES { "(contradiction)".into() } else { format!("(assert (node {consequent}))") };
            env.clips().eval(&format!("(defrule r{number} {patterns} => {action})")).unwrap();
        }
        let assume = |node| env.clips().eval(&format!("(assume (node {node}))")).unwrap().to().unwrap();
        let objects: Vec<_> = (0..ASSUMPTIONS).map(assume).collect();
        env.clips().run().unwrap();
        let belief = |node| {
            let fact = env.clips().read_fact(&format!("(node {node})")).unwrap();
            env.draft(&fact).unwrap().into()
        };
        let beliefs: Vec<Belief> = (0..NODES).map(belief).collect();
        check_without(env, &objects, &beliefs, &clauses, held);
    }
}

#[test]
fn a_label_past_the_budget_is_an_error_that_changes_nothing() {
    let env = &mut Env::new();
    let new = |env: &mut Env| Belief::from(env.assert_object(NewObject::new()).unwrap());
    let mut eithers = Vec::new();
    for _ in 0..4 {
        let either = new(env);
        for assumption in [new(env), new(env)] {
            env.atms().assume(assumption.clone()).unwrap();
            env.atms().justify(either.clone(), &[assumption]).unwrap();
        }
        eithers.push(either);
    }
    let all = new(env);
    env.atms().set_budget(15);
    let error = env.atms().justify(all.clone(), &eithers).unwrap_err();
    assert!(matches!(
        error.downcast_ref(),
        Some(WorldError::TooManyLabels { limit: 15 })
    ));
    assert!(!env.atms().knows(&all));

    env.atms().set_budget(16);
    env.atms().justify(all.clone(), &eithers).unwrap();
    assert_eq!(env.atms().label(&all).len(), 16);
}
