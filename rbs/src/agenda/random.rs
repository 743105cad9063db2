//! Pseudo-random numbers: the additive generator behind `rand` in the GNU C library, so that a CLIPS
//! program draws here what it draws there.

use std::sync::Arc;

use o3_kernel::Result;
use o3_kernel::image::{Portable, Reader, Writer};

const LENGTH: usize = 31;

const LAG: usize = 3;

/// From this many numbers on, it is quicker to leap than to step.
const LEAP: u64 = 1 << 16;

#[derive(Clone, Default)]
pub(crate) struct RandomNumbers {
    /// `None` until it is first needed, and then as if the seed had been 1.
    state: Option<Arc<State>>,
    /// Numbers that nobody has looked at are worked out only when a later one is wanted.
    skipped: u64,
}

#[derive(Clone)]
struct State {
    words: [u32; LENGTH],
    next: usize,
}

impl RandomNumbers {
    pub(crate) fn seed(&mut self, seed: u32) {
        (self.state, self.skipped) = (Some(Arc::new(State::new(seed))), 0);
    }

    #[inline]
    pub(crate) fn skip(&mut self) {
        self.skipped += 1;
    }

    /// A number below 2^31.
    pub(crate) fn roll(&mut self) -> u32 {
        let state = Arc::make_mut(self.state.get_or_insert_with(|| Arc::new(State::new(1))));
        match std::mem::take(&mut self.skipped) {
            few @ ..LEAP => (0..few).for_each(|_| _ = state.step()),
            many => state.leap(many),
        }
        state.step()
    }
}

impl RandomNumbers {
    /// The words, starting with the next to be used, and how many numbers to pass over.
    fn position(&self) -> (Option<[u32; LENGTH]>, u64) {
        let words = |state: &Arc<State>| {
            std::array::from_fn(|offset| state.words[(state.next + offset) % LENGTH])
        };
        (self.state.as_ref().map(words), self.skipped)
    }
}

impl PartialEq for RandomNumbers {
    fn eq(&self, other: &Self) -> bool {
        self.position() == other.position()
    }
}

impl Portable for RandomNumbers {
    fn write(&self, writer: &mut Writer) {
        writer.put(&self.position());
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (words, skipped): (Option<_>, _) = reader.get()?;
        Ok(Self {
            state: words.map(|words| Arc::new(State { words, next: 0 })),
            skipped,
        })
    }
}

impl State {
    /// Passes over `count` numbers, in time that grows with the logarithm of that. Each word is the sum of those
    /// 31 and 3 places before it, so the word `count` places on is a sum of the present ones, with the
    /// coefficients of `x^count` modulo `x^31 - x^28 - 1`.
    fn leap(&mut self, count: u64) {
        let times = |a: &[u32; LENGTH], b: &[u32; LENGTH]| {
            let mut product = [0_u32; 2 * LENGTH];
            for (i, j) in (0..LENGTH).flat_map(|i| (0..LENGTH).map(move |j| (i, j))) {
                product[i + j] = product[i + j].wrapping_add(a[i].wrapping_mul(b[j]));
            }
            for high in (LENGTH..2 * LENGTH).rev() {
                for low in [high - LAG, high - LENGTH] {
                    product[low] = product[low].wrapping_add(product[high]);
                }
            }
            std::array::from_fn(|power| product[power])
        };
        let [mut power, x] =
            [0, 1].map(|exponent| std::array::from_fn(|place| u32::from(place == exponent)));
        for bit in (0..u64::BITS - count.leading_zeros()).rev() {
            power = times(&power, &power);
            if count >> bit & 1 == 1 {
                power = times(&power, &x);
            }
        }
        // The oldest word is the one that the next step overwrites.
        self.words.rotate_left((self.next + LAG) % LENGTH);
        let old = self.words;
        for word in &mut self.words {
            *word = power.iter().zip(old).fold(0, |sum: u32, (factor, word)| {
                sum.wrapping_add(factor.wrapping_mul(word))
            });
            power = times(&power, &x);
        }
        self.next = LENGTH - LAG;
    }

    fn new(seed: u32) -> Self {
        let mut word = i64::from(seed.max(1) as i32);
        let words = std::array::from_fn(|_| {
            let next = (word * 16_807).rem_euclid(i32::MAX.into());
            std::mem::replace(&mut word, next) as u32
        });
        let mut state = Self { words, next: 0 };
        (0..10 * LENGTH).for_each(|_| _ = state.step());
        state
    }

    fn step(&mut self) -> u32 {
        let ahead = (self.next + LAG) % LENGTH;
        self.words[ahead] = self.words[ahead].wrapping_add(self.words[self.next]);
        self.next = (self.next + 1) % LENGTH;
        self.words[ahead] >> 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_draws_what_the_c_library_draws() {
        let mut random = RandomNumbers::default();
        assert_eq!([random.roll(), random.roll()], [1_804_289_383, 846_930_886]);
        random.seed(1);
        random.skip();
        assert_eq!(random.roll(), 846_930_886);
    }

    #[test]
    fn a_leap_lands_where_as_many_steps_do() {
        for count in [0, 1, 30, 31, 1000, 70_001] {
            let mut stepped = State::new(7);
            stepped.step();
            let mut leapt = stepped.clone();
            (0..count).for_each(|_| _ = stepped.step());
            leapt.leap(count);
            assert!((0..40).all(|_| stepped.step() == leapt.step()), "{count}");
        }
    }
}
