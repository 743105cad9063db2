//! Searching: a world for each choice, under the world of the choice before it.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, HashMap};

use o3_kernel::{Env, NewWorld, Result, WorldId};

use crate::{WorldError, Worlds};

/// What a look at one world of a search has found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Verdict<C, T> {
    /// Nothing can come of it.
    DeadEnd,
    /// It is a solution, of which this is to be kept.
    Solved(T),
    /// These are the ways on.
    Open(Vec<C>),
}

/// One answer of a search.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution<C, T> {
    /// What the verdict kept.
    pub value: T,
    /// The choices that led there, first to last.
    pub choices: Vec<C>,
}

type Cost<'a> = Box<dyn FnMut(&mut Env) -> Result<f64> + 'a>;

/// A search that starts from the current world and leaves it as it is. Each world is dropped as soon as
/// nothing more can come of it.
///
/// ```
/// # use o3_kernel::{Env, NewObject};
/// # use o3_worlds::{Search, Verdict};
/// let mut env = Env::new();
/// let found = Search::depth_first().solutions(2).run(
///     &mut env,
///     |env, name: &&str| env.assert_object(NewObject::named(*name)).map(drop),
///     |env| Ok(match env.objects().len() {
///         0 => Verdict::Open(vec!["a", "b"]),
///         1 => Verdict::Open(vec!["x", "y"]),
///         _ => Verdict::Solved(()),
///     }),
/// )?;
/// assert_eq!(found[1].choices, ["a", "y"]);
/// assert_eq!(env.object_count(), 0);
/// # Ok::<(), o3_kernel::Error>(())
/// ```
#[must_use]
pub struct Search<'a> {
    cost: Option<Cost<'a>>,
    solutions: usize,
    worlds: usize,
}

/// A world that has ways on, or that lies above one that has.
struct Place<C> {
    above: Option<(WorldId, C)>,
    /// The subworlds, and the choices not yet tried, that keep it alive.
    holders: usize,
}

enum Step<C, T> {
    Take(C),
    Expand(Vec<C>),
    Report(T),
}

/// The greatest is next.
struct Pending<C, T> {
    cost: f64,
    turn: i64,
    world: WorldId,
    step: Step<C, T>,
}

impl<'a> Search<'a> {
    /// How many worlds a search may open unless it is told otherwise.
    pub const DEFAULT_WORLDS: usize = 1_000_000;

    /// Tries the first choice, and all that follows from it, before the second.
    pub fn depth_first() -> Self {
        Self {
            cost: None,
            solutions: 1,
            worlds: Self::DEFAULT_WORLDS,
        }
    }

    /// Goes on from the world of least `cost`, and among equals from the oldest. If the cost never falls along
    /// a path, the first solution is the cheapest.
    pub fn best_first(cost: impl FnMut(&mut Env) -> Result<f64> + 'a) -> Self {
        Self {
            cost: Some(Box::new(cost)),
            ..Self::depth_first()
        }
    }

    /// Stops after this many solutions, and not after one.
    pub fn solutions(self, solutions: usize) -> Self {
        Self { solutions, ..self }
    }

    /// Makes it an error to open more than this many worlds.
    pub fn worlds(self, worlds: usize) -> Self {
        Self { worlds, ..self }
    }

    /// Searches. In each new world, `take` makes a choice and then `judge` looks at the result.
    pub fn run<C: Clone, T>(
        mut self,
        env: &mut Env,
        mut take: impl FnMut(&mut Env, &C) -> Result<()>,
        mut judge: impl FnMut(&mut Env) -> Result<Verdict<C, T>>,
    ) -> Result<Vec<Solution<C, T>>> {
        env.what_if(|env| {
            let start = env.current_world();
            let mut tree = Tree {
                places: HashMap::new(),
                pending: BinaryHeap::new(),
                turn: 0,
            };
            tree.places.insert(
                start,
                Place {
                    above: None,
                    holders: 2,
                },
            );
            self.visit(env, &mut tree, start, &mut judge)?;
            let (mut found, mut opened) = (Vec::new(), 0);
            while found.len() < self.solutions
                && let Some(Pending { world, step, .. }) = tree.pending.pop()
            {
                match step {
                    Step::Report(value) => found.push(Solution {
                        value,
                        choices: tree.choices(world),
                    }),
                    Step::Expand(choices) => choices
                        .into_iter()
                        .rev()
                        .for_each(|choice| tree.take_next(world, choice)),
                    Step::Take(_) if opened == self.worlds => {
                        return Err(WorldError::SearchTooLong { limit: opened }.into());
                    }
                    Step::Take(choice) => {
                        opened += 1;
                        let below = env.assert_world(NewWorld::new().under(world))?;
                        env.within(below, |env| take(env, &choice))?;
                        tree.places.insert(
                            below,
                            Place {
                                above: Some((world, choice)),
                                holders: 1,
                            },
                        );
                        self.visit(env, &mut tree, below, &mut judge)?;
                        continue;
                    }
                }
                tree.release(env, world)?;
            }
            Ok(found)
        })
    }

    fn visit<C: Clone, T>(
        &mut self,
        env: &mut Env,
        tree: &mut Tree<C, T>,
        world: WorldId,
        judge: &mut impl FnMut(&mut Env) -> Result<Verdict<C, T>>,
    ) -> Result<()> {
        let step = match env.within(world, judge)? {
            Verdict::DeadEnd => return tree.release(env, world),
            Verdict::Solved(value) => Step::Report(value),
            Verdict::Open(choices) => Step::Expand(choices),
        };
        tree.turn += 1;
        let (cost, turn) = match &mut self.cost {
            Some(cost) => (env.within(world, cost)?, -tree.turn),
            None => (f64::NEG_INFINITY, tree.turn),
        };
        tree.pending.push(Pending {
            cost,
            turn,
            world,
            step,
        });
        Ok(())
    }
}

struct Tree<C, T> {
    places: HashMap<WorldId, Place<C>>,
    pending: BinaryHeap<Pending<C, T>>,
    turn: i64,
}

impl<C: Clone, T> Tree<C, T> {
    fn take_next(&mut self, world: WorldId, choice: C) {
        self.turn += 1;
        self.places
            .entry(world)
            .and_modify(|place| place.holders += 1);
        self.pending.push(Pending {
            cost: f64::NEG_INFINITY,
            turn: self.turn,
            world,
            step: Step::Take(choice),
        });
    }

    fn choices(&self, world: WorldId) -> Vec<C> {
        let above = |world: &WorldId| self.places.get(world)?.above.as_ref();
        let path = std::iter::successors(above(&world), |(world, _)| above(world));
        let mut choices: Vec<_> = path.map(|(_, choice)| choice.clone()).collect();
        choices.reverse();
        choices
    }

    /// Lets go of a world, and drops it and those above it as far as nothing else holds them.
    fn release(&mut self, env: &mut Env, world: WorldId) -> Result<()> {
        let mut next = Some(world);
        while let Some((world, place)) =
            next.and_then(|world| Some((world, self.places.get_mut(&world)?)))
        {
            place.holders -= 1;
            if place.holders > 0 {
                break;
            }
            next = self
                .places
                .remove(&world)
                .and_then(|place| Some(place.above?.0));
            env.drop_world(world)?;
        }
        Ok(())
    }
}

impl<C, T> Ord for Pending<C, T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other
            .cost
            .total_cmp(&self.cost)
            .then(self.turn.cmp(&other.turn))
    }
}

impl<C, T> PartialOrd for Pending<C, T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<C, T> PartialEq for Pending<C, T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<C, T> Eq for Pending<C, T> {}
