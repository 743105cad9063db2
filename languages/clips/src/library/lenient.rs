//! The functions that complain of what they are given, answer something, and let the actions go on, as in CLIPS.

use o3_kernel::{Env, Error, Result, Value};

use super::Arguments;
use crate::error::{ClipsError, is_final};
use crate::runtime::host::warn;
use crate::tables::session::Session;

/// What such a function answers.
#[derive(Clone, Copy)]
pub(super) enum Fallback {
    Nothing,
    False,
    Empty,
    MinusOne,
    /// The name of the current module.
    Module,
}

pub(super) fn fallback(function: &str) -> Option<Fallback> {
    let has = |start, end| function.starts_with(start) && function.ends_with(end);
    Some(match function {
        "deftemplate-slot-types"
        | "deftemplate-slot-range"
        | "deftemplate-slot-allowed-values"
        | "deftemplate-slot-cardinality"
        | "get-fact-list" => Fallback::Empty,
        "fact-slot-value" | "fact-slot-names" | "fact-relation" | "fact-existp" | "matches"
        | "join-activity" | "save" | "bsave" | "bload" | "fetch" => Fallback::False,
        "timetag" | "bsave-facts" | "bload-facts" | "bsave-instances" | "bload-instances" => {
            Fallback::MinusOne
        }
        "rules" | "agenda" | "refresh" | "ppfact" | "show-defglobals" | "set-break"
        | "remove-break" | "show-breaks" | "dependencies" | "dependents" | "preview-send"
        | "preview-generic" => Fallback::Nothing,
        "set-current-module" => Fallback::Module,
        _ if has("deftemplate-slot-", "") || has("def", "-module") => Fallback::False,
        _ if has("get-def", "-list") => Fallback::Empty,
        _ if has("list-def", "") || has("ppdef", "") || has("undef", "") => Fallback::Nothing,
        _ => return None,
    })
}

impl Fallback {
    /// An error that has a place is one of code that the function has run, and stands.
    #[cold]
    pub(super) fn after(self, env: &mut Env, a: Arguments<'_>, error: Error) -> Result<Value> {
        match error.downcast_ref::<ClipsError>() {
            _ if is_final(&error) || error.location().is_some() => return Err(error),
            Some(ClipsError::Argument { .. }) => warn(env, error),
            Some(_) => warn(env, format_args!("{error}, in `{}`", a.function)),
            None => return Err(error),
        }
        Ok(match self {
            Self::Nothing => Value::Void,
            Self::False => false.into(),
            Self::Empty => Value::Empty,
            Self::MinusOne => Value::Int(-1),
            Self::Module => Value::symbol(Session::module(env)),
        })
    }
}
