//! Reading from the memory what a match consists of, and what a fact rests on.

use std::sync::Arc;

use o3_kernel::{ObjectId, Result, Symbol, Value};
use o3_worlds::Worlds;

use super::assumption::beliefs_of;
use super::ledger::Ledger;
use crate::compile::network::{Compiled, Kind, Network};
use crate::compile::plan::Scope;
use crate::history::Maker;

use crate::items::{Fact, FactId, Footing, Hold, TokenId};
use crate::rete::Rete;
use crate::rete::memory::Memory;
use crate::support::watch::Watcher;

/// A match of a rule, or of its logical conditions, in full.
pub(crate) struct Match {
    pub(crate) rule: Arc<Compiled>,
    pub(crate) branch: usize,
    pub(crate) facts: Vec<ObjectId>,
    /// One witness for each `exists`, and the facts of each aggregate.
    pub(crate) witnesses: Vec<ObjectId>,
    pub(crate) bindings: Vec<(Symbol, Value)>,
    /// Whether something other than the loss of these facts could end it.
    pub(crate) is_defeasible: bool,
}

impl Memory {
    /// The instantiation at a terminal node.
    pub(crate) fn match_at(&self, network: &Network, token: TokenId) -> Match {
        let (rule, index) = network.rule_at(self.beta.tokens[token].node);
        self.match_of(network, token, (rule, index), &rule.branches[index].scope)
    }

    /// The match that a conclusion rests on: its footing, or else the support with the oldest facts.
    pub(crate) fn support_of(&self, network: &Network, object: ObjectId) -> Option<Match> {
        let fact = &self.working.facts[self.working.fact_of(object)?];
        let newest = |&support: &_| {
            self.facts_of(self.support.supports[support].token)
                .map(|fact| fact.arrival)
                .max()
        };
        let support = match fact.footing {
            Footing::On(support) if fact.is_concluded => support,
            _ => fact
                .supports
                .iter(&self.support.supports)
                .min_by_key(newest)?,
        };
        let (token, rule) = (
            self.support.supports[support].token,
            &network.rules[network.rule_of(self.support.supports[support].rule)?],
        );
        let mut branches = rule.branches.iter().enumerate();
        let (index, branch) =
            branches.find(|(_, branch)| branch.support == Some(self.beta.tokens[token].node))?;
        let mut whole = self
            .beta
            .descendants_at(network, vec![token], branch.terminal);
        Some(
            match whole.find(|&token| !self.beta.tokens[token].is_passing()) {
                Some(fired) => self.match_at(network, fired),
                None => self.match_of(network, token, (rule, index), &branch.logical_scope),
            },
        )
    }

    fn match_of(
        &self,
        network: &Network,
        token: TokenId,
        (rule, branch): (&Arc<Compiled>, usize),
        scope: &Scope,
    ) -> Match {
        let found = self.found(token, scope);
        let (mut witnesses, mut is_defeasible, mut below) =
            (Vec::new(), network.is_listed(), token);
        for passed in self.beta.ancestry(self.beta.tokens[token].parent) {
            let node = &network.nodes[self.beta.tokens[passed].node];

            let mut inside = self.beta.tokens[passed].children.iter(&self.beta.tokens);
            match &node.kind {
                Kind::Join(..) | Kind::Filter | Kind::Support | Kind::Listing => {}
                Kind::Test(_) | Kind::Bind(_) => {
                    is_defeasible |= self
                        .watches
                        .reads_of(Watcher::Test(passed))
                        .next()
                        .is_some()
                }
                Kind::Not(_, _, negation, _) if negation.is_exists => {
                    witnesses.extend(self.witness_of(network, passed))
                }
                Kind::Ncc if node.is_plain_exists => {
                    let seeker =
                        inside.find(|&child| self.beta.tokens[child].node == node.inner[0]);
                    witnesses.extend(
                        seeker
                            .into_iter()
                            .flat_map(|seeker| self.witness_of(network, seeker)),
                    );
                }
                Kind::Aggregate(_) => {
                    is_defeasible = true;
                    let members = self.contributors(passed, self.beta.tokens[below].entry);
                    witnesses.extend(members.flat_map(|member| self.facts_of(member)));
                }
                _ => is_defeasible = true,
            }
            below = passed;
        }
        is_defeasible |= self
            .facts_of(token)
            .any(|fact| self.fits_by_more_than_its_view(fact));
        let mut witnesses: Vec<_> = witnesses.into_iter().map(|fact| fact.object()).collect();
        witnesses.retain(|fact| !found.facts.contains(fact));
        witnesses.sort_unstable();
        witnesses.dedup();
        Match {
            rule: rule.clone(),
            branch,
            facts: found.facts,
            witnesses,
            bindings: found.bindings,
            is_defeasible,
        }
    }

    /// Whether a pattern has asked a fact for a slot that it does not list, and that depends on other objects.
    fn fits_by_more_than_its_view(&self, fact: &Fact) -> bool {
        self.working.fact_of(fact.object()).is_some_and(|id| {
            let is_in_view = |read| {
                self.watches
                    .reads_of(Watcher::View(id))
                    .any(|held| held == read)
            };
            !self.watches.reads_of(Watcher::Fact(id)).all(is_in_view)
        })
    }

    /// The facts of what blocks or refutes a token, and of the token itself.
    fn witness_of(&self, network: &Network, token: TokenId) -> Vec<&Fact> {
        let refuter = match self.beta.tokens.hold(token) {
            Hold::BlockedBy(entry) => match self.alpha.entries[entry].fact() {
                Some(fact) => return vec![&self.working.facts[fact]],
                None => self.alpha.entries[entry].feeder(),
            },
            _ => {
                let first = network.nodes[self.beta.tokens[token].node]
                    .inner
                    .first()
                    .copied();
                let last = std::iter::successors(first, |&node| {
                    network.nodes[node].successors.first().copied()
                })
                .last();
                last.and_then(|last| self.beta.descendants_at(network, vec![token], last).next())
            }
        };
        refuter
            .into_iter()
            .flat_map(|refuter| self.facts_of(refuter))
            .collect()
    }
}

impl Rete<'_> {
    /// Notes that the firing under way, if there is one, has made or changed a fact.
    #[inline(always)]
    pub(crate) fn attribute(&mut self, id: FactId, is_new: bool) -> Result<()> {
        let frame = self
            .memory
            .actions
            .acting
            .and_then(|frame| self.memory.actions.frames.get(frame));
        let maker = frame.map(|frame| frame.maker.clone()).unwrap_or_default();
        let is_recorded = maker.record().is_some();
        self.memory.working.facts[id].maker = maker;
        if is_recorded {
            self.justify(id, is_new)
        } else {
            Ok(())
        }
    }

    /// Justifies a fact by the grounds of its maker.
    #[inline(never)]
    fn justify(&mut self, id: FactId, is_new: bool) -> Result<()> {
        let fact = &self.memory.working.facts[id];
        let (object, maker) = (fact.object(), &fact.maker);
        let Some(mut grounds) = maker.grounds().map(|grounds| grounds.to_vec()) else {
            return Ok(());
        };
        if let Some(((system, _), frame)) = self.memory.owner.zip(self.memory.actions.acting) {
            grounds.extend(Ledger::local_ground(self.env, system.into(), frame));
        }
        // That flavour justifies each value as it is added.
        if !is_new && o3_flavours::has_value_nodes(self.env, object)? {
            return Ok(());
        }
        for belief in beliefs_of(
            self.env,
            object,
            self.memory.working.facts[id].contents.clone(),
        )? {
            match self.env.atms().holds(&belief)? {
                true => self.memory.working.facts[id].maker = Maker::Outside,
                false => self.env.atms().justify(belief, &grounds)?,
            }
        }
        Ok(())
    }
}
