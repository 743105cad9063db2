//! What the rule tests share.

use o3_kernel::Value;
use proptest::prelude::ProptestConfig;
use proptest::test_runner::RngSeed;

/// Seeded, so that a run can be repeated. `PROPTEST_CASES` asks for a longer search.
pub(crate) fn config(cases: u32) -> ProptestConfig {
    let asked = std::env::var("PROPTEST_CASES")
        .ok()
        .and_then(|cases| cases.parse().ok());
    ProptestConfig {
        cases: asked.unwrap_or(cases),
        rng_seed: RngSeed::Fixed(11),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Lists, integers and symbols, as a script writes them.
pub(crate) fn data(text: &str) -> Value {
    let mut open = vec![Vec::new()];
    for word in text
        .replace('(', " ( ")
        .replace(')', " ) ")
        .split_whitespace()
    {
        let item = match word {
            "(" => {
                open.push(Vec::new());
                continue;
            }
            ")" => open.pop().unwrap().into(),
            _ => word
                .parse::<i64>()
                .map_or_else(|_| Value::symbol(word), Value::from),
        };
        open.last_mut().unwrap().push(item);
    }
    open[0].pop().unwrap()
}
