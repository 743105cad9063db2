//! What an entry that comes to an alpha, or leaves it, can lead to. [Lazy matching](crate::rete::lazy) goes by this.

use std::collections::{BTreeMap, HashSet};

use o3_kernel::store::HASHER;

use super::network::{AlphaId, GroupNumber, Kind, Network, Node, NodeId};

/// An alpha that leads to more nodes than this, or to deeper ones, is matched at once.
const NODE_LIMIT: usize = 2048;
const DEPTH_LIMIT: u32 = 64;

/// What may be done with the changes of an alpha. Each allows what those before it do.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Laziness {
    /// They must be matched at once: they lead to user code, support, aggregates or the focus.
    #[default]
    None,
    /// They may wait, as long as all changes keep their order.
    InOrder,
    /// Like `Free`, while the alpha has no other entry. Its matches pass negations of several conditions, which in an
    /// eager rule tie the matches of different entries together.
    WhileAlone,
    /// An entry only adds matches, and takes just those away when it goes. If it goes before it has been matched, it
    /// need never be.
    Free,
}

#[derive(Default)]
pub(crate) struct Reach {
    pub(crate) laziness: Laziness,
    /// The laziness holds only while these have had nothing but numbers where they are compared.
    pub(crate) guards: Vec<AlphaId>,
    /// The first nodes of the rules that read the alpha.
    pub(crate) roots: Vec<NodeId>,
    /// For each group and priority, the indexes of the nodes on the way to its rules, in order.
    pub(crate) routes: BTreeMap<(GroupNumber, i64), Vec<u32>>,
}

impl Network {
    pub(crate) fn reach_of(&self, alpha: AlphaId) -> Reach {
        self.explore(&self.alphas[alpha].readers)
            .unwrap_or_default()
    }

    fn explore(&self, readers: &[NodeId]) -> Option<Reach> {
        let (mut reach, mut seen) = (Reach::default(), HashSet::with_hasher(HASHER));
        let mut pending = Vec::from(readers.get(..readers.len().min(NODE_LIMIT + 1))?);
        let mut laziness = Laziness::Free;
        while let Some(id) = pending.pop() {
            let node = &self.nodes[id];
            if !seen.insert(id) {
                continue;
            } else if seen.len() + node.successors.len() > NODE_LIMIT
                || node.depth > DEPTH_LIMIT
                || node.may_support
            {
                return None;
            }
            reach
                .guards
                .extend(self.compared_at(node)?.into_iter().map(|(alpha, _)| alpha));
            pending.extend(node.successors.iter().chain(&node.inner));
            let is_below =
                |id: NodeId| self.path_to(id).iter().any(|above| readers.contains(above));
            laziness = laziness.min(match &node.kind {
                Kind::Join(..) if !readers.contains(&id) || !node.parent.is_some_and(is_below) => {
                    Laziness::Free
                }
                Kind::Join(..) => Laziness::InOrder,
                Kind::Not(..) if readers.contains(&id) => Laziness::InOrder,
                Kind::Not(.., None) | Kind::Test(_) | Kind::Ncc => Laziness::Free,
                Kind::Not(.., Some(_)) if self.is_simply_fed(node) && is_below(id) => {
                    Laziness::WhileAlone
                }
                Kind::Not(..) => Laziness::InOrder,
                Kind::Feed(alpha, _) => {
                    pending.extend(&self.alphas[*alpha].readers);
                    Laziness::WhileAlone
                }
                Kind::NccPartner(owner) => {
                    pending.push(*owner);
                    if is_below(*owner) {
                        Laziness::Free
                    } else {
                        Laziness::InOrder
                    }
                }
                Kind::Terminal(rule, branch) => {
                    let rule = &self.rules[*rule];
                    let definition = &rule.definition;
                    let is_special = definition.takes_focus
                        || definition.prioritise.is_some()
                        || definition.once;
                    (!is_special && rule.branches[*branch].support.is_none()).then_some(())?;
                    let route = reach
                        .routes
                        .entry((rule.group, definition.priority))
                        .or_default();
                    route.extend(self.path_to(id).into_iter().map(NodeId::index));
                    Laziness::Free
                }
                _ => return None,
            });
        }
        if laziness == Laziness::WhileAlone
            && !readers.iter().all(|&reader| self.nodes[reader].takes_all)
        {
            laziness = Laziness::InOrder;
        }
        reach
            .routes
            .values_mut()
            .for_each(|route| route.sort_unstable());
        reach.roots = readers
            .iter()
            .map(|&reader| self.path_to(reader)[0])
            .collect();
        reach.guards.sort_by_key(|alpha| alpha.index());
        reach.guards.dedup();
        Some(Reach { laziness, ..reach })
    }

    /// Whether a not node negates several conditions, none of which is such a negation itself. Only then does it
    /// never shut and open again while one entry is matched.
    fn is_simply_fed(&self, node: &Node) -> bool {
        let is_simple =
            |&id: &NodeId| matches!(self.nodes[id].kind, Kind::Join(..) | Kind::Not(.., None));
        matches!(&node.kind, Kind::Not(_, _, negation, _) if !negation.is_exists)
            && self.negated_by(node).iter().all(is_simple)
    }

    /// The nodes of the conditions inside a negation of several, in order.
    pub(crate) fn negated_by(&self, node: &Node) -> Vec<NodeId> {
        if let Kind::Not(.., Some(feed)) = node.kind {
            let mut path = self.path_to(feed);
            path.pop();
            return path.split_off(node.depth as usize);
        }
        let inside =
            std::iter::successors(node.inner.first(), |&&id| self.nodes[id].successors.first());
        inside
            .copied()
            .filter(|&id| !matches!(self.nodes[id].kind, Kind::NccPartner(_)))
            .collect()
    }
}
