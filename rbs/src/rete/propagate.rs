//! Propagation: entries and tokens coming and going.
//!
//! Recursion here follows the nodes of one rule, so it is as deep as that rule is long.

use o3_kernel::{Reads, with_stack};

use super::Rete;
use super::memory::{Entry, EntryId, FactId, Hold, Memory, Partial, Token, TokenId};
use super::network::{AlphaId, Kind, Node, NodeId};
use super::plan::{Invocation, Place};
use super::shape::Tuple;
use super::sides::hash_key;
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
            .at(alpha, hash)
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
            let Memory { left, tokens, .. } = &mut **self.memory;
            if !left.prepare(tokens, id, hash) {
                continue;
            }
            let (node, mut last) = (&network.nodes[id], None);
            while let Some(token) = self.next_token((id, node), entry, last) {
                last = Some(token);
                match &node.kind {
                    Kind::Join(..) => self.emit(
                        node,
                        Partial {
                            parent: Some(token),
                            entry: Some(entry),
                        },
                    ),
                    Kind::Gate(_, _, gate, _) => {
                        self.memory.block(token, entry);
                        self.swing(node, gate, token);
                    }
                    _ => {
                        self.memory.block(token, entry);
                        self.set_passing(token, false);
                    }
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
                // Once its last entry has no token, no match holds the fact that is going.
                let dying = memory
                    .dying
                    .take_if(|dying| *dying == fact && memory.facts[fact].entries.is_empty());
                self.unfile_entry(alpha, entry);
                self.memory.dying = self.memory.dying.or(dying);
            }
            None => drop(self.memory.entries.remove(entry)),
        }
    }

    /// At a lazy negation, what the entry blocked is only noted: a replacement may yet block it again.
    pub(super) fn unfile_entry(&mut self, alpha: AlphaId, entry: EntryId) {
        let memory = &mut *self.memory;
        let Entry {
            in_alpha, source, ..
        } = memory.entries[entry];
        memory.right.remove(&mut memory.entries, alpha, entry);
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
    #[inline(always)]
    pub(super) fn settle_negations(&mut self) {
        if !self.memory.unblocked.is_empty() || !self.memory.recounted.is_empty() {
            self.reconsider_all();
        }
    }

    fn reconsider_all(&mut self) {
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
            hash,
            hold,
            is_passing,
            ..
        }) = self.memory.tokens.get(token)
        else {
            return;
        };
        match &self.network.nodes[node].kind {
            Kind::Absent(alpha, _) if hold == Hold::Nothing && !is_passing => {
                let first = self.memory.right.get(*alpha, hash).first;
                match self.next_entry(&self.network.nodes[node], token, first, |_, _| false) {
                    Some(entry) => self.memory.block(token, entry),
                    None => self.set_passing(token, true),
                }
            }
            Kind::Unless => self.set_passing(token, hold == Hold::Refutations(0)),
            _ => {}
        }
    }

    #[inline(always)]
    pub(super) fn emit(&mut self, from: &Node, partial: Partial) {
        for &successor in from.successors.iter().rev() {
            self.deeper(from, |rete| rete.arrive(successor, partial));
        }
    }

    /// Looks at the stack at every few nodes.
    #[inline(always)]
    pub(super) fn deeper(&mut self, from: &Node, step: impl FnOnce(&mut Self)) {
        #[inline(never)]
        fn checked(step: impl FnOnce()) {
            with_stack(step)
        }
        match from.depth % 8 {
            7 => checked(|| step(self)),
            _ => step(self),
        }
    }

    pub(super) fn arrive(&mut self, id: NodeId, partial: Partial) {
        let node = &self.network.nodes[id];
        if !self.may_work(node, 1) {
            return;
        }
        match &node.kind {
            Kind::Join(alpha, key) => {
                let (token, mut next) = self.memory.wait_at(id, partial, key, *alpha);
                while let Some(entry) = self.next_entry(node, token, next, Memory::is_dying_entry) {
                    next = self.memory.entries[entry].in_alpha.next;
                    self.emit(
                        node,
                        Partial {
                            parent: Some(token),
                            entry: Some(entry),
                        },
                    );
                }
            }
            Kind::Gate(alpha, key, ..) => {
                let (token, first) = self.memory.wait_at(id, partial, key, *alpha);
                self.seek_blocker(node, token, first, None);
            }
            Kind::Terminal(rule, _) => {
                let token = self.memory.new_token(id, partial, Hold::Nothing);
                self.schedule(&self.network.rules[*rule].definition, token);
            }
            _ => self.arrive_elsewhere(id, node, partial),
        }
    }

    /// Apart from [`arrive`](Self::arrive), to keep that small.
    #[inline(never)]
    fn arrive_elsewhere(&mut self, id: NodeId, node: &Node, partial: Partial) {
        match &node.kind {
            Kind::Absent(alpha, key) => {
                let (token, _) = self.memory.wait_at(id, partial, key, *alpha);
                self.reconsider(token);
            }
            Kind::Feed(alpha, places) => self.feed(id, partial, *alpha, places),
            Kind::Filter => {
                let token = self.memory.new_token(id, partial, Hold::Nothing);
                let passes = self.passes(node, &node.fit.tests, partial);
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
            Kind::Join(..) | Kind::Gate(..) | Kind::Terminal(..) => self.arrive(id, partial),
        }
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
        if passes && self.memory.is_dying(Partial::of(token)) {
            // What is going goes no further, but a gate still hears of it.
            let feeds = node
                .successors
                .iter()
                .rev()
                .filter(|&&next| matches!(self.network.nodes[next].kind, Kind::Feed(..)));
            return Vec::from_iter(feeds)
                .into_iter()
                .for_each(|&feed| self.arrive(feed, Partial::of(token)));
        } else if passes {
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

    #[inline(always)]
    fn remove_childless(&mut self, token: TokenId) {
        let (network, memory) = (self.network, &mut **self.memory);
        let Token {
            node,
            hold,
            supports,
            is_passing,
            ..
        } = memory.tokens[token];
        let kind = &network.nodes[node].kind;
        memory
            .frames
            .iter_mut()
            .for_each(|frame| _ = frame.support.take_if(|support| *support == token));
        if !supports.is_empty() {
            memory.withdraw_supports(token);
        }
        match kind {
            Kind::Join(..) | Kind::Absent(..) | Kind::Gate(..) => {
                if hold != Hold::Nothing {
                    memory.unblock(token);
                }
                memory.left.remove(&mut memory.tokens, token);
            }
            Kind::Terminal(rule, _) if is_passing => {
                memory.tell(|memory| Event::Deactivated(memory.activation(network, token)));
                memory.unshow(token);
                memory.dequeue_from(&network.rules[*rule].definition, token);
            }
            Kind::Terminal(..) => {}
            _ => self.leave_elsewhere(kind, token),
        }
        self.memory.unlink(token);
    }

    #[inline(never)]
    fn leave_elsewhere(&mut self, kind: &Kind, token: TokenId) {
        match kind {
            Kind::Feed(alpha, _) => {
                if let Hold::Feeding(entry) = self.memory.tokens[token].hold {
                    self.unfile_entry(*alpha, entry);
                }
            }
            Kind::Test(_) => self.memory.watches.forget(Watcher::Test(token)),

            Kind::Refute(owner) => {
                if self.memory.has_supports() {
                    let seeker = self.seeker_above(token);
                    self.memory.shaken.extend(seeker);
                }
                self.memory.count_refutation(token, *owner, -1);
            }
            Kind::Gather(_) => self.close_groups(token),
            Kind::Contribute(_, places) => self.withdraw(token, places),
            _ => {}
        }
    }

    /// The entries that have the same key as a token, oldest first.
    pub(super) fn partners(
        &self,
        token: TokenId,
        key: &[Place],
        alpha: AlphaId,
    ) -> impl Iterator<Item = EntryId> {
        let Token { node, hash, .. } = self.memory.tokens[token];
        let (entries, key) = (
            self.memory
                .right
                .get(alpha, hash)
                .iter(&self.memory.entries),
            key.len(),
        );
        entries.filter(move |&entry| {
            self.memory
                .agrees(&self.network.nodes[node], token, entry, key)
        })
    }
}

impl Memory {
    /// Makes a token at a node that reads `alpha`. Also answers the first entry that has its hash.
    #[inline(always)]
    fn wait_at(
        &mut self,
        node: NodeId,
        partial: Partial,
        key: &[Place],
        alpha: AlphaId,
    ) -> (TokenId, Option<EntryId>) {
        let hash = self.hash_of(partial, key);
        let token = self.attach_token(node, partial, |memory, token| {
            memory
                .left
                .insert(&mut memory.tokens, Token { hash, ..token })
        });
        (token, self.right.get(alpha, hash).first)
    }

    #[inline]
    pub(super) fn new_token(&mut self, node: NodeId, partial: Partial, hold: Hold) -> TokenId {
        self.attach_token(node, partial, |memory, token| {
            memory.tokens.insert(Token { hold, ..token })
        })
    }

    /// Has `store` store a new token, and makes it the newest of its parent and of its entry.
    #[inline(always)]
    fn attach_token(
        &mut self,
        node: NodeId,
        partial: Partial,
        store: impl FnOnce(&mut Self, Token) -> TokenId,
    ) -> TokenId {
        let mut token = Token::new(node, partial, self.tick());
        let mut children = partial
            .parent
            .map(|parent| self.tokens[parent].children)
            .unwrap_or_default();
        token.siblings = children.link_at_front();
        token.with_entry = partial
            .entry
            .map(|entry| self.entries[entry].tokens)
            .unwrap_or_default()
            .link_at_front();
        let id = store(self, token);
        if let Some(entry) = partial.entry {
            self.entries[entry]
                .tokens
                .accept_at_front(&mut self.tokens, id);
        }
        children.accept_at_front(&mut self.tokens, id);
        match partial.parent {
            Some(parent) => self.tokens[parent].children = children,
            None => *self.roots.entry(node.index()) = Some(id),
        }
        id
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
        } = self.tokens.remove(token);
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

    #[inline(always)]
    pub(super) fn hash_of(&self, partial: Partial, key: &[Place]) -> u32 {
        hash_key(key.iter().map(|&place| self.value(partial, place)))
    }

    #[inline]
    pub(super) fn block(&mut self, token: TokenId, entry: EntryId) {
        self.tokens[token].hold = Hold::BlockedBy(entry);
        self.entries[entry]
            .blocks
            .push_front(&mut self.tokens, token);
    }

    #[inline]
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
