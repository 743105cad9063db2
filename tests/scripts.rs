//! Runs every script under `tests/scripts` and `examples`, and compares what it prints with its
//! `; expect:` comments. A script that must fail has the error's message after `; expect error:`.
#![cfg(feature = "script")]

use std::path::{Path, PathBuf};

use o3::flavours::{bounded, hash_table, value_nodes};
use o3::prelude::*;
use o3::script::Source;

fn scripts_in(folder: &Path) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    for path in folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        if path.is_dir() {
            paths.extend(scripts_in(&path));
        } else if path.extension().is_some_and(|extension| extension == "o3") {
            paths.push(path);
        }
    }
    paths.sort();
    paths
}

type Load = fn(&mut Env, &str, &str) -> o3::Result<Value>;

/// What is wrong with the script's run, if anything is.
fn fault(mut env: Env, path: &Path, text: &str, load: Load) -> Option<String> {
    let after = |mark| {
        text.lines()
            .filter_map(move |line| Some(line.split_once(mark)?.1))
    };
    let expected: Vec<_> = after("; expect: ")
        .chain(after("; expect error: "))
        .collect();
    assert!(!expected.is_empty(), "{} expects nothing", path.display());

    env.include_from(|_, path| Ok(Source::new(path, std::fs::read_to_string(path)?)));
    let result = load(&mut env, path.file_name()?.to_str()?, text)
        .and_then(|_| RuleSystem::main(&mut env)?.run(&mut env));
    let printed = env.take_output()
        + &result
            .err()
            .map(|error| error.to_string())
            .unwrap_or_default();
    let is_right = printed.lines().eq(expected.iter().copied());
    (!is_right).then(|| {
        format!(
            "{}\n-- expected\n{}\n-- printed\n{printed}\n",
            path.display(),
            expected.join("\n")
        )
    })
}

fn check(folders: &[&str], start: impl Fn() -> Env) {
    check_with(folders, start, Env::load);
}

fn check_with(folders: &[&str], start: impl Fn() -> Env, load: Load) {
    let paths: Vec<_> = folders
        .iter()
        .flat_map(|folder| scripts_in(Path::new(folder)))
        .collect();
    let faults: Vec<_> = paths
        .iter()
        .filter_map(|path| fault(start(), path, &std::fs::read_to_string(path).unwrap(), load))
        .collect();
    assert!(!paths.is_empty());
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// What is written against the standard flavour in the root world, and should not care.
const PORTABLE: [&str; 3] = [
    "tests/scripts/acceptance",
    "tests/scripts/paper",
    "tests/scripts/objects",
];

#[test]
fn scripts_print_what_they_expect() {
    check(&["tests/scripts"], Env::new);
}

#[test]
fn examples_print_what_they_expect() {
    check(&["examples"], Env::new);
}

#[test]
fn the_manual_prints_what_it_expects() {
    let pages = Path::new("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    for page in pages
        .chain(["README.md".into()])
        .filter(|path| path.extension().is_some_and(|e| e == "md"))
    {
        let text = std::fs::read_to_string(&page).unwrap();
        let blocks = text
            .split("```scheme\n")
            .skip(1)
            .map(|rest| rest.split("```").next().unwrap().to_owned());
        // The tutorial is one program.
        let programs = match page.ends_with("tutorial.md") {
            true => vec![blocks.collect()],
            false => Vec::from_iter(blocks),
        };
        for program in programs {
            if let Some(fault) = fault(Env::new(), &page, &program, Env::load) {
                panic!("{fault}");
            }
        }
    }
}

#[test]
fn the_same_in_a_subworld() {
    check(
        &[&PORTABLE[..], &["tests/scripts/rules", "tests/scripts/min"]].concat(),
        || {
            let mut env = Env::new();
            let world = env.open_world().unwrap();
            env.push_world(world).unwrap();
            env
        },
    );
}

#[test]
fn the_same_when_every_object_has_another_flavour() {
    for flavour in [hash_table, value_nodes, bounded] {
        check(&PORTABLE, || {
            let mut env = Env::new();
            env.redefine_language(LanguageId::STANDARD, flavour())
                .unwrap();
            env
        });
    }
}

/// `O3_STRIDE=1` stops after every form.
#[test]
fn scripts_go_on_from_an_image_as_if_nothing_had_happened() {
    check_with(
        &["tests/scripts", "examples"],
        Env::new,
        |env, name, text| {
            let stride = std::env::var("O3_STRIDE").map_or(9, |stride| stride.parse().unwrap());
            let mut stops = (text.len()..).map(|form| form % stride == 0);
            o3::script::Script::read(name, text)?.run_pausing(env, |env| match stops.next() {
                Some(true) => env.resume(&env.to_image()?),
                _ => Ok(()),
            })
        },
    );
}
