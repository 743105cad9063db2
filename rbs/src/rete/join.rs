//! Finding the entries that go with a token, and the tokens that go with an entry.
//!
//! A node's key, and those of its first tests that only compare a value of the entry with one of the token,
//! are tried in a tight loop. Other tests are run on what passes that.

use o3_kernel::Value;
use o3_kernel::plumbing::Work;

use super::Rete;
use super::memory::Memory;
use crate::compile::join_tests::{JoinTests, Link};
use crate::compile::network::{Node, NodeId};
use crate::compile::plan::{Invocation, Place};
use crate::items::{EntryId, Hold, Partial, TokenId};
use crate::rule::blame;
use crate::rule::comparison::{Arguments, Comparing};

/// Something that has passed the links, and how many of the tests need not be run for it.
type Candidate<T> = Option<(T, usize)>;

/// The arguments of a test of the partial match that is last on the path.
struct OnPath<'a>(&'a Memory, &'a [Place]);

impl Arguments for OnPath<'_> {
    #[inline(always)]
    fn get(&self, position: usize) -> Option<&Value> {
        Some(self.0.on_path(*self.1.get(position)?))
    }
}

impl Memory {
    /// The first entry from `first` on whose links hold, given `ours`, the value for each.
    #[inline(always)]
    fn scan_entries(
        &self,
        fit: &JoinTests,
        may_choose: bool,
        ours: &[&Value],
        first: EntryId,
        tried: &mut u64,
    ) -> Candidate<EntryId> {
        let (links, mut id) = (&fit.links[..ours.len()], first);
        loop {
            let entry = &self.alpha.entries[id];
            *tried += 1;
            match fit.judge(
                links,
                may_choose,
                |position, _| ours[position],
                |column| entry.value(column, &self.working.facts),
            ) {
                Some(done) => return Some((id, done)),
                None => id = entry.in_alpha.next?,
            }
        }
    }

    #[inline(always)]
    fn scan_from_path(
        &self,
        fit: &JoinTests,
        first: EntryId,
        tried: &mut u64,
    ) -> Candidate<EntryId> {
        match &fit.links[..] {
            [] => Some((first, fit.linked)),
            [a] => self.scan_entries(fit, false, &[self.on_path(a.place)], first, tried),
            [a, b] if !fit.has_alternatives => self.scan_entries(
                fit,
                false,
                &[self.on_path(a.place), self.on_path(b.place)],
                first,
                tried,
            ),
            _ => self.scan_with_many_links(fit, first, tried),
        }
    }

    #[inline(never)]
    fn scan_with_many_links(
        &self,
        fit: &JoinTests,
        first: EntryId,
        tried: &mut u64,
    ) -> Candidate<EntryId> {
        let (mut few, many);
        let ours = if fit.links.len() <= 12 {
            few = [const { &Value::Void }; 12];
            for (ours, link) in few.iter_mut().zip(&fit.links) {
                *ours = self.on_path(link.place);
            }
            &few[..fit.links.len()]
        } else {
            many = Vec::from_iter(fit.links.iter().map(|link| self.on_path(link.place)));
            &many[..]
        };
        let mut count = 0;
        let found = self.scan_entries(fit, true, ours, first, &mut count);
        *tried += count;
        found
    }

    #[inline]
    fn scan_tokens(
        &self,
        (id, node): (NodeId, &Node),
        entry: EntryId,
        after: Option<TokenId>,
        tried: &mut u64,
    ) -> Candidate<TokenId> {
        let entry = &self.alpha.entries[entry];
        let mut last = match after {
            Some(token) => Some(self.beta.tokens.get(token)?),
            None => None,
        };
        loop {
            let token = self
                .beta
                .left
                .next(&self.beta.tokens, id, entry.hash, last)?;
            let held = *last.insert(&self.beta.tokens[token]);
            if self.beta.tokens.hold_of(held) != Hold::Nothing {
                continue;
            }
            *tried += 1;
            let ours = |_, link: &Link| self.value(held.as_partial(), link.place);
            let theirs = |column| entry.value(column, &self.working.facts);
            if let Some(done) = node
                .join_tests
                .judge(&node.join_tests.links, true, ours, theirs)
            {
                return Some((token, done));
            }
        }
    }

    /// The answer of a test of the partial match on the path, if it only compares values and can tell.
    #[inline(always)]
    pub(crate) fn compare_on_path(&self, test: &Invocation) -> Option<bool> {
        let Comparing(_, comparison) = test.procedure.code()?;
        comparison.holds(&OnPath(self, &test.arguments))
    }

    /// Whether a token and an entry with the same hash really have the same key, and pass the node's comparisons.
    pub(crate) fn agrees(&self, node: &Node, token: TokenId, entry: EntryId, key: usize) -> bool {
        let mut links = node.join_tests.links.iter().take(key);
        let both = Partial {
            parent: Some(token),
            entry: Some(entry),
        };
        let passes = |test: &Invocation| match test.procedure.code() {
            Some(Comparing(_, comparison)) => {
                comparison.holds(&self.values(both, &test.arguments)[..]) == Some(true)
            }
            None => true,
        };
        links.all(|link| {
            self.value(Partial::of(token), link.place)
                == self.alpha.entries[entry].value(link.column, &self.working.facts)
        }) && node.join_tests.tests.iter().all(passes)
    }
}

impl Rete<'_> {
    /// The first entry from `next` on that goes with the partial match on the path, and that the going of a fact
    /// has not `doomed`.
    #[inline]
    pub(crate) fn next_entry(
        &mut self,
        node: &Node,
        mut next: Option<EntryId>,
        doomed: impl Fn(&Memory, EntryId) -> bool,
    ) -> Option<EntryId> {
        loop {
            let mut tried = 0;
            let found = self
                .memory
                .scan_from_path(&node.join_tests, next?, &mut tried);
            let (entry, done) = self.may_work(node, tried).then_some(found)??;
            if !doomed(self.memory, entry)
                && (done == node.join_tests.tests.len() || self.passes_with(node, done, entry))
            {
                return Some(entry);
            }
            next = self.memory.alpha.entries[entry].in_alpha.next;
        }
    }

    /// Like [`next_entry`](Self::next_entry) where only the first is wanted, which an ordered index may know.
    #[inline]
    pub(crate) fn find_blocker(
        &mut self,
        node: &Node,
        next: Option<EntryId>,
        doomed: impl Fn(&Memory, EntryId) -> bool,
    ) -> Option<EntryId> {
        match &node.range {
            None => self.next_entry(node, next, doomed),
            Some(plan) => self.first_in_range(node, plan, next?, &doomed),
        }
    }

    /// Whether one entry goes with the partial match on the path.
    #[inline]
    pub(crate) fn goes_with(&mut self, node: &Node, entry: EntryId) -> bool {
        let (memory, tests) = (&**self.memory, &node.join_tests);
        let (held, facts) = (&memory.alpha.entries[entry], &memory.working.facts);
        let done = tests.judge(
            &tests.links,
            true,
            |_, link| memory.on_path(link.place),
            |column| held.value(column, facts),
        );
        self.may_work(node, 1)
            && done.is_some_and(|done| {
                done == tests.tests.len() || self.passes_with(node, done, entry)
            })
    }

    /// The next token at a node that nothing blocks, and that goes with an entry.
    #[inline]
    pub(crate) fn next_token(
        &mut self,
        node: (NodeId, &Node),
        entry: EntryId,
        mut after: Option<TokenId>,
    ) -> Option<TokenId> {
        loop {
            let mut tried = 0;
            let found = self.memory.scan_tokens(node, entry, after, &mut tried);
            let (token, done) = self.may_work(node.1, tried).then_some(found)??;
            if done == node.1.join_tests.tests.len()
                || self.with_path(Partial::of(token), |rete| {
                    rete.passes_with(node.1, done, entry)
                })
            {
                return Some(token);
            }
            after = Some(token);
        }
    }

    /// Does `work` with a partial match on the path.
    #[inline]
    pub(crate) fn with_path<T>(
        &mut self,
        partial: Partial,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let start = self.memory.beta.push_path(partial);
        let result = work(self);
        self.memory.beta.path.truncate(start);
        result
    }

    #[inline(always)]
    fn passes_with(&mut self, node: &Node, done: usize, entry: EntryId) -> bool {
        self.memory.beta.path.push(entry);
        let passes = self.passes(node, &node.join_tests.tests[done..]);
        self.memory.beta.path.pop();
        passes
    }

    /// Runs tests on the partial match on the path. Their answers stand, whatever becomes of what they have read.
    pub(crate) fn passes(&mut self, node: &Node, tests: &[Invocation]) -> bool {
        for test in tests {
            if !(self.memory.compare_on_path(test)).unwrap_or_else(|| self.call_test(node, test)) {
                return false;
            }
        }
        true
    }

    #[inline(never)]
    fn call_test(&mut self, node: &Node, test: &Invocation) -> bool {
        let mut arguments = self.env.take_spare();
        for &place in &test.arguments {
            arguments.push(self.memory.on_path(place).clone());
        }
        let answer = self.lending(|env| env.untracked(|env| test.procedure.call(env, &arguments)));
        self.env.keep_spare(arguments);
        answer
            .map(|answer| answer.is_true())
            .unwrap_or_else(|error| {
                self.memory.note_fault(blame(error, &node.rule, Vec::new()));
                false
            })
    }

    /// Past a limit, matches are dropped. That leaves the memory wrong, but it is about to be rolled back.
    #[inline]
    pub(crate) fn may_work(&mut self, node: &Node, units: u64) -> bool {
        let spent = self.env.spend_many(Work::Match, units);
        spent
            .map_err(|error| self.memory.note_limit(error, &node.rule))
            .is_ok()
    }
}
