//! Whether a rule's Rust functions are given the same things in a resumed rule as in the host's own.
//!
//! An image knows those functions by their places in the rule. If the host has swapped two tests since, each
//! would be called with the other's arguments.

use std::collections::HashMap;

use o3_kernel::plumbing::with_stack;
use o3_kernel::{Env, ObjectId, Procedure, Symbol, Value};

use super::Definition;

/// The words that lead to a place in some conditions, such as `not`, a kind and a slot.
type Path = Vec<String>;

/// Where a function stands, and where each of its arguments is bound.
type Use = (Path, Vec<Path>);

#[derive(Default)]
struct Uses {
    bound_at: HashMap<Symbol, Path>,
    functions: Vec<(Procedure, Path, Vec<Symbol>)>,
}

impl Uses {
    fn of(env: &mut Env, rule: ObjectId) -> Option<(Symbol, Vec<(Procedure, Use)>)> {
        let (rule, mut uses) = (Definition::read(env, rule).ok()?, Self::default());
        uses.walk(env, &rule.conditions.unpack(), &mut Path::new());
        for (place, function) in [("the action", rule.action), ("since", rule.since)] {
            let function =
                function.map(|f| (f.procedure, vec![place.into()], f.variables.to_vec()));
            uses.functions.extend(function);
        }
        let site = |variable: &Symbol| uses.bound_at.get(variable).cloned().unwrap_or_default();
        let rust = uses
            .functions
            .iter()
            .filter(|(procedure, ..)| procedure.is_rust());
        let all = rust.map(|(procedure, path, variables)| {
            (
                procedure.clone(),
                (path.clone(), variables.iter().map(site).collect()),
            )
        });
        Some((rule.name, all.collect()))
    }

    fn walk(&mut self, env: &Env, data: &Value, path: &mut Path) {
        let variable = |item: &Value| {
            item.to::<Symbol>()
                .ok()
                .filter(|name| name.as_str().starts_with('?'))
        };
        let word = data
            .items()
            .find(|item| variable(item).is_none())
            .and_then(|item| match item {
                Value::Language(kind) => env.language_name(*kind).map(Symbol::to_string),
                Value::Symbol(word) if !["and", "logical"].contains(&word.as_str()) => {
                    Some(word.to_string())
                }
                _ => None,
            });
        if word.as_deref() == Some("quote") {
            return;
        }
        let depth = path.len();
        path.extend(word);
        for item in data.items() {
            match (item, variable(item)) {
                (_, Some(name)) => _ = self.bound_at.entry(name).or_insert_with(|| path.clone()),
                (Value::Procedure(procedure), _) => {
                    let variables = data.items().filter_map(variable).collect();
                    self.functions
                        .push((procedure.clone(), path.clone(), variables));
                }
                (Value::Pair(_), _) => with_stack(|| self.walk(env, item, path)),
                _ => {}
            }
        }
        path.truncate(depth);
    }
}

/// How the rule `rule` of `host` uses a Rust function otherwise than its namesake in `resumed` does.
pub(crate) fn difference(host: &mut Env, resumed: &mut Env, rule: ObjectId) -> Option<String> {
    let saved = host
        .object_name(rule)
        .map_or(Some(rule), |name| resumed.nearest_named(name))?;
    let ((name, now), (_, then)) = (Uses::of(host, rule)?, Uses::of(resumed, saved)?);
    let words = |(path, arguments): &Use| {
        let arguments =
            Vec::from_iter(arguments.iter().map(|site| format!("({})", site.join(" "))));
        format!(
            "`{}` of {}",
            path.join(" "),
            if arguments.is_empty() {
                "nothing".into()
            } else {
                arguments.join(" ")
            }
        )
    };
    then.iter().find_map(|(procedure, old)| {
        let mut uses = now
            .iter()
            .filter(|(held, _)| held.has_code_of(procedure))
            .map(|(_, new)| new);
        let first = uses.clone().next()?;
        (!uses.any(|new| new == old)).then(|| {
            format!(
                "the rule `{name}` has {} where it had {}",
                words(first),
                words(old)
            )
        })
    })
}
