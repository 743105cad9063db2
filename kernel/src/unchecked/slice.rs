//! A shared slice of values that can be extended without a copy.
//!
//! Many slices share one buffer. The buffer is only ever filled further, so the slice that ends where its filling
//! ends may take the room after that, and no other slice sees a change.
//!
//! # Why it is sound
//!
//! A place in the buffer is written once, by the one caller whose exchange has moved `filled` over it. A slice that
//! covers the place is made only after that write, and can reach another thread only through something that orders
//! the two. So no place is read before it is written, or written while it can be read. Cloning a value never unwinds,
//! so all places below `filled` hold values by the time that the last slice goes.

use std::mem::ManuallyDrop;
use std::ops::{Deref, Range};
use std::sync::atomic::{AtomicUsize, Ordering};

use triomphe::Arc;

use crate::Value;

#[derive(Clone)]
pub(crate) struct Slice {
    buffer: Arc<Buffer>,
    /// It lies within what has been written.
    range: Range<usize>,
}

/// The parts of a `Vec<Value>`.
struct Buffer {
    values: *mut Value,
    capacity: usize,
    filled: AtomicUsize,
}

// SAFETY: it owns its values, which are `Send` and `Sync`. See above for the writes.
unsafe impl Send for Buffer {}
// SAFETY: likewise.
unsafe impl Sync for Buffer {}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: these are the parts of the vector that it was made of, and `filled` values have been written.
        drop(unsafe { Vec::from_raw_parts(self.values, *self.filled.get_mut(), self.capacity) });
    }
}

impl From<Vec<Value>> for Slice {
    /// What the vector has to spare is the room to extend into.
    fn from(values: Vec<Value>) -> Self {
        let mut values = ManuallyDrop::new(values);
        Self {
            range: 0..values.len(),
            buffer: Arc::new(Buffer {
                capacity: values.capacity(),
                filled: values.len().into(),
                values: values.as_mut_ptr(),
            }),
        }
    }
}

impl Deref for Slice {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        let Range { start, end } = self.range;
        // SAFETY: the range has been written, and is never written again.
        unsafe { std::slice::from_raw_parts(self.buffer.values.add(start), end - start) }
    }
}

impl Slice {
    /// Some of its values, if it has those.
    pub(crate) fn part(&self, part: Range<usize>) -> Option<Self> {
        self.get(part.clone())?;
        Some(Self {
            buffer: self.buffer.clone(),
            range: self.range.start + part.start..self.range.start + part.end,
        })
    }

    /// Its values and then `more`, if the room after it is large enough and has not been taken.
    pub(crate) fn extended(&self, more: &[Value]) -> Option<Self> {
        let (
            Buffer {
                values,
                capacity,
                filled,
            },
            end,
        ) = (&*self.buffer, self.range.end);
        let new_end = end.checked_add(more.len()).filter(|end| end <= capacity)?;
        filled
            .compare_exchange(end, new_end, Ordering::Relaxed, Ordering::Relaxed)
            .ok()?;
        for (place, value) in (end..).zip(more) {
            // SAFETY: the place lies within the capacity, and the exchange has given it to this call alone.
            unsafe { values.add(place).write(value.clone()) };
        }
        Some(Self {
            buffer: self.buffer.clone(),
            range: self.range.start..new_end,
        })
    }

    /// How many values the buffer has room for, all of which this slice keeps in memory.
    pub(crate) fn capacity(&self) -> usize {
        self.buffer.capacity
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_one_of_several_threads_gets_the_room() {
        let mut values = Vec::with_capacity(3);
        values.push(Value::from("first"));
        let base = Slice::from(values);
        let extend = |n: i64| {
            base.extended(&[n.to_string().into()])
                .map(|longer| (n, longer))
        };
        let winners: Vec<_> = std::thread::scope(|scope| {
            let threads = Vec::from_iter((0..4).map(|n| scope.spawn(move || extend(n))));
            threads
                .into_iter()
                .filter_map(|thread| thread.join().unwrap())
                .collect()
        });
        let [(n, longer)] = &winners[..] else {
            panic!("{} have won", winners.len())
        };
        assert_eq!(**longer, ["first".into(), n.to_string().into()]);
        assert_eq!(*base, ["first".into()]);
        assert!(longer.extended(&[1.into(), 2.into()]).is_none());
        assert!(longer.part(1..3).is_none());
    }
}
