//! Work that is undone from the undo log leaves what a transaction leaves, however the two nest.

#![cfg(feature = "script")]

use o3::prelude::*;
use o3::{Error, Result};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const PROGRAM: &str = "
    (defkind tank id level) (defkind full id) (define total 0)
    (defrule fill (logical (tank (id ?i) (level 3))) => (make full (id ?i)))
    (define (tank-of id) (query ((?t tank (id ,id))) ?t))
    (make tank (id 0) (level 3)) (make tank (id 1) (level 0)) (run)";

const STATE: &str = "
    (run)
    (list total (query ((tank (id ?i) (level ?l))) (list ?i ?l)) (query ((full (id ?i))) ?i))";

#[derive(Clone, Debug)]
enum Step {
    Eval(String),
    Nested {
        is_transaction: bool,
        fails: bool,
        steps: Vec<Step>,
    },
}

fn step() -> impl Strategy<Value = Step> {
    let write = (0..8, 0..4, 0..4).prop_map(|(what, id, level)| {
        let each = |action: &str| format!("(for-each (lambda (t) {action}) (tank-of {id}))");
        Step::Eval(match what {
            0 | 1 => format!("(make tank (id {id}) (level {level}))"),
            2 | 3 => each(&format!("(change t (level {level}))")),
            4 => each("(zap t)"),
            5 => format!("(set! total (+ total {level}))"),
            // More writes than the log keeps.
            6 => "(do ((i 0 (+ i 1))) ((= i 300)) (set! total (+ total 1)))".into(),
            _ => "(run)".into(),
        })
    });
    write.prop_recursive(3, 24, 6, |inner| {
        (any::<[bool; 2]>(), prop::collection::vec(inner, 1..6)).prop_map(
            |([is_transaction, fails], steps)| Step::Nested {
                is_transaction,
                fails,
                steps,
            },
        )
    })
}

fn play(env: &mut Env, step: &Step, uses_log: bool) {
    match step {
        Step::Eval(text) => _ = env.eval(text).unwrap(),
        Step::Nested {
            is_transaction,
            fails,
            steps,
        } => {
            let work = |env: &mut Env| -> Result<()> {
                steps.iter().for_each(|step| play(env, step, uses_log));
                match fails {
                    true => Err(Error::message("undo it")),
                    false => Ok(()),
                }
            };
            let done = match uses_log && !is_transaction {
                true => env.undoable(work),
                false => env.transaction(work),
            };
            assert_eq!(done.is_err(), *fails);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Default::default() })]

    #[test]
    fn undoable_work_is_a_transaction(in_subworld: bool, steps in prop::collection::vec(step(), 1..6)) {
        let [logged, forked] = [true, false].map(|uses_log| {
            let mut env = Env::new();
            env.eval(PROGRAM).unwrap();
            if in_subworld {
                let world = env.open_world().unwrap();
                env.push_world(world).unwrap();
            }
            steps.iter().for_each(|step| play(&mut env, step, uses_log));
            env.eval(STATE).unwrap()
        });
        prop_assert_eq!(logged, forked);
    }
}

#[test]
fn a_fork_made_by_an_action_has_the_match_state_and_nothing_to_undo() -> Result<()> {
    let (mut env, (sender, receiver)) = (Env::new(), std::sync::mpsc::channel());
    env.define_function("fork!", move |env: &mut Env| {
        sender.send(env.fork()).is_ok()
    });
    env.eval(PROGRAM)?;
    env.eval(
        "(defrule spill (full (id 0)) => (make tank (id 2) (level 3)) (fork!) (error \"no\"))",
    )?;
    assert!(env.eval("(run)").is_err());
    let counts = "(list (count tank) (count full))";
    assert_eq!(env.eval(counts)?, Value::list([2, 1]));
    assert_eq!(receiver.recv().unwrap().eval(counts)?, Value::list([3, 1]));
    Ok(())
}
