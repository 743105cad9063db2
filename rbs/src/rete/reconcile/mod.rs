//! Reconciling a memory with those that it takes the place of.
//!
//! When a superworld has moved on, or worlds are merged, a world's memory is made anew: it starts as a clone
//! of the first superworld's, and matches the objects that differ. That gives the right matches, but not
//! what is *known about* them: which have fired, what rests on them, who made each fact. That is taken here
//! from the other memories, three-way, so that what any side has done is kept and nothing is done twice.
//!
//! The work follows what the memories have changed since they parted, and not their size.

pub(crate) mod agenda;
pub(crate) mod facts;
pub(crate) mod matches;
pub(crate) mod sides;
pub(crate) mod support;

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use o3_kernel::{Env, ObjectId, Procedure, Result};

use self::matches::{Key, Matches, Names, Side, tokens_apart};
use self::sides::{Sides, ThreeWay};
use crate::compile::network::Network;
use crate::items::{Standing, TokenId};
use crate::rete::Rete;
use crate::rete::memory::Memory;

/// What reconciling needs of the rule system.
pub(crate) trait FactBase {
    /// How an object is a fact, if it is one.
    fn standing(&self, env: &Env, object: ObjectId) -> Option<Standing>;

    /// Creates a fact.
    fn create(
        &self,
        env: &mut Env,
        fact: o3_kernel::NewObject,
        standing: Standing,
    ) -> Result<ObjectId>;

    /// Makes a conclusion a stated fact.
    fn state(&self, env: &mut Env, fact: ObjectId) -> Result<()>;

    /// Makes `fact` one with `successor`, whose standing stays as it is.
    fn unify(&self, env: &mut Env, fact: ObjectId, successor: ObjectId) -> Result<()>;

    /// The matcher, unless it is Rete.
    fn matcher(&self) -> Option<&Procedure>;
}

/// What has been matched to turn the first superworld's memory into this world's.
#[derive(Default)]
pub(crate) struct Replay {
    pub(crate) objects: Vec<ObjectId>,
    /// Those that the world has changed after its superworlds had moved, without catching up first. Their
    /// changes come after all else.
    pub(crate) fresh: HashSet<ObjectId>,
    /// The moments at which the matches of those were made, in order.
    pub(crate) fresh_moments: Vec<Range<u64>>,
    /// The number of the last activation that the world's own state had before those changes.
    pub(crate) fresh_after: u32,
    /// An image of format 1 has no memory of the world where two others parted, only the number of its
    /// last activation.
    pub(crate) parted_at: Option<u32>,
}

struct Reconciler<'r, 'a> {
    rete: Rete<'r>,
    base: &'a dyn FactBase,
    replay: Replay,
    sides: Sides<Side<'a>>,
    names: Names,
    /// The ids whose tokens the sides have indexed.
    indexed: HashSet<TokenId>,
    matches: Matches,
    /// The names of the facts that may differ between any two memories, oldest first.
    facts: Vec<ObjectId>,
    /// Conclusions that have no support so far. They are out of the memory, and not deleted yet.
    set_aside: Vec<ObjectId>,
    /// How often each conclusion has been brought back.
    returns: HashMap<ObjectId, u8>,
    /// Whether an object has got a successor that the keys do not know of.
    has_stale_keys: bool,
}

impl Memory {
    /// Readies a clone of the first superworld's memory for the replay.
    pub(crate) fn begin_reconciling(&mut self, sides: &Sides<(&Network, &Memory)>) {
        for (_, other) in sides.iter() {
            self.clock = self.clock.max(other.clock);
            self.agenda.activations = self.agenda.activations.max(other.agenda.activations);
        }
        self.events = None;
        self.faults
            .begin_replay(sides.contributors().map(|(_, other)| &other.faults));
    }

    /// The last moment on its clock.
    pub(crate) fn moment(&self) -> u64 {
        self.clock
    }
}

impl Rete<'_> {
    /// Gives the matches of this memory what `sides` know about them.
    pub(crate) fn reconcile(
        self,
        base: &dyn FactBase,
        sides: &Sides<(&Network, &Memory)>,
        replay: Replay,
    ) {
        let mut networks = sides.iter().map(|(network, _)| *network);
        let names = Names {
            ignores_branches: self.network.is_listed() || networks.any(Network::is_listed),
            ..Names::default()
        };
        let mut reconciler = Reconciler {
            rete: self,
            base,
            replay,
            sides: sides.map(|&(network, memory)| Side {
                network,
                memory,
                matches: Matches::default(),
                renamed: HashMap::new(),
            }),
            names,
            indexed: HashSet::new(),
            matches: Matches::default(),
            facts: Vec::new(),
            set_aside: Vec::new(),
            returns: HashMap::new(),
            has_stale_keys: false,
        };
        reconciler.unify_equal_facts();
        reconciler.index_facts();
        reconciler.restore_stated_facts();
        reconciler.restore_support();
        reconciler.restore_makers();
        reconciler.restore_numbers();
        reconciler.rete.memory.caches = Default::default();
        reconciler.restore_agenda();
        reconciler.rete.memory.faults.end_replay();
    }
}

impl Reconciler<'_, '_> {
    /// Indexes all tokens that differ between this memory and any side, and answers their keys here.
    fn index_all(&mut self) -> Vec<Key> {
        (self.indexed, self.matches) = Default::default();
        let mut tokens = Vec::new();
        for side in self.sides.iter_mut() {
            side.matches = Matches::default();
            tokens.extend(tokens_apart(self.rete.memory, side.memory));
            tokens.extend(
                side.memory
                    .agenda
                    .shown_tokens
                    .unordered()
                    .map(|(_, token)| *token),
            );
        }
        self.index(tokens)
    }

    /// Answers the keys that `tokens` have in this memory, oldest first.
    fn index(&mut self, mut tokens: Vec<TokenId>) -> Vec<Key> {
        let (memory, names) = (&**self.rete.memory, (&*self.rete.env, &self.names));
        tokens.sort_by_key(|&id| {
            (
                memory.beta.tokens.get(id).map(|token| token.born()),
                id.index(),
            )
        });
        tokens.dedup();
        let mut keys = Vec::new();
        for token in tokens {
            if self.indexed.insert(token) {
                for side in self.sides.iter_mut() {
                    side.matches.add(names, (side.network, side.memory), token);
                }
            }
            keys.extend(self.matches.add(names, (self.rete.network, memory), token));
        }
        keys
    }

    fn index_facts(&mut self) {
        let (ours, env) = (&**self.rete.memory, &*self.rete.env);
        self.facts.clear();
        for side in self.sides.iter_mut() {
            for id in ours.working.facts.apart(&side.memory.working.facts) {
                let own = ours.working.facts.get(id);
                self.facts
                    .extend(own.map(|fact| self.names.of(env, fact.object())));
                if let Some(fact) = side.memory.working.facts.get(id) {
                    let name = self.names.of(env, fact.object());
                    side.renamed
                        .extend((name != fact.object()).then_some((name, id)));
                    self.facts.push(name);
                }
            }
        }
        self.facts.sort_unstable();
        self.facts.dedup();
    }

    /// Whether a match has come of a change that the world has made after all that the sides know.
    fn is_fresh(&self, token: TokenId) -> bool {
        let (born, moments) = (
            self.rete.memory.beta.tokens[token].born(),
            &self.replay.fresh_moments,
        );
        let place = moments.partition_point(|moments| moments.end <= born);
        moments
            .get(place)
            .is_some_and(|moments| moments.contains(&born))
    }

    /// Matches an object as it is now.
    fn notice(&mut self, object: ObjectId) {
        let standing = self.base.standing(self.rete.env, object);
        self.rete.memory.actions.acting = None;
        self.rete.notice(object, standing);
    }

    fn noting<T>(&mut self, done: Result<T>) -> Option<T> {
        done.map_err(|error| self.rete.memory.note_fault(error))
            .ok()
    }
}

impl<V: PartialEq> ThreeWay<Option<V>> {
    /// Combines what is known of a match, where `None` is a side that does not have it. `settle` is asked if
    /// both have changed it.
    ///
    /// A match that the superworld has ended and that a `fresh` change brings back is a new one.
    fn of_match(self, is_fresh: bool, settle: impl FnOnce(V, Option<V>, V) -> V) -> Option<V> {
        let is_unchanged = self.ours == self.base;
        match (self.ours, self.theirs) {
            (None, theirs) => theirs,
            (_, None) if is_unchanged && is_fresh && self.is_own => None,
            (ours, theirs) if theirs.is_none() || theirs == self.base => ours,
            (_, theirs) if is_unchanged => theirs,
            (Some(ours), theirs) => theirs.map(|theirs| settle(ours, self.base, theirs)),
        }
    }
}
