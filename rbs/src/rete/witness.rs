//! What a match rests on besides its own facts, which support has to follow if it is to see a cycle.
//!
//! An `exists` or `forall` is a negation inside a negation. A token at the inner one is a *seeker*, and
//! whatever keeps it from passing is a *witness*. The result of an aggregate rests on its members. Such a
//! condition is *founded* if it would hold without the conclusions that are in doubt.

use o3_kernel::plumbing::with_stack;

use super::Rete;
use crate::compile::network::Kind;
use crate::items::{Entry, EntryId, GroupId, Hold, Origin, Token, TokenId};

/// A condition of a rule that holds by witnesses or members, in one partial match.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Ground {
    /// The token at a negation or an aggregate.
    Owner(TokenId),
    /// One result of an aggregate.
    Result(GroupId),
}

/// Which facts count in a match.
#[derive(Clone, Copy, PartialEq)]
enum Counting {
    Founded,
    All,
}

impl Rete<'_> {
    /// The seekers that an entry is a witness for by itself.
    pub(crate) fn seekers_of(&self, entry: EntryId) -> Vec<TokenId> {
        let mut seekers = Vec::new();
        let Entry {
            origin: Origin::Fact(_, alpha),
            hash,
            ..
        } = self.memory.alpha.entries[entry]
        else {
            return seekers;
        };
        for &id in &self.network.alphas[alpha].readers {
            let node = &self.network.nodes[id];
            if let (Kind::Not(_, left, ..), true) = (&node.kind, node.is_seeking) {
                let (side, tokens) = (&self.memory.beta.left, &self.memory.beta.tokens);
                let all = std::iter::successors(side.next(tokens, id, hash, None), |&token| {
                    side.next(tokens, id, hash, Some(&tokens[token]))
                });
                seekers.extend(
                    all.filter(|&token| self.memory.agrees(node, token, entry, left.len())),
                );
            }
        }
        seekers
    }

    /// The seeker that a token is a witness for, which is so with an `exists` of several conditions.
    #[inline]
    pub(crate) fn seeker_above(&self, token: TokenId) -> Option<TokenId> {
        match self.network.nodes[self.memory.beta.tokens[token].node].kind {
            Kind::NccPartner(owner) if self.network.nodes[owner].is_seeking => {
                Some(self.memory.beta.ancestor_at(token, owner))
            }
            _ => None,
        }
    }

    /// A new seeker, as of a `forall` that has met one more fact, may lean on a conclusion of its own rule.
    #[inline]
    pub(crate) fn note_seeker(&mut self, token: TokenId) {
        let (memory, nodes) = (&mut **self.memory, &self.network.nodes);
        let Token { node, parent, .. } = memory.beta.tokens[token];
        let has_new_owner =
            |parent: TokenId| nodes[memory.beta.tokens[parent].node].inner.contains(&node);
        if nodes[node].is_seeking
            && memory.support.has_supports()
            && !parent.is_some_and(has_new_owner)
        {
            memory.support.lost_witness.push(token);
        }
    }

    /// The outermost condition that a seeker or a member of an aggregate lies in. Any other id has none.
    pub(crate) fn ground_of(&self, id: TokenId) -> Option<Ground> {
        let (memory, nodes) = (&self.memory, &self.network.nodes);
        let token = memory.beta.tokens.get(id)?;
        let node = &nodes[token.node];
        (node.is_seeking || matches!(node.kind, Kind::Contribute(..))).then_some(())?;
        let is_around = |owner: &TokenId| nodes[memory.beta.tokens[*owner].node].born > node.born;
        let owner = memory
            .beta
            .ancestry(token.parent)
            .filter(is_around)
            .last()?;
        Some(match memory.beta.tokens.hold(id) {
            Hold::MemberOf(group) if memory.groups.all[group].owner == owner => {
                Ground::Result(group)
            }
            _ => Ground::Owner(owner),
        })
    }

    /// A ground, and if it is an aggregate all its results.
    pub(crate) fn results_in(&self, ground: Ground) -> impl Iterator<Item = Ground> {
        let groups = &self.memory.groups;
        let results = match ground {
            Ground::Owner(owner) => groups.by_owner.get(&owner),
            Ground::Result(_) => Default::default(),
        };
        results
            .iter(&groups.all)
            .map(Ground::Result)
            .chain([ground])
    }

    /// The children of a token, without those inside its negation or aggregate.
    pub(crate) fn children_after(&self, token: TokenId) -> impl Iterator<Item = TokenId> {
        let (tokens, nodes) = (&self.memory.beta.tokens, &self.network.nodes);
        let born = nodes[tokens[token].node].born;
        let children = tokens[token].children.iter(tokens);
        children.filter(move |&child| nodes[tokens[child].node].born > born)
    }

    /// Whether a seeker's first witness is a single fact that needs no support.
    pub(crate) fn has_stated_witness(&self, seeker: TokenId) -> bool {
        let memory = &self.memory;
        let Hold::BlockedBy(entry) = memory.beta.tokens.hold(seeker) else {
            return false;
        };
        memory.alpha.entries[entry]
            .fact()
            .is_some_and(|fact| !memory.working.facts[fact].is_concluded)
    }

    /// The conditions of a partial match that hold by witnesses or members, up to the token `start`.
    pub(crate) fn grounds_of(&self, token: TokenId, start: Option<TokenId>) -> Vec<Ground> {
        let (memory, mut grounds) = (&self.memory, Vec::new());
        for id in memory
            .beta
            .ancestry(Some(token))
            .take_while(|&id| Some(id) != start)
        {
            let token = &memory.beta.tokens[id];
            if let Some(Origin::Group(group)) =
                token.entry.map(|entry| memory.alpha.entries[entry].origin)
            {
                grounds.push(Ground::Result(group));
            }
            grounds.extend(
                self.network.nodes[token.node]
                    .has_seekers
                    .then_some(Ground::Owner(id)),
            );
        }
        grounds
    }

    pub(crate) fn is_ground_founded(&mut self, ground: Ground) -> bool {
        match ground {
            Ground::Result(group) => self.is_result_founded(group),
            Ground::Owner(token) => {
                !self.network.nodes[self.memory.beta.tokens[token].node].has_seekers
                    || !self.is_refuted(token, Counting::All)
            }
        }
    }

    /// Whether the founded members of a group give the result that all do.
    fn is_result_founded(&mut self, id: GroupId) -> bool {
        let (group, memory) = (&self.memory.groups.all[id], &self.memory);
        let (owner, mut members) = (
            group.owner,
            Vec::from_iter(group.members.iter(&memory.beta.tokens)),
        );
        let (all, outer_facts) = (members.len(), memory.facts_of(owner).count());
        members.retain(|&member| {
            let own_facts = self.memory.facts_of(member).count() - outer_facts;
            let grounds = self.grounds_of(member, Some(owner));
            let are_founded = self
                .memory
                .facts_of(member)
                .take(own_facts)
                .all(|fact| fact.is_founded());
            are_founded
                && grounds
                    .into_iter()
                    .all(|ground| with_stack(|| self.is_ground_founded(ground)))
        });
        let is_founded = members.len() == all || self.is_result_of(id, &members);
        self.memory.groups.all[id].is_unfounded = !is_founded;
        is_founded
    }

    /// Whether something matches the conditions of a negation. Inside a further negation it is the other
    /// facts that count.
    fn is_refuted(&mut self, negation: TokenId, counting: Counting) -> bool {
        let memory = &self.memory;
        let Kind::Not(alpha, key, ..) = &self.network.nodes[memory.beta.tokens[negation].node].kind
        else {
            return with_stack(|| self.leads_to_refutation(negation, true, counting));
        };
        let mut facts = self
            .partners(negation, key, *alpha)
            .filter_map(|entry| memory.alpha.entries[entry].fact());
        facts.any(|fact| counting == Counting::All || memory.working.facts[fact].is_founded())
    }

    /// Whether a match goes on from the children of `start` to the end of the negation that they lie in.
    fn leads_to_refutation(&mut self, start: TokenId, is_owner: bool, counting: Counting) -> bool {
        let (network, is_strict) = (self.network, counting == Counting::Founded);
        let other = if is_strict {
            Counting::All
        } else {
            Counting::Founded
        };
        // Each has a token to look at, with its older siblings after it, and whether they are to lie inside.
        let mut pending = Vec::from_iter(
            self.memory.beta.tokens[start]
                .children
                .first
                .map(|first| (first, is_owner)),
        );
        while let Some((id, are_inside)) = pending.pop() {
            let token @ Token {
                node,
                parent,
                entry,
                siblings,
                children,
                ..
            } = self.memory.beta.tokens[id];
            let is_passing = token.is_passing();
            pending.extend(siblings.next.map(|next| (next, are_inside)));
            let node = &network.nodes[node];
            let is_inside = parent.is_some_and(|parent| {
                node.born < network.nodes[self.memory.beta.tokens[parent].node].born
            });
            let counts = is_inside == are_inside
                && match entry.map(|entry| self.memory.alpha.entries[entry].origin) {
                    Some(Origin::Fact(fact, _)) if is_strict => {
                        self.memory.working.facts[fact].is_founded()
                    }
                    Some(Origin::Group(group)) if is_strict => self.is_result_founded(group),
                    _ => true,
                };
            match node.kind {
                _ if !counts => {}
                Kind::NccPartner(_) => return true,
                Kind::Not(..) | Kind::Ncc
                    if is_passing == is_strict && self.is_refuted(id, other) => {}
                Kind::Not(..) | Kind::Ncc if !is_passing => {
                    if !is_strict && self.would_refute(id) {
                        return true;
                    }
                }
                _ => pending.extend(children.first.map(|first| (first, false))),
            }
        }
        false
    }

    /// Whether a seeker would refute the negation around it if it had no witness.
    fn would_refute(&mut self, seeker: TokenId) -> bool {
        let nodes = &self.network.nodes;
        let mut next = nodes[self.memory.beta.tokens[seeker].node]
            .successors
            .iter();
        if next.any(|&next| matches!(nodes[next].kind, Kind::NccPartner(_))) {
            return true;
        }
        // The conditions after it have not been tried, so they are on a copy.
        let mut scratch = self.memory.clone();
        let mut rete = Rete::new(self.env, self.network, &mut scratch);
        rete.set_passing(seeker, true);
        with_stack(|| rete.leads_to_refutation(seeker, false, Counting::All))
    }
}
