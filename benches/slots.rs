//! Reading a slot by a symbol that is known only at run time, beside a std `HashMap` with ahash.

#![allow(missing_docs, reason = "criterion's macros make public functions")]

use std::collections::HashMap;
use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use o3::flavours::hash_table;
use o3::prelude::*;

const SLOTS: [&str; 4] = ["speed", "state", "pressure", "owner"];

/// The flavours, each able to hold `slots`.
fn flavours(env: &mut Env, slots: &[Symbol]) -> [(&'static str, LanguageId); 3] {
    [
        ("standard", LanguageId::STANDARD),
        ("hash-table", env.define_language(hash_table()).unwrap()),
        (
            "record",
            env.define_language(Record::new("record").slots(slots))
                .unwrap(),
        ),
    ]
}

/// A fixed pseudo-random sequence of 65,536 pairs, too long for the branch predictor to learn.
fn accesses<T: Clone>(objects: &[T], slots: &[Symbol]) -> Vec<(T, Symbol)> {
    let mut state = 7_u64;
    let mut below = |limit: usize| {
        state = state * 48_271 % 2_147_483_647;
        state as usize % limit
    };
    (0..1 << 16)
        .map(|_| {
            (
                objects[below(objects.len())].clone(),
                slots[below(slots.len())].clone(),
            )
        })
        .collect()
}

fn cycle<T>(items: &[T], next: &mut usize) -> usize {
    *next = (*next + 1) & (items.len() - 1);
    *next
}

/// Both sides hold the same values, are asked the same questions, and convert the answer to a number.
fn read(criterion: &mut Criterion) {
    let slots = SLOTS.map(Symbol::new);
    for count in [1, 4096] {
        let mut group = criterion.benchmark_group(format!("read/{count} objects"));

        let ids: Vec<u64> = (0..count).collect();
        let pairs = ids.iter().flat_map(|&id| {
            slots
                .iter()
                .map(move |slot| ((id, slot.clone()), Value::from(1)))
        });
        let mut map = HashMap::with_hasher(ahash::RandomState::with_seeds(1, 2, 3, 4));
        map.extend(pairs);
        let (keys, mut next) = (accesses(&ids, &slots), 0);
        group.bench_function("HashMap", |b| {
            b.iter(|| {
                black_box(&map)[&keys[cycle(&keys, &mut next)]]
                    .to::<i64>()
                    .unwrap()
            })
        });

        let mut env = Env::new();
        for (name, language) in flavours(&mut env, &slots) {
            let object = slots
                .iter()
                .fold(NewObject::of(language), |object, slot| object.slot(slot, 1));
            let objects: Vec<_> = ids
                .iter()
                .map(|_| env.assert_object(object.clone()).unwrap())
                .collect();
            let keys = accesses(&objects, &slots);
            group.bench_function(name, |b| {
                b.iter(|| {
                    let (object, slot) = &keys[cycle(&keys, &mut next)];
                    black_box(&mut env)
                        .object(*object)
                        .get::<i64>(slot)
                        .unwrap()
                });
            });
        }
        group.finish();
    }
}

criterion_group!(benches, read);
criterion_main!(benches);
