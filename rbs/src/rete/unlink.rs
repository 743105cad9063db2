//! Right unlinking: an alpha with many readers tells only those that have tokens.

use std::sync::Arc;

use super::Rete;
use super::caches::Wish;
use crate::compile::network::{AlphaId, NodeId};

/// An alpha with fewer readers tells them all.
pub(super) const MANY_READERS: usize = 16;
const PATIENCE: u32 = 4;

impl Rete<'_> {
    /// The readers of an alpha that have tokens, oldest first, if it keeps track of that.
    ///
    /// No token that the entry makes can give one to a reader that is yet to be told, since newer nodes are told first.
    #[inline(never)]
    pub(super) fn linked_readers(&mut self, alpha: AlphaId) -> Option<Arc<Vec<NodeId>>> {
        let (network, memory) = (self.network, &mut **self.memory);
        for node in std::mem::take(&mut memory.beta.left.relinked) {
            let read = network.nodes.get(node).and_then(|node| node.alpha());
            if let Some(read) = read.filter(|read| memory.caches.linked.get(read.index()).is_some())
            {
                Arc::make_mut(
                    memory
                        .caches
                        .linked
                        .entry(read.index())
                        .get_or_insert_default(),
                )
                .push(node);
            }
        }
        let linked = match memory.caches.linked.get(alpha.index()) {
            Some(linked) => linked.clone(),
            None => memory
                .is_worth_building(Wish::Links(alpha), PATIENCE)
                .then(|| Arc::new(network.alphas[alpha].readers.to_vec()))?,
        };
        let born = |node: &NodeId| network.nodes[*node].born;
        let is_tidy = linked.iter().all(|&node| memory.beta.left.has_tokens(node))
            && linked.is_sorted_by(|a, b| born(a) < born(b));
        if is_tidy && memory.caches.linked.get(alpha.index()).is_some() {
            return Some(linked);
        }
        let mut kept = linked.to_vec();
        kept.retain(|&node| !memory.beta.left.unlink_if_empty(node));
        kept.sort_by_key(born);
        kept.dedup();
        Some(
            memory
                .caches
                .linked
                .entry(alpha.index())
                .insert(Arc::new(kept))
                .clone(),
        )
    }
}
