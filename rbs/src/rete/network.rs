//! The compiled network: alphas, nodes and rules, and no match state.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use o3_interface::Objects;
use o3_kernel::store::{HASHER, Map};
use o3_kernel::{Env, LanguageId, ObjectId, Result, Symbol};
use smallvec::SmallVec;

use super::link::{Id, Pool};
use super::plan::{AlphaKey, Gathering, Invocation, Place, Scope, Step};
use crate::rule::Definition;

pub(crate) type AlphaId = Id<Alpha>;
pub(crate) type NodeId = Id<Node>;
pub(crate) type RuleId = Id<Arc<Compiled>>;

#[derive(Clone, Default)]
pub(crate) struct Network {
    /// Whether another matcher does the matching, so that rules need only their last nodes.
    pub(super) is_listed: bool,
    pub(super) alphas: Pool<Alpha>,
    pub(super) nodes: Pool<Node>,
    pub(super) rules: Pool<Arc<Compiled>>,
    pub(super) rule_of_object: Map<ObjectId, RuleId>,
    pub(super) shared_alphas: Map<Arc<AlphaKey>, AlphaId>,
    pub(super) shared_nodes: Map<Arc<(Option<NodeId>, Step)>, NodeId>,
    /// For each kind, the sets of slots that its patterns compare with constants. A fact is hashed once
    /// for each set, and meets only the alphas whose constants it has.
    pub(super) sieves: Map<Option<LanguageId>, Vec<Vec<Symbol>>>,
    pub(super) by_constants: Map<u64, SmallVec<[AlphaId; 2]>>,
    /// Counts what has been added, to order it by age.
    pub(super) clock: u64,
}

#[derive(Clone)]
pub(crate) struct Alpha {
    pub(super) key: Arc<AlphaKey>,
    pub(super) readers: Vec<NodeId>,
    pub(super) born: u64,
}

#[derive(Clone)]
pub(crate) struct Node {
    pub(super) kind: Kind,
    pub(super) parent: Option<NodeId>,
    pub(super) successors: Vec<NodeId>,
    /// The first nodes of the conditions inside a negation or aggregate.
    pub(super) inner: Vec<NodeId>,
    /// Whether it is the inner negation of an `exists` whose witnesses support follows.
    pub(super) is_seeking: bool,
    pub(super) depth: u32,
    /// Later than the nodes before it and inside it, and earlier than those after it.
    pub(super) born: u64,
    /// The rule that it was made for, to be named if its test fails.
    pub(super) rule: Symbol,
    pub(super) shared_as: Option<Arc<(Option<NodeId>, Step)>>,
}

#[derive(Clone)]
pub(super) enum Kind {
    Join(AlphaId, Vec<Place>),
    Absent(AlphaId, Vec<Place>),
    Test(Invocation),
    /// Passes a token while no token has reached the `Refute` at the end of its inner nodes.
    Unless,
    Refute(NodeId),
    Gather(Gathering),
    Contribute(NodeId, Vec<Place>),
    /// Another matcher lists the tokens of the nodes after it.
    Listing,
    /// Its tokens are what conclusions rest on.
    Support,
    /// Its tokens are the instantiations of one branch of a rule.
    Terminal(RuleId, usize),
}

#[derive(Clone)]
pub(crate) struct Compiled {
    pub(crate) definition: Definition,
    pub(super) born: u64,
    pub(super) branches: Vec<Branch>,
}

#[derive(Clone)]
pub(super) struct Branch {
    pub(super) terminal: NodeId,
    /// The node whose tokens support conclusions, if the rule has logical conditions.
    pub(super) support: Option<NodeId>,
    pub(super) scope: Scope,
    pub(super) logical_scope: Scope,
    pub(super) action: Option<Invocation>,
}

impl Network {
    /// A network for Rete, or for another matcher.
    pub(crate) fn new(is_listed: bool) -> Self {
        Self {
            is_listed,
            ..Self::default()
        }
    }

    pub(crate) fn is_listed(&self) -> bool {
        self.is_listed
    }

    /// The rules, oldest first.
    pub(crate) fn definitions(&self) -> Vec<Definition> {
        let mut rules: Vec<_> = self.rules.iter().map(|(_, rule)| rule).collect();
        rules.sort_by_key(|rule| rule.born);
        rules
            .into_iter()
            .map(|rule| rule.definition.clone())
            .collect()
    }

    pub(crate) fn rule_of(&self, object: ObjectId) -> Option<RuleId> {
        self.rule_of_object.get(&object).copied()
    }

    pub(crate) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// The rule and the branch that a terminal node stands for.
    #[inline]
    pub(super) fn branch_at(&self, terminal: NodeId) -> (&Arc<Compiled>, &Branch) {
        let Kind::Terminal(rule, branch) = self.nodes[terminal].kind else {
            unreachable!("only terminal nodes have instantiations");
        };
        let rule = &self.rules[rule];
        (rule, &rule.branches[branch])
    }

    /// The alphas that a fact of `kind` may fit, newest first.
    pub(super) fn candidates(
        &self,
        env: &mut Env,
        object: ObjectId,
        kind: LanguageId,
    ) -> Result<SmallVec<[AlphaId; 8]>> {
        let mut found = SmallVec::<[AlphaId; 8]>::new();
        for kind in [Some(kind), None] {
            'sieves: for slots in self.sieves.get(&kind).into_iter().flatten() {
                let mut hasher = constants_hasher(kind);
                for slot in slots {
                    match env
                        .object(object)
                        .values(slot)?
                        .as_ref()
                        .and_then(|v| v.single())
                    {
                        Some(value) => (slot, value).hash(&mut hasher),
                        None => continue 'sieves,
                    }
                }
                let alphas = self
                    .by_constants
                    .get(&hasher.finish())
                    .into_iter()
                    .flatten();
                found.extend(
                    alphas
                        .copied()
                        .filter(|&a| self.alphas[a].key.shape.kind == kind),
                );
            }
        }
        found.sort_unstable_by_key(|&alpha| std::cmp::Reverse(self.alphas[alpha].born));
        found.dedup();
        Ok(found)
    }

    /// Changes everything of a rule but its conditions.
    pub(super) fn redefine(&mut self, rule: RuleId, definition: Definition) -> Result<()> {
        let rule = Arc::make_mut(&mut self.rules[rule]);
        for branch in &mut rule.branches {
            branch.action = (definition
                .action
                .as_ref()
                .map(|f| branch.scope.invocation(f)))
            .transpose()?;
        }
        rule.definition = definition;
        Ok(())
    }

    /// The first node on the way to `terminal` that serves nothing else.
    pub(super) fn first_unshared(&self, terminal: NodeId) -> NodeId {
        let parent = |node: &NodeId| {
            self.nodes[*node]
                .parent
                .filter(|&p| self.nodes[p].successors.len() == 1)
        };
        std::iter::successors(Some(terminal), parent)
            .last()
            .unwrap_or(terminal)
    }

    /// Removes a node and all after and inside it. Answers the alphas that nothing reads any more.
    pub(super) fn remove_from(&mut self, first: NodeId) -> Vec<AlphaId> {
        if let Some(parent) = self.nodes[first].parent {
            remove_last(&mut self.nodes[parent].successors, first);
        }
        let (mut doomed, mut unread) = (vec![first], Vec::new());
        while let Some(id) = doomed.pop() {
            let node = self.nodes.remove(id);
            doomed.extend(node.successors.iter().chain(&node.inner));
            if let Some(key) = &node.shared_as {
                self.shared_nodes.remove(key);
            }
            if let Kind::Join(alpha, _) | Kind::Absent(alpha, _) = node.kind {
                remove_last(&mut self.alphas[alpha].readers, id);
                unread.extend(self.alphas[alpha].readers.is_empty().then_some(alpha));
            }
        }
        unread
    }

    pub(super) fn remove_alpha(&mut self, id: AlphaId) {
        let key = self.alphas.remove(id).key;
        self.shared_alphas.remove(&key);
        let hash = hash_constants(&key).1;
        if let Some(alphas) = self.by_constants.get_mut(&hash) {
            alphas.retain(|alpha| *alpha != id);
            if alphas.is_empty() {
                self.by_constants.remove(&hash);
            }
        }
    }

    pub(super) fn forget_rule(&mut self, rule: RuleId) {
        let object = self.rules.remove(rule).definition.object;
        self.rule_of_object.remove(&object);
    }
}

fn constants_hasher(kind: Option<LanguageId>) -> impl Hasher {
    let mut hasher = HASHER.build_hasher();
    kind.hash(&mut hasher);
    hasher
}

pub(super) fn hash_constants(key: &AlphaKey) -> (Vec<Symbol>, u64) {
    let constants = key.shape.key();
    let mut hasher = constants_hasher(key.shape.kind);
    constants
        .iter()
        .for_each(|constant| constant.hash(&mut hasher));
    (
        constants.into_iter().map(|(slot, _)| slot).collect(),
        hasher.finish(),
    )
}

/// Searches from the end, where what was added lately is.
fn remove_last(nodes: &mut Vec<NodeId>, node: NodeId) {
    if let Some(position) = nodes.iter().rposition(|held| *held == node) {
        nodes.remove(position);
    }
}
