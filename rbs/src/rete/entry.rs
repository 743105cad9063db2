//! The entries of a fact: finding the ways in which it fits the alphas, and storing those.

use std::collections::{HashMap, HashSet};

use o3_kernel::Result;
use o3_kernel::plumbing::Read;
use o3_kernel::store::HASHER;
use smallvec::SmallVec;

use super::Rete;
use super::memory::Memory;
use crate::alpha::fit::{Alphas, Fits, Fitting};
use crate::compile::network::{AlphaId, Network};
use crate::compile::shape::Tuple;
use crate::items::{Entry, EntryId, Fact, FactId, Origin};
use crate::support::watch::Watcher;

impl Memory {
    /// Stores an entry, and tells no node.
    #[inline(always)]
    pub(crate) fn store_entry(
        &mut self,
        network: &Network,
        origin: Origin,
        alpha: AlphaId,
        values: Tuple,
    ) -> EntryId {
        let (id, hash) = (
            self.alpha.entries.vacancy(),
            network.alphas[alpha].hash(&values),
        );
        let of_fact = match origin {
            Origin::Fact(fact, _) => self.working.facts[fact]
                .entries
                .open_front(id)
                .close(&mut self.alpha.entries, id),
            _ => Default::default(),
        };
        let in_alpha = self
            .alpha
            .right
            .at(alpha, hash)
            .open_back(id)
            .close(&mut self.alpha.entries, id);
        let stamp = self.tick();
        self.alpha.entries.insert(Entry {
            hash,
            in_alpha,
            of_fact,
            ..Entry::new(origin, values, stamp)
        })
    }
}

impl Rete<'_> {
    #[inline(always)]
    pub(crate) fn add_entry(&mut self, fact: FactId, alpha: AlphaId, values: Tuple) {
        let entry = self
            .memory
            .store_entry(self.network, Origin::Fact(fact, alpha), alpha, values);
        self.right_activate(alpha, entry);
    }

    /// Works out how a fact fits the alphas now, and replaces the entries that are not among those.
    #[inline(never)]
    pub(crate) fn refit(&mut self, id: FactId) {
        self.refit_where(id, |_| true);
    }

    #[inline(always)]
    pub(crate) fn refit_where(&mut self, id: FactId, is_concerned: impl Fn(AlphaId) -> bool) {
        let Fact {
            object,
            entries,
            is_withdrawn,
            ..
        } = self.memory.working.facts[id];
        // The deletion of one that is gone is further on in the log.
        if !self.env.exists(object) || self.memory.deferred.has(object) {
            return;
        }
        if is_withdrawn {
            self.memory.working.facts[id].is_withdrawn = false;
        }
        self.memory.watches.forget(Watcher::Fact(id));
        let (network, mut fits) = (self.network, Fits::new());
        self.fit(id, &mut fits, |fact, alphas| {
            network.candidates(fact, alphas)?;
            if !alphas.iter().all(|&alpha| is_concerned(alpha)) {
                alphas.retain(|alpha| is_concerned(*alpha));
            }
            Ok(())
        });
        if !entries.is_empty() {
            for entry in self.strike_out_unchanged(id, &mut fits) {
                if self.memory.alpha.entries[entry]
                    .alpha()
                    .is_some_and(&is_concerned)
                {
                    self.remove_entry(entry);
                }
            }
        }
        for (alpha, values) in fits.drain(..) {
            self.add_entry(id, alpha, values);
        }
        self.settle_negations();
    }

    /// The ways in which a fact fits these alphas.
    pub(crate) fn fits_of(&mut self, id: FactId, these: impl Iterator<Item = AlphaId>) -> Fits {
        let mut fits = Fits::new();
        self.fit(id, &mut fits, |_, alphas| {
            alphas.extend(these);
            Ok(())
        });
        fits
    }

    /// Lets `work` try checks on a fact. A slot that is computed may look at facts, as a test may.
    #[inline(always)]
    pub(crate) fn fitting<T>(&mut self, id: FactId, work: impl FnOnce(Fitting<'_>) -> T) -> T {
        let Fact {
            object,
            ref contents,
            is_plain,
            ..
        } = self.memory.working.facts[id];
        if is_plain || self.env.is_seen_as_stored(object) {
            return work(Fitting::new(self.env, object, contents, true));
        }
        let contents = contents.clone();
        self.lending(|env| work(Fitting::new(env, object, &contents, false)))
    }

    /// Lists the distinct ways in which a fact fits the alphas that `choose` lists, in order of rank. What
    /// else is read on the way is watched.
    #[inline(always)]
    fn fit(
        &mut self,
        id: FactId,
        fits: &mut Fits,
        choose: impl FnOnce(&mut Fitting<'_>, &mut Alphas) -> Result<()>,
    ) {
        let (network, object) = (self.network, self.memory.working.facts[id].object);
        let (fault, reads) = self.fitting(
            id,
            #[inline(always)]
            |mut fact| {
                let mut alphas = Alphas::new();
                let mut fault = choose(&mut fact, &mut alphas)
                    .inspect_err(|_| alphas.clear())
                    .err();
                for &id in alphas.iter() {
                    let (start, alpha) = (fits.len(), &network.alphas[id]);
                    if let Err(error) = fact.fit(&alpha.key.shape.checks, &alpha.takes, id, fits) {
                        // Past a limit the memory is rolled back, so what was found is not worth sorting.
                        if error.is_fatal() {
                            fits.clear();
                            fault = None;
                        }
                        fault.get_or_insert(network.blame_alpha(error, id));
                    }
                    if fits.len() > start + 1 && alpha.key.takes.is_some() {
                        keep_distinct(fits, start);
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
    fn strike_out_unchanged(&self, id: FactId, fits: &mut Fits) -> SmallVec<[EntryId; 4]> {
        let entries = &self.memory.alpha.entries;
        let mut positions = HashMap::with_hasher(HASHER);
        if fits.len() > 8 {
            positions.extend(fits.iter().map(|(alpha, values)| (*alpha, values)).zip(0..));
        }
        let mut is_new: SmallVec<[bool; 8]> = smallvec::smallvec![true; fits.len()];
        let outdated = self.memory.working.facts[id]
            .entries
            .iter(entries)
            .filter(|&entry| {
                let entry = &entries[entry];
                let position = entry.alpha().and_then(|alpha| match positions.is_empty() {
                    true => fits
                        .iter()
                        .position(|fit| fit.0 == alpha && fit.1 == entry.values),
                    false => positions.get(&(alpha, &entry.values)).copied(),
                });
                position
                    .inspect(|&position| is_new[position] = false)
                    .is_none()
            });
        let outdated = outdated.collect();
        let mut is_new = is_new.into_iter();
        fits.retain(|_| is_new.next() == Some(true));
        outdated
    }
}

#[inline(never)]
fn keep_distinct(fits: &mut Fits, start: usize) {
    let mut seen = HashSet::with_hasher(HASHER);
    let distinct: Vec<_> = fits
        .drain(start..)
        .filter(|fit| seen.insert(fit.clone()))
        .collect();
    fits.extend(distinct);
}
