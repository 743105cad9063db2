//! Images that earlier releases saved go on where they stopped, and a host's closures are never bound to the
//! wrong things.
#![cfg(feature = "clips")]

#[path = "images/released/host.rs"]
mod host;

use o3::prelude::*;
use o3::{ImageError, Result};

fn resumed(image: &str) -> Result<Env> {
    let mut env = Env::new();
    env.resume_file(format!("tests/images/released/{image}.o3i"))?;
    Ok(env)
}

/// What `go_on` prints after the image, which is the same if it is saved in today's format in between.
fn printed(image: &str, go_on: impl Fn(&mut Env) -> Result<()>) -> Result<String> {
    let (mut direct, mut saved_again) = (resumed(image)?, Env::new());
    saved_again.resume(&direct.to_image()?)?;
    go_on(&mut direct)?;
    go_on(&mut saved_again)?;
    let printed = direct.take_output();
    assert_eq!(printed, saved_again.take_output());
    Ok(printed)
}

#[test]
fn worlds_with_matches_demons_and_history() -> Result<()> {
    let script = include_str!("images/released/worlds-on.o3");
    insta::assert_snapshot!(printed("worlds", |env| env.eval(script).map(drop))?);
    Ok(())
}

#[test]
fn a_commit_that_the_rules_had_yet_to_look_at() -> Result<()> {
    let script = include_str!("images/released/committed-on.o3");
    let printed = printed("committed", |env| env.eval(script).map(drop))?;
    assert_eq!(printed, "(back front side)\nopen side\nopen front\n3\n");
    Ok(())
}

#[test]
fn a_clips_program_with_modules() -> Result<()> {
    let program = include_str!("images/released/modules-on.clp");
    insta::assert_snapshot!(printed("modules", |env| env
        .clips()
        .load("on.clp", program)
        .map(drop))?);
    Ok(())
}

/// The same programs, saved by 3b96d38 in format 2.
#[test]
fn images_of_format_2() -> Result<()> {
    let [worlds, committed] = [
        include_str!("images/released/worlds-on.o3"),
        include_str!("images/released/committed-on.o3"),
    ];
    let modules = include_str!("images/released/modules-on.clp");
    let all = [
        printed("worlds-2", |env| env.eval(worlds).map(drop))?,
        printed("committed-2", |env| env.eval(committed).map(drop))?,
        printed("modules-2", |env| env.clips().load("on.clp", modules))?,
    ];
    insta::assert_snapshot!(all.join("----\n"));
    Ok(())
}

/// Two of the same programs, saved in format 3.
#[test]
fn images_of_format_3() -> Result<()> {
    let worlds = |env: &mut Env| {
        env.eval(include_str!("images/released/worlds-on.o3"))
            .map(drop)
    };
    assert_eq!(printed("worlds-3", worlds)?, printed("worlds-2", worlds)?);
    let modules = |env: &mut Env| {
        env.clips()
            .load("on.clp", include_str!("images/released/modules-on.clp"))
    };
    assert_eq!(
        printed("modules-2", modules)?.strip_prefix("pack 1\n"),
        Some(&*printed("modules-3", modules)?)
    );
    Ok(())
}

/// In format 3 the flavours of classes stood alone, and methods had no numbers.
#[test]
fn classes_handlers_and_methods_of_format_3() -> Result<()> {
    let go_on = |env: &mut Env| {
        env.clips()
            .load("on.clp", include_str!("images/released/objects-on.clp"))?;
        let [gear, cog] = ["gear", "cog"].map(|class| env.clips().kind(class).unwrap());
        assert!(env.derives_from(cog, gear));
        let instance = env.find_object("[g]")?.unwrap();
        assert!(env.object(instance).set("code", 99).is_err());
        env.object(instance).set("oil", 5)?;
        env.clips().eval("(println (send [c] get-oil))").map(drop)
    };
    insta::assert_snapshot!(printed("objects-3", go_on)?);
    Ok(())
}

#[test]
fn a_host_with_unchanged_code() -> Result<()> {
    let host::Host {
        mut env,
        rules,
        applicant,
        approved,
        tally,
    } = host::set_up()?;
    env.resume_file("tests/images/released/host.o3i")?;
    assert_eq!(rules.count(&mut env, applicant)?, 3);
    assert_eq!(rules.run(&mut env)?.fired, 1);
    assert_eq!(rules.count(&mut env, approved)?, 2);

    let trial = env.find_world("trial").expect("it was saved");
    env.within(trial, |env| {
        assert_eq!(rules.run(env)?.fired, 1);
        assert_eq!(rules.count(env, approved)?, 3);
        assert_eq!(env.object(tally).get::<i64>("approvals")?, 3);
        Ok(())
    })
}

/// How a host's set-up differs from the one that saved the image.
#[derive(Clone, Copy, PartialEq)]
enum Change {
    Nothing,
    OneMoreKind,
    OneMoreObject,
    OneObjectFewer,
    TestsSwapped,
    VariablesRenamed,
    OneMoreRuleFirst,
    MoreAtTheEnd,
}

fn set_up(change: Change) -> Result<(Env, impl Fn(&mut Env) -> Result<usize>)> {
    let mut env = Env::new();
    let rules = RuleSystem::main(&mut env)?;
    if change == Change::OneMoreKind {
        env.define_language(Record::new("pending").slot("name"))?;
    }
    let applicant =
        env.define_language(Record::new("applicant").slots(["name", "score", "debt"]))?;
    env.define_language(Record::new("refused").slot("name"))?;
    let approved = env.define_language(Record::new("approved").slot("name"))?;
    let spares = match change {
        Change::OneMoreObject => 2,
        Change::OneObjectFewer => 0,
        _ => 1,
    };
    for _ in 0..spares {
        env.assert_object(NewObject::new().slot("count", 0))?;
    }
    let tally = env.assert_object(NewObject::new().slot("count", 0))?;
    if change == Change::OneMoreRuleFirst {
        rules.add_rule(&mut env, Rule::new("idle").when(Pattern::of(approved)))?;
    }

    let [score, debt] = if change == Change::VariablesRenamed {
        ["s", "d"]
    } else {
        ["score", "debt"]
    };
    let mut tests = [
        Condition::test([score], |score: i64| score >= 650),
        Condition::test([debt], |debt: i64| debt < 100),
    ];
    if change == Change::TestsSwapped {
        tests.reverse();
    }
    let pattern = Pattern::of(applicant).slot("name", var("name"));
    let rule = Rule::new("approve").when(pattern.slot("score", var(score)).slot("debt", var(debt)));
    let approve = move |env: &mut Env, name: Value| {
        env.object(tally).set("count", 1)?;
        rules.make(env, NewObject::of(approved).slot("name", name))
    };
    rules.add_rule(
        &mut env,
        tests
            .into_iter()
            .fold(rule, Rule::when)
            .then(["name"], approve),
    )?;
    if change == Change::MoreAtTheEnd {
        env.define_language(Record::new("archived").slot("name"))?;
        env.assert_object(NewObject::named("archive"))?;
    }

    let apply = move |env: &mut Env| {
        let ann = NewObject::of(applicant).slot("name", "ann");
        rules.make(env, ann.slot("score", 700).slot("debt", 5))?;
        rules.run(env)?;
        rules.count(env, approved)
    };
    Ok((env, apply))
}

/// How many are approved after the image is resumed with another set-up.
fn approved_with(change: Change) -> Result<usize> {
    let (mut saved, _) = set_up(Change::Nothing)?;
    saved.eval("(defkind note text) (make note (text 1)) (make note (text 2))")?;
    let (mut env, apply) = set_up(change)?;
    env.resume(&saved.to_image()?)?;
    apply(&mut env)
}

#[test]
fn a_set_up_that_binds_the_same_things_resumes() -> Result<()> {
    for change in [
        Change::Nothing,
        Change::VariablesRenamed,
        Change::OneMoreRuleFirst,
        Change::MoreAtTheEnd,
    ] {
        assert_eq!(approved_with(change)?, 1);
    }
    Ok(())
}

#[test]
fn a_set_up_that_would_bind_other_things_is_refused() {
    let changes = [
        Change::OneMoreKind,
        Change::OneMoreObject,
        Change::OneObjectFewer,
        Change::TestsSwapped,
    ];
    let refusals = changes.map(|change| {
        let error = approved_with(change).unwrap_err();
        assert!(matches!(
            error.downcast_ref(),
            Some(ImageError::OtherSetUp(_))
        ));
        error.to_string()
    });
    insta::assert_snapshot!(refusals.join("\n"));
}

#[test]
fn a_host_without_closures_resumes_whatever_it_holds() -> Result<()> {
    let use_all = |env: &mut Env, name: &str| {
        let program = format!(
            "(deftemplate {name}-t) (defclass {name}-c (is-a USER)) (make-instance of {name}-c)"
        );
        env.clips().load("t.clp", &program)?;
        env.eval(&format!(
            "(defkind {name} :flavour bounded a) (make {name} (a 1)) (defrule r ({name}) => 1)"
        ))
    };
    let (mut saved, mut env) = (Env::new(), Env::new());
    use_all(&mut saved, "pump")?;
    env.eval("(object 'first) (defkind other)")?;
    use_all(&mut env, "valve")?;
    env.resume(&saved.to_image()?)?;
    assert_eq!(env.eval("(count pump)")?, 1.into());
    Ok(())
}

/// A host's closures hold the ids of its kinds, so classes must take no more of those than they did in format 3.
#[test]
fn an_abstract_class_takes_no_id() -> Result<()> {
    let defined = |program| {
        let mut env = Env::new();
        env.clips()
            .load("classes.clp", program)
            .map(|()| env.languages_defined())
    };
    let classes =
        "(defclass part (is-a USER) (role abstract)) (defclass gear (is-a part) (role concrete))";
    assert_eq!(defined(classes)?, defined("(deftemplate gear)")?);
    Ok(())
}
