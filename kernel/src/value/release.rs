//! Dropping values without recursing as deep as they nest.

use smallvec::SmallVec;

use super::Value;
use crate::plumbing::with_stack;

/// Drops the lists and closures among `parts`, and all that only they hold, in a loop.
#[inline]
pub(crate) fn release(parts: &mut [Value]) {
    if parts.iter().any(nests) {
        release_nested(take_nested(parts).collect());
    }
}

/// Like [`release`], for the parts of a pair.
#[inline]
pub(super) fn release_pair([head, tail]: [&mut Value; 2]) {
    if nests(head) || nests(tail) {
        release_list(head, tail);
    }
}

#[inline]
fn nests(value: &Value) -> bool {
    matches!(value, Value::Pair(_) | Value::Procedure(_))
}

fn release_list(head: &mut Value, tail: &mut Value) {
    // A list of atoms needs no stack.
    if !nests(head) {
        while let Value::Pair(pair) = tail {
            match pair.parts_if_unshared() {
                Some([head, rest]) if !nests(head) => *tail = std::mem::take(rest),
                _ => break,
            }
        }
        if !nests(tail) {
            return;
        }
    }
    release_nested(take_nested([head, tail]).collect());
}

fn release_nested(mut doomed: SmallVec<[Value; 8]>) {
    while let Some(mut value) = doomed.pop() {
        while let Value::Pair(pair) = &mut value
            && let Some([head, tail]) = pair.parts_if_unshared()
        {
            if nests(head) {
                doomed.push(std::mem::take(head));
            }
            value = std::mem::take(tail);
        }
        if let Value::Procedure(procedure) = &mut value {
            doomed.extend(take_nested(procedure.captured_if_unshared()));
            // A Rust closure hides what it holds, so there the recursion cannot be avoided.
            with_stack(|| drop(value));
        }
    }
}

fn take_nested<'a>(parts: impl IntoIterator<Item = &'a mut Value>) -> impl Iterator<Item = Value> {
    (parts.into_iter().filter(|part| nests(part))).map(std::mem::take)
}
