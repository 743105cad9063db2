//! A state that is kept up to date from a subscription is the state that a scan of the world gives.

use std::collections::BTreeMap;

use o3::prelude::*;
use o3::{Changed, Error, Result, Settlement, Subscription};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

type Levels = BTreeMap<ObjectId, i64>;

fn level(env: &mut Env, tanks: ObjectId, tank: ObjectId) -> Option<i64> {
    (env.is_member(tanks, tank)).then(|| env.object(tank).get("level").unwrap())
}

fn scan(env: &mut Env, tanks: ObjectId) -> Levels {
    let members = env.members(&[tanks]).into_iter();
    members
        .map(|tank| (tank, level(env, tanks, tank).unwrap()))
        .collect()
}

fn follow(env: &mut Env, tanks: ObjectId, levels: Subscription<Levels>) -> Result<Levels> {
    levels.update(env, |env, levels, changed| {
        match changed {
            Changed::Objects(objects) => {
                for tank in objects {
                    levels.remove(&tank);
                    levels.extend(level(env, tanks, tank).map(|level| (tank, level)));
                }
            }
            _ => *levels = scan(env, tanks),
        }
        Ok(levels.clone())
    })
}

#[derive(Clone, Debug)]
enum Step {
    Make(i64),
    Set(Index, i64),
    Delete(Index),
    TakeOut(Index),
    Open,
    Commit,
    Follow,
    FailToFollow,
    RolledBack(i64),
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        3 => (0..9_i64).prop_map(Step::Make),
        3 => (any::<Index>(), 0..9_i64).prop_map(|(tank, level)| Step::Set(tank, level)),
        1 => any::<Index>().prop_map(Step::Delete),
        1 => any::<Index>().prop_map(Step::TakeOut),
        2 => Just(Step::Open),
        1 => Just(Step::Commit),
        3 => Just(Step::Follow),
        1 => Just(Step::FailToFollow),
        1 => (0..9_i64).prop_map(Step::RolledBack),
    ]
}

fn play(steps: Vec<(Index, Step)>) -> Result<()> {
    let mut env = Env::new();
    let tanks = env.assert_object(NewObject::new())?;
    let levels = Subscription::new(&mut env)?;
    let mut worlds = vec![WorldId::ROOT];
    let make = |env: &mut Env, level: i64| {
        let tank = env.assert_object(NewObject::new().slot("level", level))?;
        env.add_member(tanks, tank).map(drop)
    };
    let check = |env: &mut Env| {
        assert_eq!(follow(env, tanks, levels)?, scan(env, tanks));
        Ok(())
    };
    for (world, step) in steps {
        let world = *world.get(&worlds);
        let members = env.within(world, |env| Ok(env.members(&[tanks])))?;
        match step {
            Step::Open => worlds.push(env.assert_world(NewWorld::new().under(world))?),
            Step::Commit if world != WorldId::ROOT => {
                let is_committed = env
                    .commit_with(world, |_, _| Ok(Settlement::Theirs))
                    .is_ok();
                worlds.retain(|&world| !is_committed || env.subworlds(world).is_ok());
            }
            step => env.within(world, |env| match step {
                Step::Make(level) => make(env, level),
                Step::Follow => check(env),
                Step::FailToFollow => {
                    let failed = levels.update(env, |_, _, _| Err::<(), _>(Error::message("no")));
                    assert!(failed.is_err());
                    Ok(())
                }
                Step::RolledBack(level) => {
                    let undone = env.transaction(|env| {
                        make(env, level).and_then(|()| check(env))?;
                        Err::<(), _>(Error::message("no"))
                    });
                    assert!(undone.is_err());
                    Ok(())
                }
                _ if members.is_empty() => Ok(()),
                Step::Set(tank, level) => env.object(*tank.get(&members)).set("level", level),
                Step::Delete(tank) => env.object(*tank.get(&members)).delete(),
                Step::TakeOut(tank) => env.remove_member(tanks, *tank.get(&members)).map(drop),
                Step::Open | Step::Commit => Ok(()),
            })?,
        }
    }
    worlds
        .into_iter()
        .try_for_each(|world| env.within(world, check))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_subscriber_misses_no_change(steps in prop::collection::vec((any::<Index>(), step()), 10..200)) {
        play(steps).unwrap();
    }
}

#[test]
fn a_resumed_subscription_starts_from_scratch() -> Result<()> {
    let mut env = Env::new();
    let count = Subscription::<u32>::new(&mut env)?;
    let read = |env: &mut Env| {
        count.update(env, |_, count, changed| {
            Ok((std::mem::replace(count, 7), changed))
        })
    };
    read(&mut env)?;
    let image = env.to_image()?;
    assert_eq!(read(&mut env)?.0, 7);
    env.resume(&image)?;
    assert_eq!(read(&mut env)?, (0, Changed::Everything));
    Ok(())
}

#[cfg(feature = "clips")]
#[test]
fn a_subscriber_hears_of_what_clips_rules_do() -> Result<()> {
    let mut env = Env::new();
    env.clips().load(
        "tanks.clp",
        "(deftemplate tank (slot level))
         (defrule fill ?t <- (tank (level ?n&:(< ?n 3))) => (modify ?t (level (+ ?n 1))))
         (defrule drain ?t <- (tank (level 9)) => (retract ?t) (assert (tank (level 5))))
         (reset) (assert (tank (level 0)) (tank (level 9)))",
    )?;
    let rules = RuleSystem::main(&mut env)?;
    let (tanks, levels) = (rules.fact_base(&mut env)?, Subscription::new(&mut env)?);
    let mut seen = Vec::new();
    for _ in 0..5 {
        seen.push(Vec::from_iter(
            follow(&mut env, tanks, levels)?.into_values(),
        ));
        seen.last_mut().unwrap().sort();
        rules.step(&mut env)?;
    }
    assert_eq!(seen, [[0, 9], [0, 5], [1, 5], [2, 5], [3, 5]]);
    Ok(())
}
