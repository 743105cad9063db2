//! The match state of one rule system in one world.

use o3_kernel::{ObjectId, Value, WorldId};

use crate::agenda::Agenda;
use crate::agenda::actions::{Actions, Frame};
use crate::agenda::backlog::Backlog;
use crate::alpha::deferred::Deferred;
use crate::alpha::memory::AlphaMemory;
use crate::alpha::working::WorkingMemory;
use crate::beta::BetaMemory;
use crate::beta::groups::Groups;
use crate::compile::network::Network;
use crate::compile::plan::Place;
use crate::compile::shape::Tuple;
use crate::event::Event;
use crate::history::rehoming::Rehoming;
use crate::instantiation::Instantiation;
use crate::items::{Entry, Fact, FactId, Partial, Token, TokenId};
use crate::pool::{Audit, Pool, require};
use crate::support::Supports;
use crate::support::watch::Watches;

/// All match state, and what spans its parts.
#[derive(Clone, Default)]
pub(crate) struct Memory {
    /// The rule system, and the world that it was last used in.
    pub(crate) owner: Option<(ObjectId, WorldId)>,
    pub(crate) working: WorkingMemory,
    pub(crate) alpha: AlphaMemory,
    pub(crate) beta: BetaMemory,
    pub(crate) groups: Groups,
    pub(crate) agenda: Agenda,
    pub(crate) backlog: Backlog,
    pub(crate) actions: Actions,
    pub(crate) support: Supports,
    pub(crate) watches: Watches,
    pub(crate) deferred: Deferred,
    /// Objects to delete, which takes the protocol and so cannot be done while matching.
    pub(crate) doomed: Vec<ObjectId>,
    /// The fact whose entries are being taken away because it is going.
    pub(crate) dying: Option<FactId>,
    /// What has happened and has yet to be told, while someone watches.
    pub(crate) events: Option<Vec<Event>>,
    /// Stamps facts, entries and activations with their age.
    pub(crate) clock: u64,
    pub(crate) faults: super::fault::Faults,
    pub(crate) caches: super::caches::Caches,
}

impl Memory {
    /// The number of things held, of all sorts.
    pub(crate) fn size(&self) -> usize {
        let indexes = self.working.bucket_count() + self.alpha.right.len() + self.beta.left.len();
        let items = self.working.facts.len()
            + self.alpha.entries.len()
            + self.beta.tokens.len()
            + self.support.supports.len();
        indexes + items + self.groups.len() + self.watches.len()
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
        self.actions.frames = old.map_or(Vec::new(), |old| {
            let is_kept =
                |token: &TokenId| self.beta.has_token(*token, old.beta.tokens[*token].born());
            let carry = |frame: &Frame| Frame {
                support: frame.support.filter(is_kept),
                ..frame.clone()
            };
            old.actions.frames.iter().map(carry).collect()
        });
        for id in self
            .working
            .facts
            .apart(old.map_or(&Pool::default(), |old| &old.working.facts))
        {
            if let Some(maker) = self
                .working
                .facts
                .get(id)
                .and_then(|fact| rehoming.of(&fact.maker))
            {
                self.working.facts[id].maker = maker;
            }
        }
    }

    /// Keeps what a world is about to match apart from what it has inherited, whose firings are not its own.
    pub(crate) fn start_afresh(&mut self) {
        self.actions.frames.clear();
        self.working.facts.start_afresh();
        self.alpha.entries.start_afresh();
        self.beta.tokens.start_afresh();
        self.support.supports.start_afresh();
    }

    #[inline]
    pub(crate) fn tick(&mut self) -> u64 {
        self.clock += 1;
        self.clock
    }

    /// The entries of a partial match, last first.
    #[inline]
    pub(crate) fn entries_of(&self, partial: Partial) -> impl Iterator<Item = &Entry> {
        let mut rest = partial;
        std::iter::from_fn(move || {
            loop {
                if let Some(entry) = rest.entry.take() {
                    return Some(&self.alpha.entries[entry]);
                }
                let Token { parent, entry, .. } = self.beta.tokens[rest.parent?];
                rest = Partial { parent, entry };
            }
        })
    }

    /// The facts of a token, last first.
    pub(crate) fn facts_of(&self, token: TokenId) -> impl Iterator<Item = &Fact> {
        let joined = self.entries_of(Partial::of(token)).filter_map(Entry::fact);
        let listed = self
            .beta
            .listed
            .get(token.index())
            .into_iter()
            .flat_map(|found| found.facts.iter().rev());
        joined
            .chain(listed.filter_map(|&object| self.working.fact_of(object)))
            .map(|fact| &self.working.facts[fact])
    }

    #[inline(always)]
    pub(crate) fn value(&self, partial: Partial, place: Place) -> &Value {
        let (
            Partial {
                mut parent,
                mut entry,
            },
            mut back,
        ) = (partial, place.back);
        loop {
            match (entry, back) {
                (Some(entry), 0) => {
                    return self.alpha.entries[entry].value(place.column, &self.working.facts);
                }
                (Some(_), _) => back -= 1,
                (None, _) => {}
            }
            Token { parent, entry, .. } = self.beta.tokens[parent.expect("a planned place")];
        }
    }

    #[inline]
    pub(crate) fn values(&self, partial: Partial, places: &[Place]) -> Tuple {
        let mut values = Tuple::with_capacity(places.len());
        for &place in places {
            values.push(self.value(partial, place).clone());
        }
        values
    }

    /// Like [`value`](Self::value), of the partial match that is last on the path. It follows no links.
    #[inline(always)]
    pub(crate) fn on_path(&self, place: Place) -> &Value {
        let entry = self.beta.path[self.beta.path.len() - 1 - usize::from(place.back)];
        self.alpha.entries[entry].value(place.column, &self.working.facts)
    }

    /// All that an entry takes, by the numbers of its columns.
    pub(crate) fn taken_by(&self, network: &Network, entry: &Entry) -> Tuple {
        let Some(alpha) = entry.alpha() else {
            return entry.values.own_values().cloned().collect();
        };
        let columns = network.alphas[alpha].columns.iter();
        columns
            .map(|&column| entry.value(column, &self.working.facts).clone())
            .collect()
    }

    /// A token at a terminal node, as data.
    pub(crate) fn instantiation(&self, network: &Network, token: TokenId) -> Instantiation {
        let (rule, branch) = network.branch_at(self.beta.tokens[token].node);
        Instantiation::new(&rule.definition, self.found(token, &branch.scope))
    }

    /// Checks the invariants of each part.
    pub(crate) fn audit(&self, network: &Network) -> Audit {
        let (facts, tokens) = (&self.working.facts, &self.beta.tokens);
        require(self.backlog.is_empty(), "the backlog, which outlasts a run")?;
        self.working.audit()?;
        self.alpha.audit(facts)?;
        self.beta.audit(network, &self.alpha.entries)?;
        self.agenda.audit(network, tokens)?;
        self.support.audit(facts, tokens)
    }
    /// Whether all that has been taken in has been seen through.
    #[inline]
    pub(crate) fn is_calm(&self) -> bool {
        let Supports {
            doubtful,
            unsupported,
            lost_witness,
            ..
        } = &self.support;
        self.doomed.len() | doubtful.len() | unsupported.len() | lost_witness.len() == 0
            && !self.faults.is_pending()
    }

    /// Whether the results of all aggregates are up to date.
    #[inline]
    pub(crate) fn is_tallied(&self) -> bool {
        self.groups.stale.is_empty()
    }

    /// Tidies up for the worlds that may start from here, unless a rule is firing.
    #[inline]
    pub(crate) fn come_to_rest(&mut self) {
        if self.actions.frames.is_empty() {
            self.beta.left.come_to_rest(&mut self.beta.tokens);
        }
    }
}
