//! Adding a rule's plans to the network, sharing whatever is there already.

use std::sync::Arc;

use o3_kernel::{Result, Symbol};
use smallvec::SmallVec;

use super::column::Column;
use super::join_tests::JoinTests;
use super::network::{Alpha, AlphaId, Branch, Compiled, Kind, Network, Node, NodeId, RuleId};
use super::plan::{AlphaKey, Blocker, Negation, Place, Plan, Plans, Probe, Step, Takes};
use super::thresholds::MANY_TESTS;
use crate::rule::Definition;

impl Network {
    /// Adds a rule, and lists in `growth` what was not there before.
    pub(crate) fn add_rule(
        &mut self,
        definition: Definition,
        Plans { branches, takes }: Plans,
        growth: &mut Growth,
    ) -> Result<RuleId> {
        let (born, name) = (self.tick(), definition.name.clone());
        let object = definition.object;
        let rule = self.rules.insert(Arc::new(Compiled {
            definition: definition.clone(),
            group: Default::default(),
            born,
            branches: Default::default(),
        }));
        self.rule_of_object.insert(object, rule);
        for (key, wider) in &takes {
            if let Some(&alpha) = self.shared_alphas.get(key)
                && self.alphas[alpha].takes.len() < wider.len()
            {
                growth.widened.push((alpha, self.alphas[alpha].takes.len()));
                self.alphas[alpha].take(wider);
            }
        }
        let mut builder = Builder {
            network: self,
            growth,
            rule: name,
            takes,
            is_negated: false,
            tests: Vec::new(),
        };
        let plans = branches.into_iter().enumerate();
        let branches: SmallVec<[_; 1]> = match builder.network.is_listed {
            true => plans
                .take(1)
                .map(|(_, plan)| builder.listing(plan, Kind::Terminal(rule, 0)))
                .collect(),
            false if definition.is_eager => {
                let start = builder.growth.first_new_nodes.len();
                let branch =
                    |(index, plan)| builder.eager_branch(plan, Kind::Terminal(rule, index), start);
                plans.map(branch).collect()
            }
            false => plans
                .map(|(index, plan)| builder.branch(plan, Kind::Terminal(rule, index)))
                .collect(),
        };
        builder.plan_indexes();
        for node in branches.iter().filter_map(|branch| branch.support) {
            self.nodes[node].may_support = true;
        }
        Arc::make_mut(&mut self.rules[rule]).branches = branches;
        self.redefine(rule, definition).map(|()| rule)
    }

    /// Adds an alpha that no node reads.
    pub(crate) fn add_index(&mut self, key: &AlphaKey, growth: &mut Growth) -> AlphaId {
        growth.since.get_or_insert(self.clock);
        let mut builder = Builder {
            network: self,
            growth,
            rule: "index".into(),
            is_negated: false,
            takes: Takes::with_hasher(o3_kernel::store::HASHER),
            tests: Vec::new(),
        };
        let alpha = builder.alpha(&Arc::new(key.clone()));
        // A query may look a number up that it compares with `=`.
        if let [only] = builder.network.alphas[alpha].index[..]
            && builder.network.alphas[alpha].readers.is_empty()
        {
            builder.compare(alpha, only);
        }
        alpha
    }

    fn tick(&mut self) -> u64 {
        self.clock += 1;
        self.clock
    }
}

/// New parts of a network, which have yet to be given their matches.
#[derive(Default)]
pub(crate) struct Growth {
    /// Nodes born after this are new.
    pub(crate) since: Option<u64>,
    pub(crate) alphas: Vec<AlphaId>,
    /// Alphas whose entries must hold more, each with the number of columns that it had.
    pub(crate) widened: Vec<(AlphaId, usize)>,
    /// Alphas that have a column which is now compared as a number.
    pub(crate) compared: Vec<AlphaId>,
    /// The new nodes that have no new node before them.
    pub(crate) first_new_nodes: Vec<NodeId>,
}

struct Builder<'a> {
    network: &'a mut Network,
    growth: &'a mut Growth,
    rule: Symbol,
    takes: Takes,
    /// Whether the next node lies inside an odd number of negations.
    is_negated: bool,
    /// The nodes whose tests, or whose successors, may be new.
    tests: Vec<NodeId>,
}

impl Builder<'_> {
    /// Notes what the new tests compare, and plans the ordered indexes of the joins that they belong to.
    fn plan_indexes(&mut self) {
        for id in std::mem::take(&mut self.tests) {
            let (network, mut reader) = (&*self.network, id);
            let node = &network.nodes[id];
            let own = node
                .join_tests
                .tests
                .iter()
                .filter_map(|test| network.compared_by(node, test, node.alpha()));
            let compared = Vec::from_iter(own.chain(network.compared_at(node)).flatten());
            while let (Kind::Test(_), Some(parent)) =
                (&network.nodes[reader].kind, network.nodes[reader].parent)
            {
                reader = parent;
            }
            self.network.nodes[reader].range = network.plan_range(reader).map(Box::new);
            compared
                .into_iter()
                .for_each(|(alpha, column)| self.compare(alpha, column));
        }
    }

    fn compare(&mut self, alpha: AlphaId, column: Column) {
        let compared = &self.network.alphas[alpha].compared;
        if !compared.contains(&column) {
            self.network.alphas[alpha].compared = [compared, &[column][..]].concat().into();
            self.growth.compared.push(alpha);
        }
    }
    fn branch(&mut self, plan: Plan, terminal: Kind) -> Branch {
        self.growth.since.get_or_insert(self.network.clock);
        let (mut last, mut support, mut is_logical) = (None, None, false);
        let count = plan.steps.len();
        for (index, step) in plan.steps.into_iter().enumerate() {
            if step != Step::Support {
                last = Some(self.shared(last, step));
            } else if index + 1 < count {
                // Not shared, so that removing the rule takes its support away.
                last = Some(self.successor(last, Kind::Support));
                support = last;
            } else {
                is_logical = true;
            }
        }
        let terminal = self.successor(last, terminal);
        Branch {
            terminal,
            support: support.or(is_logical.then_some(terminal)),
            scope: plan.scope,
            logical_scope: plan.logical_scope,
            action: None,
        }
    }

    /// Conclusions rest on the tokens that wait at the node after the logical steps. The branch's first new nodes
    /// go to `start`, so that a rule's first branch is primed first.
    fn eager_branch(&mut self, plan: Plan, terminal: Kind, start: usize) -> Branch {
        self.growth.since.get_or_insert(self.network.clock);
        let (mut path, before) = (Vec::new(), self.growth.first_new_nodes.len());
        for step in plan.steps {
            path.push(self.shared(path.last().copied(), step));
        }
        let terminal = self.successor(path.last().copied(), terminal);
        self.growth.first_new_nodes[start..].rotate_left(before - start);
        Branch {
            terminal,
            support: plan
                .logical_steps
                .map(|count| path.get(count).copied().unwrap_or(terminal)),
            scope: plan.scope,
            logical_scope: plan.logical_scope,
            action: None,
        }
    }

    /// A not node for several conditions. They are ordinary nodes, which other rules may share.
    fn fed_not(
        &mut self,
        parent: Option<NodeId>,
        steps: &[Step],
        keys: [&Vec<Place>; 2],
        negation: &Negation,
    ) -> NodeId {
        let last = (steps.iter()).fold(parent, |last, step| Some(self.shared(last, step.clone())));
        let alpha = self.network.alphas.insert(Alpha {
            index: (0..keys[0].len()).map(Column::own).collect(),
            ..Alpha::default()
        });
        let feed = self.successor(last, Kind::Feed(alpha, keys[1].clone()));
        let node = self.node(
            parent,
            Kind::Not(alpha, keys[0].clone(), negation.clone(), Some(feed)),
        );
        self.network.nodes[node].join_tests =
            JoinTests::new(keys[0], &self.network.alphas[alpha].index, &[]);
        self.network.alphas[alpha].readers.push(node);
        node
    }

    fn listing(&mut self, plan: Plan, terminal: Kind) -> Branch {
        self.growth.since.get_or_insert(self.network.clock);
        let root = self.successor(None, Kind::Listing);
        let support = plan.steps.contains(&Step::Support);
        let support =
            (support || plan.logical_steps.is_some()).then(|| self.node(Some(root), Kind::Support));
        self.network.nodes[root].inner.extend(support);
        Branch {
            terminal: self.successor(Some(root), terminal),
            support,
            scope: plan.scope,
            logical_scope: plan.logical_scope,
            action: None,
        }
    }

    fn shared(&mut self, parent: Option<NodeId>, step: Step) -> NodeId {
        let key = Arc::new((parent, step));
        if let Some(&node) = self.network.shared_nodes.get(&key) {
            return node;
        }
        let node = self.step(parent, &key.1);
        self.attach(parent, node);
        self.network.nodes[node].shared_as = Some(key.clone());
        self.network.shared_nodes.insert(key, node);
        node
    }

    fn successor(&mut self, parent: Option<NodeId>, kind: Kind) -> NodeId {
        let node = self.node(parent, kind);
        self.attach(parent, node);
        node
    }

    fn attach(&mut self, parent: Option<NodeId>, node: NodeId) {
        if parent.is_none_or(|parent| Some(self.network.nodes[parent].born) <= self.growth.since) {
            self.growth.first_new_nodes.push(node);
        }
        if let Some(parent) = parent {
            // A not node comes second, so that it usually finds its blockers there already.
            let is_fed = matches!(self.network.nodes[node].kind, Kind::Not(.., Some(_)));
            let successors = &mut self.network.nodes[parent].successors;
            successors.insert(successors.len().saturating_sub(is_fed.into()), node);
            self.file_by_threshold(parent, node);
            if self.network.nodes[parent].successors.len() == 2 {
                self.tests.push(parent);
            }
        }
    }

    fn file_by_threshold(&mut self, parent: NodeId, new: NodeId) {
        let nodes = &mut self.network.nodes;
        let (mut thresholds, unfiled) = match nodes[parent].thresholds.take() {
            Some(thresholds) => (thresholds, &[new][..]),
            None if nodes[parent].successors.len() >= MANY_TESTS && nodes[new].test().is_some() => {
                (Box::default(), &nodes[parent].successors[..])
            }
            None => return,
        };
        unfiled
            .iter()
            .for_each(|&node| thresholds.insert(node, nodes[node].test()));
        nodes[parent].thresholds = Some(thresholds);
    }

    fn step(&mut self, parent: Option<NodeId>, step: &Step) -> NodeId {
        let node = match step {
            Step::Join(probe) => return self.reader(parent, probe, Kind::Join),
            Step::Not(Blocker::Pattern(probe), negation) => {
                let not = |alpha, left| Kind::Not(alpha, left, negation.clone(), None);
                return self.reader(parent, probe, not);
            }
            Step::Not(Blocker::Steps(steps, before, after), negation) => {
                return self.fed_not(parent, steps, [before, after], negation);
            }
            Step::Filter(tests) => {
                let node = self.node(parent, Kind::Filter);
                self.network.nodes[node].join_tests.tests.clone_from(tests);
                node
            }
            Step::Test(test) => self.node(parent, Kind::Test(test.clone())),
            Step::Bind(binder) => self.node(parent, Kind::Bind(binder.clone())),
            Step::Support => self.node(parent, Kind::Support),
            Step::Ncc(steps) => {
                let node = self.node(parent, Kind::Ncc);
                self.is_negated ^= true;
                self.inner(node, steps, Kind::NccPartner(node));
                self.is_negated ^= true;
                let is_negation = |step: &Step| matches!(step, Step::Not(..) | Step::Ncc(_));
                self.network.nodes[node].has_seekers = steps.iter().any(is_negation);
                self.network.nodes[node].is_plain_exists = match &steps[..] {
                    [Step::Not(..)] => true,
                    [Step::Ncc(inner)] => inner
                        .iter()
                        .all(|step| matches!(step, Step::Join(_) | Step::Test(_))),
                    _ => false,
                };
                node
            }
            Step::Aggregate(aggregation, branches) => {
                let node = self.node(parent, Kind::Aggregate(aggregation.clone()));
                for (steps, places) in branches {
                    self.inner(node, steps, Kind::Contribute(node, places.clone()));
                }
                node
            }
        };
        self.network.nodes[node].born = self.network.tick();
        node
    }

    fn inner(&mut self, owner: NodeId, steps: &[Step], end: Kind) {
        let mut last = owner;
        for step in steps.iter().map(Some).chain([None]) {
            let node = match step {
                Some(step) => self.step(Some(last), step),
                None => self.node(Some(last), end.clone()),
            };
            let before = &mut self.network.nodes[last];
            match last == owner {
                true => before.inner.push(node),
                false => before.successors.push(node),
            }
            last = node;
        }
    }

    fn reader(
        &mut self,
        parent: Option<NodeId>,
        probe: &Probe,
        kind: impl FnOnce(AlphaId, Vec<Place>) -> Kind,
    ) -> NodeId {
        let alpha = self.alpha(&probe.alpha);
        let node = self.node(parent, kind(alpha, probe.left.clone()));
        self.network.nodes[node].join_tests = JoinTests::new(
            &probe.left,
            &self.network.alphas[alpha].index,
            &probe.filters,
        );
        self.network.alphas[alpha].readers.push(node);
        let new = &mut self.network.nodes[node];
        new.takes_all =
            parent.is_none() && probe.filters.is_empty() && matches!(new.kind, Kind::Join(..));
        node
    }

    fn node(&mut self, parent: Option<NodeId>, kind: Kind) -> NodeId {
        let id = self.network.nodes.vacancy();
        self.tests
            .extend(matches!(kind, Kind::Join(..) | Kind::Not(..) | Kind::Test(_)).then_some(id));
        let node = Node {
            id,
            range: None,
            thresholds: None,
            fills_on_demand: false,
            is_seeking: self.is_negated && matches!(kind, Kind::Not(..) | Kind::Ncc),
            kind,
            parent,
            successors: Default::default(),
            join_tests: JoinTests::default(),
            inner: Vec::new(),
            has_seekers: false,
            is_plain_exists: false,
            takes_all: false,
            may_support: false,
            depth: parent.map_or(0, |parent| self.network.nodes[parent].depth + 1),
            born: self.network.tick(),
            rule: self.rule.clone(),
            shared_as: None,
        };
        self.network.nodes.insert(node)
    }

    fn alpha(&mut self, key: &Arc<AlphaKey>) -> AlphaId {
        let (network, key) = (&mut *self.network, key.clone());
        if let Some(&alpha) = network.shared_alphas.get(&key) {
            return alpha;
        }
        let mut alpha = Alpha {
            key: key.clone(),
            born: network.tick(),
            ..Alpha::default()
        };
        let takes = key.takes.as_ref().or_else(|| self.takes.get(&key));
        alpha.take(takes.map_or(&[], Vec::as_slice));
        let alpha = network.alphas.insert(alpha);
        network.file_alpha(alpha, &key.shape);
        network.shared_alphas.insert(key, alpha);
        self.growth.alphas.push(alpha);
        alpha
    }
}
