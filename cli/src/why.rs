//! `o3 why` and `o3 why-not`

use o3::prelude::*;
use o3::rules::{Attempt, Derivation, Failure, Library, Proviso, Subject, WhyNot};
use serde_json::{Value as Json, json};

use crate::base::Base;
use crate::model::{Inputs, Model};
use crate::output::Output;
use crate::scenario::Changes;
use crate::{fact, note};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("hypothesis").multiple(true))]
pub(crate) struct Setting {
    #[command(flatten)]
    changes: Changes,
    /// Answer in JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    pub(crate) model: Inputs,
}

#[derive(clap::Args)]
pub(crate) struct OfFact {
    /// The fact, written as the program's language writes it
    #[arg(long)]
    fact: String,
    #[command(flatten)]
    pub(crate) setting: Setting,
}

#[derive(clap::Args)]
pub(crate) struct OfRule {
    /// The rule's name
    #[arg(long, value_name = "NAME")]
    rule: String,
    /// Ask only about the matches in which a variable has this value, or that have this fact
    #[arg(long = "for", value_name = "VARIABLE=VALUE|FACT")]
    subjects: Vec<String>,
    #[command(flatten)]
    pub(crate) setting: Setting,
}

impl Setting {
    /// Runs the base and then the scenario, whose world stays current. Answers the base and its world.
    fn enter(&self, env: &mut Env, output: &Output) -> o3::Result<(Base, WorldId)> {
        let base =
            Model::read(env, &self.model, output)?.run_aside(output, true, &self.changes.focus)?;
        let root = env.current_world();
        if !self.changes.is_empty() {
            let world = env.open_world()?;
            env.push_world(world)?;
            base.play(env, &self.changes)?
                .iter()
                .for_each(|one| note(format_args!("note: {one}")));
        }
        Ok((base, root))
    }
}

/// A fact that only the base has is explained by what the scenario has taken from it.
pub(crate) fn why(
    env: &mut Env,
    OfFact { fact, setting }: &OfFact,
    output: &Output,
) -> o3::Result<()> {
    let (base, root) = setting.enter(env, output)?;
    let (rules, wanted) = (RuleSystem::main(env)?, base.read(env, fact)?);
    let (holds, derivation) = match wanted.look_for(env)? {
        Some(fact) => (true, rules.why(env, fact)?),
        None => {
            let lost = env.within(root, |env| {
                base.read(env, fact)?
                    .look_for(env)?
                    .map(|fact| env.view(fact))
                    .transpose()
            })?;
            let worlds = [root, env.current_world()];
            match lost
                .map(|lost| rules.why_differs(env, &lost, worlds))
                .transpose()?
                .flatten()
            {
                Some(contrast) => (false, contrast.derivation),
                None => return Err(wanted.missing(env)?),
            }
        }
    };
    if setting.json {
        return output.json(&json!({"holds": holds, "steps": steps(env, &derivation)?}));
    } else if !holds {
        output.line("only without the scenario:")?;
    }
    output.text(&derivation.show(env)?)
}

pub(crate) fn why_not(
    env: &mut Env,
    OfRule {
        rule,
        subjects,
        setting,
    }: &OfRule,
    output: &Output,
) -> o3::Result<()> {
    let (base, _) = setting.enter(env, output)?;
    let subjects = subjects
        .iter()
        .map(|text| subject(env, &base, text))
        .collect::<o3::Result<Vec<_>>>()?;
    let rule = find_rule(env, rule)?;
    let answer = RuleSystem::main(env)?.why_not_for(env, rule, subjects)?;
    if !setting.json {
        return output.text(&answer.show(env)?);
    }
    let WhyNot {
        rule,
        fired,
        waiting,
        idle_group,
        failures,
        ..
    } = answer;
    let failures = failures
        .iter()
        .map(|one| failure(env, one))
        .collect::<o3::Result<Vec<_>>>()?;
    let (rule, idle_group) = (rule.as_str(), idle_group.as_ref().map(Symbol::as_str));
    output.json(&json!({"rule": rule, "fired": fired, "waiting": waiting, "idle_group": idle_group, "failures": failures}))
}

/// A value is a number, a boolean, or else text with or without quotes.
fn subject(env: &mut Env, base: &Base, text: &str) -> o3::Result<Subject> {
    let Some((name, value)) = text
        .split_once('=')
        .filter(|_| !text.trim_start().starts_with(['(', '[', '<', '#']))
    else {
        return base.read(env, text)?.find(env).map(Subject::from);
    };
    let quoted = value
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    let value = match (quoted, value) {
        (Some(text), _) => text.into(),
        (_, "#t" | "TRUE") => true.into(),
        (_, "#f" | "FALSE") => false.into(),
        // `007` is no number.
        _ if let Ok(number) = value.parse::<i64>()
            && number.to_string() == value =>
        {
            number.into()
        }
        _ if let Ok(number) = value.parse::<f64>()
            && value.contains('.') =>
        {
            number.into()
        }
        _ => Value::symbol(value),
    };
    Ok((name.trim(), value).into())
}

/// All rules, each with its name.
pub(crate) fn rules(env: &mut Env) -> o3::Result<Vec<(Symbol, ObjectId)>> {
    let base = RuleSystem::main(env)?.rule_base(env)?;
    Library::objects(env, base)?
        .into_iter()
        .map(|rule| Ok((env.object(rule).get("name")?, rule)))
        .collect()
}

/// A CLIPS rule's module may be left out if that leaves no doubt.
pub(crate) fn find_rule(env: &mut Env, wanted: &str) -> o3::Result<ObjectId> {
    let mut rules = rules(env)?;
    let local = |name: &Symbol| {
        name.as_str()
            .rsplit("::")
            .next()
            .unwrap_or_default()
            .to_owned()
    };
    let exact = rules
        .iter()
        .find(|(name, _)| name == wanted.trim_start_matches("MAIN::"));
    let alike: Vec<_> = rules
        .iter()
        .filter(|(name, _)| local(name) == wanted)
        .collect();
    if let (Some((_, rule)), _) | (None, [(_, rule)]) = (exact, &alike[..]) {
        return Ok(*rule);
    }
    rules.sort_by_cached_key(|(name, _)| (strsim::levenshtein(&local(name), wanted), name.clone()));
    let nearest: Vec<_> = rules
        .iter()
        .take(3)
        .map(|(name, _)| name.as_str())
        .collect();
    Err(o3::Error::message(match nearest.is_empty() {
        true => "the program has no rules".into(),
        false => format!(
            "there is no rule `{wanted}`; the nearest are {}",
            nearest.join(", ")
        ),
    }))
}

fn steps(env: &mut Env, derivation: &Derivation) -> o3::Result<Vec<Json>> {
    let step = |step: &o3::rules::Step| {
        let (rule, provisos) = (step.cause.rule().map(Symbol::as_str), step.cause.provisos());
        let proviso = |one: &Proviso| {
            Ok(json!({"condition": one.condition, "bindings": bindings(env, one)?}))
        };
        let provisos = provisos
            .iter()
            .map(proviso)
            .collect::<o3::Result<Vec<_>>>()?;
        Ok(json!({
            "fact": fact::to_json(env, &step.fact)?,
            "cause": step.cause.word(),
            "rule": rule,
            "since": step.cause.reason(),
            "premises": step.premises,
            "provisos": provisos,
            "blockers": step.blockers,
        }))
    };
    derivation.steps.iter().map(step).collect()
}

fn bindings(env: &mut Env, proviso: &Proviso) -> o3::Result<Json> {
    let binding =
        |(name, value): &(Symbol, Value)| Ok((name.to_string(), o3::data::to_json(env, value)?));
    proviso
        .bindings
        .iter()
        .map(binding)
        .collect::<o3::Result<_>>()
        .map(Json::Object)
}

fn failure(
    env: &mut Env,
    Failure {
        position,
        condition,
        attempts,
        ..
    }: &Failure,
) -> o3::Result<Json> {
    let attempt = |Attempt {
                       facts,
                       wanted,
                       blockers,
                       ..
                   }: &Attempt| {
        let [facts, blockers] = [facts, blockers].map(|facts| {
            facts
                .iter()
                .map(|&one| env.view(one).and_then(|view| fact::to_json(env, &view)))
                .collect::<o3::Result<Vec<_>>>()
        });
        Ok(json!({"facts": facts?, "bindings": bindings(env, wanted)?, "blockers": blockers?}))
    };
    let attempts = attempts
        .iter()
        .map(attempt)
        .collect::<o3::Result<Vec<_>>>()?;
    Ok(json!({"position": position, "condition": condition, "attempts": attempts}))
}
