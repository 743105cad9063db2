//! The order in which a fact meets the patterns that it fits.
//!
//! CLIPS keeps the tests of all patterns in a tree, and walks it newest branch first. That decides which
//! of two rules of equal salience fires first. Nothing is matched here: the tree is kept only to give each
//! pattern the rank that it would have there.

use std::sync::Arc;

use o3_kernel::image::{Portable, Reader, Writer};
use o3_kernel::store::Map;
use o3_kernel::{LanguageId, Result, Symbol, Value};

/// One node on the way to a pattern.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Stop {
    pub(crate) slot: Symbol,
    pub(crate) field: usize,
    /// What tells it from other nodes for the same field.
    pub(crate) test: String,
    /// Whether it tries a segment at several lengths.
    pub(crate) is_cut: bool,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
/// It is shared by the tree and by each rule that passes it.
pub(crate) struct Edge(Arc<(From, Stop)>);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum From {
    Template(LanguageId),
    Objects,
    Node(i64),
}

#[derive(Clone, Default)]
pub(crate) struct Routes {
    /// Each with when it was made, and how many patterns pass it.
    edges: Map<Edge, (i64, usize)>,
    clock: i64,
}

o3_kernel::portable! { struct Stop { slot, field, test, is_cut } }
impl Portable for Edge {
    fn write(&self, writer: &mut Writer) {
        writer.put(&*self.0);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        reader.get().map(|parts| Self(Arc::new(parts)))
    }
}
o3_kernel::portable! { enum From { 0 => Template(kind), 1 => Objects, 2 => Node(age) } }
o3_kernel::portable! { struct Routes { edges, clock } }

impl Routes {
    /// The rank of a pattern on facts of a template, or on objects. Its edges are added to `taken`.
    pub(crate) fn rank(
        &mut self,
        template: Option<LanguageId>,
        stops: &[Stop],
        taken: &mut Vec<Edge>,
    ) -> Value {
        let (mut from, mut rank) = (template.map_or(From::Objects, From::Template), Vec::new());
        for stop in stops {
            // For objects, the nodes of one field stay together, oldest first.
            if template.is_none() {
                let field = Stop {
                    test: String::new(),
                    is_cut: false,
                    ..stop.clone()
                };
                rank.push(Value::Int(-self.take((from, field), taken)));
            }
            let born = self.take((from, stop.clone()), taken);
            rank.push(Value::Int(if template.is_some() { -born } else { born }));
            rank.extend(stop.is_cut.then(|| {
                Value::symbol(if template.is_some() {
                    "longest"
                } else {
                    "shortest"
                })
            }));
            from = From::Node(born);
        }
        rank.into()
    }

    fn take(&mut self, parts: (From, Stop), taken: &mut Vec<Edge>) -> i64 {
        self.clock += 1;
        let edge = Edge(Arc::new(parts));
        let edge = self.edges.key(&edge).cloned().unwrap_or(edge);
        taken.push(edge.clone());
        let (born, users) = self.edges.get_or_insert_with(edge, || (self.clock, 0));
        *users += 1;
        *born
    }

    pub(crate) fn release(&mut self, taken: &[Edge]) {
        for edge in taken {
            match self.edges.get_mut(edge) {
                Some((_, users @ 2..)) => *users -= 1,
                _ => drop(self.edges.remove(edge)),
            }
        }
    }
}
