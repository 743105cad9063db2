//! What the fuzz targets share. `docs/architecture.md` says how to run them.

use o3::Limits;
use o3::prelude::*;

/// Does `work` in a fork of `start`, within limits that keep one input to some milliseconds. Any error is a
/// right answer: the fuzzer looks for panics, hangs and floods of memory.
pub fn attempt<T>(start: &Env, work: impl FnOnce(&mut Env) -> o3::Result<T>) {
    let limits = Limits::new()
        .steps(3000)
        .match_work(3000)
        .depth(200)
        .memory(4 << 20, || 0);
    let mut env = start.fork();
    env.print_to(|_| Ok(()));
    _ = env.limited(limits, work).map_err(|error| error.to_string());
}

/// An environment that has run a script and a CLIPS program.
pub fn with(script: &str, clips: &str) -> Env {
    let mut env = Env::new();
    env.eval(script).expect("the script is right");
    env.clips().eval(clips).expect("the program is right");
    env
}
