//! Joining worlds, three-way. A world keeps what it saw before it changed a slot, and that is the base.

use std::collections::BTreeMap;
use std::fmt;

use o3_kernel::{
    Base, Call, Contents, Env, NewWorld, ObjectId, Request, Result, Symbol, Values, WorldId,
};

use crate::diff::apart;
use crate::{WorldError, Worlds};

/// A slot that two worlds have changed in different ways, or that one has changed while the other has
/// deleted its object.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Clash {
    /// The object.
    pub object: ObjectId,
    /// Its name, if it has one.
    pub name: Option<Symbol>,
    /// The slot.
    pub slot: Symbol,
    /// What the slot had before either changed it.
    pub base: Side,
    /// What the world that is committed has, or the first of those that are merged.
    pub ours: Side,
    /// What the other has.
    pub theirs: Side,
}

/// What one world has for a slot.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Side {
    /// These values.
    Values(Values),
    /// The object has no such slot.
    NoSlot,
    /// The object is deleted.
    NoObject,
}

/// What is to be done about a [`Clash`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Settlement {
    /// Take our side.
    Ours,
    /// Take theirs.
    Theirs,
    /// Give the slot these values, through the protocol of its object.
    Values(Values),
    /// Report it, and do nothing at all.
    Unsettled,
}

type Settle<'a> = &'a mut dyn FnMut(&mut Env, &Clash) -> Result<Settlement>;

impl From<Option<Values>> for Side {
    fn from(values: Option<Values>) -> Self {
        values.map_or(Self::NoSlot, Self::Values)
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Values(values) => f.write_str(&values.to_list().brief()),
            Self::NoSlot => f.write_str("no such slot"),
            Self::NoObject => f.write_str("deleted"),
        }
    }
}

impl fmt::Display for Clash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            slot,
            base,
            ours,
            theirs,
            ..
        } = self;
        let object = self
            .name
            .as_ref()
            .map_or_else(|| self.object.to_string(), |name| format!("`{name}`"));
        write!(
            f,
            "in `{slot}` of {object}: it was {base}, ours is {ours}, theirs is {theirs}"
        )
    }
}

pub(crate) fn commit(env: &mut Env, world: WorldId, settle: Settle<'_>) -> Result<()> {
    let mut lines = Vec::new();
    for above in env.superworlds(world)? {
        lines.push(env.ancestry(above)?);
    }
    let is_on_all = |world: &&WorldId| lines.iter().all(|line| line.contains(world));
    let target = *lines
        .iter()
        .flatten()
        .find(is_on_all)
        .ok_or(WorldError::CommitOfRoot)?;
    let folded = beneath(env, world, target)?;

    let mut slots = Vec::new();
    for object in apart(env, target, world)? {
        slots.extend(compared(
            env,
            object,
            env.base(object, &folded),
            [world, target],
        )?);
    }
    let settled = settle_all(env, slots, settle)?;
    let is_revived =
        |(clash, side): &&(Clash, Side)| clash.ours == Side::NoObject && *side != Side::NoObject;
    let spared: Vec<_> = settled
        .iter()
        .filter(is_revived)
        .map(|(clash, _)| clash.object)
        .collect();
    env.within(target, |env| {
        env.fold_worlds(&folded, &spared)?;
        settled
            .iter()
            .try_for_each(|(clash, side)| impose(env, clash, side))
    })?;
    folded
        .into_iter()
        .try_for_each(|world| env.drop_world(world))
}

pub(crate) fn merge(
    env: &mut Env,
    [ours, theirs]: [WorldId; 2],
    settle: Settle<'_>,
) -> Result<WorldId> {
    let (our_worlds, their_worlds) = (beneath(env, ours, theirs)?, beneath(env, theirs, ours)?);
    let mut slots = Vec::new();
    for object in apart(env, ours, theirs)? {
        let bases = [&our_worlds, &their_worlds].map(|worlds| env.base(object, worlds));
        if bases
            .iter()
            .any(|base| matches!(base, Base::Slots(slots) if slots.is_empty()))
        {
            continue;
        }
        let base = match bases {
            [Base::Deleted(_), Base::Deleted(_)] => continue,
            [Base::Deleted(_), changes] | [changes, Base::Deleted(_)] => changes,
            [Base::Slots(mut first), Base::Slots(second)] => {
                first.retain(|(slot, _)| second.iter().any(|(other, _)| other == slot));
                Base::Slots(first)
            }
        };
        slots.extend(compared(env, object, base, [ours, theirs])?);
    }
    let settled = settle_all(env, slots, settle)?;
    let is_revived = |(clash, side): &(Clash, Side)| {
        *side != Side::NoObject && [&clash.ours, &clash.theirs].contains(&&Side::NoObject)
    };
    if settled.iter().any(is_revived) {
        return Err(WorldError::MergeKeepsDeleted.into());
    }
    let merged = env.assert_world(NewWorld::new().under(ours).under(theirs))?;
    env.within(merged, |env| {
        settled
            .iter()
            .try_for_each(|(clash, side)| impose(env, clash, side))
    })?;
    Ok(merged)
}

/// `world` and those of its ancestors that `other` does not look at, nearest first.
fn beneath(env: &Env, world: WorldId, other: WorldId) -> Result<Vec<WorldId>> {
    let shared: std::collections::HashSet<_> = env.ancestry(other)?.into_iter().collect();
    let mut worlds = env.ancestry(world)?;
    worlds.retain(|world| !shared.contains(world));
    Ok(worlds)
}

fn sides(
    env: &mut Env,
    object: ObjectId,
    slot: &Symbol,
    [ours, theirs]: [WorldId; 2],
) -> Result<[Side; 2]> {
    let mut side = |world| {
        env.within(world, |env| match env.exists(object) {
            true => env.stored_values(object, slot).map(Side::from),
            false => Ok(Side::NoObject),
        })
    };
    Ok([side(ours)?, side(theirs)?])
}

/// The slots of `base` in which the worlds differ. Not all of them clash.
fn compared(
    env: &mut Env,
    object: ObjectId,
    base: Base,
    worlds: [WorldId; 2],
) -> Result<Vec<Clash>> {
    let slots = match base {
        Base::Slots(slots) => slots,
        Base::Deleted(before) => {
            let now = env.within(worlds[1], |env| Ok(env.contents(object).ok()))?;
            let names = [Some(&before), now.as_ref()]
                .into_iter()
                .flatten()
                .flat_map(Contents::slots);
            let slots: BTreeMap<_, _> = names
                .map(|(name, _)| (name.clone(), before.values(name).cloned()))
                .collect();
            slots.into_iter().collect()
        }
    };
    let mut clashes = Vec::new();
    for (slot, base) in slots {
        let (base, [ours, theirs]) = (Side::from(base), sides(env, object, &slot, worlds)?);
        if ours != theirs {
            let name = env.object_name(object).cloned();
            clashes.push(Clash {
                object,
                name,
                slot,
                base,
                ours,
                theirs,
            });
        }
    }
    Ok(clashes)
}

/// What each slot is to have, unless some clash is left unsettled. A side that has only gone back to the
/// base must not hide the other's change.
fn settle_all(
    env: &mut Env,
    clashes: Vec<Clash>,
    settle: Settle<'_>,
) -> Result<Vec<(Clash, Side)>> {
    let (mut settled, mut unsettled) = (Vec::new(), Vec::new());
    for clash in clashes {
        let settlement = match &clash.base {
            base if *base == clash.ours => Settlement::Theirs,
            base if *base == clash.theirs => Settlement::Ours,
            _ => settle(env, &clash)?,
        };
        match settlement {
            Settlement::Ours => settled.push((clash.clone(), clash.ours)),
            Settlement::Theirs => settled.push((clash.clone(), clash.theirs)),
            Settlement::Values(values) => settled.push((clash, Side::Values(values))),
            Settlement::Unsettled => unsettled.push(clash),
        }
    }
    match unsettled.is_empty() {
        true => Ok(settled),
        false => Err(WorldError::Clashes(unsettled).into()),
    }
}

/// Makes the current world have `side`. An object that has been kept for one of its slots stays.
fn impose(
    env: &mut Env,
    Clash {
        object,
        slot,
        ours,
        theirs,
        ..
    }: &Clash,
    side: &Side,
) -> Result<()> {
    if !env.exists(*object) || Side::from(env.stored_values(*object, slot)?) == *side {
        return Ok(());
    }
    let call = match side {
        Side::Values(values) => Call::new(*object, Request::SlotUpdate(slot, values)),
        Side::NoSlot => Call::new(*object, Request::SlotDestroy(slot)),
        Side::NoObject => return Ok(()),
    };
    // What either side has has been through the flavour and the demons already.
    match [ours, theirs].contains(&side) {
        true => env.apply_standard(call).map(drop),
        false => env.apply(call).map(drop),
    }
}
