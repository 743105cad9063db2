//! The settings that eager languages make for a whole environment.

use o3_kernel::store::Map;
use o3_kernel::{Env, LanguageId, Result};

use crate::event::{Event, Watcher};

/// What languages have declared in an environment.
#[derive(Clone, Default)]
pub struct Kinds {
    pub(crate) whole: Map<LanguageId, ()>,
    pub(crate) may_repeat: bool,
    pub(crate) watcher: Option<Watcher>,
}

impl Kinds {
    /// Has the facts of `kind` numbered, and matched anew as a whole on any real change.
    pub fn declare_whole(env: &mut Env, kind: LanguageId) {
        env.extension_mut::<Self>().whole.insert(kind, ());
    }

    /// Lets equal facts of such kinds stand side by side, or not. Answers how it was.
    pub fn allow_repeats(env: &mut Env, allowed: bool) -> bool {
        std::mem::replace(&mut env.extension_mut::<Self>().may_repeat, allowed)
    }

    /// Sets who is told of events.
    pub fn watch(env: &mut Env, watcher: Option<Watcher>) {
        env.extension_mut::<Self>().watcher = watcher;
    }

    #[inline]
    pub(crate) fn is_whole(env: &Env, kind: LanguageId) -> bool {
        Self::is_set(env, kind).is_some()
    }

    /// Whether equal facts of `kind` are one, if it is matched whole.
    #[inline(always)]
    pub(crate) fn is_set(env: &Env, kind: LanguageId) -> Option<bool> {
        let kinds = env.extension::<Self>()?;
        kinds.whole.get(&kind).map(|()| !kinds.may_repeat)
    }

    #[inline]
    pub(crate) fn may_repeat(env: &Env, kind: LanguageId) -> bool {
        Self::is_set(env, kind) == Some(false)
    }

    #[inline]
    pub(crate) fn is_watched(env: &Env) -> bool {
        env.extension::<Self>()
            .is_some_and(|kinds| kinds.watcher.is_some())
    }

    #[inline]
    pub(crate) fn tell(env: &mut Env, events: &[Event]) -> Result<()> {
        events.iter().try_for_each(|event| {
            let watcher = env
                .extension::<Self>()
                .and_then(|kinds| kinds.watcher.clone());
            watcher.map_or(Ok(()), |watcher| watcher(env, event))
        })
    }
}
