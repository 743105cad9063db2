//! `--database` in every command, and `--write-back`.

#[expect(dead_code, reason = "these tests keep their folders")]
mod support;

use rusqlite::Connection;

const SCRIPT: &str = "(defkind applicant name score) (defkind approved name)
    (defrule approve (logical (applicant (name ?n) (score ?s)) (test (>= ?s 650))) => (make approved (name ?n)))";
const CLIPS: &str = "(deftemplate applicant (slot name) (slot score)) (deftemplate approved (slot name))
    (defrule approve (logical (applicant (name ?n) (score ?s&:(>= ?s 650)))) => (assert (approved (name ?n))))";

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        let this = Self(tempfile::tempdir().unwrap());
        let batch = format!("{CLIPS} (reset) (run) (exit)");
        for (name, text) in [
            ("m.o3", SCRIPT),
            ("m.clp", CLIPS),
            ("m.bat", &batch),
            ("fails.o3", "(defrule fail :at 99 (approved) => (car 1))"),
        ] {
            std::fs::write(this.0.path().join(name), text).unwrap();
        }
        this.sql("CREATE TABLE Applicant (name TEXT PRIMARY KEY, score, cv BLOB); CREATE TABLE approved (name UNIQUE);
            CREATE TABLE rule (name); INSERT INTO rule VALUES (1);
            INSERT INTO applicant VALUES ('ann', 700, x'01'), ('bob', 600, NULL)");
        this
    }

    fn connect(&self) -> Connection {
        Connection::open(self.0.path().join("a.db")).unwrap()
    }

    fn sql(&self, sql: &str) {
        self.connect().execute_batch(sql).unwrap();
    }

    fn approved(&self) -> String {
        let sql = "SELECT coalesce(group_concat(name), '') FROM approved";
        self.connect().query_row(sql, [], |row| row.get(0)).unwrap()
    }

    /// The command line, what it prints and its status.
    fn run(&self, arguments: &str) -> String {
        let output = support::o3(self.0.path(), arguments).output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        format!(
            "$ o3 {arguments}\n{out}{err}[{}]\n",
            output.status.code().unwrap()
        )
    }
}

#[test]
fn every_command_reads_a_database_and_none_writes_it() {
    let (folder, mut transcript) = (Folder::new(), String::new());
    let before = std::fs::read(folder.0.path().join("a.db")).unwrap();
    for program in ["m.o3", "m.clp"] {
        for command in [
            "run --facts",
            "check",
            "whatif --assume '(applicant (name cy) (score 650))'",
            "why --fact '(approved (name ann))'",
            "why-not --rule approve --for n=bob",
            "why-not --rule approve --for '(applicant (name ann) (score 700))'",
            "report -o page.html",
            "repl",
        ] {
            transcript += &folder.run(&format!("{command} {program} --database a.db"));
        }
    }
    assert!(before == std::fs::read(folder.0.path().join("a.db")).unwrap());
    assert!(
        std::fs::read_to_string(folder.0.path().join("page.html"))
            .unwrap()
            .contains("bob")
    );
    std::fs::write(folder.0.path().join("other.o3"), "(defkind pump id)").unwrap();
    for arguments in ["run other.o3 --database a.db", "run m.o3 --database m.clp"] {
        transcript += &folder.run(arguments);
    }
    insta::assert_snapshot!(transcript);
}

#[test]
fn write_back_follows_a_run_that_ends_well() {
    for program in ["m.o3", "m.clp", "m.bat"] {
        let (folder, command) = (
            Folder::new(),
            format!("run {program} --database a.db --write-back"),
        );

        assert!(
            folder
                .run(&command)
                .ends_with("a.db: 1 inserted, 0 updated, 0 deleted\n[0]\n"),
            "{program}"
        );
        assert!(
            folder
                .run(&command)
                .ends_with("a.db: 0 inserted, 0 updated, 0 deleted\n[0]\n")
        );
        assert_eq!(folder.approved(), "ann");
    }
    assert!(
        Folder::new()
            .run("run m.o3 --write-back")
            .ends_with("[2]\n")
    );
}

#[test]
fn a_run_that_fails_or_is_cut_short_writes_nothing() {
    let folder = Folder::new();
    for rest in ["fails.o3", "fails.o3 --max-firings 1"] {
        assert!(
            folder
                .run(&format!("run m.o3 {rest} --database a.db --write-back"))
                .ends_with("[1]\n")
        );
        assert_eq!(folder.approved(), "");
    }
}

#[test]
fn an_image_is_refreshed_from_its_database() {
    for program in ["m.o3", "m.clp"] {
        let folder = Folder::new();
        folder.run(&format!(
            "run {program} --database a.db --write-back --save m.o3i"
        ));
        folder.sql("UPDATE applicant SET score = 1300 - score");
        assert!(
            folder
                .run("run m.o3i --facts")
                .contains("(approved (name ann))")
        );
        assert!(
            folder
                .run("run m.o3i --database a.db --write-back")
                .ends_with("1 inserted, 0 updated, 1 deleted\n[0]\n")
        );
        assert_eq!(folder.approved(), "bob");
    }
}
