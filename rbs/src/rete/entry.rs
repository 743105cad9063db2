//! The entries of a fact: finding the ways in which it fits the alphas, and storing those.

use std::collections::{HashMap, HashSet};

use o3_kernel::Value;
use o3_kernel::plumbing::Read;
use o3_kernel::store::HASHER;
use smallvec::SmallVec;

use super::Rete;
use super::lazy::CROWD;
use super::memory::Memory;
use crate::alpha::fit::{Alphas, Fits, Fitting};
use crate::compile::column::Taken;
use crate::compile::key::hash_key;
use crate::compile::network::{AlphaId, Network};
use crate::compile::purity::is_comparable;
use crate::compile::shape::Tuple;
use crate::items::{Entry, EntryId, FactId, Origin};
use crate::support::watch::Watcher;

impl Memory {
    /// Stores an entry, and tells no node.
    #[inline(always)]
    pub(crate) fn store_entry(
        &mut self,
        network: &Network,
        origin: Origin,
        alpha: AlphaId,
        values: Taken,
    ) -> EntryId {
        let entry = self.new_entry(network, origin, alpha, values);
        self.file_entry(alpha, entry);
        entry
    }

    /// Makes an entry that is on no list yet.
    #[inline(always)]
    pub(crate) fn new_entry(
        &mut self,
        network: &Network,
        origin: Origin,
        alpha: AlphaId,
        values: Taken,
    ) -> EntryId {
        let entry = Entry::new(origin, values, self.tick());
        self.insert_entry(network, alpha, entry)
    }

    #[inline(always)]
    pub(crate) fn insert_entry(
        &mut self,
        network: &Network,
        alpha: AlphaId,
        mut entry: Entry,
    ) -> EntryId {
        let (held, facts) = (&network.alphas[alpha], &self.working.facts);
        entry.hash = hash_key(&held.index, |&column| entry.value(column, facts));
        if !held
            .compared
            .iter()
            .all(|&column| is_comparable(entry.value(column, facts)))
        {
            self.alpha.right.note_incomparable(alpha, true);
        }
        self.alpha.entries.insert(entry)
    }

    /// Makes an entry the newest of its fact and of its alpha.
    #[inline(always)]
    pub(crate) fn file_entry(&mut self, alpha: AlphaId, id: EntryId) {
        let entries = &mut self.alpha.entries;
        let Entry {
            origin,
            hash,
            mut of_fact,
            ..
        } = entries[id];
        if let Origin::Fact(fact, _) = origin {
            of_fact = self.working.facts[fact]
                .entries
                .open_front(id)
                .close(entries, id);
        }
        let in_alpha = self.alpha.right.at(alpha, hash).open_back(entries, id);
        let entry = &mut entries[id];
        (entry.of_fact, entry.in_alpha) = (of_fact, in_alpha);
    }
}

impl Rete<'_> {
    #[inline(always)]
    fn add_entry(&mut self, fact: FactId, alpha: AlphaId, values: Taken) {
        let memory = &mut **self.memory;
        if !memory.backlog.steps.is_empty() || memory.caches.habits.get(alpha.index()).is_some() {
            return self.arrive(fact, alpha, values);
        }
        let entry = memory.store_entry(self.network, Origin::Fact(fact, alpha), alpha, values);
        let before = memory.clock;
        self.right_activate(alpha, entry);
        if self.memory.clock - before >= self.memory.agenda.shortcuts.threshold(CROWD).into() {
            self.note_crowd(alpha);
        }
    }

    /// Files a [new entry](Memory::new_entry), and tells the nodes.
    pub(crate) fn match_arrival(&mut self, alpha: AlphaId, entry: EntryId) {
        self.memory.file_entry(alpha, entry);
        self.right_activate(alpha, entry);
    }

    /// Works out how a fact fits the alphas now, and replaces the entries that are not among those.
    #[inline(never)]
    pub(crate) fn refit(&mut self, id: FactId) {
        self.refit_where(id, |_| true);
    }

    #[inline(always)]
    pub(crate) fn refit_where(&mut self, id: FactId, is_concerned: impl Fn(AlphaId) -> bool) {
        let fact = &self.memory.working.facts[id];
        let (object, entries, is_withdrawn) = (fact.object(), fact.entries, fact.is_withdrawn);
        // The deletion of one that is gone is further on in the log.
        if !self.env.exists(object) || self.memory.deferred.has(object) {
            return;
        }
        if is_withdrawn {
            self.memory.working.facts[id].is_withdrawn = false;
        }
        self.memory.watches.forget(Watcher::Fact(id));
        let mut fits = Fits::new();
        self.fit(id, &mut fits, None, &is_concerned);
        if !entries.is_empty() || !self.memory.backlog.steps.is_empty() {
            for entry in self.strike_out_unchanged(id, &mut fits) {
                if self.memory.alpha.entries[entry]
                    .alpha()
                    .is_some_and(&is_concerned)
                {
                    self.leave(entry);
                }
            }
        }
        for (alpha, values) in &mut fits {
            self.add_entry(id, *alpha, std::mem::take(values));
        }
        self.settle_change();
    }

    /// The ways in which a fact fits these alphas.
    pub(crate) fn fits_of(&mut self, id: FactId, these: &[AlphaId]) -> Fits {
        let mut fits = Fits::new();
        self.fit(id, &mut fits, Some(these), |_| true);
        fits
    }

    /// Lets `work` try checks on a fact. A slot that is computed may look at facts, as a test may.
    #[inline]
    pub(crate) fn fitting<T>(&mut self, id: FactId, work: impl FnOnce(Fitting<'_>) -> T) -> T {
        let fact = &self.memory.working.facts[id];
        let object = fact.object();
        if fact.is_plain || self.env.is_seen_as_stored(object) {
            return work(Fitting::new(self.env, object, &fact.contents, true));
        }
        let contents = fact.contents.clone();
        self.lending(|env| work(Fitting::new(env, object, &contents, false)))
    }

    /// Lists the distinct ways in which a fact fits `these` alphas, or else any that `is_concerned`, in order of rank.
    /// What else is read on the way is watched.
    #[inline]
    fn fit(
        &mut self,
        id: FactId,
        fits: &mut Fits,
        these: Option<&[AlphaId]>,
        is_concerned: impl Fn(AlphaId) -> bool,
    ) {
        let (network, object) = (self.network, self.memory.working.facts[id].object());
        let (fault, reads) = self.fitting(
            id,
            #[inline(always)]
            |mut fact| {
                let (mut listed, mut fault) = (Alphas::new(), None);
                let alphas = match these {
                    Some(these) => Ok(these),
                    None => network.candidates(&mut fact, &mut listed),
                };
                for &id in alphas
                    .map_err(|error| fault = Some(error))
                    .unwrap_or_default()
                {
                    if !is_concerned(id) {
                        continue;
                    }
                    let (start, alpha) = (fits.len(), &network.alphas[id]);
                    if let Err(error) = fact.fit(&alpha.key.shape.checks, (id, alpha), fits) {
                        // Past a limit the memory is rolled back, so what was found is not worth sorting.
                        if error.is_fatal() {
                            fits.clear();
                            fault = None;
                        }
                        fault.get_or_insert(network.blame_alpha(error, id));
                    }
                    if fits.len() > start + 1 && alpha.key.takes.is_some() {
                        keep_distinct(network, &object.into(), fits, start);
                    }
                }
                (fault, fact.into_reads())
            },
        );
        if let Some(error) = fault {
            self.memory.note_fault(error);
        }
        match &mut fits[..] {
            [] | [_] => {}
            [a, b] if network.order(a, b).is_gt() => std::mem::swap(a, b),
            [_, _] => {}
            all => all.sort_by(|a, b| network.order(a, b)),
        }
        if let Some(reads) = reads {
            let others = reads.iter().filter(|read| **read != Read::Object(object));
            self.memory.watch(Watcher::Fact(id), others);
        }
    }

    /// Takes out of `fits` those that the fact has as entries already, and answers its other entries.
    #[inline(never)]
    fn strike_out_unchanged(&mut self, id: FactId, fits: &mut Fits) -> SmallVec<[EntryId; 4]> {
        let held = self.entries_to_be(id);
        let (network, fact) = (self.network, &self.memory.working.facts[id]);
        let entries = &mut self.memory.alpha.entries;
        let all = |alpha, values: &Taken| {
            (
                alpha,
                Tuple::from_iter(taken(network, &fact.label, alpha, values).cloned()),
            )
        };
        let positions = (fits.len() > 8).then(|| {
            let mut positions = HashMap::with_hasher(HASHER);
            positions.extend(
                fits.iter()
                    .map(|(alpha, values)| all(*alpha, values))
                    .zip(0..),
            );
            positions
        });
        let mut is_new: SmallVec<[bool; 8]> = smallvec::smallvec![true; fits.len()];
        let mut outdated = SmallVec::new();
        for &id in &held {
            let entry = &entries[id];
            let position = entry.alpha().and_then(|alpha| match &positions {
                Some(positions) => positions.get(&all(alpha, &entry.values)).copied(),
                None => fits.iter().position(|fit| {
                    let [new, old] = [&fit.1, &entry.values]
                        .map(|values| taken(network, &fact.label, alpha, values));
                    fit.0 == alpha && new.eq(old)
                }),
            });
            match position {
                // It lets go of the row that the fact had.
                Some(position) => {
                    (entries[id].values, is_new[position]) = (fits[position].1.clone(), false)
                }
                None => outdated.push(id),
            }
        }
        let mut is_new = is_new.into_iter();
        fits.retain(|_| is_new.next() == Some(true));
        outdated
    }
}

/// What `alpha` takes of the fact `label`, column by column.
fn taken<'a>(
    network: &'a Network,
    label: &'a Value,
    alpha: AlphaId,
    values: &'a Taken,
) -> impl Iterator<Item = &'a Value> {
    (network.alphas[alpha].columns.iter()).map(move |&column| values.get(column).unwrap_or(label))
}

#[inline(never)]
fn keep_distinct(network: &Network, label: &Value, fits: &mut Fits, start: usize) {
    let mut seen = HashSet::with_hasher(HASHER);
    let is_new = |(alpha, values): &(_, Taken)| {
        seen.insert(Tuple::from_iter(
            taken(network, label, *alpha, values).cloned(),
        ))
    };
    let distinct = Vec::from_iter(fits.drain(start..).filter(is_new));
    fits.extend(distinct);
}
