//! Lists. What takes a procedure is in the prelude, where calls cost the host no stack.

use o3_kernel::{Env, Error, FromValue, Rest, Result, Value};

use super::Library;
use crate::ScriptError;
use crate::machine::is_same;

/// The longest list that `iota` makes, so that a slip cannot ask for all memory at once.
const IOTA_LIMIT: usize = 100_000_000;

/// A value that is a list, not copied.
struct List(Value);

impl FromValue for List {
    fn from_value(value: &Value) -> Result<Self> {
        match value.is_list() {
            true => Ok(Self(value.clone())),
            false => Err(Error::wrong_type("a list", value)),
        }
    }
}

pub(super) fn define(library: &mut Library) {
    library.variadic("list", |_, items| {
        Ok(Value::list_onto(items.to_vec(), Value::Empty))
    });
    library.function("list?", |value: Value| value.is_list());
    library.function("length", |List(list)| list.items().count());
    library.function("reverse", |List(list)| {
        list.items()
            .fold(Value::Empty, |rest, item| Value::cons(item.clone(), rest))
    });
    library.variadic("append", |env, lists| {
        let (last, others) = lists.split_last().unwrap_or((&Value::Empty, &[]));
        let mut items = Vec::new();
        for list in others {
            let List(list) = list.to()?;
            env.reserve_list(list.items().count())?;
            items.extend(list.items().cloned());
        }
        env.reserve_list(items.len())?;
        Ok(Value::list_onto(items, last.clone()))
    });
    library.function("list-tail", |list: Value, index: usize| {
        tail(&list, index).cloned()
    });
    library.function("list-ref", |list: Value, index: usize| {
        tail(&list, index)?
            .items()
            .next()
            .cloned()
            .ok_or_else(|| out_of_range(&list, index))
    });
    library.function("list-head", |list: Value, count: usize| {
        tail(&list, count).map(|_| Value::list(list.items().take(count)))
    });
    library.function("last", |List(list)| {
        list.items()
            .last()
            .cloned()
            .ok_or_else(|| Error::wrong_type("a list with an element", &list))
    });
    library.function(
        "iota",
        |env: &mut Env, count: usize, Rest(from): Rest<i64>| {
            if count > IOTA_LIMIT {
                return Err(ScriptError::TooLarge {
                    what: "elements in one `iota`",
                    limit: IOTA_LIMIT,
                }
                .into());
            }
            env.reserve_list(count)?;
            let (start, step) = (*from.first().unwrap_or(&0), *from.get(1).unwrap_or(&1));
            (0..count as i64)
                .rev()
                .try_fold(Value::Empty, |rest, index| {
                    env.check_interrupt()?;
                    let item = index
                        .checked_mul(step)
                        .and_then(|offset| offset.checked_add(start));
                    Ok::<_, Error>(Value::cons(item.ok_or(ScriptError::Overflow)?.into(), rest))
                })
        },
    );
    let by_identity: fn(&Value, &Value) -> bool = is_same;
    for (member, assoc, same) in [
        ("member", "assoc", Value::eq as fn(&Value, &Value) -> bool),
        ("memq", "assq", by_identity),
        ("memv", "assv", by_identity),
    ] {
        library.function(member, move |sought: Value, List(list)| {
            let position = list.items().position(|item| same(item, &sought));
            position
                .map(|index| tail(&list, index).cloned())
                .transpose()
        });
        library.function(assoc, move |key: Value, List(list)| {
            list.items()
                .find(|entry| entry.items().next().is_some_and(|head| same(head, &key)))
                .cloned()
        });
    }
    library.function("delete", |unwanted: Value, List(list)| {
        Value::list(list.items().filter(|item| **item != unwanted))
    });
}

fn tail(list: &Value, index: usize) -> Result<&Value> {
    (0..index).try_fold(list, |rest, _| match rest {
        Value::Pair(pair) => Ok(pair.tail()),
        _ => Err(out_of_range(list, index)),
    })
}

fn out_of_range(list: &Value, index: usize) -> Error {
    let length = list.items().count();
    ScriptError::OutOfRange { index, length }.into()
}
