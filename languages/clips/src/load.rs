//! Loading files, and doing for them what they do not do themselves.

use std::collections::HashMap;
use std::ops::Range;

use o3_kernel::{Env, Result, Text, Value};

use crate::construct::{self, Template};
use crate::form::{Form, Reader};
use crate::router::{Answers, with_line_feeds};
use crate::session::Session;
use crate::{ClipsError, code, command};

/// How deep files may load one another.
const DEPTH_LIMIT: usize = 64;

/// The commands that have no use for the facts of a reset.
#[rustfmt::skip]
const SETTINGS: &[&str] = &[
    "clear", "watch", "unwatch", "load", "load*", "batch", "batch*", "seed", "printout", "print", "println",
    "format", "open", "close", "exit", "dribble-on", "dribble-off",
];

/// See [`Source::may_write_files`].
#[rustfmt::skip]
const WRITERS: &[&str] = &[
    "open", "save-facts", "save-instances", "dribble-on", "remove", "rename", "system",
    "load", "load*", "batch", "batch*",
];

/// A CLIPS file that has been read, and can be loaded into any number of environments.
pub struct Source {
    text: String,
    forms: Vec<(Form, Range<usize>)>,
    /// In a batch, the text that follows the form at a position.
    answers: HashMap<usize, Range<usize>>,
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
    fn headed<'a>(&'a self, word: &'a str) -> impl Iterator<Item = &'a Form> {
        self.forms()
            .filter(move |form| form.headed().is_some_and(|(head, _)| head == word))
    }

    /// Defines the constructs and runs the commands, in order.
    pub(crate) fn load(&self, env: &mut Env) -> Result<()> {
        if Session::get(env, |session| session.loading) == DEPTH_LIMIT {
            let (what, limit) = ("files that load one another", DEPTH_LIMIT);
            return Err(ClipsError::TooLarge { what, limit }.into());
        }
        Session::edit(env).loading += 1;
        let loaded = self.load_forms(env);
        let loading = &mut Session::edit(env).loading;
        *loading = loading.saturating_sub(1);
        loaded
    }

    fn load_forms(&self, env: &mut Env) -> Result<()> {
        let is_initial = |form: &Form| {
            form.headed()
                .is_some_and(|(head, _)| head == Template::INITIAL_FACT)
        };
        let holds_it = |form: &Form| form.list().unwrap_or_default().iter().any(is_initial);
        let is_made =
            |form: &Form| form.headed().is_some_and(|(head, _)| head == "assert") && holds_it(form);
        let is_labelled = |form: &Form| {
            form.list()
                .unwrap_or_default()
                .windows(2)
                .any(|pair| pair[0].is("<-") && is_initial(&pair[1]))
        };
        let is_missed =
            |form: &Form| form.headed().is_some_and(|(head, _)| head == "not") && holds_it(form);
        let has_it = self.headed("deffacts").any(holds_it)
            || self.headed("defrule").flat_map(Form::walk).any(is_missed);
        let needs_it = self
            .headed("defrule")
            .flat_map(Form::walk)
            .any(|form| is_made(form) || is_labelled(form));

        let resets_itself = self.headed("reset").next().is_some();
        for (position, (form, span)) in self.forms.iter().enumerate() {
            let progress = &mut Session::edit(env).progress;
            progress.has_initial_fact |= has_it;
            progress.needs_initial_fact |= needs_it && !has_it;
            if construct::define(env, form, Some(Text::from(&self.text[span.clone()])))? {
                continue;
            }
            let is_setting = form
                .headed()
                .is_some_and(|(head, _)| SETTINGS.contains(&head) || head.starts_with("set-"));
            if !resets_itself && !is_setting {
                command::reset_if_due(env)?;
            }
            match self.answers.get(&position) {
                Some(answers) => Answers::lend(env, &self.text[answers.clone()], |env| {
                    code::evaluate(env, form)
                })?,
                None => code::evaluate(env, form)?,
            };
        }
        Ok(())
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
