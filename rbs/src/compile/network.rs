//! The compiled network: alphas, nodes and rules, and no match state.

use std::sync::Arc;

use o3_kernel::store::{HASHER, Map, Table, mix};
use o3_kernel::{LanguageId, ObjectId, Result, Symbol};
use smallvec::SmallVec;

use super::column::Column;
use super::join_tests::JoinTests;
use super::plan::{Aggregation, AlphaKey, Binder, Invocation, Negation, Place, Scope, Step};
use super::range::RangePlan;
use super::shape::{Shape, Source};
use super::thresholds::{FirstTest, MANY_TESTS, Thresholds};
use crate::pool::{Id, Pool};
use crate::rule::Definition;

pub(crate) type AlphaId = Id<Alpha>;

pub(crate) type NodeId = Id<Node>;

type Nodes = SmallVec<[NodeId; 4]>;

pub(crate) type RuleId = Id<Arc<Compiled>>;

/// A fact is tried against all the patterns of a kind that has no more than this, which costs less than a hash.
const FEW: usize = 4;

/// The number by which the agenda knows a group of rules.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct GroupNumber(u32);

#[derive(Clone, Default)]
pub(crate) struct Network {
    /// Whether another matcher does the matching, so that rules need only their last nodes.
    pub(crate) is_listed: bool,
    pub(crate) alphas: Pool<Alpha>,
    pub(crate) nodes: Pool<Node>,
    pub(crate) rules: Pool<Arc<Compiled>>,
    pub(crate) rule_of_object: Map<ObjectId, RuleId>,
    pub(crate) shared_alphas: Map<Arc<AlphaKey>, AlphaId>,
    pub(crate) shared_nodes: Map<Arc<(Option<NodeId>, Step)>, NodeId>,
    /// The patterns of each kind, and those that any kind fits.
    pub(crate) patterns: Map<LanguageId, Patterns>,
    pub(crate) patterns_of_all: Patterns,
    pub(crate) by_constants: Map<Constants, SmallVec<[AlphaId; 4]>>,
    /// The same alphas by their thresholds, where many have the same constants.
    pub(crate) by_threshold: Map<Constants, Thresholds<Source, Alpha>>,
    /// Counts what has been added, to order it by age.
    pub(crate) clock: u64,
    groups: Table<Symbol>,
    group_numbers: Map<Symbol, GroupNumber>,
}

/// How a fact finds the patterns of its kind.
#[derive(Clone, Default)]
pub(crate) struct Patterns {
    /// The sets of places that they compare with constants. A fact is hashed once for each set, and meets only the
    /// alphas whose constants it has.
    pub(crate) discriminators: Vec<Discriminator>,
    /// Their alphas, newest first, unless there have ever been more than a [few](FEW).
    few: SmallVec<[AlphaId; FEW]>,
    has_had_many: bool,
}

impl Patterns {
    #[inline]
    pub(crate) fn few(&self) -> Option<&[AlphaId]> {
        (!self.has_had_many).then_some(&self.few)
    }
}

/// A kind, or all, and the hash of some constants with their places.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Constants {
    pub(crate) kind: Option<LanguageId>,
    pub(crate) hash: u64,
}

impl std::hash::Hash for Constants {
    #[inline]
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}

#[derive(Clone, PartialEq)]
pub(crate) struct Discriminator {
    pub(crate) sources: Vec<Source>,
    /// Stands for the kind and the sources in a hash.
    pub(crate) seed: u64,
}

#[derive(Clone, Default)]
pub(crate) struct Alpha {
    pub(crate) key: Arc<AlphaKey>,
    /// What an entry takes, and where that is found.
    pub(crate) takes: Box<[Source]>,
    pub(crate) columns: Box<[Column]>,
    /// The columns by which its entries are indexed.
    pub(crate) index: Box<[Column]>,
    /// The columns that tests [compare as numbers](super::purity).
    pub(crate) compared: Box<[Column]>,
    pub(crate) readers: Nodes,
    pub(crate) born: u64,
}

#[derive(Clone)]
pub(crate) struct Node {
    pub(crate) id: NodeId,
    pub(crate) kind: Kind,
    pub(crate) parent: Option<NodeId>,
    pub(crate) successors: Nodes,
    pub(crate) join_tests: JoinTests,
    pub(crate) range: Option<Box<RangePlan>>,
    /// Its successors by their thresholds, if many are tests.
    pub(crate) thresholds: Option<Box<Thresholds<Place, Node>>>,
    /// Whether it belongs to a query, and its alpha gets only the entries that tokens ask for.
    pub(crate) fills_on_demand: bool,
    /// The first nodes of the conditions inside a negation or aggregate.
    pub(crate) inner: Vec<NodeId>,
    /// Whether it is a negation inside an odd number of others, so that what blocks it helps a match.
    pub(crate) is_seeking: bool,
    /// Whether it is a negation with others inside.
    pub(crate) has_seekers: bool,
    /// Whether it is an `exists` of patterns and tests, which only the loss of a witness can end.
    pub(crate) is_plain_exists: bool,
    /// Whether it is a join without tests that comes first in a rule, so that every entry goes with its one token.
    pub(crate) takes_all: bool,
    /// Whether conclusions rest on its tokens, or ever did.
    pub(crate) may_support: bool,
    pub(crate) depth: u32,
    /// Later than the nodes before it and inside it, and earlier than those after it.
    pub(crate) born: u64,
    /// The rule that it was made for, to be named if its test fails.
    pub(crate) rule: Symbol,
    pub(crate) shared_as: Option<Arc<(Option<NodeId>, Step)>>,
}

#[derive(Clone)]
#[repr(u8)]
pub(crate) enum Kind {
    Join(AlphaId, Vec<Place>),
    /// A negation or `exists`, with the `Feed` of its alpha if it has one.
    Not(AlphaId, Vec<Place>, Negation, Option<NodeId>),
    Test(Invocation),
    Bind(Binder),
    /// Passes a token while no token has reached the `NccPartner` at the end of its inner nodes.
    Ncc,
    NccPartner(NodeId),
    Aggregate(Aggregation),
    Contribute(NodeId, Vec<Place>),
    /// Tests at the start of an eager rule or negation.
    Filter,
    /// Makes an entry of each token, for a `Not`.
    Feed(AlphaId, Vec<Place>),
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
    pub(crate) group: GroupNumber,
    pub(crate) born: u64,
    pub(crate) branches: SmallVec<[Branch; 1]>,
}

#[derive(Clone)]
pub(crate) struct Branch {
    pub(crate) terminal: NodeId,
    /// The node whose tokens support conclusions, if the rule has logical conditions.
    pub(crate) support: Option<NodeId>,
    pub(crate) scope: Scope,
    pub(crate) logical_scope: Scope,
    pub(crate) action: Option<Invocation>,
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

    pub(crate) fn definition_of(&self, object: ObjectId) -> Option<&Definition> {
        Some(&self.rules[self.rule_of(object)?].definition)
    }

    #[inline]
    pub(crate) fn group_name(&self, group: GroupNumber) -> &Symbol {
        self.groups
            .get(group.0)
            .expect("a number that was given out")
    }

    pub(crate) fn group_number(&self, group: &Symbol) -> Option<GroupNumber> {
        self.group_numbers.get(group).copied()
    }

    /// The nodes from the start of a rule to `node`.
    pub(crate) fn path_to(&self, node: NodeId) -> Vec<NodeId> {
        let mut path: Vec<_> =
            std::iter::successors(Some(node), |&n| self.nodes[n].parent).collect();
        path.reverse();
        path
    }

    /// Whether a node lies inside a negation or an aggregate.
    pub(crate) fn is_inner(&self, node: NodeId) -> bool {
        let path = self.path_to(node);
        path.windows(2)
            .any(|pair| self.nodes[pair[0]].inner.contains(&pair[1]))
    }

    pub(crate) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// The rule and the branch that a terminal node stands for.
    #[inline(always)]
    pub(crate) fn branch_at(&self, terminal: NodeId) -> (&Arc<Compiled>, &Branch) {
        let (rule, index) = self.rule_at(terminal);
        (rule, &rule.branches[index])
    }

    /// Like [`branch_at`](Self::branch_at), with the branch's position in its rule.
    #[inline(always)]
    pub(crate) fn rule_at(&self, terminal: NodeId) -> (&Arc<Compiled>, usize) {
        let Kind::Terminal(rule, index) = self.nodes[terminal].kind else {
            unreachable!("only terminal nodes have instantiations");
        };
        (&self.rules[rule], index)
    }

    /// The network's own copy of a key, if it has one.
    pub(crate) fn share(&self, mut key: AlphaKey) -> Arc<AlphaKey> {
        key.shape.checks.shrink_to_fit();
        let key = Arc::new(key);
        self.shared_alphas
            .get(&key)
            .map_or(key, |&alpha| self.alphas[alpha].key.clone())
    }

    pub(crate) fn takes_of(&self, key: &Arc<AlphaKey>) -> Option<&[Source]> {
        let alpha = self.shared_alphas.get(key)?;
        Some(&self.alphas[*alpha].takes)
    }

    /// Lets the facts that may fit an alpha find it.
    pub(crate) fn file_alpha(&mut self, alpha: AlphaId, shape: &Shape) {
        for kind in shape.filed_under() {
            let (discriminator, constants) = Discriminator::of(kind, shape);
            let patterns = self.patterns_mut(kind);
            if !patterns.discriminators.contains(&discriminator) {
                patterns.discriminators.push(discriminator);
            }
            patterns.has_had_many |= patterns.few.len() == FEW;
            if !patterns.has_had_many && !patterns.few.contains(&alpha) {
                patterns.few.insert(0, alpha);
            }
            let all = self
                .by_constants
                .get_or_insert_with(constants, SmallVec::new);
            all.push(alpha);
            if let Some(thresholds) = self.by_threshold.get_mut(&constants) {
                thresholds.insert(alpha, shape.first_test());
            } else if all.len() >= MANY_TESTS {
                let thresholds = self
                    .by_threshold
                    .get_or_insert_with(constants, Thresholds::default);
                all.iter().for_each(|&alpha| {
                    thresholds.insert(alpha, self.alphas[alpha].key.shape.first_test())
                });
            }
        }
    }

    fn patterns_mut(&mut self, kind: Option<LanguageId>) -> &mut Patterns {
        match kind {
            Some(kind) => self.patterns.get_or_insert_with(kind, Patterns::default),
            None => &mut self.patterns_of_all,
        }
    }

    /// Gives an alpha the age that an image says it has.
    pub(crate) fn date_alpha(&mut self, alpha: AlphaId, born: u64) {
        self.alphas[alpha].born = born;
        for kind in &self.alphas[alpha].key.shape.kinds {
            if let Some(patterns) = self.patterns.get_mut(kind) {
                patterns
                    .few
                    .sort_by_key(|&alpha| std::cmp::Reverse(self.alphas[alpha].born));
            }
        }
    }

    /// Changes everything of a rule but its conditions.
    pub(crate) fn redefine(&mut self, rule: RuleId, definition: Definition) -> Result<()> {
        let next = GroupNumber(self.group_numbers.len() as u32);
        let group = *(self.group_numbers).get_or_insert_with(definition.group.clone(), || {
            *self.groups.entry(next.0) = Some(definition.group.clone());
            next
        });
        let rule = Arc::make_mut(&mut self.rules[rule]);
        for branch in &mut rule.branches {
            branch.action = (definition
                .action
                .as_ref()
                .map(|f| branch.scope.invocation(f)))
            .transpose()?;
        }
        (rule.definition, rule.group) = (definition, group);
        Ok(())
    }

    /// Removes a node and all after and inside it. Answers the alphas that nothing reads any more.
    pub(crate) fn remove_from(&mut self, first: NodeId) -> Vec<AlphaId> {
        if let Some(parent) = self.nodes[first].parent {
            remove_last(&mut self.nodes[parent].successors, first);
            if let Some(mut thresholds) = self.nodes[parent].thresholds.take() {
                thresholds.remove(first, self.nodes[first].test());
                self.nodes[parent].thresholds = Some(thresholds);
            }
        }
        let (mut doomed, mut unread) = (vec![first], Vec::new());
        while let Some(id) = doomed.pop() {
            let node = self.nodes.remove(id);
            doomed.extend(node.successors.iter().chain(&node.inner));
            if let Some(key) = &node.shared_as {
                self.shared_nodes.remove(key);
            }
            if let Kind::Join(alpha, _) | Kind::Not(alpha, ..) = node.kind {
                remove_last(&mut self.alphas[alpha].readers, id);
                let is_fed = matches!(node.kind, Kind::Not(.., Some(_)));
                unread.extend((self.alphas[alpha].readers.is_empty() && !is_fed).then_some(alpha));
            } else if let Kind::Feed(alpha, _) = node.kind {
                self.alphas.remove(alpha);
            }
        }
        unread
    }

    pub(crate) fn remove_alpha(&mut self, id: AlphaId) {
        let key = self.alphas.remove(id).key;
        self.shared_alphas.remove(&key);
        for kind in key.shape.filed_under() {
            self.patterns_mut(kind).few.retain(|alpha| *alpha != id);
            let constants = Discriminator::of(kind, &key.shape).1;
            if let Some(alphas) = self.by_constants.get_mut(&constants) {
                alphas.retain(|alpha| *alpha != id);
                if alphas.is_empty() {
                    self.by_constants.remove(&constants);
                    self.by_threshold.remove(&constants);
                } else if let Some(thresholds) = self.by_threshold.get_mut(&constants) {
                    thresholds.remove(id, key.shape.first_test());
                }
            }
        }
    }

    pub(crate) fn forget_rule(&mut self, rule: RuleId) {
        let object = self.rules.remove(rule).definition.object;
        self.rule_of_object.remove(&object);
    }
}

impl Node {
    /// The alpha that it reads.
    #[inline]
    pub(crate) fn alpha(&self) -> Option<AlphaId> {
        match self.kind {
            Kind::Join(alpha, _) | Kind::Not(alpha, ..) => Some(alpha),
            _ => None,
        }
    }

    pub(super) fn test(&self) -> FirstTest<'_, Place> {
        match &self.kind {
            Kind::Test(test) => Some((&test.procedure, &test.arguments)),
            _ => None,
        }
    }
    /// Whether the stack is looked at before going on from here, as it is at every few nodes.
    #[inline]
    pub(crate) fn is_stack_due(&self) -> bool {
        self.depth % 8 == 7
    }
}

impl Alpha {
    /// Says what its entries take from now on.
    pub(crate) fn take(&mut self, takes: &[Source]) {
        let column = |(number, source)| Column::of(number, source, self.key.shape.layout());
        self.columns = takes.iter().enumerate().map(column).collect();
        let indexed = |source| Some(self.columns[takes.iter().position(|taken| taken == source)?]);
        self.index = self.key.index.iter().filter_map(indexed).collect();
        self.takes = takes.into();
    }
}

impl Kind {
    #[inline]
    pub(crate) fn is_eager_not(&self) -> bool {
        matches!(self, Self::Not(_, _, negation, _) if negation.is_eager)
    }
}

impl Discriminator {
    /// The discriminator that facts of `kind` pass on their way to `shape`, and the hash of those that may fit.
    fn of(kind: Option<LanguageId>, shape: &Shape) -> (Self, Constants) {
        let mut constants: Vec<_> = shape.constants().collect();
        constants.sort_by_cached_key(|(source, _)| HASHER.hash_one(source));
        let sources: Vec<_> = constants
            .iter()
            .map(|(source, _)| Source::clone(source))
            .collect();
        let seed = HASHER.hash_one((kind, &sources));
        let hash = constants
            .iter()
            .fold(seed, |hash, (_, value)| mix(hash, value.fingerprint()));
        (Self { sources, seed }, Constants { kind, hash })
    }
}

/// Searches from the end, where what was added lately is.
fn remove_last(nodes: &mut Nodes, node: NodeId) {
    if let Some(position) = nodes.iter().rposition(|held| *held == node) {
        nodes.remove(position);
    }
}
