//! The strategies, and the rank that each gives an instantiation.

use o3_kernel::{Error, FromValue, Result, Symbol, Value};
use smallvec::SmallVec;

use super::memory::{Memory, Partial, TokenId};
use super::network::Network;

/// The order among instantiations of equal priority.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// The newest instantiation first.
    #[default]
    Depth,
    /// The oldest instantiation first.
    Breadth,
    /// The one with the newest fact first, then the next newest and so on, then the more specific rule.
    Lex,
    /// The one whose first pattern has the newest fact first, then as `Lex`.
    Mea,
    /// The oldest rule first. Within a rule, the newest match of its first pattern, then of its second.
    RuleOrder,
    /// The rule that tests the fewest things first, and then the oldest instantiation.
    Simplicity,
    /// The rule that tests the most things first, and then the oldest instantiation.
    Complexity,
    /// By a pseudo-random number, which is the same on every run.
    Random,
}

impl Strategy {
    pub(crate) const NAMED: [(&str, Self); 8] = [
        ("depth", Self::Depth),
        ("breadth", Self::Breadth),
        ("lex", Self::Lex),
        ("mea", Self::Mea),
        ("rule-order", Self::RuleOrder),
        ("simplicity", Self::Simplicity),
        ("complexity", Self::Complexity),
        ("random", Self::Random),
    ];
}

impl From<Strategy> for Value {
    fn from(strategy: Strategy) -> Self {
        let named = Strategy::NAMED.iter().find(|(_, named)| *named == strategy);
        named.map(|(name, _)| Symbol::new(name)).into()
    }
}

impl FromValue for Strategy {
    fn from_value(value: &Value) -> Result<Self> {
        let named = Self::NAMED
            .iter()
            .find(|(name, _)| *value == Value::symbol(*name));
        let unknown = || Error::wrong_type("the name of a strategy, such as depth or lex", value);
        named.map(|(_, strategy)| *strategy).ok_or_else(unknown)
    }
}

/// The least rank fires first.
pub(super) type Rank = SmallVec<[i64; 4]>;

impl Memory {
    /// `None` if the strategy needs only the order of activation.
    pub(super) fn rank(&mut self, network: &Network, token: TokenId) -> Option<Rank> {
        let newer_first = |stamp: u64| -(stamp as i64);
        let mut rank = Rank::new();
        let specificity = network
            .branch_at(self.tokens[token].node)
            .1
            .scope
            .specificity as i64;
        match self.agenda.strategy {
            Strategy::Depth | Strategy::Breadth => return None,
            Strategy::RuleOrder => {
                let terminal = self.tokens[token].node;
                rank.extend(
                    self.entries_of(Partial::of(token))
                        .map(|e| newer_first(e.stamp)),
                );
                if rank.is_empty() {
                    rank.extend(self.facts_of(token).map(|fact| newer_first(fact.stamp)));
                }
                rank.push(network.nodes[terminal].born as i64);
                rank.push(network.branch_at(terminal).0.born as i64);
                rank.reverse();
            }
            strategy @ (Strategy::Lex | Strategy::Mea) => {
                let positions = self.positions(network, token).into_iter();
                rank.extend(positions.map(|fact| newer_first(fact.map_or(0, |fact| fact.stamp))));
                let first = rank.first().copied().unwrap_or(0);
                rank.sort_unstable();
                if strategy == Strategy::Mea {
                    rank.insert(0, first);
                }
                // This is older than any fact or gap, so of two that agree so far the longer wins.
                rank.extend([1, -specificity]);
            }
            Strategy::Simplicity => rank.push(specificity),
            Strategy::Complexity => rank.push(-specificity),
            Strategy::Random => rank.push(self.agenda.dice.roll().into()),
        }
        let now = self.tick();
        rank.push(match self.agenda.strategy {
            Strategy::RuleOrder => newer_first(now),
            _ => now as i64,
        });
        Some(rank)
    }
}
