//! Lending the memory to user code that runs during matching, so that a condition can count and look up
//! facts. It may see a batch of changes half taken in, and is run again when the rest arrive.

use o3_kernel::{Env, ObjectId};

use super::Rete;
use super::memory::Memory;

/// Memories change places with spare ones, which costs less than a copy.
#[derive(Clone, Default)]
#[expect(clippy::vec_box, reason = "the boxes are what is swapped")]
struct Loans {
    memories: Vec<Box<Memory>>,
    lent: usize,
}

impl Memory {
    /// The memory of `system`, if this is called from one of its conditions in the current world.
    #[inline]
    pub(crate) fn lent_by(env: &Env, system: ObjectId) -> Option<&Self> {
        let loans = env.extension::<Loans>()?;
        let mut lent = loans.memories[..loans.lent].iter();
        lent.rfind(|memory| memory.owner == Some((system, env.current_world())))
            .map(|memory| &**memory)
    }
}

impl Rete<'_> {
    #[inline]
    pub(crate) fn lending<T>(&mut self, work: impl FnOnce(&mut Env) -> T) -> T {
        let loans = self.env.extension_mut::<Loans>();
        let place = loans.lent;
        if place == loans.memories.len() {
            loans.memories.push(Box::default());
        }
        std::mem::swap(self.memory, &mut loans.memories[place]);
        loans.lent += 1;
        let result = work(self.env);
        let loans = self.env.extension_mut::<Loans>();
        loans.lent = place;
        std::mem::swap(self.memory, &mut loans.memories[place]);
        result
    }
}
