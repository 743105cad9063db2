//! The compiler: from the core language to instructions.
//!
//! Registers are given out like a stack. A call's procedure and arguments lie in consecutive
//! registers, and the arguments become the first registers of the callee, so nothing is copied.

mod slot;
mod test;

use std::hash::BuildHasherDefault;
use std::sync::Arc;

use o3_kernel::plumbing::with_stack;
use o3_kernel::{Procedure, Result, Symbol, Value};

use crate::ast::{Constant, Expression, Global, Lambda, Local, Node, Quick, Site, Unit};
use crate::error::{syntax, too_large};
use crate::machine::{Apply, Capture, Function, Instruction as Do, Primitive, Register};

type HashMap<K, V> = std::collections::HashMap<K, V, BuildHasherDefault<ahash::AHasher>>;

pub(crate) use slot::KNOWN;

/// Compiles a form to a procedure without parameters. It makes no tail calls, so that an error in the
/// prelude can always be traced to a place in the program.
pub(crate) fn top_level(unit: &Unit, node: Node<'_>) -> Result<Procedure> {
    let mut compiler = Compiler::new(unit, "top level".into(), node.site);
    let result = compiler.operand(node)?;
    compiler.emit(Do::Return(result));
    if let Some(local) = compiler.captured.first() {
        let name = &unit.locals[local.0].name;
        return Err(syntax(
            format!("`{name}` has no value yet when the text is loaded"),
            &unit.sites[node.site.0],
        ));
    }
    Ok(Procedure::closure(
        Arc::new(compiler.function),
        Box::default(),
    ))
}

/// Compiles a lambda that captures nothing.
pub(crate) fn procedure(unit: &Unit, lambda: Node<'_>) -> Result<Procedure> {
    let mut outer = Compiler::new(unit, "top level".into(), lambda.site);
    outer.push(lambda)?;
    let function = outer
        .function
        .functions
        .pop()
        .expect("the lambda's function");
    Ok(Procedure::closure(function, Box::default()))
}

/// Where the value of an expression goes.
#[derive(Clone, Copy, PartialEq)]
enum Target {
    Register(Register),
    Return,
    Nowhere,
}

struct Compiler<'u> {
    unit: &'u Unit,
    function: Function,
    site: Site,
    places: HashMap<Local, Capture>,
    captured: Vec<Local>,
    /// For each loop, the register of its first variable and where it starts.
    loops: HashMap<Local, (Register, u32)>,
    /// For each block, where its value goes and the jumps that leave it.
    blocks: HashMap<Local, (Target, Vec<usize>)>,
    free: Register,
}

impl<'u> Compiler<'u> {
    fn new(unit: &'u Unit, name: Symbol, site: Site) -> Self {
        Self {
            unit,
            function: Function::new(name, unit),
            blocks: HashMap::default(),
            site,
            places: HashMap::default(),
            captured: Vec::new(),
            loops: HashMap::default(),
            free: 0,
        }
    }

    fn compile(&mut self, node: Node<'_>, target: Target) -> Result<()> {
        let (site, free) = (std::mem::replace(&mut self.site, node.site), self.free);
        let result = with_stack(|| self.statement(node, target));
        (self.site, self.free) = (site, free);
        result
    }

    fn statement(&mut self, node: Node<'_>, target: Target) -> Result<()> {
        match *node.expression {
            Expression::If(test, then, otherwise) => {
                self.conditional(test, then, otherwise, target)
            }
            Expression::Sequence(nodes) => {
                nodes.iter().enumerate().try_for_each(|(index, &node)| {
                    self.compile(
                        node,
                        if index + 1 == nodes.len() {
                            target
                        } else {
                            Target::Nowhere
                        },
                    )
                })
            }
            Expression::Let(bindings, body) => {
                for &(local, value) in bindings {
                    let register = self.push(value)?;
                    self.bind(local, register);
                }
                self.compile(body, target)
            }
            Expression::Declare(locals, body) => {
                for &local in locals {
                    let register = self.register()?;
                    self.places.insert(local, Capture::Register(register));
                    if self.unit.needs_cell(local) {
                        self.emit(Do::EmptyCell(register));
                    }
                }
                self.compile(body, target)
            }
            Expression::Loop(lambda, values) => {
                let first = self.push_all(values)?;
                self.loops.extend(
                    lambda
                        .itself
                        .map(|name| (name, (first, self.function.here()))),
                );
                lambda
                    .parameters
                    .iter()
                    .zip(first..)
                    .for_each(|(&local, register)| self.bind(local, register));
                self.compile(lambda.body, target)
            }
            Expression::Block(label, body) => {
                self.blocks.insert(label, (target, Vec::new()));
                self.compile(body, target)?;
                let exits = self
                    .blocks
                    .remove(&label)
                    .into_iter()
                    .flat_map(|(_, exits)| exits);
                exits.for_each(|exit| self.function.land(exit));
                Ok(())
            }
            Expression::Leave(label, value) => {
                let target = self.blocks[&label].0;
                self.compile(value, target)?;
                let exit = (target != Target::Return).then(|| self.emit(Do::Jump(0)));
                self.blocks
                    .entry(label)
                    .and_modify(|(_, exits)| exits.extend(exit));
                Ok(())
            }
            Expression::Repeat(body) => {
                let start = self.function.here();
                self.compile(body, Target::Nowhere)?;
                self.emit(Do::Jump(start));
                Ok(())
            }
            Expression::Call(callee, arguments) => self.call(None, callee, arguments, target),
            Expression::Quick(quick, callee, arguments) => {
                self.call(Some(quick), callee, arguments, target)
            }
            Expression::SetLocal(local, value) | Expression::Initialise(local, value) => {
                self.assign(local, value)?;
                self.deliver_void(target)
            }
            Expression::SetGlobal(global, value) | Expression::Define(global, value) => {
                let (value, global) = (self.operand(value)?, self.global(global)?);
                self.emit(match node.expression {
                    Expression::Define(..) => Do::Define(global, value),
                    _ => Do::SetGlobal(global, value),
                });
                self.deliver_void(target)
            }
            Expression::Constant(_) if target == Target::Nowhere => Ok(()),
            _ => match target {
                Target::Register(register) => self.load(node, register),
                _ => {
                    let register = self.operand(node)?;
                    self.deliver(register, target);
                    Ok(())
                }
            },
        }
    }

    /// Compiles an expression that does nothing but give a value.
    fn load(&mut self, node: Node<'_>, to: Register) -> Result<()> {
        match *node.expression {
            Expression::Constant(constant) => {
                self.constant(self.unit.constants[constant.0].clone(), to)
            }
            Expression::Global(global) => {
                let global = self.global(global)?;
                self.emit(Do::Global(to, global));
            }
            Expression::Local(local) => {
                let from = self.holder(local, to);
                if self.unit.needs_cell(local) {
                    let name = self
                        .function
                        .constant(Value::symbol(&self.unit.locals[local.0].name));
                    self.emit(Do::ReadCell(to, from, name));
                } else {
                    self.deliver(from, Target::Register(to));
                }
            }
            Expression::Lambda(lambda) => {
                let function = self.lambda(lambda)?;
                self.emit(Do::Closure(to, function));
            }
            Expression::Primitive(primitive, arguments) => {
                let instruction = match (primitive, self.small_integer(arguments)) {
                    (Primitive::Add, Some(n)) => Do::AddInteger(to, self.operand(arguments[0])?, n),
                    (Primitive::Subtract, Some(n)) if n != i32::MIN => {
                        Do::AddInteger(to, self.operand(arguments[0])?, -n)
                    }
                    _ => {
                        let (a, b) = self.operands(arguments)?;
                        Do::primitive(primitive, to, a, b)
                    }
                };
                self.emit(instruction);
            }
            _ => unreachable!("`statement` takes all other expressions"),
        }
        Ok(())
    }

    fn conditional(
        &mut self,
        test: Node<'_>,
        then: Node<'_>,
        otherwise: Node<'_>,
        target: Target,
    ) -> Result<()> {
        if let Expression::Primitive(Primitive::Not, &[negated]) = *test.expression {
            return with_stack(|| self.conditional(negated, otherwise, then, target));
        }
        let skips = self.jump_if(false, test)?;
        self.compile(then, target)?;
        let is_idle =
            target == Target::Nowhere && matches!(otherwise.expression, Expression::Constant(_));
        let exit = (target != Target::Return && !is_idle).then(|| self.emit(Do::Jump(0)));
        self.land(skips);
        self.compile(otherwise, target)?;
        self.land(exit);
        Ok(())
    }

    fn call(
        &mut self,
        quick: Option<Quick>,
        callee: Node<'_>,
        arguments: &[Node<'_>],
        target: Target,
    ) -> Result<()> {
        if let Expression::Local(local) = callee.expression
            && let Some(&(first, start)) = self.loops.get(local)
        {
            let values = self.push_all(arguments)?;
            (0..self.free - values)
                .for_each(|offset| _ = self.emit(Do::Take(first + offset, values + offset)));
            self.emit(Do::Jump(start));
            return Ok(());
        }
        if let Some(access) = self.access(callee, arguments) {
            return self.compile_access(access, callee, arguments, target);
        }
        // A call whose value goes to the newest register can be made right there.
        if self
            .free
            .checked_sub(1)
            .is_some_and(|last| target == Target::Register(last))
        {
            self.free -= 1;
        }
        let is_direct = match *callee.expression {
            Expression::Constant(constant) => is_native(&self.unit.constants[constant.0]),
            // Any other is looked up before its arguments, and the error is placed at its name.
            Expression::Global(global) => global.is_defined && target != Target::Return,
            _ => false,
        };
        let base = if is_direct {
            self.register()?
        } else {
            self.push(callee)?
        };
        let count = self.push_all(arguments).map(|first| self.free - first)?;
        if let Some(quick) = quick {
            let mut keep = |constant: Constant| {
                self.function
                    .constant(self.unit.constants[constant.0].clone())
            };
            let (expected, holder) = (quick.expected.map(&mut keep), quick.holder.map(keep));
            if let (Some(expected), Expression::Global(global)) = (expected, callee.expression) {
                let global = self.global(*global)?;
                self.emit(Do::Expect(global, expected));
            }
            self.emit(Do::Quick(
                quick.shortcut,
                base,
                count,
                holder.unwrap_or(quick.positions.0),
            ));
        }
        let call = match *callee.expression {
            Expression::Constant(constant) if is_direct => Do::CallConstant(
                base,
                count,
                self.function
                    .constant(self.unit.constants[constant.0].clone()),
            ),
            Expression::Global(global) if is_direct => {
                Do::CallGlobal(base, count, self.global(global)?)
            }
            _ if target == Target::Return => Do::TailCall(base, count),
            _ => Do::Call(base, count),
        };
        self.emit(call);
        self.deliver(base, target);
        Ok(())
    }

    fn assign(&mut self, local: Local, value: Node<'_>) -> Result<()> {
        // An instruction reads all its operands before it writes.
        if let (Expression::Primitive(..), false) = (value.expression, self.unit.needs_cell(local))
            && let Capture::Register(register) = self.place(local)
        {
            return self.compile(value, Target::Register(register));
        }
        let from = self.operand(value)?;
        let spare = self.register()?;
        let holder = self.holder(local, spare);
        self.emit(match self.unit.needs_cell(local) {
            true => Do::WriteCell(holder, from),
            false => Do::Copy(holder, from),
        });
        Ok(())
    }

    fn lambda(&mut self, lambda: Lambda<'_>) -> Result<u32> {
        let mut inner = Compiler::new(self.unit, self.name(lambda.name)?, self.site);
        inner.function.required = lambda.parameters.len() - usize::from(lambda.has_rest);
        inner.function.has_rest = lambda.has_rest;
        if let Some(itself) = lambda.itself.filter(|&local| !self.unit.needs_cell(local)) {
            inner.places.insert(itself, Capture::Itself);
        }
        for &parameter in lambda.parameters {
            let register = inner.register()?;
            inner.bind(parameter, register);
        }
        inner.compile(lambda.body, Target::Return)?;
        inner.function.captures = inner
            .captured
            .iter()
            .map(|&local| self.place(local))
            .collect();
        inner.function.shrink();
        self.function.functions.push(Arc::new(inner.function));
        Ok(self.function.functions.len() as u32 - 1)
    }

    fn bind(&mut self, local: Local, register: Register) {
        self.places.insert(local, Capture::Register(register));
        if self.unit.needs_cell(local) {
            self.emit(Do::NewCell(register));
        }
    }

    /// Where this function has a variable, or its cell. One that it does not bind is captured.
    fn place(&mut self, local: Local) -> Capture {
        *self.places.entry(local).or_insert_with(|| {
            self.captured.push(local);
            Capture::Captured(self.captured.len() as u32 - 1)
        })
    }

    /// The register that holds a variable or its cell, which is `spare` if it has to be fetched.
    fn holder(&mut self, local: Local, spare: Register) -> Register {
        match self.place(local) {
            Capture::Register(register) => return register,
            Capture::Captured(index) => self.emit(Do::Captured(spare, index)),
            Capture::Itself => self.emit(Do::Itself(spare)),
        };
        spare
    }

    /// A register with the value of `node`: a variable's own if it has one, and else a new one.
    fn operand(&mut self, node: Node<'_>) -> Result<Register> {
        if let Expression::Local(local) = *node.expression
            && !self.unit.needs_cell(local)
            && let Capture::Register(register) = self.place(local)
        {
            return Ok(register);
        }
        self.push(node)
    }

    /// The operands of a primitive. With one argument, both are the same.
    fn operands(&mut self, arguments: &[Node<'_>]) -> Result<(Register, Register)> {
        // The second argument might assign the variable that the first one is.
        let is_stable = !matches!(arguments[0].expression, Expression::Local(l) if self.unit.locals[l.0].is_assigned)
            || matches!(
                arguments[arguments.len() - 1].expression,
                Expression::Local(_) | Expression::Constant(_)
            );
        let first = if is_stable {
            self.operand(arguments[0])?
        } else {
            self.push(arguments[0])?
        };
        Ok((
            first,
            arguments
                .get(1)
                .map_or(Ok(first), |&second| self.operand(second))?,
        ))
    }

    fn small_integer(&self, arguments: &[Node<'_>]) -> Option<i32> {
        match arguments.get(1)?.expression {
            Expression::Constant(constant) => match self.unit.constants[constant.0] {
                Value::Int(number) => number.try_into().ok(),
                _ => None,
            },
            _ => None,
        }
    }

    fn push(&mut self, node: Node<'_>) -> Result<Register> {
        let register = self.register()?;
        self.compile(node, Target::Register(register))
            .map(|()| register)
    }

    /// Puts values into consecutive registers, and answers the first.
    fn push_all(&mut self, nodes: &[Node<'_>]) -> Result<Register> {
        let first = self.free;
        nodes
            .iter()
            .try_for_each(|&node| self.push(node).map(drop))
            .map(|()| first)
    }

    fn register(&mut self) -> Result<Register> {
        let limit = Register::MAX - 1;
        if self.free == limit {
            return Err(too_large(
                "arguments and variables in one procedure",
                limit.into(),
                &self.unit.sites[self.site.0],
            ));
        }
        self.free += 1;
        self.function.registers = self.function.registers.max(self.free.into());
        Ok(self.free - 1)
    }

    fn deliver(&mut self, from: Register, target: Target) {
        match target {
            Target::Register(to) if to != from => _ = self.emit(Do::Copy(to, from)),
            Target::Return => _ = self.emit(Do::Return(from)),
            _ => {}
        }
    }

    fn deliver_void(&mut self, target: Target) -> Result<()> {
        if target != Target::Nowhere {
            let register = self.register()?;
            self.constant(Value::Void, register);
            self.deliver(register, target);
        }
        Ok(())
    }

    fn constant(&mut self, value: Value, to: Register) {
        let instruction = match value
            .to::<i64>()
            .ok()
            .and_then(|number| number.try_into().ok())
        {
            Some(small) => Do::Integer(to, small),
            None => Do::Constant(to, self.function.constant(value)),
        };
        self.emit(instruction);
    }

    fn global(&mut self, global: Global) -> Result<u32> {
        self.function
            .globals
            .push((global.variable, self.name(global.name)?));
        Ok(self.function.globals.len() as u32 - 1)
    }

    fn name(&self, name: Constant) -> Result<Symbol> {
        self.unit.constants[name.0].to()
    }

    fn emit(&mut self, instruction: Do) -> usize {
        self.function
            .emit(instruction, &self.unit.sites[self.site.0])
    }
}

/// Whether a value is a procedure that the machine calls on the spot.
fn is_native(value: &Value) -> bool {
    let Value::Procedure(procedure) = value else {
        return false;
    };
    procedure.code::<Function>().is_none() && procedure.code::<Apply>().is_none()
}
