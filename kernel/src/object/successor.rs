//! Objects that have become one. The one that has gone leads to its *successor*, so that a reference to
//! it, in a slot, a variable or the host's own data, stays good.

use std::collections::HashMap;

use super::{Contents, NewObject};
use crate::plumbing::with_stack;
use crate::{Env, ObjectId, Result, Value};

impl Env {
    /// The object that stands for `object` in the current world. That is `object` itself, unless a commit
    /// or merge has made it one with an equal fact.
    #[inline]
    pub fn follow(&self, object: ObjectId) -> ObjectId {
        match self.worlds.has_successors {
            true => self.living_successor(object).unwrap_or(object),
            false => object,
        }
    }

    #[inline(never)]
    fn living_successor(&self, object: ObjectId) -> Option<ObjectId> {
        Some(self.last_successor(object)).filter(|&last| self.exists(last))
    }

    /// Like [`follow`](Self::follow), but objects that have become one give one answer even if that is deleted.
    #[doc(hidden)]
    pub fn last_successor(&self, mut object: ObjectId) -> ObjectId {
        let mut passed = Vec::new();
        while self.worlds.has_successors && !self.exists(object) {
            // Two worlds that are merged may each have chosen the other's object.
            if let Some(start) = passed.iter().position(|&held| held == object) {
                return passed.drain(start..).min().unwrap_or(object);
            }
            passed.push(object);
            let mut worlds = self
                .lineage(self.world)
                .filter_map(|id| self.worlds.get(id));
            match worlds.find_map(|world| world.successors.get(&object)) {
                Some(&next) => object = next,
                None => break,
            }
        }
        object
    }

    /// Makes `object` one with `successor` in the current world, which takes its place in all collections
    /// but those of `kept_out`. If it is still there it is deleted, and no demon wakes.
    #[doc(hidden)]
    pub fn unify(
        &mut self,
        object: ObjectId,
        successor: ObjectId,
        kept_out: &[ObjectId],
    ) -> Result<()> {
        if self.exists(object) {
            for collection in Vec::from_iter(self.objects.collections_of(object.index())) {
                if self.exists(collection)
                    && self.is_member(collection, object)
                    && !kept_out.contains(&collection)
                {
                    self.add_member(collection, successor)?;
                }
            }
            self.unstore_object(object)?;
        }
        self.worlds.has_successors = true;
        let world = self.worlds.checked_mut(self.world)?;
        world.successors.insert(object, successor);
        Ok(())
    }

    /// Moves the successors that `world` knows of to the current world. Those that lead nowhere any more are
    /// dropped whenever their number has doubled.
    pub(super) fn take_successors(&mut self, world: crate::WorldId) -> Result<()> {
        let taken = std::mem::take(&mut self.worlds.checked_mut(world)?.successors);
        let own = &mut self.worlds.checked_mut(self.world)?.successors;
        let before = own.len();
        (taken.unordered()).for_each(|&(gone, successor)| own.insert(gone, successor));
        if own.len().checked_ilog2() > before.checked_ilog2() {
            let mut dead = Vec::from_iter(own.unordered().map(|(gone, _)| *gone));
            dead.retain(|&gone| self.living_successor(gone).is_none());
            let own = &mut self.worlds.checked_mut(self.world)?.successors;
            dead.iter().for_each(|gone| _ = own.remove(gone));
        }
        Ok(())
    }

    /// Makes the references in an object's slots lead to successors. Answers whether it has changed any.
    #[doc(hidden)]
    pub fn redirect_slots(&mut self, object: ObjectId) -> Result<bool> {
        if !self.worlds.has_successors || !self.exists(object) {
            return Ok(false);
        }
        let old = self.contents(object)?;
        let Some(new) = self.redirected_contents(&old) else {
            return Ok(false);
        };
        for (name, values) in new
            .slots()
            .filter(|(name, new)| old.values(*name) != Some(new))
        {
            self.store_slot(object, name, values.clone())?;
        }
        Ok(true)
    }

    /// `contents` with its references led to successors, if any has one.
    #[doc(hidden)]
    #[inline]
    pub fn redirected_contents(&self, contents: &Contents) -> Option<Contents> {
        (self.worlds.has_successors).then(|| contents.replacing(|value| self.redirected(value)))?
    }

    /// `new` with its references led to successors.
    #[doc(hidden)]
    #[inline]
    pub fn redirect_draft(&self, new: &mut NewObject) {
        for (_, values) in new
            .slots
            .iter_mut()
            .take_while(|_| self.worlds.has_successors)
        {
            if let Some(redirected) = values.replacing(|value| self.redirected(value)) {
                *values = redirected;
            }
        }
    }

    /// `value` with its references led to successors, at any depth of lists, if any has one.
    #[doc(hidden)]
    pub fn redirected(&self, value: &Value) -> Option<Value> {
        (self.worlds.has_successors).then(|| self.redirect(value, &mut HashMap::new()))?
    }

    /// `done` has the pairs that have been seen, by address, since lists may share their parts.
    fn redirect(&self, value: &Value, done: &mut HashMap<usize, Option<Value>>) -> Option<Value> {
        let (mut spine, mut rest) = (Vec::new(), value);
        let mut tail = loop {
            match rest {
                Value::Pair(pair) if let Some(known) = done.get(&pair.address()) => {
                    break known.clone();
                }
                Value::Pair(pair) => {
                    spine.push(pair);
                    rest = pair.tail();
                }
                Value::Object(object) => {
                    break Some(self.follow(*object).into()).filter(|new| new != rest);
                }
                _ => break None,
            }
        };
        for pair in spine.into_iter().rev() {
            let head = with_stack(|| self.redirect(pair.head(), done));
            if head.is_some() || tail.is_some() {
                let head = head.unwrap_or_else(|| pair.head().clone());
                tail = Some(Value::cons(
                    head,
                    tail.unwrap_or_else(|| pair.tail().clone()),
                ));
            }
            done.insert(pair.address(), tail.clone());
        }
        tail
    }
}
