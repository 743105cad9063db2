//! `defrule`. A rule becomes an eager rule of the rule system, in the group of its module.

pub(crate) mod comparison;
pub(crate) mod condition;
pub(crate) mod lower;
pub(crate) mod pattern;
pub(crate) mod written;

use std::collections::HashMap;
use std::sync::Arc;

use lower::{Lowered, Lowering, mentioned, variable};
use o3_kernel::plumbing::Bindings;
use o3_kernel::store::HASHER;
use o3_kernel::{Env, Procedure, Result, Symbol, Value};
use o3_rbs::{Condition, Rule};

use crate::code::variable::base_name;
use crate::code::{self, Role, Signature};
use crate::construct::Definition;
use crate::reading::form::{Form, syntax};
use crate::runtime::undefine::undefine_rule;
use crate::tables::builtin;
use crate::tables::program::{Program, rules};
use crate::tables::rules::{DefinedRule, group_of_module, priority};

pub(crate) fn define(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    let (name, parts) = definition.named(env)?;
    let at = &definition.form.at;
    let arrow = parts.iter().position(|part| part.is("=>"));
    let arrow = arrow
        .ok_or_else(|| syntax("a rule needs => between its conditions and its actions", at))?;
    let (mut conditions, actions) = (&parts[..arrow], &parts[arrow + 1..]);
    let mut rule = Rule::new(name.short())
        .group(group_of_module(&name.module))
        .slot("eager", true.into());
    if let Some(comment @ Value::Text(text)) = definition.parts.get(1).and_then(Form::literal)
        && !text.trim().is_empty()
    {
        rule = rule.slot(
            "since",
            Value::list([builtin::partial("%since", comment.clone())]),
        );
    }
    if let Some(("declare", properties)) = conditions.first().and_then(Form::headed) {
        rule = properties
            .iter()
            .try_fold(rule, |rule, property| declare(env, rule, property))?;
        conditions = &conditions[1..];
    }

    let mut mentions = HashMap::with_hasher(HASHER);
    for name in parts.iter().flat_map(Form::walk).filter_map(Form::variable) {
        *mentions.entry(base_name(name)).or_default() += 1;
    }
    let (mut branches, mut specificities, mut common) =
        (Vec::new(), Vec::new(), None::<Bindings<Symbol, ()>>);
    let (mut written, mut labels) = (Vec::new(), Vec::new());
    for branch in condition::branches(env, conditions)? {
        let mut lowering = Lowering {
            env,
            mentions: &mentions,
            bound: Bindings::default(),
            specificity: 0,
            written: Vec::new(),
            labels: &mut labels,
        };
        branches.push(Lowered::Group("and", lowering.branch(&branch)?));
        specificities.push(lowering.specificity);
        written.push(std::mem::take(&mut lowering.written));
        common = Some(match common {
            Some(earlier) => earlier
                .iter()
                .map(|(name, ())| name.clone())
                .filter(|name| lowering.bound.has(name))
                .collect(),
            None => lowering.bound,
        });
    }
    let parameters = mentioned(actions, &common.unwrap_or_default());
    let variables = Value::list(parameters.iter().map(variable));
    let signature = Signature {
        parameters,
        has_rest: false,
        role: Role::Action,
        labels,
    };
    let action: Procedure = code::procedure(env, &name.local, at, &signature, actions)?;

    undefine_rule(env, &name)?;
    let mut route = Vec::new();
    let conditions =
        Lowered::Group("or", branches).finish(&mut Program::edit(env).routes, &mut route);
    route.shrink_to_fit();
    let rule = (rule.when(Condition::from_data(conditions)))
        .slot("written", written.into())
        .slot("specificities", specificities.into())
        .slot("action", Value::cons(action.into(), variables));
    let system = rules(env)?.0;
    let object = system
        .add_unchecked(env, rule)
        .inspect_err(|_| Program::edit(env).routes.release(&route))?;
    let defined = Arc::new(DefinedRule { object, route });
    Program::edit(env)
        .rules
        .insert((name.clone(), defined, definition.source.clone()));
    let matched = system.catch_up(env);
    match system.check_late(env, object) {
        Ok(()) => matched,
        Err(fault) => undefine_rule(env, &name).and(Err(fault)),
    }
}

fn declare(env: &mut Env, rule: Rule, property: &Form) -> Result<Rule> {
    const PROPERTY: &str = "(salience number) or (auto-focus TRUE)";
    Ok(match property.need_headed(PROPERTY)? {
        ("salience", [salience]) => {
            let rule = rule.priority(
                priority(&code::evaluate(env, salience)?).map_err(|error| salience.blame(error))?,
            );
            match salience.literal() {
                Some(_) => rule,
                None => {
                    let salience = Value::from(code::thunk(env, salience)?);
                    rule.slot("prioritise", builtin::partial("%priority", salience).into())
                }
            }
        }
        ("auto-focus", [flag]) if matches!(flag.literal(), Some(Value::Bool(_))) => {
            rule.slot("auto-focus", flag.is("TRUE").into())
        }
        _ => return Err(property.expected(PROPERTY)),
    })
}
