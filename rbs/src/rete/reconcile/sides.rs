//! The states that one is reconciled from, and the three-way rule that combines what they say.

/// Something for each state that has a say.
///
/// A heritage lists the state of the first superworld. For each further superworld it then has that one's
/// state, and the state of the world where it parted from the others.
pub(crate) struct Sides<T> {
    /// The heritage as it is now.
    pub(crate) now: Vec<T>,
    /// The heritage that `own` was made from.
    pub(crate) before: Vec<T>,
    /// The state that the world has had so far, if it has had one.
    pub(crate) own: Option<T>,
}

/// What two sides say, and what they both started from.
pub(crate) struct ThreeWay<V> {
    pub(crate) ours: V,
    pub(crate) base: V,
    pub(crate) theirs: V,
    /// Whether `ours` is the world's own state, and not that of a world that is merged in.
    pub(crate) is_own: bool,
}

impl<V: PartialEq> ThreeWay<V> {
    /// What the side that has changed says, or else ours.
    pub(crate) fn changed(self) -> V {
        match self.ours == self.base {
            true => self.theirs,
            false => self.ours,
        }
    }
}

impl<T> Sides<T> {
    pub(crate) fn map<'a, U>(&'a self, mut convert: impl FnMut(&'a T) -> U) -> Sides<U> {
        Sides {
            now: self.now.iter().map(&mut convert).collect(),
            before: self.before.iter().map(&mut convert).collect(),
            own: self.own.as_ref().map(convert),
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        self.own.iter().chain(&self.now).chain(&self.before)
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        let heritage = self.now.iter_mut().chain(&mut self.before);
        self.own.iter_mut().chain(heritage)
    }

    /// The world's own state, and then those of its superworlds.
    pub(crate) fn contributors(&self) -> impl Iterator<Item = &T> + Clone {
        let merged = self.now.iter().skip(1).step_by(2);
        self.own.iter().chain(self.now.first()).chain(merged)
    }

    /// Combines what each state says, two at a time.
    pub(crate) fn combine<'a, V: Default>(
        &'a self,
        says: impl Fn(&'a T) -> V,
        merge: impl Fn(ThreeWay<V>) -> V,
    ) -> V {
        let inherited = |heritage: &'a [T]| {
            let Some((first, rest)) = heritage.split_first() else {
                return V::default();
            };
            rest.chunks_exact(2).fold(says(first), |theirs, pair| {
                merge(ThreeWay {
                    ours: says(&pair[0]),
                    base: says(&pair[1]),
                    theirs,
                    is_own: false,
                })
            })
        };
        match &self.own {
            None => inherited(&self.now),
            Some(own) => merge(ThreeWay {
                ours: says(own),
                base: inherited(&self.before),
                theirs: inherited(&self.now),
                is_own: true,
            }),
        }
    }
}
