//! Planning: from a rule's conditions to the steps that match them, with variables turned into places.

use std::sync::Arc;

use o3_kernel::{Env, LanguageId, Procedure, Result, Symbol, Value};

use super::kinds::Kinds;
use super::network::Network;
use super::shape::{Shape, SlotRef, Source};
use crate::error::RuleError;
use crate::rule::branch::{Basic, branches};
use crate::rule::form::{Fold, Function, PatternForm, Summary};
use crate::rule::{Definition, blame, form};

/// How many steps may follow one another, nested ones included.
const DEPTH_LIMIT: usize = 1024;

/// Where a partial match holds a value: in which entry, counted from the last, and where in that.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    pub(crate) back: u16,
    pub(crate) column: u32,
}

/// Rules share a node if they reach it by equal steps.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    Join(Probe),
    /// The negation of one pattern.
    Not(Probe),
    Test(Invocation),
    /// The negation of anything else.
    Ncc(Vec<Step>),
    /// Each branch ends in the places of the group's key and then of the operand.
    Aggregate(Aggregation, Vec<(Vec<Step>, Vec<Place>)>),
    Support,
    /// In an eager rule, tests that come before any pattern.
    Filter(Vec<Invocation>),
    /// In an eager rule, a negation or an `exists`.
    Gate(Blocker, Gate),
}

/// What a gate looks for.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Blocker {
    Pattern(Probe),
    /// Any match of these steps that has the same values for the variables that they use. The places of
    /// those values are given as seen from before the steps, and from after them.
    Steps(Vec<Step>, Vec<Place>, Vec<Place>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Gate {
    /// Whether it passes what has a blocker, and not what has none.
    pub(crate) is_exists: bool,
    /// What it passes must also pass these.
    pub(crate) tests: Vec<Invocation>,
}

/// A pattern and the equalities that join it to what came before.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Probe {
    pub(crate) alpha: Arc<AlphaKey>,
    pub(crate) left: Vec<Place>,
    /// In an eager rule, the tests that follow the pattern.
    pub(crate) filters: Vec<Invocation>,
}

/// A shape, and the values by which its entries are indexed.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct AlphaKey {
    pub(crate) shape: Shape,
    pub(crate) index: Vec<Source>,
    /// What its entries hold. Eager rules share an alpha whatever they take, and it grows to serve all.
    pub(crate) takes: Option<Vec<Source>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Invocation {
    pub(crate) procedure: Procedure,
    pub(crate) variables: Vec<Symbol>,
    pub(crate) arguments: Vec<Place>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Aggregation {
    pub(crate) fold: Fold,
    pub(crate) keys: usize,
}

/// One way for a rule to hold.
pub(crate) struct Plan {
    pub(crate) steps: Vec<Step>,
    pub(crate) scope: Scope,
    /// What the logical conditions bind.
    pub(crate) logical_scope: Scope,
    /// In an eager rule with logical conditions, how many steps they take.
    pub(crate) logical_steps: Option<usize>,
}

pub(crate) type Takes = std::collections::HashMap<Arc<AlphaKey>, Vec<Source>, ahash::RandomState>;

/// The plans of one rule.
pub(crate) struct Plans {
    pub(crate) branches: Vec<Plan>,
    /// What the entries of the alphas that grow must hold from now on.
    pub(crate) takes: Takes,
}

pub(crate) struct Planner<'a> {
    env: &'a Env,
    network: &'a Network,
    takes: Takes,
}

/// The variables that are bound at some point of a plan.
#[derive(Clone, Default)]
pub(crate) struct Scope {
    /// Each with the number of its entry and its column there.
    variables: Vec<(Symbol, u16, u32)>,
    entries: u16,
    depth: usize,
    /// How many things the conditions test, which breaks ties for LEX and MEA.
    pub(crate) specificity: usize,
}

/// Fails if the rule could not be put into a network.
pub(crate) fn check(env: &Env, rule: &Definition) -> Result<()> {
    plan(env, &Network::default(), rule).map(drop)
}

pub(crate) fn plan(env: &Env, network: &Network, rule: &Definition) -> Result<Plans> {
    let takes = Takes::with_hasher(o3_kernel::store::HASHER);
    let mut planner = Planner {
        env,
        network,
        takes,
    };
    let plan_all = || {
        let forms = form::read(env, &rule.conditions)?;
        let plan_one = |(index, branch): (usize, &Vec<Basic<'_>>)| {
            let mut plan = match rule.is_eager {
                true => planner.eager_plan(branch)?,
                false => planner.lazy_plan(branch)?,
            };
            for function in rule.action.iter().chain(&rule.since) {
                plan.scope.invocation(function)?;
            }
            if let Some(&given) = rule.specificities.get(index) {
                plan.scope.specificity = given;
            }
            Ok(plan)
        };
        let branches = branches(&forms)?
            .iter()
            .enumerate()
            .map(plan_one)
            .collect::<Result<_>>()?;
        Ok(Plans {
            branches,
            takes: planner.takes,
        })
    };
    plan_all().map_err(|error| blame(error, &rule.name, Vec::new()))
}

impl Scope {
    pub(crate) fn variables(&self) -> impl Iterator<Item = (&Symbol, Place)> {
        self.variables.iter().map(|(name, entry, column)| {
            let (back, column) = (self.entries - 1 - entry, *column);
            (name, Place { back, column })
        })
    }

    pub(crate) fn invocation(&self, function: &Function) -> Result<Invocation> {
        Ok(Invocation {
            procedure: function.procedure.clone(),
            variables: function.variables.clone(),
            arguments: self.places(&function.variables)?,
        })
    }

    pub(crate) fn place(&self, name: &Symbol) -> Option<Place> {
        self.variables()
            .find(|(known, _)| *known == name)
            .map(|(_, place)| place)
    }

    pub(crate) fn places<'a>(
        &self,
        names: impl IntoIterator<Item = &'a Symbol>,
    ) -> Result<Vec<Place>> {
        let place = |name: &Symbol| {
            self.place(name)
                .ok_or_else(|| RuleError::Unbound(name.clone()).into())
        };
        names.into_iter().map(place).collect()
    }

    /// Adds an entry that holds these variables in these columns.
    fn bind(&mut self, columns: impl IntoIterator<Item = (Symbol, u32)>) {
        self.entries += 1;
        for (name, column) in columns {
            if self.place(&name).is_none() {
                self.variables.push((name, self.entries - 1, column));
            }
        }
    }

    /// Counts one more step.
    pub(crate) fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        self.specificity += 1;
        if self.depth > DEPTH_LIMIT {
            let (what, limit) = ("conditions in a row", DEPTH_LIMIT);
            return Err(RuleError::TooLarge { what, limit }.into());
        }
        Ok(())
    }
}

impl Planner<'_> {
    fn lazy_plan(&mut self, branch: &[Basic<'_>]) -> Result<Plan> {
        let mut scope = Scope::default();
        let logical = branch
            .iter()
            .position(|basic| matches!(basic, Basic::Support));
        let (first, rest) = branch.split_at(logical.unwrap_or(0));
        let mut steps = self.steps(&mut scope, first)?;
        let logical_scope = scope.clone();
        steps.extend(self.steps(&mut scope, rest)?);
        Ok(Plan {
            steps,
            scope,
            logical_scope,
            logical_steps: None,
        })
    }

    fn steps(&mut self, scope: &mut Scope, branch: &[Basic<'_>]) -> Result<Vec<Step>> {
        branch.iter().map(|basic| self.step(scope, basic)).collect()
    }

    fn step(&mut self, scope: &mut Scope, basic: &Basic<'_>) -> Result<Step> {
        scope.descend()?;
        Ok(match basic {
            Basic::Logical | Basic::Support => Step::Support,
            Basic::Test(test) => Step::Test(scope.invocation(test)?),
            Basic::Pattern(pattern) => {
                scope.specificity += pattern.fields.len();
                Step::Join(self.probe(scope, pattern, false)?)
            }
            Basic::Not(inner) => match inner[..] {
                [Basic::Pattern(pattern)] => {
                    scope.specificity += pattern.fields.len();
                    Step::Not(self.probe(&mut scope.clone(), pattern, false)?)
                }
                _ => Step::Ncc(self.steps(&mut scope.clone(), inner)?),
            },
            Basic::Aggregate(summary, inner) => self.gather(scope, summary, inner)?,
        })
    }

    /// Joins a pattern to `scope`, and binds its variables there.
    pub(crate) fn probe(
        &mut self,
        scope: &mut Scope,
        pattern: &PatternForm,
        is_eager: bool,
    ) -> Result<Probe> {
        let blank = pattern
            .kind()
            .and_then(|kind| self.env.draft_of(kind, &[]).ok());
        let (mut shape, bindings) = Shape::of(pattern, blank.as_ref())?;
        let known = bindings
            .iter()
            .filter_map(|(name, source)| Some((scope.place(name)?, source.clone())));
        let (left, index) = known.unzip();
        let (names, sources): (Vec<_>, Vec<_>) = bindings.into_iter().unzip();
        let alpha = if is_eager {
            let is_whole = |&kind| Kinds::is_whole(self.env, kind);
            shape.make_eager(pattern, pattern.kinds.iter().any(is_whole));
            let alpha = self.network.share(AlphaKey {
                shape,
                index,
                takes: None,
            });
            scope.bind(names.into_iter().zip(self.columns(&alpha, sources)));
            alpha
        } else {
            scope.bind(names.into_iter().zip(0..));
            self.network.share(AlphaKey {
                shape,
                index,
                takes: Some(sources),
            })
        };
        Ok(Probe {
            alpha,
            left,
            filters: Vec::new(),
        })
    }

    /// The columns in which an alpha that grows will hold `sources`. Its marks come first.
    fn columns(&mut self, alpha: &Arc<AlphaKey>, sources: Vec<Source>) -> Vec<u32> {
        let takes = self.takes.entry(alpha.clone()).or_insert_with(|| {
            let marks = || (0..alpha.shape.mark_count()).map(Source::Mark).collect();
            self.network
                .takes_of(alpha)
                .map_or_else(marks, <[_]>::to_vec)
        });
        let column = |source| {
            takes
                .iter()
                .position(|taken| *taken == source)
                .unwrap_or_else(|| {
                    takes.push(source);
                    takes.len() - 1
                }) as u32
        };
        sources.into_iter().map(column).collect()
    }

    fn gather(
        &mut self,
        scope: &mut Scope,
        summary: &Summary,
        inner: &[Vec<Basic<'_>>],
    ) -> Result<Step> {
        if scope.place(&summary.result).is_some() || summary.keys.contains(&summary.result) {
            return Err(RuleError::Rebound(summary.result.clone()).into());
        }
        let plan_branch = |branch: &Vec<Basic<'_>>| {
            let mut scope = scope.clone();
            let steps = self.steps(&mut scope, branch)?;
            Ok((
                steps,
                scope.places(summary.keys.iter().chain(&summary.operand))?,
            ))
        };
        let inner = inner.iter().map(plan_branch).collect::<Result<_>>()?;
        scope.bind(
            summary
                .keys
                .iter()
                .chain([&summary.result])
                .cloned()
                .zip(0..),
        );
        let (fold, keys) = (summary.fold.clone(), summary.keys.len());
        Ok(Step::Aggregate(Aggregation { fold, keys }, inner))
    }
}

/// Slots, and the one value that each must have.
pub(crate) type Key = [(Symbol, Value)];

/// The kinds of a rule's outermost patterns, with the constants that they compare slots with.
pub(crate) fn constant_keys(env: &Env, rule: &Definition) -> Result<Vec<(LanguageId, Box<Key>)>> {
    let steps = plan(env, &Network::default(), rule)?
        .branches
        .into_iter()
        .flat_map(|plan| plan.steps);
    let keys = steps.filter_map(|step| match step {
        Step::Join(probe) | Step::Not(probe) => {
            Some((*probe.alpha.shape.kinds.first()?, probe.alpha.shape.key()))
        }
        _ => None,
    });
    Ok(keys.filter(|(_, key)| !key.is_empty()).collect())
}

impl AlphaKey {
    /// All facts of a kind, indexed by some slots.
    pub(crate) fn index<'a>(kind: LanguageId, slots: impl Iterator<Item = &'a Symbol>) -> Self {
        let index: Vec<_> = slots
            .map(|slot| Source::Only(SlotRef::Named(slot.clone(), Default::default())))
            .collect();
        let mut shape = Shape::default();
        shape.kinds.push(kind);
        let takes = Some(index.clone());
        Self {
            shape,
            index,
            takes,
        }
    }
}
