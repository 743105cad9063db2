//! Typing a host's tables: by declared types, by the program's constants, and by the column.
#![cfg(all(feature = "data", feature = "clips"))]

use o3::data::{DataError, DateOrder, Format, Table, Topic};
use o3::prelude::*;
use proptest::prelude::*;

fn csv(text: &str) -> Table {
    Table::from_bytes("t.csv", Format::Csv, text.into(), None).unwrap()
}

fn facts(env: &mut Env, kind: &str) -> String {
    let (rules, kind) = (
        RuleSystem::main(env).unwrap(),
        env.find_language(kind).unwrap(),
    );
    let row = |fact: ObjectId, env: &mut Env| {
        let view = env.view(fact).unwrap();
        Vec::from_iter(
            view.slots()
                .flat_map(|(_, values)| values.iter())
                .map(|value| format!("{value:?}")),
        )
        .join(" ")
    };
    Vec::from_iter(
        rules
            .facts(env, kind)
            .unwrap()
            .into_iter()
            .map(|fact| row(fact, env)),
    )
    .join(" | ")
}

/// The facts of the kind `k` after a program, which is CLIPS if it starts with `;`, and then the notes or the error.
fn outcome(program: &str, table: Table) -> String {
    let mut env = Env::new();
    if program.starts_with(';') {
        env.clips().eval(program)
    } else {
        env.eval(program)
    }
    .unwrap();
    match table.load(&mut env, "k") {
        Ok(loaded) => loaded.notes.iter().fold(facts(&mut env, "k"), |all, note| {
            format!("{all}\n    {note}")
        }),
        Err(error) => format!("error: {error}"),
    }
}

fn outcomes(cases: &[(&str, &str)]) -> String {
    String::from_iter(cases.iter().map(|(program, text)| {
        format!("{program:?} {text:?}\n  {}\n", outcome(program, csv(text)))
    }))
}

#[test]
fn a_column_is_typed_as_a_whole() {
    let columns = [
        "a\n12A3\n12E3\n1400",
        "a\n1e3\n5\nn/a",
        "a\n1.10\n1.2\n1.2.3",
        "a\n2.50\n3.10\n4\n5kg",
        "a\n192.168.100.200",
        "a\n1.234.567",
        "a\n555 123 456\n12 34",
        "a,b\n1.250,10.100.100.100",
        "a;b\n1.250;2,5",
        "a;b\n1.250;x",
    ];
    insta::assert_snapshot!(outcomes(&columns.map(|text| ("(defkind k a b)", text))));
}

#[test]
fn no_row_goes_without_a_word() {
    let files = [
        "a,c\n1,2\na,b\n3,4",
        "a,2024\n\na,b\n3,4",
        "a,b\nx,1\ny,2\nTotal,3",
        "a,b\nx,1\ny,2\nTotal,4",
        "a\nx\nTotal",
        "a,b\n1,2\na,b",
        "a,b\n\"so,1\nit,2\ngoes\",3",
        "a,b\n\"Big\" Jim,1",
        "a\tb\n\"two\nlines\"\t1",
        "a,,b\n1,2,3",
        "a,b,\n1,2,3,\n",
    ];
    insta::assert_snapshot!(outcomes(&files.map(|text| ("(defkind k a b)", text))));
}

#[test]
fn text_is_spelt_as_the_program_compares_it() {
    let programs = [
        ";\n(deftemplate k (slot a))",
        ";\n(deftemplate k (slot a)) (defrule r (k (a \"Leeds\")) =>)",
        ";\n(deftemplate k (slot a)) (defrule r (k (a ?x&:(eq ?x \"12\"))) =>)",
        ";\n(deftemplate k (slot a)) (defrule r (k (a 7seg|12.0)) =>)",
        ";\n(deftemplate k (slot a)) (defrule r (k (a ?x)) => (assert (seen ?x))) (defrule s (seen \"Leeds\") =>)",
        ";\n(deftemplate k (slot a)) (deffunction f () (any-factp ((?k k)) (eq ?k:a \"Leeds\")))",
        ";\n(deftemplate k (slot a)) (defrule r (k (a ?x)) (near ?x) =>) (assert (near \"York\") (near Leeds))",
        ";\n(deftemplate k (slot a)) (deftemplate j (slot b (type STRING))) (defrule r (k (a ?x)) (j (b ?x)) =>)",
        ";\n(deftemplate k (slot a (type SYMBOL))) (defrule r (k (a ?x&:(eq ?x \"Leeds\"))) =>)",
        ";\n(deftemplate k (slot a)) (deffunction north (?city) (eq ?city \"Leeds\"))",
        "(defkind k a) (defrule r (k (a ?x)) (test (string=? ?x \"Leeds\")) => #t)",
    ];
    insta::assert_snapshot!(outcomes(
        &programs.map(|program| (program, "a\nLeeds\nYork\n7seg\n12"))
    ));
}

#[test]
fn tables_that_a_rule_joins_stay_in_step() {
    let mut env = Env::new();
    env.eval("(defkind a v) (defkind b v) (defrule one (a (v \"Leeds\")) => #t) (defrule both (a (v ?x)) (b (v ?x)) => #t)").unwrap();
    for kind in ["b", "a"] {
        assert_eq!(
            csv("v\nLeeds\nYork").load(&mut env, kind).unwrap().notes,
            []
        );
    }
    assert_eq!(env.eval("(run)").unwrap().to_string(), "(quiescent 3)");
}

#[test]
fn dates_become_iso_text() {
    let program = "(defkind k (a :value-type 'date))";
    let columns = [
        "a\n01/02/2024\n13/02/2024",
        "a\n01/02/2024\n02/13/2024",
        "a\n01/02/2024",
        "a\n01.02.2024",
        "a\n3-Feb-68\n45351",
        "a\n13/02/2024\n14/02/2024\n02/13/2024",
        "a\n2024-01-02 00:00\n2024-01-03 08:30",
        "a\nsoon",
    ];
    insta::assert_snapshot!(outcomes(&columns.map(|text| (program, text))));
    let flagged = csv("a\n01/02/2024")
        .date("a")
        .date_order(DateOrder::MonthDayYear);
    assert_eq!(
        outcome(";\n(deftemplate k (slot a))", flagged),
        "\"2024-01-02\""
    );
    assert_eq!(
        outcome(
            "(defkind k :flavour bounded (a :value-type 'date))",
            csv("a\n2 May 2024")
        ),
        "\"2024-05-02\""
    );
}

#[test]
fn json_rows_are_found_in_their_envelope() {
    let json = |text: &str| {
        outcome(
            "(defkind k a b)",
            Table::from_bytes("t.json", Format::Json, text.into(), None).unwrap(),
        )
    };
    assert_eq!(
        json(r#"{"data": {"errors": [], "rows": [{"a": 1, "b": "x"}]}}"#),
        "1 x"
    );
    assert!(json(r#"{"a": "2"}"#).starts_with("\"2\"\n    t.json:1: `2` for `a` is read as text"));
    assert_eq!(json(r#"{"rows": []}"#), "\n    t.json: there are no rows");
    assert!(json(r#"{"a": 1, "lines": [{"z": 2}]}"#).starts_with("1\n"));
    assert!(json(r#"[{"a": 1, "a %": 2}]"#).starts_with("1\n"));
    assert!(json(r#"[{"a": 1, "a": 2}]"#).contains("two members"));
}

#[test]
fn a_wrong_row_leaves_no_fact_and_has_a_typed_error() {
    let mut env = Env::new();
    env.eval("(defkind k (a :value-type 'integer))").unwrap();
    let error = csv("a\n1\nmany").load(&mut env, "k").unwrap_err();
    assert!(matches!(
        error.downcast_ref(),
        Some(DataError::WrongType { .. })
    ));
    assert_eq!(
        (error.location().unwrap().line, &*facts(&mut env, "k")),
        (3, "")
    );
    let loaded = Table::from_rows("rows", [["A", "note"], ["1", "x"]])
        .load(&mut env, "k")
        .unwrap();
    assert_eq!((loaded.rows, loaded.notes[0].topic), (1, Topic::LeftOut));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: prop::test_runner::RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    /// A cell loses the blanks around it, so the texts have none there.
    #[test]
    fn an_export_of_strings_reads_back(rows in prop::collection::vec(prop::collection::vec("[a=@'\",;7\\\\-]([a=\",;| \t\n\\\\]{0,5}[a\",])?", 2..5), 1..6)) {
        let start = || {
            let mut env = Env::new();
            env.eval("(defkind k (one :value-type 'string) (many :multiple t))").unwrap();
            env
        };
        let (mut env, folder) = (start(), tempfile::tempdir().unwrap());
        let (rules, kind) = (RuleSystem::main(&mut env).unwrap(), env.find_language("k").unwrap());
        for row in &rows {
            let many = row[1..].iter().map(|text| format!("{text} z"));
            rules.make(&mut env, NewObject::of(kind).slot("one", &*row[0]).values("many", many)).unwrap();
        }
        for name in ["k.csv", "k.tsv", "k.json", "k.jsonl"] {
            let (mut again, path) = (start(), folder.path().join(name));
            o3::data::export(&mut env, "k", &path).unwrap();
            Table::open(&path).unwrap().load(&mut again, "k").unwrap();
            prop_assert_eq!(facts(&mut again, "k"), facts(&mut env, "k"), "{}", name);
        }
    }
}
