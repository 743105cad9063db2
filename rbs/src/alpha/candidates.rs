//! Which patterns a fact is tried against, and in which order its entries are made.

use std::cmp::Ordering;

use o3_kernel::store::mix;
use o3_kernel::{Error, Result};

use super::fit::{Alphas, Fitting};
use crate::compile::column::Taken;
use crate::compile::network::{AlphaId, Constants, Network, Patterns};
use crate::rule::blame;
use crate::rule::form::RankPart;

impl Network {
    /// The alphas that a fact may fit, newest first. They may be listed in the empty `found`.
    #[inline(always)]
    pub(crate) fn candidates<'a>(
        &'a self,
        fact: &mut Fitting<'_>,
        found: &'a mut Alphas,
    ) -> Result<&'a [AlphaId]> {
        let of_kind = self.patterns.get(&fact.kind);
        match of_kind.map_or(Some(&[][..]), Patterns::few) {
            // Trying a pattern on a fact that is not plain may wake its demons.
            Some(few) if self.patterns_of_all.discriminators.is_empty() && fact.is_plain() => {
                Ok(few)
            }
            _ => self.discriminate(fact, of_kind, found).map(|()| &found[..]),
        }
    }

    #[inline(never)]
    fn discriminate(
        &self,
        fact: &mut Fitting<'_>,
        of_kind: Option<&Patterns>,
        found: &mut Alphas,
    ) -> Result<()> {
        for (kind, patterns) in [
            (Some(fact.kind), of_kind),
            (None, Some(&self.patterns_of_all)),
        ] {
            let discriminators = patterns.map_or(&[][..], |patterns| &patterns.discriminators);
            'discriminators: for discriminator in discriminators {
                let mut hash = discriminator.seed;
                for source in &discriminator.sources {
                    match fact.fingerprint(source)? {
                        Some(value) => hash = mix(hash, value),
                        None => continue 'discriminators,
                    }
                }
                let constants = Constants { kind, hash };
                if let Some(thresholds) = self.by_threshold.get(&constants) {
                    found.extend(thresholds.candidates(|source| fact.at_hand(source)));
                    continue;
                }
                for &alpha in self.by_constants.get(&constants).map_or(&[][..], |all| all) {
                    found.push(alpha);
                }
            }
        }
        if found.len() > 1 {
            found.reverse();
            found.sort_by_key(|&alpha| std::cmp::Reverse(self.alphas[alpha].born));
            found.dedup();
        }
        Ok(())
    }

    /// Which of two ways in which one fact fits is taken first.
    #[inline]
    pub(crate) fn order(&self, a: &(AlphaId, Taken), b: &(AlphaId, Taken)) -> Ordering {
        let [ours, theirs] = [a, b].map(|(alpha, _)| &self.alphas[*alpha].key.shape.rank[..]);
        for (position, parts) in ours.iter().zip(theirs).enumerate() {
            let order = match parts {
                (RankPart::Fixed(ours), RankPart::Fixed(theirs)) => ours.cmp(theirs),
                _ => {
                    let [ours, theirs] = [(ours, a), (theirs, b)]
                        .map(|(rank, fit)| rank_part(rank, position, &fit.1));
                    ours.cmp(&theirs)
                }
            };
            if order.is_ne() {
                return order;
            }
        }
        ours.len().cmp(&theirs.len())
    }

    #[cold]
    pub(crate) fn blame_alpha(&self, error: Error, alpha: AlphaId) -> Error {
        match self.alphas[alpha].readers.first() {
            Some(&node) => blame(error, &self.nodes[node].rule, Vec::new()),
            None => error,
        }
    }
}

/// The number that a part of a rank stands for. The marks are the first values that an entry takes.
#[inline(never)]
fn rank_part(rank: &[RankPart], position: usize, values: &Taken) -> i64 {
    let earlier = rank[..position]
        .iter()
        .filter(|part| !matches!(part, RankPart::Fixed(_)));
    let mark = values.own_values().nth(earlier.count());
    let mark: i64 = mark.and_then(|mark| mark.to().ok()).unwrap_or(0);
    match rank[position] {
        RankPart::Fixed(number) => number,
        RankPart::Shortest => mark,
        RankPart::Longest => mark.saturating_neg(),
    }
}
