//! Any bytes as a table. The last byte chooses the format and the kind.
#![no_main]

use std::sync::LazyLock;

use o3::data::{Format, Table};
use o3::prelude::*;

const FORMATS: [Format; 6] = [
    Format::Csv,
    Format::Tsv,
    Format::Json,
    Format::JsonLines,
    Format::Xlsx,
    Format::Ods,
];
const KINDS: [&str; 4] = ["part", "typed", "open", "PUMP"];

static START: LazyLock<Env> = LazyLock::new(|| {
    let mut env = o3_fuzz::with(
        "(defkind part code (due :value-type 'date) (tags :multiple t)) (defrule r (part (code \"Leeds\")) => #t)",
        "(deftemplate typed (slot code (type INTEGER)) (slot due (type FLOAT)) (multislot tags (type LEXEME)))
         (defclass PUMP (is-a USER) (slot code))",
    );
    env.define_language(LanguageObject::new("open"))
        .expect("the name is free");
    env
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, bytes)) = input.split_last() else {
        return;
    };
    let (format, kind) = (
        FORMATS[usize::from(choice / 4) % 6],
        KINDS[usize::from(choice % 4)],
    );
    o3_fuzz::attempt(&START, |env| {
        Table::from_bytes("table", format, bytes.into(), None)?.load(env, kind)
    });
});
