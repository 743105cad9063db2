//! Line editing: when an input is complete, and completing names.

use o3::Symbol;
use rustyline::completion::Completer;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};

#[derive(Default)]
pub(super) struct Helper {
    pub(super) names: Vec<Symbol>,
}

/// Whether a list, a string or a block comment is still open.
fn is_open(text: &str) -> bool {
    let (mut depth, mut rest) = (0_i64, text.chars());
    while let Some(next) = rest.next() {
        match next {
            '(' => depth += 1,
            ')' => depth -= 1,
            ';' => _ = rest.find(|&c| c == '\n'),
            '#' if rest.as_str().starts_with('|') => match rest.as_str().split_once("|#") {
                Some((_, after)) => rest = after.chars(),
                None => return true,
            },
            '"' => loop {
                match rest.next() {
                    None => return true,
                    Some('"') => break,
                    Some('\\') => _ = rest.next(),
                    Some(_) => {}
                }
            },
            _ => {}
        }
    }
    depth > 0
}

impl Helper {
    /// Where the last word of `text` starts, and the names that begin with it.
    fn endings(&self, text: &str) -> (usize, Vec<String>) {
        let word = text
            .rsplit(|c: char| c.is_whitespace() || "()'\"".contains(c))
            .next()
            .unwrap_or_default();
        let names = self
            .names
            .iter()
            .map(Symbol::as_str)
            .filter(|name| !word.is_empty() && name.starts_with(word));
        let mut names = Vec::from_iter(names.map(String::from));
        names.sort();
        names.dedup();
        (text.len() - word.len(), names)
    }
}

impl Completer for Helper {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        position: usize,
        _: &rustyline::Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(self.endings(&line[..position]))
    }
}

impl Validator for Helper {
    fn validate(&self, context: &mut ValidationContext<'_>) -> rustyline::Result<ValidationResult> {
        Ok(if is_open(context.input()) {
            ValidationResult::Incomplete
        } else {
            ValidationResult::Valid(None)
        })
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
    fn brackets_in_strings_and_comments_do_not_count() {
        assert_eq!(
            ["(a", "(a \")\"", "(a ; )", "\"a\\\"", "#| ("].map(is_open),
            [true; 5]
        );
        assert_eq!(
            ["(a)", "(a \"(\")", "a ; (", "#| ( |# a", "a)"].map(is_open),
            [false; 5]
        );
    }

    #[test]
    fn the_last_word_is_completed() {
        let helper = Helper {
            names: ["print", "println", "run", "print"].map(Symbol::new).into(),
        };
        assert_eq!(
            helper.endings("(when é (pri"),
            (10, vec!["print".into(), "println".into()])
        );
    }
}
