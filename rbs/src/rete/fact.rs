//! Facts arriving, changing and leaving.

use std::collections::HashSet;

use o3_kernel::store::HASHER;
use o3_kernel::{Contents, LanguageId, ObjectId, Read, Result};

use super::Rete;
use super::memory::{Fact, FactId, Memory};
use super::watch::Watcher;
use crate::eager::{Event, Kinds};

/// Views that look at one another's kinds may never settle. They are worked out no more often than this.
const VIEW_ROUNDS: usize = 16;

/// How an object came to be a fact.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Standing {
    /// It was put into the fact base as it is. It is a fact of its own even if others are equal to it.
    Given,
    /// It was made, by the user or a rule. Made facts are a set.
    Stated,
    /// It was made by a rule with logical conditions, and lasts as long as it has support.
    Concluded,
}

impl Memory {
    #[inline(always)]
    pub(crate) fn fact_of(&self, object: ObjectId) -> Option<FactId> {
        let fact = *self.fact_of_object.get(object.index())?;
        (self.facts[fact].object == object).then_some(fact)
    }

    /// Whether an object is a fact of a kind that is matched whole.
    #[inline(always)]
    pub(crate) fn is_whole_fact(&self, object: ObjectId) -> bool {
        self.fact_of(object)
            .is_some_and(|fact| self.facts[fact].number.is_some())
    }

    #[inline]
    pub(crate) fn standing_of(&self, object: ObjectId) -> Option<Standing> {
        Some(self.facts[self.fact_of(object)?].standing())
    }

    /// The standing of what an eager action makes now, unless it can make nothing.
    #[inline]
    pub(crate) fn standing_for(&self, action: Option<(usize, bool)>) -> Option<Standing> {
        let Some((frame, true)) = action else {
            return Some(Standing::Stated);
        };
        match self.frames.get(frame)? {
            frame if frame.has_support() => Some(Standing::Concluded),
            frame => (!frame.is_barren).then_some(Standing::Stated),
        }
    }

    /// A fact that had these contents when it was last looked at, and its standing.
    #[inline]
    pub(crate) fn twin(
        &self,
        contents: &Contents,
        hash: u64,
        other_than: Option<ObjectId>,
    ) -> Option<(ObjectId, Standing)> {
        let mut next = self.alike(contents.language(), hash).first;
        loop {
            let fact = &self.facts[next?];
            if Some(fact.object) != other_than && fact.contents == *contents {
                return Some((fact.object, fact.standing()));
            }
            next = fact.alike.next;
        }
    }

    /// The view that a fact had when it was last matched.
    pub(crate) fn contents_of(&self, object: ObjectId) -> Option<&Contents> {
        Some(&self.facts[self.fact_of(object)?].contents)
    }

    /// The objects of the facts that two memories may not have alike.
    pub(crate) fn objects_apart(&self, other: &Self) -> Vec<ObjectId> {
        let ids = self.facts.apart(&other.facts).into_iter();
        let facts = ids.flat_map(|id| [self.facts.get(id), other.facts.get(id)]);
        facts.flatten().map(|fact| fact.object).collect()
    }

    /// Makes a fact's object lead to it.
    #[inline]
    pub(super) fn attach(&mut self, id: FactId) {
        *self.fact_of_object.entry(self.facts[id].object.index()) = Some(id);
    }

    /// Cuts the link from a fact's object to the fact, unless another object has taken its place.
    #[inline]
    pub(super) fn detach(&mut self, id: FactId) {
        let index = self.facts[id].object.index();
        if self.fact_of_object.get(index) == Some(&id) {
            self.fact_of_object.remove(index);
        }
    }
}

impl Fact {
    #[inline]
    fn standing(&self) -> Standing {
        match (self.is_concluded, self.is_made) {
            (true, _) => Standing::Concluded,
            (false, true) => Standing::Stated,
            (false, false) => Standing::Given,
        }
    }
}

/// What has been read by whoever has looked at the facts of `kind`.
fn instances(kind: LanguageId) -> [Read; 2] {
    [Read::Instances(Some(kind)), Read::Instances(None)]
}

impl Rete<'_> {
    /// Takes in whatever has happened to an object. It is a fact now if it has a `standing`.
    pub(crate) fn notice(&mut self, object: ObjectId, standing: Option<Standing>) {
        self.noticing(object, |rete| {
            match (rete.memory.fact_of(object), standing) {
                (None, None) => Ok(()),
                (None, Some(standing)) => rete.admit(object, standing),
                (Some(fact), Some(standing)) => rete.refresh(fact, standing),
                (Some(fact), None) => {
                    rete.dismiss(fact);
                    Ok(())
                }
            }
        });
    }

    /// Takes in an object that this world has just made, and that is equal to no fact.
    #[inline]
    pub(crate) fn welcome(
        &mut self,
        object: ObjectId,
        contents: Contents,
        hash: u64,
        standing: Standing,
        is_whole: bool,
    ) {
        self.noticing(object, |rete| {
            let fact = Fact::new(object, contents, hash, 0);
            rete.admit_as(
                Fact {
                    is_plain: true,
                    ..fact
                },
                standing,
                is_whole,
            )
        });
    }

    /// Takes in the contents that a stated fact has just been given.
    #[inline]
    pub(crate) fn renew(&mut self, object: ObjectId, contents: Contents, hash: u64) {
        self.noticing(object, |rete| {
            rete.memory.fact_of(object).map_or(Ok(()), |fact| {
                rete.refresh_as(fact, contents, hash, Standing::Stated)
            })
        });
    }

    /// Does `work` on account of an object, and wakes those who have read that.
    #[inline(always)]
    fn noticing(&mut self, object: ObjectId, work: impl FnOnce(&mut Self) -> Result<()>) {
        let kind_of =
            |memory: &Memory| memory.fact_of(object).map(|fact| memory.facts[fact].kind());
        let old_kind = (self.memory.watches.len() > 0)
            .then(|| kind_of(self.memory))
            .flatten();
        work(self).unwrap_or_else(|error| self.memory.note_fault(error));
        if self.memory.watches.len() > 0 {
            let kinds = [old_kind, kind_of(self.memory)].into_iter().flatten();
            let name = self.env.object_name(object).cloned().map(Read::Name);
            self.wake(
                name.into_iter()
                    .chain([Read::Object(object)])
                    .chain(kinds.flat_map(instances)),
            );
        }
    }

    #[inline(never)]
    fn wake(&mut self, reads: impl Iterator<Item = Read>) {
        let mut reads = Vec::from_iter(reads);
        for _ in 0..VIEW_ROUNDS {
            let mut seen = HashSet::with_hasher(HASHER);
            let watchers = reads
                .drain(..)
                .flat_map(|read| self.memory.watches.of(&read));
            let watchers: Vec<_> = watchers.filter(|&watcher| seen.insert(watcher)).collect();
            for watcher in watchers {
                match watcher {
                    Watcher::Test(token) => self.retest(token),
                    Watcher::Fact(fact) if self.memory.facts.get(fact).is_some() => {
                        self.refit(fact)
                    }
                    Watcher::Fact(_) => {}
                    Watcher::View(fact) => {
                        reads.extend(self.review(fact).into_iter().flat_map(instances))
                    }
                }
            }
            self.settle_negations();
            if reads.is_empty() {
                break;
            }
        }
    }

    /// Works out a fact's view again, and answers its kind if that has changed it.
    fn review(&mut self, id: FactId) -> Option<LanguageId> {
        let is_matched = |fact: &&Fact| !fact.is_withdrawn && self.env.exists(fact.object);
        let fact = self.memory.facts.get(id).filter(is_matched)?;
        let (standing, stamp) = (fact.standing(), fact.stamp);
        self.refresh(id, standing)
            .unwrap_or_else(|error| self.memory.note_fault(error));
        let fact = &self.memory.facts[id];
        (fact.stamp != stamp).then(|| fact.kind())
    }

    fn admit(&mut self, object: ObjectId, standing: Standing) -> Result<()> {
        if let Some(&dead) = self.memory.fact_of_object.get(object.index()) {
            self.dismiss(dead);
        }
        let (contents, reads) = self.view(object)?;
        let (hash, is_whole) = (
            contents.fingerprint(),
            Kinds::is_whole(self.env, contents.language()),
        );
        let fact = Fact {
            is_plain: reads.is_none(),
            ..Fact::new(object, contents, hash, 0)
        };
        let admitted = self.admit_as(fact, standing, is_whole);
        if reads.is_some()
            && let Some(id) = self.memory.fact_of(object)
        {
            self.watch_view(id, reads);
        }
        admitted
    }

    #[inline(always)]
    fn admit_as(&mut self, new: Fact, standing: Standing, is_whole: bool) -> Result<()> {
        let (object, stamp) = (new.object, self.memory.tick());
        let number = is_whole.then(|| self.memory.numbering.next(object));
        let fact = self.memory.add_fact(Fact {
            number,
            stamp,
            arrival: stamp,
            is_made: standing != Standing::Given,
            is_concluded: standing == Standing::Concluded,
            ..new
        });
        self.memory.attach(fact);
        let attributed = self.attribute(fact, true);
        if standing == Standing::Concluded {
            self.memory.claim_expected(object);
            if !self.memory.facts[fact].is_founded() {
                self.memory.doubtful.push(fact);
            }
        }
        self.memory.tell(|_| Event::Admitted(object));
        self.refit(fact);
        attributed
    }

    fn refresh(&mut self, id: FactId, standing: Standing) -> Result<()> {
        let (contents, reads) = self.view(self.memory.facts[id].object)?;
        self.memory.facts[id].is_plain = reads.is_none();
        self.watch_view(id, reads);
        let hash = contents.fingerprint();
        self.refresh_as(id, contents, hash, standing)
    }

    fn refresh_as(
        &mut self,
        id: FactId,
        contents: Contents,
        hash: u64,
        standing: Standing,
    ) -> Result<()> {
        let memory = &mut *self.memory;
        let stamp = memory.tick();
        let is_same = hash as u32 == memory.facts[id].hash && contents == memory.facts[id].contents;
        let Fact {
            is_concluded: was_concluded,
            stamp: old_stamp,
            ..
        } = memory.facts[id];
        memory.refile(id, contents, hash, if is_same { old_stamp } else { stamp });
        if !is_same || was_concluded && standing != Standing::Concluded {
            self.attribute(id, false)
                .unwrap_or_else(|error| self.memory.note_fault(error));
        }
        let memory = &mut *self.memory;
        let fact = &mut memory.facts[id];

        fact.is_made = standing != Standing::Given;
        fact.is_concluded = standing == Standing::Concluded;
        match (was_concluded, standing == Standing::Concluded) {
            (true, false) => memory.drop_supports_of(id),
            (false, true) => memory.doubt(id),
            _ => {}
        }
        let Fact {
            object,
            number,
            is_withdrawn,
            ..
        } = memory.facts[id];
        memory.claim_expected(object);
        match (number, is_withdrawn) {
            (Some(_), false) if is_same => return Ok(()),
            (Some(_), false) => self.remove_entries(id),
            (_, true) => memory.facts[id].stamp = stamp,
            (None, false) => {}
        }
        self.refit(id);
        Ok(())
    }

    pub(super) fn remove_entries(&mut self, id: FactId) {
        self.memory.dying = Some(id);
        while let Some(entry) = self.memory.facts[id].entries.first {
            self.remove_entry(entry);
        }
        self.memory.dying = None;
    }

    pub(super) fn dismiss(&mut self, id: FactId) {
        self.memory.drop_supports_of(id);
        self.remove_entries(id);
        self.memory.watches.forget(Watcher::Fact(id));
        self.memory.watches.forget(Watcher::View(id));
        let kind = self.memory.facts[id].kind();
        self.memory.remove_fact(id);
        self.settle_negations();
        if self.memory.watches.len() > 0 {
            self.wake(instances(kind).into_iter());
        }
    }
}
