//! What a language needs for its rules to run as they do in CLIPS.
//!
//! A rule whose slot `eager` is true shares the network, the agenda and the facts with all others, but:
//!
//! - its language has each change matched at once, through [`Eager`], and a failed action is not undone;
//! - its tests are run when their facts arrive, and not again when something that they read changes;
//! - its conclusions stay while they have any support, even one another's, and outlive the rule.

use o3_interface::Objects;
use o3_kernel::store::Map;
use o3_kernel::{Contents, Env, LanguageId, NewObject, ObjectId, Result, Symbol};

use crate::handle::RuleSystem;
use crate::rete::memory::Memory;
use crate::rule;
use crate::system::ledger::Ledger;
use crate::system::state::State;
use crate::system::write::Manner;

pub use crate::compile::kinds::Kinds;
pub use crate::event::{Activation, Event, Watcher};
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
            .edit(env, |_, state, _| state.memory.actions.standing_for(actor))?;
        let Some(standing) = standing else {
            return Ok(None);
        };
        let admit = |env: &mut Env| {
            let fact = env.assert_object(fact)?;
            self.0
                .edit(env, |_, state, _| state.memory.defer(fact, None))?;
            self.0.admit(env, fact, standing).map(|()| fact)
        };
        let fact = match self.0.at_rest(env)?.1.must_send_facts(env)? {
            true => env.transaction(admit)?,
            false => admit(env)?,
        };
        Ledger::note_made(env, self.0, actor, fact, None);
        self.0.catch_up(env).map(|()| Some(fact))
    }

    /// Says that a slot is about to be written, and that this is not to be matched yet.
    pub fn defer(self, env: &mut Env, fact: ObjectId, slot: &Symbol) -> Result<()> {
        self.0
            .edit(env, |_, state, _| state.memory.defer(fact, Some(slot)))
    }

    /// Matches all that was deferred. A pattern that names a slot which was written is matched anew.
    pub fn release(self, env: &mut Env) -> Result<()> {
        self.0
            .edit(env, |env, state, _| state.rete(env).release())?;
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
        self.0
            .edit(env, |_, state, _| state.memory.working.renumber())
    }

    /// The fact with this number.
    pub fn numbered(self, env: &mut Env, number: u64) -> Result<Option<ObjectId>> {
        self.look(env, |memory| memory.working.numbered(number))
    }

    /// The facts of `kind` that came after the moment `since`, and the moment when the last of them came.
    pub fn facts_since(
        self,
        env: &mut Env,
        kind: LanguageId,
        since: u64,
    ) -> Result<(Vec<ObjectId>, u64)> {
        self.look(env, |memory| {
            let facts = memory.working.arrived_after(kind, since);
            let last = facts
                .last()
                .and_then(|&fact| memory.working.arrival_of(fact));
            (facts, last.unwrap_or(since))
        })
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

    /// Asks the rules that work out their priorities to do so again.
    pub fn reprioritise(self, env: &mut Env) -> Result<()> {
        self.0
            .edit(env, |env, state, _| state.rete(env).reprioritise())
    }

    /// Puts the matches of one rule that have fired back on the agenda.
    pub fn rearm(self, env: &mut Env, rule: ObjectId) -> Result<()> {
        self.0
            .edit(env, |env, state, _| state.rete(env).rearm_rule(rule))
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
