//! Subscribing to changes: keeping a result up to date in every world, at the cost of what has changed.

use std::any::Any;
use std::marker::PhantomData;

use crate::plumbing::{Change, News};
use crate::{Env, NewObject, ObjectId, Result, WorldId};

/// What has changed since a [`Subscription`] was last updated in a world.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Changed {
    /// Anything may have. The state is new, and must be worked out from scratch.
    Everything,
    /// These objects may have been made, changed or deleted, or have joined or left a collection. Each is named
    /// once. An object is not named when only something that it inherits or computes its values from has changed.
    Objects(Vec<ObjectId>),
}

/// A state of type `S` for each world, and the changes that it has yet to take in.
///
/// The state forks with the environment, is rolled back with a transaction, and goes with its world. A subworld
/// starts from a clone of the state above it, so `S` should be made of [`store`](crate::store) containers, which
/// clone in constant time. An image does not hold it.
///
/// ```
/// # use o3_kernel::{Changed, Env, NewObject, Subscription};
/// let mut env = Env::new();
/// let changes = Subscription::<()>::new(&mut env)?;
/// let read = |env: &mut Env| changes.update(env, |_, _, changed| Ok(changed));
/// assert_eq!(read(&mut env)?, Changed::Everything);
///
/// let pump = env.assert_object(NewObject::new())?;
/// assert_eq!(read(&mut env)?, Changed::Objects(vec![pump]));
/// assert_eq!(read(&mut env)?, Changed::Objects(vec![]));
/// # Ok::<(), o3_kernel::Error>(())
/// ```
#[derive(Debug)]
pub struct Subscription<S> {
    reader: ObjectId,
    state: PhantomData<fn() -> S>,
}

impl<S> Clone for Subscription<S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S> Copy for Subscription<S> {}

impl<S: Any + Clone + Default + Send + Sync> Subscription<S> {
    /// Subscribes in the current world and its subworlds.
    pub fn new(env: &mut Env) -> Result<Self> {
        let reader = env.assert_object(NewObject::new())?;
        Ok(Self {
            reader,
            state: PhantomData,
        })
    }

    /// The object that stands for it. Deleting that ends the subscription.
    pub fn id(self) -> ObjectId {
        self.reader
    }

    /// Gives `work` the state of the current world, and what has changed since it last had that.
    ///
    /// If `work` fails, the state is dropped and the next update starts from scratch. `work` may use the
    /// environment freely, but updating the same subscription in the same world is an error.
    pub fn update<T>(
        self,
        env: &mut Env,
        work: impl FnOnce(&mut Env, &mut S, Changed) -> Result<T>,
    ) -> Result<T> {
        env.guarded(|env| {
            env.inherit_reader(self.reader)?;
            env.read_log(self.reader, |env, held: &mut Option<S>, news| {
                let (mut state, changed) = match (held.take(), news) {
                    (None, _) | (_, News::Everything) => (S::default(), Changed::Everything),
                    (Some(state), News::Nothing) => (state, Changed::Objects(Vec::new())),
                    (Some(state), News::Changes(changes)) => {
                        let objects = changes.iter().map(|change| change.object);
                        (state, Changed::Objects(objects.collect()))
                    }
                };
                let done = work(env, &mut state, changed)?;
                *held = Some(state);
                Ok(done)
            })
        })
    }
}

impl Env {
    /// Starts a reader that has no state in the current world from its nearest one above, with all that it has
    /// yet to read there and all that differs between the two worlds.
    fn inherit_reader(&mut self, owner: ObjectId) -> Result<()> {
        let here = self.world;
        if self.reader(here, owner).is_none() {
            self.put_away();
        }
        let nearest = |world: WorldId| Some((world, self.reader(world, owner)?));
        let Some((above, elder)) = self.lineage(here).find_map(nearest) else {
            return Ok(());
        };
        if above == here
            || elder.state.is_none()
            || !self.exists(owner)
            || self.may_see_otherwise(above)
        {
            return Ok(());
        }
        let mut heir = elder.clone();
        let apart = self.objects_apart(above, here)?;
        heir.missed.extend(apart.into_iter().map(Change::inherited));
        heir.missed.reverse();
        heir.missed = crate::plumbing::reader::last_of_each(heir.missed);
        *self.enrolled(owner) = heir;
        Ok(())
    }
}
