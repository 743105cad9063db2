//! Lazy matching: making only the match that will fire.
//!
//! Many programs are steered by one fact that comes, makes thousands of matches, and is taken away by the first of
//! them to fire. So while rules are firing, an entry of an alpha that has been seen to do that is not matched. It
//! waits in the [`Backlog`](crate::agenda::backlog::Backlog), and all later changes wait behind it, in order.
//!
//! - When the engine wants its next match, `search` finds the one that would be on top, and makes no token.
//! - When an entry leaves while it is still waiting, the two steps cancel out.
//! - When anything else needs the matches, the backlog is *expanded*: its steps are taken as they would have been.
//!
//! So the order of the agenda is that of eager matching by construction. All that must be shown is that a step which
//! waits or is cancelled has no other effect, and [`Reach`] tells where that is so.

mod search;

use std::sync::Arc;

use smallvec::SmallVec;

use super::Rete;
use crate::agenda::backlog::{Pending, Shortcuts};
use crate::agenda::strategy::Strategy;
use crate::compile::column::Taken;
use crate::compile::key::UNKEYED;
use crate::compile::kinds::Kinds;
use crate::compile::network::AlphaId;
use crate::compile::reach::{Laziness, Reach};
use crate::items::{EntryId, FactId, Origin, Partial};

/// An entry that makes this many tokens is a reason to let the next one of its alpha wait.
pub(super) const CROWD: u32 = 32;
/// No more steps than this wait.
const LONGEST_BACKLOG: usize = 64;
const LONGEST_PAUSE: u8 = 127;

/// How waiting has paid for an alpha. Each time that it has not, twice as many entries are matched at once.
#[derive(Clone, Copy, Default)]
pub(crate) struct Habit {
    pause: u8,
    left_of_pause: u8,
}

impl Rete<'_> {
    /// Notes that an entry of `alpha` has just made many tokens.
    #[inline(never)]
    pub(super) fn note_crowd(&mut self, alpha: AlphaId) {
        if self.memory.caches.habits.get(alpha.index()).is_none()
            && self.is_in_action()
            && self.laziness(alpha) >= Laziness::WhileAlone
        {
            *self.memory.caches.habits.entry(alpha.index()) = Some(Habit::default());
        }
    }

    fn is_in_action(&self) -> bool {
        self.memory.actions.acting.is_some() && !self.memory.actions.frames.is_empty()
    }

    fn reach(&mut self, alpha: AlphaId) -> Arc<Reach> {
        let memory = &mut **self.memory;
        memory
            .caches
            .reaches
            .get(alpha.index())
            .cloned()
            .unwrap_or_else(|| {
                let reach = Arc::new(self.network.reach_of(alpha));
                memory
                    .caches
                    .reaches
                    .entry(alpha.index())
                    .insert(reach)
                    .clone()
            })
    }

    fn laziness(&mut self, alpha: AlphaId) -> Laziness {
        let (reach, memory) = (self.reach(alpha), &self.memory.alpha);
        let is_index = memory.indexes.iter().any(|(.., index)| *index == alpha);
        match memory.right.has_had_incomparable(&reach.guards)
            || is_index && !reach.roots.is_empty()
        {
            true => Laziness::None,
            false => reach.laziness,
        }
    }

    fn alpha_of(&self, entry: EntryId) -> AlphaId {
        self.memory.alpha.entries[entry]
            .alpha()
            .expect("only the entries of facts wait")
    }

    /// Whether an entry of `alpha` should wait though nothing else does.
    fn wants_to_wait(&mut self, alpha: AlphaId) -> bool {
        let (agenda, is_watched) = (&self.memory.agenda, self.memory.events.is_some());
        let may_wait =
            agenda.strategy == Strategy::Depth && agenda.shown_tokens.is_empty() && !is_watched;
        match self.memory.caches.habits.get(alpha.index()) {
            Some(&Habit {
                pause,
                left_of_pause: left @ 1..,
            }) => {
                *self.memory.caches.habits.entry(alpha.index()) = Some(Habit {
                    pause,
                    left_of_pause: left - 1,
                });
                false
            }
            habit => {
                habit.is_some()
                    && may_wait
                    && self.is_in_action()
                    && !Kinds::counts_activations(self.env)
            }
        }
    }

    /// Adds an entry, at once or behind what waits.
    #[inline(never)]
    pub(super) fn arrive(&mut self, fact: FactId, alpha: AlphaId, values: Taken) {
        let entry = self
            .memory
            .new_entry(self.network, Origin::Fact(fact, alpha), alpha, values);
        if self.network.alphas[alpha].readers.is_empty() {
            return self.memory.file_entry(alpha, entry);
        }
        let waits = match self.memory.backlog.steps.is_empty() {
            true => self.wants_to_wait(alpha) && self.is_cancellable(entry),
            false => self.has_room_for(&[entry]),
        };
        match waits {
            true => self.memory.backlog.steps.push_back(Pending::Arrive(entry)),
            false => self.match_arrival(alpha, entry),
        }
    }

    /// Whether a change of these entries can wait. If not, the backlog is expanded to let it through.
    fn has_room_for(&mut self, entries: &[EntryId]) -> bool {
        let has_room = (1..LONGEST_BACKLOG).contains(&self.memory.backlog.steps.len())
            && entries
                .iter()
                .all(|&entry| self.laziness(self.alpha_of(entry)) > Laziness::None);
        if !has_room {
            self.take_all_steps();
        }
        has_room
    }

    /// Whether an entry that is not in its alpha yet could come and go without a trace.
    fn is_cancellable(&mut self, entry: EntryId) -> bool {
        let alpha = self.alpha_of(entry);
        match self.laziness(alpha) {
            Laziness::WhileAlone => {
                let is_sibling = |step: &Pending| matches!(*step, Pending::Arrive(other) if other != entry && self.alpha_of(other) == alpha);
                self.memory.alpha.right.get(alpha, UNKEYED).is_empty()
                    && !self.memory.backlog.steps.iter().any(is_sibling)
            }
            laziness => laziness == Laziness::Free,
        }
    }

    /// The entries that a fact will have once the backlog is expanded, newest first.
    #[inline]
    pub(super) fn entries_to_be(&self, fact: FactId) -> SmallVec<[EntryId; 4]> {
        let (entries, mut all) = (&self.memory.alpha.entries, SmallVec::new());
        self.memory.working.facts[fact]
            .entries
            .iter(entries)
            .for_each(|entry| all.push(entry));
        for step in &self.memory.backlog.steps {
            match *step {
                Pending::Arrive(entry) if entries[entry].fact() == Some(fact) => {
                    all.insert(0, entry)
                }
                Pending::Leave(entry) => all.retain(|other| *other != entry),
                Pending::Withdraw(other, moment) if other == fact => {
                    all.retain(|entry| entries[*entry].stamp > moment)
                }
                _ => {}
            }
        }
        all
    }

    /// Takes away one of the [entries to be](Self::entries_to_be), at once or behind what waits.
    pub(super) fn leave(&mut self, entry: EntryId) {
        if self.memory.backlog.steps.is_empty()
            || !self.wait_to_leave(smallvec::smallvec![entry], Pending::Leave(entry))
        {
            self.remove_entry(entry);
        }
    }

    /// Deals with entries that leave by `step` while something waits. Answers false if the step is to be taken now.
    #[inline(never)]
    pub(super) fn wait_to_leave(
        &mut self,
        mut entries: SmallVec<[EntryId; 4]>,
        step: Pending,
    ) -> bool {
        entries.retain(|entry| !self.take_back(*entry));
        let waits = !entries.is_empty() && self.has_room_for(&entries);
        if waits {
            self.memory.backlog.steps.push_back(step);
        }
        while self
            .memory
            .backlog
            .steps
            .front()
            .is_some_and(|&first| !self.is_worth_waiting(first))
        {
            self.take_first_step();
        }
        waits || entries.is_empty()
    }

    fn is_worth_waiting(&self, step: Pending) -> bool {
        let habit = |entry| self.memory.caches.habits.get(self.alpha_of(entry).index());
        matches!(step, Pending::Arrive(entry) if habit(entry).is_some_and(|habit| habit.left_of_pause == 0))
    }

    /// Takes an entry away ahead of all that waits, if nobody could tell.
    fn take_back(&mut self, entry: EntryId) -> bool {
        let alpha = self.alpha_of(entry);
        match self
            .memory
            .backlog
            .steps
            .iter()
            .position(|step| *step == Pending::Arrive(entry))
        {
            Some(position) if self.is_cancellable(entry) => {
                self.memory.backlog.steps.remove(position);
                self.memory.alpha.entries.free(entry);
                if position == 0 {
                    self.learn(alpha, |_| 0);
                }
            }
            None if self.laziness(alpha) == Laziness::Free => {
                // Any negation that this recounts goes with it.
                let recounted = self.memory.beta.recounted.len();
                self.remove_entry(entry);
                self.memory.beta.recounted.truncate(recounted);
            }
            _ => return false,
        }
        self.memory
            .backlog
            .fired
            .retain(|fired| !fired.entries.contains(&entry));
        true
    }

    /// Ends the wait of the first arrival, and gives its alpha a pause if that has a habit.
    fn learn(&mut self, alpha: AlphaId, next_pause: impl FnOnce(u8) -> u8) {
        self.memory.backlog.searches = 0;
        if let Some(
            habit @ &Habit {
                left_of_pause: 0, ..
            },
        ) = self.memory.caches.habits.get(alpha.index())
            && self.memory.agenda.shortcuts == Shortcuts::Adaptive
        {
            let pause = next_pause(habit.pause);
            *self.memory.caches.habits.entry(alpha.index()) = Some(Habit {
                pause,
                left_of_pause: pause,
            });
        }
    }

    /// Frees a fact that has been forgotten, once no step needs it.
    #[inline]
    pub(super) fn free_fact(&mut self, fact: FactId) {
        let memory = &mut **self.memory;
        let needs_it = |step: &Pending| match *step {
            Pending::Leave(entry) => memory.alpha.entries[entry].fact() == Some(fact),
            Pending::Withdraw(other, _) => other == fact,
            _ => false,
        };
        match !memory.backlog.steps.is_empty() && memory.backlog.steps.iter().any(needs_it) {
            true => memory.backlog.steps.push_back(Pending::Free(fact)),
            false => memory.working.facts.free(fact),
        }
    }

    /// Says that the change of one fact is through.
    #[inline]
    pub(super) fn settle_change(&mut self) {
        match self.memory.backlog.steps.back() {
            None => self.settle_negations(),
            Some(Pending::Settle) => {}
            Some(_) => self.memory.backlog.steps.push_back(Pending::Settle),
        }
    }

    /// Matches all that waits. Whatever looks at tokens or the agenda, or changes them otherwise, does this first.
    #[inline]
    pub(crate) fn expand(&mut self) {
        if !self.memory.backlog.is_empty() {
            self.take_all_steps();
        }
    }

    #[inline(never)]
    fn take_all_steps(&mut self) {
        self.drop_stand_ins();
        while !self.memory.backlog.steps.is_empty() {
            self.take_first_step();
        }
    }

    fn drop_stand_ins(&mut self) {
        while let Some(token) = self.memory.backlog.stand_ins.pop() {
            self.memory.beta.tokens.remove(token);
        }
    }

    fn take_first_step(&mut self) {
        match self.memory.backlog.steps.pop_front() {
            Some(Pending::Arrive(entry)) => {
                let alpha = self.alpha_of(entry);
                self.learn(alpha, |pause| (2 * pause + 1).min(LONGEST_PAUSE));
                self.match_arrival(alpha, entry);
                self.refract(entry);
            }
            Some(Pending::Leave(entry)) => self.remove_entry(entry),
            Some(Pending::Withdraw(fact, moment)) => self.remove_entries(fact, moment),
            Some(Pending::Free(fact)) => self.memory.working.facts.free(fact),
            Some(Pending::Settle) => self.settle_negations(),
            None => {}
        }
    }

    /// Takes the matches of an entry off the agenda that fired while it waited.
    fn refract(&mut self, arrival: EntryId) {
        let memory = &mut **self.memory;
        for fired in Vec::from_iter(
            memory
                .backlog
                .fired
                .extract_if(.., |fired| fired.arrival == arrival),
        ) {
            let first = memory.alpha.entries[arrival]
                .tokens
                .iter(&memory.beta.tokens)
                .collect();
            let stamps = || {
                fired
                    .entries
                    .iter()
                    .rev()
                    .map(|&entry| memory.alpha.entries[entry].stamp)
            };
            let is_it = |&token: &_| {
                memory
                    .entries_of(Partial::of(token))
                    .map(|entry| entry.stamp)
                    .eq(stamps())
            };
            let token = memory
                .beta
                .descendants_at(self.network, first, fired.terminal)
                .find(is_it);
            token
                .into_iter()
                .for_each(|token| memory.dequeue(self.network, token));
        }
    }
}
