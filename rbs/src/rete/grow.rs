//! Rules coming and going while there are facts.

use o3_kernel::{Env, ObjectId, Result};

use super::Rete;
use super::memory::Memory;
use crate::compile::build::Growth;
use crate::compile::column::Taken;
use crate::compile::network::{AlphaId, Kind, Network, NodeId, RuleId};
use crate::compile::plan;
use crate::compile::purity::is_comparable;
use crate::items::{EntryId, FactId, Origin, Partial, TokenId};
use crate::rule::Definition;

impl Growth {
    /// Whether no rule waits to be primed.
    pub(crate) fn is_empty(&self) -> bool {
        self.since.is_none()
    }
}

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
        Rete::new(env, self, memory).expand();
        memory.caches.forget_rules();
        if let Some(old) = old {
            Rete::new(env, self, memory).prime(growth);
            match &definition {
                Some(new)
                    if new.matches_as(&self.rules[old].definition)
                        && plan::check(env, new).is_ok() =>
                {
                    return self.retune(env, memory, old, new.clone());
                }
                _ => self.remove_rule(env, memory, old),
            }
        }
        let Some(definition) = definition else {
            return Ok(());
        };
        let plans = plan::plan(env, self, &definition)?;
        let known = growth.alphas.len();
        self.add_rule(definition, plans, growth)?;
        for &alpha in &growth.alphas[known..] {
            let shape = &self.alphas[alpha].key.shape;
            if let [kind] = shape.kinds[..]
                && memory.working.count(kind) > 0
                && let key = shape.key()
                && memory.wants_index(kind, &key, false)
            {
                self.add_filled_index(env, memory, kind, &key);
            }
        }
        Ok(())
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
        waiting.retain(|&token| memory.beta.tokens[token].is_passing());
        waiting
            .iter()
            .for_each(|&token| memory.deactivate(self, token));
        let done = self.redefine(rule, new);
        waiting
            .iter()
            .for_each(|&token| memory.activate(self, token));
        done
    }

    /// Removes a rule's nodes from the last back, as far as nothing else needs them.
    fn remove_rule(&mut self, env: &mut Env, memory: &mut Box<Memory>, rule: RuleId) {
        let unsupported = memory.support.unsupported.len();
        let mut idle = Vec::from_iter(
            self.rules[rule]
                .branches
                .iter()
                .map(|branch| branch.terminal),
        );
        while let Some(id) = idle.pop() {
            let mut rete = Rete::new(env, self, memory);
            rete.tokens_at(id)
                .into_iter()
                .for_each(|token| rete.remove_token(token));
            let parent = self.nodes[id].parent;
            if let Kind::Not(.., feed) = self.nodes[id].kind {
                idle.extend(feed);
            }
            for alpha in self.remove_from(id) {
                Rete::new(env, self, memory).empty(alpha);
                self.remove_alpha(alpha);
            }
            idle.extend(parent.filter(|&parent| self.nodes[parent].successors.is_empty()));
        }
        // What an eager rule has concluded outlives it.
        memory.support.unsupported.truncate(unsupported);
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
        let network = self.network;
        let Growth {
            alphas,
            mut widened,
            compared,
            first_new_nodes,
            since,
        } = std::mem::take(growth);
        let compared = Vec::from_iter(
            compared
                .into_iter()
                .filter(|alpha| Some(network.alphas[*alpha].born) <= since),
        );
        let (eager, batched): (Vec<_>, Vec<_>) = alphas
            .into_iter()
            .partition(|&alpha| network.alphas[alpha].key.takes.is_none());
        // Where several new rules have widened an alpha, its entries are as the first of them found them.
        widened.sort_by_key(|(alpha, _)| alpha.index());
        widened.dedup_by_key(|(alpha, _)| *alpha);
        (widened.into_iter()).for_each(|(alpha, width)| self.widen(alpha, width));
        compared
            .into_iter()
            .for_each(|alpha| self.check_compared(alpha));
        for alpha in batched {
            for fact in self.facts_for(alpha) {
                for (alpha, values) in self.fits_of(fact, &[alpha]) {
                    self.memory
                        .store_entry(network, Origin::Fact(fact, alpha), alpha, values);
                }
            }
        }
        for node in first_new_nodes.into_iter().rev() {
            for partial in self
                .inputs_beside(node, since)
                .unwrap_or_else(|| self.inputs_of(node))
            {
                self.left_activate_from(node, partial);
            }
        }
        self.replay(&eager);
        self.settle_negations();
    }

    /// Looks at what the entries of an alpha have in the columns that are compared.
    fn check_compared(&mut self, alpha: AlphaId) {
        let (columns, memory) = (&self.network.alphas[alpha].compared, &self.memory);
        let is_fine = |entry| {
            columns.iter().all(|&column| {
                is_comparable(memory.alpha.entries[entry].value(column, &memory.working.facts))
            })
        };
        if !self.entries_in(alpha).into_iter().all(is_fine) {
            self.memory.alpha.right.note_incomparable(alpha, true);
        }
    }

    /// The facts that may fit an alpha.
    fn facts_for(&self, alpha: AlphaId) -> Vec<FactId> {
        let (shape, memory) = (&self.network.alphas[alpha].key.shape, &self.memory);
        let key = shape.key();
        let mut facts: Vec<_> = shape
            .filed_under()
            .flat_map(|kind| memory.candidates(kind, &key))
            .collect();
        facts.retain(|&fact| self.env.exists(memory.working.facts[fact].object()));
        facts
    }

    /// Sends the facts through new alphas of eager rules, as if each had just come.
    fn replay(&mut self, alphas: &[AlphaId]) {
        let mut pairs = Vec::new();
        for &alpha in alphas.iter().rev() {
            pairs.extend(self.facts_for(alpha).into_iter().map(|fact| (fact, alpha)));
        }
        pairs.retain(|&(fact, _)| {
            !self
                .memory
                .deferred
                .is_new(self.memory.working.facts[fact].object())
        });
        pairs.sort_by_key(|&(fact, _)| self.memory.working.facts[fact].arrival);
        for run in pairs.chunk_by(|a, b| a.0 == b.0) {
            let fact = run[0].0;
            for (alpha, values) in
                self.fits_of(fact, &Vec::from_iter(run.iter().map(|pair| pair.1)))
            {
                let entry =
                    self.memory
                        .new_entry(self.network, Origin::Fact(fact, alpha), alpha, values);
                self.match_arrival(alpha, entry);
            }
        }
    }

    fn entries_in(&self, alpha: AlphaId) -> Vec<EntryId> {
        let memory = &self.memory;
        let kinds = self.network.alphas[alpha].key.shape.filed_under();
        let facts = kinds.flat_map(|kind| memory.working.facts_of_kind(kind));
        let entries = facts.flat_map(|fact| {
            memory.working.facts[fact]
                .entries
                .iter(&memory.alpha.entries)
        });
        entries
            .filter(|&entry| memory.alpha.entries[entry].alpha() == Some(alpha))
            .collect()
    }

    /// Gives the entries of an alpha, which had `width` columns, what it has come to take since they were made.
    fn widen(&mut self, alpha: AlphaId, width: usize) {
        let held = &self.network.alphas[alpha];
        for id in self.entries_in(alpha) {
            let (entry, facts) = (&self.memory.alpha.entries[id], &self.memory.working.facts);
            let Some(fact) = entry.fact() else { continue };
            let columns = || held.columns[..width].iter();
            let mut values =
                Vec::from_iter(columns().map(|&column| entry.value(column, facts).clone()));
            let wider = self.fitting(fact, |mut fact| {
                // A fact that has changed is about to be matched anew. Until then its entry keeps what it had.
                let is_same = |shared: &Taken| {
                    (columns().zip(&values))
                        .all(|(&column, old)| shared.get(column).is_none_or(|new| new == old))
                };
                fact.shared(held).filter(is_same).unwrap_or_else(|| {
                    let more =
                        fact.again(&values[..held.key.shape.mark_count()], &held.takes[width..]);
                    values.extend(more.ok().flatten().unwrap_or_default());
                    values.resize(held.takes.len(), false.into());
                    Taken::own(values)
                })
            });
            self.memory.alpha.entries[id].values = wider;
        }
    }

    /// What has reached an older node that has the same parent, newest first, if that is of an eager rule.
    fn inputs_beside(&self, node: NodeId, since: Option<u64>) -> Option<Vec<Partial>> {
        let nodes = &self.network.nodes;
        let parent = &nodes[nodes[node].parent?];
        let is_eager = match parent.kind {
            Kind::Join(alpha, _) => self.network.alphas[alpha].key.takes.is_none(),
            Kind::Filter => true,
            _ => parent.kind.is_eager_not(),
        };
        let elder = parent
            .successors
            .iter()
            .find(|&&other| is_eager && Some(nodes[other].born) <= since)?;
        let partial = |token| self.memory.beta.tokens[token].as_partial();
        Some(
            self.tokens_at(*elder)
                .into_iter()
                .rev()
                .map(partial)
                .collect(),
        )
    }

    /// Puts all that has fired and still matches back on the agenda, the oldest rule on top.
    pub(crate) fn rearm(&mut self) {
        for rule in self.network.definitions().iter().rev() {
            self.schedule_again(self.matches_of(rule.object));
        }
    }

    pub(crate) fn schedule_again(&mut self, matches: impl IntoIterator<Item = TokenId>) {
        for token in matches {
            if !self.memory.beta.tokens[token].is_passing() {
                self.schedule(token);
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
        self.memory
            .alpha
            .indexes
            .retain(|(.., index)| *index != alpha);
        self.entries_in(alpha)
            .into_iter()
            .for_each(|entry| self.remove_entry(entry));
        self.memory.alpha.right.note_incomparable(alpha, false);
    }

    /// The tokens at a node, oldest first. They are found from the start of the rule, since keeping a
    /// list for each node would cost every token a link.
    pub(crate) fn tokens_at(&self, node: NodeId) -> Vec<TokenId> {
        let tokens = &self.memory.beta.tokens;
        let (mut found, mut holders) = (Vec::new(), Vec::new());
        for id in self.network.path_to(node) {
            found = Vec::from_iter(self.memory.beta.roots.get(id.index()).copied());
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
        let mut path = self.network.path_to(node);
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
                Kind::Join(alpha, key) => {
                    outputs.extend(self.partners(token, key, *alpha).map(with))
                }
                Kind::Aggregate(_) | Kind::Bind(_) => {
                    outputs.extend(self.results_of(token).map(with))
                }
                _ if self.memory.beta.tokens[token].is_passing() => {
                    outputs.push(Partial::of(token))
                }
                _ => {}
            }
        }
        outputs
    }

    /// What an old test node has made of `partial`: known if it kept a token, and found again if not.
    fn through_test(&mut self, id: NodeId, partial: Partial) -> Option<Partial> {
        let (node, tokens) = (&self.network.nodes[id], &self.memory.beta.tokens);
        let is_it = |&token: &TokenId| {
            let token = &tokens[token];
            (token.node, token.parent, token.entry) == (id, partial.parent, partial.entry)
        };
        let kept = match partial.entry {
            Some(entry) => self.memory.alpha.entries[entry]
                .tokens
                .iter(tokens)
                .find(is_it),
            None => tokens[partial.parent?].children.iter(tokens).find(is_it),
        };
        match (kept, &node.kind) {
            (Some(token), _) => tokens[token].is_passing().then_some(Partial::of(token)),
            (None, Kind::Test(test)) => self.evaluate(node, test, partial).0.then_some(partial),
            (None, _) => None,
        }
    }
}
