//! Patterns as they are written: slots, fields and the constraints on each.

use std::sync::Arc;

use o3_kernel::{Env, LanguageId, Result, Symbol};

use crate::error::{misuse, slot_error, unknown, unknown_slot};
use crate::reading::form::{Form, syntax};
use crate::reading::scan::Atom;
use crate::tables::class::Class;
use crate::tables::program::Program;
use crate::tables::registry::Sort;
use crate::tables::session::Session;
use crate::tables::template::Template;

pub(super) struct Pattern<'a> {
    pub(super) form: &'a Form,
    pub(super) label: Option<Symbol>,
    pub(super) kinds: Vec<LanguageId>,
    pub(super) is_object: bool,
    pub(super) slots: Vec<SlotPattern<'a>>,
}

pub(super) struct SlotPattern<'a> {
    pub(super) name: Symbol,
    pub(super) is_multi: bool,
    pub(super) fields: Vec<Field<'a>>,
}

#[derive(Default)]
pub(super) struct Field<'a> {
    /// The variable that it starts with, which binds or joins.
    pub(super) binder: Option<Symbol>,
    pub(super) is_multi: bool,
    /// One of these must hold, if there are any. Each is a conjunction.
    pub(super) alternatives: Vec<Vec<Term<'a>>>,
}

pub(super) struct Term<'a> {
    pub(super) is_negated: bool,
    /// Whether `form` must be true, and not equal to the field.
    pub(super) is_predicate: bool,
    pub(super) form: &'a Form,
}

impl<'a> Pattern<'a> {
    pub(super) fn read(env: &mut Env, form: &'a Form, label: Option<Symbol>) -> Result<Self> {
        let (relation, parts) = form.need_headed("a pattern such as (colour ?x)")?;
        let is_object = relation == "object";
        let (kinds, slots) = match is_object {
            true => object(env, parts)?,
            false => {
                let template = Template::for_relation(env, relation)?;
                (vec![template.kind], fact(env, &template, parts)?)
            }
        };
        Ok(Self {
            form,
            label,
            kinds,
            is_object,
            slots,
        })
    }
}

fn fact<'a>(env: &mut Env, template: &Template, parts: &'a [Form]) -> Result<Vec<SlotPattern<'a>>> {
    if template.is_implied {
        let (name, fields) = (template.slots[0].name.clone(), fields(parts)?);
        return Ok(vec![SlotPattern {
            name,
            is_multi: true,
            fields,
        }]);
    }
    let (owner, mut slots) = (&template.name.local, Vec::<SlotPattern<'a>>::new());
    for part in parts {
        let (name, constraints) = part.need_headed("(slot constraint ...)")?;
        let (name, fields) = (Symbol::new(name), fields(constraints)?);
        let slot = &template.slots[template
            .position(&name)
            .ok_or_else(|| part.blame(unknown_slot(owner, &name)))?];
        if slots.iter().any(|earlier| earlier.name == name) {
            return Err(part.blame(slot_error(owner, &name, "is given twice")));
        } else if !slot.is_multi && !matches!(&fields[..], [only] if !only.is_multi) {
            return Err(part.blame(slot_error(owner, &name, "holds exactly one field")));
        }
        for term in fields
            .iter()
            .flat_map(|field| &field.alternatives)
            .flatten()
            .filter(|term| !term.is_negated)
        {
            let check = |value| {
                slot.check_field(env, owner, value)
                    .map_err(|error| term.form.blame(error))
            };
            term.form.literal().map_or(Ok(()), check)?;
        }
        slots.push(SlotPattern {
            name,
            is_multi: slot.is_multi,
            fields,
        });
    }
    Ok(slots)
}

/// An object pattern is for the classes, of those there are now, whose instances could fit it.
fn object<'a>(env: &Env, parts: &'a [Form]) -> Result<(Vec<LanguageId>, Vec<SlotPattern<'a>>)> {
    let (program, module) = (Program::of(env), Session::module(env));
    let mut classes: Vec<&Arc<Class>> = program.classes.iter().map(|(_, class)| class).collect();
    classes.retain(|class| {
        class.kind.is_some()
            && class.is_reactive
            && Program::is_in_scope(env, Sort::Class, &class.name, &module)
    });
    let mut slots = Vec::new();
    for part in parts {
        let (name, constraints) = part.need_headed("(slot constraint ...)")?;
        let (name, mut fields) = (Symbol::new(name), fields(constraints)?);
        if name == *"is-a" {
            let [field] = &mut fields[..] else {
                return Err(part.expected("(is-a class)"));
            };
            narrow(program, &module, &mut classes, field)?;
        } else if name != *"name" {
            let is_single = matches!(&fields[..], [only] if !only.is_multi);
            let could_be_one =
                fields.iter().filter(|field| !field.is_multi).count() <= 1 && !fields.is_empty();
            classes.retain(|class| {
                class.slot(&name).is_some_and(|slot| {
                    slot.is_reactive && (slot.declared.is_multi || is_single || could_be_one)
                })
            });
        }
        if classes.is_empty() {
            return Err(part.blame(misuse(format!(
                "no object of the classes so far can satisfy {part}"
            ))));
        }
        slots.push(SlotPattern {
            name,
            is_multi: false,
            fields,
        });
    }
    for slot in &mut slots {
        let is_multi = |class: &&Arc<Class>| {
            class
                .slot(&slot.name)
                .is_some_and(|slot| slot.declared.is_multi)
        };
        slot.is_multi =
            classes.iter().any(is_multi) || !matches!(&slot.fields[..], [only] if !only.is_multi);
    }
    if classes.is_empty() {
        return Err(misuse(
            "no object of the classes so far can satisfy this pattern",
        ));
    }
    Ok((
        classes.iter().filter_map(|class| class.kind).collect(),
        slots,
    ))
}

/// Keeps the classes that the names in `(is-a ...)` allow, and takes those names out of the field.
fn narrow(
    program: &Program,
    module: &Symbol,
    classes: &mut Vec<&Arc<Class>>,
    field: &mut Field<'_>,
) -> Result<()> {
    let mut alternatives = Vec::new();
    for terms in &field.alternatives {
        let mut named = Vec::new();
        for (term, word) in terms
            .iter()
            .filter_map(|term| Some((term, term.form.word()?)))
        {
            let class = program
                .class(module, word)
                .ok_or_else(|| term.form.blame(unknown("class", word)))?;
            named.push((class, term.is_negated));
        }
        alternatives.push(named);
    }
    let allows = |class: &Class, named: &Vec<(Arc<Class>, bool)>| {
        named
            .iter()
            .all(|(other, is_negated)| class.is_a(&other.name) != *is_negated)
    };
    classes.retain(|class| {
        alternatives.is_empty() || alternatives.iter().any(|named| allows(class, named))
    });
    field
        .alternatives
        .iter_mut()
        .for_each(|terms| terms.retain(|term| term.form.word().is_none()));
    if field.alternatives.iter().any(Vec::is_empty) {
        field.alternatives.clear();
    }
    Ok(())
}

fn connective(form: Option<&Form>) -> Option<char> {
    match form?.atom()? {
        Atom::Connective(sign) => Some(*sign),
        _ => None,
    }
}

fn fields(mut rest: &[Form]) -> Result<Vec<Field<'_>>> {
    let mut fields = Vec::new();
    while let [first, after @ ..] = rest {
        let mut field = Field::default();
        if let (Some(Atom::Variable { name, is_multi }), None | Some('&' | '~')) =
            (first.atom(), connective(after.first()))
        {
            (field.binder, field.is_multi, rest) = (name.clone(), *is_multi, after);
            if connective(rest.first()) != Some('&') {
                fields.push(field);
                continue;
            }
            rest = &rest[1..];
        }
        let mut terms = Vec::new();
        loop {
            let term = term(first, &mut rest)?;
            field.is_multi |= matches!(
                term.form.atom(),
                Some(Atom::Variable { is_multi: true, .. })
            );
            terms.push(term);
            match connective(rest.first()) {
                Some('&') => {}
                Some('|') => field.alternatives.push(std::mem::take(&mut terms)),
                _ => break,
            }
            rest = &rest[1..];
        }
        field.alternatives.push(terms);
        fields.push(field);
    }
    Ok(fields)
}

fn term<'a>(start: &Form, rest: &mut &'a [Form]) -> Result<Term<'a>> {
    const TERM: &str = "a constant, a variable, :(test) or =(value)";
    let is_negated = connective(rest.first()) == Some('~');
    let (is_predicate, form, after) = match &rest[usize::from(is_negated)..] {
        [sign, call, after @ ..]
            if (sign.is(":") || sign.is("="))
                && (call.list().is_some() || matches!(call.atom(), Some(Atom::Global { .. }))) =>
        {
            (sign.is(":"), call, after)
        }
        [form, after @ ..] => match form.atom() {
            Some(Atom::Literal(_) | Atom::Global { .. } | Atom::Variable { name: Some(_), .. }) => {
                (false, form, after)
            }
            _ => return Err(form.expected(TERM)),
        },
        [] => {
            return Err(syntax(
                format!("this constraint ends where there must be {TERM}"),
                &start.at,
            ));
        }
    };
    *rest = after;
    Ok(Term {
        is_negated,
        is_predicate,
        form,
    })
}
