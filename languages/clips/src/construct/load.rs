//! Loading files, and doing for them what they do not do themselves.

use crate::reading::form::Form;
use crate::code;
use crate::tables::template::Template;
use crate::runtime::router::Answers;
use crate::reading::source::Source;
use crate::construct;
use crate::runtime::command;
use crate::error::ClipsError;
use crate::tables::session::Session;

use o3_kernel::{Env, Result, Text};


/// How deep files may load one another.
const DEPTH_LIMIT: usize = 64;

/// The commands that have no use for the facts of a reset.
#[rustfmt::skip]
const SETTINGS: &[&str] = &[
    "clear", "watch", "unwatch", "load", "load*", "batch", "batch*", "seed", "printout", "print", "println",
    "format", "open", "close", "exit", "dribble-on", "dribble-off",
];



impl Source {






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


}
