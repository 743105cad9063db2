//! Worlds: opening alternatives, comparing them and throwing them away.
//!
//! A subworld is live. It sees its superworlds as they are now, except for the slots that it has
//! changed and the objects that it has deleted. For a copy that does not follow its parent, fork the
//! environment. This crate knows nothing of rules.

mod diff;

pub use diff::Difference;
use o3_kernel::{Call, Env, NewWorld, Request, Result, Value, WorldId};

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
    /// It looks only at what the worlds between the two have made or changed, and wakes no demon.
    fn diff(&mut self, from: WorldId, to: WorldId) -> Result<Vec<Difference>>;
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
        let result = self.within(world, work);
        let dropped = self.drop_world(world);
        result.and_then(|answer| dropped.map(|()| answer))
    }

    fn diff(&mut self, from: WorldId, to: WorldId) -> Result<Vec<Difference>> {
        diff::between(self, from, to)
    }
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for o3_kernel::Env {}
}
