//! What the model knows of which matches have fired.
//!
//! Where a world and its superworld have both ended and restarted one match, the laws allow it to wait or to
//! count as fired. There the model accepts either, until it sees which.

use std::collections::{BTreeMap, BTreeSet};

/// The number of a rule, and then the values that it prints.
pub(crate) type Match = Vec<i64>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Status {
    Waiting,
    Fired,
    Either,
}

/// The firings of one world.
#[derive(Clone, Default)]
pub(crate) struct Firings {
    pub(crate) status: BTreeMap<Match, Status>,
    /// All that has ever fired in this world itself.
    pub(crate) history: Vec<Match>,
    /// The matches that do not simply follow those of the superworld.
    pub(crate) own: BTreeSet<Match>,
    /// Whether the module `SHIP` waits for its turn, having been given the focus.
    pub(crate) focus: Option<bool>,
    /// How often it has been given the focus.
    pub(crate) pushes: usize,
    pub(crate) has_run: bool,
}

/// What the worlds above one have, now and before the last step.
pub(crate) struct Above<'a> {
    /// The one superworld, if there is only one.
    pub(crate) parent: Option<&'a Firings>,
    /// The worlds from the one that took the step down to this one's superworlds.
    pub(crate) line: Vec<[&'a Firings; 2]>,
}

impl Firings {
    pub(crate) fn inherit(&self) -> Self {
        Self {
            status: self.status.clone(),
            focus: self.focus,
            ..Self::default()
        }
    }

    /// The matches after a step of the world's own. `status_of_new` is asked about those that it had not.
    pub(crate) fn step(
        &mut self,
        matches: BTreeSet<Match>,
        status_of_new: impl Fn(&Match) -> Status,
    ) {
        let old = std::mem::take(&mut self.status);
        self.own.extend(
            old.keys()
                .filter(|found| !matches.contains(*found))
                .cloned(),
        );
        for found in matches {
            let status = old.get(&found).copied().unwrap_or_else(|| {
                self.own.insert(found.clone());
                status_of_new(&found)
            });
            self.status.insert(found, status);
        }
    }

    /// The matches after a step in a world above.
    pub(crate) fn follow(
        &mut self,
        matches: BTreeSet<Match>,
        above: &Above<'_>,
        ever_fired: &BTreeSet<Match>,
    ) {
        let old = std::mem::take(&mut self.status);
        if let Some(parent) = above.parent {
            let theirs = BTreeSet::from_iter(parent.status.keys().cloned());
            self.own
                .extend(matches.symmetric_difference(&theirs).cloned());
        }
        for found in matches {
            let line = || {
                above
                    .line
                    .iter()
                    .map(|pair| pair.map(|world| world.status.get(&found).copied()))
            };
            let is_news = (above.line.iter())
                .any(|[now, before]| now.history[before.history.len()..].contains(&found));
            let status = match (old.get(&found), above.parent) {
                _ if !ever_fired.contains(&found) => Status::Waiting,
                (Some(&status), _) if !is_news && line().all(|[now, before]| now == before) => {
                    status
                }
                (_, Some(parent)) if !self.own.contains(&found) => parent.status[&found],
                (Some(_), _)
                    if line().all(|[now, before]| {
                        now == Some(Status::Fired) && before == Some(Status::Waiting)
                    }) =>
                {
                    Status::Fired
                }
                _ => Status::Either,
            };
            self.status.insert(found, status);
        }
        if above.line.iter().any(|[now, before]| {
            (now.focus, now.pushes) != (before.focus, before.pushes) || now.focus.is_none()
        }) {
            self.focus = None;
        }
    }

    /// The firings of a world that merges two, each with all that has ever fired in it or above it.
    pub(crate) fn merged(matches: BTreeSet<Match>, sides: [(&Self, BTreeSet<Match>); 2]) -> Self {
        let status = |found: &Match| {
            let says = sides
                .each_ref()
                .map(|(side, ever)| (side.status.get(found).copied(), ever.contains(found)));
            let is_silent =
                |(status, ever): &(_, bool)| !ever || matches!(status, None | Some(Status::Fired));
            match says {
                [(_, false), (_, false)] => Status::Waiting,
                _ if says.iter().all(is_silent)
                    && says.iter().any(|side| side.0 == Some(Status::Fired)) =>
                {
                    Status::Fired
                }
                _ => Status::Either,
            }
        };
        Self {
            status: matches
                .into_iter()
                .map(|found| (found.clone(), status(&found)))
                .collect(),
            focus: sides[0]
                .0
                .focus
                .filter(|_| sides[0].0.focus == sides[1].0.focus),
            ..Self::default()
        }
    }

    pub(crate) fn fire(&mut self, found: &Match) {
        let before = self.status.insert(found.clone(), Status::Fired);
        assert!(
            matches!(before, Some(Status::Waiting | Status::Either)),
            "{found:?} has fired, and was {before:?}"
        );
        self.history.push(found.clone());
        self.own.insert(found.clone());
    }
}
