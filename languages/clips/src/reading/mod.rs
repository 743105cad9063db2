//! From text to forms and back. Nothing here knows a program.

pub(crate) mod form;
pub(crate) mod layout;
pub(crate) mod literal;
pub(crate) mod scan;
pub(crate) mod source;
pub(crate) mod value;
