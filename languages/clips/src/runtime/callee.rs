//! What the name of a function stands for.

use o3_kernel::{Env, Procedure, Result, Symbol, Value};

use super::dispatch::call_generic;
use crate::error::{ClipsError, unknown};
use crate::tables::builtin::{self, Builtin};
use crate::tables::program::{Function, Program};
use crate::tables::registry::Name;
use crate::tables::session::Session;

/// What the name of a function stands for.
pub(crate) enum Callee {
    Function(Function),
    Generic(Name),
    Builtin(&'static Builtin),
    /// A global procedure of the environment, such as one of [`Env::define_function`].
    Host(Procedure),
    Unsupported,
}

impl Callee {
    /// Whether `name` means a function of the library, which the program has not replaced.
    pub(crate) fn is_builtin(env: &Env, module: &Symbol, name: &str) -> bool {
        matches!(Self::find(env, module, name), Ok(Self::Builtin(_)))
    }

    pub(crate) fn find(env: &Env, module: &Symbol, name: &str) -> Result<Self> {
        let Program {
            functions,
            generics,
            modules,
            ..
        } = Program::of(env);
        let function = || Some(Self::Function(*functions.find(modules, module, name)?.1));
        let generic = || Some(Self::Generic(generics.find(modules, module, name)?.0));
        let builtin = || {
            builtin::find(name)
                .filter(|builtin| {
                    !(name.starts_with('%') || builtin.gives_way && env.global(name).is_some())
                })
                .map(Self::Builtin)
        };
        let host = || env.global(name)?.to().ok().map(Self::Host);
        let refused = || UNSUPPORTED.contains(&name).then_some(Self::Unsupported);
        let found = function()
            .or_else(generic)
            .or_else(builtin)
            .or_else(refused)
            .or_else(host);
        found.ok_or_else(|| unknown("function", name))
    }

    /// Calls what `name` stands for in the current module.
    pub(crate) fn call(env: &mut Env, name: &str, arguments: &[Value]) -> Result<Value> {
        match Self::find(env, &Session::module(env), name)? {
            Self::Function(function) => {
                let procedure = env
                    .variable(function.variable)
                    .ok_or_else(|| unknown("function", name))?;
                procedure.to::<Procedure>()?.call(env, arguments)
            }
            Self::Generic(name) => call_generic(env, &name, arguments),
            Self::Builtin(builtin) => builtin.procedure.call(env, arguments),
            Self::Host(procedure) => procedure.call(env, arguments),
            Self::Unsupported => Err(ClipsError::Unsupported(name.into()).into()),
        }
    }
}

/// The functions of CLIPS 6.4.2 that are refused when they are called. They are about C's code, memory and objects.
const UNSUPPORTED: [&str; 5] = ["constructs-to-c", "mem-requests", "mem-used", "new", "call"];
