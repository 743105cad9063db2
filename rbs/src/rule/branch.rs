//! Multiplying `or` out, so that a rule is a list of plain conjunctions.

use o3_kernel::Result;

use super::form::{Binding, Form, Function, PatternForm, Summary};
use crate::error::RuleError;

/// How many conditions a rule may have once `or` is multiplied out.
const SIZE_LIMIT: usize = 20_000;

/// A condition without `or`.
#[derive(Clone)]
pub(crate) enum Basic<'a> {
    Pattern(&'a PatternForm),
    Test(&'a Function),
    Bind(&'a Binding),
    Not(Branch<'a>),
    Aggregate(&'a Summary, Vec<Branch<'a>>),
    /// Logical conditions start here. No finished branch has this.
    Logical,
    /// The conditions before this are the logical ones.
    Support,
}

impl<'a> Basic<'a> {
    pub(crate) fn pattern(&self) -> Option<&'a PatternForm> {
        match self {
            Self::Pattern(pattern) => Some(pattern),
            _ => None,
        }
    }
}

pub(crate) type Branch<'a> = Vec<Basic<'a>>;

/// The ways in which the conditions of a rule can hold, in the order in which they are written.
pub(crate) fn branches(conditions: &[Form]) -> Result<Vec<Branch<'_>>> {
    let mut all = Expander { size: 0 }.extend(vec![Branch::new()], conditions)?;
    all.iter_mut().try_for_each(settle_logical)?;
    Ok(all)
}

/// Leaves one mark in a branch, after all its logical conditions, which must be the first.
fn settle_logical(branch: &mut Branch<'_>) -> Result<()> {
    let is_mark = |basic: &Basic<'_>| matches!(basic, Basic::Logical | Basic::Support);
    let Some(last) = branch.iter().rposition(is_mark) else {
        return Ok(());
    };
    let mut open = 0;
    for basic in &branch[..last] {
        match basic {
            Basic::Logical => open += 1,
            Basic::Support => open -= 1,
            _ if open == 0 => return Err(RuleError::MisplacedLogical.into()),
            _ => {}
        }
    }
    let rest = branch.split_off(last);
    branch.retain(|basic| !is_mark(basic));
    branch.extend(rest);
    Ok(())
}

struct Expander {
    size: usize,
}

impl Expander {
    /// Each of `starts`, continued in each way that `forms` can hold.
    fn extend<'a>(
        &mut self,
        mut starts: Vec<Branch<'a>>,
        forms: &'a [Form],
    ) -> Result<Vec<Branch<'a>>> {
        for form in forms {
            let endings = self.ways(form)?;
            let mut longer = Vec::new();
            for mut start in starts {
                for (index, ending) in endings.iter().enumerate() {
                    let mut branch = match index + 1 == endings.len() {
                        true => std::mem::take(&mut start),
                        false => self.copy(&start)?,
                    };
                    branch.extend(self.copy(ending)?);
                    longer.push(branch);
                }
            }
            starts = longer;
        }
        Ok(starts)
    }

    fn ways<'a>(&mut self, form: &'a Form) -> Result<Vec<Branch<'a>>> {
        let mut conjunction = |forms| self.extend(vec![Branch::new()], forms);
        let inside = |branches: Vec<Branch<'a>>| match branches
            .iter()
            .flatten()
            .any(|basic| matches!(basic, Basic::Support))
        {
            true => Err(RuleError::MisplacedLogical),
            false => Ok(branches),
        };
        Ok(match form {
            Form::Pattern(pattern) => vec![vec![Basic::Pattern(pattern)]],
            Form::Test(test) => vec![vec![Basic::Test(test)]],
            Form::Bind(binding) => vec![vec![Basic::Bind(binding)]],
            Form::And(forms) => conjunction(forms)?,
            Form::Not(forms) => vec![
                inside(conjunction(forms)?)?
                    .into_iter()
                    .map(Basic::Not)
                    .collect(),
            ],
            Form::Aggregate(summary, forms) => {
                vec![vec![Basic::Aggregate(
                    summary,
                    inside(conjunction(forms)?)?,
                )]]
            }
            Form::Or(forms) => {
                let each: Result<Vec<_>> = forms.iter().map(|form| self.ways(form)).collect();
                each?.concat()
            }
            Form::Logical(forms) => {
                let mut all = self.extend(vec![vec![Basic::Logical]], forms)?;
                all.iter_mut()
                    .for_each(|branch| branch.push(Basic::Support));
                all
            }
        })
    }

    fn copy<'a>(&mut self, branch: &Branch<'a>) -> Result<Branch<'a>> {
        self.size += size(branch).max(1);
        if self.size > SIZE_LIMIT {
            let (what, limit) = ("parts once `or` is multiplied out", SIZE_LIMIT);
            return Err(RuleError::TooLarge { what, limit }.into());
        }
        Ok(branch.clone())
    }
}

fn size(branch: &Branch<'_>) -> usize {
    let inner = |basic: &Basic<'_>| match basic {
        Basic::Not(inner) => size(inner),
        Basic::Aggregate(_, inner) => inner.iter().map(size).sum(),
        _ => 0,
    };
    branch.len() + branch.iter().map(inner).sum::<usize>()
}
