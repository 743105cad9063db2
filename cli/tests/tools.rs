//! `o3 check`, `o3 repl`, `o3 report`, and how errors look.

mod support;

use std::io::Write;
use std::process::Stdio;

use support::{o3, run};

fn said(files: &[(&str, &[u8])], arguments: &str) -> String {
    let (code, out, err) = run(files, arguments);
    format!("{out}-- exit {code}\n{err}")
}

#[test]
fn check_reports_all_errors_of_a_script_and_runs_nothing() {
    let script = b"(defkind service name tier)
(println \"running\") (do () (#f))
(defrule a (service (teir 1)) => #t)
(define (twice x) (prinln x) (later x))
(make servise (name 'db))
(define (later x) (if))";
    insta::assert_snapshot!(said(&[("s.o3", script)], "check s.o3"));
}

#[test]
fn check_reports_all_errors_of_a_clips_program_and_runs_nothing() {
    let program = b"(deftemplate service (slot name) (slot tier))
(defrule a (service (teir 1)) =>)
(defrule b =>\t(prinout t \"caf\xe9\" crlf))
(while TRUE (println running))
(println (str-cat))";
    insta::assert_snapshot!(said(&[("p.clp", program)], "check p.clp --encoding cp1252"));
}

#[test]
fn check_warns_of_rules_that_can_never_match() {
    let program = b"(deffacts all (colour red))
(defrule misspelt (color ?c) =>)
(defrule torn (colour ?c) (not (colour ?c)) =>)
(defrule fine (or (size ?) (colour ?)) (not (colour blue)) (not (size 1)) =>)";
    let script = b"(defkind a n) (defkind b n) (defkind c n) (make a (n 1))
(defrule two (a (n 1) (n 2)) => (make b (n 1)))
(defrule fine (?b b (n ?n)) => #t)
(defrule unfed (?c c) => (println (count c)))";
    insta::assert_snapshot!(said(
        &[("p.clp", program), ("s.o3", script)],
        "check p.clp s.o3"
    ));
}

#[test]
fn check_runs_definitions_and_does_not_wait_for_ever() {
    let script = (
        "s.o3",
        &b"(define-option :unit #f) (defkind a (n :unit 'm)) (define x (do () (#f)))"[..],
    );
    assert_eq!(said(&[script], "check s.o3"), "-- exit 0\n");
    assert!(
        said(
            &[("p.clp", b"(defglobal ?*x* = (while TRUE))")],
            "check p.clp"
        )
        .contains("steps is spent")
    );
}

#[test]
fn the_examples_pass_the_check() {
    for name in [
        "adder",
        "bagger",
        "blackboard",
        "meta-resolver",
        "outage",
        "queens",
        "routes",
        "rule-rewriter",
    ] {
        let output = o3("../examples".as_ref(), &format!("check {name}.o3"))
            .output()
            .unwrap();
        assert_eq!(
            (
                output.status.code(),
                &*String::from_utf8_lossy(&output.stderr)
            ),
            (Some(0), "")
        );
    }
}

#[test]
fn limits_have_flags() {
    for (flag, message) in [
        ("steps 900", "900 steps"),
        ("objects 90", "limit of 90"),
        ("depth 9", "limit of 9"),
        ("match-work 90", "90 units"),
        ("memory 1", "1048576 bytes"),
    ] {
        let program =
            b"(deffunction f (?n) (assert (n ?n)) (f (+ ?n 1))) (defrule r (n ?) =>) (f 0)";
        let said = said(&[("p.clp", program)], &format!("run p.clp --max-{flag}"));
        assert!(
            said.starts_with("-- exit 1") && said.contains(message),
            "{said}"
        );
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_a_run_and_keeps_its_output() {
    use std::io::Read;
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("p.clp"),
        "(println so far) (printout stderr x) (while TRUE)",
    )
    .unwrap();
    let mut child = o3(folder.path(), "run p.clp")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stderr.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    std::process::Command::new("sh")
        .args(["-c", &format!("kill -INT {}", child.id())])
        .status()
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(
        (output.status.code(), &*output.stdout),
        (Some(130), &b"sofar\n"[..])
    );
    assert!(String::from_utf8_lossy(&output.stderr).contains("interrupted"));
}

fn session(arguments: &str, input: &str) -> String {
    let mut child = o3(".".as_ref(), arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(input.as_bytes())
        .unwrap();
    let output = child.wait_with_output().unwrap();
    format!(
        "{}-- {}\n{}",
        String::from_utf8_lossy(&output.stdout),
        output.status,
        String::from_utf8_lossy(&output.stderr)
    )
}

#[test]
fn the_prompt_steps_explains_and_undoes_in_worlds() {
    let input = "(defrule spread (down ?a) (needs ?b ?a)
  => (assert (down ?b)))
(assert (needs shop db) (needs web shop))
:world trial
(assert (down db))
:agenda
:step
:why (down shop)
:step 5
:undo
:diff
:commit
(printout t no-newline)
:script
(count down)
(begin (make down) (cuont down))
:why-not spread
:up
:facts";
    insta::assert_snapshot!(session("repl --clips", input));
}

#[test]
fn the_page_needs_no_network_and_keeps_text_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let program = r#"(deffacts all (said "</script><!-- /*code*/ <img src=x>")) (defrule echo (said ?x) (loud) => (assert (heard ?x)))"#;
    std::fs::write(folder.path().join("p.clp"), program).unwrap();
    assert!(
        o3(folder.path(), "report p.clp --assume (loud) -o page.html")
            .status()
            .unwrap()
            .success()
    );
    let page = std::fs::read_to_string(folder.path().join("page.html")).unwrap();
    let data = page
        .split_once("id=\"data\">")
        .unwrap()
        .1
        .split_once("</script>")
        .unwrap()
        .0;
    assert!(!data.contains('<') && page.contains("default-src 'none'"));
    insta::assert_snapshot!(
        serde_json::from_str::<serde_json::Value>(data)
            .unwrap()
            .to_string()
            .replace("],\"", "],\n\"")
    );
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_an_input_and_not_the_prompt() {
    use std::io::{BufRead, BufReader, Write};

    let mut prompt = o3(".".as_ref(), "repl --clips");
    let mut child = prompt
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut printed = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let mut errors = BufReader::new(child.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    for endless in ["(read)", "(while TRUE)"] {
        writeln!(input, "(progn (printout stderr begun crlf) {endless})").unwrap();
        assert!(errors.any(|line| line == "begun"));
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap();
        assert!(errors.any(|line| line.contains("interrupted")));
        writeln!(input, "(+ 1 2)").unwrap();
        assert_eq!(printed.next().unwrap(), "3");
    }
    drop(input);
    assert_eq!(child.wait().unwrap().code(), Some(1));
}
