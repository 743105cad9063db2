//! What a running program sets and changes, other than its objects.

use o3_kernel::store::Map;
use o3_kernel::{Env, ObjectId, Symbol, Value};

use super::generic::Dispatch;
use super::handlers::Sending;
use super::registry::{MAIN, Name, Sort};
use super::watching::Watching;

/// How many deleted instances keep their names, for printing.
const REMEMBERED: usize = 4096;

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Salience {
    #[default]
    WhenDefined,
    WhenActivated,
    EveryCycle,
}

#[derive(Clone, Default)]
pub(crate) struct Session {
    pub(crate) module: Option<Symbol>,
    pub(crate) watching: Watching,
    pub(crate) salience: Salience,
    pub(crate) checks_constraints: bool,
    pub(crate) keeps_globals: bool,
    pub(crate) expands_sequences: bool,
    /// Whether classes are abstract, and slots without accessors, unless they say otherwise.
    pub(crate) conserves: bool,
    pub(crate) keeps_abstract_flavours: bool,
    pub(crate) gensyms: i64,
    pub(crate) error: Option<Value>,
    /// The variables of top-level commands.
    pub(crate) bindings: Map<Symbol, Value>,
    pub(crate) sending: Vec<Sending>,
    pub(crate) dispatching: Vec<Dispatch>,
    pub(crate) making: Vec<Making>,
    /// The instances that are handling `delete`.
    pub(crate) deleting: Vec<ObjectId>,
    /// The instance whose guarded slot is being written, and how far that has been seen to.
    pub(crate) writing: Option<(ObjectId, Clearance)>,
    /// The logical names of the `with-open-file`s that are under way.
    pub(crate) opened: Vec<Symbol>,
    /// How many traced calls are under way.
    pub(crate) depth: usize,
    /// While this is not zero, changes to instances are not matched.
    pub(crate) delays: usize,
    /// How many files are being loaded, one by another.
    pub(crate) loading: usize,
    pub(crate) is_resetting: bool,
    pub(crate) progress: Progress,
    /// The names of the instances that were deleted lately, and of those before them.
    pub(crate) deleted: [Map<ObjectId, Value>; 2],
}

/// What the files have done for themselves, of what is otherwise done for them.
#[derive(Clone, Default)]
pub(crate) struct Progress {
    pub(crate) has_reset: bool,
    pub(crate) has_run: bool,
    /// The deffacts and definstances that have been defined since the last reset.
    pub(crate) unasserted: im::Vector<(Sort, Name)>,
    /// Whether a reset is to assert `(initial-fact)`, unseen, as CLIPS did before 6.4.
    pub(crate) needs_initial_fact: bool,
    /// Whether the program sees to that fact itself: it has it in a deffacts, or tests for its absence.
    pub(crate) has_initial_fact: bool,
}

impl Session {
    #[inline]
    pub(crate) fn get<T: Default>(env: &Env, look: impl FnOnce(&Self) -> T) -> T {
        env.extension().map(look).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn edit(env: &mut Env) -> &mut Self {
        env.extension_mut()
    }

    pub(crate) fn module(env: &Env) -> Symbol {
        Self::get(env, |session| session.module.clone()).unwrap_or_else(|| MAIN.into())
    }

    /// Makes `module` the current one, and answers the one that was.
    pub(crate) fn enter(env: &mut Env, module: &Symbol) -> Symbol {
        (Self::edit(env).module.replace(module.clone())).unwrap_or_else(|| MAIN.into())
    }

    pub(crate) fn gensym(env: &mut Env) -> String {
        let count = &mut Self::edit(env).gensyms;
        *count = count.wrapping_add(1);
        format!("gen{count}")
    }

    /// The name of an instance, or of one that is lately gone.
    pub(crate) fn instance_name(env: &Env, instance: ObjectId) -> Option<Value> {
        let remembered = |session: &Self| {
            session
                .deleted
                .iter()
                .find_map(|names| names.get(&instance).cloned())
        };
        (env.object_name(instance).map(Value::symbol)).or_else(|| Self::get(env, remembered))
    }

    pub(crate) fn remember_name(env: &mut Env, instance: ObjectId) {
        if let Some(name) = env.object_name(instance).map(Value::symbol) {
            let [lately, earlier] = &mut Self::edit(env).deleted;
            if lately.len() == REMEMBERED {
                *earlier = std::mem::take(lately);
            }
            lately.insert(instance, name);
        }
    }
}

/// An instance that is being initialised.
#[derive(Clone)]
pub(crate) struct Making {
    pub(crate) instance: ObjectId,
    pub(crate) is_new: bool,
    pub(crate) overridden: Vec<Symbol>,
    pub(crate) has_defaults: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Clearance {
    /// The slot may be written, whatever its access.
    Allowed,
    /// Nor is the value to be handed on to those that share it.
    Shared,
}
