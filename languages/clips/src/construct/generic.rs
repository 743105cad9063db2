//! Generic functions and their methods.

use std::cmp::Ordering;
use std::sync::Arc;

use o3_kernel::{Env, Procedure, Result, Value};

use super::{Definition, parameters, without_comment};
use crate::code::{self, Signature, is_special};
use crate::error::{Arity, misuse, unknown};
use crate::form::Form;
use crate::object::Class;
use crate::print::{Quoting, show};
use crate::program::Program;
use crate::registry::{MAIN, Name};
use crate::session::Session;
use crate::value::{Arguments, fields};
use crate::{ClipsError, library};

#[derive(Clone, Default)]
pub(crate) struct Generic {
    /// The most specific first.
    methods: Vec<Method>,
}

#[derive(Clone)]
struct Method {
    arity: Arity,
    /// One for each parameter. That of a wildcard is for each argument that it takes.
    restrictions: Vec<Restriction>,
    body: Procedure,
}

#[derive(Clone, Default)]
struct Restriction {
    classes: Vec<Arc<Class>>,
    /// With its text. It takes the argument at hand, and then all the method's.
    query: Option<(Procedure, String)>,
}

/// A method that is running.
#[derive(Clone)]
pub(crate) struct Dispatch {
    name: Name,
    generic: Arc<Generic>,
    position: usize,
    arguments: Arguments,
}

o3_kernel::portable! { struct Generic { methods } }
o3_kernel::portable! { struct Method { arity, restrictions, body } }
o3_kernel::portable! { struct Restriction { classes, query } }

impl Restriction {
    /// `Less` if it is the more specific, and `None` if they differ and neither is.
    fn compare(&self, other: &Self) -> Option<Ordering> {
        let (ours, theirs) = (&self.classes, &other.classes);
        let related = ours
            .iter()
            .zip(theirs)
            .filter(|(a, b)| a.name != b.name)
            .find_map(|(a, b)| {
                (a.is_a(&b.name).then_some(Ordering::Less))
                    .or(b.is_a(&a.name).then_some(Ordering::Greater))
            });
        let order = (ours.is_empty().cmp(&theirs.is_empty()))
            .then(related.unwrap_or(ours.len().cmp(&theirs.len())));
        if order.is_eq() && ours.iter().zip(theirs).any(|(a, b)| a.name != b.name) {
            return Some(Ordering::Greater);
        }
        let order = order.then(self.query.is_none().cmp(&other.query.is_none()));
        let text = |restriction: &Self| restriction.query.as_ref().map(|(_, text)| text.clone());
        (order.is_ne() || text(self) == text(other)).then_some(order)
    }
}

impl Method {
    fn has_wildcard(&self) -> bool {
        self.arity.max > self.arity.min
    }

    /// `Less` if this one is to be tried first, and `Equal` if it takes the other's place.
    fn compare(&self, other: &Self) -> Ordering {
        let mut is_different = false;
        for (index, (ours, theirs)) in self
            .restrictions
            .iter()
            .zip(&other.restrictions)
            .enumerate()
        {
            if index == self.arity.min && !other.has_wildcard() {
                return Ordering::Greater;
            } else if index == other.arity.min && !self.has_wildcard() {
                return Ordering::Less;
            }
            match ours.compare(theirs) {
                Some(Ordering::Equal) => {}
                Some(order) => return order,
                None => is_different = true,
            }
        }
        match self.restrictions.len() == other.restrictions.len() {
            true if !is_different => Ordering::Equal,
            false if self.arity.min > other.arity.min || !self.has_wildcard() => Ordering::Less,
            _ => Ordering::Greater,
        }
    }

    fn applies(&self, env: &mut Env, arguments: &[Value]) -> Result<bool> {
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

pub(super) fn define(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    let (name, _) = definition.named(env)?;
    declare(env, &name, definition).map(drop)
}

/// A generic function that has a built-in one's name has that as a method.
fn declare(env: &mut Env, name: &Name, definition: &Definition<'_>) -> Result<Name> {
    let program = Program::of(env);
    if let Some((found, _)) =
        program
            .generics
            .find(&program.modules, &name.module, name.local.as_str())
    {
        return Ok(found);
    } else if is_special(name.local.as_str()) || program.functions.get(name).is_some() {
        return Err(misuse(format!(
            "`{}` cannot be a generic function",
            name.local
        )));
    }
    let builtin = library::find(name.local.as_str())
        .filter(|builtin| !builtin.is_optional)
        .map(|builtin| {
            let classes = Vec::from_iter(
                program
                    .class(&MAIN.into(), "NUMBER")
                    .filter(|_| builtin.is_numeric),
            );
            let count = builtin.arity.min + usize::from(builtin.arity.max > builtin.arity.min);
            let restrictions = vec![
                Restriction {
                    classes,
                    query: None
                };
                count
            ];
            Method {
                arity: builtin.arity,
                restrictions,
                body: builtin.procedure.clone(),
            }
        });
    let (generic, program) = (
        Generic {
            methods: builtin.into_iter().collect(),
        },
        Program::edit(env),
    );
    program
        .generics
        .insert(name.clone(), Arc::new(generic), definition.source.clone());
    program.tests = Default::default();
    Ok(name.clone())
}

pub(super) fn define_method(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    let (name, mut rest) = definition.named(env)?;
    if matches!(rest.first().and_then(Form::literal), Some(Value::Int(_))) {
        rest = without_comment(&rest[1..]);
    }
    let Some((Some(declared), body)) = rest.split_first().map(|(first, body)| (first.list(), body))
    else {
        return Err(definition
            .form
            .expected("(defmethod name (parameter ...) action ...)"));
    };
    let name = declare(env, &name, definition)?;
    let variables = declared
        .iter()
        .map(|one| one.list().and_then(<[_]>::first).unwrap_or(one));
    let signature = parameters(Signature::default(), variables)?;
    let restrictions = declared
        .iter()
        .map(|one| restriction(env, &signature, one))
        .collect::<Result<_>>()?;
    let body = code::procedure(env, &name.local, &definition.form.at, &signature, body)?;
    let method = Method {
        arity: signature.arity(),
        restrictions,
        body,
    };
    let generic = Program::edit(env)
        .generics
        .get_mut(&name)
        .ok_or_else(|| unknown("defgeneric", &name.local))?;
    let methods = &mut Arc::make_mut(generic).methods;
    match methods.iter().position(|old| method.compare(old).is_le()) {
        Some(position) if method.compare(&methods[position]).is_eq() => methods[position] = method,
        position => methods.insert(position.unwrap_or(methods.len()), method),
    }
    Ok(())
}

fn restriction(env: &mut Env, signature: &Signature, form: &Form) -> Result<Restriction> {
    let mut restriction = Restriction::default();
    for part in form.list().unwrap_or_default().iter().skip(1) {
        if let Some(class) = part.word() {
            let found = Program::of(env).class(&Session::module(env), class);
            restriction
                .classes
                .push(found.ok_or_else(|| part.blame(unknown("class", class)))?);
            continue;
        }
        let mut signature = signature.clone();
        signature.parameters.insert(0, "current-argument".into());
        let query = code::procedure(
            env,
            &"query".into(),
            &part.at,
            &signature,
            std::slice::from_ref(part),
        )?;
        let mut text = String::new();
        part.write(&mut text, &|name| {
            Some(format!(
                "?{}",
                signature
                    .parameters
                    .iter()
                    .position(|known| known == name)?
            ))
        });
        restriction.query = Some((query, text));
    }
    Ok(restriction)
}
