//! Worlds: opening alternatives, comparing and joining them, searching and sweeping them, and knowing
//! which assumptions they can hold.
//!
//! A subworld is live. It sees its superworlds as they are now, except for the slots that it has
//! changed and the objects that it has deleted. For a copy that does not follow its parent, fork the
//! environment. This crate knows nothing of rules.

mod atms;
mod clash;
mod console;
mod diff;
mod error;
mod merge;
mod search;
mod sweep;
mod three_way;

pub use atms::image::AtmsPart;
pub use atms::{Atms, Belief};
pub use clash::{Clash, Settlement, Side};
pub use console::Console;
pub use diff::Difference;
pub use error::WorldError;
pub use merge::{Commit, Residents};
use o3_kernel::{Call, Env, NewWorld, Request, Result, Value, WorldId};
pub use search::{Search, Solution, Verdict};
pub use sweep::{Outcome, Venue};

/// The world protocol, on an [`Env`]. Each method goes through the world's language object.
pub trait Worlds: sealed::Sealed {
    /// Opens a subworld of the current world. [`Env::within`] enters it, and [`Env::assert_world`]
    /// creates one with a name, options or several superworlds.
    fn open_world(&mut self) -> Result<WorldId>;

    /// Deletes a world and its subworlds, with all that they made or changed.
    fn drop_world(&mut self, world: WorldId) -> Result<()>;

    /// The worlds directly above `world`, in declared order.
    fn superworlds(&mut self, world: WorldId) -> Result<Vec<WorldId>>;

    /// Runs `work` in a new subworld of the current world, and then throws that world away.
    ///
    /// ```
    /// # use o3_kernel::{Env, NewObject};
    /// # use o3_worlds::Worlds;
    /// let mut env = Env::new();
    /// let spare = env.what_if(|env| env.assert_object(NewObject::named("spare")))?;
    /// assert!(!env.exists(spare));
    /// # Ok::<(), o3_kernel::Error>(())
    /// ```
    fn what_if<T>(&mut self, work: impl FnOnce(&mut Env) -> Result<T>) -> Result<T>;

    /// What one would have to change in the world `from` to get the world `to`, oldest object first.
    ///
    /// It looks only at what the worlds between the two have made or changed, and sees objects as
    /// their flavours answer them. Before and after demons do not wake.
    fn diff(&mut self, from: WorldId, to: WorldId) -> Result<Vec<Difference>>;

    /// Makes what `world` has done its superworld's own, and drops it. Its objects keep their identity, no
    /// demon wakes again, and what rules have fired there does not fire again.
    ///
    /// Where the superworld has since changed what `world` has changed, nothing is done, and the error is
    /// [`WorldError::Clashes`]. Nor is anything done if a flavour refuses the result. A world that was [merged](Self::merge) goes into the nearest world above
    /// both its sources, and takes them along.
    ///
    /// ```
    /// # use o3_kernel::{Env, NewObject};
    /// # use o3_worlds::Worlds;
    /// let mut env = Env::new();
    /// let trial = env.open_world()?;
    /// let spare = env.within(trial, |env| env.assert_object(NewObject::named("spare")))?;
    /// env.commit(trial)?;
    /// assert_eq!(env.find_object("spare")?, Some(spare));
    /// # Ok::<(), o3_kernel::Error>(())
    /// ```
    fn commit(&mut self, world: WorldId) -> Result<()>;

    /// Like [`commit`](Self::commit), with `settle` asked about each clash. `world` is "ours".
    fn commit_with(
        &mut self,
        world: WorldId,
        settle: impl FnMut(&mut Env, &Clash) -> Result<Settlement>,
    ) -> Result<()>;

    /// Opens a world under two others that has the changes of both. If they have changed one thing in
    /// different ways, no world is opened, and the error is [`WorldError::Clashes`].
    fn merge(&mut self, ours: WorldId, theirs: WorldId) -> Result<WorldId>;

    /// Like [`merge`](Self::merge), with `settle` asked about each clash.
    fn merge_with(
        &mut self,
        ours: WorldId,
        theirs: WorldId,
        settle: impl FnMut(&mut Env, &Clash) -> Result<Settlement>,
    ) -> Result<WorldId>;

    /// Runs `work` for each scenario, on all cores, and answers the outcomes in the scenarios' order.
    ///
    /// Each has a fork of the environment to itself, and a new subworld there, so nothing that it does is seen
    /// by another or kept. The id of an object that it makes means nothing outside. A scenario that
    /// panics has that for its error.
    ///
    /// ```
    /// # use o3_kernel::{Env, Error};
    /// # use o3_worlds::Worlds;
    /// let outcomes = Env::new().sweep(&[4, 0, 3], |_, n| 12_i64.checked_div(*n).ok_or(Error::message("no")));
    /// assert_eq!(Vec::from_iter(outcomes.into_iter().map(|one| one.result.ok())), [Some(3), None, Some(4)]);
    /// ```
    fn sweep<S: Sync, T: Send>(
        &self,
        scenarios: &[S],
        work: impl Fn(&mut Env, &S) -> Result<T> + Sync,
    ) -> Vec<Outcome<T>>;

    /// The assumption-based truth maintenance system of the environment.
    fn atms(&mut self) -> Atms<'_>;
}

impl Worlds for Env {
    fn open_world(&mut self) -> Result<WorldId> {
        self.assert_world(NewWorld::new().under(self.current_world()))
    }

    fn drop_world(&mut self, world: WorldId) -> Result<()> {
        self.apply(Call::new(world, Request::WorldDestroy))
            .map(drop)
    }

    fn superworlds(&mut self, world: WorldId) -> Result<Vec<WorldId>> {
        let answer = self.apply(Call::new(world, Request::WorldQuery))?;
        answer.unwrap_or_default().iter().map(Value::to).collect()
    }

    fn what_if<T>(&mut self, work: impl FnOnce(&mut Env) -> Result<T>) -> Result<T> {
        let world = self.open_world()?;
        let mut dropped = Ok(());
        let result = self.finally(
            |env| env.within(world, work),
            |env| dropped = env.drop_world(world),
        );
        result.and_then(|answer| dropped.map(|()| answer))
    }

    fn diff(&mut self, from: WorldId, to: WorldId) -> Result<Vec<Difference>> {
        diff::between(self, from, to)
    }

    fn commit(&mut self, world: WorldId) -> Result<()> {
        self.commit_with(world, |_, _| Ok(Settlement::Unsettled))
    }

    fn commit_with(
        &mut self,
        world: WorldId,
        mut settle: impl FnMut(&mut Env, &Clash) -> Result<Settlement>,
    ) -> Result<()> {
        self.transaction(|env| merge::commit(env, world, &mut settle))
    }

    fn merge(&mut self, ours: WorldId, theirs: WorldId) -> Result<WorldId> {
        self.merge_with(ours, theirs, |_, _| Ok(Settlement::Unsettled))
    }

    fn merge_with(
        &mut self,
        ours: WorldId,
        theirs: WorldId,
        mut settle: impl FnMut(&mut Env, &Clash) -> Result<Settlement>,
    ) -> Result<WorldId> {
        self.transaction(|env| merge::merge(env, [ours, theirs], &mut settle))
    }

    fn sweep<S: Sync, T: Send>(
        &self,
        scenarios: &[S],
        work: impl Fn(&mut Env, &S) -> Result<T> + Sync,
    ) -> Vec<Outcome<T>> {
        sweep::run(self, scenarios, work)
    }

    fn atms(&mut self) -> Atms<'_> {
        Atms(self)
    }
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for o3_kernel::Env {}
}
