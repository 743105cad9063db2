//! Recording a firing or a match, with its premises as they are now.

use std::sync::Arc;

use o3_kernel::{Env, ObjectId, Result, Value};
use o3_worlds::Worlds;

use super::outline::outline;
use crate::error::RuleError;
use crate::handle::RuleSystem;
use crate::history::{Premise, Record};
use crate::items::TokenId;
use crate::rete::Rete;
use crate::system::ledger::Ledger;
use crate::system::provenance::Match;
use crate::system::state::State;

impl RuleSystem {
    /// Starts or stops keeping, in all rule systems of `env`, a record of each firing for as long as a fact
    /// goes back to it. Without that, only conclusions of logical conditions can be [explained](Self::why).
    pub fn keep_history(env: &mut Env, keeps: bool) {
        env.extension_mut::<Ledger>().keeps_history = keeps;
    }
}

impl Rete<'_> {
    /// A fact as this memory has it. The worlds above have caught up, so theirs tell where it comes from.
    pub(crate) fn premise(&mut self, object: ObjectId) -> Result<Premise> {
        let contents = self
            .memory
            .working
            .contents_of(object)
            .ok_or(RuleError::NoFact(object))?
            .clone();
        let (here, origin) = (self.env.current_world(), self.env.origin(object)?);
        let is_as_in = |env: &mut Env, (system, _)| {
            let known = env
                .reader_state::<State>(system)
                .and_then(|state| state.memory.working.contents_of(object));
            known.map_or_else(
                || env.contents(object).is_ok_and(|stored| stored == contents),
                |known| *known == contents,
            )
        };
        let owner = self.memory.owner;
        let is_unchanged = origin == here
            || self.env.within(origin, |env| {
                Ok(owner.is_some_and(|owner| is_as_in(env, owner)))
            })?;
        Ok(Premise {
            object,
            contents,
            maker: self.memory.working.maker_of(object),
            world: if is_unchanged { origin } else { here },
        })
    }
    /// Describes a match as things stand.
    pub(crate) fn record(&mut self, found: &Match) -> Result<Record> {
        let rule = &found.rule.definition;
        let mut premises = Vec::new();
        for &fact in found.facts.iter().chain(&found.witnesses) {
            if self.env.exists(fact) && self.memory.working.fact_of(fact).is_some() {
                premises.push(self.premise(fact)?);
            }
        }
        let alternatives = if found.is_defeasible {
            outline(self.env, rule)?
        } else {
            Vec::new()
        };
        let parts = alternatives
            .get(found.branch)
            .or(alternatives.first())
            .into_iter()
            .flatten();
        let provisos = parts.filter(|part| part.is_proviso());
        let value = |name| {
            found
                .bindings
                .iter()
                .find(|(bound, _)| bound == name)
                .map(|(_, value)| value.clone())
        };
        let reason = rule.since.as_ref().and_then(|since| {
            let arguments: Vec<Value> = since.variables.iter().map(value).collect::<Option<_>>()?;
            let reason =
                self.lending(|env| env.untracked(|env| since.procedure.call(env, &arguments)));
            Some(reason.map_or_else(
                |error| format!("({})", error.kind()),
                |reason| reason.to_string(),
            ))
        });
        Ok(Record {
            rule: rule.object,
            name: rule.name.clone(),
            world: self.env.current_world(),
            reason,
            provisos: provisos.map(|part| part.under(&found.bindings)).collect(),
            premises,
            grounds: None,
        })
    }
}

impl State {
    /// The record of the firing that the instantiation at `token` is about to have, if any is kept.
    #[inline(always)]
    pub(crate) fn record_firing(
        &mut self,
        env: &mut Env,
        token: TokenId,
    ) -> Result<Option<Arc<Record>>> {
        Self::records_firings(env)
            .then(|| self.record_of(env, token))
            .transpose()
    }

    #[inline]
    pub(crate) fn records_firings(env: &mut Env) -> bool {
        env.atms().is_in_use()
            || env
                .extension::<Ledger>()
                .is_some_and(|ledger| ledger.keeps_history)
    }

    #[inline(never)]
    fn record_of(&mut self, env: &mut Env, token: TokenId) -> Result<Arc<Record>> {
        let found = self.memory.match_at(&self.network, token);
        let mut record = self.rete(env).record(&found)?;
        if env.atms().is_in_use() {
            record.grounds = Some(crate::system::assumption::grounds(
                env,
                &found,
                &record.premises,
            )?);
        }
        self.memory.actions.count_firing(record.rule);
        Ok(Arc::new(record))
    }
}
