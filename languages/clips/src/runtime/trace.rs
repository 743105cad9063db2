//! Watching and timing the calls of deffunctions, generic functions and handlers.
//!
//! Calls of a deffunction go through its variable. While any calls are traced, that holds a wrapper, so they cost
//! nothing more at other times.

use o3_kernel::{Env, Procedure, Result, Symbol, Value, VariableId};

use super::print::show;
use super::profile::Timings;
use super::router::out;
use super::watch;
use crate::reading::literal::Quoting;
use crate::tables::builtin::{self, Builtin};
use crate::tables::generic::Method;
use crate::tables::handlers::Handler;
use crate::tables::program::{Program, rules};
use crate::tables::registry::Name;
use crate::tables::session::Session;
use crate::tables::watching::Item;

/// Something that is called.
#[derive(Clone, Copy)]
pub(crate) enum Called<'a> {
    Function(&'a Symbol),
    Generic(&'a Name),
    Method(&'a Name, &'a Method),
    Message(&'a Symbol),
    Handler(&'a Handler),
}

fn is_wanted(env: &Env) -> bool {
    Session::get(env, |session| {
        session.watching.has_any(Item::Functions..=Item::Handlers)
    }) || Timings::is_on(env)
}

/// Starts or stops tracing, after a change of what is watched or profiled.
pub(crate) fn update(env: &mut Env) -> Result<()> {
    if Program::of(env).is_tracing == is_wanted(env) {
        Ok(())
    } else {
        rewrap(env)
    }
}

pub(crate) fn rewrap(env: &mut Env) -> Result<()> {
    if is_wanted(env) != Program::of(env).is_tracing {
        Program::edit(env).is_tracing ^= true;
    }
    for (name, function) in Program::of(env).functions.clone().iter() {
        if let Some(Ok(held)) = env.variable(function.variable).map(Value::to) {
            install(env, name, function.variable, held)?;
        }
    }
    Ok(())
}

/// Gives the variable of a deffunction its procedure, wrapped or not as is needed now.
pub(crate) fn install(
    env: &mut Env,
    name: &Name,
    variable: VariableId,
    procedure: Procedure,
) -> Result<()> {
    let bare = match procedure.captured() {
        [_, bare] if procedure.name() == "%traced" => bare.clone(),
        _ => procedure.into(),
    };
    let wrapper = Program::of(env)
        .is_tracing
        .then(|| builtin::find("%traced"))
        .flatten();
    let wrap = |wrapper: &Builtin| {
        wrapper
            .procedure
            .with_captured([Value::symbol(&name.local), bare.clone()].into())
    };
    env.set_variable(variable, wrapper.map(wrap).map_or(bare, Value::from))
}

#[inline(always)]
pub(crate) fn call(
    env: &mut Env,
    is_traced: bool,
    called: Called<'_>,
    arguments: &[Value],
    work: impl FnOnce(&mut Env) -> Result<Value>,
) -> Result<Value> {
    match is_traced {
        true => traced(env, called, arguments, work),
        false => work(env),
    }
}

#[cold]
#[inline(never)]
fn traced(
    env: &mut Env,
    called: Called<'_>,
    arguments: &[Value],
    work: impl FnOnce(&mut Env) -> Result<Value>,
) -> Result<Value> {
    let outer = Session::edit(env).depth;
    let depth = outer + usize::from(!matches!(called, Called::Method(..) | Called::Handler(_)));
    Session::edit(env).depth = depth;
    let shown = |env: &mut Env| {
        called.show(env, ">>", arguments)?;
        let result = Timings::time(env, called, work);
        called.show(env, "<<", arguments).and(result)
    };
    env.finally(shown, |env| Session::edit(env).depth = outer)
}

impl Called<'_> {
    fn show(self, env: &mut Env, arrow: &str, arguments: &[Value]) -> Result<()> {
        let (item, key, mark, title) = match self {
            Self::Function(name) => (Item::Functions, name.clone(), "DFN", name.to_string()),
            Self::Generic(name) => (
                Item::Generics,
                name.local.clone(),
                "GNC",
                format!("{} ", name.local),
            ),
            Self::Method(name, method) => {
                let title = format!("{}:#{} ", name.local, method.label());
                (Item::Methods, method_key(name, method), "MTH", title)
            }
            Self::Message(name) => (Item::Messages, name.clone(), "MSG", name.to_string()),
            Self::Handler(handler) => (
                Item::Handlers,
                handler.key(),
                "HND",
                format!("{handler}\n      "),
            ),
        };
        if !watch::is_on(env, item, &key) {
            return Ok(());
        }
        let depth = Session::edit(env).depth + usize::from(rules(env)?.is_firing(env));
        let shown = arguments
            .iter()
            .map(|argument| show(env, argument, Quoting::Quoted));
        let shown = shown.collect::<Result<Vec<_>>>()?.join(" ");
        out(
            env,
            format!("{mark} {arrow} {title} ED:{depth} ({shown})\n"),
        )
    }
}

/// What a method is watched by.
pub(crate) fn method_key(generic: &Name, method: &Method) -> Symbol {
    format!("{} {}", generic.local, method.number).into()
}
