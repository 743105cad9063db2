//! The facts of a rule system, by type.

use std::collections::HashMap;

use super::schema::{Schema, spellings};
use super::{Fact, Handle, KeyFor, TypedError, TypedRule};
use crate::prelude::*;
use crate::{Contents, Result, sealed};

/// How the facts of one type differ between two worlds. Each list is oldest first.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Changes<T> {
    /// Those that only the second world has.
    pub added: Vec<T>,
    /// Those that only the first world has.
    pub removed: Vec<T>,
    /// Those whose key both have, as they were and as they are. Without a key, a changed fact is in the other two lists.
    pub changed: Vec<(T, T)>,
}

/// Typed facts and rules, on a [`RuleSystem`]. Each method means the facts of exactly the kind of `T`.
pub trait Facts: sealed::Sealed + Sized {
    /// Adds a [`rule!`](crate::rule), as [`RuleSystem::add_rule`] adds any other.
    fn add(self, env: &mut Env, rule: TypedRule) -> Result<ObjectId>;

    /// Makes a fact, as [`RuleSystem::make`] does. It is an error if another has its key.
    fn insert<T: Fact>(self, env: &mut Env, fact: T) -> Result<Handle<T>>;

    /// The facts, in the order in which they came.
    fn all<T: Fact>(self, env: &mut Env) -> Result<Vec<T>>;

    /// Their handles.
    fn handles<T: Fact>(self, env: &mut Env) -> Result<Vec<Handle<T>>>;

    /// The fact with this key, in constant time. It is an error if rules or a merge have made several.
    fn get<T: Fact>(self, env: &mut Env, key: impl KeyFor<T::Key>) -> Result<Option<Handle<T>>>;

    /// The fact that [`insert`](Self::insert) would answer for an equal one, if it is there.
    fn handle_of<T: Fact>(self, env: &mut Env, fact: &T) -> Result<Option<Handle<T>>>;

    /// Like [`RuleSystem::diff`], for one type.
    fn diff_of<T: Fact>(self, env: &mut Env, from: WorldId, to: WorldId) -> Result<Changes<T>>;
}

impl Facts for RuleSystem {
    fn add(self, env: &mut Env, rule: TypedRule) -> Result<ObjectId> {
        let rule = rule.build(env)?;
        self.add_rule(env, rule)
    }

    fn insert<T: Fact>(self, env: &mut Env, fact: T) -> Result<Handle<T>> {
        let schema = Schema::of::<T>(env)?;
        let draft = schema.draft(env, fact.encode()?)?;
        let key = key_of(&schema, &draft);
        if !key.is_empty()
            && let Some(holder) = with_key(self, env, &schema, &key)?
            && self.find(env, &NewObject::from(&draft))? != Some(holder)
        {
            return Err(key_taken(env, &schema, &key));
        }
        let made = self.make_whole(env, draft)?;
        Ok(Handle::new(made.expect(
            "only an eager action can be unable to make a fact",
        )))
    }

    fn all<T: Fact>(self, env: &mut Env) -> Result<Vec<T>> {
        self.handles(env)?
            .into_iter()
            .map(|fact| env.read(fact))
            .collect()
    }

    fn handles<T: Fact>(self, env: &mut Env) -> Result<Vec<Handle<T>>> {
        let facts = Schema::find::<T>(env)?.map(|schema| self.facts(env, schema.kind));
        Ok(facts
            .transpose()?
            .into_iter()
            .flatten()
            .map(Handle::new)
            .collect())
    }

    fn get<T: Fact>(self, env: &mut Env, key: impl KeyFor<T::Key>) -> Result<Option<Handle<T>>> {
        let (mut values, Some(schema)) = (Vec::new(), Schema::find::<T>(env)?) else {
            return Ok(None);
        };
        key.list(&mut values)?;
        Ok(with_key(self, env, &schema, &values)?.map(Handle::new))
    }

    fn handle_of<T: Fact>(self, env: &mut Env, fact: &T) -> Result<Option<Handle<T>>> {
        let Some(schema) = Schema::find::<T>(env)? else {
            return Ok(None);
        };
        // A dynamic default may have effects, and a look has none.
        let draft = schema.draft(&mut env.fork(), fact.encode()?)?;
        Ok(self.find(env, &NewObject::from(&draft))?.map(Handle::new))
    }

    fn diff_of<T: Fact>(self, env: &mut Env, from: WorldId, to: WorldId) -> Result<Changes<T>> {
        let (diff, mut changes) = (
            self.diff(env, from, to)?,
            Changes {
                added: Vec::new(),
                removed: Vec::new(),
                changed: Vec::new(),
            },
        );
        let Some(schema) = Schema::find::<T>(env)? else {
            return Ok(changes);
        };
        let is_ours = |fact: &&Contents| fact.language() == schema.kind;
        let mut removed = Vec::from_iter(diff.removed.iter().filter(is_ours).map(Some));
        let keys = removed
            .iter()
            .flatten()
            .map(|fact| key_of(&schema, fact))
            .zip(0..);
        let mut by_key = HashMap::<_, usize>::from_iter(keys.filter(|(key, _)| !key.is_empty()));
        for new in diff.added.iter().filter(is_ours) {
            let old = by_key
                .remove(&key_of(&schema, new))
                .and_then(|position| removed[position].take());
            match (old, schema.decode_contents(new)?) {
                (Some(old), new) => changes.changed.push((schema.decode_contents(old)?, new)),
                (None, new) => changes.added.push(new),
            }
        }
        let removed = removed
            .into_iter()
            .flatten()
            .map(|old| schema.decode_contents(old));
        Ok(Changes {
            removed: removed.collect::<Result<_>>()?,
            ..changes
        })
    }
}

fn key_of(schema: &Schema, fact: &Contents) -> Vec<Value> {
    let keys = schema.columns.iter().filter(|column| column.field.is_key);
    keys.filter_map(|column| fact.values(&column.slot.name)?.first().cloned())
        .collect()
}

/// The fact that has a key, in any of its spellings.
fn with_key(
    rules: RuleSystem,
    env: &mut Env,
    schema: &Schema,
    key: &[Value],
) -> Result<Option<ObjectId>> {
    let mut ways = vec![Vec::new()];
    for (column, value) in schema
        .columns
        .iter()
        .filter(|column| column.field.is_key)
        .zip(key)
    {
        let mut spellings = spellings(value);
        spellings.truncate(if column.is_foreign { 2 } else { 1 });
        let longer = |way: &Vec<_>, value: &Value| {
            [way, &[(column.slot.name.clone(), value.clone())][..]].concat()
        };
        ways = ways
            .iter()
            .flat_map(|way| spellings.iter().map(|value| longer(way, value)))
            .collect();
    }
    let mut found = Vec::new();
    for way in ways {
        found.extend(rules.look_up(env, schema.kind, &way)?);
    }
    match found[..] {
        [] | [_] => Ok(found.pop()),
        _ => Err(key_taken(env, schema, key)),
    }
}

fn key_taken(env: &Env, schema: &Schema, key: &[Value]) -> crate::Error {
    let kind = env
        .language_name(schema.kind)
        .cloned()
        .unwrap_or_else(|| "fact".into());
    TypedError::KeyTaken {
        kind,
        key: Value::list(key),
    }
    .into()
}
