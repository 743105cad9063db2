//! A read of a slot by a name that is known only at run time, without and with a before demon that counts the
//! reads. It prints nanoseconds, for `compare/scripts.py` to set beside those of SBCL.

use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use o3::Result;
use o3::prelude::*;

const ROUNDS: u64 = 20;
const READS: u64 = 1_000_000;

static COUNT: AtomicU64 = AtomicU64::new(0);

/// The time of one read, in the fastest round.
#[inline(never)]
fn nanoseconds(env: &mut Env, pump: ObjectId) -> Result<f64> {
    let (slot, mut best) = (Symbol::new("level"), f64::MAX);
    for _ in 0..ROUNDS {
        let (start, mut total) = (Instant::now(), 0);
        for _ in 0..READS {
            total += black_box(&mut *env)
                .object(pump)
                .get::<i64>(black_box(&slot))?;
        }
        assert_eq!(total, READS as i64);
        best = best.min(start.elapsed().as_secs_f64() * 1e9 / READS as f64);
    }
    Ok(best)
}

fn main() -> Result<()> {
    let counting = Options::new().before(Operation::SlotQuery, |_, _| {
        COUNT.store(COUNT.load(Relaxed) + 1, Relaxed);
        Ok(())
    });
    let none = Options::new();
    for (name, of_flavour, of_object) in [
        ("plain", &none, &none),
        ("demon", &counting, &none),
        ("object-demon", &none, &counting),
    ] {
        let mut env = Env::new();
        let record = ["id", "speed", "level", "limit"]
            .into_iter()
            .fold(Record::new("pump"), |record, slot| record.slot_or(slot, 1));
        let kind = env.define_language(LanguageObject::from(record).options(of_flavour.clone()))?;
        let pump = env.assert_object(NewObject::of(kind).options(of_object.clone()))?;
        println!("{name} {:.2}", nanoseconds(&mut env, pump)?);
        let expected = if name == "plain" { 0 } else { ROUNDS * READS };
        assert_eq!(COUNT.swap(0, Relaxed), expected);
    }
    Ok(())
}
