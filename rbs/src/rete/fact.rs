//! Facts arriving, changing and leaving.

use std::collections::HashSet;

use o3_kernel::plumbing::Read;
use o3_kernel::store::HASHER;
use o3_kernel::{Contents, LanguageId, ObjectId, Result, WorldId};
use o3_worlds::Worlds;

use super::Rete;
use super::memory::Memory;
use super::view::View;
use crate::agenda::backlog::Pending;
use crate::compile::key::short_hash;
use crate::compile::kinds::Kinds;
use crate::event::Event;
use crate::items::{Fact, FactId, Standing};
use crate::support::watch::Watcher;

/// Views that look at one another's kinds may never settle. They are worked out no more often than this.
const VIEW_ROUNDS: usize = 16;

/// What has been read by whoever has looked at the facts of `kind`.
fn instances(kind: LanguageId) -> [Read; 2] {
    [Read::Instances(Some(kind)), Read::Instances(None)]
}

impl Rete<'_> {
    /// Takes in whatever has happened to an object. It is a fact now if it has a `standing`.
    pub(crate) fn notice(&mut self, object: ObjectId, standing: Option<Standing>) {
        self.noticing(object, |rete| {
            match (rete.memory.working.fact_of(object), standing) {
                (None, None) => Ok(()),
                (Some(fact), None) => {
                    rete.dismiss(fact);
                    Ok(())
                }
                (fact, Some(standing)) => {
                    if fact.is_none() {
                        rete.make_room_for(object);
                    }
                    let view = rete.view(object)?;
                    rete.take_in(fact, object, view, standing)
                }
            }
        });
    }

    /// Like [`notice`](Self::notice), for a plain fact whose contents are at hand.
    pub(crate) fn notice_plain(
        &mut self,
        object: ObjectId,
        contents: Contents,
        hash: u64,
        standing: Standing,
    ) {
        self.noticing(object, |rete| {
            let fact = rete.memory.working.fact_of(object);
            if fact.is_none() {
                rete.make_room_for(object);
            }
            rete.take_in(
                fact,
                object,
                View {
                    contents,
                    hash,
                    reads: None,
                },
                standing,
            )
        });
    }

    /// Dismisses the fact of a deleted object whose index `object` has taken.
    #[inline]
    fn make_room_for(&mut self, object: ObjectId) {
        if let Some(dead) = self.memory.working.fact_in_place_of(object) {
            self.dismiss(dead);
        }
    }

    #[inline(always)]
    fn take_in(
        &mut self,
        fact: Option<FactId>,
        object: ObjectId,
        view: View,
        standing: Standing,
    ) -> Result<()> {
        match fact {
            Some(fact) => self.refresh(fact, view, standing),
            None => self.admit(object, view, standing),
        }
    }

    /// Does `work` on account of an object, and wakes those who have read that.
    #[inline]
    fn noticing(&mut self, object: ObjectId, work: impl FnOnce(&mut Self) -> Result<()>) {
        let kind_of =
            |memory: &Memory| Some(memory.working.facts[memory.working.fact_of(object)?].kind());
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
                self.expand();
                match watcher {
                    Watcher::Test(token) => self.retest(token),
                    Watcher::Fact(fact) if self.memory.working.facts.get(fact).is_some() => {
                        self.refit(fact)
                    }
                    Watcher::Fact(_) => {}
                    Watcher::View(fact) => {
                        reads.extend(self.review(fact).into_iter().flat_map(instances))
                    }
                }
            }
            self.settle_change();
            if reads.is_empty() {
                break;
            }
        }
    }

    /// Works out a fact's view again, and answers its kind if that has changed it.
    fn review(&mut self, id: FactId) -> Option<LanguageId> {
        let is_matched = |fact: &&Fact| !fact.is_withdrawn && self.env.exists(fact.object());
        let fact = self.memory.working.facts.get(id).filter(is_matched)?;
        let (object, standing, stamp) = (fact.object(), fact.standing(), fact.stamp);
        (self
            .view(object)
            .and_then(|view| self.refresh(id, view, standing)))
        .unwrap_or_else(|error| self.memory.note_fault(error));
        let fact = &self.memory.working.facts[id];
        (fact.stamp != stamp).then(|| fact.kind())
    }

    #[inline(always)]
    fn admit(
        &mut self,
        object: ObjectId,
        View {
            contents,
            hash,
            reads,
        }: View,
        standing: Standing,
    ) -> Result<()> {
        let (memory, is_whole) = (
            &mut **self.memory,
            Kinds::is_whole(self.env, contents.language()),
        );
        let new = Fact {
            number: is_whole.then(|| memory.working.numbering.next(object)),
            is_plain: reads.is_none(),
            is_made: standing != Standing::Given,
            is_concluded: standing == Standing::Concluded,
            ..Fact::new(object, contents, hash, memory.tick())
        };
        let fact = memory.working.add_newest(new);
        let attributed = self.attribute(fact, true);
        if standing == Standing::Concluded {
            self.memory.claim_expected(object);
            if !self.memory.working.facts[fact].is_founded() {
                self.memory.support.doubtful.push(fact);
            }
        }
        self.memory.tell(|_| Event::Admitted(object));
        self.refit(fact);
        if reads.is_some() && self.memory.working.fact_of(object).is_some() {
            self.watch_view(fact, reads);
        }
        attributed
    }

    #[inline(never)]
    fn refresh(
        &mut self,
        id: FactId,
        View {
            contents,
            hash,
            reads,
        }: View,
        standing: Standing,
    ) -> Result<()> {
        self.memory.working.facts[id].is_plain = reads.is_none();
        if reads.is_some() || self.memory.watches.len() > 0 {
            self.watch_view(id, reads);
        }
        if !self.memory.actions.firings.is_empty()
            && contents != self.memory.working.facts[id].contents
        {
            self.forget_belief_in(id);
        }
        let memory = &mut *self.memory;
        let stamp = memory.tick();
        let is_same = short_hash(hash) == memory.working.facts[id].hash
            && contents == memory.working.facts[id].contents;
        let Fact {
            is_concluded: was_concluded,
            stamp: old_stamp,
            ..
        } = memory.working.facts[id];
        memory
            .working
            .refile(id, contents, hash, if is_same { old_stamp } else { stamp });
        if !is_same || was_concluded && standing != Standing::Concluded {
            self.attribute(id, false)
                .unwrap_or_else(|error| self.memory.note_fault(error));
        }
        let memory = &mut *self.memory;
        let fact = &mut memory.working.facts[id];

        fact.is_made = standing != Standing::Given;
        fact.is_concluded = standing == Standing::Concluded;
        match (was_concluded, standing == Standing::Concluded) {
            (true, false) => memory.drop_supports_of(id),
            (false, true) => memory.support.doubt(&mut memory.working.facts, id),
            _ => {}
        }
        let Fact {
            number,
            is_withdrawn,
            ..
        } = memory.working.facts[id];
        memory.claim_expected(memory.working.facts[id].object());
        match (number, is_withdrawn) {
            (Some(_), false) if is_same => return Ok(()),
            (Some(_), false) => self.withdraw_entries(id),
            (_, true) => memory.working.facts[id].stamp = stamp,
            (None, false) => {}
        }
        self.refit(id);
        Ok(())
    }

    /// Lets the ATMS forget what a fact has been, so that a model which runs for months does not grow there.
    #[inline(never)]
    fn forget_belief_in(&mut self, id: FactId) {
        if self.env.current_world() == WorldId::ROOT {
            self.env
                .atms()
                .forget_if_certain(self.memory.working.facts[id].contents.clone());
        }
    }

    /// Takes all entries of a fact away, at once or behind what waits.
    #[inline]
    pub(crate) fn withdraw_entries(&mut self, id: FactId) {
        let now = self.memory.clock;
        if self.memory.backlog.steps.is_empty()
            || !self.wait_to_leave(self.entries_to_be(id), Pending::Withdraw(id, now))
        {
            self.remove_entries(id, now);
        }
    }

    /// Removes the entries that a fact had by a moment.
    pub(super) fn remove_entries(&mut self, id: FactId, moment: u64) {
        self.memory.dying = Some(id);
        let mut next = self.memory.working.facts[id].entries.first;
        while let Some(entry) = next {
            let held = &self.memory.alpha.entries[entry];
            next = held.of_fact.next;
            if held.stamp <= moment {
                self.remove_entry(entry);
            }
        }
        self.memory.dying = None;
    }

    pub(crate) fn dismiss(&mut self, id: FactId) {
        if !self.memory.actions.firings.is_empty() {
            self.forget_belief_in(id);
        }
        self.memory.drop_supports_of(id);
        self.withdraw_entries(id);
        self.memory.watches.forget(Watcher::Fact(id));
        self.memory.watches.forget(Watcher::View(id));
        let kind = self.memory.working.facts[id].kind();
        self.memory.working.forget(id);
        self.free_fact(id);
        self.settle_change();
        if self.memory.watches.len() > 0 {
            self.wake(instances(kind).into_iter());
        }
    }
}
