//! Which tests can be skipped or put off without anyone noticing.
//!
//! A comparison has no effect and reads nothing but its arguments. It fails only on what is no number. So each alpha
//! knows the columns that are compared as numbers, and its memory notes if one has ever held anything else.

use o3_kernel::Value;
use o3_kernel::plumbing::with_stack;

use super::column::Column;
use super::network::{AlphaId, Kind, Network, Node};
use super::plan::{Invocation, Place};
use crate::rule::comparison::{Comparing, Comparison, Operand};

/// The columns that must hold [numbers](is_comparable) for some tests to be sure of an answer.
pub(crate) type Compared = Vec<(AlphaId, Column)>;

/// Whether a value has an order, also after a small number has been added to it.
#[inline]
pub(crate) fn is_comparable(value: &Value) -> bool {
    match *value {
        Value::Int(number) => number.unsigned_abs() < 1 << 62,
        Value::Float(number) => !number.is_nan(),
        _ => false,
    }
}

impl Network {
    /// What all tests at a node compare, if all are comparisons.
    pub(crate) fn compared_at(&self, node: &Node) -> Option<Compared> {
        let later = match &node.kind {
            Kind::Not(_, _, negation, _) => &negation.tests[..],
            Kind::Test(test) => std::slice::from_ref(test),
            _ => &[],
        };
        let joined = node
            .join_tests
            .tests
            .iter()
            .map(|test| self.compared_by(node, test, node.alpha()));
        let all: Option<Vec<_>> = joined
            .chain(later.iter().map(|test| self.compared_by(node, test, None)))
            .collect();
        Some(all?.concat())
    }

    /// What one test at `node` compares. `own` is the alpha of the entry that it is tried with, if it has one.
    pub(crate) fn compared_by(
        &self,
        node: &Node,
        test: &Invocation,
        own: Option<AlphaId>,
    ) -> Option<Compared> {
        let Comparing(_, comparison) = test.procedure.code()?;
        let (mut operands, mut compared) = (Vec::new(), Compared::new());
        list_numbers(comparison, &mut operands);
        for operand in operands {
            match operand {
                Operand::Constant(value) => is_comparable(value).then_some(())?,
                Operand::Argument(position) => {
                    let Place { back, column } = *test.arguments.get(*position)?;
                    let mut alphas = own.into_iter().chain(self.alphas_before(node));
                    compared.push((alphas.nth(back.into())?, column));
                }
            }
        }
        Some(compared)
    }

    /// The alphas of the entries of a token at `node`, last first, as far back as any entry that is of no fact.
    fn alphas_before(&self, node: &Node) -> impl Iterator<Item = AlphaId> {
        let before = std::iter::successors(node.parent, |&id| self.nodes[id].parent)
            .map(|id| &self.nodes[id].kind);
        before
            .take_while(|kind| !matches!(kind, Kind::Aggregate(_) | Kind::Bind(_)))
            .filter_map(|kind| match kind {
                Kind::Join(alpha, _) => Some(*alpha),
                _ => None,
            })
    }
}

fn list_numbers<'a>(comparison: &'a Comparison, numbers: &mut Vec<&'a Operand>) {
    match comparison {
        Comparison::Of(relation, both) | Comparison::Shifted(relation, both, _)
            if relation.admitted().is_some() =>
        {
            numbers.extend(both)
        }
        Comparison::Of(..) => {}
        Comparison::Shifted(_, [_, shifted], _) => numbers.push(shifted),
        Comparison::All(parts) | Comparison::Any(parts) => parts
            .iter()
            .for_each(|part| with_stack(|| list_numbers(part, numbers))),
    }
}
