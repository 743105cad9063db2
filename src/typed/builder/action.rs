//! What follows `=>`.

use std::sync::Arc;

use super::{Builder, Fallible, Place, Witness, function};
use crate::Result;
use crate::prelude::*;
use crate::typed::field::Count;
use crate::typed::schema::{Schema, Slots};
use crate::typed::{Fact, Field};

/// A value of any type, in code that is only compiled.
pub fn unknown<T>() -> T {
    unreachable!("the list of a conclusion's fields is never called")
}

/// A fact that a rule concludes.
pub(super) struct Conclusion {
    /// It is looked up at each firing, since a resumed image has kinds of its own.
    schema: fn(&mut Env) -> Result<Arc<Schema>>,
    /// The fields that it gives, by position.
    fields: Vec<(usize, Source)>,
}

type Formula = dyn Fn(&mut Env, &[Value]) -> Result<Values> + Send + Sync;

enum Source {
    /// The action's argument at this position, which need not be decoded.
    Variable(usize, Count),
    Expression(Box<Formula>),
}

impl Conclusion {
    fn make(&self, env: &mut Env, arguments: &[Value]) -> Result<()> {
        let (schema, mut slots) = ((self.schema)(env)?, Slots::new());
        for (position, source) in &self.fields {
            let values = match source {
                Source::Variable(index, count) => {
                    count.unpacked(arguments.get(*index).unwrap_or(&Value::Void))
                }
                Source::Expression(formula) => formula(env, arguments)?,
            };
            schema.give(env, *position, values, &mut slots)?;
        }
        let fact = schema.complete(env, &mut slots)?;
        RuleSystem::current(env)?.make_whole(env, fact).map(drop)
    }
}

#[allow(
    missing_docs,
    reason = "each is named for the part of a rule that it stands for"
)]
impl Builder<'_> {
    pub fn conclude<T: Fact>(&mut self, _: fn() -> T) -> Result<()> {
        self.conclusions.push(Conclusion {
            schema: Schema::of::<T>,
            fields: Vec::new(),
        });
        Schema::of::<T>(self.env).map(drop)
    }

    fn give<T>(&mut self, place: &Place<T>, source: Source) {
        if let Some((conclusion, position)) = self.conclusions.last_mut().zip(place.position) {
            conclusion.fields.push((position, source));
        }
    }

    pub fn copy<T: Field>(&mut self, place: Place<T>, argument: usize, _: Witness<T>) {
        self.give(&place, Source::Variable(argument, T::COUNT));
    }

    pub fn compute<T: Field>(
        &mut self,
        place: Place<T>,
        value: impl Fn(&mut Env, &[Value]) -> Fallible<T> + Send + Sync + 'static,
    ) {
        let formula = move |env: &mut Env, values: &[Value]| value(env, values)?.to_values();
        self.give(&place, Source::Expression(Box::new(formula)));
    }

    pub fn end_conclusions(&mut self, variables: &[&str]) {
        let all = std::mem::take(&mut self.conclusions);
        self.is_logical = true;
        self.act(variables, move |env, values| {
            Ok(all.iter().try_for_each(|fact| fact.make(env, values))?)
        });
    }

    pub fn act(
        &mut self,
        variables: &[&str],
        action: impl Fn(&mut Env, &[Value]) -> Fallible<()> + Send + Sync + 'static,
    ) {
        let action = Procedure::variadic("action", move |env, values| {
            Ok(action(env, values).map(Value::from)?)
        });
        self.functions.push(("action", function(action, variables)));
    }

    pub fn since(
        &mut self,
        variables: &[&str],
        reason: impl Fn(&mut Env, &[Value]) -> Fallible<String> + Send + Sync + 'static,
    ) {
        let reason =
            Procedure::variadic("since", move |env, values| Ok(reason(env, values)?.into()));
        self.functions.push(("since", function(reason, variables)));
    }
}
