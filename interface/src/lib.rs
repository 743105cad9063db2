//! The functional interface: one way to work with objects of every flavour.
//!
//! It converts arguments and results, and dispatches to the kernel operations of each object's
//! language object. It does not know how any object is stored.

mod from_object;
mod name;
mod object;
mod to_object;

pub use name::SlotName;
use o3_kernel::{Entity, Env, Error, ObjectId, Result, Symbol};
pub use object::Object;
pub use to_object::{SerdeError, to_object};

/// Objects by handle, on an [`Env`]. They are created by [`Env::assert_object`].
pub trait Objects: sealed::Sealed {
    /// A handle to `object` in the current world. A stale id is an error on first use.
    fn object(&mut self, object: ObjectId) -> Object<'_>;

    /// A handle to the object called `name` in the current world.
    fn object_named(&mut self, name: impl Into<Symbol>) -> Result<Object<'_>>;
}

impl Objects for Env {
    #[inline(always)]
    fn object(&mut self, object: ObjectId) -> Object<'_> {
        let object = self.follow(object);
        Object::new(self, object)
    }

    fn object_named(&mut self, name: impl Into<Symbol>) -> Result<Object<'_>> {
        let name = name.into();
        match self.find_object(&name)? {
            Some(object) => Ok(self.object(object)),
            None => Err(Error::unknown(Entity::Object, name)),
        }
    }
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for o3_kernel::Env {}
}
