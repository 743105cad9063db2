//! Storing tokens, and tying them to their parents, entries and blockers.

use super::link::Link;
use super::memory::{EntryId, Hold, Memory, Partial, Token, TokenId};
use super::network::{AlphaId, NodeId};
use super::plan::Place;
use super::sides::hash_key;

impl Memory {
    /// Makes a token of the partial match on the path, at a node that reads `alpha`. Also answers the first
    /// entry that has its hash.
    #[inline(always)]
    pub(super) fn wait_at(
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
            self.left.open(node, hash, id).close(&mut self.tokens, id),
        );
        (self.tokens.insert(token), self.right.get(alpha, hash).first)
    }

    #[inline(always)]
    pub(super) fn new_token(&mut self, node: NodeId, partial: Partial, hold: Hold) -> TokenId {
        let (_, token) = self.prepare_token(node, partial);
        self.tokens.insert(Token { hold, ..token })
    }

    /// The next token to be stored, which is the newest of its parent and of its entry from now on.
    #[inline(always)]
    fn prepare_token(&mut self, node: NodeId, partial: Partial) -> (TokenId, Token) {
        let id = self.tokens.vacancy();
        let siblings = match partial.parent {
            Some(parent) => self.tokens[parent]
                .children
                .open_front(id)
                .close(&mut self.tokens, id),
            None => {
                *self.roots.entry(node.index()) = Some(id);
                Link::default()
            }
        };
        let with_entry = match partial.entry {
            Some(entry) => self.entries[entry]
                .tokens
                .open_front(id)
                .close(&mut self.tokens, id),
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
    pub(super) fn unlink(&mut self, token: TokenId) {
        let Token {
            node,
            parent,
            entry,
            siblings,
            with_entry,
            ..
        } = self.tokens[token];
        self.tokens.free(token);
        if let Some(entry) = entry {
            self.entries[entry]
                .tokens
                .close_over(&mut self.tokens, with_entry);
        }
        match parent {
            Some(parent) => {
                let mut children = self.tokens[parent].children;
                children.close_over(&mut self.tokens, siblings);
                self.tokens[parent].children = children;
            }
            None => drop(self.roots.remove(node.index())),
        }
        self.listed.remove(token.index());
    }

    pub(super) fn hash_of(&self, partial: Partial, key: &[Place]) -> u32 {
        hash_key(key, |&place| self.value(partial, place))
    }

    #[inline(always)]
    pub(super) fn block(&mut self, token: TokenId, entry: EntryId) {
        let link = self.entries[entry]
            .blocks
            .open_front(token)
            .close(&mut self.tokens, token);
        let token = &mut self.tokens[token];
        (token.hold, token.blocked) = (Hold::BlockedBy(entry), link);
    }

    #[inline(always)]
    pub(super) fn unblock(&mut self, token: TokenId) {
        let token = &mut self.tokens[token];
        if let Hold::BlockedBy(entry) = token.hold {
            let link = token.blocked;
            token.hold = Hold::Nothing;
            self.entries[entry]
                .blocks
                .close_over(&mut self.tokens, link);
        }
    }

    pub(super) fn count_refutation(&mut self, refuter: TokenId, owner: NodeId, change: i32) {
        let owner = self.ancestor_at(refuter, owner);
        let token = &mut self.tokens[owner];
        if let Hold::Refutations(count) = &mut token.hold {
            *count = count.wrapping_add_signed(change);
            if token.is_passing != (*count == 0) {
                self.recounted.push(owner);
            }
        }
    }
}
