//! Dropping values without recursing as deep as they nest.

use smallvec::SmallVec;

use super::Value;
use crate::plumbing::with_stack;

/// Drops the lists and closures among `parts`, and all that only they hold, in a loop.
#[inline]
pub(crate) fn release(parts: &mut [Value]) {
    if parts.iter().any(nests) {
        release_nested(parts);
    }
}

#[inline]
fn nests(value: &Value) -> bool {
    matches!(value, Value::Pair(_) | Value::Procedure(_))
}

fn release_nested(parts: &mut [Value]) {
    // A list of atoms needs no stack.
    if let [head, tail] = parts
        && !nests(head)
    {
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
    let mut doomed: SmallVec<[Value; 8]> = take_nested(parts).collect();
    while let Some(mut value) = doomed.pop() {
        match &mut value {
            Value::Pair(pair) => {
                doomed.extend(take_nested(pair.parts_if_unshared().unwrap_or_default()));
            }
            Value::Procedure(procedure) => {
                doomed.extend(take_nested(procedure.captured_if_unshared()));
                // A Rust closure hides what it holds, so there the recursion cannot be avoided.
                with_stack(|| drop(value));
            }
            _ => {}
        }
    }
}

fn take_nested(parts: &mut [Value]) -> impl Iterator<Item = Value> {
    (parts.iter_mut().filter(|part| nests(part))).map(std::mem::take)
}
