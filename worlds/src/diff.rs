//! The difference between two worlds, as data.

use o3_kernel::{Contents, Env, LanguageId, ObjectId, Result, Symbol, Values, WorldId};

/// One way in which a world differs from another. It stays readable after both are gone.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are named by their variants' text")]
pub enum Difference {
    /// Only the second world has the object, with these contents.
    Added {
        object: ObjectId,
        contents: Contents,
    },
    /// Only the first world has the object, with these contents.
    Removed {
        object: ObjectId,
        contents: Contents,
    },
    /// A slot has other values, or is missing from one of the worlds.
    Slot {
        object: ObjectId,
        slot: Symbol,
        before: Option<Values>,
        after: Option<Values>,
    },
    /// The object has another language object.
    Language {
        object: ObjectId,
        before: LanguageId,
        after: LanguageId,
    },
}

/// The objects that may differ between two worlds, oldest first.
pub(crate) fn apart(env: &Env, from: WorldId, to: WorldId) -> Result<Vec<ObjectId>> {
    let mut objects = env.objects_apart(from, to)?;
    objects.sort_unstable();
    objects.dedup();
    objects.retain(|&object| !crate::atms::is_register(env, object));
    Ok(objects)
}

pub(crate) fn between(env: &mut Env, from: WorldId, to: WorldId) -> Result<Vec<Difference>> {
    let mut differences = Vec::new();
    for object in apart(env, from, to)? {
        let mut exists_in = |world| env.within(world, |env| Ok(env.exists(object)));
        match (exists_in(from)?, exists_in(to)?) {
            (true, true) => compare(env, object, [from, to], &mut differences)?,
            (true, false) => {
                let contents = env.within(from, |env| env.own_view(object))?;
                differences.push(Difference::Removed { object, contents });
            }
            (false, true) => {
                let contents = env.within(to, |env| env.own_view(object))?;
                differences.push(Difference::Added { object, contents });
            }
            (false, false) => {}
        }
    }
    Ok(differences)
}

fn compare(
    env: &mut Env,
    object: ObjectId,
    worlds: [WorldId; 2],
    differences: &mut Vec<Difference>,
) -> Result<()> {
    let [before, after] = in_both(env, worlds, |env| env.language_of(object))?;
    if before != after {
        differences.push(Difference::Language {
            object,
            before,
            after,
        });
    }
    let mut slots = in_both(env, worlds, |env| env.changed_slots(object))?.concat();
    // A flavour may answer otherwise for a slot that nobody has written.
    let views = in_both(env, worlds, |env| {
        (!env.is_seen_as_stored(object))
            .then(|| env.own_view(object))
            .transpose()
    })?;
    let names = views.iter().flatten().flat_map(Contents::slots);
    slots.extend(names.map(|(name, _)| name.clone()));
    slots.sort();
    slots.dedup();
    for slot in slots {
        let mut values = |side: usize| match &views[side] {
            Some(view) => Ok(view.values(&slot).cloned()),
            None => env.within(worlds[side], |env| env.own_values(object, &slot)),
        };
        let (before, after) = (values(0)?, values(1)?);
        if before != after {
            differences.push(Difference::Slot {
                object,
                slot,
                before,
                after,
            });
        }
    }
    Ok(())
}

fn in_both<T>(
    env: &mut Env,
    [from, to]: [WorldId; 2],
    look: impl Fn(&mut Env) -> Result<T>,
) -> Result<[T; 2]> {
    Ok([env.within(from, &look)?, env.within(to, &look)?])
}
