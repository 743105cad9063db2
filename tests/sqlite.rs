//! Tables of real files, with a second connection for what others do.

#![cfg(all(feature = "sqlite", feature = "clips"))]

use o3::data::{Database, DatabaseError, Synced, Topic};
use o3::prelude::*;
use o3::{Interrupt, Limits, Result};
use rusqlite::Connection;

struct Fixture {
    env: Env,
    database: Database,
    other: Connection,
    folder: tempfile::TempDir,
}

fn counts(
    Synced {
        inserted,
        updated,
        deleted,
        ..
    }: Synced,
) -> [usize; 3] {
    [inserted, updated, deleted]
}

impl Fixture {
    /// `program` is CLIPS if it starts with a template.
    fn unbound(sql: &str, program: &str) -> Self {
        let (folder, mut env) = (tempfile::tempdir().unwrap(), Env::new());
        let other = Connection::open(folder.path().join("a.db")).unwrap();
        other.execute_batch(sql).unwrap();
        match program.starts_with("(deftemplate") {
            true => env
                .clips()
                .load("a.clp", program)
                .and_then(|_| env.clips().prepare())
                .unwrap(),
            false => drop(env.eval(program).unwrap()),
        }
        Self {
            env,
            database: Database::open(folder.path().join("a.db")).unwrap(),
            other,
            folder,
        }
    }

    fn new(sql: &str, program: &str) -> Self {
        let mut this = Self::unbound(sql, program);
        this.database.bind_all(&mut this.env).unwrap();
        this
    }

    #[track_caller]
    fn eval(&mut self, script: &str) -> String {
        format!("{:?}", self.env.eval(script).unwrap())
    }

    fn facts(&mut self, kind: &str) -> String {
        self.eval(&format!(
            "(map (lambda (fact) (map cdr (cdr (describe fact)))) (facts {kind}))"
        ))
    }

    fn sql(&self, sql: &str) {
        self.other.execute_batch(sql).unwrap();
    }

    /// An expression for each row of a table.
    fn rows(&self, columns: &str, table: &str) -> String {
        let quoted = Vec::from_iter(columns.split(", ").map(|column| format!("quote({column})")))
            .join(" || ' ' || ");
        let mut statement = self
            .other
            .prepare(&format!("SELECT {quoted} FROM {table}"))
            .unwrap();
        Vec::<String>::from_iter(
            statement
                .query_map([], |row| row.get(0))
                .unwrap()
                .map(|row| row.unwrap()),
        )
        .join("; ")
    }

    #[track_caller]
    fn write_back(&mut self) -> [usize; 3] {
        counts(self.database.write_back(&mut self.env).unwrap())
    }

    /// Why nothing is written. The file must be as it was.
    #[track_caller]
    fn refusal(&mut self) -> String {
        let file = self.folder.path().join("a.db");
        let (before, error) = (
            std::fs::read(&file).unwrap(),
            self.database.write_back(&mut self.env).unwrap_err(),
        );
        assert!(before == std::fs::read(&file).unwrap());
        error
            .to_string()
            .replace(&format!("{}: ", file.display()), "")
    }

    fn refresh(&mut self) -> Synced {
        self.database.refresh(&mut self.env).unwrap()
    }
}

const PUMPS: &str = "CREATE TABLE pump (id INTEGER PRIMARY KEY, name TEXT UNIQUE, speed INT DEFAULT 1 CHECK (speed < 100), photo BLOB);
    INSERT INTO pump VALUES (1, 'north', 10, x'00ff'), (2, 'south', 50, NULL);
    CREATE TABLE fast (name TEXT)";
const RULES: &str = "(defkind pump (id :index t) name speed) (defkind fast name)
    (defrule fast (logical (pump (name ?n) (speed ?s)) (test (> ?s 30))) => (make fast (name ?n)))";

#[test]
fn values_of_every_type_come_in_and_go_back() {
    let sql = "CREATE TABLE t (i, r, s, b, n, flag BOOLEAN, code TEXT, bytes BLOB, tags);
        INSERT INTO t VALUES (-9223372036854775808, 0.1, 'two words', x'00ff', NULL, 1, '007', x'0102', 'a \"b c\"')";
    let mut it = Fixture::new(
        sql,
        "(defkind t i r s b n flag code (bytes :multiple t) (tags :multiple t))",
    );
    assert_eq!(
        it.facts("t"),
        r#"(((-9223372036854775808) (0.1) ("two words") ("x'00ff'") () (#t) ("007") (1 2) (a "b c")))"#
    );
    assert_eq!(it.write_back(), [0, 0, 0]);
    it.eval(r#"(make t (i 1) (r 2.0) (s "'); DROP TABLE t; --") (b "x'10'") (flag #f) (code "x'10'") (bytes '(255)) (tags '(x "y z")))"#);
    it.eval(
        "(let ((row (car (facts t)))) (change row (n 'word)) (novalue 0.1 :slot 'r :object row))",
    );
    assert_eq!(it.write_back(), [1, 1, 0]);
    let expected = r#"NULL 'two words' X'00FF' 'word' 1 '007' X'0102' 'a "b c"'; 2.0 '''); DROP TABLE t; --' X'10' NULL 0 'x''10''' X'FF' 'x "y z"'"#;
    assert_eq!(
        it.rows("r, s, b, n, flag, code, bytes, tags", "t"),
        expected
    );
    assert_eq!((it.write_back(), counts(it.refresh())), ([0; 3], [0; 3]));
}

#[test]
fn text_is_typed_as_the_program_has_it() {
    let sql = "CREATE TABLE city (name, size TEXT); INSERT INTO city VALUES ('Leeds', '12'), ('York', '3')";
    let mut it = Fixture::new(
        sql,
        "(defkind city name (size :value-type 'integer)) (defrule r (city (name \"Leeds\")) => 1)",
    );
    assert_eq!(it.facts("city"), r#"((("Leeds") (12)) (("York") (3)))"#);
    it.sql("INSERT INTO city VALUES ('Hull', 2), ('Bath', 'small')");
    let error = it.database.refresh(&mut it.env).unwrap_err().to_string();
    assert!(error.ends_with("the row of `city` with rowid = 4 cannot be read: the slot `size` takes the type integer, which `small` is not"), "{error}");
    assert_eq!(it.eval("(count city)"), "2");
}

#[test]
fn every_sort_of_key_finds_its_row() {
    let tables = [
        "(a, b, v)",
        "(a, b, v, PRIMARY KEY (b, a))",
        "(a, b, v, PRIMARY KEY (b, a)) WITHOUT ROWID",
        "(a, b, v, rowid, oid)",
        "(a INTEGER, b TEXT, v INT, PRIMARY KEY (a, b)) STRICT",
    ];
    for table in tables {
        let sql = format!(
            "CREATE TABLE \"My \"\"T\" {table}; INSERT INTO \"My \"\"T\" (a, b, v) VALUES (1, 'x', 0), (1, 'y', 0), (2, 'y', 0)"
        );
        let mut it = Fixture::unbound(&sql, "");
        assert_eq!(
            counts(it.database.bind(&mut it.env, "my \"t").unwrap()),
            [3, 0, 0]
        );
        it.eval("(define rows (facts)) (change (car rows) (v 5) (a 0)) (zap (cadr rows))");
        assert_eq!(it.write_back(), [0, 1, 1], "{table}");
        it.eval("(change (car rows) (v 6))");
        assert_eq!(it.write_back(), [0, 1, 0], "{table}");
        assert_eq!(
            it.rows("a, b, v", "\"My \"\"T\""),
            "0 'x' 6; 2 'y' 0",
            "{table}"
        );
    }
}

#[test]
fn rows_that_look_alike_stay_apart() {
    let sql = "CREATE TABLE job (id TEXT PRIMARY KEY, state); INSERT INTO job VALUES ('a', 'new'), (NULL, 'new'), (NULL, 'new')";
    let mut it = Fixture::new(
        sql,
        "(deftemplate job (slot state)) (defrule work ?j <- (job (state new)) => (modify ?j (state done)))",
    );
    it.env.clips().run().unwrap();
    assert_eq!(it.write_back(), [0, 3, 0]);
    assert_eq!(
        it.rows("id, state", "job"),
        "'a' 'done'; NULL 'done'; NULL 'done'"
    );
}

#[test]
fn only_the_root_world_is_written_and_only_when_asked() -> Result<()> {
    let mut it = Fixture::new(PUMPS, RULES);
    it.eval("(run) (change (look-up pump 1) (speed 11)) (make pump (name 'west)) (world 'w) (with-world 'w (zap (look-up pump 2)))");
    let database = it.database.clone();
    let outcomes = it.env.sweep(&[()], |env, ()| database.write_back(env));
    assert!(matches!(
        outcomes[0].result.as_ref().unwrap_err().downcast_ref(),
        Some(DatabaseError::InScenario)
    ));
    assert_eq!(it.rows("id, speed", "pump"), "1 10; 2 50");

    let world = it.env.find_world("w").unwrap();
    assert_eq!(
        counts(it.env.within(world, |env| database.write_back(env))?),
        [2, 1, 0]
    );
    assert_eq!(
        it.rows("id, name, speed, photo", "pump"),
        "1 'north' 11 X'00FF'; 2 'south' 50 NULL; 3 'west' 1 NULL"
    );
    assert_eq!(
        it.eval("(describe (look-up pump 3))"),
        "(pump (id 3) (name west) (speed 1))"
    );
    assert_eq!(it.rows("name", "fast"), "'south'");
    it.env.commit(world)?;
    assert_eq!(it.write_back(), [0, 0, 2]);
    Ok(())
}

#[test]
fn a_second_run_finds_what_the_first_has_concluded() {
    let mut it = Fixture::new(PUMPS, RULES);
    it.eval("(run)");
    assert_eq!(it.write_back(), [1, 0, 0]);
    for runs_first in [false, true] {
        it.env = Env::new();
        it.eval(RULES);
        it.database.bind(&mut it.env, "pump").unwrap();
        it.eval(if runs_first { "(run)" } else { "1" });
        it.database.bind(&mut it.env, "fast").unwrap();
        it.eval("(run)");
        assert_eq!(it.write_back(), [0, 0, 0]);
    }
}

#[test]
fn a_fact_that_is_retracted_and_asserted_again_keeps_its_row() {
    let program = "(deftemplate pump (slot id) (slot speed))
        (defrule up ?p <- (pump (id 1) (speed 10)) => (retract ?p) (assert (pump (id 1) (speed 12))))";
    let mut it = Fixture::new(PUMPS, program);
    it.env.clips().run().unwrap();
    assert_eq!(it.write_back(), [0, 1, 0]);
    assert_eq!(
        it.rows("name, speed, photo", "pump"),
        "'north' 12 X'00FF'; 'south' 50 NULL"
    );
}

#[test]
fn a_reset_deletes_no_row() {
    let mut it = Fixture::new(PUMPS, "(deftemplate pump (slot id))");
    it.env.clips().eval("(reset)").unwrap();
    it.env.resume(&it.env.to_image().unwrap()).unwrap();
    assert!(
        it.refusal()
            .contains("`reset` has deleted the facts of `pump`")
    );
    assert_eq!((counts(it.refresh()), it.write_back()), ([2, 0, 0], [0; 3]));
}

#[test]
fn a_write_that_fails_writes_nothing_and_names_the_row() {
    let sql = format!(
        "{PUMPS}; CREATE TABLE valve (pump REFERENCES pump); INSERT INTO valve VALUES (2);
        CREATE TABLE tag (name UNIQUE ON CONFLICT REPLACE, n); INSERT INTO tag VALUES ('a', 1);
        CREATE VIEW slow AS SELECT name FROM pump WHERE speed < 20"
    );
    let cases = [
        (
            "(change (look-up pump 2) (speed 60))",
            "UPDATE pump SET name = 'east' WHERE id = 2",
        ),
        (
            "(change (look-up pump 2) (speed 60))",
            "DELETE FROM valve; DELETE FROM pump WHERE id = 2",
        ),
        (
            "(zap (look-up pump 2))",
            "UPDATE pump SET speed = 0 WHERE id = 2",
        ),
        ("(change (look-up pump 2) (speed 100))", ""),
        ("(make pump (id 7) (name 'south))", ""),
        ("(make tag (name 'a) (n 2))", ""),
        ("(zap (look-up pump 2))", ""),
        ("(change (look-up pump 2) (name car))", ""),
        ("(zap (car (facts slow)))", ""),
        ("1", "BEGIN IMMEDIATE"),
        ("1", "BEGIN; SELECT * FROM pump"),
    ];
    let refusals = cases.map(|(ours, theirs)| {
        let mut it = Fixture::new(
            &sql,
            &format!("{RULES} (defkind tag name n) (defkind slow name)"),
        );
        it.eval(&format!("(change (look-up pump 1) (speed 11)) {ours}"));
        it.sql(theirs);
        let (facts, refusal) = (it.facts("pump"), it.refusal());
        assert_eq!(it.facts("pump"), facts);
        refusal
    });
    insta::assert_snapshot!(refusals.join("\n"));
}

#[test]
fn a_write_back_can_be_tried_again() {
    let mut it = Fixture::new(PUMPS, RULES);
    it.eval("(change (look-up pump 2) (speed 60)) (make pump (name 'west))");
    it.sql("UPDATE pump SET name = 'east' WHERE id = 2");
    it.refusal();
    assert_eq!(it.refresh().notes, []);
    assert_eq!(it.write_back(), [1, 1, 0]);
    assert_eq!(
        it.rows("name, speed", "pump"),
        "'north' 10; 'east' 60; 'west' 1"
    );
}

#[test]
fn rules_and_worlds_follow_a_refresh() {
    let mut it = Fixture::new(
        &format!("{PUMPS}; CREATE VIEW speeds AS SELECT speed FROM pump"),
        &format!("{RULES} (defkind speeds speed)"),
    );
    it.eval(
        "(run) (define north (look-up pump 1)) (world 'w) (with-world 'w (change north (name 'n)))",
    );
    it.sql("UPDATE pump SET speed = 40 WHERE id = 1; DELETE FROM pump WHERE id = 2; INSERT INTO pump (name, speed) VALUES ('west', 40), ('east', 5)");
    assert_eq!(counts(it.refresh()), [4, 2, 2]);
    it.eval("(run)");
    assert_eq!(
        (it.facts("fast"), it.facts("speeds")),
        (
            "(((west)) ((north)))".into(),
            "(((40)) ((40)) ((5)))".into()
        )
    );
    assert_eq!(
        it.eval(
            "(with-world 'w (run) (list (describe north) (count fast) (fact? fast (name 'north))))"
        ),
        "((pump (id 1) (name n) (speed 40)) 2 #f)"
    );
}

#[test]
fn a_refresh_says_which_changes_it_replaces() {
    let mut it = Fixture::new(&format!("{PUMPS}; INSERT INTO pump (id) VALUES (3)"), RULES);
    it.eval("(change (look-up pump 1) (speed 11) (name 'n)) (zap (look-up pump 2)) (change (look-up pump 3) (speed 3))");
    it.sql("UPDATE pump SET speed = 12; DELETE FROM pump WHERE id = 3");
    let notes = it.refresh().notes;
    assert!(notes.iter().all(|note| note.topic == Topic::Replaced));
    insta::assert_snapshot!(Vec::from_iter(notes.into_iter().map(|note| note.message)).join("\n"));
    assert_eq!(it.write_back(), [0, 1, 0]);
    assert_eq!(it.rows("name, speed", "pump"), "'n' 12; 'south' 12");
}

#[test]
fn a_column_without_a_slot_is_read_only_when_it_is_asked_for() -> Result<()> {
    let mut it = Fixture::new(PUMPS, "(defkind pump (id :index t)) (defkind fast name)");
    it.sql("UPDATE pump SET photo = zeroblob(1000000) WHERE id = 2; UPDATE pump SET photo = x'ab' WHERE id = 1");
    assert_eq!(
        (it.facts("pump"), it.eval("(get (look-up pump 1) photo)")),
        ("(((1)) ((2)))".into(), "\"x'ab'\"".into())
    );
    assert!(it.env.to_image()?.len() < 200_000);
    assert!(it.env.eval("(change (look-up pump 1) (speed 1))").is_err());

    it.eval(
        "(defrule fast (logical (?p pump (speed 50))) => (make fast (name (get ?p name)))) (run)",
    );
    assert_eq!(it.facts("fast"), "(((south)))");
    let (image, mut resumed) = (it.env.to_image()?, Env::new());
    resumed.resume(&image)?;
    assert!(resumed.to_image()? == image);
    it.env = resumed;
    it.sql("UPDATE pump SET speed = 60 - speed");
    it.refresh();
    it.eval("(run)");
    assert_eq!(it.facts("fast"), "(((north)))");
    let outcomes = it.env.sweep(&[1, 2], |env, id| {
        env.eval(&format!("(get (look-up pump {id}) speed)"))?
            .to::<i64>()
    });
    assert_eq!(
        Vec::from_iter(outcomes.into_iter().map(|one| one.result.unwrap())),
        [50, 10]
    );

    it.sql("DELETE FROM pump WHERE id = 1");
    let error = it.env.eval("(get (look-up pump 1) photo)").unwrap_err();
    assert!(matches!(
        error.downcast_ref(),
        Some(DatabaseError::Gone { .. })
    ));
    Ok(())
}

#[test]
fn an_image_keeps_what_is_yet_to_be_written_and_follows_a_file_that_has_moved() -> Result<()> {
    let mut it = Fixture::new(PUMPS, RULES);
    it.eval("(change (look-up pump 1) (speed 11)) (zap (look-up pump 2))");
    let (image, copy) = (it.env.to_image()?, it.folder.path().join("b.db"));
    std::fs::copy(it.folder.path().join("a.db"), &copy)?;
    let copy = Database::open(copy)?;
    let twice = copy.bind_all(&mut it.env).unwrap_err();
    assert!(matches!(
        twice.downcast_ref(),
        Some(DatabaseError::BoundTwice { .. })
    ));

    it.env.resume(&image)?;
    assert_eq!(
        (
            counts(copy.bind_all(&mut it.env)?),
            counts(copy.write_back(&mut it.env)?)
        ),
        ([0; 3], [0, 1, 1])
    );
    it.env.resume(&image)?;
    it.sql("UPDATE pump SET speed = 9 WHERE id = 1");
    assert!(it.refusal().contains("id = 1 has changed"));
    Ok(())
}

#[test]
fn structs_flavours_and_formulas_work_on_rows() -> Result<()> {
    #[derive(o3::Fact, Debug, PartialEq)]
    struct Pump {
        #[o3(key)]
        name: String,
        speed: u32,
        photo: Vec<u8>,
    }
    let mut it = Fixture::unbound(PUMPS, "");
    Flavour::of::<Pump>()
        .validate(|pump| pump.speed <= 60)
        .computed("flow", |pump| pump.speed * 3)
        .define(&mut it.env)?;
    assert_eq!(it.database.bind_all(&mut it.env)?.notes, []);
    let north = RuleSystem::main(&mut it.env)?
        .get::<Pump>(&mut it.env, "north")?
        .unwrap();
    assert_eq!(
        it.env.read(north)?,
        Pump {
            name: "north".into(),
            speed: 10,
            photo: vec![0, 255]
        }
    );
    it.sql("UPDATE pump SET speed = speed + 20");
    assert!(
        it.database
            .refresh(&mut it.env)
            .unwrap_err()
            .to_string()
            .contains("id = 2 cannot be read")
    );
    it.sql("UPDATE pump SET speed = 20");
    assert_eq!((counts(it.refresh()), it.write_back()), ([0, 2, 0], [0; 3]));
    assert_eq!(it.env.object(north.id()).get::<u32>("flow")?, 60);
    Ok(())
}

#[test]
fn a_bad_file_is_an_error_and_an_endless_view_can_be_stopped() -> Result<()> {
    let sql = "CREATE VIEW endless AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n WHERE i < 0;
        CREATE TABLE bad (text); INSERT INTO bad VALUES (CAST(x'ff' AS TEXT))";
    let (mut it, interrupt) = (
        Fixture::unbound(sql, "(defkind endless i)"),
        Interrupt::default(),
    );
    let stopped = it.env.limited(Limits::new().interrupt(&interrupt), |env| {
        interrupt.raise();
        it.database.bind(env, "endless")
    });
    assert!(stopped.unwrap_err().is_limit());
    assert!(
        it.database
            .bind(&mut it.env, "bad")
            .unwrap_err()
            .to_string()
            .contains("rowid = 1 cannot be read: invalid utf-8")
    );
    assert!(
        it.database
            .bind(&mut it.env, "none")
            .unwrap_err()
            .to_string()
            .ends_with("has no table or view `none`; it has bad, endless")
    );

    let (text, missing) = (
        it.folder.path().join("a.txt"),
        it.folder.path().join("missing.db"),
    );
    std::fs::write(&text, "id,name\n".repeat(100))?;
    assert!(
        Database::open(text)
            .unwrap_err()
            .to_string()
            .ends_with("file is not a database")
    );
    assert!(Database::open(&missing).is_err() && !missing.exists());
    Ok(())
}
