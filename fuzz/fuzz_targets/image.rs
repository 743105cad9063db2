//! A damaged image whose length and checksum are put right, so that the damage reaches the loader. What loads
//! must also run, and save again.
#![no_main]

use std::sync::LazyLock;

use o3::prelude::*;
use o3_kernel::image::seal;

static START: LazyLock<Env> = LazyLock::new(|| o3_fuzz::with("", "(deftemplate part)"));

libfuzzer_sys::fuzz_target!(|image: &[u8]| {
    // The header is eight bytes of magic, four of the format and eight of the length.
    let Some((header, rest)) = image.split_first_chunk::<20>() else {
        return;
    };
    let body = &rest[..rest.len().saturating_sub(4)];
    o3_fuzz::attempt(&START, |env| {
        env.resume(&seal(2 - u32::from(header[8] % 2), &[body]))?;
        env.what_if(|env| RuleSystem::main(env)?.run(env))?;
        env.clips().run()?;
        env.to_image()
    });
});
