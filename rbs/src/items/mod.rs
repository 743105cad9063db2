//! What the memories hold: facts, entries, tokens, groups and supports.
//!
//! They refer to one another by [`Id`], and each lies on several lists, whose links are its own fields. So a
//! retraction finds all that depends on a fact by following links, and allocates nothing.

mod token;

use std::num::NonZeroU64;

use o3_kernel::{Contents, LanguageId, ObjectId, Value};

pub(crate) use self::token::{Blocked, Hold, InNode, Partial, Token, Tokens, WithEntry};
use crate::compile::column::{Column, Taken};
use crate::compile::key::short_hash;
use crate::compile::network::AlphaId;
use crate::compile::shape::Tuple;
use crate::history::Maker;
use crate::pool::{Id, Link, List, Pool, threads};
use crate::rule::tally::Tally;

pub(crate) type FactId = Id<Fact>;

pub(crate) type TokenId = Id<Token>;

pub(crate) type EntryId = Id<Entry>;

pub(crate) type SupportId = Id<Support>;

pub(crate) type GroupId = Id<Group>;

/// What the matcher knows about a member of the fact base. Its slots stay in the object.
#[derive(Clone)]
pub(crate) struct Fact {
    /// Its object. It is kept as a value, since a variable can stand for it.
    pub(crate) label: Value,
    /// Its view when it was last matched. That of a plain object shares its storage, and outlasts its deletion.
    pub(crate) contents: Contents,
    pub(crate) hash: u32,
    pub(crate) arrival: u64,
    /// When it last changed.
    pub(crate) stamp: u64,
    /// Only a fact of a kind that is matched whole has one.
    pub(crate) number: Option<NonZeroU64>,
    /// Its entries have been taken away, and it is yet to be matched again.
    pub(crate) is_withdrawn: bool,
    pub(crate) is_made: bool,
    /// Whether it is known to be [seen as it is stored](o3_kernel::Env::is_seen_as_stored).
    pub(crate) is_plain: bool,

    pub(crate) maker: Maker,
    pub(crate) entries: List<OfFact>,
    pub(crate) of_kind: Link<OfKind>,
    pub(crate) alike: Link<Alike>,

    pub(crate) is_concluded: bool,
    pub(crate) supports: List<ForFact>,
    pub(crate) footing: Footing,
}

/// How an object came to be a fact.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Standing {
    /// It was put into the fact base as it is. It is a fact of its own even if others are equal to it.
    Given,
    /// It was made, by the user or a rule. Made facts are a set.
    Stated,
    /// It was made by a rule with logical conditions, and lasts as long as it has support.
    Concluded,
}

/// Why a conclusion is known not to rest on itself.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Footing {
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
    pub(crate) values: Taken,
    pub(crate) origin: Origin,
    pub(crate) hash: u32,
    pub(crate) stamp: u64,
    pub(crate) in_alpha: Link<InAlpha>,
    pub(crate) of_fact: Link<OfFact>,
    pub(crate) tokens: List<WithEntry>,
    pub(crate) blocks: List<Blocked>,
}

/// What an entry stands for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    Fact(FactId, AlphaId),
    /// A token at a `Feed`.
    Feeder(TokenId),
    /// The result of a group.
    Group(GroupId),
}

/// A conclusion rests on a token.
#[derive(Clone)]
pub(crate) struct Support {
    pub(crate) born: u64,
    pub(crate) token: TokenId,
    pub(crate) fact: FactId,
    pub(crate) rule: ObjectId,
    pub(crate) from_token: Link<FromToken>,
    pub(crate) for_fact: Link<ForFact>,
}

#[derive(Clone)]
pub(crate) struct Group {
    /// It is no later than that of any member.
    pub(crate) born: u64,
    pub(crate) owner: TokenId,
    pub(crate) key: Tuple,
    pub(crate) of_owner: Link<OfOwner>,
    pub(crate) members: List<InNode>,
    pub(crate) tally: Tally,
    pub(crate) output: Option<EntryId>,
    pub(crate) is_stale: bool,
    /// Whether it has lost a member that its result may have been founded on.
    pub(crate) has_lost_member: bool,
    /// Whether its result is about to go with members that have no well-founded support. What has rested on it goes
    /// along with those, so nothing else would show that it must not linger.
    pub(crate) is_unfounded: bool,
}

threads! {
    OfOwner: Group.of_owner,
}

threads! {
    OfKind: Fact.of_kind,
    Alike: Fact.alike,
    InAlpha: Entry.in_alpha,
    OfFact: Entry.of_fact,

    FromToken: Support.from_token,
    ForFact: Support.for_fact,
}

impl Fact {
    #[inline]
    pub(crate) fn new(object: ObjectId, contents: Contents, hash: u64, arrival: u64) -> Self {
        Self {
            label: object.into(),
            contents,
            hash: short_hash(hash),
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
    pub(crate) fn object(&self) -> ObjectId {
        match self.label {
            Value::Object(object) => object,
            _ => unreachable!("a fact is made of an object"),
        }
    }

    #[inline]
    pub(crate) fn kind(&self) -> LanguageId {
        self.contents.language()
    }
    #[inline]
    pub(crate) fn standing(&self) -> Standing {
        match (self.is_concluded, self.is_made) {
            (true, _) => Standing::Concluded,
            (false, true) => Standing::Stated,
            (false, false) => Standing::Given,
        }
    }

    pub(crate) fn is_founded(&self) -> bool {
        !self.is_concluded || matches!(self.footing, Footing::On(_) | Footing::Any)
    }
}

impl Entry {
    /// One that is on no list yet.
    #[inline]
    pub(crate) fn new(origin: Origin, values: Taken, stamp: u64) -> Self {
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

    #[inline]
    pub(crate) fn fact(&self) -> Option<FactId> {
        match self.origin {
            Origin::Fact(fact, _) => Some(fact),
            _ => None,
        }
    }

    /// One of the values that it takes.
    #[inline]
    pub(crate) fn value<'a>(&'a self, column: Column, facts: &'a Pool<Fact>) -> &'a Value {
        (self.values.get(column)).unwrap_or_else(|| self.label(facts))
    }

    #[inline(never)]
    fn label<'a>(&self, facts: &'a Pool<Fact>) -> &'a Value {
        &facts[self.fact().expect("only a fact has a label")].label
    }

    /// The result of an aggregate, if it is one.
    pub(crate) fn result(&self) -> Option<&Value> {
        self.values.own_values().next_back()
    }

    /// The alpha that its fact fits.
    #[inline]
    pub(crate) fn alpha(&self) -> Option<AlphaId> {
        match self.origin {
            Origin::Fact(_, alpha) => Some(alpha),
            _ => None,
        }
    }

    pub(crate) fn feeder(&self) -> Option<TokenId> {
        match self.origin {
            Origin::Feeder(token) => Some(token),
            _ => None,
        }
    }
}
