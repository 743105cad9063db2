//! Facts as the user writes them, and as they are written back.
//!
//! Whatever the program prints of a fact can be given to it again. That is not always enough to make the fact:
//! floats are rounded, and a symbol may hold a blank. So a fact that is not found by its values is looked for by
//! its text.

use o3::Contents;
use o3::clips::Printed;
use o3::data::Speller;
use o3::prelude::*;
use o3::rules::written;
use serde_json::json;

use crate::output::unescaped;
use crate::rounded::{Rounded, as_printed};

/// How many near misses an error shows.
const NEAREST: usize = 3;

/// A fact of a command line or of a scenario.
pub(crate) struct Given {
    /// Without the sign that a diff puts before it.
    text: String,
    /// What it reads as, and then that as the program spells it, if it differs.
    readings: o3::Result<Vec<Printed>>,
    /// What has been respelt.
    pub(crate) notes: Vec<String>,
}

impl Given {
    pub(crate) fn read(env: &mut Env, speller: &Speller, text: &str) -> o3::Result<Self> {
        let text = text.trim();
        let text = unescaped(
            ["+ ", "- "]
                .iter()
                .find_map(|sign| text.strip_prefix(sign))
                .unwrap_or(text),
        );
        let mut notes = Vec::new();
        let readings = match read(env, &text) {
            Ok(literal) => {
                let respelt = respell(env, speller, &literal, &mut notes)?;
                Ok(Vec::from_iter([literal].into_iter().chain(respelt)))
            }
            Err(error) if error.is_limit() => return Err(error),
            Err(error) => Err(o3::Error::message(format!(
                "cannot read the fact `{text}`: {}",
                error.kind()
            ))),
        };
        Ok(Self {
            text,
            readings,
            notes,
        })
    }

    /// The fact of the current world that it describes.
    pub(crate) fn find(&self, env: &mut Env) -> o3::Result<ObjectId> {
        match self.look_for(env)? {
            Some(found) => Ok(found),
            None => Err(self.missing(env)?),
        }
    }

    pub(crate) fn look_for(&self, env: &mut Env) -> o3::Result<Option<ObjectId>> {
        let (rules, readings) = (
            RuleSystem::main(env)?,
            self.readings.as_deref().unwrap_or_default(),
        );
        for reading in readings {
            let found = match reading {
                Printed::Fact(fact) => rules.find(env, fact)?,
                Printed::Address(fact) => Some(*fact).filter(|fact| env.exists(*fact)),
                Printed::Instance(_, slots) => instance(env, slots)?,
            };
            if found.is_some() {
                return Ok(found);
            }
        }
        let wanted = readings
            .last()
            .map(|reading| slots_of(env, reading))
            .transpose()?
            .flatten();
        let candidates = match &wanted {
            Some((kind, _)) => rules.facts(env, *kind)?,
            None => rules.all_facts(env)?,
        };
        let mut alike = Vec::new();
        for fact in candidates {
            let view = env.view(fact)?;
            if wanted
                .as_ref()
                .is_some_and(|(_, slots)| differences(&view, slots) == 0)
                || crate::model::written(env, fact)? == self.text
                || env.show(&fact.into()).to_string() == self.text
            {
                alike.push(fact);
            }
        }
        let addresses = alike.iter().take(NEAREST).map(|fact| address(env, *fact));
        match &addresses.collect::<o3::Result<Vec<_>>>()?[..] {
            [] | [_] => Ok(alike.pop()),
            several => Err(o3::Error::message(format!(
                "{} facts are printed as {}; name one by its address, such as {}",
                alike.len(),
                self.text,
                several.join(" or ")
            ))),
        }
    }

    /// Makes the fact. One that is printed alike and is there already counts as this one.
    pub(crate) fn assume(&self, env: &mut Env, rounded: &Rounded) -> o3::Result<()> {
        let found = match self.readings.as_deref().unwrap_or_default().last() {
            Some(Printed::Instance(_, slots)) if instance(env, slots)?.is_some() => return Ok(()),
            Some(Printed::Instance(class, slots)) => {
                return env.clips().make(*class, slots).map(drop);
            }
            Some(Printed::Fact(fact)) => match rounded.original(env, fact)? {
                Some(original) => original,
                None => {
                    return RuleSystem::main(env)?
                        .make_unchecked(env, fact.clone())
                        .map(drop);
                }
            },
            _ => self.find(env).and_then(|found| env.view(found))?,
        };
        RuleSystem::main(env)?
            .make_unchecked(env, NewObject::from(&found))
            .map(drop)
    }

    /// The error for a fact that is not there.
    pub(crate) fn missing(&self, env: &mut Env) -> o3::Result<o3::Error> {
        let first = match &self.readings {
            Ok(readings) => &readings[0],
            Err(error) => return Ok(error.clone()),
        };
        let wanted = match first {
            Printed::Fact(fact) => env.preview(fact).and_then(|fact| written(env, &fact))?,
            _ => self.text.clone(),
        };
        let Some((kind, slots)) = slots_of(env, first)? else {
            return Ok(o3::Error::message(format!("there is no fact {wanted}")));
        };
        let mut others = Vec::new();
        for other in RuleSystem::main(env)?.facts(env, kind)? {
            let other = env.view(other)?;
            let text = written(env, &other)?;
            others.push((
                differences(&other, &slots),
                strsim::levenshtein(&wanted, &text),
                text,
            ));
        }
        others.sort();
        let nearest: String = others
            .iter()
            .take(NEAREST)
            .map(|(.., text)| format!("\n  {text}"))
            .collect();
        Ok(o3::Error::message(match others.is_empty() {
            true => format!("there is no fact {wanted}, nor any other of its kind"),
            false => format!("there is no fact {wanted}; the nearest are{nearest}"),
        }))
    }
}

/// Reads a fact in the language that has defined its kind.
fn read(env: &mut Env, text: &str) -> o3::Result<Printed> {
    let relation = text.trim_start_matches('(').trim_start();
    let relation = relation
        .split(|c: char| c.is_whitespace() || "()".contains(c))
        .next()
        .unwrap_or_default();
    let is_scripts = env
        .find_language(relation)
        .is_some_and(|kind| env.clips().slots(kind).is_none());
    match is_scripts || !env.clips().is_in_use() {
        true => env.read_fact(text).map(Printed::Fact),
        false => env.clips().read_printed(text),
    }
}

type Slots = Vec<(Symbol, Values)>;

/// The kind, and the slots that a fact must have to be this one.
fn slots_of(env: &mut Env, reading: &Printed) -> o3::Result<Option<(LanguageId, Slots)>> {
    Ok(match reading {
        Printed::Fact(fact) => Some(listed(&env.preview(fact)?)),
        Printed::Instance(class, slots) => Some((*class, slots.clone())),
        Printed::Address(_) => None,
    })
}

fn listed(fact: &Contents) -> (LanguageId, Slots) {
    (
        fact.language(),
        fact.slots()
            .map(|(name, values)| (name.clone(), values.clone()))
            .collect(),
    )
}

/// The fact as the program spells its values, if that differs.
fn respell(
    env: &mut Env,
    speller: &Speller,
    reading: &Printed,
    notes: &mut Vec<String>,
) -> o3::Result<Option<Printed>> {
    let (kind, mut slots) = match reading {
        Printed::Fact(fact) => listed(&env.draft(fact)?),
        Printed::Instance(class, slots) => (*class, slots.clone()),
        Printed::Address(_) => return Ok(None),
    };
    let is_ordered = matches!(&slots[..], [(only, _)] if only == "implied");
    for (slot, values) in &mut slots {
        let respelt = speller.respell(env, kind, (!is_ordered).then_some(slot), values)?;
        let changed = values
            .iter()
            .zip(respelt.iter())
            .filter(|(old, new)| old != new);
        notes.extend(changed.map(|(old, new)| {
            format!("{old:?} is taken as {new:?}, which is how the program has it")
        }));
        *values = respelt;
    }
    Ok((!notes.is_empty()).then(|| match reading {
        Printed::Fact(fact) => Printed::Fact(
            slots
                .into_iter()
                .fold(fact.clone(), |fact, (slot, values)| {
                    fact.slot_values(slot, values)
                }),
        ),
        _ => Printed::Instance(kind, slots),
    }))
}

/// The instance that has these slots, its name first.
fn instance(env: &mut Env, slots: &Slots) -> o3::Result<Option<ObjectId>> {
    let Some(Value::Symbol(name)) = slots.first().and_then(|(_, name)| name.single()) else {
        return Ok(None);
    };
    let Some(found) = env.find_object(name)? else {
        return Ok(None);
    };
    Ok((differences(&env.view(found)?, slots) == 0).then_some(found))
}

/// In how many of some slots a fact is not printed alike.
fn differences(fact: &Contents, slots: &Slots) -> usize {
    let is_alike = |(a, b): (&Value, &Value)| as_printed(a) == as_printed(b);
    let differs = |(slot, wanted): &&(Symbol, Values)| {
        let held = fact.values(slot).map_or(&[][..], |values| values);
        held.len() != wanted.len() || !held.iter().zip(wanted.iter()).all(is_alike)
    };
    slots.iter().filter(differs).count()
}

fn address(env: &mut Env, fact: ObjectId) -> o3::Result<String> {
    match env.clips().owns(fact) {
        true => env.clips().show(&fact.into()),
        false => Ok(env.show(&fact.into()).to_string()),
    }
}

/// `{"text": ..., "kind": ..., "slots": {name: [value, ...]}}`
pub(crate) fn to_json(env: &mut Env, fact: &Contents) -> o3::Result<serde_json::Value> {
    let slot = |(name, values): (&Symbol, &Values)| {
        Ok((
            name.to_string(),
            values
                .iter()
                .map(|value| o3::data::to_json(env, value))
                .collect::<o3::Result<_>>()?,
        ))
    };
    let slots = fact
        .slots()
        .map(slot)
        .collect::<o3::Result<serde_json::Map<_, _>>>()?;
    let kind = env.language_name(fact.language()).map(Symbol::to_string);
    Ok(json!({"text": written(env, fact)?, "kind": kind, "slots": slots}))
}
