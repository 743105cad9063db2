//! A file that has been read.

use crate::reading::form::Form;
use std::ops::Range;
use crate::reading::form::Reader;
use o3_kernel::Value;
use std::collections::HashMap;
use o3_kernel::Result;
pub(crate) fn with_line_feeds(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// See [`Source::may_write_files`].
#[rustfmt::skip]
pub(crate) const WRITERS: &[&str] = &[
    "open", "save-facts", "save-instances", "dribble-on", "remove", "rename", "system",
    "load", "load*", "batch", "batch*",
];

/// A CLIPS file that has been read, and can be loaded into any number of environments.
pub struct Source {
    pub(crate) text: String,
    pub(crate) forms: Vec<(Form, Range<usize>)>,
    /// In a batch, the text that follows the form at a position.
    pub(crate) answers: HashMap<usize, Range<usize>>,
}

impl Source {
    /// Reads a program. Errors are located in `name`.
    pub fn read(name: &str, text: &str) -> Result<Self> {
        let source = Self::read_data(name, text)?;
        match source
            .forms
            .iter()
            .find(|(form, _)| form.headed().is_none())
        {
            Some((stray, _)) => Err(stray.expected("a construct or a command")),
            None => Ok(source),
        }
    }

    /// Reads a batch, in which words may follow a command. They are the answers to what it reads.
    #[doc(hidden)]
    pub fn read_batch(name: &str, text: &str) -> Result<Self> {
        let mut source = Self::read_data(name, text)?;
        let (mut commands, mut end) = (Vec::new(), 0);
        for (form, span) in std::mem::take(&mut source.forms) {
            match (form.list(), commands.len().checked_sub(1)) {
                (Some(_), _) => {
                    form.need_headed("a construct or a command")?;
                    end = span.end;
                    commands.push((form, span));
                }
                (None, Some(last)) => {
                    let line_end = source.text[span.end..]
                        .find(['\n', '('])
                        .map_or(source.text.len(), |rest| span.end + rest);
                    source.answers.insert(last, end..line_end);
                }
                (None, None) => return Err(form.expected("a construct or a command")),
            }
        }
        Ok(Self {
            forms: commands,
            ..source
        })
    }

    /// The top-level forms as nested lists. Variables and connectives become the symbols that spell them.
    #[doc(hidden)]
    pub fn to_data(&self) -> Vec<Value> {
        self.forms().map(Form::to_data).collect()
    }

    /// Whether it names a function that changes files, or that brings in code which may.
    #[doc(hidden)]
    pub fn may_write_files(&self) -> bool {
        self.forms()
            .flat_map(Form::walk)
            .filter_map(Form::headed)
            .any(|(function, _)| WRITERS.contains(&function))
    }

    pub(crate) fn forms(&self) -> impl Iterator<Item = &Form> {
        self.forms.iter().map(|(form, _)| form)
    }

    /// The top-level forms that start with `word`.
    pub(crate) fn headed<'a>(&'a self, word: &'a str) -> impl Iterator<Item = &'a Form> {
        self.forms()
            .filter(move |form| form.headed().is_some_and(|(head, _)| head == word))
    }

    /// Shows `take` each form, and answers how many there were.
    pub(crate) fn each(&self, mut take: impl FnMut(&Form) -> Result<Value>) -> Result<Value> {
        for (form, _) in &self.forms {
            take(form).map_err(|error| form.blame(error))?;
        }
        Ok(self.forms.len().into())
    }

    /// Reads a file of facts or instances, which need not start with a symbol.
    pub(crate) fn read_data(name: &str, text: &str) -> Result<Self> {
        let text = with_line_feeds(text);
        let mut reader = Reader::new(name, &text);
        let forms = std::iter::from_fn(|| reader.next().transpose()).collect::<Result<_>>()?;
        Ok(Self {
            text,
            forms,
            answers: HashMap::new(),
        })
    }
}
