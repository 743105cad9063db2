//! `o3 run`, as a user meets it.

mod support;

use std::io::Read;
use std::process::Stdio;

use support::{o3, run};

const KINDS: (&str, &[u8]) = ("kinds.o3", b"(defkind tick n) (make tick (n 1))");
const RULES: (&str, &[u8]) = (
    "RULES.O3",
    br#"(defrule next (tick (n ?n)) (test (< ?n 3)) => (println ?n) (make tick (n (+ ?n 1))) :since ?n " is small")"#,
);

#[test]
fn files_are_loaded_in_order_and_then_the_rules_run() {
    let (code, out, err) = run(
        &[KINDS, RULES],
        "run kinds.o3 RULES.O3 --facts --trace --stats",
    );
    assert_eq!(
        (code, &*out),
        (0, "1\n2\n(tick (n 1))\n(tick (n 2))\n(tick (n 3))\n")
    );
    assert!(err.starts_with("fire 1 next (tick (n 1)) since 1 is small\nfire 2 next (tick (n 2)) since 2 is small\nfired 2\nload "), "{err}");
}

#[test]
fn a_spent_budget_is_a_failure_and_one_that_just_suffices_is_not() {
    assert_eq!(
        run(&[KINDS, RULES], "run kinds.o3 RULES.O3 --max-firings 2").0,
        0
    );
    let (code, out, err) = run(&[KINDS, RULES], "run kinds.o3 RULES.O3 --max-firings 1");
    assert_eq!((code, &*out), (1, "1\n"));
    insta::assert_snapshot!(err, @"
    error: the budget of firings is spent, and rules are still waiting to fire
      `next` made 1 of the last 1 firings
    ");

    let runs = ("runs.o3", &b"(what-if (run)) (run)"[..]);
    assert_eq!(
        run(
            &[KINDS, RULES, runs],
            "run kinds.o3 RULES.O3 runs.o3 --max-firings 3"
        )
        .0,
        1
    );
}

#[test]
fn a_syntax_error_in_any_file_comes_before_anything_runs() {
    let (code, out, err) = run(
        &[("a.o3", b"(println 1)"), ("b.o3", b"\n  (println 2")],
        "run a.o3 b.o3",
    );
    assert_eq!((code, &*out), (1, ""));
    insta::assert_snapshot!(err, @"
    error: b.o3:2:3: syntax error: this list has no closing `)`
      |
    2 |   (println 2
      |   ^^^^^^^^
    ");
}

#[test]
fn wrong_files_and_wrong_usage() {
    assert!(matches!(run(&[], "run none.o3"), (1, _, err) if err.starts_with("error: none.o3: ")));
    assert!(
        matches!(run(&[("a.txt", b"")], "run a.txt"), (1, _, err) if err.contains("runs scripts (.o3)"))
    );
    for usage in ["", "run", "walk a.o3", "run a.o3 --max-firings many"] {
        assert_eq!(run(&[], usage).0, 2);
    }
}

#[test]
fn an_included_file_is_found_beside_the_one_that_includes_it() {
    let files = [
        ("lib/a.o3", &br#"(include "b.o3")"#[..]),
        ("lib/b.o3", b"(println 'b)\n(car 0)"),
    ];
    assert!(
        matches!(run(&files, "run lib/a.o3"), (1, out, err) if out == "b\n" && err.contains("b.o3:2:1: expected a pair"))
    );
}

#[test]
fn files_as_editors_save_them() {
    let text = "; año\n(println \"año\nnuevo\")\n";
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{text}")
            .encode_utf16()
            .flat_map(bytes)
            .collect()
    };
    let variants: [Vec<u8>; 7] = [
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        utf16("", u16::to_be_bytes),
    ];
    for bytes in variants {
        assert_eq!(
            run(&[("a.o3", &bytes)], "run a.o3"),
            (0, "año\nnuevo\n".into(), String::new())
        );
    }
    let (code, _, err) = run(
        &[("a.o3", b"1\r\n(println \"a\xf1o\")")],
        "run a.o3 --encoding utf-8",
    );
    assert_eq!(
        (code, &*err),
        (
            1,
            "error: a.o3: line 2 is not valid UTF-8; save the file as UTF-8\n"
        )
    );
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("a.o3"),
        "(let loop () (guard (e (#t #f)) (println 'more)) (loop))",
    )
    .unwrap();
    let mut child = o3(folder.path(), "run a.o3")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdout
        .take()
        .unwrap()
        .read_exact(&mut [0; 5])
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

const ASK: (&str, &[u8]) = (
    "ASK.CLP",
    b"(deffacts start (asked no))\r
      (defrule ask (guest ?name) => (printout t ?name \"? \") (assert (said (read) (readline))))\r",
);

#[test]
fn a_clips_program_is_reset_given_its_facts_and_run() {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in [
        ASK,
        ("guests.fct", b"(guest ann)"),
        ("input", b"yes please\r\ntwo words\n"),
    ] {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    let input = std::fs::File::open(folder.path().join("input")).unwrap();
    let output = o3(folder.path(), "run guests.fct ASK.CLP --facts")
        .stdin(input)
        .output()
        .unwrap();
    insta::assert_snapshot!(String::from_utf8(output.stdout).unwrap(), @r#"
    ann? f-1     (asked no)
    f-2     (guest ann)
    f-3     (said yes "two words")
    For a total of 3 facts.
    "#);
}

#[test]
fn a_clips_run_that_exits_or_fails_still_has_final_facts() {
    let facts = "f-1     (a)\nFor a total of 1 fact.\n";
    let exits = (
        "a.clp",
        &b"(defrule r => (assert (a)) (exit 3) (assert (b)))"[..],
    );
    assert_eq!(
        run(&[exits], "run a.clp --facts"),
        (3, facts.into(), "".into())
    );

    let fails = (
        "a.clp",
        &b"(deffacts f (a) (b (div 1 0)) (c)) (defrule r (a) => (print ran))"[..],
    );
    let (code, out, err) = run(&[fails], "run a.clp --facts");
    assert_eq!((code, out), (1, format!("ran{facts}")));
    assert!(err.starts_with("error: a.clp:1:20: `div`"), "{err}");
}

#[test]
fn a_clips_program_reads_what_it_has_written() {
    let program = br#"
        (load "more.clp") (dribble-on "log")
        (open "notes" out "w") (printout out "a \"b c\"" crlf) (close out)
        (open "notes" out "a") (format out "%d%n" 2) (close)
        (open "notes" in) (println (read in) (read in) "|" (readline in) "|" (read-number in) (read in))
        (assert (note "x\"y" 1.0)) (make-instance i of k (x 1 2))
        (save-facts "saved") (save-instances "kept") (retract *) (unmake-instance *)
        (dribble-off) (open "log" log) (println (readline log) (open "missing" m) (remove "notes"))
        (load-facts "saved") (restore-instances "kept") (send [i] print)"#;
    let files = [
        ("lib/a.clp", &program[..]),
        ("lib/more.clp", b"(defclass k (is-a USER) (multislot x))"),
    ];
    insta::assert_snapshot!(run(&files, "run lib/a.clp --facts").1, @r#"
    ab c||2EOF
    ab c||2EOFFALSETRUE
    [i] of k
    (x 1 2)
    f-2     (note "x"y" 1.0)
    For a total of 1 fact.
    "#);
}

#[cfg(unix)]
#[test]
fn a_shell_command_needs_permission() {
    let program = [("a.clp", &b"(print before) (system \"echo \" hello)"[..])];
    let (code, _, err) = run(&program, "run a.clp");
    assert!(code == 1 && err.contains("--allow-shell"), "{err}");
    assert_eq!(run(&program, "run a.clp --allow-shell").1, "beforehello\n");
}

#[test]
fn a_guessed_code_page_is_named_and_can_be_overridden() {
    let text = "(println \"Привет, это проверка кодировки\")";
    let program = [("a.clp", &*encoding_rs::WINDOWS_1251.encode(text).0)];
    let (_, out, err) = run(&program, "run a.clp");
    assert_eq!(out, "Привет, это проверка кодировки\n");
    assert!(err.contains("windows-1251"), "{err}");
    let (_, out, err) = run(&program, "run a.clp --encoding cp1252");
    assert!(out.starts_with("Ïðèâåò") && err.is_empty(), "{out}");
}

#[test]
fn a_run_that_is_saved_when_its_budget_is_spent_goes_on_from_there() {
    let folder = tempfile::tempdir().unwrap();
    let program = "(deffacts start (n 1)) (defrule up ?f <- (n ?n&:(< ?n 6)) => (retract ?f) (assert (n (+ ?n 1))) (print ?n))";
    std::fs::write(folder.path().join("a.clp"), program).unwrap();
    std::fs::write(folder.path().join("b.clp"), "(deffacts more (n 5))").unwrap();
    let run = |arguments| {
        let output = support::o3(folder.path(), arguments).output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        (output.status.code().unwrap(), out, err)
    };
    let (status, first, _) = run("run a.clp --trace --max-firings 2 --save a.o3i");
    assert_eq!((status, &*first), (1, "12"));
    assert_eq!(run("run a.o3i --max-firings 1 --save a.o3i").1, "3");
    let (status, rest, notes) = run("run a.o3i --stats --save B.O3I");
    assert_eq!(
        (status, &*rest, notes.lines().next()),
        (0, "45", Some("fired 2"))
    );
    assert_eq!(run("run B.O3I").1, "");
    assert_eq!(run("run B.O3I b.clp").1, "5");
    assert_eq!(run("whatif B.O3I --assume '(n 4)'").1, "");

    assert!(
        run("run a.clp a.o3i")
            .2
            .contains("a.o3i: an image is a whole environment")
    );
    assert_eq!(run("run a.clp --save a.clp").0, 2);
    std::fs::write(folder.path().join("a.o3i"), b"\x89O3I").unwrap();
    assert_eq!(
        run("run a.o3i").2,
        "error: a.o3i: the image is cut short: it ends after 4 bytes\n"
    );
}
