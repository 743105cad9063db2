//! What a language needs for its rules to run as they do in CLIPS.
//!
//! A rule whose slot `eager` is true shares the network, the agenda and the facts with all others, but:
//!
//! - its language has each change matched at once, through [`Eager`], and a failed action is not undone;
//! - its tests are run when their facts arrive, and not again when something that they read changes;
//! - its conclusions stay while they have any support, even one another's, and outlive the rule.

mod memories;

use o3_interface::Objects;
use o3_kernel::store::Map;
use o3_kernel::{Contents, Env, LanguageId, NewObject, ObjectId, Result, Symbol, Value, WorldId};

use crate::compile::network::Network;
use crate::handle::RuleSystem;
use crate::rete::memory::Memory;
use crate::rule;
use crate::system::access::{Access, Need};
use crate::system::ledger::Ledger;
use crate::system::state::State;
use crate::system::write::Manner;

pub use self::memories::{Join, PartialMatch, Right};
pub use crate::agenda::backlog::Shortcuts;
pub use crate::compile::kinds::Kinds;
pub use crate::event::{Activation, Event, Watcher};
pub use crate::rete::scan::{Scan, Wanted};
pub use crate::rule::comparison::{Comparison, Operand, Relation};

/// The group that fires while no other has the focus, and the priority of a rule that gives none.
pub const DEFAULTS: (&str, i64) = (rule::DEFAULT_GROUP, rule::DEFAULT_PRIORITY);

/// A rule system, as an eager language uses it.
#[derive(Clone, Copy)]
pub struct Eager(pub RuleSystem);

impl Eager {
    /// Makes a fact and matches it. Answers an equal fact if there is one, and nothing if the firing that
    /// is under way has lost its support.
    pub fn assert(self, env: &mut Env, draft: Contents) -> Result<Option<ObjectId>> {
        self.0.assert(env, draft, None, Manner::Eager)
    }

    /// Deletes a fact and matches that.
    pub fn retract(self, env: &mut Env, fact: ObjectId) -> Result<()> {
        self.0.retract(env, fact, Manner::Eager)
    }

    /// Makes a fact that is not matched until it is [released](Self::release).
    pub fn assert_deferred(self, env: &mut Env, fact: NewObject) -> Result<Option<ObjectId>> {
        let actor = Ledger::actor(env, self.0);
        let standing = self
            .0
            .edit_facts(env, |_, state, _| state.memory.actions.standing_for(actor))?;
        let Some(standing) = standing else {
            return Ok(None);
        };
        let admit = |env: &mut Env| {
            let fact = env.assert_object(fact)?;
            self.0
                .edit_facts(env, |_, state, _| state.memory.defer(fact, None))?;
            self.0.admit(env, fact, standing).map(|()| fact)
        };
        let fact = match self.0.at_rest(env)?.1.must_send_facts(env)? {
            true => env.transaction(admit)?,
            false => admit(env)?,
        };
        Ledger::note_made(env, self.0, actor, fact, None);
        self.0.catch_up(env).map(|()| Some(fact))
    }

    /// Whether any pattern may be for facts of `kind`. If none is, a write to one needs no more than the log.
    pub fn has_patterns_for(self, env: &Env, kind: LanguageId) -> bool {
        let is_read = |network: &Network| {
            network.is_listed()
                || network.patterns.get(&kind).is_some()
                || !network.patterns_of_all.discriminators.is_empty()
        };
        self.0
            .at_rest(env)
            .map_or(true, |(state, _)| is_read(&state.network))
    }

    /// Says that a slot is about to be written, and that this is not to be matched yet.
    pub fn defer(self, env: &mut Env, fact: ObjectId, slot: &Symbol) -> Result<()> {
        self.0
            .edit_facts(env, |_, state, _| state.memory.defer(fact, Some(slot)))
    }

    /// Matches all that was deferred. A pattern that names a slot which was written is matched anew.
    pub fn release(self, env: &mut Env) -> Result<()> {
        self.0
            .edit_facts(env, |env, state, _| state.rete(env).release())?;
        self.0.catch_up(env)
    }

    /// Changes a fact from `old` to `new` as if it were deleted and made again, but it keeps its identity and its
    /// number. `announce` is called if it is about to be matched and someone watches. The answer is as for
    /// [`assert`](Self::assert).
    pub fn revise(
        self,
        env: &mut Env,
        fact: ObjectId,
        (old, new): (&Contents, Contents),
        announce: &dyn Fn(&mut Env) -> Result<()>,
    ) -> Result<Option<ObjectId>> {
        self.0.revise(env, fact, (old, new), announce)
    }

    /// Deletes all facts without matching their going, and empties the agenda and the focus.
    pub fn restart(self, env: &mut Env) -> Result<()> {
        let facts = self.0.edit(env, |env, state, wiring| {
            let facts = state.memory.working.objects_of_kind(None);
            state.spent = Map::default();
            state.rete(env).restart(&wiring.group);
            facts
        })?;
        if env.current_world() == WorldId::ROOT {
            env.extension_mut::<Kinds>().restarts += 1;
        }
        for fact in facts {
            if env.exists(fact) {
                env.object(fact).delete()?;
            }
        }
        self.0.catch_up(env)
    }

    /// Whether an action of this system is running.
    pub fn is_firing(self, env: &Env) -> bool {
        Ledger::action(env, self.0).is_some()
    }

    /// The name of the rule whose action is running.
    pub fn firing(self, env: &Env) -> Option<&Symbol> {
        Ledger::action(env, self.0).map(|action| &action.rule)
    }

    /// The number of a fact of a kind that is matched whole, or the one that it had.
    pub fn number(self, env: &mut Env, fact: ObjectId) -> Result<Option<u64>> {
        match env
            .reader_state::<State>(self.0.id())
            .filter(|state| !env.exists(fact) || state.memory.working.fact_of(fact).is_some())
        {
            Some(state) => Ok(state.memory.working.number_of(fact)),
            None => self.look(env, |memory| memory.working.number_of(fact)),
        }
    }

    /// Gives the next fact the number 1.
    pub fn renumber(self, env: &mut Env) -> Result<()> {
        self.0.edit(env, |_, state, _| state.memory.renumber())
    }

    /// The fact with this number.
    pub fn numbered(self, env: &mut Env, number: u64) -> Result<Option<ObjectId>> {
        if Memory::lent_by(env, self.0.id()).is_some() {
            return self.look(env, |memory| {
                let mut later = memory.working.numbered_after(0);
                later
                    .find(|(held, _)| *held == number)
                    .map(|(_, fact)| memory.working.facts[fact].object())
            });
        }
        self.0
            .access(env, Access::look(Need::Facts).of_facts(), |_, state, _| {
                Ok(state.memory.find_numbered(number))
            })
    }

    /// The next fact of a scan of `kind`. It may pass over those that are not `wanted`.
    pub fn step(
        self,
        env: &mut Env,
        kind: LanguageId,
        scan: Scan,
        wanted: Option<&Wanted>,
    ) -> Result<Option<Scan>> {
        if let Some(Wanted { slot, .. }) = wanted.filter(|_| scan.current.is_none())
            && Memory::lent_by(env, self.0.id()).is_none()
            && env.check_slot(kind, slot).is_ok()
        {
            let (key, access) = (
                [(slot.clone(), Value::Void)],
                Access::look(Need::Facts).of_facts(),
            );
            // A short-lived world would never come to wish for it often enough.
            let is_hurried = env.current_world() != WorldId::ROOT;
            if self.0.access(env, access, |_, state, _| {
                Ok(state.memory.wants_index(kind, &key, is_hurried))
            })? {
                self.0.ensure_index(env, kind, &key)?;
            }
        }
        self.0
            .consult(env, Some(kind), |memory| memory.step(kind, scan, wanted))
    }

    /// What waits to fire in `group`, in order.
    pub fn agenda(self, env: &mut Env, group: &Symbol) -> Result<Vec<Activation>> {
        self.0.look_ahead(
            env,
            |_,
             State {
                 memory, network, ..
             },
             _| {
                let tokens = memory
                    .agenda
                    .all_in(network, &memory.beta.tokens, group)
                    .into_iter();
                Ok(tokens
                    .map(|token| memory.activation(network, token))
                    .collect())
            },
        )
    }

    /// Gives the first activation of `group` that `is_meant` another priority, or without one takes it off the agenda.
    /// Answers whether there was one.
    pub fn amend(
        self,
        env: &mut Env,
        group: &Symbol,
        is_meant: &dyn Fn(&Activation) -> bool,
        priority: Option<i32>,
    ) -> Result<bool> {
        self.0.edit(
            env,
            |_,
             State {
                 memory, network, ..
             },
             _| {
                let mut waiting = memory
                    .agenda
                    .all_in(network, &memory.beta.tokens, group)
                    .into_iter();
                let token = waiting.find(|&token| is_meant(&memory.activation(network, token)));
                token
                    .inspect(|&token| memory.amend(network, token, priority))
                    .is_some()
            },
        )
    }

    /// Asks the rules that work out their priorities to do so again.
    pub fn reprioritise(self, env: &mut Env, in_group: &dyn Fn(&Symbol) -> bool) -> Result<()> {
        self.0
            .edit(env, |env, state, _| state.rete(env).reprioritise(in_group))
    }

    /// Puts the matches of one rule that have fired back on the agenda, those of each branch newest first.
    pub fn rearm(self, env: &mut Env, rule: ObjectId) -> Result<()> {
        self.0.edit(env, |env, state, _| {
            let (mut matches, tokens) =
                (state.rete(env).matches_of(rule), &state.memory.beta.tokens);
            let branch = |token| state.network.rule_at(tokens[token].node).1;
            matches.sort_by_key(|&token| (branch(token), std::cmp::Reverse(tokens[token].born())));
            state.rete(env).schedule_again(matches);
        })
    }

    /// The groups that have the focus, top first.
    pub fn focus_stack(self, env: &mut Env) -> Result<Vec<Symbol>> {
        self.look(env, |memory| {
            Vec::from_iter(memory.agenda.focus.iter().rev().cloned())
        })
    }

    /// Gives `group` the focus, unless it has it.
    pub fn focus(self, env: &mut Env, group: &Symbol) -> Result<()> {
        self.0
            .edit(env, |_, state, _| state.memory.push_focus(group))
    }

    /// Takes `group` off the focus stack, where it is nearest to the top.
    pub fn unfocus(self, env: &mut Env, group: &Symbol) -> Result<()> {
        self.0
            .edit(env, |_, state, _| state.memory.remove_focus(group))
    }

    /// Pops the groups that have nothing to fire, as the choice of a next firing does.
    pub fn pop_idle(self, env: &mut Env) -> Result<()> {
        self.0.edit(env, |_, state, wiring| {
            _ = state.memory.next_in_focus(&state.network, &wiring.group)
        })
    }

    /// The next of the numbers below 2^31 that the random strategy also draws from.
    pub fn roll(self, env: &mut Env) -> Result<u32> {
        self.0
            .edit(env, |_, state, _| state.memory.agenda.random.roll())
    }

    /// Starts those numbers again.
    pub fn seed(self, env: &mut Env, seed: u32) -> Result<()> {
        self.0
            .edit(env, |_, state, _| state.memory.agenda.random.seed(seed))
    }

    fn look<T>(self, env: &mut Env, look: impl Fn(&Memory) -> T) -> Result<T> {
        self.0.consult(env, None, look)
    }
}
