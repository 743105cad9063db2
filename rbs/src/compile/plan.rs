//! Planning: from a rule's conditions to the steps that match them, with variables turned into places.
//!
//! One planner serves both policies. In an eager rule a test becomes part of the step before it, since it is run only
//! once. In a batched rule it is a step of its own, which can be run again.

use std::sync::Arc;

use o3_kernel::plumbing::{Bindings, Layout};
use o3_kernel::{Env, LanguageId, Procedure, Result, Symbol, Value};

use super::column::Column;
use super::kinds::Kinds;
use super::network::Network;
use super::shape::{Guess, Shape, SlotRef, Source};
use crate::error::RuleError;
use crate::rule::branch::{Basic, branches};
use crate::rule::form::{Fold, Function, PatternForm, Spread, Summary};
use crate::rule::{Definition, blame, form};

/// How many steps may follow one another, nested ones included.
const DEPTH_LIMIT: usize = 1024;

/// Where a partial match holds a value: in which entry, counted from the last, and where in that.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    pub(crate) back: u16,
    pub(crate) column: Column,
}

/// Rules share a node if they reach it by equal steps.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    Join(Probe),
    Not(Blocker, Negation),
    Test(Invocation),
    Bind(Binder),
    /// In a batched rule, the negation of anything but one pattern.
    Ncc(Vec<Step>),
    /// Each branch ends in the places of the group's key and then of the operand.
    Aggregate(Aggregation, Vec<(Vec<Step>, Vec<Place>)>),
    Support,
    /// In an eager rule, tests that come before any pattern.
    Filter(Vec<Invocation>),
}

/// What a not node looks for.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Blocker {
    Pattern(Probe),
    /// Any match of these steps that has the same values for the variables that they use. The places of
    /// those values are given as seen from before the steps, and from after them.
    Steps(Vec<Step>, Vec<Place>, Vec<Place>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Negation {
    /// Whether it opens and shuts at each step of a change, and not when that is through.
    pub(crate) is_eager: bool,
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
    /// The tests that follow the pattern: in an eager rule all, and in a batched negation comparisons.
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
pub(crate) struct Binder {
    pub(crate) values: Invocation,
    pub(crate) spread: Spread,
    /// Where the variable has its value, if it is bound already.
    pub(crate) wanted: Option<Place>,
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
    pub(super) is_eager: bool,
}

/// The variables that are bound at some point of a plan.
#[derive(Clone, Default)]
pub(crate) struct Scope {
    /// Each with the number of its entry and its column there.
    variables: Bindings<Symbol, (u16, Column)>,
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
        is_eager: rule.is_eager,
    };
    let plan_all = || {
        let forms = form::read(env, &rule.conditions.unpack())?;
        let plan_one = |(index, branch): (usize, &Vec<Basic<'_>>)| {
            let mut plan = planner.branch(branch)?;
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
        self.variables
            .iter()
            .map(|(name, held)| (name, self.place_of(*held)))
    }

    fn place_of(&self, (entry, column): (u16, Column)) -> Place {
        Place {
            back: self.entries - 1 - entry,
            column,
        }
    }

    pub(crate) fn invocation(&self, function: &Function) -> Result<Invocation> {
        Ok(Invocation {
            procedure: function.procedure.clone(),
            variables: function.variables.clone(),
            arguments: self.places(&function.variables)?,
        })
    }

    pub(crate) fn place(&self, name: &Symbol) -> Option<Place> {
        self.variables.find(name).map(|held| self.place_of(*held))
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
    fn bind(&mut self, columns: impl IntoIterator<Item = (Symbol, Column)>) {
        self.entries += 1;
        for (name, column) in columns {
            if self.place(&name).is_none() {
                self.variables.push(name, (self.entries - 1, column));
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
    fn branch(&mut self, branch: &[Basic<'_>]) -> Result<Plan> {
        let (mut steps, mut scope) = (Vec::new(), Scope::default());
        let (mut logical_scope, mut logical_steps) = (Scope::default(), None);
        for basic in branch {
            if let Basic::Support = basic {
                logical_scope = scope.clone();
                logical_steps = self.is_eager.then_some(steps.len().max(1));
            }
            self.extend(&mut steps, &mut scope, basic, false)?;
        }
        if self.is_eager && steps.is_empty() {
            steps.push(Step::Filter(Vec::new()));
        }
        Ok(Plan {
            steps,
            scope,
            logical_scope,
            logical_steps,
        })
    }

    /// The steps of the conditions inside a negation or an aggregate.
    pub(super) fn steps(
        &mut self,
        scope: &mut Scope,
        inner: &[Basic<'_>],
        is_negated: bool,
    ) -> Result<Vec<Step>> {
        let mut steps = Vec::new();
        for basic in inner {
            self.extend(&mut steps, scope, basic, is_negated)?;
        }
        Ok(steps)
    }

    fn extend(
        &mut self,
        steps: &mut Vec<Step>,
        scope: &mut Scope,
        basic: &Basic<'_>,
        is_negated: bool,
    ) -> Result<()> {
        scope.descend()?;
        let step = match (basic, self.is_eager) {
            (Basic::Pattern(pattern), _) => Step::Join(self.probe(scope, pattern)?),
            (Basic::Not(inner), _) => {
                self.negation(scope, inner, is_negated && steps.is_empty())?
            }
            (Basic::Test(test), false) => Step::Test(scope.invocation(test)?),
            (Basic::Test(test), true) => match steps.last_mut().and_then(Step::tests_mut) {
                Some(tests) => return scope.invocation(test).map(|test| tests.push(test)),
                None => Step::Filter(vec![scope.invocation(test)?]),
            },
            (Basic::Bind(binding), false) => {
                let (values, wanted) = (
                    scope.invocation(&binding.values)?,
                    scope.place(&binding.variable),
                );
                scope.bind([(binding.variable.clone(), Column::own(0))]);
                Step::Bind(Binder {
                    values,
                    spread: binding.spread,
                    wanted,
                })
            }
            (Basic::Bind(binding), true) => {
                let variable = Value::symbol(&binding.variable);
                return Err(RuleError::malformed(
                    "no `bind` or `each` in an eager rule",
                    &variable,
                ));
            }
            (Basic::Logical | Basic::Support, false) => Step::Support,
            (Basic::Logical | Basic::Support, true) => return Ok(()),
            (Basic::Aggregate(summary, inner), false) => self.gather(scope, summary, inner)?,
            (Basic::Aggregate(summary, _), true) => {
                let result = Value::symbol(&summary.result);
                return Err(RuleError::malformed(
                    "no aggregate in an eager rule",
                    &result,
                ));
            }
        };
        steps.push(step);
        Ok(())
    }

    /// Joins a pattern to `scope`, and binds its variables there.
    pub(super) fn probe(&mut self, scope: &mut Scope, pattern: &PatternForm) -> Result<Probe> {
        let layout = pattern.kind().and_then(|kind| layout_of(self.env, kind));
        let (mut shape, bindings) = Shape::of(pattern, layout)?;
        let known = (bindings.iter())
            .filter_map(|(name, source)| Some((scope.place(name)?, source.clone())));
        let (left, index) = known.unzip();
        let (names, sources): (Vec<_>, Vec<_>) = bindings.into_vec().into_iter().unzip();
        if self.is_eager {
            let is_whole = |&kind| Kinds::is_whole(self.env, kind);
            shape.make_eager(pattern, pattern.kinds.iter().any(is_whole));
        } else {
            scope.specificity += pattern.fields.len();
        }
        let takes = (!self.is_eager).then(|| sources.clone());
        let alpha = self.network.share(AlphaKey {
            shape,
            index,
            takes,
        });
        let numbers = match self.is_eager {
            true => self.widen(&alpha, &sources),
            false => (0..sources.len()).collect(),
        };
        let column = |(number, source)| Column::of(number, source, alpha.shape.layout());
        scope.bind(
            names
                .into_iter()
                .zip(numbers.into_iter().zip(&sources).map(column)),
        );
        Ok(Probe {
            alpha,
            left,
            filters: Vec::new(),
        })
    }

    /// The numbers of the columns in which an alpha that grows will hold `sources`. Its marks come first.
    fn widen(&mut self, alpha: &Arc<AlphaKey>, sources: &[Source]) -> Vec<usize> {
        let takes = self.takes.entry(alpha.clone()).or_insert_with(|| {
            let marks = || (0..alpha.shape.mark_count()).map(Source::Mark).collect();
            self.network
                .takes_of(alpha)
                .map_or_else(marks, <[_]>::to_vec)
        });
        let known = Bindings::from_iter(takes.iter().cloned());
        let number = |source: &Source| {
            known.positions(source).last().unwrap_or_else(|| {
                takes.push(source.clone());
                takes.len() - 1
            })
        };
        sources.iter().map(number).collect()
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
            let steps = self.steps(&mut scope, branch, false)?;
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
                .zip((0..).map(Column::own)),
        );
        let (fold, keys) = (summary.fold.clone(), summary.keys.len());
        Ok(Step::Aggregate(Aggregation { fold, keys }, inner))
    }
}

impl Step {
    /// The tests that an eager rule runs at this step.
    fn tests_mut(&mut self) -> Option<&mut Vec<Invocation>> {
        match self {
            Self::Join(Probe { filters: tests, .. })
            | Self::Not(_, Negation { tests, .. })
            | Self::Filter(tests) => Some(tests),
            _ => None,
        }
    }
}

fn layout_of(env: &Env, kind: LanguageId) -> Option<&Layout> {
    env.blank_row(kind)?.layout()
}

/// Slots, and the one value that each must have.
pub(crate) type Key = [(Symbol, Value)];

/// The kinds of a query's outermost patterns, with the slots by which their facts are best looked up. Those are the
/// slots with constants, and once a constant has narrowed the matches, those that join a pattern to them.
pub(crate) fn keys_of_query(env: &Env, query: &Definition) -> Result<Vec<(LanguageId, Box<Key>)>> {
    let mut keys = Vec::new();
    for plan in plan(env, &Network::default(), query)?.branches {
        let mut is_narrowed = false;
        for step in plan.steps {
            if let Step::Join(probe) | Step::Not(Blocker::Pattern(probe), _) = step
                && let Some(&kind) = probe.alpha.shape.kinds.first()
            {
                let joined = probe
                    .alpha
                    .key_with(|_| Value::Void)
                    .filter(|_| is_narrowed);
                let key = joined.unwrap_or_else(|| probe.alpha.shape.key());
                is_narrowed |= !key.is_empty();
                keys.extend((!key.is_empty()).then_some((kind, key)));
            }
        }
    }
    Ok(keys)
}

impl AlphaKey {
    /// Its constants, and the slots that it is indexed by with the value for each position, if those are whole slots.
    pub(crate) fn key_with(&self, value: impl Fn(usize) -> Value) -> Option<Box<Key>> {
        let mut key = self.shape.key().into_vec();
        for (position, source) in self.index.iter().enumerate() {
            let Source::Only(SlotRef::Named(slot, _)) = source else {
                return None;
            };
            key.push((slot.clone(), value(position)));
        }
        key.sort_by(|a, b| a.0.cmp(&b.0));
        (!self.index.is_empty() && self.shape.kinds.len() == 1).then(|| key.into())
    }
    /// All facts of a kind, indexed by some slots.
    pub(crate) fn index(env: &Env, kind: LanguageId, slots: &[Symbol]) -> Self {
        let only = |slot: &Symbol| Source::Only(SlotRef::Named(slot.clone(), Guess(0)));
        let (index, shape) = (
            Vec::from_iter(slots.iter().map(only)),
            Shape::of_kind(kind, layout_of(env, kind)),
        );
        let takes = Some(index.clone());
        Self {
            shape,
            index,
            takes,
        }
    }
}
