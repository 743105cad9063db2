//! Comparing two worlds three-way. A world keeps what it saw before it changed a part of an object, and that
//! is the base. The parts are each slot, each option or demon, and the language object.

use std::collections::BTreeSet;

use o3_kernel::plumbing::Base;
use o3_kernel::{
    Call, Contents, Env, LanguageId, ObjectId, Options, Request, Result, Symbol, Value, Values,
    WorldId,
};

use crate::clash::Settle;
use crate::{Clash, Settlement, Side, WorldError};

/// A part of an object that two worlds have differently. It is no clash if only one of them has changed it.
pub(crate) struct Dispute {
    clash: Clash,
    part: Part,
    settlement: Option<Settlement>,
}

/// Each has what our side holds and then theirs, as it is stored.
enum Part {
    Language,
    Option(Option<Symbol>, Symbol, [Options; 2]),
    Slot([Option<(LanguageId, Values)>; 2]),
}

/// Two worlds, ours first, and what each has changed in one object.
pub(crate) struct Comparison {
    pub(crate) object: ObjectId,
    pub(crate) worlds: [WorldId; 2],
    pub(crate) ours: Base,
    /// `None` for the superworld of a commit, which keeps no record and may have changed anything.
    pub(crate) theirs: Option<Base>,
}

impl Comparison {
    /// Adds the disputes over the object.
    pub(crate) fn list(&self, env: &mut Env, disputes: &mut Vec<Dispute>) -> Result<()> {
        let is_idle = |base: &Base| {
            base.deleted.is_none()
                && base.slots.is_empty()
                && base.options.is_empty()
                && base.language.is_none()
        };
        if is_idle(&self.ours) || self.theirs.as_ref().is_some_and(is_idle) {
            return Ok(());
        }
        let languages = self.each_side(env, |env| env.language_of(self.object))?;
        if let [Some(ours), Some(theirs)] = languages {
            disputes.extend(self.language(env, [ours, theirs]));
            self.options(env, disputes)?;
        }
        let is_recoded = match languages {
            [Some(a), Some(b)] => a != b && (env.encodes_values(a) || env.encodes_values(b)),
            _ => false,
        };
        for slot in self.slots(env, is_recoded)? {
            disputes.extend(self.slot(env, slot, languages, is_recoded)?);
        }
        Ok(())
    }

    /// What `look` finds in each world that has the object.
    fn each_side<T>(
        &self,
        env: &mut Env,
        look: impl Fn(&mut Env) -> Result<T>,
    ) -> Result<[Option<T>; 2]> {
        let mut side = |world| {
            env.within(world, |env| {
                env.exists(self.object).then(|| look(env)).transpose()
            })
        };
        Ok([side(self.worlds[0])?, side(self.worlds[1])?])
    }

    fn have_they(&self, changed: impl FnOnce(&Base) -> bool) -> bool {
        self.theirs.as_ref().is_none_or(changed)
    }

    fn dispute(
        &self,
        env: &Env,
        slot: Symbol,
        [base, ours, theirs]: [Side; 3],
        part: Part,
        settlement: Option<Settlement>,
    ) -> Dispute {
        let (object, name) = (self.object, env.object_name(self.object).cloned());
        let clash = Clash {
            object,
            name,
            slot,
            base,
            ours,
            theirs,
        };
        Dispute {
            clash,
            part,
            settlement,
        }
    }

    fn language(&self, env: &Env, [ours, theirs]: [LanguageId; 2]) -> Option<Dispute> {
        let base = self.ours.language?;
        (ours != theirs && self.have_they(|base| base.language.is_some())).then(|| {
            let sides = [base, ours, theirs].map(|language| Side::Values(Values::one(language)));
            let settlement = one_sided([&base, &ours, &theirs], PartialEq::eq);
            self.dispute(
                env,
                ":LanguageObject".into(),
                sides,
                Part::Language,
                settlement,
            )
        })
    }

    fn options(&self, env: &mut Env, disputes: &mut Vec<Dispute>) -> Result<()> {
        for (key @ (slot, name), base) in &self.ours.options {
            // The note that a value is memoised goes with the value.
            if name.as_str().starts_with("memoised")
                || !self.have_they(|base| base.options.contains_key(key))
            {
                continue;
            }
            let held = |env: &mut Env| {
                Ok(env
                    .standing_options(self.object, slot.as_ref())
                    .only(|held| held == name))
            };
            let [ours, theirs] = self.each_side(env, held)?.map(Option::unwrap_or_default);
            if !ours.is_like(&theirs) && !ours.is_empty() && !theirs.is_empty() {
                let label = slot
                    .as_ref()
                    .map_or(format!(":{name}"), |slot| format!("{slot} :{name}"));
                let sides = [base, &ours, &theirs]
                    .map(|options| options.get_named(name).map(Values::one).into());
                let settlement = one_sided([base, &ours, &theirs], Options::is_like);
                let part = Part::Option(slot.clone(), name.clone(), [ours, theirs]);
                disputes.push(self.dispute(env, label.into(), sides, part, settlement));
            }
        }
        Ok(())
    }

    /// The slots that both may have changed. To delete the object, or to store its values in another way, is to
    /// change them all.
    fn slots(&self, env: &mut Env, is_recoded: bool) -> Result<BTreeSet<Symbol>> {
        let names = |base: &Base| BTreeSet::from_iter(base.slots.keys().cloned());
        let all = |env: &mut Env, before: Option<&Contents>| {
            let now = self.each_side(env, |env| env.contents(self.object))?;
            let slots = now.iter().flatten().chain(before).flat_map(Contents::slots);
            Ok(slots.map(|(name, _)| name.clone()).collect())
        };
        match (&self.ours, &self.theirs) {
            _ if is_recoded => all(env, None),
            (
                Base {
                    deleted: Some(before),
                    ..
                },
                None,
            ) => all(env, Some(before)),
            (
                Base {
                    deleted: Some(_), ..
                },
                Some(changed),
            ) => Ok(names(changed)),
            (ours, Some(theirs)) if theirs.deleted.is_none() => Ok(&names(ours) & &names(theirs)),
            (ours, _) => Ok(names(ours)),
        }
    }

    fn slot(
        &self,
        env: &mut Env,
        slot: Symbol,
        languages: [Option<LanguageId>; 2],
        is_recoded: bool,
    ) -> Result<Option<Dispute>> {
        let object = self.object;
        let stored = self.each_side(env, |env| env.stored_values(object, &slot))?;
        if stored[0] == stored[1] && !is_recoded {
            return Ok(None);
        }
        let seen = self.each_side(env, |env| {
            env.view_slot(object, &slot).or_else(|error| {
                if error.is_fatal() {
                    Err(error)
                } else {
                    env.stored_values(object, &slot)
                }
            })
        })?;
        let [ours, theirs] = seen.map(|side| side.map_or(Side::NoObject, Side::from));
        let of = |base: &Base| base.slots.get(&slot).cloned();
        let recorded = [of(&self.ours), self.theirs.as_ref().and_then(of)];
        let at_deletion = self.ours.deleted.as_ref().filter(|_| self.theirs.is_none());
        let raw_base = (at_deletion.map(|before| before.values(&slot).cloned()))
            .or_else(|| recorded.iter().flatten().next().cloned());
        let base = self.decoded(env, &slot, raw_base.clone().flatten(), languages)?;
        let settlement = match recorded {
            _ if ours == theirs => Some(Settlement::Ours),
            [None, _] if is_recoded => Some(Settlement::Theirs),
            [_, None] if is_recoded && self.theirs.is_some() => Some(Settlement::Ours),
            _ if is_recoded => one_sided([&base, &ours, &theirs], PartialEq::eq),
            _ => one_sided([&raw_base, &stored[0], &stored[1]], PartialEq::eq),
        };
        let stored = [0, 1].map(|side| languages[side].zip(stored[side].clone().flatten()));
        Ok(Some(self.dispute(
            env,
            slot,
            [base, ours, theirs],
            Part::Slot(stored),
            settlement,
        )))
    }

    /// A base as the flavour of its time would have answered it.
    fn decoded(
        &self,
        env: &mut Env,
        slot: &Symbol,
        base: Option<Values>,
        languages: [Option<LanguageId>; 2],
    ) -> Result<Side> {
        let side = usize::from(languages[1].is_some());
        let earlier = self
            .ours
            .language
            .or(self.theirs.as_ref().and_then(|base| base.language));
        let Some((values, language)) = base.zip(earlier.or(languages[side])) else {
            return Ok(Side::NoSlot);
        };
        env.within(self.worlds[side], |env| {
            env.decode((self.object, slot), language, &values)
        })
        .map(Side::Values)
    }
}

/// The side that has changed something, if the other is like the base. One that has only gone back to the base
/// must not hide the other's change.
fn one_sided<T>(
    [base, ours, theirs]: [&T; 3],
    is_like: impl Fn(&T, &T) -> bool,
) -> Option<Settlement> {
    match (is_like(base, ours), is_like(base, theirs)) {
        (true, _) => Some(Settlement::Theirs),
        (_, true) => Some(Settlement::Ours),
        _ => None,
    }
}

/// Asks `settle` about each dispute that is a clash, and fails if it leaves any unsettled.
pub(crate) fn settle_all(
    env: &mut Env,
    disputes: &mut [Dispute],
    settle: Settle<'_>,
) -> Result<()> {
    let mut unsettled = Vec::new();
    for dispute in disputes
        .iter_mut()
        .filter(|dispute| dispute.settlement.is_none())
    {
        if *dispute.settlement.insert(settle(env, &dispute.clash)?) == Settlement::Unsettled {
            unsettled.push(dispute.clash.clone());
        }
    }
    match unsettled.is_empty() {
        true => Ok(()),
        false => Err(WorldError::Clashes(unsettled).into()),
    }
}

impl Dispute {
    /// The object, if one side has deleted it and the settlement keeps it.
    pub(crate) fn spared(&self) -> Option<ObjectId> {
        let Clash {
            object,
            ours,
            theirs,
            ..
        } = &self.clash;
        ([ours, theirs].contains(&&Side::NoObject) && self.outcome().0 != Side::NoObject)
            .then_some(*object)
    }

    /// Whether our side has what is to be, as it is.
    pub(crate) fn is_ours(&self) -> bool {
        let is_recoded = matches!(&self.part, Part::Slot([Some((a, _)), Some((b, _))]) if a != b);
        self.settlement == Some(Settlement::Ours) && !is_recoded
    }

    /// What is to be, and the side that has it so, if one has.
    fn outcome(&self) -> (Side, Option<usize>) {
        match &self.settlement {
            Some(Settlement::Theirs) => (self.clash.theirs.clone(), Some(1)),
            Some(Settlement::Values(values)) => (Side::Values(values.clone()), None),
            _ => (self.clash.ours.clone(), Some(0)),
        }
    }

    /// Makes the current world have what was settled.
    pub(crate) fn impose(&self, env: &mut Env) -> Result<()> {
        let Clash { object, slot, .. } = &self.clash;
        let (object, (outcome, side)) = (*object, self.outcome());
        let values = match outcome {
            _ if !env.exists(object) => return Ok(()),
            Side::NoObject => return Ok(()),
            Side::NoSlot => None,
            Side::Values(values) => Some(values),
        };
        let first = || {
            values
                .as_ref()
                .and_then(|values| values.first())
                .cloned()
                .unwrap_or(Value::Bool(false))
        };
        match (&self.part, side) {
            (Part::Language, Some(_)) => env.set_language(object, first().to()?),
            (Part::Language, None) => {
                let named = first()
                    .to::<Symbol>()
                    .ok()
                    .and_then(|name| env.find_language(name));
                env.change_language(object, named.map_or_else(|| first().to(), Ok)?)
            }
            (Part::Option(slot, _, sides), Some(side)) => {
                env.add_options(object, slot.as_ref(), &sides[side])
            }
            (Part::Option(slot, name, _), None) => env.add_options(
                object,
                slot.as_ref(),
                &Options::new().set_named(name, first())?,
            ),
            (Part::Slot(stored), _) => {
                let update = |values| Call::new(object, Request::SlotUpdate(slot, values));
                let now = env.language_of(object)?;
                // What either side has has been through the demons already, and through the flavour that it had.
                match (side.map(|side| &stored[side]), &values) {
                    (None, Some(values)) => env.apply(update(values)),
                    (Some(Some((then, _))), Some(values))
                        if *then != now
                            && (env.encodes_values(*then) || env.encodes_values(now)) =>
                    {
                        let none = Values::new();
                        env.apply_standard(Call::new(object, Request::SlotUpdate(slot, &none)))?;
                        env.apply_quietly(update(values))
                    }
                    (Some(Some((_, values))), _) => env.apply_standard(update(values)),
                    _ => env.apply_standard(Call::new(object, Request::SlotDestroy(slot))),
                }
                .map(drop)
            }
        }
    }
}
