//! `watch`, and listing what is watched.

use o3_kernel::{Env, Procedure, Result, Symbol, Value};

use super::{Arguments, Library};
use crate::runtime::host::warn;
use crate::runtime::router::out;
use crate::runtime::trace::{self, Called, method_key};
use crate::runtime::watch;
use crate::tables::generic::Method;
use crate::tables::program::Program;
use crate::tables::registry::{MAIN, Name, Sort};
use crate::tables::watching::{Item, Watching};

pub(super) fn define(library: &mut Library) {
    library.add("%traced", 2.., |env, a| {
        let (name, body) = (a.symbol(0)?, a[1].to::<Procedure>()?);
        trace::call(env, true, Called::Function(&name), &a[2..], |env| {
            body.call(env, &a[2..])
        })
    });
    library.add("get-watch-item", 1..=1, |env, a| {
        Ok(items(a)?
            .iter()
            .any(|&item| watch::is_on(env, item, &"".into())))
    });
    library.scoped(|library| {
        library.add("watch", 1.., |env, a| set(env, a, true));
        library.add("unwatch", 1.., |env, a| set(env, a, false));
        library.add("list-watch-items", .., list);
    });
}

fn items(a: Arguments<'_>) -> Result<Vec<Item>> {
    let word = a.word(0)?;
    let named = Item::NAMED
        .iter()
        .filter(|(name, _)| word == "all" || word == *name);
    match Vec::from_iter(named.map(|(_, item)| *item)) {
        none if none.is_empty() => Err(a.wrong(0, "something to watch, such as facts or rules")),
        items => Ok(items),
    }
}

/// One thing that can be watched by its name.
struct Watchable {
    module: Symbol,
    /// The words that pick it, the first of which may do alone.
    words: Vec<String>,
    key: Symbol,
    title: String,
}

/// Answers nothing for an item that is watched only as a whole.
fn watchables(env: &Env, item: Item) -> Option<Vec<Watchable>> {
    let program = Program::of(env);
    let one = |module: &Symbol, key: Symbol, title| Watchable {
        module: module.clone(),
        words: key.as_str().split(' ').map(String::from).collect(),
        key,
        title,
    };
    let sort = match item {
        Item::Facts => Sort::Template,
        Item::Rules | Item::Activations => Sort::Rule,
        Item::Globals => Sort::Global,
        Item::Instances | Item::Slots => Sort::Class,
        Item::Functions => Sort::Function,
        Item::Generics => Sort::Generic,
        Item::Methods => {
            let methods = program.generics.iter().flat_map(|(name, generic)| {
                generic.methods.iter().map(move |method| (name, method))
            });
            let each = |(name, method): (&Name, &Method)| {
                one(
                    &name.module,
                    method_key(name, method),
                    format!("{} {}", name.local, method.outline()),
                )
            };
            return Some(methods.map(each).collect());
        }
        Item::Handlers => {
            let handlers = program
                .classes
                .iter()
                .flat_map(|(name, _)| program.handlers.of(name));
            return Some(
                handlers
                    .map(|it| one(&it.class.module, it.key(), it.key().to_string()))
                    .collect(),
            );
        }
        Item::Focus | Item::Compilations | Item::Statistics | Item::Messages => return None,
    };
    let key = |name: &Name| {
        if item == Item::Globals {
            name.short()
        } else {
            name.local.clone()
        }
    };
    let names = Program::directory(env, sort).names();
    let each = |name: &Name| Watchable {
        words: vec![name.local.to_string()],
        ..one(&name.module, key(name), name.local.to_string())
    };
    Some(names.iter().map(each).collect())
}

/// What the arguments after the item pick. A method's number, and a handler's message and stage, follow the name.
fn picked(env: &mut Env, item: Item, a: Arguments<'_>) -> Result<Vec<(Symbol, String)>> {
    let (all, mut picks) = (
        watchables(env, item).unwrap_or_default(),
        Vec::<Vec<String>>::new(),
    );
    for (index, value) in a.iter().enumerate().skip(1) {
        match (picks.last_mut(), item, value) {
            (Some(pick), Item::Methods, Value::Int(number)) => pick.push(number.to_string()),
            (Some(pick), Item::Handlers, _) if pick.len() < 3 => pick.push(a.word(index)?.into()),
            _ => picks.push(vec![
                Name::parse(a.word(index)?, &MAIN.into()).local.to_string(),
            ]),
        }
    }
    let mut found = Vec::new();
    for pick in picks {
        let (before, mut fitting) = (
            found.len(),
            all.iter().filter(|one| one.words.starts_with(&pick)),
        );
        found.extend(
            fitting
                .by_ref()
                .map(|one| (one.key.clone(), one.title.clone())),
        );
        if found.len() == before {
            // It is watched all the same, in case it is yet to be defined.
            let name = pick.join(" ");
            warn(
                env,
                format_args!(
                    "`{}` finds no `{name}` among the {}",
                    a.function,
                    a.word(0)?
                ),
            );
            found.push((name.as_str().into(), name));
        }
    }
    Ok(found)
}

fn set(env: &mut Env, a: Arguments<'_>, is_on: bool) -> Result<()> {
    items(a)?.into_iter().try_for_each(|item| {
        let keys = Vec::from_iter(picked(env, item, a)?.into_iter().map(|(key, _)| key));
        Watching::set(env, item, &keys, is_on)
    })
}

fn list(env: &mut Env, a: Arguments<'_>) -> Result<()> {
    let line = |env: &Env, item, key: &Symbol, title: &str| {
        format!(
            "{title} = {}\n",
            if watch::is_on(env, item, key) {
                "on"
            } else {
                "off"
            }
        )
    };
    let Some(&[item]) = a.optional(0, |a, _| items(a))?.as_deref() else {
        return out(
            env,
            Item::NAMED
                .iter()
                .map(|&(name, item)| line(env, item, &"".into(), name))
                .collect(),
        );
    };
    let mut text = line(env, item, &"".into(), a.word(0)?);
    if a.len() > 1 {
        text.extend(
            picked(env, item, a)?
                .iter()
                .map(|(key, title)| line(env, item, key, title)),
        );
    } else if let Some(all) = watchables(env, item) {
        for module in Program::of(env).modules.names() {
            let own = all.iter().filter(|one| one.module == module);
            text = own.fold(format!("{text}{module}:\n"), |text, one| {
                text + "   " + &line(env, item, &one.key, &one.title)
            });
        }
    }
    out(env, text)
}
