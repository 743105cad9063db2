//! `o3 report`: one page that holds its data, its style and its code.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use o3::data::Format;
use o3::prelude::*;
use o3::rules::{Budget, Library, Proviso, written};
use serde_json::{Value as Json, json};

use crate::model::{self, Inputs, Model};
use crate::output::Output;
use crate::scenario::{self, Changes};
use crate::source::{Role, is_same_file};

/// The page lists at most so many of each, and says so.
const FIRINGS: usize = 100_000;
const WORLDS: usize = 1_000;
const DIFFERENCES: usize = 1_000;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("hypothesis").multiple(true))]
pub(crate) struct Arguments {
    /// The page to write
    #[arg(short, long, value_name = "PAGE.html")]
    output: PathBuf,
    #[command(flatten)]
    changes: Changes,
    /// Open a world for each line of this file, as `whatif` does
    #[arg(long, value_name = "FILE")]
    scenarios: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) model: Inputs,
}

impl Arguments {
    /// A slip in the order of the arguments must not put the page in place of a program or its data.
    fn check_output(&self) -> o3::Result<()> {
        let page = &self.output;
        let tables = self.model.data.tables.iter().map(|table| &table.path);
        let is_input = self
            .model
            .files
            .iter()
            .chain(tables)
            .chain(&self.scenarios)
            .any(|path| is_same_file(path, page));
        let is_page = || {
            let mut start = [0; 15];
            File::open(page)
                .and_then(|mut file| file.read_exact(&mut start))
                .is_ok()
                && start == *b"<!doctype html>"
        };
        let is_source = |path: PathBuf| Role::of(&path).is_some() || Format::of(&path).is_some();
        match is_input || page.canonicalize().is_ok_and(is_source) && !is_page() {
            true => Err(o3::Error::message(format!(
                "the page would replace {}, which is a program or data; give -o a name such as report.html",
                page.display()
            ))),
            false => Ok(()),
        }
    }
}

fn title(inputs: &Inputs) -> String {
    let names = inputs
        .files
        .iter()
        .map(|path| path.file_name().unwrap_or_default().to_string_lossy());
    Vec::from_iter(names).join(", ")
}

pub(crate) fn run(env: &mut Env, arguments: &Arguments, output: &Output) -> o3::Result<()> {
    arguments.check_output()?;
    let scenarios = scenario::gather(
        arguments.scenarios.as_deref(),
        &arguments.changes,
        &arguments.model.reader,
    )?;
    let model = Model::read(env, &arguments.model, output)?;
    let firings = listen(model.env)?;
    let base = model.run_aside(output, true, &arguments.changes.focus)?;
    for (scenario, number) in scenarios
        .iter()
        .filter(|scenario| !scenario.changes.is_empty())
        .zip(1..)
    {
        let world = env.assert_world(
            NewWorld::named(format!("{number}. {}", scenario.title())).under(env.current_world()),
        )?;
        let notes = env.within(world, |env| base.play(env, &scenario.changes))?;
        notes
            .iter()
            .for_each(|one| crate::note(format_args!("note: {}: {one}", scenario.title())));
    }
    let (rules, mut steps) = (RuleSystem::main(env)?, Vec::new());
    let data = json!({
        "title": title(&arguments.model),
        "objects": objects(env, rules, &mut steps)?,
        "worlds": worlds(env, rules, &mut steps)?,
        "steps": steps,
        "fired": Budget::spent(env),
        "firings": *firings.lock().unwrap_or_else(PoisonError::into_inner),
        "network": network(env, rules)?,
    });
    // With no `<` in it, no text of the user's can end the element that holds the data.
    let page = include_str!("page.html")
        .replace("/*style*/", include_str!("page.css"))
        .replace("/*code*/", include_str!("page.js"))
        .replace("/*data*/", &data.to_string().replace('<', "\\u003c"));
    o3::write_file(&arguments.output, page.as_bytes())
}

/// Collects `[rule, world, facts, reason]` for each firing.
fn listen(env: &mut Env) -> o3::Result<Arc<Mutex<Vec<Json>>>> {
    let firings = Arc::new(Mutex::new(Vec::new()));
    let all = firings.clone();
    model::listen(env, move |env, rule, facts, reason| {
        let mut all = all.lock().unwrap_or_else(PoisonError::into_inner);
        if all.len() < FIRINGS {
            all.push(json!([
                rule.as_str(),
                world_name(env, env.current_world()),
                facts,
                reason
            ]));
        }
        Ok(())
    })?;
    Ok(firings)
}

pub(crate) fn world_name(env: &Env, world: WorldId) -> String {
    env.world_name(world)
        .map_or_else(|| "unnamed".into(), Symbol::to_string)
}

/// Adds `[fact, cause, rule, reason, premises, provisos]` for some facts and all that they rest on, and
/// answers the position of each fact.
fn explain(
    env: &mut Env,
    rules: RuleSystem,
    facts: &[ObjectId],
    steps: &mut Vec<Json>,
) -> o3::Result<Vec<usize>> {
    let ((derivation, positions), start) = (rules.why_all(env, facts)?, steps.len());
    let moved =
        |positions: &[usize]| Vec::from_iter(positions.iter().map(|position| start + position));
    for step in &derivation.steps {
        let (cause, provisos) = (
            &step.cause,
            Vec::from_iter(step.cause.provisos().iter().map(Proviso::to_string)),
        );
        steps.push(json!([
            written(env, &step.fact)?,
            cause.word(),
            cause.rule().map(Symbol::as_str),
            cause.reason(),
            moved(&step.premises),
            provisos
        ]));
    }
    Ok(moved(&positions))
}

/// The step of each fact, and then the text of each other object that has a name.
fn objects(env: &mut Env, rules: RuleSystem, steps: &mut Vec<Json>) -> o3::Result<Vec<Json>> {
    let (facts, base, rule) = (
        rules.all_facts(env)?,
        rules.fact_base(env)?,
        Library::of(env)?.rule,
    );
    let mut objects = Vec::from_iter(
        explain(env, rules, &facts, steps)?
            .into_iter()
            .map(Json::from),
    );
    for object in env.objects() {
        if let Some(name) = env.object_name(object).cloned()
            && !env.is_member(base, object)
            && env.language_of(object)? != rule
        {
            let view = env.view(object)?;
            objects.push(format!("{name}: {}", written(env, &view)?).into());
        }
    }
    Ok(objects)
}

/// In pre-order, each with how it differs from its first superworld.
fn worlds(env: &mut Env, rules: RuleSystem, steps: &mut Vec<Json>) -> o3::Result<Json> {
    let (mut pending, mut listed, mut count) =
        (vec![(WorldId::ROOT, WorldId::ROOT, 0)], Vec::new(), 0);
    while let Some((world, above, depth)) = pending.pop() {
        for below in env.subworlds(world)?.into_iter().rev() {
            pending.extend(
                (env.superworlds(below)?.first() == Some(&world)).then_some((
                    below,
                    world,
                    depth + 1,
                )),
            );
        }
        count += 1;
        if count <= WORLDS {
            let mut entry = env.within(world, |env| differences(env, rules, above, steps))?;
            (entry["name"], entry["depth"]) = (world_name(env, world).into(), depth.into());
            listed.push(entry);
        }
    }
    Ok(json!({"count": count, "listed": listed}))
}

fn differences(
    env: &mut Env,
    rules: RuleSystem,
    above: WorldId,
    steps: &mut Vec<Json>,
) -> o3::Result<Json> {
    let diff = rules.diff(env, above, env.current_world())?;
    let added = diff
        .added
        .iter()
        .take(DIFFERENCES)
        .map(|fact| rules.find(env, &fact.into()));
    let added = added
        .filter_map(Result::transpose)
        .collect::<o3::Result<Vec<_>>>()?;
    let removed = diff
        .removed
        .iter()
        .take(DIFFERENCES)
        .map(|fact| written(env, fact))
        .collect::<o3::Result<Vec<_>>>()?;
    let (base, mut changed) = (rules.fact_base(env)?, Vec::new());
    for difference in env.diff(above, env.current_world())? {
        if let o3::Difference::Slot {
            object,
            slot,
            before,
            after,
        } = difference
            && let Some(name) = env
                .object_name(object)
                .filter(|_| !env.is_member(base, object))
        {
            let [before, after] = [before, after].map(|values| {
                format!(
                    "{:?}",
                    env.show(&values.map(|values| values.to_list()).into())
                )
            });
            changed.push(format!("{slot} of {name}: {before} becomes {after}"));
        }
    }
    let counts = [diff.added.len(), diff.removed.len(), changed.len()];
    changed.truncate(DIFFERENCES);
    Ok(
        json!({"added": explain(env, rules, &added, steps)?, "removed": removed, "changed": changed, "counts": counts}),
    )
}

fn network(env: &mut Env, rules: RuleSystem) -> o3::Result<Vec<Json>> {
    let node = |one: o3::rules::NodeCount| json!({"id": one.node, "label": one.label, "waiting": one.waiting, "facts": one.facts, "pairs": one.pairs});
    let branch = |(rule, nodes): (Symbol, Vec<_>)| json!({"rule": rule.as_str(), "nodes": Vec::from_iter(nodes.into_iter().map(node))});
    Ok(rules.census(env)?.into_iter().map(branch).collect())
}
