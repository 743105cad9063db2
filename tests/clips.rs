//! Runs every program under `tests/clips`, and compares what it prints with its `; expect:` comments.
//! Outside `beyond`, those are what CLIPS 6.4.2 prints. In it, they include warnings and the error.
#![cfg(feature = "clips")]

use std::path::Path;
use std::sync::{Arc, Mutex};

use o3::clips::{ClipsError, Host};
use o3::prelude::*;

#[derive(Clone, Default)]
struct Transcript(Arc<Mutex<String>>);

impl Host for Transcript {
    fn warn(&self, text: &str) {
        self.0.lock().unwrap().push_str(text);
    }
}

fn transcript(mut env: Env, name: &str, text: &str, has_warnings: bool) -> String {
    let transcript = Transcript::default();
    let sink = transcript.clone();
    env.print_to(move |text| {
        sink.warn(text);
        Ok(())
    });
    let mut clips = env.clips();
    if has_warnings {
        clips.set_host(transcript.clone());
    }
    let result = clips.load(name, text).and_then(|()| match clips.has_run() {
        true => Ok(()),
        false => clips.prepare().and_then(|()| clips.run()),
    });
    let printed = transcript.0.lock().unwrap().clone();
    printed
        + &result
            .err()
            .map(|error| error.to_string())
            .unwrap_or_default()
}

fn fault(env: Env, path: &Path, text: &str, has_warnings: bool) -> Option<String> {
    let expected: Vec<_> = text
        .lines()
        .filter_map(|line| line.strip_prefix("; expect: "))
        .collect();
    assert!(!expected.is_empty(), "{} expects nothing", path.display());
    let printed = transcript(env, path.file_name()?.to_str()?, text, has_warnings);
    (!printed.lines().eq(expected)).then(|| format!("{} printed\n{printed}\n", path.display()))
}

fn check(start: impl Fn() -> Env) {
    let mut faults = Vec::new();
    for folder in ["cases", "order", "language", "beyond"] {
        for entry in Path::new("tests/clips").join(folder).read_dir().unwrap() {
            let path = entry.unwrap().path();
            faults.extend(fault(
                start(),
                &path,
                &std::fs::read_to_string(&path).unwrap(),
                folder == "beyond",
            ));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn programs_print_what_they_expect() {
    check(Env::new);
}

#[test]
fn the_same_in_a_subworld() {
    check(|| {
        let mut env = Env::new();
        let world = env.open_world().unwrap();
        env.push_world(world).unwrap();
        env
    });
}

#[test]
fn the_manual_prints_what_it_expects() {
    let page = Path::new("docs/clips.md");
    let text = std::fs::read_to_string(page).unwrap();
    let blocks: Vec<_> = text.split("```clips\n").skip(1).collect();
    assert!(!blocks.is_empty());
    for block in blocks {
        assert_eq!(
            fault(Env::new(), page, block.split("```").next().unwrap(), true),
            None
        );
    }
}

const PLANT: &str = "
    (deftemplate pump (slot name) (slot speed (default 1)) (multislot feeds))
    (defglobal ?*alarms* = 0)
    (deffacts plant (pump (name p1) (feeds t1 t2)))
    (defrule alarm (pump (name ?n) (speed ?s&:(> ?s 5))) => (bind ?*alarms* (+ ?*alarms* 1)) (assert (alarm ?n)))
    (defrule seen (pump (name ?n)) => (println seen))
    (deffunction double (?x) (* 2 ?x))
    (defclass valve (is-a USER) (slot open (default FALSE)))
    (defmessage-handler valve turn () (bind ?self:open (not ?self:open)))
    (definstances valves (v of valve))
    (defrule opened (object (name ?v) (open TRUE)) => (println ?v opened))
    (reset) (run)";

fn plant() -> (Env, ObjectId) {
    let mut env = Env::new();
    env.clips().load("plant.clp", PLANT).unwrap();
    env.take_output();
    let (kind, rules) = (
        env.clips().kind("pump").unwrap(),
        RuleSystem::main(&mut env).unwrap(),
    );
    let pump = rules.facts(&mut env, kind).unwrap()[0];
    (env, pump)
}

#[test]
fn rust_reads_facts_and_any_real_change_matches_the_whole_fact() -> o3::Result<()> {
    let (mut env, pump) = plant();
    assert_eq!(
        env.object(pump).all::<Symbol>("feeds")?,
        ["t1".into(), Symbol::new("t2")]
    );
    env.object(pump).set("speed", 1)?;
    env.clips().run()?;
    assert_eq!(env.take_output(), "");
    env.object(pump).set("speed", 9)?;
    env.clips().eval("(run) (facts)")?;
    insta::assert_snapshot!(env.take_output(), @"
    seen
    f-1     (pump (name p1) (speed 9) (feeds t1 t2))
    f-2     (alarm p1)
    For a total of 2 facts.
    ");
    Ok(())
}

#[test]
fn a_demon_can_refuse_a_modify_and_the_fact_still_matches() -> o3::Result<()> {
    let (mut env, pump) = plant();
    let guard = Options::new().before(Operation::SlotUpdate, |_, _| {
        Err(o3::Error::message("sealed"))
    });
    env.add_options(pump, Some(&"speed".into()), &guard)?;
    assert_eq!(
        env.clips()
            .eval("(modify 1 (speed 9))")
            .unwrap_err()
            .kind()
            .to_string(),
        "sealed"
    );
    env.clips().run()?;
    assert_eq!(
        (env.take_output().as_str(), env.object(pump).get("speed")?),
        ("seen\n", 1)
    );
    Ok(())
}

#[test]
fn worlds_have_their_own_facts_globals_instances_and_numbers() -> o3::Result<()> {
    let (mut env, _) = plant();
    let state = "(create$ ?*alarms* (send [v] get-open) (length$ (get-fact-list)) (fact-index (assert (probe))))";
    for _ in 0..2 {
        let there = env.what_if(|env| {
            env.clips().eval(&format!(
                "(modify 1 (speed 9)) (send [v] turn) (run) {state}"
            ))
        })?;
        assert_eq!(env.clips().show(&there)?, "(1 TRUE 2 3)");
    }
    let here = env.clips().eval(state)?;
    assert_eq!(env.clips().show(&here)?, "(0 FALSE 1 2)");
    Ok(())
}

#[test]
fn scripts_and_programs_use_one_another() -> o3::Result<()> {
    let (mut env, _) = plant();
    env.define_function("triple", |n: i64| 3 * n);
    assert_eq!(env.clips().eval("(triple (double 2))")?, 12.into());
    env.eval(
        "(defrule feeding (pump (feeds has ?tank) (speed 7)) => (println ?tank))
         (make pump (name 'p2) (speed 7) (feeds '(t3)))
         (run)
         (println (count alarm) (MAIN::double 4))",
    )?;
    let valve = env.find_object("[v]")?.unwrap();
    assert_eq!(env.object(valve).send("turn", &[])?, Some(true.into()));
    env.clips().run()?;
    assert_eq!(env.take_output(), "seen\nt3\n18\n[v]opened\n");
    Ok(())
}

#[test]
fn faults_are_placed_and_named() {
    let faulty = [
        "(defrule r (a) => (frob))",
        "(defrule r (a)\n  (println x))",
        "(defrule r (a ?x) => (println ?y))",
        "(defrule r (a ~?x) =>)",
        "(defrule r (a) (logical (b)) =>)",
        "(defrule r (declare (salience 10001)) =>)",
        "(deftemplate t (slot a)) (deffacts f (t (b 1)))",
        "(deftemplate t (slot a (allowed-values 1 2))) (deffacts f (t (a 3)))",
        "(deftemplate t (slot a (default ?NONE))) (assert (t))",
        "(assert (t 1)) (deftemplate t (slot a))",
        "(deffunction f (?x) (if FALSE then (bind ?y 1)) ?y) (f 1)",
        "(deffunction f (?x) ?x) (f)",
        "(deffunction f (?x) (+ 1 (f ?x))) (f 1)",
        "(defclass k (is-a USER) (slot x (access read-only))) (make-instance of k (x 1))",
        "(defquery q (a))",
        "(printout t \"open",
        "(defrule r =>))",
        "(sub-string a 1 \"b\")",
        "(system \"ls\")",
    ];
    let reports: Vec<_> = faulty
        .iter()
        .map(|text| transcript(Env::new(), "a.clp", text, true))
        .collect();
    insta::assert_snapshot!(reports.join("\n"));
}

#[test]
fn a_long_pattern_finds_its_fields_and_a_longer_one_is_refused() {
    let program = |blanks: usize| {
        let values = Vec::from_iter((0..blanks + 3).map(|n| n.to_string())).join(" ");
        let blanks = "? ".repeat(blanks);
        format!("(deffacts f (v {values})) (defrule r (v $? ?x {blanks}) => (println ?x))")
    };
    assert_eq!(
        transcript(Env::new(), "a.clp", &program(1_000), true),
        "2\n"
    );
    let longer = format!("(defrule r (v {}) =>)", "? ".repeat(66_000));
    let report = transcript(Env::new(), "a.clp", &longer, true);
    assert!(report.contains("more than 20000 fields"), "{report}");
}

#[test]
fn huge_and_deep_programs_are_refused() {
    let alternatives = format!("(defrule r {} =>)", "(or (a) (b))".repeat(40));
    for text in ["(".repeat(1_000_000), alternatives] {
        let error = Env::new().clips().load("a.clp", &text).unwrap_err();
        assert!(
            matches!(error.downcast_ref(), Some(ClipsError::TooLarge { .. })),
            "{error}"
        );
    }
    let deep = format!("{}1{}", "(+ 1 ".repeat(499), ")".repeat(499));
    assert_eq!(Env::new().clips().eval(&deep).unwrap(), 500.into());
}
