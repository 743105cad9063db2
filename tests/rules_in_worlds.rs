//! Rules in a world do what they do in a full copy: the same output, firings and facts. So they do in a
//! sweep, and after a commit.
#![cfg(feature = "clips")]

use o3::prelude::*;
use o3::rules::{Budget, written};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const SCRIPT: &str = r#"
(defkind edge a b) (defkind shut a b) (defkind path a b) (defkind seen a b) (defkind tally a b)
(make tally (a 0) (b 0))
(defrule step (logical (edge (a ?a) (b ?b)) (not (shut (a ?a)))) => (make path (a ?a) (b ?b)))
(defrule on (logical (path (a ?a) (b ?b)) (edge (a ?b) (b ?c))) => (make path (a ?a) (b ?c)))
(defrule loop :at 20 (path (a ?a) (b ?a)) => (println "loop " ?a))
(defrule note :at 30 (shut (a ?a) (b ?b)) (not (seen (a ?a))) (?t tally (a ?n))
  => (make seen (a ?a) (b ?b)) (change ?t (a (+ ?n 1))))
(defrule busy :at 40 (aggregate ?n (count) (by ?a) (path (a ?a))) (test (> ?n 2)) => (println ?a " has " ?n))
(defrule cut :at 50 (?e edge (a ?a) (b ?a)) (exists (shut)) => (zap ?e))"#;

const CLIPS: &str = r#"
(deftemplate edge (slot a) (slot b)) (deftemplate shut (slot a) (slot b)) (deftemplate tally (slot a))
(defglobal ?*loops* = 0) (deffacts start (tally (a 0)))
(defrule step (logical (edge (a ?a) (b ?b)) (not (shut (a ?a)))) => (assert (path ?a ?b)))
(defrule on (logical (path ?a ?b) (edge (a ?b) (b ?c))) => (assert (path ?a ?c)))
(defrule loop (path ?a ?a) => (println "loop " ?a " " (bind ?*loops* (+ ?*loops* 1))))
(defrule note (shut (a ?a)) (not (seen ?a)) ?t <- (tally (a ?n)) => (assert (seen ?a)) (modify ?t (a (+ ?n 1))))
(defrule cut ?e <- (edge (a ?a) (b ?a)) (exists (shut)) => (println (fact-index ?e)) (retract ?e))
(reset)"#;

/// Each makes a fact, or deletes it if it is there. Then at most so many rules fire.
type Round = (Vec<(bool, u8, u8)>, u64);

fn round() -> impl Strategy<Value = Round> {
    let toggles = prop::collection::vec((prop::bool::weighted(0.8), 0..4_u8, 0..4_u8), 0..7);
    (toggles, prop_oneof![0..6_u64, Just(1000)])
}

fn start(is_clips: bool, base: &Round) -> Env {
    let mut env = Env::new();
    if is_clips {
        env.clips().load("t.clp", CLIPS)
    } else {
        env.eval(SCRIPT).map(drop)
    }
    .unwrap();
    play(&mut env, base).unwrap();
    env.take_output();
    env
}

/// Answers the number of firings, and the facts.
fn play(env: &mut Env, (toggles, limit): &Round) -> o3::Result<(u64, Vec<String>)> {
    let rules = RuleSystem::main(env)?;
    for (is_edge, a, b) in toggles {
        let text = format!(
            "({} (a {a}) (b {b}))",
            if *is_edge { "edge" } else { "shut" }
        );
        let fact = if env.clips().is_in_use() {
            env.clips().read_fact(&text)?
        } else {
            env.read_fact(&text)?
        };
        match rules.find(env, &fact)? {
            Some(fact) => env.object(fact).delete()?,
            None => _ = rules.make(env, fact)?,
        }
    }
    let fired = rules.run_within(env, Budget::firings(*limit))?.fired;
    let facts = rules
        .all_facts(env)?
        .into_iter()
        .map(|fact| written(env, &env.contents(fact)?));
    Ok((fired, facts.collect::<o3::Result<_>>()?))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_world_is_a_full_copy(is_clips: bool, base in round(), rounds in prop::collection::vec(round(), 1..4), last in round()) {
        let (mut env, mut copy) = (start(is_clips, &base), start(is_clips, &base));
        let mut worlds = Vec::new();
        for round in &rounds {
            worlds.push(env.open_world().unwrap());
            env.push_world(worlds[worlds.len() - 1]).unwrap();
            prop_assert_eq!(play(&mut env, round).unwrap(), play(&mut copy, round).unwrap());
            prop_assert_eq!(env.take_output(), copy.take_output());
        }
        for world in worlds.into_iter().rev() {
            env.pop_world().unwrap();
            env.commit(world).unwrap();
        }
        prop_assert_eq!(play(&mut env, &last).unwrap(), play(&mut copy, &last).unwrap());
        prop_assert_eq!(env.take_output(), copy.take_output());
    }

    #[test]
    fn a_sweep_is_a_serial_run(is_clips: bool, base in round(), scenarios in prop::collection::vec(round(), 1..6)) {
        let mut env = start(is_clips, &base);
        for (outcome, scenario) in env.sweep(&scenarios, play).into_iter().zip(&scenarios) {
            prop_assert_eq!(outcome.result.unwrap(), env.what_if(|env| play(env, scenario)).unwrap());
            prop_assert_eq!(outcome.output, env.take_output());
        }
    }

    /// The paths are conclusions, so they are those that follow from the merged edges, however they came.
    #[test]
    fn the_rules_see_a_merge(base in round(), ours in round(), theirs in round(), commits: bool, is_parent: bool) {
        let mut env = start(false, &base);
        let worlds = [env.open_world().unwrap(), if is_parent { WorldId::ROOT } else { env.open_world().unwrap() }];
        for (world, round) in worlds.into_iter().zip([&ours, &theirs]) {
            env.within(world, |env| play(env, round)).unwrap();
        }
        let ours_wins = |_: &mut Env, _: &_| Ok(o3::Settlement::Ours);
        let joined = if is_parent { worlds[0] } else { env.merge_with(worlds[0], worlds[1], ours_wins).unwrap() };
        if commits { env.commit_with(joined, ours_wins).unwrap() } else { env.push_world(joined).unwrap() }
        let (_, facts) = play(&mut env, &(Vec::new(), 1000)).unwrap();

        let mut fresh = start(false, &(Vec::new(), 0));
        let rules = RuleSystem::main(&mut fresh).unwrap();
        for fact in facts.iter().filter(|fact| fact.starts_with("(edge") || fact.starts_with("(shut")) {
            let fact = fresh.read_fact(fact).unwrap();
            rules.make(&mut fresh, fact).unwrap();
        }
        let paths = |mut facts: Vec<String>| {
            facts.retain(|fact| fact.starts_with("(path"));
            facts.sort();
            facts
        };
        prop_assert_eq!(paths(play(&mut fresh, &(Vec::new(), 1000)).unwrap().1), paths(facts));
    }
}
