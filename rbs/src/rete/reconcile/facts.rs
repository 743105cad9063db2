//! Reconciling facts: equal ones become one, and each gets back its maker and its number.

use std::num::NonZeroU64;

use o3_kernel::{NewObject, ObjectId};

use super::Reconciler;
use super::matches::Side;
use super::sides::ThreeWay;
use crate::compile::kinds::Kinds;
use crate::items::{Fact, Standing};
use crate::rete::memory::Memory;

/// What the sides know of a fact that one of them may have stated while another dropped it as a conclusion.
#[derive(Default)]
struct Stating<'a> {
    fact: Option<&'a Fact>,
    is_lost: bool,
}

impl Reconciler<'_, '_> {
    /// Makes one of equal facts that different worlds have made. Facts that any world has had side by side
    /// stay two. A reference that follows may make more facts equal.
    pub(crate) fn unify_equal_facts(&mut self) {
        let mut objects = self.replay.objects.clone();
        loop {
            let (mut has_unified, mut is_inherited_gone) = (false, false);
            for &object in &objects {
                let redirected = self.rete.env.redirect_slots(object);
                if self.noting(redirected) == Some(true) {
                    self.notice(object);
                }
                let Some(twin) = self.unknown_twin(object) else {
                    continue;
                };
                // What subworlds have changed in an object would go with it.
                let env = &*self.rete.env;
                let is_kept = env.is_changed_below(object) && !env.is_changed_below(twin);
                let (gone, kept) = if is_kept {
                    (twin, object)
                } else {
                    (object, twin)
                };
                has_unified |= self.unify(gone, kept).is_some();
                is_inherited_gone |= is_kept;
            }
            if is_inherited_gone {
                objects.extend(self.rete.memory.working.objects_of_kind(None));
            } else if !has_unified {
                return;
            }
        }
    }

    /// An older fact that is equal to `object`, if no side has had both.
    fn unknown_twin(&self, object: ObjectId) -> Option<ObjectId> {
        let memory = &self.rete.memory;
        let fact = &memory.working.facts[memory.working.fact_of(object)?];
        let knows = |side: &Side<'_>, object| side.memory.working.fact_of(object).is_some();
        let is_new = fact.is_made && !knows(self.sides.now.first()?, object);
        self.twins_of(fact).take_while(|_| is_new).find_map(|twin| {
            let mut sides = self.sides.iter();
            let is_known = sides.any(|side| knows(side, object) && knows(side, twin.object()));
            (twin.arrival < fact.arrival && !is_known).then_some(twin.object())
        })
    }

    /// The made facts of this memory that have the contents of `fact`.
    fn twins_of<'s>(&'s self, fact: &'s Fact) -> impl Iterator<Item = &'s Fact> {
        let (memory, env) = (&self.rete.memory, &*self.rete.env);
        let alike = memory
            .working
            .alike(fact.kind(), fact.hash.into())
            .iter(&memory.working.facts);
        alike
            .map(|id| &memory.working.facts[id])
            .filter(move |twin| {
                twin.is_made
                    && twin.contents == fact.contents
                    && env.exists(twin.object())
                    && !Kinds::may_repeat(env, fact.kind())
            })
    }

    fn unify(&mut self, gone: ObjectId, kept: ObjectId) -> Option<()> {
        let env = &mut *self.rete.env;
        let is_stated = self.base.standing(env, gone) == Some(Standing::Stated);
        let done = self
            .base
            .unify(env, gone, kept)
            .and_then(|()| match is_stated {
                true => self.base.state(env, kept),
                false => Ok(()),
            });
        self.noting(done)?;
        self.notice(gone);
        self.notice(kept);
        Some(())
    }

    /// A conclusion that one side has stated stays, although another has dropped it for want of support.
    pub(crate) fn restore_stated_facts(&mut self) {
        for name in self.facts.clone() {
            if self.rete.env.exists(name) || self.replay.fresh.contains(&name) {
                continue;
            }
            let facts = self.sides.map(|side| side.fact(name).cloned());
            if let Stating {
                fact: Some(fact),
                is_lost: true,
            } = facts.combine(Stating::of, Stating::merge)
            {
                self.revive(name, fact, Standing::Stated);
            }
        }
    }

    /// Gives a fact whose object is gone a successor: an equal fact, or else a new object.
    pub(crate) fn revive(
        &mut self,
        name: ObjectId,
        last: &Fact,
        standing: Standing,
    ) -> Option<ObjectId> {
        let mut last = last.clone();
        if let Some(contents) = self.rete.env.redirected_contents(&last.contents) {
            (last.hash, last.contents) = (
                crate::compile::key::short_hash(contents.fingerprint()),
                contents,
            );
        }
        let twin = self.twins_of(&last).next().map(|twin| twin.object());
        let (base, env) = (self.base, &mut *self.rete.env);
        let successor = match twin {
            Some(twin) if standing == Standing::Stated => base.state(env, twin).map(|()| twin),
            Some(twin) => Ok(twin),
            None => base.create(env, NewObject::from(&last.contents), standing),
        };
        let successor = successor.and_then(|new| base.unify(env, name, new).map(|()| new));
        let successor = self.noting(successor)?;
        match twin {
            Some(_) => self.has_stale_keys = true,
            None => _ = self.names.revived.insert(successor, name),
        }
        self.notice(successor);
        Some(successor)
    }

    pub(crate) fn restore_makers(&mut self) {
        for &name in &self.facts {
            let says = |side: &Side<'_>| side.fact(name).map(|fact| fact.maker.clone());
            let maker = (self.sides).combine(says, |all| all.of_match(false, |ours, _, _| ours));
            let memory = &mut *self.rete.memory;
            if let Some((id, maker)) = memory
                .working
                .fact_of(self.rete.env.follow(name))
                .zip(maker)
                && memory.working.facts[id].maker != maker
            {
                memory.working.facts[id].maker = maker;
            }
        }
        let mut counts = Vec::new();
        for side in self.sides.contributors() {
            for &rule in side
                .memory
                .actions
                .firings
                .keys_apart(&self.rete.memory.actions.firings)
            {
                let says =
                    |side: &Side<'_>| side.memory.actions.firings.get(&rule).copied().unwrap_or(0);
                let add = |all: ThreeWay<u64>| match self.replay.parted_at {
                    None => all.theirs + all.ours.saturating_sub(all.base),
                    Some(_) => all.theirs.max(all.ours),
                };
                counts.push((rule, self.sides.combine(says, add)));
            }
        }
        for (rule, count) in counts {
            self.rete.memory.actions.firings.insert(rule, count);
        }
    }

    /// The facts of the first superworld keep their numbers. The world's own keep theirs, moved up by as many
    /// as that world has given out since.
    pub(crate) fn restore_numbers(&mut self) {
        let Some(first) = self.sides.now.first() else {
            return;
        };
        let given = |side: &Side<'_>| side.memory.working.numbering.given;
        let before = self.sides.before.first().map_or(0, given);
        let shift = given(first).saturating_sub(before);
        let mut last = self
            .sides
            .own
            .as_ref()
            .map_or(given(first), |own| given(own) + shift);
        let (memory, env): (&mut Memory, _) = (self.rete.memory, &*self.rete.env);
        let numbered = self.facts.iter().filter_map(|&name| {
            let id = memory.working.fact_of(env.follow(name))?;
            memory.working.facts[id].number.map(|_| (id, name))
        });
        let mut numbered = Vec::from_iter(numbered);
        numbered.sort_by_key(|&(id, _)| memory.working.facts[id].arrival);
        memory.working.numbering = first.memory.working.numbering.clone();
        for (id, name) in numbered {
            let known = |side: &Side<'_>| side.fact(name)?.number.map(NonZeroU64::get);
            let own = self.sides.own.as_ref().and_then(known);
            let own = own.map(|own| if own > before { own + shift } else { own });
            let number = known(first).or(own).unwrap_or_else(|| {
                last += 1;
                last
            });
            if memory.working.facts[id].number != NonZeroU64::new(number) {
                memory.working.facts[id].number = NonZeroU64::new(number);
            }
            if known(first).is_none() {
                memory
                    .working
                    .numbering
                    .runs
                    .insert(memory.working.facts[id].object().serial(), number);
            }
        }
        (
            memory.working.numbering.given,
            memory.working.numbering.next_serial,
        ) = (last, None);
    }
}

impl<'a> Stating<'a> {
    fn of(fact: &'a Option<Fact>) -> Self {
        Self {
            fact: fact.as_ref(),
            is_lost: false,
        }
    }
    fn merge(all: ThreeWay<Self>) -> Self {
        let ThreeWay {
            ours, base, theirs, ..
        } = all;
        let was_concluded = base.fact.is_some_and(|fact| fact.is_concluded);
        let is_lost = match (ours.fact, theirs.fact) {
            (Some(only), None) | (None, Some(only)) => was_concluded && !only.is_concluded,
            _ => false,
        };
        Self {
            fact: ours.fact.or(theirs.fact),
            is_lost: is_lost || theirs.is_lost && !base.is_lost,
        }
    }
}
