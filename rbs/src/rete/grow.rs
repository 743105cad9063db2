//! Rules coming and going while there are facts.

use o3_kernel::{Env, ObjectId, Result};
use smallvec::smallvec;

use super::memory::{Memory, Partial, TokenId};
use super::network::{AlphaId, Kind, Network, NodeId, RuleId};
use super::{Growth, Rete, plan};
use crate::rule::Definition;

impl Network {
    /// Makes the network follow a rule object, which is gone if it has no `definition`. New nodes are
    /// listed in `growth`, and must be [primed](Rete::prime) before anything else is matched.
    pub(crate) fn follow_rule(
        &mut self,
        env: &mut Env,
        memory: &mut Box<Memory>,
        growth: &mut Growth,
        (object, definition): (ObjectId, Option<Definition>),
    ) -> Result<()> {
        let old = self.rule_of(object);
        if old.map(|old| &self.rules[old].definition) == definition.as_ref() {
            return Ok(());
        }
        let plans = definition
            .as_ref()
            .map(|new| plan::plan(env, new))
            .transpose();
        if let Some(old) = old {
            Rete::new(env, self, memory).prime(growth);
            match (&definition, &plans) {
                (Some(new), Ok(_)) if new.conditions == self.rules[old].definition.conditions => {
                    return self.retune(env, memory, old, new.clone());
                }
                _ => self.remove_rule(env, memory, old),
            }
        }
        match definition.zip(plans?) {
            Some((definition, plans)) => self.add_rule(definition, plans, growth).map(drop),
            None => Ok(()),
        }
    }

    /// A change that leaves the conditions alone leaves the matches alone, and what has fired stays fired.
    fn retune(
        &mut self,
        env: &mut Env,
        memory: &mut Box<Memory>,
        rule: RuleId,
        new: Definition,
    ) -> Result<()> {
        let mut waiting = Rete::new(env, self, memory).instantiations_of(rule);
        waiting.retain(|&token| memory.tokens[token].is_passing);
        waiting
            .iter()
            .for_each(|&token| memory.deactivate(self, token));
        let done = self.redefine(rule, new);
        waiting
            .iter()
            .for_each(|&token| memory.activate(self, token));
        done
    }

    fn remove_rule(&mut self, env: &mut Env, memory: &mut Box<Memory>, rule: RuleId) {
        for terminal in Vec::from_iter(self.rules[rule].branches.iter().map(|b| b.terminal)) {
            let first = self.first_unshared(terminal);
            let mut rete = Rete::new(env, self, memory);
            // A test may have let tokens by without keeping one.
            let after_test = |node: &NodeId| match self.nodes[*node].kind {
                Kind::Test(_) => self.nodes[*node].successors.first().copied(),
                _ => None,
            };
            for node in std::iter::successors(Some(first), after_test) {
                rete.tokens_at(node)
                    .into_iter()
                    .for_each(|token| rete.remove_token(token));
            }
            for alpha in self.remove_from(first) {
                Rete::new(env, self, memory).empty(alpha);
                self.remove_alpha(alpha);
            }
        }
        self.forget_rule(rule);
    }
}

impl Rete<'_> {
    /// Gives new alphas their entries and new nodes their tokens. The newest rule is primed first, so
    /// that among rules added together the oldest is on top of the agenda.
    #[inline]
    pub(crate) fn prime(&mut self, growth: &mut Growth) {
        if growth.since.is_none() {
            return;
        }
        let Growth { alphas, shoots, .. } = std::mem::take(growth);
        for alpha in alphas {
            let shape = &self.network.alphas[alpha].key.shape;
            for fact in self.memory.candidates(shape.kind, &shape.key()) {
                if self.env.exists(self.memory.facts[fact].object) {
                    for (alpha, values) in self.fit(fact, |_| Ok(smallvec![alpha])) {
                        self.store_entry(fact, alpha, values);
                    }
                }
            }
        }
        for node in shoots.into_iter().rev() {
            for partial in self.inputs_of(node) {
                self.arrive(node, partial);
            }
        }
        self.settle_negations();
    }

    /// Puts all that has fired and still matches back on the agenda, the oldest rule on top.
    pub(crate) fn rearm(&mut self) {
        for rule in self.network.definitions().iter().rev() {
            for token in self.matches_of(rule.object) {
                if !self.memory.tokens[token].is_passing {
                    self.memory.activate(self.network, token);
                }
            }
        }
    }

    /// All matches of the rule that `object` is, fired or not, oldest first.
    pub(crate) fn matches_of(&self, object: ObjectId) -> Vec<TokenId> {
        (self.network.rule_of(object)).map_or(Vec::new(), |rule| self.instantiations_of(rule))
    }

    fn instantiations_of(&self, rule: RuleId) -> Vec<TokenId> {
        let branches = self.network.rules[rule].branches.iter();
        branches
            .flat_map(|branch| self.tokens_at(branch.terminal))
            .collect()
    }

    fn empty(&mut self, alpha: AlphaId) {
        self.memory.indexes.retain(|(.., index)| *index != alpha);
        for fact in self
            .memory
            .facts_of_kind(self.network.alphas[alpha].key.shape.kind)
        {
            let mut next = self.memory.facts[fact].entries.first;
            while let Some(entry) = next {
                next = self.memory.entries[entry].of_fact.next;
                if self.memory.entries[entry].source == Some((fact, alpha)) {
                    self.remove_entry(entry);
                }
            }
        }
    }

    /// The nodes from the start of a rule to `node`.
    fn path_to(&self, node: NodeId) -> Vec<NodeId> {
        let mut path: Vec<_> =
            std::iter::successors(Some(node), |&n| self.network.nodes[n].parent).collect();
        path.reverse();
        path
    }

    /// The tokens at a node, oldest first. They are found from the start of the rule, since keeping a
    /// list for each node would cost every token a link.
    pub(super) fn tokens_at(&self, node: NodeId) -> Vec<TokenId> {
        let tokens = &self.memory.tokens;
        let (mut found, mut holders) = (Vec::new(), Vec::new());
        for id in self.path_to(node) {
            found = Vec::from_iter(self.memory.roots.get(id.index()).copied());
            for &holder in &holders {
                let start = found.len();
                let children = tokens[holder].children.iter(tokens);
                found.extend(children.filter(|&child| tokens[child].node == id));
                found[start..].reverse();
            }
            if !matches!(self.network.nodes[id].kind, Kind::Test(_)) {
                holders.clear();
            }
            holders.extend(&found);
        }
        found
    }

    /// What the node before `node` has sent on so far.
    fn inputs_of(&mut self, node: NodeId) -> Vec<Partial> {
        let network = self.network;
        let mut path = self.path_to(node);
        path.pop();
        let is_bare_test = |id: &NodeId| {
            matches!(network.nodes[*id].kind, Kind::Test(_)) && network.nodes[*id].parent.is_some()
        };
        let tests = path.split_off(
            path.iter()
                .rposition(|id| !is_bare_test(id))
                .map_or(0, |last| last + 1),
        );
        let mut partials = match path.last() {
            Some(&last) => self.outputs_of(last),
            None => vec![Partial {
                parent: None,
                entry: None,
            }],
        };
        for id in tests {
            partials = partials
                .into_iter()
                .filter_map(|partial| self.through_test(id, partial))
                .collect();
        }
        partials
    }

    fn outputs_of(&self, node: NodeId) -> Vec<Partial> {
        let mut outputs = Vec::new();
        for token in self.tokens_at(node) {
            let with = |entry| Partial {
                parent: Some(token),
                entry: Some(entry),
            };
            match &self.network.nodes[node].kind {
                Kind::Join(alpha, left) => {
                    let candidates = self
                        .memory
                        .right
                        .get(&(*alpha, self.memory.tokens[token].hash));
                    let entries = candidates.iter(&self.memory.entries);
                    outputs.extend(
                        entries
                            .filter(|&entry| self.agrees(token, left, *alpha, entry))
                            .map(with),
                    );
                }
                Kind::Gather(_) => outputs.extend(self.results_of(token).map(with)),
                _ if self.memory.tokens[token].is_passing => outputs.push(Partial::of(token)),
                _ => {}
            }
        }
        outputs
    }

    /// What an old test node has made of `partial`: known if it kept a token, and found again if not.
    fn through_test(&mut self, id: NodeId, partial: Partial) -> Option<Partial> {
        let (node, tokens) = (&self.network.nodes[id], &self.memory.tokens);
        let is_it = |&token: &TokenId| {
            let token = &tokens[token];
            (token.node, token.parent, token.entry) == (id, partial.parent, partial.entry)
        };
        let kept = match partial.entry {
            Some(entry) => self.memory.entries[entry].tokens.iter(tokens).find(is_it),
            None => tokens[partial.parent?].children.iter(tokens).find(is_it),
        };
        match (kept, &node.kind) {
            (Some(token), _) => tokens[token].is_passing.then_some(Partial::of(token)),
            (None, Kind::Test(test)) => self.evaluate(node, test, partial).0.then_some(partial),
            (None, _) => None,
        }
    }
}
