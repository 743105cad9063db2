//! A term-subsumption classifier.
//!
//! As in the paper, a concept is no object. It is a slot of a hash-table object with value nodes and
//! without `ApplyOp`, and the value is a Rust structure. What O3 still gives it is worlds.

use std::collections::BTreeSet;

use o3::prelude::*;
use o3::{Entity, Error, Foreign, Inherit};

use crate::concept::{Concept, Normal};

const TOP: &str = "thing";

#[derive(Clone, Copy)]
pub(crate) struct Terminology {
    /// Each has a slot for each concept.
    definitions: ObjectId,
    parents: ObjectId,
    children: ObjectId,
    /// For a concept that means the same as an earlier one, that one, which stands for it in the taxonomy.
    synonyms: ObjectId,
}

impl Terminology {
    pub(crate) fn new(env: &mut Env) -> o3::Result<Self> {
        let stock = ["hash-table", "value-nodes"]
            .into_iter()
            .filter_map(|name| env.find_language(name));
        let table = stock.fold(
            LanguageObject::new("concept-table"),
            LanguageObject::derives_from,
        );
        let table = env.define_language(
            table
                .without_apply_op()
                .options(Options::new().inherit(Inherit::Nothing)),
        )?;
        Ok(Self {
            definitions: env
                .assert_object(NewObject::of(table).slot(TOP, Foreign::new(Normal::default())))?,
            parents: env.assert_object(NewObject::of(table))?,
            children: env.assert_object(NewObject::of(table))?,
            synonyms: env.assert_object(NewObject::of(table))?,
        })
    }

    /// Adds a concept, and puts it between its most specific subsumers and its most general subsumees.
    pub(crate) fn define(self, env: &mut Env, name: &str, concept: &Concept) -> o3::Result<()> {
        let normal = concept.normal(&mut |name| self.with_definition(env, name, Normal::clone))?;
        let name = Symbol::new(name);
        let above = self.most_specific_above(env, &normal)?;
        if self.with_definition(env, &above[0], |held| normal.subsumes(held))? {
            env.object(self.synonyms).set(&name, above[0].clone())?;
        } else {
            let below = self.most_general_below(env, &above[0], &normal)?;
            for parent in &above {
                below
                    .iter()
                    .try_for_each(|child| self.unlink(env, parent, child))?;
                self.link(env, parent, &name)?;
            }
            below
                .iter()
                .try_for_each(|child| self.link(env, &name, child))?;
        }
        env.object(self.definitions).set(name, Foreign::new(normal))
    }

    /// The concepts directly above one, by name.
    pub(crate) fn parents(self, env: &mut Env, name: &str) -> o3::Result<BTreeSet<Symbol>> {
        let name = env
            .object(self.synonyms)
            .find(name)?
            .unwrap_or(Symbol::new(name));
        Ok(env.object(self.parents).all(name)?.into_iter().collect())
    }

    fn most_specific_above(self, env: &mut Env, normal: &Normal) -> o3::Result<Vec<Symbol>> {
        let (mut found, mut seen, mut pending) =
            (Vec::new(), BTreeSet::new(), vec![Symbol::new(TOP)]);
        while let Some(next) = pending.pop() {
            let mut is_lowest = true;
            for child in env.object(self.children).all(&next)? {
                if self.with_definition(env, &child, |held| held.subsumes(normal))? {
                    is_lowest = false;
                    pending.extend(seen.insert(child.clone()).then_some(child));
                }
            }
            found.extend(is_lowest.then_some(next));
        }
        Ok(found)
    }

    /// All subsumees lie under every subsumer, so the search need only start from one of them.
    fn most_general_below(
        self,
        env: &mut Env,
        subsumer: &Symbol,
        normal: &Normal,
    ) -> o3::Result<Vec<Symbol>> {
        let (mut found, mut seen, mut pending) =
            (Vec::new(), BTreeSet::new(), vec![subsumer.clone()]);
        let is_below = |env: &mut Env, name: &Symbol| {
            self.with_definition(env, name, |held| normal.subsumes(held))
        };
        while let Some(next) = pending.pop() {
            if !is_below(env, &next)? {
                let children: Vec<Symbol> = env.object(self.children).all(&next)?;
                pending.extend(
                    children
                        .into_iter()
                        .filter(|child| seen.insert(child.clone())),
                );
                continue;
            }
            let mut is_highest = true;
            for parent in env.object(self.parents).all(&next)? {
                is_highest &= !is_below(env, &parent)?;
            }
            found.extend(is_highest.then_some(next));
        }
        Ok(found)
    }

    fn link(self, env: &mut Env, parent: &Symbol, child: &Symbol) -> o3::Result<()> {
        env.object(self.children).add(parent, child.clone())?;
        env.object(self.parents).add(child, parent.clone())
    }

    fn unlink(self, env: &mut Env, parent: &Symbol, child: &Symbol) -> o3::Result<()> {
        env.object(self.children).remove(parent, child.clone())?;
        env.object(self.parents)
            .remove(child, parent.clone())
            .map(drop)
    }

    fn with_definition<T>(
        self,
        env: &mut Env,
        name: &Symbol,
        look: impl FnOnce(&Normal) -> T,
    ) -> o3::Result<T> {
        let held: Option<Foreign> = env.object(self.definitions).find(name)?;
        let normal = held.as_ref().and_then(Foreign::downcast_ref);
        normal
            .map(look)
            .ok_or_else(|| Error::unknown(Entity::Object, name))
    }
}
