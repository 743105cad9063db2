//! The network shares nodes, and memories and logs give back what they no longer need.

use o3_flavours::Record;
use o3_interface::Objects;
use o3_kernel::{Env, LanguageId, NewObject, Result};
use o3_rbs::{Aggregate, Condition, Pattern, Rule, RuleSystem, var};
use o3_worlds::Worlds;

fn start() -> Result<(Env, RuleSystem, LanguageId)> {
    let mut env = Env::new();
    let system = RuleSystem::new(&mut env)?;
    let link = env.define_language(Record::new("link").slots(["from", "to"]))?;
    Ok((env, system, link))
}

fn step(link: LanguageId, from: &str, to: &str) -> Pattern {
    Pattern::of(link)
        .slot("from", var(from))
        .slot("to", var(to))
}

fn fact(link: LanguageId, from: i64) -> NewObject {
    NewObject::of(link).slot("from", from).slot("to", from + 1)
}

#[test]
fn rules_share_what_they_have_in_common_whatever_their_variables_are_called() -> Result<()> {
    let (mut env, system, link) = start()?;
    system.add_rule(
        &mut env,
        Rule::new("two")
            .when(step(link, "a", "b"))
            .when(step(link, "b", "c")),
    )?;
    assert_eq!(system.size(&mut env)?.0, 3);
    let three = Rule::new("three")
        .when(step(link, "x", "y"))
        .when(step(link, "y", "z"))
        .when(step(link, "z", "w"));
    let three = system.add_rule(&mut env, three)?;
    assert_eq!(system.size(&mut env)?.0, 5);
    env.object(three).delete()?;
    assert_eq!(system.size(&mut env)?.0, 3);
    Ok(())
}

/// `benches/memory.rs` does the same with a million facts, and counts bytes.
#[test]
fn after_facts_have_come_and_gone_all_is_back_at_its_first_size() -> Result<()> {
    let (mut env, system, link) = start()?;
    let end = env.define_language(Record::new("end").slot("at"))?;
    let last = Rule::new("last")
        .logical(step(link, "a", "b"))
        .logical(Condition::none_of([step(link, "b", "c").into()]));
    system.add_rule(
        &mut env,
        last.concludes(Pattern::of(end).slot("at", var("b"))),
    )?;
    let counted = Aggregate::count()
        .by("a")
        .over(step(link, "a", "b"))
        .into_variable("n");
    system.add_rule(&mut env, Rule::new("counted").when(counted))?;
    let sizes = |env: &mut Env| {
        Ok::<_, o3_kernel::Error>((system.size(env)?, env.log_length(), env.object_count()))
    };
    let first = sizes(&mut env)?;

    let facts = (0..20_000)
        .map(|n| system.make(&mut env, fact(link, n + n / 3)))
        .collect::<Result<Vec<_>>>()?;
    assert!(system.run(&mut env)?.fired > 20_000);
    facts
        .into_iter()
        .try_for_each(|fact| env.object(fact).delete())?;
    assert_eq!(sizes(&mut env)?, first);
    Ok(())
}

#[test]
fn a_log_is_kept_for_its_slowest_reader_and_trimmed_behind_it() -> Result<()> {
    let (mut env, system, link) = start()?;
    let world = env.open_world()?;
    env.within(world, |env| system.catch_up(env))?;
    (0..5000).try_for_each(|n| system.make(&mut env, fact(link, n)).map(drop))?;
    assert!(env.log_length() >= 5000);

    system.catch_up(&mut env)?;
    env.within(world, |env| system.catch_up(env))?;
    assert_eq!(env.within(world, |env| system.count(env, link))?, 5000);
    assert_eq!(env.log_length(), 0);
    Ok(())
}

#[test]
fn an_idle_reader_is_not_kept_what_came_and_went_unseen() -> Result<()> {
    let (mut env, system, link) = start()?;
    let kept = system.make(&mut env, fact(link, 0))?;
    system.catch_up(&mut env)?;
    for n in 0..20_000 {
        let brief = env.assert_object(NewObject::new())?;
        env.object(kept).set("to", n)?;
        env.object(brief).delete()?;
    }
    assert!(env.log_length() < 100);
    assert_eq!(
        system.query(&mut env, [step(link, "a", "b")])?[0].get::<i64>("b")?,
        19_999
    );
    Ok(())
}

#[test]
fn a_dropped_world_leaves_nothing() -> Result<()> {
    let (mut env, system, link) = start()?;
    system.add_rule(
        &mut env,
        Rule::new("two")
            .when(step(link, "a", "b"))
            .when(step(link, "b", "c")),
    )?;
    let base = system.make(&mut env, fact(link, 0))?;
    let before = (system.size(&mut env)?, env.object_count(), env.log_length());
    env.what_if(|env| {
        (1..500).try_for_each(|n| system.make(env, fact(link, n)).map(drop))?;
        env.object(base).set("to", 7)?;
        system.run(env)
    })?;
    assert_eq!(
        (system.size(&mut env)?, env.object_count(), env.log_length()),
        before
    );
    Ok(())
}

#[test]
fn a_long_proof_takes_no_stack() -> Result<()> {
    let (mut env, system, link) = start()?;
    let reached = env.define_language(Record::new("reached").slot("at"))?;
    let at = |name| Pattern::of(reached).slot("at", var(name));
    system.add_rule(
        &mut env,
        Rule::new("back")
            .when(step(link, "a", "b"))
            .when(at("b"))
            .concludes(at("a")),
    )?;
    (0..20_000).try_for_each(|n| system.make(&mut env, fact(link, n)).map(drop))?;
    system.make(&mut env, NewObject::of(reached).slot("at", 20_000))?;
    assert_eq!(
        system
            .prove(&mut env, [Pattern::of(reached).slot("at", 0)])?
            .len(),
        1
    );
    Ok(())
}
