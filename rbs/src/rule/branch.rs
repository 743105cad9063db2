//! Multiplying `or` out, so that a rule is a list of plain conjunctions.

use o3_kernel::Result;

use super::form::{Form, Function, PatternForm, Summary};
use crate::RuleError;

/// How many conditions a rule may have once `or` is multiplied out.
const SIZE_LIMIT: usize = 20_000;

/// A condition without `or`.
#[derive(Clone)]
pub(crate) enum Basic<'a> {
    Pattern(&'a PatternForm),
    Test(&'a Function),
    Not(Branch<'a>),
    Aggregate(&'a Summary, Vec<Branch<'a>>),
    /// The conditions before this are the logical ones.
    Support,
}

pub(crate) type Branch<'a> = Vec<Basic<'a>>;

/// The ways in which the conditions of a rule can hold, in the order in which they are written.
pub(crate) fn branches(conditions: &[Form]) -> Result<Vec<Branch<'_>>> {
    let mut expander = Expander { size: 0 };
    let mut all = vec![Branch::new()];
    let logical = conditions
        .iter()
        .take_while(|form| matches!(form, Form::Logical(_)))
        .count();
    for form in &conditions[..logical] {
        if let Form::Logical(forms) = form {
            all = expander.extend(all, forms)?;
        }
    }
    if logical > 0 {
        all.iter_mut()
            .for_each(|branch| branch.push(Basic::Support));
    }
    expander.extend(all, &conditions[logical..])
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
        Ok(match form {
            Form::Pattern(pattern) => vec![vec![Basic::Pattern(pattern)]],
            Form::Test(test) => vec![vec![Basic::Test(test)]],
            Form::And(forms) => conjunction(forms)?,
            Form::Not(forms) => vec![conjunction(forms)?.into_iter().map(Basic::Not).collect()],
            Form::Aggregate(summary, forms) => {
                vec![vec![Basic::Aggregate(summary, conjunction(forms)?)]]
            }
            Form::Or(forms) => {
                let each: Result<Vec<_>> = forms.iter().map(|form| self.ways(form)).collect();
                each?.concat()
            }
            Form::Logical(_) => return Err(RuleError::MisplacedLogical.into()),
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
