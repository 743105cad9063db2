//! Undoing a short piece of work, such as the action of a rule, without a fork.
//!
//! A fork is cheap, but it makes every table shared, and the first write to each then costs an allocation or two.
//! That is more than most actions cost. So [`Env::undoable`] only *arms* each part of the environment:
//!
//! - The commonest writes note in the *undo log* how to take them back, and go straight to the part.
//! - Any other write goes through [`DerefMut`], which first saves a clone of an armed part.
//!
//! So no write can be missed, whatever code makes it. To undo, the saved parts are put back, and then the undo log
//! is played backwards.

use std::ops::{Deref, DerefMut};

use crate::object::{Memberships, Stored};
use crate::{Env, ObjectId, Result, Value, Values, VariableId};

/// From this many steps on, the parts are saved instead, so that a long action needs no long log.
const STEPS: usize = 256;

/// A part of the environment.
#[derive(Default)]
pub(crate) struct Part<T> {
    value: T,
    is_armed: bool,
    saved: Option<Box<T>>,
}

impl<T> From<T> for Part<T> {
    fn from(value: T) -> Self {
        Self {
            value,
            is_armed: false,
            saved: None,
        }
    }
}

/// A fork has nothing to undo.
impl<T: Clone> Clone for Part<T> {
    fn clone(&self) -> Self {
        self.value.clone().into()
    }
}

impl<T> Deref for Part<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T: Clone> DerefMut for Part<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.save_if_armed();
        &mut self.value
    }
}

impl<T: Clone> Part<T> {
    /// The part, for a write that the caller notes in the undo log, or that does no harm if it stays.
    #[inline]
    pub(crate) fn unsaved(&mut self) -> &mut T {
        &mut self.value
    }

    #[inline]
    pub(crate) fn save_if_armed(&mut self) {
        if self.is_armed {
            self.save();
        }
    }

    #[cold]
    #[inline(never)]
    fn save(&mut self) {
        (self.is_armed, self.saved) = (false, Some(Box::new(self.value.clone())));
    }

    /// Answers whether it had been saved.
    #[inline(always)]
    fn disarm(&mut self) -> bool {
        self.is_armed = false;
        self.saved.is_some() && self.saved.take().is_some()
    }

    /// Puts back what was saved, and answers what that replaces.
    fn restore(&mut self) -> Option<T> {
        self.is_armed = false;
        Some(std::mem::replace(&mut self.value, *self.saved.take()?))
    }

    fn take_over(&mut self, other: &mut Self) {
        (self.is_armed, self.saved) = (other.is_armed, other.saved.take());
    }
}

/// How to take one write back. A transaction may have done so already, so doing it twice does no harm.
pub(crate) enum Step {
    Made(ObjectId),
    Deleted(ObjectId, Stored, Option<Memberships>),
    /// What the cell at this position of the object's row held.
    Wrote(ObjectId, usize, Values),
    Assigned(VariableId, Option<Value>),
}

/// The steps of the work that is under way.
#[derive(Default)]
pub(crate) struct UndoLog {
    is_open: bool,
    steps: Vec<Step>,
}

impl Clone for UndoLog {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl UndoLog {
    /// Notes a write that has just been made to the [unsaved](Part::unsaved) `part`.
    #[inline(always)]
    pub(crate) fn note<T: Clone>(&mut self, part: &mut Part<T>, step: Step) {
        if part.is_armed {
            self.steps.push(step);
            if self.steps.len() >= STEPS {
                part.save();
            }
        } else {
            step.discard();
        }
    }
}

impl Step {
    #[inline(always)]
    fn discard(self) {
        match self {
            Self::Wrote(_, _, values) => values.discard(),
            Self::Assigned(_, Some(value)) => value.discard(),
            Self::Deleted(_, stored, memberships) => drop((stored, memberships)),
            Self::Made(_) | Self::Assigned(_, None) => {}
        }
    }
}

/// Gives the macro `$work` the names of all parts of an environment.
macro_rules! each_part {
    ($work:ident) => {
        $work!(
            objects,
            worlds,
            languages,
            variables,
            reclaimable,
            options,
            extensions,
            at_hand
        )
    };
}

impl Env {
    /// Like [`transaction`](Self::transaction), and cheaper for work that mostly makes, changes and deletes records.
    /// Readers of the change log may be told of an object whose change was undone.
    #[doc(hidden)]
    #[inline]
    pub fn undoable<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let resume_outer = self.undo.is_open.then(|| self.suspend());
        macro_rules! arm {
            ($($part:ident),*) => {{ $(self.$part.is_armed = true;)* }};
        }
        each_part!(arm);
        self.undo.is_open = true;
        let has_succeeded = std::cell::Cell::new(false);
        self.finally(
            |env| work(env).inspect(|_| has_succeeded.set(true)),
            |env| {
                env.undo.is_open = false;
                match has_succeeded.get() {
                    true => env.disarm(),
                    false => env.undo(),
                }
                if let Some(resume) = resume_outer {
                    resume(env);
                }
            },
        )
    }

    /// Sets the work under way aside, with all its parts saved, and answers how to go on with it.
    #[inline(never)]
    fn suspend(&mut self) -> Box<dyn FnOnce(&mut Self)> {
        let undo = std::mem::take(&mut self.undo);
        macro_rules! set_aside {
            ($($part:ident),*) => {{
                $(
                    self.$part.save_if_armed();
                    let $part = self.$part.saved.take();
                )*
                Box::new(move |env: &mut Self| {
                    $(env.$part.saved = $part;)*
                    env.undo = undo;
                })
            }};
        }
        each_part!(set_aside)
    }

    #[inline(always)]
    fn disarm(&mut self) {
        while let Some(step) = self.undo.steps.pop() {
            step.discard();
        }
        macro_rules! disarm {
            ($($part:ident),*) => { false $(| self.$part.disarm())* };
        }
        if each_part!(disarm) {
            self.settle();
        }
    }

    #[cold]
    fn undo(&mut self) {
        self.release();
        if let Some(abandoned) = self.objects.restore() {
            self.objects.stored.retire_keys_of(&abandoned.stored);
        }
        if let Some(abandoned) = self.worlds.restore() {
            self.worlds.all.retire_keys_of(&abandoned.all);
        }
        if let Some(abandoned) = self.languages.restore() {
            self.languages.all.retire_keys_of(&abandoned.all);
        }
        if let Some(abandoned) = self.variables.restore() {
            self.variables.values.retire_keys_of(&abandoned.values);
        }
        self.reclaimable.restore();
        self.options.restore();
        self.extensions.restore();
        self.at_hand.restore();
        while let Some(step) = self.undo.steps.pop() {
            match step {
                Step::Made(object) => self.erase(object),
                Step::Deleted(object, stored, memberships) => {
                    self.objects.put_back(object, stored, memberships)
                }
                Step::Wrote(object, position, values) => {
                    self.objects.replace_cell(object, position, values);
                }
                Step::Assigned(variable, value) => {
                    if let Some(place) = self.variables.values.get_mut(variable.0) {
                        *place = value;
                    }
                }
            }
        }
    }

    /// Goes on with the undoable work that was under way in `abandoned`, which is being rolled back to this fork.
    pub(crate) fn take_undo_log(&mut self, abandoned: &mut Self) {
        self.undo = std::mem::take(&mut abandoned.undo);
        macro_rules! take_over {
            ($($part:ident),*) => {{ $(self.$part.take_over(&mut abandoned.$part);)* }};
        }
        each_part!(take_over);
    }
}
