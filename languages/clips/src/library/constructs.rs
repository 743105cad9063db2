//! Loading, listing and removing constructs, and the switches of the environment.

use crate::runtime::host::warn;
use crate::tables::program::Program;
use crate::runtime::undefine::undefine;
use crate::reading::literal::Quoting;
use crate::error::unknown;
use crate::tables::program::Global;
use crate::runtime::router::out;
use crate::runtime::instance::carry_on;
use crate::runtime::print::show;
use crate::runtime::watch;
use crate::runtime::print::total;
use crate::reading::source::Source;
use crate::runtime::router;
use crate::reading::value::spelling;
use crate::tables::registry::Name;
use crate::tables::registry::Sort;
use crate::error::ClipsError;
use crate::tables::session::Session;
use o3_kernel::{Env, Result, Symbol, Value};

use super::{Arguments, Library};

/// For each sort, the functions that list, get, undefine, print and find the module of its constructs.
#[rustfmt::skip]
const NAMES: [(Sort, [&str; 5]); 8] = [
    (Sort::Template, ["list-deftemplates", "get-deftemplate-list", "undeftemplate", "ppdeftemplate", "deftemplate-module"]),
    (Sort::Facts, ["list-deffacts", "get-deffacts-list", "undeffacts", "ppdeffacts", "deffacts-module"]),
    (Sort::Rule, ["list-defrules", "get-defrule-list", "undefrule", "ppdefrule", "defrule-module"]),
    (Sort::Global, ["list-defglobals", "get-defglobal-list", "undefglobal", "ppdefglobal", "defglobal-module"]),
    (Sort::Function, ["list-deffunctions", "get-deffunction-list", "undeffunction", "ppdeffunction", "deffunction-module"]),
    (Sort::Generic, ["list-defgenerics", "get-defgeneric-list", "undefgeneric", "ppdefgeneric", "defgeneric-module"]),
    (Sort::Class, ["list-defclasses", "get-defclass-list", "undefclass", "ppdefclass", "defclass-module"]),
    (Sort::Instances, ["list-definstances", "get-definstances-list", "undefinstances", "ppdefinstances", "definstances-module"]),
];

type Switch = fn(&mut Session) -> &mut bool;

pub(super) fn define(library: &mut Library) {
    library.scoped(|library| {
        NAMES
            .into_iter()
            .for_each(|(sort, names)| for_sort(library, sort, names));
        library.add("rules", 0..=1, |env, a| list(env, Sort::Rule, a));
        modules(library);
        for name in ["load", "load*", "batch", "batch*"] {
            library.add(name, 1..=1, load);
        }
    });
    let switches: [([&str; 2], Switch, bool); 3] = [
        (
            [
                "get-dynamic-constraint-checking",
                "set-dynamic-constraint-checking",
            ],
            |session| &mut session.checks_constraints,
            false,
        ),
        (
            [
                "get-sequence-operator-recognition",
                "set-sequence-operator-recognition",
            ],
            |session| &mut session.expands_sequences,
            false,
        ),
        (
            ["get-reset-globals", "set-reset-globals"],
            |session| &mut session.keeps_globals,
            true,
        ),
    ];
    for ([get, set], switch, is_inverse) in switches {
        library.add(get, 0..=0, move |env, _| {
            Ok(*switch(Session::edit(env)) != is_inverse)
        });
        library.add(set, 1..=1, move |env, a| {
            let old = std::mem::replace(switch(Session::edit(env)), a[0].is_true() != is_inverse);
            watch::listen(env);
            Ok(old != is_inverse)
        });
    }
    // These tune CLIPS's use of memory, and have nothing to tune here.
    library.add("conserve-mem", 1..=1, |_, _| Ok(()));
    library.add("release-mem", 0..=0, |_, _| Ok(0));
    for name in ["set-beta-memory-resizing", "get-beta-memory-resizing"] {
        library.add(name, 0..=1, |_, _| Ok(true));
    }
    library.add("get-class-defaults-mode", 0..=0, |_, _| {
        Ok(Value::symbol("convenience"))
    });
    library.add("get-function-list", 0..=0, |_, _| Ok(super::names()));
    library.optional(|library| {
        for name in [
            "set-incremental-reset",
            "set-static-constraint-checking",
            "set-auto-float-dividend",
        ] {
            library.add(name, 1..=1, move |_, a| match a[0].is_true() {
                true => Ok(true),
                false => Err(ClipsError::Unsupported(format!("{name} FALSE").into()).into()),
            });
        }
    });
}

fn for_sort(
    library: &mut Library,
    sort: Sort,
    [listing, getting, removing, printing, placing]: [&'static str; 5],
) {
    library.add(listing, 0..=1, move |env, a| list(env, sort, a));
    library.add(getting, 0..=1, move |env, a| {
        let is_all = a.first().and_then(spelling) == Some("*");
        let names = modules_meant(env, a.first())?
            .into_iter()
            .flat_map(|module| names_in(env, sort, &module));
        Ok(Value::list(
            names.map(|name| if is_all { name.full() } else { name.local }),
        ))
    });
    library.add(removing, 1..=1, move |env, a| {
        let names = match a.word(0)? {
            "*" => names_in(env, sort, &Session::module(env)),
            _ => Vec::from_iter(find(env, sort, a)?),
        };
        let is_system = |env: &Env, name| {
            sort == Sort::Class
                && Program::of(env)
                    .classes
                    .get(name)
                    .is_some_and(|class| class.is_system)
        };
        for name in &names {
            if !is_system(env, name) {
                carry_on(env, |env| undefine(env, sort, name))?;
            }
        }
        Ok(())
    });
    library.add(printing, 1..=2, move |env, a| {
        let source =
            find(env, sort, a)?.and_then(|name| Program::directory(env, sort).source(&name));
        match (source, a.optional(1, Arguments::lexeme)?.unwrap_or("t")) {
            (source, "nil") => Ok(source.into()),
            (Some(source), name) => {
                router::write(env, name, format!("{}\n", &*source)).map(Value::from)
            }
            (None, _) => Ok(Value::Void),
        }
    });
    library.add(placing, 1..=1, move |env, a| {
        Ok(find(env, sort, a)?.map(|name| name.module))
    });
}

fn modules(library: &mut Library) {
    library.add("get-current-module", 0..=0, |env, _| {
        Ok(Session::module(env))
    });
    library.add("set-current-module", 1..=1, |env, a| {
        let module = a.symbol(0)?;
        modules_meant(env, a.first())?;
        Ok(Session::enter(env, &module))
    });
    library.add("get-defmodule-list", 0..=0, |env, _| {
        Ok(Program::of(env).modules.names())
    });
    library.add("list-defmodules", 0..=0, |env, _| {
        let names = Program::of(env).modules.names();
        out(
            env,
            names
                .iter()
                .map(|name| format!("{name}\n"))
                .collect::<String>()
                + &total(names.len(), "defmodule"),
        )
    });
    library.add("show-defglobals", 0..=1, |env, a| {
        let mut groups = Vec::new();
        for module in modules_meant(env, a.first())? {
            let names = names_in(env, Sort::Global, &module);
            let line = |name: Name| {
                let value = Global::get(env, &name.short())?;
                Ok(format!(
                    "?*{}* = {}\n",
                    name.local,
                    show(env, &value, Quoting::Quoted)?
                ))
            };
            groups.push((module, names.into_iter().map(line).collect::<Result<_>>()?));
        }
        out(env, grouped(a.first(), groups))
    });
}

/// The module that an argument names, or all for `*`, or the current one for none.
pub(super) fn modules_meant(env: &Env, argument: Option<&Value>) -> Result<Vec<Symbol>> {
    let modules = &Program::of(env).modules;
    match argument
        .map(|argument| spelling(argument).map_or_else(|| argument.to_string(), str::to_owned))
    {
        None => Ok(vec![Session::module(env)]),
        Some(all) if all == "*" => Ok(modules.names()),
        Some(name) => Ok(vec![
            modules
                .get(&name.as_str().into())
                .ok_or_else(|| unknown("defmodule", name))?
                .name
                .clone(),
        ]),
    }
}

/// Lines, under the names of their modules if `*` was asked for.
fn grouped(asked: Option<&Value>, groups: Vec<(Symbol, Vec<String>)>) -> String {
    let is_all = asked.and_then(spelling) == Some("*");
    let group = |(module, lines): (Symbol, Vec<String>)| match is_all {
        true => lines
            .iter()
            .fold(format!("{module}:\n"), |text, line| text + "   " + line),
        false => lines.concat(),
    };
    groups.into_iter().map(group).collect()
}

/// Like [`grouped`], with the total.
pub(super) fn by_module(
    asked: Option<&Value>,
    groups: Vec<(Symbol, Vec<String>)>,
    what: &str,
) -> String {
    let count = groups.iter().map(|(_, lines)| lines.len()).sum();
    grouped(asked, groups) + &total(count, what)
}

fn names_in(env: &Env, sort: Sort, module: &Symbol) -> Vec<Name> {
    let mut names = Program::directory(env, sort).names();
    names.retain(|name| name.module == *module);
    names
}

fn find(env: &mut Env, sort: Sort, a: Arguments<'_>) -> Result<Option<Name>> {
    let (program, word) = (Program::of(env), a.word(0)?);
    let found =
        Program::directory(env, sort).resolve(&program.modules, &Session::module(env), word);
    if found.is_none() {
        warn(env, unknown(sort.keyword(), word));
    }
    Ok(found)
}

fn list(env: &mut Env, sort: Sort, a: Arguments<'_>) -> Result<()> {
    let group = |module: Symbol| {
        let lines = names_in(env, sort, &module)
            .iter()
            .map(|name| format!("{}\n", name.local))
            .collect();
        (module, lines)
    };
    let groups = modules_meant(env, a.first())?
        .into_iter()
        .map(group)
        .collect();
    out(env, by_module(a.first(), groups, sort.keyword()))
}

fn load(env: &mut Env, a: Arguments<'_>) -> Result<bool> {
    let path = a.lexeme(0)?;
    let Some(text) = carry_on(env, |env| router::read_file(env, path))? else {
        return Ok(false);
    };
    let read = if a.function.starts_with("batch") {
        Source::read_batch
    } else {
        Source::read
    };
    read(path, &text)?.load(env).map(|()| true)
}
