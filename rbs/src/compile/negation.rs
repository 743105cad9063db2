//! Planning a negation or an `exists`.
//!
//! One pattern, with any comparisons after it, is a plain not node. For anything else the two policies differ. A batched rule nests the
//! conditions inside the negation, where well-founded support can follow them. An eager rule makes them ordinary
//! nodes that feed a not node, so that rules share exactly the nodes that they would share in CLIPS.

use std::collections::BTreeSet;

use o3_kernel::{Result, Symbol};

use super::plan::{Blocker, Negation, Planner, Scope, Step};
use super::shape::Shape;
use crate::rule::branch::Basic;
use crate::rule::comparison::Comparing;

impl Planner<'_> {
    /// `is_first_inside` says that this is the first condition inside another negation.
    pub(super) fn negation(
        &mut self,
        scope: &mut Scope,
        mut inner: &[Basic<'_>],
        is_first_inside: bool,
    ) -> Result<Step> {
        let (is_eager, mut is_exists) = (self.is_eager, false);
        while is_eager && let [Basic::Not(within)] = inner {
            (inner, is_exists) = (within, !is_exists);
        }
        let not = |blocker, is_exists| {
            let negation = Negation {
                is_eager,
                is_exists,
                tests: Vec::new(),
            };
            Step::Not(blocker, negation)
        };
        let mut inside = scope.clone();
        if let [Basic::Pattern(pattern)] = inner {
            let probe = self.probe(&mut inside, pattern)?;
            scope.specificity = inside.specificity;
            return Ok(not(Blocker::Pattern(probe), is_exists));
        }
        let mut steps = self.steps(&mut inside, inner, true)?;
        // A comparison reads nothing that can change, so it needs no token to be run again from.
        let comparison = |step: &Step| match step {
            Step::Test(test) => test.procedure.code::<Comparing>().map(|_| test.clone()),
            _ => None,
        };
        if let [Step::Join(probe), tests @ ..] = &steps[..]
            && let Some(tests) = tests.iter().map(comparison).collect::<Option<Vec<_>>>()
        {
            let mut probe = probe.clone();
            probe.filters.extend(tests);
            return Ok(not(Blocker::Pattern(probe), is_exists));
        } else if !is_eager {
            return Ok(Step::Ncc(steps));
        }
        let mut used = BTreeSet::new();
        list_variables(inner, &mut used)?;
        let mut keys = Vec::from_iter(scope.variables().filter(|(name, _)| used.contains(*name)));
        keys.sort_by_key(|(_, place)| (place.back, place.column.index()));
        let (names, before): (Vec<_>, Vec<_>) = keys.into_iter().unzip();
        if steps.is_empty() {
            steps.push(Step::Filter(Vec::new()));
        }
        // Where several negations open at once, CLIPS keeps an `exists` as two of them.
        let is_doubled =
            is_exists && (is_first_inside || matches!(steps[0], Step::Not(Blocker::Steps(..), _)));
        let blocker = Blocker::Steps(steps, before.clone(), inside.places(names)?);
        Ok(match is_doubled {
            true => not(
                Blocker::Steps(vec![not(blocker, false)], before.clone(), before),
                false,
            ),
            false => not(blocker, is_exists),
        })
    }
}

fn list_variables(conditions: &[Basic<'_>], names: &mut BTreeSet<Symbol>) -> Result<()> {
    for basic in conditions {
        match basic {
            Basic::Pattern(pattern) => {
                let (_, bindings) = Shape::of(pattern, None)?;
                names.extend(bindings.iter().map(|(name, _)| name.clone()));
            }
            Basic::Test(test) => names.extend(test.variables.iter().cloned()),
            Basic::Not(inner) => list_variables(inner, names)?,
            _ => {}
        }
    }
    Ok(())
}
