//! What the ATMS knows, in an image.

use o3_kernel::image::{Part, Portable, Reader, Writer};
use o3_kernel::{Env, Result, portable};

use super::network::{FALSITY, Network, Node};
use super::sets::{Family, Set};
use super::{Belief, Knowledge};

portable! {
    enum Belief {
        0 => Fact(contents), 1 => Object(object), 2 => Value(object, slot, value),
        3 => Unblocked(rule, facts),
    }
}
portable! { struct Family(sets) }
portable! { struct Node { belief, label, uses } }
portable! { struct Knowledge { network, register } without { grounds } }

impl Portable for Set {
    fn write(&self, writer: &mut Writer) {
        writer.each(&*self.0, Writer::put);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        reader.get::<Vec<u32>>().map(Self::of)
    }
}

/// The budget, the nodes by number, the numbers of the premises, and the facts that are certain.
impl Portable for Network {
    fn write(&self, writer: &mut Writer) {
        let numbers = || 0..=self.numbers.len() as u32;
        writer.put(&self.budget);
        writer.each(numbers(), |writer, number| {
            writer.put(&self.nodes.get(number).cloned().unwrap_or_default())
        });
        writer.each(
            numbers()
                .filter(|&number| self.justifications.get(&(Set::default(), number)).is_some()),
            |writer, number| writer.put(&number),
        );
        let mut certain = Vec::from_iter(self.certain.unordered().map(|(belief, ())| belief));
        certain.sort_by_cached_key(|belief| format!("{belief:?}"));
        writer.each(certain, Writer::put);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (budget, nodes, premises): (_, Vec<Node>, Vec<u32>) = reader.get()?;
        let (mut network, count) = (Self::new(budget), nodes.len());
        for (node, number) in nodes.into_iter().zip(0..) {
            let is_numbered = node
                .belief
                .as_ref()
                .map_or(FALSITY, |belief| network.number(belief))
                == number;
            let is_closed = node
                .uses
                .iter()
                .all(|(_, consequent)| (*consequent as usize) < count);
            reader.ensure(
                is_numbered && is_closed,
                "beliefs that differ, and justify only one another",
            )?;
            node.uses
                .iter()
                .for_each(|used| network.justifications.insert(used.clone(), ()));
            *network.node_mut(number) = node;
        }
        premises
            .into_iter()
            .for_each(|number| network.justifications.insert((Set::default(), number), ()));
        let certain: Vec<Belief> = reader.since(3)?;
        certain
            .into_iter()
            .for_each(|belief| network.certain.insert(belief, ()));
        Ok(network)
    }
}

/// The part of an image that holds the ATMS.
#[doc(hidden)]
pub struct AtmsPart;

impl Part for AtmsPart {
    fn name(&self) -> &'static str {
        "atms"
    }

    fn is_in(&self, env: &Env) -> bool {
        env.extension::<Knowledge>().is_some()
    }

    fn write(&self, env: &Env, writer: &mut Writer) {
        env.extension::<Knowledge>()
            .into_iter()
            .for_each(|known| writer.put(known));
    }

    fn forget(&self, env: &mut Env) {
        env.forget_extension::<Knowledge>();
    }

    fn read(&self, reader: &mut Reader<'_>) -> Result<()> {
        reader
            .get()
            .map(|known: Knowledge| *reader.env.extension_mut() = known)
    }
}
