//! The rules that programs draw from: their source, and beside it their meaning, worked out from scratch.

use std::collections::BTreeSet;

use crate::program::VALUES;

/// All that one world sees, without conclusions.
#[derive(Clone, Default, PartialEq, Debug)]
pub(crate) struct View {
    /// Each has its number, `v` and `u`.
    pub(crate) items: Vec<[i64; 3]>,
    pub(crate) parts: Vec<[i64; 2]>,
    pub(crate) gates: Vec<[i64; 2]>,
    pub(crate) tags: BTreeSet<i64>,
    /// Each has the name of the tag that it refers to, and `v`.
    pub(crate) links: BTreeSet<[i64; 2]>,
    /// The slot of the object `model`.
    pub(crate) model: i64,
    /// That, if items are custom and inherit it.
    pub(crate) base: Option<i64>,
    pub(crate) rules: Vec<(i64, Template)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Template {
    Join,
    Negation,
    Reference,
    Computed,
    Inherited,
    Aggregate,
    Once,
    Binding,
    Family,
    ClipsNegation,
    ClipsModule,
    /// It prints, and matches conclusions. Only the two plays are compared on it.
    Onlooker,
    Seed,
    ThroughExists,
    ThroughForall,
    ThroughMax,
    Unlit,
    ClipsLogical,
}

use Template::*;

impl Template {
    pub(crate) const ALL: [Self; 20] = [
        Binding,
        Family,
        Join,
        Negation,
        Reference,
        Computed,
        Inherited,
        Aggregate,
        Once,
        ClipsNegation,
        ClipsModule,
        Onlooker,
        Seed,
        Seed,
        ThroughExists,
        ThroughExists,
        ThroughForall,
        ThroughMax,
        Unlit,
        ClipsLogical,
    ];

    pub(crate) fn is_clips(self) -> bool {
        matches!(self, ClipsNegation | ClipsModule | ClipsLogical)
    }

    /// Whether the model knows its matches.
    pub(crate) fn is_modelled(self) -> bool {
        !matches!(
            self,
            Onlooker | Seed | ThroughExists | ThroughForall | ThroughMax | Unlit | ClipsLogical
        )
    }

    pub(crate) fn name(self, number: i64) -> String {
        format!(
            "{}r{number}",
            if self == ClipsModule { "SHIP::" } else { "" }
        )
    }

    /// Every rule prints its number, `?i` and `?x`, as far as it has them.
    pub(crate) fn source(self, number: i64) -> String {
        let (conditions, variables, action) = match self {
            Join => ("(item (id ?i) (v ?x)) (tag (name ?x))", "?i ?x", ""),
            Negation => ("(item (id ?i) (v ?x)) (not (gate (v ?x)))", "?i ?x", ""),
            Reference => ("(?t tag (name ?i)) (link (to ?t) (v ?x))", "?i ?x", ""),
            Computed => ("(item (id ?i) (sum 3))", "?i", ""),
            Inherited => ("(item (id ?i) (v ?x) (base ?x))", "?i ?x", ""),
            Aggregate => ("(aggregate ?i (sum ?n) (item (v ?n)))", "?i", ""),
            Binding => (
                "(?o item (id ?i)) (each ?x (list (get ?o v) (get 'model base))) (tag (name ,(+ ?x 1)))",
                "?i ?x",
                "",
            ),
            Family => (
                "(item :subkinds (id ?i) (v ?x)) (exists (gate :subkinds (v ?x)))",
                "?i ?x",
                "",
            ),
            Once => (":once t (gate (v ?i))", "?i", ""),
            ClipsNegation => (
                "(part (id ?i) (v ?x)) (not (part (v ?y&:(> ?y ?x))))",
                "?i ?x",
                "",
            ),
            ClipsModule => ("(part (id ?i) (v ?x))", "?i ?x", ""),
            Onlooker => ("(lit (v ?x)) (not (dark (v 0)))", "?x", ""),
            Seed => (
                "(logical (item (id ?i) (v ?x)))",
                "?i ?x",
                "(make lit (v ?x))",
            ),
            ThroughExists => (
                "(logical (?t tag (name ?x)) (exists (link (to ?t) (v ?m)) (lit (v ?m))))",
                "?x",
                "(make lit (v ?x))",
            ),
            ThroughForall => (
                "(logical (?t tag (name ?x)) (exists (gate (v ?x))) (forall (link (to ?t) (v ?m)) (lit (v ?m))))",
                "?x",
                "(make lit (v ?x))",
            ),
            ThroughMax => (
                "(logical (aggregate ?x (max ?m) (lit (v ?m))))",
                "?x",
                "(make lit (v ?x))",
            ),
            Unlit => (
                "(logical (tag (name ?x)) (not (lit (v ?x))))",
                "?x",
                "(make dark (v ?x))",
            ),
            ClipsLogical => (
                "(logical (part (id ?i) (v ?x)))",
                "?i ?x",
                "(assert (seen (v ?x)))",
            ),
        };
        let (name, variables) = (self.name(number), variables.replace('?', "\" \" ?"));
        format!("(defrule {name} {conditions} => (println {number} {variables}) {action})")
    }

    /// The values that each match of a modelled rule prints.
    pub(crate) fn matches(self, view: &View) -> Vec<Vec<i64>> {
        let items = |keep: &dyn Fn(i64) -> bool| {
            let items = view.items.iter().filter(|[_, v, _]| keep(*v));
            items.map(|&[id, v, _]| vec![id, v]).collect()
        };
        let parts = view.parts.iter().map(|part| part.to_vec());
        match self {
            Join => items(&|v| view.tags.contains(&v)),
            Negation => items(&|v| view.gates.iter().all(|gate| gate[1] != v)),
            Inherited => items(&|v| view.base == Some(v)),
            Reference => view.links.iter().map(|link| link.to_vec()).collect(),
            Computed => {
                let items = view
                    .items
                    .iter()
                    .filter(|[_, v, u]| view.base.is_some() && v + u == 3);
                items.map(|item| vec![item[0]]).collect()
            }
            Aggregate => vec![vec![view.items.iter().map(|item| item[1]).sum()]],
            Binding => {
                let values = |&[id, v, _]: &[i64; 3]| {
                    BTreeSet::from([v, view.model])
                        .into_iter()
                        .map(move |x| vec![id, x])
                };
                view.items
                    .iter()
                    .flat_map(values)
                    .filter(|found| view.tags.contains(&(found[1] + 1)))
                    .collect()
            }
            Family => items(&|v| view.gates.iter().any(|gate| gate[1] == v)),
            Once => view.gates.iter().map(|gate| vec![gate[1]]).collect(),
            ClipsNegation => parts
                .filter(|part| view.parts.iter().all(|other| other[1] <= part[1]))
                .collect(),
            ClipsModule => parts.collect(),
            _ => Vec::new(),
        }
    }
}

impl View {
    fn has(&self, template: Template) -> bool {
        self.rules.iter().any(|rule| rule.1 == template)
    }

    /// The stated facts, as the player writes them.
    pub(crate) fn stated(&self) -> BTreeSet<String> {
        let item = |[id, v, u]: &[i64; 3]| match self.base {
            Some(base) => format!("item {id} {v} {u} {} {base}", v + u),
            None => format!("item {id} {v} {u}"),
        };
        (self.items.iter().map(item))
            .chain(self.parts.iter().map(|[id, v]| format!("part {id} {v}")))
            .chain(self.gates.iter().map(|[id, v]| format!("gate {id} {v}")))
            .chain(self.tags.iter().map(|name| format!("tag {name}")))
            .chain(self.links.iter().map(|[to, v]| format!("link {to} {v}")))
            .collect()
    }

    /// The least model of the logical rules.
    pub(crate) fn concluded(&self) -> BTreeSet<String> {
        let mut lit = BTreeSet::from_iter(
            self.items
                .iter()
                .filter(|_| self.has(Seed))
                .map(|item| item[1]),
        );
        for _ in 0..VALUES {
            for &tag in &self.tags {
                let links = self.links.iter().filter(|link| link[0] == tag);
                let are_lit = Vec::from_iter(links.map(|link| lit.contains(&link[1])));
                let has_gate = self.gates.iter().any(|gate| gate[1] == tag);
                if self.has(ThroughExists) && are_lit.contains(&true)
                    || self.has(ThroughForall) && has_gate && !are_lit.contains(&false)
                {
                    lit.insert(tag);
                }
            }
        }
        let dark = self.tags.difference(&lit).filter(|_| self.has(Unlit));
        let seen = self.parts.iter().filter(|_| self.has(ClipsLogical));
        (lit.iter().map(|v| format!("lit {v}")))
            .chain(dark.map(|v| format!("dark {v}")))
            .chain(seen.map(|part| format!("seen {}", part[1])))
            .collect()
    }
}
