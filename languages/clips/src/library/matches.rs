//! Looking into rules: their matches, their breakpoints, and what rests on what.

use o3_kernel::{Env, ObjectId, Result, Symbol, Value};
use o3_rbs::eager::{Join, Kinds, PartialMatch, Right};

use super::constructs::{grouped, modules_meant};
use super::facts::fact_or_instance;
use super::{Arguments, Library};
use crate::error::unknown;
use crate::runtime::host::warn;
use crate::runtime::router::out;
use crate::runtime::watch;
use crate::tables::program::{Program, rules};
use crate::tables::registry::{Directory, Name};
use crate::tables::rules::{InForce, group_of_module};
use crate::tables::session::Session;

#[derive(Clone, Copy, PartialEq)]
enum Detail {
    Verbose,
    Succinct,
    Terse,
}

pub(super) fn define(library: &mut Library) {
    library.scoped(|library| {
        library.add("matches", 1..=2, matches);
        library.add("join-activity", 1..=2, activity);
        breakpoints(library);
    });
    // The figures are those of the memories as they are, so there is nothing to forget.
    library.add("join-activity-reset", 0..=0, |_, _| Ok(()));
    library.add("dependencies", 1..=1, |env, a| {
        let object = fact_or_instance(env, a)?;
        let supports = rules(env)?.supports(env, object)?;
        let text = lines(env, &supports)?;
        out(
            env,
            if text.is_empty() {
                "None\n".into()
            } else {
                text
            },
        )
    });
    library.add("dependents", 1..=1, |env, a| {
        let object = fact_or_instance(env, a)?;
        let mut all = rules(env)?.dependents(env, object)?;
        all.sort_by_key(|&one| !Program::is_instance(env, one));
        let text = watch::partial_match(env, &Vec::from_iter(all.iter().copied().map(Some)))?;
        out(
            env,
            if all.is_empty() {
                "None\n".into()
            } else {
                text
            },
        )
    });
    library.add("timetag", 1..=1, |env, a| {
        let object = fact_or_instance(env, a)?;
        Ok(rules(env)?
            .stamp(env, object)?
            .map_or(-1, |stamp| stamp as i64))
    });
}

fn breakpoints(library: &mut Library) {
    library.add("set-break", 1..=1, |env, a| {
        let (_, rule) = rule(env, a)?;
        if !Kinds::breakpoints(env).contains(&rule) {
            Kinds::breakpoints(env).push(rule);
        }
        watch::listen(env);
        Ok(())
    });
    library.add("remove-break", 0..=1, |env, a| {
        let named = a
            .optional(0, Arguments::word)?
            .map(|_| rule(env, a))
            .transpose()?;
        let all = Kinds::breakpoints(env);
        let idle = named
            .as_ref()
            .filter(|(_, rule)| !all.contains(rule))
            .map(|(name, _)| name);
        all.retain(|held| named.as_ref().is_some_and(|(_, rule)| rule != held));
        if let Some(name) = idle {
            warn(
                env,
                format_args!("the rule `{}` has no breakpoint", name.local),
            );
        }
        watch::listen(env);
        Ok(())
    });
    library.add("show-breaks", 0..=1, |env, a| {
        let (all, mut names) = (Kinds::breakpoints(env).clone(), InForce(env).names());
        names.retain(|name| {
            InForce(env)
                .object(name)
                .is_some_and(|rule| all.contains(&rule))
        });
        let group = |module: Symbol| {
            let own = names.iter().filter(|name| name.module == module);
            let lines = own.map(|name| format!("{}\n", name.local)).collect();
            (module, lines)
        };
        let groups = modules_meant(env, a.first())?
            .into_iter()
            .map(group)
            .collect();
        out(env, grouped(a.first(), groups))
    });
}

/// The rule that the first argument names.
pub(super) fn rule(env: &Env, a: Arguments<'_>) -> Result<(Name, ObjectId)> {
    let (defined, word) = (InForce(env), a.word(0)?);
    let name = defined.resolve(&Program::of(env).modules, &Session::module(env), word);
    name.and_then(|name| Some((name.clone(), defined.object(&name)?)))
        .ok_or_else(|| unknown("defrule", word))
}

fn detail(a: Arguments<'_>) -> Result<Detail> {
    match a.optional(1, Arguments::word)? {
        None | Some("verbose") => Ok(Detail::Verbose),
        Some("succinct") => Ok(Detail::Succinct),
        Some("terse") => Ok(Detail::Terse),
        Some(_) => Err(a.wrong(1, "verbose, succinct or terse")),
    }
}

fn lines(env: &mut Env, matches: &[PartialMatch]) -> Result<String> {
    matches
        .iter()
        .map(|one| watch::partial_match(env, one))
        .collect()
}

/// A step of a match: its first and last pattern, and whether it is a negation of several conditions.
#[derive(Clone, Copy)]
struct Step {
    patterns: [usize; 2],
    is_group: bool,
}

/// For each join, the steps up to it.
fn steps(joins: &[Join]) -> Vec<Vec<Step>> {
    let (mut steps, mut pattern) = (Vec::<Step>::new(), 0);
    let each = |join: &Join| {
        pattern += usize::from(matches!(join.right, Right::Pattern(_)));
        let is_group = matches!(join.right, Right::Joins);
        let first = steps
            .get(join.position)
            .filter(|_| is_group)
            .map_or(pattern, |step| step.patterns[0]);
        steps.truncate(join.position);
        steps.push(Step {
            patterns: [first, pattern],
            is_group,
        });
        steps.clone()
    };
    joins.iter().map(each).collect()
}

fn step_title(
    position: usize,
    Step {
        patterns: [first, last],
        ..
    }: Step,
) -> String {
    match first == last {
        true => format!("{} (P{first})", position + 1),
        false => format!("{} (P{first} - P{last})", position + 1),
    }
}

/// `1 - 3`, or `1 (P1) - 2 (P2) , 3 (P3 - P4)` once a step has several patterns.
fn title(steps: &[Step]) -> String {
    if steps.iter().all(|step| !step.is_group) {
        return format!("1 - {}", steps.len());
    }
    let numbered = Vec::from_iter(steps.iter().copied().enumerate());
    let run = |run: &[(usize, Step)]| {
        let ends = run.iter().take(1).chain(run[1..].last());
        Vec::from_iter(ends.map(|&(position, step)| step_title(position, step))).join(" - ")
    };
    Vec::from_iter(
        numbered
            .chunk_by(|(_, a), (_, b)| !a.is_group && !b.is_group)
            .map(run),
    )
    .join(" , ")
}

fn matches(env: &mut Env, a: Arguments<'_>) -> Result<Value> {
    let ((name, rule), detail, system) = (rule(env, a)?, detail(a)?, rules(env)?);
    let mut counts = [0; 3];
    let mut show = |env: &mut Env, column: usize, title: String, matches: &[PartialMatch]| {
        counts[column] += matches.len();
        let opening = ["Matches for ", "Partial matches for ", ""][column];
        let text = match detail {
            Detail::Verbose if matches.is_empty() => format!("{opening}{title}\n None\n"),
            Detail::Verbose => format!("{opening}{title}\n{}", lines(env, matches)?),
            Detail::Succinct => format!("{title}: {}\n", matches.len()),
            Detail::Terse => String::new(),
        };
        out(env, text)
    };
    for joins in system.joins(env, rule)? {
        let patterns = joins.iter().filter_map(|join| match &join.right {
            Right::Pattern(facts) => {
                Some(Vec::from_iter(facts.iter().map(|&fact| vec![Some(fact)])))
            }
            Right::Nothing if joins.len() == 1 => Some(join.matches.clone()),
            _ => None,
        });
        for (facts, number) in patterns.zip(1..) {
            show(env, 0, format!("Pattern {number}"), &facts)?;
        }
        for (join, steps) in joins.iter().zip(steps(&joins)).skip(1) {
            show(env, 1, format!("CEs {}", title(&steps)), &join.matches)?;
        }
    }
    let waiting = system
        .agenda(env, &group_of_module(&name.module))?
        .into_iter();
    let waiting = Vec::from_iter(
        waiting
            .filter(|one| one.rule == name.short())
            .map(|one| one.facts),
    );
    show(env, 2, "Activations".into(), &waiting)?;
    Ok(Value::list(counts))
}

/// Counting as it matches would slow every program, so this tells what the joins hold now.
fn activity(env: &mut Env, a: Arguments<'_>) -> Result<Value> {
    let ((_, rule), detail, mut totals) = (rule(env, a)?, detail(a)?, [0; 3]);
    for joins in rules(env)?.joins(env, rule)? {
        for (join, steps) in joins.iter().zip(steps(&joins)) {
            let title = match steps.iter().any(|step| step.is_group) {
                true => step_title(join.position, steps[steps.len() - 1]),
                false => steps.len().to_string(),
            };
            let (compares, adds) = (
                if join.position == 0 { 0 } else { join.pairs },
                join.matches.len(),
            );
            totals = [totals[0] + compares, totals[1] + adds, 0];
            let text = match detail {
                Detail::Verbose => format!(
                    "Activity for CE {title}\n   Compares: {compares:10}\n   Adds:     {adds:10}\n   Deletes:  {:10}\n",
                    0
                ),
                Detail::Succinct => format!("CE {title}: {}\n", compares + adds),
                Detail::Terse => String::new(),
            };
            out(env, text)?;
        }
    }
    Ok(Value::list(totals))
}
