//! `o3 whatif`, `o3 why` and `o3 why-not`, as a user meets them.

mod support;

use serde_json::{Value, json};
use support::run;

const PLANT: (&str, &[u8]) = ("plant.clp", br#"
(deftemplate service (slot name) (slot tier (default 3)) (multislot needs))
(deffacts plant (service (name db) (tier 1)) (service (name cache)) (service (name accounts) (needs db))
  (service (name catalogue) (needs db cache)) (service (name shop) (needs accounts catalogue)) (standby catalogue) (pages 0))
(defrule fail (logical (fault ?name)) => (assert (down ?name)))
(defrule spread "a service needs what is down"
  (logical (down ?base) (service (name ?name) (needs $? ?base $?)) (not (standby ?base)))
  => (assert (down ?name)))
(defrule page (down ?name) (service (name ?name) (tier ?t&:(< ?t 3)|7)) (not (paged ?name)) ?f <- (pages ?n)
  => (retract ?f) (printout t "paging " ?name crlf) (assert (paged ?name) (pages (+ ?n 1))))
(defrule panic (or (down shop) (fault ~db&~cache)) (exists (down ?)) (forall (standby ?s) (down ?s)) (test (> 1 2)) =>)
(defrule ok (logical (not (down ?))) => (assert (all well)))
"#);

/// All that a command says.
fn said(files: &[(&str, &[u8])], arguments: &str) -> String {
    let (code, out, err) = run(&[&[PLANT], files].concat(), arguments);
    format!("{out}-- exit {code}\n{err}")
}

fn json(arguments: &str) -> Value {
    serde_json::from_str(&run(&[PLANT], &format!("{arguments} --json")).1).unwrap()
}

#[test]
fn whatif_prints_what_differs_and_keeps_the_program_s_output_apart() {
    insta::assert_snapshot!(said(&[], "whatif plant.clp --assume '(fault db)'"));
    assert_eq!(run(&[PLANT], "whatif plant.clp").0, 2);
}

#[test]
fn scenarios_fail_alone() {
    let scenarios = b"; outages\r\ndb: (fault cache)\r\n\r\nbad: (falt x)\r\ngone: -(standby catalog)\r\n+(fault cache) - (standby catalogue) ; both\r\n";
    insta::assert_snapshot!(said(
        &[("s.txt", scenarios)],
        "whatif plant.clp --scenarios s.txt"
    ));
}

#[test]
fn a_slip_in_the_scenarios_is_placed() {
    for (text, message) in [
        ("(fault db)\n(fault \")\"", "s.txt:2: a fact is not closed"),
        ("db (fault db)", "s.txt:1: expected a fact"),
        ("; none", "s.txt has no scenario"),
    ] {
        let said = said(
            &[("s.txt", text.as_bytes())],
            "whatif plant.clp --scenarios s.txt",
        );
        assert!(
            said.starts_with(&format!("-- exit 1\nerror: {message}")),
            "{said}"
        );
    }
}

#[test]
fn a_missing_fact_or_rule_brings_the_nearest() {
    let commands = [
        "whatif plant.clp --retract '(service (name db))'",
        "why plant.clp --fact '(down db)'",
        "why-not plant.clp --rule spred",
    ];
    insta::assert_snapshot!(commands.map(|command| said(&[], command)).concat());
}

#[test]
fn why_goes_back_through_facts_that_are_gone_and_explains_a_loss() {
    let why = |fact| {
        said(
            &[],
            &format!("why plant.clp --assume '(fault db)' --fact '{fact}'"),
        )
    };
    insta::assert_snapshot!(why("(pages 1)") + &why("(all well)"));
}

#[test]
fn why_not_speaks_of_conditions_as_they_are_written() {
    let why_not = |rule| {
        said(
            &[],
            &format!("why-not plant.clp --assume '(down catalogue)' --rule {rule}"),
        )
    };
    insta::assert_snapshot!(
        ["panic", "page", "spread", "MAIN::ok"]
            .map(why_not)
            .concat()
    );
}

#[test]
fn answers_in_json() {
    let scenario = &json("whatif plant.clp --assume '(fault db)'")["scenarios"][0];
    assert_eq!(
        scenario["removed"][0],
        json!({"text": "(pages 0)", "kind": "pages", "slots": {"implied": [0]}})
    );
    assert_eq!(
        (&scenario["output"], &scenario["error"]),
        (&json!("paging db\n"), &Value::Null)
    );

    let steps = &json("why plant.clp --assume '(fault db)' --fact '(down db)'")["steps"];
    assert_eq!(
        (&steps[0]["rule"], &steps[0]["premises"], &steps[1]["cause"]),
        (&json!("fail"), &json!([1]), &json!("assumed"))
    );

    let failure =
        &json("why-not plant.clp --assume '(down catalogue)' --rule spread")["failures"][0];
    assert_eq!(failure["position"], 3);
    assert_eq!(
        failure["attempts"][0]["blockers"][0]["text"],
        "(standby catalogue)"
    );
}

#[test]
fn the_facts_of_scripts_are_written_as_scripts_print_them() {
    let script = ("s.o3", &b"(defkind box (has :multiple t)) (defkind heavy n) (make box (has '(a b))) (defrule weigh (logical (box (has ?all))) => (make heavy (n (length ?all))))"[..]);
    let (code, out, _) = run(
        &[script],
        "whatif s.o3 --retract '(box (has a b))' --assume '(box (has (c)))'",
    );
    assert_eq!(
        (code, &*out),
        (
            0,
            "- (box (has a b))\n- (heavy (n 2))\n+ (box (has c))\n+ (heavy (n 1))\n"
        )
    );
}

#[test]
fn instances_modules_and_exit_do_not_get_in_the_way() {
    let program = br#"(defmodule MAIN (export ?ALL)) (defclass pump (is-a USER) (slot speed (default 1)))
        (definstances all (p of pump))
        (defmodule WORK (import MAIN ?ALL))
        (defrule WORK::faster (declare (auto-focus TRUE)) (boost ?n) ?p <- (object (is-a pump)) => (send ?p put-speed ?n) (exit))"#;
    let (code, out, err) = run(&[("p.clp", program)], "whatif p.clp --assume '(boost 5)'");
    assert_eq!(
        (code, &*out, &*err),
        (
            0,
            "- ([p] of pump (speed 1))\n+ ([p] of pump (speed 5))\n+ (boost 5)\n",
            ""
        )
    );
    assert_eq!(
        run(&[("p.clp", program)], "why-not p.clp --rule faster").1,
        "WORK::faster has not fired\n  condition 1 fails: (boost ?n)\n"
    );
}

/// What `o3 run` prints for a CLIPS program and a script that comes after it.
fn printed(program: &str, script: &str) -> String {
    let files = [("m.clp", program.as_bytes()), ("s.o3", script.as_bytes())];
    let (code, out, err) = run(&files, "run m.clp s.o3");
    assert_eq!((code, &*err), (0, ""));
    out
}

#[test]
fn a_commit_keeps_the_focus_of_the_superworld() {
    let program = r#"
(defmodule MAIN (export ?ALL))
(deftemplate parcel (slot id))
(deffunction add () (assert (parcel (id 1))))
(deffunction turn () (focus SHIP))
(defmodule SHIP (import MAIN ?ALL))
(defrule ship (parcel (id ?i)) => (println "ship " ?i))"#;
    let script = "(run) (world 'w) (with-world 'w (MAIN::add)) (MAIN::turn) (commit 'w) (run)";
    assert_eq!(printed(program, script), "ship 1\n");
}

#[test]
fn a_rule_that_a_what_if_removes_is_still_the_roots() {
    let program = r#"
(defrule warn (smoke) => (println "warned"))
(deffunction drop-warn () (undefrule warn))
(deffunction names () (println (get-defrule-list)))
(deffunction smoke () (assert (smoke)))"#;
    let script =
        "(what-if (MAIN::drop-warn)) (MAIN::names) (MAIN::drop-warn) (MAIN::smoke) (println (run))";
    assert_eq!(printed(program, script), "(warn)\n(quiescent 0)\n");
}

#[test]
fn a_changed_template_is_matched_anew() {
    let program = r#"
(deftemplate tank (slot level))
(deffacts start (tank (level 5)))
(defrule show ?f <- (tank (level ?n)) => (println ?n " " (fact-slot-value ?f level)))"#;
    let script =
        "(count tank) (change-language 'tank :wrap-slotquery (lambda (o op s) '(77))) (run)";
    assert_eq!(printed(program, script), "77 77\n");
}

#[test]
fn an_export_shows_computed_slots() {
    let folder = tempfile::tempdir().unwrap();
    let script = "
(defflavour area () :wrap-slotquery (lambda (o op s) (if (eq? s 'area) (list (* (get o w) (get o h))) (op s))))
(defkind rect :flavour area w h area)
(make rect (w 2) (h 3))";
    std::fs::write(folder.path().join("m.o3"), script).unwrap();
    let mut export = support::o3(folder.path(), "run m.o3 --export rect=r.csv");
    assert!(export.status().unwrap().success());
    let table = std::fs::read_to_string(folder.path().join("r.csv")).unwrap();
    assert_eq!(table.lines().last(), Some("2,3,6"));
}
