//! Derivations, as data and in print.

use std::collections::HashSet;

use o3_kernel::{Contents, Env, Result, Symbol, WorldId};

use super::notation::written;
use crate::history::Proviso;

/// Deeper steps are printed at this depth, each with its own, so that a long chain stays readable.
const INDENT_LIMIT: usize = 20;

/// Why a fact holds. The first step is the fact itself, and steps refer to one another by position.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Derivation {
    /// Each fact is here once, however many rest on it.
    pub steps: Vec<Step>,
}

/// A fact and its cause.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The fact, as it was when it was used.
    pub fact: Contents,
    /// How it came about.
    pub cause: Cause,
    /// The steps that its rule has matched.
    pub premises: Vec<usize>,
    /// In a [`Contrast`], the steps that keep its rule from matching in the other world.
    pub blockers: Vec<usize>,
}

/// How a fact came about.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cause {
    /// No rule has made it, and the root world has it.
    Given,
    /// It is an assumption, or was made or changed in a subworld by no rule.
    Assumed,
    /// A rule has made or changed it.
    #[non_exhaustive]
    Rule {
        /// The rule's name.
        name: Symbol,
        /// Its `since` text.
        reason: Option<String>,
        /// Its negations and aggregates.
        provisos: Vec<Proviso>,
    },
    /// The rule of this name has made or changed it while no [history](crate::RuleSystem::keep_history) was kept.
    Unrecorded(Symbol),
    /// In a [`Contrast`], it is the same in both worlds, and so explains nothing.
    Shared,
}

/// Why one of two worlds has a fact, and the other has not.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Contrast {
    /// The world that has it.
    pub world: WorldId,
    /// Its derivation there, as far down as the worlds differ.
    pub derivation: Derivation,
}

impl Derivation {
    /// Whether both worlds have all that a step rests on.
    pub(super) fn parts_ways_at(&self, position: usize) -> bool {
        let is_shared = |&premise: &usize| {
            self.steps
                .get(premise)
                .is_some_and(|step| step.cause == Cause::Shared)
        };
        self.steps[position].premises.iter().all(is_shared)
    }

    /// The derivation as lines of text, each fact under the one that rests on it.
    pub fn show(&self, env: &mut Env) -> Result<String> {
        enum Line<'a> {
            Step(usize),
            Proviso(&'a Proviso),
            Blocked,
        }
        let (mut text, mut seen, mut pending) =
            (String::new(), HashSet::new(), vec![(0, Line::Step(0))]);
        while let Some((depth, line)) = pending.pop() {
            text += &"  ".repeat(depth.min(INDENT_LIMIT));
            text.extend((depth > INDENT_LIMIT).then(|| format!("[{depth}] ")));
            text += &match line {
                Line::Proviso(proviso) => format!("provided {proviso}"),
                Line::Blocked => "which the other world blocks with".into(),
                Line::Step(position) => {
                    let Some(step) = self.steps.get(position) else {
                        continue;
                    };
                    let is_repeat = !seen.insert(position) && !step.premises.is_empty();
                    if let (Cause::Rule { provisos, .. }, false) = (&step.cause, is_repeat) {
                        pending.extend(
                            step.blockers
                                .iter()
                                .rev()
                                .map(|&step| (depth + 2, Line::Step(step))),
                        );
                        pending.extend(step.blockers.first().map(|_| (depth + 1, Line::Blocked)));
                        pending.extend(
                            provisos
                                .iter()
                                .rev()
                                .map(|proviso| (depth + 1, Line::Proviso(proviso))),
                        );
                        pending.extend(
                            step.premises
                                .iter()
                                .rev()
                                .map(|&step| (depth + 1, Line::Step(step))),
                        );
                    }
                    written(env, &step.fact)?
                        + &if is_repeat {
                            " as above".into()
                        } else {
                            step.cause.in_words()
                        }
                }
            };
            text.push('\n');
        }
        Ok(text)
    }
}

impl Cause {
    /// One word for it: `given`, `assumed`, `rule`, `unrecorded` or `shared`.
    #[doc(hidden)]
    pub fn word(&self) -> &'static str {
        match self {
            Self::Given => "given",
            Self::Assumed => "assumed",
            Self::Rule { .. } => "rule",
            Self::Unrecorded(_) => "unrecorded",
            Self::Shared => "shared",
        }
    }

    /// The name of the rule, if it was one.
    pub fn rule(&self) -> Option<&Symbol> {
        match self {
            Self::Rule { name, .. } | Self::Unrecorded(name) => Some(name),
            _ => None,
        }
    }

    /// The `since` text of the rule, if it has one.
    pub fn reason(&self) -> Option<&str> {
        match self {
            Self::Rule { reason, .. } => reason.as_deref(),
            _ => None,
        }
    }

    /// The negations and aggregates of the rule.
    pub fn provisos(&self) -> &[Proviso] {
        match self {
            Self::Rule { provisos, .. } => provisos,
            _ => &[],
        }
    }

    fn in_words(&self) -> String {
        match self {
            Self::Given => " is given".into(),
            Self::Assumed => " is assumed".into(),
            Self::Shared => " is in both worlds".into(),
            Self::Unrecorded(name) => format!(" by {name}, while no history was kept"),
            Self::Rule {
                name, reason: None, ..
            } => format!(" by {name}"),
            Self::Rule {
                name,
                reason: Some(reason),
                ..
            } => format!(" by {name}, since {reason}"),
        }
    }
}
