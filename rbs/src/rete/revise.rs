//! Matching a fact anew because an eager language says so, and starting all over.

use o3_kernel::{ObjectId, Symbol};

use super::Rete;
use super::memory::Memory;
use crate::agenda::actions::{Actions, Frame};
use crate::alpha::deferred::Deferred;
use crate::alpha::memory::AlphaMemory;
use crate::compile::network::Kind;
use crate::event::Event;
use crate::items::Partial;

impl Memory {
    pub(crate) fn has_deferred(&self) -> bool {
        !self.deferred.queue.is_empty()
    }

    pub(crate) fn defer(&mut self, object: ObjectId, slot: Option<&Symbol>) {
        let Deferred { queue, written } = &mut self.deferred;
        let slots = written.get_or_insert_with(object, || {
            queue.push_back(object);
            slot.map(|_| Vec::new())
        });
        if let Some((slots, slot)) = slots
            .as_mut()
            .zip(slot)
            .filter(|(slots, slot)| !slots.contains(slot))
        {
            slots.push(slot.clone());
        }
    }

    /// Gives a conclusion its support before it is matched, since matching it may take that support away.
    #[inline]
    pub(crate) fn claim_expected(&mut self, object: ObjectId) {
        if let Some((frame, _)) = self
            .actions
            .expected
            .take_if(|(_, expected)| *expected == object)
            && self
                .actions
                .frames
                .get(frame)
                .is_some_and(|frame| frame.is_eager)
        {
            self.claim(frame, object);
        }
    }
}

impl Rete<'_> {
    /// Matches what has been deferred: new objects whole, and others against the patterns that name a slot
    /// which was written.
    pub(crate) fn release(&mut self) {
        let network = self.network;
        while let Some(object) = self.memory.deferred.queue.pop_front() {
            let written = self.memory.deferred.written.remove(&object).flatten();
            let Some(fact) = self.memory.working.fact_of(object) else {
                continue;
            };
            self.memory.working.facts[fact].stamp = self.memory.tick();
            let Some(slots) = written else {
                self.refit(fact);
                continue;
            };
            let entries = &self.memory.alpha.entries;
            let is_touched = |alpha| network.alphas[alpha].key.shape.mentions(&slots);
            let mut stale = self.entries_to_be(fact);
            stale.retain(|entry| entries[*entry].alpha().is_some_and(is_touched));
            stale.into_iter().for_each(|entry| self.leave(entry));
            // Batched rules see the change as they see any other.
            let is_concerned =
                |alpha| is_touched(alpha) || network.alphas[alpha].key.takes.is_some();
            self.refit_where(fact, is_concerned);
        }
    }

    /// Takes a fact out of all matches, and away from its supports, until it is next looked at.
    pub(crate) fn withdraw_fact(&mut self, object: ObjectId) {
        if let Some(fact) = self.memory.working.fact_of(object) {
            self.memory.drop_supports_of(fact);
            self.memory.working.facts[fact].is_withdrawn = true;
            self.withdraw_entries(fact);
        }
    }

    /// Matches a fact that has been withdrawn, unless a change to it has seen to that.
    pub(crate) fn restore_fact(&mut self, object: ObjectId) {
        if let Some(fact) = self
            .memory
            .working
            .fact_of(object)
            .filter(|&fact| self.memory.working.facts[fact].is_withdrawn)
        {
            self.refit(fact);
        }
    }

    /// Forgets all facts and matches. Rules that hold without any fact go on the agenda in CLIPS's order:
    /// those that start with a test and then those that start with a negation, each newest first.
    pub(crate) fn restart(&mut self, base: &Symbol) {
        self.memory.unshow_all();
        for token in self
            .memory
            .agenda
            .take_all(&self.memory.beta.tokens)
            .into_iter()
            .rev()
        {
            self.memory
                .tell(|memory| Event::Deactivated(memory.activation(self.network, token)));
        }
        self.memory.clear_focus();
        let old = std::mem::take(&mut **self.memory);
        let lapsed = |frame| Frame {
            support: None,
            has_concluded: false,
            ..frame
        };
        **self.memory = Memory {
            owner: old.owner,
            faults: old.faults,
            alpha: AlphaMemory {
                indexes: old.alpha.indexes,
                ..AlphaMemory::default()
            },
            agenda: old.agenda,
            doomed: old.doomed,
            events: old.events,
            clock: old.clock,
            actions: Actions {
                frames: old.actions.frames.into_iter().map(lapsed).collect(),
                ..Actions::default()
            },
            ..Memory::default()
        };
        self.memory.push_focus(base);
        let mut roots: Vec<_> = self
            .network
            .nodes
            .iter()
            .filter(|(_, node)| node.parent.is_none())
            .collect();
        roots.sort_by_key(|(_, node)| {
            let turn = match &node.kind {
                Kind::Not(_, _, negation, _) if !negation.is_eager => 1,
                Kind::Not(_, _, negation, _) if !negation.is_exists => 2,
                Kind::Join(..) | Kind::Not(..) => 0,
                _ => 1,
            };
            (turn, std::cmp::Reverse(node.born))
        });
        for (root, _) in roots {
            self.left_activate_from(
                root,
                Partial {
                    parent: None,
                    entry: None,
                },
            );
        }
        self.settle_negations();
    }
}
