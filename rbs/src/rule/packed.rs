//! A rule's conditions, packed until someone looks at them.
//!
//! The network has the conditions in compiled form. As lists, they would take more memory than all of that, and few
//! programs ever read them. So the rule object and its definition share them in a third of the room, and the lists
//! are made again for whoever asks.

use std::sync::{Arc, OnceLock};

use o3_kernel::{SlotList, Slots, Symbol, Value, Values};

/// Data can share structure, and so be far larger unfolded. With more parts than this it is kept as it is.
const PARTS: usize = 4096;

/// Some data, as its parts in prefix order.
#[derive(Clone, PartialEq)]
pub(crate) struct Packed(Arc<Parts>);

#[derive(PartialEq)]
struct Parts {
    shape: Box<[Part]>,
    atoms: Box<[Value]>,
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Pair,
    Empty,
    Atom,
}

impl From<&Value> for Packed {
    fn from(data: &Value) -> Self {
        let (mut shape, mut atoms, mut pending) =
            (Vec::with_capacity(128), Vec::with_capacity(32), vec![data]);
        while let Some(part) = pending.pop() {
            if shape.len() == PARTS {
                (shape, atoms) = (vec![Part::Atom], vec![data.clone()]);
                break;
            }
            shape.push(match part {
                Value::Pair(pair) => {
                    pending.extend([pair.tail(), pair.head()]);
                    Part::Pair
                }
                Value::Empty => Part::Empty,
                atom => {
                    atoms.push(atom.clone());
                    Part::Atom
                }
            });
        }
        let (shape, atoms) = (shape.into(), atoms.into());
        Self(Arc::new(Parts { shape, atoms }))
    }
}

impl Packed {
    pub(crate) fn unpack(&self) -> Value {
        let (mut atoms, mut done) = (self.0.atoms.iter(), Vec::with_capacity(16));
        for part in self.0.shape.iter().rev() {
            let mut next = || done.pop().unwrap_or_default();
            let value = match part {
                Part::Pair => Value::cons(next(), next()),
                Part::Empty => Value::Empty,
                Part::Atom => atoms.next_back().cloned().unwrap_or_default(),
            };
            done.push(value);
        }
        done.pop().unwrap_or_default()
    }
}

/// The storage of a rule object: a list of slots, of which `conditions` is packed until it is first read.
#[derive(Clone, Default)]
pub(crate) struct RuleSlots {
    /// `conditions` has its place here, and its values too unless they are packed.
    slots: SlotList,
    conditions: Option<(Packed, OnceLock<Values>)>,
}

impl RuleSlots {
    const CONDITIONS: &str = "conditions";

    /// The conditions, without a look at them.
    pub(crate) fn conditions(&self) -> Option<&Packed> {
        self.conditions.as_ref().map(|(packed, _)| packed)
    }

    fn unpacked<'a>(&'a self, name: &Symbol, held: &'a Values) -> &'a Values {
        match self
            .conditions
            .as_ref()
            .filter(|_| name == Self::CONDITIONS)
        {
            Some((packed, lists)) => lists.get_or_init(|| Values::one(packed.unpack())),
            None => held,
        }
    }
}

impl Slots for RuleSlots {
    fn get(&self, name: &Symbol) -> Option<&Values> {
        Some(self.unpacked(name, self.slots.get(name)?))
    }

    fn put(&mut self, name: &Symbol, mut values: Values) {
        if name == Self::CONDITIONS {
            self.conditions = values.single().map(|data| (data.into(), OnceLock::new()));
            if self.conditions.is_some() {
                values = Values::new();
            }
        }
        self.slots.put(name, values);
    }

    fn remove(&mut self, name: &Symbol) {
        self.conditions.take_if(|_| name == Self::CONDITIONS);
        self.slots.remove(name);
    }

    fn each<'a>(&'a self, visit: &mut dyn FnMut(&'a Symbol, &'a Values)) {
        (self.slots).each(&mut |name, held| visit(name, self.unpacked(name, held)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn data_comes_back_as_it_was() {
        let dotted = Value::cons(1.into(), 2.into());
        let nested = Value::list([
            Value::symbol("not"),
            Value::Empty,
            dotted,
            Value::list(["text"]),
        ]);
        for data in [Value::Empty, 7.into(), nested] {
            assert_eq!(Packed::from(&data).unpack(), data);
        }
    }

    #[test]
    fn shared_structure_is_not_unfolded() {
        let huge = (0..100).fold(Value::Empty, |half, _| Value::cons(half.clone(), half));
        assert_eq!(Packed::from(&huge).0.shape.len(), 1);
    }
}
