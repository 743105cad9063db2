//! Compiling a test to jumps, so that `and`, `or` and `not` make no value on the way.

use o3_kernel::Result;
use o3_kernel::plumbing::with_stack;

use super::Compiler;
use crate::ast::{Expression, Node};
use crate::machine::{Instruction as Do, Primitive};

impl Compiler<'_> {
    /// Compiles code that jumps if the truth of `test` is `truth`, and else goes on. Answers the jumps, which are
    /// yet to be [landed](Self::land).
    pub(super) fn jump_if(&mut self, truth: bool, test: Node<'_>) -> Result<Vec<usize>> {
        with_stack(|| match (*test.expression, self.truth_of(test)) {
            (_, Some(known)) => Ok(Vec::from_iter(
                (known == truth).then(|| self.emit(Do::Jump(0))),
            )),
            (Expression::Primitive(Primitive::Not, &[negated]), _) => self.jump_if(!truth, negated),
            (Expression::If(first, then, otherwise), _) => {
                self.jump_by_choice(truth, first, [then, otherwise])
            }
            _ if !truth => Ok(vec![self.jump_unless(test)?]),
            _ => {
                let (skip, jump) = (self.jump_unless(test)?, self.emit(Do::Jump(0)));
                self.land([skip]);
                Ok(vec![jump])
            }
        })
    }

    fn jump_by_choice(
        &mut self,
        truth: bool,
        first: Node<'_>,
        [then, otherwise]: [Node<'_>; 2],
    ) -> Result<Vec<usize>> {
        // In an `and` or an `or`, one outcome of the first test decides the whole.
        let (deciding, outcome, rest) = match (self.truth_of(then), self.truth_of(otherwise)) {
            (_, Some(outcome)) => (false, outcome, then),
            (Some(outcome), _) => (true, outcome, otherwise),
            (None, None) => {
                let skips = self.jump_if(false, first)?;
                let (mut jumps, exit) = (self.jump_if(truth, then)?, self.emit(Do::Jump(0)));
                self.land(skips);
                jumps.extend(self.jump_if(truth, otherwise)?);
                self.land([exit]);
                return Ok(jumps);
            }
        };
        let decided = self.jump_if(deciding, first)?;
        let mut jumps = self.jump_if(truth, rest)?;
        match outcome == truth {
            true => jumps.extend(decided),
            false => self.land(decided),
        }
        Ok(jumps)
    }

    fn jump_unless(&mut self, test: Node<'_>) -> Result<usize> {
        let free = self.free;
        let jump = match *test.expression {
            Expression::Primitive(Primitive::Compare(comparison), arguments) => {
                match self.small_integer(arguments) {
                    Some(n) => Do::JumpUnlessInteger(comparison, self.operand(arguments[0])?, n, 0),
                    None => (self.operands(arguments))
                        .map(|(a, b)| Do::JumpUnless(comparison, a, b, 0))?,
                }
            }
            Expression::Primitive(primitive, arguments) if primitive.is_test() => {
                (self.operands(arguments)).map(|(a, b)| Do::JumpUnlessHolds(primitive, a, b, 0))?
            }
            _ => Do::JumpIfFalse(self.operand(test)?, 0),
        };
        self.free = free;
        Ok(self.function.emit(jump, &self.unit.sites[test.site.0]))
    }

    fn truth_of(&self, node: Node<'_>) -> Option<bool> {
        match node.expression {
            Expression::Constant(constant) => Some(self.unit.constants[constant.0].is_true()),
            _ => None,
        }
    }

    /// Makes these jumps go to the next instruction.
    pub(super) fn land(&mut self, jumps: impl IntoIterator<Item = usize>) {
        jumps.into_iter().for_each(|jump| self.function.land(jump));
    }
}
