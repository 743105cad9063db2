//! The allocator, which counts what is in use. This is the program's only `unsafe` code.
//!
//! **Why it is here.** The memory limit is always on, so its gauge is read every thousand steps. Asking the
//! system takes longer than those steps do, and its answer does not fall when memory is freed. Crates that count
//! do so with an atomic operation for each allocation, and abort when one fails. `docs/performance.md` has the
//! cost of this one.
//!
//! Small blocks come from mimalloc, which takes a third of the instructions that the system does. Large ones come from the
//! system, which lets them grow without a copy.
//!
//! **Why it is sound.** A block's layout says which of the two it comes from, and a block that is or becomes small is
//! moved when its size changes. The system gets its arguments unchanged, and mimalloc aligns every block to a word.
//! The counting neither allocates nor unwinds, and its thread-local has no destructor, so it can be reached while a
//! thread ends.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::Write;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicIsize, Ordering};

use libmimalloc_sys::{mi_free, mi_malloc, mi_zalloc};
use o3::Interrupt;

/// A thread adds to the total once its own count has moved this far.
const BATCH: isize = 64 << 10;

/// About what the system keeps beside each block.
const HEADER: isize = 16;

static TOTAL: AtomicIsize = AtomicIsize::new(0);
static WATCH: OnceLock<Watch> = OnceLock::new();

thread_local! {
    static UNREPORTED: Cell<isize> = const { Cell::new(0) };
}

/// What is to happen as memory fills.
pub(crate) struct Watch {
    /// Above this many bytes, the work is told to look at its limits, so that it can end in good order.
    pub(crate) limit: usize,
    pub(crate) interrupt: Interrupt,
    /// Above this many, or when the system has no more, the program ends at once.
    pub(crate) ceiling: usize,
}

impl Watch {
    pub(crate) fn start(self) {
        _ = WATCH.set(self);
    }
}

/// The bytes in use, to within a batch for each thread.
pub(crate) fn in_use() -> usize {
    TOTAL.load(Ordering::Relaxed).max(0) as usize
}

#[inline(always)]
fn count(bytes: isize) {
    let unreported = UNREPORTED.get().wrapping_add(bytes);
    UNREPORTED.set(unreported);
    if !(-BATCH..BATCH).contains(&unreported) {
        report();
    }
}

#[cold]
fn report() {
    let change = UNREPORTED.take();
    TOTAL.fetch_add(change, Ordering::Relaxed);
    match WATCH.get().filter(|_| change > 0) {
        Some(watch) if in_use() > watch.ceiling => give_up(),
        Some(watch) if in_use() > watch.limit => watch.interrupt.nudge(),
        _ => {}
    }
}

#[inline(always)]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        give_up();
    }
    block
}

#[cold]
fn give_up() -> ! {
    _ = std::io::stderr().write_all(
        b"error: one step needs far more memory than the limit allows; --max-memory sets it\n",
    );
    std::process::exit(1)
}

#[inline(always)]
fn is_small(layout: Layout) -> bool {
    layout.size() <= 1024 && layout.align() <= align_of::<usize>()
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: see the top of this file. The size of a layout always fits in an `isize`.
unsafe impl GlobalAlloc for Counting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count((layout.size() as isize).wrapping_add(HEADER));
        granted(match is_small(layout) {
            true => unsafe { mi_malloc(layout.size()).cast() },
            false => unsafe { System.alloc(layout) },
        })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count((layout.size() as isize).wrapping_add(HEADER));
        granted(match is_small(layout) {
            true => unsafe { mi_zalloc(layout.size()).cast() },
            false => unsafe { System.alloc_zeroed(layout) },
        })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let resized = unsafe { Layout::from_size_align_unchecked(size, layout.align()) };
        if !is_small(layout) && !is_small(resized) {
            count(size as isize - layout.size() as isize);
            return granted(unsafe { System.realloc(block, layout, size) });
        }
        unsafe {
            let moved = self.alloc(resized);
            moved.copy_from_nonoverlapping(block, layout.size().min(size));
            self.dealloc(block, layout);
            moved
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-(layout.size() as isize) - HEADER);
        match is_small(layout) {
            true => unsafe { mi_free(block.cast()) },
            false => unsafe { System.dealloc(block, layout) },
        }
    }
}
