//! Which packages leave a build if one dependency is dropped? Without `--drop`, it tries each in one sweep,
//! and ranks them by how many leave.
//!
//! ```text
//! cargo metadata --format-version 1 | cargo run --release --example dependency_impact -- --drop NAME
//! ```

mod metadata;

use std::io::Write;

use metadata::Package;
use o3::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let name = match &std::env::args().collect::<Vec<_>>()[1..] {
        [] => None,
        [flag, name] if flag == "--drop" => Some(name.clone()),
        _ => {
            return Err(
                "usage: cargo metadata --format-version 1 | dependency_impact [--drop NAME]".into(),
            );
        }
    };
    let packages = metadata::read(std::io::stdin())?;
    let lines = match name {
        Some(name) => {
            if !packages.iter().any(|package| package.name == name) {
                eprintln!("no package is called {name}");
            }
            leaving(&packages, &name)?
        }
        None => Vec::from_iter(
            ranking(&packages)?
                .iter()
                .map(|(count, name)| format!("{count:>4} {name}")),
        ),
    };
    for line in lines {
        writeln!(std::io::stdout(), "{line}")?;
    }
    Ok(())
}

/// The packages that are no longer built without those called `name`, each as `name version`.
fn leaving(packages: &[Package], name: &str) -> o3::Result<Vec<String>> {
    let mut env = Env::new();
    let build = model(&mut env, packages)?;
    env.what_if(|env| build.drop_package(env, name))
}

/// Each name, after the number of packages that leave with it. Those that save most come first.
fn ranking(packages: &[Package]) -> o3::Result<Vec<(usize, &str)>> {
    let mut env = Env::new();
    let build = model(&mut env, packages)?;
    let mut names = Vec::from_iter(packages.iter().map(|package| package.name.as_str()));
    names.sort_unstable();
    names.dedup();
    let outcomes = env.sweep(&names, |env, name| build.drop_package(env, name));
    let ranked = outcomes
        .into_iter()
        .zip(names)
        .map(|(outcome, name)| Ok((outcome.result?.len(), name)));
    let mut ranked = ranked.collect::<o3::Result<Vec<_>>>()?;
    ranked.sort_by_key(|(count, _)| std::cmp::Reverse(*count));
    Ok(ranked)
}

struct Build {
    rules: RuleSystem,
    package: LanguageId,
    built: LanguageId,
}

/// Makes the packages facts, and lets rules conclude which of them are built.
fn model(env: &mut Env, packages: &[Package]) -> o3::Result<Build> {
    let rules = RuleSystem::new(env)?;
    let package = Record::new("package")
        .slots(["id", "name", "title", "member"])
        .multiple("needs");
    let package = env.define_language(package)?;
    let built = env.define_language(Record::new("built").slots(["id", "title"]))?;

    for p in packages {
        let fact = NewObject::of(package)
            .slot("id", &p.id)
            .slot("name", &p.name)
            .slot("title", format!("{} {}", p.name, p.version))
            .slot("member", p.is_member)
            .values("needs", &p.needs);
        rules.make(env, fact)?;
    }

    // A package is built if it is a member of the workspace, or if a package that is built needs it.
    let wanted = Pattern::of(package)
        .slot("id", var("id"))
        .slot("title", var("title"));
    let build = move |env: &mut Env, id: Value, title: Value| {
        rules.make(
            env,
            NewObject::of(built).slot("id", id).slot("title", title),
        )
    };
    let member = Rule::new("member").logical(wanted.clone().slot("member", true));
    let needed = Rule::new("needed")
        .logical(Pattern::of(built).slot("id", var("user")))
        .logical(
            Pattern::of(package)
                .slot("id", var("user"))
                .has("needs", var("id")),
        )
        .logical(wanted);
    rules.add_rule(env, member.then(["id", "title"], build))?;
    rules.add_rule(env, needed.then(["id", "title"], build))?;
    rules.run(env)?;

    Ok(Build {
        rules,
        package,
        built,
    })
}

impl Build {
    /// Deletes packages in the current world. What was built only for their sake loses its support and goes.
    fn drop_package(&self, env: &mut Env, name: &str) -> o3::Result<Vec<String>> {
        let Self {
            rules,
            package,
            built,
        } = *self;
        for found in rules.query(env, [Pattern::of(package).label("p").slot("name", name)])? {
            env.object(found.get("p")?).delete()?;
        }
        let difference = rules.diff(env, WorldId::ROOT, env.current_world())?;
        let gone = difference
            .removed
            .iter()
            .filter(|fact| fact.language() == built);
        let mut titles: Vec<String> = gone
            .map(|fact| fact.get("title"))
            .collect::<o3::Result<_>>()?;
        titles.sort();
        Ok(titles)
    }
}

#[cfg(test)]
mod tests;
