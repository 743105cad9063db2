//! The flavours of classes.

use o3_kernel::Result;
use crate::reading::value::nil;
use o3_flavours::Record;
use std::sync::Arc;
use o3_kernel::Symbol;
use crate::runtime::instance::Instance;
use o3_kernel::Value;
use crate::error::misuse;
use std::sync::LazyLock;
use crate::runtime::instance::destroy;
use o3_kernel::Operation;
use crate::tables::program::Program;
use crate::tables::class::ClassSlot;
use crate::runtime::message::receive;
use o3_kernel::LanguageObject;
use crate::tables::class::Class;
use crate::tables::types::Type;
use o3_kernel::Hook;
use o3_kernel::Env;
use crate::tables::registry::Name;
/// What the flavours of all classes do on a message, and on a deletion.
pub(crate) static HOOKS: LazyLock<[Hook; 2]> =
    LazyLock::new(|| [Hook::new(receive), Hook::new(destroy)]);

impl Class {
    pub(crate) fn link(links: &mut o3_kernel::image::Links) {
        links.hook("clips: sendmessage".into(), &HOOKS[0]);
        links.hook("clips: objectdestroy".into(), &HOOKS[1]);
    }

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
        self.types(env) >> of_value as u16 & 1 == 1
            || matches!(of_value, Type::InstanceName | Type::InstanceAddress)
                && Self::of(env, value).is_ok_and(|class| class.is_a(&self.name))
    }
}

/// `name` and `is-a`, which no class may declare, are slots like the others, so that patterns read them.
pub(crate) fn flavour(word: Symbol, name: &Name, slots: &[Arc<ClassSlot>]) -> LanguageObject {
    let record = Record::new(word)
        .slot("name")
        .slot_or("is-a", Value::symbol(&name.local));
    let record = slots
        .iter()
        .fold(record, |record, slot| match slot.declared.is_multi {
            true => record.multiple(&slot.declared.name),
            false => record.slot_or(&slot.declared.name, nil()),
        });
    LanguageObject::from(record)
        .replace_with(Operation::SendMessage, HOOKS[0].clone())
        .wrap_with(Operation::ObjectDestroy, HOOKS[1].clone())
}
