//! An object to test a flavour with, and the values that its slots take.

use std::fmt::Debug;

use o3_kernel::{
    Answer, Call, Env, Error, ErrorKind, Inherit, LanguageId, NewObject, ObjectId, Options,
    Request, Result, Symbol, Value, Values,
};

use super::Suite;

/// No slot is tried with more values than this.
const ENOUGH: usize = 4;

#[derive(Clone)]
pub(super) struct Subject<'a> {
    pub(super) env: Env,
    pub(super) language: LanguageId,
    /// How `object` was made.
    pub(super) sample: NewObject,
    pub(super) object: ObjectId,
    /// The slots that take at least two values, each with those.
    pub(super) slots: Vec<(Symbol, Vec<Value>)>,
    pub(super) is_fixed: bool,
    pub(super) outside: Option<&'a dyn Fn() -> Value>,
}

impl<'a> Subject<'a> {
    pub(super) fn find(mut env: Env, suite: &'a Suite<'_>) -> Result<Self> {
        let (language, values) = (
            suite.language,
            [suite.values.clone(), usual_values()].concat(),
        );
        let is_fixed = env.check_slot(language, &"not declared".into()).is_err();
        let blank = env.draft(&NewObject::of(language))?;
        let filled = |value: &Value| {
            let empty = blank.slots().filter(|(_, default)| default.is_empty());
            empty.fold(NewObject::of(language), |new, (slot, _)| {
                new.slot(slot, value)
            })
        };
        let mut sample = suite.sample.clone().unwrap_or_default().language(language);
        if suite.sample.is_none() {
            let mut guesses = [sample.clone()]
                .into_iter()
                .chain(values.iter().map(filled));
            sample = (guesses.find(|new| env.fork().assert_object(new.clone()).is_ok()))
                .unwrap_or(sample);
        }
        let object = env.assert_object(sample.clone())?;
        let names = match is_fixed {
            true => names(&mut env, object)?,
            false => (0..200).map(|number| format!("s{number}").into()).collect(),
        };
        let mut slots = Vec::from_iter(names.into_iter().map(|slot| {
            let is_taken = |value: &&Value| write(&mut env.fork(), object, &slot, value).is_ok();
            let taken = Vec::from_iter(values.iter().filter(is_taken).take(ENOUGH).cloned());
            (slot, taken)
        }));
        slots.retain(|(_, taken)| taken.len() > 1);
        expect(slots.is_empty(), false, "whether it has no slots to test")?;
        let outside = suite.outside.as_deref();
        Ok(Self {
            env,
            language,
            sample,
            object,
            slots,
            is_fixed,
            outside,
        })
    }

    /// A slot, and three values that it takes. The first and the last may be the same.
    pub(super) fn first(&self) -> (Symbol, [Value; 3]) {
        let (slot, taken) = &self.slots[0];
        (
            slot.clone(),
            [0, 1, 2].map(|nth| taken[nth % taken.len()].clone()),
        )
    }
}

fn usual_values() -> Vec<Value> {
    let integers = [1, 2, 3, 0, 10, 20, 100, 200, 1000, 2000, -1, -2].map(Value::from);
    let floats = [0.25, 0.5, 1.5, 50.5].map(Value::from);
    let strings = ["a", "b", "c", "2024-01-31", "2024-02-01"].map(Value::from);
    let symbols = ["a", "b", "c"].map(Value::symbol);
    [
        &integers[..],
        &floats,
        &strings,
        &symbols,
        &[true.into(), false.into()],
    ]
    .concat()
}

/// `None` if the flavour has refused. The kernel's own errors are no refusals.
pub(super) fn unless_refused<T>(result: Result<T>) -> Result<Option<T>> {
    use ErrorKind::{Declined, Message, Other, Raised, WrongType};
    match result {
        Err(error)
            if matches!(
                error.kind(),
                Declined(_) | Message(_) | Other(_) | Raised(_) | WrongType { .. }
            ) =>
        {
            Ok(None)
        }
        result => result.map(Some),
    }
}

pub(super) fn names(env: &mut Env, object: ObjectId) -> Result<Vec<Symbol>> {
    let names = env.apply(Call::new(object, Request::ObjectQuery))?;
    names.unwrap_or_default().iter().map(Value::to).collect()
}

pub(super) fn read(env: &mut Env, object: ObjectId, slot: &Symbol) -> Result<Answer> {
    let own = Options::new().inherit(Inherit::Nothing);
    env.apply(Call::new(object, Request::SlotQuery(slot)).with_options(&own))
}

pub(super) fn write(env: &mut Env, object: ObjectId, slot: &Symbol, value: &Value) -> Result<()> {
    env.apply(Call::new(
        object,
        Request::SlotUpdate(slot, &Values::one(value)),
    ))
    .map(drop)
}

pub(super) fn holds(env: &mut Env, object: ObjectId, slot: &Symbol, value: &Value) -> Result<()> {
    expect(
        read(env, object, slot)?,
        Some(Values::one(value)),
        &format!("`{slot}`"),
    )
}

pub(super) fn expect<T: PartialEq + Debug>(found: T, expected: T, what: &str) -> Result<()> {
    match found == expected {
        true => Ok(()),
        false => Err(Error::message(format!(
            "{what} is {found:?}, and should be {expected:?}"
        ))),
    }
}
