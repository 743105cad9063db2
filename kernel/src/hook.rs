//! Hooks: user code that dispatch runs, as a demon, a flavour's operation or an `ApplyOp`.
//!
//! All three have one shape. A Rust closure gets the typed [`Call`]; a procedure gets the node, the
//! operation as a procedure that carries on, and the operation's arguments as values.

use std::sync::Arc;

use crate::dispatch::Stage;
use crate::language::Protocol;
use crate::{
    Answer, Arity, Call, Code, Env, Error, ErrorKind, FromValue, Next, Node, Operation, Options,
    Procedure, Request, Result, Symbol, Value, Values,
};

/// When a demon runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// Before the operation. An error stops the operation.
    Before,
    /// In place of the operation, which the demon may call.
    When,
    /// After the operation has succeeded.
    After,
}

impl Timing {
    pub(crate) const ALL: [Self; 3] = [Self::Before, Self::When, Self::After];

    /// The timing and operation that an option name such as `before-slotquery` stands for.
    pub(crate) fn of_option(name: &str) -> Option<(Self, Operation)> {
        let (timing, operation) = name.split_once('-')?;
        let timing = match timing {
            "before" => Self::Before,
            "when" => Self::When,
            "after" => Self::After,
            _ => return None,
        };
        Some((timing, Operation::named(operation)?))
    }
}

type Closure = dyn Fn(&mut Env, Call<'_>, Next<'_>) -> Result<Answer> + Send + Sync;

type Watching = dyn Fn(&mut Env, Call<'_>) -> Result<()> + Send + Sync;

/// A demon, or a flavour's version of an operation or of `ApplyOp`.
#[derive(Clone)]
pub struct Hook(Kind);

#[derive(Clone)]
enum Kind {
    Closure(Arc<Closure>),
    /// A closure that has no answer, and no use for the rest of the dispatch.
    Watching(Arc<Watching>),
    /// A procedure, or the name of a global one, which is looked up each time.
    Function(Value),
}

impl Hook {
    /// A hook that is given the rest of the dispatch, and decides whether and how to call it.
    pub fn new(
        hook: impl Fn(&mut Env, Call<'_>, Next<'_>) -> Result<Answer> + Send + Sync + 'static,
    ) -> Self {
        Self(Kind::Closure(Arc::new(hook)))
    }

    pub(crate) fn watching(
        demon: impl Fn(&mut Env, Call<'_>) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self(Kind::Watching(Arc::new(demon)))
    }

    /// The procedure or name that this hook was made from. A Rust closure shows as `native`.
    pub fn to_value(&self) -> Value {
        self.function()
            .cloned()
            .unwrap_or_else(|| Value::symbol("native"))
    }

    /// Whether it is written in Rust, and large enough to hold an id.
    pub(crate) fn may_hold_ids(&self) -> bool {
        match &self.0 {
            Kind::Closure(closure) => size_of_val(&**closure) >= size_of::<crate::ObjectId>(),
            Kind::Watching(closure) => size_of_val(&**closure) >= size_of::<crate::ObjectId>(),
            Kind::Function(Value::Procedure(procedure)) => procedure.any_code().may_hold_ids(),
            Kind::Function(_) => false,
        }
    }

    pub(crate) fn address(&self) -> usize {
        match &self.0 {
            Kind::Closure(closure) => Arc::as_ptr(closure).addr(),
            Kind::Watching(closure) => Arc::as_ptr(closure).addr(),
            Kind::Function(_) => 0,
        }
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        (self.address(), self.function()) == (other.address(), other.function())
    }

    pub(crate) fn function(&self) -> Option<&Value> {
        match &self.0 {
            Kind::Closure(_) | Kind::Watching(_) => None,
            Kind::Function(function) => Some(function),
        }
    }

    #[inline(always)]
    pub(crate) fn run(&self, env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
        let run = |env: &mut Env| match &self.0 {
            Kind::Closure(closure) => closure(env, call, next),
            Kind::Watching(closure) => closure(env, call).map(|()| None),
            Kind::Function(function) => run_function(env, function, call, next),
        };
        env.nested(run, |env| env.describe_call(call))
    }

    /// Runs it as a before or after demon, whose answer is not wanted.
    #[inline(always)]
    pub(crate) fn watch(&self, env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<()> {
        #[inline(never)]
        fn unanswered(hook: &Hook, env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<()> {
            hook.run(env, call, next).map(drop)
        }
        match &self.0 {
            Kind::Watching(closure) => {
                env.nested(|env| closure(env, call), |env| env.describe_call(call))
            }
            _ => unanswered(self, env, call, next),
        }
    }
}

#[inline(never)]
fn run_function(env: &mut Env, function: &Value, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
    let mut arguments = vec![call.node().into(), Continuation::of(call, next).into()];
    push_arguments(call.request(), &mut arguments);
    let outer = env.hooked.replace((call.node(), call.options().clone()));
    let result = env.call(function, &arguments);
    env.hooked = outer;
    Ok(to_answer(call.operation(), result?))
}

impl Env {
    /// The options given with the call for which a procedure is running as a hook, if that is a call to `node`.
    #[doc(hidden)]
    pub fn options_of_hooked_call(&self, node: Node) -> Options {
        let hooked = self.hooked.as_ref().filter(|(hooked, _)| *hooked == node);
        hooked
            .map(|(_, options)| options.clone())
            .unwrap_or_default()
    }
}

impl From<Procedure> for Hook {
    fn from(procedure: Procedure) -> Self {
        Self(Kind::Function(procedure.into()))
    }
}

impl FromValue for Hook {
    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Procedure(_) | Value::Symbol(_) => Ok(Self(Kind::Function(value.clone()))),
            other => Err(Error::wrong_type("a procedure or its name", other)),
        }
    }
}

/// A [`Next`] that a procedure can hold and call.
struct Continuation {
    name: Symbol,
    node: Node,
    operation: Operation,
    options: Options,
    protocol: triomphe::Arc<Protocol>,
    demons: Vec<Hook>,
    stage: Stage,
}

impl Continuation {
    fn of(call: Call<'_>, next: Next<'_>) -> Procedure {
        let continuation = Self {
            name: call.operation().name().into(),
            node: call.node(),
            operation: call.operation(),
            options: call.options().clone(),
            protocol: next.protocol.clone(),
            demons: next.demons.to_vec(),
            stage: next.stage,
        };
        Procedure::closure(Arc::new(continuation), Box::default())
    }

    fn resume(&self, env: &mut Env, request: Request<'_>) -> Result<Answer> {
        let next = Next {
            protocol: &self.protocol,
            demons: &self.demons,
            stage: self.stage,
        };
        next.call(
            env,
            Call::new(self.node, request).with_options(&self.options),
        )
    }
}

impl Code for Continuation {
    fn name(&self) -> &Symbol {
        &self.name
    }

    fn call(&self, env: &mut Env, _: &Procedure, arguments: &[Value]) -> Result<Value> {
        use {Operation as Op, Request as Do};
        let mut resume = |request: Request<'_>| self.resume(env, request);
        let answer = match (self.operation, arguments) {
            (Op::ObjectAssert, [slots]) => resume(Do::ObjectAssert(&to_slots(slots)?)),
            (Op::ObjectDestroy, []) => resume(Do::ObjectDestroy),
            (Op::ObjectQuery, []) => resume(Do::ObjectQuery),
            (Op::ObjectMerge, []) => resume(Do::ObjectMerge),
            (Op::SlotAssert, [slot]) => resume(Do::SlotAssert(&slot.to()?)),
            (Op::SlotQuery, [slot]) => resume(Do::SlotQuery(&slot.to()?)),
            (Op::SlotUpdate, [slot, values]) => resume(Do::SlotUpdate(&slot.to()?, &values.to()?)),
            (Op::SlotDestroy, [slot]) => resume(Do::SlotDestroy(&slot.to()?)),
            (Op::SlotInherit, [slot]) => resume(Do::SlotInherit(&slot.to()?)),
            (Op::ValueAssert, [slot, value]) => resume(Do::ValueAssert(&slot.to()?, value)),
            (Op::ValueQuery, [slot, value]) => resume(Do::ValueQuery(&slot.to()?, value)),
            (Op::ValueDestroy, [slot, value]) => resume(Do::ValueDestroy(&slot.to()?, value)),
            (Op::OptionsQuery, [option, slot]) => resume(Do::OptionsQuery(
                &option.to()?,
                slot.to::<Option<Symbol>>()?.as_ref(),
            )),
            (Op::SendMessage, [slot, rest @ ..]) => resume(Do::SendMessage(&slot.to()?, rest)),
            (Op::WorldAssert, []) => resume(Do::WorldAssert),
            (Op::WorldDestroy, []) => resume(Do::WorldDestroy),
            (Op::WorldQuery, []) => resume(Do::WorldQuery),
            (Op::InheritObject, [name]) => resume(Do::InheritObject(&name.to()?)),
            (operation, _) => Err(Error::from(ErrorKind::Arity {
                procedure: self.name.clone(),
                expected: arity(operation),
                found: arguments.len(),
            })),
        };
        Ok(match answer? {
            Some(values) if answers_a_list(self.operation) => values.to_list(),
            answer => answer.and_then(|values| values.first().cloned()).into(),
        })
    }
}

fn arity(operation: Operation) -> Arity {
    use Operation::*;
    match operation {
        ObjectDestroy | ObjectQuery | ObjectMerge | WorldAssert | WorldDestroy | WorldQuery => {
            Arity::Exactly(0)
        }
        SlotUpdate | ValueAssert | ValueQuery | ValueDestroy | OptionsQuery => Arity::Exactly(2),
        SendMessage => Arity::AtLeast(1),
        _ => Arity::Exactly(1),
    }
}

fn push_arguments(request: Request<'_>, arguments: &mut Vec<Value>) {
    use Request::*;
    match request {
        ObjectAssert(slots) => {
            let slot = |(name, values): &(Symbol, Values)| {
                Value::cons(Value::symbol(name), values.to_list())
            };
            arguments.push(Value::list(slots.iter().map(slot)));
        }
        ObjectDestroy | ObjectQuery | ObjectMerge | WorldAssert | WorldDestroy | WorldQuery => {}
        SlotAssert(name) | SlotQuery(name) | SlotDestroy(name) | SlotInherit(name)
        | InheritObject(name) => arguments.push(Value::symbol(name)),
        SlotUpdate(slot, values) => arguments.extend([Value::symbol(slot), values.to_list()]),
        ValueAssert(slot, value) | ValueQuery(slot, value) | ValueDestroy(slot, value) => {
            arguments.extend([Value::symbol(slot), value.clone()]);
        }
        OptionsQuery(option, slot) => {
            arguments.extend([Value::symbol(option), slot.cloned().into()])
        }
        SendMessage(slot, rest) => {
            arguments.push(Value::symbol(slot));
            arguments.extend_from_slice(rest);
        }
    }
}

fn to_slots(list: &Value) -> Result<Vec<(Symbol, Values)>> {
    let slots = list.to::<Vec<crate::Pair>>()?.into_iter();
    slots
        .map(|slot| Ok((slot.head().to()?, slot.tail().to()?)))
        .collect()
}

fn answers_a_list(operation: Operation) -> bool {
    use Operation::*;
    matches!(
        operation,
        ObjectQuery
            | SlotAssert
            | SlotQuery
            | SlotUpdate
            | SlotDestroy
            | SlotInherit
            | ValueDestroy
            | WorldQuery
    )
}

fn to_answer(operation: Operation, result: Value) -> Answer {
    match result {
        result if operation == Operation::SendMessage => Some(Values::one(result)),
        Value::Bool(false) | Value::Void => None,
        list if answers_a_list(operation) && list.is_list() => Some(list.items().collect()),
        value => Some(Values::one(value)),
    }
}
