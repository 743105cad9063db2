//! What a program has defined and set. Nothing here runs or compiles any code.

pub(crate) mod builtin;
pub(crate) mod class;
pub(crate) mod constraint;
pub(crate) mod generic;
pub(crate) mod handlers;
pub(crate) mod precedence;
pub(crate) mod program;
pub(crate) mod registry;
pub(crate) mod route;
pub(crate) mod rules;
pub(crate) mod session;
pub(crate) mod signature;
pub(crate) mod template;
pub(crate) mod types;
pub(crate) mod watching;
