//! Whatever worlds and their parents have done, a world's conclusions are just those that follow from
//! its stated facts, and the backward engine proves the same.

mod support;

use std::collections::BTreeSet;

use o3_flavours::Record;
use o3_interface::Objects;
use o3_kernel::{Env, NewObject, NewWorld, Result, WorldId};
use o3_rbs::{Condition, Library, Rule, RuleSystem};
use proptest::prelude::*;
use proptest::sample::Index;
use support::{config, data};

const NODES: i64 = 5;

const RECURSION: &str = "(path (from ?a) (to ?b)) (path (from ?b) (to ?c))";
/// The same, through `exists`.
const WITNESSED: [&str; 3] = [
    "(node (from ?a)) (node (from ?c)) (exists (path (from ?a) (to ?b)) (path (from ?b) (to ?c)))",
    "(path (from ?a) (to ?b)) (node (from ?c)) (exists (path (from ?b) (to ?c)))",
    "(node (from ?a)) (node (from ?b)) (exists (path (from ?a) (to ?b))) (node (from ?c)) (exists (path (from ?b) (to ?c)))",
];

/// Left recursion round cycles, then negation over it, then an aggregate over that.
const CLAUSES: [(&str, &str); 5] = [
    (
        "(path (from ?a) (to ?b))",
        "(edge (from ?a) (to ?b)) (not (closed (from ?a)))",
    ),
    ("(path (from ?a) (to ?c))", RECURSION),
    ("(path (from ?a) (to ?b))", "(tunnel (from ?b) (to ?a))"),
    (
        "(one-way (from ?a) (to ?b))",
        "(path (from ?a) (to ?b)) (not (path (from ?b) (to ?a)))",
    ),
    (
        "(exits (from ?a) (to ?n))",
        "(aggregate ?n (count) (by ?a) (one-way (from ?a) (to ?b)))",
    ),
];
const STATED: [&str; 5] = ["edge", "edge", "edge", "closed", "tunnel"];
const CONCLUDED: [&str; 3] = ["path", "one-way", "exits"];

type Pairs = BTreeSet<(i64, i64)>;

fn expected(edges: &Pairs, closed: &Pairs, tunnels: &Pairs) -> [Pairs; 3] {
    let open = edges
        .iter()
        .filter(|(a, _)| closed.iter().all(|(shut, _)| shut != a));
    let mut paths: Pairs = open
        .copied()
        .chain(tunnels.iter().map(|&(a, b)| (b, a)))
        .collect();
    for _ in 0..NODES {
        let joined = paths.iter().flat_map(|&(a, b)| {
            paths
                .iter()
                .filter(move |p| p.0 == b)
                .map(move |p| (a, p.1))
        });
        paths = &paths | &joined.collect();
    }
    let one_way: Pairs = paths
        .iter()
        .filter(|&&(a, b)| !paths.contains(&(b, a)))
        .copied()
        .collect();
    let exits = one_way
        .iter()
        .map(|&(a, _)| (a, one_way.iter().filter(|p| p.0 == a).count() as i64))
        .collect();
    [paths, one_way, exits]
}

fn start(recursion: &str) -> Result<(Env, RuleSystem)> {
    let mut env = Env::new();
    for kind in BTreeSet::from_iter(STATED.into_iter().chain(CONCLUDED)) {
        env.define_language(Record::new(kind).slots(["from", "to"]))?;
    }
    let system = RuleSystem::new(&mut env)?;
    let node = env.define_language(Record::new("node").slot("from"))?;
    for number in 0..NODES {
        system.make(&mut env, NewObject::of(node).slot("from", number))?;
    }
    for (index, (head, body)) in CLAUSES.into_iter().enumerate() {
        let body = body.replace(RECURSION, recursion);
        let rule = Rule::new(format!("clause-{index}"))
            .logical(Condition::from_data(data(&format!("(and {body})"))));
        system.add_rule(&mut env, rule.slot("head", data(head)))?;
    }
    Ok((env, system))
}

fn facts(env: &mut Env, system: RuleSystem, kind: &str) -> Result<Pairs> {
    let facts = system.facts(env, env.find_language(kind).unwrap())?;
    let pairs = facts
        .iter()
        .map(|&fact| Ok((env.object(fact).get("from")?, env.object(fact).get("to")?)));
    let pairs = pairs.collect::<Result<Pairs>>()?;
    assert_eq!(pairs.len(), facts.len(), "the {kind} facts are no set");
    Ok(pairs)
}

fn check(env: &mut Env, system: RuleSystem) -> Result<()> {
    system.run(env)?;
    let [edges, closed, tunnels] =
        ["edge", "closed", "tunnel"].map(|kind| facts(env, system, kind).unwrap());
    for (kind, expected) in CONCLUDED
        .into_iter()
        .zip(expected(&edges, &closed, &tunnels))
    {
        assert_eq!(facts(env, system, kind)?, expected, "{kind}");
    }
    let fact_base = system.fact_base(env)?;
    assert_eq!(
        Library::objects(env, fact_base)?.len(),
        system.all_facts(env)?.len()
    );
    Ok(())
}

fn state(env: &mut Env, system: RuleSystem, (kind, from, to): (usize, i64, i64)) -> Result<()> {
    let fact = NewObject::of(env.find_language(STATED[kind]).unwrap());
    system
        .make(env, fact.slot("from", from).slot("to", to))
        .map(drop)
}

#[derive(Clone, Debug)]
enum Step {
    OpenWorld(Option<Index>),
    State((usize, i64, i64)),
    Retract(usize, Index),
    FireSome(u64),
    ChangeMatcher(bool),
    Check,
}

fn fact() -> impl Strategy<Value = (usize, i64, i64)> {
    (0..STATED.len(), 0..NODES, 0..NODES)
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        6 => prop::option::weighted(0.2, any::<Index>()).prop_map(Step::OpenWorld),
        30 => fact().prop_map(Step::State),
        15 => (0..STATED.len(), any::<Index>()).prop_map(|(kind, which)| Step::Retract(kind, which)),
        6 => (1..6_u64).prop_map(Step::FireSome),
        1 => prop::bool::weighted(0.3).prop_map(Step::ChangeMatcher),
        20 => Just(Step::Check),
    ]
}

fn perform(env: &mut Env, system: RuleSystem, step: Step) -> Result<()> {
    match step {
        Step::State(fact) => state(env, system, fact),
        Step::Retract(kind, which) => {
            match &system.facts(env, env.find_language(STATED[kind]).unwrap())?[..] {
                [] => Ok(()),
                facts => env.object(*which.get(facts)).delete(),
            }
        }
        Step::FireSome(firings) => system
            .run_within(env, o3_rbs::Budget::firings(firings))
            .map(drop),
        Step::ChangeMatcher(is_derived) => {
            let library = Library::of(env)?;
            env.object(system.id()).set(
                "matcher",
                if is_derived {
                    library.derived_matcher
                } else {
                    library.rete_matcher
                },
            )
        }
        Step::Check | Step::OpenWorld(_) => check(env, system),
    }
}

fn explore(recursion: &str, steps: Vec<(Index, Step)>) {
    let (mut env, system) = start(recursion).unwrap();
    let mut worlds = vec![WorldId::ROOT];
    for (world, step) in steps {
        let world = *world.get(&worlds);
        match step {
            Step::OpenWorld(second) => {
                let second = second.map_or(world, |second| *second.get(&worlds));
                worlds.push(
                    env.assert_world(NewWorld::new().under(world).under(second))
                        .unwrap(),
                );
            }
            step => env.within(world, |env| perform(env, system, step)).unwrap(),
        }
    }
    for &world in worlds.iter().rev().chain(&worlds) {
        env.within(world, |env| check(env, system)).unwrap();
    }
}

proptest! {
    #![proptest_config(config(80))]

    #[test]
    fn every_world_has_its_least_model(steps in prop::collection::vec((any::<Index>(), step()), 10..70)) {
        explore(RECURSION, steps);
    }

    #[test]
    fn rete_sees_cycles_through_exists(
        recursion in prop::sample::select(&WITNESSED[..]),
        mut steps in prop::collection::vec((any::<Index>(), step()), 10..70),
    ) {
        steps.retain(|(_, step)| !matches!(step, Step::ChangeMatcher(_)));
        explore(recursion, steps);
    }

    #[test]
    fn the_backward_engine_proves_the_least_model(stated in prop::collection::vec(fact(), 0..9), start_at in 0..NODES) {
        let (mut env, system) = start(RECURSION).unwrap();
        stated.into_iter().for_each(|fact| state(&mut env, system, fact).unwrap());
        let [edges, closed, tunnels] = ["edge", "closed", "tunnel"].map(|kind| facts(&mut env, system, kind).unwrap());
        for (kind, expected) in CONCLUDED.into_iter().zip(expected(&edges, &closed, &tunnels)) {
            let mut prove = |from: &str| system.prove(&mut env, [Condition::from_data(data(&format!("({kind} (from {from}) (to ?t))")))]).unwrap();
            let all: Vec<_> = prove("?f").iter().map(|proof| (proof.get("f").unwrap(), proof.get("t").unwrap())).collect();
            prop_assert_eq!(all.len(), expected.len());
            prop_assert_eq!(&Pairs::from_iter(all), &expected);
            prop_assert_eq!(prove(&start_at.to_string()).len(), expected.iter().filter(|p| p.0 == start_at).count());
        }
        prop_assert_eq!(facts(&mut env, system, "path").unwrap(), Pairs::new());
    }
}
