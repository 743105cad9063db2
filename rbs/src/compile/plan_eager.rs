//! Planning an eager rule. Tests become part of the step before them, and each negation or `exists` is
//! one gate, so that rules share exactly the nodes that they would share in CLIPS.

use std::collections::BTreeSet;

use o3_kernel::{Result, Symbol, Value};

use super::plan::{Blocker, Gate, Invocation, Plan, Planner, Scope, Step};
use super::shape::Shape;
use crate::error::RuleError;
use crate::rule::branch::Basic;

impl Planner<'_> {
    pub(crate) fn eager_plan(&mut self, branch: &[Basic<'_>]) -> Result<Plan> {
        let mut plan = Plan {
            steps: Vec::new(),
            scope: Scope::default(),
            logical_scope: Scope::default(),
            logical_steps: None,
        };
        for basic in branch {
            if let Basic::Support = basic {
                plan.logical_steps = Some(plan.steps.len().max(1));
                plan.logical_scope = plan.scope.clone();
            }
            self.extend(&mut plan.steps, &mut plan.scope, basic, false)?;
        }
        if plan.steps.is_empty() {
            plan.steps.push(Step::Filter(Vec::new()));
        }
        Ok(plan)
    }

    fn extend(
        &mut self,
        steps: &mut Vec<Step>,
        scope: &mut Scope,
        basic: &Basic<'_>,
        is_inner: bool,
    ) -> Result<()> {
        scope.descend()?;
        match basic {
            Basic::Logical | Basic::Support => {}
            Basic::Pattern(pattern) => steps.push(Step::Join(self.probe(scope, pattern, true)?)),
            Basic::Not(inner) => {
                steps.push(self.gate(scope, inner, is_inner && steps.is_empty())?)
            }
            Basic::Test(test) => attach(steps, scope.invocation(test)?),
            Basic::Aggregate(summary, _) => {
                let result = Value::symbol(&summary.result);
                return Err(RuleError::malformed(
                    "no aggregate in an eager rule",
                    &result,
                ));
            }
        }
        Ok(())
    }

    /// `opens_a_gate` says that this is the first condition inside another gate.
    fn gate(&mut self, scope: &Scope, mut inner: &[Basic<'_>], opens_a_gate: bool) -> Result<Step> {
        let mut is_exists = false;
        while let [Basic::Not(within)] = inner {
            (inner, is_exists) = (within, !is_exists);
        }
        let (mut steps, mut inside) = (Vec::new(), scope.clone());
        (inner.iter()).try_for_each(|basic| self.extend(&mut steps, &mut inside, basic, true))?;
        let blocker = match &steps[..] {
            [Step::Join(probe)] => Blocker::Pattern(probe.clone()),
            _ => {
                let mut used = BTreeSet::new();
                list_variables(inner, &mut used)?;
                let mut keys: Vec<_> = scope
                    .variables()
                    .filter(|(name, _)| used.contains(*name))
                    .collect();
                keys.sort_by_key(|(_, place)| (place.back, place.column));
                let (names, before): (Vec<_>, _) = keys.into_iter().unzip();
                if steps.is_empty() {
                    steps.push(Step::Filter(Vec::new()));
                }
                Blocker::Steps(steps, before, inside.places(names)?)
            }
        };
        let gate = |blocker, is_exists| {
            Step::Gate(
                blocker,
                Gate {
                    is_exists,
                    tests: Vec::new(),
                },
            )
        };
        Ok(match &blocker {
            // Where several gates open at once, CLIPS keeps an `exists` as two negations.
            Blocker::Steps(steps, key, _)
                if is_exists
                    && (opens_a_gate || matches!(steps[0], Step::Gate(Blocker::Steps(..), _))) =>
            {
                let (before, after) = (key.clone(), key.clone());
                gate(
                    Blocker::Steps(vec![gate(blocker, false)], before, after),
                    false,
                )
            }
            _ => gate(blocker, is_exists),
        })
    }
}

fn attach(steps: &mut Vec<Step>, test: Invocation) {
    match steps.last_mut() {
        Some(Step::Join(probe)) => probe.filters.push(test),
        Some(Step::Gate(_, Gate { tests, .. }) | Step::Filter(tests)) => tests.push(test),
        _ => steps.push(Step::Filter(vec![test])),
    }
}

fn list_variables(conditions: &[Basic<'_>], names: &mut BTreeSet<Symbol>) -> Result<()> {
    for basic in conditions {
        match basic {
            Basic::Pattern(pattern) => names.extend(
                Shape::of(pattern, None)?
                    .1
                    .into_iter()
                    .map(|(name, _)| name),
            ),
            Basic::Test(test) => names.extend(test.variables.iter().cloned()),
            Basic::Not(inner) => list_variables(inner, names)?,
            _ => {}
        }
    }
    Ok(())
}
