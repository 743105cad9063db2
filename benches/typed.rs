//! The same rules as `rule!` and as a script, on the same facts.
//!
//! With a workload and `typed` or `script` for arguments it runs just that, once, which is for counting instructions.

use std::time::Instant;

use o3::prelude::*;
use o3::{Fact, Result, rule};

const ROUNDS: usize = 5;

#[derive(Fact)]
struct Edge {
    from: u32,
    to: u32,
}

#[derive(Fact)]
struct Reach {
    from: u32,
    to: u32,
}

#[derive(Fact)]
struct Applicant {
    name: String,
    score: u32,
}

#[derive(Fact)]
struct Debt {
    who: String,
    amount: u32,
}

#[derive(Fact)]
struct Approved {
    who: String,
    limit: u32,
}

#[derive(Fact)]
struct Counter {
    left: u32,
}

struct Workload {
    name: &'static str,
    typed: fn() -> Vec<o3::typed::TypedRule>,
    script: &'static str,
    facts: fn(&mut Env, RuleSystem) -> Result<()>,
}

const WORKLOADS: [Workload; 3] = [
    Workload {
        name: "reach",
        typed: || vec![
            rule!(direct: Edge { from, to } => Reach { from, to }),
            rule!(onward: Reach { from, to: via }, Edge { from: via, to } => Reach { from, to }),
        ],
        script: "(defrule direct (logical (edge (from ?a) (to ?b))) => (make reach (from ?a) (to ?b)))
            (defrule onward (logical (reach (from ?a) (to ?b)) (edge (from ?b) (to ?c)))
              => (make reach (from ?a) (to ?c)))",
        facts: |env, rules| {
            (0..600).try_for_each(|n| rules.insert(env, Edge { from: n % 300, to: (n * n / 7 + 1) % 300 }).map(drop))
        },
    },
    Workload {
        name: "loans",
        typed: || vec![rule! {
            approve: Applicant { name, score }, if score >= 650, if score % 10 != 3,
                let owed = sum(amount) over Debt { who: name, amount }, if owed < 900
            => Approved { who: name, limit: score * 10 - owed }
        }],
        script: "(defrule approve
              (logical (applicant (name ?n) (score ?s)) (test (>= ?s 650)) (test (not (= (modulo ?s 10) 3)))
                       (aggregate ?owed (sum ?a) (debt (who ?n) (amount ?a))) (test (< ?owed 900)))
              => (make approved (who ?n) (limit (- (* ?s 10) ?owed))))",
        facts: |env, rules| {
            (0..50_000).try_for_each(|n| {
                let name = format!("applicant {n}");
                rules.insert(env, Debt { who: name.clone(), amount: n % 1000 })?;
                rules.insert(env, Applicant { name, score: 600 + n % 251 }).map(drop)
            })
        },
    },
    Workload {
        name: "updates",
        typed: || vec![rule! {
            count: it @ Counter { left }, if left > 0 => |env| { env.update(it, |it| it.left -= 1)?; }
        }],
        script: "(defrule count (?it counter (left ?n)) (test (> ?n 0)) => (change ?it (left (- ?n 1))))",
        facts: |env, rules| rules.insert(env, Counter { left: 200_000 }).map(drop),
    },
];

/// The seconds that making the facts and running the rules take, and how often those fire.
fn run(workload: &Workload, is_typed: bool) -> Result<(f64, u64)> {
    let env = &mut Env::new();
    let kinds = [
        Env::kind_of::<Edge>,
        Env::kind_of::<Reach>,
        Env::kind_of::<Applicant>,
        Env::kind_of::<Debt>,
        Env::kind_of::<Approved>,
        Env::kind_of::<Counter>,
    ];
    kinds.iter().try_for_each(|define| define(env).map(drop))?;
    env.eval(if is_typed { "" } else { workload.script })?;
    let rules = RuleSystem::main(env)?;
    for rule in (workload.typed)().into_iter().filter(|_| is_typed) {
        rules.add(env, rule)?;
    }
    let start = Instant::now();
    (workload.facts)(env, rules)?;
    let fired = rules.run(env)?.fired;
    Ok((start.elapsed().as_secs_f64(), fired))
}

fn main() -> Result<()> {
    let is_asked = |word: &str| std::env::args().any(|argument| argument == word);
    if let Some(workload) = WORKLOADS.iter().find(|workload| is_asked(workload.name)) {
        println!("fired {}", run(workload, is_asked("typed"))?.1);
        return Ok(());
    }
    println!("| Workload | Firings | Typed, s | Script, s |\n|---|--:|--:|--:|");
    for workload in &WORKLOADS {
        let (mut best, mut fired) = ([f64::MAX; 2], 0);
        for _ in 0..ROUNDS {
            let (typed, script) = (run(workload, true)?, run(workload, false)?);
            assert_eq!(typed.1, script.1, "{} fires differently", workload.name);
            (best, fired) = ([best[0].min(typed.0), best[1].min(script.0)], typed.1);
        }
        println!(
            "| {} | {fired} | {:.3} | {:.3} |",
            workload.name, best[0], best[1]
        );
    }
    Ok(())
}
