//! Planning: from a rule's conditions to the steps that match them, with variables turned into places.

use o3_kernel::{Env, Procedure, Result, Symbol};

use super::shape::Shape;
use crate::RuleError;
use crate::rule::form::{self, Fold, Function, PatternForm, Summary};
use crate::rule::{Basic, Definition, blame, branches};

/// How many steps may follow one another, nested ones included.
const DEPTH_LIMIT: usize = 1024;

/// Where a partial match holds a value: in which entry, counted from the last, and where in that.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    pub(crate) back: u16,
    pub(crate) column: u16,
}

/// Rules share a node if they reach it by equal steps.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    Join(Probe),
    /// The negation of one pattern.
    Absent(Probe),
    Test(Invocation),
    /// The negation of anything else.
    Unless(Vec<Step>),
    /// Each branch ends in the places of the group's key and then of the operand.
    Gather(Gathering, Vec<(Vec<Step>, Vec<Place>)>),
    Support,
}

/// A pattern and the equalities that join it to what came before.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Probe {
    pub(crate) alpha: AlphaKey,
    pub(crate) left: Vec<Place>,
}

/// A shape, and the columns by which its entries are indexed.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct AlphaKey {
    pub(crate) shape: Shape,
    pub(crate) columns: Vec<u16>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Invocation {
    pub(crate) procedure: Procedure,
    pub(crate) variables: Vec<Symbol>,
    pub(crate) arguments: Vec<Place>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Gathering {
    pub(crate) fold: Fold,
    pub(crate) keys: usize,
}

/// One way for a rule to hold.
pub(crate) struct Plan {
    pub(crate) steps: Vec<Step>,
    pub(crate) scope: Scope,
    /// What the logical conditions bind.
    pub(crate) logical_scope: Scope,
}

/// The variables that are bound at some point of a plan.
#[derive(Clone, Default)]
pub(crate) struct Scope {
    /// Each with the number of its entry and its column there.
    variables: Vec<(Symbol, u16, u16)>,
    entries: u16,
    depth: usize,
    /// How many things the conditions test, which breaks ties for LEX and MEA.
    pub(crate) specificity: usize,
}

/// Fails if the rule could not be put into a network.
pub(crate) fn check(env: &Env, rule: &Definition) -> Result<()> {
    plan(env, rule).map(drop)
}

pub(crate) fn plan(env: &Env, rule: &Definition) -> Result<Vec<Plan>> {
    let plan_all = || {
        let forms = form::read(env, &rule.conditions)?;
        let plan_one = |branch: &Vec<Basic<'_>>| {
            let mut scope = Scope::default();
            let logical = branch
                .iter()
                .position(|basic| matches!(basic, Basic::Support));
            let (first, rest) = branch.split_at(logical.unwrap_or(0));
            let mut steps = scope.steps(first)?;
            let logical_scope = scope.clone();
            steps.extend(scope.steps(rest)?);
            for function in rule.action.iter().chain(&rule.since) {
                scope.invocation(function)?;
            }
            Ok(Plan {
                steps,
                scope,
                logical_scope,
            })
        };
        branches(&forms)?
            .iter()
            .map(plan_one)
            .collect::<Result<_>>()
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

    fn place(&self, name: &Symbol) -> Option<Place> {
        self.variables()
            .find(|(known, _)| *known == name)
            .map(|(_, place)| place)
    }

    fn places<'a>(&self, names: impl IntoIterator<Item = &'a Symbol>) -> Result<Vec<Place>> {
        let place = |name: &Symbol| {
            self.place(name)
                .ok_or_else(|| RuleError::Unbound(name.clone()).into())
        };
        names.into_iter().map(place).collect()
    }

    /// Adds an entry whose columns hold these variables.
    fn bind(&mut self, names: impl IntoIterator<Item = Symbol>) {
        self.entries += 1;
        for (name, column) in names.into_iter().zip(0..) {
            if self.place(&name).is_none() {
                self.variables.push((name, self.entries - 1, column));
            }
        }
    }

    fn steps(&mut self, branch: &[Basic<'_>]) -> Result<Vec<Step>> {
        branch.iter().map(|basic| self.step(basic)).collect()
    }

    fn step(&mut self, basic: &Basic<'_>) -> Result<Step> {
        self.depth += 1;
        if self.depth > DEPTH_LIMIT {
            let (what, limit) = ("conditions in a row", DEPTH_LIMIT);
            return Err(RuleError::TooLarge { what, limit }.into());
        }
        self.specificity += 1;
        Ok(match basic {
            Basic::Support => Step::Support,
            Basic::Test(test) => Step::Test(self.invocation(test)?),
            Basic::Pattern(pattern) => {
                let (probe, names) = self.probe(pattern);
                self.bind(names);
                Step::Join(probe)
            }
            Basic::Not(inner) => match inner[..] {
                [Basic::Pattern(pattern)] => Step::Absent(self.probe(pattern).0),
                _ => Step::Unless(self.clone().steps(inner)?),
            },
            Basic::Aggregate(summary, inner) => self.gather(summary, inner)?,
        })
    }

    fn probe(&mut self, pattern: &PatternForm) -> (Probe, Vec<Symbol>) {
        let (shape, names) = Shape::of(pattern);
        self.specificity += shape.field_count();
        let (left, columns) = (names.iter().zip(0_u16..))
            .filter_map(|(name, column)| Some((self.place(name)?, column)))
            .unzip();
        let alpha = AlphaKey { shape, columns };
        (Probe { alpha, left }, names)
    }

    fn gather(&mut self, summary: &Summary, inner: &[Vec<Basic<'_>>]) -> Result<Step> {
        if self.place(&summary.result).is_some() || summary.keys.contains(&summary.result) {
            return Err(RuleError::Rebound(summary.result.clone()).into());
        }
        let plan_branch = |branch: &Vec<Basic<'_>>| {
            let mut scope = self.clone();
            let steps = scope.steps(branch)?;
            Ok((
                steps,
                scope.places(summary.keys.iter().chain(&summary.operand))?,
            ))
        };
        let inner = inner.iter().map(plan_branch).collect::<Result<_>>()?;
        self.bind(summary.keys.iter().chain([&summary.result]).cloned());
        let (fold, keys) = (summary.fold.clone(), summary.keys.len());
        Ok(Step::Gather(Gathering { fold, keys }, inner))
    }
}
