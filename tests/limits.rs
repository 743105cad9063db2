//! Each limit stops what it should, no program gets round it, and the environment is usable afterwards.
#![cfg(feature = "clips")]

use std::sync::atomic::{AtomicUsize, Ordering};

use o3::prelude::*;
use o3::rules::{Budget, RuleError};
use o3::{ErrorKind, Interrupt, Limit, Limits};

fn start() -> Env {
    let mut env = Env::new();
    env.eval("(defkind n v) (for-each (lambda (v) (make n (v v))) (iota 40)) (defrule big (n (v 99)) => (println 'big))").unwrap();
    env
}

/// Runs a program, which is CLIPS if it starts with `;`, and checks that the environment is as it was.
fn stopped(limits: Limits, program: &str) -> Limit {
    let mut env = start();
    let run = |env: &mut Env| {
        if program.starts_with(';') {
            env.clips().eval(program)
        } else {
            env.eval(program)
        }
    };
    let error = env.limited(limits, run).unwrap_err();
    assert_eq!(
        env.eval("(make n (v 99)) (list (run) (count n))")
            .unwrap()
            .to_string(),
        "((quiescent 1) 41)"
    );
    match error.kind() {
        ErrorKind::Limit(limit) => *limit,
        _ => panic!("{program}: {error}"),
    }
}

#[test]
fn steps() {
    for program in [
        "(let loop () (loop))",
        "(define (f) (f)) (f)",
        "(let loop () (guard (e (t #f)) (transaction (let inner () (inner)))) (loop))",
        "(guard (e (t 'caught)) (do () (#f)))",
        "(defrule again (?f n (v ?v)) => (change ?f (v (+ ?v 100)))) (run)",
        "(define (f x) (sweep f '(1 2))) (do () (#f) (f 0))",
        ";\n(while TRUE)",
        ";\n(while TRUE (try (loop-for-count 1000000000)))",
    ] {
        assert_eq!(
            stopped(Limits::new().steps(5000), program),
            Limit::Steps(5000),
            "{program}"
        );
    }
}

#[test]
fn a_budget_that_just_suffices_is_no_error() {
    let mut env = start();
    let nothing = Procedure::new("nothing", || ());
    let mut calls = |count| {
        env.limited(Limits::new().steps(3000), |env| {
            (0..count).try_for_each(|_| nothing.call(env, &[]).map(drop))
        })
    };
    assert!(calls(3000).is_ok() && calls(3001).is_err());
}

#[test]
fn match_work() {
    for program in [
        "(defrule cross (n (v ?a)) (n (v ?b)) (n (v ?c)) (n (v ?d)) (n (v ?e)) (n (v ?f)) (not (n (v 98))) => #t) (run)",
        ";\n(loop-for-count (?i 40) (assert (m ?i))) (defrule cross (m ?) (m ?) (m ?) (m ?) (m ?) (not (and (m ?) (k))) =>)",
    ] {
        assert_eq!(
            stopped(Limits::new().match_work(20_000), program),
            Limit::MatchWork(20_000)
        );
    }
}

#[test]
fn depth_and_objects() {
    for program in [
        "(define (f) (+ 1 (f))) (f)",
        "(define (f) (what-if (f))) (f)",
        ";\n(deffunction f () (f)) (f)",
    ] {
        assert_eq!(stopped(Limits::new().depth(50), program), Limit::Depth(50));
    }
    assert_eq!(
        stopped(
            Limits::new().objects(500),
            "(do ((v 100 (+ v 1))) (#f) (make n (v v)))"
        ),
        Limit::Objects(500)
    );
}

/// The gauge says too much when it is asked for the tenth time. Doubling would fill any memory in forty steps.
#[test]
fn memory_is_looked_at_after_each_large_value() {
    for program in [
        "(let loop ((s \"x\")) (loop (string s s)))",
        "(let loop ((l '(1))) (loop (append l l)))",
        ";\n(bind ?l (create$ 1)) (while TRUE (bind ?l (create$ ?l ?l)))",
    ] {
        let asked = AtomicUsize::new(0);
        assert_eq!(
            stopped(
                Limits::new().memory(8, move || asked.fetch_add(1, Ordering::Relaxed)),
                program
            ),
            Limit::Memory(8)
        );
    }
}

#[test]
fn an_interrupt_from_another_thread() {
    let interrupt = Interrupt::default();
    let (limits, flag) = (Limits::new().interrupt(&interrupt), interrupt.clone());
    let running = std::thread::spawn(move || {
        stopped(
            limits,
            "(sweep (lambda (x) (do () (#f))) '(1 2)) (do () (#f))",
        )
    });
    flag.raise();
    assert_eq!(running.join().unwrap(), Limit::Interrupt);
    interrupt.clear();
    assert!(
        start()
            .limited(Limits::new().interrupt(&interrupt), |env| env.eval("(run)"))
            .is_ok()
    );
}

#[test]
fn inner_limits_neither_lift_nor_end_outer_ones() {
    let spin = |env: &mut Env| env.eval("(do () (#f))");
    let error = start().limited(Limits::new().steps(5000), |env| {
        assert!(env.limited(Limits::new().steps(100), spin).is_err());
        env.eval("(run)")?;
        env.limited(Limits::new().steps(u64::MAX), spin)
    });
    assert!(matches!(
        error.unwrap_err().kind(),
        ErrorKind::Limit(Limit::Steps(5000))
    ));
}

#[test]
fn a_runaway_names_the_rules_that_loop() {
    let mut env = Env::new();
    Budget::firings(3000).impose(&mut env);
    let program = "(defrule start => (assert (ping))) (defrule ping ?f <- (ping) => (retract ?f) (assert (pong)))
        (defrule pong ?f <- (pong) => (retract ?f) (assert (ping))) (reset) (run)";
    let error = env.clips().eval(program).unwrap_err();
    assert!(
        matches!(error.downcast_ref(), Some(RuleError::Runaway(rules)) if *rules == [("pong".into(), 500), ("ping".into(), 500)]),
        "{error}"
    );
}

/// The gauge says that nothing is in use, so only a built-in that asks first can be stopped.
#[test]
fn a_built_in_asks_before_it_allocates() {
    for program in [
        "(iota 90000000)",
        "(sweep (lambda (n) (iota n)) '(1 90000000))",
        ";\n(bind ?s x) (while TRUE (bind ?s (sym-cat ?s ?s)))",
        ";\n(bind ?s xx) (while TRUE (bind ?s (str-replace ?s x ?s)))",
        ";\n(bind ?l (create$ 1 1)) (while TRUE (bind ?l (replace-member$ ?l ?l 1)))",
    ] {
        assert_eq!(
            stopped(Limits::new().memory(1 << 20, || 0), program),
            Limit::Memory(1 << 20),
            "{program}"
        );
    }
}

#[test]
fn the_text_of_a_shared_list_is_measured_as_it_grows() {
    let asked = AtomicUsize::new(0);
    let limits = Limits::new().memory(1 << 20, move || asked.fetch_add(1 << 16, Ordering::Relaxed));
    let program =
        "(let loop ((tree 1) (n 60)) (if (= n 0) (string tree) (loop (cons tree tree) (- n 1))))";
    assert_eq!(stopped(limits, program), Limit::Memory(1 << 20));
}

#[test]
fn segments_and_proofs_count_as_match_work() {
    for program in [
        "(ask ((n (v ?a)) (n (v ?b)) (n (v ?c)) (n (v ?d)) (n (v ?e))) 1)",
        ";\n(defrule cut (row $?a $?b $?c $?d $?e $?f) =>) (bind ?l (create$)) (loop-for-count 200 (bind ?l (create$ ?l 1))) (assert (row ?l))",
    ] {
        assert_eq!(
            stopped(Limits::new().match_work(20_000), program),
            Limit::MatchWork(20_000)
        );
    }
}

#[test]
fn an_interrupt_is_seen_before_the_next_call_of_the_host() {
    let (interrupt, calls) = (
        Interrupt::default(),
        std::sync::Arc::new(AtomicUsize::new(0)),
    );
    let (mut env, flag, counted) = (start(), interrupt.clone(), calls.clone());
    env.define_function("slow", move || {
        if counted.fetch_add(1, Ordering::Relaxed) == 2 {
            flag.raise();
        }
    });
    let error = env.limited(Limits::new().interrupt(&interrupt), |env| {
        env.limited(Limits::new().interrupt(&Interrupt::default()), |env| {
            env.eval("(do () (#f) (slow))")
        })
    });
    assert!(error.unwrap_err().is_limit());
    assert_eq!(calls.load(Ordering::Relaxed), 3);
}
