//! Structs as flavours: validation and computed fields.

use super::*;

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
