//! Listing, previewing and removing message handlers.

use std::sync::Arc;

use o3_kernel::{Env, Result, Value};

use super::classes::class;
use super::constructs::pretty_print;
use super::io::logical_name;
use super::{Arguments, Library};
use crate::error::unknown;
use crate::reading::value::spelling;
use crate::runtime::host::warn;
use crate::runtime::print::total;
use crate::runtime::router::out;
use crate::tables::class::Class;
use crate::tables::handlers::{Handler, Handlers, Stage};
use crate::tables::program::Program;
use crate::tables::session::Session;

pub(super) fn define(library: &mut Library) {
    library.scoped(|library| {
        library.add("message-handler-existp", 2..=3, |env, a| {
            Ok(named(env, a)?.is_some())
        });
        library.add("list-defmessage-handlers", 0..=2, |env, a| {
            let all = listed(env, a)?;
            out(env, lines(&all) + &total(all.len(), "message-handler"))
        });
        library.add("get-defmessage-handler-list", 0..=2, |env, a| {
            let words = |one: Arc<Handler>| {
                [
                    one.class.local.clone(),
                    one.message.clone(),
                    one.stage.name().into(),
                ]
            };
            Ok(Value::list(listed(env, a)?.into_iter().flat_map(words)))
        });
        library.add("ppdefmessage-handler", 2..=4, |env, a| {
            let handler = named(env, a)?.ok_or(unknown("message handler", a.word(1)?))?;
            pretty_print(
                env,
                handler.source.clone(),
                &handler.class.module,
                a.optional(3, logical_name)?,
            )
        });
        library.add("preview-send", 2..=2, preview);
        library.add("undefmessage-handler", 2..=3, remove);
    });
}

pub(super) fn lines(handlers: &[Arc<Handler>]) -> String {
    handlers
        .iter()
        .map(|handler| format!("{handler}\n"))
        .collect()
}

/// The handlers of a class and of all above it, most general first.
pub(super) fn inherited(env: &Env, class: &Class) -> Vec<Arc<Handler>> {
    class
        .lineage
        .iter()
        .rev()
        .flat_map(|class| Program::of(env).handlers.of(class))
        .collect()
}

fn stage(a: Arguments<'_>) -> Result<Stage> {
    let word = a.optional(2, Arguments::word)?.unwrap_or("primary");
    Stage::named(word).ok_or_else(|| a.wrong(2, "around, before, primary or after"))
}

fn named(env: &Env, a: Arguments<'_>) -> Result<Option<Arc<Handler>>> {
    let (class, message) = (class(env, a, 0)?, a.symbol(1)?);
    Ok(stage(a).ok().and_then(|stage| {
        Program::of(env)
            .handlers
            .get(&class.name, &message, stage)
            .cloned()
    }))
}

/// Those of the class that is named, or for none or `*` of all that the current module has.
fn listed(env: &Env, a: Arguments<'_>) -> Result<Vec<Arc<Handler>>> {
    let Program {
        classes, handlers, ..
    } = Program::of(env);
    match a.optional(0, Arguments::word)? {
        None | Some("*") => {
            let own = classes
                .iter()
                .filter(|(name, _)| name.module == Session::module(env));
            Ok(own.flat_map(|(name, _)| handlers.of(name)).collect())
        }
        Some(_) if a.get(1).and_then(spelling) == Some("inherit") => {
            Ok(inherited(env, &*class(env, a, 0)?))
        }
        Some(_) => Ok(handlers.of(&class(env, a, 0)?.name)),
    }
}

fn remove(env: &mut Env, a: Arguments<'_>) -> Result<()> {
    let (message, stage) = (
        a.word(1)?,
        (a.get(2).and_then(spelling) != Some("*"))
            .then(|| stage(a))
            .transpose()?,
    );
    let mut doomed = listed(env, Arguments::new(a.function, &a[..1]))?;
    doomed.retain(|one| match message {
        "*" => one.is_written() && stage.is_none_or(|stage| stage == one.stage),
        _ => one.message == *message && stage.is_none_or(|stage| stage == one.stage),
    });
    if doomed.is_empty() && message != "*" && a.word(0)? != "*" {
        return Err(unknown("message handler", message));
    }
    for handler in doomed {
        if !handler.is_written() {
            warn(
                env,
                format_args!("{handler} is a handler of the system; CLIPS refuses to remove it"),
            );
        }
        Program::edit(env).handlers.remove(&handler);
    }
    Ok(())
}

/// Shows how the handlers of a message would nest.
fn preview(env: &mut Env, a: Arguments<'_>) -> Result<()> {
    let (class, message) = (class(env, a, 0)?, a.symbol(1)?);
    let [around, before, primary, after] = &*Handlers::chain(env, &class, &message).0;
    if primary.is_empty() {
        return Err(unknown("primary handler of", message));
    }
    let line = |depth: usize, arrow: &str, handler: &Handler| {
        format!("{}{arrow} {handler}\n", "| ".repeat(depth))
    };
    let nested = |handlers: &[Arc<Handler>], depth: usize, inside: String| {
        let each = || handlers.iter().enumerate();
        let opening = each().map(|(more, handler)| line(depth + more, ">>", handler));
        let closing = each()
            .rev()
            .map(|(more, handler)| line(depth + more, "<<", handler));
        opening.chain([inside]).chain(closing).collect::<String>()
    };
    let alone = |handler| nested(std::slice::from_ref(handler), around.len(), String::new());
    let core = before
        .iter()
        .map(alone)
        .chain([nested(primary, around.len(), String::new())]);
    out(
        env,
        nested(
            around,
            0,
            core.chain(after.iter().rev().map(alone)).collect(),
        ),
    )
}
