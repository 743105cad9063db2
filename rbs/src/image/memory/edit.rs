//! What a memory is written as. Its items have numbers, which mean nothing but in one memory and those that
//! are made from it, and ages, which are moments on its clock.

use std::collections::BTreeMap;
use std::sync::Arc;

use o3_kernel::image::{Portable, Reader, Writer};
use o3_kernel::plumbing::Read;
use o3_kernel::{Contents, ObjectId, Result, Value, WorldId, portable};

use super::{Shown, Trail, write_changes};
use crate::agenda::strategy::Strategy;
use crate::history::Maker;
use crate::instantiation::Found;
use crate::pool::{Id, Pool};
use crate::rete::memory::Memory;

/// One change of a memory. What goes comes first, newest first, and then what comes, oldest first.
pub(super) enum Edit {
    DropWatch(u32),
    DropSupport(u32),
    DropToken(u32),
    /// The result of this group.
    DropResult(u32),
    DropGroup(u32),
    DropEntry(u32),
    DropFact(u32),
    /// A new fact, or all about one that is there.
    Fact(u32, Box<FactState>),
    Entry {
        number: u32,
        age: u64,
        fact: u32,
        alpha: usize,
        values: Vec<Value>,
    },
    Group {
        number: u32,
        age: u64,
        owner: u32,
        key: Vec<Value>,
    },
    /// The entry that is the result of a group.
    Result {
        number: u32,
        age: u64,
        group: u32,
        value: Value,
    },
    Token {
        number: u32,
        age: u64,
        node: usize,
        parent: Option<u32>,
        entry: Option<u32>,
        role: Role,
    },
    Support {
        number: u32,
        age: u64,
        token: u32,
        fact: u32,
        rule: ObjectId,
    },
    Watch {
        number: u32,
        age: u64,
        sort: Watching,
        watcher: u32,
        read: Read,
    },
    /// Whether a token has gone on, and how many matches refute it.
    Passing(u32, bool, u32),
    /// A token gets this entry as its blocker, after those that the entry blocks already, or it gets none.
    Blocker(u32, Option<u32>),
    /// The number of an instantiation's last activation, its own priority, and its rank if it waits.
    Activation {
        token: u32,
        serial: u32,
        priority: Option<i32>,
        rank: Option<Vec<i64>>,
    },
    /// Whether a group's result is out of date, and the state of a custom fold.
    Tally(u32, bool, Option<(Value, Vec<(bool, Value)>)>),
    Footing(u32, Basis),
}

#[derive(PartialEq)]
pub(super) struct FactState {
    pub(super) object: ObjectId,

    pub(super) contents: Contents,
    pub(super) arrival: u64,
    pub(super) stamp: u64,
    /// Zero for none.
    pub(super) number: u64,
    pub(super) is_withdrawn: bool,
    pub(super) is_made: bool,

    pub(super) is_concluded: bool,
    pub(super) maker: Maker,
}

/// What a token is, besides a partial match.
pub(super) enum Role {
    Plain,
    /// It makes the entry of this number and age.
    Feeder(u32, u64),
    Member(u32),
    Listed(Arc<Found>),
}

/// A footing, with the number of its support.
#[derive(PartialEq)]
pub(super) enum Basis {
    New,
    On(u32),
    Any,
    Lost,
}

/// The numbers of the items that work has been put off on.
pub(super) struct Pending {
    pub(super) unblocked: Vec<u32>,
    pub(super) recounted: Vec<u32>,
    pub(super) lost_witness: Vec<u32>,
    pub(super) doubtful: Vec<u32>,
    pub(super) unsupported: Vec<u32>,

    pub(super) stale: Vec<u32>,
    pub(super) shown: Shown,
}

portable! {
    enum Edit {
        0 => DropWatch(number),
        1 => DropSupport(number),
        2 => DropToken(number),
        3 => DropResult(group),
        4 => DropGroup(number),
        5 => DropEntry(number),
        6 => DropFact(number),
        7 => Fact(number, state),
        8 => Entry { number, age, fact, alpha, values },
        9 => Group { number, age, owner, key },
        10 => Result { number, age, group, value },
        11 => Token { number, age, node, parent, entry, role },
        12 => Support { number, age, token, fact, rule },
        13 => Watch { number, age, sort, watcher, read },
        14 => Passing(token, passes, ncc_results),
        15 => Blocker(token, entry),
        16 => Activation { token, serial, priority, rank },
        17 => Tally(group, is_stale, folded),
        18 => Footing(fact, basis),
    }
}

/// What a watch is for.
pub(super) enum Watching {
    Fact,
    Test,
    View,
}

portable! { enum Watching { 0 => Fact, 1 => Test, 2 => View } }

/// Passes over a `T` that only format 1 has.
fn skip_old<T: Portable>(reader: &mut Reader<'_>) -> Result<()> {
    (reader.format() == 1)
        .then(|| reader.get::<T>())
        .transpose()
        .map(drop)
}

impl Portable for FactState {
    fn write(&self, writer: &mut Writer) {
        writer.put(&self.object);
        writer.put(&self.contents);
        writer.put(&(self.arrival, self.stamp, self.number));
        writer.put(&(self.is_withdrawn, self.is_made, self.is_concluded));
        writer.put(&self.maker);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let object = reader.get()?;
        skip_old::<WorldId>(reader)?;
        let (contents, (arrival, stamp, number), (is_withdrawn, is_made)) = reader.get()?;
        skip_old::<bool>(reader)?;
        let (is_concluded, maker) = reader.get()?;
        Ok(Self {
            object,
            contents,
            arrival,
            stamp,
            number,
            is_withdrawn,
            is_made,
            is_concluded,
            maker,
        })
    }
}

portable! {
    enum Role {
        0 => Plain, 1 => Feeder(entry, age), 2 => Member(group), 3 => Listed(found),
    }
}

portable! { enum Basis { 0 => New, 1 => On(support), 2 => Any, 3 => Lost } }

impl Portable for Pending {
    fn write(&self, writer: &mut Writer) {
        let Self {
            unblocked,
            recounted,
            lost_witness,
            doubtful,
            unsupported,
            stale,
            shown,
        } = self;
        for numbers in [
            unblocked,
            recounted,
            lost_witness,
            doubtful,
            unsupported,
            stale,
        ] {
            writer.put(numbers);
        }
        writer.put(shown);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let ((unblocked, recounted, lost_witness), (doubtful, unsupported)) = reader.get()?;
        skip_old::<Vec<u32>>(reader)?;
        let (stale, shown) = reader.get()?;
        Ok(Self {
            unblocked,
            recounted,
            lost_witness,
            doubtful,
            unsupported,
            stale,
            shown,
        })
    }
}

portable! { struct Found { facts, bindings } }

portable! {
    enum Strategy {
        0 => Depth, 1 => Breadth, 2 => Lex, 3 => Mea, 4 => RuleOrder, 5 => Simplicity,
        6 => Complexity, 7 => Random,
    }
}

/// Writes what a memory has besides its items.
pub(super) fn write_rest(writer: &mut Writer, before: &Memory, memory: &Memory) {
    let (agenda, numbering, deferred) =
        (&memory.agenda, &memory.working.numbering, &memory.deferred);
    writer.put(&(memory.owner, memory.clock, memory.faults.clone()));
    writer.put(&(agenda.strategy, agenda.activations, agenda.focus.clone()));
    writer.put(&agenda.random);
    writer.put(&(memory.doomed.clone(), memory.actions.firings.clone()));
    writer.each(&deferred.queue, |writer, object| {
        writer.put(&(*object, deferred.written.get(object).cloned().flatten()))
    });
    writer.put(&(numbering.given, numbering.next_serial));
    let is_apart = !numbering.runs.ptr_eq(&before.working.numbering.runs);
    let runs = |memory: &Memory| {
        BTreeMap::from_iter(
            memory
                .working
                .numbering
                .runs
                .iter()
                .take_while(|_| is_apart)
                .map(|(&serial, &number)| (serial, (serial, number))),
        )
    };
    write_changes(writer, &runs(before), &runs(memory));
}

pub(super) fn read_rest(
    reader: &mut Reader<'_>,
    memory: &mut Memory,
    trail: &mut Trail,
) -> Result<()> {
    (memory.owner, memory.clock) = reader.get()?;
    match reader.format() {
        1 => *trail = reader.get()?,
        _ => memory.faults = reader.get()?,
    }
    (
        memory.agenda.strategy,
        memory.agenda.activations,
        memory.agenda.focus,
    ) = reader.get()?;
    (memory.agenda.random, memory.doomed, memory.actions.firings) = reader.get()?;
    memory.deferred = Default::default();
    reader.each(|reader| {
        let (object, slots) = reader.get()?;
        memory.deferred.queue.push_back(object);
        memory.deferred.written.insert(object, slots);
        Ok(())
    })?;
    let numbering = &mut memory.working.numbering;
    (numbering.given, numbering.next_serial) = reader.get()?;
    reader.each(|reader| {
        reader
            .get()
            .map(|(serial, _): (u32, u64)| _ = numbering.runs.remove(&serial))
    })?;
    reader.each(|reader| {
        reader
            .get()
            .map(|(serial, number)| _ = numbering.runs.insert(serial, number))
    })
}

pub(super) fn write_pending(writer: &mut Writer, memory: &Memory) {
    fn live<T: Clone>(ids: &[Id<T>], pool: &Pool<T>) -> Vec<u32> {
        ids.iter()
            .filter(|&&id| pool.get(id).is_some())
            .map(|id| id.index())
            .collect()
    }
    writer.put(&Pending {
        unblocked: live(&memory.beta.unblocked, &memory.beta.tokens),
        recounted: live(&memory.beta.recounted, &memory.beta.tokens),
        lost_witness: live(&memory.support.lost_witness, &memory.beta.tokens),
        doubtful: live(&memory.support.doubtful, &memory.working.facts),
        unsupported: live(&memory.support.unsupported, &memory.working.facts),

        stale: live(&memory.groups.stale, &memory.groups.all),
        shown: memory
            .agenda
            .shown
            .iter()
            .map(|(token, object)| (token, *object))
            .collect(),
    });
}
