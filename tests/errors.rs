//! Bad input gives a typed error that names its cause and place, and changes nothing.

use o3::prelude::*;
use o3::rules::RuleError;
use o3::{Context, ErrorKind};

fn kind<T>(result: o3::Result<T>) -> ErrorKind {
    result.err().expect("an error").kind().clone()
}

#[test]
fn a_stale_id_never_names_its_successor() -> o3::Result<()> {
    let mut env = Env::new();
    let old = env.assert_object(NewObject::new().slot("a", 1))?;
    env.object(old).delete()?;
    let new = env.assert_object(NewObject::new().slot("a", 2))?;

    assert!(matches!(kind(env.object(old).set("a", 3)), ErrorKind::StaleObject(id) if id == old));
    assert!(matches!(
        kind(env.object(old).get::<i64>("a")),
        ErrorKind::StaleObject(_)
    ));
    assert!(matches!(
        kind(env.object(old).delete()),
        ErrorKind::StaleObject(_)
    ));
    assert_eq!(env.object(new).get::<i64>("a")?, 2);

    let world = env.open_world()?;
    env.drop_world(world)?;
    env.open_world()?;
    assert!(
        matches!(kind(env.within(world, |_| Ok(()))), ErrorKind::StaleWorld(id) if id == world)
    );
    assert!(matches!(
        kind(env.assert_world(NewWorld::new().under(world))),
        ErrorKind::StaleWorld(_)
    ));
    assert!(matches!(
        kind(env.diff(WorldId::ROOT, world)),
        ErrorKind::StaleWorld(_)
    ));

    let language = env.define_language(LanguageObject::new("brief"))?;
    env.delete_language(language)?;
    assert!(matches!(
        kind(env.assert_object(NewObject::of(language))),
        ErrorKind::StaleLanguage(_)
    ));
    assert_eq!(env.objects(), [new]);
    Ok(())
}

#[test]
fn an_id_from_a_failed_transaction_stays_stale() -> o3::Result<()> {
    let (mut env, mut leaked) = (Env::new(), None);
    let failed = env.transaction(|env| {
        leaked = Some(env.assert_object(NewObject::new())?);
        Err::<(), _>(o3::Error::message("no"))
    });
    env.assert_object(NewObject::new())?;
    assert!(failed.is_err() && !env.exists(leaked.unwrap()));
    Ok(())
}

#[test]
fn an_unknown_slot_of_a_record() -> o3::Result<()> {
    let mut env = Env::new();
    let point = env.define_language(Record::new("point").slots(["x", "y"]))?;
    let object = env.assert_object(NewObject::of(point).slot("x", 1))?;
    let before = env.contents(object)?;

    let error = env.object(object).set("z", 2).unwrap_err();
    insta::assert_snapshot!(error, @"`point` has no slot `z`; its slots are (x y)");
    assert!(matches!(error.kind(), ErrorKind::UnknownSlot { slot, .. } if slot == "z"));
    assert!(matches!(
        kind(env.object(object).get::<i64>("z")),
        ErrorKind::UnknownSlot { .. }
    ));
    assert!(matches!(
        kind(env.what_if(|env| env.object(object).add("z", 2))),
        ErrorKind::UnknownSlot { .. }
    ));
    assert!(
        env.assert_object(
            NewObject::named("p")
                .language(point)
                .slot("x", 1)
                .slot("z", 2)
        )
        .is_err()
    );

    assert_eq!(
        (env.contents(object)?, env.objects(), env.find_object("p")?),
        (before, vec![object], None)
    );
    Ok(())
}

#[test]
fn a_cycle_of_worlds() -> o3::Result<()> {
    let mut env = Env::new();
    let a = env.assert_world(NewWorld::named("a"))?;
    let b = env.assert_world(NewWorld::named("b").under(a))?;
    let again = NewWorld::named("a")
        .under(b)
        .with(Options::new().delete(true));
    assert!(matches!(
        kind(env.assert_world(again)),
        ErrorKind::WorldCycle { .. }
    ));
    assert_eq!(
        (env.find_world("a"), env.superworlds(b)?),
        (Some(a), vec![a])
    );
    Ok(())
}

#[test]
fn a_wrong_argument_is_named() -> o3::Result<()> {
    let mut env = Env::new();
    let scale = Procedure::new("scale", |env: &mut Env, factor: i64| {
        let this = env.receiver().unwrap();
        Ok(factor * env.object(this).get::<i64>("size")?)
    });
    let object = env.assert_object(NewObject::new().slot("size", 3).slot("scale", scale))?;
    assert_eq!(
        env.object(object).send("scale", &[2.into()])?,
        Some(6.into())
    );

    let error = env
        .object(object)
        .send("scale", &["two".into()])
        .unwrap_err();
    assert_eq!(
        error.context(),
        [Context::Argument {
            procedure: "scale".into(),
            position: 1
        }]
    );
    insta::assert_snapshot!(env.object(object).send("scale", &[]).unwrap_err(), @"`scale` takes 1 argument, but was given 0");
    Ok(())
}

#[test]
fn a_closure_is_a_demon_by_its_signature() -> o3::Result<()> {
    let mut env = Env::new();
    let no_debt = Procedure::new(
        "no-debt",
        |_: ObjectId, _: Procedure, _: Symbol, amounts: Vec<u64>| amounts.len(),
    );
    let options = Options::new().demon(o3::Timing::Before, Operation::SlotUpdate, no_debt);
    let account = env.assert_object(NewObject::new().options(options).slot("balance", 5))?;
    insta::assert_snapshot!(env.object(account).set("balance", -1).unwrap_err(), @r"
    expected an integer that is not negative, found -1
      in argument 4 of `no-debt`
    ");
    assert_eq!(env.object(account).get::<i64>("balance")?, 5);
    Ok(())
}

#[test]
fn demons_that_call_each_other_without_end() {
    let work = || {
        let mut env = Env::new();
        for (name, other) in [("ping", "pong"), ("pong", "ping")] {
            let poke = Options::new().after(Operation::SlotUpdate, move |env, _| {
                env.object_named(other)?.set("n", 1)
            });
            env.assert_object(NewObject::named(name).options(poke))
                .unwrap();
        }
        let error = env
            .transaction(|env| env.object_named("ping")?.set("n", 0))
            .unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::TooDeep { .. }));
        insta::assert_snapshot!(error.to_string().lines().take(3).collect::<Vec<_>>().join("\n"), @r"
        calls are nested more than 10000 deep
          in slotupdate of `n` on #<object pong>
          in slotupdate of `n` on #<object ping>
        ");
        assert_eq!(env.object_named("pong").unwrap().values("n").unwrap(), None);
    };
    std::thread::Builder::new()
        .stack_size(512 << 10)
        .spawn(work)
        .unwrap()
        .join()
        .unwrap();
}

#[test]
fn a_rule_at_and_beyond_its_limits() -> o3::Result<()> {
    let mut env = Env::new();
    let system = RuleSystem::new(&mut env)?;
    system.make(&mut env, NewObject::new().slot("a", 1))?;
    let pattern = || Condition::from(Pattern::any().slot("a", var("x")));
    let long = |length| (0..length).fold(Rule::new("long"), |rule, _| rule.when(pattern()));
    let nested = |depth| {
        Rule::new("nested").when((0..depth).fold(pattern(), |inner, _| Condition::exists([inner])))
    };
    let choices = |count| {
        (0..count).fold(Rule::new("choices"), |rule, _| {
            rule.when(Condition::any_of([pattern(), pattern()]))
        })
    };

    for rule in [long(1024), nested(60), choices(8)] {
        system.add_rule(&mut env, rule)?;
    }
    for rule in [long(1025), nested(100_000), choices(40)] {
        let error = system.add_rule(&mut env, rule).unwrap_err();
        assert!(
            matches!(error.downcast_ref(), Some(RuleError::TooLarge { .. })),
            "{error}"
        );
    }
    assert_eq!(system.run(&mut env)?.fired, 1 + 1 + 256);
    Ok(())
}

#[test]
fn a_condition_cannot_change_its_own_system() -> o3::Result<()> {
    let mut env = Env::new();
    let system = RuleSystem::new(&mut env)?;
    let meddle = Condition::test([], move |env: &mut Env| system.make(env, NewObject::new()));
    system.add_rule(&mut env, Rule::new("meddle").when(meddle))?;
    assert!(matches!(kind(system.run(&mut env)), ErrorKind::Busy(_)));
    assert_eq!(system.run(&mut env)?.fired, 0);
    Ok(())
}

#[test]
fn a_hosts_own_option_called_method_is_not_called() {
    const METHOD: o3::Setting<String> = o3::Setting::new("method");
    let mut env = Env::new();
    env.declare_option(METHOD.name(), "GET");
    let page = env
        .assert_object(NewObject::new().slot("fetch", 200))
        .unwrap();
    let options = Options::new().set(&METHOD, "POST".into());
    let answer = env.object(page).with(&options).send("fetch", &[]).unwrap();
    assert_eq!(answer, Some(200.into()));
}
