//! Finding one match in several memories.
//!
//! The memories are clones of one another, so most of their tokens are the very same. Only those that
//! differ between any two are indexed, by rule, facts and bindings.

use std::collections::HashMap;

use o3_kernel::{Contents, Env, ObjectId, Value};
use smallvec::SmallVec;

use crate::compile::network::{Kind, Network, NodeId, RuleId};
use crate::instantiation::Found;
use crate::items::{Fact, FactId, TokenId};
use crate::rete::memory::Memory;

/// What tells a match from all others, in any memory.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Key {
    pub(crate) rule: ObjectId,
    branch: usize,
    /// Whether it is a match of the logical conditions, and not of all.
    pub(crate) is_support: bool,
    found: Found,
    /// A fact that is matched whole starts new matches with any change.
    whole: Vec<Contents>,
}

/// Gives an object the same name in all memories, although it may have a successor by now.
#[derive(Default)]
pub(crate) struct Names {
    /// For each conclusion that has been made again, the object that the older memories know.
    pub(crate) revived: HashMap<ObjectId, ObjectId>,
    /// A matcher other than Rete does not tell the branches of a rule apart.
    pub(crate) ignores_branches: bool,
}

impl Names {
    pub(crate) fn of(&self, env: &Env, object: ObjectId) -> ObjectId {
        let object = env.last_successor(object);
        self.revived.get(&object).copied().unwrap_or(object)
    }

    fn key(
        &self,
        env: &Env,
        (network, memory): (&Network, &Memory),
        token: TokenId,
        (rule, branch, is_support): (RuleId, usize, bool),
    ) -> Key {
        let rule = &network.rules[rule];
        let scope = match is_support {
            true => &rule.branches[branch].logical_scope,
            false => &rule.branches[branch].scope,
        };
        let mut found = memory.found(token, scope).sorted();
        for fact in &mut found.facts {
            *fact = self.of(env, *fact);
        }
        for (_, value) in &mut found.bindings {
            if let Value::Object(object) = value {
                *object = self.of(env, *object);
            } else if let Some(redirected) = env.redirected(value) {
                *value = redirected;
            }
        }
        let whole = memory.facts_of(token).filter(|fact| fact.number.is_some());
        let contents = |fact: &Fact| {
            (env.redirected_contents(&fact.contents)).unwrap_or_else(|| fact.contents.clone())
        };
        Key {
            rule: rule.definition.object,
            branch: if self.ignores_branches { 0 } else { branch },
            is_support,
            found,
            whole: whole.map(contents).collect(),
        }
    }
}

/// Some matches of one memory.
#[derive(Default)]
pub(crate) struct Matches {
    /// Oldest first. A fact that fits a pattern in several ways can give several tokens one key.
    tokens: HashMap<Key, SmallVec<[(u64, TokenId); 1]>>,
    /// The branches whose conclusions rest on each node. It is made when first needed.
    supporters: Option<HashMap<NodeId, Vec<(RuleId, usize)>>>,
}

impl Matches {
    /// Adds a token if it is a match of a rule or of its logical conditions, and answers its keys.
    pub(crate) fn add(
        &mut self,
        (env, names): (&Env, &Names),
        (network, memory): (&Network, &Memory),
        id: TokenId,
    ) -> SmallVec<[Key; 1]> {
        let Some(token) = memory.beta.tokens.get(id) else {
            return SmallVec::new();
        };
        let (node, mut roles) = (&network.nodes[token.node], SmallVec::<[_; 1]>::new());
        if let Kind::Terminal(rule, branch) = node.kind {
            roles.push((rule, branch, false));
        }
        if node.may_support {
            let supporters = self.supporters.get_or_insert_with(|| supporters(network));
            let branches = supporters.get(&token.node).into_iter().flatten();
            roles.extend(branches.map(|&(rule, branch)| (rule, branch, true)));
        }
        let add = |role| {
            let key = names.key(env, (network, memory), id, role);
            let tokens = self.tokens.entry(key.clone()).or_default();
            tokens.retain(|&mut (born, id)| memory.beta.has_token(id, born));
            if let Err(place) = tokens.binary_search_by_key(&token.born(), |(born, _)| *born) {
                tokens.insert(place, (token.born(), id));
            }
            key
        };
        roles.into_iter().map(add).collect()
    }

    /// The tokens with this key that the memory still has, oldest first.
    pub(crate) fn get(&self, memory: &Memory, key: &Key) -> impl Iterator<Item = TokenId> {
        let tokens = self.tokens.get(key).into_iter().flatten();
        tokens.filter_map(|&(born, id)| memory.beta.has_token(id, born).then_some(id))
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = &Key> {
        self.tokens.keys()
    }
}

fn supporters(network: &Network) -> HashMap<NodeId, Vec<(RuleId, usize)>> {
    let mut all = HashMap::<_, Vec<_>>::new();
    for (id, rule) in network.rules.iter() {
        for (index, branch) in rule.branches.iter().enumerate() {
            if let Some(node) = branch.support {
                all.entry(node).or_default().push((id, index));
            }
        }
    }
    all
}

/// A memory that has a say, with what has been indexed of it.
pub(crate) struct Side<'a> {
    pub(crate) network: &'a Network,
    pub(crate) memory: &'a Memory,
    pub(crate) matches: Matches,
    /// Its facts whose objects have other [names](Names) now.
    pub(crate) renamed: HashMap<ObjectId, FactId>,
}

impl<'a> Side<'a> {
    /// The `nth` match with this key.
    pub(crate) fn token(&self, key: &Key, nth: usize) -> Option<TokenId> {
        self.matches.get(self.memory, key).nth(nth)
    }

    pub(crate) fn fact(&self, name: ObjectId) -> Option<&'a Fact> {
        let id = (self.memory.working.fact_of(name)).or_else(|| self.renamed.get(&name).copied());
        id.map(|id| &self.memory.working.facts[id])
    }
}

/// The tokens that may differ between two memories, in themselves or in what rests on them.
pub(crate) fn tokens_apart(one: &Memory, other: &Memory) -> Vec<TokenId> {
    let mut tokens = one.beta.tokens.apart(&other.beta.tokens);
    for support in one.support.supports.apart(&other.support.supports) {
        let both = [one, other].map(|memory| memory.support.supports.get(support));
        tokens.extend(both.into_iter().flatten().map(|support| support.token));
    }
    tokens
}
