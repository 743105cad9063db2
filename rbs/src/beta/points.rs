//! Points in a plane, each with an age: the ordered index of one side of a join.
//!
//! It is a treap in the order of the first coordinate. Each subtree knows the extent of the second coordinate and its
//! oldest point, so a search passes over what lies outside a rectangle, or is too young to matter.

use o3_kernel::store::mix;

use crate::compile::range::Rectangle;
use crate::pool::{Id, Pool};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Point {
    pub(crate) at: [f64; 2],
    /// No two points have the same.
    pub(crate) age: u64,
    /// The index of its token or entry.
    pub(crate) item: u32,
}

#[derive(Clone, Copy)]
struct Vertex {
    point: Point,
    children: [Subtree; 2],
    extent: [f64; 2],
    oldest: u64,
}

type Subtree = Option<Id<Vertex>>;

#[derive(Clone, Default)]
pub(crate) struct Points {
    vertices: Pool<Vertex>,
    root: Subtree,
}

impl Point {
    fn is_before(&self, other: &Self) -> bool {
        (self.at[0], self.age) < (other.at[0], other.age)
    }

    fn priority(&self) -> u64 {
        mix(mix(1, self.age), 1)
    }

    fn is_in(&self, rectangle: &Rectangle) -> bool {
        self.at
            .iter()
            .zip(rectangle)
            .all(|(at, [low, high])| low <= at && at <= high)
    }
}

impl Points {
    pub(crate) fn len(&self) -> usize {
        self.vertices.len()
    }

    /// Adds a point, unless it is there.
    pub(crate) fn insert(&mut self, point: Point) {
        self.root = Some(self.insert_in(self.root, point));
    }

    pub(crate) fn remove(&mut self, point: &Point) {
        self.root = self.remove_from(self.root, point);
    }

    fn insert_in(&mut self, tree: Subtree, point: Point) -> Id<Vertex> {
        let Some(id) = tree else {
            let (children, extent, oldest) = ([None; 2], [point.at[1]; 2], point.age);
            return self.vertices.insert(Vertex {
                point,
                children,
                extent,
                oldest,
            });
        };
        let Vertex {
            point: here,
            children,
            ..
        } = self.vertices[id];
        if here.age == point.age {
            return id;
        }
        let side = usize::from(here.is_before(&point));
        let child = self.insert_in(children[side], point);
        let Vertex {
            point: below,
            children,
            ..
        } = self.vertices[child];
        if below.priority() <= here.priority() {
            return self.attach(id, side, Some(child));
        }
        self.attach(id, side, children[1 - side]);
        self.attach(child, 1 - side, Some(id))
    }

    fn remove_from(&mut self, tree: Subtree, point: &Point) -> Subtree {
        let Vertex {
            point: here,
            children,
            ..
        } = self.vertices[tree?];
        if here.age == point.age {
            self.vertices.free(tree?);
            return self.joined(children);
        }
        let side = usize::from(here.is_before(point));
        let child = self.remove_from(children[side], point);
        Some(self.attach(tree?, side, child))
    }

    fn joined(&mut self, mut trees: [Subtree; 2]) -> Subtree {
        let [Some(left), Some(right)] = trees else {
            return trees[0].or(trees[1]);
        };
        let [on_left, on_right] = [left, right].map(|id| self.vertices[id].point.priority());
        let (top, side) = if on_left < on_right {
            (right, 0)
        } else {
            (left, 1)
        };
        trees[1 - side] = self.vertices[top].children[side];
        let child = self.joined(trees);
        Some(self.attach(top, side, child))
    }

    /// Gives a vertex a child, and works out again what it knows of its subtree.
    fn attach(&mut self, id: Id<Vertex>, side: usize, child: Subtree) -> Id<Vertex> {
        let mut vertex = self.vertices[id];
        vertex.children[side] = child;
        (vertex.extent, vertex.oldest) = ([vertex.point.at[1]; 2], vertex.point.age);
        for child in vertex.children.into_iter().flatten() {
            let Vertex {
                extent: [low, high],
                oldest,
                ..
            } = self.vertices[child];
            vertex.extent = [vertex.extent[0].min(low), vertex.extent[1].max(high)];
            vertex.oldest = vertex.oldest.min(oldest);
        }
        self.vertices[id] = vertex;
        id
    }

    /// The points in a rectangle from the age `from` on, oldest first: all, or only the first.
    pub(crate) fn within(
        &self,
        rectangle: &Rectangle,
        from: u64,
        is_one_enough: bool,
    ) -> Vec<Point> {
        let ([[left, right], [low, high]], mut before) = (*rectangle, u64::MAX);
        let (mut pending, mut found) = (
            smallvec::SmallVec::<[_; 32]>::from_iter(self.root),
            Vec::new(),
        );
        while let Some(id) = pending.pop() {
            let Vertex {
                point,
                children,
                extent,
                oldest,
            } = &self.vertices[id];
            if *oldest >= before || extent[0] > high || extent[1] < low {
                continue;
            } else if point.is_in(rectangle) && (from..before).contains(&point.age) {
                if is_one_enough {
                    before = point.age;
                    found.clear();
                }
                found.push(*point);
            }
            let mut next = [
                children[0].filter(|_| left <= point.at[0]),
                children[1].filter(|_| point.at[0] <= right),
            ];
            // The older subtree goes first, since what it has may rule the other out.
            if let [Some(a), Some(b)] = next
                && self.vertices[a].oldest < self.vertices[b].oldest
            {
                next.reverse();
            }
            pending.extend(next.into_iter().flatten());
        }
        found.sort_unstable_by_key(|point| point.age);
        found
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_search_finds_what_a_scan_finds(steps in prop::collection::vec((0..4, prop::array::uniform4(0..8_u8), any::<prop::sample::Index>()), 1..80)) {
            let (mut points, mut model) = (Points::default(), Vec::new());
            for ((what, numbers, which), age) in steps.into_iter().zip(1..) {
                let [a, b, c, d] = numbers.map(f64::from);
                match what {
                    0 if !model.is_empty() => points.remove(&model.remove(which.index(model.len()))),
                    1 if !model.is_empty() => points.insert(*which.get(&model)),
                    _ => {
                        model.push(Point { at: [a, b], age, item: 0 });
                        points.insert(model[model.len() - 1]);
                    }
                }
                let (rectangle, from) = ([[a - 3.0, c], [b - 3.0, d]], age / 3);
                let all = Vec::from_iter(model.iter().copied().filter(|point| point.is_in(&rectangle) && point.age >= from));
                prop_assert_eq!(points.len(), model.len());
                prop_assert_eq!(&points.within(&rectangle, from, true), &all[..all.len().min(1)]);
                prop_assert_eq!(points.within(&rectangle, from, false), all);
            }
        }
    }
}
