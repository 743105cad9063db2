//! Where the prompt's input comes from: a line editor on a terminal, and else plain lines.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use o3::Symbol;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};

use super::brackets::{Brackets, Language};
use crate::limits::INTERRUPT;

/// The editor draws all its lines again after each key. So it hands over an input of more than this in pieces.
const EDITED_LINES: usize = 100;

pub(super) struct Editor {
    /// The line editor, and the file of its history.
    terminal: Option<(rustyline::Editor<Helper, DefaultHistory>, Option<PathBuf>)>,
}

impl Editor {
    pub(super) fn new() -> o3::Result<Self> {
        if !io::stdin().is_terminal() {
            return Ok(Self { terminal: None });
        }
        let mut editor = rustyline::Editor::new().map_err(o3::Error::other)?;
        let history = std::env::home_dir().map(|home| home.join(".o3_history"));
        history
            .iter()
            .for_each(|path| _ = editor.load_history(path));
        Ok(Self {
            terminal: Some((editor, history)),
        })
    }

    pub(super) fn is_terminal(&self) -> bool {
        self.terminal.is_some()
    }

    /// The next input, or `None` at the end. Ctrl-C gives an empty one. If the text ends inside an input, that is
    /// answered as it is, so that its reader says what is missing.
    pub(super) fn read(
        &mut self,
        language: Language,
        prompt: &str,
        names: &[Symbol],
    ) -> o3::Result<Option<String>> {
        let (mut input, mut brackets) = (String::new(), Brackets::new(language));
        while input.is_empty() || brackets.is_open() {
            let piece = match &mut self.terminal {
                None => match crate::input::read_line() {
                    Err(_) if INTERRUPT.is_raised() => return Ok(Some(String::new())),
                    line => line.map_err(o3::Error::other)?,
                },
                Some((editor, _)) => {
                    editor.set_helper(Some(Helper {
                        names: names.to_vec(),
                        brackets: brackets.clone(),
                    }));
                    match editor.readline(if input.is_empty() { prompt } else { "" }) {
                        Ok(lines) => Some(lines + "\n"),
                        Err(ReadlineError::Interrupted) => return Ok(Some(String::new())),
                        Err(ReadlineError::Eof) => None,
                        Err(error) => return Err(o3::Error::other(error)),
                    }
                }
            };
            let Some(piece) = piece else { break };
            brackets.feed(&piece);
            input += &piece;
        }
        if let Some((editor, history)) = &mut self.terminal
            && !input.trim().is_empty()
        {
            _ = editor.add_history_entry(input.trim_end());
            history
                .iter()
                .for_each(|path| _ = editor.append_history(path));
        }
        Ok((!input.is_empty()).then_some(input))
    }
}

struct Helper {
    names: Vec<Symbol>,
    /// What is open before the lines that are being edited.
    brackets: Brackets,
}

/// Where the last word of `text` starts, and the names that begin with it.
fn endings(names: &[Symbol], text: &str) -> (usize, Vec<String>) {
    let word = text
        .rsplit(|c: char| c.is_whitespace() || "()'\"".contains(c))
        .next()
        .unwrap_or_default();
    let names = names
        .iter()
        .map(Symbol::as_str)
        .filter(|name| !word.is_empty() && name.starts_with(word));
    let mut names = Vec::from_iter(names.map(String::from));
    names.sort();
    names.dedup();
    (text.len() - word.len(), names)
}

impl Completer for Helper {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        position: usize,
        _: &rustyline::Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(endings(&self.names, &line[..position]))
    }
}

impl Validator for Helper {
    fn validate(&self, context: &mut ValidationContext<'_>) -> rustyline::Result<ValidationResult> {
        let mut brackets = self.brackets.clone();
        brackets.feed(context.input());
        Ok(
            match brackets.is_open() && context.input().lines().count() < EDITED_LINES {
                true => ValidationResult::Incomplete,
                false => ValidationResult::Valid(None),
            },
        )
    }
}

impl rustyline::hint::Hinter for Helper {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Helper {}

impl rustyline::Helper for Helper {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_word_is_completed() {
        let names = ["defrule", "define", "defrule", "make"].map(Symbol::new);
        assert_eq!(
            endings(&names, "(make (def"),
            (7, vec!["define".into(), "defrule".into()])
        );
        assert_eq!(endings(&names, "(make "), (6, Vec::new()));
    }
}
