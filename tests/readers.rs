//! Fuzzes both languages with the test programs, each damaged in a few places. A program may fail, but
//! never panics, and leaves the environment usable.
#![cfg(feature = "clips")]

use std::path::Path;
use std::sync::LazyLock;

use o3::Limits;
use o3::prelude::*;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

const ODD_WORDS: &str = r#"( ) () " "" \ ' ` , ,@ . ... # #\ #| | & ~ : = ? $? ?* ?*x* ?x:y [ ] [] :: a:: <- => 0 -1
    1e999 1. -9223372036854775808 9223372036854775807 99999999999999999999 é "é" "\x" "%" "~""#;

static SCRIPTS: LazyLock<Vec<String>> = LazyLock::new(|| programs("scripts", "o3"));
static CLIPS: LazyLock<Vec<String>> = LazyLock::new(|| programs("clips", "clp"));

fn programs(folder: &str, extension: &str) -> Vec<String> {
    let tests = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests");
    let (mut pending, mut texts) = (vec![tests.join(folder)], Vec::new());
    while let Some(path) = pending.pop() {
        if let Ok(entries) = path.read_dir() {
            pending.extend(entries.map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|found| found == extension) {
            let text = std::fs::read_to_string(path).unwrap();
            let code = text.lines().filter(|line| !line.starts_with(';'));
            texts.push(Vec::from_iter(code).join("\n"));
        }
    }
    texts.sort();
    texts
}

#[derive(Clone, Debug)]
enum Damage {
    Remove,
    /// Another word of the program takes the place of this one.
    Copy(Index),
    Replace(&'static str),
    /// The program ends in the middle of this word.
    Cut,
}

fn damages() -> impl Strategy<Value = Vec<(Index, Damage)>> {
    let damage = prop_oneof![
        4 => Just(Damage::Remove),
        8 => any::<Index>().prop_map(Damage::Copy),
        8 => select(Vec::from_iter(ODD_WORDS.split_whitespace())).prop_map(Damage::Replace),
        1 => Just(Damage::Cut),
    ];
    prop::collection::vec((any::<Index>(), damage), 1..4)
}

/// Most damage leaves the parentheses alone, so that it gets past the reader to the compiler and the library.
fn damaged(text: &str, damages: &[(Index, Damage)]) -> String {
    let mut text = text.to_owned();
    for (place, damage) in damages {
        let words = text.split(|c: char| c.is_whitespace() || "()".contains(c));
        let words = Vec::from_iter(words.filter(|word| !word.is_empty()));
        if words.is_empty() {
            break;
        }
        let word = place.get(&words);
        let start = word.as_ptr().addr() - text.as_ptr().addr();
        let (before, after) = (&text[..start], &text[start + word.len()..]);
        text = match damage {
            Damage::Remove => [before, after].concat(),
            Damage::Copy(other) => [before, words[other.index(words.len())], after].concat(),
            Damage::Replace(odd) => [before, odd, after].concat(),
            Damage::Cut => [before, &word[..word.floor_char_boundary(word.len() / 2)]].concat(),
        };
    }
    text
}

fn survives(work: impl FnOnce(&mut Env) -> o3::Result<()>) -> bool {
    let mut env = Env::new();
    let limits = Limits::new().steps(20_000).match_work(20_000).depth(200);
    if let Err(error) = env.limited(limits, work) {
        assert!(!error.to_string().is_empty());
    }
    let object = env.assert_object(NewObject::new().slot("n", 1)).unwrap();
    env.object(object).get::<i64>("n").unwrap() == 1
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_script_is_an_error_at_worst(which: Index, damages in damages()) {
        let text = damaged(which.get::<String>(&SCRIPTS), &damages);
        prop_assert!(survives(|env| env.load("a.o3", &text).map(drop)), "{}", text);
    }

    #[test]
    fn a_damaged_clips_program_is_an_error_at_worst(which: Index, damages in damages()) {
        let text = damaged(which.get::<String>(&CLIPS), &damages);
        let run = |env: &mut Env| {
            let mut clips = env.clips();
            clips.load("a.clp", &text)?;
            clips.prepare()?;
            clips.run()
        };
        prop_assert!(survives(run), "{}", text);
    }
}
