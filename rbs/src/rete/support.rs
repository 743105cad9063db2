//! Logical support, kept well-founded.
//!
//! Each conclusion has a *footing*: one support whose premises had theirs before it did. Losing any
//! other support costs nothing. When the footing goes, so does that of all that stand on it; then
//! each that can finds a new one, and the rest only support one another, and go.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use o3_kernel::ObjectId;

use super::Rete;
use super::memory::Memory;
use super::witness::Ground;
use crate::event::Event;
use crate::instantiation::Found;
use crate::items::{Fact, FactId, Footing, Hold, Support, SupportId, TokenId};

impl Memory {
    #[inline]
    pub(crate) fn drop_supports_of(&mut self, fact: FactId) {
        (self.support).drop_supports_of(&mut self.working.facts, &mut self.beta.tokens, fact);
    }

    /// Lets `object` rest on the firing in `frame`, if it is a conclusion.
    pub(crate) fn claim(&mut self, frame: usize, object: ObjectId) {
        let Some(frame) = self.actions.frames.get_mut(frame) else {
            return;
        };
        frame.has_concluded = true;
        let is_eager = frame.is_eager;
        if let Some((token, rule)) = frame.support.zip(frame.maker.rule()) {
            self.support(rule, token, object);
            if let Some(fact) = self.working.fact_of(object).filter(|_| is_eager) {
                self.working.facts[fact].footing = Footing::Any;
            }
        }
    }

    pub(crate) fn support(&mut self, rule: ObjectId, token: TokenId, object: ObjectId) {
        let Some(fact) = self.working.fact_of(object) else {
            return;
        };
        let Fact {
            is_concluded,
            supports,
            footing,
            ..
        } = &self.working.facts[fact];
        let is_repeat = supports
            .last(&self.support.supports)
            .is_some_and(|last| self.support.supports[last].token == token);
        if !is_concluded || is_repeat {
            return;
        }
        let is_new = *footing == Footing::New;
        let born = self.tick();
        let support = self.support.add_support(
            &mut self.working.facts,
            &mut self.beta.tokens,
            rule,
            token,
            fact,
            born,
        );
        if is_new {
            self.working.facts[fact].footing = Footing::On(support);
        }
    }
}

/// What is known of a ground while conclusions look for new footings.
#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Founded,
    Unfounded,
    /// It was unfounded, but one of its facts has found a footing since.
    ToRetry,
}

impl Rete<'_> {
    /// The supports that have `fact` among their premises, or among the witnesses and members of a ground that
    /// may `pass`.
    fn resting_on(&self, fact: FactId, pass: impl FnMut(Ground) -> bool) -> Vec<SupportId> {
        let memory = &self.memory;
        let (mut tokens, mut grounds) = (Vec::new(), Vec::new());
        for entry in memory.working.facts[fact]
            .entries
            .iter(&memory.alpha.entries)
        {
            tokens.extend(memory.alpha.entries[entry].tokens.iter(&memory.beta.tokens));
            grounds.extend(
                self.seekers_of(entry)
                    .into_iter()
                    .filter_map(|seeker| self.ground_of(seeker)),
            );
        }
        let is_premise = |(_, found): &(u32, &Arc<Found>)| {
            found.facts.contains(&memory.working.facts[fact].object())
        };
        let listed = memory.beta.listed.iter().filter(is_premise);
        tokens.extend(listed.map(|(index, _)| TokenId::at(index)));
        self.supports_below(tokens, grounds, pass)
    }

    /// The supports that come of `tokens`, and of those `grounds` that may `pass`.
    pub(crate) fn supports_below(
        &self,
        mut tokens: Vec<TokenId>,
        mut grounds: Vec<Ground>,
        mut pass: impl FnMut(Ground) -> bool,
    ) -> Vec<SupportId> {
        let (memory, mut supports) = (&self.memory, Vec::new());
        loop {
            for ground in grounds.drain(..).filter(|&ground| pass(ground)) {
                match ground {
                    Ground::Owner(token) => tokens.push(token),
                    Ground::Result(group) => {
                        let result = memory.groups.all[group]
                            .output
                            .map(|entry| memory.alpha.entries[entry].tokens);
                        tokens.extend(result.unwrap_or_default().iter(&memory.beta.tokens));
                    }
                }
            }
            let Some(token) = tokens.pop() else {
                return supports;
            };
            supports.extend(
                memory
                    .beta
                    .tokens
                    .supports(token)
                    .iter(&memory.support.supports),
            );
            tokens.extend(self.children_after(token));
            let is_member = matches!(memory.beta.tokens.hold(token), Hold::MemberOf(_));
            let inner = if is_member {
                Some(token)
            } else {
                self.seeker_above(token)
            };
            grounds.extend(inner.and_then(|inner| self.ground_of(inner)));
        }
    }

    /// Takes away each of `supports` that is a footing, and answers what stood on them.
    fn undermine(&mut self, supports: Vec<SupportId>) -> Vec<FactId> {
        let memory = &mut *self.memory;
        let fall = |support| {
            let fact = memory.support.supports[support].fact;
            (memory.working.facts[fact].footing == Footing::On(support)).then(|| {
                memory.working.facts[fact].footing = Footing::Lost;
                fact
            })
        };
        supports.into_iter().filter_map(fall).collect()
    }

    /// A footing does not say which witness it took, so losing any one puts it in doubt, unless a witness
    /// that needs no support is at hand.
    #[cold]
    fn doubt_lost_witnesses(&mut self) {
        let (lost_witness, mut seen) = (
            std::mem::take(&mut self.memory.support.lost_witness),
            HashSet::new(),
        );
        let grounds = lost_witness.into_iter().filter_map(|token| {
            self.ground_of(token)
                .filter(|_| !self.has_stated_witness(token))
        });
        let supports =
            self.supports_below(Vec::new(), grounds.collect(), |ground| seen.insert(ground));
        let fallen = self.undermine(supports);
        self.memory.support.doubtful.extend(fallen);
    }

    /// Of `doubtful` and what stands on them, those that find no new footing.
    fn unfounded(&mut self, mut doubtful: Vec<FactId>) -> Vec<FactId> {
        let (mut visited, mut seen) = (0, HashSet::new());
        while let Some(&fact) = doubtful.get(visited) {
            let supports = self.resting_on(fact, |ground| seen.insert(ground));
            doubtful.extend(self.undermine(supports));
            visited += 1;
        }
        let supports = doubtful
            .iter()
            .map(|&fact| self.memory.working.facts[fact].supports);
        let mut candidates =
            Vec::from_iter(supports.flat_map(|all| all.iter(&self.memory.support.supports)));
        // Looking at a ground may take long, so one that has failed waits until nothing else is left to try.
        let (mut verdicts, mut to_retry) = (HashMap::new(), Vec::new());
        loop {
            while let Some(support) = candidates.pop() {
                let Support { token, fact, .. } = self.memory.support.supports[support];
                if !self.memory.working.facts[fact].is_founded()
                    && self.is_founded(token, &mut verdicts)
                {
                    self.memory.working.facts[fact].footing = Footing::On(support);
                    candidates.extend(self.resting_on(fact, |ground| {
                        for ground in self.results_in(ground) {
                            if let Some(verdict @ Verdict::Unfounded) = verdicts.get_mut(&ground) {
                                *verdict = Verdict::ToRetry;
                                to_retry.push(ground);
                            }
                        }
                        false
                    }));
                }
            }
            if to_retry.is_empty() {
                break;
            }
            let mut grounds = std::mem::take(&mut to_retry);
            grounds.retain(|&ground| {
                verdicts.remove(&ground);
                self.judge(ground, &mut verdicts)
            });
            candidates = self.supports_below(Vec::new(), grounds, |_| true);
        }
        doubtful.retain(|&fact| !self.memory.working.facts[fact].is_founded());
        doubtful
    }

    /// Whether all the facts of a match are founded, and all its grounds.
    fn is_founded(&mut self, token: TokenId, verdicts: &mut HashMap<Ground, Verdict>) -> bool {
        let are_founded = self.memory.facts_of(token).all(Fact::is_founded);
        are_founded
            && (self.grounds_of(token, None).into_iter()).all(|ground| self.judge(ground, verdicts))
    }

    fn judge(&mut self, ground: Ground, verdicts: &mut HashMap<Ground, Verdict>) -> bool {
        let verdict =
            verdicts
                .entry(ground)
                .or_insert_with(|| match self.is_ground_founded(ground) {
                    true => Verdict::Founded,
                    false => Verdict::Unfounded,
                });
        *verdict == Verdict::Founded
    }

    /// Dooms conclusions that have no well-founded support. Those with no support at all go first, as
    /// their going often settles the rest without a search.
    #[inline]
    pub(crate) fn review_support(&mut self) {
        while self.memory.doomed.is_empty() && self.has_doubts() {
            if let Some(fact) = self.memory.support.unsupported.pop() {
                self.doom_unsupported(fact);
                continue;
            }
            if !self.memory.support.lost_witness.is_empty() {
                self.doubt_lost_witnesses();
            }
            let memory = &mut *self.memory;
            let mut doubtful = std::mem::take(&mut memory.support.doubtful);
            doubtful.retain(|&fact| {
                memory
                    .working
                    .facts
                    .get(fact)
                    .is_some_and(|fact| !fact.is_founded())
            });
            let has_support = |&fact: &FactId| !memory.working.facts[fact].supports.is_empty();
            if doubtful.iter().all(has_support) {
                let lost = match doubtful.is_empty() {
                    true => Vec::new(),
                    false => self.unfounded(std::mem::take(&mut doubtful)),
                };
                let facts = &self.memory.working.facts;
                (self.memory.doomed).extend(
                    lost.into_iter()
                        .filter_map(|id| Some(facts.get(id)?.object())),
                );
            } else {
                let lost = doubtful.extract_if(.., |fact| !has_support(fact));
                (memory.doomed).extend(lost.map(|fact| memory.working.facts[fact].object()));
            }
            // It keeps its room, since most firings of logical rules come here.
            doubtful.append(&mut self.memory.support.doubtful);
            self.memory.support.doubtful = doubtful;
        }
    }

    /// These go one at a time, so that each is followed by what rested on it.
    fn doom_unsupported(&mut self, id: FactId) {
        let is_unsupported =
            |fact: &&Fact| fact.footing == Footing::Any && fact.supports.is_empty();
        let fact = self.memory.working.facts.get(id).filter(is_unsupported);
        if let Some(object) = fact.map(Fact::object) {
            self.memory.tell(|_| Event::Unsupported(object));
            self.memory.doomed.push(object);
        }
    }

    /// Whether no conclusion is in doubt, and no object waits to be deleted.
    pub(crate) fn is_supported(&self) -> bool {
        self.memory.doomed.is_empty() && !self.has_doubts()
    }

    fn has_doubts(&self) -> bool {
        let memory = &self.memory;
        !(memory.support.doubtful.is_empty()
            && memory.support.lost_witness.is_empty()
            && memory.support.unsupported.is_empty())
    }
}
