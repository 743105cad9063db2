//! `defclass`

use std::sync::{Arc, OnceLock};

use o3_kernel::plumbing::Bindings;
use o3_kernel::{Env, Result, Symbol};

use super::Definition;
use crate::error::{ClipsError, misuse, slot_error, unknown};
use crate::reading::form::Form;
use crate::runtime::class::define_flavour;
use crate::runtime::undefine::undefine_class;
use crate::tables::class::{Access, Class, ClassSlot};
use crate::tables::constraint::Slot;
use crate::tables::precedence;
use crate::tables::program::Program;
use crate::tables::registry::Name;
use crate::tables::session::Session;

/// How many superclasses a class may have in all.
const ANCESTRY_LIMIT: usize = 256;

pub(crate) fn define_class(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    let (name, parts) = definition.named(env)?;
    let Some((Some(("is-a", parents @ [_, ..])), parts)) = parts
        .split_first()
        .map(|(first, rest)| (first.headed(), rest))
    else {
        return Err(definition
            .form
            .expected("(defclass name (is-a superclass ...) slot ...)"));
    };
    let program = Program::of(env);
    let parent = |form: &Form| {
        let word = form.need_symbol("the name of a class")?;
        let class = program
            .class(&name.module, word.as_str())
            .filter(|class| !class.is_a(&name));
        class.ok_or_else(|| form.blame(unknown("class", word)))
    };
    let parents = parents.iter().map(parent).collect::<Result<Vec<_>>>()?;
    let direct: Vec<_> = parents.iter().map(|parent| parent.name.clone()).collect();
    let ancestors = precedence::superclasses(program, &direct).ok_or_else(|| {
        misuse("these superclasses cannot be put in an order that suits them all")
    })?;
    if ancestors.len() > ANCESTRY_LIMIT {
        let (what, limit) = ("superclasses of one class", ANCESTRY_LIMIT);
        return Err(ClipsError::TooLarge { what, limit }.into());
    }

    let (mut role, mut reactive, mut slots) = (None, None, Vec::<Arc<ClassSlot>>::new());
    let mut names = Bindings::default();
    for part in parts {
        match part.need_headed("a slot, (role ...) or (pattern-match ...)")? {
            ("role", [word]) if word.is("abstract") || word.is("concrete") => {
                role = Some(word.is("concrete"))
            }
            ("pattern-match", [word]) if word.is("reactive") || word.is("non-reactive") => {
                reactive = Some(word.is("reactive"))
            }
            ("message-handler", _) => {}
            _ => {
                let slot = read_slot(env, &name, &ancestors, &names, part)
                    .map_err(|error| part.blame(error))?;
                names.push(slot.declared.name.clone(), ());
                slots.push(Arc::new(slot));
            }
        }
    }
    let first = &parents[0];
    let is_convenient = !Session::get(env, |session| session.conserves);
    let is_concrete = role.unwrap_or(first.is_system && is_convenient || first.kind.is_some());
    let is_reactive = reactive
        .unwrap_or(is_concrete && (first.is_system || first.is_reactive || first.kind.is_none()));
    for ancestor in &ancestors {
        let is_new = |slot: &&Arc<ClassSlot>| {
            slot.owner == ancestor.name && slot.is_inherited && !names.has(&slot.declared.name)
        };
        let inherited: Vec<_> = ancestor.slots.iter().filter(is_new).cloned().collect();
        inherited
            .iter()
            .for_each(|slot| names.push(slot.declared.name.clone(), ()));
        slots.splice(0..0, inherited);
    }

    if Program::of(env).classes.get(&name).is_some() {
        undefine_class(env, &name)?;
    }

    let lineage = [name.clone()]
        .into_iter()
        .chain(ancestors.iter().map(|class| class.name.clone()))
        .collect();
    let mut class = Class {
        name: name.clone(),
        direct,
        lineage,
        is_system: false,
        is_reactive,
        kind: None,
        slots,
        types: OnceLock::new(),
        names: OnceLock::new(),
    };
    class.kind = define_flavour(env, &class, is_concrete)?;
    let (kind, class) = (class.kind, Arc::new(class));
    let program = Program::edit(env);
    program.handlers.add_accessors(&class);
    kind.into_iter()
        .for_each(|kind| program.class_of_kind.insert(kind, class.clone()));
    program
        .classes
        .insert(name, class, definition.source.clone());
    Ok(())
}

fn read_slot(
    env: &mut Env,
    class: &Name,
    ancestors: &[Arc<Class>],
    earlier: &Bindings<Symbol, ()>,
    form: &Form,
) -> Result<ClassSlot> {
    let parts = form.list().unwrap_or_default();
    let facet = |name: &str| {
        parts
            .iter()
            .find_map(|part| part.headed().filter(|(head, _)| *head == name)?.1.first())
    };
    let says = |name: &str, word: &str| facet(name).map(|value| value.is(word));
    let name = parts
        .get(1)
        .unwrap_or(form)
        .need_symbol("(slot name ...)")?;
    if name == *"name" || name == *"is-a" || earlier.has(&name) {
        return Err(slot_error(&class.local, &name, "is there already"));
    }
    let inherited = ancestors.iter().find_map(|class| {
        class
            .slot(&name)
            .filter(|slot| slot.owner == class.name && slot.is_inherited)
    });
    let base = inherited.filter(|_| says("source", "composite") == Some(true));
    let is_facet = |name: &str, values: &[Form]| {
        let choices: &[&str] = match name {
            "storage" => &["local", "shared"],
            "access" => &["read-write", "read-only", "initialize-only"],
            "propagation" => &["inherit", "no-inherit"],
            "source" => &["exclusive", "composite"],
            "pattern-match" => &["reactive", "non-reactive"],
            "visibility" => &["private", "public"],
            "create-accessor" => &["read", "write", "read-write"],
            _ => &[],
        };
        matches!(values, [value] if choices.iter().any(|choice| value.is(choice))
            || name == "create-accessor" && value.is_variable("NONE")
            || name == "override-message")
    };
    let declared = Slot::read(
        env,
        &class.local,
        form,
        base.map(|base| &base.declared),
        is_facet,
    )?;
    let access = match facet("access").and_then(Form::word) {
        Some("read-only") => Access::ReadOnly,
        Some("initialize-only") => Access::InitialiseOnly,
        Some(_) => Access::ReadWrite,
        None => base.map_or(Access::ReadWrite, |base| base.access),
    };
    let accessors = facet("create-accessor").map(|value| {
        ["read", "write"].map(|part| value.word().is_some_and(|word| word.contains(part)))
    });
    let is_convenient = !Session::get(env, |session| session.conserves);
    let setter = facet("override-message")
        .and_then(Form::word)
        .map(Symbol::new);
    Ok(ClassSlot {
        declared,
        owner: class.clone(),
        access,
        is_shared: says("storage", "shared").unwrap_or(base.is_some_and(|base| base.is_shared)),
        is_reactive: says("pattern-match", "reactive")
            .unwrap_or(base.is_none_or(|base| base.is_reactive)),
        is_public: says("visibility", "public").unwrap_or(base.is_some_and(|base| base.is_public)),
        is_inherited: says("propagation", "inherit").unwrap_or(true),
        is_composite: says("source", "composite") == Some(true),
        setter: setter.unwrap_or_else(|| format!("put-{name}").into()),
        accessors: accessors
            .unwrap_or([is_convenient, is_convenient && access != Access::ReadOnly]),
    })
}
