//! What an environment knows about firings: their budget, and those that are under way.

use std::sync::Arc;

use o3_kernel::image::{Reader, Writer};
use o3_kernel::store::Map;
use o3_kernel::{Env, Error, ObjectId, Result, Symbol, WorldId};
use o3_worlds::Belief;
use smallvec::SmallVec;

use crate::agenda::actions::Actor;
use crate::error::RuleError;
use crate::handle::RuleSystem;

/// How much work a run may do. The default is what is left of the budget that was
/// [imposed](Budget::impose), or else [`DEFAULT_FIRINGS`](Budget::DEFAULT_FIRINGS).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Budget {
    firings: Option<u64>,
}

impl Budget {
    /// What a run may fire unless it is told otherwise.
    pub const DEFAULT_FIRINGS: u64 = 10_000_000;

    /// How many of the last firings before a budget is spent are looked at.
    pub(crate) const WINDOW: u64 = 1000;

    /// At most this many firings.
    pub fn firings(firings: u64) -> Self {
        Self {
            firings: Some(firings),
        }
    }

    /// Makes this the budget of all runs in `env` from now on, taken together. A run without a budget
    /// of its own then has no other limit.
    pub fn impose(self, env: &mut Env) {
        let ledger = env.extension_mut::<Ledger>();
        ledger.limit = self
            .firings
            .map(|firings| ledger.fired.saturating_add(firings));
    }

    /// How many rules may fire from now on.
    #[inline]
    pub(crate) fn left(self, env: &Env) -> u64 {
        let imposed = env
            .extension::<Ledger>()
            .and_then(|ledger| Some(ledger.limit?.saturating_sub(ledger.fired)));
        match (self.firings, imposed) {
            (Some(own), Some(imposed)) => own.min(imposed),
            (own, imposed) => own.or(imposed).unwrap_or(Self::DEFAULT_FIRINGS),
        }
    }

    /// Runs `work` with this budget imposed on all runs inside it.
    pub(crate) fn around<T>(self, env: &mut Env, work: impl FnOnce(&mut Env) -> T) -> T {
        let outer = env.extension_mut::<Ledger>().limit;
        Self::firings(self.left(env)).impose(env);
        env.finally(work, |env| env.extension_mut::<Ledger>().limit = outer)
    }

    /// The error for a run that has just spent its budget. It names the rules of its last firings.
    #[doc(hidden)]
    pub fn runaway(env: &Env) -> Error {
        let last = env
            .extension::<Ledger>()
            .map(|ledger| &ledger.last_rules[..])
            .unwrap_or_default();
        let mut rules = Vec::<(Symbol, usize)>::new();
        for name in last {
            match rules.iter_mut().find(|(known, _)| known == name) {
                Some((_, count)) => *count += 1,
                None => rules.push((name.clone(), 1)),
            }
        }
        rules.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        RuleError::Runaway(rules).into()
    }

    /// How many rules have fired in `env`, in all its rule systems and worlds.
    pub fn spent(env: &Env) -> u64 {
        env.extension::<Ledger>().map_or(0, |ledger| ledger.fired)
    }
}

/// The firings of an environment: how many there have been, and those that are under way.
///
/// An action leaves the match state alone and notes here what it makes. So undoing a firing takes back
/// only its writes to objects, and the large state is never copied for it.
#[derive(Clone, Default)]
pub(crate) struct Ledger {
    fired: u64,
    limit: Option<u64>,
    actions: Vec<Action>,
    main: Option<RuleSystem>,
    current: Option<RuleSystem>,
    /// The system whose replaced `run` is at work.
    pub(crate) in_own_run: Option<RuleSystem>,
    /// The rules of the last firings before a budget was spent.
    last_rules: Arc<[Symbol]>,
    pub(crate) keeps_history: bool,
    /// How many searches are under way.
    pub(crate) searches: usize,
    pub(crate) has_made_rules: bool,
    /// Whether a condition is known to fail on the changes that have not been matched yet.
    has_fault_ahead: bool,
}

#[derive(Clone)]
pub(crate) struct Action {
    system: RuleSystem,
    world: WorldId,
    pub(crate) actor: Actor,
    pub(crate) rule: Symbol,
    /// The facts that it has created, with the hashes of their views: the first few, and all others.
    made: Vec<(u64, ObjectId)>,
    made_later: Map<u64, ObjectId>,
    /// The conclusions that it has drawn and the match state has yet to hear of.
    claims: Vec<ObjectId>,
    /// A conclusion that the fact base's own method is adding. It is claimed at every look, until that returns.
    pub(crate) admitting: Option<ObjectId>,
    /// If it has read an object that the root world does not have just so, the belief that stands for that.
    pub(crate) local_ground: Option<Belief>,
    halts: bool,
    /// It has returned, and waits only for its claims to be taken.
    is_over: bool,
}

impl Ledger {
    /// How many actions are under way or wait for their claims to be taken.
    #[inline]
    pub(crate) fn height(env: &Env) -> usize {
        env.extension::<Self>()
            .map_or(0, |ledger| ledger.actions.len())
    }

    /// The current rule system, if there is one and none of its actions is running.
    pub(crate) fn idle_system(env: &Env) -> Option<RuleSystem> {
        let ledger = env.extension::<Self>()?;
        (ledger.current.or(ledger.main)).filter(|&system| Self::action(env, system).is_none())
    }

    pub(crate) fn has_fault_ahead(env: &Env) -> bool {
        env.extension::<Self>()
            .is_some_and(|ledger| ledger.has_fault_ahead)
    }

    pub(crate) fn has_made_rules(env: &Env) -> bool {
        env.extension::<Self>()
            .is_some_and(|ledger| ledger.has_made_rules)
    }

    #[inline]
    pub(crate) fn note_fault_ahead(env: &mut Env, is_ahead: bool) {
        if env
            .extension::<Self>()
            .is_some_and(|ledger| ledger.has_fault_ahead != is_ahead)
        {
            env.extension_mut::<Self>().has_fault_ahead = is_ahead;
        }
    }

    /// The [local ground](Action::local_ground) of the action in `frame`, which may have returned.
    pub(crate) fn local_ground(env: &Env, system: RuleSystem, frame: usize) -> Option<Belief> {
        let mut actions = env.extension::<Self>()?.actions.iter();
        let action = actions.rfind(|action| {
            action.is_of(system, env.current_world()) && action.actor.frame == frame
        });
        action?.local_ground.clone()
    }

    pub(crate) fn note_last_rules(env: &mut Env, rules: Vec<Symbol>) {
        env.extension_mut::<Self>().last_rules = rules.into();
    }

    /// Notes the start of the action above `height`. If the run has had one there, it takes that one's place.
    #[inline]
    pub(crate) fn open(
        env: &mut Env,
        height: usize,
        system: RuleSystem,
        actor: Actor,
        rule: &Symbol,
    ) {
        let world = env.current_world();
        let ledger = env.extension_mut::<Self>();
        ledger.fired += 1;
        match ledger.actions.get_mut(height) {
            Some(action) => action.start_again(actor, rule),
            None => ledger.actions.push(Action::new(system, world, actor, rule)),
        }
    }

    /// Notes that the action above `height` has returned. Answers whether it has asked for a halt, and what is left of
    /// the imposed budget.
    #[inline]
    pub(crate) fn finish(env: &mut Env, height: usize) -> (bool, u64) {
        let ledger = env.extension_mut::<Self>();
        let halts = ledger.actions.get_mut(height).is_some_and(|action| {
            action.is_over = true;
            action.halts
        });
        (
            halts,
            ledger
                .limit
                .map_or(u64::MAX, |limit| limit.saturating_sub(ledger.fired)),
        )
    }

    #[inline]
    pub(crate) fn actor(env: &Env, system: RuleSystem) -> Option<Actor> {
        Self::action(env, system).map(|action| action.actor)
    }

    /// Notes a fact that the running action has made or made again, and the matcher has yet to hear of. A new one
    /// comes with the `hash` of its view.
    #[inline]
    pub(crate) fn note_made(
        env: &mut Env,
        system: RuleSystem,
        actor: Option<Actor>,
        fact: ObjectId,
        hash: Option<u64>,
    ) {
        let (Some(actor), world) = (actor, env.current_world()) else {
            return;
        };
        if actor.is_logical {
            env.release();
        }
        // The action is forgotten if it fails, so this need not be undone.
        let actions = &mut env.extension_unsaved::<Self>().actions;
        if let Some(action) = actions
            .iter_mut()
            .rfind(|action| action.is_running(system, world))
        {
            match hash {
                Some(hash) if action.made.len() < Action::FEW => action.made.push((hash, fact)),
                Some(hash) => action.made_later.insert(hash, fact),
                None => {}
            }
            if actor.is_logical {
                action.claims.push(fact);
            }
        }
    }

    /// The last fact with this hash that the running action has created.
    #[inline]
    pub(crate) fn made_with(env: &Env, system: RuleSystem, hash: u64) -> Option<ObjectId> {
        let action = Self::action(env, system)?;
        let early = || Some(action.made.iter().rfind(|(other, _)| *other == hash)?.1);
        action.made_later.get(&hash).copied().or_else(early)
    }

    /// Forgets the actions above `height`.
    pub(crate) fn close(env: &mut Env, height: usize) {
        env.extension_mut::<Self>().actions.truncate(height);
    }

    /// The innermost action of `system` that is running in the current world.
    #[inline]
    pub(crate) fn action(env: &Env, system: RuleSystem) -> Option<&Action> {
        let mut actions = env.extension::<Self>()?.actions.iter();
        actions.rfind(|action| action.is_running(system, env.current_world()))
    }

    /// The worlds, other than the current one, in which a run of `system` is under way.
    pub(crate) fn other_worlds_at_work(env: &Env, system: RuleSystem) -> Vec<WorldId> {
        let actions = env
            .extension::<Self>()
            .into_iter()
            .flat_map(|ledger| &ledger.actions);
        let worlds = actions
            .filter(|action| action.system == system)
            .map(|action| action.world);
        worlds
            .filter(|&world| world != env.current_world() && env.ancestry(world).is_ok())
            .collect()
    }

    /// How many actions of `system` are running in the current world, one inside another.
    pub(crate) fn depth(env: &Env, system: RuleSystem) -> usize {
        let actions = env
            .extension::<Self>()
            .into_iter()
            .flat_map(|ledger| &ledger.actions);
        actions
            .filter(|action| action.is_of(system, env.current_world()))
            .count()
    }

    #[inline]
    pub(crate) fn action_mut(env: &mut Env, system: RuleSystem) -> Option<&mut Action> {
        let world = env.current_world();
        let mut actions = env.extension_mut::<Self>().actions.iter_mut();
        actions.rfind(|action| action.is_running(system, world))
    }

    #[inline]
    pub(crate) fn has_claims(env: &Env) -> bool {
        env.extension::<Self>().is_some_and(|ledger| {
            ledger
                .actions
                .iter()
                .any(|action| !action.claims.is_empty() || action.admitting.is_some())
        })
    }

    /// Takes the open claims of the current world, each with its frame.
    #[inline]
    pub(crate) fn claims(env: &mut Env, system: RuleSystem) -> SmallVec<[(usize, ObjectId); 4]> {
        let (world, mut claims) = (env.current_world(), SmallVec::new());
        if Self::has_claims(env) {
            let actions = env.extension_mut::<Self>().actions.iter_mut();
            for action in actions.filter(|action| action.is_of(system, world)) {
                for &claim in action.claims.iter().chain(&action.admitting) {
                    claims.push((action.actor.frame, claim));
                }
                action.claims.clear();
            }
        }
        claims
    }
}

impl Ledger {
    pub(crate) fn write(env: &Env, writer: &mut Writer) {
        let ledger = env.extension::<Self>().cloned().unwrap_or_default();
        writer.put(&(ledger.fired, ledger.main, ledger.keeps_history));
        writer.put(&(ledger.has_made_rules, ledger.has_fault_ahead));
    }

    /// What is left of a budget is the host's, and stays.
    pub(crate) fn forget(env: &mut Env) {
        let Some(Self { fired, limit, .. }) = env.extension() else {
            return;
        };
        let limit = limit.map(|limit| limit.saturating_sub(*fired));
        *env.extension_mut() = Self {
            limit,
            ..Self::default()
        };
    }

    pub(crate) fn read(reader: &mut Reader<'_>) -> Result<()> {
        let (fired, main, keeps_history) = reader.get()?;
        let flags = reader.since(2)?;
        let ledger = reader.env.extension_mut::<Self>();
        (ledger.has_made_rules, ledger.has_fault_ahead) = flags;
        (ledger.fired, ledger.main, ledger.keeps_history) = (fired, main, keeps_history);
        ledger.limit = ledger.limit.map(|left| left.saturating_add(fired));
        Ok(())
    }
}

impl Action {
    const FEW: usize = 8;

    #[inline(never)]
    fn new(system: RuleSystem, world: WorldId, actor: Actor, rule: &Symbol) -> Self {
        Self {
            system,
            world,
            actor,
            rule: rule.clone(),
            made: Vec::new(),
            made_later: Map::default(),
            claims: Vec::new(),
            admitting: None,
            local_ground: None,
            halts: false,
            is_over: false,
        }
    }

    /// Makes it a new action of the same run, and keeps the room that it has.
    #[inline]
    fn start_again(&mut self, actor: Actor, rule: &Symbol) {
        if self.local_ground.is_some() || !self.made_later.is_empty() {
            return *self = Self::new(self.system, self.world, actor, rule);
        }
        (self.actor, self.rule) = (actor, rule.clone());
        (self.halts, self.is_over) = (false, false);
        self.made.clear();
        self.claims.clear();
    }

    pub(crate) fn has_made(&self, object: ObjectId) -> bool {
        (self.made.iter().chain(self.made_later.unordered())).any(|(_, made)| *made == object)
    }

    #[inline]
    fn is_running(&self, system: RuleSystem, world: WorldId) -> bool {
        self.is_of(system, world) && !self.is_over
    }

    #[inline]
    fn is_of(&self, system: RuleSystem, world: WorldId) -> bool {
        self.system == system && self.world == world
    }
}

impl RuleSystem {
    /// The rule system that programs use unless they name another. It is made on first use.
    #[inline]
    pub fn main(env: &mut Env) -> Result<Self> {
        #[cold]
        fn make(env: &mut Env) -> Result<RuleSystem> {
            let main = env.within(WorldId::ROOT, RuleSystem::new)?;
            Ok(*env.extension_mut::<Ledger>().main.insert(main))
        }
        env.extension::<Ledger>()
            .and_then(|ledger| ledger.main)
            .map_or_else(|| make(env), Ok)
    }

    /// The rule system that is running or has been [entered](Self::as_current), or else the main one.
    #[inline]
    pub fn current(env: &mut Env) -> Result<Self> {
        (env.extension::<Ledger>().and_then(|ledger| ledger.current))
            .map_or_else(|| Self::main(env), Ok)
    }

    /// Runs `work` with this as the [current](Self::current) rule system.
    pub fn as_current<T>(
        self,
        env: &mut Env,
        work: impl FnOnce(&mut Env) -> Result<T>,
    ) -> Result<T> {
        let outer = env.extension_mut::<Ledger>().current.replace(self);
        env.finally(work, |env| env.extension_mut::<Ledger>().current = outer)
    }

    /// From an action: stops the run when this firing is over.
    pub fn halt(self, env: &mut Env) {
        if let Some(action) = Ledger::action_mut(env, self) {
            action.halts = true;
        }
    }
}
