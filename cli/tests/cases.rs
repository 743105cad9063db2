//! Each folder of `cases/` is a shell script `cmd` that calls `$O3`, its input files, and the `expected` output.
#![cfg(target_os = "linux")]

use std::fs;
use std::process::{Command, Stdio};

#[test]
fn each_case_prints_what_is_expected() {
    let mut wrong = Vec::new();
    for case in fs::read_dir("tests/cases")
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let folder = tempfile::tempdir().unwrap();
        for file in fs::read_dir(&case).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
        }
        let mut shell = Command::new("sh");
        shell
            .arg("cmd")
            .current_dir(folder.path())
            .env("O3", env!("CARGO_BIN_EXE_o3"))
            .stdin(Stdio::null());
        let output = shell.output().unwrap();
        if output.stdout != fs::read(case.join("expected")).unwrap() {
            let [out, err] =
                [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
            wrong.push(format!("{}:\n{out}{err}", case.display()));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
