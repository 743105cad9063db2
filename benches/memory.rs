//! Bytes, where the other benchmarks give times. Each case runs in a process of its own, and reads its
//! peak and its present resident memory from the system, so this needs Linux.

mod outage;

use std::process::Command;

use o3::prelude::*;

const MILLION: i64 = 1_000_000;

type Case = (&'static str, fn() -> o3::Result<String>);

const CASES: [Case; 6] = [
    (
        "100,000 worlds on a million facts, a slot changed in each",
        || worlds(100_000, false),
    ),
    (
        "10,000 worlds on a million facts, ten firings in each",
        || worlds(10_000, true),
    ),
    ("records of four slots", records),
    ("a million facts, come and gone", facts),
    ("a million MIN objects and closures", || churn(MILLION)),
    ("ten million MIN objects and closures", || {
        churn(10 * MILLION)
    }),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let asked = std::env::args().nth(1);
    if let Some((name, case)) = CASES
        .iter()
        .find(|(name, _)| Some(*name) == asked.as_deref())
    {
        println!("{name}: {}", case()?);
        return Ok(());
    }
    for (name, _) in CASES {
        assert!(
            Command::new(std::env::current_exe()?)
                .arg(name)
                .status()?
                .success()
        );
    }
    Ok(())
}

/// A line of `/proc/self/status`, in bytes.
fn status(field: &str) -> i64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix(field))
        .unwrap();
    line.trim_matches(|c: char| !c.is_ascii_digit())
        .parse::<i64>()
        .unwrap()
        * 1024
}

fn records() -> o3::Result<String> {
    let mut env = Env::new();
    let slots = ["a", "b", "c", "d"];
    let record = env.define_language(Record::new("four").slots(slots))?;
    let before = status("VmRSS");
    for n in 0..MILLION {
        env.assert_object(
            slots
                .iter()
                .fold(NewObject::of(record), |new, slot| new.slot(*slot, n)),
        )?;
    }
    Ok(format!(
        "{} bytes each",
        (status("VmRSS") - before) / MILLION
    ))
}

fn worlds(count: i64, runs_rules: bool) -> o3::Result<String> {
    let (mut env, model) = outage::model(MILLION)?;
    let has_user = |&fact: &ObjectId| {
        env.contents(fact)
            .is_ok_and(|fact| fact.values("user").is_some())
    };
    let facts = Vec::from_iter(env.objects().into_iter().filter(has_user));
    let before = status("VmRSS");
    for turn in 0..count {
        let world = env.open_world()?;
        env.within(world, |env| match runs_rules {
            true => model.assume_and_run(env, turn),
            false => env
                .object(facts[turn as usize * 7919 % facts.len()])
                .set("user", -1),
        })?;
    }
    Ok(format!("{} bytes each", (status("VmRSS") - before) / count))
}

/// Twice, since the allocator need not hand back what is freed: the second million must fit in the first's room.
fn facts() -> o3::Result<String> {
    let mut env = Env::new();
    let system = RuleSystem::new(&mut env)?;
    let link = env.define_language(Record::new("link").slots(["from", "to"]))?;
    let step = |from, to| {
        Pattern::of(link)
            .slot("from", var(from))
            .slot("to", var(to))
    };
    system.add_rule(
        &mut env,
        Rule::new("two")
            .when(step("a", "b"))
            .when(step("b", "c"))
            .unless(step("c", "a")),
    )?;
    let sizes = |env: &mut Env| Ok::<_, o3::Error>((system.size(env)?.1, env.log_length()));
    let mut report = format!(
        "(match memory, log) entries {:?} at first",
        sizes(&mut env)?
    );
    for _ in 0..2 {
        let make = |n| {
            system.make(
                &mut env,
                NewObject::of(link).slot("from", n).slot("to", n + 1),
            )
        };
        let facts = (0..MILLION).map(make).collect::<o3::Result<Vec<_>>>()?;
        report += &format!("; {:?} full", sizes(&mut env)?);
        facts
            .into_iter()
            .try_for_each(|fact| env.object(fact).delete())?;
        report += &format!(
            ", {:?} empty, peak {} MB",
            sizes(&mut env)?,
            status("VmHWM") >> 20
        );
    }
    Ok(report)
}

fn churn(count: i64) -> o3::Result<String> {
    let program = format!(
        "(do ((i 0 (+ i 1))) ((= i {count}))
           (define calls 0)
           (define object (create-object '() `((tick ,(lambda () (set! calls (+ calls 1)) object)))))
           object)"
    );
    Env::new().eval(&program)?;
    Ok(format!("peak {} MB", status("VmHWM") >> 20))
}
