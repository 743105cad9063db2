//! Mistakes with the builders are warned of, and a host's own errors come through.

#![cfg(feature = "clips")]

use std::error::Error as _;
use std::sync::{Arc, Mutex};

use o3::prelude::*;
use o3::{HostError, Result};

/// The warnings that `work` gives. If warnings are errors, it must fail and leave no object.
fn warnings(work: impl Fn(&mut Env, RuleSystem) -> Result<()>) -> Vec<String> {
    let (mut env, heard) = (Env::new(), Arc::new(Mutex::new(Vec::new())));
    let template = "(deftemplate order (slot id (default ?NONE)) (slot count (type INTEGER)) (slot tag (default-dynamic (gensym))))";
    env.clips().load("order.clp", template).unwrap();
    let service = env
        .define_language(Record::new("service").slot("owner").multiple("needs"))
        .unwrap();
    env.assert_object(NewObject::named("shop").language(service))
        .unwrap();
    let (rules, mut strict, sink) = (
        RuleSystem::main(&mut env).unwrap(),
        env.fork(),
        heard.clone(),
    );
    env.on_warning(move |warning| {
        sink.lock().unwrap().push(warning.to_string());
        Ok(())
    });
    work(&mut env, rules).unwrap();
    let (heard, before) = (heard.lock().unwrap().clone(), strict.object_count());
    strict.on_warning(Err);
    match work(&mut strict, rules) {
        Ok(()) => assert_eq!(heard, [""; 0]),
        Err(error) => assert_eq!(
            (&error.to_string(), strict.object_count()),
            (&heard[0], before)
        ),
    }
    heard
}

fn of_rule(rule: impl Fn(Rule) -> Rule) -> Vec<String> {
    let start = || Rule::new("r").when(Pattern::any().slot("a", var("a")).slot("b", var("b")));
    warnings(|env, rules| rules.add_rule(env, rule(start())).map(drop))
}

#[test]
fn functions_that_do_not_fit_their_variables() {
    assert_eq!(
        of_rule(|rule| rule.then(["a", "b"], |_: i64| ())),
        ["`r` takes 1 argument, but was given 2\n  in the rule `r`"]
    );
    assert_eq!(
        of_rule(|rule| rule.since([], |_: &mut Env, a: i64| a)).len(),
        1
    );
    assert_eq!(
        of_rule(|rule| rule.unless(Condition::test(["a"], || true))).len(),
        1
    );
    assert_eq!(
        of_rule(|rule| rule.when(Condition::bind("c", ["a"], |a: i64, b: i64| a + b))).len(),
        1
    );
    assert_eq!(
        of_rule(|rule| rule.then(["a", "b"], |_: &mut Env, _: o3::Rest| ())).len(),
        0
    );
}

#[test]
fn a_test_that_answers_nothing() {
    let expected =
        ["the function of a condition answers `()`, which counts as true\n  in the rule `r`"];
    assert_eq!(
        of_rule(|rule| rule.when(Condition::test(["a"], |_: i64| ()))),
        expected
    );
    assert_eq!(
        of_rule(|rule| rule.when(Condition::test(["a"], |_: i64| Ok(())))),
        expected
    );
    assert_eq!(
        of_rule(|rule| rule.when(Condition::test(["a"], |a: u8| a > 1))).len(),
        0
    );
}

#[test]
fn a_vector_or_none_as_one_value() {
    let set = |write: fn(&mut o3::Object<'_>) -> Result<()>| {
        warnings(|env, _| {
            let shop = env.find_object("shop")?.unwrap();
            write(&mut env.object(shop))
        })
    };
    assert!(
        set(|shop| shop.set("needs", vec![1, 2]))[0]
            .starts_with("the slot `needs` is for several values")
    );
    assert!(
        set(|shop| shop.set("owner", None::<i64>))[0]
            .starts_with("`None` makes false the value of the slot `owner`")
    );
    assert!(set(|shop| shop.set("owner", vec![1, 2])).is_empty());
    assert!(
        set(|shop| shop
            .set("owner", Some(false))
            .and(shop.set("owner", Some(1))))
        .is_empty()
    );
    assert!(
        set(|shop| shop
            .set_all("needs", vec![1, 2])
            .and(shop.set_all("owner", None::<i64>)))
        .is_empty()
    );

    let new = |env: &Env| {
        NewObject::of(env.find_language("service").unwrap())
            .slot("needs", vec![1])
            .slot("owner", None::<i64>)
    };
    assert_eq!(
        warnings(|env, rules| rules.make(env, new(env)).map(drop)).len(),
        2
    );
    assert_eq!(
        warnings(|env, _| env.assert_object(new(env)).map(drop)).len(),
        2
    );
}

#[test]
fn a_template_filled_through_new_object() {
    let make = |fill: fn(NewObject) -> NewObject| {
        warnings(|env, rules| {
            let order = NewObject::of(env.clips().kind("order").unwrap());
            rules.make(env, fill(order)).map(drop)
        })
    };
    insta::assert_snapshot!(make(|order| order.slot("count", "three")).join("\n"));
    assert!(make(|order| order.slot("id", 1).slot("tag", 2)).is_empty());
    assert_eq!(
        make(|order| order.values("id", [1, 2]).slot("tag", vec![2])).len(),
        2
    );
}

#[test]
fn only_a_logical_negation_takes_a_conclusion_back() -> Result<()> {
    for (unless, left) in [
        (Rule::unless as fn(Rule, Pattern) -> Rule, 1),
        (Rule::logical_unless, 0),
    ] {
        let env = &mut Env::new();
        let (rules, [blocker, result]) = (
            RuleSystem::new(env)?,
            ["blocker", "result"].map(|name| env.define_language(Record::new(name)).unwrap()),
        );
        let rule = Rule::new("r").logical(Condition::test([], || true));
        rules.add_rule(
            env,
            unless(rule, Pattern::of(blocker)).concludes(Pattern::of(result)),
        )?;
        rules.run(env)?;
        rules.make(env, NewObject::of(blocker))?;
        assert_eq!(rules.count(env, result)?, left);
    }
    Ok(())
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("the bureau is shut")]
struct Shut;

impl HostError for Shut {}

#[test]
fn a_hosts_error_comes_back_from_callbacks_and_what_ifs() -> Result<()> {
    let (env, ask) = (&mut Env::new(), || Err::<i64, _>(Shut));
    env.define_function("score", move || Ok(ask()? + 1));
    let errors = [
        env.eval("(what-if (score))").unwrap_err(),
        env.what_if(|_| Ok(ask()?)).unwrap_err(),
    ];
    for error in errors {
        assert_eq!(error.source().unwrap().downcast_ref(), Some(&Shut));
    }
    assert!(env.eval("(car 1)").unwrap_err().source().is_none());
    Ok(())
}
