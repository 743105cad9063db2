//! Which packages leave a build if one dependency is dropped?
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
        [flag, name] if flag == "--drop" => name.clone(),
        _ => {
            return Err(
                "usage: cargo metadata --format-version 1 | dependency_impact --drop NAME".into(),
            );
        }
    };
    let packages = metadata::read(std::io::stdin())?;
    if !packages.iter().any(|package| package.name == name) {
        eprintln!("no package is called {name}");
    }
    for line in leaving(&packages, &name)? {
        writeln!(std::io::stdout(), "{line}")?;
    }
    Ok(())
}

/// The packages that are no longer built without those called `name`, each as `name version`.
fn leaving(packages: &[Package], name: &str) -> o3::Result<Vec<String>> {
    let env = &mut Env::new();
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

    // In a world, delete the packages. What was built only for their sake loses its support and goes.
    let difference = env.what_if(|env| {
        for found in rules.query(env, [Pattern::of(package).label("p").slot("name", name)])? {
            env.object(found.get("p")?).delete()?;
        }
        rules.diff(env, WorldId::ROOT, env.current_world())
    })?;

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

#[cfg(test)]
mod tests;
