//! Getting at the state of a rule system: every use catches up first.
//!
//! An act that finds nothing left to do lets the system [hold](Env::hold) its state. Until something is logged, later
//! uses then skip the catching up.
//!
//! A use either *looks* or *acts*. A look must change no later result. So it publishes no result of an
//! aggregate, and in a subworld what it has to delete or create is only [tentative](Env::tentatively).

use o3_interface::Objects;
use o3_kernel::plumbing::News;
use o3_kernel::{Env, ErrorKind, ObjectId, Result, WorldId};

use super::heritage::Changes;
use super::ledger::Ledger;
use super::library::Library;
use super::state::State;
use super::wiring::Wiring;
use crate::compile::kinds::Kinds;
use crate::event::Event;
use crate::handle::RuleSystem;

/// How much must be up to date. Each includes those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Need {
    Facts,
    /// The matches of a matcher other than Rete, and for an act the results of aggregates.
    Showing,
    /// The conflict sets of other systems that are among the facts. Showing one does not ask for this in
    /// turn, since two systems may watch each other.
    Agenda,
}

/// One use of the state.
#[derive(Clone, Copy)]
pub(crate) struct Access {
    pub(crate) need: Need,
    pub(crate) is_act: bool,
    /// Whether an error of a condition is left for the next use, as this one was not asked for.
    pub(crate) is_quiet: bool,
    /// Whether it only reads and writes facts, so that the [backlog](crate::rete::lazy) may go on waiting.
    pub(crate) is_of_facts: bool,
}

impl Access {
    pub(crate) const QUIET: Self = Self {
        need: Need::Facts,
        is_act: false,
        is_quiet: true,
        is_of_facts: false,
    };
    pub(crate) const WRITE: Self = Self::act(Need::Facts).of_facts();
    const QUIET_ACT: Self = Self {
        is_act: true,
        ..Self::QUIET
    };

    pub(crate) const fn act(need: Need) -> Self {
        Self {
            is_act: true,
            ..Self::look(need)
        }
    }

    pub(crate) const fn look(need: Need) -> Self {
        Self {
            need,
            is_quiet: false,
            ..Self::QUIET
        }
    }

    pub(crate) const fn of_facts(self) -> Self {
        Self {
            is_of_facts: true,
            ..self
        }
    }
}

/// Some work runs demons or other rule systems, which may use this one. It waits until the state is put back.
enum Postponed {
    Show(Vec<RuleSystem>),
    Delete(Vec<ObjectId>),
    Tell(Vec<Event>),
}

/// How far one catching up has got.
struct Progress {
    access: Access,
    must_show_others: bool,
    fault: Result<()>,
}

impl RuleSystem {
    /// Catches up, and shows the state to `work`, which leaves it as it is.
    #[inline]
    pub(crate) fn look<T>(
        self,
        env: &mut Env,
        need: Need,
        work: impl FnOnce(&mut Env, &mut State, &Wiring) -> Result<T>,
    ) -> Result<T> {
        env.note_opaque();
        self.access(env, Access::look(need), work)
    }

    /// Like [`look`](Self::look), with the agenda as it would be if a rule were to fire now.
    pub(crate) fn look_ahead<T>(
        self,
        env: &mut Env,
        work: impl FnOnce(&mut Env, &mut State, &Wiring) -> Result<T>,
    ) -> Result<T> {
        self.look(env, Need::Agenda, |env, state, wiring| {
            if state.memory.is_tallied() {
                return work(env, state, wiring);
            }
            let mut scratch = state.clone();
            scratch.rete(env).settle_aggregates();
            scratch.memory.take_fault()?;
            work(env, &mut scratch, wiring)
        })
    }

    /// Catches up for good, and lets `work` change the state.
    #[inline]
    pub(crate) fn act<T>(
        self,
        env: &mut Env,
        need: Need,
        work: impl FnOnce(&mut Env, &mut State, &Wiring) -> Result<T>,
    ) -> Result<T> {
        self.access(env, Access::act(need), work)
    }

    /// Acts, and then tells of the events that this has caused.
    #[inline]
    pub(crate) fn edit<T>(
        self,
        env: &mut Env,
        work: impl FnOnce(&mut Env, &mut State, &Wiring) -> T,
    ) -> Result<T> {
        self.edit_facts(env, |env, state, wiring| {
            state.rete(env).expand();
            work(env, state, wiring)
        })
    }

    /// Like [`edit`](Self::edit), for work that touches only facts and their entries.
    #[inline]
    pub(crate) fn edit_facts<T>(
        self,
        env: &mut Env,
        work: impl FnOnce(&mut Env, &mut State, &Wiring) -> T,
    ) -> Result<T> {
        let mut events = None;
        let done = self.access(env, Access::WRITE, |env, state, wiring| {
            let done = work(env, state, wiring);
            events = state.memory.events.as_mut().map(std::mem::take);
            Ok(done)
        })?;
        events
            .map_or(Ok(()), |events| Kinds::tell(env, &events))
            .map(|()| done)
    }

    /// The state as it is, without catching up.
    #[inline]
    pub(crate) fn at_rest(self, env: &Env) -> Result<(&State, &Wiring)> {
        let state = env.reader_state::<State>(self.id());
        let both = state.and_then(|state| Some((state, state.wiring.as_deref()?)));
        both.ok_or_else(|| self.busy())
    }

    #[cold]
    fn busy(self) -> o3_kernel::Error {
        ErrorKind::Busy(self.id()).into()
    }

    #[inline]
    pub(crate) fn access<T>(
        self,
        env: &mut Env,
        access: Access,
        work: impl FnOnce(&mut Env, &mut State, &Wiring) -> Result<T>,
    ) -> Result<T> {
        self.prepare(env, access)?;
        let use_state = |env: &mut Env, state: &mut State| {
            let wiring = state.wiring.take().ok_or_else(|| self.busy())?;
            if !access.is_of_facts {
                state.rete(env).expand();
            }
            let seen = work(env, state, &wiring);
            state.wiring = Some(wiring);
            state.memory.come_to_rest();
            if !(state.memory.is_calm() && state.memory.is_tallied()) {
                env.release();
            }
            seen
        };
        env.guarded(
            #[inline(always)]
            |env| env.with_state(self.id(), use_state),
        )
    }

    /// Matches what a run in the current world has put off, and reads nothing new.
    #[inline]
    pub(crate) fn expand_backlog(self, env: &mut Env) -> Result<()> {
        if env
            .reader_state::<State>(self.id())
            .is_none_or(|state| state.memory.backlog.is_empty())
        {
            return Ok(());
        }
        env.release();
        env.with_state(self.id(), |env, state: &mut State| {
            state.rete(env).expand();
            state.memory.come_to_rest();
            Ok(())
        })
    }

    /// Catches up, unless the state is held.
    #[inline]
    pub(crate) fn prepare(self, env: &mut Env, access: Access) -> Result<()> {
        match env.is_held(self.id()) {
            true => Ok(()),
            false => self.bring_up_to_date(env, access),
        }
    }

    #[inline(never)]
    fn bring_up_to_date(self, env: &mut Env, access: Access) -> Result<()> {
        if env.renew_hold(self.id(), State::ignores) {
            return Ok(());
        }
        if env.current_world() != WorldId::ROOT
            && (!env.is_in_step(self.id()) || !access.is_act && env.has_own_unread(self.id()))
        {
            self.catch_up_subworld(env, access)?;
        }
        if access.is_act {
            env.note_act();
        }
        if env.guarded(|env| self.read_news(env, access))? {
            env.hold(self.id());
        }
        Ok(())
    }

    /// Like [`before_change`](Self::before_change), for a rule that is about to be added. Rules that are added
    /// one after another are still matched together.
    pub(crate) fn before_new_rule(self, env: &mut Env) -> Result<()> {
        if env.is_being_read() || Ledger::action(env, self).is_some() {
            return Ok(());
        }
        if env.current_world() != WorldId::ROOT
            && let Err(error) = self.catch_up_subworld(env, Access::QUIET_ACT)
            && error.is_fatal()
        {
            return Err(error);
        }
        let Some((state, library)) = env.reader_state::<State>(self.id()).zip(Library::made(env))
        else {
            return Ok(());
        };
        let is_rule = |object| {
            env.language_of(object)
                .is_ok_and(|kind| kind == library.rule)
        };
        let has_news = {
            let mut since_last_rule = env
                .own_unread(self.id())
                .take_while(|&object| !is_rule(object));
            !state.memory.is_calm()
                || since_last_rule.any(|object| !State::ignores(env, state, object))
        };
        if has_news {
            self.catch_up_unless_faulty(env, &[])
        } else {
            Ok(())
        }
    }

    #[inline(never)]
    fn catch_up_subworld(self, env: &mut Env, access: Access) -> Result<()> {
        env.guarded(|env| {
            env.untracked(|env| {
                self.catch_up_ancestors(env)?;
                if !env.is_being_read() {
                    env.undo_outdated_looks();
                }
                if access.is_act || Ledger::depth(env, self) > 0 {
                    env.note_act();
                    return self.keep_in_step(env, Changes::Steps);
                }
                env.tentatively(|env| {
                    self.keep_in_step(env, Changes::Steps)?;
                    self.read_news(
                        env,
                        Access {
                            is_quiet: true,
                            ..access
                        },
                    )
                    .map(drop)
                })
            })
        })
    }

    /// Takes in the log, and deletes what has lost its support. Answers whether the state may be held from now on.
    fn read_news(self, env: &mut Env, access: Access) -> Result<bool> {
        let mut progress = Progress {
            access,
            must_show_others: access.need == Need::Agenda,
            fault: Ok(()),
        };
        loop {
            let mut may_hold = false;
            let postponed = env.read_log(self.id(), |env, state: &mut State, news| {
                if !matches!((&news, &progress.fault), (News::Nothing, Ok(())))
                    || !state.is_up_to_date(env, self)
                {
                    let postponed =
                        env.untracked(|env| progress.advance(env, self, state, news))?;
                    if postponed.is_some() {
                        return Ok(postponed);
                    }
                }
                state.memory.come_to_rest();
                if access.is_act {
                    // One revision serves for all acts of a hold, since no subworld takes a copy in between.
                    state.revision = env.new_revision();
                    state.new_rules.clear();
                    may_hold = state.is_up_to_date(env, self);
                }
                Ok(None)
            })?;
            match postponed {
                Some(postponed) => progress.run(env, postponed)?,
                None => return Ok(may_hold),
            }
        }
    }

    /// Catches up as any look does.
    #[doc(hidden)]
    pub fn refresh(self, env: &mut Env) -> Result<()> {
        self.look(env, Need::Facts, |_, _, _| Ok(()))
    }

    /// Says that an object is about to be changed or deleted from outside any action, in a step of its own.
    ///
    /// What has changed before is matched now, as a look would have had it matched. So whether anyone has
    /// looked in between makes no difference. If a condition fails on that, all stays unmatched, since the
    /// step may be what puts it right. So it does if one of the `needed` objects would go for want of support.
    #[doc(hidden)]
    pub fn before_change(env: &mut Env, needed: &[ObjectId]) -> Result<()> {
        let Some(system) = Ledger::idle_system(env).filter(|_| !env.is_being_read()) else {
            return Ok(());
        };
        if env.current_world() == WorldId::ROOT {
            let Some(state) = env.reader_state::<State>(system.id()) else {
                return Ok(());
            };
            if state.network.node_count() == 0 && !Ledger::has_made_rules(env) {
                return Ok(());
            }
            if env
                .own_unread(system.id())
                .all(|object| State::ignores(env, state, object))
            {
                return system.prepare(env, Access::QUIET_ACT);
            }
        }
        system.catch_up_unless_faulty(env, needed)
    }

    fn catch_up_unless_faulty(self, env: &mut Env, needed: &[ObjectId]) -> Result<()> {
        if Ledger::has_fault_ahead(env) {
            return Ok(());
        }
        match env.transaction(|env| {
            self.catch_up(env)?;
            needed
                .iter()
                .try_for_each(|&object| env.language_of(env.follow(object)).map(drop))
        }) {
            Err(error) if error.is_fatal() => Err(error),
            done => {
                Ledger::note_fault_ahead(env, done.is_err());
                Ok(())
            }
        }
    }
}

impl Progress {
    /// Answers what must be done before it can go on, if anything must.
    #[inline(never)]
    fn advance(
        &mut self,
        env: &mut Env,
        system: RuleSystem,
        state: &mut State,
        news: News,
    ) -> Result<Option<Postponed>> {
        Ledger::note_fault_ahead(env, false);
        let wiring = state.absorb(env, system, news)?;
        if std::mem::take(&mut self.must_show_others) && !wiring.watched.is_empty() {
            return Ok(Some(Postponed::Show(wiring.watched.clone())));
        }
        let is_settled = state.settle(env, system, &wiring, self.access);
        let memory = &mut state.memory;
        if let Some(events) = memory.events.as_mut().filter(|events| !events.is_empty()) {
            return Ok(Some(Postponed::Tell(std::mem::take(events))));
        } else if !is_settled {
            return Ok(Some(Postponed::Delete(std::mem::take(&mut memory.doomed))));
        }
        if let Err(error) = std::mem::replace(&mut self.fault, Ok(())) {
            memory.note_fault(error);
        }
        if !self.access.is_quiet || memory.has_fatal_fault() {
            memory.take_fault()?;
        }
        Ok(None)
    }

    #[inline(never)]
    fn run(&mut self, env: &mut Env, postponed: Postponed) -> Result<()> {
        let mut note = |done: Result<()>| self.fault = self.fault.clone().and(done);
        match postponed {
            Postponed::Show(others) => {
                return (others.iter()).try_for_each(|other| other.instantiations(env).map(drop));
            }
            Postponed::Tell(events) => note(Kinds::tell(env, &events)),
            Postponed::Delete(doomed) => {
                for object in doomed {
                    if env.exists(object) {
                        note(env.object(object).delete());
                    }
                }
            }
        }
        Ok(())
    }
}
