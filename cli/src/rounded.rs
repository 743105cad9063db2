//! Facts whose floats CLIPS does not print in full. It prints 15 digits, so `0.1 + 0.2` reads back as another number.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use o3::Contents;
use o3::prelude::*;

/// The value that a value reads back as.
pub(crate) fn as_printed(value: &Value) -> Value {
    match value {
        Value::Float(number) => format!("{number:.14e}").parse().unwrap_or(*number).into(),
        other => other.clone(),
    }
}

/// The values of each slot.
type Key = Vec<Values>;

fn key(fact: &Contents) -> Key {
    fact.slots()
        .map(|(_, values)| values.iter().map(as_printed).collect())
        .collect()
}

fn values(fact: &Contents) -> impl Iterator<Item = &Value> {
    fact.slots().flat_map(|(_, values)| values.iter())
}

/// The facts of a base that do not read back, by what they read back as. A kind is looked through once, so a
/// scenario does not pay for the size of the model.
pub(crate) struct Rounded {
    base: WorldId,
    kinds: Mutex<HashMap<LanguageId, Arc<HashMap<Key, Contents>>>>,
}

impl Rounded {
    pub(crate) fn of(base: WorldId) -> Self {
        Self {
            base,
            kinds: Mutex::default(),
        }
    }

    /// The fact of the base that `fact` is the printed form of, unless the base has `fact` itself.
    pub(crate) fn original(&self, env: &mut Env, fact: &NewObject) -> o3::Result<Option<Contents>> {
        let draft = env.draft(fact)?;
        let (kind, rules) = (draft.language(), RuleSystem::main(env)?);
        if !values(&draft).any(|value| matches!(value, Value::Float(_)))
            || env.clips().slots(kind).is_none()
        {
            return Ok(None);
        }
        env.within(self.base, |env| {
            let original = self.of_kind(env, kind)?.get(&key(&draft)).cloned();
            Ok(if original.is_some() && rules.find(env, fact)?.is_some() {
                None
            } else {
                original
            })
        })
    }

    fn of_kind(&self, env: &mut Env, kind: LanguageId) -> o3::Result<Arc<HashMap<Key, Contents>>> {
        let known = || self.kinds.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(all) = known().get(&kind) {
            return Ok(all.clone());
        }
        let mut all = HashMap::new();
        for fact in RuleSystem::main(env)?.facts(env, kind)? {
            let view = env.view(fact)?;
            if values(&view).any(|value| as_printed(value) != *value) {
                all.entry(key(&view)).or_insert(view);
            }
        }
        Ok(known().entry(kind).or_insert(Arc::new(all)).clone())
    }
}
