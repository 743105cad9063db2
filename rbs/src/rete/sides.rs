//! The two sides of the joins: entries by alpha and tokens by node, each by the hash of its key.
//!
//! Each alpha and node has an index of its own, so a busy small one stays in the cache beside a large one.
//!
//! Most tokens go again before any fact looks for them. So a new one only joins the node's list of *recent*
//! tokens, which are searched one by one, and they are filed by hash once that has cost as much as filing.

use o3_kernel::Value;
use o3_kernel::store::{Table, mix};

use super::link::{Buckets, Link, List, Pool};
use super::memory::{Entry, EntryId, InAlpha, InNode, Token, TokenId};
use super::network::{AlphaId, NodeId};

/// The hash of a key without values, and of no other.
const UNKEYED: u32 = 0;

/// Recent tokens are filed when they have been searched this often.
const SEARCHES: u8 = 6;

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
pub(super) struct Right(Table<Stock>);

#[derive(Clone, Default)]
struct Stock {
    unkeyed: List<InAlpha>,
    keyed: Buckets<u32, InAlpha>,
}

impl Right {
    pub(super) fn len(&self) -> usize {
        self.0.iter().map(|(_, stock)| stock.keyed.len()).sum()
    }

    #[inline(always)]
    pub(super) fn get(&self, alpha: AlphaId, hash: u32) -> List<InAlpha> {
        match (self.0.get(alpha.index()), hash) {
            (None, _) => List::default(),
            (Some(stock), UNKEYED) => stock.unkeyed,
            (Some(stock), _) => stock.keyed.get(&hash),
        }
    }

    /// The list that an entry is to be put on.
    #[inline(always)]
    pub(super) fn at(&mut self, alpha: AlphaId, hash: u32) -> &mut List<InAlpha> {
        let stock = self.0.entry(alpha.index()).get_or_insert_default();
        match hash {
            UNKEYED => &mut stock.unkeyed,
            _ => stock.keyed.at(hash),
        }
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, entries: &mut Pool<Entry>, alpha: AlphaId, entry: EntryId) {
        let Entry { hash, in_alpha, .. } = entries[entry];
        let stock = self.0.entry(alpha.index()).get_or_insert_default();
        match hash {
            UNKEYED => stock.unkeyed.close_over(entries, in_alpha),
            _ => stock.keyed.close_over(&hash, entries, in_alpha),
        }
    }
}

/// The tokens that wait at joins and negations, newest first.
#[derive(Clone, Default)]
pub(super) struct Left {
    nodes: Table<Waiting>,
    /// The nodes that may have too many recent tokens to rest with.
    crowded: Vec<NodeId>,
}

#[derive(Clone, Default)]
struct Waiting {
    recent: List<InNode>,
    recent_count: u32,
    searches: u8,
    is_crowded: bool,
    filed: Buckets<u32, InNode>,
}

impl Left {
    pub(super) fn len(&self) -> usize {
        self.nodes
            .iter()
            .map(|(_, waiting)| waiting.filed.len())
            .sum()
    }

    #[inline(always)]
    fn at(&mut self, node: NodeId) -> &mut Waiting {
        self.nodes.entry(node.index()).get_or_insert_default()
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
        let waiting = self.at(node);
        waiting.recent_count += u32::from(hash == UNKEYED);
        let list = match hash {
            UNKEYED => &mut waiting.recent,
            _ => waiting.filed.at(hash),
        };
        list.insert_from_front(tokens, id, |other| other.born > born);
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
        let waiting = self.at(node);
        if is_filed {
            return waiting.unfile(tokens, hash, in_node);
        }
        waiting.recent.close_over(tokens, in_node);
        waiting.recent_count -= 1;
        if waiting.recent_count == 0 {
            waiting.searches = 0;
        }
    }

    /// Says that a node is about to be searched. Answers whether it has any token.
    #[inline(always)]
    pub(super) fn prepare(&mut self, tokens: &mut Pool<Token>, node: NodeId, hash: u32) -> bool {
        let Some(waiting) = self.nodes.get(node.index()) else {
            return false;
        };
        match (hash, waiting.recent_count, waiting.searches) {
            (_, 0, _) => return waiting.filed.len() > 0,
            (UNKEYED, ..) | (_, 1, _) => {}
            (.., SEARCHES..) => self.at(node).file(tokens),
            _ => self.at(node).searches += 1,
        }
        true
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
        if let Some(token) = after.filter(|token| token.is_filed || hash == UNKEYED) {
            return token.in_node.next;
        }
        let waiting = self.nodes.get(node.index())?;
        let mut next = after.map_or(waiting.recent.first, |token| token.in_node.next);
        while let Some(id) = next {
            let token = &tokens[id];
            if token.hash == hash {
                return next;
            }
            next = token.in_node.next;
        }
        waiting.filed.get(&hash).first
    }

    #[inline(always)]
    pub(super) fn come_to_rest(&mut self, tokens: &mut Pool<Token>) {
        while let Some(node) = self.crowded.pop() {
            let waiting = self.at(node);
            waiting.is_crowded = false;
            waiting.file(tokens);
        }
    }
}

impl Waiting {
    #[inline(never)]
    fn file(&mut self, tokens: &mut Pool<Token>) {
        // A node that has gone may have left its number to one without a key.
        let mut next = self
            .recent
            .last
            .filter(|&last| tokens[last].hash != UNKEYED);
        if next.is_some() {
            (self.recent, self.recent_count, self.searches) = (List::default(), 0, 0);
        }
        while let Some(id) = next {
            let token = &mut tokens[id];
            (next, token.is_filed) = (token.in_node.previous, true);
            self.filed.at(token.hash).push_front(tokens, id);
        }
    }

    #[inline(never)]
    fn unfile(&mut self, tokens: &mut Pool<Token>, hash: u32, link: Link<InNode>) {
        self.filed.close_over(&hash, tokens, link);
    }
}
