//! Patterns.

use std::marker::PhantomData;
use std::sync::Arc;

use super::{Builder, Witness, binding, converting, packed};
use crate::Result;
use crate::prelude::*;
use crate::rules::Term;
use crate::rules::eager::{Comparison, Operand, Relation};
use crate::typed::field::Count;
use crate::typed::schema::{Column, Schema, spellings};
use crate::typed::{Atom, Fact, Field, Handle};

/// Where a fact has a value of type `T`.
pub struct Place<T> {
    /// The position of the field, or `None` for the fact itself.
    pub(super) position: Option<usize>,
    reading: Reading,
    of: PhantomData<fn() -> T>,
}

#[derive(Clone, Copy, PartialEq)]
enum Reading {
    Whole,
    /// What an `Option` holds.
    Some,
    /// Each element of a `Vec`.
    Each,
}

#[allow(
    missing_docs,
    reason = "each is named for the part of a pattern that it stands for"
)]
impl<T> Place<T> {
    pub fn of<Kind: Fact>(field: &str, _: fn(&Kind) -> &T) -> Self {
        let position = Kind::FIELDS
            .iter()
            .position(|declared| declared.field == field);
        Self {
            position,
            reading: Reading::Whole,
            of: PhantomData,
        }
    }

    pub fn some(whole: Place<Option<T>>) -> Self {
        Self {
            position: whole.position,
            reading: Reading::Some,
            of: PhantomData,
        }
    }

    pub fn each(whole: Place<Vec<T>>) -> Self {
        Self {
            position: whole.position,
            reading: Reading::Each,
            of: PhantomData,
        }
    }
}

impl Place<()> {
    /// The fact itself.
    pub fn label<Kind: Fact>() -> Place<Handle<Kind>> {
        Place {
            position: None,
            reading: Reading::Whole,
            of: PhantomData,
        }
    }
}

/// The pattern at hand.
pub(super) struct Draft {
    schema: Arc<Schema>,
    pattern: Pattern,
    /// The variables that it is the first to bind.
    own: Vec<String>,
    /// The conditions that must follow it.
    after: Vec<Condition>,
}

impl Draft {
    fn foreign<T>(&self, place: &Place<T>) -> Option<&Column> {
        Some(&self.schema.columns[place.position?]).filter(|column| column.is_foreign)
    }

    fn add<T>(&mut self, place: &Place<T>, term: Term) {
        let Some(Column { slot, field, .. }) = place
            .position
            .map(|position| &self.schema.columns[position])
        else {
            return;
        };
        let add = match (place.reading, field.count) {
            (Reading::Each, _) => Pattern::has,
            (Reading::Some, _) | (_, Count::One) => Pattern::slot,
            _ => Pattern::all,
        };
        self.pattern = add(std::mem::take(&mut self.pattern), &slot.name, term);
    }

    fn add_variable<T>(&mut self, place: &Place<T>, variable: &str) {
        if place.position.is_none() {
            self.pattern = std::mem::take(&mut self.pattern).label(variable);
        }
        self.add(place, var(variable));
        if place.reading == Reading::Some
            && self.foreign(place).is_some_and(|column| column.has_nil)
        {
            let operands = [
                Operand::Argument(0),
                Operand::Constant(Value::symbol("nil")),
            ];
            let is_there = Comparison::Of(Relation::DIFFERS, operands).into_procedure(None);
            self.after
                .push(super::test::condition(is_there, &[variable]));
        }
    }
}

/// What a foreign slot may hold for the value of a variable. A list is spelt one way throughout.
fn alternatives(value: &Value, count: Count, has_nil: bool) -> Vec<Value> {
    if count == Count::One {
        return spellings(value).into_vec();
    }
    let respelt = Value::list(value.items().filter_map(|item| spellings(item).pop()));
    let nil = (has_nil && *value == Value::Empty).then(|| Value::list([Value::symbol("nil")]));
    [value.clone(), respelt].into_iter().chain(nil).collect()
}

#[allow(
    missing_docs,
    reason = "each is named for the part of a pattern that it stands for"
)]
impl Builder<'_> {
    fn draft(&mut self) -> &mut Draft {
        self.pattern
            .as_mut()
            .expect("the macro starts a pattern before its fields")
    }

    pub fn pattern<T: Fact>(&mut self, takes_subkinds: bool) -> Result<()> {
        let schema = Schema::of::<T>(self.env)?;
        let pattern = if takes_subkinds {
            Pattern::of_family(schema.kind)
        } else {
            Pattern::of(schema.kind)
        };
        self.pattern = Some(Draft {
            schema,
            pattern,
            own: Vec::new(),
            after: Vec::new(),
        });
        Ok(())
    }

    pub fn end_pattern(&mut self) {
        if let Some(Draft { pattern, after, .. }) = self.pattern.take() {
            self.conditions.push(pattern.into());
            self.conditions.extend(after);
        }
    }

    /// `field: _`
    pub fn present<T>(&mut self, place: Place<T>) {
        match place.reading {
            Reading::Whole => {}
            Reading::Some if self.draft().foreign(&place).is_some() => {
                let raw = self.temporary();
                self.draft().add_variable(&place, &raw);
            }
            _ => self.draft().add(&place, Term::any()),
        }
    }

    /// The first use of a variable.
    pub fn take<T: Field>(&mut self, place: Place<T>, variable: &str) -> Witness<T> {
        self.draft().own.push(variable.into());
        match self.draft().foreign(&place).map(|column| column.has_nil) {
            None => self.draft().add_variable(&place, variable),
            Some(has_nil) => {
                let raw = self.temporary();
                self.draft().add_variable(&place, &raw);
                self.draft()
                    .after
                    .push(converting::<T>(variable, &raw, has_nil));
            }
        }
        Witness::NEW
    }

    /// A later use.
    pub fn join<T: Field>(&mut self, place: Place<T>, variable: &str, _: Witness<T>) {
        let is_own = self.draft().own.iter().any(|own| own == variable);
        let Some(has_nil) = self
            .draft()
            .foreign(&place)
            .filter(|_| !is_own)
            .map(|column| column.has_nil)
        else {
            // A second binding is a test that both values are equal.
            self.take(place, variable);
            self.draft().own.pop_if(|_| !is_own);
            return;
        };
        let each = move |value: Value| alternatives(&value, T::COUNT, has_nil);
        self.spelt(
            &place,
            Procedure::new(format!("the spellings of ?{variable}"), each),
            &[variable],
        );
    }

    pub fn equals<T: Field>(&mut self, place: Place<T>, value: T) -> Result<()> {
        let value = packed(&value)?;
        let mut all = match self.draft().foreign(&place) {
            Some(Column { slot, has_nil, .. }) => {
                let mut all = alternatives(&value, T::COUNT, *has_nil);
                all.retain(|one| {
                    T::COUNT != Count::One
                        || T::Item::SORT == crate::typed::field::Sort::Boolean
                        || slot.admits(one)
                });
                all
            }
            None => vec![value.clone()],
        };
        all.dedup();
        match &all[..] {
            [only] => self.draft().add(&place, only.into()),
            _ => self.spelt(
                &place,
                Procedure::new(format!("the spellings of {value:?}"), move || all.clone()),
                &[],
            ),
        }
        Ok(())
    }

    /// Has a place hold one of the values that `all` answers.
    fn spelt<T>(&mut self, place: &Place<T>, all: Procedure, variables: &[&str]) {
        let raw = self.temporary();
        self.conditions.push(binding("each", &raw, all, variables));
        self.draft().add_variable(place, &raw);
    }
}
