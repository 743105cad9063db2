//! Any text as a CLIPS program or batch, as a file of facts, and as a printed fact.
#![no_main]

use std::sync::LazyLock;

use o3::clips::{Source, Strays};
use o3::prelude::*;

static START: LazyLock<Env> = LazyLock::new(|| {
    o3_fuzz::with(
        "",
        "(deftemplate part (slot code) (multislot tags)) (defclass PUMP (is-a USER) (slot speed))",
    )
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    o3_fuzz::attempt(&START, |env| env.clips().read_printed(text));
    o3_fuzz::attempt(&START, |env| env.clips().load_facts("data", text));
    o3_fuzz::attempt(&START, |env| {
        env.clips()
            .load_past_faults(&Source::read_past_faults("batch", text, Strays::Answers))?;
        o3::data::Comparisons::of(env, &[])?;
        env.clips().prepare().and_then(|()| env.clips().run())
    });
});
