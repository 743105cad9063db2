//! Storing tokens, and tying them to their parents, entries and blockers.

use super::memory::Memory;
use crate::compile::key::hash_key;
use crate::compile::network::{AlphaId, NodeId};
use crate::compile::plan::Place;
use crate::items::{EntryId, Partial, Token, TokenId};
use crate::pool::Link;

impl Memory {
    /// Makes a token of the partial match on the path, at a node that reads `alpha`. Also answers the first
    /// entry that has its hash.
    #[inline]
    pub(crate) fn wait_at(
        &mut self,
        node: NodeId,
        partial: Partial,
        key: &[Place],
        alpha: AlphaId,
    ) -> (TokenId, Option<EntryId>) {
        let hash = hash_key(key, |&place| self.on_path(place));
        let (id, mut token) = self.prepare_token(node, partial);
        token.hash = hash;
        token.in_node = self
            .beta
            .left
            .open(node, hash, id)
            .close(&mut self.beta.tokens, id);
        self.beta.tokens.insert(token);
        (id, self.alpha.right.get(alpha, hash).first)
    }

    #[inline]
    pub(crate) fn new_token(&mut self, node: NodeId, partial: Partial) -> TokenId {
        let (_, token) = self.prepare_token(node, partial);
        self.beta.tokens.insert(token)
    }

    /// The next token to be stored, which is the newest of its parent and of its entry from now on.
    #[inline(always)]
    pub(crate) fn prepare_token(&mut self, node: NodeId, partial: Partial) -> (TokenId, Token) {
        let mut token = Token::new(node, partial, self.tick());
        let tokens = &mut *self.beta.tokens;
        let id = tokens.vacancy();
        token.siblings = match partial.parent {
            Some(parent) => tokens[parent].children.open_front(id).close(tokens, id),
            None => {
                *self.beta.roots.entry(node.index()) = Some(id);
                Link::default()
            }
        };
        if let Some(entry) = partial.entry {
            token.with_entry = self.alpha.entries[entry]
                .tokens
                .open_front(id)
                .close(tokens, id);
        }
        (id, token)
    }

    /// Removes a token that only its parent and its entry still know of.
    #[inline(always)]
    pub(crate) fn unlink(&mut self, id: TokenId) {
        let (token, tokens) = (self.beta.tokens.remove(id), &mut *self.beta.tokens);
        if let Some(entry) = token.entry {
            self.alpha.entries[entry]
                .tokens
                .close_over(tokens, id, token.with_entry);
        } else {
            self.beta.listed.remove(id.index());
        }
        match token.parent {
            Some(parent) => {
                let mut children = tokens[parent].children;
                children.close_over(tokens, id, token.siblings);
                tokens[parent].children = children;
            }
            None => drop(self.beta.roots.remove(token.node.index())),
        }
    }

    pub(crate) fn hash_of(&self, partial: Partial, key: &[Place]) -> u32 {
        hash_key(key, |&place| self.value(partial, place))
    }

    #[inline]
    pub(crate) fn block(&mut self, token: TokenId, entry: EntryId) {
        self.beta
            .tokens
            .block(&mut self.alpha.entries, token, entry);
    }

    #[inline(always)]
    pub(crate) fn unblock(&mut self, token: TokenId) {
        self.beta.tokens.unblock(&mut self.alpha.entries, token);
    }
}
