//! The beta memory: the partial matches, or *tokens*.
//!
//! A token waits at one node. It is its parent token and at most one more entry, so the tokens of a rule form a
//! tree. `left` indexes them by the keys of their joins, and `groups` gathers those of aggregates.

pub(crate) mod groups;
pub(crate) mod left;
pub(crate) mod points;

use std::sync::Arc;

use o3_kernel::store::Table;

use self::left::LeftIndex;
use crate::compile::network::{Network, NodeId};
use crate::instantiation::Found;
use crate::items::{Entry, EntryId, Hold, Partial, Token, TokenId, Tokens};
use crate::pool::{Audit, Pool, require};

/// The tokens, and the index by which joins find them.
#[derive(Clone, Default)]
pub(crate) struct BetaMemory {
    pub(crate) tokens: Tokens,
    pub(crate) left: LeftIndex,
    /// The entries of the partial matches that are on their way through the network, innermost last.
    pub(crate) path: Vec<EntryId>,
    /// The one token of each node that is first in a rule.
    pub(crate) roots: Table<TokenId>,
    /// Negations to look at again once the change at hand is through: of one pattern, and of more.
    pub(crate) unblocked: Vec<TokenId>,
    pub(crate) recounted: Vec<TokenId>,
    /// The tokens that another matcher has found.
    pub(crate) listed: Table<Arc<Found>>,
}

impl BetaMemory {
    /// Each token is known to its parent, its entry, its blocker and its node.
    pub(crate) fn audit(&self, network: &Network, entries: &Pool<Entry>) -> Audit {
        let tokens = &self.tokens;
        tokens.audit(
            tokens.iter().map(|(id, token)| (id, token.children)),
            |token| token.parent,
            "the children of a token",
        )?;
        tokens.audit(
            entries.iter().map(|(id, entry)| (id, entry.tokens)),
            |token| token.entry,
            "the tokens of an entry",
        )?;
        tokens.audit_blocks(entries)?;
        require(self.path.is_empty(), "the path")?;
        self.left.audit(network, tokens)
    }
    /// Whether `token` is still the one that was made at the moment `born`.
    pub(crate) fn has_token(&self, token: TokenId, born: u64) -> bool {
        self.tokens
            .get(token)
            .is_some_and(|token| token.born() == born)
    }

    /// A token and its ancestors.
    #[inline]
    pub(crate) fn ancestry(&self, token: Option<TokenId>) -> impl Iterator<Item = TokenId> {
        std::iter::successors(token, |&token| self.tokens[token].parent)
    }

    /// The token at `node` that `token` descends from, or is.
    #[inline]
    pub(crate) fn ancestor_at(&self, token: TokenId, node: NodeId) -> TokenId {
        let found = self
            .ancestry(Some(token))
            .find(|&t| self.tokens[t].node == node);
        found.expect("a token has passed the nodes before its own")
    }

    /// Puts the entries of a partial match on the path, and answers the length that this had.
    #[inline]
    pub(crate) fn push_path(
        &mut self,
        Partial {
            mut parent,
            mut entry,
        }: Partial,
    ) -> usize {
        let start = self.path.len();
        loop {
            if let Some(entry) = entry {
                self.path.push(entry);
            }
            let Some(token) = parent else { break };
            Token { parent, entry, .. } = self.tokens[token];
        }
        self.path[start..].reverse();
        start
    }

    /// The tokens at `node` that are among `tokens` or descend from them.
    pub(crate) fn descendants_at(
        &self,
        network: &Network,
        mut tokens: Vec<TokenId>,
        node: NodeId,
    ) -> impl Iterator<Item = TokenId> {
        let path = network.path_to(node);
        std::iter::from_fn(move || {
            loop {
                let token = tokens.pop()?;
                match self.tokens[token].node {
                    here if here == node => return Some(token),
                    here if path.contains(&here) => {
                        tokens.extend(self.tokens[token].children.iter(&self.tokens))
                    }
                    _ => {}
                }
            }
        })
    }

    pub(crate) fn count_ncc_result(&mut self, refuter: TokenId, owner: NodeId, change: i32) {
        let owner = self.ancestor_at(refuter, owner);
        if let Hold::NccResults(count) = self.tokens.hold(owner) {
            let count = count.wrapping_add_signed(change);
            self.tokens.set_hold(owner, Hold::NccResults(count));
            if self.tokens[owner].is_passing() != (count == 0) {
                self.recounted.push(owner);
            }
        }
    }

    /// The match of the logical conditions that an instantiation extends.
    pub(crate) fn support_token(&self, token: TokenId, node: NodeId) -> Option<TokenId> {
        let Some(found) = self.listed.get(token.index()) else {
            return Some(self.ancestor_at(token, node));
        };
        let mut siblings = self.tokens[self.tokens[token].parent?]
            .children
            .iter(&self.tokens);
        siblings.find(|&other| {
            self.tokens[other].node == node
                && self
                    .listed
                    .get(other.index())
                    .is_some_and(|part| found.extends(part))
        })
    }
}
