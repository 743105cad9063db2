//! Pseudo-random numbers: the additive generator behind `rand` in the GNU C library, so that a CLIPS
//! program draws here what it draws there.

use std::sync::Arc;

const LENGTH: usize = 31;
const LAG: usize = 3;

#[derive(Clone, Default)]
pub(crate) struct Dice {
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

impl Dice {
    pub(crate) fn seed(&mut self, seed: u32) {
        (self.state, self.skipped) = (Some(Arc::new(State::new(seed))), 0);
    }

    #[inline]
    pub(super) fn skip(&mut self) {
        self.skipped += 1;
    }

    /// A number below 2^31.
    pub(crate) fn roll(&mut self) -> u32 {
        let state = Arc::make_mut(self.state.get_or_insert_with(|| Arc::new(State::new(1))));
        (0..std::mem::take(&mut self.skipped)).for_each(|_| _ = state.step());
        state.step()
    }
}

impl State {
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
        let mut dice = Dice::default();
        assert_eq!([dice.roll(), dice.roll()], [1_804_289_383, 846_930_886]);
        dice.seed(1);
        dice.skip();
        assert_eq!(dice.roll(), 846_930_886);
    }
}
