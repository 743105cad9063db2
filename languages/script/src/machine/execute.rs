//! The instructions at work.

use std::mem::take;

use o3_kernel::plumbing::Work;
use o3_kernel::{Env, Error, Pair, Procedure, Result, Symbol, Value, VariableId};

use super::function::extended;
use super::{
    Exit, Function, Instruction::*, Machine, NEGLIGIBLE, call_native, callable, number, slot,
};
use crate::ScriptError;

impl Machine {
    /// Runs `this` until it calls or returns to another procedure.
    #[inline(always)]
    pub(super) fn execute(&mut self, env: &mut Env, this: &Procedure) -> Result<Exit> {
        let function: &Function = this.code().expect("only compiled functions have frames");
        let (code, extension) = (
            &function.code[..],
            this.captured().get(function.captures.len()),
        );
        let (mut next, mut base) = (self.at.next as usize, self.at.base as usize);
        let mut registers = &mut self.stack[base..];

        let exit = 'run: loop {
            macro_rules! r {
                ($register:expr) => {
                    registers[usize::from($register)]
                };
            }
            /// The `?` operator, which first notes where the call has got to.
            macro_rules! sure {
                ($result:expr) => {
                    match $result {
                        Ok(value) => value,
                        Err(error) => break 'run Err(error),
                    }
                };
            }
            /// Does integer arithmetic in place, and leaves all else to the general function.
            macro_rules! arithmetic {
                ($to:ident, $a:expr, $b:expr, $overflowing:ident, $general:path) => {
                    match ($a, $b) {
                        (Value::Int(a), Value::Int(b))
                            if !a.$overflowing(*b).1 || function.wraps =>
                        {
                            let result = a.$overflowing(*b).0;
                            put_integer(&mut r!($to), result);
                        }
                        (a, b) => r!($to) = sure!($general(a, b)),
                    }
                };
            }
            macro_rules! global {
                ($index:expr) => {{
                    let (variable, name) = &function.globals[$index as usize];
                    let value = extension.and_then(|bindings| extended(bindings, name));
                    sure!(
                        value
                            .or_else(|| env.variable(*variable))
                            .ok_or_else(|| undefined(name))
                    )
                }};
            }
            macro_rules! native {
                ($procedure:expr, $callee:expr, $count:expr) => {{
                    let held = base + registers.len();
                    sure!(call_native(
                        env,
                        $procedure,
                        &mut registers[usize::from($callee)..],
                        $count.into(),
                        held
                    ));
                    if self.region.is_due(env) {
                        break 'run Ok(Exit::Allocated);
                    }
                }};
            }
            /// A call of the running procedure needs no other code, and goes on here.
            macro_rules! call {
                ($value:expr, $callee:expr, $count:expr, $is_tail:expr) => {{
                    let (procedure, callee) =
                        (sure!(callable($value)), base + usize::from($callee));
                    if procedure == this {
                        self.at.next = next as u32;
                        self.push(env, function, callee, $count.into(), $is_tail)?;
                        (next, base) = (0, self.at.base as usize);
                        registers = &mut self.stack[base..];
                    } else if procedure.is_rust() {
                        native!(&procedure.clone(), $callee, $count)
                    } else {
                        break 'run Ok(Exit::Call(
                            procedure.clone(),
                            callee,
                            $count.into(),
                            $is_tail,
                        ));
                    }
                }};
            }

            let Some(instruction) = code.get(next) else {
                break Err(malformed());
            };
            next += 1;
            match *instruction {
                Integer(to, number) => put_integer(&mut r!(to), number.into()),
                Constant(to, index) => r!(to).overwrite(function.constants[index as usize].clone()),
                Copy(to, from) => match r!(from) {
                    Value::Int(number) => put_integer(&mut r!(to), number),
                    ref other => {
                        let value = other.clone();
                        r!(to).overwrite(value);
                    }
                },
                Take(to, from) => match r!(from) {
                    Value::Int(number) => put_integer(&mut r!(to), number),
                    _ => registers.swap(to.into(), from.into()),
                },
                Captured(to, index) => r!(to).overwrite(this.captured()[index as usize].clone()),
                Itself(to) => r!(to).overwrite(this.clone().into()),
                Global(to, index) => r!(to).overwrite(global!(index).clone()),
                SetGlobal(index, from) | Define(index, from) => {
                    let (variable, name) = &function.globals[index as usize];
                    if matches!(instruction, SetGlobal(..)) && env.variable(*variable).is_none() {
                        break Err(undefined(name));
                    }
                    sure!(env.set_variable(*variable, r!(from).clone()));
                }
                EmptyCell(at) | NewCell(at) => {
                    r!(at) =
                        env.new_cell(matches!(instruction, NewCell(_)).then(|| take(&mut r!(at))));
                    if self.region.is_due(env) {
                        break Ok(Exit::Allocated);
                    }
                }
                ReadCell(to, cell, name) => match env.variable(sure!(variable(&r!(cell)))) {
                    Some(value) => r!(to).overwrite(value.clone()),
                    None => break Err(undefined(&sure!(function.constants[name as usize].to()))),
                },
                WriteCell(cell, from) => {
                    sure!(env.set_variable(sure!(variable(&r!(cell))), r!(from).clone()))
                }
                Closure(to, index) => {
                    r!(to) = function.close(index, this, registers, extension).into()
                }
                Jump(to) => {
                    if (to as usize) < next {
                        sure!(env.spend(Work::Step));
                    }
                    next = to as usize;
                }
                JumpIfFalse(test, to) => {
                    if !r!(test).is_true() {
                        next = to as usize;
                    }
                }
                JumpUnless(comparison, a, b, to) => {
                    if !sure!(comparison.holds(&r!(a), &r!(b))) {
                        next = to as usize;
                    }
                }
                JumpUnlessInteger(comparison, a, b, to) => {
                    if !sure!(comparison.holds_with(&r!(a), b.into())) {
                        next = to as usize;
                    }
                }
                JumpUnlessHolds(primitive, a, b, to) => {
                    if !primitive.holds(&r!(a), &r!(b)) {
                        next = to as usize;
                    }
                }
                Call(callee, count) => call!(&r!(callee), callee, count, false),
                TailCall(callee, count) => call!(&r!(callee), callee, count, true),
                CallGlobal(callee, count, index) => call!(global!(index), callee, count, false),
                CallConstant(callee, count, index) => native!(
                    sure!(callable(&function.constants[index as usize])),
                    callee,
                    count
                ),
                Return(from) => {
                    let Some(caller) = self.frames.pop() else {
                        return Ok(Exit::Done(take(&mut r!(from))));
                    };
                    match r!(from) {
                        Value::Int(number) => put_integer(&mut self.stack[base - 1], number),
                        _ => {
                            let value = take(&mut r!(from));
                            self.stack[base - 1].overwrite(value);
                        }
                    }
                    self.at = caller.at;
                    if let Some(procedure) = caller.procedure {
                        return Ok(Exit::Resume(procedure));
                    }
                    (next, base) = (caller.at.next as usize, caller.at.base as usize);
                    registers = &mut self.stack[base..];
                }
                ReadSlot(reading, to, object, name, past) => {
                    if let Value::Symbol(name) = &function.constants[usize::from(name)]
                        && let Some(value) = slot::read(env, reading, &r!(object), name)
                    {
                        match *value {
                            Value::Int(number) => put_integer(&mut r!(to), number),
                            _ => r!(to).overwrite(value.clone()),
                        }
                        next = past as usize;
                    }
                }
                WriteSlot(writing, from, object, name, past) => {
                    if let Value::Symbol(name) = &function.constants[usize::from(name)]
                        && sure!(slot::write(env, writing, &r!(object), name, &r!(from)))
                    {
                        next = past as usize;
                    }
                }
                Quick(shortcut, to, count, operand) => {
                    let arguments = &registers[usize::from(to) + 1..][..count.into()];
                    if let Some(number) = shortcut.calculate(arguments) {
                        put_integer(&mut r!(to), number);
                    } else if base + registers.len() <= NEGLIGIBLE
                        && let Some(value) =
                            sure!(shortcut.take(env, arguments, operand, &function.constants))
                    {
                        r!(to).overwrite(value);
                    } else {
                        continue;
                    }
                    sure!(env.spend(Work::Step));
                    next += 1;
                }
                Expect(index, constant) => {
                    let is_same = matches!(
                        (global!(index), &function.constants[constant as usize]),
                        (Value::Procedure(now), Value::Procedure(then)) if now == then
                    );
                    next += usize::from(!is_same);
                }
                Add(to, a, b) => arithmetic!(to, &r!(a), &r!(b), overflowing_add, number::add),
                AddInteger(to, a, b) => match r!(a) {
                    Value::Int(a) if !a.overflowing_add(b.into()).1 || function.wraps => {
                        put_integer(&mut r!(to), a.wrapping_add(b.into()))
                    }
                    ref other => r!(to) = sure!(number::add(other, &Value::Int(b.into()))),
                },
                Subtract(to, a, b) => {
                    arithmetic!(to, &r!(a), &r!(b), overflowing_sub, number::subtract)
                }
                Multiply(to, a, b) => {
                    arithmetic!(to, &r!(a), &r!(b), overflowing_mul, number::multiply)
                }
                Head(to, list) => match *sure!(pair(&r!(list))).head() {
                    Value::Int(number) => put_integer(&mut r!(to), number),
                    ref head => {
                        let head = head.clone();
                        r!(to).overwrite(head);
                    }
                },
                Tail(to, list) => {
                    let tail = sure!(pair(&r!(list))).tail().clone();
                    r!(to).overwrite(tail);
                }
                Other(primitive, to, a, b) => {
                    let value = sure!(primitive.apply(&r!(a), &r!(b)));
                    r!(to).overwrite(value);
                }
            }
        };
        self.at.next = next as u32;
        exit
    }
}

#[inline]
fn put_integer(place: &mut Value, number: i64) {
    match place {
        Value::Int(held) => *held = number,
        _ => place.overwrite(Value::Int(number)),
    }
}

#[inline]
fn pair(value: &Value) -> Result<&Pair> {
    match value {
        Value::Pair(pair) => Ok(pair),
        other => Err(Error::wrong_type("a pair", other)),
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
