//! Compiled functions and their instructions.

use std::sync::Arc;

use o3_kernel::plumbing::with_stack;
use o3_kernel::{Code, Env, Location, Procedure, Result, Symbol, Value, VariableId};

use super::Primitive;
use super::Shortcut;
use super::number::Comparison;
use super::slot::{Reading, Writing};
use crate::ast::Unit;

pub(crate) type Register = u16;

/// The place that gets a value comes first. A `u32` indexes one of the function's tables, or its code.
#[derive(Clone, Copy)]
pub(crate) enum Instruction {
    Integer(Register, i32),
    Constant(Register, u32),
    Copy(Register, Register),
    /// Like `Copy`, from a register that is not read again.
    Take(Register, Register),
    Captured(Register, u32),
    Itself(Register),
    Global(Register, u32),
    SetGlobal(u32, Register),
    Define(u32, Register),
    EmptyCell(Register),
    /// Moves a register's value into a new cell, and leaves the cell in the register.
    NewCell(Register),
    /// The last operand is the variable's name among the constants.
    ReadCell(Register, Register, u32),
    WriteCell(Register, Register),
    Closure(Register, u32),

    Jump(u32),
    JumpIfFalse(Register, u32),
    JumpUnless(Comparison, Register, Register, u32),
    JumpUnlessInteger(Comparison, Register, i32, u32),
    JumpUnlessHolds(Primitive, Register, Register, u32),
    /// The procedure's register, which also gets the result, and the number of arguments after it.
    Call(Register, u16),
    TailCall(Register, u16),
    /// Calls of a global, and of a constant that is written in Rust. The register only gets the result.
    CallGlobal(Register, u16, u32),
    CallConstant(Register, u16, u32),
    Return(Register),
    /// A read into the first register of a slot of the second, and a write of the first into one. The `u16` is the
    /// slot's name among the constants. If that can be done without a call, the code for the call is jumped over.
    ReadSlot(Reading, Register, Register, u16, u32),
    WriteSlot(Writing, Register, Register, u16, u32),

    /// Does what the call after it would, and jumps over that, if it can. It has the register and the number of
    /// arguments of that call, and an operand of its own.
    Quick(Shortcut, Register, u16, u32),
    /// Jumps over the shortcut after it unless a global still has the value of a constant.
    Expect(u32, u32),
    Add(Register, Register, Register),
    AddInteger(Register, Register, i32),
    Subtract(Register, Register, Register),
    Multiply(Register, Register, Register),
    Head(Register, Register),
    Tail(Register, Register),
    Other(Primitive, Register, Register, Register),
}

impl Instruction {
    /// Where it may jump to.
    pub(super) fn target(&mut self) -> Option<&mut u32> {
        use Instruction::*;
        match self {
            Jump(to)
            | JumpIfFalse(_, to)
            | JumpUnless(.., to)
            | JumpUnlessInteger(.., to)
            | JumpUnlessHolds(.., to)
            | ReadSlot(.., to)
            | WriteSlot(.., to) => Some(to),
            _ => None,
        }
    }
    pub(crate) fn primitive(primitive: Primitive, to: Register, a: Register, b: Register) -> Self {
        match primitive {
            Primitive::Add => Self::Add(to, a, b),
            Primitive::Subtract => Self::Subtract(to, a, b),
            Primitive::Multiply => Self::Multiply(to, a, b),
            Primitive::Car => Self::Head(to, a),
            Primitive::Cdr => Self::Tail(to, a),
            other => Self::Other(other, to, a, b),
        }
    }
}

/// Where a function finds a variable, and so where a closure that it makes copies one from.
#[derive(Clone, Copy)]
pub(crate) enum Capture {
    Register(Register),
    Captured(u32),
    Itself,
}

pub(crate) struct Function {
    pub(super) name: Symbol,
    pub(crate) required: usize,
    pub(crate) has_rest: bool,
    pub(crate) registers: usize,
    /// A closure holds one value for each of these, and then perhaps the bindings of [`extend_closure`].
    pub(crate) captures: Vec<Capture>,
    pub(super) code: Vec<Instruction>,
    pub(super) constants: Vec<Value>,
    pub(crate) globals: Vec<(VariableId, Symbol)>,
    pub(crate) functions: Vec<Arc<Function>>,
    pub(super) wraps: bool,
    /// The location of each run of instructions, by where it starts. The prelude keeps none.
    pub(super) sites: Option<Vec<(usize, Location)>>,
}

impl Function {
    pub(crate) fn new(name: Symbol, unit: &Unit) -> Self {
        Self {
            name,
            required: 0,
            has_rest: false,
            registers: 0,
            captures: Vec::new(),
            code: Vec::new(),
            constants: Vec::new(),
            globals: Vec::new(),
            functions: Vec::new(),
            wraps: unit.wraps,
            sites: (!unit.is_builtin).then(Vec::new),
        }
    }

    /// Gives back the room that a finished function has no use for.
    pub(crate) fn shrink(&mut self) {
        self.code.shrink_to_fit();
        self.constants.shrink_to_fit();
        self.sites.iter_mut().for_each(Vec::shrink_to_fit);
    }

    pub(crate) fn here(&self) -> u32 {
        self.code.len() as u32
    }

    /// Adds an instruction, and answers its position.
    pub(crate) fn emit(&mut self, instruction: Instruction, at: &Location) -> usize {
        if let Some(sites) = &mut self.sites
            && sites.last().is_none_or(|(_, last)| last != at)
        {
            sites.push((self.code.len(), at.clone()));
        }
        self.code.push(instruction);
        self.code.len() - 1
    }

    /// Makes the jump at `position` go to the next instruction that is added.
    pub(crate) fn land(&mut self, position: usize) {
        let here = self.here();
        if let Some(target) = self.code[position].target() {
            *target = here;
        }
    }

    pub(crate) fn constant(&mut self, value: Value) -> u32 {
        self.constants.push(value);
        self.constants.len() as u32 - 1
    }

    pub(super) fn site_before(&self, position: usize) -> Option<Location> {
        let sites = self.sites.as_ref()?;
        let run = sites
            .partition_point(|(start, _)| *start < position)
            .checked_sub(1)?;
        Some(sites[run].1.clone())
    }

    /// Each use of a global: the variable, its name, whether this defines it, and where.
    pub(crate) fn uses_of_globals(
        &self,
    ) -> impl Iterator<Item = (VariableId, &Symbol, bool, Option<Location>)> {
        self.code.iter().zip(1..).filter_map(|(instruction, next)| {
            let (Instruction::Global(_, index)
            | Instruction::CallGlobal(.., index)
            | Instruction::SetGlobal(index, _)
            | Instruction::Define(index, _)) = *instruction
            else {
                return None;
            };
            let (variable, name) = &self.globals[index as usize];
            Some((
                *variable,
                name,
                matches!(instruction, Instruction::Define(..)),
                self.site_before(next),
            ))
        })
    }

    /// Makes a closure of one of the functions inside this one.
    pub(super) fn close(
        &self,
        index: u32,
        this: &Procedure,
        registers: &[Value],
        extension: Option<&Value>,
    ) -> Procedure {
        let inner = &self.functions[index as usize];
        let captured = inner.captures.iter().map(|capture| match *capture {
            Capture::Register(register) => registers[usize::from(register)].clone(),
            Capture::Captured(index) => this.captured()[index as usize].clone(),
            Capture::Itself => this.clone().into(),
        });
        Procedure::closure(inner.clone(), captured.chain(extension.cloned()).collect())
    }
}

impl Drop for Function {
    fn drop(&mut self) {
        if !self.functions.is_empty() {
            with_stack(|| self.functions.clear());
        }
    }
}

impl Code for Function {
    fn name(&self) -> &Symbol {
        &self.name
    }

    fn call(&self, env: &mut Env, this: &Procedure, arguments: &[Value]) -> Result<Value> {
        super::run(env, this, self, arguments)
    }

    fn captures(&self) -> usize {
        self.captures.len()
    }
}

/// `procedure`, with `bindings` between its own variables and the global ones. A procedure written in
/// Rust has no free variables, and stays as it is.
pub(crate) fn extend_closure(procedure: &Procedure, bindings: Vec<(Symbol, Value)>) -> Procedure {
    let Some(function) = procedure.code::<Function>() else {
        return procedure.clone();
    };
    let (own, earlier) = procedure.captured().split_at(function.captures.len());
    let is_kept = |binding: &&Value| {
        !bindings
            .iter()
            .any(|(name, _)| value_of(binding, name).is_some())
    };
    let kept: Vec<_> = earlier
        .iter()
        .flat_map(Value::items)
        .filter(is_kept)
        .cloned()
        .collect();
    let new = bindings
        .into_iter()
        .map(|(name, value)| Value::cons(name.into(), value));
    procedure.with_captured(
        own.iter()
            .cloned()
            .chain([Value::list(new.chain(kept))])
            .collect(),
    )
}

#[inline(never)]
pub(super) fn extended<'a>(bindings: &'a Value, name: &Symbol) -> Option<&'a Value> {
    bindings.items().find_map(|binding| value_of(binding, name))
}

fn value_of<'a>(binding: &'a Value, name: &Symbol) -> Option<&'a Value> {
    match binding {
        Value::Pair(pair) if matches!(pair.head(), Value::Symbol(bound) if bound == name) => {
            Some(pair.tail())
        }
        _ => None,
    }
}
