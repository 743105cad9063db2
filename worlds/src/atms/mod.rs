//! The assumption-based truth maintenance system, after de Kleer.
//!
//! What it knows belongs to the environment, and holds in every world. Which assumptions a world holds is
//! written in the slots of one object, the *register*, so that it is inherited and dropped as slots are.

pub(crate) mod image;
mod network;
mod sets;

use std::collections::HashSet;
use std::sync::Arc;

use o3_kernel::{
    Call, Contents, Env, NewObject, ObjectId, Request, Result, Symbol, Value, Values, WorldId,
};

use crate::{Commit, WorldError};
use network::{FALSITY, Network};
use sets::{Family, Set};

/// Follows the holder of what is [supposed](Atms::suppose_while) in the register.
const SUPPOSED: &str = "supposed";

/// Something that may hold under some assumptions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Belief {
    /// A fact with these contents, whichever object it is in whichever world.
    Fact(Contents),
    /// That there is this object.
    Object(ObjectId),
    /// That this slot of this object has this value. Rules go by these on the value-nodes flavour.
    Value(ObjectId, Symbol, Value),
    /// Nothing blocks the negations of this rule, nor changes its aggregates, where it matches these facts.
    Unblocked(Symbol, Vec<Contents>),
}

impl From<ObjectId> for Belief {
    fn from(object: ObjectId) -> Self {
        Self::Object(object)
    }
}

impl From<Contents> for Belief {
    fn from(contents: Contents) -> Self {
        Self::Fact(contents)
    }
}

#[derive(Clone)]
struct Knowledge {
    network: Network,
    register: Option<ObjectId>,
    /// What the firing under way has matched, and its world.
    grounds: Option<(WorldId, Arc<[Belief]>)>,
}

impl Default for Knowledge {
    fn default() -> Self {
        Self {
            network: Network::new(Atms::DEFAULT_BUDGET),
            register: None,
            grounds: None,
        }
    }
}

pub(crate) fn is_register(env: &Env, object: ObjectId) -> bool {
    env.extension::<Knowledge>()
        .is_some_and(|known| known.register == Some(object))
}

/// Assumptions, what follows from them, and which of them cannot hold together.
///
/// The *label* of a belief is the minimal consistent sets of assumptions under which it holds, and a
/// *nogood* is a set that leads to a contradiction. No justification is ever taken back: what may turn out
/// false must be an assumption.
///
/// ```
/// # use o3_kernel::{Env, NewObject};
/// # use o3_worlds::{Belief, Worlds};
/// let mut env = Env::new();
/// let [mains, bulb, light] = [(); 3].map(|()| env.assert_object(NewObject::new()).unwrap());
/// env.atms().assume(mains)?;
/// env.atms().assume(bulb)?;
/// env.atms().justify(light.into(), &[mains.into(), bulb.into()])?;
/// assert_eq!(env.atms().label(&light.into()), [[mains.into(), bulb.into()]]);
///
/// env.atms().contradict(&[light.into()])?; // It is dark.
/// assert_eq!(env.atms().diagnoses()?, [[Belief::from(mains)], [bulb.into()]]);
/// assert!(!env.atms().is_consistent()?);
/// # Ok::<(), o3_kernel::Error>(())
/// ```
pub struct Atms<'a>(pub(crate) &'a mut Env);

impl Atms<'_> {
    /// How many sets one label, the nogoods or the diagnoses may have, unless [set](Self::set_budget).
    pub const DEFAULT_BUDGET: usize = 5_000;

    /// Sets how many sets one label, the nogoods or the diagnoses may have. A call that would make more is an
    /// error, and changes nothing. The time that a label takes grows with the square of its size.
    pub fn set_budget(&mut self, sets: usize) {
        self.0.extension_mut::<Knowledge>().network.budget = sets;
    }

    /// Whether anything has been assumed.
    #[inline]
    #[doc(hidden)]
    pub fn is_in_use(&self) -> bool {
        self.0
            .extension::<Knowledge>()
            .is_some_and(|known| known.register.is_some())
    }

    /// Makes a belief an assumption, which the current world and its subworlds hold: an object or a value
    /// while they have it, and anything else for good.
    pub fn assume(&mut self, belief: impl Into<Belief>) -> Result<()> {
        let belief = belief.into();
        let holder = match belief {
            Belief::Object(object) | Belief::Value(object, ..) => {
                self.0.language_of(object).map(|_| object.into())?
            }
            _ => true.into(),
        };
        self.assume_while(&belief, holder)
    }

    /// Whether a belief is an assumption that the current world holds.
    pub fn holds(&self, belief: &Belief) -> Result<bool> {
        self.number(belief)
            .map_or(Ok(false), |number| self.is_held(number))
    }

    /// Like [`holds`](Self::holds), without what is only [supposed](Self::suppose_while).
    #[doc(hidden)]
    pub fn is_assumed(&self, belief: &Belief) -> Result<bool> {
        let Some(number) = self.number(belief) else {
            return Ok(false);
        };
        Ok(self.holder(number)?.len() == 1 && self.is_held(number)?)
    }

    /// Runs `work` with `grounds` as what it [concludes](Self::conclude) from.
    #[doc(hidden)]
    pub fn because<T>(&mut self, grounds: Arc<[Belief]>, work: impl FnOnce(&mut Env) -> T) -> T {
        let grounds = (self.0.current_world(), grounds);
        let outer = self.0.extension_mut::<Knowledge>().grounds.replace(grounds);
        self.0
            .finally(work, |env| env.extension_mut::<Knowledge>().grounds = outer)
    }

    /// Whether a rule is firing in the current world, and recording justifications.
    #[inline]
    pub fn has_grounds(&self) -> bool {
        self.grounds().is_some()
    }

    /// Justifies a belief by what the rule that is firing has matched, if it [has grounds](Self::has_grounds).
    /// A flavour calls this for what the rule has done to its objects.
    pub fn conclude(&mut self, belief: Belief) -> Result<()> {
        self.grounds()
            .cloned()
            .map_or(Ok(()), |grounds| self.justify(belief, &grounds))
    }

    #[inline]
    fn grounds(&self) -> Option<&Arc<[Belief]>> {
        let (world, grounds) = self.0.extension::<Knowledge>()?.grounds.as_ref()?;
        (*world == self.0.current_world()).then_some(grounds)
    }

    /// Makes a belief an assumption. The current world and its subworlds hold it while they have `holder`,
    /// unchanged if the belief is a fact. A world as the holder holds it for itself alone.
    #[doc(hidden)]
    pub fn assume_while(&mut self, belief: &Belief, holder: Value) -> Result<()> {
        self.register(belief, Values::one(holder))
    }

    /// Like [`assume_while`](Self::assume_while), for what counts as an assumption only because the root world
    /// does not have it. A commit to the root makes it certain.
    #[doc(hidden)]
    pub fn suppose_while(&mut self, belief: &Belief, holder: Value) -> Result<()> {
        self.register(
            belief,
            [holder, Value::symbol(SUPPOSED)].into_iter().collect(),
        )
    }

    /// Makes the register of the current world, which is about to be committed, right for the target.
    pub(crate) fn prepare_commit(&mut self, commit: &Commit) -> Result<()> {
        let Some(register) = self
            .0
            .extension::<Knowledge>()
            .and_then(|known| known.register)
        else {
            return Ok(());
        };
        for slot in self.0.base(register, &commit.folded).slots.into_keys() {
            let Ok(number) = slot.as_str().parse() else {
                continue;
            };
            let holder = self.0.stored_values(register, &slot)?.unwrap_or_default();
            let (is_held, is_supposed) = (self.is_held(number)?, holder.len() > 1);
            let theirs =
                (self.0).within(commit.target, |env| env.stored_values(register, &slot))?;
            let theirs = theirs.unwrap_or_default();
            let becomes_certain = is_supposed && commit.target == WorldId::ROOT;
            let holder = match (holder.first(), self.belief(number).cloned()) {
                (_, Some(belief)) if is_held && becomes_certain => {
                    self.justify(belief, &[])?;
                    Values::new()
                }
                (Some(Value::World(_)), _) if is_held => [&commit.target.into()]
                    .into_iter()
                    .chain(&holder[1..])
                    .collect(),
                _ if is_held => continue,
                // The object may get those contents again.
                (Some(Value::Object(_)), _) if theirs.is_empty() && !becomes_certain => continue,
                _ => theirs,
            };
            self.0
                .apply_standard(Call::new(register, Request::SlotUpdate(&slot, &holder)))?;
        }
        Ok(())
    }

    /// Adds to the grounds of the rule that is firing.
    #[doc(hidden)]
    pub fn add_ground(&mut self, belief: Belief) {
        if let Some((_, grounds)) = &mut self.0.extension_mut::<Knowledge>().grounds {
            *grounds = grounds.iter().cloned().chain([belief]).collect();
        }
    }

    fn register(&mut self, belief: &Belief, holder: Values) -> Result<()> {
        let number = self.change(|network| {
            let number = network.number(belief);
            network.assume(number).map(|()| number)
        })?;
        let register = match self.0.extension_mut::<Knowledge>().register {
            Some(register) => register,
            None => self
                .0
                .within(WorldId::ROOT, |env| env.assert_object(NewObject::new()))?,
        };
        self.0.extension_mut::<Knowledge>().register = Some(register);
        let slot = number.to_string().into();
        self.0
            .apply_standard(Call::new(register, Request::SlotUpdate(&slot, &holder)))
            .map(drop)
    }

    /// Records that `consequent` holds wherever all `antecedents` do. Without any it is a premise.
    pub fn justify(&mut self, consequent: Belief, antecedents: &[Belief]) -> Result<()> {
        self.record(Some(&consequent), antecedents)
    }

    /// Records that these cannot all hold.
    pub fn contradict(&mut self, beliefs: &[Belief]) -> Result<()> {
        self.record(None, beliefs)
    }

    /// Whether a belief has been assumed or justified, or has justified another.
    #[doc(hidden)]
    pub fn knows(&self, belief: &Belief) -> bool {
        self.number(belief).is_some()
            || self
                .network()
                .is_some_and(|network| network.is_certain(belief))
    }

    /// Forgets a fact that the root world has lost, if all that is known of it is that it needed no assumption.
    #[doc(hidden)]
    pub fn forget_if_certain(&mut self, fact: Contents) {
        let belief = Belief::Fact(fact);
        if self
            .network()
            .is_some_and(|network| network.is_certain(&belief))
        {
            self.0
                .extension_mut::<Knowledge>()
                .network
                .certain
                .remove(&belief);
        }
    }

    /// The minimal consistent sets of assumptions under which a belief holds, smallest first.
    pub fn label(&self, belief: &Belief) -> Vec<Vec<Belief>> {
        let network = self.network();
        if network.is_some_and(|network| {
            network.is_certain(belief) && network.is_consistent(&Set::default())
        }) {
            return vec![Vec::new()];
        }
        let label = network
            .zip(self.number(belief))
            .map(|(network, number)| network.label(number));
        self.spelt_out(label.unwrap_or_default())
    }

    /// The minimal sets of assumptions that cannot hold together, in any world, smallest first.
    pub fn nogoods(&self) -> Vec<Vec<Belief>> {
        self.spelt_out(Family(
            self.network().map_or(&[][..], Network::nogoods).to_vec(),
        ))
    }

    /// The nogoods that the current world holds.
    pub fn conflicts(&self) -> Result<Vec<Vec<Belief>>> {
        Ok(self.spelt_out(self.held_nogoods()?))
    }

    /// Whether the current world holds no nogood. No rule is run to find out.
    pub fn is_consistent(&self) -> Result<bool> {
        Ok(self.held_nogoods()?.0.is_empty())
    }

    /// The minimal sets of assumptions that the current world must give up to have no conflict, smallest first.
    pub fn diagnoses(&self) -> Result<Vec<Vec<Belief>>> {
        let limit = self
            .network()
            .map_or(Self::DEFAULT_BUDGET, |network| network.budget);
        let hitting = self.held_nogoods()?.hitting_sets(limit);
        Ok(self.spelt_out(hitting.ok_or(WorldError::TooManyDiagnoses { limit })?))
    }

    fn network(&self) -> Option<&Network> {
        Some(&self.0.extension::<Knowledge>()?.network)
    }

    fn number(&self, belief: &Belief) -> Option<u32> {
        self.network()?.numbers.get(belief).copied()
    }

    fn belief(&self, number: u32) -> Option<&Belief> {
        self.network()?.nodes.get(number)?.belief.as_ref()
    }

    fn spelt_out(&self, family: Family) -> Vec<Vec<Belief>> {
        let beliefs = |set: Set| {
            set.0
                .iter()
                .filter_map(|&number| self.belief(number).cloned())
                .collect()
        };
        family.sorted().into_iter().map(beliefs).collect()
    }

    fn record(&mut self, consequent: Option<&Belief>, antecedents: &[Belief]) -> Result<()> {
        let network = &mut self.0.extension_mut::<Knowledge>().network;
        let open = Vec::from_iter(
            antecedents
                .iter()
                .filter(|belief| !network.is_certain(belief)),
        );
        if let (Some(fact @ Belief::Fact(_)), []) = (consequent, &open[..])
            && network.numbers.get(fact).is_none()
        {
            network.certain.insert(fact.clone(), ());
            return Ok(());
        }
        self.change(|network| {
            let antecedents = Set::of(open.iter().map(|belief| network.number(belief)));
            let consequent = consequent.map_or(FALSITY, |belief| network.number(belief));
            network.justify(antecedents, consequent)
        })
    }

    /// Changes the network whole or not at all.
    fn change<T>(&mut self, work: impl FnOnce(&mut Network) -> Result<T, WorldError>) -> Result<T> {
        let network = &mut self.0.extension_mut::<Knowledge>().network;
        let before = network.clone();
        let done = work(network).inspect_err(|_| *network = before)?;
        network.settle();
        Ok(done)
    }

    fn held_nogoods(&self) -> Result<Family> {
        let nogoods = self.network().map_or(&[][..], Network::nogoods);
        let mut held = HashSet::new();
        for number in
            HashSet::<u32>::from_iter(nogoods.iter().flat_map(|nogood| nogood.0.iter().copied()))
        {
            held.extend(self.is_held(number)?.then_some(number));
        }
        let is_held = |nogood: &&Set| nogood.0.iter().all(|number| held.contains(number));
        Ok(Family(nogoods.iter().filter(is_held).cloned().collect()))
    }

    /// What the current world's register says of an assumption.
    fn holder(&self, number: u32) -> Result<Values> {
        let register = self
            .0
            .extension::<Knowledge>()
            .and_then(|known| known.register);
        let holder =
            register.map(|register| self.0.stored_values(register, &number.to_string().into()));
        Ok(holder.transpose()?.flatten().unwrap_or_default())
    }

    fn is_held(&self, number: u32) -> Result<bool> {
        let holder = self.holder(number)?;
        let view = |object| match self.0.is_seen_as_stored(object) {
            true => self.0.contents(object).ok(),
            false => self.0.fork().view(object).ok(),
        };
        Ok(match (holder.first(), self.belief(number)) {
            (Some(Value::World(world)), _) => *world == self.0.current_world(),
            (Some(Value::Object(fact)), Some(Belief::Fact(contents))) => {
                view(self.0.follow(*fact)).is_some_and(|now| now == *contents)
            }
            (Some(_), Some(Belief::Value(object, slot, value))) => {
                view(*object).is_some_and(|now| {
                    now.values(slot)
                        .is_some_and(|values| values.contains(value))
                })
            }
            (Some(Value::Object(object)), _) => self.0.exists(self.0.follow(*object)),
            (holder, _) => holder.is_some(),
        })
    }
}
