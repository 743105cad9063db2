//! Finding out what a computation has read, so that it can be done again when that changes.

use smallvec::SmallVec;

use crate::dependencies::Input;
use crate::{Env, LanguageId, ObjectId, Symbol};

/// One stretch of a matcher's reads, or all that lies outside any. See [`Env::session`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Session(u64);

impl Session {
    pub(crate) const NONE: Self = Self(0);
}

/// Something that a computation depends on.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
#[doc(hidden)]
pub enum Read {
    /// The slots of an object.
    Object(ObjectId),
    /// Which object has this name, if any does.
    Name(Symbol),
    /// Which objects of one language object there are, or of any.
    Instances(Option<LanguageId>),
}

/// What a computation has read.
#[derive(Clone, Default)]
#[doc(hidden)]
pub struct Reads(SmallVec<[Read; 2]>);

impl Reads {
    /// Each thing once.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = &Read> {
        self.0.iter()
    }

    /// Whether nothing was read.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds what `other` has.
    pub fn extend(&mut self, other: Self) {
        for read in other.0 {
            if !self.0.iter().rev().take(8).any(|held| *held == read) {
                self.0.push(read);
            }
        }
    }

    #[inline]
    fn add(&mut self, read: Read) {
        if self.0.last() != Some(&read) {
            self.0.push(read);
        }
    }
}

impl Env {
    /// Runs `work`, and tells which objects it has queried, inherited from or looked for by name.
    #[inline]
    #[doc(hidden)]
    pub fn tracking<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, Reads) {
        let outer = self.reads.replace(Reads::default());
        self.last_session.0 += 1;
        let session = std::mem::replace(&mut self.session, self.last_session);
        let mut reads = Reads::default();
        let result = self.finally(work, |env| {
            env.session = session;
            reads = std::mem::replace(&mut env.reads, outer).unwrap_or_default();
        });
        if reads.0.len() > 1 {
            reads.0.sort_unstable();
            reads.0.dedup();
        }
        if let Some(outer) = &mut self.reads {
            outer.0.extend(reads.iter().cloned());
        }
        (result, reads)
    }

    /// What the computation being [tracked](Self::tracking) has read so far.
    #[doc(hidden)]
    #[inline]
    pub fn reads_so_far(&self) -> Option<&Reads> {
        self.reads.as_ref()
    }

    /// Runs `work` without telling anyone what it reads.
    #[inline]
    #[doc(hidden)]
    pub fn untracked<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        if self.reads.is_none() {
            return work(self);
        }
        let outer = (
            self.reads.take(),
            std::mem::replace(&mut self.session, Session::NONE),
        );
        self.finally(work, |env| (env.reads, env.session) = outer)
    }

    /// Notes a use of an object, and of one of its slots if it is that.
    #[inline(always)]
    pub(crate) fn note_read(&mut self, object: ObjectId, slot: Option<&Symbol>) {
        if self.reads.is_some() {
            self.note_tracked_read(object, slot);
        }
    }

    #[inline(never)]
    fn note_tracked_read(&mut self, object: ObjectId, slot: Option<&Symbol>) {
        if let Some(slot) = slot {
            self.note_input(|| Input::Slot(object, slot.clone()));
        }
        let mut next = Some(object);
        while let (Some(holder), Some(reads)) = (next, &mut self.reads) {
            reads.add(Read::Object(holder));
            next = self.prototype(holder);
        }
    }

    /// Notes something that the computation being [tracked](Self::tracking) depends on.
    #[doc(hidden)]
    pub fn note(&mut self, read: Read) {
        match &read {
            Read::Name(name) => self.note_input(|| Input::Name(name.clone())),
            _ => self.note_opaque(),
        }
        if let Some(reads) = &mut self.reads {
            reads.add(read);
        }
    }
}
