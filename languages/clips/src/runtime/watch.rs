//! `watch`: tracing what a program does, on its standard output.

use std::sync::Arc;

use o3_kernel::{Env, ObjectId, Result, Symbol};
use o3_rbs::eager::{Activation, DEFAULTS, Event, Kinds};

use super::print::{self, Layout};
use super::router::out;
use super::trace;
use crate::reading::literal;
use crate::tables::program::{Program, rules};
use crate::tables::registry::{MAIN, Name};
use crate::tables::rules::module_of_group;
use crate::tables::session::{Salience, Session};
use crate::tables::watching::{Item, Watching};

impl Watching {
    pub(crate) fn set(env: &mut Env, item: Item, names: &[Symbol], is_on: bool) -> Result<()> {
        let watching = &mut Session::edit(env).watching;
        if names.is_empty() {
            watching.all[item as usize] = is_on;
            let stale = watching
                .exceptions
                .unordered()
                .filter(|((of, _), _)| *of == item);
            let stale: Vec<_> = stale.map(|(key, _)| key.clone()).collect();
            stale
                .iter()
                .for_each(|key| _ = watching.exceptions.remove(key));
        }
        names
            .iter()
            .for_each(|name| watching.exceptions.insert((item, name.clone()), is_on));
        listen(env);
        trace::update(env)
    }
}

/// Has the rule system report its events while there is any use for them, and tells it of checks on new facts.
pub(crate) fn listen(env: &mut Env) {
    let is_needed = Session::get(
        env,
        |Session {
             watching, salience, ..
         }| {
            watching.has_any(Item::Facts..=Item::Slots) || *salience == Salience::EveryCycle
        },
    ) || !Kinds::breakpoints(env).is_empty();
    Kinds::check(env, Session::get(env, |session| session.checks_constraints));
    Kinds::watch(env, is_needed.then(|| Arc::new(report) as _));
}

#[inline]
pub(crate) fn is_on(env: &Env, item: Item, name: &Symbol) -> bool {
    Session::get(env, |Session { watching, .. }| {
        match watching.exceptions.is_empty() {
            true => watching.all[item as usize],
            false => (watching.exceptions.get(&(item, name.clone())).copied())
                .unwrap_or(watching.all[item as usize]),
        }
    })
}

#[inline]
pub(crate) fn may_show_facts(env: &Env) -> bool {
    Session::get(env, |Session { watching, .. }| {
        watching.all[Item::Facts as usize] || !watching.exceptions.is_empty()
    })
}

/// Shows a fact coming or going, if its template is watched.
#[inline]
pub(crate) fn fact(
    env: &mut Env,
    arrow: &str,
    fact: ObjectId,
    only: Option<&[Symbol]>,
) -> Result<()> {
    if may_show_facts(env) {
        show_fact(env, arrow, fact, only)
    } else {
        Ok(())
    }
}

#[cold]
fn show_fact(env: &mut Env, arrow: &str, fact: ObjectId, only: Option<&[Symbol]>) -> Result<()> {
    let template = env
        .language_of(fact)
        .ok()
        .and_then(|kind| Program::template_of(env, kind));
    if template.is_some_and(|template| {
        !template.is_hidden && is_on(env, Item::Facts, &template.name.local)
    }) {
        let line = print::numbered_fact(
            env,
            fact,
            Layout {
                only,
                ..Layout::PLAIN
            },
        )?;
        out(env, format!("{arrow} {line}"))?;
    }
    Ok(())
}

fn rule_name(rule: &Symbol) -> Symbol {
    Name::parse(rule.as_str(), &MAIN.into()).local
}

/// `rule: f-1,*,[pump]`
fn basis(env: &mut Env, activation: &Activation) -> Result<String> {
    Ok(format!(
        "{}: {}",
        rule_name(&activation.rule),
        partial_match(env, &activation.facts)?
    ))
}

/// `f-1,*,[pump]` and a line end.
pub(crate) fn partial_match(env: &mut Env, facts: &[Option<ObjectId>]) -> Result<String> {
    let mut parts = Vec::new();
    for &fact in facts {
        parts.push(match fact {
            None => "*".to_owned(),
            Some(fact) => match Session::instance_name(env, fact) {
                Some(name) if env.exists(fact) => name.to_string(),
                Some(name) => format!("<stale instance {name}>"),
                None => format!("f-{}", print::number(env, fact)?),
            },
        });
    }
    Ok(parts.join(",") + "\n")
}

/// What `(watch statistics)` shows after a run.
pub(crate) fn statistics(env: &mut Env, fired: u64, time: std::time::Duration) -> Result<()> {
    let [time, rate] = [
        time.as_secs_f64(),
        fired as f64 / time.as_secs_f64().max(1e-9),
    ]
    .map(literal::float);
    out(
        env,
        format!(
            "{fired} rules fired        Run time is {time} seconds.\n{rate} rules per second.\n"
        ),
    )
}

/// A line of `(agenda)`.
pub(crate) fn activation(env: &mut Env, activation: &Activation) -> Result<String> {
    Ok(format!(
        "{:<6} {}",
        DEFAULTS.1.saturating_sub(activation.priority),
        basis(env, activation)?
    ))
}

/// CLIPS prints this among a program's output.
pub(crate) fn halted(env: &mut Env, rule: &Symbol) -> Result<()> {
    let name = rule_name(rule);
    out(
        env,
        format!("[PRCCODE4] WARNING: Execution halted during the actions of defrule '{name}'.\n"),
    )
}

fn report(env: &mut Env, event: &Event) -> Result<()> {
    let focus = |arrow, group, word, other: &Option<Symbol>| {
        let other = other
            .iter()
            .map(|other| format!(" {word} {}", module_of_group(other)));
        format!(
            "{arrow} Focus {}{}\n",
            module_of_group(group),
            other.collect::<String>()
        )
    };
    let is_focus_on = is_on(env, Item::Focus, &MAIN.into());
    let line = match event {
        Event::Admitted(object) => return fact(env, "==>", *object, None),
        Event::Unsupported(object) => return fact(env, "<==", *object, None),
        Event::Fired(_)
            if Session::get(env, |session| session.salience == Salience::EveryCycle) =>
        {
            return rules(env)?.reprioritise(env, &|_| true);
        }
        Event::Activated(new) if is_on(env, Item::Activations, &rule_name(&new.rule)) => {
            format!("==> Activation {}", activation(env, new)?)
        }
        Event::Deactivated(old) if is_on(env, Item::Activations, &rule_name(&old.rule)) => {
            format!("<== Activation {}", activation(env, old)?)
        }
        Event::Firing(firing) if is_on(env, Item::Rules, &rule_name(&firing.rule)) => {
            let count =
                o3_rbs::Budget::spent(env) - Session::get(env, |session| session.watching.fired);
            format!("FIRE {count:4} {}", basis(env, firing)?)
        }
        Event::Halted(rule) if is_on(env, Item::Rules, &rule_name(rule)) => {
            return halted(env, rule);
        }
        Event::Break(rule) => format!("Breaking on rule {}.\n", rule_name(rule)),
        Event::Focused(group, from) if is_focus_on => focus("==>", group, "from", from),
        Event::Unfocused(group, to) if is_focus_on => focus("<==", group, "to", to),
        _ => return Ok(()),
    };
    out(env, line)
}
