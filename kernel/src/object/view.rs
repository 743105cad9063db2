//! The view of an object: what its language object answers, whatever is stored beneath.
//!
//! Facts are compared, listed, explained and exported by their views. A view goes through `ApplyOp`, the
//! flavour and the when demons, since those decide the answer. Before and after demons only watch, and are
//! not woken by it.

use std::collections::HashSet;

use super::{Contents, NewObject};
use crate::dispatch::Muted;
use crate::slots::SlotList;
use crate::store::HASHER;
use crate::{
    Answer, Call, Env, Inherit, LanguageId, ObjectId, Operation, Options, Request, Result, Symbol,
    Value, Values, setting,
};

/// The slot that an object inherits through unless its options say otherwise.
const ISA: &str = "ISA";

impl Env {
    /// An object as rules see it: each of its slots with the values that a query answers, computed and
    /// inherited ones included. Before and after demons do not wake. A slot whose query fails shows
    /// what is stored for it.
    ///
    /// ```
    /// # use o3_kernel::*;
    /// let mut env = Env::new();
    /// let model = env.assert_object(NewObject::new().slot("volts", 5))?;
    /// let lamp = NewObject::new().slot("ISA", model).slot_values("volts", Values::new());
    /// let lamp = env.assert_object(lamp)?;
    /// assert_eq!(env.view(lamp)?.get::<i64>("volts")?, 5);
    /// assert_eq!(env.contents(lamp)?.values("volts"), Some(&Values::new()));
    /// # Ok::<(), Error>(())
    /// ```
    #[inline]
    pub fn view(&mut self, object: ObjectId) -> Result<Contents> {
        match self.is_seen_as_stored(object) {
            true => self.contents(object),
            false => self.queried(object, Options::none()),
        }
    }

    /// Like [`view`](Self::view), without what is inherited.
    #[doc(hidden)]
    pub fn own_view(&mut self, object: ObjectId) -> Result<Contents> {
        match self.is_seen_as_stored(object) {
            true => self.contents(object),
            false => self.queried(object, &Options::new().inherit(Inherit::Nothing)),
        }
    }

    /// One slot of an [own view](Self::own_view).
    #[doc(hidden)]
    pub fn view_slot(&mut self, object: ObjectId, slot: &Symbol) -> Result<Answer> {
        let query = Call::new(object, Request::SlotQuery(slot));
        if !self.may_be_customised(query) {
            return self.own_values(object, slot);
        }
        let own = Options::new().inherit(Inherit::Nothing);
        self.muting(Muted::LOOKING, |env| env.apply(query.with_options(&own)))
    }

    fn queried(&mut self, object: ObjectId, options: &Options) -> Result<Contents> {
        let stored = self.contents(object)?;
        let ask = |env: &mut Self, request: Request<'_>| match env
            .apply(Call::new(object, request).with_options(options))
        {
            Err(error) if !error.is_fatal() => Ok(None),
            answer => answer.map(|answer| Some(answer.unwrap_or_default())),
        };
        let look = |env: &mut Self| {
            let names = match ask(env, Request::ObjectQuery)? {
                Some(names) => names.iter().filter_map(|name| name.to().ok()).collect(),
                None => stored.slots.names(),
            };
            let (mut slots, mut listed) = (Vec::new(), HashSet::with_hasher(HASHER));
            for name in names.into_iter().filter(|name| listed.insert(name.clone())) {
                let values = ask(env, Request::SlotQuery(&name))?;
                let values = values.or_else(|| stored.slots.get(&name).cloned());
                slots.push((name, values.unwrap_or_default()));
            }
            Ok(Contents {
                language: stored.language,
                slots: SlotList::of(slots).into(),
            })
        };
        self.guarded(|env| env.muting(Muted::LOOKING, look))
    }

    /// Whether it is plain that an object's view is its [contents](Self::contents), and depends on no
    /// other object.
    #[doc(hidden)]
    #[inline]
    pub fn is_seen_as_stored(&self, object: ObjectId) -> bool {
        let is_customised = self.customs.operations & Operation::READS != 0
            && self.customs_of(object).operations & Operation::READS != 0;
        !is_customised
            && !self.may_steer_inheritance()
            && (self.details(object)).is_none_or(|details| details.prototype.is_none())
            && self.protocol_of(object).is_ok_and(|protocol| {
                !protocol.has_room_for_isa
                    || matches!(self.stored_slot(object, &ISA.into()), Ok(None))
            })
    }

    /// Whether it is plain that a new object with these contents would have them for its view.
    #[doc(hidden)]
    #[inline]
    pub fn is_plain_draft(&self, draft: &Contents) -> bool {
        let is_plain = |protocol: &triomphe::Arc<super::Protocol>| {
            protocol.customs.operations | self.worlds.customs.operations == 0
                && (!protocol.has_room_for_isa || draft.slots.get(&ISA.into()).is_none())
        };
        self.protocol(draft.language).is_ok_and(is_plain) && !self.may_steer_inheritance()
    }

    #[inline]
    fn may_steer_inheritance(&self) -> bool {
        let none = Options::none();
        self.may_be_set(&setting::COMBINE_VALUES, none)
            || self.may_be_set(&setting::INHERIT_THROUGH, none)
            || self.may_be_set(&setting::TO_INHERIT, none)
    }

    /// The [view](Self::view) that `new` would have. Unless its kind is plain, it is made in a
    /// [rehearsal](Self::is_rehearsing) to find out. If it would be refused, the answer is its draft.
    #[doc(hidden)]
    pub fn preview(&self, new: &NewObject) -> Result<Contents> {
        let draft = self.draft(new)?;
        if new.is_bare() && self.is_plain_draft(&draft) {
            return Ok(draft);
        }
        let made = self.rehearse(Muted::WATCHERS, |env| {
            let object = env.assert_object(new.clone().unnamed())?;
            env.view(object)
        });
        made.or_else(|error| {
            if error.is_fatal() {
                Err(error)
            } else {
                Ok(draft)
            }
        })
    }

    /// Whether a before or after demon may wake when an object of `language` is made.
    #[doc(hidden)]
    pub fn is_creation_watched(&self, language: LanguageId) -> bool {
        let has_demons = |protocol: &triomphe::Arc<_>| super::Protocol::has_demons(protocol);
        self.worlds.customs.operations != 0 || self.protocol(language).is_ok_and(has_demons)
    }

    /// Whether this is a copy of the environment in which the kernel tries something out, and which it
    /// then throws away. It does so to see what a flavour would make of a fact that is only asked about,
    /// or of a value that a commit or merge brings in. A hook that acts outside the environment, as by
    /// writing to a file, should not do so then.
    pub fn is_rehearsing(&self) -> bool {
        self.is_rehearsal
    }

    pub(crate) fn rehearse<T>(
        &self,
        muted: Muted,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut copy = self.fork();
        copy.is_rehearsal = true;
        copy.muting(muted, work)
    }

    /// What the flavour `language` would answer for a slot of `object` that stored `values`.
    #[doc(hidden)]
    pub fn decode(
        &self,
        (object, slot): (ObjectId, &Symbol),
        language: LanguageId,
        values: &Values,
    ) -> Result<Values> {
        if language == self.language_of(object)? && self.is_seen_as_stored(object) {
            return Ok(values.clone());
        }
        let seen = self.rehearse(Muted::WATCHERS, |env| {
            env.set_language(object, language)?;
            env.store_slot(object, slot, values.clone())?;
            env.view_slot(object, slot)
        });
        match seen {
            Err(error) if error.is_fatal() => Err(error),
            seen => Ok(seen.ok().flatten().unwrap_or_else(|| values.clone())),
        }
    }
}

impl Contents {
    /// The same contents, with each value that `replace` has another for replaced. `None` if it has none.
    pub(super) fn replacing(
        &self,
        mut replace: impl FnMut(&Value) -> Option<Value>,
    ) -> Option<Self> {
        let mut changes = Vec::new();
        for (name, values) in self.slots() {
            changes.extend(
                values
                    .replacing(&mut replace)
                    .map(|new| (name.clone(), new)),
            );
        }
        (!changes.is_empty()).then(|| self.with(&changes))?
    }
}

impl Values {
    pub(super) fn replacing(&self, replace: impl FnMut(&Value) -> Option<Value>) -> Option<Self> {
        let new: smallvec::SmallVec<[_; 2]> = self.iter().map(replace).collect();
        new.iter().any(Option::is_some).then(|| {
            let pairs = new.iter().zip(self.iter());
            pairs
                .map(|(new, old)| new.as_ref().unwrap_or(old))
                .collect()
        })
    }
}
