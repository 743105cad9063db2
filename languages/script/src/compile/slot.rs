//! Calls that read or write one slot by a constant name. Each gets an instruction, with the call behind it for
//! the cases that are not plain.

use o3_kernel::{Result, Value};

use super::{Compiler, Target};
use crate::ast::{Expression, Node};
use crate::machine::slot::{Reading, Writing};
use crate::machine::{Instruction as Do, Register};

/// The globals that this relies on.
pub(crate) const KNOWN: [&str; 5] = ["slot?", "value", "%get", "%put", "t"];

/// What a call does. The numbers are positions among its arguments.
#[derive(Clone, Copy)]
pub(super) struct Access {
    object: usize,
    slot: usize,
    way: Way,
}

#[derive(Clone, Copy)]
enum Way {
    Read(Reading),
    /// With the position of the value.
    Write(usize, Writing),
}

impl Compiler<'_> {
    pub(super) fn access(&self, callee: Node<'_>, arguments: &[Node<'_>]) -> Option<Access> {
        let constant = |position: usize| match arguments.get(position)?.expression {
            Expression::Constant(constant) => Some(&self.unit.constants[constant.0]),
            _ => None,
        };
        let after = |keyword: &str| {
            let keyword = Value::symbol(keyword);
            (2..arguments.len())
                .step_by(2)
                .find(|position| constant(position - 1) == Some(&keyword))
        };
        let known = |node: Node<'_>| match node.expression {
            Expression::Global(global) if global.is_known => self.name(global.name).ok(),
            _ => None,
        };
        let is_true = |position: usize| {
            constant(position) == Some(&true.into())
                || known(arguments[position]).is_some_and(|name| name == *"t")
        };
        let name = known(callee)?;
        let (object, slot, way) = match (name.as_str(), arguments.len()) {
            ("%get", 2) => (0, 1, Way::Read(Reading::Field)),
            ("%put", 3) => (0, 1, Way::Write(2, Writing::Field)),
            ("slot?", 5) if *constant(after(":result")?)? == Value::symbol("value") => {
                (after(":object")?, 0, Way::Read(Reading::First))
            }
            ("value", 7) if is_true(after(":delete")?) => (
                after(":object")?,
                after(":slot")?,
                Way::Write(0, Writing::Value),
            ),
            _ => return None,
        };
        matches!(constant(slot)?, Value::Symbol(_)).then_some(Access { object, slot, way })
    }

    pub(super) fn compile_access(
        &mut self,
        access: Access,
        callee: Node<'_>,
        arguments: &[Node<'_>],
        target: Target,
    ) -> Result<()> {
        let (first, last) = match access.way {
            Way::Read(_) => (access.object, access.object),
            Way::Write(value, _) => (value.min(access.object), value.max(access.object)),
        };
        let operands = [arguments[first], arguments[last]];
        let (a, b) = self.operands(&operands[..=usize::from(first != last)])?;
        let held = |position| {
            [(first, a), (last, b)]
                .into_iter()
                .find_map(|(at, register)| (at == position).then_some(register))
        };
        let object = if access.object == first { a } else { b };

        let name = match arguments[access.slot].expression {
            Expression::Constant(name) => {
                u16::try_from(self.function.constant(self.unit.constants[name.0].clone())).ok()
            }
            _ => None,
        };
        let base = self.free;
        let result = match target {
            Target::Register(register) => register,
            _ => base,
        };
        let written = if access.object == first { b } else { a };
        let shortcut = name.map(|name| {
            self.emit(match access.way {
                Way::Read(reading) => Do::ReadSlot(reading, result, object, name, 0),
                Way::Write(_, writing) => Do::WriteSlot(writing, written, object, name, 0),
            })
        });
        self.push(callee)?;
        for (position, &argument) in arguments.iter().enumerate() {
            match held(position) {
                Some(from) => self
                    .register()
                    .map(|to| _ = self.emit(Do::Copy(to, from)))?,
                None => drop(self.push(argument)?),
            }
        }
        self.emit(Do::Call(base, arguments.len() as Register));
        self.deliver(base, target);
        self.land_shortcut(access.way, shortcut, (base, written), target)
    }

    /// Delivers what the instruction has come to, apart from what the call has.
    fn land_shortcut(
        &mut self,
        way: Way,
        shortcut: Option<usize>,
        (read, written): (Register, Register),
        target: Target,
    ) -> Result<()> {
        let is_apart = matches!((way, target), (Way::Write(..), Target::Register(_)));
        let exit = is_apart.then(|| self.emit(Do::Jump(0)));
        shortcut
            .into_iter()
            .for_each(|shortcut| self.function.land(shortcut));
        match (way, target) {
            (Way::Read(_), Target::Register(_)) => {}
            (Way::Read(_), _) => self.deliver(read, target),
            (Way::Write(_, Writing::Value), _) => self.deliver(written, target),
            (Way::Write(_, Writing::Field), _) => self.deliver_void(target)?,
        }
        exit.into_iter().for_each(|exit| self.function.land(exit));
        Ok(())
    }
}
