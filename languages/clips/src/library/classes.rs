//! Asking about classes, templates and their slots.

use std::sync::Arc;

use o3_kernel::{Env, Result, Value};

use super::{Arguments, Library};
use crate::error::{unknown, unknown_slot};
use crate::reading::value::{of_slot, symbol};
use crate::tables::class::{Access, Class, ClassSlot};
use crate::tables::constraint::{Initial, Slot};
use crate::tables::program::Program;
use crate::tables::session::Session;
use crate::tables::template::Template;
use crate::tables::types::Type;

type Answer = fn(&mut Env, &Slot) -> Result<Value>;

pub(super) fn define(library: &mut Library) {
    for name in ["class", "type"] {
        library.add(name, 1..=1, |env, a| {
            Ok(Class::of(env, &a[0])?.name.local.clone())
        });
    }
    library.scoped(|library| {
        classes(library);
        slots(library);
    });
}

fn classes(library: &mut Library) {
    library.add("class-existp", 1..=1, |env, a| Ok(class(env, a, 0).is_ok()));
    library.add("class-abstractp", 1..=1, |env, a| {
        Ok(class(env, a, 0)?.kind.is_none())
    });
    library.add("class-reactivep", 1..=1, |env, a| {
        Ok(class(env, a, 0)?.is_reactive)
    });
    library.add("superclassp", 2..=2, |env, a| {
        Ok(class(env, a, 1)?.lineage[1..].contains(&class(env, a, 0)?.name))
    });
    library.add("subclassp", 2..=2, |env, a| {
        Ok(class(env, a, 0)?.lineage[1..].contains(&class(env, a, 1)?.name))
    });
    library.add("class-superclasses", 1..=2, |env, a| {
        let class = class(env, a, 0)?;
        let names = if a.inherits(env, 1) {
            &class.lineage[1..]
        } else {
            &class.direct
        };
        Ok(Value::list(names.iter().map(|name| name.local.clone())))
    });
    library.add("class-subclasses", 1..=2, |env, a| {
        let (inherits, program) = (a.inherits(env, 1), Program::of(env));
        let direct = class(env, a, 0)?.subclasses(program);
        let classes = if inherits {
            Class::with_descendants(program, direct)
        } else {
            direct
        };
        Ok(Value::list(
            classes.iter().map(|class| class.name.local.clone()),
        ))
    });
    library.add("class-slots", 1..=2, |env, a| {
        let (class, inherits) = (class(env, a, 0)?, a.inherits(env, 1));
        let slots = class
            .slots
            .iter()
            .filter(|slot| inherits || slot.owner == class.name);
        Ok(Value::list(slots.map(|slot| slot.declared.name.clone())))
    });
}

fn slots(library: &mut Library) {
    library.add("slot-existp", 2..=3, |env, a| {
        let (class, inherits) = (class(env, a, 0)?, a.inherits(env, 2));
        Ok(class
            .slot(&a.symbol(1)?)
            .is_some_and(|slot| inherits || slot.owner == class.name))
    });
    library.add("slot-writablep", 2..=2, |env, a| {
        Ok(class_slot(env, a)?.access == Access::ReadWrite)
    });
    library.add("slot-initablep", 2..=2, |env, a| {
        Ok(class_slot(env, a)?.access != Access::ReadOnly)
    });
    library.add("slot-publicp", 2..=2, |env, a| {
        Ok(class_slot(env, a)?.is_public)
    });
    library.add("slot-direct-accessp", 2..=2, |env, a| {
        let slot = class_slot(env, a)?;
        Ok(slot.is_public || slot.owner == class(env, a, 0)?.name)
    });
    library.add("slot-allowed-classes", 2..=2, |env, a| {
        Ok(listed(&class_slot(env, a)?.declared.constraint.classes))
    });
    library.add("deftemplate-slot-names", 1..=1, |env, a| {
        Ok(Value::list(
            template(env, a)?.slots.iter().map(|slot| slot.name.clone()),
        ))
    });
    library.add("deftemplate-slot-existp", 2..=2, |env, a| {
        Ok(template(env, a)?.position(&a.symbol(1)?).is_some())
    });
    library.add("deftemplate-slot-multip", 2..=2, |env, a| {
        Ok(template_slot(env, a)?.is_multi)
    });
    library.add("deftemplate-slot-singlep", 2..=2, |env, a| {
        Ok(!template_slot(env, a)?.is_multi)
    });
    library.add("deftemplate-slot-defaultp", 2..=2, |env, a| {
        Ok(match template_slot(env, a)?.initial {
            Initial::Required => false.into(),
            Initial::Static(_) => symbol("static"),
            Initial::Dynamic(_) => symbol("dynamic"),
        })
    });
    let shared: [([&str; 2], Answer); 5] = [
        (["slot-types", "deftemplate-slot-types"], |_, slot| {
            let types = Type::NAMED
                .iter()
                .filter(|(_, kind)| *kind != Type::Multifield && slot.constraint.allows(*kind));
            Ok(Value::list(types.map(|(name, _)| symbol(name))))
        }),
        (
            ["slot-allowed-values", "deftemplate-slot-allowed-values"],
            |_, slot| Ok(listed(&slot.constraint.values)),
        ),
        (["slot-range", "deftemplate-slot-range"], |_, slot| {
            let is_numeric =
                slot.constraint.allows(Type::Integer) || slot.constraint.allows(Type::Float);
            Ok(is_numeric
                .then(|| bounds(&slot.constraint.range, symbol("-oo")))
                .into())
        }),
        (
            ["slot-cardinality", "deftemplate-slot-cardinality"],
            |_, slot| {
                Ok(if slot.is_multi {
                    bounds(&slot.constraint.cardinality, 0.into())
                } else {
                    Value::Empty
                })
            },
        ),
        (
            ["slot-default-value", "deftemplate-slot-default-value"],
            |env, slot| {
                Ok(slot
                    .default(env)?
                    .map_or_else(|| symbol("?NONE"), |values| of_slot(&values, slot.is_multi)))
            },
        ),
    ];
    for ([of_class, of_template], answer) in shared {
        library.add(of_class, 2..=2, move |env, a| {
            class_slot(env, a).and_then(|slot| answer(env, &slot.declared))
        });
        library.add(of_template, 2..=2, move |env, a| {
            template_slot(env, a).and_then(|slot| answer(env, &slot))
        });
    }
}

fn listed(values: &[Value]) -> Value {
    (!values.is_empty()).then(|| Value::list(values)).into()
}

fn bounds([least, most]: &[Option<Value>; 2], bottom: Value) -> Value {
    Value::list([
        least.clone().unwrap_or(bottom),
        most.clone().unwrap_or_else(|| symbol("+oo")),
    ])
}

pub(super) fn class(env: &Env, a: Arguments<'_>, index: usize) -> Result<Arc<Class>> {
    let name = a.word(index)?;
    Program::of(env)
        .class(&Session::module(env), name)
        .ok_or_else(|| unknown("class", name))
}

pub(super) fn class_slot(env: &Env, a: Arguments<'_>) -> Result<Arc<ClassSlot>> {
    let (class, name) = (class(env, a, 0)?, a.symbol(1)?);
    class
        .slot(&name)
        .cloned()
        .ok_or_else(|| unknown_slot(&class.name.local, &name))
}

pub(super) fn template(env: &Env, a: Arguments<'_>) -> Result<Arc<Template>> {
    let name = a.word(0)?;
    Program::of(env)
        .template(&Session::module(env), name)
        .ok_or_else(|| unknown("deftemplate", name))
}

fn template_slot(env: &Env, a: Arguments<'_>) -> Result<Slot> {
    let (template, name) = (template(env, a)?, a.symbol(1)?);
    let position = template
        .position(&name)
        .ok_or_else(|| unknown_slot(&template.name.local, &name))?;
    Ok(template.slots[position].clone())
}
