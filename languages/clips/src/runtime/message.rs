//! Message handlers: `around` ones wrap the rest, `before` and `after` ones are demons, and `primary` ones
//! are methods that shadow those of superclasses.

use o3_kernel::{Answer, Call, Env, Next, Request, Result, Symbol, Value, Values};

use super::instance::Instance;
use super::print::show;
use super::trace::{self, Called};
use crate::error::{ClipsError, misuse};
use crate::reading::literal::Quoting;
use crate::reading::value::Arguments;
use crate::tables::class::Class;
use crate::tables::handlers::{Handlers, Sending, Stage};
use crate::tables::program::Program;
use crate::tables::session::Session;
use crate::tables::types::Type;

impl Sending {
    pub(crate) fn current(env: &Env) -> Result<Self> {
        Session::get(env, |session| session.sending.last().cloned())
            .ok_or_else(|| misuse("no message is being handled"))
    }

    fn run(&self, env: &mut Env, stage: Stage, position: usize) -> Result<Value> {
        let Some(handler) = self.chain[stage as usize].get(position) else {
            return match stage {
                Stage::Around => self.run_core(env),
                _ => Err(misuse("there is no handler for this one to call next")),
            };
        };
        Session::edit(env).sending.push(Self {
            stage,
            position,
            ..self.clone()
        });
        let result = trace::call(
            env,
            self.is_traced,
            Called::Handler(handler),
            &self.arguments,
            |env| handler.body.call(env, &self.arguments),
        );
        Session::edit(env).sending.pop();
        result
    }

    fn run_core(&self, env: &mut Env) -> Result<Value> {
        let positions = |stage: Stage| 0..self.chain[stage as usize].len();
        positions(Stage::Before)
            .try_for_each(|position| self.run(env, Stage::Before, position).map(drop))?;
        let result = self.run(env, Stage::Primary, 0)?;
        positions(Stage::After)
            .rev()
            .try_for_each(|position| self.run(env, Stage::After, position).map(drop))?;
        Ok(result)
    }

    fn has_next(&self) -> bool {
        self.stage == Stage::Around
            || self.stage == Stage::Primary
                && self.position + 1 < self.chain[Stage::Primary as usize].len()
    }
}

/// Sends a message to an instance, through the kernel, or to any other value.
pub(crate) fn send(
    env: &mut Env,
    receiver: &Value,
    message: &Symbol,
    arguments: &[Value],
) -> Result<Value> {
    let instance = match *receiver {
        Value::Object(object) if Program::class_of(env, object).is_some() => object,
        _ if matches!(
            Type::of(env, receiver),
            Type::InstanceName | Type::InstanceAddress
        ) =>
        {
            Instance::of(env, receiver)?.object
        }
        _ => return dispatch(env, receiver, message, arguments),
    };
    let answer = env.apply(Call::new(
        instance,
        Request::SendMessage(message, arguments),
    ))?;
    Ok(answer
        .and_then(|values| values.first().cloned())
        .unwrap_or(false.into()))
}

/// The `sendmessage` of every class.
pub(crate) fn receive(env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
    match call.request() {
        Request::SendMessage(message, arguments) => Ok(Some(Values::one(dispatch(
            env,
            &call.node().into(),
            message,
            arguments,
        )?))),
        _ => next.call(env, call),
    }
}

fn dispatch(
    env: &mut Env,
    receiver: &Value,
    message: &Symbol,
    arguments: &[Value],
) -> Result<Value> {
    let class = Class::of(env, receiver)?;
    let (chain, is_traced) = Handlers::chain(env, &class, message);
    if chain[Stage::Primary as usize].is_empty() {
        let (what, name, arguments) = (
            "primary handler",
            message.clone(),
            show(env, receiver, Quoting::Quoted)?,
        );
        return Err(ClipsError::Inapplicable {
            what,
            name,
            arguments,
        }
        .into());
    }
    let arguments = Arguments::of(Some(receiver), arguments);
    let sending = Sending {
        arguments,
        chain,
        stage: Stage::Around,
        position: 0,
        is_traced,
    };
    trace::call(
        env,
        is_traced,
        Called::Message(message),
        &sending.arguments,
        |env| sending.run(env, Stage::Around, 0),
    )
}

/// Calls the handler that the running one shadows, with other arguments if there are any.
pub(crate) fn call_next_handler(env: &mut Env, arguments: Option<&[Value]>) -> Result<Value> {
    let mut sending = Sending::current(env)?;
    if !sending.has_next() {
        return Err(misuse("there is no handler for this one to call next"));
    }
    if let Some(arguments) = arguments {
        sending.arguments = Arguments::of(sending.arguments.first(), arguments);
    }
    sending.run(env, sending.stage, sending.position + 1)
}

pub(crate) fn has_next_handler(env: &Env) -> bool {
    Sending::current(env).is_ok_and(|sending| sending.has_next())
}
