//! Networks and their memories in an image.
//!
//! A network is written as its rules, and planned again when it is read. A memory is written as the
//! [`Edit`]s that make it from another one, or from nothing, so worlds go on sharing what they shared.
//! No test of a rule is run again, and every list gets its order back from the ages of its items.

pub(crate) mod apply;
pub(crate) mod compare;
pub(crate) mod edit;
pub(crate) mod outline;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use o3_kernel::image::{Portable, Reader, Writer};
use o3_kernel::{Env, ObjectId, Result, WorldId};

use self::apply::{Numbers, Restorer};
use self::outline::{Outline, Projection};
use crate::compile::network::Network;
use crate::rete::memory::Memory;

/// Writes the memories of one image.
pub(crate) struct MemoryWriter<'a> {
    env: &'a Env,
    written: Vec<(&'a Arc<Network>, &'a Memory)>,
    numbers: HashMap<*const Memory, usize>,
    /// For each network, how it is numbered, and the last memory of it.
    networks: HashMap<*const Network, (Projection, usize)>,
}

impl<'a> MemoryWriter<'a> {
    pub(crate) fn new(env: &'a Env) -> Self {
        let (written, numbers, networks) = Default::default();
        Self {
            env,
            written,
            numbers,
            networks,
        }
    }

    /// Answers the number of the memory that this one is written as edits of: `elder`, or the last one of the
    /// same network if that is closer.
    pub(crate) fn write(
        &mut self,
        writer: &mut Writer,
        (network, memory): (&'a Arc<Network>, &'a Memory),
        elder: Option<&Memory>,
    ) -> Option<usize> {
        let (address, number) = (Arc::as_ptr(network), self.written.len());
        let elder = elder.and_then(|elder| self.numbers.get(&std::ptr::from_ref(elder)).copied());
        let base = elder
            .filter(|&elder| Arc::ptr_eq(self.written[elder].0, network))
            .into_iter()
            .chain(self.networks.get(&address).map(|(_, last)| *last))
            .min_by_key(|&other| {
                memory
                    .beta
                    .tokens
                    .differences(&self.written[other].1.beta.tokens)
                    .map_or(usize::MAX, |apart| apart.len())
            });
        writer.put(&base);
        let (projection, last) = self
            .networks
            .entry(address)
            .or_insert_with(|| (Projection::write(self.env, writer, network, memory), 0));
        *last = number;

        let blank = Memory::default();
        let before = base.map_or(&blank, |base| self.written[base].1);
        edit::write_rest(writer, before, memory);
        writer.each(
            compare::edits(network, projection, before, memory),
            |writer, edit| writer.put(&edit),
        );
        edit::write_pending(writer, memory);
        self.written.push((network, memory));
        self.numbers.insert(memory, number);
        base
    }
}

/// Reads the memories of one image.
#[derive(Default)]
pub(crate) struct MemoryReader(Vec<Restored>);

#[derive(Clone)]
struct Restored {
    network: Arc<Network>,
    outline: Arc<Outline>,
    memory: Box<Memory>,
    numbers: Numbers,
}

impl MemoryReader {
    /// Also answers the number of the memory that this one is made from.
    pub(crate) fn read(
        &mut self,
        reader: &mut Reader<'_>,
        trail: &mut Trail,
    ) -> Result<(Arc<Network>, Box<Memory>, Option<usize>)> {
        let base: Option<usize> = reader.get()?;
        let mut restored = match base {
            Some(base) => {
                reader.need(self.0.get(base).cloned(), "the number of an earlier memory")?
            }
            None => {
                let mut memory = Box::default();
                let (network, outline) = Outline::read(reader, &mut memory)?;
                Restored {
                    network: network.into(),
                    outline: outline.into(),
                    memory,
                    numbers: Numbers::default(),
                }
            }
        };
        let Restored {
            network,
            outline,
            memory,
            numbers,
        } = &mut restored;
        edit::read_rest(reader, memory, trail)?;
        let mut restorer = Restorer {
            network,
            outline,
            memory,
            numbers,
        };
        reader.each(|reader| {
            let edit = reader.get()?;
            reader.need(restorer.apply(edit), "an edit that fits the matches so far")
        })?;
        let pending = reader.get()?;
        reader.need(
            restorer.resume(pending),
            "pending work on matches that exist",
        )?;
        self.0.push(restored.clone());
        Ok((restored.network, restored.memory, base))
    }
}

/// Writes the items that only `before` has, and then those that only `after` has.
pub(crate) fn write_changes<K: Ord, T: Portable + PartialEq>(
    writer: &mut Writer,
    before: &BTreeMap<K, T>,
    after: &BTreeMap<K, T>,
) {
    for (these, others) in [(before, after), (after, before)] {
        let apart = these
            .iter()
            .filter(|(key, item)| others.get(key) != Some(item));
        writer.each(apart, |writer, (_, item)| writer.put(item));
    }
}

/// The objects of the instantiations that have been looked at, by the numbers of their tokens.
type Shown = Vec<(u32, ObjectId)>;

/// In format 1, the worlds that a memory has come through, each with the number of its last activation there.
pub(crate) type Trail = Vec<(WorldId, u32)>;
