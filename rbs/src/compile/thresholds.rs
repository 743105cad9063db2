//! An index of many tests that compare one value with different constants, such as `(> ?level 7)`.

use o3_kernel::{Procedure, Value};

use crate::pool::Id;
use crate::rule::comparison::{Comparing, Comparison, Operand};

/// Fewer tests than this are tried one by one.
pub(crate) const MANY_TESTS: usize = 16;

/// Some alphas or test nodes, each of which may start with a threshold on the value at some `P`.
pub(crate) struct Thresholds<P, T> {
    /// The values that are compared, each with whether it must lie above the constants.
    subjects: Vec<(P, bool)>,
    /// By subject, and then from the constant that is easiest to pass.
    by_constant: im::OrdSet<(usize, i64, u32)>,
    others: im::Vector<Id<T>>,
}

impl<P: Clone, T> Clone for Thresholds<P, T> {
    fn clone(&self) -> Self {
        Self {
            subjects: self.subjects.clone(),
            by_constant: self.by_constant.clone(),
            others: self.others.clone(),
        }
    }
}

impl<P, T> Default for Thresholds<P, T> {
    fn default() -> Self {
        Self {
            subjects: Vec::new(),
            by_constant: Default::default(),
            others: Default::default(),
        }
    }
}

/// The first test of an alpha or a node, and where its arguments are.
pub(crate) type FirstTest<'a, P> = Option<(&'a Procedure, &'a [P])>;

/// A number that is greater for what lies further in this direction.
fn height(value: &Value, is_upward: bool) -> Option<i64> {
    let number = value.to::<f64>().ok().filter(|number| !number.is_nan())?;
    let bits = ((if is_upward { number } else { -number }) + 0.0).to_bits() as i64;
    Some(if bits < 0 { bits ^ i64::MAX } else { bits })
}

impl<P: Clone + PartialEq, T> Thresholds<P, T> {
    pub(crate) fn insert(&mut self, item: Id<T>, test: FirstTest<'_, P>) {
        match self.key(item, test) {
            Some(key) => drop(self.by_constant.insert(key)),
            None => self.others.push_back(item),
        }
    }

    pub(crate) fn remove(&mut self, item: Id<T>, test: FirstTest<'_, P>) {
        match self.key(item, test) {
            Some(key) => drop(self.by_constant.remove(&key)),
            None => self.others.retain(|other| *other != item),
        }
    }

    fn key(&mut self, item: Id<T>, test: FirstTest<'_, P>) -> Option<(usize, i64, u32)> {
        let (procedure, arguments) = test?;
        let Comparing(_, comparison) = procedure.code()?;
        let first = match comparison {
            Comparison::All(parts) => parts.first()?,
            only => only,
        };
        let (relation, position, constant) = match first {
            Comparison::Of(relation, [Operand::Argument(a), Operand::Constant(b)]) => {
                (*relation, a, b)
            }
            Comparison::Of(relation, [Operand::Constant(a), Operand::Argument(b)]) => {
                (relation.reversed(), b, a)
            }
            _ => return None,
        };
        let [less, ..] = relation
            .admitted()
            .filter(|[less, _, greater]| !(less & greater))?;
        let (subject, height) = (
            (arguments.get(*position)?.clone(), !less),
            height(constant, !less)?,
        );
        let number = self
            .subjects
            .iter()
            .position(|known| *known == subject)
            .unwrap_or_else(|| {
                self.subjects.push(subject);
                self.subjects.len() - 1
            });
        Some((number, height, item.index()))
    }

    /// All but those whose threshold is sure to fail, in no order.
    pub(crate) fn candidates<'a>(
        &self,
        value: impl Fn(&P) -> Option<&'a Value>,
    ) -> impl Iterator<Item = Id<T>> {
        let passed =
            self.subjects
                .iter()
                .enumerate()
                .flat_map(move |(number, (subject, is_upward))| {
                    let reached = value(subject).and_then(|value| height(value, *is_upward));
                    self.by_constant.range(
                        (number, i64::MIN, 0)..=(number, reached.unwrap_or(i64::MAX), u32::MAX),
                    )
                });
        passed
            .map(|(.., item)| Id::at(*item))
            .chain(self.others.iter().copied())
    }
}
