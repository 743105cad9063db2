//! What a running program does with facts, instances, functions and files. Nothing here compiles.

pub(crate) mod callee;
pub(crate) mod class;
pub(crate) mod command;
pub(crate) mod dispatch;
pub(crate) mod facet;
pub(crate) mod global;
pub(crate) mod host;
pub(crate) mod instance;
pub(crate) mod message;
pub(crate) mod print;
pub(crate) mod profile;
pub(crate) mod router;
pub(crate) mod slot;
pub(crate) mod template;
pub(crate) mod trace;
pub(crate) mod undefine;
pub(crate) mod watch;
