//! Which patterns a fact is tried against, and in which order its entries are made.

use std::cmp::Ordering;

use o3_kernel::store::mix;
use o3_kernel::{Error, Result};

use super::fit::{Alphas, Fitting};
use crate::compile::network::{AlphaId, Constants, Network};
use crate::compile::shape::Tuple;
use crate::rule::blame;
use crate::rule::form::RankPart;

impl Network {
    /// Lists the alphas that a fact may fit, newest first.
    #[inline(always)]
    pub(crate) fn candidates(&self, fact: &mut Fitting<'_>, found: &mut Alphas) -> Result<()> {
        let of_kind = self
            .discriminators
            .get(&fact.kind)
            .map_or(&[][..], Vec::as_slice);
        for (kind, discriminators) in [
            (Some(fact.kind), of_kind),
            (None, &self.discriminators_of_all),
        ] {
            'discriminators: for discriminator in discriminators {
                let mut hash = discriminator.seed;
                for source in &discriminator.sources {
                    match fact.fingerprint(source)? {
                        Some(value) => hash = mix(hash, value),
                        None => continue 'discriminators,
                    }
                }
                for &alpha in self
                    .by_constants
                    .get(&Constants { kind, hash })
                    .map_or(&[][..], |all| all)
                {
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
    pub(crate) fn order(&self, a: &(AlphaId, Tuple), b: &(AlphaId, Tuple)) -> Ordering {
        let [ours, theirs] = [a, b].map(|(alpha, _)| &self.alphas[*alpha].key.shape.rank[..]);
        let mut marks = [a.1.iter(), b.1.iter()];
        for parts in ours.iter().zip(theirs) {
            let mut number = |part: &RankPart, side: usize| {
                let mut mark = || {
                    marks[side]
                        .next()
                        .and_then(|mark| mark.to::<i64>().ok())
                        .unwrap_or(0)
                };
                match part {
                    RankPart::Fixed(number) => *number,
                    RankPart::Shortest => mark(),
                    RankPart::Longest => mark().saturating_neg(),
                }
            };
            match number(parts.0, 0).cmp(&number(parts.1, 1)) {
                Ordering::Equal => {}
                unequal => return unequal,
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
