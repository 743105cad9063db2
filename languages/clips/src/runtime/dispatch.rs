//! Calling generic functions.

use o3_kernel::{Env, Result, Value};

use super::print::show;
use super::trace::{self, Called};
use crate::error::{ClipsError, misuse, unknown};
use crate::reading::literal::Quoting;
use crate::reading::value::{Arguments, fields};
use crate::tables::generic::{Dispatch, Method, Restriction};
use crate::tables::program::Program;
use crate::tables::registry::Name;
use crate::tables::session::Session;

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

    fn run_from(&self, env: &mut Env, start: usize) -> Result<Value> {
        // A built-in function may take fewer arguments here than its method declares.
        let is_short =
            |method: &Method| self.arguments.len() < method.arity.min && method.is_system();
        let found = self.first_from(env, start)?;
        let Some(position) = found.or_else(|| self.generic.methods.iter().position(is_short))
        else {
            let arguments = show(
                env,
                &Value::list(fields(self.arguments.iter())),
                Quoting::Quoted,
            )?;
            let (what, name) = ("method", self.name.local.clone());
            return Err(ClipsError::Inapplicable {
                what,
                name,
                arguments,
            }
            .into());
        };
        self.run(env, position)
    }

    #[inline(always)]
    fn run(&self, env: &mut Env, position: usize) -> Result<Value> {
        Session::edit(env).dispatching.push(Self {
            position,
            ..self.clone()
        });
        let method = &self.generic.methods[position];
        let called = Called::Method(&self.name, method);
        let result = trace::call(env, self.is_traced, called, &self.arguments, |env| {
            method.body.call(env, &self.arguments)
        });
        Session::edit(env).dispatching.pop();
        result
    }

    #[inline(always)]
    fn of(env: &Env, name: &Name, arguments: &[Value]) -> Result<Self> {
        let program = Program::of(env);
        let generic = program
            .generics
            .get(name)
            .ok_or_else(|| unknown("defgeneric", &name.local))?;
        Ok(Self {
            name: name.clone(),
            generic: generic.clone(),
            position: 0,
            is_traced: program.is_tracing,
            arguments: Arguments::of(None, arguments),
        })
    }

    /// Runs `work` as the call of the generic function, which may be traced.
    #[inline(always)]
    fn call(&self, env: &mut Env, work: impl FnOnce(&mut Env) -> Result<Value>) -> Result<Value> {
        trace::call(
            env,
            self.is_traced,
            Called::Generic(&self.name),
            &self.arguments,
            work,
        )
    }

    fn current(env: &Env) -> Result<Self> {
        Session::get(env, |session| session.dispatching.last().cloned())
            .ok_or_else(|| misuse("no method is running"))
    }
}

pub(crate) fn call_generic(env: &mut Env, name: &Name, arguments: &[Value]) -> Result<Value> {
    let dispatch = Dispatch::of(env, name, arguments)?;
    dispatch.call(env, |env| dispatch.run_from(env, 0))
}

/// Calls the method at a position, which must apply.
pub(crate) fn call_method(
    env: &mut Env,
    name: &Name,
    position: usize,
    arguments: &[Value],
) -> Result<Value> {
    let dispatch = Dispatch::of(env, name, arguments)?;
    dispatch.call(env, |env| {
        match dispatch.generic.methods[position].applies(env, arguments)? {
            true => dispatch.run(env, position),
            false => Err(misuse(format!(
                "that method of `{}` does not apply to these arguments",
                name.local
            ))),
        }
    })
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
