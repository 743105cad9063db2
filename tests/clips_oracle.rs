//! After any changes in any worlds, the agenda of CLIPS rules is what the derived matcher finds from their conditions.
//! A second rule system on the same facts, which hears of them only through the log, has the same agenda.
#![cfg(feature = "clips")]

use o3::prelude::*;
use o3::rules::{Library, derived_matcher};
use o3::{Pair, Result};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

fn kind() -> impl Strategy<Value = &'static str> {
    select(&["p", "q"][..])
}

fn pattern() -> impl Strategy<Value = String> {
    let term = || select(&["?x", "?y", "?z", "?", "0", "1", "~1", "~?x", "0|2"][..]);
    (kind(), term(), term()).prop_map(|(kind, a, b)| format!("({kind} (a {a}) (b {b}))"))
}

fn condition() -> impl Strategy<Value = String> {
    let test = Just("(test (<= ?x 1))".to_owned());
    prop_oneof![8 => pattern(), 1 => test].prop_recursive(2, 6, 2, |inner| {
        let two = || (inner.clone(), inner.clone());
        prop_oneof![
            2 => inner.clone().prop_map(|one| format!("(not {one})")),
            1 => two().prop_map(|(a, b)| format!("(not (and {a} {b}))")),
            1 => two().prop_map(|(a, b)| format!("(exists {a} {b})")),
            1 => two().prop_map(|(a, b)| format!("(forall {a} {b})")),
            1 => two().prop_map(|(a, b)| format!("(or {a} {b})")),
        ]
    })
}

#[derive(Clone, Debug)]
enum Step {
    OpenWorld,
    AddRule(&'static str, Vec<String>),
    Assert(&'static str, u8, u8),
    Modify(Index, u8),
    Retract(Index),
    Check,
}

fn step() -> impl Strategy<Value = Step> {
    let conditions = prop::collection::vec(condition(), 0..3);
    prop_oneof![
        1 => Just(Step::OpenWorld),
        3 => (kind(), conditions).prop_map(|(kind, rest)| Step::AddRule(kind, rest)),
        8 => (kind(), 0..3_u8, 0..3_u8).prop_map(|(kind, a, b)| Step::Assert(kind, a, b)),
        4 => (any::<Index>(), 0..3_u8).prop_map(|(fact, a)| Step::Modify(fact, a)),
        3 => any::<Index>().prop_map(Step::Retract),
        2 => Just(Step::Check),
    ]
}

/// Each match as its rule and its facts.
type Matches = Vec<(ObjectId, Vec<ObjectId>)>;

fn derived(env: &mut Env, system: RuleSystem) -> Result<Matches> {
    let (rules, facts) = (system.rule_base(env)?, system.fact_base(env)?);
    let (facts, mut matches) = (Value::from(Library::objects(env, facts)?), Vec::new());
    for rule in Library::objects(env, rules)? {
        let conditions = env.object(rule).get("conditions")?;
        for found in
            (derived_matcher().call(env, &[conditions, facts.clone()])?).to::<Vec<Pair>>()?
        {
            matches.push((rule, found.head().to()?));
        }
    }
    matches.sort();
    Ok(matches)
}

fn check(env: &mut Env, systems: [RuleSystem; 2]) -> Result<()> {
    for system in systems {
        let waiting = system.conflict_set(env)?.into_iter();
        let mut matches: Matches = waiting
            .map(|one| (one.rule(), one.facts().to_vec()))
            .collect();
        matches.sort();
        assert_eq!(matches, derived(env, system)?);
        system.check_invariants(env)?;
    }
    Ok(())
}

fn play(steps: Vec<(Index, Step)>) -> Result<()> {
    let mut env = Env::new();
    let templates = "(deftemplate p (slot a) (slot b)) (deftemplate q (slot a) (slot b)) (reset)";
    env.clips().load("kinds.clp", templates)?;
    let main = RuleSystem::main(&mut env)?;
    let (rules, facts) = (main.rule_base(&mut env)?, main.fact_base(&mut env)?);
    let systems = [main, RuleSystem::over(&mut env, rules, facts)?];
    let mut worlds = vec![WorldId::ROOT];
    for (number, (world, step)) in steps.into_iter().enumerate() {
        // A CLIPS program is one for all worlds, so its rules are defined in the root.
        let world = if matches!(step, Step::AddRule(..)) {
            WorldId::ROOT
        } else {
            *world.get(&worlds)
        };
        env.within(world, |env| {
            let facts = main.all_facts(env)?;
            let mut with_fact = |fact: Index, command: &str| {
                if facts.is_empty() {
                    return Ok(());
                }
                let address = env.clips().show(&(*fact.get(&facts)).into())?;
                let number = address.trim_matches(|c: char| !c.is_ascii_digit());
                env.clips().eval(&command.replace("?f", number)).map(drop)
            };
            match step {
                Step::Modify(fact, a) => with_fact(fact, &format!("(modify ?f (a {a}))"))?,
                Step::Retract(fact) => with_fact(fact, "(retract ?f)")?,
                Step::OpenWorld => worlds.push(env.open_world()?),
                Step::AddRule(kind, rest) => {
                    let rest = rest.join(" ");
                    let rule = format!("(defrule r{number} ({kind} (a ?x)) {rest} =>)");
                    env.clips().eval(&rule)?;
                }
                Step::Assert(kind, a, b) => {
                    _ = env
                        .clips()
                        .eval(&format!("(assert ({kind} (a {a}) (b {b})))"))?
                }
                Step::Check => check(env, systems)?,
            }
            main.check_invariants(env)
        })?;
    }
    (worlds.into_iter()).try_for_each(|world| env.within(world, |env| check(env, systems)))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: std::env::var("PROPTEST_CASES").map_or(100, |cases| cases.parse().unwrap()),
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn clips_rules_agree_with_the_derived_matcher(steps in prop::collection::vec((any::<Index>(), step()), 10..60)) {
        play(steps).unwrap();
    }
}
