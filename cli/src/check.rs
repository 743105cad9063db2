//! `o3 check`

use std::collections::HashSet;

use annotate_snippets::Level;
use o3::data::nearest;
use o3::prelude::*;
use o3::rules::Flaw;
use o3::script::Findings;

use crate::diagnostic::{Reporter, SUGGESTION_LIMIT};
use crate::model::Inputs;
use crate::output::Output;
use crate::source::File;

pub(crate) fn run(env: &mut Env, inputs: &Inputs, output: &Output) -> o3::Result<()> {
    inputs.lend(env, output, false);
    env.print_to(|_| Ok(()));
    let (mut findings, mut program) = (Findings::default(), Vec::new());
    for (position, path) in inputs.files.iter().enumerate() {
        let file = inputs.reader.file(path);
        program.extend(
            file.iter()
                .filter(|_| !inputs.data.is_empty())
                .flat_map(File::to_data),
        );
        match file {
            Ok(File::Script(script)) => script.check(env, &mut findings)?,
            Ok(File::Clips(source)) => env.clips().check(&source, &mut findings),
            Ok(File::Facts { name, text }) => findings
                .errors
                .extend(env.clips().load_facts(&name, &text).err()),
            Ok(File::Image { name, bytes }) => findings
                .errors
                .extend(crate::source::resume(env, position, &name, &bytes).err()),
            Err(error) => findings.errors.push(error),
        }
    }
    let mut errors = findings.undefined(env);
    errors.append(&mut findings.errors);
    let mut tables = inputs.data.read(&inputs.reader)?;
    while tables.next_waiting().is_some() {
        errors.extend(tables.load_next(env, &program).err());
    }
    errors.extend(tables.bind_ready(env, &program).err());
    tables.databases.report_unused(env);
    findings.made.extend(
        tables
            .databases
            .kinds(env)
            .into_iter()
            .map(|(kind, _)| Symbol::from(kind)),
    );
    tables.report_near_misses(env, &program)?;
    findings.made.extend(
        inputs
            .data
            .tables
            .iter()
            .map(|table| Symbol::new(&table.kind)),
    );

    // What is wrong with a rule may only follow from an error elsewhere.
    let warnings = if errors.is_empty() {
        warnings(env, &findings)?
    } else {
        Vec::new()
    };
    let place = |error: &o3::Error| {
        let at = error.location()?;
        Some((
            inputs
                .files
                .iter()
                .position(|path| path.to_str() == Some(&at.source)),
            at.line,
            at.column,
        ))
    };
    errors.sort_by_key(place);
    errors.dedup_by_key(|error| error.to_string());
    let mut reporter = Reporter::new(&inputs.reader);
    errors
        .iter()
        .for_each(|error| reporter.report(Level::Error, error, env));
    warnings
        .iter()
        .for_each(|warning| reporter.report(Level::Warning, warning, env));
    match errors.len() {
        0 => Ok(()),
        1 => Err(o3::Error::message("1 error was found")),
        count => Err(o3::Error::message(format!("{count} errors were found"))),
    }
}

fn warnings(env: &mut Env, findings: &Findings) -> o3::Result<Vec<o3::Error>> {
    let facts = RuleSystem::main(env)?.all_facts(env)?;
    let present = facts
        .into_iter()
        .map(|fact| env.language_of(fact))
        .collect::<o3::Result<HashSet<_>>>()?;
    let local = |name: &Symbol| Symbol::new(name.as_str().rsplit("::").next().unwrap_or_default());
    let made = HashSet::<_>::from_iter(findings.made.iter().map(local));
    let is_made = |env: &Env, kind| {
        findings.makes_any
            || present.contains(&kind)
            || env
                .language_name(kind)
                .is_none_or(|name| made.contains(&local(name)))
    };
    let mut kinds = env.language_names();
    kinds.retain(|name| made.contains(name));
    let mut warnings = Vec::new();
    for (rule, at) in &findings.rules {
        let Some(flaw) = env
            .exists(*rule)
            .then(|| RuleSystem::hopeless(env, *rule, &is_made))
            .transpose()?
            .flatten()
        else {
            continue;
        };
        let meant = match &flaw {
            Flaw::Unmade(kind) if warnings.len() < SUGGESTION_LIMIT => {
                nearest(kind.as_str(), kinds.iter().cloned())
            }
            _ => None,
        };
        let help = meant
            .map(|kind| format!("\n  did you mean `{kind}`?"))
            .unwrap_or_default();
        let name: Symbol = env.object(*rule).get("name")?;
        warnings.push(
            o3::Error::message(format!("the rule `{name}` can never match: {flaw}{help}"))
                .at(at.clone()),
        );
    }
    Ok(warnings)
}
