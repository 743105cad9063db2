//! Compiled functions in an image. Their instructions are checked when they are read, since the machine
//! trusts them.

use o3_kernel::image::{Portable, Reader, Writer};
use o3_kernel::{Result, portable};

use super::Shortcut;
use super::number::Comparison;
use super::slot::{Reading, Writing};
use super::{Capture, Function, Instruction, Primitive, Register};

portable! { enum Comparison { 0 => Less, 1 => Equal, 2 => AtMost, 3 => Greater, 4 => AtLeast } }
portable! { enum Reading { 0 => First, 1 => Field } }
portable! { enum Writing { 0 => Value, 1 => Field } }
portable! { enum Capture { 0 => Register(register), 1 => Captured(index), 2 => Itself } }
portable! {
    enum Primitive {
        0 => Add, 1 => Subtract, 2 => Multiply, 3 => Compare(comparison), 4 => Not, 5 => IsSame,
        6 => IsEqual, 7 => IsNull, 8 => IsPair, 9 => Cons, 10 => Car, 11 => Cdr,
    }
}
portable! {
    enum Shortcut {
        0 => Quotient,
        1 => Remainder,
        2 => Modulo,
        3 => Magnitude,
        4 => Length,
        5 => Make,
        6 => Changing,
        7 => Zap,
        8 => Assert,
        9 => AssertOrdered,
        10 => Modify,
        11 => Retract,
        12 => ReadGlobal,
        13 => WriteGlobal,
    }
}

portable! {
    enum Instruction {
        0 => Integer(to, number),
        1 => Constant(to, constant),
        2 => Copy(to, from),
        3 => Take(to, from),
        4 => Captured(to, index),
        5 => Itself(to),
        6 => Global(to, global),
        7 => SetGlobal(global, from),
        8 => Define(global, from),
        9 => EmptyCell(to),
        10 => NewCell(at),
        11 => ReadCell(to, cell, name),
        12 => WriteCell(cell, from),
        13 => Closure(to, function),
        14 => Jump(target),
        15 => JumpIfFalse(test, target),
        16 => JumpUnless(comparison, a, b, target),
        17 => JumpUnlessInteger(comparison, a, number, target),
        18 => Call(callee, count),
        19 => TailCall(callee, count),
        20 => Return(from),
        21 => Add(to, a, b),
        22 => AddInteger(to, a, number),
        23 => Subtract(to, a, b),
        24 => Multiply(to, a, b),
        25 => Other(primitive, to, a, b),
        26 => JumpUnlessHolds(primitive, a, b, target),
        27 => CallGlobal(to, count, global),
        28 => CallConstant(to, count, constant),
        29 => ReadSlot(reading, to, object, name, target),
        30 => WriteSlot(writing, from, object, name, target),
        31 => Quick(shortcut, to, count, operand),
        32 => Expect(global, constant),
        33 => Head(to, pair),
        34 => Tail(to, pair),
    }
}

impl Portable for Function {
    fn write(&self, writer: &mut Writer) {
        let Self {
            name,
            required,
            has_rest,
            registers,
            captures,
            code,
            constants,
            globals,
            functions,
            wraps,
            sites,
        } = self;
        writer.put(name);
        writer.put(&(*required, *has_rest, *registers));
        writer.put(wraps);
        writer.put(captures);
        writer.put(code);
        writer.put(constants);
        writer.put(globals);
        writer.put(functions);
        writer.put(sites);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (name, (required, has_rest, registers), wraps) = reader.get()?;
        let ((captures, code, constants), (globals, functions, sites)) = reader.get()?;
        let function = Self {
            name,
            required,
            has_rest,
            registers,
            captures,
            code,
            constants,
            globals,
            functions,
            wraps,
            sites,
        };
        reader.need(
            function.is_sound().then_some(function),
            "code that stays within its registers and tables",
        )
    }
}

impl Function {
    fn is_sound(&self) -> bool {
        let holds = |capture: &Capture| match *capture {
            Capture::Register(register) => usize::from(register) < self.registers,
            Capture::Captured(index) => (index as usize) < self.captures.len(),
            Capture::Itself => true,
        };
        self.registers <= Register::MAX.into()
            && self.required.saturating_add(self.has_rest.into()) <= self.registers
            && self
                .functions
                .iter()
                .all(|inner| inner.captures.iter().all(holds))
            && self.code.iter().zip(1..).all(|(&instruction, next)| {
                self.can_run(instruction) && !turns_back_unseen(instruction, next)
            })
    }

    fn can_run(&self, instruction: Instruction) -> bool {
        use Instruction::*;
        let has = |registers: &[Register]| {
            registers
                .iter()
                .all(|&register| usize::from(register) < self.registers)
        };
        let within = |index: u32, count: usize| (index as usize) < count;
        match instruction {
            Integer(a, _) | Itself(a) | EmptyCell(a) | NewCell(a) | Return(a) => has(&[a]),
            Copy(a, b)
            | Take(a, b)
            | Head(a, b)
            | Tail(a, b)
            | WriteCell(a, b)
            | AddInteger(a, b, _) => has(&[a, b]),
            Add(a, b, c) | Subtract(a, b, c) | Multiply(a, b, c) | Other(_, a, b, c) => {
                has(&[a, b, c])
            }
            Constant(a, index) => has(&[a]) && within(index, self.constants.len()),
            ReadCell(a, b, index) => has(&[a, b]) && within(index, self.constants.len()),
            Captured(a, index) => has(&[a]) && within(index, self.captures.len()),
            Global(a, index) | SetGlobal(index, a) | Define(index, a) => {
                has(&[a]) && within(index, self.globals.len())
            }
            Closure(a, index) => has(&[a]) && within(index, self.functions.len()),
            ReadSlot(_, a, b, name, _) | WriteSlot(_, a, b, name, _) => {
                has(&[a, b]) && within(name.into(), self.constants.len())
            }
            Jump(_) => true,
            Quick(_, a, count, _) => self.can_run(Call(a, count)),
            Expect(global, constant) => {
                within(global, self.globals.len()) && within(constant, self.constants.len())
            }
            JumpIfFalse(a, _) | JumpUnlessInteger(_, a, ..) => has(&[a]),
            CallGlobal(a, count, index) => {
                self.can_run(Call(a, count)) && within(index, self.globals.len())
            }
            CallConstant(a, count, index) => {
                self.can_run(Call(a, count)) && within(index, self.constants.len())
            }
            JumpUnless(_, a, b, _) | JumpUnlessHolds(_, a, b, _) => has(&[a, b]),
            Call(callee, count) | TailCall(callee, count) => {
                has(&[callee, callee.saturating_add(count)])
            }
        }
    }
}

/// Only a plain jump counts as a step, so no other may make a loop.
fn turns_back_unseen(mut instruction: Instruction, next: u32) -> bool {
    !matches!(instruction, Instruction::Jump(_))
        && instruction.target().is_some_and(|target| *target < next)
}
