//! Long lists of atoms, kept as slices of shared arrays.
//!
//! Such a *run* is a list like any other to whoever walks it pair by pair. But its length, any element and any part
//! of it take constant time, and so does adding to its end, on average. A slot shares it too.
//!
//! Short lists are always pairs, which cost less to make. A run holds nothing that holds other values, so it cannot
//! come to contain itself, and is dropped without recursion.

use std::ops::{Deref, Range};

use super::{Pair, Value};
use crate::store::mix;
use crate::unchecked::Slice;

/// A run has at least this many values.
pub(crate) const LONG: usize = 32;

#[derive(Clone)]
pub(super) struct Run {
    values: Slice,
    /// The [`digest`] of the values, if it has been worked out.
    digest: Option<u64>,
}

impl Deref for Run {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        &self.values
    }
}

/// A hash of some values that goes on from `start`, the digest of those before them.
pub(super) fn digest(start: u64, values: &[Value]) -> u64 {
    values
        .iter()
        .fold(start, |hash, value| mix(hash ^ 1, value.fingerprint()))
}

fn are_atoms(values: &[Value]) -> bool {
    use Value::{Foreign, Pair, Procedure, Variable};
    !values
        .iter()
        .any(|value| matches!(value, Pair(_) | Procedure(_) | Variable(_) | Foreign(_)))
}

impl Run {
    /// Gives the values back unless they are many, and all atoms.
    pub(super) fn new(values: Vec<Value>) -> Result<Self, Vec<Value>> {
        match values.len() >= LONG && are_atoms(&values) {
            true => Ok(Self {
                values: values.into(),
                digest: None,
            }),
            false => Err(values),
        }
    }

    /// The same values for a slot, which will be hashed and may be kept for long.
    pub(super) fn for_slot(&self) -> Self {
        Self {
            digest: Some(self.digest()),
            values: match self.values.capacity() > 4 * self.len() {
                true => self.to_vec().into(),
                false => self.values.clone(),
            },
        }
    }

    pub(super) fn digest(&self) -> u64 {
        self.digest.unwrap_or_else(|| digest(0, self))
    }

    /// The list of the values in `range`, which lies within it.
    pub(super) fn list(&self, range: Range<usize>) -> Value {
        let digest = self.digest.filter(|_| range.len() == self.len());
        match self
            .values
            .part(range.clone())
            .filter(|part| part.len() >= LONG)
        {
            Some(values) => Self { values, digest }.into(),
            None => Value::pairs_of(&self[range], Value::Empty),
        }
    }

    /// Its values and then `more`, if those are atoms.
    fn extended(&self, more: &[Value]) -> Option<Self> {
        let copy = || {
            let mut all = Vec::with_capacity((self.len() + more.len()) * 3 / 2);
            all.extend_from_slice(self);
            all.extend_from_slice(more);
            all.into()
        };
        are_atoms(more).then(|| Self {
            values: self.values.extended(more).unwrap_or_else(copy),
            digest: self.digest.map(|start| digest(start, more)),
        })
    }
}

impl From<Run> for Value {
    fn from(run: Run) -> Self {
        Self::Pair(Pair::of_run(run))
    }
}

#[doc(hidden)]
impl Value {
    /// The list of `items`, for those who will ask for its length, its elements by position or its parts.
    pub fn array(items: Vec<Value>) -> Self {
        Run::new(items).map_or_else(|items| Self::list_onto(items, Self::Empty), Self::from)
    }

    /// The [array](Self::array) of copies of `items`.
    #[inline]
    pub fn list_of(items: &[Value]) -> Self {
        match items.len() < LONG {
            true => Self::pairs_of(items, Self::Empty),
            false => Self::array(items.to_vec()),
        }
    }

    pub(super) fn pairs_of(items: &[Value], tail: Value) -> Self {
        items
            .iter()
            .rfold(tail, |rest, item| Self::cons(item.clone(), rest))
    }

    /// Whether it is an [array](Self::array) that is long enough to be shared by what is made of it.
    #[inline]
    pub fn is_long_array(&self) -> bool {
        self.run().is_some()
    }

    #[inline]
    pub(super) fn run(&self) -> Option<&Run> {
        match self {
            Self::Pair(pair) => pair.run(),
            _ => None,
        }
    }

    /// The elements of a list from `start` on and before `end`, as far as it has those.
    pub fn sublist(&self, mut start: usize, end: usize) -> Self {
        let (mut rest, count) = (self, end.saturating_sub(start));
        while let Self::Pair(pair) = rest {
            if let Some(run) = pair.run() {
                return run.list(start.min(run.len())..start.saturating_add(count).min(run.len()));
            } else if start == 0 {
                break;
            }
            (rest, start) = (pair.tail(), start - 1);
        }
        match end {
            usize::MAX => rest.clone(),
            _ => Self::array(rest.items().take(count).cloned().collect()),
        }
    }

    /// The array of the elements of a list, and then `more`.
    pub fn followed_by(&self, more: &[Value]) -> Self {
        let copy = || Self::array(self.items().chain(more).cloned().collect());
        self.run()
            .and_then(|run| run.extended(more))
            .map_or_else(copy, Self::from)
    }

    /// The array of `first`, and then the elements of a list. A few pairs may stand before a run, so that most such
    /// lists share all of the old one.
    pub fn preceded_by(&self, mut first: Vec<Value>) -> Self {
        let mut rest = self;
        for _ in first.len()..LONG {
            match rest {
                Self::Pair(pair) if pair.run().is_none() => rest = pair.tail(),
                _ => return Self::list_onto(first, self.clone()),
            }
        }
        first.extend(self.items().cloned());
        Self::array(first)
    }
}

/// The elements of a list. It passes over those of a run without making pairs of them.
pub(super) struct Items<'a> {
    run: &'a [Value],
    /// What follows `run`. Once there are no more elements, it is what the list ends in.
    pub(super) rest: &'a Value,
}

impl<'a> Items<'a> {
    #[inline]
    pub(super) fn of(list: &'a Value) -> Self {
        Self {
            run: &[],
            rest: list,
        }
    }

    /// Passes over up to `count` elements, and answers how many there were.
    #[inline]
    pub(super) fn pass(&mut self, count: usize) -> usize {
        let mut passed = 0;
        while passed < count && self.run.is_empty() && self.next().is_some() {
            passed += 1;
        }
        let in_run = self.run.len().min(count - passed);
        self.run = &self.run[in_run..];
        passed + in_run
    }
}

impl<'a> Iterator for Items<'a> {
    type Item = &'a Value;

    #[inline]
    fn next(&mut self) -> Option<&'a Value> {
        let Value::Pair(pair) = self.rest else {
            return self.run.split_off_first();
        };
        match pair.run() {
            Some(run) => (self.run, self.rest) = (&run[1..], &Value::Empty),
            None => self.rest = pair.tail(),
        }
        Some(pair.head())
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (
            self.run.len() + self.rest.run().map_or(0, |run| run.len()),
            None,
        )
    }

    #[inline]
    fn count(mut self) -> usize {
        self.pass(usize::MAX)
    }

    #[inline]
    fn nth(&mut self, position: usize) -> Option<&'a Value> {
        self.pass(position);
        self.next()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::Values;
    use crate::store::HASHER;

    fn by_pairs(mut list: &Value) -> Vec<Value> {
        let mut all = Vec::new();
        while let Value::Pair(pair) = list {
            all.push(pair.head().clone());
            list = pair.tail();
        }
        all
    }

    proptest! {
            #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Default::default() })]

            /// Each step makes a new list of an earlier one, and none of those changes.
            #[test]
            fn an_array_is_a_list(steps in prop::collection::vec((0..5, any::<prop::sample::Index>(), 0..50_usize, 0..120_usize), 1..30)) {
                let mut lists = vec![(Value::Empty, Vec::new())];
                for (step, (what, which, a, b)) in steps.into_iter().enumerate() {
                    let (list, model): (Value, Vec<Value>) = which.get(&lists).clone();
                    let item = |n| if b == 7 { Value::list([n]) } else { format!("{step} {n}").into() };
                    let new = Vec::from_iter((0..a).map(item));
                    lists.push(match what {
                        0 => (list.followed_by(&new), [model, new].concat()),
                        1 => (list.preceded_by(new.clone()), [new, model].concat()),
                        2 => (list.sublist(a, b), model.into_iter().take(b).skip(a).collect()),
                        3 => (list.sublist(a, usize::MAX), model.into_iter().skip(a).collect()),
                        _ => (Values::of_list(&list).to_list(), model),
                    });
                }
                for (list, model) in &lists {
                    let pairs = Value::list(model.clone());
    prop_assert_eq!(list, &pairs);
    prop_assert_eq!(&pairs, list);
    prop_assert!(list.is_list());
                    prop_assert_eq!(HASHER.hash_one(list), HASHER.hash_one(&pairs));
                    prop_assert_eq!((list.items().count(), list.items().nth(40)), (model.len(), model.get(40)));
                    prop_assert_eq!(Values::of_list(list).digest(), Values::from_iter(model).digest());
                    prop_assert_eq!(Values::of_list(list).digest(), digest(0, model));
                    prop_assert_eq!(&by_pairs(list), model);
                    prop_assert_eq!(*list == lists[lists.len() - 1].0, *model == lists[lists.len() - 1].1);
                }
            }
        }

    #[test]
    fn a_run_that_has_been_walked_is_dropped_without_recursion() {
        assert_eq!(
            by_pairs(&Value::array((0..2_000_000).map(Value::from).collect())).len(),
            2_000_000
        );
    }
}
