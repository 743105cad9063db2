//! Telling when an input is complete, a line at a time.
//!
//! The readers of the two languages stop at the first fault and start from the top each time. This one passes
//! over faults, so that the rest of a wrong form is not run as more input, and it never looks at a line twice.

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Language {
    Script,
    Clips,
}

#[derive(Clone)]
pub(super) struct Brackets {
    language: Language,
    lists: usize,
    inside: Inside,
    /// How many forms a script's `'` or `#;` still waits for, outside all lists.
    owed: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Inside {
    Nothing,
    String,
    /// `#| |#`, this many deep.
    Comment(usize),
}

impl Brackets {
    pub(super) fn new(language: Language) -> Self {
        Self {
            language,
            lists: 0,
            inside: Inside::Nothing,
            owed: 0,
        }
    }

    /// Whether a list, a string or a comment is still open.
    pub(super) fn is_open(&self) -> bool {
        self.lists > 0 || self.owed > 0 || self.inside != Inside::Nothing
    }

    /// Takes in some whole lines.
    pub(super) fn feed(&mut self, mut text: &str) {
        while let Some(first) = text.chars().next() {
            let length = match self.inside {
                Inside::Nothing => self.token(first, text),
                Inside::String if first == '\\' => text.chars().take(2).map(char::len_utf8).sum(),
                Inside::String if first == '"' => {
                    self.inside = Inside::Nothing;
                    self.end_form(1)
                }
                Inside::Comment(depth) if text.starts_with("#|") => {
                    self.enter(Inside::Comment(depth + 1), 2)
                }
                Inside::Comment(1) if text.starts_with("|#") => self.enter(Inside::Nothing, 2),
                Inside::Comment(depth) if text.starts_with("|#") => {
                    self.enter(Inside::Comment(depth - 1), 2)
                }
                _ => first.len_utf8(),
            };
            text = &text[length..];
        }
    }

    /// Answers the length of the token that `text` starts with.
    fn token(&mut self, first: char, text: &str) -> usize {
        let until = |is_end: &dyn Fn(char) -> bool| text.find(is_end).unwrap_or(text.len());
        match (first, self.language) {
            (';', _) => until(&|c| c == '\n' || c == '\r'),
            ('"', _) => self.enter(Inside::String, 1),
            ('(', _) | ('[', Language::Script) => {
                self.lists += 1;
                1
            }
            (')', _) | (']', Language::Script) => {
                self.lists = self.lists.saturating_sub(1);
                self.end_form(1)
            }
            (_, Language::Clips) => first.len_utf8(),
            _ if first.is_whitespace() => first.len_utf8(),
            _ if text.starts_with("#|") => self.enter(Inside::Comment(1), 2),
            _ if text.starts_with("#;") => {
                self.owed += usize::from(self.lists == 0);
                2
            }
            ('\'' | '`' | ',', _) => {
                self.owed = self.owed.max(usize::from(self.lists == 0));
                1 + usize::from(text.starts_with(",@"))
            }
            _ => self.end_form(until(&|c| c.is_whitespace() || "()[]\";'`,".contains(c))),
        }
    }

    fn enter(&mut self, inside: Inside, length: usize) -> usize {
        self.inside = inside;
        length
    }

    fn end_form(&mut self, length: usize) -> usize {
        self.owed = self.owed.saturating_sub(usize::from(self.lists == 0));
        length
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const PIECES: [&str; 16] = [
        "(", "(f ", ")", "[", "]", "\"", "\\", ";", "\n", " ", "a", "'", "#|", "|#", "#;", ",@",
    ];

    fn is_unfinished(fault: &str) -> bool {
        ["no closing", "never closed", "the text ends"]
            .iter()
            .any(|phrase| fault.contains(phrase))
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn it_agrees_with_the_readers(pieces in prop::collection::vec(prop::sample::select(&PIECES[..]), 0..9)) {
            let text = pieces.concat() + "\n";
            let readings = [
                (Language::Script, o3::script::Script::read("", &text).err()),
                (Language::Clips, o3::clips::Source::read("", &text).err()),
            ];
            for (language, fault) in readings {
                let mut brackets = Brackets::new(language);
                text.split_inclusive('\n').for_each(|line| brackets.feed(line));
                match fault {
                    None => prop_assert!(!brackets.is_open()),
                    Some(fault) if is_unfinished(&fault.to_string()) => prop_assert!(brackets.is_open()),
                    Some(_) => {}
                }
            }
        }
    }
}
