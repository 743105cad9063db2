//! The flavours of classes. Each derives from those of its superclasses. Its `sendmessage` runs the handlers and its
//! `objectdestroy` sends `delete`. So Rust and scripts use an instance as they use any object, and a demon on a class
//! sees all that is done to the instances under it.
//!
//! `USER` and the abstract classes have flavours only on request. One more flavour shifts the ids of all later ones,
//! and a host's closures hold those when it resumes an older image.

use std::sync::{Arc, LazyLock};

use o3_flavours::Record;
use o3_kernel::{
    Env, Hook, LanguageId, LanguageObject, Operation, Options, Result, Value, setting,
};

use super::facet::guard;
use super::instance::{Instance, destroy};
use super::message::receive;
use super::template::define_kind;
use crate::error::misuse;
use crate::reading::value::nil;
use crate::tables::class::Class;
use crate::tables::constraint::Slot;
use crate::tables::program::Program;
use crate::tables::registry::Name;
use crate::tables::session::Session;
use crate::tables::types::Type;

/// What instances do on a message, on a deletion, and on a write to a guarded slot.
static HOOKS: LazyLock<[Hook; 3]> =
    LazyLock::new(|| [Hook::new(receive), Hook::new(destroy), Hook::new(guard)]);

pub(crate) fn link(links: &mut o3_kernel::image::Links) {
    for (name, hook) in ["sendmessage", "objectdestroy", "slotupdate"]
        .into_iter()
        .zip(&*HOOKS)
    {
        links.hook(format!("clips: {name}"), hook);
    }
}

impl Class {
    /// The class of an instance, by its name or address, or else of a value's type.
    pub(crate) fn of(env: &mut Env, value: &Value) -> Result<Arc<Self>> {
        if let Value::Object(object) = value
            && let Some(class) = Program::class_of(env, *object)
        {
            return Ok(class.clone());
        }
        match Type::of(env, value) {
            Type::InstanceName | Type::InstanceAddress => Ok(Instance::of(env, value)?.class),
            other => {
                let class = Program::of(env)
                    .classes
                    .get(&Self::system_name(other.name()));
                class
                    .cloned()
                    .ok_or_else(|| misuse("this has no value, and so no class"))
            }
        }
    }

    /// Whether a value is of this class. An instance is also of the type of its name or address.
    pub(crate) fn includes(&self, env: &mut Env, value: &Value) -> bool {
        let of_value = Type::of(env, value);
        self.types(env).has(of_value)
            || matches!(of_value, Type::InstanceName | Type::InstanceAddress)
                && Self::of(env, value).is_ok_and(|class| class.is_a(&self.name))
    }
}

/// Defines the flavour of a class, and answers it if the class `is_concrete`.
///
/// `name` and `is-a`, which no class may declare, are slots like the others, so that patterns read them.
pub(crate) fn define_flavour(
    env: &mut Env,
    class: &Class,
    is_concrete: bool,
) -> Result<Option<LanguageId>> {
    let parents = parents(env, class)?;
    if !is_concrete {
        return define_abstract(env, &class.name, &parents).map(|()| None);
    }
    // A slot may be multiple in a superclass, and single here.
    let is_narrowed = |slot: &&Slot| {
        let mut above = parents
            .iter()
            .filter_map(|&parent| env.declared_options(parent, &slot.name).ok());
        !slot.is_multi && above.any(|options| options.get(&setting::MULTIPLE).is_some())
    };
    let slots = || class.slots.iter().map(|slot| &slot.declared);
    let narrowed = Vec::from_iter(slots().filter(is_narrowed));
    let flavour = |word| {
        let record = Record::new(word)
            .slot("name")
            .slot_or("is-a", Value::symbol(&class.name.local));
        let record = slots().fold(record, |record, slot| match slot.is_multi {
            true => record.multiple(&slot.name),
            false => record.slot_or(&slot.name, nil()),
        });
        let flavour = narrowed
            .iter()
            .fold(LanguageObject::from(record), |flavour, slot| {
                flavour.slot_options(&slot.name, Options::new().set(&setting::MULTIPLE, false))
            });
        guarded(derived(flavour, &parents), class)
            .replace_with(Operation::SendMessage, HOOKS[0].clone())
            .wrap_with(Operation::ObjectDestroy, HOOKS[1].clone())
    };
    define_kind(env, [class.name.local.clone(), class.name.full()], flavour).map(Some)
}

/// Brings the flavours of the classes there are up to date: with the abstract ones once those are asked for, and with
/// all that they lacked if they are `from_old_image`.
pub(crate) fn derive_again(env: &mut Env, from_old_image: bool) -> Result<()> {
    for (_, class) in Program::of(env)
        .classes
        .clone()
        .iter()
        .filter(|(_, class)| !class.is_system)
    {
        let parents = parents(env, class)?;
        let Some(kind) = class.kind else {
            define_abstract(env, &class.name, &parents)?;
            continue;
        };
        let flavour = derived(env.language(kind)?.clone(), &parents);
        env.redefine_language(
            kind,
            if from_old_image {
                guarded(flavour, class)
            } else {
                flavour
            },
        )?;
    }
    Ok(())
}

/// Deletes the flavours of some classes, unless another world or another flavour still uses them.
pub(crate) fn delete_flavours(env: &mut Env, mut classes: Vec<Arc<Class>>) {
    classes.sort_by_key(|class| std::cmp::Reverse(class.lineage.len()));
    for class in classes {
        let flavour = class
            .kind
            .or_else(|| Program::edit(env).abstract_flavours.remove(&class.name));
        if let Some(flavour) = flavour.filter(|&flavour| env.delete_language(flavour).is_ok()) {
            Program::edit(env).class_of_kind.remove(&flavour);
        }
    }
}

fn derived(flavour: LanguageObject, parents: &[LanguageId]) -> LanguageObject {
    parents
        .iter()
        .copied()
        .fold(flavour, LanguageObject::derives_from)
}

/// Other classes keep the kernel's quick way of writing.
fn guarded(flavour: LanguageObject, class: &Class) -> LanguageObject {
    match class.slots.iter().any(|slot| slot.is_guarded()) {
        true => flavour
            .wrap_with(Operation::SlotUpdate, HOOKS[2].clone())
            .wrap_with(Operation::ObjectAssert, HOOKS[2].clone()),
        false => flavour,
    }
}

/// The flavours of the nearest superclasses that have one, least specific first.
fn parents(env: &mut Env, class: &Class) -> Result<Vec<LanguageId>> {
    define_abstract(env, &Class::system_name("USER"), &[])?;
    let (program, mut parents) = (Program::of(env), Vec::new());
    let flavour = |name| {
        program
            .classes
            .get(name)?
            .kind
            .or(program.abstract_flavours.get(name).copied())
    };
    for above in class.lineage[1..].iter().filter_map(flavour) {
        if !parents
            .iter()
            .any(|&nearer| env.derives_from(nearer, above))
        {
            parents.insert(0, above);
        }
    }
    Ok(parents)
}

/// Its name always has the module, so that it takes none that a template or a script may want.
fn define_abstract(env: &mut Env, name: &Name, parents: &[LanguageId]) -> Result<()> {
    if Session::get(env, |session| session.keeps_abstract_flavours)
        && Program::of(env).abstract_flavours.get(name).is_none()
    {
        // A `sendmessage` of its own settles the clash between two concrete superclasses.
        let flavour = |word| {
            derived(LanguageObject::new(word), parents)
                .replace_with(Operation::SendMessage, HOOKS[0].clone())
        };
        let flavour = define_kind(env, [name.full()], flavour)?;
        Program::edit(env)
            .abstract_flavours
            .insert(name.clone(), flavour);
    }
    Ok(())
}
