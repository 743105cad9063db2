//! The match state of one rule system in one world.

use std::num::NonZeroU64;
use std::sync::Arc;

use o3_kernel::store::{Map, Table};
use o3_kernel::{Contents, LanguageId, ObjectId, Symbol, Value, WorldId};

use super::agenda::Agenda;
use super::aggregate::{GroupId, Groups};
use super::link::{Id, Link, List, Pool, threads};
use super::listed::Found;
use super::network::{AlphaId, Network, NodeId};
use super::number::Numbering;
use super::plan::Place;
use super::revise::Deferred;
use super::shape::Tuple;
use super::shelf::Shelf;
use super::sides::{Left, Right};
use super::watch::Watches;
use crate::Instantiation;
use crate::eager::Event;
use crate::explain::{Maker, Rehoming};

pub(crate) type FactId = Id<Fact>;
pub(crate) type TokenId = Id<Token>;
pub(super) type EntryId = Id<Entry>;
pub(super) type SupportId = Id<Support>;

#[derive(Clone, Default)]
pub(crate) struct Memory {
    /// The rule system, and the world that it was last used in.
    pub(crate) owner: Option<(ObjectId, WorldId)>,
    pub(super) facts: Pool<Fact>,
    pub(super) fact_of_object: Table<FactId>,
    pub(super) kinds: Map<LanguageId, Shelf>,

    pub(super) entries: Pool<Entry>,
    pub(super) right: Right,
    /// The alphas that serve to look facts up by some slots.
    pub(super) indexes: Vec<(LanguageId, Vec<Symbol>, AlphaId)>,
    pub(super) tokens: Pool<Token>,
    pub(super) left: Left,
    /// The entries of the partial matches that are on their way through the network, innermost last.
    pub(super) path: Vec<EntryId>,
    /// The one token of each node that is first in a rule.
    pub(super) roots: Table<TokenId>,
    /// Negations to look at again once the change at hand is through: of one pattern, and of more.
    pub(super) unblocked: Vec<TokenId>,
    pub(super) recounted: Vec<TokenId>,

    /// The tokens that another matcher has found.
    pub(super) listed: Table<Arc<Found>>,
    /// The instantiations that have been looked at, and their objects.
    pub(super) shown: Table<ObjectId>,
    pub(super) shown_tokens: Map<ObjectId, TokenId>,

    pub(super) groups: Groups,
    pub(super) watches: Watches,
    pub(super) agenda: Agenda,

    pub(super) supports: Pool<Support>,
    /// Conclusions that have lost the support they were founded on.
    pub(super) doubtful: Vec<FactId>,
    /// Conclusions of eager rules that have lost their last support, the next to go last.
    pub(super) unsupported: Vec<FactId>,
    /// The seekers that have lost a witness, and some that have gone since.
    pub(super) shaken: Vec<TokenId>,
    /// Objects to delete, which takes the protocol and so cannot be done while matching.
    pub(crate) doomed: Vec<ObjectId>,

    /// The firings that are under way, innermost last.
    pub(crate) frames: Vec<Frame>,
    /// The frame of the firing that the changes being taken in come from.
    pub(crate) acting: Option<usize>,
    /// By rule, how many firings have been recorded.
    pub(super) firings: Map<ObjectId, u64>,

    /// A conclusion that an eager firing is about to draw, with that firing's frame.
    pub(crate) expected: Option<(usize, ObjectId)>,
    /// The fact whose entries are being taken away because it is going.
    pub(super) dying: Option<FactId>,
    pub(super) deferred: Deferred,
    pub(super) numbering: Numbering,
    /// What has happened and has yet to be told, while someone watches.
    pub(crate) events: Option<Vec<Event>>,
    /// Stamps facts, entries and activations with their age.
    pub(super) clock: u64,
    pub(crate) faults: super::fault::Faults,
}

/// What the matcher knows about a member of the fact base. Its slots stay in the object.
#[derive(Clone)]
pub(crate) struct Fact {
    pub(super) object: ObjectId,
    /// Its view when it was last matched. That of a plain object shares its storage, and outlasts its deletion.
    pub(super) contents: Contents,
    pub(super) hash: u32,
    pub(super) arrival: u64,
    /// When it last changed.
    pub(super) stamp: u64,
    /// Only a fact of a kind that is matched whole has one.
    pub(super) number: Option<NonZeroU64>,
    /// Its entries have been taken away, and it is yet to be matched again.
    pub(super) is_withdrawn: bool,
    pub(super) is_made: bool,
    /// Whether it is known to be [seen as it is stored](o3_kernel::Env::is_seen_as_stored).
    pub(super) is_plain: bool,

    pub(super) maker: Maker,
    pub(super) entries: List<OfFact>,
    pub(super) of_kind: Link<OfKind>,
    pub(super) alike: Link<Alike>,

    pub(super) is_concluded: bool,
    pub(super) supports: List<ForFact>,
    pub(super) footing: Footing,
}

/// Why a conclusion is known not to rest on itself.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Footing {
    /// It is new, so nothing rests on it yet and any support will do.
    New,
    /// The premises of this support were all well-founded before it was.
    On(SupportId),
    /// An eager rule drew it, so it stays while it has any support at all.
    Any,
    Lost,
}

/// One way in which a fact fits an alpha, or the result of an aggregate.
#[derive(Clone)]
pub(crate) struct Entry {
    pub(super) values: Tuple,
    pub(super) origin: Origin,
    pub(super) hash: u32,
    pub(super) stamp: u64,
    pub(super) in_alpha: Link<InAlpha>,
    pub(super) of_fact: Link<OfFact>,
    pub(super) tokens: List<WithEntry>,
    pub(super) blocks: List<Blocked>,
}

/// What an entry stands for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    Fact(FactId, AlphaId),
    /// A token at a `Feed`.
    Feeder(TokenId),
    /// The result of a group.
    Group(GroupId),
}

#[derive(Clone)]
pub(crate) struct Token {
    pub(super) born: u64,
    pub(super) node: NodeId,
    pub(super) parent: Option<TokenId>,
    pub(super) entry: Option<EntryId>,
    /// The hash of its key; at a terminal, the number of its activation.
    pub(super) hash: u32,
    /// Whether it has gone on to the node's successors; at a terminal, whether it is on the agenda.
    pub(super) is_passing: bool,
    /// Whether its node has it by its hash, and not among its recent ones.
    pub(super) is_filed: bool,
    pub(super) hold: Hold,
    pub(super) children: List<Siblings>,
    pub(super) siblings: Link<Siblings>,
    pub(super) with_entry: Link<WithEntry>,
    /// Its place in a node's index, on the agenda or in an aggregate's group.
    pub(super) in_node: Link<InNode>,
    pub(super) blocked: Link<Blocked>,
    pub(super) supports: List<FromToken>,
}

/// What ties a token, depending on the kind of its node.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Hold {
    Nothing,
    /// One blocker is enough to know; another is sought only when it goes.
    BlockedBy(EntryId),
    Refutations(u32),
    MemberOf(GroupId),
    Feeding(EntryId),
    /// The priority that was worked out for this instantiation alone.
    Priority(i32),
}

/// A conclusion rests on a token.
#[derive(Clone)]
pub(crate) struct Support {
    pub(super) born: u64,
    pub(super) token: TokenId,
    pub(super) fact: FactId,
    pub(super) rule: ObjectId,
    pub(super) from_token: Link<FromToken>,
    pub(super) for_fact: Link<ForFact>,
}

/// A firing that is under way.
#[derive(Clone)]
pub(crate) struct Frame {
    pub(super) maker: Maker,
    /// What its conclusions rest on, until that goes.
    pub(super) support: Option<TokenId>,
    pub(super) has_concluded: bool,
    pub(super) is_eager: bool,
    /// Whether its support went because the fact of its last logical pattern did. CLIPS then makes no more
    /// facts in this firing. If the support goes in any other way, it makes them to stay.
    pub(crate) is_barren: bool,
}

threads! {
    OfKind: Fact.of_kind,
    Alike: Fact.alike,
    InAlpha: Entry.in_alpha,
    OfFact: Entry.of_fact,
    Siblings: Token.siblings,
    WithEntry: Token.with_entry,
    InNode: Token.in_node,
    Blocked: Token.blocked,
    FromToken: Support.from_token,
    ForFact: Support.for_fact,
}

/// A partial match that may not have a token yet.
#[derive(Clone, Copy)]
pub(super) struct Partial {
    pub(super) parent: Option<TokenId>,
    pub(super) entry: Option<EntryId>,
}

impl Partial {
    pub(super) fn of(token: TokenId) -> Self {
        Self {
            parent: Some(token),
            entry: None,
        }
    }
}

impl Fact {
    #[inline]
    pub(super) fn new(object: ObjectId, contents: Contents, hash: u64, arrival: u64) -> Self {
        Self {
            object,
            contents,
            hash: hash as u32,
            arrival,
            stamp: arrival,
            number: None,
            is_withdrawn: false,
            is_made: false,
            is_plain: false,

            maker: Maker::Outside,
            entries: List::default(),
            of_kind: Link::default(),
            alike: Link::default(),
            is_concluded: false,
            supports: List::default(),
            footing: Footing::New,
        }
    }

    #[inline]
    pub(super) fn kind(&self) -> LanguageId {
        self.contents.language()
    }
}

impl Entry {
    /// One that is on no list yet.
    #[inline(always)]
    pub(super) fn new(origin: Origin, values: Tuple, stamp: u64) -> Self {
        Self {
            values,
            origin,
            hash: 0,
            stamp,
            in_alpha: Link::default(),
            of_fact: Link::default(),
            tokens: List::default(),
            blocks: List::default(),
        }
    }

    #[inline(always)]
    pub(super) fn fact(&self) -> Option<FactId> {
        match self.origin {
            Origin::Fact(fact, _) => Some(fact),
            _ => None,
        }
    }

    /// The alpha that its fact fits.
    #[inline(always)]
    pub(super) fn alpha(&self) -> Option<AlphaId> {
        match self.origin {
            Origin::Fact(_, alpha) => Some(alpha),
            _ => None,
        }
    }

    pub(super) fn feeder(&self) -> Option<TokenId> {
        match self.origin {
            Origin::Feeder(token) => Some(token),
            _ => None,
        }
    }
}

impl Token {
    #[inline(always)]
    pub(super) fn new(node: NodeId, Partial { parent, entry }: Partial, born: u64) -> Self {
        Self {
            born,
            node,
            parent,
            entry,
            hash: 0,
            is_passing: false,
            is_filed: false,
            hold: Hold::Nothing,
            children: List::default(),
            siblings: Link::default(),
            with_entry: Link::default(),
            in_node: Link::default(),
            blocked: Link::default(),
            supports: List::default(),
        }
    }
}

impl Frame {
    pub(crate) fn has_lost_its_support(&self) -> bool {
        self.has_concluded && self.support.is_none() && !self.is_eager
    }

    pub(crate) fn has_support(&self) -> bool {
        self.support.is_some()
    }
}

impl Memory {
    /// The number of things held, of all sorts.
    pub(crate) fn size(&self) -> usize {
        let alike: usize = self
            .kinds
            .unordered()
            .map(|(_, shelf)| shelf.by_contents.len())
            .sum();
        let indexes = alike + self.right.len() + self.left.len();
        let items = self.facts.len() + self.entries.len() + self.tokens.len() + self.supports.len();
        indexes + items + self.groups.len() + self.watches.len()
    }

    /// Whether `token` is still the one that was made at the moment `born`.
    pub(super) fn has_token(&self, token: TokenId, born: u64) -> bool {
        self.tokens
            .get(token)
            .is_some_and(|token| token.born == born)
    }

    /// Starts again with no facts and no matches.
    pub(crate) fn forget_matches(&mut self) {
        let Self {
            owner,
            doomed,
            faults,
            clock,
            ..
        } = std::mem::take(self);
        *self = Self {
            owner,
            doomed,
            faults,
            clock,
            ..Self::default()
        };
    }

    /// Readies the memory of a committed world to be that of the target, which has had `old`.
    pub(crate) fn take_place_of(&mut self, old: Option<&Self>, rehoming: &mut Rehoming<'_>) {
        self.frames = old.map_or(Vec::new(), |old| {
            let is_kept = |token: &TokenId| self.has_token(*token, old.tokens[*token].born);
            let carry = |frame: &Frame| Frame {
                support: frame.support.filter(is_kept),
                ..frame.clone()
            };
            old.frames.iter().map(carry).collect()
        });
        for id in self
            .facts
            .apart(old.map_or(&Pool::default(), |old| &old.facts))
        {
            if let Some(maker) = self.facts.get(id).and_then(|fact| rehoming.of(&fact.maker)) {
                self.facts[id].maker = maker;
            }
        }
    }

    /// Keeps what a world is about to match apart from what it has inherited, whose firings are not its own.
    pub(crate) fn start_afresh(&mut self) {
        self.frames.clear();
        self.facts.start_afresh();
        self.entries.start_afresh();
        self.tokens.start_afresh();
        self.supports.start_afresh();
    }

    #[inline(always)]
    pub(super) fn tick(&mut self) -> u64 {
        self.clock += 1;
        self.clock
    }

    /// A token and its ancestors.
    #[inline]
    pub(super) fn ancestry(&self, token: Option<TokenId>) -> impl Iterator<Item = TokenId> {
        std::iter::successors(token, |&token| self.tokens[token].parent)
    }

    /// The token at `node` that `token` descends from, or is.
    #[inline]
    pub(super) fn ancestor_at(&self, token: TokenId, node: NodeId) -> TokenId {
        let found = self
            .ancestry(Some(token))
            .find(|&t| self.tokens[t].node == node);
        found.expect("a token has passed the nodes before its own")
    }

    /// The entries of a partial match, last first.
    #[inline]
    pub(super) fn entries_of(&self, partial: Partial) -> impl Iterator<Item = &Entry> {
        let mut rest = partial;
        std::iter::from_fn(move || {
            loop {
                if let Some(entry) = rest.entry.take() {
                    return Some(&self.entries[entry]);
                }
                let Token { parent, entry, .. } = self.tokens[rest.parent?];
                rest = Partial { parent, entry };
            }
        })
    }

    /// The facts of a token, last first.
    pub(super) fn facts_of(&self, token: TokenId) -> impl Iterator<Item = &Fact> {
        let joined = self.entries_of(Partial::of(token)).filter_map(Entry::fact);
        let listed = self
            .listed
            .get(token.index())
            .into_iter()
            .flat_map(|found| found.facts.iter().rev());
        joined
            .chain(listed.filter_map(|&object| self.fact_of(object)))
            .map(|fact| &self.facts[fact])
    }

    #[inline(always)]
    pub(super) fn value(&self, partial: Partial, place: Place) -> &Value {
        let (
            Partial {
                mut parent,
                mut entry,
            },
            mut back,
        ) = (partial, place.back);
        loop {
            match (entry, back) {
                (Some(entry), 0) => return &self.entries[entry].values[place.column as usize],
                (Some(_), _) => back -= 1,
                (None, _) => {}
            }
            Token { parent, entry, .. } = self.tokens[parent.expect("a planned place")];
        }
    }

    #[inline]
    pub(super) fn values(&self, partial: Partial, places: &[Place]) -> Tuple {
        let mut values = Tuple::with_capacity(places.len());
        for &place in places {
            values.push(self.value(partial, place).clone());
        }
        values
    }

    /// Puts the entries of a partial match on the path, and answers the length that this had.
    #[inline]
    pub(super) fn tread(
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

    /// Like [`value`](Self::value), of the partial match that is last on the path. It follows no links.
    #[inline(always)]
    pub(super) fn on_path(&self, place: Place) -> &Value {
        let entry = self.path[self.path.len() - 1 - usize::from(place.back)];
        &self.entries[entry].values[place.column as usize]
    }

    /// A token at a terminal node, as data.
    pub(crate) fn instantiation(&self, network: &Network, token: TokenId) -> Instantiation {
        let (rule, branch) = network.branch_at(self.tokens[token].node);
        Instantiation::new(&rule.definition, self.found(token, &branch.scope))
    }
}
