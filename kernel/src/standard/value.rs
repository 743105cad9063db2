//! Asserting, querying and destroying single values.

use super::function;
use crate::{Answer, Call, Env, Request, Result, Symbol, Value, Values, setting};

pub(super) fn assert(
    env: &mut Env,
    call: Call<'_>,
    name: &Symbol,
    value: &Value,
) -> Result<Answer> {
    let object = call.object()?;
    let replaces = env.setting(object, Some(name), &setting::DELETE, call.options())? == Some(true);
    let mut values = match replaces {
        true => Values::new(),
        false => env.own_values(object, name)?.unwrap_or_default(),
    };
    if values.len() > 1 {
        let none = Values::new();
        let emptying = call.with_request(Request::SlotUpdate(name, &none));
        if !env.is_customised(emptying)? {
            // Nobody is watching, so let go of the stored copy, and the push need not copy it.
            env.apply(emptying)?;
        }
    }
    values.push(value.clone());
    env.apply(call.with_request(Request::SlotUpdate(name, &values)))?;
    Ok(Some(Values::one(value)))
}

pub(super) fn query(
    env: &mut Env,
    call: Call<'_>,
    name: &Symbol,
    sought: &Value,
) -> Result<Answer> {
    let values = env.apply(call.with_request(Request::SlotQuery(name)))?;
    let comparison = Comparison::in_force(env, call)?;
    for value in values.unwrap_or_default().iter() {
        if comparison.matches(env, sought, value)? {
            return Ok(Some(Values::one(value)));
        }
    }
    Ok(None)
}

pub(super) fn destroy(
    env: &mut Env,
    call: Call<'_>,
    name: &Symbol,
    sought: &Value,
) -> Result<Answer> {
    let values = env.own_values(call.object()?, name)?.unwrap_or_default();
    let comparison = Comparison::in_force(env, call)?;
    let (mut removed, mut kept) = (Values::new(), Values::new());
    for value in values.iter() {
        match comparison.matches(env, sought, value)? {
            true => removed.push(value.clone()),
            false => kept.push(value.clone()),
        }
    }
    if removed.is_empty() {
        return Ok(None);
    }
    env.apply(call.with_request(Request::SlotUpdate(name, &kept)))?;
    Ok(Some(removed))
}

/// The key and test functions by which a value is sought.
struct Comparison {
    key: Option<Value>,
    test: Option<Value>,
}

impl Comparison {
    fn in_force(env: &mut Env, call: Call<'_>) -> Result<Self> {
        Ok(Self {
            key: function(env, call, &setting::VALUE_KEY)?,
            test: function(env, call, &setting::VALUE_TEST)?,
        })
    }

    fn matches(&self, env: &mut Env, sought: &Value, held: &Value) -> Result<bool> {
        env.matches_by(self.key.as_ref(), self.test.as_ref(), sought, held)
    }
}

impl Env {
    /// Whether `test` holds of `sought` and the `key` of `held`. Without a key it is `held` itself, and
    /// without a test, equality.
    #[doc(hidden)]
    pub fn matches_by(
        &mut self,
        key: Option<&Value>,
        test: Option<&Value>,
        sought: &Value,
        held: &Value,
    ) -> Result<bool> {
        let key = match key {
            Some(key) => self.call(key, std::slice::from_ref(held))?,
            None => held.clone(),
        };
        match test {
            Some(test) => Ok(self.call(test, &[sought.clone(), key])?.is_true()),
            None => Ok(*sought == key),
        }
    }
}
