//! What a program compares its slots with.
//!
//! Rules and code are looked through as nested lists, in either language. Slots that share a variable form a
//! group, so a constant that is compared with one of them counts for all. That keeps two tables in step, if a rule
//! joins them.

use std::collections::{HashMap, HashSet};

use crate::Result;
use crate::prelude::*;

/// Functions that compare their arguments. In CLIPS a bare word among these is a constant.
const SCRIPT_EQUALITIES: [&str; 8] = [
    "eq?", "eqv?", "equal?", "string=?", "member", "memq", "memv", "case",
];
const CLIPS_EQUALITIES: [&str; 4] = ["eq", "neq", "member$", "switch"];

/// Words in a pattern that are no constants, or none that say anything about text.
const SYNTAX: [&str; 9] = ["&", "|", "~", ":", "=", "has", "all", "t", "nil"];

/// A slot of one kind, or of any.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Place {
    pub(super) kind: Option<Symbol>,
    pub(super) field: Field,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Field {
    Named(Symbol),
    /// In an ordered fact.
    Position(usize),
}

/// Slots whose values meet.
#[derive(Clone, Default)]
pub(super) struct Group {
    pub(super) places: Vec<Place>,
    /// The constants that one of them is compared with.
    pub(super) compared: Vec<Value>,
    /// The constants that the program puts into one of them.
    pub(super) stated: Vec<Value>,
    /// Whether their values are compared with one another, and not only copied.
    pub(super) is_joined: bool,
    /// Whether one of them is given to `string=?`, which takes nothing but strings.
    pub(super) needs_strings: bool,
}

impl Group {
    fn absorb(&mut self, other: Self) {
        self.places.extend(other.places);
        self.compared.extend(other.compared);
        self.stated.extend(other.stated);
        self.is_joined |= other.is_joined;
        self.needs_strings |= other.needs_strings;
    }

    fn size(&self) -> usize {
        self.places.len() + self.compared.len() + self.stated.len()
    }
}

/// Where the slots of a program's kinds meet constants and one another.
#[derive(Default)]
#[doc(hidden)]
pub struct Comparisons {
    places: HashMap<Place, usize>,
    /// A union-find forest: each node's parent, and the group that a root holds.
    nodes: Vec<(usize, Group)>,
    /// The constants that are compared with something whose slot does not show, such as a function's parameter.
    pub(super) unplaced: Vec<Value>,
}

impl Comparisons {
    /// Those of the rules and CLIPS constructs of `env`, and of top-level forms that are `still_to_run`.
    pub fn of(env: &mut Env, still_to_run: &[Value]) -> Result<Self> {
        let mut forms = still_to_run.to_vec();
        #[cfg(feature = "clips")]
        forms.extend(env.clips().constructs_as_data());
        for rule in RuleSystem::main(env)?.rule_objects(env)? {
            // A CLIPS rule is among the constructs.
            if env.object(rule).find::<bool>("eager")? != Some(true) {
                let [conditions, head] =
                    ["conditions", "head"].map(|slot| env.object(rule).find::<Value>(slot));
                let head = head?.map(|head| Value::cons(Value::symbol("make"), head));
                forms.push(Value::list(
                    [Value::symbol("rule")]
                        .into_iter()
                        .chain(conditions?)
                        .chain(head),
                ));
            }
        }
        let defined =
            forms
                .iter()
                .filter_map(|form| match form.items().take(2).collect::<Vec<_>>()[..] {
                    [head, name] if matches!(word(head), Some("defkind" | "deftemplate")) => {
                        word(name).map(local)
                    }
                    _ => None,
                });
        let kinds = defined
            .chain(env.language_names().iter().map(|name| local(name.as_str())))
            .collect();
        let mut scan = Scan {
            env,
            kinds,
            found: Self::default(),
            variables: HashMap::new(),
            labels: HashMap::new(),
            pending: Vec::new(),
        };
        forms.into_iter().for_each(|form| scan.top_level(form));
        let Self {
            nodes, unplaced, ..
        } = &mut scan.found;
        let groups = nodes
            .iter()
            .map(|(_, group)| group)
            .filter(|group| group.places.is_empty());
        unplaced.extend(groups.flat_map(|group| group.compared.iter().cloned()));
        Ok(scan.found)
    }

    /// The group of a slot, which is one of its places.
    pub(super) fn group(&self, kind: &Symbol, field: Field) -> Group {
        let kind = Some(local(kind.as_str()));
        let (own, any) = (
            Place {
                kind,
                field: field.clone(),
            },
            Place { kind: None, field },
        );
        let mut roots = Vec::from_iter(
            [&own, &any]
                .into_iter()
                .filter_map(|place| Some(self.root(*self.places.get(place)?))),
        );
        roots.dedup();
        let mut group = Group::default();
        roots
            .into_iter()
            .for_each(|root| group.absorb(self.nodes[root].1.clone()));
        group
            .places
            .extend((!self.places.contains_key(&own)).then_some(own));
        group
    }

    fn root(&self, mut node: usize) -> usize {
        while self.nodes[node].0 != node {
            node = self.nodes[node].0;
        }
        node
    }

    fn group_mut(&mut self, node: usize) -> &mut Group {
        let root = self.root(node);
        &mut self.nodes[root].1
    }

    fn node(&mut self, places: Vec<Place>) -> usize {
        self.nodes.push((
            self.nodes.len(),
            Group {
                places,
                ..Group::default()
            },
        ));
        self.nodes.len() - 1
    }

    fn place(&mut self, kind: Option<Symbol>, field: Field) -> usize {
        let place = Place { kind, field };
        let node = self
            .places
            .get(&place)
            .copied()
            .unwrap_or_else(|| self.node(vec![place.clone()]));
        *self.places.entry(place).or_insert(node)
    }

    /// The smaller goes under the larger, which keeps the trees flat.
    fn unite(&mut self, a: usize, b: usize) {
        let mut roots = [self.root(a), self.root(b)];
        roots.sort_by_key(|root| self.nodes[*root].1.size());
        let [small, large] = roots;
        if small != large {
            let (_, group) = std::mem::replace(&mut self.nodes[small], (large, Group::default()));
            self.nodes[large].1.absorb(group);
        }
    }
}

/// What a list that looks like a fact does.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Matches,
    Makes,
}

/// Whether a bare word is a symbol, as in CLIPS and in patterns, or a variable, as in a script's code.
#[derive(Clone, Copy, PartialEq)]
enum Words {
    AreConstants,
    AreCode,
}

struct Scan<'a> {
    env: &'a Env,
    kinds: HashSet<Symbol>,
    found: Comparisons,
    /// For each variable of the current top-level form, its node, and whether a pattern has bound it.
    variables: HashMap<Symbol, (usize, bool)>,
    /// The kind of each variable that stands for a fact.
    labels: HashMap<Symbol, Symbol>,
    /// What is still to be looked at, last first.
    pending: Vec<Value>,
}

impl Scan<'_> {
    fn top_level(&mut self, form: Value) {
        (self.variables, self.labels) = Default::default();
        self.pending.push(form);
        while let Some(form) = self.pending.pop() {
            let start = self.pending.len();
            self.form(&form);
            self.pending[start..].reverse();
        }
    }

    fn kind(&self, name: &Value) -> Option<Symbol> {
        match name {
            Value::Language(kind) => self
                .env
                .language_name(*kind)
                .map(|name| local(name.as_str())),
            _ => word(name)
                .map(local)
                .filter(|name| self.kinds.contains(name)),
        }
    }

    fn form(&mut self, form: &Value) {
        // A script's test is named by its source.
        #[cfg(feature = "script")]
        if let Value::Procedure(test) = form
            && let Ok(source) = crate::script::Script::read("test", test.name().as_str())
        {
            self.pending.extend(source.to_data());
        }
        let items = Vec::from_iter(form.items());
        for triple in items
            .windows(3)
            .filter(|triple| word(triple[1]) == Some("<-"))
        {
            let kind = triple[2].items().next().and_then(|head| self.kind(head));
            self.labels.extend(variable(triple[0]).zip(kind));
        }
        let [head, rest @ ..] = &items[..] else {
            return;
        };
        let first_kind = rest.first().and_then(|first| self.kind(first));
        match word(head).unwrap_or_default() {
            "quote" | "defkind" | "deftemplate" | "defclass" | "defglobal" => {}
            "make" | "assume" if first_kind.is_some() => {
                self.fact(first_kind, &rest[1..], Use::Makes, Words::AreCode)
            }
            "fact?" if first_kind.is_some() => {
                self.fact(first_kind, &rest[1..], Use::Matches, Words::AreCode)
            }
            "assert" | "assume" | "deffacts" => {
                for parts in rest.iter().map(|fact| Vec::from_iter(fact.items())) {
                    if let [relation, fields @ ..] = &parts[..] {
                        self.fact(
                            word(relation).map(local),
                            fields,
                            Use::Makes,
                            Words::AreConstants,
                        );
                    }
                }
            }
            verb @ ("modify" | "duplicate" | "change")
                if let Some(kind) = rest.first().and_then(|fact| self.label(fact)) =>
            {
                let words = if verb == "change" {
                    Words::AreCode
                } else {
                    Words::AreConstants
                };
                self.fact(Some(kind), &rest[1..], Use::Makes, words);
            }
            "object" => self.fact(None, rest, Use::Matches, Words::AreConstants),
            test if SCRIPT_EQUALITIES.contains(&test) => self.equality(test, rest, Words::AreCode),
            test if CLIPS_EQUALITIES.contains(&test) => {
                self.equality(test, rest, Words::AreConstants)
            }
            _ if let (Some(label), Some(kind)) = (variable(head), first_kind) => {
                self.labels.insert(label, kind.clone());
                self.fact(Some(kind), &rest[1..], Use::Matches, Words::AreConstants);
            }
            _ if let Some(kind) = self.kind(head) => {
                self.fact(Some(kind), rest, Use::Matches, Words::AreConstants)
            }
            _ => self.pending.extend(items.iter().copied().cloned()),
        }
    }

    fn label(&self, fact: &Value) -> Option<Symbol> {
        self.labels.get(&variable(fact)?).cloned()
    }

    fn fact(&mut self, kind: Option<Symbol>, parts: &[&Value], usage: Use, words: Words) {
        let has_slots = matches!(parts.first(), Some(Value::Pair(_)));
        let (mut position, mut continues) = (0, true);
        for part in parts {
            match (has_slots, part) {
                (true, Value::Pair(slot)) if let Value::Symbol(name) = slot.head() => {
                    let place = self.found.place(kind.clone(), Field::Named(name.clone()));
                    slot.tail()
                        .items()
                        .for_each(|term| self.term(place, term, usage, words));
                }
                (true, _) => self.pending.push(Value::clone(part)),
                (false, _) => {
                    // `?x&~red` is one field, though it is read as four words.
                    let connects = matches!(word(part), Some("&" | "|"));
                    position += usize::from(!continues && !connects);
                    continues = connects || matches!(word(part), Some("~" | ":" | "="));
                    let place = self.found.place(kind.clone(), Field::Position(position));
                    self.term(place, part, usage, words);
                }
            }
        }
    }

    fn term(&mut self, place: usize, term: &Value, usage: Use, words: Words) {
        if let Some(node) = self.operand(term) {
            let is_bound = variable(term)
                .and_then(|name| self.variables.get_mut(&name))
                .map(|(_, is_bound)| is_bound);
            let joins = usage == Use::Matches
                && is_bound.is_none_or(|is_bound| std::mem::replace(is_bound, true));
            self.found.unite(place, node);
            self.found.group_mut(place).is_joined |= joins;
        } else if let Some(constants) = constants(term, words) {
            let group = self.found.group_mut(place);
            if usage == Use::Matches {
                &mut group.compared
            } else {
                &mut group.stated
            }
            .extend(constants);
        } else {
            self.pending.push(term.clone());
        }
    }

    /// The node of a variable, or of a slot that is read as `?f:slot`, `(get f slot)` or the like.
    fn operand(&mut self, term: &Value) -> Option<usize> {
        let (fact, slot) = match term.items().take(4).collect::<Vec<_>>()[..] {
            [] => {
                let name = variable(term)?;
                let Some((fact, slot)) = name.as_str().split_once(':') else {
                    return Some(
                        self.variables
                            .entry(name)
                            .or_insert_with(|| (self.found.node(Vec::new()), false))
                            .0,
                    );
                };
                (self.labels.get(&fact.into()).cloned(), slot.into())
            }
            [get, fact, slot] if matches!(word(get), Some("get" | "fact-slot-value")) => {
                (self.label(fact), word(slot)?.into())
            }
            [send, _, message] if word(send) == Some("send") => {
                (None, word(message)?.strip_prefix("get-")?.into())
            }
            _ => return None,
        };
        Some(self.found.place(fact, Field::Named(slot)))
    }

    fn equality(&mut self, test: &str, arguments: &[&Value], words: Words) {
        let (mut nodes, mut compared) = (Vec::new(), Vec::new());
        for (position, &argument) in arguments.iter().enumerate() {
            let is_clause = position > 0 && matches!(test, "case" | "switch");
            if is_clause {
                let mut parts = argument.items();
                let keys = if test == "case" {
                    parts.next()
                } else {
                    parts.nth(1).filter(|_| word_at(argument, "case"))
                };
                let keys = keys
                    .into_iter()
                    .flat_map(|keys| keys.items().chain((test == "switch").then_some(keys)));
                compared.extend(
                    keys.filter_map(|key| constants(key, Words::AreConstants))
                        .flatten(),
                );
                self.pending.extend(parts.cloned());
            } else if let Some(node) = self.operand(argument) {
                nodes.push(node);
            } else if let Some(constants) = constants(argument, words) {
                compared.extend(constants);
            } else {
                self.pending.push(argument.clone());
            }
        }
        if let [first, others @ ..] = &nodes[..] {
            others
                .iter()
                .for_each(|other| self.found.unite(*first, *other));
            let group = self.found.group_mut(*first);
            group.compared.extend(compared);
            group.is_joined |= !others.is_empty();
            group.needs_strings |= test == "string=?";
        } else {
            self.found.unplaced.extend(compared);
        }
    }
}

fn word(value: &Value) -> Option<&str> {
    match value {
        Value::Symbol(symbol) => Some(symbol.as_str()),
        _ => None,
    }
}

/// Whether a list starts with this word.
fn word_at(list: &Value, wanted: &str) -> bool {
    list.items().next().and_then(word) == Some(wanted)
}

/// The name of a kind without its module, or the number that tells it from a namesake.
fn local(name: &str) -> Symbol {
    name.rsplit("::")
        .next()
        .and_then(|name| name.split('#').next())
        .unwrap_or(name)
        .into()
}

/// The name of `?x` or `$?x`. Wildcards and globals are none.
fn variable(value: &Value) -> Option<Symbol> {
    let name = word(value)?.trim_start_matches('$').strip_prefix('?')?;
    (!name.is_empty() && !name.starts_with('*')).then(|| name.into())
}

/// The constants that a term is or lists, unless it is code.
fn constants(term: &Value, words: Words) -> Option<Vec<Value>> {
    let is_constant = |value: &Value, words| match value {
        Value::Symbol(name) => {
            words == Words::AreConstants
                && !SYNTAX.contains(&name.as_str())
                && !name.as_str().trim_start_matches('$').starts_with('?')
        }
        other => matches!(other, Value::Text(_) | Value::Int(_) | Value::Float(_)),
    };
    let (listed, words): (Vec<_>, _) = match term {
        Value::Pair(pair) if word_at(term, "quote") => (
            pair.tail()
                .items()
                .flat_map(|datum| datum.items().chain([datum]))
                .collect(),
            Words::AreConstants,
        ),
        Value::Pair(pair) if word_at(term, "list") || word_at(term, "create$") => {
            (pair.tail().items().collect(), words)
        }
        Value::Pair(_) | Value::Procedure(_) => return None,
        atom => (vec![atom], words),
    };
    Some(
        listed
            .into_iter()
            .filter(|value| is_constant(value, words))
            .cloned()
            .collect(),
    )
}
