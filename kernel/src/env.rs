//! The environment: all mutable state, in one value that forks.

use crate::dependencies::Trace;
use crate::dispatch::Muted;
use crate::extension::Extensions;
use crate::language::{Languages, Protocol};
use crate::limit::Meter;
use crate::log::Clock;
use crate::object::Objects;
use crate::options::Customs;
use crate::plumbing::hold::{AtHand, Hold};
use crate::plumbing::reclaim::Reclaimable;
use crate::plumbing::tracking::{Reads, Session};
use crate::plumbing::undo::{Part, UndoLog};
use crate::variable::Variables;
use crate::world::Worlds;
use crate::{Context, ErrorKind, Node, ObjectId, Options, Result, Symbol, Value, WorldId, setting};

/// How deep procedures, demons and operations may call one another through the host's stack.
const DEPTH_LIMIT: usize = 10_000;

/// The stack is looked at once in this many levels, which the margin of [`with_stack`] has room for. The first
/// levels, where rules fire, are passed over.
const STACK_STRIDE: usize = if cfg!(debug_assertions) { 1 } else { 4 };

/// Objects, worlds, language objects, variables and the state of every rule system.
///
/// Operations act on the *current world*, which is [`WorldId::ROOT`] except inside
/// [`within`](Self::within). An environment is `Send` and `Sync`, and shares nothing that can change.
#[derive(Clone)]
pub struct Env {
    pub(crate) objects: Part<Objects>,
    pub(crate) worlds: Part<Worlds>,
    pub(crate) languages: Part<Languages>,
    pub(crate) variables: Part<Variables>,
    pub(crate) clock: Clock,
    pub(crate) at_hand: Part<AtHand>,
    pub(crate) hold: Hold,
    pub(crate) undo: UndoLog,
    pub(crate) reclaimable: Part<Reclaimable>,
    /// Every option that exists, with its built-in default.
    pub(crate) options: Part<im::OrdMap<Symbol, Value>>,
    /// All that has ever been customised anywhere. What is not in here takes the fast path.
    pub(crate) customs: Customs,
    pub(crate) extensions: Part<Extensions>,

    pub(crate) world: WorldId,
    /// The worlds that were current before `world`, and will be again.
    pub(crate) left_worlds: Vec<WorldId>,
    /// Entities that are being created, and whose standard assert operation has not run yet.
    pub(crate) unborn: Vec<Node>,
    /// The object that is halfway through an [update of several slots](Self::update_slots).
    pub(crate) unfinished: Option<ObjectId>,
    pub(crate) receiver: Option<ObjectId>,
    /// The node and options of the innermost call for which a procedure is running as a hook.
    pub(crate) hooked: Option<(Node, Options)>,
    pub(crate) muted: Muted,
    pub(crate) is_rehearsal: bool,
    /// What has been read so far, while reads are being tracked.
    pub(crate) reads: Option<Reads>,
    pub(crate) session: Session,
    pub(crate) last_session: Session,
    /// The same slot by slot, inside [`depending`](Self::depending).
    pub(crate) trace: Option<Box<Trace>>,
    pub(crate) depth: usize,
    /// How many [guarded](Self::guarded) calls are under way.
    pub(crate) guards: usize,
    pub(crate) meter: Meter,
    pub(crate) spare: Spare,
}

/// What is kept from one call for the next. A fork starts without it.
#[derive(Default)]
pub(crate) struct Spare {
    /// Empty vectors, so that a call need not allocate.
    vectors: Vec<Vec<Value>>,
    /// The protocol of the last dispatch, so that the next need not change its atomic count twice.
    pub(crate) protocol: Option<triomphe::Arc<Protocol>>,
}

impl Clone for Spare {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Default for Env {
    fn default() -> Self {
        Self::new()
    }
}

impl Env {
    /// An environment with the root world and the standard language object, and nothing else.
    pub fn new() -> Self {
        Self {
            objects: Part::default(),
            worlds: Worlds::new().into(),
            languages: Languages::new().into(),
            variables: Part::default(),
            clock: Clock::at(0),
            at_hand: Part::default(),
            hold: Hold::NONE,
            undo: UndoLog::default(),
            reclaimable: Part::default(),
            options: im::OrdMap::from_iter(setting::built_in()).into(),
            customs: Customs::NONE,
            extensions: Part::default(),
            spare: Spare::default(),
            world: WorldId::ROOT,
            left_worlds: Vec::new(),
            unborn: Vec::new(),
            receiver: None,
            hooked: None,
            muted: Muted::NONE,
            is_rehearsal: false,
            reads: None,
            session: Session::NONE,
            last_session: Session::NONE,
            trace: None,
            unfinished: None,
            depth: 0,
            guards: 0,
            meter: Meter::IDLE,
        }
    }

    /// An independent copy: neither side sees what the other does from now on.
    ///
    /// It takes constant time, and each side then pays for what it changes. Ids given out before the
    /// fork hold in both; an id given out after it belongs to its own side alone.
    ///
    /// ```
    /// # use o3_kernel::{Env, NewObject};
    /// let mut env = Env::new();
    /// let mut fork = env.fork();
    /// std::thread::spawn(move || fork.assert_object(NewObject::named("pump"))).join().unwrap()?;
    /// assert_eq!(env.find_object("pump")?, None);
    /// # Ok::<(), o3_kernel::Error>(())
    /// ```
    #[must_use]
    pub fn fork(&self) -> Self {
        self.clone()
    }

    /// Runs `work`, and if it fails or panics puts everything back as it was.
    ///
    /// ```
    /// # use o3_kernel::{Env, Error, NewObject};
    /// let mut env = Env::new();
    /// let failed = env.transaction(|env| {
    ///     env.assert_object(NewObject::named("pump"))?;
    ///     Err::<(), _>(Error::message("no power"))
    /// });
    /// assert!(failed.is_err());
    /// assert_eq!(env.find_object("pump")?, None);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn transaction<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (before, has_succeeded) = (self.fork(), std::cell::Cell::new(false));
        let done = self.finally(
            |env| work(env).inspect(|_| has_succeeded.set(true)),
            |env| {
                if !has_succeeded.get() {
                    env.roll_back(before);
                }
            },
        )?;
        self.settle();
        Ok(done)
    }

    /// Folds in the patches that were made while a fork was held for a rollback. Left in place, they would be
    /// copied by each fork of a series.
    pub(crate) fn settle(&mut self) {
        self.objects.unsaved().settle();
        self.variables.unsaved().values.settle();
        self.reclaimable.unsaved().settle();
        if let Some(world) = self.worlds.unsaved().get_mut(self.world) {
            world.touched.settle();
            world.names.settle();
        }
    }

    #[inline(never)]
    pub(crate) fn roll_back(&mut self, mut before: Self) {
        std::mem::swap(self, &mut before);
        std::mem::swap(&mut self.meter, &mut before.meter);
        let mut abandoned = before;
        (self.objects.stored).retire_keys_of(&abandoned.objects.stored);
        self.worlds.all.retire_keys_of(&abandoned.worlds.all);
        self.languages.all.retire_keys_of(&abandoned.languages.all);
        (self.variables.values).retire_keys_of(&abandoned.variables.values);
        self.take_undo_log(&mut abandoned);
    }

    /// The object whose method is running, if one is.
    pub fn receiver(&self) -> Option<ObjectId> {
        self.receiver
    }

    /// An empty vector, which may have room already.
    #[doc(hidden)]
    #[inline]
    pub fn take_spare(&mut self) -> Vec<Value> {
        self.spare.vectors.pop().unwrap_or_default()
    }

    /// Keeps a small vector for [`take_spare`](Self::take_spare).
    #[doc(hidden)]
    #[inline]
    pub fn keep_spare(&mut self, mut values: Vec<Value>) {
        if values.capacity() <= 1024 && self.spare.vectors.len() < 16 {
            crate::unchecked::copy::clear(&mut values);
            self.spare.vectors.push(values);
        }
    }

    /// Takes over the limits of `host`, and what it keeps for the layers above and for itself.
    pub(crate) fn take_host_state(&mut self, host: Self) {
        (self.extensions, self.meter) = (host.extensions, host.meter);
        // The calls that are under way will count themselves out of this environment.
        (self.depth, self.guards) = (host.depth, host.guards);
    }

    /// Runs user code one level deeper. `describe` says what this level is, for the chain of calls in
    /// a depth error.
    #[inline(always)]
    pub(crate) fn nested<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T>,
        describe: impl FnOnce(&Self) -> Context,
    ) -> Result<T> {
        if self.depth >= DEPTH_LIMIT {
            return Err(ErrorKind::TooDeep { limit: DEPTH_LIMIT }.into());
        }
        self.check_depth(0)?;
        self.spend(crate::plumbing::Work::Step)?;
        self.check_interrupt()?;
        self.depth += 1;
        let is_stack_due = self.depth > STACK_STRIDE && self.depth.is_multiple_of(STACK_STRIDE);
        let result = self.catching(
            #[inline(always)]
            |env| match is_stack_due {
                true => on_deeper_stack(env, work),
                false => work(env),
            },
        );
        self.depth -= 1;
        let result = self.raise_if_outermost(result);
        result.map_err(|error| match error.kind() {
            ErrorKind::TooDeep { .. } => error.within(describe(self)),
            _ => error,
        })
    }
}

#[inline(never)]
fn on_deeper_stack<T>(env: &mut Env, work: impl FnOnce(&mut Env) -> T) -> T {
    with_stack(|| work(env))
}

/// Runs one step of a recursion, on a new piece of stack if the thread's own is nearly used up.
#[doc(hidden)]
#[inline]
pub fn with_stack<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, step)
}
