//! Reading and writing a slot of each flavour by a symbol that is known only at run time, beside a std `HashMap` with ahash.

#![allow(missing_docs, reason = "criterion's macros make public functions")]

use std::collections::HashMap;
use std::hint::black_box;
use std::time::Duration;

use criterion::{Bencher, Criterion, criterion_group, criterion_main};
use o3::flavours::{bounded, hash_table, value_nodes};
use o3::prelude::*;

/// The flavours, each able to hold `slots`.
fn flavours(slots: &[Symbol]) -> [(&'static str, LanguageObject); 5] {
    [
        ("standard", LanguageObject::new("plain")),
        ("hash-table", hash_table()),
        ("record", Record::new("record").slots(slots).into()),
        ("value-nodes", value_nodes()),
        ("bounded", bounded()),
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

/// Both sides hold the same values, are asked the same questions, and convert the answer to a number.
fn compare(criterion: &mut Criterion, objects: u64, slots: &[Symbol]) {
    let mut group = criterion.benchmark_group(format!("{objects} x {} slots", slots.len()));

    let ids: Vec<u64> = (0..objects).collect();
    let pairs = ids.iter().flat_map(|&id| {
        slots
            .iter()
            .map(move |slot| ((id, slot.clone()), Value::from(1)))
    });
    let mut map = HashMap::with_hasher(ahash::RandomState::with_seeds(1, 2, 3, 4));
    map.extend(pairs);
    let keys = accesses(&ids, slots);
    group.bench_function("HashMap", |b| {
        each(b, &keys, |key| black_box(&map)[key].to::<i64>().unwrap())
    });

    for (name, flavour) in flavours(slots) {
        let mut env = Env::new();
        let language = env.define_language(flavour).unwrap();
        let object = slots
            .iter()
            .fold(NewObject::of(language), |object, slot| object.slot(slot, 1));
        let objects: Vec<_> = ids
            .iter()
            .map(|_| env.assert_object(object.clone()).unwrap())
            .collect();
        let keys = accesses(&objects, slots);
        group.bench_function(format!("{name} get"), |b| {
            each(b, &keys, |(object, slot)| {
                black_box(&mut env)
                    .object(*object)
                    .get::<i64>(slot)
                    .unwrap()
            });
        });
        group.bench_function(format!("{name} values"), |b| {
            each(b, &keys, |(object, slot)| {
                black_box(&mut env)
                    .object(*object)
                    .values(slot)
                    .unwrap()
                    .is_some()
            });
        });
        group.bench_function(format!("{name} set"), |b| {
            each(b, &keys, |(object, slot)| {
                black_box(&mut env).object(*object).set(slot, 1).unwrap()
            });
        });
    }
    group.finish();
}

fn each<K, T>(bencher: &mut Bencher<'_>, keys: &[K], mut access: impl FnMut(&K) -> T) {
    let mut next = 0;
    bencher.iter(|| {
        next = (next + 1) & (keys.len() - 1);
        access(&keys[next])
    });
}

fn slots(criterion: &mut Criterion) {
    for (objects, slots) in [(1, 4), (4096, 4), (1, 64), (1, 10_000)] {
        compare(
            criterion,
            objects,
            &Vec::from_iter((0..slots).map(|number| Symbol::from(format!("slot-{number}")))),
        );
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_millis(600));
    targets = slots
}
criterion_main!(benches);
