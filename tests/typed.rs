//! Structs as facts, `rule!`, and structs as flavours.

#![cfg(all(feature = "clips", feature = "data"))]

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use o3::flavours::conformance;
use o3::prelude::*;
use o3::typed::TypedError;
use o3::{Atom, Fact, Result, rule};

#[derive(Atom, Clone, Copy, Debug, PartialEq)]
enum Job {
    Salaried,
    SelfEmployed,
    #[o3(name = "none")]
    Idle,
}

#[derive(Atom, Clone, Copy, Debug, PartialEq)]
struct Cents(i64);

#[derive(Fact, Clone, Debug, PartialEq)]
struct Applicant {
    #[o3(key)]
    name: String,
    credit_score: u32,
    job: Job,
    guarantor: Option<String>,
    tags: Vec<String>,
}

#[derive(Fact, Clone, Debug, PartialEq)]
struct Debt {
    who: String,
    amount: u32,
}

#[derive(Fact, Clone, Debug, PartialEq, PartialOrd, Ord, Eq)]
struct Note {
    text: String,
}

fn applicant(name: &str, credit_score: u32) -> Applicant {
    Applicant {
        name: name.into(),
        credit_score,
        job: Job::Salaried,
        guarantor: None,
        tags: Vec::new(),
    }
}

fn debt(who: &str, amount: u32) -> Debt {
    Debt {
        who: who.into(),
        amount,
    }
}

/// Ann, Bob whom she guarantees, and Cy, with three debts.
fn people(env: &mut Env) -> Result<(RuleSystem, [Handle<Applicant>; 3])> {
    let rules = RuleSystem::main(env)?;
    let bob = Applicant {
        job: Job::SelfEmployed,
        guarantor: Some("ann".into()),
        tags: vec!["new".into(), "vip".into()],
        ..applicant("bob", 600)
    };
    let all = [
        rules.insert(env, applicant("ann", 700))?,
        rules.insert(env, bob)?,
        rules.insert(env, applicant("cy", 650))?,
    ];
    for one in [debt("ann", 5), debt("ann", 7), debt("bob", 20)] {
        rules.insert(env, one)?;
    }
    Ok((rules, all))
}

fn notes(env: &mut Env, rules: RuleSystem) -> Result<Vec<String>> {
    rules.run(env)?;
    let mut all = Vec::from_iter(rules.all::<Note>(env)?.into_iter().map(|note| note.text));
    all.sort();
    Ok(all)
}

/// The same people as CLIPS templates and as a script's kinds, with and without types.
const DECLARATIONS: [(&str, &str); 4] = [
    ("", ""),
    ("(deftemplate applicant (slot name) (slot credit-score) (slot job) (slot guarantor) (multislot tags))
      (deftemplate debt (slot amount) (slot who (type SYMBOL)))", ""),
    ("(deftemplate applicant (slot job (type STRING)) (slot name (type SYMBOL)) (slot credit_score (type INTEGER))
        (slot guarantor (type SYMBOL)) (multislot tags (type SYMBOL)) (slot branch (default leeds)))", ""),
    ("", "(defkind applicant name credit-score job guarantor (tags :multiple t)) (defkind debt (who :value-type 'symbol) amount)"),
];

/// A rule notes the same, whoever has declared the kinds, before an image and after, and under the derived matcher.
#[track_caller]
fn check(rule: impl Fn() -> o3::typed::TypedRule, expected: &[&str]) {
    let play = |(clips, script), is_derived| {
        let env = &mut Env::new();
        env.clips().load("kinds.clp", clips)?;
        env.eval(script)?;
        if is_derived {
            env.eval("(change (current-system) (matcher derived-matcher))")?;
        }
        let (rules, _) = people(env)?;
        rules.add(env, rule())?;
        rules.catch_up(env)?;
        let mut resumed = env.fork();
        resumed.resume(&env.to_image()?)?;
        rules.check_invariants(env).unwrap();
        Ok::<_, o3::Error>([notes(env, rules)?, notes(&mut resumed, rules)?])
    };
    for declarations in DECLARATIONS {
        for is_derived in [false, true] {
            assert_eq!(
                play(declarations, is_derived).unwrap(),
                [expected; 2],
                "with {declarations:?}"
            );
        }
    }
}

#[test]
fn constants_and_tests() {
    const LEAST: u32 = 650;
    let outside = "cy".to_owned();
    check(
        || rule!(r: Applicant { name, job: Job::SelfEmployed } => Note { text: name }),
        &["bob"],
    );
    check(
        || rule!(r: Applicant { name: "ann", credit_score } => Note { text: credit_score.to_string() }),
        &["700"],
    );
    check(
        || rule!(r: Applicant { name, credit_score }, if credit_score >= LEAST && name != "ann" => Note { text: name }),
        &["cy"],
    );
    check(
        || rule!(r: Applicant { name, credit_score: s }, if s - 50 > 600 => Note { text: name }),
        &["ann"],
    );
    check(
        || rule!(r: Applicant { name, job }, if name.len() == 3 && job == Job::Salaried => Note { text: name }),
        &["ann"],
    );
    check(
        || rule!(r: Applicant { name }, if name.as_str() < "b" => Note { text: name }),
        &["ann"],
    );
    check(
        || {
            let outside = outside.clone();
            rule!(r: Applicant { name: (outside), .. } => Note { text: "yes" })
        },
        &["yes"],
    );
}

#[test]
fn options_and_vectors() {
    check(
        || rule!(r: Applicant { name, guarantor: None } => Note { text: name }),
        &["ann", "cy"],
    );
    check(
        || rule!(r: Applicant { name, guarantor: Some(_) } => Note { text: name }),
        &["bob"],
    );
    check(
        || rule!(r: Applicant { guarantor: Some(g) }, Debt { who: g, amount } => Note { text: format!("{g} {amount}") }),
        &["ann 5", "ann 7"],
    );
    check(
        || rule!(r: Applicant { guarantor } => Note { text: format!("{guarantor:?}") }),
        &["None", "Some(\"ann\")"],
    );
    check(
        || rule!(r: Applicant { name: "ann", guarantor }, Applicant { name, guarantor } => Note { text: name }),
        &["ann", "cy"],
    );
    check(
        || rule!(r: Applicant { tags has tag } => Note { text: tag }),
        &["new", "vip"],
    );
    check(
        || rule!(r: Applicant { name, tags has "vip" } => Note { text: name }),
        &["bob"],
    );
    check(
        || rule!(r: Applicant { tags } => Note { text: tags.join("+") }),
        &["", "new+vip"],
    );
}

#[test]
fn negations_and_bindings() {
    check(
        || rule!(r: Applicant { name }, not Debt { who: name } => Note { text: name }),
        &["cy"],
    );
    check(
        || rule!(r: Applicant { name }, exists (Debt { who: name, amount }, if amount < 10) => Note { text: name }),
        &["ann"],
    );
    check(
        || rule!(r: Applicant { name }, forall (Debt { who: name, amount }, if amount > 6) => Note { text: name }),
        &["bob", "cy"],
    );
    check(
        || rule!(r: Debt { amount }, let twice = 2 * amount, if twice > 12 => Note { text: format!("{twice}") }),
        &["14", "40"],
    );
    check(
        || rule!(r: Debt { amount: 5 }, for n in [1_u8, 2, 2] => Note { text: format!("{n}") }),
        &["1", "2"],
    );
    check(
        || rule!(r: Debt { amount }, Debt { who, amount: amount + 2 } => Note { text: who }),
        &["ann"],
    );
    check(
        || rule!(r: Applicant { name: same, guarantor: Some(same) } => Note { text: same }),
        &[],
    );
}

#[test]
fn aggregates() {
    check(
        || rule!(r: Applicant { name }, let owed = sum(amount) over Debt { who: name, amount } => Note { text: format!("{name} {owed}") }),
        &["ann 12", "bob 20", "cy 0"],
    );
    check(
        || rule!(r: let n = count() by who over Debt { who } => Note { text: format!("{who} {n}") }),
        &["ann 2", "bob 1"],
    );
    check(
        || rule!(r: let top = max(amount * 2) over Debt { amount }, let first = min(name) over Applicant { name } => Note { text: format!("{top} {first}") }),
        &["40 ann"],
    );
    check(
        || rule!(r: let all = collect(amount) over Debt { who: "ann", amount } => Note { text: format!("{}", all.iter().sum::<u32>()) }),
        &["12"],
    );
    check(
        || rule!(r: let none = sum(f64::from(amount)) over Debt { who: "cy", amount } => Note { text: format!("{none:?}") }),
        &["0.0"],
    );
}

#[test]
fn a_conclusion_rests_on_all_conditions_and_statements_on_none() -> Result<()> {
    let env = &mut Env::new();
    let (rules, [.., cy]) = people(env)?;
    rules.add(env, rule!(clear: Applicant { name }, not Debt { who: name } => Note { text: name }, Note { text: "some" }))?;
    let raise = rule! {
        raise: it @ Applicant { name, credit_score: 650 } => |env| {
            env.update(it, |it| it.credit_score += 1)?;
            rules.insert(env, Note { text: format!("{name} {}", "51".parse::<u8>()?) })?;
        }
    };
    rules.add(env, raise.priority(1))?;
    assert_eq!(notes(env, rules)?, ["cy", "cy 51", "some"]);
    assert_eq!(env.read(cy)?.credit_score, 651);
    rules.insert(env, debt("cy", 1))?;
    assert_eq!(notes(env, rules)?, ["cy 51"]);
    Ok(())
}

#[test]
fn an_error_in_a_rule_names_it_and_keeps_its_cause() -> Result<()> {
    let env = &mut Env::new();
    let (rules, _) = people(env)?;
    rules.add(env, rule!(read_names: Applicant { name: who, credit_score: 700 }, if who.parse::<u8>()? > 0 => Note { text: who }))?;
    let error = rules.run(env).unwrap_err();
    assert!(
        std::error::Error::source(&error)
            .unwrap()
            .is::<std::num::ParseIntError>()
    );
    assert!(
        error
            .to_string()
            .ends_with("in the rule `read-names` with ?who = \"ann\""),
        "{error}"
    );
    Ok(())
}

#[test]
fn keys() -> Result<()> {
    #[derive(Fact, Debug, PartialEq)]
    struct Seat {
        #[o3(key)]
        row: String,
        #[o3(key)]
        number: u8,
        price: Cents,
        holder: Option<Handle<Applicant>>,
    }
    for (clips, script) in DECLARATIONS {
        let env = &mut Env::new();
        env.clips().load("kinds.clp", clips)?;
        env.eval(script)?;
        let (rules, [ann, ..]) = people(env)?;
        assert_eq!(
            (rules.get(env, "ann")?, rules.get::<Applicant>(env, "dee")?),
            (Some(ann), None)
        );
        assert_eq!(rules.insert(env, applicant("ann", 700))?, ann);
        assert_eq!(rules.handle_of(env, &applicant("ann", 700))?, Some(ann));
        let taken = rules.insert(env, applicant("ann", 1)).unwrap_err();
        assert!(matches!(
            taken.downcast_ref(),
            Some(TypedError::KeyTaken { .. })
        ));
        let moved = env
            .update(ann, |ann| (ann.name, ann.credit_score) = ("anne".into(), 1))
            .unwrap_err();
        assert!(matches!(
            moved.downcast_ref(),
            Some(TypedError::KeyChanged("name"))
        ));
        assert_eq!(env.read(ann)?, applicant("ann", 700));

        assert_eq!(rules.get::<Seat>(env, ("a", 1))?, None);
        assert_eq!(env.find_language("seat"), None, "a look defines no kind");
        let seat = rules.insert(
            env,
            Seat {
                row: "a".into(),
                number: 1,
                price: Cents(950),
                holder: Some(ann),
            },
        )?;
        assert_eq!(rules.get(env, ("a", 1))?, Some(seat));
        assert_eq!(
            (env.read(seat)?.holder, env.read(seat)?.price),
            (Some(ann), Cents(950))
        );
    }
    Ok(())
}

#[test]
fn differences_by_type() -> Result<()> {
    let env = &mut Env::new();
    let (rules, [ann, bob, _]) = people(env)?;
    let (old_bob, world) = (env.read(bob)?, env.open_world()?);
    env.within(world, |env| {
        env.update(bob, |bob| (bob.guarantor, bob.job) = (None, Job::Idle))?;
        env.remove(ann)?;
        rules.insert(env, applicant("dee", 1))?;
        let first = rules.handles::<Debt>(env)?[0];
        env.update(first, |debt| debt.amount = 6)
    })?;
    let people = rules.diff_of::<Applicant>(env, WorldId::ROOT, world)?;
    assert_eq!(
        (people.added, people.removed),
        (vec![applicant("dee", 1)], vec![applicant("ann", 700)])
    );
    assert_eq!(
        people.changed,
        [(
            old_bob.clone(),
            Applicant {
                guarantor: None,
                job: Job::Idle,
                ..old_bob
            }
        )]
    );
    let debts = rules.diff_of::<Debt>(env, WorldId::ROOT, world)?;
    assert_eq!(
        (debts.added, debts.removed, debts.changed),
        (vec![debt("ann", 6)], vec![debt("ann", 5)], vec![])
    );
    Ok(())
}

#[test]
fn a_template_enforces_its_types_and_gives_its_defaults() -> Result<()> {
    let env = &mut Env::new();
    let program = "(deftemplate debt (slot who) (slot amount (type INTEGER) (range 1 99)) (slot id (default-dynamic (gensym*))))
        (deftemplate note (slot text (type INTEGER)))
        (deftemplate applicant (slot name) (slot credit-score) (slot job (allowed-values salaried)) (slot guarantor) (multislot tags))
        (defrule owes (debt (who ann) (amount ?n) (id ?id)) => (println ?n \" \" ?id))";
    env.clips().load("debts.clp", program)?;
    let rules = RuleSystem::main(env)?;
    let owed = rules.insert(env, debt("ann", 5))?;
    rules.run(env)?;
    env.update(owed, |debt| debt.amount = 6)?;
    rules.run(env)?;
    assert_eq!(env.take_output(), "5 gen1\n6 gen1\n");

    let errors = [
        rules.insert(env, debt("ann", 100)).unwrap_err(),
        env.update(owed, |debt| debt.amount = 0).unwrap_err(),
        rules.insert(env, Note { text: "a".into() }).unwrap_err(),
        rules
            .insert(
                env,
                Applicant {
                    job: Job::Idle,
                    ..applicant("ann", 1)
                },
            )
            .unwrap_err(),
    ];
    insta::assert_snapshot!(errors.map(|error| error.to_string()).join("\n"));
    assert_eq!(rules.all::<Debt>(env)?, [debt("ann", 6)]);
    Ok(())
}

#[test]
fn what_does_not_fit_is_an_error_that_names_the_slot() -> Result<()> {
    #[derive(Fact)]
    struct Size {
        bytes: u64,
    }
    let env = &mut Env::new();
    let (rules, [ann, ..]) = people(env)?;
    env.object(ann.id()).set("job", Value::symbol("pirate"))?;
    let error = env.read(ann).unwrap_err().to_string();
    assert_eq!(
        error,
        "expected one of salaried, self-employed, none, found pirate\n  in the slot `job`"
    );
    let error = rules.insert(env, Size { bytes: u64::MAX }).unwrap_err();
    assert!(matches!(
        error.downcast_ref(),
        Some(TypedError::TooLarge(u64::MAX))
    ));
    env.eval("(defkind note words)")?;
    assert_eq!(
        rules.all::<Note>(env).unwrap_err().to_string(),
        "`note` has no slot `text`; its slots are (words)"
    );
    Ok(())
}

#[test]
fn why_not_for_one_applicant() -> Result<()> {
    let env = &mut Env::new();
    let (rules, [ann, bob, cy]) = people(env)?;
    let rule = rule!(approve: Applicant { name, credit_score }, if credit_score >= 650, not Debt { who: name } => Note { text: name });
    let approve = rules.add(env, rule)?;
    rules.run(env)?;
    let mut answers = String::new();
    for subject in [ann, bob, cy] {
        answers += &rules.why_not_for(env, approve, [subject])?.show(env)?;
    }
    answers += &rules
        .why_not_for(env, approve, [("name", "dee")])?
        .show(env)?;
    answers += &rules
        .why_not_for(env, approve, [("nmae", "dee")])
        .unwrap_err()
        .to_string();
    insta::assert_snapshot!(answers);
    Ok(())
}

#[test]
fn a_pattern_takes_subkinds_only_if_it_says_so() -> Result<()> {
    #[derive(Fact)]
    #[o3(extends = Debt)]
    struct Mortgage {
        who: String,
        amount: u32,
        years: u8,
    }
    let env = &mut Env::new();
    let rules = RuleSystem::new(env)?;
    rules.add(
        env,
        rule!(exact: Debt { who } => Note { text: format!("exact {who}") }),
    )?;
    rules.add(
        env,
        rule!(family: any Debt { who } => Note { text: format!("any {who}") }),
    )?;
    rules.insert(env, debt("ann", 1))?;
    rules.insert(
        env,
        Mortgage {
            who: "bob".into(),
            amount: 2,
            years: 25,
        },
    )?;
    assert_eq!(notes(env, rules)?, ["any ann", "any bob", "exact ann"]);
    Ok(())
}

#[derive(Fact, Clone, Debug, Default, PartialEq)]
struct Tank {
    level: u32,
    cap: u32,
    #[o3(computed)]
    free_room: u32,
}

fn tanks(calls: &Arc<AtomicUsize>) -> Result<(Env, RuleSystem, Handle<Tank>)> {
    let (mut env, calls) = (Env::new(), calls.clone());
    let free = move |tank: &Tank| {
        calls.fetch_add(1, Ordering::Relaxed);
        tank.cap - tank.level
    };
    Flavour::of::<Tank>()
        .validate(|tank| tank.level <= tank.cap)
        .computed("free_room", free)
        .define(&mut env)?;
    let rules = RuleSystem::main(&mut env)?;
    rules.add(
        &mut env,
        rule!(full: Tank { free_room, .. }, if free_room < 10 => Note { text: "full" }),
    )?;
    let tank = rules.insert(
        &mut env,
        Tank {
            level: 30,
            cap: 100,
            ..Tank::default()
        },
    )?;
    Ok((env, rules, tank))
}

#[test]
fn a_struct_refuses_what_is_not_valid_whoever_writes_it() -> Result<()> {
    let (ref mut env, rules, tank) = tanks(&Arc::default())?;
    let error = env.update(tank, |tank| tank.level = 101).unwrap_err();
    assert_eq!(
        error.to_string(),
        "(tank (level 101) (cap 100)) is not valid"
    );
    assert!(
        rules
            .insert(
                env,
                Tank {
                    level: 2,
                    cap: 1,
                    free_room: 0
                }
            )
            .is_err()
    );
    for write in [
        "(level 101)",
        "(level -1)",
        "(level \"high\")",
        "(free-room 1)",
    ] {
        assert!(
            env.eval(&format!("(change (car (facts tank)) {write})"))
                .is_err()
        );
        assert!(
            env.eval(&format!("(what-if (change (car (facts tank)) {write}))"))
                .is_err()
        );
    }
    assert_eq!(
        rules.all::<Tank>(env)?,
        [Tank {
            level: 30,
            cap: 100,
            free_room: 70
        }]
    );
    // Only the result of an update is checked.
    env.update(tank, |tank| (tank.level, tank.cap) = (150, 200))?;

    let (fuller, smaller) = (env.open_world()?, env.open_world()?);
    env.within(fuller, |env| env.update(tank, |tank| tank.level = 190))?;
    env.within(smaller, |env| env.update(tank, |tank| tank.cap = 160))?;
    assert!(env.merge(fuller, smaller).is_err());
    env.commit(fuller)?;
    assert!(env.commit(smaller).is_err());
    let kind = env.kind_of::<Tank>()?;
    conformance::check_in(env, kind)
}

#[test]
fn a_computed_field_works_under_rules_in_sweeps_and_through_an_image() -> Result<()> {
    let calls = Arc::default();
    let (ref mut env, rules, tank) = tanks(&calls)?;
    assert_eq!(
        (notes(env, rules)?.len(), env.read(tank)?.free_room),
        (0, 70)
    );
    assert_eq!(
        (
            env.what_if(|env| env.read(tank))?.free_room,
            calls.load(Ordering::Relaxed)
        ),
        (70, 1)
    );
    let outcomes = env.sweep(&[50, 95, 101], |env, &level| {
        env.update(tank, |tank| tank.level = level)?;
        notes(env, rules).map(|notes| notes.len())
    });
    assert_eq!(
        Vec::from_iter(outcomes.into_iter().map(|one| one.result.ok())),
        [Some(0), Some(1), None]
    );

    env.update(tank, |tank| tank.level = 80)?;
    let (ref mut resumed, ..) = tanks(&calls)?;
    resumed.resume(&env.to_image()?)?;
    assert!(resumed.update(tank, |tank| tank.cap = 79).is_err());
    resumed.update(tank, |tank| tank.cap = 85)?;
    assert_eq!(
        (notes(resumed, rules)?.len(), resumed.read(tank)?.free_room),
        (1, 5)
    );
    Ok(())
}

#[test]
fn a_flavour_can_guard_a_template_and_give_its_own_reason() -> Result<()> {
    let env = &mut Env::new();
    env.clips()
        .load("debt.clp", "(deftemplate debt (slot who) (slot amount))")?;
    Flavour::of::<Debt>()
        .validate(|debt| {
            if debt.amount > 9 {
                Err("too deep")
            } else {
                Ok(())
            }
        })
        .define(env)?;
    env.clips().eval("(assert (debt (who ann) (amount 9)))")?;
    let error = env
        .clips()
        .eval("(assert (debt (who bob) (amount 10)))")
        .unwrap_err();
    assert!(error.to_string().contains("too deep"));
    assert_eq!(RuleSystem::main(env)?.all::<Debt>(env)?, [debt("ann", 9)]);
    Ok(())
}
