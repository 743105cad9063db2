//! The model that the benchmarks of worlds ask their questions of.

use o3::prelude::*;

/// Services in chains of ten, each needing the one before it.
const CHAIN: i64 = 10;

#[derive(Clone, Copy)]
pub(crate) struct Model {
    rules: RuleSystem,
    fault: LanguageId,
    chains: i64,
}

/// A model of `facts` facts. One chain in ten is down already, so all memories hold live matches,
/// conclusions and supports.
pub(crate) fn model(facts: i64) -> o3::Result<(Env, Model)> {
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
    Ok((
        env,
        Model {
            rules,
            fault,
            chains,
        },
    ))
}

impl Model {
    /// Assumes a fault, which fires ten rules. Each turn has another chain, far from the last, and never one that
    /// is down already.
    pub(crate) fn assume_and_run(self, env: &mut Env, turn: i64) -> o3::Result<()> {
        let turn = turn * 7919;
        let chain = turn % (self.chains / 10) * 10 + 1 + turn % 9;
        self.rules
            .make(env, NewObject::of(self.fault).slot("id", chain * CHAIN))?;
        assert_eq!(self.rules.run(env)?.fired, CHAIN as u64);
        Ok(())
    }
}
