//! The two sides of the joins: entries by alpha and tokens by node, each by the hash of its key.
//!
//! Most tokens go again before any fact looks for them. So a new one only joins the node's list of *recent*
//! tokens, which are searched one by one, and they are filed by hash once that has cost as much as filing.

use std::hash::{Hash, Hasher};

use o3_kernel::Value;
use o3_kernel::store::{Table, mix};

use super::link::{Buckets, Link, List, Pool};
use super::memory::{Entry, EntryId, InAlpha, InNode, Token, TokenId};
use super::network::{AlphaId, NodeId};

/// The hash of a key without values, and of no other.
const UNKEYED: u32 = 0;

/// Recent tokens are filed when they have been searched this often.
const SEARCHES: u32 = 6;

/// A node keeps fewer recent tokens than this while no rule fires, since every what-if would search them.
const AT_REST: u32 = 16;

#[inline(always)]
pub(super) fn hash_key<'a, P>(parts: &'a [P], value: impl Fn(&'a P) -> &'a Value) -> u32 {
    if parts.is_empty() {
        return UNKEYED;
    }
    let mut hash = 0;
    for part in parts {
        hash = mix(hash, value(part).fingerprint());
    }
    hash as u32 | 1
}

/// The entries of all alphas, oldest first.
#[derive(Clone, Default)]
pub(super) struct Right {
    keyed: Buckets<Key, InAlpha>,
    unkeyed: Table<List<InAlpha>>,
}

/// The index of an alpha or node, and a hash.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Key(u32, u32);

impl Hash for Key {
    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(u64::from(self.0) << 32 | u64::from(self.1));
    }
}

impl Right {
    pub(super) fn len(&self) -> usize {
        self.keyed.len()
    }

    #[inline(always)]
    pub(super) fn get(&self, alpha: AlphaId, hash: u32) -> List<InAlpha> {
        match hash {
            UNKEYED => self.unkeyed.get(alpha.index()).copied().unwrap_or_default(),
            _ => self.keyed.get(&Key(alpha.index(), hash)),
        }
    }

    /// The list that an entry is to be put on.
    #[inline(always)]
    pub(super) fn at(&mut self, alpha: AlphaId, hash: u32) -> &mut List<InAlpha> {
        match hash {
            UNKEYED => self.unkeyed.entry(alpha.index()).get_or_insert_default(),
            _ => self.keyed.at(Key(alpha.index(), hash)),
        }
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, entries: &mut Pool<Entry>, alpha: AlphaId, entry: EntryId) {
        let Entry { hash, in_alpha, .. } = entries[entry];
        match hash {
            UNKEYED => self.at(alpha, UNKEYED).close_over(entries, in_alpha),
            _ => self
                .keyed
                .close_over(&Key(alpha.index(), hash), entries, in_alpha),
        }
    }
}

/// The tokens that wait at joins and negations, newest first.
#[derive(Clone, Default)]
pub(super) struct Left {
    nodes: Table<Waiting>,
    filed: Buckets<Key, InNode>,
    /// The nodes that may have too many recent tokens to rest with.
    crowded: Vec<NodeId>,
}

#[derive(Clone, Copy, Default)]
struct Waiting {
    recent: List<InNode>,
    recent_count: u32,
    filed_count: u32,
    searches: u32,
    is_crowded: bool,
}

impl Left {
    pub(super) fn len(&self) -> usize {
        self.filed.len()
    }

    /// Makes a token that is about to be stored the newest of its node.
    #[inline(always)]
    pub(super) fn open(&mut self, node: NodeId, hash: u32, id: TokenId) -> Link<InNode> {
        let waiting = self.nodes.entry(node.index()).get_or_insert_default();
        waiting.recent_count += 1;
        if waiting.recent_count == AT_REST
            && hash != UNKEYED
            && !std::mem::replace(&mut waiting.is_crowded, true)
        {
            self.crowded.push(node);
        }
        waiting.recent.open_front(id)
    }

    /// Puts a token of any age in its place, while no token with a key is recent.
    pub(super) fn restore(&mut self, tokens: &mut Pool<Token>, id: TokenId) {
        let Token {
            node, hash, born, ..
        } = tokens[id];
        let waiting = self.nodes.entry(node.index()).get_or_insert_default();
        let (list, count) = match hash {
            UNKEYED => (&mut waiting.recent, &mut waiting.recent_count),
            _ => (
                self.filed.at(Key(node.index(), hash)),
                &mut waiting.filed_count,
            ),
        };
        list.insert_from_front(tokens, id, |other| other.born > born);
        *count += 1;
        tokens[id].is_filed = hash != UNKEYED;
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, tokens: &mut Pool<Token>, id: TokenId) {
        let Token {
            node,
            hash,
            is_filed,
            in_node,
            ..
        } = tokens[id];
        let waiting = self.nodes.entry(node.index()).get_or_insert_default();
        if is_filed {
            waiting.filed_count -= 1;
            self.unfile(tokens, Key(node.index(), hash), in_node);
        } else {
            waiting.recent.close_over(tokens, in_node);
            waiting.recent_count -= 1;
            if waiting.recent_count == 0 {
                waiting.searches = 0;
            }
        }
    }

    #[inline(never)]
    fn unfile(&mut self, tokens: &mut Pool<Token>, key: Key, link: Link<InNode>) {
        self.filed.close_over(&key, tokens, link);
    }

    /// Says that a node is about to be searched. Answers whether it has any token.
    #[inline(always)]
    pub(super) fn prepare(&mut self, tokens: &mut Pool<Token>, node: NodeId, hash: u32) -> bool {
        let Some(&Waiting {
            recent_count,
            filed_count,
            searches,
            ..
        }) = self.nodes.get(node.index())
        else {
            return false;
        };
        match (hash, recent_count, searches) {
            (UNKEYED, ..) | (_, 0..=1, _) => {}
            (.., SEARCHES..) => self.file(tokens, node),
            _ => {
                self.nodes
                    .entry(node.index())
                    .get_or_insert_default()
                    .searches += 1
            }
        }
        recent_count | filed_count != 0
    }

    /// The next token at `node` with this hash: the newest, or the one `after` another.
    #[inline(always)]
    pub(super) fn next(
        &self,
        tokens: &Pool<Token>,
        node: NodeId,
        hash: u32,
        after: Option<&Token>,
    ) -> Option<TokenId> {
        let mut next = match after {
            Some(token) if token.is_filed || hash == UNKEYED => return token.in_node.next,
            Some(token) => token.in_node.next,
            None => self.nodes.get(node.index())?.recent.first,
        };
        while let Some(id) = next {
            let token = &tokens[id];
            if token.hash == hash {
                return next;
            }
            next = token.in_node.next;
        }
        self.filed.get(&Key(node.index(), hash)).first
    }

    #[inline(always)]
    pub(super) fn come_to_rest(&mut self, tokens: &mut Pool<Token>) {
        while let Some(node) = self.crowded.pop() {
            self.nodes
                .entry(node.index())
                .get_or_insert_default()
                .is_crowded = false;
            self.file(tokens, node);
        }
    }

    #[inline(never)]
    fn file(&mut self, tokens: &mut Pool<Token>, node: NodeId) {
        let waiting = self.nodes.entry(node.index()).get_or_insert_default();
        // A node that has gone may have left its number to one without a key.
        let mut next = waiting
            .recent
            .last
            .filter(|&last| tokens[last].hash != UNKEYED);
        if next.is_some() {
            waiting.filed_count += std::mem::take(&mut waiting.recent_count);
            (waiting.recent, waiting.searches) = (List::default(), 0);
        }
        while let Some(id) = next {
            let token = &mut tokens[id];
            (next, token.is_filed) = (token.in_node.previous, true);
            self.filed
                .at(Key(node.index(), token.hash))
                .push_front(tokens, id);
        }
    }
}
