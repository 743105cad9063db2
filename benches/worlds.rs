//! What an alternative costs on a small model and on a large one.

#![allow(missing_docs, reason = "criterion's macros make public functions")]

mod outage;

use criterion::{Criterion, criterion_group, criterion_main};
use o3::prelude::*;

fn alternatives(criterion: &mut Criterion) {
    for facts in [10_000, 1_000_000] {
        let (mut env, model) = outage::model(facts).unwrap();
        let mut turns = 0..;
        let mut assume_and_run = |env: &mut Env| model.assume_and_run(env, turns.next().unwrap());
        let mut group = criterion.benchmark_group(format!("{facts} facts"));
        group.bench_function("what-if of ten firings", |b| {
            b.iter(|| env.what_if(&mut assume_and_run).unwrap())
        });
        group.bench_function("fork with ten firings", |b| {
            b.iter(|| assume_and_run(&mut env.fork()).unwrap())
        });
        group.bench_function("fork", |b| b.iter(|| env.fork()));
        let scenarios = Vec::from_iter(0..1000);
        for cores in [1, 2] {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(cores)
                .build()
                .unwrap();
            let sweep = || env.sweep(&scenarios, |env, &turn| model.assume_and_run(env, turn));
            group.bench_function(format!("sweep of 1000 on {cores} cores"), |b| {
                b.iter(|| pool.install(sweep))
            });
        }
        group.finish();
    }
}

/// Each world changes one slot of one object. The reads are of that slot, of a slot of it that only the first
/// world has changed, and of an object that no world has changed.
fn depth(criterion: &mut Criterion) {
    for depth in [1, 1000] {
        let mut env = Env::new();
        let [busy, idle] = [(); 2].map(|()| {
            env.assert_object(NewObject::new().slot("often", 0).slot("once", 0))
                .unwrap()
        });
        for level in 0..depth {
            let world = env.open_world().unwrap();
            env.push_world(world).unwrap();
            env.object(busy).set("often", level).unwrap();
            if level == 0 {
                env.object(busy).set("once", 1).unwrap();
            }
        }
        let mut group = criterion.benchmark_group(format!("read at depth {depth}"));
        for (name, object, slot) in [
            ("changed in each", busy, "often"),
            ("changed in the first", busy, "once"),
            ("unchanged", idle, "once"),
        ] {
            let slot = Symbol::new(slot);
            group.bench_function(name, |b| {
                b.iter(|| env.object(object).get::<i64>(&slot).unwrap())
            });
        }
        group.finish();
    }
}

/// The first use of the script language loads its prelude.
fn start(criterion: &mut Criterion) {
    criterion.bench_function("new environment with its prelude", |b| {
        b.iter(|| Env::new().eval("1").unwrap())
    });
}

criterion_group!(benches, alternatives, depth, start);
criterion_main!(benches);
