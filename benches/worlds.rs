//! What an alternative costs on a small model and on a large one.

#![allow(missing_docs, reason = "criterion's macros make public functions")]

use criterion::{Criterion, criterion_group, criterion_main};
use o3::prelude::*;

/// Services in chains of ten, each needing the one before it.
const CHAIN: i64 = 10;

struct Model {
    env: Env,
    rules: RuleSystem,
    fault: LanguageId,
    chains: i64,
}

/// A model of `facts` facts. One chain in ten is down already, so all memories hold live matches,
/// conclusions and supports.
fn model(facts: i64) -> o3::Result<Model> {
    let mut env = Env::new();
    let rules = RuleSystem::new(&mut env)?;
    let needs = env.define_language(Record::new("needs").slots(["user", "base"]))?;
    let [fault, down, standby] = ["fault", "down", "standby"]
        .map(|kind| env.define_language(Record::new(kind).slot("id")).unwrap());
    let go_down = move |env: &mut Env, id: i64| rules.make(env, NewObject::of(down).slot("id", id));
    let fail = Rule::new("fail").logical(Pattern::of(fault).slot("id", var("id")));
    let spread = Rule::new("spread")
        .logical(
            Pattern::of(needs)
                .slot("user", var("id"))
                .slot("base", var("base")),
        )
        .logical(Pattern::of(down).slot("id", var("base")))
        .logical(Condition::none_of([Pattern::of(standby)
            .slot("id", var("base"))
            .into()]));
    rules.add_rule(&mut env, fail.then(["id"], go_down))?;
    rules.add_rule(&mut env, spread.then(["id"], go_down))?;

    let chains = facts / CHAIN;
    for id in 0..chains * CHAIN {
        if id % CHAIN != 0 {
            rules.make(
                &mut env,
                NewObject::of(needs).slot("user", id).slot("base", id - 1),
            )?;
        } else if id / CHAIN % 10 == 0 {
            rules.make(&mut env, NewObject::of(fault).slot("id", id))?;
        }
    }
    rules.run(&mut env)?;
    assert!(rules.all_facts(&mut env)?.len() as i64 >= facts);
    Ok(Model {
        env,
        rules,
        fault,
        chains,
    })
}

fn alternatives(criterion: &mut Criterion) {
    for facts in [10_000, 1_000_000] {
        let Model {
            mut env,
            rules,
            fault,
            chains,
        } = model(facts).unwrap();
        // Another chain each time, far from the last, and never one that is down already.
        let mut turn = 0;
        let mut assume_and_run = |env: &mut Env| {
            turn += 7919;
            let chain = turn % (chains / 10) * 10 + 1 + turn % 9;
            rules.make(env, NewObject::of(fault).slot("id", chain * CHAIN))?;
            assert_eq!(rules.run(env)?.fired, CHAIN as u64);
            Ok(())
        };
        let mut group = criterion.benchmark_group(format!("{facts} facts"));
        group.bench_function("what-if of ten firings", |b| {
            b.iter(|| env.what_if(&mut assume_and_run).unwrap())
        });
        group.bench_function("fork with ten firings", |b| {
            b.iter(|| assume_and_run(&mut env.fork()).unwrap())
        });
        group.bench_function("fork", |b| b.iter(|| env.fork()));
        group.finish();
    }
}

criterion_group!(benches, alternatives);
criterion_main!(benches);
