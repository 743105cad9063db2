//! Joins by ordered indexes: inequalities, and equalities that are written as tests.
//!
//! An index is built for one side of one bucket of a join, once that has been long and has been searched often.
//! Storing and removing items never touches it. A search first adds what is newer than all that it has, and takes out
//! what it finds to be gone. Of the tokens at a not node it holds only those that nothing blocks.

use super::Rete;
use super::caches::Wish;
use super::memory::Memory;
use crate::beta::points::{Point, Points};
use crate::compile::network::{Node, NodeId};
use crate::compile::range::{Operand, RangePlan, Rectangle, Side};
use crate::items::{EntryId, Hold, Partial, TokenId};

/// A shorter list is scanned.
const LONG: u32 = 16;
/// This many scans cost about as much as building an index.
const PATIENCE: u32 = 24;

/// The items on one side of a node that have one hash.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Bucket(NodeId, Side, u32);

#[derive(Clone, Default)]
pub(super) struct RangeIndex {
    points: Points,
    /// The age of the newest item that has been looked at.
    newest: u64,
    /// At this size it is built again, since most of its points may stand for what has gone.
    limit: usize,
}

impl Memory {
    /// The ages and indexes of the items in a bucket, newest first.
    fn items_of(
        &self,
        node: &Node,
        Bucket(_, side, hash): Bucket,
    ) -> impl Iterator<Item = (u64, u32)> {
        let (tokens, entries) = (&self.beta.tokens, &self.alpha.entries);
        let next = move |after| self.beta.left.next(tokens, node.id, hash, after);
        let first = (side == Side::Left).then(|| next(None)).flatten();
        let left = std::iter::successors(first, move |&token| next(Some(&tokens[token])));
        let right = node
            .alpha()
            .filter(|_| side == Side::Right)
            .map(|alpha| self.alpha.right.get(alpha, hash));
        let right = right.unwrap_or_default().iter_back(entries);
        left.map(|id| (tokens[id].born(), id.index()))
            .chain(right.map(|id| (entries[id].stamp, id.index())))
    }

    /// Whether an item is still there, and could be found by a search.
    fn is_open(&self, side: Side, age: u64, item: u32) -> bool {
        match side {
            Side::Left => {
                self.beta.has_token(TokenId::at(item), age)
                    && self.beta.tokens.hold(TokenId::at(item)) == Hold::Nothing
            }
            Side::Right => self
                .alpha
                .entries
                .get(EntryId::at(item))
                .is_some_and(|entry| entry.stamp == age),
        }
    }

    /// A value of the token or entry with this index.
    fn operand(&self, item: u32, operand: Operand) -> &o3_kernel::Value {
        match operand {
            Operand::Token(place) => self.value(Partial::of(TokenId::at(item)), place),
            Operand::Entry(column) => {
                self.alpha.entries[EntryId::at(item)].value(column, &self.working.facts)
            }
        }
    }

    fn point(&self, plan: &RangePlan, side: Side, (age, item): (u64, u32)) -> Point {
        Point {
            at: plan.point(side, |operand| self.operand(item, operand)),
            age,
            item,
        }
    }

    /// Brings the index of a bucket up to date, if there is one or should be.
    fn update_range(&mut self, node: &Node, plan: &RangePlan, bucket: Bucket) -> Option<()> {
        (!self.alpha.right.has_had_incomparable(&plan.guards)).then_some(())?;
        let known = self
            .caches
            .ranges
            .get(&bucket)
            .map(|index| (index.newest, index.points.len(), index.limit));
        let (newest, len) = match known {
            Some((newest, len, limit)) if len <= limit => (newest, len),
            Some(_) => (0, 0),
            None => self
                .is_worth_building(Wish::Range(bucket), PATIENCE)
                .then_some((0, 0))?,
        };
        let new = Vec::from_iter(
            self.items_of(node, bucket)
                .take_while(|(age, _)| *age > newest),
        );
        let Some(&(last, _)) = new.first() else {
            return known.map(drop);
        };
        let open = new
            .into_iter()
            .filter(|&(age, item)| self.is_open(bucket.1, age, item));
        let points = Vec::from_iter(open.map(|item| self.point(plan, bucket.1, item)));
        self.caches.points += points.len();
        let is_bloated =
            self.caches.points > 4096 + 8 * (self.alpha.entries.len() + self.beta.tokens.len());
        if is_bloated {
            (self.caches.ranges, self.caches.points) = Default::default();
            return None;
        } else if newest > 0 && points.len() > LONG as usize + len / 4 {
            // Its items come and go faster than they are searched.
            self.caches.ranges.remove(&bucket);
            return None;
        }
        let index = self
            .caches
            .ranges
            .get_or_insert_with(bucket, RangeIndex::default);
        if newest == 0 {
            (index.points, index.limit) = (Points::default(), 2 * points.len() + 64);
        }
        points
            .into_iter()
            .for_each(|point| index.points.insert(point));
        index.newest = last;
        Some(())
    }

    /// The items of a bucket with an up-to-date index that lie in a rectangle. See [`Points::within`].
    fn search_range(
        &mut self,
        bucket: Bucket,
        rectangle: &Rectangle,
        from: u64,
        is_one_enough: bool,
    ) -> Vec<Point> {
        loop {
            let index = self.caches.ranges.get(&bucket);
            let mut found = index.map_or(Vec::new(), |index| {
                index.points.within(rectangle, from, is_one_enough)
            });
            let gone = Vec::from_iter(
                found.extract_if(.., |point| !self.is_open(bucket.1, point.age, point.item)),
            );
            if !gone.is_empty()
                && let Some(index) = self.caches.ranges.get_mut(&bucket)
            {
                gone.iter().for_each(|point| index.points.remove(point));
            }
            if gone.is_empty() || !is_one_enough {
                return found;
            }
        }
    }

    /// Tells the index of a not node, if there is one, that nothing blocks a token any more.
    #[inline(never)]
    pub(crate) fn reopen(&mut self, plan: &RangePlan, id: TokenId) {
        let token = &self.beta.tokens[id];
        let (bucket, age) = (Bucket(token.node, Side::Left, token.hash), token.born());
        if self.is_open(Side::Left, age, id.index())
            && self
                .caches
                .ranges
                .get(&bucket)
                .is_some_and(|index| age <= index.newest)
        {
            let point = self.point(plan, Side::Left, (age, id.index()));
            self.caches
                .ranges
                .get_mut(&bucket)
                .into_iter()
                .for_each(|index| index.points.insert(point));
        }
    }

    /// Gets ready to search the entries from `first` on for the partial match on the path, if they have an index.
    fn range_of_entries(
        &mut self,
        node: &Node,
        plan: &RangePlan,
        first: EntryId,
    ) -> Option<(Bucket, Rectangle, u64)> {
        let entry = &self.alpha.entries[first];
        let (bucket, from) = (Bucket(node.id, Side::Right, entry.hash), entry.stamp);
        self.update_range(node, plan, bucket)?;
        let on_path = |operand| match operand {
            Operand::Token(place) => self.on_path(place),
            Operand::Entry(_) => unreachable!("the bounds come from the other side"),
        };
        Some((bucket, plan.rectangle(Side::Right, on_path), from))
    }

    fn least_length(&self) -> usize {
        self.agenda.shortcuts.threshold(LONG) as usize
    }
}

impl Rete<'_> {
    /// The entries from `first` on that may go with the partial match on the path, oldest first, if an index can tell.
    #[inline(never)]
    pub(crate) fn entries_in_range(
        &mut self,
        node: &Node,
        plan: &RangePlan,
        first: EntryId,
    ) -> Option<Vec<EntryId>> {
        let memory = &mut **self.memory;
        let mut list = std::iter::successors(Some(first), |&entry| {
            memory.alpha.entries[entry].in_alpha.next
        });
        list.nth(memory.least_length())?;
        let (bucket, rectangle, from) = memory.range_of_entries(node, plan, first)?;
        let found = memory.search_range(bucket, &rectangle, from, false);
        Some(found.iter().map(|point| EntryId::at(point.item)).collect())
    }

    /// [`next_entry`](Self::next_entry) by an index, once the first few entries have failed.
    #[inline(never)]
    pub(crate) fn first_in_range(
        &mut self,
        node: &Node,
        plan: &RangePlan,
        mut next: EntryId,
        doomed: &dyn Fn(&Memory, EntryId) -> bool,
    ) -> Option<EntryId> {
        let fits =
            |rete: &mut Self, entry| !doomed(rete.memory, entry) && rete.goes_with(node, entry);
        for _ in 0..self.memory.least_length() {
            if fits(self, next) {
                return Some(next);
            }
            next = self.memory.alpha.entries[next].in_alpha.next?;
        }
        let Some((bucket, rectangle, mut from)) = self.memory.range_of_entries(node, plan, next)
        else {
            return self.next_entry(node, Some(next), doomed);
        };
        for is_one_enough in [true, false] {
            let found = self
                .memory
                .search_range(bucket, &rectangle, from, is_one_enough);
            from = found.last()?.age + 1;
            let mut entries = found.iter().map(|point| EntryId::at(point.item));
            if let Some(entry) = entries.find(|&entry| fits(self, entry)) {
                return Some(entry);
            }
        }
        None
    }

    /// The tokens that may go with an entry, newest first and with their ages, if an index can tell.
    #[inline(never)]
    pub(crate) fn tokens_in_range(
        &mut self,
        node: &Node,
        plan: &RangePlan,
        entry: EntryId,
    ) -> Option<Vec<(TokenId, u64)>> {
        let memory = &mut **self.memory;
        let bucket = Bucket(node.id, Side::Left, memory.alpha.entries[entry].hash);
        memory.items_of(node, bucket).nth(memory.least_length())?;
        memory.update_range(node, plan, bucket)?;
        let rectangle =
            plan.rectangle(Side::Left, |operand| memory.operand(entry.index(), operand));
        let found = memory.search_range(bucket, &rectangle, 0, false);
        Some(
            found
                .iter()
                .rev()
                .map(|point| (TokenId::at(point.item), point.age))
                .collect(),
        )
    }
}
