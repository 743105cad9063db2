//! Checking that the host's closures will mean in a resumed environment what they mean in the host's own.
//!
//! A closure holds ids, and those are given out in order. If the host's set-up has changed since an image
//! was saved, the same id may be another kind or object there. Nobody can see what a closure holds, so this
//! compares all that was made before the last closure that the image needs and that is large enough for an id.

use std::collections::HashMap;

use super::links::Links;
use super::{ImageError, Part};
use crate::{Env, LanguageId, ObjectId, Result, Symbol, WorldId};

/// How many objects and language objects had been made at some moment.
#[derive(Clone, Copy, Default)]
pub(crate) struct Made {
    pub(super) objects: u32,
    pub(super) languages: u32,
}

impl Made {
    pub(super) fn so_far(env: &Env) -> Self {
        Self {
            objects: env.objects.stored.next_serial(),
            languages: env.languages.all.next_serial(),
        }
    }

    pub(super) fn max(self, other: Self) -> Self {
        Self {
            objects: self.objects.max(other.objects),
            languages: self.languages.max(other.languages),
        }
    }
}

/// Fails if a Rust function among `needed` may mean something else in `resumed` than in `host`.
pub(super) fn check(
    host: &Env,
    resumed: &Env,
    needed: &[String],
    parts: &[&&dyn Part],
) -> Result<()> {
    let (made, owners) = Links::set_up_for(host, needed);
    if made.is_none() && owners.is_empty() {
        return Ok(());
    }
    let [mut host, mut resumed] = [host, resumed].map(Env::fork);
    host.push_world(WorldId::ROOT)?;
    resumed.push_world(WorldId::ROOT)?;
    let is_code = |object| parts.iter().any(|part| part.is_code(&host, object));
    let mut difference = made.and_then(|made| {
        language_difference(&host, &resumed, made)
            .or_else(|| object_difference(&host, &resumed, made, is_code))
    });
    for owner in owners {
        for part in parts {
            difference = difference.or_else(|| part.difference(&mut host, &mut resumed, owner));
        }
    }
    difference.map_or(Ok(()), |difference| {
        Err(ImageError::OtherSetUp(difference).into())
    })
}

fn language_difference(host: &Env, resumed: &Env, made: Made) -> Option<String> {
    let older = |env: &Env| {
        let keys = env.languages.all.iter().map(|(key, _)| LanguageId(key));
        let mut ids = Vec::from_iter(keys.filter(|id| id.0.serial < made.languages));
        ids.sort_unstable();
        ids
    };
    let saved = HashMap::<_, _>::from_iter(older(resumed).into_iter().map(|id| (id.0.serial, id)));
    older(host).into_iter().find_map(|id| {
        let (name, other) = (host.language_name(id)?, saved.get(&id.0.serial).copied());
        match other.and_then(|other| resumed.language_name(other)) {
            Some(other) if other != name => Some(format!(
                "it makes the kind `{name}` where it made `{other}`"
            )),
            _ => {
                let then = resumed
                    .find_language(name)
                    .filter(|then| then.0.serial < made.languages);
                then.is_some_and(|then| then != id)
                    .then(|| format!("it makes the kind `{name}` at another point"))
            }
        }
    })
}

/// Closures seldom hold an object that `is_code`, such as a rule, so those may come and go.
fn object_difference(
    host: &Env,
    resumed: &Env,
    made: Made,
    is_code: impl Fn(ObjectId) -> bool,
) -> Option<String> {
    let older = |env: &Env| {
        env.objects()
            .into_iter()
            .take_while(|object| object.serial() < made.objects)
    };
    let saved = HashMap::<_, _>::from_iter(older(resumed).map(|object| (object.serial(), object)));
    older(host).find_map(|object| {
        let namesake = host
            .object_name(object)
            .and_then(|name| resumed.nearest_named(name));
        let Some(&other) = saved.get(&object.serial()) else {
            let is_moved = namesake.is_some_and(|then| then < object) && !is_code(object);
            return is_moved.then(|| format!("it makes {} later than it did", label(host, object)));
        };
        let is_other = match is_code(object) {
            // Fewer objects have been made before it.
            true => {
                namesake > Some(other)
                    && resumed.language_of(other).ok() != host.language_of(object).ok()
            }
            false => {
                let (ours, theirs) = (slot_names(host, object), slot_names(resumed, other));
                let is_unlike = !ours.is_empty()
                    && !theirs.is_empty()
                    && !ours.iter().any(|name| theirs.contains(name));
                other != object
                    || host.object_name(object) != resumed.object_name(other)
                    || is_unlike
            }
        };
        is_other.then(|| {
            format!(
                "it makes {} where it made {}",
                label(host, object),
                label(resumed, other)
            )
        })
    })
}

fn slot_names(env: &Env, object: ObjectId) -> Vec<Symbol> {
    env.contents(object).map_or(Vec::new(), |contents| {
        contents.slots().map(|(name, _)| name.clone()).collect()
    })
}

fn label(env: &Env, object: ObjectId) -> String {
    let slots = Vec::from_iter(
        slot_names(env, object)
            .iter()
            .map(|name| format!("`{name}`")),
    );
    match env.object_name(object) {
        Some(name) => format!("the object `{name}`"),
        None if slots.is_empty() => "an object without slots".into(),
        None => format!("an object with the slots {}", slots.join(", ")),
    }
}
