//! What compiled queries step through facts and instances with.
//!
//! A cursor is a list: the current object; the moment up to which the objects of the current kind have
//! been listed, with the kinds that are left; and the objects that have been listed and not visited. So a
//! query sees what its own action adds, as it does in CLIPS.

use o3_kernel::{Env, LanguageId, Pair, Result, Value};

use super::{Arguments, Library};
use crate::error::unknown;
use crate::object::Class;
use crate::program::{Program, rules};
use crate::registry::Sort;
use crate::session::Session;
use crate::value::{fields, spelling};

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
    library.add("%advance", 1..=1, |env, a| advance(env, &a[0].to()?));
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
        Ok(a[0]
            .items()
            .fold(Value::Empty, |rest, found| Value::cons(shown(found), rest)))
    });
}

fn names<'a>(a: &'a Arguments<'_>) -> Result<Vec<&'a str>> {
    let name = |value| {
        spelling(value).ok_or_else(|| {
            crate::error::misuse("a query ranges over the names of templates or classes")
        })
    };
    fields(&a[1..]).map(name).collect()
}

fn start(kinds: Vec<LanguageId>) -> Value {
    Value::list([Value::Void, Value::cons(0.into(), kinds.into())])
}

fn exists(env: &Env, object: &Value) -> bool {
    matches!(object, Value::Object(object) if env.exists(*object))
}

fn skip_gone(env: &Env, mut list: &Value) -> Value {
    while let Value::Pair(pair) = list
        && !exists(env, pair.head())
    {
        list = pair.tail();
    }
    list.clone()
}

/// The next cursor, or false.
fn advance(env: &mut Env, cursor: &Pair) -> Result<Value> {
    let state: Pair = cursor.tail().to()?;
    let (mut progress, mut listed) = (state.head().to::<Pair>()?, skip_gone(env, state.tail()));
    // When the last of a kind is deleted, the way on to any that are made after that is lost with it.
    let mut may_list = exists(env, cursor.head()) || matches!(cursor.head(), Value::Void);
    loop {
        if let Value::Pair(next) = listed {
            let mut rest = skip_gone(env, next.tail());
            if matches!(rest, Value::Empty) {
                rest = list_more(env, &mut progress)?;
            }
            return Ok(Value::cons(
                next.head().clone(),
                Value::cons(progress.into(), rest),
            ));
        } else if std::mem::take(&mut may_list) {
            listed = list_more(env, &mut progress)?;
        } else if let Value::Pair(kinds) = progress.tail() {
            (progress, may_list) = (Value::cons(0.into(), kinds.tail().clone()).to()?, true);
        } else {
            return Ok(false.into());
        }
    }
}

fn list_more(env: &mut Env, progress: &mut Pair) -> Result<Value> {
    let Some(kind) = progress.tail().items().next() else {
        return Ok(Value::Empty);
    };
    let (objects, moment) = rules(env)?.facts_since(env, kind.to()?, progress.head().to()?)?;
    *progress = Value::cons(Value::Int(moment as i64), progress.tail().clone()).to()?;
    Ok(objects.into())
}
