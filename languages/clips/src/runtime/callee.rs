//! What the name of a function stands for.

use o3_kernel::Result;
use crate::tables::program::Program;
use crate::error::unknown;
use crate::tables::builtin::Builtin;
use crate::library;
use o3_kernel::Procedure;
use o3_kernel::Value;
use crate::tables::program::Function;
use crate::tables::builtin;
use crate::runtime::dispatch::call_generic;
use o3_kernel::Symbol;
use o3_kernel::Env;
use crate::tables::registry::Name;
use crate::error::ClipsError;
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
                .filter(|_| !name.starts_with('%'))
                .map(Self::Builtin)
        };
        let host = || env.global(name)?.to().ok().map(Self::Host);
        let refused = || {
            library::UNSUPPORTED
                .contains(&name)
                .then_some(Self::Unsupported)
        };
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
