//! Counting what the memory holds at each node, to show where matching is dear.

use std::collections::HashMap;

use o3_kernel::{Env, Result, Symbol};

use crate::compile::network::{AlphaId, Kind, NodeId};
use crate::handle::RuleSystem;
use crate::system::state::State;

/// One node on the way to a rule.
#[doc(hidden)]
pub struct NodeCount {
    /// Rules that share the node have the same number for it.
    pub node: u32,
    /// What it does, such as `not down`.
    pub label: String,
    /// The partial matches that wait at it.
    pub waiting: usize,
    /// The ways in which facts fit its pattern, if it has one.
    pub facts: Option<usize>,
    /// The pairs of the two that its index does not keep apart.
    pub pairs: usize,
}

impl RuleSystem {
    /// For each branch of each rule, its name and its nodes from first to last.
    #[doc(hidden)]
    pub fn census(self, env: &mut Env) -> Result<Vec<(Symbol, Vec<NodeCount>)>> {
        self.look_ahead(
            env,
            |env,
             State {
                 network, memory, ..
             },
             _| {
                let (mut in_alpha, mut in_bucket, mut at_node) =
                    (HashMap::new(), HashMap::new(), HashMap::new());
                for (_, entry) in memory.alpha.entries.iter() {
                    if let Some(alpha) = entry.alpha() {
                        *in_alpha.entry(alpha).or_default() += 1;
                        *in_bucket.entry((alpha, entry.hash)).or_default() += 1;
                    }
                }
                for (_, token) in memory.beta.tokens.iter() {
                    let (waiting, pairs): &mut (usize, usize) =
                        at_node.entry(token.node).or_default();
                    *waiting += 1;
                    *pairs += network.nodes[token.node]
                        .kind
                        .alpha()
                        .and_then(|alpha| in_bucket.get(&(alpha, token.hash)))
                        .unwrap_or(&0);
                }
                let count = |id: NodeId| {
                    let (kind, (waiting, pairs)) = (
                        &network.nodes[id].kind,
                        at_node.get(&id).copied().unwrap_or_default(),
                    );
                    let first = kind
                        .alpha()
                        .and_then(|alpha| network.alphas[alpha].key.shape.kinds.first());
                    let name = first
                        .and_then(|&kind| env.language_name(kind))
                        .map_or("", Symbol::as_str);
                    let facts = kind
                        .alpha()
                        .map(|alpha| in_alpha.get(&alpha).copied().unwrap_or(0));
                    NodeCount {
                        node: id.index() - 1,
                        label: format!("{} {name}", kind.verb()).trim().into(),
                        waiting,
                        facts,
                        pairs,
                    }
                };
                let mut rules = Vec::from_iter(network.rules.iter().map(|(_, rule)| rule));
                rules.sort_by_key(|rule| rule.born);
                let branches = rules.into_iter().flat_map(|rule| {
                    rule.branches
                        .iter()
                        .map(|branch| (rule.definition.name.clone(), branch.terminal))
                });
                Ok(branches
                    .map(|(name, terminal)| {
                        (
                            name,
                            network.path_to(terminal).into_iter().map(count).collect(),
                        )
                    })
                    .collect())
            },
        )
    }
}

impl Kind {
    fn alpha(&self) -> Option<AlphaId> {
        match self {
            Self::Join(alpha, _) | Self::Not(alpha, _, _, None) => Some(*alpha),
            _ => None,
        }
    }

    fn verb(&self) -> &'static str {
        match self {
            Self::Join(..) => "join",
            Self::Not(_, _, negation, _) if negation.is_exists => "exists",
            Self::Not(..) | Self::Ncc => "not",
            Self::Aggregate(_) => "aggregate",
            Self::Bind(_) => "bind",
            Self::Support => "support",
            Self::Terminal(..) => "matches",
            _ => "test",
        }
    }
}
