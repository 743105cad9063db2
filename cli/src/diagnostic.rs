//! Errors as a person reads them: with the line of source, a caret, and a suggestion.

use std::io::IsTerminal;
use std::path::Path;

use annotate_snippets::{Level, Renderer, Snippet};
use o3::clips::ClipsError;
use o3::prelude::*;
use o3::script::ScriptError;
use o3::{Entity, ErrorKind, Location};

use crate::note;
use crate::source::Reader;

/// How much of a long line is shown on either side of the place, in characters.
const MARGIN: usize = 50;

/// Prints an error to standard error. `env` knows the names that may have been meant.
pub(crate) fn report(level: Level, error: &o3::Error, env: &mut Env, reader: Reader) {
    let (whole, excerpt) = (
        error.to_string(),
        error.location().and_then(|at| excerpt(at, reader)),
    );
    let (title, context) = whole.split_once('\n').unwrap_or((&whole, ""));
    let mut message = level.title(title);
    if let Some((line, text, span)) = &excerpt {
        message = message.snippet(
            Snippet::source(text)
                .line_start(*line)
                .annotation(level.span(span.clone())),
        );
    }
    let is_styled = std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let rendered = if is_styled {
        Renderer::styled()
    } else {
        Renderer::plain()
    }
    .render(message)
    .to_string();
    let help = suggestion(error, env)
        .map(|name| format!("  did you mean `{name}`?"))
        .unwrap_or_default();
    let parts = [rendered.trim_end_matches([' ', '|', '\n']), context, &help];
    note(format_args!(
        "{}",
        Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join("\n")
    ));
}

/// The number of a line, its text near a place, and the bytes of the word there.
fn excerpt(at: &Location, reader: Reader) -> Option<(usize, String, std::ops::Range<usize>)> {
    let path = Some(Path::new(&*at.source)).filter(|path| path.is_file())?;
    let text = reader.read_again(path)?.replace("\r\n", "\n");
    let line = text
        .split(['\n', '\r'])
        .nth((at.line as usize).checked_sub(1)?)?;
    let column = (at.column as usize).checked_sub(1)?;
    let shown = |skipped, count| {
        String::from_iter(
            line.chars()
                .skip(skipped)
                .take(count)
                .map(|c| if c.is_control() { ' ' } else { c }),
        )
    };
    let (before, after) = (
        shown(column.saturating_sub(MARGIN), column.min(MARGIN)),
        shown(column, MARGIN + MARGIN.saturating_sub(column)),
    );
    let word = after
        .char_indices()
        .skip(1)
        .find(|(_, c)| c.is_whitespace() || "()".contains(*c));
    // A row of data is placed as a whole.
    let word = word.filter(|_| column > 0 || after.starts_with('('));
    let span = before.len()..before.len() + word.map_or(after.len(), |(end, _)| end);
    (!after.is_empty()).then(|| (at.line as usize, before + &after, span))
}

fn suggestion(error: &o3::Error, env: &mut Env) -> Option<Symbol> {
    let (wrong, names) = match (error.kind(), error.downcast_ref(), error.downcast_ref()) {
        (ErrorKind::UnknownSlot { slot, declared, .. }, ..) => (slot, declared.clone()),
        (
            ErrorKind::Unknown {
                entity: Entity::Language,
                name,
            },
            ..,
        ) => (name, env.language_names()),
        (_, Some(ScriptError::Undefined(name)), _) => (name, env.script_names()),
        (_, _, Some(ClipsError::Unknown { name, .. })) => (name, env.clips().names()),
        (_, _, Some(ClipsError::UnknownSlot { owner, slot })) => {
            let kind = env
                .clips()
                .kind(owner.as_str())
                .or_else(|| env.find_language(owner))?;
            (
                slot,
                env.clips()
                    .slots(kind)?
                    .into_iter()
                    .map(|(name, ..)| name)
                    .collect(),
            )
        }
        _ => return None,
    };
    nearest(
        wrong.as_str(),
        names.into_iter().filter(|name| name != wrong),
    )
}

/// The name that `wrong` is a slip for: one edit away, and one more for every four characters.
pub(crate) fn nearest(wrong: &str, names: impl Iterator<Item = Symbol>) -> Option<Symbol> {
    let (wrong, length) = (wrong.to_lowercase(), wrong.chars().count());
    let allowed = (1 + length.saturating_sub(3) / 4).min(length.saturating_sub(1));
    let apart = names.map(|name| {
        (
            strsim::osa_distance(&wrong, &name.as_str().to_lowercase()),
            name,
        )
    });
    apart
        .filter(|(edits, _)| *edits <= allowed)
        .min()
        .map(|(_, name)| name)
}
