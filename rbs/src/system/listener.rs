//! Telling of a firing: a language that traces, and the procedure in the system's `listener` slot.

use o3_kernel::{Env, Procedure, Result, Value};

use super::state::State;
use super::wiring::Wiring;
use crate::compile::kinds::Kinds;
use crate::event::Event;
use crate::instantiation::Instantiation;
use crate::items::TokenId;
use crate::rule::Definition;

/// What is to be told of one firing. It is worked out while the state is in use, and told once that is put back.
pub(super) struct Announcement {
    /// What has led up to the firing, and then the firing itself, if a language watches.
    events: Vec<Event>,
    listener: Option<(Procedure, Instantiation)>,
}

impl Announcement {
    /// Answers nothing if nobody listens.
    #[inline]
    pub(super) fn of(state: &mut State, wiring: &Wiring, token: TokenId) -> Option<Box<Self>> {
        (wiring.listener.is_some() || state.memory.events.is_some())
            .then(|| Self::new(state, wiring, token))
    }

    #[inline(never)]
    fn new(
        State {
            network, memory, ..
        }: &mut State,
        wiring: &Wiring,
        token: TokenId,
    ) -> Box<Self> {
        memory.tell(|memory| Event::Firing(memory.activation(network, token)));
        Box::new(Self {
            events: memory.take_events(),
            listener: (wiring.listener.clone())
                .map(|listener| (listener, memory.instantiation(network, token))),
        })
    }

    /// The listener is given the rule, its facts, and its reason or false.
    pub(super) fn begin(&self, env: &mut Env, rule: &Definition) -> Result<()> {
        Kinds::tell(env, &self.events)?;
        let Some((listener, instantiation)) = &self.listener else {
            return Ok(());
        };
        let reason = match &rule.since {
            Some(since) => {
                let arguments =
                    (since.variables.iter()).map(|name| instantiation.get(name.as_str()));
                since
                    .procedure
                    .call(env, &arguments.collect::<Result<Vec<_>>>()?)?
            }
            None => false.into(),
        };
        let facts = Value::list(instantiation.facts().iter().copied());
        listener
            .call(env, &[rule.object.into(), facts, reason])
            .map(drop)
    }

    pub(super) fn end(&self, env: &mut Env, rule: &Definition, halts: bool) -> Result<()> {
        if self.events.is_empty() {
            return Ok(());
        }
        let ending = [
            Event::Fired(rule.name.clone()),
            Event::Halted(rule.name.clone()),
        ];
        Kinds::tell(env, &ending[..=usize::from(halts)])
    }
}
