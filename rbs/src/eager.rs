//! What a language needs for its rules to run as they do in CLIPS.
//!
//! A rule whose slot `eager` is true shares the network, the agenda and the facts with all others, but:
//!
//! - its language has each change matched at once, through [`Eager`], and a failed action is not undone;
//! - its tests are run when their facts arrive, and not again when something that they read changes;
//! - its conclusions stay while they have any support, even one another's, and outlive the rule.

use o3_interface::Objects;
use o3_kernel::store::Map;
use o3_kernel::{
    Call, Contents, Env, LanguageId, NewObject, ObjectId, Request, Result, Symbol, Values,
};

use crate::handle::RuleSystem;
use crate::items::Standing;
use crate::rete::memory::Memory;
use crate::rule;
use crate::system::access::Need;
use crate::system::direct::Revision;
use crate::system::ledger::Ledger;
use crate::system::state::State;
use crate::system::twin::Placed;
use crate::system::wiring::Wiring;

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
        let draft = env.redirected_contents(&draft).unwrap_or(draft);
        match self.0.directly(env, |env, state, wiring, actor| {
            state.assert(env, self.0, wiring, &draft, actor)
        })? {
            Some((fact, rest)) => rest.map(|()| Some(fact)),
            None => self.assert_by_protocol(env, draft),
        }
    }

    /// Deletes a fact and matches that.
    pub fn retract(self, env: &mut Env, fact: ObjectId) -> Result<()> {
        match self.0.directly(env, |env, state, wiring, _| {
            state.retract(env, self.0, wiring, fact)
        })? {
            Some(((), rest)) => rest,
            None if env.exists(fact) => env
                .object(fact)
                .delete()
                .and_then(|()| self.0.catch_up(env)),
            None => Ok(()),
        }
    }

    #[inline(never)]
    fn assert_by_protocol(self, env: &mut Env, draft: Contents) -> Result<Option<ObjectId>> {
        let (wiring, new) = (self.0.ready_to_make(env)?, NewObject::from(&draft));
        let placed = match self.standing(env) {
            Some(standing) => Some(self.0.place(env, &wiring, (new, draft), standing)?),
            None => self
                .0
                .twin_of(env, &wiring, &new, None)?
                .map(|(twin, was)| Placed::Twin(twin, was)),
        };
        let fact = match placed {
            Some(Placed::New(fact)) => fact,
            Some(Placed::Twin(twin, was)) => {
                return self.assert_again(env, &wiring, (twin, was)).map(Some);
            }
            None => return Ok(None),
        };
        self.claim(env, fact);
        self.0.catch_up(env).map(|()| Some(fact))
    }

    /// Makes a fact that is not matched until it is [released](Self::release).
    pub fn assert_deferred(self, env: &mut Env, fact: NewObject) -> Result<Option<ObjectId>> {
        let wiring = self.with_state(env, |_, _, wiring| wiring.clone())?;
        let Some(standing) = self.standing(env) else {
            return Ok(None);
        };
        let admit = |env: &mut Env| {
            let fact = env.assert_object(fact)?;
            self.with_state(env, |_, state, _| state.memory.defer(fact, None))?;
            self.0.admit(env, &wiring, fact, standing).map(|()| fact)
        };
        let fact = match wiring.must_send_facts(env)? {
            true => env.transaction(admit)?,
            false => admit(env)?,
        };
        self.claim(env, fact);
        self.0.catch_up(env).map(|()| Some(fact))
    }

    /// Says that a slot is about to be written, and that this is not to be matched yet.
    pub fn defer(self, env: &mut Env, fact: ObjectId, slot: &Symbol) -> Result<()> {
        self.with_state(env, |_, state, _| state.memory.defer(fact, Some(slot)))
    }

    /// Matches all that was deferred. A pattern that names a slot which was written is matched anew.
    pub fn release(self, env: &mut Env) -> Result<()> {
        self.with_state(env, |env, state, _| state.rete(env).release())?;
        self.0.catch_up(env)
    }

    /// Changes a fact, which has the contents `old`, as if it were deleted and made again, but it keeps its identity and its number.
    /// `announce` is called if it is about to be matched and someone watches. The answer is as for [`assert`](Self::assert).
    pub fn revise(
        self,
        env: &mut Env,
        (fact, old): (ObjectId, &Contents),
        changes: &[(Symbol, Values)],
        announce: impl FnOnce(&mut Env) -> Result<()>,
    ) -> Result<Option<ObjectId>> {
        let draft = old.with(changes);
        let revision = self.0.directly(env, |env, state, wiring, actor| {
            Ok(draft
                .as_ref()
                .and_then(|draft| state.revise(env, self.0, wiring, fact, draft, actor)))
        })?;
        let withdrawn = match revision {
            Some((Revision::Done, rest)) => return rest.map(|()| Some(fact)),
            Some((Revision::Withdrawn, rest)) => rest,
            None => Ok(self.with_state(env, |env, state, _| state.rete(env).withdraw_fact(fact))?),
        };
        self.revise_by_protocol(env, fact, changes, withdrawn, announce)
    }

    #[inline(never)]
    fn revise_by_protocol(
        self,
        env: &mut Env,
        fact: ObjectId,
        changes: &[(Symbol, Values)],
        withdrawn: Result<()>,
        announce: impl FnOnce(&mut Env) -> Result<()>,
    ) -> Result<Option<ObjectId>> {
        let revise = |env: &mut Env| {
            withdrawn.and_then(|()| self.0.catch_up(env))?;
            let standing = self.standing(env);
            let mut draft = NewObject::from(&env.own_view(fact)?);
            for (slot, values) in changes {
                draft = draft.slot_values(slot, values.clone());
            }
            let wiring = self.0.ready_to_make(env)?;
            let twin = self.0.twin_of(env, &wiring, &draft, Some(fact))?;
            let (None, Some(standing)) = (twin, standing) else {
                env.object(fact).delete()?;
                return twin
                    .map(|twin| self.assert_again(env, &wiring, twin))
                    .transpose();
            };
            for (slot, values) in changes {
                env.apply(Call::new(fact, Request::SlotUpdate(slot, values)))?;
            }
            self.0.set_standing(env, &wiring, fact, standing)?;
            self.claim(env, fact);
            announce(env).map(|()| Some(fact))
        };
        let revised = revise(env);
        // Even a fact whose change a demon has refused must be matched again.
        let restored = self.with_state(env, |env, state, _| state.rete(env).restore_fact(fact));
        restored.and(revised)
    }

    /// Deletes all facts without matching their going, and empties the agenda and the focus.
    pub fn restart(self, env: &mut Env) -> Result<()> {
        let facts = self.with_state(env, |env, state, wiring| {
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
        self.with_state(env, |_, state, _| state.memory.working.renumber())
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
                let tokens = memory.agenda.all_in(&memory.beta.tokens, group).into_iter();
                Ok(tokens
                    .map(|token| memory.activation(network, token))
                    .collect())
            },
        )
    }

    /// Asks the rules that work out their priorities to do so again.
    pub fn reprioritise(self, env: &mut Env) -> Result<()> {
        self.with_state(env, |env, state, _| state.rete(env).reprioritise())
    }

    /// Puts the matches of one rule that have fired back on the agenda.
    pub fn rearm(self, env: &mut Env, rule: ObjectId) -> Result<()> {
        self.with_state(env, |env, state, _| state.rete(env).rearm_rule(rule))
    }

    /// The groups that have the focus, top first.
    pub fn focus_stack(self, env: &mut Env) -> Result<Vec<Symbol>> {
        self.look(env, |memory| memory.agenda.focus_stack())
    }

    /// Gives `group` the focus, unless it has it.
    pub fn focus(self, env: &mut Env, group: &Symbol) -> Result<()> {
        self.with_state(env, |_, state, _| state.memory.push_focus(group))
    }

    /// Takes `group` off the focus stack, where it is nearest to the top.
    pub fn unfocus(self, env: &mut Env, group: &Symbol) -> Result<()> {
        self.with_state(env, |_, state, _| state.memory.remove_focus(group))
    }

    /// Pops the groups that have nothing to fire, as the choice of a next firing does.
    pub fn pop_idle(self, env: &mut Env) -> Result<()> {
        self.with_state(env, |_, state, wiring| {
            _ = state.memory.next_in_focus(&wiring.group)
        })
    }

    /// The next of the numbers below 2^31 that the random strategy also draws from.
    pub fn roll(self, env: &mut Env) -> Result<u32> {
        self.with_state(env, |_, state, _| state.memory.agenda.random().roll())
    }

    /// Starts those numbers again.
    pub fn seed(self, env: &mut Env, seed: u32) -> Result<()> {
        self.with_state(env, |_, state, _| state.memory.agenda.random().seed(seed))
    }

    fn look<T>(self, env: &mut Env, look: impl Fn(&Memory) -> T) -> Result<T> {
        self.0.consult(env, None, look)
    }

    /// Works on the state, and then tells of the events that this has caused.
    fn with_state<T>(
        self,
        env: &mut Env,
        mut work: impl FnMut(&mut Env, &mut State, &Wiring) -> T,
    ) -> Result<T> {
        let (done, events) = self.0.act(env, Need::Facts, |env, state, wiring| {
            let done = work(env, state, wiring);
            Ok((done, state.memory.events.as_mut().map(std::mem::take)))
        })?;
        Kinds::tell(env, &events.unwrap_or_default()).map(|()| done)
    }

    /// The standing of what is made now, unless nothing can be.
    fn standing(self, env: &Env) -> Option<Standing> {
        let action = Ledger::action(env, self.0).map(|action| (action.frame, action.is_logical));
        env.reader_state::<State>(self.0.id())?
            .memory
            .actions
            .standing_for(action)
    }

    fn is_concluding(self, env: &Env) -> bool {
        Ledger::action(env, self.0).is_some_and(|action| action.is_logical)
    }

    fn claim(self, env: &mut Env, fact: ObjectId) {
        if self.is_concluding(env)
            && let Some(action) = Ledger::action_mut(env, self.0)
        {
            action.claims.push(fact);
        }
    }

    /// A conclusion that is made again gains a support, or no longer needs one.
    fn assert_again(
        self,
        env: &mut Env,
        wiring: &Wiring,
        (twin, was): (ObjectId, Standing),
    ) -> Result<ObjectId> {
        crate::system::facts::made_again(env, twin)?;
        match (was, self.standing(env)) {
            (Standing::Concluded, Some(Standing::Concluded)) => self.claim(env, twin),
            (Standing::Concluded, Some(stated)) if !self.is_concluding(env) => {
                self.0.set_standing(env, wiring, twin, stated)?
            }
            _ => return Ok(twin),
        }
        self.0.catch_up(env).map(|()| twin)
    }
}
