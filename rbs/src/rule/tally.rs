//! The arithmetic of aggregates.

use std::cmp::Ordering;

use o3_kernel::{Env, Error, Result, Value};

use super::form::Fold;
use super::sum::ExactSum;
use crate::error::RuleError;

/// What is kept about the operands so that a result need not visit them all.
#[derive(Clone, Default)]
pub(crate) struct Tally {
    pub(crate) size: usize,
    integers: i128,
    floats: ExactSum,
    float_count: usize,
    /// How often each value is there: all of them for a minimum or maximum, and for a sum those that are huge,
    /// infinite or no numbers.
    values: im::OrdMap<Ordered, usize>,
    /// The result of a custom fold and the operands that have come (`true`) or gone since. `None` if it
    /// must be folded again from the start.
    pub(crate) folded: Option<(Value, Vec<(bool, Value)>)>,
}

impl Tally {
    /// The result as things stand. `operands` lists them all, and is called only if that is needed.
    pub(crate) fn result(
        &mut self,
        env: &mut Env,
        fold: &Fold,
        operands: impl FnOnce() -> Vec<Value>,
    ) -> Result<Option<Value>> {
        Ok(match fold {
            Fold::Count => Some(self.size.into()),
            Fold::Min | Fold::Max => {
                let (Some((least, _)), Some((greatest, _))) =
                    (self.values.get_min(), self.values.get_max())
                else {
                    return Ok(None);
                };
                least.check_comparable_with(greatest)?;
                Some(if *fold == Fold::Min { least } else { greatest }.0.clone())
            }
            Fold::Sum if self.values.is_empty() && self.float_count == 0 => Some(
                i64::try_from(self.integers)
                    .map_err(|_| RuleError::SumOverflow)?
                    .into(),
            ),
            Fold::Sum => {
                let (mut exact, most) = (self.floats.clone(), self.integers as f64);
                exact.add(most);
                exact.add((self.integers - most as i128) as f64);
                let mut sum = exact.rounded();
                for (Ordered(value), times) in &self.values {
                    sum += value.to::<f64>()? * *times as f64;
                }
                Some(sum.into())
            }
            Fold::Collect => Some(Value::list(operands())),
            Fold::Custom {
                initial,
                add,
                remove,
            } => {
                let afresh = || {
                    (
                        initial.clone(),
                        operands().into_iter().map(|value| (true, value)).collect(),
                    )
                };
                let (mut result, steps) = self.folded.take().unwrap_or_else(afresh);
                for (is_added, value) in steps {
                    let step = remove.as_ref().filter(|_| !is_added).unwrap_or(add);
                    result = step.call(env, &[result, value])?;
                }
                self.folded = Some((result.clone(), Vec::new()));
                Some(result)
            }
        })
    }

    /// Notes that an operand has come or gone.
    pub(crate) fn count(&mut self, fold: &Fold, operand: Option<Value>, is_added: bool) {
        self.size = if is_added {
            self.size + 1
        } else {
            self.size - 1
        };
        match (fold, operand) {
            (Fold::Sum, Some(Value::Int(number))) => {
                self.integers += i128::from(number) * if is_added { 1 } else { -1 };
            }
            (Fold::Sum, Some(Value::Float(number))) if ExactSum::admits(number) => {
                self.floats.add(if is_added { number } else { -number });
                self.float_count = if is_added {
                    self.float_count + 1
                } else {
                    self.float_count - 1
                };
            }
            (Fold::Sum | Fold::Min | Fold::Max, Some(value)) => {
                let value = Ordered(value);
                match (self.values.get(&value).copied().unwrap_or(0), is_added) {
                    (times, true) => self.values.insert(value, times + 1),
                    (0 | 1, false) => self.values.remove(&value),
                    (times, false) => self.values.insert(value, times - 1),
                };
            }
            (Fold::Custom { remove: None, .. }, _) if !is_added => self.folded = None,
            (Fold::Custom { .. }, Some(value)) => {
                if let Some((_, steps)) = &mut self.folded {
                    steps.push((is_added, value));
                }
            }
            _ => {}
        }
    }
}

/// Numbers by size, then strings, then symbols, then all other values as one.
#[derive(Clone)]
struct Ordered(Value);

impl Ordered {
    fn class(&self) -> u8 {
        match self.0 {
            Value::Int(_) | Value::Float(_) => 0,
            Value::Text(_) => 1,
            Value::Symbol(_) => 2,
            _ => 3,
        }
    }

    fn check_comparable_with(&self, greatest: &Self) -> Result<()> {
        match self.class() == greatest.class() && greatest.class() < 3 {
            true => Ok(()),
            false => Err(Error::wrong_type(
                "all numbers, all strings or all symbols",
                &greatest.0,
            )),
        }
    }
}

impl Ord for Ordered {
    fn cmp(&self, other: &Self) -> Ordering {
        use Value::{Float, Int, Symbol, Text};
        match (&self.0, &other.0) {
            (Int(a), Int(b)) => a.cmp(b),
            (Float(a), Float(b)) => a.total_cmp(b),
            (Int(a), Float(b)) => (*a as f64).total_cmp(b).then(Ordering::Less),
            (Float(a), Int(b)) => a.total_cmp(&(*b as f64)).then(Ordering::Greater),
            (Text(a), Text(b)) => a.cmp(b),
            (Symbol(a), Symbol(b)) => a.cmp(b),
            _ => self.class().cmp(&other.class()),
        }
    }
}

impl PartialOrd for Ordered {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Ordered {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Ordered {}
