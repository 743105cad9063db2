//! Asking about the functions and the settings of the environment.

use std::collections::BTreeSet;

use o3_kernel::Value;

use super::{Arguments, Library};
use crate::error::{Arity, unknown};
use crate::runtime::host::warn;
use crate::runtime::router::out;
use crate::tables::program::Program;
use crate::tables::registry::Sort;
use crate::tables::session::Session;
use crate::tables::{builtin, signature};

pub(super) fn define(library: &mut Library) {
    library.add("get-function-list", 0..=0, |_, _| Ok(super::names()));
    library.add("get-function-restrictions", 1..=1, |_, a| {
        let name = a.word(0)?;
        let Arity { min, max } = builtin::find(name)
            .ok_or_else(|| unknown("function", name))?
            .arity;
        let min = signature::least(name).unwrap_or(min);
        let most = if max == usize::MAX {
            "*".into()
        } else {
            max.to_string()
        };
        Ok(format!(
            "{min};{most};{}",
            signature::restrictions(name).unwrap_or("*")
        ))
    });
    library.add("apropos", 1..=1, |env, a| {
        let (part, defined) = (
            a.word(0)?,
            Sort::ALL
                .map(|sort| Program::directory(env, sort).names())
                .concat(),
        );
        let names = BTreeSet::from_iter(
            defined
                .into_iter()
                .map(|name| name.local)
                .chain(super::names()),
        );
        out(
            env,
            names
                .iter()
                .filter(|name| name.as_str().contains(part))
                .map(|name| format!("{name}\n"))
                .collect(),
        )
    });
    library.add("options", 0..=0, |env, _| {
        let (version, system) = (env!("CARGO_PKG_VERSION"), std::env::consts::OS);
        out(env, format!("O3 {version} on {system}\nAll constructs of CLIPS 6.4 are ON\nConstruct compiler is OFF\n"))
    });
    library.add("set-locale", 0..=1, |env, a| {
        if let Some(other) = a
            .optional(0, Arguments::lexeme)?
            .filter(|name| !matches!(*name, "" | "C" | "POSIX"))
        {
            warn(
                env,
                format_args!(
                    "numbers are read and written as in the locale C, and not as in {other}"
                ),
            );
        }
        Ok("C")
    });
    let mode = |conserves| {
        Value::symbol(if conserves {
            "conservation"
        } else {
            "convenience"
        })
    };
    library.add("get-class-defaults-mode", 0..=0, move |env, _| {
        Ok(mode(Session::edit(env).conserves))
    });
    library.add("set-class-defaults-mode", 1..=1, move |env, a| {
        let new = [true, false].into_iter().find(|&one| mode(one) == a[0]);
        let new = new.ok_or_else(|| a.wrong(0, "convenience or conservation"))?;
        Ok(mode(std::mem::replace(
            &mut Session::edit(env).conserves,
            new,
        )))
    });
}
