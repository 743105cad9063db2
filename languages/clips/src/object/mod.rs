//! The object system. Each class is a flavour, and its instances are objects of that flavour.
//!
//! The flavour's `sendmessage` runs the class's handlers and its `objectdestroy` sends `delete`, so Rust
//! and scripts use an instance as they use any object, and demons see all that CLIPS code does to it.

mod class;
mod handler;
mod instance;
mod precedence;

pub(crate) use class::{Access, Class, ClassSlot, define_class, undefine_class};
pub(crate) use handler::{
    Handlers, Sending, call_next_handler, define_handler, has_next_handler, send,
};
pub(crate) use instance::{Instance, Making, delay, recover, resume};
