//! The built-in functions, as the compiler sees them. The library fills the table.

use std::collections::HashMap;
use std::hash::BuildHasherDefault;
use std::sync::OnceLock;

use ahash::AHasher;
use o3_kernel::{LanguageId, Procedure, Value};

use crate::error::Arity;

/// What a variable holds until it is bound. No CLIPS expression has this value.
pub(crate) const UNBOUND: Value = Value::Language(LanguageId::STANDARD);

#[derive(Clone)]
pub(crate) struct Builtin {
    pub(crate) procedure: Procedure,
    pub(crate) arity: Arity,
    /// Whether it depends on the current module, or changes it.
    pub(crate) is_scoped: bool,
    /// Whether all its arguments are numbers.
    pub(crate) is_numeric: bool,
    /// Whether CLIPS 6.4 does not have it, so that programs may well define it.
    pub(crate) is_optional: bool,
    /// Whether a function of the host's that has its name comes first.
    pub(crate) gives_way: bool,
}

pub(crate) fn find(name: &str) -> Option<&'static Builtin> {
    TABLE.get()?.get(name)
}

pub(crate) type Table = HashMap<&'static str, Builtin, BuildHasherDefault<AHasher>>;

/// Some functions of the library compile code, and compiled code calls the library. This stands between the two.
/// Every way into the crate fills it first.
pub(crate) static TABLE: OnceLock<Table> = OnceLock::new();

/// A function of the library with its first argument given.
pub(crate) fn partial(name: &str, first: Value) -> Procedure {
    let builtin = find(name).expect("a function of the library");
    builtin.procedure.with_captured(Box::new([first]))
}
