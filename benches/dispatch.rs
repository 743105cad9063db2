//! The O3 paper's experiment: a mixed workload through dispatch, against the same with the standard
//! operations called directly.
//!
//! The difference is smaller than a shared machine's drift, so the variants take turns in short rounds and
//! each is given by its fastest.

use std::hint::black_box;
use std::time::{Duration, Instant};

use o3::prelude::*;
use o3::{Answer, Call, Request, Result};

const ROUNDS: usize = 1500;
const OBJECTS: i64 = 200;

/// Creates, reads, inherits, changes, sends to and deletes some objects.
#[inline(always)]
fn workload(
    env: &mut Env,
    parent: ObjectId,
    apply: impl Fn(&mut Env, Call<'_>) -> Result<Answer>,
) -> Result<()> {
    let [speed, parts, limit, double] = &["speed", "parts", "limit", "double"].map(Symbol::new);
    for n in 0..OBJECTS {
        let object = env.assert_object(NewObject::new().slot("ISA", parent))?;
        let (value, values) = (Value::from(n), Values::one(n));
        macro_rules! requests {
            ($($request:expr,)*) => { $(black_box(apply(env, Call::new(black_box(object), $request))?);)* };
        }
        requests! {
            Request::SlotAssert(parts),
            Request::SlotUpdate(speed, &values),
            Request::SlotQuery(speed),
            Request::ValueAssert(parts, &value),
            Request::SlotQuery(parts),
            Request::ValueQuery(parts, &value),
            Request::SlotQuery(limit),
            Request::SendMessage(double, &values),
            Request::SlotUpdate(speed, &values),
            Request::SlotQuery(speed),
            Request::ValueDestroy(parts, &value),
            Request::SlotDestroy(parts),
            Request::ObjectDestroy,
        }
    }
    Ok(())
}

#[inline(never)]
fn direct(env: &mut Env, parent: ObjectId) -> Result<()> {
    workload(env, parent, Env::apply_standard)
}

#[inline(never)]
fn dispatched(env: &mut Env, parent: ObjectId) -> Result<()> {
    workload(env, parent, Env::apply)
}

fn main() -> Result<()> {
    let mut plain = Env::new();
    let parent = plain.assert_object(
        NewObject::new()
            .slot("limit", 90)
            .slot("double", Procedure::new("double", |n: i64| 2 * n)),
    )?;
    // Demons on another object mean that each call must find out that it has none.
    let mut watched = plain.fork();
    let demons = Operation::ALL
        .iter()
        .fold(Options::new(), |demons, &operation| {
            demons.before(operation, |_, _| Ok(()))
        });
    watched.assert_object(NewObject::new().options(demons))?;

    let mut variants = [
        (
            "direct calls",
            plain.fork(),
            direct as fn(&mut Env, ObjectId) -> Result<()>,
            Duration::MAX,
        ),
        ("dispatch", plain.fork(), dispatched, Duration::MAX),
        (
            "dispatch, with demons on another object",
            watched,
            dispatched,
            Duration::MAX,
        ),
    ];
    for _ in 0..ROUNDS {
        for (_, env, work, best) in &mut variants {
            let start = Instant::now();
            work(env, parent)?;
            *best = start.elapsed().min(*best);
        }
    }
    let base = variants[0].3.as_secs_f64();
    for (name, _, _, best) in variants {
        println!(
            "{name}: {:.2?} an object, {:+.1}%",
            best / OBJECTS as u32,
            (best.as_secs_f64() / base - 1.0) * 100.0
        );
    }
    Ok(())
}
