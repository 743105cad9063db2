//! The left side of the joins: the tokens of each node, by the hash of their key.
//!
//! Most tokens go again before any fact looks for them. So a new one only joins the node's list of *recent*
//! tokens, which are searched one by one, and they are filed by hash once that has cost as much as filing.

use o3_kernel::store::Table;

use crate::compile::key::UNKEYED;
use crate::compile::network::{Kind, Network, NodeId};
use crate::items::{InNode, Token, TokenId};
use crate::pool::list::Opened;
use crate::pool::{Audit, HashIndex, Link, List, Pool, require};

/// Recent tokens are filed when they have been searched this often.
const SEARCHES: u8 = 6;

/// A node keeps fewer recent tokens than this while no rule fires, since every what-if would search them.
const AT_REST: u32 = 16;

/// The tokens that wait at joins and negations, newest first.
#[derive(Clone, Default)]
pub(crate) struct LeftIndex {
    nodes: Table<Waiting>,
    /// The nodes that may have too many recent tokens to rest with.
    crowded: Vec<NodeId>,
    /// The nodes that were [unlinked](Self::unlink_if_empty), and have got a token since.
    pub(crate) relinked: Vec<NodeId>,
}

#[derive(Clone, Default)]
struct Waiting {
    recent: List<InNode>,
    recent_count: u32,
    searches: u8,
    is_crowded: bool,
    is_unlinked: bool,
    filed: HashIndex<InNode>,
}

impl LeftIndex {
    /// Each token of a join or negation is recent there, or filed under its hash.
    pub(crate) fn audit(&self, network: &Network, tokens: &Pool<Token>) -> Audit {
        let lists = self.nodes.iter().flat_map(|(node, waiting)| {
            let filed = waiting
                .filed
                .unordered()
                .map(move |(hash, list)| ((node, Some(hash)), list));
            filed.chain([((node, None), waiting.recent)])
        });
        let home = |token: &Token| {
            let waits = matches!(
                network.nodes[token.node].kind,
                Kind::Join(..) | Kind::Not(..)
            );
            waits.then(|| (token.node.index(), token.is_filed().then_some(token.hash)))
        };
        tokens.audit(lists, home, "the left side of a join")?;
        let is_counted = |(_, waiting): (_, &Waiting)| {
            waiting.recent.iter(tokens).count() == waiting.recent_count as usize
        };
        require(
            self.nodes.iter().all(is_counted),
            "the count of recent tokens",
        )
    }
    pub(crate) fn len(&self) -> usize {
        self.nodes
            .iter()
            .map(|(_, waiting)| waiting.filed.len())
            .sum()
    }

    #[inline]
    fn at(&mut self, node: NodeId) -> &mut Waiting {
        self.nodes.entry(node.index()).get_or_insert_default()
    }

    /// Makes a token that is about to be stored the newest of its node.
    #[inline]
    pub(crate) fn open(&mut self, node: NodeId, hash: u32, id: TokenId) -> Opened<InNode> {
        let waiting = self.nodes.entry(node.index()).get_or_insert_default();
        if waiting.is_unlinked {
            waiting.is_unlinked = false;
            self.relinked.push(node);
        }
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
    pub(crate) fn restore(&mut self, tokens: &mut Pool<Token>, id: TokenId) {
        let (Token { node, hash, .. }, born) = (tokens[id], tokens[id].born());
        let waiting = self.at(node);
        waiting.recent_count += u32::from(hash == UNKEYED);
        let list = match hash {
            UNKEYED => &mut waiting.recent,
            _ => waiting.filed.at(hash),
        };
        list.insert_from_front(tokens, id, |other| other.born() > born);
        if hash != UNKEYED {
            tokens[id].set_filed();
        }
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, tokens: &mut Pool<Token>, id: TokenId) {
        let token = tokens[id];
        let waiting = self.at(token.node);
        if token.is_filed() {
            return waiting.unfile(tokens, id, token.hash, token.in_node);
        }
        waiting.recent.close_over(tokens, id, token.in_node);
        waiting.recent_count -= 1;
        if waiting.recent_count == 0 {
            waiting.searches = 0;
        }
    }

    pub(crate) fn has_tokens(&self, node: NodeId) -> bool {
        self.nodes
            .get(node.index())
            .is_some_and(|waiting| waiting.recent_count > 0 || waiting.filed.len() > 0)
    }

    /// Answers whether a node has no token. If so, it is listed in `relinked` when it gets one.
    pub(crate) fn unlink_if_empty(&mut self, node: NodeId) -> bool {
        let is_empty = !self.has_tokens(node);
        if is_empty {
            self.at(node).is_unlinked = true;
        }
        is_empty
    }

    /// Like [`next`](Self::next), from the oldest token to the newest.
    pub(crate) fn next_newer(
        &self,
        tokens: &Pool<Token>,
        node: NodeId,
        hash: u32,
        after: Option<TokenId>,
    ) -> Option<TokenId> {
        let Waiting { recent, filed, .. } = self.nodes.get(node.index())?;
        let filed = filed.get(hash);
        let first = match after {
            None => filed.last(tokens).or(recent.last(tokens)),
            Some(token) if tokens[token].is_filed() => {
                filed.before(tokens, token).or(recent.last(tokens))
            }
            Some(token) => recent.before(tokens, token),
        };
        std::iter::successors(first, |&token| recent.before(tokens, token))
            .find(|&token| tokens[token].hash == hash)
    }

    /// Says that a node is about to be searched. Answers whether it has any token.
    #[inline(always)]
    pub(crate) fn prepare(&mut self, tokens: &mut Pool<Token>, node: NodeId, hash: u32) -> bool {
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
    pub(crate) fn next(
        &self,
        tokens: &Pool<Token>,
        node: NodeId,
        hash: u32,
        after: Option<&Token>,
    ) -> Option<TokenId> {
        if let Some(token) = after.filter(|token| token.is_filed() || hash == UNKEYED) {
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
        waiting.filed.get(hash).first
    }

    #[inline]
    pub(crate) fn come_to_rest(&mut self, tokens: &mut Pool<Token>) {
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
        if self
            .recent
            .first
            .is_none_or(|first| tokens[first].hash == UNKEYED)
        {
            return;
        }
        while let Some(oldest) = self.recent.last(tokens) {
            self.recent.remove(tokens, oldest);
            tokens[oldest].set_filed();
            self.filed
                .at(tokens[oldest].hash)
                .push_front(tokens, oldest);
        }
        (self.recent_count, self.searches) = (0, 0);
    }

    #[inline(never)]
    fn unfile(&mut self, tokens: &mut Pool<Token>, id: TokenId, hash: u32, link: Link<InNode>) {
        self.filed.close_over(hash, tokens, id, link);
    }
}
