//! A network in an image: its rules, and the ages of its parts, which decide the order of matches.

use std::collections::HashMap;
use std::sync::Arc;

use o3_kernel::image::{Reader, Writer};
use o3_kernel::{Env, LanguageId, Result, Symbol};

use crate::compile::build::Growth;
use crate::compile::network::{AlphaId, Kind, Network, NodeId, RuleId};
use crate::compile::plan::{AlphaKey, plan};
use crate::rete::memory::Memory;
use crate::rule::Definition;

/// A kind, and the slots by which its facts are looked up.
type Index = (LanguageId, Vec<Symbol>);

/// The nodes and alphas in an order that follows from the rules alone: rule by rule, condition by condition.
#[derive(Default)]
pub(super) struct Outline {
    pub(super) nodes: Vec<NodeId>,
    pub(super) alphas: Vec<AlphaId>,
    pub(super) node_numbers: HashMap<NodeId, usize>,
    pub(super) alpha_numbers: HashMap<AlphaId, usize>,
}

/// How the parts of a network correspond to those that its rules give when they are planned afresh.
#[derive(Default)]
pub(super) struct Projection {
    pub(super) outline: Outline,
    /// For each alpha, the columns that a fresh one has.
    pub(super) columns: Vec<Vec<usize>>,
}

impl Network {
    fn rules_by_age(&self) -> Vec<RuleId> {
        let mut rules = Vec::from_iter(self.rules.iter().map(|(id, _)| id));
        rules.sort_by_key(|&rule| self.rules[rule].born);
        rules
    }

    /// A network of these rules, and the alphas of these indexes in it.
    fn afresh(
        env: &Env,
        is_listed: bool,
        rules: Vec<Definition>,
        indexes: &[Index],
    ) -> Result<(Self, Vec<AlphaId>)> {
        let mut network = Self::new(is_listed);
        for rule in rules {
            let rule = rule.with_action(env)?;
            let plans = plan(env, &network, &rule)?;
            network.add_rule(rule, plans, &mut Growth::default())?;
        }
        let add = |(kind, slots): &Index| {
            network.add_index(&AlphaKey::index(env, *kind, slots), &mut Growth::default())
        };
        let indexes = indexes.iter().map(add).collect();
        Ok((network, indexes))
    }
}

impl Outline {
    fn of(network: &Network, indexes: impl IntoIterator<Item = AlphaId>) -> Self {
        let mut outline = Self::default();
        for rule in network.rules_by_age() {
            network.rules[rule]
                .branches
                .iter()
                .for_each(|branch| outline.reach(network, branch.terminal));
        }
        indexes
            .into_iter()
            .for_each(|alpha| outline.add_alpha(alpha));
        outline
    }

    /// Adds the nodes up to `last`, each followed by those inside it.
    fn reach(&mut self, network: &Network, last: NodeId) {
        for id in network.path_to(last) {
            if self.node_numbers.contains_key(&id) {
                continue;
            }
            self.node_numbers.insert(id, self.nodes.len());
            self.nodes.push(id);
            let node = &network.nodes[id];
            if let Kind::Join(alpha, _) | Kind::Not(alpha, _, _, None) = node.kind {
                self.add_alpha(alpha);
            } else if let Kind::Not(.., Some(feed)) = node.kind {
                self.reach(network, feed);
            }
            for &first in &node.inner {
                let chain = std::iter::successors(Some(first), |&node| {
                    network.nodes[node].successors.first().copied()
                });
                self.reach(network, chain.last().unwrap_or(first));
            }
        }
    }

    fn add_alpha(&mut self, alpha: AlphaId) {
        self.alpha_numbers.entry(alpha).or_insert_with(|| {
            self.alphas.push(alpha);
            self.alphas.len() - 1
        });
    }

    fn numbers(&self, nodes: &[NodeId]) -> Vec<usize> {
        nodes
            .iter()
            .filter_map(|node| self.node_numbers.get(node).copied())
            .collect()
    }

    /// Reads a network, and tells `memory` of its indexes.
    pub(super) fn read(reader: &mut Reader<'_>, memory: &mut Memory) -> Result<(Network, Self)> {
        let (is_listed, rules, indexes): (_, Vec<Definition>, Vec<Index>) = reader.get()?;
        let count = rules.len();
        let planned = Network::afresh(&reader.env, is_listed, rules, &indexes).ok();
        let (mut network, alphas) = reader.need(
            planned.filter(|(network, _)| network.rule_of_object.len() == count),
            "rules that are well formed",
        )?;
        let outline = Self::of(&network, alphas.iter().copied());
        memory.alpha.indexes = indexes
            .into_iter()
            .zip(alphas)
            .map(|((kind, slots), alpha)| (kind, slots, alpha))
            .collect();

        network.clock = reader.get()?;
        for rule in network.rules_by_age() {
            Arc::make_mut(&mut network.rules[rule]).born = reader.get()?;
        }
        for &id in &outline.nodes {
            let (born, order): (_, Vec<usize>) = reader.get()?;
            let mut sorted = [
                outline.numbers(&network.nodes[id].successors),
                order.clone(),
            ];
            sorted
                .iter_mut()
                .for_each(|numbers| numbers.sort_unstable());
            reader.ensure(
                sorted[0] == sorted[1] && born <= network.clock,
                "the age and the successors of a node",
            )?;
            let node = &mut network.nodes[id];
            (node.born, node.successors) = (
                born,
                order
                    .into_iter()
                    .map(|number| outline.nodes[number])
                    .collect(),
            );
        }
        for &id in &outline.alphas {
            network.date_alpha(id, reader.get()?);
            network.alphas[id]
                .readers
                .sort_by_key(|&node| network.nodes[node].born);
        }
        let born = |id: &NodeId| network.nodes[*id].born;
        let is_in_order = |id: &NodeId| {
            let node = &network.nodes[*id];
            node.successors.iter().all(|next| born(next) > node.born)
                && (node.inner.iter().all(|inner| born(inner) < node.born)
                    || matches!(node.kind, Kind::Listing))
        };
        reader.ensure(
            outline.nodes.iter().all(is_in_order),
            "nodes that are older than those after them",
        )?;
        Ok((network, outline))
    }
}

impl Projection {
    /// Writes a network. It is planned again here too, so that no image is written that cannot be read.
    pub(super) fn write(
        env: &Env,
        writer: &mut Writer,
        network: &Network,
        memory: &Memory,
    ) -> Self {
        let rules = Vec::from_iter(network.definitions().iter().map(Definition::as_written));
        let indexes = Vec::from_iter(
            memory
                .alpha
                .indexes
                .iter()
                .map(|(kind, slots, _)| (*kind, slots.clone())),
        );
        writer.put(&network.is_listed);
        writer.each(&rules, |writer, rule| {
            writer.put(rule);
            writer.blame(|| format!("the rule `{}`", rule.name));
        });
        writer.put(&indexes);

        let outline = Outline::of(
            network,
            memory.alpha.indexes.iter().map(|(.., alpha)| *alpha),
        );
        writer.put(&network.clock);
        network
            .rules_by_age()
            .into_iter()
            .for_each(|rule| writer.put(&network.rules[rule].born));
        for node in outline.nodes.iter().map(|&id| &network.nodes[id]) {
            writer.put(&(node.born, outline.numbers(&node.successors)));
        }
        outline
            .alphas
            .iter()
            .for_each(|&alpha| writer.put(&network.alphas[alpha].born));

        let columns =
            Network::afresh(env, network.is_listed, rules, &indexes).map(|(fresh, indexes)| {
                columns(network, &outline, &fresh, &Outline::of(&fresh, indexes))
            });
        let fault = match &columns {
            Ok(Some(_)) => None,
            Ok(None) => Some("a kind has been defined anew since rules were given for it".into()),
            Err(error) => Some(error.to_string()),
        };
        fault.into_iter().for_each(|fault| writer.refuse(fault));
        writer.blame(|| "a rule system".into());
        Self {
            outline,
            columns: columns.ok().flatten().unwrap_or_default(),
        }
    }
}

/// For each alpha of `fresh`, where `old` has its columns, if the two networks are alike.
fn columns(
    old: &Network,
    ours: &Outline,
    fresh: &Network,
    theirs: &Outline,
) -> Option<Vec<Vec<usize>>> {
    let parents = |network: &Network, outline: &Outline| {
        Vec::from_iter(
            outline
                .nodes
                .iter()
                .map(|&node| outline.numbers(network.nodes[node].parent.as_slice())),
        )
    };
    (parents(old, ours) == parents(fresh, theirs) && ours.alphas.len() == theirs.alphas.len())
        .then_some(())?;
    let pairs = ours
        .alphas
        .iter()
        .zip(&theirs.alphas)
        .map(|(&a, &b)| (&old.alphas[a], &fresh.alphas[b]));
    pairs
        .map(|(old, fresh)| {
            (old.key == fresh.key).then_some(())?;
            fresh
                .takes
                .iter()
                .map(|source| old.takes.iter().position(|taken| taken == source))
                .collect()
        })
        .collect()
}
