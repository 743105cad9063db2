//! Storing tokens, and tying them to their parents, entries and blockers.

use super::memory::Memory;
use crate::compile::key::hash_key;
use crate::compile::network::{AlphaId, NodeId};
use crate::compile::plan::Place;
use crate::items::{EntryId, Hold, Partial, Token, TokenId};
use crate::pool::Link;

impl Memory {
    /// Makes a token of the partial match on the path, at a node that reads `alpha`. Also answers the first
    /// entry that has its hash.
    #[inline(always)]
    pub(crate) fn wait_at(
        &mut self,
        node: NodeId,
        partial: Partial,
        key: &[Place],
        alpha: AlphaId,
    ) -> (TokenId, Option<EntryId>) {
        let hash = hash_key(key, |&place| self.on_path(place));
        let (id, mut token) = self.prepare_token(node, partial);
        (token.hash, token.in_node) = (
            hash,
            self.beta
                .left
                .open(node, hash, id)
                .close(&mut self.beta.tokens, id),
        );
        (
            self.beta.tokens.insert(token),
            self.alpha.right.get(alpha, hash).first,
        )
    }

    #[inline(always)]
    pub(crate) fn new_token(&mut self, node: NodeId, partial: Partial, hold: Hold) -> TokenId {
        let (_, token) = self.prepare_token(node, partial);
        self.beta.tokens.insert(Token { hold, ..token })
    }

    /// The next token to be stored, which is the newest of its parent and of its entry from now on.
    #[inline(always)]
    fn prepare_token(&mut self, node: NodeId, partial: Partial) -> (TokenId, Token) {
        let id = self.beta.tokens.vacancy();
        let siblings = match partial.parent {
            Some(parent) => self.beta.tokens[parent]
                .children
                .open_front(id)
                .close(&mut self.beta.tokens, id),
            None => {
                *self.beta.roots.entry(node.index()) = Some(id);
                Link::default()
            }
        };
        let with_entry = match partial.entry {
            Some(entry) => self.alpha.entries[entry]
                .tokens
                .open_front(id)
                .close(&mut self.beta.tokens, id),
            None => Link::default(),
        };
        (
            id,
            Token {
                siblings,
                with_entry,
                ..Token::new(node, partial, self.tick())
            },
        )
    }

    /// Removes a token that only its parent and its entry still know of.
    #[inline(always)]
    pub(crate) fn unlink(&mut self, token: TokenId) {
        let Token {
            node,
            parent,
            entry,
            siblings,
            with_entry,
            ..
        } = self.beta.tokens[token];
        self.beta.tokens.free(token);
        if let Some(entry) = entry {
            self.alpha.entries[entry]
                .tokens
                .close_over(&mut self.beta.tokens, with_entry);
        }
        match parent {
            Some(parent) => {
                let mut children = self.beta.tokens[parent].children;
                children.close_over(&mut self.beta.tokens, siblings);
                self.beta.tokens[parent].children = children;
            }
            None => drop(self.beta.roots.remove(node.index())),
        }
        self.beta.listed.remove(token.index());
    }

    pub(crate) fn hash_of(&self, partial: Partial, key: &[Place]) -> u32 {
        hash_key(key, |&place| self.value(partial, place))
    }

    #[inline(always)]
    pub(crate) fn block(&mut self, token: TokenId, entry: EntryId) {
        let link = self.alpha.entries[entry]
            .blocks
            .open_front(token)
            .close(&mut self.beta.tokens, token);
        let token = &mut self.beta.tokens[token];
        (token.hold, token.blocked) = (Hold::BlockedBy(entry), link);
    }

    #[inline(always)]
    pub(crate) fn unblock(&mut self, token: TokenId) {
        let token = &mut self.beta.tokens[token];
        if let Hold::BlockedBy(entry) = token.hold {
            let link = token.blocked;
            token.hold = Hold::Nothing;
            self.alpha.entries[entry]
                .blocks
                .close_over(&mut self.beta.tokens, link);
        }
    }
}
