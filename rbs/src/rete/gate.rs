//! Gates: the negations and `exists` of eager rules.
//!
//! A gate swings as soon as a token gains its first blocker or loses its last, even if the same change
//! will swing it back. Programs see that in the order of their agenda, and in rules that fire again.

use super::Rete;
use super::memory::{Entry, EntryId, FactId, Hold, Memory, Partial, TokenId};
use super::network::{AlphaId, Kind, Node, NodeId};
use super::plan::{Gate, Invocation, Place};
use crate::rule::blame;
use crate::rule::comparison::Comparing;

impl Rete<'_> {
    /// Whether a token and an entry with the same hash go together at `node`.
    #[inline]
    pub(super) fn joins(
        &mut self,
        node: &Node,
        token: TokenId,
        left: &[Place],
        alpha: AlphaId,
        entry: EntryId,
    ) -> bool {
        let (parent, filters) = (Some(token), &node.filters);
        self.may_work(node)
            && self.agrees(token, left, alpha, entry)
            && (filters.is_empty()
                || self.passes(
                    node,
                    filters,
                    Partial {
                        parent,
                        entry: Some(entry),
                    },
                ))
    }

    /// Runs tests whose answers stand, whatever becomes of what they have read.
    pub(super) fn passes(&mut self, node: &Node, tests: &[Invocation], partial: Partial) -> bool {
        tests.iter().all(|test| {
            if let Some(Comparing(_, comparison)) = test.procedure.code() {
                let argument =
                    |position| Some(self.memory.value(partial, *test.arguments.get(position)?));
                return comparison.holds(&argument);
            }
            let arguments = self.memory.values(partial, &test.arguments);
            let answer =
                self.lending(|env| env.untracked(|env| test.procedure.call(env, &arguments)));
            answer
                .map(|answer| answer.is_true())
                .unwrap_or_else(|error| {
                    self.memory.note_fault(blame(error, &node.rule, Vec::new()));
                    false
                })
        })
    }

    /// Looks for a token's blocker from `next` on, among the entries that `gone` has not made.
    pub(super) fn seek_blocker(
        &mut self,
        node: &Node,
        token: TokenId,
        mut next: Option<EntryId>,
        gone: Option<FactId>,
    ) {
        let Kind::Gate(alpha, left, gate, _) = &node.kind else {
            return;
        };
        while let Some(entry) = next {
            let Entry {
                in_alpha, source, ..
            } = self.memory.entries[entry];
            next = in_alpha.next;
            let is_going = source.is_some_and(|(fact, _)| Some(fact) == gone)
                || self.memory.is_dying_entry(entry);
            if !is_going && self.joins(node, token, left, *alpha, entry) {
                self.memory.block(token, entry);
                break;
            }
        }
        if gate.is_exists || !self.memory.is_dying(Partial::of(token)) {
            self.swing(node, gate, token);
        }
    }

    /// Makes a token pass or not, as it has a blocker or none.
    pub(super) fn swing(&mut self, node: &Node, gate: &Gate, token: TokenId) {
        let held = &self.memory.tokens[token];
        let is_open = (held.hold != Hold::Nothing) == gate.is_exists;
        if is_open != held.is_passing
            && (!is_open || self.passes(node, &gate.tests, Partial::of(token)))
        {
            self.set_passing(token, is_open);
        }
    }

    pub(super) fn feed(&mut self, node: NodeId, partial: Partial, alpha: AlphaId, key: &[Place]) {
        let token = self.memory.new_token(node, partial, Hold::Nothing);
        let (values, feeder) = (self.memory.values(partial, key), Some(token));
        let entry = self.file_entry(
            alpha,
            Entry {
                values,
                feeder,
                ..Entry::default()
            },
        );
        self.memory.tokens[token].hold = Hold::Feeding(entry);
        o3_kernel::with_stack(|| self.announce(alpha, entry));
    }
}

impl Memory {
    /// Whether a partial match holds the fact that is going.
    #[inline]
    pub(super) fn is_dying(&self, partial: Partial) -> bool {
        self.dying.is_some()
            && (self.entries_of(partial))
                .any(|entry| entry.source.map(|(fact, _)| fact) == self.dying)
    }

    #[inline]
    pub(super) fn is_dying_entry(&self, entry: EntryId) -> bool {
        self.dying.is_some() && {
            let parent = self.entries[entry].feeder;
            self.is_dying(Partial {
                parent,
                entry: Some(entry),
            })
        }
    }
}
