//! Loading files, and doing for them what they do not do themselves.

use o3_kernel::{Env, Error, Result, Text};

use crate::error::{ClipsError, is_final};
use crate::reading::form::Form;
use crate::reading::source::Source;
use crate::runtime::command;
use crate::runtime::host::report;
use crate::runtime::instance::recover;
use crate::runtime::router::Answers;
use crate::tables::session::Session;
use crate::tables::template::Template;
use crate::{code, construct};

/// How deep files may load one another.
const DEPTH_LIMIT: usize = 64;
const LOADERS: &str = "files that load one another";

/// The commands that have no use for the facts of a reset.
#[rustfmt::skip]
const SETTINGS: &[&str] = &[
    "clear", "watch", "unwatch", "load", "load*", "batch", "batch*", "seed", "printout", "print", "println",
    "format", "open", "close", "exit", "dribble-on", "dribble-off", "bload", "chdir",
];

/// What a faulty construct or command does to the load of its file.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum OnFault {
    Stop,
    Report,
}

/// Whether no file goes on after an error. Files that load themselves twice would never end.
fn ends_all_loads(error: &Error) -> bool {
    is_final(error)
        || matches!(
            error.downcast_ref(),
            Some(ClipsError::TooLarge { what: LOADERS, .. })
        )
}

impl Source {
    /// Defines the constructs and runs the commands, in order. Answers whether there was no fault.
    pub(crate) fn load(&self, env: &mut Env, on_fault: OnFault) -> Result<bool> {
        if Session::get(env, |session| session.loading) == DEPTH_LIMIT {
            let (what, limit) = (LOADERS, DEPTH_LIMIT);
            return Err(ClipsError::TooLarge { what, limit }.into());
        }
        // `(batch* file)` at the prompt must keep what has been asserted there.
        if on_fault == OnFault::Report && Session::get(env, |session| session.loading) == 0 {
            command::spare_facts(env, command::all_facts)?;
        }
        Session::edit(env).loading += 1;
        let loaded = self.load_forms(env, on_fault);
        let loading = &mut Session::edit(env).loading;
        *loading = loading.saturating_sub(1);
        loaded
    }

    fn load_forms(&self, env: &mut Env, on_fault: OnFault) -> Result<bool> {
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
        let (mut unread, mut is_clean) = (self.faults.iter().peekable(), true);
        let mut settle = |env: &mut Env, outcome: Result<()>| match outcome {
            Err(fault) if on_fault == OnFault::Report && !ends_all_loads(&fault) => {
                report(env, &fault);
                is_clean = false;
                Ok(())
            }
            outcome => outcome,
        };
        for position in 0..=self.forms.len() {
            while let Some((_, fault)) = unread.next_if(|(before, _)| *before == position) {
                settle(env, Err(fault.clone()))?;
            }
            if position < self.forms.len() {
                let progress = &mut Session::edit(env).progress;
                progress.has_initial_fact |= has_it;
                progress.needs_initial_fact |= needs_it && !has_it;
                let outcome = recover(env, |env| self.load_form(env, position, resets_itself));
                settle(env, outcome)?;
            }
        }
        Ok(is_clean)
    }

    fn load_form(&self, env: &mut Env, position: usize, resets_itself: bool) -> Result<()> {
        let (form, span) = &self.forms[position];
        if construct::define(env, form, Some(Text::from(&self.text[span.clone()])))? {
            return Ok(());
        }
        let is_setting = form
            .headed()
            .is_some_and(|(head, _)| SETTINGS.contains(&head) || head.starts_with("set-"));
        if !resets_itself && !is_setting {
            command::reset_if_due(env)?;
        }
        match self.answers.get(&position) {
            Some(answers) => Answers::lend(env, &self.text[answers.clone()], |env| {
                code::obey(env, form)
            }),
            None => code::obey(env, form),
        }
        .map(drop)
    }
}
