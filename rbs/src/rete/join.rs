//! Finding the entries that go with a token, and the tokens that go with an entry.
//!
//! A node's key, and those of its first tests that only compare a value of the entry with one of the token,
//! are tried in a tight loop. Other tests are run on what passes that.

use o3_kernel::{Value, Work};
use smallvec::SmallVec;

use super::Rete;
use super::memory::{EntryId, Hold, Memory, Partial, TokenId};
use super::network::{Node, NodeId};
use super::plan::{Invocation, Place};
use crate::rule::blame;
use crate::rule::comparison::{Comparing, Comparison, Operand, Relation};

/// How a value of a token must stand to a column of an entry.
#[derive(Clone, Copy)]
pub(super) struct Link {
    place: Place,
    relation: Relation,
    column: usize,
}

/// What a token and an entry must pass.
#[derive(Clone, Default)]
pub(super) struct Fit {
    links: Vec<Link>,
    pub(super) tests: Vec<Invocation>,
    /// How many of the tests the links stand for.
    linked: usize,
}

impl Fit {
    pub(super) fn new(key: &[Place], columns: &[usize], tests: &[Invocation]) -> Self {
        let same = |(&place, &column)| Link {
            place,
            relation: Relation::Same,
            column,
        };
        let mut fit = Self {
            links: key.iter().zip(columns).map(same).collect(),
            tests: tests.to_vec(),
            linked: 0,
        };
        for links in tests.iter().map_while(links_of) {
            fit.links.extend(links);
            fit.linked += 1;
        }
        fit
    }
}

fn links_of(test: &Invocation) -> Option<Vec<Link>> {
    let Comparing(_, comparison) = test.procedure.code()?;
    let link = |part: &Comparison| {
        let Comparison::Of(relation, [Operand::Argument(a), Operand::Argument(b)]) = part else {
            return None;
        };
        let (ours, theirs, relation) = match (*test.arguments.get(*a)?, *test.arguments.get(*b)?) {
            (a @ Place { back: 1.., .. }, b @ Place { back: 0, .. }) => (a, b, *relation),
            (a @ Place { back: 0, .. }, b @ Place { back: 1.., .. }) => (b, a, relation.reversed()),
            _ => return None,
        };
        Some(Link {
            place: Place {
                back: ours.back - 1,
                ..ours
            },
            relation,
            column: theirs.column as usize,
        })
    };
    match comparison {
        Comparison::All(parts) => parts.iter().map(link).collect(),
        only => Some(vec![link(only)?]),
    }
}

/// Something that has passed the links, and how many of the tests need not be run for it.
type Candidate<T> = Option<(T, usize)>;

/// `None` if a link fails. If one cannot be told, its test will say why, so all are run.
#[inline(always)]
fn verdict(fit: &Fit, answers: impl Iterator<Item = Option<bool>>) -> Option<usize> {
    for answer in answers {
        match answer {
            Some(true) => {}
            Some(false) => return None,
            None => return Some(0),
        }
    }
    Some(fit.linked)
}

impl Memory {
    #[inline(always)]
    fn scan_entries(
        &self,
        fit: &Fit,
        token: TokenId,
        mut next: Option<EntryId>,
        tried: &mut u64,
    ) -> Candidate<EntryId> {
        let ours = |link: &Link| self.value(Partial::of(token), link.place);
        macro_rules! scan {
            ($values:expr) => {{
                let values = $values;
                while let Some(id) = next {
                    let entry = &self.entries[id];
                    let pairs = values.iter().zip(&fit.links);
                    *tried += 1;
                    if let Some(done) = verdict(
                        fit,
                        pairs.map(|(ours, link)| {
                            link.relation.holds(ours, &entry.values[link.column])
                        }),
                    ) {
                        return Some((id, done));
                    }
                    next = entry.in_alpha.next;
                }
                None
            }};
        }
        match &fit.links[..] {
            [] => next.map(|entry| (entry, fit.linked)),
            [a] => scan!([ours(a)]),
            [a, b] => scan!([ours(a), ours(b)]),
            all => scan!(all.iter().map(ours).collect::<SmallVec<[&Value; 8]>>()),
        }
    }

    #[inline(always)]
    fn scan_tokens(
        &self,
        (id, node): (NodeId, &Node),
        entry: EntryId,
        after: Option<TokenId>,
        tried: &mut u64,
    ) -> Candidate<TokenId> {
        let entry = &self.entries[entry];
        let (values, mut last) = (
            &entry.values[..],
            after.map_or(Some(None), |token| self.tokens.get(token).map(Some))?,
        );
        loop {
            let token = self.left.next(&self.tokens, id, entry.hash, last)?;
            let held = last.insert(&self.tokens[token]);
            if held.hold == Hold::Nothing {
                let partial = Partial {
                    parent: held.parent,
                    entry: held.entry,
                };
                let answers = node.fit.links.iter().map(|link| {
                    link.relation
                        .holds(self.value(partial, link.place), &values[link.column])
                });
                *tried += 1;
                if let Some(done) = verdict(&node.fit, answers) {
                    return Some((token, done));
                }
            }
        }
    }

    /// Whether a token and an entry with the same hash really have the same key, at a node without tests.
    pub(super) fn agrees(&self, node: &Node, token: TokenId, entry: EntryId, key: usize) -> bool {
        let mut links = node.fit.links.iter().take(key);
        links.all(|link| {
            *self.value(Partial::of(token), link.place) == self.entries[entry].values[link.column]
        })
    }
}

impl Rete<'_> {
    /// The first entry from `next` on that goes with a token, and that the going of a fact has not `doomed`.
    #[inline(always)]
    pub(super) fn next_entry(
        &mut self,
        node: &Node,
        token: TokenId,
        mut next: Option<EntryId>,
        doomed: impl Fn(&Memory, EntryId) -> bool,
    ) -> Option<EntryId> {
        loop {
            let mut tried = 0;
            let found = self
                .memory
                .scan_entries(&node.fit, token, Some(next?), &mut tried);
            let (entry, done) = self.may_work(node, tried).then_some(found)??;
            if !doomed(self.memory, entry) && self.passes_rest(node, done, token, entry) {
                return Some(entry);
            }
            next = self.memory.entries[entry].in_alpha.next;
        }
    }

    /// The next token at a node that nothing blocks, and that goes with an entry.
    #[inline(always)]
    pub(super) fn next_token(
        &mut self,
        node: (NodeId, &Node),
        entry: EntryId,
        mut after: Option<TokenId>,
    ) -> Option<TokenId> {
        loop {
            let mut tried = 0;
            let found = self.memory.scan_tokens(node, entry, after, &mut tried);
            let (token, done) = self.may_work(node.1, tried).then_some(found)??;
            if self.passes_rest(node.1, done, token, entry) {
                return Some(token);
            }
            after = Some(token);
        }
    }

    #[inline(always)]
    fn passes_rest(&mut self, node: &Node, done: usize, token: TokenId, entry: EntryId) -> bool {
        let partial = Partial {
            parent: Some(token),
            entry: Some(entry),
        };
        done == node.fit.tests.len() || self.passes(node, &node.fit.tests[done..], partial)
    }

    /// Runs tests whose answers stand, whatever becomes of what they have read.
    pub(super) fn passes(&mut self, node: &Node, tests: &[Invocation], partial: Partial) -> bool {
        tests.iter().all(|test| {
            let argument =
                |position| Some(self.memory.value(partial, *test.arguments.get(position)?));
            if let Some(holds) = test
                .procedure
                .code()
                .and_then(|Comparing(_, comparison)| comparison.holds(&argument))
            {
                return holds;
            }
            let mut arguments = self.env.take_spare();
            self.memory
                .push_values(partial, &test.arguments, &mut arguments);
            let answer =
                self.lending(|env| env.untracked(|env| test.procedure.call(env, &arguments)));
            self.env.keep_spare(arguments);
            answer
                .map(|answer| answer.is_true())
                .unwrap_or_else(|error| {
                    self.memory.note_fault(blame(error, &node.rule, Vec::new()));
                    false
                })
        })
    }

    /// Past a limit, matches are dropped. That leaves the memory wrong, but it is about to be rolled back.
    #[inline(always)]
    pub(super) fn may_work(&mut self, node: &Node, units: u64) -> bool {
        let spent = self.env.spend_many(Work::Match, units);
        spent
            .map_err(|error| self.memory.note_limit(error, &node.rule))
            .is_ok()
    }
}
