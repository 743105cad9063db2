//! Propagation: entries and tokens coming and going.
//!
//! Recursion here follows the nodes of one rule, so it is as deep as that rule is long.

use std::hash::{BuildHasher, Hash, Hasher};

use o3_kernel::store::HASHER;
use o3_kernel::{Reads, Value, Work, with_stack};

use super::Rete;
use super::memory::{Entry, EntryId, FactId, Hold, Memory, Partial, Token, TokenId};
use super::network::{AlphaId, Kind, Node, NodeId};
use super::plan::{Invocation, Place};
use super::shape::Tuple;
use super::watch::Watcher;
use crate::eager::Event;
use crate::rule::blame;

impl Rete<'_> {
    /// Stores an entry, and tells no node.
    pub(super) fn store_entry(&mut self, fact: FactId, alpha: AlphaId, values: Tuple) -> EntryId {
        let source = Some((fact, alpha));
        let entry = self.file_entry(
            alpha,
            Entry {
                values,
                source,
                ..Entry::default()
            },
        );
        let memory = &mut *self.memory;
        memory.facts[fact]
            .entries
            .push_front(&mut memory.entries, entry);
        entry
    }

    #[inline]
    pub(super) fn file_entry(&mut self, alpha: AlphaId, entry: Entry) -> EntryId {
        let hash = self.network.alphas[alpha].hash(&entry.values);
        let memory = &mut *self.memory;
        let stamp = memory.tick();
        let entry = memory.entries.insert(Entry {
            hash,
            stamp,
            ..entry
        });
        memory
            .right
            .at((alpha, hash))
            .push_back(&mut memory.entries, entry);
        entry
    }

    pub(super) fn add_entry(&mut self, fact: FactId, alpha: AlphaId, values: Tuple) {
        let entry = self.store_entry(fact, alpha, values);
        self.announce(alpha, entry);
    }

    /// Newer nodes are told first. Of two nodes of a rule that read the same alpha, the later one thus
    /// sees the entry before the earlier one sends a token that would meet it again.
    pub(super) fn announce(&mut self, alpha: AlphaId, entry: EntryId) {
        let hash = self.memory.entries[entry].hash;
        let network = self.network;
        for &id in network.alphas[alpha].readers.iter().rev() {
            let mut next = self.memory.left.get(&(id, hash)).first;
            while let Some(token) = next {
                next = self.memory.tokens[token].in_node.next;
                let node = &network.nodes[id];
                match &node.kind {
                    Kind::Join(_, left) if self.joins(node, token, left, alpha, entry) => {
                        self.emit(
                            node,
                            Partial {
                                parent: Some(token),
                                entry: Some(entry),
                            },
                        );
                    }
                    Kind::Absent(_, left)
                        if self.memory.tokens[token].hold == Hold::Nothing
                            && self.agrees(token, left, alpha, entry) =>
                    {
                        self.memory.block(token, entry);
                        self.set_passing(token, false);
                    }
                    Kind::Gate(_, left, gate, _)
                        if self.memory.tokens[token].hold == Hold::Nothing
                            && self.joins(node, token, left, alpha, entry) =>
                    {
                        self.memory.block(token, entry);
                        self.swing(node, gate, token);
                    }
                    _ => {}
                }
            }
        }
    }

    pub(super) fn remove_entry(&mut self, entry: EntryId) {
        while let Some(token) = self.memory.entries[entry].tokens.first {
            for frame in &mut self.memory.frames {
                frame.is_barren |= frame.support == Some(token);
            }
            self.remove_token(token);
        }
        if self.memory.has_supports() {
            let seekers = self.seekers_of(entry);
            self.memory.shaken.extend(seekers);
        }
        match self.memory.entries[entry].source {
            Some((fact, alpha)) => {
                let memory = &mut *self.memory;
                memory.facts[fact]
                    .entries
                    .remove(&mut memory.entries, entry);
                self.unfile_entry(alpha, entry);
            }
            None => drop(self.memory.entries.remove(entry)),
        }
    }

    /// At a lazy negation, what the entry blocked is only noted: a replacement may yet block it again.
    pub(super) fn unfile_entry(&mut self, alpha: AlphaId, entry: EntryId) {
        let memory = &mut *self.memory;
        let Entry {
            hash,
            in_alpha,
            source,
            ..
        } = memory.entries[entry];
        memory
            .right
            .remove(&(alpha, hash), &mut memory.entries, entry);
        while let Some(token) = self.memory.entries[entry].blocks.first {
            self.memory.unblock(token);
            let node = &self.network.nodes[self.memory.tokens[token].node];
            match node.kind {
                Kind::Gate(..) => {
                    self.seek_blocker(node, token, in_alpha.next, source.map(|(fact, _)| fact))
                }
                _ => self.memory.unblocked.push(token),
            }
        }
        self.memory.entries.remove(entry);
    }

    /// Looks again at the negations that a change has touched, inner before outer, so that a negation
    /// which holds both before and after the change never flickers.
    #[inline]
    pub(super) fn settle_negations(&mut self) {
        while !self.memory.unblocked.is_empty() || !self.memory.recounted.is_empty() {
            let mut batch = std::mem::take(&mut self.memory.unblocked);
            if batch.is_empty() {
                let (tokens, nodes) = (&self.memory.tokens, &self.network.nodes);
                let born = |&token: &TokenId| tokens.get(token).map(|t| nodes[t.node].born);
                let earliest = self.memory.recounted.iter().map(born).min();
                batch.extend(
                    self.memory
                        .recounted
                        .extract_if(.., |token| Some(born(token)) == earliest),
                );
            }
            batch.into_iter().for_each(|token| self.reconsider(token));
        }
    }

    /// Makes a token at a negation pass or not, as things stand. It is harmless for any other id.
    fn reconsider(&mut self, token: TokenId) {
        let Some(&Token {
            node,
            hold,
            is_passing,
            ..
        }) = self.memory.tokens.get(token)
        else {
            return;
        };
        match &self.network.nodes[node].kind {
            Kind::Absent(alpha, left) if hold == Hold::Nothing && !is_passing => {
                let blocker = self.blockers(token, left, *alpha).next();
                match blocker {
                    Some(entry) => self.memory.block(token, entry),
                    None => self.set_passing(token, true),
                }
            }
            Kind::Unless => self.set_passing(token, hold == Hold::Refutations(0)),
            _ => {}
        }
    }

    #[inline]
    pub(super) fn emit(&mut self, from: &Node, partial: Partial) {
        for &successor in from.successors.iter().rev() {
            match from.depth % 32 {
                31 => with_stack(|| self.arrive(successor, partial)),
                _ => self.arrive(successor, partial),
            }
        }
    }

    pub(super) fn arrive(&mut self, id: NodeId, partial: Partial) {
        let network = self.network;
        let node = &network.nodes[id];
        if !self.may_work(node)
            || self.memory.is_dying(partial) && !matches!(node.kind, Kind::Feed(..))
        {
            return;
        }
        match &node.kind {
            Kind::Join(alpha, left) => {
                let token = self.indexed_token(id, partial, left);
                let mut next = self
                    .memory
                    .right
                    .get(&(*alpha, self.memory.tokens[token].hash))
                    .first;
                while let Some(entry) = next {
                    next = self.memory.entries[entry].in_alpha.next;
                    if !self.memory.is_dying_entry(entry)
                        && self.joins(node, token, left, *alpha, entry)
                    {
                        self.emit(
                            node,
                            Partial {
                                parent: Some(token),
                                entry: Some(entry),
                            },
                        );
                    }
                }
            }
            Kind::Absent(_, left) => {
                let token = self.indexed_token(id, partial, left);
                self.reconsider(token);
            }
            Kind::Gate(alpha, left, ..) => {
                let token = self.indexed_token(id, partial, left);
                let first = self
                    .memory
                    .right
                    .get(&(*alpha, self.memory.tokens[token].hash))
                    .first;
                self.seek_blocker(node, token, first, None);
            }
            Kind::Feed(alpha, places) => self.feed(id, partial, *alpha, places),
            Kind::Filter => {
                let token = self.memory.new_token(id, partial, Hold::Nothing);
                let passes = self.passes(node, &node.filters, partial);
                self.set_passing(token, passes);
            }
            Kind::Test(test) => {
                let (holds, reads) = self.evaluate(node, test, partial);
                if !reads.is_empty() || partial.parent.is_none() {
                    let token = self.memory.new_token(id, partial, Hold::Nothing);
                    self.memory.rewatch(Watcher::Test(token), reads.iter());
                    self.set_passing(token, holds);
                } else if holds {
                    // It depends on its arguments alone, so it needs no token to be run again from.
                    self.emit(node, partial);
                }
            }
            Kind::Unless => {
                let token = self.memory.new_token(id, partial, Hold::Refutations(0));
                self.enter(node, token);
                self.reconsider(token);
            }
            Kind::Refute(owner) => {
                let token = self.memory.new_token(id, partial, Hold::Nothing);
                self.memory.count_refutation(token, *owner, 1);
            }
            Kind::Gather(gathering) => {
                let token = self.memory.new_token(id, partial, Hold::Nothing);
                self.open_groups(token, gathering);
                self.enter(node, token);
            }
            Kind::Contribute(owner, places) => {
                let token = self.memory.new_token(id, partial, Hold::Nothing);
                self.contribute(token, *owner, places);
            }
            Kind::Listing => drop(self.memory.new_token(id, partial, Hold::Nothing)),
            Kind::Support => {
                let token = self.memory.new_token(id, partial, Hold::Nothing);
                self.set_passing(token, true);
            }
            Kind::Terminal(..) => {
                let token = self.memory.new_token(id, partial, Hold::Nothing);
                self.schedule(token);
            }
        }
    }

    /// Past a limit, matches are dropped. That leaves the memory wrong, but it is about to be rolled back.
    #[inline(always)]
    pub(super) fn may_work(&mut self, node: &Node) -> bool {
        let spent = self.env.spend(Work::Match);
        spent
            .map_err(|error| self.memory.note_limit(error, &node.rule))
            .is_ok()
    }

    fn enter(&mut self, owner: &Node, token: TokenId) {
        for &first in &owner.inner {
            with_stack(|| self.arrive(first, Partial::of(token)));
        }
    }

    pub(super) fn evaluate(
        &mut self,
        node: &Node,
        test: &Invocation,
        partial: Partial,
    ) -> (bool, Reads) {
        let arguments = self.memory.values(partial, &test.arguments);
        let (result, reads) =
            self.lending(|env| env.tracking(|env| test.procedure.call(env, &arguments)));
        let holds = result
            .map(|answer| answer.is_true())
            .unwrap_or_else(|error| {
                let bindings = test.variables.iter().cloned().zip(arguments).collect();
                self.memory.note_fault(blame(error, &node.rule, bindings));
                false
            });
        (holds, reads)
    }

    /// Runs a test again, because something that it read has changed.
    pub(super) fn retest(&mut self, token: TokenId) {
        let network = self.network;
        if let Some(node) = self
            .memory
            .tokens
            .get(token)
            .map(|token| &network.nodes[token.node])
            && let Kind::Test(test) = &node.kind
        {
            let (holds, reads) = self.evaluate(node, test, Partial::of(token));
            self.memory.rewatch(Watcher::Test(token), reads.iter());
            self.set_passing(token, holds);
        }
    }

    pub(super) fn set_passing(&mut self, token: TokenId, passes: bool) {
        let Token {
            node,
            is_passing,
            children,
            ..
        } = self.memory.tokens[token];
        if passes == is_passing {
            return;
        }
        self.memory.tokens[token].is_passing = passes;
        let node = &self.network.nodes[node];
        if passes {
            return self.emit(node, Partial::of(token));
        }
        let mut next = children.first;
        while let Some(child) = next {
            next = self.memory.tokens[child].siblings.next;
            // The children at older nodes are inside the negation, and stay.
            if self.network.nodes[self.memory.tokens[child].node].born > node.born {
                self.remove_token(child);
            }
        }
    }

    /// Removes a token and all that descend from it, those first.
    pub(super) fn remove_token(&mut self, top: TokenId) {
        let mut token = top;
        loop {
            let Token {
                parent, children, ..
            } = self.memory.tokens[token];
            if let Some(child) = children.first {
                token = child;
                continue;
            }
            self.remove_childless(token);
            match parent {
                Some(parent) if token != top => token = parent,
                _ => return,
            }
        }
    }

    fn remove_childless(&mut self, token: TokenId) {
        let network = self.network;
        let Token { node, hash, .. } = self.memory.tokens[token];
        match &network.nodes[node].kind {
            Kind::Feed(alpha, _) => {
                if let Hold::Feeding(entry) = self.memory.tokens[token].hold {
                    self.unfile_entry(*alpha, entry);
                }
            }
            Kind::Join(..) | Kind::Absent(..) | Kind::Gate(..) => {
                self.memory.withdraw_supports(token);
                self.memory.unblock(token);
                self.memory
                    .left
                    .remove(&(node, hash), &mut self.memory.tokens, token);
            }
            Kind::Test(_) => self.memory.watches.forget(Watcher::Test(token)),
            Kind::Unless | Kind::Listing | Kind::Filter => {}
            Kind::Refute(owner) => {
                if self.memory.has_supports() {
                    let seeker = self.seeker_above(token);
                    self.memory.shaken.extend(seeker);
                }
                self.memory.count_refutation(token, *owner, -1);
            }
            Kind::Gather(_) => self.close_groups(token),
            Kind::Contribute(_, places) => self.withdraw(token, places),
            Kind::Support => self.memory.withdraw_supports(token),
            Kind::Terminal(..) => {
                self.memory.withdraw_supports(token);
                if self.memory.tokens[token].is_passing {
                    self.memory
                        .tell(|memory| Event::Deactivated(memory.activation(network, token)));
                }
                self.memory.deactivate(network, token);
            }
        }
        self.memory.unlink(token);
    }

    fn indexed_token(&mut self, node: NodeId, partial: Partial, key: &[Place]) -> TokenId {
        let memory = &mut *self.memory;
        let hash = memory.hash_of(partial, key);
        let token = memory.new_token(node, partial, Hold::Nothing);
        memory.tokens[token].hash = hash;
        memory
            .left
            .at((node, hash))
            .push_front(&mut memory.tokens, token);
        token
    }

    /// The entries that keep a token at the negation of one pattern from passing, oldest first.
    #[inline]
    pub(super) fn blockers(
        &self,
        token: TokenId,
        left: &[Place],
        alpha: AlphaId,
    ) -> impl Iterator<Item = EntryId> {
        let bucket = self
            .memory
            .right
            .get(&(alpha, self.memory.tokens[token].hash));
        let entries = bucket.iter(&self.memory.entries);
        entries.filter(move |&entry| self.agrees(token, left, alpha, entry))
    }

    /// Whether a token and an entry with the same hash really have the same key.
    #[inline]
    pub(super) fn agrees(
        &self,
        token: TokenId,
        left: &[Place],
        alpha: AlphaId,
        entry: EntryId,
    ) -> bool {
        left.is_empty() || {
            let values = &self.memory.entries[entry].values;
            let mut pairs = left.iter().zip(&self.network.alphas[alpha].columns);
            pairs.all(|(&place, &column)| {
                *self.memory.value(Partial::of(token), place) == values[column]
            })
        }
    }
}

impl Memory {
    pub(super) fn new_token(&mut self, node: NodeId, partial: Partial, hold: Hold) -> TokenId {
        let born = self.tick();
        let token = self.tokens.insert(Token {
            hold,
            ..Token::new(node, partial, born)
        });
        if let Some(entry) = partial.entry {
            self.entries[entry]
                .tokens
                .push_front(&mut self.tokens, token);
        }
        match partial.parent {
            Some(parent) => {
                let mut children = self.tokens[parent].children;
                children.push_front(&mut self.tokens, token);
                self.tokens[parent].children = children;
            }
            None => *self.roots.entry(node.index()) = Some(token),
        }
        token
    }

    /// Removes a token that only its parent and its entry still know of.
    #[inline]
    pub(super) fn unlink(&mut self, token: TokenId) {
        let Token {
            node,
            parent,
            entry,
            ..
        } = self.tokens[token];
        if let Some(entry) = entry {
            self.entries[entry].tokens.remove(&mut self.tokens, token);
        }
        match parent {
            Some(parent) => {
                let mut children = self.tokens[parent].children;
                children.remove(&mut self.tokens, token);
                self.tokens[parent].children = children;
            }
            None => drop(self.roots.remove(node.index())),
        }
        self.listed.remove(token.index());
        self.tokens.remove(token);
    }

    #[inline]
    pub(super) fn hash_of(&self, partial: Partial, key: &[Place]) -> u32 {
        hash_key(key.iter().map(|&place| self.value(partial, place)))
    }

    pub(super) fn block(&mut self, token: TokenId, entry: EntryId) {
        self.tokens[token].hold = Hold::BlockedBy(entry);
        self.entries[entry]
            .blocks
            .push_front(&mut self.tokens, token);
    }

    pub(super) fn unblock(&mut self, token: TokenId) {
        if let Hold::BlockedBy(entry) = self.tokens[token].hold {
            self.entries[entry].blocks.remove(&mut self.tokens, token);
            self.tokens[token].hold = Hold::Nothing;
        }
    }

    fn count_refutation(&mut self, refuter: TokenId, owner: NodeId, change: i32) {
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

#[inline]
pub(super) fn hash_key<'a>(values: impl Iterator<Item = &'a Value>) -> u32 {
    let mut hasher = HASHER.build_hasher();
    values.for_each(|value| value.hash(&mut hasher));
    hasher.finish() as u32
}
