//! The settings that eager languages make for a whole environment.

use o3_kernel::store::Map;
use o3_kernel::{Env, LanguageId, NewObject, ObjectId, Result};

use crate::event::{Event, Watcher};

/// What languages have declared in an environment.
#[derive(Clone, Default)]
pub struct Kinds {
    pub(crate) whole: Map<LanguageId, ()>,
    pub(crate) may_repeat: bool,
    pub(crate) watcher: Option<Watcher>,
    /// The rules before which a watched run stops, unless it has only just begun.
    pub(crate) breakpoints: Vec<ObjectId>,
    pub(crate) is_checked: bool,
    pub(crate) counts_activations: bool,
    pub(crate) vet: Option<Vet>,
    /// How often all facts have been deleted at once.
    pub(crate) restarts: u64,
}

type Vet = fn(&mut Env, &NewObject) -> Result<()>;

impl Kinds {
    /// Has the facts of `kind` numbered, and matched anew as a whole on any real change.
    pub fn declare_whole(env: &mut Env, kind: LanguageId) {
        env.extension_mut::<Self>().whole.insert(kind, ());
    }

    /// Lets equal facts of such kinds stand side by side, or not. Answers how it was.
    pub fn allow_repeats(env: &mut Env, allowed: bool) -> bool {
        std::mem::replace(&mut env.extension_mut::<Self>().may_repeat, allowed)
    }

    /// Has `vet` shown each fact that the host makes, to warn of what the language would not have made.
    pub fn vet_with(env: &mut Env, vet: Vet) {
        env.extension_mut::<Self>().vet = Some(vet);
    }

    pub(crate) fn vet(env: &mut Env, fact: &NewObject) -> Result<()> {
        let vet = env.extension::<Self>().and_then(|kinds| kinds.vet);
        vet.map_or(Ok(()), |vet| vet(env, fact))
    }

    /// How often the root world has been [restarted](crate::eager::Eager::restart) since it was made or resumed.
    pub fn restarts(env: &Env) -> u64 {
        env.extension::<Self>().map_or(0, |kinds| kinds.restarts)
    }

    /// Sets who is told of events.
    pub fn watch(env: &mut Env, watcher: Option<Watcher>) {
        env.release();
        env.extension_mut::<Self>().watcher = watcher;
    }

    /// The rules that have a breakpoint. They count only while someone is [told of events](Self::watch).
    pub fn breakpoints(env: &mut Env) -> &mut Vec<ObjectId> {
        &mut env.extension_mut::<Self>().breakpoints
    }

    /// Says whether the language checks each fact that it asserts or modifies.
    pub fn check(env: &mut Env, is_checked: bool) {
        env.extension_mut::<Self>().is_checked = is_checked;
    }

    /// Says that a program may draw random numbers. CLIPS draws one for each activation, so none may be skipped.
    pub fn count_activations(env: &mut Env) {
        env.extension_mut::<Self>().counts_activations = true;
    }

    pub(crate) fn counts_activations(env: &Env) -> bool {
        env.extension::<Self>()
            .is_some_and(|kinds| kinds.counts_activations)
    }

    /// Whether the language has more to do for a write than to make it.
    #[inline]
    pub fn is_observed(env: &Env) -> bool {
        env.extension::<Self>()
            .is_some_and(|kinds| kinds.watcher.is_some() || kinds.is_checked)
    }

    /// Whether `kind` has been [declared whole](Self::declare_whole).
    #[inline]
    pub fn is_whole(env: &Env, kind: LanguageId) -> bool {
        env.extension::<Self>()
            .is_some_and(|kinds| kinds.whole.get(&kind).is_some())
    }

    /// Whether equal facts of `kind` may stand side by side.
    #[inline]
    pub(crate) fn may_repeat(env: &Env, kind: LanguageId) -> bool {
        env.extension::<Self>()
            .is_some_and(|kinds| kinds.may_repeat && kinds.whole.get(&kind).is_some())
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
