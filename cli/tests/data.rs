//! `--data` and `--export`.

#[allow(dead_code, reason = "each test file uses a part")]
mod support;

use support::{o3, run};

const PARTS: (&str, &[u8]) = ("parts.clp", b"(deftemplate part (slot code (type STRING)) (slot unit-price (type FLOAT)) (slot name) (multislot tags))");
const CLEAN: &str = "code,unit-price,name,tags\n007,1234.5,Café,a b\n12,2,\"big, red\",\n";
const FACTS: &str = "f-1     (part (code \"007\") (unit-price 1234.5) (name Café) (tags a b))
f-2     (part (code \"12\") (unit-price 2.0) (name \"big, red\") (tags))
For a total of 2 facts.\n";

fn load(name: &str, bytes: &[u8], flags: &str) -> (i32, String, String) {
    run(
        &[PARTS, (name, bytes)],
        &format!("run parts.clp --data part={name} --facts {flags}"),
    )
}

fn fault(name: &str, text: &str) -> String {
    let (code, _, err) = load(name, text.as_bytes(), "");
    assert_eq!(code, 1, "{text}");
    err.lines().next().unwrap().into()
}

#[test]
fn files_as_people_save_them_give_the_same_facts() {
    let utf16 = |text: &str| {
        Vec::from_iter(
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes),
        )
    };
    let rows = [
        r#"{"code": "007", "Unit Price": 1234.5, "name": "Café", "tags": ["a", "b"]}"#,
        r#"{"code": 12, "unit_price": "2", "name": "big, red", "tags": null}"#,
    ];
    let files: [(&str, Vec<u8>); 12] = [
("a.csv", format!("{}Total,1236.5,,", CLEAN.replace('é', "e\u{301}")).into()),
        ("a.csv", CLEAN.into()),
        ("a.CSV", format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).into()),
        ("a.csv", CLEAN.replace('\n', "\r").into()),
        ("a.csv", CLEAN.chars().map(|c| c as u8).collect()),
        ("a.csv", "sep=;\nPrice list;;;\n\n CODE ;Unit Price;Name;Tags;\n=\"007\";1.234,5;Café;a b;\n;;;;\n12;2;big, red;;\n".into()),
        ("a.csv", "Name,note,code,tags,unit_price\nCafé,x,007,a b,\"1,234.50\"\n\"big, red\",y,12,,2".into()),
        ("a.tsv", utf16("code\tunit-price\tname\ttags\r\n007\t1234,5\tCafé\ta b\r\n12\t2\tbig, red\t\r\n")),
        ("a.json", format!("[{}]", rows.join(",\n")).into()),
        ("a.json", utf16(&format!(r#"{{"count": 2, "items": [{}]}}"#, rows.join(",")))),
        ("a.jsonl", rows.join("\n").into()),
        ("a.ndjson", format!("\r\n{}\r\n\r\n", rows.join("\r\n")).into()),
    ];
    for (name, bytes) in files {
        let (code, out, err) = load(name, &bytes, "");
        assert_eq!(
            (code, &*out),
            (0, FACTS),
            "{}\n{err}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn what_cannot_be_read_for_sure_is_refused_with_its_line() {
    let faults = [
        ("a.csv", "code,unit-price\n\n1,\"1,234\""),
        ("a.csv", "code;unit-price\n1;1.234"),
        ("a.csv", "code;unit-price\n1;1,5\n2;2,5\n3;3.5"),
        ("a.csv", "code,unit-price\n1,cheap"),
        ("a.csv", "code,unit-price\n1,2\n3"),
        ("a.csv", "code,unit-price\n1,2,5"),
        ("a.csv", "code,name\n1,\"open\n2,b\n"),
        ("a.csv", "code,nmae\n1,a"),
        ("a.csv", "code,Code\n1,2"),
        ("a.csv", "1,2\n3,4"),
        ("a.json", "\n"),
        (
            "a.json",
            "[{\"code\": \"1\"},\n {\"name\": {\"first\": 1}}]",
        ),
        ("a.jsonl", "{\"code\": \"1\"}\n{\"code\": "),
    ];
    insta::assert_snapshot!(faults.map(|(name, text)| fault(name, text)).join("\n"));
}

#[test]
fn a_stray_byte_does_not_spoil_utf8() {
    let (_, out, err) = load(
        "a.csv",
        &["name\nÉléphé\nCaf".as_bytes(), b"\xe9"].concat(),
        "",
    );
    assert!(
        out.contains("Éléphé") && out.contains("Café") && err.contains("stray bytes"),
        "{out}{err}"
    );
}

#[test]
fn a_flag_settles_the_decimal_mark() {
    for (mark, price) in [("point", "1.234"), ("comma", "1234.0")] {
        assert!(
            load(
                "a.csv",
                b"code;unit-price\n1;1.234",
                &format!("--decimal {mark}")
            )
            .1
            .contains(&format!("(unit-price {price})"))
        );
    }
}

#[test]
fn columns_and_rows_that_are_left_out_are_noted() {
    let (code, _, err) = load("a.csv", b"code,weight\n1,2\n1,3", "");
    assert_eq!(
        (code, &*err),
        (
            0,
            "note: a.csv: `part` has no slot `weight`, so that is left out\nnote: a.csv: 1 of 2 rows repeat a fact, and facts are a set\n"
        )
    );
}

#[test]
fn a_script_has_the_data_as_soon_as_it_has_the_kind() {
    let script = b"(defkind k (id :value-type 'string) n (w 5)) (write (map describe (facts k)))";
    let (_, out, err) = run(
        &[
            ("s.o3", script),
            ("k.csv", b"id,n\n1,007\n2,7\n3,TRUE\n4,a b\n5,ab"),
        ],
        "run s.o3 --data k=k.csv",
    );
    assert_eq!(
        out,
        r#"((k (id "1") (n "007") (w 5)) (k (id "2") (n 7) (w 5)) (k (id "3") (n #t) (w 5)) (k (id "4") (n "a b") (w 5)) (k (id "5") (n ab) (w 5)))"#,
        "{err}"
    );
}

#[test]
fn rows_become_instances_of_a_class() {
    let program = b"(defclass pump (is-a USER) (slot speed (type INTEGER))) (defrule show (object (name ?n) (speed ?s)) => (println ?n ?s))";
    assert_eq!(
        run(
            &[("p.clp", program), ("p.csv", b"name,speed\nmain,07")],
            "run p.clp --data pump=p.csv"
        )
        .1,
        "[main]7\n"
    );
}

#[test]
fn an_export_reads_back_the_same_and_holds_no_formula() {
    let folder = tempfile::tempdir().unwrap();
    let facts = br#"(deffacts all (part (code "=1+1") (unit-price -2.5) (name "@home, \"x\"") (tags "a b" c -1))
        (part (code "'-x") (name -3) (tags -1 2)) (part (code "007") (name TRUE)))"#;
    std::fs::write(folder.path().join("parts.clp"), PARTS.1).unwrap();
    std::fs::write(folder.path().join("facts.clp"), facts).unwrap();
    let printed = |arguments: String| {
        String::from_utf8(o3(folder.path(), &arguments).output().unwrap().stdout).unwrap()
    };
    for file in ["out.csv", "out.tsv", "out.json", "out.jsonl"] {
        let before = printed(format!(
            "run parts.clp facts.clp --facts --export part={file}"
        ));
        assert!(before.ends_with("3 facts.\n"));
        assert_eq!(
            printed(format!("run parts.clp --facts --data part={file}")),
            before,
            "{file}"
        );
    }
    insta::assert_snapshot!(std::fs::read_to_string(folder.path().join("out.csv")).unwrap());
}

#[test]
fn workbooks_keep_their_types_and_dates() {
    let program = (
        "p.o3",
        &b"(defkind part code unit-price due in-stock (tags :multiple t))"[..],
    );
    let xlsx = ("s.xlsx", &include_bytes!("workbooks/stock.xlsx")[..]);
    for book in [xlsx, ("s.ods", include_bytes!("workbooks/stock.ods"))] {
        let load = |flags| {
            run(
                &[program, book],
                &format!("run p.o3 --facts --data part={} {flags}", book.0),
            )
        };
        let (_, out, err) = load("");
        assert_eq!(out, "(part (code \"007\") (unit-price 1234.5) (due \"2024-02-29\") (in-stock #t) (tags a b))
(part (code \"12E3\") (unit-price 2) (due \"2024-01-02\") (in-stock #f) (tags))\n");
        assert!(err.contains("the sheet `Stock` is read"), "{err}");
        let (_, out, _) = load("--sheet part=old --date due");
        assert!(
            out.contains("\"2023-05-06T13:05:00\"") && out.contains("\"2023-05-07\""),
            "{out}"
        );
        assert!(
            load("--sheet new")
                .2
                .contains("the sheets are Notes, Stock, Old")
        );
        assert!(load("--date paid").2.contains("no slot `paid`"));
    }
    assert!(
        run(
            &[program, xlsx],
            "run p.o3 --data part=s.xlsx --sheet Broken"
        )
        .2
        .contains("s.xlsx:2:1: the cell for `code` holds")
    );
    assert!(
        run(
            &[program, ("s.xlsx", b"code\n1")],
            "run p.o3 --data part=s.xlsx"
        )
        .2
        .contains("cannot be read")
    );
}

#[test]
fn a_flag_names_the_header() {
    let (_, out, _) = load("a.csv", b"code,about\ncode,name\n1,x", "--header-row 2");
    assert!(
        out.starts_with("f-1     (part (code \"1\") (unit-price 0.0) (name x)"),
        "{out}"
    );
}
