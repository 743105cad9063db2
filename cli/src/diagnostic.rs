//! Errors as a person reads them: with the line of source, a caret, and a suggestion.

use std::collections::HashMap;
use std::io::{IsTerminal, Write};
use std::path::Path;

use annotate_snippets::{Level, Renderer, Snippet};
use o3::clips::ClipsError;
use o3::data::{Format, nearest};
use o3::prelude::*;
use o3::script::ScriptError;
use o3::{Entity, ErrorKind, Limit, Location, Text};

use crate::output::escaped;
use crate::source::Reader;

/// How much of a long line is shown on either side of the place, in characters.
const MARGIN: usize = 50;

/// Finding a name that may have been meant takes a look at all names, so only the first errors get one.
pub(crate) const SUGGESTION_LIMIT: usize = 100;

/// Prints errors to standard error.
pub(crate) struct Reporter<'a> {
    reader: &'a Reader,
    /// The lines of each file that an error has been in.
    lines: HashMap<Text, Vec<String>>,
    /// How many errors have been reported.
    pub(crate) count: usize,
}

impl<'a> Reporter<'a> {
    pub(crate) fn new(reader: &'a Reader) -> Self {
        Self {
            reader,
            lines: HashMap::new(),
            count: 0,
        }
    }

    fn line(&mut self, at: &Location) -> Option<&str> {
        let read = || {
            let is_text =
                |path: &&Path| path.is_file() && !Format::of(path).is_some_and(Format::is_workbook);
            let (text, _) = self
                .reader
                .decode(Some(Path::new(&*at.source)).filter(is_text)?)
                .ok()?;
            Some(
                text.replace("\r\n", "\n")
                    .split(['\n', '\r'])
                    .map(String::from)
                    .collect(),
            )
        };
        let lines = self
            .lines
            .entry(at.source.clone())
            .or_insert_with(|| read().unwrap_or_default());
        lines
            .get((at.line as usize).checked_sub(1)?)
            .map(String::as_str)
    }

    /// `env` knows the names that may have been meant.
    pub(crate) fn report(&mut self, level: Level, error: &o3::Error, env: &mut Env) {
        self.count += 1;
        let whole = escaped(&error.to_string()).into_owned();
        let excerpt = error.location().and_then(|at| excerpt(at, self.line(at)?));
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
        let help = match (self.count <= SUGGESTION_LIMIT)
            .then(|| suggestion(error, env))
            .flatten()
        {
            Some(name) => format!("  did you mean `{}`?", escaped(name.as_str())),
            None if matches!(error.kind(), ErrorKind::Limit(Limit::Memory(_))) => {
                "  --max-memory sets this limit".into()
            }
            None => String::new(),
        };
        let parts = [rendered.trim_end_matches([' ', '|', '\n']), context, &help];
        // Not by way of `note`, which would escape the colours.
        _ = writeln!(
            std::io::stderr(),
            "{}",
            Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join("\n")
        );
    }
}

/// The number of a line, its text near a place, and the bytes of the word there.
fn excerpt(at: &Location, line: &str) -> Option<(usize, String, std::ops::Range<usize>)> {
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
                    .map(|slot| slot.name)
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
