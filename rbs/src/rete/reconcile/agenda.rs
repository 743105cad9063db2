//! Reconciling the agenda: what has fired on any side has fired, and what waits keeps its order.

use super::Reconciler;
use super::matches::{Key, Side};
use super::sides::ThreeWay;
use crate::items::{Hold, TokenId};

/// How a match stands in one memory.
#[derive(Clone, Copy)]
struct Status {
    has_fired: bool,
    /// The number of its activation, which tells one firing of a match from the next.
    activation: u32,
}

impl PartialEq for Status {
    /// Matches that wait are numbered anew when they are put in order, so their numbers mean nothing.
    fn eq(&self, other: &Self) -> bool {
        self.has_fired == other.has_fired
            && (!self.has_fired || self.activation == other.activation)
    }
}

/// Where a waiting match goes on the agenda, oldest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    /// Where the first superworld has it.
    Inherited(u32),
    /// The world's own activations, in their order.
    Own(u32),
    /// Those that the first superworld has had since.
    Above(u32),
    /// Those of a world that is merged in.
    Merged(usize, u32),
    /// Those that no side has, since they need the changes of two.
    Joint(u64),
    /// The world's own activations that have come after all that.
    Fresh(u32),
}

impl Side<'_> {
    /// The number of the activation of a match that waits, and what has its priority.
    fn waiting(&self, key: &Key, nth: usize) -> Option<(u32, Hold)> {
        let tokens = &self.memory.beta.tokens;
        let token = &tokens[self.token(key, nth)?];
        token
            .is_passing()
            .then(|| (token.hash, tokens.hold_of(token)))
    }
}

impl Reconciler<'_, '_> {
    pub(crate) fn restore_agenda(&mut self) {
        let (mut waiting, mut fired, mut shown) = (Vec::new(), Vec::new(), Vec::new());
        for key in self.matches.keys().filter(|key| !key.is_support) {
            for (nth, token) in self.matches.get(self.rete.memory, key).enumerate() {
                let status = self.status(key, nth, token);
                if let Some(Status {
                    has_fired: true,
                    activation,
                }) = status
                {
                    fired.push((token.index(), activation));
                    continue;
                }
                let source = status.and_then(|_| self.place(key, nth));
                let joint = Place::Joint(self.rete.memory.beta.tokens[token].born());
                let hold = source.map(|(_, hold)| hold);
                waiting.push((source.map_or(joint, |(place, _)| place), token, hold));
                let object = |side: &Side<'_>| side.memory.agenda.object_of(side.token(key, nth)?);
                shown.extend(
                    self.sides
                        .contributors()
                        .find_map(object)
                        .map(|object| (token, object)),
                );
            }
        }
        fired.sort_unstable();
        waiting.sort_unstable_by_key(|&(place, token, _)| (place, token.index()));

        let (memory, network) = (&mut **self.rete.memory, self.rete.network);
        for (token, activation) in fired {
            memory.count_as_fired(network, TokenId::at(token), activation);
        }
        memory.agenda.focus = self
            .sides
            .combine(|side| side.memory.agenda.focus.clone(), merge_focus);
        let has_own = waiting
            .iter()
            .any(|(place, ..)| matches!(place, Place::Own(_)));
        for (place, token, hold) in waiting {
            let memory = &mut **self.rete.memory;
            match (place, hold) {
                (Place::Inherited(number), Some(hold)) => {
                    memory.requeue(network, token, hold, Some(number))
                }
                (Place::Above(number), Some(hold)) if !has_own => {
                    memory.requeue(network, token, hold, Some(number))
                }
                (_, Some(hold)) => memory.requeue(network, token, hold, None),
                (_, None) => {
                    memory.dequeue(network, token);
                    self.rete.schedule(token);
                }
            }
        }
        let memory = &mut **self.rete.memory;
        memory.agenda.random = self
            .sides
            .combine(|side| side.memory.agenda.random.clone(), ThreeWay::changed);

        for (token, object) in shown {
            if memory.agenda.object_of(token).is_none() && self.rete.env.exists(object) {
                memory.doomed.retain(|doomed| *doomed != object);
                memory.agenda.show_as(token, object);
            }
        }
        for side in self.sides.contributors() {
            let objects = side.memory.agenda.shown.iter().map(|(_, object)| *object);
            let unshown = Vec::from_iter(
                objects.filter(|&object| memory.agenda.token_shown_as(object).is_none()),
            );
            memory.doomed.extend(unshown);
        }
    }

    /// `None` for a match that is new to all sides.
    fn status(&self, key: &Key, nth: usize, token: TokenId) -> Option<Status> {
        let says = |side: &Side<'_>| {
            let token = &side.memory.beta.tokens[side.token(key, nth)?];
            Some(Status {
                has_fired: !token.is_passing(),
                activation: token.hash,
            })
        };
        let node = self.rete.memory.beta.tokens[token].node;
        let is_logical = self.rete.network.branch_at(node).1.support.is_some();
        let settle = |ours: Status, base: Option<Status>, theirs: Status| {
            let (fired, other) = if theirs.has_fired {
                (theirs, ours)
            } else {
                (ours, theirs)
            };
            let fires_again = match self.replay.parted_at {
                Some(parted_at) => {
                    fired.activation <= parted_at && fired.activation != other.activation
                }
                // The side where it waits again has withdrawn its support, and only a firing gives that back.
                None => is_logical && base.is_some_and(|base| base.has_fired),
            };
            if fires_again { other } else { fired }
        };
        let is_fresh = self.is_fresh(token);
        self.sides
            .combine(says, |all| all.of_match(is_fresh, settle))
    }

    /// The place of a match that some side has waiting, and what has its priority there.
    fn place(&self, key: &Key, nth: usize) -> Option<(Place, Hold)> {
        let waiting = |side: Option<_>| Side::waiting(side?, key, nth);
        let (first, before) = (
            waiting(self.sides.now.first()),
            waiting(self.sides.before.first()),
        );
        match (waiting(self.sides.own.as_ref()), first) {
            (Some((own, _)), Some((first, hold)))
                if before.is_some_and(|(before, _)| before == own) =>
            {
                Some((Place::Inherited(first), hold))
            }
            (Some((own, hold)), _) if own > self.replay.fresh_after => {
                Some((Place::Fresh(own), hold))
            }
            (Some((own, hold)), _) => Some((Place::Own(own), hold)),
            (None, Some((first, hold))) => Some((Place::Above(first), hold)),
            (None, None) => self
                .sides
                .contributors()
                .enumerate()
                .find_map(|(index, side)| {
                    let (number, hold) = side.waiting(key, nth)?;
                    Some((Place::Merged(index, number), hold))
                }),
        }
    }
}

/// Where both sides have changed the focus, what ours has popped leaves theirs, and what it has pushed goes on top.
fn merge_focus<T: PartialEq + Clone>(all: ThreeWay<Vec<T>>) -> Vec<T> {
    let has_only_popped = all.base.starts_with(&all.theirs) && !all.base.starts_with(&all.ours);
    if all.ours == all.base || all.theirs == all.base || has_only_popped {
        return all.changed();
    }
    let kept = all
        .ours
        .iter()
        .zip(&all.base)
        .take_while(|(ours, base)| ours == base)
        .count();
    let mut stack = all.theirs.clone();
    for popped in &all.base[kept..] {
        if let Some(place) = stack.iter().position(|group| group == popped) {
            stack.remove(place);
        }
    }
    // What they have pushed still returns to the group that they had at the bottom.
    if !stack.is_empty() && stack.first() != all.theirs.first() {
        stack.insert(0, all.theirs[0].clone());
    }
    if !stack.ends_with(&all.ours[kept..]) {
        stack.extend_from_slice(&all.ours[kept..]);
        stack.dedup();
    }
    stack
}
