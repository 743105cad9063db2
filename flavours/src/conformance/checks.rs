//! The checks of the suite. Each has a subject to itself.

use std::collections::BTreeMap;

use o3_kernel::{
    Call, Contents, Env, ErrorKind, LanguageId, NewObject, ObjectId, Operation, Request, Result,
    Symbol, Value, Values,
};
use o3_worlds::Worlds;

use super::subject::{Subject, expect, holds, names, read, unless_refused, write};

type Check = fn(&mut Subject<'_>) -> Result<()>;

pub(super) const ALL: [(&str, Check); 9] = [
    ("a what-if leaves no trace", what_if),
    (
        "slots hold what was written, in any order of operations",
        random_operations,
    ),
    ("fixed slots stay, and no others come", fixed_slots),
    ("a fork and its parent are independent", forks),
    ("a subworld is live and keeps its changes to itself", worlds),
    (
        "a clone follows its prototype where it has not changed",
        clones,
    ),
    ("values are inherited", inheritance),
    (
        "an object can change to the flavour and back",
        change_of_flavour,
    ),
    ("a deleted object is gone", deletion),
];

/// Slots that take no values, such as computed ones, may hold anything.
fn random_operations(subject: &mut Subject<'_>) -> Result<()> {
    let Subject {
        env,
        object,
        slots,
        is_fixed,
        ..
    } = subject;
    let mut model = BTreeMap::new();
    for name in names(env, *object)? {
        model.insert(name.clone(), read(env, *object, &name)?.unwrap_or_default());
    }
    let mut state = 1_usize;
    for step in 0..3000 {
        state = (state as u64 * 48_271 % 2_147_483_647) as usize;
        // A few slots at first, and then all, so that small and large storage are both tried.
        let (slot, taken) = &slots[state / 64 % slots.len().min(3 + step / 8)];
        let (value, held) = (&taken[state / 8 % taken.len()], model.get(slot).cloned());
        let (one, old) = (Values::one(value), held.clone().unwrap_or_default());
        let (request, after) = match state % 8 {
            0 | 1 => (Request::SlotUpdate(slot, &one), Some(one.clone())),
            2..=4 => (
                Request::ValueAssert(slot, value),
                Some(old.iter().chain([value]).collect()),
            ),
            5 => (
                Request::ValueDestroy(slot, value),
                held.as_ref()
                    .map(|held| held.iter().filter(|v| *v != value).collect()),
            ),
            6 if !*is_fixed => (Request::SlotDestroy(slot), None),
            _ => (Request::SlotAssert(slot), Some(old)),
        };
        let (after, outcome) = match unless_refused(env.apply(Call::new(*object, request)))? {
            Some(_) => (after, "after"),
            None => (held, "after the refusal of"),
        };
        expect(
            read(env, *object, slot)?,
            after.clone(),
            &format!("`{slot}` {outcome} {request:?}"),
        )?;
        model.remove(slot);
        model.extend(after.map(|values| (slot.clone(), values)));
    }
    let mut listed = names(env, *object)?;
    listed.sort();
    expect(listed, model.keys().cloned().collect(), "the list of slots")?;
    slots.iter().try_for_each(|(slot, _)| {
        expect(
            read(env, *object, slot)?.as_ref(),
            model.get(slot),
            slot.as_str(),
        )
    })
}

fn fixed_slots(
    Subject {
        env,
        object,
        slots,
        is_fixed,
        ..
    }: &mut Subject<'_>,
) -> Result<()> {
    if !*is_fixed {
        return Ok(());
    }
    let added = env.apply(Call::new(
        *object,
        Request::SlotAssert(&"not declared".into()),
    ));
    let is_unknown = added.is_err_and(|e| matches!(e.kind(), ErrorKind::UnknownSlot { .. }));
    expect(is_unknown, true, "whether a new slot is refused")?;
    let deleted = env.apply(Call::new(*object, Request::SlotDestroy(&slots[0].0)));
    expect(deleted.is_err(), true, "whether a deletion is refused")
}

fn forks(subject: &mut Subject<'_>) -> Result<()> {
    let ((slot, [a, b, c]), env, object) = (&subject.first(), &mut subject.env, subject.object);
    write(env, object, slot, a)?;
    let (mut written, mut untouched) = (env.fork(), env.fork());
    write(&mut written, object, slot, b)?;
    holds(env, object, slot, a)?;
    write(env, object, slot, c)?;
    holds(&mut written, object, slot, b).and(holds(&mut untouched, object, slot, a))
}

fn worlds(subject: &mut Subject<'_>) -> Result<()> {
    let ((slot, [a, b, c]), env, object) = (&subject.first(), &mut subject.env, subject.object);
    let world = env.open_world()?;
    write(env, object, slot, a)?;
    env.within(world, |env| {
        holds(env, object, slot, a).and_then(|()| write(env, object, slot, b))
    })?;
    holds(env, object, slot, a)?;
    write(env, object, slot, c)?;
    env.within(world, |env| holds(env, object, slot, b))?;
    match subject.slots.get(1) {
        Some((other, taken)) if unless_refused(write(env, object, other, &taken[1]))?.is_some() => {
            env.within(world, |env| holds(env, object, other, &taken[1]))
        }
        _ => Ok(()),
    }
}

/// A flavour may leak into other objects, into what it does next, or out of the environment. The second shows if the same
/// what-if has other answers when it is asked again.
fn what_if(subject: &mut Subject<'_>) -> Result<()> {
    let outside = || subject.outside.map(|state| state());
    let (mut env, before) = (subject.env.fork(), outside());
    let objects = env.objects();
    let views = |env: &mut Env| {
        objects
            .iter()
            .map(|&object| env.view(object))
            .collect::<Result<Vec<_>>>()
    };
    let (seen, mut answers) = (views(&mut env)?, Vec::new());
    // Deleting comes last, since it could take away what the other steps have leaked.
    for deletes in [false, false, true] {
        answers.push(env.what_if(|env| play(env, subject, deletes))?);
        expect(env.objects(), objects.clone(), "the list of objects")?;
        for (now, then) in views(&mut env)?.iter().zip(&seen) {
            expect(now, then, "an object")?;
        }
        expect(outside(), before.clone(), "the state outside")?;
    }
    for (second, first) in answers[1].iter().zip(&answers[0]) {
        expect(second, first, "an object in a second what-if")?;
    }
    Ok(())
}

/// Takes a step of each sort, and answers the slots that the subject has after each.
fn play(env: &mut Env, subject: &Subject<'_>, deletes: bool) -> Result<Vec<Vec<(Symbol, Values)>>> {
    let new = unless_refused(
        env.assert_object(
            subject
                .sample
                .clone()
                .with(o3_kernel::Options::new().delete(true)),
        ),
    )?;
    let objects = [subject.object].into_iter().chain(new);
    let (objects, mut seen) = (
        Vec::from_iter(objects.filter(|&object| env.exists(object))),
        Vec::new(),
    );
    for &object in &objects {
        for (slot, taken) in subject.slots.iter().take(8) {
            let one = Values::one(&taken[0]);
            let mut requests = vec![
                Request::SlotUpdate(slot, &one),
                Request::ValueAssert(slot, &taken[1]),
                Request::ValueDestroy(slot, &taken[0]),
            ];
            requests.extend((deletes && !subject.is_fixed).then_some(Request::SlotDestroy(slot)));
            for request in requests {
                unless_refused(env.apply(Call::new(object, request)))?;
                seen.push(without_objects(&env.view(object)?));
            }
        }
    }
    for &object in objects.iter().filter(|_| deletes) {
        unless_refused(env.apply(Call::new(object, Request::ObjectDestroy)))?;
    }
    Ok(seen)
}

/// Each what-if makes objects of its own, so their ids differ.
fn without_objects(view: &Contents) -> Vec<(Symbol, Values)> {
    let is_plain = |value: &&Value| value.to::<ObjectId>().is_err();
    let plain = |(slot, values): (&Symbol, &Values)| {
        (slot.clone(), values.iter().filter(is_plain).collect())
    };
    view.slots().map(plain).collect()
}

fn clones(subject: &mut Subject<'_>) -> Result<()> {
    let ((slot, [a, b, c]), env, object) = (&subject.first(), &mut subject.env, subject.object);
    write(env, object, slot, a)?;
    let clone = env.assert_object(NewObject::new().prototype(object))?;
    write(env, object, slot, b)?;
    holds(env, clone, slot, b)?;
    write(env, clone, slot, c)?;
    holds(env, clone, slot, c).and(holds(env, object, slot, b))
}

fn inheritance(subject: &mut Subject<'_>) -> Result<()> {
    let ((slot, [value, ..]), env, object) = (&subject.first(), &mut subject.env, subject.object);
    write(env, object, slot, value)?;
    let mut heirs = vec![env.assert_object(NewObject::new().slot("ISA", object))?];
    if !subject.is_fixed {
        heirs.extend(unless_refused(
            env.assert_object(NewObject::of(subject.language).slot("ISA", object)),
        )?);
    }
    heirs.into_iter().try_for_each(|heir| {
        let inherited = env.apply(Call::new(heir, Request::SlotQuery(slot)))?;
        expect(inherited, Some(Values::one(value)), "the inherited slot")?;
        expect(read(env, heir, slot)?, None, "the heir's own slot")
    })
}

fn change_of_flavour(subject: &mut Subject<'_>) -> Result<()> {
    let ((slot, [a, b, _]), env) = (&subject.first(), &mut subject.env);
    let given = subject.sample.given().iter();
    let plain = given.fold(NewObject::new(), |new, (slot, values)| {
        new.slot_values(slot, values.clone())
    });
    let object = env.assert_object(plain.slot(slot, a))?;
    env.change_language(object, subject.language)?;
    holds(env, object, slot, a)?;
    write(env, object, slot, b)?;
    env.change_language(object, LanguageId::STANDARD)?;
    holds(env, object, slot, b)
}

fn deletion(subject: &mut Subject<'_>) -> Result<()> {
    let ((slot, [value, ..]), env, object) = (&subject.first(), &mut subject.env, subject.object);
    write(env, object, slot, value)?;
    if unless_refused(env.apply(Call::new(object, Request::ObjectDestroy)))?.is_none() {
        return holds(env, object, slot, value);
    }
    let is_stale = read(env, object, slot)
        .is_err_and(|error| matches!(error.kind(), ErrorKind::StaleObject(_)));
    expect(
        is_stale,
        true,
        &format!("whether {} finds it stale", Operation::SlotQuery),
    )
}
