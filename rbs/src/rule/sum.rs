//! An exact sum of floats, so that taking one away again leaves no rounding behind.

use smallvec::SmallVec;

/// Parts that do not overlap, smallest first, as in Shewchuk's floating-point expansions.
#[derive(Clone, Default)]
pub(super) struct ExactSum(SmallVec<[f64; 2]>);

/// The rounded sum, and what the rounding has lost.
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let of_b = sum - a;
    (sum, (a - (sum - of_b)) + (b - of_b))
}

impl ExactSum {
    /// Whether any number of such floats can be added without overflow.
    pub(super) fn admits(number: f64) -> bool {
        number.abs() < 1e280
    }

    pub(super) fn add(&mut self, mut number: f64) {
        self.0.retain(|part| {
            (number, *part) = two_sum(number, *part);
            *part != 0.0
        });
        self.0.extend((number != 0.0).then_some(number));
    }

    /// The float that is nearest to the sum.
    pub(super) fn rounded(&self) -> f64 {
        let (mut parts, mut sum, mut lost) = (self.0.iter().rev(), 0.0, 0.0_f64);
        while lost == 0.0
            && let Some(part) = parts.next()
        {
            (sum, lost) = two_sum(sum, *part);
        }
        // What looked like a tie is none if the smaller parts lean the same way.
        let (leans, other) = (
            parts
                .next()
                .is_some_and(|part| part.signum() == lost.signum()),
            sum + 2.0 * lost,
        );
        if leans && other - sum == 2.0 * lost {
            other
        } else {
            sum
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::with_cases(2000) })]

        #[test]
        fn it_is_the_sum_of_wide_integers_rounded_once(terms in prop::collection::vec((-9..9_i128, 0..110_u32, any::<bool>()), 0..12)) {
            let (mut sum, mut model) = (ExactSum::default(), 0);
            terms.iter().for_each(|(digits, shift, _)| sum.add((digits << shift) as f64));
            for (digits, shift, stays) in terms {
                match stays {
                    true => model += digits << shift,
                    false => sum.add(-(digits << shift) as f64),
                }
            }
            prop_assert_eq!(sum.rounded(), model as f64);
        }
    }
}
