//! The register machine.
//!
//! Calls between compiled functions use the machine's own stack, so they can recurse far deeper than
//! the host's stack would allow, and tail calls use none. A call into Rust that calls back starts
//! another machine.

mod execute;
mod function;
mod image;
pub(crate) mod number;
mod primitive;
pub(crate) mod shortcut;
pub(crate) mod slot;

use std::borrow::Cow;
use std::mem::{replace, take};

use o3_kernel::plumbing::{Region, Work};
use o3_kernel::{Arity, Env, Error, ErrorKind, Procedure, Result, Symbol, Value};

pub(crate) use function::{Capture, Function, Instruction, Register, extend_closure};
pub use primitive::Primitive;
pub(crate) use primitive::is_same;
pub use shortcut::{Positions, Shortcut};

use crate::ScriptError;

/// How many registers all machines of an environment may hold together: 128 MB.
const STACK_LIMIT: usize = 8 << 20;

/// A machine tells those that start inside it how much it holds, once that is more than this.
const NEGLIGIBLE: usize = 512;

/// The registers that machines further out hold.
#[derive(Clone, Copy, Default)]
struct Held(usize);

/// A call that is waiting for its callee.
struct Frame {
    /// `None` if it is the same as the callee's, so that recursion counts no references.
    procedure: Option<Procedure>,
    at: Position,
}

/// The next instruction of a call, and its first register.
#[derive(Clone, Copy)]
struct Position {
    next: u32,
    base: u32,
}

struct Machine {
    stack: Vec<Value>,
    frames: Vec<Frame>,
    /// Of the running call. It is up to date only when that has stopped.
    at: Position,
    region: Region,
}

/// Why a procedure stopped running.
enum Exit {
    /// It calls another, whose place on the stack and number of arguments follow, perhaps as its last act.
    Call(Procedure, usize, usize, bool),
    /// It has returned to this one.
    Resume(Procedure),
    Done(Value),
    /// It is time to reclaim memory.
    Allocated,
}

#[inline]
fn run(env: &mut Env, this: &Procedure, function: &Function, arguments: &[Value]) -> Result<Value> {
    let mut stack = env.take_spare();
    stack.reserve(function.registers.max(arguments.len()) + 1);
    stack.push(Value::Void);
    for argument in arguments {
        stack.push(argument.clone());
    }
    enter(env, &mut stack, function, 1, arguments.len())?;
    let mut machine = Machine {
        stack,
        frames: Vec::new(),
        at: Position { next: 0, base: 1 },
        region: env.region(),
    };
    let mut running = Cow::Borrowed(this);
    let result = machine
        .run(env, &mut running)
        .map_err(|error| machine.locate(error, &running));
    env.keep_spare(machine.stack);
    result
}

impl Machine {
    #[inline(always)]
    fn run(&mut self, env: &mut Env, running: &mut Cow<'_, Procedure>) -> Result<Value> {
        loop {
            match self.execute(env, running)? {
                Exit::Done(value) => return Ok(value),
                Exit::Resume(caller) => *running = Cow::Owned(caller),
                Exit::Call(procedure, callee, count, is_tail) => {
                    let Some(procedure) = self.start(env, procedure, callee, count, is_tail)?
                    else {
                        continue;
                    };
                    let caller = replace(running, Cow::Owned(procedure));
                    if let Some(frame) = self.frames.last_mut() {
                        frame.procedure.get_or_insert_with(|| caller.into_owned());
                    }
                }
                Exit::Allocated => {
                    let callers = self
                        .frames
                        .iter()
                        .filter_map(|frame| frame.procedure.as_ref());
                    let captured = callers.chain([&**running]).flat_map(Procedure::captured);
                    self.region
                        .reclaim(env, || self.stack.iter().chain(captured));
                }
            }
        }
    }

    /// Starts a call, and answers the procedure that is to run. One of Rust's is called here and now, and a
    /// tail call of that returns by the next instruction.
    #[inline]
    fn start(
        &mut self,
        env: &mut Env,
        mut procedure: Procedure,
        callee: usize,
        mut count: usize,
        is_tail: bool,
    ) -> Result<Option<Procedure>> {
        loop {
            if let Some(function) = procedure.code::<Function>() {
                return self
                    .push(env, function, callee, count, is_tail)
                    .map(|()| Some(procedure));
            } else if procedure.code::<Apply>().is_none() {
                let held = self.stack.len();
                return call_native(env, &procedure, &mut self.stack[callee..], count, held)
                    .map(|()| None);
            }
            count = self.spread(callee, count)?;
            procedure = callable(&self.stack[callee])?.clone();
        }
    }

    /// Makes `function` the running call.
    #[inline(always)]
    fn push(
        &mut self,
        env: &mut Env,
        function: &Function,
        callee: usize,
        count: usize,
        is_tail: bool,
    ) -> Result<()> {
        env.spend(Work::Step)?;
        enter(env, &mut self.stack, function, callee + 1, count)?;
        if is_tail {
            let (base, count) = (
                self.at.base as usize,
                function.required + usize::from(function.has_rest),
            );
            (0..count).for_each(|offset| self.stack.swap(base + offset, callee + 1 + offset));
        } else {
            env.check_depth(self.frames.len())?;
            self.frames.push(Frame {
                procedure: None,
                at: self.at,
            });
            self.at.base = callee as u32 + 1;
        }
        self.at.next = 0;
        Ok(())
    }

    /// Turns `(apply f a ... list)` into `(f a ... element ...)`, and answers the number of arguments.
    #[cold]
    fn spread(&mut self, callee: usize, count: usize) -> Result<usize> {
        let flat = Apply::flatten(&self.stack[callee + 1..][..count])?;
        let count = flat.len() - 1;
        if self.stack.len() < callee + flat.len() {
            self.stack.resize(callee + flat.len(), Value::Void);
        }
        self.stack[callee..]
            .iter_mut()
            .zip(flat)
            .for_each(|(place, value)| *place = value);
        Ok(count)
    }

    /// Locates an error at the innermost call that the program itself made.
    #[cold]
    fn locate(&self, error: Error, running: &Procedure) -> Error {
        let callers = self
            .frames
            .iter()
            .rev()
            .filter_map(|frame| Some((frame.procedure.as_ref()?, frame.at)));
        let mut calls = [(running, self.at)].into_iter().chain(callers);
        let site = calls.find_map(|(procedure, at)| {
            procedure.code::<Function>()?.site_before(at.next as usize)
        });
        site.into_iter().fold(error, Error::at)
    }
}

#[inline]
fn callable(value: &Value) -> Result<&Procedure> {
    match value {
        Value::Procedure(procedure) => Ok(procedure),
        other => Err(Error::wrong_type("a procedure to call", other)),
    }
}

/// The arguments follow the first of `registers`, which gets the result. The machine holds `held` in all.
#[inline(always)]
fn call_native(
    env: &mut Env,
    procedure: &Procedure,
    registers: &mut [Value],
    count: usize,
    held: usize,
) -> Result<()> {
    if held > NEGLIGIBLE {
        env.extension_mut::<Held>().0 += held;
    }
    let result = procedure.call(env, &registers[1..][..count]);
    if held > NEGLIGIBLE {
        let all = env.extension_mut::<Held>();
        all.0 = all.0.saturating_sub(held);
    }
    registers[0].overwrite(result?);
    env.weigh(&registers[0])
}

/// Checks the arguments that lie from `base` on, gathers the rest, and makes room for the registers.
#[inline]
fn enter(
    env: &Env,
    stack: &mut Vec<Value>,
    function: &Function,
    base: usize,
    count: usize,
) -> Result<()> {
    match base + function.registers {
        needed if needed <= stack.len() => {}
        needed @ ..=NEGLIGIBLE => stack.resize_with(needed, Value::default),
        needed => grow(env, stack, needed)?,
    }
    if count != function.required || function.has_rest {
        gather_rest(&mut stack[base..], function, count)?;
    }
    Ok(())
}

#[inline(never)]
fn grow(env: &Env, stack: &mut Vec<Value>, needed: usize) -> Result<()> {
    if needed + env.extension::<Held>().map_or(0, |held| held.0) > STACK_LIMIT {
        return Err(ScriptError::StackOverflow { limit: STACK_LIMIT }.into());
    }
    stack.resize_with(needed, Value::default);
    Ok(())
}

#[inline(never)]
fn gather_rest(arguments: &mut [Value], function: &Function, count: usize) -> Result<()> {
    let expected = match function.has_rest {
        true => Arity::AtLeast(function.required),
        false => Arity::Exactly(function.required),
    };
    if !expected.accepts(count) {
        return Err(ErrorKind::Arity {
            procedure: function.name.clone(),
            expected,
            found: count,
        }
        .into());
    }
    let rest = arguments[function.required..count].iter_mut().rev();
    arguments[function.required] =
        rest.fold(Value::Empty, |rest, value| Value::cons(take(value), rest));
    Ok(())
}

/// `apply`. The machine knows it by its type, so that it makes a proper tail call.
pub(crate) struct Apply(pub(crate) Symbol);

impl Apply {
    /// The procedure and then its arguments.
    fn flatten(arguments: &[Value]) -> Result<Vec<Value>> {
        match arguments {
            [first @ .., last] if !first.is_empty() => {
                Ok([first, &last.to::<Vec<Value>>()?].concat())
            }
            _ => Err(ErrorKind::Arity {
                procedure: "apply".into(),
                expected: Arity::AtLeast(2),
                found: arguments.len(),
            }
            .into()),
        }
    }
}

impl o3_kernel::Code for Apply {
    fn name(&self) -> &Symbol {
        &self.0
    }

    fn call(&self, env: &mut Env, _: &Procedure, arguments: &[Value]) -> Result<Value> {
        let flat = Self::flatten(arguments)?;
        flat[0].to::<Procedure>()?.call(env, &flat[1..])
    }
}
