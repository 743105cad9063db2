//! `save`, and the binary files of `bsave` and its like.
//!
//! A binary file is an image with one object, whose one slot is named for what it holds: the text of each construct,
//! or each fact or instance as a list.

use o3_kernel::{
    Env, Error, Location, NewObject, ObjectId, Result, Symbol, Text, Value, Values, image,
};

use super::{Arguments, Library};
use crate::construct;
use crate::construct::data_file::{load_fact, restore_instance};
use crate::construct::load::OnFault;
use crate::error::misuse;
use crate::reading::form::{Form, Kind, read_one};
use crate::reading::layout;
use crate::reading::literal::Quoting;
use crate::reading::scan::Atom;
use crate::reading::source::Source;
use crate::reading::value::{is_multifield, symbol};
use crate::runtime::host::{failure, host};
use crate::runtime::instance::Instance;
use crate::runtime::print::show;
use crate::runtime::{command, router};
use crate::tables::program::Program;
use crate::tables::registry::{MAIN, Name, Sort};
use crate::tables::session::Session;

const HOLDER: &str = "saved";

pub(super) fn define(library: &mut Library) {
    library.scoped(|library| {
        library.add("save", 1..=1, |env, a| {
            let text: String = constructs(env)?
                .into_iter()
                .map(|text| text + "\n\n")
                .collect();
            router::write_file(env, a.lexeme(0)?, &text).map(|()| true)
        });
        library.add("bsave", 1..=1, |env, a| {
            let all = constructs(env)?.into_iter().map(Value::from).collect();
            write(env, a, "constructs", all).map(|_| true)
        });
        library.add("bload", 1..=1, |env, a| {
            let texts = read(env, a, "constructs")?
                .iter()
                .map(Value::to)
                .collect::<Result<Vec<String>>>()?;
            let source = Source::read(a.lexeme(0)?, &texts.join("\n"))?;
            if let Some(command) = source.forms().find(|form| !construct::is_construct(form)) {
                return Err(command.expected("a construct"));
            } else if command::is_busy(env)? {
                return Err(misuse(
                    "`bload` cannot replace the constructs while some are in use",
                ));
            }
            command::clear(env)?;
            let is_clean = source.load(env, OnFault::Report)?;
            Session::enter(env, &MAIN.into());
            Ok(is_clean)
        });
        library.add("bsave-facts", 1.., |env, a| {
            let facts = super::facts::to_save(env, a)?
                .into_iter()
                .map(|fact| fact_as_data(env, fact));
            let facts = facts.collect::<Result<_>>()?;
            write(env, a, "facts", facts)
        });
        library.add("bsave-instances", 1.., |env, a| {
            let instances = super::instances::to_save(env, a)?
                .into_iter()
                .map(|one| instance_as_data(env, &one));
            let instances = instances.collect::<Result<_>>()?;
            write(env, a, "instances", instances)
        });
        library.add("bload-facts", 1..=1, |env, a| {
            load(env, a, "facts", load_fact)
        });
        library.add("bload-instances", 1..=1, |env, a| {
            load(env, a, "instances", restore_instance)
        });
    });
}

/// The text of all constructs, in an order in which they can be loaded.
fn constructs(env: &Env) -> Result<Vec<String>> {
    let (program, mut all) = (Program::of(env), Vec::new());
    let laid_out = |source: Option<Text>, name: &Name| {
        let lost = || {
            misuse(format!(
                "the text of a part of `{}` is not in the image that this was resumed from",
                name.local
            ))
        };
        Ok::<_, Error>(layout::construct(
            &read_one("construct", &source.ok_or_else(lost)?)?,
            &name.module,
        ))
    };
    for module in &program.modules.0 {
        if module.name != *MAIN || !module.exports.is_empty() || !module.imports.is_empty() {
            all.push(laid_out(
                module.source.clone(),
                &Name::parse(module.name.as_str(), &module.name),
            )?);
        }
        let own = |sort| {
            let directory = Program::directory(env, sort);
            let names = directory
                .names()
                .into_iter()
                .filter(|name| name.module == module.name);
            Vec::from_iter(names.filter_map(|name| Some((directory.source(&name)?, name))))
        };
        // Any code may call any function, so each is first defined without a body.
        for (name, function) in program
            .functions
            .iter()
            .filter(|(name, _)| name.module == module.name)
        {
            let fixed = (0..function.arity.min).map(|number| format!("?p{number}"));
            let rest = (function.arity.max > function.arity.min).then(|| "$?wildargs".to_owned());
            all.push(format!(
                "(deffunction {} ({}))",
                name.full(),
                Vec::from_iter(fixed.chain(rest)).join(" ")
            ));
        }
        // Globals and defaults are worked out as they are defined, and may need the bodies.
        for sort in [
            Sort::Generic,
            Sort::Template,
            Sort::Global,
            Sort::Class,
            Sort::Function,
            Sort::Facts,
            Sort::Instances,
            Sort::Rule,
        ] {
            for (source, name) in own(sort) {
                all.push(laid_out(Some(source), &name)?);
            }
        }
        for (name, generic) in program
            .generics
            .iter()
            .filter(|(name, _)| name.module == module.name)
        {
            let mut methods =
                Vec::from_iter(generic.methods.iter().filter(|method| !method.is_system()));
            methods.sort_by_key(|method| method.number);
            for method in methods {
                all.push(laid_out(method.source.clone(), name)?);
            }
        }
        for (name, _) in program
            .classes
            .iter()
            .filter(|(name, _)| name.module == module.name)
        {
            for handler in program
                .handlers
                .of(name)
                .iter()
                .filter(|one| one.is_written())
            {
                all.push(laid_out(handler.source.clone(), name)?);
            }
        }
    }
    Ok(all)
}

/// An address becomes what it does in a file of text.
fn slot_as_data(env: &mut Env, name: &Symbol, values: &[Value]) -> Result<Value> {
    let field = |value: &Value| match value {
        Value::Object(_) => {
            Ok(read_one("address", &show(env, value, Quoting::Escaped)?)?.to_data())
        }
        constant => Ok(constant.clone()),
    };
    let fields = values.iter().map(field).collect::<Result<Vec<_>>>()?;
    Ok(Value::cons(Value::symbol(name), fields.into()))
}

fn fact_as_data(env: &mut Env, fact: ObjectId) -> Result<Value> {
    let contents = env.view(fact)?;
    let template = Program::template_of(env, contents.language())
        .ok_or_else(|| misuse("this fact has no template"))?;
    let name = &template.name.local;
    let slots = contents.slots().map(|(slot, values)| {
        slot_as_data(env, if template.is_implied { name } else { slot }, values)
    });
    let mut slots = slots.collect::<Result<Vec<_>>>()?;
    Ok(slots
        .pop_if(|_| template.is_implied)
        .unwrap_or_else(|| Value::cons(Value::symbol(name), slots.into())))
}

fn instance_as_data(env: &mut Env, instance: &Instance) -> Result<Value> {
    let (contents, class) = (env.view(instance.object)?, &instance.class);
    let mut parts = vec![
        instance.name(env),
        symbol("of"),
        Value::symbol(class.name.full()),
    ];
    for name in class.slots.iter().map(|slot| &slot.declared.name) {
        parts.push(slot_as_data(
            env,
            name,
            contents.values(name).map_or(&[], |values| values),
        )?);
    }
    Ok(parts.into())
}

fn write(env: &Env, a: Arguments<'_>, what: &str, items: Values) -> Result<usize> {
    let (mut holder, path, count) = (Env::new(), a.lexeme(0)?, items.len());
    holder.assert_object(NewObject::named(HOLDER).slot_values(what, items))?;
    let written = host(env).write_bytes(&router::locate(env, path), &image::write(&holder, &[])?);
    written
        .map(|()| count)
        .map_err(failure(format!("cannot write `{path}`")))
}

fn read(env: &Env, a: Arguments<'_>, what: &str) -> Result<Values> {
    let path = a.lexeme(0)?;
    let bytes = host(env)
        .read_bytes(&router::locate(env, path))
        .map_err(failure(format!("cannot read `{path}`")))?;
    if bytes.starts_with(&[1, 2, 3, 4]) || bytes.starts_with(&[5, 6, 7]) {
        return Err(misuse(format!(
            "`{path}` is a binary file of CLIPS, which O3 cannot read; have CLIPS save it as text"
        )));
    }
    let mut holder = image::read(&Env::new(), &bytes, &[])
        .map_err(|cause| misuse(format!("cannot load `{path}`: {cause}")))?;
    let object = holder.find_object(HOLDER)?;
    let items = object.and_then(|object| holder.view(object).ok()?.values(what).cloned());
    items.ok_or_else(|| misuse(format!("`{path}` is no file of {what}")))
}

fn load(
    env: &mut Env,
    a: Arguments<'_>,
    what: &str,
    make: fn(&mut Env, &Form) -> Result<Value>,
) -> Result<usize> {
    let (items, at) = (
        read(env, a, what)?,
        Location::new(a.lexeme(0)?.into(), 1, 1),
    );
    let constant = |value: &Value| match value {
        Value::Int(_) | Value::Float(_) | Value::Text(_) | Value::Symbol(_) | Value::Bool(_) => {
            Ok(Form {
                kind: Kind::Atom(Atom::Literal(value.clone())),
                at: at.clone(),
            })
        }
        _ => Err(misuse(format!(
            "`{}` holds something other than {what}",
            &*at.source
        ))),
    };
    let list = |value: &Value, part: &dyn Fn(&Value) -> Result<Form>| match is_multifield(value) {
        true => Ok(Form {
            kind: Kind::List(value.items().map(part).collect::<Result<_>>()?),
            at: at.clone(),
        }),
        false => constant(value),
    };
    for item in items.iter() {
        make(env, &list(item, &|slot| list(slot, &constant))?)?;
    }
    Ok(items.len())
}
