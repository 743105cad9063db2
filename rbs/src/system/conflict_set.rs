//! The conflict set as a collection. Its storage is the agenda: an instantiation becomes an object only
//! when it is looked at, and that object is deleted when it fires or stops matching.

use o3_interface::Objects;
use o3_kernel::plumbing::Change;
use o3_kernel::{Env, NewObject, ObjectId, Options, Result, Setting, Symbol, Value};

use super::access::Need;
use super::state::State;
use super::wiring::Wiring;
use crate::handle::RuleSystem;
use crate::items::TokenId;

/// Stands on a collection that is the `cs` of this rule system.
const OWNER: Setting<ObjectId> = Setting::new("conflict-set-of");

/// The rule system whose conflict set `collection` is.
pub(crate) fn owner(env: &Env, collection: ObjectId) -> Option<RuleSystem> {
    let owner = env
        .standing_options(collection, None)
        .get(&OWNER)?
        .to::<ObjectId>()
        .ok()?;
    env.exists(owner).then(|| owner.into())
}

/// Like [`owner`], but it also knows of a replacement that the rule system has yet to catch up with.
pub(crate) fn confirmed_owner(env: &mut Env, collection: ObjectId) -> Result<Option<RuleSystem>> {
    let candidates = [owner(env, collection), Some(RuleSystem::current(env)?)];
    for system in candidates.into_iter().flatten() {
        if env.exists(system.id())
            && env.object(system.id()).find("cs")? == Some(Value::from(collection))
        {
            return Ok(Some(system));
        }
    }
    Ok(None)
}

pub(crate) fn claim(env: &mut Env, collection: ObjectId, system: RuleSystem) -> Result<()> {
    match owner(env, collection) == Some(system) {
        true => Ok(()),
        false => env.add_options(collection, None, &Options::new().set(&OWNER, system.id())),
    }
}

impl RuleSystem {
    /// The waiting instantiations of the current group as objects of the `cs` collection, in firing order.
    ///
    /// Each has the slots `rule`, `name`, `priority`, `facts` and `bindings`, and one for each variable.
    /// Taking one out of `cs` takes it off the agenda, and adding one to `es` makes it fire next.
    pub fn instantiations(self, env: &mut Env) -> Result<Vec<ObjectId>> {
        self.act(env, Need::Showing, |env, state, wiring| {
            let tokens = state.waiting(wiring).into_iter().rev();
            let mut objects = tokens
                .map(|token| state.show(env, wiring, token))
                .collect::<Result<Vec<_>>>()?;
            objects.reverse();
            Ok(objects)
        })
    }
}

impl State {
    fn show(&mut self, env: &mut Env, wiring: &Wiring, token: TokenId) -> Result<ObjectId> {
        let object = match self.memory.agenda.object_of(token) {
            Some(object) => object,
            None => {
                let found = self.memory.instantiation(&self.network, token);
                let mut object = NewObject::of(wiring.library.instantiation);
                for (name, value) in found.bindings() {
                    object = object.slot(Symbol::new(name.as_str().trim_start_matches('?')), value);
                }
                let bindings = found
                    .bindings()
                    .iter()
                    .map(|(name, value)| Value::list([name.clone().into(), value.clone()]));
                let object = (object
                    .slot("rule", found.rule())
                    .slot("name", found.name().clone()))
                .slot(
                    "priority",
                    self.network
                        .rule_at(self.memory.beta.tokens[token].node)
                        .0
                        .definition
                        .priority,
                )
                .values("facts", found.facts().iter().copied())
                .values("bindings", bindings);
                let object = env.assert_object(object)?;
                self.memory.agenda.show_as(token, object);
                object
            }
        };
        env.add_member(wiring.conflict_set, object).map(|_| object)
    }

    /// Takes in what has been done to the object of an instantiation.
    #[inline]
    pub(crate) fn follow_instantiation(&mut self, env: &Env, wiring: &Wiring, change: Change) {
        let Some(token) = self.memory.agenda.token_shown_as(change.object) else {
            return;
        };
        if env.is_member(wiring.execution_set, change.object) {
            self.chosen.push_back(change.object);
        } else if !env.is_member(wiring.conflict_set, change.object) {
            match change.is_local {
                true => self.memory.deactivate(&self.network, token),
                // A superworld is done with it, which says nothing about the match here.
                false => self.memory.unshow(token),
            }
        }
    }

    /// The next instantiation of the execution set that still matches.
    #[inline]
    pub(crate) fn next_chosen(&mut self) -> Option<TokenId> {
        loop {
            match self.memory.agenda.token_shown_as(*self.chosen.front()?) {
                Some(token) => return Some(token),
                None => self.chosen.pop_front(),
            };
        }
    }
}
