//! Tokens, which are the most numerous items and so are kept small.
//!
//! A token has only what all tokens need. The few that are blocked, counted or rested on have the rest in [`Ties`]
//! of their own, which they get when they first need them.

use std::ops::{Deref, DerefMut};

use super::{Entry, EntryId, FromToken, GroupId, TokenId};
use crate::compile::network::NodeId;
use crate::pool::{Audit, Id, Link, List, Pool, threads};

/// A partial match that waits at a node.
#[derive(Clone, Copy)]
pub(crate) struct Token {
    /// The moment when it was made, above two flags.
    age: u64,
    pub(crate) node: NodeId,
    pub(crate) parent: Option<TokenId>,
    pub(crate) entry: Option<EntryId>,
    /// The hash of its key; at a terminal, the number of its activation.
    pub(crate) hash: u32,
    pub(crate) children: List<Siblings>,
    pub(crate) siblings: Link<Siblings>,
    pub(crate) with_entry: Link<WithEntry>,
    /// Its place in a node's index, on the agenda or in an aggregate's group.
    pub(crate) in_node: Link<InNode>,
    ties: Option<Id<Ties>>,
}

const _: () = assert!(size_of::<Option<Token>>() == 56);

#[derive(Clone)]
pub(crate) struct Ties {
    token: TokenId,
    hold: Hold,
    blocked: Link<Blocked>,
    supports: List<FromToken>,
}

/// What ties a token, depending on the kind of its node.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Hold {
    Nothing,
    BlockedBy(EntryId),
    NccResults(u32),
    MemberOf(GroupId),
    Feeding(EntryId),
    /// The priority that was worked out for this instantiation alone.
    Priority(i32),
}

threads! {
    Siblings: Token.siblings,
    WithEntry: Token.with_entry,
    InNode: Token.in_node,
    Blocked: Ties.blocked,
}

/// A partial match that may not have a token yet.
#[derive(Clone, Copy)]
pub(crate) struct Partial {
    pub(crate) parent: Option<TokenId>,
    pub(crate) entry: Option<EntryId>,
}

impl Partial {
    pub(crate) fn of(token: TokenId) -> Self {
        Self {
            parent: Some(token),
            entry: None,
        }
    }
}

impl Token {
    const PASSING: u64 = 1;
    const FILED: u64 = 2;

    #[inline]
    pub(crate) fn new(node: NodeId, Partial { parent, entry }: Partial, born: u64) -> Self {
        Self {
            age: born << 2,
            node,
            parent,
            entry,
            hash: 0,
            children: List::default(),
            siblings: Link::default(),
            with_entry: Link::default(),
            in_node: Link::default(),
            ties: None,
        }
    }

    /// The partial match that it stands for.
    #[inline]
    pub(crate) fn as_partial(&self) -> Partial {
        Partial {
            parent: self.parent,
            entry: self.entry,
        }
    }

    pub(crate) fn born(&self) -> u64 {
        self.age >> 2
    }

    /// Whether it has gone on to the node's successors; at a terminal, whether it is on the agenda.
    pub(crate) fn is_passing(&self) -> bool {
        self.age & Self::PASSING != 0
    }

    pub(crate) fn set_passing(&mut self, passes: bool) {
        self.age = self.age & !Self::PASSING | u64::from(passes);
    }

    /// Whether its node has it by its hash, and not among its recent ones.
    pub(crate) fn is_filed(&self) -> bool {
        self.age & Self::FILED != 0
    }

    pub(crate) fn set_filed(&mut self) {
        self.age |= Self::FILED;
    }
}

/// All tokens, with their ties. A change of a token's ties also counts as a change of the token, for
/// [`Pool::differences`].
#[derive(Clone, Default)]
pub(crate) struct Tokens {
    tokens: Pool<Token>,
    ties: Pool<Ties>,
}

impl Deref for Tokens {
    type Target = Pool<Token>;

    fn deref(&self) -> &Pool<Token> {
        &self.tokens
    }
}

impl DerefMut for Tokens {
    fn deref_mut(&mut self) -> &mut Pool<Token> {
        &mut self.tokens
    }
}

impl Tokens {
    /// Each entry lists the tokens that it blocks.
    pub(crate) fn audit_blocks(&self, entries: &Pool<Entry>) -> Audit {
        let blocker = |ties: &Ties| match ties.hold {
            Hold::BlockedBy(entry) if self.tokens.get(ties.token).is_some() => Some(entry),
            _ => None,
        };
        let lists = entries.iter().map(|(id, entry)| (id, entry.blocks));
        self.ties
            .audit(lists, blocker, "the tokens that an entry blocks")
    }

    pub(crate) fn start_afresh(&mut self) {
        self.tokens.start_afresh();
        self.ties.start_afresh();
    }

    /// Takes out a token that is on no list of its ties.
    #[inline(always)]
    pub(crate) fn remove(&mut self, id: TokenId) -> Token {
        let token = self.tokens.remove(id);
        if let Some(ties) = token.ties {
            self.ties.free(ties);
        }
        token
    }

    #[inline]
    pub(crate) fn hold_of(&self, token: &Token) -> Hold {
        token
            .ties
            .map_or(Hold::Nothing, |ties| self.ties[ties].hold)
    }

    #[inline]
    pub(crate) fn hold(&self, token: TokenId) -> Hold {
        self.hold_of(&self.tokens[token])
    }

    pub(crate) fn set_hold(&mut self, token: TokenId, hold: Hold) {
        if hold != Hold::Nothing || self.tokens[token].ties.is_some() {
            let ties = self.ties_of(token);
            self.ties[ties].hold = hold;
        }
    }

    /// The supports that a token gives.
    #[inline]
    pub(crate) fn supports(&self, token: TokenId) -> List<FromToken> {
        (self.tokens[token].ties).map_or(List::default(), |ties| self.ties[ties].supports)
    }

    #[inline]
    pub(crate) fn supports_mut(&mut self, token: TokenId) -> &mut List<FromToken> {
        let ties = self.ties_of(token);
        &mut self.ties[ties].supports
    }

    /// The tokens that an entry blocks, the last to be blocked first.
    #[inline]
    pub(crate) fn blocked_by(&self, entry: &Entry) -> impl Iterator<Item = TokenId> {
        entry
            .blocks
            .iter(&self.ties)
            .map(|ties| self.ties[ties].token)
    }

    #[inline]
    pub(crate) fn block(&mut self, entries: &mut Pool<Entry>, token: TokenId, entry: EntryId) {
        let id = self.ties_of(token);
        let link = entries[entry]
            .blocks
            .open_front(id)
            .close(&mut self.ties, id);
        let ties = &mut self.ties[id];
        (ties.hold, ties.blocked) = (Hold::BlockedBy(entry), link);
    }

    #[inline(always)]
    pub(crate) fn unblock(&mut self, entries: &mut Pool<Entry>, token: TokenId) {
        if let Some(id) = self.tokens[token].ties
            && let Hold::BlockedBy(entry) = self.ties[id].hold
        {
            let id = self.ties_of(token);
            self.ties[id].hold = Hold::Nothing;
            entries[entry].blocks.remove(&mut self.ties, id);
        }
    }

    #[inline]
    fn ties_of(&mut self, token: TokenId) -> Id<Ties> {
        *self.tokens[token].ties.get_or_insert_with(|| {
            self.ties.insert(Ties {
                token,
                hold: Hold::Nothing,
                blocked: Link::default(),
                supports: List::default(),
            })
        })
    }
}
