//! Calling generic functions.

use crate::reading::literal::Quoting;
use crate::tables::generic::Restriction;
use crate::tables::program::Program;
use crate::error::unknown;
use crate::tables::generic::Method;
use o3_kernel::Value;
use crate::tables::generic::Dispatch;
use crate::reading::value::Arguments;
use crate::reading::value::fields;
use crate::runtime::print::show;
use o3_kernel::Env;
use crate::tables::registry::Name;
use crate::error::misuse;
use crate::error::ClipsError;
use crate::tables::session::Session;
use o3_kernel::Result;
impl Method {
    pub(crate) fn applies(&self, env: &mut Env, arguments: &[Value]) -> Result<bool> {
        if !self.arity.accepts(arguments.len()) {
            return Ok(false);
        }
        let (fixed, rest) = arguments.split_at(self.arity.min);
        for (index, argument) in fixed.iter().chain(fields(rest)).enumerate() {
            let Some(Restriction { classes, query }) =
                self.restrictions.get(index).or(self.restrictions.last())
            else {
                break;
            };
            if !classes.is_empty() && !classes.iter().any(|class| class.includes(env, argument)) {
                return Ok(false);
            } else if let Some((query, _)) = query
                && !query
                    .call(env, &[std::slice::from_ref(argument), arguments].concat())?
                    .is_true()
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Dispatch {
    fn first_from(&self, env: &mut Env, start: usize) -> Result<Option<usize>> {
        for (position, method) in self.generic.methods.iter().enumerate().skip(start) {
            if method.applies(env, &self.arguments)? {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }

    fn run_from(mut self, env: &mut Env, start: usize) -> Result<Value> {
        let Some(position) = self.first_from(env, start)? else {
            let arguments = show(
                env,
                &Value::list(fields(self.arguments.iter())),
                Quoting::Quoted,
            )?;
            let (what, name) = ("method", self.name.local);
            return Err(ClipsError::Inapplicable {
                what,
                name,
                arguments,
            }
            .into());
        };
        self.position = position;
        Session::edit(env).dispatching.push(self.clone());
        let result = self.generic.methods[position]
            .body
            .call(env, &self.arguments);
        Session::edit(env).dispatching.pop();
        result
    }

    fn current(env: &Env) -> Result<Self> {
        Session::get(env, |session| session.dispatching.last().cloned())
            .ok_or_else(|| misuse("no method is running"))
    }
}

pub(crate) fn call_generic(env: &mut Env, name: &Name, arguments: &[Value]) -> Result<Value> {
    let generic = Program::of(env)
        .generics
        .get(name)
        .ok_or_else(|| unknown("defgeneric", &name.local))?;
    let (name, generic, arguments) = (
        name.clone(),
        generic.clone(),
        Arguments::of(None, arguments),
    );
    Dispatch {
        name,
        generic,
        position: 0,
        arguments,
    }
    .run_from(env, 0)
}

/// Calls the next method, with other arguments if there are any.
pub(crate) fn call_next_method(env: &mut Env, arguments: Option<&[Value]>) -> Result<Value> {
    let mut dispatch = Dispatch::current(env)?;
    if let Some(arguments) = arguments {
        dispatch.arguments = Arguments::of(None, arguments);
    }
    let next = dispatch.position + 1;
    dispatch.run_from(env, next)
}

pub(crate) fn has_next_method(env: &mut Env) -> Result<bool> {
    match Dispatch::current(env) {
        Ok(dispatch) => Ok(dispatch.first_from(env, dispatch.position + 1)?.is_some()),
        Err(_) => Ok(false),
    }
}
