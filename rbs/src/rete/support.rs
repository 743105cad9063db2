//! Logical support, kept well-founded.
//!
//! Each conclusion has a *footing*: one support whose premises had theirs before it did. Losing any
//! other support costs nothing. When the footing goes, so does that of all that stand on it; then
//! each that can finds a new one, and the rest only support one another, and go.

use std::collections::HashSet;
use std::sync::Arc;

use o3_kernel::{Env, NewObject, ObjectId, Result};

use super::link::Link;
use super::memory::{Fact, FactId, Footing, Memory, Support, SupportId, TokenId};
use super::{Found, Rete, Standing};
use crate::eager::Event;

impl Memory {
    /// Lets `object` rest on the firing in `frame`, if it is a conclusion.
    pub(crate) fn claim(&mut self, frame: usize, object: ObjectId) {
        let Some(frame) = self.frames.get_mut(frame) else {
            return;
        };
        frame.has_concluded = true;
        let is_eager = frame.is_eager;
        if let Some((token, rule)) = frame.support.zip(frame.maker.rule()) {
            self.support(rule, token, object);
            if let Some(fact) = self.fact_of(object).filter(|_| is_eager) {
                self.facts[fact].footing = Footing::Any;
            }
        }
    }

    pub(super) fn support(&mut self, rule: ObjectId, token: TokenId, object: ObjectId) {
        let Some(fact) = self.fact_of(object) else {
            return;
        };
        let Fact {
            is_concluded,
            supports,
            footing,
            ..
        } = &self.facts[fact];
        let is_repeat = supports
            .last
            .is_some_and(|last| self.supports[last].token == token);
        if !is_concluded || is_repeat {
            return;
        }
        let is_new = *footing == Footing::New;
        let born = self.tick();
        let support = self.add_support(rule, token, fact, born);
        if is_new {
            self.facts[fact].footing = Footing::On(support);
        }
    }

    #[inline]
    pub(super) fn add_support(
        &mut self,
        rule: ObjectId,
        token: TokenId,
        fact: FactId,
        born: u64,
    ) -> SupportId {
        let support = self.supports.insert(Support {
            born,
            token,
            fact,
            rule,
            from_token: Link::default(),
            for_fact: Link::default(),
        });
        let is_newer = |other: &Support| other.born > born;
        self.tokens[token]
            .supports
            .insert_from_back(&mut self.supports, support, is_newer);
        self.facts[fact]
            .supports
            .insert_from_back(&mut self.supports, support, is_newer);
        support
    }

    /// Takes away the support that a token gives, because the token is going.
    #[inline]
    pub(super) fn withdraw_supports(&mut self, token: TokenId) {
        let first_doubt = self.doubtful.len();
        while let Some(support) = self.tokens[token].supports.last {
            let fact = self.remove_support(support);
            match self.facts[fact].footing {
                Footing::On(footing) if footing == support => self.doubt(fact),
                Footing::Any if self.facts[fact].supports.is_empty() => self.unsupported.push(fact),
                _ => {}
            }
        }
        self.doubtful[first_doubt..].reverse();
    }

    pub(super) fn drop_supports_of(&mut self, fact: FactId) {
        while let Some(support) = self.facts[fact].supports.first {
            self.remove_support(support);
        }
    }

    pub(super) fn doubt(&mut self, fact: FactId) {
        self.facts[fact].footing = Footing::Lost;
        self.doubtful.push(fact);
    }

    pub(super) fn remove_support(&mut self, id: SupportId) -> FactId {
        let Support { token, fact, .. } = self.supports[id];
        self.tokens[token].supports.remove(&mut self.supports, id);
        self.facts[fact].supports.remove(&mut self.supports, id);
        self.supports.remove(id);
        fact
    }

    #[inline]
    pub(super) fn has_supports(&self) -> bool {
        self.supports.len() != 0
    }
}

impl Fact {
    pub(super) fn is_founded(&self) -> bool {
        !self.is_concluded || matches!(self.footing, Footing::On(_) | Footing::Any)
    }
}

impl Rete<'_> {
    /// The supports that have `fact` among their premises, or in a witness for a seeker that it may `pass`.
    fn resting_on(&self, fact: FactId, pass: impl FnMut(TokenId) -> bool) -> Vec<SupportId> {
        let memory = &self.memory;
        let (mut tokens, mut seekers) = (Vec::new(), Vec::new());
        for entry in memory.facts[fact].entries.iter(&memory.entries) {
            tokens.extend(memory.entries[entry].tokens.iter(&memory.tokens));
            seekers.extend(self.seekers_of(entry));
        }
        let is_premise =
            |(_, found): &(u32, &Arc<Found>)| found.facts.contains(&memory.facts[fact].object);
        let listed = memory.listed.iter().filter(is_premise);
        tokens.extend(listed.map(|(index, _)| TokenId::at(index)));
        self.supports_below(tokens, seekers, pass)
    }

    /// The supports that come of `tokens`, and of the `exists` of `seekers`. A seeker may `pass` only once.
    fn supports_below(
        &self,
        mut tokens: Vec<TokenId>,
        mut seekers: Vec<TokenId>,
        mut pass: impl FnMut(TokenId) -> bool,
    ) -> Vec<SupportId> {
        let (memory, mut supports) = (&self.memory, Vec::new());
        loop {
            let passed = seekers.drain(..).filter(|&seeker| pass(seeker));
            tokens.extend(passed.filter_map(|seeker| memory.tokens[seeker].parent));
            let Some(token) = tokens.pop() else {
                return supports;
            };
            supports.extend(memory.tokens[token].supports.iter(&memory.supports));
            let children = memory.tokens[token].children.iter(&memory.tokens);
            tokens.extend(children.filter(|&child| !self.is_seeker(child)));
            seekers.extend(self.seeker_above(token));
        }
    }

    /// Takes away each of `supports` that is a footing, and answers what stood on them.
    fn undermine(&mut self, supports: Vec<SupportId>) -> Vec<FactId> {
        let memory = &mut *self.memory;
        let fall = |support| {
            let fact = memory.supports[support].fact;
            (memory.facts[fact].footing == Footing::On(support)).then(|| {
                memory.facts[fact].footing = Footing::Lost;
                fact
            })
        };
        supports.into_iter().filter_map(fall).collect()
    }

    /// A footing does not say which witness it took, so losing any one puts it in doubt, unless a witness
    /// that needs no support is at hand.
    #[cold]
    fn doubt_shaken(&mut self) {
        let (mut shaken, mut seen) = (std::mem::take(&mut self.memory.shaken), HashSet::new());
        shaken.retain(|&seeker| {
            self.is_seeker(seeker) && !self.has_witness(seeker, 1, |fact| !fact.is_concluded)
        });
        let supports = self.supports_below(Vec::new(), shaken, |seeker| seen.insert(seeker));
        let fallen = self.undermine(supports);
        self.memory.doubtful.extend(fallen);
    }

    /// Of `doubtful` and what stands on them, those that find no new footing.
    fn unfounded(&mut self, mut doubtful: Vec<FactId>) -> Vec<FactId> {
        let (mut visited, mut seen) = (0, HashSet::new());
        while let Some(&fact) = doubtful.get(visited) {
            let supports = self.resting_on(fact, |seeker| seen.insert(seeker));
            doubtful.extend(self.undermine(supports));
            visited += 1;
        }
        seen.clear();
        let supports = doubtful
            .iter()
            .map(|&fact| self.memory.facts[fact].supports);
        let mut candidates =
            Vec::from_iter(supports.flat_map(|all| all.iter(&self.memory.supports)));
        while let Some(support) = candidates.pop() {
            let Support { token, fact, .. } = self.memory.supports[support];
            if !self.memory.facts[fact].is_founded() && self.is_founded(token) {
                self.memory.facts[fact].footing = Footing::On(support);
                candidates.extend(self.resting_on(fact, |seeker| {
                    !seen.contains(&seeker)
                        && self.has_witness(seeker, usize::MAX, Fact::is_founded)
                        && seen.insert(seeker)
                }));
            }
        }
        doubtful.retain(|&fact| !self.memory.facts[fact].is_founded());
        doubtful
    }

    /// Dooms conclusions that have no well-founded support. Those with no support at all go first, as
    /// their going often settles the rest without a search.
    #[inline]
    pub(crate) fn review_support(&mut self) {
        while self.memory.doomed.is_empty() && self.has_doubts() {
            if let Some(fact) = self.memory.unsupported.pop() {
                self.doom_unsupported(fact);
                continue;
            }
            if !self.memory.shaken.is_empty() {
                self.doubt_shaken();
            }
            let memory = &mut *self.memory;
            let mut doubtful = std::mem::take(&mut memory.doubtful);
            doubtful.retain(|&fact| {
                memory
                    .facts
                    .get(fact)
                    .is_some_and(|fact| !fact.is_founded())
            });
            let (mut lost, supported): (Vec<_>, Vec<_>) =
                (doubtful.into_iter()).partition(|&fact| memory.facts[fact].supports.is_empty());
            match lost.is_empty() {
                true => lost = self.unfounded(supported),
                false => memory.doubtful = supported,
            }
            for id in lost {
                match self.memory.facts.get(id) {
                    Some(fact) if fact.is_ghost => self.dismiss(id),
                    Some(fact) => self.memory.doomed.push(fact.object),
                    None => {}
                }
            }
        }
    }

    /// These go one at a time, so that each is followed by what rested on it.
    fn doom_unsupported(&mut self, id: FactId) {
        let is_unsupported =
            |fact: &&Fact| fact.footing == Footing::Any && fact.supports.is_empty();
        match self.memory.facts.get(id).filter(is_unsupported) {
            Some(fact) if fact.is_ghost => self.dismiss(id),
            Some(&Fact { object, .. }) => {
                self.memory.tell(|_| Event::Unsupported(object));
                self.memory.doomed.push(object);
            }
            None => {}
        }
    }

    /// Gives the ghosts that still have support a new object of this world, which `enter` makes.
    pub(crate) fn revive_ghosts(
        &mut self,
        enter: impl Fn(&mut Env, NewObject) -> Result<ObjectId>,
    ) {
        for id in std::mem::take(&mut self.memory.ghosts) {
            let ghost = self.memory.facts.get(id).filter(|fact| fact.is_ghost);
            if let Some(new) = ghost.map(|ghost| NewObject::from(&ghost.contents)) {
                let object = enter(self.env, new);
                if let Err(error) =
                    object.and_then(|object| self.move_to(id, object, Standing::Concluded))
                {
                    self.memory.note_fault(error);
                    self.dismiss(id);
                }
            }
        }
    }

    pub(crate) fn is_waiting_for_deletions(&self) -> bool {
        !self.memory.doomed.is_empty()
    }

    pub(crate) fn has_ghosts(&self) -> bool {
        !self.memory.ghosts.is_empty()
    }

    pub(crate) fn has_doubts(&self) -> bool {
        let memory = &self.memory;
        !(memory.doubtful.is_empty() && memory.shaken.is_empty() && memory.unsupported.is_empty())
    }
}
