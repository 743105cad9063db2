//! Running rules: the agenda, the focus and strategies.

use o3_interface::Objects;
use o3_kernel::{Env, Procedure, Result, Symbol, Value};
use o3_rbs::Strategy;

use super::constructs::{by_module, modules_meant};
use super::{Arguments, Library};
use crate::error::unknown;
use crate::reading::value::symbol;
use crate::runtime::host::warn;
use crate::runtime::instance::carry_on;
use crate::runtime::router::out;
use crate::runtime::{command, watch};
use crate::tables::program::{Program, rules};
use crate::tables::rules::{group_of_module, module_of_group, priority};
use crate::tables::session::{Salience, Session};

const EVALUATIONS: [(&str, Salience); 3] = [
    ("when-defined", Salience::WhenDefined),
    ("when-activated", Salience::WhenActivated),
    ("every-cycle", Salience::EveryCycle),
];

pub(super) fn define(library: &mut Library) {
    library.add("halt", 0..=0, |env, _| {
        rules(env).map(|system| system.0.halt(env))
    });
    library.add("%since", 1..=1, |_, a| {
        Ok(Vec::from_iter(a.lexeme(0)?.split_whitespace()).join(" "))
    });
    library.add("get-focus", 0..=0, |env, _| {
        Ok(focus_stack(env)?.into_iter().next())
    });
    library.add("get-focus-stack", 0..=0, |env, _| focus_stack(env));
    library.add("list-focus-stack", 0..=0, |env, _| {
        let lines = focus_stack(env)?
            .iter()
            .map(|module| format!("{module}\n"))
            .collect();
        out(env, lines)
    });
    library.add("%unfocus", 1..=1, |env, a| {
        rules(env)?.unfocus(env, &group_of_module(&a.symbol(0)?))
    });
    library.add("get-strategy", 0..=0, |env, _| strategy(env));
    library.add("set-strategy", 1..=1, |env, a| {
        let (old, system) = (strategy(env)?, rules(env)?.0);
        carry_on(env, |env| system.set_strategy(env, a[0].to::<Strategy>()?))?;
        system.catch_up(env).map(|()| old)
    });
    library.add("get-salience-evaluation", 0..=0, |env, _| {
        Ok(evaluation(env))
    });
    library.add("set-salience-evaluation", 1..=1, |env, a| {
        let (old, word) = (evaluation(env), a.word(0)?);
        let found = EVALUATIONS.iter().find(|(name, _)| *name == word);
        match found {
            Some(&(_, new)) => Session::edit(env).salience = new,
            None => warn(
                env,
                a.wrong(0, "when-defined, when-activated or every-cycle"),
            ),
        }
        watch::listen(env);
        Ok(old)
    });
    library.add("%priority", 1..=1, |env, a| {
        match Session::get(env, |session| session.salience) {
            Salience::WhenDefined => Ok(None),
            _ => priority(&a[0].to::<Procedure>()?.call(env, &[])?).map(Some),
        }
    });
    library.add("refresh-agenda", 0..=1, |env, a| {
        let modules = carry_on(env, |env| modules_meant(env, a.first()))?.unwrap_or_default();
        let is_meant = |group: &Symbol| modules.contains(&module_of_group(group));
        let usual = std::mem::replace(&mut Session::edit(env).salience, Salience::EveryCycle);
        let refreshed = rules(env).and_then(|system| system.reprioritise(env, &is_meant));
        Session::edit(env).salience = usual;
        refreshed
    });
    library.scoped(commands);
}

fn commands(library: &mut Library) {
    library.add("reset", 0..=0, |env, _| command::reset(env));
    library.add("clear", 0..=0, |env, _| command::clear(env));
    library.add("run", 0..=1, |env, a| {
        let limit = a
            .optional(0, Arguments::integer)?
            .and_then(|limit| limit.try_into().ok());
        command::run(env, limit).map(drop)
    });
    library.add("focus", 1.., |env, a| {
        for index in (0..a.len()).rev() {
            let module = a.symbol(index)?;
            if Program::of(env).modules.get(&module).is_none() {
                warn(env, unknown("defmodule", module));
                return Ok(false);
            }
            rules(env)?.focus(env, &group_of_module(&module))?;
            Session::enter(env, &module);
        }
        Ok(true)
    });
    library.add("pop-focus", 0..=0, |env, _| pop_focus(env));
    library.add("clear-focus-stack", 0..=0, |env, _| {
        while pop_focus(env)?.is_some() {}
        Ok(())
    });
    library.add("agenda", 0..=1, |env, a| {
        let mut lines = Vec::new();
        for module in modules_meant(env, a.first())? {
            let waiting = rules(env)?.agenda(env, &group_of_module(&module))?;
            lines.push((
                module,
                waiting
                    .iter()
                    .map(|one| watch::activation(env, one))
                    .collect::<Result<_>>()?,
            ));
        }
        out(env, by_module(a.first(), lines, "activation"))
    });
    library.add("refresh", 1..=1, |env, a| {
        let (_, rule) = super::matches::rule(env, a)?;
        rules(env)?.rearm(env, rule)
    });
}

fn focus_stack(env: &mut Env) -> Result<Vec<Symbol>> {
    Ok(rules(env)?
        .focus_stack(env)?
        .iter()
        .map(module_of_group)
        .collect())
}

fn pop_focus(env: &mut Env) -> Result<Option<Symbol>> {
    let mut stack = focus_stack(env)?.into_iter();
    let Some(top) = stack.next() else {
        return Ok(None);
    };
    rules(env)?.unfocus(env, &group_of_module(&top))?;
    stack.next().inspect(|below| _ = Session::enter(env, below));
    Ok(Some(top))
}

fn strategy(env: &mut Env) -> Result<Value> {
    let system = rules(env)?.0.id();
    let resolver: Value = env.object(system).get("conflict-resolver")?;
    Ok(resolver.to::<Strategy>().unwrap_or_default().into())
}

fn evaluation(env: &Env) -> Value {
    symbol(EVALUATIONS[Session::get(env, |session| session.salience) as usize].0)
}
