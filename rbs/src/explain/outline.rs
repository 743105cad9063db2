//! A rule's conditions as its author sees them: one after another, each with its text.

use std::fmt;

use o3_interface::Objects;
use o3_kernel::plumbing::with_stack;
use o3_kernel::{Env, Result, Symbol, Value};

use crate::history::Proviso;
use crate::rule::Definition;

/// One written condition, and the data that it has become.
pub(super) struct Part {
    pub(super) text: String,
    pub(super) conditions: Vec<Value>,
}

impl Part {
    /// What must not match, if this is a negation.
    pub(super) fn negated(&self) -> Option<Vec<Value>> {
        let (head, rest) = headed(self.conditions.first()?)?;
        match (head, &rest[..]) {
            ("not", _) => Some(rest),
            ("forall", [each, holds @ ..]) => Some(vec![
                each.clone(),
                Value::cons(Value::symbol("not"), Value::list(holds)),
            ]),
            _ => None,
        }
    }

    /// Whether it holds by what is absent, or by all facts of some sort at once.
    pub(super) fn is_proviso(&self) -> bool {
        let head = self.conditions.first().and_then(headed);
        matches!(head, Some(("not" | "forall" | "aggregate", _)))
    }

    pub(super) fn under(&self, bindings: &[(Symbol, Value)]) -> Proviso {
        let mut proviso = Proviso {
            condition: self.text.clone(),
            bindings: Vec::new(),
        };
        bindings
            .iter()
            .for_each(|(name, value)| proviso.add(name, value));
        proviso
    }
}

impl Proviso {
    /// Shows the value of a variable, if the condition has that and does not show it yet.
    pub(super) fn add(&mut self, name: &Symbol, value: &Value) {
        let mut words = self
            .condition
            .split(|c: char| c.is_whitespace() || "()&|~$".contains(c));
        // In a Rust expression a method or another argument may follow it.
        let is_name = |word: &str| {
            word.strip_prefix(name.as_str())
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', ',']))
        };
        if !matches!(value, Value::Object(_))
            && words.any(is_name)
            && self.bindings.iter().all(|(held, _)| held != name)
        {
            self.bindings.push((name.clone(), value.clone()));
        }
    }
    /// Such as `, where ?a is 1 and ?b is 2`, or nothing.
    pub(super) fn values(&self) -> String {
        let each: Vec<_> = self
            .bindings
            .iter()
            .map(|(name, value)| format!("{name} is {value:?}"))
            .collect();
        match each.is_empty() {
            true => String::new(),
            false => format!(", where {}", each.join(" and ")),
        }
    }
}

impl fmt::Display for Proviso {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.condition, self.values())
    }
}

/// The alternatives of a rule. It has one, unless its language has multiplied `or` out. Such a language
/// gives the slot `written` a list for each: a condition's text, or false if it goes with the one before.
pub(super) fn outline(env: &mut Env, rule: &Definition) -> Result<Vec<Vec<Part>>> {
    let written: Option<Vec<Vec<Option<String>>>> = match env.exists(rule.object) {
        true => env.object(rule.object).find("written")?,
        false => None,
    };
    let conditions = flattened(rule.conditions.unpack().items().cloned().collect());
    let (Some(written), Some(("or", branches))) = (written, conditions.first().and_then(headed))
    else {
        let part = |condition| Part {
            text: text(env, &condition),
            conditions: vec![condition],
        };
        return Ok(vec![conditions.into_iter().map(part).collect()]);
    };
    let alternative = |(branch, texts): (Value, Vec<Option<String>>)| {
        let mut parts = Vec::<Part>::new();
        for (condition, text) in flattened(vec![branch]).into_iter().zip(texts) {
            match (text, parts.last_mut()) {
                (None, Some(last)) => last.conditions.push(condition),
                (text, _) => parts.push(Part {
                    text: text.unwrap_or_default(),
                    conditions: vec![condition],
                }),
            }
        }
        parts
    };
    Ok(branches.into_iter().zip(written).map(alternative).collect())
}

fn headed(condition: &Value) -> Option<(&str, Vec<Value>)> {
    let mut items = condition.items();
    match items.next()? {
        Value::Symbol(head) => Some((head.as_str(), items.cloned().collect())),
        _ => None,
    }
}

/// Without the `and` and `logical` around conditions.
fn flattened(mut pending: Vec<Value>) -> Vec<Value> {
    let mut flat = Vec::new();
    pending.reverse();
    while let Some(condition) = pending.pop() {
        match headed(&condition) {
            Some(("and" | "logical", inner)) => pending.extend(inner.into_iter().rev()),
            _ => flat.push(condition),
        }
    }
    flat
}

/// A script's test is a procedure that has its source for a name.
fn text(env: &Env, data: &Value) -> String {
    let items: Vec<_> = data.items().collect();
    match (data, &items[..]) {
        (Value::Language(kind), _) if let Some(name) = env.language_name(*kind) => name.to_string(),
        (_, [head, literal]) if **head == Value::symbol("quote") => {
            format!("{:?}", env.show(literal))
        }
        (_, [head, Value::Procedure(test), ..])
            if **head == Value::symbol("test") && test.name() != "test" =>
        {
            format!("(test {})", test.name())
        }
        (_, [Value::Symbol(head), variable, Value::Procedure(values), ..])
            if ["bind", "each"].contains(&head.as_str()) && values.name() != head =>
        {
            format!("({head} {variable} {})", values.name())
        }
        (_, [_, ..]) if data.is_list() => {
            let items = items
                .iter()
                .filter(|item| !matches!(item, Value::Procedure(_)));
            format!(
                "({})",
                Vec::from_iter(items.map(|item| with_stack(|| text(env, item)))).join(" ")
            )
        }
        _ => format!("{:?}", env.show(data)),
    }
}
