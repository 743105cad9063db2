//! The register machine.
//!
//! Calls between compiled functions use the machine's own stack, so they can recurse far deeper than
//! the host's stack would allow, and tail calls use none. A call into Rust that calls back starts
//! another machine.

mod function;
mod image;
pub(crate) mod number;
mod primitive;

use std::mem::{replace, take};

use o3_kernel::{
    Arity, Env, Error, ErrorKind, Procedure, Region, Result, Symbol, Value, VariableId, Work,
};

pub(crate) use function::{Capture, Function, Instruction, Register, extend_closure};
pub use primitive::Primitive;
pub(crate) use primitive::is_same;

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
    procedure: Procedure,
    resume: usize,
    base: usize,
}

struct Machine {
    stack: Vec<Value>,
    frames: Vec<Frame>,
    /// The running call. Its `resume` is up to date only between instructions that leave the function.
    frame: Frame,
    region: Region,
}

/// Why a function stopped running. The registers are those of the running call.
enum Exit {
    Call(usize, usize),
    TailCall(usize, usize),
    Return(Value),
    /// It may be time to reclaim memory.
    Allocated,
}

fn run(env: &mut Env, procedure: &Procedure, arguments: &[Value]) -> Result<Value> {
    let registers = procedure
        .code::<Function>()
        .map_or(0, |function| function.registers);
    let mut stack = Vec::with_capacity(registers.max(arguments.len()) + 1);
    stack.push(Value::Void);
    stack.extend_from_slice(arguments);
    let frame = Frame {
        procedure: procedure.clone(),
        resume: 0,
        base: 1,
    };
    let mut machine = Machine {
        stack,
        frames: Vec::new(),
        frame,
        region: env.region(),
    };
    if let Some(function) = procedure.code() {
        enter(env, &mut machine.stack, function, 1, arguments.len())?;
    }
    machine.run(env).map_err(|error| machine.locate(error))
}

impl Machine {
    fn run(&mut self, env: &mut Env) -> Result<Value> {
        loop {
            let Frame {
                procedure,
                resume,
                base,
            } = &mut self.frame;
            let base = *base;
            let (callee, count, is_tail) =
                match execute(env, procedure, &mut self.stack[base..], resume)? {
                    Exit::Call(callee, count) => (base + callee, count, false),
                    Exit::TailCall(callee, count) => (base + callee, count, true),
                    Exit::Allocated => {
                        self.reclaim(env);
                        continue;
                    }
                    Exit::Return(value) => {
                        let Some(caller) = self.frames.pop() else {
                            return Ok(value);
                        };
                        self.stack[base - 1] = value;
                        self.frame = caller;
                        continue;
                    }
                };
            self.call(env, callee, count, is_tail)?;
        }
    }

    /// A procedure of Rust's is called here and now. A tail call of one returns by the next instruction.
    #[inline(always)]
    fn call(
        &mut self,
        env: &mut Env,
        callee: usize,
        mut count: usize,
        is_tail: bool,
    ) -> Result<()> {
        let procedure = loop {
            let procedure = match take(&mut self.stack[callee]) {
                Value::Procedure(procedure) => procedure,
                other => return Err(Error::wrong_type("a procedure to call", &other)),
            };
            if let Some(function) = procedure.code::<Function>() {
                env.spend(Work::Step)?;
                enter(env, &mut self.stack, function, callee + 1, count)?;
                count = function.required + usize::from(function.has_rest);
                break procedure;
            } else if procedure.code::<Apply>().is_none() {
                self.stack[callee] = self.call_native(env, &procedure, callee, count)?;
                env.weigh(&self.stack[callee])?;
                self.reclaim(env);
                return Ok(());
            }
            count = self.spread(callee, count)?;
        };
        if is_tail {
            let base = self.frame.base;
            (0..count).for_each(|offset| self.stack.swap(base + offset, callee + 1 + offset));
            (self.frame.procedure, self.frame.resume) = (procedure, 0);
        } else {
            env.check_depth(self.frames.len())?;
            let frame = Frame {
                procedure,
                resume: 0,
                base: callee + 1,
            };
            self.frames.push(replace(&mut self.frame, frame));
        }
        Ok(())
    }

    #[inline]
    fn call_native(
        &mut self,
        env: &mut Env,
        procedure: &Procedure,
        callee: usize,
        count: usize,
    ) -> Result<Value> {
        let arguments = &self.stack[callee + 1..][..count];
        if self.stack.len() <= NEGLIGIBLE {
            return procedure.call(env, arguments);
        }
        env.extension_mut::<Held>().0 += self.stack.len();
        let result = procedure.call(env, arguments);
        let held = env.extension_mut::<Held>();
        held.0 = held.0.saturating_sub(self.stack.len());
        result
    }

    #[inline]
    fn reclaim(&mut self, env: &mut Env) {
        let running = self
            .frames
            .iter()
            .chain([&self.frame])
            .flat_map(|frame| frame.procedure.captured());
        self.region
            .reclaim(env, || self.stack.iter().chain(running));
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
    fn locate(&self, error: Error) -> Error {
        let mut frames = self.frames.iter().chain([&self.frame]).rev();
        let site = frames.find_map(|frame| {
            frame
                .procedure
                .code::<Function>()?
                .site_before(frame.resume)
        });
        site.into_iter().fold(error, Error::at)
    }
}

/// Checks the arguments that lie from `base` on, gathers the rest, and makes room for the registers.
#[inline(always)]
fn enter(
    env: &Env,
    stack: &mut Vec<Value>,
    function: &Function,
    base: usize,
    count: usize,
) -> Result<()> {
    if stack.len() < base + function.registers {
        grow(env, stack, base + function.registers)?;
    }
    if count != function.required || function.has_rest {
        gather_rest(&mut stack[base..], function, count)?;
    }
    Ok(())
}

#[inline(never)]
fn grow(env: &Env, stack: &mut Vec<Value>, needed: usize) -> Result<()> {
    if needed > NEGLIGIBLE
        && needed + env.extension::<Held>().map_or(0, |held| held.0) > STACK_LIMIT
    {
        return Err(ScriptError::StackOverflow { limit: STACK_LIMIT }.into());
    }
    stack.resize(needed, Value::Void);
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

/// Runs a function from `next` on until it calls or returns.
#[inline(always)]
fn execute(
    env: &mut Env,
    this: &Procedure,
    registers: &mut [Value],
    next: &mut usize,
) -> Result<Exit> {
    use Instruction::*;
    let function: &Function = this.code().expect("only compiled functions have frames");
    let extension = this.captured().get(function.captures.len());
    macro_rules! r {
        ($register:expr) => {
            registers[usize::from($register)]
        };
    }
    /// Does integer arithmetic in place, and leaves all else to the general function.
    macro_rules! arithmetic {
        ($to:ident, $a:expr, $b:expr, $checked:ident, $wrapping:ident, $general:path) => {
            match ($a, $b) {
                (Value::Int(a), Value::Int(b)) if a.$checked(*b).is_some() => {
                    let result = a.$checked(*b).unwrap_or_default();
                    put(&mut r!($to), Value::Int(result));
                }
                (Value::Int(a), Value::Int(b)) if function.wraps => {
                    r!($to) = Value::Int(a.$wrapping(*b))
                }
                (a, b) => r!($to) = $general(a, b)?,
            }
        };
    }
    loop {
        let Some(&instruction) = function.code.get(*next) else {
            return Err(malformed());
        };
        *next += 1;
        match instruction {
            Integer(to, number) => put(&mut r!(to), Value::Int(number.into())),
            Constant(to, index) => put(&mut r!(to), function.constants[index as usize].clone()),
            Copy(to, from) => {
                let value = r!(from).clone();
                put(&mut r!(to), value);
            }
            Take(to, from) => match r!(from) {
                Value::Int(number) => put(&mut r!(to), Value::Int(number)),
                _ => registers.swap(to.into(), from.into()),
            },
            Captured(to, index) => put(&mut r!(to), this.captured()[index as usize].clone()),
            Itself(to) => put(&mut r!(to), this.clone().into()),
            Global(to, index) => {
                let (variable, name) = &function.globals[index as usize];
                let value = extension.and_then(|bindings| function::extended(bindings, name));
                let value = value.or_else(|| env.variable(*variable));
                put(&mut r!(to), value.ok_or_else(|| undefined(name))?.clone());
            }
            SetGlobal(index, from) | Define(index, from) => {
                let (variable, name) = &function.globals[index as usize];
                if matches!(instruction, SetGlobal(..)) && env.variable(*variable).is_none() {
                    return Err(undefined(name));
                }
                env.set_variable(*variable, r!(from).clone())?;
            }
            EmptyCell(at) => {
                r!(at) = env.new_cell(None);
                return Ok(Exit::Allocated);
            }
            NewCell(at) => {
                r!(at) = env.new_cell(Some(take(&mut r!(at))));
                return Ok(Exit::Allocated);
            }
            ReadCell(to, cell, name) => match env.variable(variable(&r!(cell))?) {
                Some(value) => put(&mut r!(to), value.clone()),
                None => return Err(undefined(&function.constants[name as usize].to()?)),
            },
            WriteCell(cell, from) => env.set_variable(variable(&r!(cell))?, r!(from).clone())?,
            Closure(to, index) => r!(to) = function.close(index, this, registers, extension).into(),

            Jump(to) => {
                if (to as usize) < *next {
                    env.spend(Work::Step)?;
                }
                *next = to as usize;
            }
            JumpIfFalse(test, to) if !r!(test).is_true() => *next = to as usize,
            JumpIfFalse(..) => {}
            JumpUnless(comparison, a, b, to) => {
                if !comparison.holds(&r!(a), &r!(b))? {
                    *next = to as usize;
                }
            }
            JumpUnlessInteger(comparison, a, b, to) => {
                if !comparison.holds_with(&r!(a), b.into())? {
                    *next = to as usize;
                }
            }
            Call(callee, count) => return Ok(Exit::Call(callee.into(), count.into())),
            TailCall(callee, count) => return Ok(Exit::TailCall(callee.into(), count.into())),
            Return(from) => return Ok(Exit::Return(take(&mut r!(from)))),

            Add(to, a, b) => {
                arithmetic!(to, &r!(a), &r!(b), checked_add, wrapping_add, number::add)
            }
            AddInteger(to, a, b) => {
                arithmetic!(
                    to,
                    &r!(a),
                    &Value::Int(b.into()),
                    checked_add,
                    wrapping_add,
                    number::add
                )
            }
            Subtract(to, a, b) => arithmetic!(
                to,
                &r!(a),
                &r!(b),
                checked_sub,
                wrapping_sub,
                number::subtract
            ),
            Multiply(to, a, b) => arithmetic!(
                to,
                &r!(a),
                &r!(b),
                checked_mul,
                wrapping_mul,
                number::multiply
            ),
            Other(primitive, to, a, b) => {
                let value = primitive.apply(&r!(a), &r!(b))?;
                put(&mut r!(to), value);
            }
        }
    }
}

/// An assignment that skips the call of the drop glue for the commonest values.
#[inline(always)]
fn put(place: &mut Value, value: Value) {
    match place {
        Value::Int(_) | Value::Void | Value::Bool(_) => std::mem::forget(replace(place, value)),
        _ => *place = value,
    }
}

fn variable(cell: &Value) -> Result<VariableId> {
    match cell {
        Value::Variable(cell) => Ok(cell.id()),
        _ => Err(malformed()),
    }
}

/// The compiler makes no such code, but an image may hold any.
#[cold]
fn malformed() -> Error {
    Error::message("this compiled code is malformed")
}

#[cold]
fn undefined(name: &Symbol) -> Error {
    ScriptError::Undefined(name.clone()).into()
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
