//! A panic of the host's code leaves an environment as an error would.
#![cfg(feature = "clips")]

use std::panic::{AssertUnwindSafe, catch_unwind};

use o3::prelude::*;
use o3::{ErrorKind, Limits, Result};

fn env_with_boom() -> Env {
    let mut env = Env::new();
    env.define_function("boom", |is_due: bool| assert!(!is_due, "the host fails"));
    env
}

/// Runs `work`, whose panic must reach the caller as it was raised.
fn panics<T>(env: &mut Env, work: impl FnOnce(&mut Env) -> Result<T>) {
    let payload = catch_unwind(AssertUnwindSafe(|| work(env).map(drop))).unwrap_err();
    assert_eq!(payload.downcast_ref(), Some(&"the host fails"));
}

#[test]
fn a_what_if_is_left_and_dropped() -> Result<()> {
    let mut env = env_with_boom();
    panics(&mut env, |env| {
        env.what_if(|env| env.eval("(object 'spare) (boom #t)"))
    });
    panics(&mut env, |env| {
        env.eval("(what-if (object 'spare) (boom #t))")
    });
    assert_eq!(env.current_world(), WorldId::ROOT);
    assert_eq!(
        (env.subworlds(WorldId::ROOT)?, env.find_object("spare")?),
        (vec![], None)
    );
    Ok(())
}

#[test]
fn a_transaction_is_rolled_back() -> Result<()> {
    let mut env = Env::new();
    panics(&mut env, |env| {
        env.transaction(|env| -> Result<()> {
            env.assert_object(NewObject::named("spare"))?;
            panic!("the host fails")
        })
    });
    assert_eq!(env.find_object("spare")?, None);
    Ok(())
}

#[test]
fn a_limit_is_lifted() -> Result<()> {
    let mut env = env_with_boom();
    env.eval("(define (down n) (if (> n 0) (down (- n 1)) 'done))")?;
    panics(&mut env, |env| {
        env.limited(Limits::new().steps(1000), |env| env.eval("(boom #t)"))
    });
    assert_eq!(env.eval("(down 100000)")?, Value::symbol("done"));
    Ok(())
}

#[test]
fn no_program_catches_it() {
    panics(&mut env_with_boom(), |env| {
        env.eval("(guard (e (t 'caught)) (boom #t))")
    });
}

#[test]
fn script_rules_go_on_after_an_action_or_a_test() -> Result<()> {
    let mut env = env_with_boom();
    env.eval(
        "(defkind job n) (defkind done n)
         (defrule work (job (n ?n)) (test (begin (boom (= ?n 4)) #t)) => (make done (n ?n)) (boom (= ?n 2)))
         (for-each (lambda (n) (make job (n n))) '(1 2 3))",
    )?;
    let rules = RuleSystem::main(&mut env)?;
    panics(&mut env, |env| rules.run(env));
    env.eval("(make job (n 4))")?;
    panics(&mut env, |env| rules.run(env));
    env.eval("(run) (display (query ((done (n ?n))) ?n))")?;
    assert_eq!(env.take_output(), "(3 1)");
    Ok(())
}

#[test]
fn clips_rules_go_on() -> Result<()> {
    let mut env = env_with_boom();
    let program =
        "(defrule work (job ?n) => (boom (= ?n 2)) (println ?n)) (assert (job 1) (job 2) (job 3))";
    env.clips().load("jobs.clp", program)?;
    panics(&mut env, |env| env.clips().run());
    env.clips().run()?;
    assert_eq!(env.take_output(), "3\n1\n");
    Ok(())
}

#[test]
fn in_a_sweep_it_is_the_scenarios_error() {
    let outcomes = Env::new().sweep(&[4, 0, 3], |_, n| Ok(12 / n));
    let [first, second, third] = [0, 1, 2].map(|index| outcomes[index].result.clone());
    assert_eq!((first.ok(), third.ok()), (Some(3), Some(4)));
    assert!(
        matches!(second.unwrap_err().kind(), ErrorKind::Panic(panic) if panic.to_string().contains("zero"))
    );
}
