//! The two languages that the O3 paper constructs, living together in one environment: a classifier of
//! concepts, and a constraint propagator. Each builds the flavours that it needs from the stock ones.
//!
//! ```text
//! cargo run --example constructed_languages
//! ```

mod classifier;
mod concept;
mod constraints;
mod domain;

use classifier::Terminology;
use concept::Concept::{self, All, And, AtLeast, AtMost};
use constraints::Network;
use domain::Domain;
use o3::flavours::{hash_table, value_nodes};
use o3::prelude::*;

fn main() -> o3::Result<()> {
    report()?.iter().for_each(|line| println!("{line}"));
    Ok(())
}

/// An environment with the stock flavours that both languages derive from.
fn environment() -> o3::Result<Env> {
    let mut env = Env::new();
    env.define_language(hash_table())?;
    env.define_language(value_nodes())?;
    Ok(env)
}

fn report() -> o3::Result<Vec<String>> {
    let env = &mut environment()?;
    let (terms, network) = (Terminology::new(env)?, Network::new(env)?);
    let named = Concept::named;
    let mut lines = Vec::new();

    terms.define(env, "vehicle", &Concept::Primitive("vehicle".into()))?;
    terms.define(
        env,
        "light",
        &And(vec![named("vehicle"), AtMost(3, "wheel".into())]),
    )?;
    let spoked = All(
        "wheel".into(),
        Box::new(Concept::Primitive("spoked".into())),
    );
    terms.define(
        env,
        "bicycle",
        &And(vec![
            named("vehicle"),
            AtLeast(2, "wheel".into()),
            AtMost(2, "wheel".into()),
            spoked,
        ]),
    )?;
    lines.push(format!(
        "a bicycle is directly under {:?}",
        terms.parents(env, "bicycle")?
    ));
    let alternative = env.what_if(|env| {
        terms.define(
            env,
            "two-wheeler",
            &And(vec![named("light"), AtMost(2, "wheel".into())]),
        )?;
        terms.parents(env, "bicycle")
    })?;
    lines.push(format!(
        "with two-wheelers, under {alternative:?}; without, still {:?}",
        terms.parents(env, "bicycle")?
    ));

    network.variable(env, "front", &Domain::Interval(10, 40))?;
    network.variable(env, "rear", &Domain::Set(vec![16, 20, 26, 28]))?;
    network.variable(env, "both", &Domain::Interval(44, 45))?;
    network.constrain(env, "sum", &["front", "rear", "both"])?;
    network.constrain(env, "less", &["front", "rear"])?;
    network.propagate(env)?;
    lines.push(format!(
        "propagation leaves the front wheel {:?}",
        network.domain(env, &"front".into())?
    ));
    lines.push(format!("search finds {:?}", network.solutions(env)?));
    Ok(lines)
}

#[cfg(test)]
mod tests;
