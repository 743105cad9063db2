//! Computed slots against a spreadsheet that keeps nothing, with a count of how often each formula runs.

#![cfg(feature = "script")]

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use o3::Result;
use o3::flavours::{FORMULA, FormulaError, computed};
use o3::prelude::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const CELLS: usize = 6;

/// A cell's total is its own number, plus the total of the cell that it points at if that number is odd.
#[derive(Clone, Copy, Debug)]
enum Step {
    Number(usize, i64),
    Point(usize, usize),
    /// Writes a slot that no formula reads.
    Label(usize, i64),
    Read(usize),
    Open,
    Commit,
    Drop,
    Fail(usize),
    Resume,
}

type Sheet = [(i64, usize); CELLS];

/// The cells that a total takes in, or `None` for a cycle.
fn chain(sheet: &Sheet, first: usize) -> Option<Vec<usize>> {
    let cells = std::iter::successors(Some(first), |&cell| {
        (sheet[cell].0 % 2 == 1).then_some(sheet[cell].1)
    });
    Some(Vec::from_iter(cells.take(CELLS + 1))).filter(|cells| cells.len() <= CELLS)
}

fn play(steps: &[Step]) -> Result<()> {
    let (env, runs) = (&mut Env::new(), Arc::new(Mutex::new(Vec::new())));
    let log = runs.clone();
    let total = Procedure::new("total", move |env: &mut Env, cell: ObjectId| {
        log.lock().unwrap().push(cell);
        let number: i64 = env.object(cell).get("number")?;
        if number % 2 == 0 {
            return Ok(number);
        }
        let next = env.object(cell).get("next")?;
        Ok(number + env.object(next).get::<i64>("total")?)
    });
    let kind = LanguageObject::new("cell").derives_from(env.define_language(computed())?);
    let kind =
        env.define_language(kind.slot_options("total", Options::new().set(&FORMULA, total)))?;
    let cells = [(); CELLS].map(|()| {
        env.assert_object(NewObject::of(kind).slot("number", 0))
            .unwrap()
    });
    cells
        .iter()
        .try_for_each(|&cell| env.object(cell).set("next", cells[0]))?;
    // For each open world, its sheet and the cells whose totals are sure to be kept there.
    let mut worlds = vec![([(0, 0); CELLS], BTreeSet::new())];
    for &step in steps {
        let (depth, (sheet, kept)) = (worlds.len(), worlds.last_mut().unwrap());
        let before = *sheet;
        match step {
            Step::Number(cell, number) => {
                (sheet[cell].0, ()) = (number, env.object(cells[cell]).set("number", number)?)
            }
            Step::Point(cell, next) => {
                (sheet[cell].1, ()) = (next, env.object(cells[cell]).set("next", cells[next])?)
            }
            Step::Label(cell, label) => env.object(cells[cell]).set("label", label)?,
            Step::Read(cell) => {
                runs.lock().unwrap().clear();
                let total = env.object(cells[cell]).get::<i64>("total");
                let Some(chain) = chain(sheet, cell) else {
                    assert!(matches!(
                        total.unwrap_err().downcast_ref(),
                        Some(FormulaError::Cycle(_))
                    ));
                    continue;
                };
                assert_eq!(total?, chain.iter().map(|&cell| sheet[cell].0).sum::<i64>());
                let runs = runs.lock().unwrap();
                assert!(
                    runs.len() == BTreeSet::from_iter(&*runs).len(),
                    "a formula has run twice"
                );
                assert!(
                    kept.iter()
                        .all(|&cell: &usize| !runs.contains(&cells[cell])),
                    "a formula has run for nothing"
                );
                kept.extend(chain);
            }
            Step::Fail(cell) => {
                let failed = env.transaction(|env| {
                    env.object(cells[cell]).set("number", 8)?;
                    env.object(cells[cell]).get::<String>("total")
                });
                assert!(failed.is_err());
            }
            Step::Resume if depth == 1 => {
                env.resume(&env.to_image()?)?;
                kept.clear();
            }
            Step::Open => {
                let world = env.open_world()?;
                env.push_world(world)?;
                worlds.push(worlds[depth - 1].clone());
                continue;
            }
            Step::Commit if depth > 1 => {
                let world = env.current_world();
                env.pop_world();
                env.commit(world)?;
                worlds.truncate(depth - 2);
                worlds.push((before, BTreeSet::new()));
                continue;
            }
            Step::Drop if depth > 1 => {
                let world = env.current_world();
                env.pop_world();
                env.drop_world(world)?;
                worlds.pop();
                continue;
            }
            _ => {}
        }
        let inputs = |sheet: &Sheet, cell: usize| {
            (
                sheet[cell].0,
                (sheet[cell].0 % 2 == 1).then_some(sheet[cell].1),
            )
        };
        kept.retain(|&cell| {
            chain(&before, cell)
                .unwrap()
                .iter()
                .all(|&cell| inputs(&before, cell) == inputs(sheet, cell))
        });
    }
    Ok(())
}

fn step() -> impl Strategy<Value = Step> {
    let cell = || 0..CELLS;
    prop_oneof![
        4 => (cell(), 0..4_i64).prop_map(|(cell, number)| Step::Number(cell, number)),
        3 => (cell(), cell()).prop_map(|(cell, next)| Step::Point(cell, next)),
        2 => (cell(), 0..4_i64).prop_map(|(cell, label)| Step::Label(cell, label)),
        10 => cell().prop_map(Step::Read),
        1 => cell().prop_map(Step::Fail),
        4 => prop::sample::select(&[Step::Open, Step::Open, Step::Commit, Step::Drop, Step::Resume][..]),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn totals_are_right_and_worked_out_only_when_they_must_be(steps in prop::collection::vec(step(), 0..80)) {
        play(&steps).unwrap();
    }
}

#[test]
fn a_source_is_asked_again_when_the_host_says_that_it_has_changed() -> Result<()> {
    let (env, outside) = (&mut Env::new(), Arc::new(Mutex::new(Ok::<i64, &str>(20))));
    let thermometer = outside.clone();
    let source = Procedure::new("read", move |_: ObjectId, _: Symbol| {
        thermometer
            .lock()
            .unwrap()
            .map(|degrees| vec![degrees])
            .map_err(o3::Error::message)
    });
    env.define_language(LanguageObject::new("sensing").fetch("degrees", source))?;
    let program = "(defkind room :flavour (sensing computed) (too-hot :formula (lambda (it) (> (get it degrees) 30))))
        (defkind alarm why)
        (defrule by-formula (logical (room (too-hot t))) => (make alarm (why 'formula)))
        (defrule by-pattern (logical (room (degrees 40))) => (make alarm (why 'pattern)))
        (world 'w)
        (make room)";
    let room = env.eval(program)?.to()?;
    let alarms = |env: &mut Env| {
        env.eval("(list (with-world 'w (run) (count alarm)) (begin (run) (count alarm)))")?
            .to::<Vec<i64>>()
    };
    assert_eq!(alarms(env)?, [0, 0]);
    for (degrees, expected) in [(40, 2), (31, 1), (5, 0)] {
        *outside.lock().unwrap() = Ok(degrees);
        env.changed_outside(room)?;
        assert_eq!(alarms(env)?, [expected; 2]);
    }
    *outside.lock().unwrap() = Err("the wire is cut");
    assert!(
        env.object(room)
            .get::<i64>("degrees")
            .unwrap_err()
            .to_string()
            .starts_with("the wire is cut\n  in slotquery of `degrees`")
    );
    Ok(())
}
