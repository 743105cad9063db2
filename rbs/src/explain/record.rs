//! What is known of how facts came about. Each fact knows the rule that last made or changed it. While
//! history is kept, or anything is assumed, it also has a record of that firing.

use std::sync::Arc;

use o3_kernel::{Contents, Env, ObjectId, Result, Symbol, Value, WorldId};
use o3_worlds::{Belief, Worlds};

use super::Proviso;
use super::outline::outline;
use crate::ledger::Ledger;
use crate::rete::{Match, Rete, TokenId};
use crate::state::State;
use crate::{RuleError, RuleSystem};

/// Who has given a fact its present contents.
#[derive(Clone, Default)]
pub(crate) enum Maker {
    #[default]
    Outside,
    Rule(ObjectId),
    Recorded(Arc<Record>),
}

/// A firing, or a match that supports a conclusion.
pub(crate) struct Record {
    pub(crate) rule: ObjectId,
    pub(crate) name: Symbol,
    pub(crate) world: WorldId,
    pub(crate) reason: Option<String>,
    pub(crate) provisos: Vec<Proviso>,
    pub(crate) premises: Vec<Premise>,
    /// What the firing justifies its results by, if anything has been assumed.
    pub(crate) grounds: Option<Arc<[Belief]>>,
}

/// A fact as it was at some moment.
#[derive(Clone)]
pub(crate) struct Premise {
    pub(crate) object: ObjectId,
    pub(crate) contents: Contents,
    pub(crate) maker: Maker,
    /// The root if it has the fact just so, and else the world that the fact was made or last seen changed in.
    pub(crate) world: WorldId,
}

impl Drop for Record {
    /// A history may be millions of firings deep.
    fn drop(&mut self) {
        let mut pending = std::mem::take(&mut self.premises);
        while let Some(premise) = pending.pop() {
            if let Maker::Recorded(record) = premise.maker
                && let Some(mut record) = Arc::into_inner(record)
            {
                pending.append(&mut record.premises);
            }
        }
    }
}

impl PartialEq for Maker {
    fn eq(&self, other: &Self) -> bool {
        self.rule() == other.rule()
            && self.record().map(Arc::as_ptr) == other.record().map(Arc::as_ptr)
    }
}

impl Maker {
    pub(crate) fn record(&self) -> Option<&Arc<Record>> {
        match self {
            Self::Recorded(record) => Some(record),
            _ => None,
        }
    }

    pub(crate) fn rule(&self) -> Option<ObjectId> {
        match self {
            Self::Outside => None,
            Self::Rule(rule) => Some(*rule),
            Self::Recorded(record) => Some(record.rule),
        }
    }

    pub(crate) fn grounds(&self) -> Option<&Arc<[Belief]>> {
        self.record()?.grounds.as_ref()
    }
}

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
            .contents_of(object)
            .ok_or(RuleError::NoFact(object))?
            .clone();
        let (here, origin) = (self.env.current_world(), self.env.origin(object)?);
        let is_as_in = |env: &mut Env, (system, _)| {
            let known = env
                .reader_state::<State>(system)
                .and_then(|state| state.memory.contents_of(object));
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
            maker: self.memory.maker_of(object),
            world: if is_unchanged { origin } else { here },
        })
    }
    /// Describes a match as things stand.
    pub(crate) fn record(&mut self, found: &Match) -> Result<Record> {
        let rule = &found.rule.definition;
        let mut premises = Vec::new();
        for &fact in found.facts.iter().chain(&found.witnesses) {
            if self.env.exists(fact) && self.memory.fact_of(fact).is_some() {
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
    /// The maker of what the instantiation at `token` is about to make.
    #[inline(always)]
    pub(crate) fn maker_for(
        &mut self,
        env: &mut Env,
        rule: ObjectId,
        token: TokenId,
    ) -> Result<Maker> {
        let is_assuming = env.atms().is_in_use();
        if !is_assuming
            && !env
                .extension::<Ledger>()
                .is_some_and(|ledger| ledger.keeps_history)
        {
            return Ok(Maker::Rule(rule));
        }
        self.record_firing(env, rule, token, is_assuming)
    }

    #[inline(never)]
    fn record_firing(
        &mut self,
        env: &mut Env,
        rule: ObjectId,
        token: TokenId,
        is_assuming: bool,
    ) -> Result<Maker> {
        let found = self.memory.match_at(&self.network, token);
        let mut record = self.rete(env).record(&found)?;
        if is_assuming {
            record.grounds = Some(crate::assumption::grounds(env, &found, &record.premises)?);
        }
        self.memory.count_firing(rule);
        Ok(Maker::Recorded(Arc::new(record)))
    }
}
