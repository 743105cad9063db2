//! Facts.

use std::sync::Arc;

use o3_kernel::{
    Contents, Env, Foreign, ForeignValue, LanguageId, NewObject, ObjectId, Result, Symbol, Value,
    Values,
};
use o3_rbs::eager::Kinds;
use smallvec::SmallVec;

use super::constructs::modules_meant;
use super::io::logical_name;
use super::{Arguments, Library};
use crate::code;
use crate::construct::data_file::load_fact;
use crate::error::{ClipsError, slot_error, unknown, unknown_slot};
use crate::reading::form::read_one;
use crate::reading::literal::Quoting;
use crate::reading::source::Source;
use crate::reading::value::{fields, is_multifield, of_object, spelling};
use crate::runtime::command::all_facts;
use crate::runtime::host::warn;
use crate::runtime::instance::{Instance, carry_on};
use crate::runtime::print::{self, Layout};
use crate::runtime::router::{self, out};
use crate::runtime::watch;
use crate::tables::constraint::{Initial, Slot};
use crate::tables::program::{Program, rules};
use crate::tables::registry::Sort;
use crate::tables::session::Session;
use crate::tables::template::Template;
use crate::tables::types::Type;

struct Fact {
    object: ObjectId,
    template: Arc<Template>,
}

/// A fact that has been worked out, and not made.
pub(crate) struct Draft(pub(crate) NewObject);

impl ForeignValue for Draft {
    fn describe(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("draft")
    }
}

/// The fact of a kind and then its fields, or the value of each of its slots.
#[inline(always)]
fn drafted(env: &mut Env, a: Arguments<'_>) -> Result<Contents> {
    let (template, given) = (template(env, a[0].to()?)?, &a[1..]);
    let kind = template.kind;
    if template.is_implied {
        let values = match given.iter().all(is_field) {
            true => Values::copied(given.iter()),
            false if given.iter().any(Value::is_long_array) => {
                Values::of_list(&super::multifield::joined(env, given)?)
            }
            false => spread(given),
        };
        return env.draft_of(kind, &[("implied".into(), values)]);
    }
    let mut slots = Changes::new();
    for (slot, value) in template.slots.iter().zip(given) {
        slots.push((slot.name.clone(), slot_values(template, slot, value)?));
    }
    check_constraints(env, kind, &slots)?;
    env.draft_of(kind, &slots)
}

#[inline]
fn is_field(value: &Value) -> bool {
    !is_multifield(value) && !matches!(value, Value::Void)
}

#[inline(never)]
fn spread(values: &[Value]) -> Values {
    let mut all = SmallVec::<[&Value; 16]>::new();
    fields(values).for_each(|field| all.push(field));
    Values::copied(all.iter().copied())
}

type Changes = SmallVec<[(Symbol, Values); 8]>;

pub(super) fn define(library: &mut Library) {
    library.add("%assert", 1.., |env, a| {
        let fact = drafted(env, a)?;
        rules(env)?.assert(env, fact)
    });
    library.add("%draft", 1.., |env, a| {
        drafted(env, a).map(|fact| Foreign::new(Draft(NewObject::from(&fact))))
    });
    library.optional(|library| {
        library.add("assume", 1.., |env, a| {
            let (fact, system) = (drafted(env, a)?, rules(env)?.0);
            let fact = system.assume(env, NewObject::from(&fact))?;
            system.catch_up(env).map(|()| fact)
        });
        library.add("contradiction", 0..=0, |env, _| {
            let system = rules(env)?.0;
            system.contradict(env).and_then(|_| system.catch_up(env))
        });
    });
    library.add("%modify", 1.., |env, a| {
        let fact = match at_hand(env, &a[0]) {
            Some(fact) => Some(fact),
            None => living(env, a, 0)?.map(|fact| fact.object),
        };
        fact.map_or(Ok(None), |fact| modify(env, fact, a))
    });
    library.add("%duplicate", 1.., |env, a| {
        let Some(fact) = living(env, a, 0)? else {
            return Ok(None);
        };
        let (old, mut changes) = (env.own_view(fact.object)?, Changes::new());
        list_changes(env, old.language(), a, &mut changes)?;
        rules(env)?.assert(env, old.with(&changes).unwrap_or(old))
    });
    library.add("retract", 1.., |env, a| {
        (0..a.len()).try_for_each(|index| retract(env, a, index))
    });
    library.add("%slot", 2..=2, |env, a| match Instance::find(env, &a[0])? {
        Some(instance) => instance.get(env, &a.symbol(1)?),
        None if Type::of(env, &a[0]) == Type::FactAddress => {
            needed(env, a, 0)?.slot(env, &a.symbol(1)?)
        }
        None => Instance::of(env, &a[0])?.get(env, &a.symbol(1)?),
    });
    library.add("fact-slot-value", 2..=2, |env, a| {
        needed(env, a, 0)?.slot(env, &a.symbol(1)?)
    });
    library.add("fact-relation", 1..=1, |env, a| {
        Ok(needed(env, a, 0)?.template.name.local.clone())
    });
    library.add("fact-slot-names", 1..=1, |env, a| {
        Ok(Value::list(
            needed(env, a, 0)?
                .template
                .slots
                .iter()
                .map(|slot| slot.name.clone()),
        ))
    });
    library.add(
        "fact-existp",
        1..=1,
        |env, a| Ok(find(env, a, 0)?.is_some()),
    );
    library.add("fact-index", 1..=1, |env, a| match living(env, a, 0)? {
        Some(fact) => Ok(print::number(env, fact.object)? as i64),
        None => Ok(-1),
    });
    library.add("fact-index-to-fact", 1..=1, |env, a| {
        Ok(find(env, a, 0)?.map(|fact| fact.object))
    });
    library.add("ppfact", 1..=3, pretty_print);
    library.add("set-fact-duplication", 1..=1, |env, a| {
        Ok(Kinds::allow_repeats(env, a[0].is_true()))
    });
    library.add("get-fact-duplication", 0..=0, |env, _| {
        let is_allowed = Kinds::allow_repeats(env, false);
        Kinds::allow_repeats(env, is_allowed);
        Ok(is_allowed)
    });
    library.scoped(listings);
}

fn listings(library: &mut Library) {
    library.add("assert-string", 1..=1, |env, a| {
        let assert = |env: &mut Env| {
            let fact = read_one("assert-string", a.lexeme(0)?)?;
            code::evaluate(env, &fact.call("assert", [fact.clone()]))
        };
        carry_on(env, assert)
    });
    library.add("get-fact-list", 0..=1, |env, a| {
        Ok(Value::array(
            visible(env, a.first())?
                .into_iter()
                .map(Value::from)
                .collect(),
        ))
    });
    library.add("facts", 0..=4, |env, a| {
        let module = a.first().filter(|first| spelling(first).is_some());
        if let Some(index) = a.iter().position(|bound| matches!(bound, Value::Int(..0))) {
            warn(env, a.wrong(index, "a number that is not negative"));
        }
        let bounds = (usize::from(module.is_some())..a.len())
            .map(|index| Ok(a.integer(index)?.unsigned_abs()));
        let bounds = bounds.collect::<Result<Vec<_>>>()?;
        let bound = |index: usize| bounds.get(index).copied().unwrap_or(u64::MAX);
        let (numbers, mut count) = (bounds.first().copied().unwrap_or(0)..=bound(1), 0);
        for fact in visible(env, module)? {
            if numbers.contains(&print::number(env, fact)?) && (count as u64) < bound(2) {
                let line = print::numbered_fact(env, fact, Layout::PLAIN)?;
                out(env, line)?;
                count += 1;
            }
        }
        out(env, print::total(count, "fact"))
    });
    library.add("load-facts", 1..=1, |env, a| {
        let path = a.lexeme(0)?;
        let load = |env: &mut Env| {
            Source::read_data(path, &router::read_file(env, path)?)?
                .each(|fact| load_fact(env, fact))
        };
        Ok(carry_on(env, load)?.unwrap_or(Value::Int(-1)))
    });
    library.add("save-facts", 1.., |env, a| {
        Ok(carry_on(env, |env| save(env, a))?.map_or(-1, |count| count as i64))
    });
}

/// The fact that a value is the address of.
#[inline]
fn at_hand(env: &Env, value: &Value) -> Option<ObjectId> {
    let Value::Object(object) = *value else {
        return None;
    };
    Program::of(env)
        .template_of_kind
        .get(&env.language_of(object).ok()?)
        .map(|_| object)
}

#[inline(always)]
fn template(env: &Env, kind: LanguageId) -> Result<&Arc<Template>> {
    Program::of(env)
        .template_of_kind
        .get(&kind)
        .ok_or_else(|| ClipsError::Gone("the template".into()).into())
}

/// The fact that an argument gives the address or the number of.
fn find(env: &mut Env, a: Arguments<'_>, index: usize) -> Result<Option<Fact>> {
    let object = match &a[index] {
        Value::Int(number) => rules(env)?.numbered(env, *number as u64)?,
        Value::Object(object) if !Program::is_instance(env, *object) => Some(*object),
        other if Type::of(env, other) == Type::FactAddress => None,
        _ => return Err(a.wrong(index, "a fact or its number")),
    };
    Ok(object.map(|object| env.follow(object)).and_then(|object| {
        Some(Fact {
            object,
            template: Program::template_of(env, env.language_of(object).ok()?)?,
        })
    }))
}

fn missing(env: &mut Env, fact: &Value) -> o3_kernel::Error {
    match print::show(env, fact, Quoting::Quoted) {
        Ok(number) if matches!(fact, Value::Int(_)) => unknown("fact", format!("f-{number}")),
        Ok(address) => ClipsError::Gone(address).into(),
        Err(error) => error,
    }
}

fn needed(env: &mut Env, a: Arguments<'_>, index: usize) -> Result<Fact> {
    find(env, a, index)?.ok_or_else(|| missing(env, &a[index]))
}

/// The fact or instance that the first argument stands for.
pub(super) fn fact_or_instance(env: &mut Env, a: Arguments<'_>) -> Result<ObjectId> {
    match Type::of(env, &a[0]) {
        Type::Integer | Type::FactAddress => Ok(needed(env, a, 0)?.object),
        _ => Ok(Instance::of(env, &a[0])?.object),
    }
}

/// Like [`find`], with a warning if there is none.
fn living(env: &mut Env, a: Arguments<'_>, index: usize) -> Result<Option<Fact>> {
    let fact = find(env, a, index)?;
    if fact.is_none() {
        let problem = missing(env, &a[index]);
        warn(
            env,
            format_args!("{problem}, in `{}`", a.function.trim_start_matches('%')),
        );
    }
    Ok(fact)
}

#[inline]
fn declared<'a>(template: &'a Template, name: &Symbol) -> Result<&'a Slot> {
    template
        .position(name)
        .map(|position| &template.slots[position])
        .ok_or_else(|| unknown_slot(&template.name.local, name))
}

impl Fact {
    fn slot(&self, env: &mut Env, name: &Symbol) -> Result<Value> {
        let is_multi = declared(&self.template, name)?.is_multi;
        of_object(env, self.object, name, is_multi)
    }
}

#[inline]
fn slot_values(template: &Template, slot: &Slot, value: &Value) -> Result<Values> {
    match (is_field(value), slot.is_multi) {
        (true, _) => Ok(Values::one(value)),
        (false, true) if value.is_long_array() => Ok(Values::of_list(value)),
        (false, true) => Ok(spread(std::slice::from_ref(value))),
        (false, false) => Err(slot_error(
            &template.name.local,
            &slot.name,
            "holds exactly one field",
        )),
    }
}

#[inline]
fn check_constraints(env: &mut Env, kind: LanguageId, slots: &[(Symbol, Values)]) -> Result<()> {
    match Session::get(env, |session| session.checks_constraints) {
        true => check_slots(env, kind, slots),
        false => Ok(()),
    }
}

#[inline(never)]
fn check_slots(env: &mut Env, kind: LanguageId, slots: &[(Symbol, Values)]) -> Result<()> {
    let template = template(env, kind)?.clone();
    slots.iter().try_for_each(|(name, values)| {
        declared(&template, name)?.check(env, &template.name.local, values)
    })
}

/// Lists the slots and values that follow the fact among the arguments.
#[inline]
fn list_changes(
    env: &mut Env,
    kind: LanguageId,
    a: Arguments<'_>,
    changes: &mut Changes,
) -> Result<()> {
    let template = template(env, kind)?;
    for index in (1..a.len() - 1).step_by(2) {
        let name = a.symbol(index)?;
        let values = slot_values(template, declared(template, &name)?, &a[index + 1])?;
        changes.push((name, values));
    }
    check_constraints(env, kind, changes)
}

fn modify(env: &mut Env, fact: ObjectId, a: Arguments<'_>) -> Result<Option<ObjectId>> {
    let (old, mut changes) = (env.view(fact)?, Changes::new());
    list_changes(env, old.language(), a, &mut changes)?;
    let is_idle = |(slot, values): &(Symbol, Values)| old.values(slot) == Some(values);
    if changes.iter().any(is_idle) {
        changes.retain(|change| !is_idle(change));
    }
    if changes.is_empty() {
        return Ok(Some(fact));
    }
    let show = |env: &mut Env, arrow| match watch::may_show_facts(env) {
        true => watch::fact(
            env,
            arrow,
            fact,
            Some(&Vec::from_iter(
                changes.iter().map(|(slot, _)| slot.clone()),
            )),
        ),
        false => Ok(()),
    };
    show(env, "<==")?;
    let new = old.with(&changes).unwrap_or_else(|| old.clone());
    rules(env)?.revise(env, fact, (&old, new), &|env| show(env, "==>"))
}

fn retract(env: &mut Env, a: Arguments<'_>, index: usize) -> Result<()> {
    let facts = match &a[index] {
        address if let Some(fact) = at_hand(env, address) => return delete(env, fact),
        all if spelling(all) == Some("*") => all_facts(env)?,
        Value::Int(_) => Vec::from_iter(living(env, a, index)?.map(|fact| fact.object)),
        _ => return find(env, a, index)?.map_or(Ok(()), |fact| delete(env, fact.object)),
    };
    facts.into_iter().try_for_each(|fact| delete(env, fact))
}

#[inline]
fn delete(env: &mut Env, fact: ObjectId) -> Result<()> {
    watch::fact(env, "<==", fact, None)?;
    rules(env)?.retract(env, fact)
}

/// The facts whose templates a module sees, oldest first.
fn visible(env: &mut Env, module: Option<&Value>) -> Result<Vec<ObjectId>> {
    let (modules, mut facts) = (modules_meant(env, module)?, all_facts(env)?);
    let program = Program::of(env);
    facts.retain(|&fact| {
        let template = env
            .language_of(fact)
            .ok()
            .and_then(|kind| program.template_of_kind.get(&kind));
        template.is_some_and(|template| {
            modules
                .iter()
                .any(|module| Program::is_in_scope(env, Sort::Template, &template.name, module))
        })
    });
    Ok(facts)
}

fn save(env: &mut Env, a: Arguments<'_>) -> Result<usize> {
    let layout = Layout {
        quoting: Quoting::Escaped,
        ..Layout::PLAIN
    };
    let lines = to_save(env, a)?
        .into_iter()
        .map(|fact| Ok(print::fact(env, fact, layout)? + "\n"));
    let lines = lines.collect::<Result<Vec<_>>>()?;
    router::write_file(env, a.lexeme(0)?, &lines.concat()).map(|()| lines.len())
}

/// The facts that the arguments after the path ask for.
pub(super) fn to_save(env: &mut Env, a: Arguments<'_>) -> Result<Vec<ObjectId>> {
    let (is_local, module) = (
        a.optional(1, Arguments::word)? != Some("visible"),
        Session::module(env),
    );
    let named = (2..a.len())
        .map(|index| a.symbol(index))
        .collect::<Result<Vec<_>>>()?;
    if let Some(scope) = a
        .optional(1, Arguments::word)?
        .filter(|word| !matches!(*word, "local" | "visible"))
    {
        warn(
            env,
            format_args!(
                "`{scope}` is neither `local` nor `visible`, in `{}`",
                a.function
            ),
        );
    }
    for name in &named {
        let template = Program::of(env).template(&module, name.as_str());
        if template.is_none_or(|template| is_local && template.name.module != module) {
            let scope = if is_local { "local" } else { "visible" };
            warn(
                env,
                format_args!("there is no {scope} template `{name}`, in `{}`", a.function),
            );
        }
    }
    let mut facts = Vec::new();
    for fact in visible(env, None)? {
        let name = template(env, env.language_of(fact)?)?.name.clone();
        if (!is_local || name.module == module) && (named.is_empty() || named.contains(&name.local))
        {
            facts.push(fact);
        }
    }
    Ok(facts)
}

fn pretty_print(env: &mut Env, a: Arguments<'_>) -> Result<Value> {
    let Some(Fact { object, template }) = living(env, a, 0)? else {
        return Ok(Value::Void);
    };
    let (contents, hides_defaults) = (env.view(object)?, a.get(2).is_some_and(Value::is_true));
    let is_shown = |slot: &&Slot| {
        !hides_defaults
            || !matches!(&slot.initial, Initial::Static(default) if contents.values(&slot.name) == Some(default))
    };
    let shown: Vec<_> = template
        .slots
        .iter()
        .filter(is_shown)
        .map(|slot| slot.name.clone())
        .collect();
    let text = print::fact(
        env,
        object,
        Layout {
            gap: " \n   ",
            only: Some(&shown),
            elision: "",
            ..Layout::PLAIN
        },
    )?;
    match a.optional(1, logical_name)?.as_deref().unwrap_or("t") {
        "nil" => Ok(text.into()),
        name => router::write(env, name, text + "\n").map(Value::from),
    }
}
