//! Finding the match that a waiting entry would have made last, which is the one that would fire first.
//!
//! It is eager matching backwards: older nodes before newer ones, older tokens first and newer entries first. The
//! partial match lies on the path, and no token is made.

use o3_kernel::Symbol;
use smallvec::SmallVec;

use crate::agenda::Level;
use crate::agenda::backlog::{Fired, Pending};
use crate::compile::key::hash_key;
use crate::compile::network::{Kind, Node, NodeId};
use crate::items::{EntryId, InAlpha, Partial, Token, TokenId};
use crate::pool::List;
use crate::rete::Rete;

/// No more arrivals than this wait while rules fire.
const MOST_ARRIVALS: usize = 8;
/// Each search starts from the beginning, so an entry that outlasts this many is matched.
const MOST_SEARCHES: u32 = 4;

type Arrivals = SmallVec<[EntryId; MOST_ARRIVALS]>;

/// What one search is after.
struct Goal<'a> {
    /// The indexes of the nodes that lead to the rules of one priority, in order.
    route: &'a [u32],
    /// Where the partial match starts on the path.
    start: usize,
}

impl Rete<'_> {
    /// A token that stands in for the match that fires next, if that is one of a waiting entry. Otherwise the agenda
    /// has it. An empty focus stack starts again with `base`.
    #[inline(never)]
    pub(crate) fn next_of_backlog(&mut self, base: &Symbol) -> Option<TokenId> {
        self.drop_stand_ins();
        let arrivals = loop {
            match self.independent_arrivals() {
                Some(arrivals) => break arrivals,
                None => self.take_first_step(),
            }
        };
        arrivals.first()?;
        if self.memory.agenda.focus.is_empty() {
            self.memory.push_focus(base);
        }
        let (network, memory) = (self.network, &self.memory);
        let (name, tokens) = (memory.agenda.focused_group()?, &memory.beta.tokens);
        let priority =
            |token| Level::of(network.rule_at(tokens[token].node).0, tokens.hold(token)).priority;
        let (group, to_beat) = (
            network.group_number(name),
            memory.agenda.next_in(network, tokens, name).map(priority),
        );
        let mut attempts = Vec::new();
        for &entry in arrivals.iter().rev() {
            let reach = self.reach(self.alpha_of(entry));
            let may_win = |level: &&(_, i64)| {
                Some(level.0) == group && to_beat.is_none_or(|other| level.1 <= other)
            };
            attempts.extend(
                reach
                    .routes
                    .keys()
                    .filter(may_win)
                    .map(|&level| (level, entry, reach.clone())),
            );
        }
        attempts.sort_by_key(|(level, ..)| *level);
        self.memory.backlog.searches += u32::from(!attempts.is_empty());
        if self.memory.backlog.searches <= MOST_SEARCHES {
            let found = attempts
                .iter()
                .find_map(|(level, entry, reach)| self.last_match_of(*entry, &reach.routes[level]));
            // A group with nothing to fire loses the focus, and the next must see all its matches.
            if found.is_some() || to_beat.is_some() {
                return found;
            }
        }
        self.take_all_steps();
        None
    }

    /// The steps that wait, if they are a few arrivals that only add matches, and none of those has two of them.
    fn independent_arrivals(&mut self) -> Option<Arrivals> {
        let (steps, beta) = (&self.memory.backlog.steps, &self.memory.beta);
        let mut arrivals = Arrivals::new();
        for step in steps {
            match *step {
                Pending::Arrive(entry) if arrivals.len() < MOST_ARRIVALS => arrivals.push(entry),
                Pending::Settle if beta.unblocked.is_empty() && beta.recounted.is_empty() => {}
                _ => return None,
            }
        }
        steps
            .front()
            .is_none_or(|&first| self.is_worth_waiting(first))
            .then_some(())?;
        for (position, &entry) in arrivals.iter().enumerate() {
            self.is_cancellable(entry).then_some(())?;
            let alpha = self.alpha_of(entry);
            for &earlier in &arrivals[..position] {
                let other = self.alpha_of(earlier);
                let [ours, theirs] = [alpha, other].map(|alpha| self.reach(alpha));
                (alpha == other || !ours.roots.iter().any(|root| theirs.roots.contains(root)))
                    .then_some(())?;
            }
        }
        Some(arrivals)
    }

    fn last_match_of(&mut self, arrival: EntryId, route: &[u32]) -> Option<TokenId> {
        let (network, hash) = (self.network, self.memory.alpha.entries[arrival].hash);
        let goal = Goal {
            route,
            start: self.memory.beta.path.len(),
        };
        for &id in network.alphas[self.alpha_of(arrival)]
            .readers
            .iter()
            .filter(|id| goal.is_on_the_way(**id))
        {
            let (node, mut last) = (&network.nodes[id], None);
            while let Some(token) =
                self.memory
                    .beta
                    .left
                    .next_newer(&self.memory.beta.tokens, id, hash, last)
            {
                last = Some(token);
                self.memory.beta.push_path(Partial::of(token));
                let terminal =
                    self.extended_by(node, arrival, |rete| rete.search_after(node, &goal));
                let found = terminal.map(|terminal| self.stand_in(arrival, terminal, goal.start));
                self.memory.beta.path.truncate(goal.start);
                if found.is_some() {
                    return found;
                }
            }
        }
        None
    }

    /// Goes on with the partial match on the path and `entry`, if they go together. What is found stays on the path.
    #[inline]
    fn extended_by<T>(
        &mut self,
        node: &Node,
        entry: EntryId,
        go_on: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        self.goes_with(node, entry).then_some(())?;
        self.memory.beta.path.push(entry);
        go_on(self).or_else(|| self.memory.beta.path.pop().and(None))
    }

    /// The terminal node of the last match that comes of the partial match on the path, which has passed `from`.
    fn search_after(&mut self, from: &Node, goal: &Goal<'_>) -> Option<NodeId> {
        from.successors
            .iter()
            .filter(|id| goal.is_on_the_way(**id))
            .find_map(|&id| {
                let node = &self.network.nodes[id];
                if !matches!(node.kind, Kind::Terminal(..)) {
                    return self.through(node, &mut |rete| rete.search_after(node, goal));
                }
                let entries = &self.memory.beta.path[goal.start..];
                let has_fired = |fired: &Fired| fired.terminal == id && fired.entries == entries;
                (!self.memory.backlog.fired.iter().any(has_fired)).then_some(id)
            })
    }

    /// Tries `go_on` with each way in which the partial match on the path passes a node, the last first.
    fn through(
        &mut self,
        node: &Node,
        go_on: &mut dyn FnMut(&mut Self) -> Option<NodeId>,
    ) -> Option<NodeId> {
        let passes = match &node.kind {
            Kind::Join(..) => {
                let entries = self.bucket_for(node);
                let mut next = entries.last(&self.memory.alpha.entries);
                while let Some(entry) = next.filter(|_| !self.memory.has_fatal_fault()) {
                    next = entries.before(&self.memory.alpha.entries, entry);
                    if let Some(found) = self.extended_by(node, entry, &mut *go_on) {
                        return Some(found);
                    }
                }
                false
            }
            Kind::Not(_, _, negation, feed) => {
                let is_blocked = match feed {
                    None => self
                        .find_blocker(node, self.bucket_for(node).first, |_, _| false)
                        .is_some(),
                    Some(_) => self.is_refuted_on_path(node),
                };
                is_blocked == negation.is_exists && self.passes(node, &negation.tests)
            }
            Kind::Test(test) => self.passes(node, std::slice::from_ref(test)),
            Kind::Ncc => !self.is_refuted_on_path(node),
            _ => unreachable!("no entry waits that can reach such a node"),
        };
        passes.then(|| go_on(self))?
    }

    /// Whether the conditions inside a negation have a match.
    fn is_refuted_on_path(&mut self, negation: &Node) -> bool {
        fn search(rete: &mut Rete<'_>, nodes: &[NodeId], end: NodeId) -> Option<NodeId> {
            let Some((&first, rest)) = nodes.split_first() else {
                return Some(end);
            };
            rete.through(&rete.network.nodes[first], &mut |rete| {
                search(rete, rest, end)
            })
        }
        let length = self.memory.beta.path.len();
        let is_refuted = search(self, &self.network.negated_by(negation), negation.id).is_some();
        self.memory.beta.path.truncate(length);
        is_refuted
    }

    /// The entries at a node that have the hash of the partial match on the path.
    fn bucket_for(&self, node: &Node) -> List<InAlpha> {
        match &node.kind {
            Kind::Join(alpha, key) | Kind::Not(alpha, key, ..) => self
                .memory
                .alpha
                .right
                .get(*alpha, hash_key(key, |&place| self.memory.on_path(place))),
            _ => List::default(),
        }
    }

    /// Notes that the match on the path fires, and makes just enough tokens for its values to be read.
    fn stand_in(&mut self, arrival: EntryId, terminal: NodeId, start: usize) -> TokenId {
        let memory = &mut **self.memory;
        let (entries, mut parent) = (memory.beta.path[start..].to_vec(), None);
        for &entry in &entries {
            let token = Token::new(
                terminal,
                Partial {
                    parent,
                    entry: Some(entry),
                },
                0,
            );
            parent = Some(memory.beta.tokens.insert(token));
            memory.backlog.stand_ins.extend(parent);
        }
        memory.backlog.fired.push(Fired {
            arrival,
            terminal,
            entries,
        });
        memory.agenda.lazy_firings += 1;
        parent.expect("a match has the entry that it was found for")
    }
}

impl Goal<'_> {
    fn is_on_the_way(&self, node: NodeId) -> bool {
        self.route.binary_search(&node.index()).is_ok()
    }
}
