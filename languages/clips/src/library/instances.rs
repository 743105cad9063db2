//! Instances and messages.

use o3_interface::Objects;
use o3_kernel::{Env, Foreign, ForeignValue, Result, Value};

use super::constructs::{by_module, modules_meant};
use super::multifield::{insert, replace};
use super::{Arguments, Library};
use crate::construct::data_file::{load_instance, restore_instance};
use crate::error::unknown;
use crate::reading::form::Form;
use crate::reading::literal::Quoting;
use crate::reading::source::Source;
use crate::reading::value::{bracketed, spelling, symbol};
use crate::runtime::instance::{Instance, carry_on, delay, resume};
use crate::runtime::message::{call_next_handler, has_next_handler, send};
use crate::runtime::router::{self, out};
use crate::tables::class::Class;
use crate::tables::handlers::Sending;
use crate::tables::program::Program;
use crate::tables::registry::{MAIN, Sort};
use crate::tables::session::Session;

/// Makes the instance that a form of a file describes.
type Load = fn(&mut Env, &Form) -> Result<Value>;

/// Edits a multifield by the arguments from some position on.
type Edit = fn(Arguments<'_>, Vec<Value>, usize) -> Result<Value>;

pub(super) fn define(library: &mut Library) {
    library.add("send", 2.., |env, a| {
        send(env, &a[0], &a.symbol(1)?, &a[2..])
    });
    library.add("instance-existp", 1..=1, |env, a| {
        Ok(Instance::find(env, &a[0])?.is_some())
    });
    library.add("instance-name", 1..=1, |env, a| {
        Ok(Instance::of(env, &a[0])?.name(env))
    });
    library.add("instance-address", 1..=2, |env, a| {
        Ok(Instance::of(env, &a[a.len() - 1])?.object)
    });
    library.add("instance-name-to-symbol", 1..=1, |_, a| {
        a.lexeme(0).map(symbol)
    });
    library.add("symbol-to-instance-name", 1..=1, |_, a| {
        a.lexeme(0).map(bracketed)
    });
    library.add("unmake-instance", 1.., |env, a| {
        let mut are_gone = true;
        for value in a.iter() {
            let instances = if spelling(value) == Some("*") {
                Instance::all(env)?
            } else {
                vec![Instance::of(env, value)?]
            };
            for Instance { object, .. } in instances {
                if env.exists(object) {
                    env.object(object).delete()?;
                }
                are_gone &= !env.exists(object);
            }
        }
        Ok(are_gone)
    });
    making(library);
    handling(library);
    multislots(library);
    library.scoped(listings);
}

fn making(library: &mut Library) {
    library.add("%delay", 0..=0, |env, _| {
        delay(env);
        Ok(())
    });
    library.add("%resume", 0..=0, |env, _| resume(env));
    library.add("%create", 3..=3, |env, a| {
        let name = Arguments::new("make-instance", &a[1..]).word(1)?;
        let class = Program::of(env)
            .class(&a.symbol(0)?, name)
            .ok_or_else(|| unknown("class", name))?;
        Ok(Instance::create(env, class, &a[1], true)?.map(|instance| instance.object))
    });
    library.add("%reopen", 1..=1, |env, a| {
        let instance = Instance::of(env, &a[0])?;
        instance.open(env, false);
        Ok(instance.object)
    });
    library.add("%override", 2.., |env, a| {
        Instance::of(env, &a[0])?.set(env, &a.symbol(1)?, &a[2..], true)
    });
    library.add("%initialise", 1..=1, |env, a| {
        Instance::of(env, &a[0])?.close(env, true)
    });
    library.add("%modify-instance", 2.., |env, a| {
        change(env, a, ["direct-modify", "message-modify"], 2, modify)
    });
    library.add("%duplicate-instance", 3.., |env, a| {
        change(
            env,
            a,
            ["direct-duplicate", "message-duplicate"],
            3,
            duplicate,
        )
    });
    let handlers: [(&str, bool, usize, Change); 4] = [
        ("%direct-modify", false, 2, modify),
        ("%message-modify", true, 2, modify),
        ("%direct-duplicate", false, 3, duplicate),
        ("%message-duplicate", true, 3, duplicate),
    ];
    for (name, sends, count, work) in handlers {
        library.add(name, count..=count, move |env, a| {
            let wrong = || a.wrong(count - 1, "the slots that it was sent with");
            let slots = a[count - 1].to::<Foreign>().map_err(|_| wrong())?;
            let Overrides(slots) = slots.downcast_ref().ok_or_else(wrong)?;
            work(
                env,
                Arguments::new(
                    a.function,
                    &[&[sends.into()], &a[..count - 1], slots].concat(),
                ),
            )
        });
    }
}

/// Takes whether slots are set by messages, the instance, the name of a copy if it makes one, and slots with values.
type Change = fn(&mut Env, Arguments<'_>) -> Result<Value>;

/// The slots and values of a `modify-instance` or its like, as its message carries them.
struct Overrides(Vec<Value>);

impl ForeignValue for Overrides {
    fn describe(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("overrides")
    }
}

/// Sends one of `messages`, whose handler in `USER` does the `work`. If nothing could tell, that is done at once.
fn change(
    env: &mut Env,
    a: Arguments<'_>,
    messages: [&str; 2],
    first: usize,
    work: Change,
) -> Result<Value> {
    let program = Program::of(env);
    if !program.handlers.has_own_changes() && !program.is_tracing {
        return work(env, a);
    }
    let slots = Foreign::new(Overrides(a[first..].to_vec())).into();
    let instance = Instance::of(env, &a[1])?.object.into();
    send(
        env,
        &instance,
        &messages[usize::from(a[0].is_true())].into(),
        &[&a[2..first], &[slots]].concat(),
    )
}

fn modify(env: &mut Env, a: Arguments<'_>) -> Result<Value> {
    let instance = Instance::of(env, &a[1])?;
    set_all(env, &instance, a, 2).map(|()| true.into())
}

fn duplicate(env: &mut Env, a: Arguments<'_>) -> Result<Value> {
    let (original, sends) = (Instance::of(env, &a[1])?, a[0].is_true());
    if Instance::find(env, &a[2])?.is_some_and(|namesake| namesake.object == original.object) {
        return Err(a.domain("the copy needs a name of its own"));
    }
    let Some(copy) = Instance::create(env, original.class.clone(), &a[2], sends)? else {
        return Ok(false.into());
    };
    set_all(env, &copy, a, 3)?;
    for slot in original.class.slots.iter().filter(|slot| !slot.is_shared) {
        let name = &slot.declared.name;
        if !a[3..]
            .iter()
            .step_by(2)
            .any(|given| *given == Value::symbol(name))
        {
            let value = original.get(env, name)?;
            copy.set(env, name, &[value], sends)?;
        }
    }
    copy.close(env, sends)
}

/// Sets the slots that the arguments from `first` on name, each followed by its value.
fn set_all(env: &mut Env, instance: &Instance, a: Arguments<'_>, first: usize) -> Result<()> {
    (first..a.len() - 1).step_by(2).try_for_each(|index| {
        instance.set(
            env,
            &a.symbol(index)?,
            &a[index + 1..=index + 1],
            a[0].is_true(),
        )
    })
}

fn receiver(env: &mut Env) -> Result<Instance> {
    let sending = Sending::current(env)?;
    Instance::of(env, &sending.arguments[0])
}

fn handling(library: &mut Library) {
    library.add("%getter", 2..=2, |env, a| {
        Instance::of(env, &a[1])?.get(env, &a.symbol(0)?)
    });
    library.add("%putter", 2.., |env, a| {
        Instance::of(env, &a[1])?.put(env, &a.symbol(0)?, &a[2..])
    });
    library.add("%put", 2.., |env, a| {
        Instance::of(env, &a[0])?.put(env, &a.symbol(1)?, &a[2..])
    });
    library.add("%created", 1..=1, |_, a| Ok(a[0].clone()));
    for name in ["dynamic-get", "get"] {
        library.add(name, 1..=1, |env, a| receiver(env)?.get(env, &a.symbol(0)?));
    }
    for name in ["dynamic-put", "put"] {
        library.add(name, 1.., |env, a| {
            receiver(env)?.put(env, &a.symbol(0)?, &a[1..])
        });
    }
    // The handlers of `USER` are the functions that a program's own can call, but are given the receiver.
    for (count, [init, delete, print]) in [
        ["init-slots", "delete-instance", "ppinstance"],
        ["%init", "%delete", "%print"],
    ]
    .into_iter()
    .enumerate()
    {
        library.add(init, count..=count, |env, _| {
            let instance = receiver(env)?;
            instance.give_defaults(env).map(|()| instance.object)
        });
        library.add(delete, count..=count, |env, _| {
            receiver(env)?.quash(env).map(|()| true)
        });
        library.add(print, count..=count, move |env, _| {
            let module = if count == 0 {
                Session::module(env)
            } else {
                MAIN.into()
            };
            let (instance, current) = (receiver(env)?, Session::enter(env, &module));
            let text = instance.describe(env, "\n", Quoting::Quoted);
            Session::enter(env, &current);
            out(env, text? + "\n")
        });
    }
    library.add("call-next-handler", 0..=0, |env, _| {
        call_next_handler(env, None)
    });
    library.add("override-next-handler", .., |env, a| {
        call_next_handler(env, Some(&a))
    });
    library.add("next-handlerp", 0..=0, |env, _| Ok(has_next_handler(env)));
}

fn multislots(library: &mut Library) {
    let edits: [([&str; 2], usize, Edit); 3] = [
        (["slot-insert$", "slot-direct-insert$"], 2, insert),
        (
            ["slot-delete$", "slot-direct-delete$"],
            2,
            |a, all, first| replace(a, all, first, first + 1, &[]),
        ),
        (
            ["slot-replace$", "slot-direct-replace$"],
            3,
            |a, all, first| replace(a, all, first, first + 1, &a[first + 2..]),
        ),
    ];
    for ([by_message, direct], count, edit) in edits {
        library.add(by_message, 2 + count.., move |env, a| {
            let (instance, name) = (Instance::of(env, &a[0])?, a.symbol(1)?);
            let new = edit(a, multislot(env, &instance, a, 1)?, 2)?;
            send(
                env,
                &instance.object.into(),
                &instance.slot(&name)?.setter,
                &[new],
            )
        });
        library.add(direct, 1 + count.., move |env, a| {
            let instance = receiver(env)?;
            let new = edit(a, multislot(env, &instance, a, 0)?, 1)?;
            instance.put(env, &a.symbol(0)?, &[new]).map(|_| true)
        });
    }
}

fn multislot(
    env: &mut Env,
    instance: &Instance,
    a: Arguments<'_>,
    index: usize,
) -> Result<Vec<Value>> {
    instance
        .get(env, &a.symbol(index)?)?
        .to()
        .map_err(|_| a.wrong(index, "the name of a multislot"))
}

fn listings(library: &mut Library) {
    library.add("instances", 0..=3, |env, a| {
        let classes = match (a.len(), a.inherits(env, 2)) {
            (0 | 1, _) => Vec::new(),
            (_, false) => vec![super::classes::class(env, a, 1)?],
            _ => Class::with_descendants(Program::of(env), vec![super::classes::class(env, a, 1)?]),
        };
        let (mut all, mut groups) = (Instance::all(env)?, Vec::new());
        if !classes.is_empty() {
            let position = |instance: &Instance| {
                classes
                    .iter()
                    .position(|class| class.name == instance.class.name)
            };
            all.retain(|instance| position(instance).is_some());
            all.sort_by_key(position);
        }
        for module in modules_meant(env, a.first())? {
            let is_listed = |instance: &&Instance| match a.first().and_then(spelling) {
                Some("*") => instance.class.name.module == module,
                _ => Program::is_in_scope(env, Sort::Class, &instance.class.name, &module),
            };
            let listed: Vec<_> = all.iter().filter(is_listed).collect();
            let current = Session::enter(env, &module);
            let lines = listed
                .iter()
                .map(|instance| instance.heading(env) + "\n")
                .collect();
            Session::enter(env, &current);
            groups.push((module, lines));
        }
        out(env, by_module(a.first(), groups, "instance"))
    });
    library.add("save-instances", 1.., |env, a| {
        Ok(carry_on(env, |env| save(env, a))?.map_or(-1, |count| count as i64))
    });
    let loaders: [(&str, Load); 2] = [
        ("load-instances", load_instance),
        ("restore-instances", restore_instance),
    ];
    for (name, load) in loaders {
        library.add(name, 1..=1, move |env, a| {
            let path = a.lexeme(0)?;
            let Some(text) = carry_on(env, |env| router::read_file(env, path))? else {
                return Ok(Value::Int(-1));
            };
            Source::read_data(path, &text)?.each(|form| load(env, form))
        });
    }
}

fn save(env: &mut Env, a: Arguments<'_>) -> Result<usize> {
    let all = to_save(env, a)?;
    let texts = all.iter().map(|one| {
        Ok(format!(
            "({})\n\n",
            one.describe(env, "\n   ", Quoting::Escaped)?
        ))
    });
    let text = texts.collect::<Result<String>>()?;
    router::write_file(env, a.lexeme(0)?, &text).map(|()| all.len())
}

/// The instances that the arguments after the path ask for.
pub(super) fn to_save(env: &mut Env, a: Arguments<'_>) -> Result<Vec<Instance>> {
    let (is_local, module) = (
        a.optional(1, Arguments::word)? != Some("visible"),
        Session::module(env),
    );
    let inherits = a.optional(2, Arguments::word)? == Some("inherit");
    let named = (2 + usize::from(inherits)..a.len())
        .map(|index| super::classes::class(env, a, index))
        .collect::<Result<Vec<_>>>()?;
    let mut instances = Vec::new();
    for instance in Instance::all(env)? {
        let class = &instance.class;
        let is_seen = class.name.module == module
            || !is_local && Program::is_in_scope(env, Sort::Class, &class.name, &module);
        if is_seen
            && (named.is_empty()
                || named
                    .iter()
                    .any(|other| other.name == class.name || inherits && class.is_a(&other.name)))
        {
            instances.push(instance);
        }
    }
    Ok(instances)
}
