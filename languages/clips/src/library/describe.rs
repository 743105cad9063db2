//! `describe-class`, `browse-classes`, and the facets of slots.

use std::fmt::Write;

use o3_kernel::{Env, Result, Value};

use super::classes::{class, class_slot, template};
use super::{Arguments, Library, handlers};
use crate::error::unknown_slot;
use crate::reading::form::{Form, read_one};
use crate::reading::literal;
use crate::reading::value::symbol;
use crate::runtime::router::out;
use crate::tables::class::{Access, Class, ClassSlot};
use crate::tables::constraint::{Initial, Slot};
use crate::tables::program::Program;
use crate::tables::registry::{MAIN, Name};
use crate::tables::types::Type;

/// The widest that the columns of names and of messages are.
const WIDTHS: [usize; 2] = [16, 12];

pub(super) fn define(library: &mut Library) {
    library.scoped(|library| {
        library.add("describe-class", 1..=1, |env, a| {
            let text = description(env, &*class(env, a, 0)?);
            out(env, text)
        });
        library.add("browse-classes", 0..=1, browse);
        library.add("slot-facets", 2..=2, |env, a| {
            let slot = class_slot(env, a)?;
            Ok(Value::list(
                facets(&slot)
                    .map(str::trim)
                    .into_iter()
                    .chain([setter(&slot)])
                    .map(symbol),
            ))
        });
        library.add("slot-sources", 2..=2, |env, a| {
            let sources = class(env, a, 0)?.sources(Program::of(env), &*class_slot(env, a)?);
            Ok(Value::list(sources.into_iter().map(|name| name.local)))
        });
        library.add("deftemplate-slot-facet-existp", 3..=3, |env, a| {
            Ok(own_facet(env, a)?.is_some())
        });
        library.add("deftemplate-slot-facet-value", 3..=3, own_facet);
    });
}

/// The value of a `(facet name value)` or a `(multifacet name value ...)` in a template.
fn own_facet(env: &mut Env, a: Arguments<'_>) -> Result<Option<Value>> {
    let (template, slot, name) = (template(env, a)?, a.symbol(1)?, a.word(2)?);
    template
        .position(&slot)
        .ok_or_else(|| unknown_slot(&template.name.local, &slot))?;
    let declaration = read_one("deftemplate", &format!("({})", template.declaration))?;
    let slots = declaration
        .list()
        .unwrap_or_default()
        .iter()
        .filter_map(Form::headed);
    let own = slots.filter(|(_, parts)| parts.first().is_some_and(|first| first.is(slot.as_str())));
    let mut attributes = own.flat_map(|(_, parts)| parts).filter_map(Form::headed);
    Ok(attributes.find_map(|attribute| match attribute {
        ("facet", [key, value]) if key.is(name) => Some(value.to_data()),
        ("multifacet", [key, values @ ..]) if key.is(name) => {
            Some(Value::list(values.iter().filter_map(Form::literal)))
        }
        _ => None,
    }))
}

fn browse(env: &mut Env, a: Arguments<'_>) -> Result<()> {
    let top = match a.is_empty() {
        true => Program::of(env).class(&MAIN.into(), "OBJECT"),
        false => Some(class(env, a, 0)?),
    };
    let mut pending = Vec::from_iter(top.map(|top| (top, 0)));
    while let Some((class, indent)) = pending.pop() {
        env.check_interrupt()?;
        let mark = if class.direct.len() > 1 { " *" } else { "" };
        out(env, format!("{:indent$}{}{mark}\n", "", class.name.local))?;
        pending.extend(
            class
                .subclasses(Program::of(env))
                .into_iter()
                .rev()
                .map(|under| (under, indent + 2)),
        );
    }
    Ok(())
}

fn facets(slot: &ClassSlot) -> [&'static str; 9] {
    let is_constant =
        slot.access == Access::ReadOnly && matches!(slot.declared.initial, Initial::Static(_));
    let either = |is_first, first, second| if is_first { first } else { second };
    [
        either(slot.declared.is_multi, "MLT", "SGL"),
        match slot.declared.initial {
            Initial::Required => "NIL",
            Initial::Static(_) => "STC",
            Initial::Dynamic(_) => "DYN",
        },
        either(slot.is_inherited, "INH", "NIL"),
        match slot.access {
            Access::ReadWrite => "RW ",
            Access::ReadOnly => " R ",
            Access::InitialiseOnly => "INT",
        },
        either(slot.is_shared || is_constant, "SHR", "LCL"),
        either(slot.is_reactive, "RCT", "NIL"),
        either(slot.is_composite, "CMP", "EXC"),
        either(slot.is_public, "PUB", "PRV"),
        match slot.accessors {
            [true, true] => "RW ",
            [true, false] => " R ",
            [false, true] => " W ",
            [false, false] => "NIL",
        },
    ]
}

fn setter(slot: &ClassSlot) -> &str {
    if slot.access == Access::ReadOnly {
        "NIL"
    } else {
        slot.setter.as_str()
    }
}

fn names<'a>(all: impl IntoIterator<Item = &'a Name>) -> String {
    all.into_iter()
        .map(|name| format!(" {}", name.local))
        .collect()
}

fn description(env: &Env, class: &Class) -> String {
    let [outer, inner, divider] = ["=", "*", "-"].map(|sign| sign.repeat(80) + "\n");
    let mut text = outer.clone() + &inner;
    text += match (class.kind, class.is_reactive) {
        (None, _) => "Abstract: direct instances of this class cannot be created.\n",
        (_, true) => {
            "Concrete: direct instances of this class can be created.\n\
             Reactive: direct instances of this class can match defrule patterns.\n"
        }
        (_, false) => {
            "Concrete: direct instances of this class can be created.\n\
             Non-reactive: direct instances of this class cannot match defrule patterns.\n"
        }
    };
    let under = class.subclasses(Program::of(env));
    _ = writeln!(text, "\nDirect Superclasses:{}", names(&class.direct));
    _ = writeln!(text, "Inheritance Precedence:{}", names(&class.lineage));
    _ = writeln!(
        text,
        "Direct Subclasses:{}",
        names(under.iter().map(|class| &class.name))
    );
    if !class.slots.is_empty() {
        text = text + &divider + &slot_tables(env, class);
    }
    let handlers = handlers::inherited(env, class);
    if !handlers.is_empty() {
        text = text + &divider + "Recognized message-handlers:\n" + &handlers::lines(&handlers);
    }
    text + &inner + &outer
}

fn slot_tables(env: &Env, class: &Class) -> String {
    let widest = |least: usize, most: usize, text: fn(&ClassSlot) -> &str| {
        class
            .slots
            .iter()
            .map(|slot| text(slot).chars().count())
            .fold(least, usize::max)
            .min(most)
    };
    let (left, right) = (
        widest(5, WIDTHS[0], |slot| slot.declared.name.as_str()),
        widest(8, WIDTHS[1], setter),
    );
    let mut first = format!(
        "{:left$} : FLD DEF PRP ACC STO MCH SRC VIS CRT {:right$} SOURCE(S)\n",
        "SLOTS", "OVRD-MSG"
    );
    let mut second = format!(
        "\nConstraint information for slots:\n\n{:left$} : SYM STR INN INA EXA FTA INT FLT\n",
        "SLOTS"
    );
    for slot in &class.slots {
        let (name, sources) = (
            slot.declared.name.as_str(),
            names(&class.sources(Program::of(env), slot)),
        );
        let (facets, setter) = (facets(slot).join(" "), setter(slot));
        _ = writeln!(
            first,
            "{name:left$.left$} : {facets} {setter:right$.right$}{sources}"
        );
        _ = writeln!(
            second,
            "{name:left$.left$} : {}",
            constraints(&slot.declared)
        );
    }
    first + &second
}

fn constraints(
    Slot {
        constraint,
        is_multi,
        ..
    }: &Slot,
) -> String {
    use Type::*;
    let is_restricted = |one| {
        constraint.restricted.contains(&one)
            || matches!(one, InstanceName | InstanceAddress) && !constraint.classes.is_empty()
    };
    let columns = [
        Symbol,
        String,
        InstanceName,
        InstanceAddress,
        ExternalAddress,
        FactAddress,
        Integer,
        Float,
    ];
    let marks = columns.map(|one| match (constraint.allows(one), is_restricted(one)) {
        (false, _) => "    ",
        (true, false) => " +  ",
        (true, true) => " #  ",
    });
    let span = |[least, most]: &[Option<Value>; 2], bottom: &str| {
        let show = |bound: &Option<Value>, open: &str| {
            bound.as_ref().map_or_else(|| open.into(), literal::literal)
        };
        format!("[{}..{}]", show(least, bottom), show(most, "+oo"))
    };
    let mut text = marks.concat();
    if constraint.allows(Integer) || constraint.allows(Float) {
        _ = write!(text, "RNG:{} ", span(&constraint.range, "-oo"));
    }
    if *is_multi {
        _ = write!(text, "CRD:{}", span(&constraint.cardinality, "0"));
    }
    text
}
