//! Facts as the user writes them, and as they are written back.

use o3::Contents;
use o3::prelude::*;
use o3::rules::written;
use serde_json::json;

/// How many near misses an error shows.
const NEAREST: usize = 3;

/// Reads a fact in the language that has defined its kind.
pub(crate) fn read(env: &mut Env, text: &str) -> o3::Result<NewObject> {
    let relation = text.trim_start().trim_start_matches('(').trim_start();
    let relation = relation
        .split(|c: char| c.is_whitespace() || "()".contains(c))
        .next()
        .unwrap_or_default();
    let is_scripts = env
        .find_language(relation)
        .is_some_and(|kind| env.clips().slots(kind).is_none());
    let fact = match is_scripts || !env.clips().is_in_use() {
        true => env.read_fact(text),
        false => env.clips().read_fact(text),
    };
    fact.map_err(|error| {
        o3::Error::message(format!(
            "cannot read the fact `{}`: {}",
            text.trim(),
            error.kind()
        ))
    })
}

/// The fact of the current world that `text` describes.
pub(crate) fn find(env: &mut Env, text: &str) -> o3::Result<ObjectId> {
    let fact = read(env, text)?;
    match RuleSystem::main(env)?.find(env, &fact)? {
        Some(found) => Ok(found),
        None => Err(missing(env, &fact)?),
    }
}

/// The error for a fact that is not there.
pub(crate) fn missing(env: &mut Env, fact: &NewObject) -> o3::Result<o3::Error> {
    let fact = env.preview(fact)?;
    let (wanted, mut others) = (written(env, &fact)?, Vec::new());
    for other in RuleSystem::main(env)?.facts(env, fact.language())? {
        let other = env.view(other)?;
        let apart = fact
            .slots()
            .filter(|(slot, values)| other.values(*slot) != Some(values))
            .count();
        let text = written(env, &other)?;
        others.push((apart, strsim::levenshtein(&wanted, &text), text));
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

/// `{"text": ..., "kind": ..., "slots": {name: [value, ...]}}`
pub(crate) fn to_json(env: &mut Env, fact: &Contents) -> o3::Result<serde_json::Value> {
    let slots = fact.slots().map(|(name, values)| {
        (
            name.to_string(),
            values
                .iter()
                .map(|value| value_to_json(env, value))
                .collect(),
        )
    });
    let slots: serde_json::Map<_, _> = slots.collect();
    let kind = env.language_name(fact.language()).map(Symbol::to_string);
    Ok(json!({"text": written(env, fact)?, "kind": kind, "slots": slots}))
}

/// Numbers and booleans stay what they are, and all else is text.
pub(crate) fn value_to_json(env: &Env, value: &Value) -> serde_json::Value {
    match value {
        Value::Bool(truth) => json!(truth),
        Value::Int(number) => json!(number),
        Value::Float(number) if number.is_finite() => json!(number),
        other => json!(env.show(other).to_string()),
    }
}
