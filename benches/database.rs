//! A million rows from SQLite beside the same from CSV: loading them, a what-if on them, a refresh and a write-back.
//!
//! A number among the arguments is the number of rows.

use std::fmt::Write;
use std::time::Instant;

use o3::Result;
use o3::data::{Database, Table};
use o3::prelude::*;

const ROUNDS: usize = 3;
const WHAT_IFS: u32 = 20_000;
const PROGRAM: &str = "(defkind stock (item :index t) site count) (defkind low item)
    (defrule low (logical (stock (item ?i) (count 0))) => (make low (item ?i)))";

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<f64> {
    let start = Instant::now();
    work().map(|_| start.elapsed().as_secs_f64())
}

/// The seconds that loading takes, and the microseconds of a what-if that changes one row and fires one rule.
fn measure(rows: u32, load: impl FnOnce(&mut Env) -> Result<()>) -> Result<(Env, [f64; 2])> {
    let mut env = Env::new();
    env.eval(PROGRAM)?;
    let (rules, stock) = (
        RuleSystem::main(&mut env)?,
        env.find_language("stock").expect("it is defined"),
    );
    let loading = timed(|| load(&mut env).and_then(|()| rules.run(&mut env)))?;
    let facts = rules.facts(&mut env, stock)?;
    assert_eq!(facts.len(), rows as usize);
    let asking = timed(|| {
        (0..WHAT_IFS).try_for_each(|number| {
            env.what_if(|env| {
                env.object(facts[(number * 7919 % rows) as usize])
                    .set("count", 0)?;
                rules.run(env).map(|run| assert_eq!(run.fired, 1))
            })
        })
    })?;
    Ok((env, [loading, asking * 1e6 / f64::from(WHAT_IFS)]))
}

fn main() -> Result<()> {
    let rows = std::env::args()
        .find_map(|word| word.parse().ok())
        .unwrap_or(1_000_000_u32);
    let folder = tempfile::tempdir()?;
    let [csv, sqlite] = ["stock.csv", "stock.db"].map(|name| folder.path().join(name));
    let mut text = String::from("item,site,count\n");
    (1..=rows).try_for_each(|n| writeln!(text, "{n},site-{},{}", n % 100, 1 + n % 500))?;
    std::fs::write(&csv, text)?;
    let sql = format!(
        "CREATE TABLE stock (item INTEGER PRIMARY KEY, site TEXT, count INT, picture BLOB);
        WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {rows})
        INSERT INTO stock SELECT n, 'site-' || (n % 100), 1 + n % 500, zeroblob(100) FROM numbers"
    );
    let made = rusqlite::Connection::open(&sqlite).and_then(|file| file.execute_batch(&sql));
    made.map_err(o3::Error::other)?;

    let (database, mut best) = (Database::open(sqlite)?, [f64::MAX; 6]);
    for round in 1..=ROUNDS {
        let (_, [a, b]) = measure(rows, |env| Table::open(&csv)?.load(env, "stock").map(drop))?;
        let (ref mut env, [c, d]) = measure(rows, |env| database.bind_all(env).map(drop))?;
        env.eval(&format!(
            "(do ((i 1 (+ i 1))) ((> i 1000)) (change (look-up stock i) (count {})))",
            1000 + round
        ))?;
        let now = [
            a,
            b,
            c,
            d,
            timed(|| database.refresh(env))?,
            timed(|| database.write_back(env))?,
        ];
        best = std::array::from_fn(|column| best[column].min(now[column]));
    }
    let [a, b, c, d, refresh, write_back] = best;
    println!("| {rows} rows | CSV | SQLite |\n|---|--:|--:|");
    println!("| Loading, s | {a:.2} | {c:.2} |\n| A what-if, µs | {b:.1} | {d:.1} |");
    println!("| A refresh that finds no change, s | | {refresh:.2} |");
    println!("| Writing back 1,000 changes, s | | {write_back:.2} |");
    Ok(())
}
