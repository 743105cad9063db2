//! Loading, listing and removing constructs, and the switches of the environment.

use o3_kernel::{Env, Result, Symbol, Text, Value};

use super::io::logical_name;
use super::{Arguments, Library};
use crate::construct::load::OnFault;
use crate::error::{ClipsError, unknown};
use crate::reading::form::read_one;
use crate::reading::layout;
use crate::reading::literal::Quoting;
use crate::reading::source::{Source, Strays};
use crate::reading::value::spelling;
use crate::runtime::host::warn;
use crate::runtime::instance::carry_on;
use crate::runtime::print::{show, total};
use crate::runtime::router::{self, out};
use crate::runtime::undefine::{is_mentioned, undefine};
use crate::runtime::watch;
use crate::tables::program::{Global, Program};
use crate::tables::registry::{Name, Sort};
use crate::tables::session::Session;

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
        // A construct may be called `*`.
        let is_all = a.word(0)? == "*"
            && !Program::directory(env, sort).has(&Name::parse("*", &Session::module(env)));
        let names = if is_all {
            names_in(env, sort, &Session::module(env))
        } else {
            Vec::from_iter(find(env, sort, a)?)
        };
        let is_system = |env: &Env, name| {
            sort == Sort::Class
                && Program::of(env)
                    .classes
                    .get(name)
                    .is_some_and(|class| class.is_system)
        };
        for name in &names {
            if !is_all
                && matches!(sort, Sort::Function | Sort::Generic | Sort::Global)
                && is_mentioned(env, sort, name)
            {
                warn(
                    env,
                    format_args!(
                        "another construct names the {} `{}`; CLIPS refuses to remove it",
                        sort.keyword(),
                        name.local
                    ),
                );
            }
            if !is_all || !is_system(env, name) {
                carry_on(env, |env| undefine(env, sort, name))?;
            }
        }
        Ok(())
    });
    library.add(printing, 1..=2, move |env, a| {
        let Some(name) = find(env, sort, a)? else {
            return Ok(Value::Void);
        };
        let source = Program::directory(env, sort).source(&name);
        pretty_print(env, source, &name.module, a.optional(1, logical_name)?)
    });
    library.add(placing, 1..=1, move |env, a| {
        Ok(find(env, sort, a)?.map(|name| name.module))
    });
}

/// Lays a construct out under a logical name, or answers it as a string if that is `nil`.
pub(super) fn pretty_print(
    env: &mut Env,
    source: Option<Text>,
    module: &Symbol,
    to: Option<String>,
) -> Result<Value> {
    let form = source
        .map(|source| read_one("construct", &source))
        .transpose()?;
    let text = form.map_or_else(String::new, |form| layout::construct(&form, module) + "\n");
    match to.as_deref().unwrap_or("t") {
        "nil" => Ok(text.into()),
        name => router::write(env, name, text).map(Value::from),
    }
}

fn modules(library: &mut Library) {
    library.add("ppdefmodule", 1..=2, |env, a| {
        let name = a.symbol(0)?;
        let module = Program::of(env)
            .modules
            .get(&name)
            .ok_or_else(|| unknown("defmodule", &name))?;
        pretty_print(
            env,
            module.source.clone(),
            &name,
            a.optional(1, logical_name)?,
        )
    });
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
pub(super) fn grouped(asked: Option<&Value>, groups: Vec<(Symbol, Vec<String>)>) -> String {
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
    let is_batch = a.function.starts_with("batch");
    let strays = if is_batch {
        Strays::Answers
    } else {
        Strays::Faults
    };
    let is_clean = Source::read_past_faults(path, &text, strays).load(env, OnFault::Report)?;
    Ok(is_clean || is_batch)
}
