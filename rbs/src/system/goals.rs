//! Asking a rule system to prove something.

use o3_interface::Objects;
use o3_kernel::{Env, Result, Value};

use super::access::Need;
use super::engine::{Run, Stop};
use super::ledger::Budget;
use crate::handle::RuleSystem;
use crate::instantiation::{Found, Instantiation};
use crate::lattice::Substitution;
use crate::reference::{backward, derived};
use crate::rule::Definition;
use crate::rule::condition::Condition;
use crate::rule::head::Head;

impl RuleSystem {
    /// Makes a fact of everything that can be proved of the patterns in the slot `goals`.
    pub(crate) fn chain_backward(self, env: &mut Env, budget: Budget) -> Result<Run> {
        let mut fired = 0;
        for goal in env.object(self.id()).all::<Value>("goals")? {
            let head = Head::read(env, &goal)?;
            for proved in self.proofs(env, &Value::list([goal]), budget)?.1 {
                let fact = head.instantiate(&proved)?;
                if self.find(env, &fact)?.is_none() {
                    self.make_unchecked(env, fact)?;
                    fired += 1;
                }
            }
        }
        Ok(Run {
            fired,
            stop: Stop::Quiescent,
        })
    }

    /// All matches of `conditions` among the facts and what follows from them by the rules that have a
    /// [head](crate::Rule::concludes). It works backwards from the conditions, and makes no fact.
    /// Recursion of any form ends, as long as the answers are finite.
    pub fn prove<C: Into<Condition>>(
        self,
        env: &mut Env,
        conditions: impl IntoIterator<Item = C>,
    ) -> Result<Vec<Instantiation>> {
        let conditions = Value::list(conditions.into_iter().map(Into::<Condition>::into));
        let (query, proofs) = self.proofs(env, &conditions, Budget::default())?;
        let found = proofs
            .iter()
            .map(|proof| Found::read(&derived::report(proof)));
        found
            .map(|found| {
                env.reserve(Instantiation::BYTES)
                    .and(found)
                    .map(|found| Instantiation::new(&query, found))
            })
            .collect()
    }

    fn proofs(
        self,
        env: &mut Env,
        conditions: &Value,
        budget: Budget,
    ) -> Result<(Definition, Vec<Substitution>)> {
        let query = Definition::of_query(self.id(), conditions.clone());
        crate::compile::plan::check(env, &query)?;
        let (rules, facts) = self.look(env, Need::Facts, |_, state, _| {
            Ok((
                state.network.definitions(),
                state.memory.working.objects_of_kind(None),
            ))
        })?;
        let budget = budget.left(env);
        Ok((
            query,
            backward::prove(env, &rules, &facts, conditions, budget)?,
        ))
    }
}
