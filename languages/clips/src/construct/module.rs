//! `defmodule`

use o3_kernel::{Env, Result};

use super::{Definition, without_comment};
use crate::error::unknown;
use crate::reading::form::Form;
use crate::tables::program::Program;
use crate::tables::registry::{Module, Port, Sort};
use crate::tables::session::Session;

pub(super) fn define(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    const PORT: &str = "(import module ...) or (export ...)";
    let (name, rest) = definition
        .parts
        .split_first()
        .ok_or_else(|| definition.form.expected("(defmodule name ...)"))?;
    let (name, imports, exports) = (name.need_symbol("a name")?, Vec::new(), Vec::new());
    let mut module = Module {
        name,
        imports,
        exports,
        source: definition.source.clone(),
    };
    for part in without_comment(rest) {
        match part.need_headed(PORT)? {
            ("export", items) => module.exports.extend(ports(part, items)?),
            ("import", [source, items @ ..]) => {
                let name = source.need_symbol("the name of a module")?;
                Program::of(env)
                    .modules
                    .get(&name)
                    .ok_or_else(|| source.blame(unknown("defmodule", &name)))?;
                module.imports.extend(
                    ports(part, items)?
                        .into_iter()
                        .map(|port| (name.clone(), port)),
                );
            }
            _ => return Err(part.expected(PORT)),
        }
    }
    Session::enter(env, &module.name);
    let modules = &mut Program::edit(env).modules.0;
    match modules.iter().position(|old| old.name == module.name) {
        Some(position) => modules[position] = module,
        None => modules.push_back(module),
    }
    Ok(())
}

fn ports(form: &Form, items: &[Form]) -> Result<Vec<Port>> {
    let sort = items
        .first()
        .and_then(|first| Sort::ALL.into_iter().find(|sort| first.is(sort.keyword())));
    match &items[usize::from(sort.is_some())..] {
        [only] if only.is_variable("ALL") => Ok(vec![Port { sort, name: None }]),
        [only] if only.is_variable("NONE") => Ok(Vec::new()),
        names @ [_, ..] if sort.is_some() => {
            let port = |name: &Form| {
                Ok(Port {
                    sort,
                    name: Some(name.need_symbol("a name")?),
                })
            };
            names.iter().map(port).collect()
        }
        _ => {
            Err(form
                .expected("?ALL, ?NONE, or a construct's keyword and then one of those or names"))
        }
    }
}
