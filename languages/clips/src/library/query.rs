//! What compiled queries step through facts and instances with.
//!
//! A cursor is a list of the parts of a [`Scan`], the current object first, and then the kinds that are left. It takes
//! one step at a time, so a query sees what its own action adds, as it does in CLIPS.

use o3_kernel::{Env, Error, LanguageId, Options, Result, Value};
use o3_rbs::eager::{Scan, Wanted};

use super::{Arguments, Library};
use crate::error::{misuse, unknown};
use crate::reading::value::{fields, is_multifield, spelling};
use crate::tables::builtin::UNBOUND;
use crate::tables::class::Class;
use crate::tables::program::{Program, rules};
use crate::tables::registry::Sort;
use crate::tables::session::Session;

pub(super) fn define(library: &mut Library) {
    library.add("%fact-cursor", 2.., |env, a| {
        let (program, module) = (Program::of(env), a.symbol(0)?);
        let kind = |name| {
            program
                .template(&module, name)
                .map(|template| template.kind)
                .ok_or_else(|| unknown("deftemplate", name))
        };
        Ok(start(
            names(&a)?.into_iter().map(kind).collect::<Result<_>>()?,
        ))
    });
    library.add("%instance-cursor", 2.., |env, a| {
        let (program, module, mut kinds) = (Program::of(env), a.symbol(0)?, Vec::new());
        for name in names(&a)? {
            let class = program
                .class(&module, name)
                .ok_or_else(|| unknown("class", name))?;
            let is_seen = |other: &&std::sync::Arc<Class>| {
                other.name.module == class.name.module && !class.is_system
                    || Program::is_in_scope(env, Sort::Class, &other.name, &module)
            };
            kinds.extend(
                Class::with_descendants(program, vec![class.clone()])
                    .iter()
                    .filter(is_seen)
                    .filter_map(|class| class.kind),
            );
        }
        Ok(start(kinds))
    });
    library.add("%advance", 1..=5, |env, a| {
        let wanted = wanted(env, &a[1..]);
        advance(env, &a[0], wanted.as_ref())
    });
    library.add("%all-exist", .., |env, a| {
        Ok(a.iter().all(|member| exists(env, member)))
    });
    library.add("%reverse", 1..=1, |_, a| {
        Ok(a[0]
            .items()
            .fold(Value::Empty, |rest, one| Value::cons(one.clone(), rest)))
    });
    library.add("%name-of", 1..=1, |env, a| {
        Ok(Session::instance_name(env, a[0].to()?).unwrap_or_else(|| a[0].clone()))
    });
    library.add("%found", 1..=1, |env, a| {
        let shown = |found: &Value| {
            found
                .to()
                .ok()
                .and_then(|object| Session::instance_name(env, object))
                .unwrap_or_else(|| found.clone())
        };
        let mut all = Vec::from_iter(a[0].items().map(shown));
        all.reverse();
        Ok(Value::array(all))
    });
}

fn names<'a>(a: &'a Arguments<'_>) -> Result<Vec<&'a str>> {
    let name = |value| {
        spelling(value)
            .ok_or_else(|| misuse("a query ranges over the names of templates or classes"))
    };
    fields(&a[1..]).map(name).collect()
}

fn start(kinds: Vec<LanguageId>) -> Value {
    cursor_at(Scan::default(), kinds.into())
}

fn exists(env: &Env, object: &Value) -> bool {
    matches!(object, Value::Object(object) if env.exists(*object))
}

/// The next cursor, or false.
fn advance(env: &mut Env, cursor: &Value, wanted: Option<&Wanted>) -> Result<Value> {
    let mut parts = cursor.items();
    let mut object = || {
        parts.next().and_then(|part| match part {
            Value::Object(object) => Some(*object),
            _ => None,
        })
    };
    let (current, successor) = (object(), object());
    let mut moment = || Ok::<_, Error>(parts.next().map(Value::to).transpose()?.unwrap_or(0));
    let mut scan = Scan {
        current,
        successor,
        moment: moment()?,
        horizon: moment()?,
    };
    let mut kinds = cursor.sublist(4, usize::MAX);
    while let Value::Pair(pair) = &kinds {
        match rules(env)?.step(env, pair.head().to()?, scan, wanted)? {
            Some(next) => return Ok(cursor_at(next, kinds)),
            None => (scan, kinds) = (Scan::default(), pair.tail().clone()),
        }
    }
    Ok(false.into())
}

fn cursor_at(scan: Scan, kinds: Value) -> Value {
    let moments = [scan.moment, scan.horizon].map(|moment| Value::Int(moment as i64));
    let parts = [scan.current.into(), scan.successor.into()]
        .into_iter()
        .chain(moments);
    parts.rfold(kinds, |rest, part| Value::cons(part, rest))
}

/// What `%advance` is told to look for: a slot, whether it is compared as a number, and a value or else an earlier
/// member and a slot of that. Whatever would make the query's own test fail is left to that.
fn wanted(env: &mut Env, arguments: &[Value]) -> Option<Wanted> {
    let [Value::Symbol(slot), is_number, value @ ..] = arguments else {
        return None;
    };
    let value = match value {
        [Value::Object(other), Value::Symbol(slot)] => {
            env.peek(*other, slot, &Options::new())?.single()?.clone()
        }
        [value] if *value != UNBOUND => value.clone(),
        _ => return None,
    };
    (!is_multifield(&value)).then(|| Wanted {
        slot: slot.clone(),
        value,
        is_number: is_number.is_true(),
    })
}
