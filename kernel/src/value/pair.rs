//! The immutable cell that lists are made of.

use std::sync::OnceLock;

use triomphe::Arc;

use super::Value;
use super::release::release_pair;
use super::run::{LONG, Run};

/// The first element of a list, and the rest.
#[derive(Clone)]
pub struct Pair(Arc<Cell>);

struct Cell {
    head: Value,
    rest: Rest,
}

enum Rest {
    Tail(Value),
    Run(Box<Unwalked>),
}

/// The whole list as a run, and its tail once that has been asked for.
struct Unwalked {
    run: Run,
    tail: OnceLock<Value>,
}

const _: () = assert!(size_of::<Cell>() == 2 * size_of::<Value>());

impl Pair {
    /// What one takes of memory, with its count and the allocator's header.
    pub(crate) const BYTES: usize = size_of::<Cell>() + 16;

    #[inline]
    pub(super) fn new(head: Value, tail: Value) -> Self {
        Self(Arc::new(Cell {
            head,
            rest: Rest::Tail(tail),
        }))
    }

    pub(super) fn of_run(run: Run) -> Self {
        let (head, tail) = (run[0].clone(), OnceLock::new());
        Self(Arc::new(Cell {
            head,
            rest: Rest::Run(Box::new(Unwalked { run, tail })),
        }))
    }

    /// The first element.
    #[inline]
    pub fn head(&self) -> &Value {
        &self.0.head
    }

    /// The rest of the list.
    #[inline]
    pub fn tail(&self) -> &Value {
        match &self.0.rest {
            Rest::Tail(tail) => tail,
            Rest::Run(unwalked) => unwalked.tail(),
        }
    }

    /// Whether both are the very same cell.
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// All elements of the list, if it is a run from here on.
    #[inline]
    pub(super) fn run(&self) -> Option<&Run> {
        match &self.0.rest {
            Rest::Tail(_) => None,
            Rest::Run(unwalked) => Some(&unwalked.run),
        }
    }

    pub(crate) fn holders(&self) -> usize {
        Arc::count(&self.0)
    }

    /// What it holds: the head and the tail, or all elements of a run.
    #[inline]
    pub(crate) fn parts(&self) -> (&[Value], Option<&Value>) {
        match self.run() {
            Some(run) => (run, None),
            None => (std::slice::from_ref(self.head()), Some(self.tail())),
        }
    }

    pub(crate) fn address(&self) -> usize {
        self.0.as_ptr().addr()
    }

    /// The head and the tail, if it has made one and nothing else holds this cell.
    pub(super) fn parts_if_unshared(&mut self) -> Option<[&mut Value; 2]> {
        Arc::get_mut(&mut self.0)?.parts()
    }
}

impl Unwalked {
    /// Whoever asks for one tail will ask for the next, so several pairs are made at once.
    #[cold]
    fn tail(&self) -> &Value {
        self.tail.get_or_init(|| {
            Value::pairs_of(&self.run[1..LONG], self.run.list(LONG..self.run.len()))
        })
    }
}

impl Cell {
    #[inline]
    fn parts(&mut self) -> Option<[&mut Value; 2]> {
        match &mut self.rest {
            Rest::Tail(tail) => Some([&mut self.head, tail]),
            Rest::Run(unwalked) => Some([&mut self.head, unwalked.tail.get_mut()?]),
        }
    }
}

impl Drop for Cell {
    #[inline]
    fn drop(&mut self) {
        if let Some(parts) = self.parts() {
            release_pair(parts);
        }
    }
}
