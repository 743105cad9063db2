//! Propagation: new entries and partial matches on their way through the network.
//!
//! Recursion here follows the nodes of one rule, so it is as deep as that rule is long.

use o3_kernel::plumbing::{Reads, Work, with_stack};
use o3_kernel::{Result, Value};

use super::Rete;
use super::memory::Memory;
use super::unlink::MANY_READERS;
use crate::beta::BetaMemory;
use crate::compile::network::{AlphaId, Kind, Node, NodeId, RuleId};
use crate::compile::plan::{Invocation, Place};
use crate::compile::thresholds::Thresholds;
use crate::items::{EntryId, Hold, Partial, Token, TokenId};
use crate::rule::blame;
use crate::support::watch::Watcher;

impl Rete<'_> {
    /// Newer nodes are told first. Of two nodes of a rule that read the same alpha, the later one thus
    /// sees the entry before the earlier one sends a token that would meet it again.
    #[inline(always)]
    pub(crate) fn right_activate(&mut self, alpha: AlphaId, entry: EntryId) {
        let (network, hash) = (self.network, self.memory.alpha.entries[entry].hash);
        let readers = &network.alphas[alpha].readers[..];
        let linked = (readers.len() >= MANY_READERS)
            .then(|| self.linked_readers(alpha))
            .flatten();
        for &id in linked
            .as_ref()
            .map_or(readers, |linked| linked)
            .iter()
            .rev()
        {
            let (
                node,
                BetaMemory {
                    left,
                    tokens,
                    roots,
                    ..
                },
            ) = (&network.nodes[id], &mut self.memory.beta);
            if !node.takes_all {
                if left.prepare(tokens, id, hash) {
                    self.right_activate_node((id, node), entry);
                }
            } else if let Some(&root) = roots.get(id.index()) {
                self.join(node, root, entry);
            }
        }
    }

    #[inline(never)]
    fn right_activate_node(&mut self, (id, node): (NodeId, &Node), entry: EntryId) {
        if let Some(plan) = &node.range
            && let Some(tokens) = self.tokens_in_range(node, plan, entry)
        {
            for (token, born) in tokens {
                if self.memory.beta.has_token(token, born)
                    && self.with_path(Partial::of(token), |rete| rete.goes_with(node, entry))
                {
                    self.meet(node, token, entry);
                }
            }
            return;
        }
        let mut last = None;
        while let Some(token) = self.next_token((id, node), entry, last) {
            last = Some(token);
            self.meet(node, token, entry);
        }
    }

    /// Deals with a new entry and a token that go together.
    #[inline]
    fn meet(&mut self, node: &Node, token: TokenId, entry: EntryId) {
        if let Kind::Not(_, _, negation, _) = &node.kind {
            self.memory.block(token, entry);
            self.follow_blocker(node, negation, token);
        } else {
            self.join(node, token, entry);
        }
    }

    #[inline(never)]
    fn join(&mut self, node: &Node, token: TokenId, entry: EntryId) {
        let (parent, entry) = (Some(token), Some(entry));
        self.emit(node, Partial { parent, entry });
    }

    /// Sends a partial match to the nodes after `from`.
    #[inline(always)]
    pub(crate) fn emit(&mut self, from: &Node, partial: Partial) {
        match from.successors[..] {
            [only] if let Kind::Terminal(rule, _) = self.network.nodes[only].kind => {
                self.complete(only, rule, partial)
            }
            _ => self.with_path(partial, |rete| rete.pass_on(from, partial)),
        }
    }

    /// Like [`emit`](Self::emit), for the partial match on the path.
    #[inline(always)]
    pub(crate) fn pass_on(&mut self, from: &Node, partial: Partial) {
        if let Some(thresholds) = &from.thresholds {
            return self.pass_on_by(thresholds, partial);
        }
        for &successor in from.successors.iter().rev() {
            match from.is_stack_due() {
                true => self.left_activate_deep(successor, partial),
                false => self.left_activate(successor, partial),
            }
        }
    }

    #[inline(never)]
    fn pass_on_by(&mut self, thresholds: &Thresholds<Place, Node>, partial: Partial) {
        let mut successors =
            Vec::from_iter(thresholds.candidates(|&place| Some(self.memory.on_path(place))));
        successors.sort_by_key(|&node| std::cmp::Reverse(self.network.nodes[node].born));
        successors
            .into_iter()
            .for_each(|node| self.left_activate_deep(node, partial));
    }

    #[inline(never)]
    fn left_activate_deep(&mut self, id: NodeId, partial: Partial) {
        with_stack(|| self.left_activate(id, partial));
    }

    pub(crate) fn left_activate_from(&mut self, id: NodeId, partial: Partial) {
        self.with_path(partial, |rete| rete.left_activate(id, partial));
    }

    /// Like [`left_activate_from`](Self::left_activate_from), for the partial match on the path.
    #[inline(always)]
    fn left_activate(&mut self, id: NodeId, partial: Partial) {
        let node = &self.network.nodes[id];
        match node.kind {
            Kind::Join(..) | Kind::Not(..) => self.left_activate_reader(id, node, partial),
            Kind::Terminal(rule, _) => self.complete(id, rule, partial),
            _ => self.left_activate_other(id, node, partial),
        }
    }

    #[inline(never)]
    fn left_activate_reader(&mut self, id: NodeId, node: &Node, partial: Partial) {
        let (Kind::Join(alpha, key) | Kind::Not(alpha, key, ..)) = &node.kind else {
            return;
        };
        if !self.may_work(node, 1) {
            return;
        }
        if node.fills_on_demand {
            self.fill(node, *alpha, key);
        }
        let (token, mut next) = self.memory.wait_at(id, partial, key, *alpha);
        if let Kind::Not(_, _, negation, _) = &node.kind {
            return self.left_activate_not(node, negation, token, next);
        }
        if let (Some(plan), Some(first)) = (&node.range, next)
            && let Some(entries) = self.entries_in_range(node, plan, first)
        {
            for entry in entries {
                if !self.memory.is_dying_entry(entry) && self.goes_with(node, entry) {
                    self.extend(node, token, entry);
                }
            }
            return;
        }
        while let Some(entry) = self.next_entry(node, next, Memory::is_dying_entry) {
            next = self.memory.alpha.entries[entry].in_alpha.next;
            self.extend(node, token, entry);
        }
    }

    /// Sends on the token that is on the path, with one more entry.
    #[inline(always)]
    fn extend(&mut self, node: &Node, token: TokenId, entry: EntryId) {
        self.memory.beta.path.push(entry);
        self.pass_on(
            node,
            Partial {
                parent: Some(token),
                entry: Some(entry),
            },
        );
        self.memory.beta.path.pop();
    }

    #[inline(never)]
    fn complete(&mut self, terminal: NodeId, rule: RuleId, partial: Partial) {
        let rule = &self.network.rules[rule];
        match self.env.spend(Work::Match) {
            Ok(()) => self.schedule_new(rule, terminal, partial),
            Err(error) => self.memory.note_limit(error, &rule.definition.name),
        }
    }

    #[inline(never)]
    fn left_activate_other(&mut self, id: NodeId, node: &Node, partial: Partial) {
        if !self.may_work(node, 1) {
            return;
        }
        match &node.kind {
            Kind::Feed(alpha, places) => self.feed(id, partial, *alpha, places),
            Kind::Filter => {
                let token = self.memory.new_token(id, partial);
                let passes = self.passes(node, &node.join_tests.tests);
                self.set_passing(token, passes);
            }
            Kind::Test(test) => {
                let compared = self
                    .memory
                    .compare_on_path(test)
                    .map(|holds| (holds, Reads::default()));
                let (holds, reads) = compared.unwrap_or_else(|| self.evaluate(node, test, partial));
                if !reads.is_empty() || partial.parent.is_none() {
                    let token = self.memory.new_token(id, partial);
                    self.memory.rewatch(Watcher::Test(token), reads.iter());
                    self.set_passing(token, holds);
                } else if holds {
                    // It depends on its arguments alone, so it needs no token to be run again from.
                    self.pass_on(node, partial);
                }
            }
            Kind::Bind(binder) => {
                let token = self.memory.new_token(id, partial);
                self.bind(node, binder, token);
            }
            Kind::Ncc => {
                let token = self.memory.new_token(id, partial);
                self.memory.beta.tokens.set_hold(token, Hold::NccResults(0));
                self.note_seeker(token);
                self.enter(node, token);
                self.reconsider(token);
            }
            Kind::NccPartner(owner) => {
                let token = self.memory.new_token(id, partial);
                self.memory.beta.count_ncc_result(token, *owner, 1);
            }
            Kind::Aggregate(aggregation) => {
                let token = self.memory.new_token(id, partial);
                self.open_groups(token, aggregation);
                self.enter(node, token);
            }
            Kind::Contribute(owner, places) => {
                let token = self.memory.new_token(id, partial);
                self.contribute(token, *owner, places);
            }
            Kind::Listing => drop(self.memory.new_token(id, partial)),
            Kind::Support => {
                let token = self.memory.new_token(id, partial);
                self.set_passing(token, true);
            }
            Kind::Join(..) | Kind::Not(..) | Kind::Terminal(..) => {
                unreachable!("`left_activate` takes these")
            }
        }
    }

    fn enter(&mut self, owner: &Node, token: TokenId) {
        for &first in &owner.inner {
            with_stack(|| self.left_activate(first, Partial::of(token)));
        }
    }

    pub(crate) fn evaluate(
        &mut self,
        node: &Node,
        test: &Invocation,
        partial: Partial,
    ) -> (bool, Reads) {
        let (holds, reads) = self.invoke(node, test, partial, |answer| Ok(answer.is_true()));
        (holds == Some(true), reads)
    }

    /// Calls the procedure of a condition, and tells what that has read. A failure is noted, and has no answer.
    pub(super) fn invoke<T>(
        &mut self,
        node: &Node,
        call: &Invocation,
        partial: Partial,
        convert: impl FnOnce(Value) -> Result<T>,
    ) -> (Option<T>, Reads) {
        let arguments = self.memory.values(partial, &call.arguments);
        let (result, reads) =
            self.lending(|env| env.tracking(|env| call.procedure.call(env, &arguments)));
        let answer = result.and_then(convert).map_err(|error| {
            let bindings = call.variables.iter().cloned().zip(arguments).collect();
            self.memory.note_fault(blame(error, &node.rule, bindings));
        });
        (answer.ok(), reads)
    }

    /// Runs a test or a binding again, because something that it read has changed.
    pub(crate) fn retest(&mut self, token: TokenId) {
        let Some(held) = self.memory.beta.tokens.get(token) else {
            return;
        };
        let node = &self.network.nodes[held.node];
        match &node.kind {
            Kind::Test(test) => {
                let (holds, reads) = self.evaluate(node, test, Partial::of(token));
                self.memory.rewatch(Watcher::Test(token), reads.iter());
                self.set_passing(token, holds);
            }
            Kind::Bind(binder) => self.bind(node, binder, token),
            _ => {}
        }
    }

    pub(crate) fn set_passing(&mut self, token: TokenId, passes: bool) {
        let held @ Token { node, children, .. } = self.memory.beta.tokens[token];
        if passes == held.is_passing() {
            return;
        }
        self.memory.beta.tokens[token].set_passing(passes);
        let node = &self.network.nodes[node];
        if passes && self.memory.is_dying(Partial::of(token)) {
            // What is going goes no further, but a not node that it feeds still hears of it.
            let feeds = node
                .successors
                .iter()
                .rev()
                .filter(|&&next| matches!(self.network.nodes[next].kind, Kind::Feed(..)));
            return Vec::from_iter(feeds)
                .into_iter()
                .for_each(|&feed| self.left_activate_from(feed, Partial::of(token)));
        } else if passes {
            return self.emit(node, Partial::of(token));
        }
        let mut next = children.first;
        while let Some(child) = next {
            next = self.memory.beta.tokens[child].siblings.next;
            // The children at older nodes are inside the negation, and stay.
            if self.network.nodes[self.memory.beta.tokens[child].node].born > node.born {
                self.remove_token(child);
            }
        }
    }

    /// The entries that have the same key as a token, oldest first.
    pub(crate) fn partners(
        &self,
        token: TokenId,
        key: &[Place],
        alpha: AlphaId,
    ) -> impl Iterator<Item = EntryId> {
        let Token { node, hash, .. } = self.memory.beta.tokens[token];
        let (entries, key) = (
            self.memory
                .alpha
                .right
                .get(alpha, hash)
                .iter(&self.memory.alpha.entries),
            key.len(),
        );
        entries.filter(move |&entry| {
            self.memory
                .agrees(&self.network.nodes[node], token, entry, key)
        })
    }
}
