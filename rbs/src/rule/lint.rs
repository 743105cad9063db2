//! Mistakes in a rule's Rust functions that their signatures show.

use o3_kernel::{Env, ErrorKind, Result};

use super::form::{Form, Function};
use super::{Definition, blame, form};
use crate::error::RuleError;

impl Definition {
    /// Warns of each function that cannot take its variables, and of each condition that answers nothing.
    pub(crate) fn lint(&self, env: &mut Env) -> Result<()> {
        let forms = form::read(env, &self.conditions.unpack())?;
        let (mut pending, mut asked) = (Vec::from_iter(&forms), Vec::<&Function>::new());
        while let Some(form) = pending.pop() {
            match form {
                Form::Pattern(pattern) => asked.extend(&pattern.tests),
                Form::Test(function) => asked.push(function),
                Form::Bind(binding) => asked.push(&binding.values),
                Form::And(inner)
                | Form::Or(inner)
                | Form::Not(inner)
                | Form::Logical(inner)
                | Form::Aggregate(_, inner) => pending.extend(inner),
            }
        }
        let asked = asked.into_iter().rev().map(|function| (function, true));
        let others = self.action.iter().chain(&self.since);
        for (function, is_asked) in asked.chain(others.map(|function| (function, false))) {
            let found = function.variables.len();
            let mistake = match function.procedure.signature() {
                Some((expected, _)) if !expected.accepts(found) => {
                    let procedure = function.procedure.name().clone();
                    ErrorKind::Arity {
                        procedure,
                        expected,
                        found,
                    }
                    .into()
                }
                Some((_, false)) if is_asked => RuleError::AnswersNothing.into(),
                _ => continue,
            };
            env.warn(blame(mistake, &self.name, Vec::new()))?;
        }
        Ok(())
    }
}
