//! A file that has been read.

use std::collections::HashMap;
use std::ops::Range;

use o3_kernel::{Error, Result, Value};

use super::form::{Form, Reader};

/// See [`Source::may_write_files`].
#[rustfmt::skip]
const WRITERS: &[&str] = &[
    "open", "with-open-file", "save", "save-facts", "save-instances", "bsave", "bsave-facts", "bsave-instances",
    "dribble-on", "remove", "rename", "system", "load", "load*", "bload", "batch", "batch*",
];

/// A CLIPS file that has been read, and can be loaded into any number of environments.
pub struct Source {
    pub(crate) text: String,
    pub(crate) forms: Vec<(Form, Range<usize>)>,
    /// In a batch, the text that follows the form at a position.
    pub(crate) answers: HashMap<usize, Range<usize>>,
    /// What could not be read, each with the number of forms before it.
    pub(crate) faults: Vec<(usize, Error)>,
}

/// What the words between the forms of a file are.
#[doc(hidden)]
#[derive(Clone, Copy, PartialEq)]
pub enum Strays {
    /// In a program. A run of them is one fault.
    Faults,
    /// In a batch, they are the answers to what the command before them reads.
    Answers,
}

impl Source {
    /// Reads a program. Errors are located in `name`.
    pub fn read(name: &str, text: &str) -> Result<Self> {
        Self::read_past_faults(name, text, Strays::Faults).without_faults()
    }

    /// Reads all that can be read, and keeps the faults for when it is loaded.
    #[doc(hidden)]
    pub fn read_past_faults(name: &str, text: &str, strays: Strays) -> Self {
        let text = with_line_feeds(text);
        let (mut forms, mut answers, mut faults) =
            (Vec::<(_, Range<usize>)>::new(), HashMap::new(), Vec::new());
        let (mut reader, mut is_astray) = (Reader::new(name, &text), false);
        let mut returns = 0;
        while let Some(read) = reader.next_past_fault().transpose() {
            // A list that is never closed is a fault of its own.
            let is_loose = std::mem::replace(&mut returns, reader.returns) == reader.returns;
            let was_astray = std::mem::replace(&mut is_astray, true) && is_loose;
            match read {
                Ok((form, span)) if form.headed().is_some() => {
                    forms.push((form, span));
                    is_astray = false;
                }
                Ok((form, span)) if strays == Strays::Answers && form.list().is_none() => {
                    let line_end = text[span.end..]
                        .find(['\n', '('])
                        .map_or(text.len(), |rest| span.end + rest);
                    answers.extend(
                        forms
                            .last()
                            .map(|(_, last)| (forms.len() - 1, last.end..line_end)),
                    );
                    is_astray = was_astray;
                }
                _ if was_astray => {}
                Ok((form, _)) => {
                    faults.push((forms.len(), form.expected("a construct or a command")))
                }
                Err(fault) => faults.push((forms.len(), fault)),
            }
        }
        Self {
            text,
            forms,
            answers,
            faults,
        }
    }

    /// Fails with the first fault, if there is one.
    #[doc(hidden)]
    pub fn without_faults(self) -> Result<Self> {
        match self.faults.first() {
            Some((_, fault)) => Err(fault.clone()),
            None => Ok(self),
        }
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
            faults: Vec::new(),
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
}

pub(crate) fn with_line_feeds(text: &str) -> String {
    match text.contains('\r') {
        true => text.replace("\r\n", "\n").replace('\r', "\n"),
        false => text.to_owned(),
    }
}
