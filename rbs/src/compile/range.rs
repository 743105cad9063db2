//! Planning an ordered index for a join whose tests compare a value of the entry with one of the token.
//!
//! Each item of one side becomes a point with two coordinates, and an item of the other side a rectangle around the
//! points that may go with it. The join still tests all that lie in the rectangle, so the index changes no result,
//! and the network has the same nodes with it and without.

use o3_kernel::Value;

use super::column::Column;
use super::join_tests::{Link, links_of};
use super::network::{AlphaId, Kind, Network, NodeId};
use super::plan::Place;
use crate::rule::comparison::{Relation, shifted};

/// The tokens of a join, or its entries.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Left,
    Right,
}

/// The least and the greatest value of each coordinate.
pub(crate) type Rectangle = [[f64; 2]; 2];

/// Where one side has the value that a link compares.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Operand {
    Token(Place),
    Entry(Column),
}

#[derive(Clone)]
pub(crate) struct RangePlan {
    /// Links that every match satisfies, equalities first.
    links: Vec<Link>,
    /// For each side, the links that give its coordinates.
    axes: [[Link; 2]; 2],
    /// The index may be used only while these have had nothing but numbers where they are compared.
    pub(crate) guards: Vec<AlphaId>,
}

/// How a value becomes a coordinate: where it is, what is added to it, and whether it is hashed.
type Axis = (Operand, i32, bool);

impl Link {
    fn axis(&self, side: Side) -> Axis {
        let (operand, is_shifted) = match side {
            Side::Left => (Operand::Token(self.place), self.shifts_token),
            Side::Right => (Operand::Entry(self.column), !self.shifts_token),
        };
        (
            operand,
            if is_shifted { self.shift } else { 0 },
            self.relation == Relation::SAME,
        )
    }

    fn coordinate<'a>(&self, side: Side, value: impl Fn(Operand) -> &'a Value) -> f64 {
        let (operand, shift, is_hashed) = self.axis(side);
        let sum = (shift != 0)
            .then(|| shifted(value(operand), shift))
            .flatten();
        match sum.as_ref().unwrap_or_else(|| value(operand)) {
            any if is_hashed => (o3_kernel::store::mix(1, any.fingerprint()) >> 11) as f64,
            // Adding zero makes the two zeros one.
            number => number.to::<f64>().unwrap_or(0.0) + 0.0,
        }
    }
}

impl RangePlan {
    /// The point of an item of `side` that has these values.
    pub(crate) fn point<'a>(&self, side: Side, value: impl Fn(Operand) -> &'a Value) -> [f64; 2] {
        self.axes[side as usize].map(|link| link.coordinate(side, &value))
    }

    /// Where the points of `side` lie that may go with an item of the other side that has these values.
    pub(crate) fn rectangle<'a>(
        &self,
        side: Side,
        value: impl Fn(Operand) -> &'a Value,
    ) -> Rectangle {
        let mut rectangle = [[f64::NEG_INFINITY, f64::INFINITY]; 2];
        for link in &self.links {
            let (other, relation) = match side {
                Side::Left => (Side::Right, link.relation),
                Side::Right => (Side::Left, link.relation.reversed()),
            };
            let bound = link.coordinate(other, &value);
            let [less, equal, greater] = relation.admitted().unwrap_or([false, true, false]);
            // Larger integers share their coordinates with their neighbours.
            let is_strict = !equal && bound.abs() < (1_u64 << f64::MANTISSA_DIGITS) as f64;
            for (axis, [low, high]) in self.axes[side as usize].iter().zip(&mut rectangle) {
                if axis.axis(side) == link.axis(side) && !less {
                    *low = low.max(if is_strict { bound.next_up() } else { bound });
                }
                if axis.axis(side) == link.axis(side) && !greater {
                    *high = high.min(if is_strict { bound.next_down() } else { bound });
                }
            }
        }
        rectangle
    }
}

impl Network {
    /// The plan for a join or a not node. It uses the comparisons that come before any other test: the node's own,
    /// and those of the test nodes that all its matches go on to.
    pub(crate) fn plan_range(&self, id: NodeId) -> Option<RangePlan> {
        let node = &self.nodes[id];
        let own = node
            .join_tests
            .tests
            .iter()
            .map(|test| (node, test, node.alpha()));
        let only_successor = |id: &NodeId| match self.nodes[*id].successors[..] {
            [only] => Some(only),
            _ => None,
        };
        let first = only_successor(&id).filter(|_| matches!(node.kind, Kind::Join(..)));
        let later = std::iter::successors(first, only_successor).map_while(|id| {
            match &self.nodes[id].kind {
                Kind::Test(test) => Some((&self.nodes[id], test, None)),
                _ => None,
            }
        });
        let (mut links, mut guards) = (Vec::new(), Vec::new());
        for (at, test, own) in own.chain(later) {
            let Some(compared) = self.compared_by(at, test, own) else {
                break;
            };
            guards.extend(compared.into_iter().map(|(alpha, _)| alpha));
            let of_test = links_of(test).unwrap_or_default();
            let clauses = of_test.split_inclusive(|link| link.alternatives == 0);
            links.extend(clauses.filter(|clause| clause.len() == 1).flatten());
        }
        let narrows = |link: &Link| match link.relation.admitted() {
            Some([less, _, greater]) => !(less && greater),
            None => link.relation == Relation::SAME,
        };
        links.retain(narrows);
        links.sort_by_key(|link| {
            link.relation
                .admitted()
                .is_some_and(|[less, _, greater]| less || greater)
        });
        let first = *links.first()?;
        let second = |side| {
            *links
                .iter()
                .find(|link| link.axis(side) != first.axis(side))
                .unwrap_or(&first)
        };
        let axes = [Side::Left, Side::Right].map(|side| [first, second(side)]);
        Some(RangePlan {
            links,
            axes,
            guards,
        })
    }
}
