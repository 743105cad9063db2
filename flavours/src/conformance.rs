//! The conformance suite: what the rest of O3 expects of every flavour.
//!
//! ```
//! o3_flavours::conformance::check(o3_flavours::hash_table())?;
//! # Ok::<(), o3_kernel::Error>(())
//! ```
//!
//! It writes small integers to slots named `s0`, `s1` and so on, or to the declared slots of fixed storage.
//! A flavour that changes what is read or refuses such values does not conform, and is not meant to.

use std::collections::BTreeMap;
use std::fmt::Debug;

use o3_kernel::{
    Answer, Call, Env, Error, ErrorKind, Inherit, LanguageId, LanguageObject, NewObject, NewWorld,
    ObjectId, Operation, Options, Request, Result, Symbol, Value, Values,
};

/// A flavour has failed a check.
#[derive(Debug, thiserror::Error)]
#[error("the flavour fails the check that {check}: {cause}")]
#[non_exhaustive]
pub struct Nonconformance {
    /// What should have held.
    pub check: &'static str,
    /// What happened instead.
    pub cause: Error,
}

/// Runs the suite on a language object that derives from no other.
pub fn check(language: impl Into<LanguageObject>) -> Result<()> {
    let mut env = Env::new();
    let language = env.define_language(language)?;
    check_in(&env, language)
}

/// Runs the suite on a language object of `env`, in forks that it throws away.
pub fn check_in(env: &Env, language: LanguageId) -> Result<()> {
    let checks: [(_, Check); 8] = [
        (
            "slots hold what was written, in any order of operations",
            Subject::random_operations,
        ),
        ("fixed slots stay, and no others come", Subject::fixed_slots),
        ("a fork and its parent are independent", Subject::forks),
        (
            "a subworld is live and keeps its changes to itself",
            Subject::worlds,
        ),
        (
            "a clone follows its prototype where it has not changed",
            Subject::clones,
        ),
        ("values are inherited", Subject::inheritance),
        (
            "an object can change to the flavour and back",
            Subject::change_of_flavour,
        ),
        ("a deleted object is gone", Subject::deletion),
    ];
    for (check, run) in checks {
        let outcome = Subject::new(env.fork(), language).and_then(|mut subject| run(&mut subject));
        outcome.map_err(|cause| Error::other(Nonconformance { check, cause }))?;
    }
    Ok(())
}

type Check = fn(&mut Subject) -> Result<()>;

/// A new object of the flavour, and the slots to try it with.
struct Subject {
    env: Env,
    language: LanguageId,
    object: ObjectId,
    slots: Vec<Symbol>,
    is_fixed: bool,
}

impl Subject {
    fn new(mut env: Env, language: LanguageId) -> Result<Self> {
        let object = env.assert_object(NewObject::of(language))?;
        let is_fixed = env.check_slot(language, &"not declared".into()).is_err();
        let slots = match is_fixed {
            true => names(&mut env, object)?,
            false => (0..200).map(|number| format!("s{number}").into()).collect(),
        };
        expect(slots.is_empty(), false, "whether it has no slots to test")?;
        Ok(Self {
            env,
            language,
            object,
            slots,
            is_fixed,
        })
    }

    fn random_operations(&mut self) -> Result<()> {
        let Self {
            env,
            object,
            slots,
            is_fixed,
            ..
        } = self;
        let mut model = BTreeMap::new();
        for name in names(env, *object)? {
            model.insert(name.clone(), read(env, *object, &name)?.unwrap_or_default());
        }
        let mut state = 1_usize;
        for step in 0..3000 {
            state = (state as u64 * 48_271 % 2_147_483_647) as usize;
            // A few slots at first, and then all, so that small and large storage are both tried.
            let slot = &slots[state / 64 % slots.len().min(3 + step / 8)];
            let (value, held) = (Value::from(state / 8 % 4), model.get(slot).cloned());
            let one = Values::one(&value);
            let (request, after) = match state % 8 {
                0 | 1 => (Request::SlotUpdate(slot, &one), Some(one.clone())),
                2..=4 => (
                    Request::ValueAssert(slot, &value),
                    Some(held.iter().flat_map(|v| v.iter()).chain([&value]).collect()),
                ),
                5 => (
                    Request::ValueDestroy(slot, &value),
                    held.map(|held| held.iter().filter(|v| **v != value).collect()),
                ),
                6 if !*is_fixed => (Request::SlotDestroy(slot), None),
                _ => (Request::SlotAssert(slot), Some(held.unwrap_or_default())),
            };
            env.apply(Call::new(*object, request))?;
            expect(
                read(env, *object, slot)?,
                after.clone(),
                &format!("`{slot}` after {request:?}"),
            )?;
            model.remove(slot);
            model.extend(after.map(|values| (slot.clone(), values)));
        }
        let mut listed = names(env, *object)?;
        listed.sort();
        expect(listed, model.keys().cloned().collect(), "the list of slots")?;
        model.into_iter().try_for_each(|(slot, values)| {
            expect(read(env, *object, &slot)?, Some(values), slot.as_str())
        })
    }

    fn fixed_slots(&mut self) -> Result<()> {
        if !self.is_fixed {
            return Ok(());
        }
        let added = self.env.apply(Call::new(
            self.object,
            Request::SlotAssert(&"not declared".into()),
        ));
        let deleted = self
            .env
            .apply(Call::new(self.object, Request::SlotDestroy(&self.slots[0])));
        expect(
            added.is_err_and(|e| matches!(e.kind(), ErrorKind::UnknownSlot { .. })),
            true,
            "whether a new slot is refused",
        )?;
        expect(
            deleted.is_err_and(|e| matches!(e.kind(), ErrorKind::FixedSlot { .. })),
            true,
            "whether a deletion is refused",
        )
    }

    fn forks(&mut self) -> Result<()> {
        let (object, slot) = (self.object, &self.slots[0]);
        write(&mut self.env, object, slot, 1)?;
        let (mut written, mut untouched) = (self.env.fork(), self.env.fork());
        write(&mut written, object, slot, 2)?;
        holds(&mut self.env, object, slot, 1)?;
        write(&mut self.env, object, slot, 3)?;
        holds(&mut written, object, slot, 2).and(holds(&mut untouched, object, slot, 1))
    }

    fn worlds(&mut self) -> Result<()> {
        let (env, object, slot) = (&mut self.env, self.object, &self.slots[0]);
        let world = env.assert_world(NewWorld::new().under(env.current_world()))?;
        write(env, object, slot, 1)?;
        env.within(world, |env| {
            holds(env, object, slot, 1).and_then(|()| write(env, object, slot, 2))
        })?;
        holds(env, object, slot, 1)?;
        write(env, object, slot, 3)?;
        env.within(world, |env| holds(env, object, slot, 2))?;
        self.slots.iter().skip(1).take(1).try_for_each(|other| {
            write(env, object, other, 0)?;
            env.within(world, |env| holds(env, object, other, 0))
        })
    }

    fn clones(&mut self) -> Result<()> {
        let (env, object, slot) = (&mut self.env, self.object, &self.slots[0]);
        write(env, object, slot, 1)?;
        let clone = env.assert_object(NewObject::new().prototype(object))?;
        write(env, object, slot, 2)?;
        holds(env, clone, slot, 2)?;
        write(env, clone, slot, 3)?;
        holds(env, clone, slot, 3).and(holds(env, object, slot, 2))
    }

    fn inheritance(&mut self) -> Result<()> {
        let (env, slot) = (&mut self.env, &self.slots[0]);
        write(env, self.object, slot, 1)?;
        let mut heirs = vec![LanguageId::STANDARD];
        heirs.extend((!self.is_fixed).then_some(self.language));
        heirs.into_iter().try_for_each(|language| {
            let heir = env.assert_object(NewObject::of(language).slot("ISA", self.object))?;
            expect(
                env.apply(Call::new(heir, Request::SlotQuery(slot)))?,
                Some(Values::one(1)),
                "the inherited slot",
            )?;
            expect(read(env, heir, slot)?, None, "the heir's own slot")
        })
    }

    fn change_of_flavour(&mut self) -> Result<()> {
        let (env, slot) = (&mut self.env, &self.slots[0]);
        let object = env.assert_object(NewObject::new().slot(slot, 1))?;
        env.change_language(object, self.language)?;
        holds(env, object, slot, 1)?;
        write(env, object, slot, 2)?;
        env.change_language(object, LanguageId::STANDARD)?;
        holds(env, object, slot, 2)
    }

    fn deletion(&mut self) -> Result<()> {
        let (env, object, slot) = (&mut self.env, self.object, &self.slots[0]);
        write(env, object, slot, 1)?;
        env.apply(Call::new(object, Request::ObjectDestroy))?;
        let is_stale = read(env, object, slot)
            .is_err_and(|error| matches!(error.kind(), ErrorKind::StaleObject(_)));
        expect(
            is_stale,
            true,
            &format!("whether {} finds it stale", Operation::SlotQuery),
        )
    }
}

fn names(env: &mut Env, object: ObjectId) -> Result<Vec<Symbol>> {
    env.apply(Call::new(object, Request::ObjectQuery))?
        .unwrap_or_default()
        .iter()
        .map(Value::to)
        .collect()
}

fn read(env: &mut Env, object: ObjectId, slot: &Symbol) -> Result<Answer> {
    env.apply(
        Call::new(object, Request::SlotQuery(slot))
            .with_options(&Options::new().inherit(Inherit::Nothing)),
    )
}

fn write(env: &mut Env, object: ObjectId, slot: &Symbol, number: i64) -> Result<()> {
    env.apply(Call::new(
        object,
        Request::SlotUpdate(slot, &Values::one(number)),
    ))
    .map(drop)
}

fn holds(env: &mut Env, object: ObjectId, slot: &Symbol, number: i64) -> Result<()> {
    expect(
        read(env, object, slot)?,
        Some(Values::one(number)),
        &format!("`{slot}`"),
    )
}

fn expect<T: PartialEq + Debug>(found: T, expected: T, what: &str) -> Result<()> {
    match found == expected {
        true => Ok(()),
        false => Err(Error::message(format!(
            "{what} is {found:?}, and should be {expected:?}"
        ))),
    }
}
