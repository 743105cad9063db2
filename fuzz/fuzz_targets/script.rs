//! Any text as a script, and as a printed fact.
#![no_main]

use std::sync::LazyLock;

use o3::prelude::*;

static START: LazyLock<Env> =
    LazyLock::new(|| o3_fuzz::with("(defkind part code (tags :multiple t))", ""));

libfuzzer_sys::fuzz_target!(|text: &str| {
    _ = START.read_fact(text);
    o3_fuzz::attempt(&START, |env| env.eval(text));
});
