//! Message handlers: `around` ones wrap the rest, `before` and `after` ones are demons, and `primary` ones
//! are methods that shadow those of superclasses.

use std::sync::Arc;

use o3_kernel::store::Map;
use o3_kernel::{Answer, Call, Env, Next, Procedure, Request, Result, Symbol, Value, Values};

use super::Class;
use crate::code::{self, Role, Signature};
use crate::construct::{Definition, parameters, without_comment};
use crate::error::{misuse, unknown};
use crate::library::partial;
use crate::print::{Quoting, show};
use crate::program::Program;
use crate::registry::Name;
use crate::session::Session;
use crate::value::{Arguments, Type};
use crate::{ClipsError, library};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stage {
    Around,
    Before,
    Primary,
    After,
}

impl Stage {
    const NAMED: [(&str, Self); 4] = [
        ("around", Self::Around),
        ("before", Self::Before),
        ("primary", Self::Primary),
        ("after", Self::After),
    ];

    pub(crate) fn named(word: &str) -> Option<Self> {
        Self::NAMED
            .iter()
            .find(|(name, _)| *name == word)
            .map(|(_, stage)| *stage)
    }
}

/// By class and message, the handler of each stage. Each takes the receiver and then the arguments.
#[derive(Clone, Default)]
pub(crate) struct Handlers {
    by_class: Map<Name, Map<Symbol, [Option<Procedure>; 4]>>,
    /// The chains of the messages that have been sent since a handler or a class last changed.
    chains: Map<(Name, Symbol), Chain>,
}

/// For each stage, the handlers that apply, most specific first.
type Chain = Arc<[Vec<Procedure>; 4]>;

/// A handler that is running.
#[derive(Clone)]
pub(crate) struct Sending {
    /// The receiver first.
    pub(crate) arguments: Arguments,
    chain: Chain,
    stage: Stage,
    position: usize,
}

o3_kernel::portable! { struct Handlers { by_class } without { chains } }

impl Handlers {
    pub(crate) fn system() -> Self {
        let mut handlers = Self::default();
        for (message, function) in [
            ("create", "%created"),
            ("init", "%init"),
            ("delete", "%delete"),
            ("print", "%print"),
        ] {
            let handler = library::find(function).map(|builtin| builtin.procedure.clone());
            *handlers.place(&Class::system_name("USER"), message.into(), Stage::Primary) = handler;
        }
        handlers
    }

    pub(crate) fn place(
        &mut self,
        class: &Name,
        message: Symbol,
        stage: Stage,
    ) -> &mut Option<Procedure> {
        self.chains = Map::default();
        let of_class = self
            .by_class
            .get_or_insert_with(class.clone(), Map::default);
        &mut of_class.get_or_insert_with(message, Default::default)[stage as usize]
    }

    pub(crate) fn has(&self, class: &Name, message: &Symbol, stage: &str) -> bool {
        let stages = self
            .by_class
            .get(class)
            .and_then(|of_class| of_class.get(message));
        stages
            .zip(Stage::named(stage))
            .is_some_and(|(stages, stage)| stages[stage as usize].is_some())
    }

    pub(crate) fn remove(&mut self, class: &Name, message: Symbol, stage: &str) {
        Stage::named(stage)
            .into_iter()
            .for_each(|stage| *self.place(class, message.clone(), stage) = None);
    }

    pub(super) fn add_accessors(&mut self, class: &Class) {
        for slot in class.slots.iter().filter(|slot| slot.owner == class.name) {
            let name = &slot.declared.name;
            for ((prefix, function), _) in [("get", "%getter"), ("put", "%putter")]
                .into_iter()
                .zip(slot.accessors)
                .filter(|(_, has)| *has)
            {
                let handler = partial(function, Value::symbol(name));
                *self.place(
                    &class.name,
                    format!("{prefix}-{name}").into(),
                    Stage::Primary,
                ) = Some(handler);
            }
        }
    }

    pub(super) fn remove_class(&mut self, class: &Name) {
        self.by_class.remove(class);
        self.chains = Map::default();
    }

    fn chain(env: &mut Env, class: &Class, message: &Symbol) -> Chain {
        let (handlers, key) = (
            &Program::of(env).handlers,
            (class.name.clone(), message.clone()),
        );
        if let Some(known) = handlers.chains.get(&key) {
            return known.clone();
        }
        let mut chain = <[Vec<Procedure>; 4]>::default();
        for stages in class
            .lineage
            .iter()
            .filter_map(|class| handlers.by_class.get(class)?.get(message))
        {
            chain
                .iter_mut()
                .zip(stages)
                .for_each(|(all, handler)| all.extend(handler.clone()));
        }
        let chain = Arc::new(chain);
        if !chain[Stage::Primary as usize].is_empty() {
            Program::edit(env)
                .handlers
                .chains
                .insert(key, chain.clone());
        }
        chain
    }
}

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
        let result = handler.call(env, &self.arguments);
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
            super::Instance::of(env, receiver)?.object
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
pub(super) fn receive(env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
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
    let chain = Handlers::chain(env, &class, message);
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
    Sending {
        arguments,
        chain,
        stage: Stage::Around,
        position: 0,
    }
    .run(env, Stage::Around, 0)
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

pub(crate) fn define_handler(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    const SHAPE: &str = "(defmessage-handler class message [stage] (parameter ...) action ...)";
    let (name, rest) = definition.named(env)?;
    let class = Program::of(env)
        .class(&name.module, name.local.as_str())
        .ok_or_else(|| unknown("class", &name.local))?;
    let (message, rest) = rest
        .split_first()
        .ok_or_else(|| definition.form.expected(SHAPE))?;
    let stage = rest.first().and_then(|stage| Stage::named(stage.word()?));
    let rest = without_comment(&rest[usize::from(stage.is_some())..]);
    let Some((Some(declared), body)) = rest.split_first().map(|(first, body)| (first.list(), body))
    else {
        return Err(definition.form.expected(SHAPE));
    };
    let signature = Signature {
        labels: Vec::new(),
        parameters: vec!["self".into()],
        has_rest: false,
        role: Role::Handler(class.clone()),
    };
    let message = message.need_symbol("the name of a message")?;
    let handler = code::procedure(
        env,
        &message,
        &definition.form.at,
        &parameters(signature, declared)?,
        body,
    )?;
    *Program::edit(env)
        .handlers
        .place(&class.name, message, stage.unwrap_or(Stage::Primary)) = Some(handler);
    Ok(())
}
