//! Stepping through the facts of a kind while they change, and finding a fact by its number.

use o3_kernel::{LanguageId, ObjectId, Symbol, Value};

use super::memory::Memory;
use crate::compile::key::hash_key;
use crate::items::FactId;

/// How far a scan of the facts of one kind has got. It sees the facts that come while it lasts.
#[derive(Clone, Copy, Default)]
pub struct Scan {
    /// The fact that it is at, and the one that came after that, as things stood then.
    pub current: Option<ObjectId>,
    /// See `current`.
    pub successor: Option<ObjectId>,
    /// When the current fact came.
    pub moment: u64,
    /// When the newest fact of the kind had come by then.
    pub horizon: u64,
}

/// The value that one slot must have for a fact to be of interest.
pub struct Wanted {
    /// The slot.
    pub slot: Symbol,
    /// The value.
    pub value: Value,
    /// Whether it is compared as a number, so that `1` is `1.0`.
    pub is_number: bool,
}

impl Memory {
    /// The next fact of a scan. It may pass over those that are not `wanted`.
    pub(crate) fn step(
        &self,
        kind: LanguageId,
        scan: Scan,
        wanted: Option<&Wanted>,
    ) -> Option<Scan> {
        let working = &self.working;
        let of_kind = |object| {
            working
                .fact_of(object)
                .filter(|&fact| working.facts[fact].kind() == kind)
        };
        let current = scan
            .current
            .and_then(of_kind)
            .filter(|&fact| working.facts[fact].arrival == scan.moment);
        let next = match (current, scan.successor.and_then(of_kind)) {
            (Some(current), _) => working.facts[current].of_kind.next?,
            (None, Some(successor)) if working.facts[successor].arrival <= scan.horizon => {
                successor
            }
            _ => working.first_after(kind, scan.moment)?,
        };
        // As in CLIPS, when the last facts are deleted, the way on to any that are made after that is lost with them.
        if scan.current.is_some() && current.is_none() && working.facts[next].arrival > scan.horizon
        {
            return None;
        }
        let fact = &working.facts[wanted
            .and_then(|wanted| self.next_wanted(kind, scan.moment, wanted))
            .unwrap_or(Some(next))?];
        Some(Scan {
            current: Some(fact.object()),
            successor: fact.of_kind.next.map(|next| working.facts[next].object()),
            moment: fact.arrival,
            horizon: working.facts[working.by_arrival(kind).last(&working.facts)?].arrival,
        })
    }

    /// The first fact after `moment` that may be wanted, if an index is the quickest way to tell.
    fn next_wanted(
        &self,
        kind: LanguageId,
        moment: u64,
        wanted: &Wanted,
    ) -> Option<Option<FactId>> {
        let alpha = self
            .alpha
            .index(kind, &[(wanted.slot.clone(), Value::Void)])?;
        let mut spellings = smallvec::SmallVec::<[Value; 3]>::from_iter([wanted.value.clone()]);
        if wanted.is_number {
            // Comparing anything else is an error, which the scan must not hide.
            let is_exact = |number: &f64| number.abs() < (1_u64 << f64::MANTISSA_DIGITS) as f64;
            let number = wanted.value.to::<f64>().ok().filter(is_exact)?;
            (!self.alpha.right.has_had_incomparable(&[alpha])).then_some(())?;
            // Adding zero turns -0.0 into 0.0.
            spellings = [(number + 0.0).into(), (number as i64).into(), (-0.0).into()].into();
            spellings.truncate(if number == 0.0 { 3 } else { 2 });
        }
        let buckets = spellings.iter().map(|value| {
            self.alpha
                .right
                .get(alpha, hash_key(std::slice::from_ref(value), |value| value))
        });
        let mut facts = buckets
            .flat_map(|bucket| bucket.iter(&self.alpha.entries))
            .filter_map(|entry| self.alpha.entries[entry].fact());
        // Each step looks at all that are wanted, so if they are many it is quicker to look at every fact once.
        let few = facts
            .by_ref()
            .take(self.working.count(kind).isqrt().max(32));
        let arrival = |fact: &FactId| self.working.facts[*fact].arrival;
        let first = few
            .filter(|fact| arrival(fact) > moment)
            .min_by_key(arrival);
        (facts.next().is_none() && !self.has_deferred()).then_some(first)
    }

    /// The fact with this number. The index for that is made when it is first needed.
    pub(crate) fn find_numbered(&mut self, number: u64) -> Option<ObjectId> {
        let ((index, last), working) = (&mut self.caches.numbered, &self.working);
        if index.len() > 2 * working.facts.len() + 64 {
            (*index, *last) = Default::default();
        }
        if number > *last {
            for (number, fact) in working.numbered_after(*last) {
                index.insert(number, fact);
            }
            *last = working.numbering.given;
        }
        let fact = working.facts.get(*index.get(&number)?)?;
        let is_it = fact.number.is_some_and(|held| held.get() == number)
            && working.fact_of(fact.object()).is_some();
        is_it.then(|| fact.object())
    }

    /// Gives the next fact the number 1.
    pub(crate) fn renumber(&mut self) {
        (
            self.working.numbering.given,
            self.working.numbering.next_serial,
        ) = (0, None);
        self.caches.numbered = Default::default();
    }
}
