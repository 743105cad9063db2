//! Multifields. Positions count from 1.

use std::collections::HashSet;
use std::ops::Range;

use o3_kernel::store::HASHER;
use o3_kernel::{Env, Result, Value};

use super::{Arguments, Library};
use crate::reading::literal::Quoting;
use crate::reading::scan::{Scanner, Token};
use crate::reading::value::{fields, is_multifield, lexeme, nil};
use crate::runtime::callee::Callee;
use crate::runtime::print::write_fields;

pub(super) fn define(library: &mut Library) {
    library.add("create$", .., |env, a| joined(env, &a));
    library.add("%flatten", 1..=1, |env, a| match a[0].items().nth(1) {
        None if let Value::Pair(only) = &a[0]
            && is_multifield(only.head()) =>
        {
            Ok(only.head().clone())
        }
        _ => gathered(env, fields(a[0].items()).cloned()),
    });
    library.add("%multifield", 1..=1, |_, a| a.multifield(0).cloned());
    library.add("length$", 1..=1, |_, a| match lexeme(&a[0]) {
        Some(_) => super::text::length(a),
        None => Ok(a.multifield(0)?.items().count()),
    });
    library.add("nth$", 2..=2, |_, a| {
        let (index, list) = (
            usize::try_from(a.truncated(0)?.saturating_sub(1)),
            a.multifield(1)?,
        );
        Ok(index
            .ok()
            .and_then(|index| list.items().nth(index))
            .cloned()
            .unwrap_or_else(nil))
    });
    library.add("first$", 1..=1, |_, a| {
        Ok(Value::list(a.multifield(0)?.items().take(1)))
    });
    library.add("rest$", 1..=1, |_, a| {
        Ok(a.multifield(0)?.sublist(1, usize::MAX))
    });
    library.add("subseq$", 3..=3, |_, a| {
        Ok(part(a.multifield(0)?, a.integer(1)?, a.integer(2)?))
    });
    library.add("member$", 2..=2, |_, a| member(&a[0], a.multifield(1)?));
    library.add("subsetp", 2..=2, |_, a| {
        let all = set_of(a.multifield(1)?);
        Ok(a.multifield(0)?.items().all(|field| all.contains(field)))
    });
    library.add("delete$", 3..=3, |_, a| replace(a, a.fields(0)?, 1, 2, &[]));
    library.add("replace$", 4.., |_, a| {
        replace(a, a.fields(0)?, 1, 2, &a[3..])
    });
    library.add("insert$", 3.., |_, a| insert(a, a.fields(0)?, 1));
    library.add("delete-member$", 2.., |env, a| {
        substitute(env, a.fields(0)?, &a[1..], &[])
    });
    library.add("replace-member$", 3.., |env, a| {
        substitute(env, a.fields(0)?, &a[2..], &a[1..2])
    });
    library.add("explode$", 1..=1, |env, a| {
        gathered(env, Scanner::new(a.lexeme(0)?).map(Token::into_value))
    });
    library.add("implode$", 1..=1, |env, a| {
        let mut text = String::new();
        write_fields(env, &mut text, a.multifield(0)?.items(), Quoting::Imploded).map(|()| text)
    });
    library.add("union$", .., |_, a| Ok(distinct(fields(&a[..]))));
    library.add("intersection$", .., |_, a| among(a, true));
    library.add("difference$", 1.., |_, a| among(a, false));
    library.scoped(|library| {
        library.add("sort", 1.., |env, a| {
            sort(env, a.word(0)?, fields(&a[1..]).cloned().collect()).map(Value::array)
        })
    });
    library.optional(|library| {
        library.add("mv-subseq", 3..=3, |_, a| {
            Ok(part(a.multifield(2)?, a.integer(0)?, a.integer(1)?))
        });
        library.add("mv-delete", 2..=2, |_, a| {
            replace(a, a.fields(1)?, 0, 0, &[])
        });
        library.add("mv-replace", 3..=3, |_, a| {
            replace(a, a.fields(1)?, 0, 0, &a[2..])
        });
    });
}

/// A multifield that comes first or last is shared, where it can be.
pub(super) fn joined(env: &mut Env, values: &[Value]) -> Result<Value> {
    match values {
        [first, more @ ..] if first.is_long_array() => {
            Ok(first.followed_by(&reserved(env, fields(more).cloned())?))
        }
        [first @ .., last] if is_multifield(last) => {
            Ok(last.preceded_by(reserved(env, fields(first).cloned())?))
        }
        _ => gathered(env, fields(values).cloned()),
    }
}

/// The multifield of `fields`, if the limits have room for it.
fn gathered(env: &mut Env, fields: impl Iterator<Item = Value>) -> Result<Value> {
    reserved(env, fields).map(Value::array)
}

fn reserved(env: &mut Env, fields: impl Iterator<Item = Value>) -> Result<Vec<Value>> {
    let mut all = Vec::new();
    for field in fields {
        env.reserve(size_of::<Value>())?;
        all.push(field);
    }
    env.reserve_list(all.len()).map(|()| all)
}

fn part(list: &Value, first: i64, last: i64) -> Value {
    let count = |position: i64| usize::try_from(position).unwrap_or(0);
    list.sublist(count(first).saturating_sub(1), count(last))
}

fn member(sought: &Value, list: &Value) -> Result<Value> {
    if !is_multifield(sought) {
        return Ok(list
            .items()
            .position(|field| field == sought)
            .map(|index| index + 1)
            .into());
    }
    let (run, all): (Vec<_>, Vec<_>) = (sought.items().collect(), list.items().collect());
    Ok(
        match (
            (0..all.len()).find(|&start| all[start..].starts_with(&run)),
            run.len(),
        ) {
            (None, _) => false.into(),
            (Some(start), 1) => (start + 1).into(),
            (Some(start), length) => Value::list([start + 1, start + length]),
        },
    )
}

fn range(a: Arguments<'_>, length: usize, first: usize, last: usize) -> Result<Range<usize>> {
    match (
        usize::try_from(a.integer(first)?),
        usize::try_from(a.integer(last)?),
    ) {
        (Ok(first @ 1..), Ok(last)) if first <= last && last <= length => Ok(first - 1..last),
        _ => Err(a.domain("the positions are not within the multifield")),
    }
}

/// Puts `new` in place of the fields between the positions that two of the arguments give.
pub(super) fn replace(
    a: Arguments<'_>,
    mut all: Vec<Value>,
    first: usize,
    last: usize,
    new: &[Value],
) -> Result<Value> {
    all.splice(range(a, all.len(), first, last)?, fields(new).cloned());
    Ok(Value::array(all))
}

/// Inserts all the arguments after the one that gives the position.
pub(super) fn insert(a: Arguments<'_>, mut all: Vec<Value>, position: usize) -> Result<Value> {
    let index = usize::try_from(a.integer(position)?.saturating_sub(1));
    let index = index
        .map_err(|_| a.domain("the position is before the multifield"))?
        .min(all.len());
    all.splice(index..index, fields(&a[position + 1..]).cloned());
    Ok(Value::array(all))
}

/// Puts `new` in place of each of `sought`, which are fields or runs of them.
fn substitute(env: &mut Env, all: Vec<Value>, sought: &[Value], new: &[Value]) -> Result<Value> {
    let growth = fields(new).count();
    let runs: Vec<Vec<Value>> = sought
        .iter()
        .map(|run| fields([run]).cloned().collect())
        .collect();
    let (mut rest, mut kept) = (&all[..], Vec::new());
    while let Some(first) = rest.first() {
        let run = runs
            .iter()
            .find(|run| !run.is_empty() && rest.starts_with(run));
        match run {
            Some(_) => {
                env.reserve_list(growth)?;
                kept.extend(fields(new).cloned())
            }
            None => kept.push(first.clone()),
        }
        rest = &rest[run.map_or(1, Vec::len)..];
    }
    gathered(env, kept.into_iter())
}

fn set_of(list: &Value) -> HashSet<&Value, impl std::hash::BuildHasher> {
    let mut set = HashSet::with_hasher(HASHER);
    set.extend(list.items());
    set
}

fn distinct<'a>(all: impl Iterator<Item = &'a Value>) -> Value {
    let mut seen = HashSet::with_hasher(HASHER);
    Value::array(all.filter(|field| seen.insert(*field)).cloned().collect())
}

/// The fields of the first multifield that are in all the others, or in none.
fn among(a: Arguments<'_>, is_wanted: bool) -> Result<Value> {
    let others = (1..a.len())
        .map(|index| a.multifield(index).map(set_of))
        .collect::<Result<Vec<_>>>()?;
    let first = a
        .optional(0, Arguments::multifield)?
        .into_iter()
        .flat_map(Value::items);
    Ok(distinct(first.filter(|field| {
        others
            .iter()
            .all(|other| other.contains(field) == is_wanted)
    })))
}

/// A merge sort that asks what CLIPS's asks, so that a function which is no order gives the same result.
fn sort(env: &mut Env, is_after: &str, mut all: Vec<Value>) -> Result<Vec<Value>> {
    if all.len() < 2 {
        return Ok(all);
    }
    let right = all.split_off(all.len().div_ceil(2));
    let mut left = sort(env, is_after, all)?.into_iter().peekable();
    let (mut right, mut merged) = (
        sort(env, is_after, right)?.into_iter().peekable(),
        Vec::new(),
    );
    while let Some((x, y)) = left.peek().zip(right.peek()) {
        env.check_interrupt()?;
        let is_swapped = Callee::call(env, is_after, &[x.clone(), y.clone()])?.is_true();
        merged.extend(if is_swapped {
            right.next()
        } else {
            left.next()
        });
    }
    merged.extend(left.chain(right));
    Ok(merged)
}
