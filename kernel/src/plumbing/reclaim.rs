//! Reclaiming the objects and captured variables that a program can no longer reach.
//!
//! Ids are plain numbers, so nobody can tell which of them Rust code holds. A [`Region`] therefore
//! reclaims only objects that were made inside it, and only at a point where all code that it called
//! has returned: whatever called *it* cannot know them yet. Captured variables are counted, so one
//! that anybody still holds is found by comparing its count with the references among the garbage.

use std::collections::{HashMap, HashSet};

use crate::plumbing::Cell;
use crate::store::{HASHER, Table};
use crate::{Env, ObjectId, Value};

/// Nothing is reclaimed before this many things have been made.
const MINIMUM: u64 = 20_000;

#[derive(Clone, Default)]
pub(crate) struct Reclaimable {
    pub(crate) objects: Table<ObjectId>,
    pub(crate) cells: Table<Cell>,
    /// How many have been made in all.
    made: u64,
    /// How much the last search had to look at. The next waits for as much garbage, which pays for it.
    effort: u64,
}

impl Reclaimable {
    pub(crate) fn add_cell(&mut self, cell: Cell) {
        self.made += 1;
        let index = cell.id().0.index;
        *self.cells.entry(index) = Some(cell);
    }

    #[inline]
    pub(crate) fn keep(&mut self, object: ObjectId) {
        if self.objects.get(object.index()) == Some(&object) {
            self.objects.remove(object.index());
        }
    }

    pub(crate) fn settle(&mut self) {
        self.objects.settle();
        self.cells.settle();
    }
}

/// A stretch of work, such as a loop, that from time to time reclaims the garbage made inside it.
#[doc(hidden)]
pub struct Region {
    first_serial: u32,
    /// The count of things made, as it was at the start or the last search.
    made: u64,
}

impl Env {
    /// Lets an object be reclaimed, without waking a demon, once no variable, slot or collection that is
    /// still in use leads to it. Only running programs and rules reclaim, and only what they have made.
    pub fn let_go(&mut self, object: ObjectId) {
        if self.exists(object) && self.object_name(object).is_none() {
            self.reclaimable.made += 1;
            *self.reclaimable.objects.entry(object.index()) = Some(object);
        }
    }

    /// Keeps the objects in `value` from being reclaimed. A Rust closure needs this only if it holds on to
    /// an object that a program has [let go](Self::let_go), such as a MIN object, after it has returned.
    pub fn keep(&mut self, value: &Value) {
        let (mut pending, mut seen) = (vec![value], HashSet::with_hasher(HASHER));
        while let Some(value) = pending.pop() {
            match (value, shared(value)) {
                (Value::Object(object), _) => self.reclaimable.keep(*object),
                (_, Some(node)) if seen.insert(node.address) => pending.extend(node.parts),
                _ => {}
            }
        }
    }

    /// Starts a region.
    #[doc(hidden)]
    #[inline]
    pub fn region(&self) -> Region {
        Region {
            first_serial: self.objects.stored.next_serial(),
            made: self.reclaimable.made,
        }
    }
}

impl Region {
    /// Whether enough has been made for a search to be worth while.
    #[inline]
    pub fn is_due(&self, env: &Env) -> bool {
        env.reclaimable.made != self.made
            && env.reclaimable.made.saturating_sub(self.made) > MINIMUM + env.reclaimable.effort
    }

    /// Reclaims garbage, if enough has been made. `roots` gives the values that the region itself holds.
    #[inline]
    pub fn reclaim<'a, R: IntoIterator<Item = &'a Value>>(
        &mut self,
        env: &mut Env,
        roots: impl FnOnce() -> R,
    ) {
        if self.is_due(env) {
            self.search(env, roots().into_iter().collect());
        }
    }

    #[cold]
    fn search(&mut self, env: &mut Env, roots: Vec<&Value>) {
        let mut search = Search::new(env, self.first_serial);
        search.pending = roots;
        search.start_from_the_store();
        search.trace();
        search.pending = search.held_from_outside();
        search.trace();

        let Search {
            objects,
            cells,
            effort,
            ..
        } = search;
        let (mut objects, mut cells) = (Vec::from_iter(objects), Vec::from_iter(cells));
        objects.sort_unstable();
        cells.sort_unstable();
        objects.into_iter().for_each(|object| env.erase(object));
        for cell in cells {
            env.reclaimable.cells.remove(cell.0.index);
            env.variables.values.remove(cell.0);
        }
        (self.made, env.reclaimable.effort) = (env.reclaimable.made, effort / 4);
    }
}

/// A counted value.
struct Shared<'a> {
    address: usize,
    holders: usize,
    parts: std::iter::Chain<std::slice::Iter<'a, Value>, std::option::IntoIter<&'a Value>>,
}

fn shared(value: &Value) -> Option<Shared<'_>> {
    let (address, holders, (parts, tail)) = match value {
        Value::Pair(pair) => (pair.address(), pair.holders(), pair.parts()),
        Value::Procedure(procedure) => (
            procedure.address(),
            procedure.holders(),
            (procedure.captured(), None),
        ),
        _ => return None,
    };
    Some(Shared {
        address,
        holders,
        parts: parts.iter().chain(tail),
    })
}

struct Search<'a> {
    env: &'a Env,
    /// What has not been reached so far.
    objects: HashSet<ObjectId, ahash::RandomState>,
    cells: HashSet<crate::VariableId, ahash::RandomState>,
    /// The members that have not been reached, by collection.
    members: HashMap<ObjectId, Vec<ObjectId>, ahash::RandomState>,
    pending: Vec<&'a Value>,
    pending_objects: Vec<ObjectId>,
    seen: HashSet<usize, ahash::RandomState>,
    effort: u64,
}

impl<'a> Search<'a> {
    fn new(env: &'a Env, first_serial: u32) -> Self {
        let made = env.objects.stored.next_serial().wrapping_sub(first_serial);
        let is_young = |object: &ObjectId| object.0.serial.wrapping_sub(first_serial) < made;
        let mut search = Self {
            env,
            objects: HashSet::with_hasher(HASHER),
            cells: HashSet::with_hasher(HASHER),
            members: HashMap::with_hasher(HASHER),
            pending: Vec::new(),
            pending_objects: Vec::new(),
            seen: HashSet::with_hasher(HASHER),
            effort: 0,
        };
        search.objects.extend(
            env.reclaimable
                .objects
                .iter()
                .map(|(_, object)| *object)
                .filter(is_young),
        );
        search
            .cells
            .extend(env.reclaimable.cells.iter().map(|(_, cell)| cell.id()));
        search
    }

    fn start_from_the_store(&mut self) {
        let env = self.env;
        let mut kept = Vec::new();
        for object in env.objects.stored.iter().map(|(key, _)| ObjectId(key)) {
            if !self.objects.contains(&object) {
                self.pending_objects.push(object);
                continue;
            }
            for collection in env.objects.collections_of(object.index()) {
                match self.objects.contains(&collection) {
                    true => self.members.entry(collection).or_default().push(object),
                    false => kept.extend(env.objects.stored.get(collection.0).map(|_| object)),
                }
            }
        }
        kept.into_iter().for_each(|object| self.reach(object));
        let variables = env
            .variables
            .values
            .iter()
            .filter(|(key, _)| env.reclaimable.cells.get(key.index).is_none());
        self.pending
            .extend(variables.filter_map(|(_, value)| value.as_ref()));
        self.pending.extend(
            env.worlds
                .all
                .iter()
                .flat_map(|(_, world)| world.options.held_values()),
        );
        env.languages
            .each_value(&mut |value| self.pending.push(value));
    }

    fn reach(&mut self, object: ObjectId) {
        if self.objects.remove(&object) {
            self.pending_objects.push(object);
            self.pending_objects.extend(
                self.members
                    .remove(&object)
                    .into_iter()
                    .flatten()
                    .filter(|m| self.objects.contains(m)),
            );
        }
    }

    fn trace(&mut self) {
        loop {
            self.effort += 1;
            if let Some(value) = self.pending.pop() {
                match (value, shared(value)) {
                    (Value::Object(object), _) => self.reach(*object),
                    (Value::Variable(cell), _) if self.cells.remove(&cell.id()) => {
                        self.pending.extend(self.env.variable(cell.id()))
                    }
                    (_, Some(node)) if node.holders == 1 || self.seen.insert(node.address) => {
                        self.pending.extend(node.parts)
                    }
                    _ => {}
                }
            } else if let Some(object) = self.pending_objects.pop() {
                if self.objects.contains(&object) {
                    self.reach(object);
                } else if let Some(prototype) = self
                    .env
                    .objects
                    .each_value(object.index(), &mut |value| self.pending.push(value))
                {
                    self.reach(prototype);
                }
            } else {
                return;
            }
        }
    }

    /// The values among the garbage that have more holders than the garbage accounts for.
    fn held_from_outside(&mut self) -> Vec<&'a Value> {
        let env = self.env;
        let mut pending: Vec<_> = self
            .cells
            .iter()
            .filter_map(|&cell| env.variable(cell))
            .collect();
        for object in &self.objects {
            env.objects
                .each_value(object.index(), &mut |value| pending.push(value));
        }
        // Slots may share their values, and such a value is one holder however often it is met.
        let mut counted = HashSet::with_hasher(HASHER);
        let (mut nodes, mut cells) = (HashMap::with_hasher(HASHER), HashMap::with_hasher(HASHER));
        while let Some(value) = pending.pop() {
            match (value, shared(value)) {
                (Value::Variable(cell), _) if counted.insert(std::ptr::from_ref(value)) => {
                    *cells.entry(cell.id()).or_insert(0) += 1
                }
                (_, Some(node))
                    if !self.seen.contains(&node.address)
                        && counted.insert(std::ptr::from_ref(value)) =>
                {
                    nodes
                        .entry(node.address)
                        .or_insert_with(|| {
                            pending.extend(node.parts);
                            (value, node.holders, 0)
                        })
                        .2 += 1;
                }
                _ => {}
            }
        }
        let mut held: Vec<_> = nodes
            .into_values()
            .filter(|(_, holders, found)| holders > found)
            .map(|(value, ..)| value)
            .collect();
        for (_, cell) in env.reclaimable.cells.iter() {
            // The table of cells is a holder too.
            if triomphe::Arc::count(&cell.0) > 1 + cells.get(&cell.id()).unwrap_or(&0)
                && self.cells.remove(&cell.id())
            {
                held.extend(env.variable(cell.id()));
            }
        }
        held
    }
}
