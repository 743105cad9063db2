//! The methods of a rule system's own objects.
//!
//! Each is a message. The sending is skipped while the method is the standard one and no flavour or demon has a say
//! in it, since nobody could tell.

use o3_interface::Objects;
use o3_kernel::{Call, Env, ObjectId, Request, Result, Value};

use super::library::registered_name;

#[derive(Clone, Copy)]
pub(crate) enum Method {
    /// Of a collection.
    AddObject,
    /// Of a rule system.
    Run,
    /// The `run` of each standard engine.
    ForwardChaining,
    BackwardChaining,
}

impl Method {
    fn slot(self) -> &'static str {
        match self {
            Self::AddObject => "add-object",
            Self::Run | Self::ForwardChaining | Self::BackwardChaining => "run",
        }
    }

    /// Whether `object` has something else than the standard procedure in the method's slot.
    pub(crate) fn is_replaced(self, env: &mut Env, object: ObjectId) -> Result<bool> {
        let standard = registered_name(match self {
            Self::ForwardChaining => "forward-chaining",
            Self::BackwardChaining => "backward-chaining",
            Self::AddObject | Self::Run => self.slot(),
        });
        let held = env.apply_quietly(Call::new(object, Request::SlotQuery(&self.slot().into())))?;
        Ok(held.is_some_and(|held| {
            !held
                .iter()
                .all(|method| env.is_registered_as(&standard, method))
        }))
    }

    /// Whether an `ApplyOp`, a flavour's `sendmessage` or a demon would see the message.
    #[inline]
    pub(crate) fn is_intercepted(self, env: &Env, object: ObjectId) -> Result<bool> {
        Ok(!env.is_plain(object)
            && env.is_customised(Call::new(
                object,
                Request::SendMessage(&self.slot().into(), &[]),
            ))?)
    }

    pub(crate) fn must_be_sent(self, env: &mut Env, object: ObjectId) -> Result<bool> {
        Ok(self.is_replaced(env, object)? || self.is_intercepted(env, object)?)
    }

    /// Answers whether the object had the method.
    pub(crate) fn send(self, env: &mut Env, object: ObjectId, arguments: &[Value]) -> Result<bool> {
        Ok(env.object(object).send(self.slot(), arguments)?.is_some())
    }
}

/// Adds to a collection by its method. Any object can serve as a collection, so it need not have one.
pub(crate) fn add_object(env: &mut Env, collection: ObjectId, member: ObjectId) -> Result<()> {
    let method = Method::AddObject;
    if !(method.must_be_sent(env, collection)? && method.send(env, collection, &[member.into()])?) {
        env.add_member(collection, member)?;
    }
    Ok(())
}
