//! The rule workloads on top of a large base: in the world that has the base, and in a subworld of that.
//!
//! A number among the arguments is the size of the base, and any other word picks a workload.

use std::time::Instant;

use o3::Result;
use o3::prelude::*;
use o3::rules::Budget;

const ROUNDS: usize = 3;

macro_rules! workloads {
    ($($name:literal $size:literal,)*) => {
        [$(($name, $size, include_str!(concat!("compare/workloads/", $name, ".clp"))),)*]
    };
}

const WORKLOADS: [(&str, u32, &str); 8] = workloads! {
    "labelling" 500,
    "orders" 200_000,
    "outage" 50_000,
    "queens" 10,
    "reach" 500,
    "screening" 5_000,
    "seating" 128,
    "tour" 400,
};

/// Each fact of the base has an entry, and a token that waits at a join.
const BASE: &str =
    "(defrule restock (stock ?item ?site) (shortage ?item) => (assert (restock ?site)))";

/// The seconds that a run takes, and how often it fires. The base is built anew, so that no fork shares it.
fn run(program: &str, facts: u32, is_inside: bool) -> Result<(f64, u64)> {
    let mut env = Env::new();
    env.clips().load("base.clp", BASE)?;
    env.clips().load("workload.clp", program)?;
    env.clips().prepare()?;
    env.clips().eval(&format!(
        "(loop-for-count (?item {facts}) (assert (stock ?item (mod ?item 100))))"
    ))?;
    let start = Instant::now();
    if is_inside {
        let world = env.open_world()?;
        env.push_world(world)?;
    }
    env.clips().run()?;
    Ok((start.elapsed().as_secs_f64(), Budget::spent(&env)))
}

fn main() -> Result<()> {
    let arguments = Vec::from_iter(
        std::env::args()
            .skip(1)
            .filter(|word| !word.starts_with('-')),
    );
    let (sizes, names): (Vec<_>, Vec<_>) = arguments
        .iter()
        .partition(|word| word.parse::<u32>().is_ok());
    let facts = sizes
        .first()
        .and_then(|size| size.parse().ok())
        .unwrap_or(1_000_000);
    println!("| On {facts} facts | Root, s | Subworld, s | Ratio |\n|---|--:|--:|--:|");
    for (name, size, text) in WORKLOADS {
        if !names.is_empty() && !names.iter().any(|wanted| *wanted == name) {
            continue;
        }
        let program = text.replace("(read)", &size.to_string());
        let (mut root, mut inside) = (f64::MAX, f64::MAX);
        for _ in 0..ROUNDS {
            let (outer, inner) = (run(&program, facts, false)?, run(&program, facts, true)?);
            assert_eq!(outer.1, inner.1, "{name} fires differently in a subworld");
            (root, inside) = (root.min(outer.0), inside.min(inner.0));
        }
        println!(
            "| {name} | {root:.2} | {inside:.2} | {:.2}x |",
            inside / root
        );
    }
    Ok(())
}
