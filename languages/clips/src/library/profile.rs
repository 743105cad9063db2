//! `profile` and its report.

use std::fmt::Write;

use o3_kernel::Env;

use super::{Arguments, Library};
use crate::reading::literal::general;
use crate::runtime::host::warn;
use crate::runtime::profile::Timings;
use crate::runtime::router::out;
use crate::runtime::trace;

pub(super) fn define(library: &mut Library) {
    library.add("profile", 1..=1, |env, a| {
        let is_on = match a.word(0)? {
            "off" => false,
            "constructs" => true,
            "user-functions" => {
                warn(env, "built-in functions are not timed by themselves, so this profiles the constructs");
                true
            }
            _ => return Err(a.wrong(0, "constructs, user-functions or off")),
        };
        Timings::keep(env, is_on);
        trace::update(env)
    });
    library.add("profile-reset", 0..=0, |env, _| {
        Timings::clear(env);
        Ok(())
    });
    library.add("profile-info", 0..=0, |env, _| {
        let text = report(env);
        out(env, text)
    });
    library.add("get-profile-percent-threshold", 0..=0, |env, _| {
        Ok(env.extension_mut::<Timings>().threshold)
    });
    library.add(
        "set-profile-percent-threshold",
        1..=1,
        |env, a: Arguments<'_>| match a.float(0)? {
            new @ 0.0..=100.0 => Ok(std::mem::replace(
                &mut env.extension_mut::<Timings>().threshold,
                new,
            )),
            _ => Err(a.wrong(0, "a percentage")),
        },
    );
}

fn report(env: &mut Env) -> String {
    let timings = env.extension_mut::<Timings>();
    let (elapsed, threshold) = (timings.elapsed().as_secs_f64(), timings.threshold);
    if elapsed == 0.0 {
        return String::new();
    }
    let mut text = format!("Profile elapsed time = {} seconds\n", general(elapsed, 6));
    for [name, entries, time, share, whole, of_whole] in [
        [
            "Construct Name",
            "Entries",
            "Time",
            "%  ",
            "Time+Kids",
            "%+Kids",
        ],
        [
            "--------------",
            "-------",
            "------",
            "-----",
            "---------",
            "------",
        ],
    ] {
        _ = writeln!(
            text,
            "{name:40} {entries:>7} {time:>13} {share:>12} {whole:>16} {of_whole:>10}"
        );
    }
    let mut last = None;
    for (section, name, timing) in Timings::all(env) {
        let [own, whole] = [timing.own, timing.whole].map(|time| time.as_secs_f64());
        let [of_own, of_whole] = [own, whole].map(|time| 100.0 * time / elapsed);
        if of_own < threshold {
            continue;
        } else if last.replace(section) != Some(section) {
            let heading =
                ["Deffunctions", "Defgenerics", "Defclasses", "Defrules"][section as usize];
            _ = writeln!(text, "\n*** {heading} ***\n");
        }
        let (name, entries) = (name.as_str(), timing.entries);
        _ = writeln!(
            text,
            "{name:40} {entries:7} {own:15.6} {of_own:9.2}% {whole:16.6} {of_whole:9.2}%"
        );
    }
    text
}
