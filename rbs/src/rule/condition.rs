//! Builders of conditions. Each makes the data that a rule object holds.

use o3_kernel::{LanguageId, NativeFunction, Procedure, Symbol, Value};

use super::form::SUBKINDS;

/// What a value in a pattern must look like. Any value converts to the term that matches just it.
#[derive(Clone)]
pub struct Term(Value);

/// The variable `name`. Its first use in a rule binds it, and later ones must agree.
pub fn var(name: &str) -> Term {
    Term(variable(name))
}

impl Term {
    /// The term that matches anything.
    pub fn any() -> Self {
        var("")
    }

    /// A list whose elements match `terms`.
    pub fn list(terms: impl IntoIterator<Item = Term>) -> Self {
        Self(Value::list(terms.into_iter().map(|term| term.0)))
    }
}

impl<T: Into<Value>> From<T> for Term {
    fn from(literal: T) -> Self {
        Self(headed("quote", [literal.into()]))
    }
}

/// A condition on one object, its slots read as any query reads them, inherited values included.
///
/// An object is matched anew only when what a pattern has taken from it changes.
#[derive(Clone, Default)]
#[must_use]
pub struct Pattern {
    label: Option<Value>,
    kind: Option<LanguageId>,
    takes_subkinds: bool,
    fields: Vec<Value>,
}

impl Pattern {
    /// Matches the facts whose language object is `kind`.
    pub fn of(kind: LanguageId) -> Self {
        Self {
            kind: Some(kind),
            ..Self::default()
        }
    }

    /// Matches the facts of `kind` and of all kinds that derive from it, also of those that are defined later.
    pub fn of_family(kind: LanguageId) -> Self {
        Self {
            takes_subkinds: true,
            ..Self::of(kind)
        }
    }

    /// Matches facts of every kind.
    pub fn any() -> Self {
        Self::default()
    }

    /// Binds `variable` to the fact itself.
    pub fn label(mut self, variable: &str) -> Self {
        self.label = Some(self::variable(variable));
        self
    }

    /// The slot has one value, which matches `term`. For a slot that is declared multiple, the list
    /// of its values does.
    pub fn slot(self, slot: impl Into<Symbol>, term: impl Into<Term>) -> Self {
        self.field([Value::symbol(slot), term.into().0])
    }

    /// One of the slot's values matches `term`. Each that does gives a match.
    pub fn has(self, slot: impl Into<Symbol>, term: impl Into<Term>) -> Self {
        self.field([Value::symbol(slot), Value::symbol("has"), term.into().0])
    }

    /// The list of the slot's values matches `term`.
    pub fn all(self, slot: impl Into<Symbol>, term: impl Into<Term>) -> Self {
        self.field([Value::symbol(slot), Value::symbol("all"), term.into().0])
    }

    /// Some slot has one value, which matches `term`, and `variable` is that slot's name.
    pub fn some_slot(self, variable: &str, term: impl Into<Term>) -> Self {
        self.field([self::variable(variable), term.into().0])
    }

    fn field(mut self, parts: impl IntoIterator<Item = Value>) -> Self {
        self.fields.push(Value::list(parts));
        self
    }
}

/// Something that must hold for a rule to fire. A [`Pattern`] converts to one.
#[derive(Clone)]
#[must_use]
pub struct Condition(Value);

impl Condition {
    /// All of `conditions` hold together.
    pub fn all_of(conditions: impl IntoIterator<Item = Condition>) -> Self {
        Self(headed("and", conditions))
    }

    /// One of `conditions` holds. Each that does gives a match.
    pub fn any_of(conditions: impl IntoIterator<Item = Condition>) -> Self {
        Self(headed("or", conditions))
    }

    /// There is no way for all of `conditions` to hold together.
    pub fn none_of(conditions: impl IntoIterator<Item = Condition>) -> Self {
        Self(headed("not", conditions))
    }

    /// There is a way for all of `conditions` to hold together. However many there are, it is one match.
    pub fn exists(conditions: impl IntoIterator<Item = Condition>) -> Self {
        Self(headed("exists", conditions))
    }

    /// For every match of `each`, `holds` holds.
    pub fn for_all(each: impl Into<Condition>, holds: impl Into<Condition>) -> Self {
        Self(headed("forall", [each.into(), holds.into()]))
    }

    /// `test`, called with the values of `variables`, answers anything but false. If it queries objects,
    /// it is called again when they change.
    pub fn test<S: 'static, const N: usize>(
        variables: [&str; N],
        test: impl NativeFunction<S>,
    ) -> Self {
        let test = function(Procedure::new("test", test), &variables);
        Self(Value::cons(Value::symbol("test"), test))
    }

    /// `variable` is what `value` answers for the values of `variables`. If it is bound already, the two must be equal.
    /// Like a [test](Self::test), it is called again when objects that it has queried change.
    pub fn bind<S: 'static, const N: usize>(
        variable: &str,
        variables: [&str; N],
        value: impl NativeFunction<S>,
    ) -> Self {
        let value = function(Procedure::new("bind", value), &variables);
        Self(Value::cons(
            Value::symbol("bind"),
            Value::cons(self::variable(variable), value),
        ))
    }

    /// Like [`bind`](Self::bind), with a match for each distinct element of the list that `values` answers.
    pub fn each<S: 'static, const N: usize>(
        variable: &str,
        variables: [&str; N],
        values: impl NativeFunction<S>,
    ) -> Self {
        let values = function(Procedure::new("each", values), &variables);
        Self(Value::cons(
            Value::symbol("each"),
            Value::cons(self::variable(variable), values),
        ))
    }

    /// A condition written as data, in the notation of `docs/rules.md`.
    pub fn from_data(data: Value) -> Self {
        Self(data)
    }
}

impl From<Condition> for Value {
    fn from(condition: Condition) -> Self {
        condition.0
    }
}

impl From<Pattern> for Condition {
    fn from(pattern: Pattern) -> Self {
        let head = pattern
            .label
            .into_iter()
            .chain(pattern.kind.map(Value::from))
            .chain(pattern.takes_subkinds.then(|| Value::symbol(SUBKINDS)));
        Self(Value::list(head.chain(pattern.fields)))
    }
}

/// A value computed over all matches of some conditions, and kept up to date as they come and go.
///
/// ```
/// # use o3_rbs::{Aggregate, Pattern, var};
/// let sale = Pattern::any().slot("customer", var("who")).slot("amount", var("amount"));
/// let spent = Aggregate::sum("amount").by("who").over(sale).into_variable("total");
/// ```
#[derive(Clone)]
#[must_use]
pub struct Aggregate {
    function: Value,
    keys: Vec<Value>,
    conditions: Vec<Value>,
}

impl Aggregate {
    /// The number of matches.
    pub fn count() -> Self {
        Self::new("count", [])
    }

    /// The sum of `variable`.
    pub fn sum(variable: &str) -> Self {
        Self::new("sum", [self::variable(variable)])
    }

    /// The least value of `variable`. Without a match there is no result.
    pub fn min(variable: &str) -> Self {
        Self::new("min", [self::variable(variable)])
    }

    /// The greatest value of `variable`. Without a match there is no result.
    pub fn max(variable: &str) -> Self {
        Self::new("max", [self::variable(variable)])
    }

    /// The list of the values of `variable`, in the order in which they were matched.
    pub fn collect(variable: &str) -> Self {
        Self::new("collect", [self::variable(variable)])
    }

    /// An aggregate of your own. `add` and `remove` take the result so far and a value of `variable`.
    /// Without `remove`, the result is folded again from `initial` when a match goes.
    pub fn fold(
        variable: &str,
        initial: impl Into<Value>,
        add: Procedure,
        remove: Option<Procedure>,
    ) -> Self {
        Self::new(
            "fold",
            [
                self::variable(variable),
                initial.into(),
                add.into(),
                remove.into(),
            ],
        )
    }

    fn new(name: &str, arguments: impl IntoIterator<Item = Value>) -> Self {
        Self {
            function: headed(name, arguments),
            keys: Vec::new(),
            conditions: Vec::new(),
        }
    }

    /// Gives one result for each value of `variable`, which stays bound. A group that empties goes away.
    pub fn by(mut self, variable: &str) -> Self {
        self.keys.push(self::variable(variable));
        self
    }

    /// Adds a condition whose matches are aggregated.
    pub fn over(mut self, condition: impl Into<Condition>) -> Self {
        self.conditions.push(condition.into().0);
        self
    }

    /// The condition that binds `variable` to the result.
    pub fn into_variable(self, variable: &str) -> Condition {
        let head = [
            self::variable(variable),
            self.function,
            headed("by", self.keys),
        ];
        Condition(headed("aggregate", head.into_iter().chain(self.conditions)))
    }
}

fn variable(name: &str) -> Value {
    Value::symbol(format!("?{name}"))
}

pub(crate) fn headed<T: Into<Value>>(head: &str, rest: impl IntoIterator<Item = T>) -> Value {
    Value::cons(Value::symbol(head), Value::list(rest))
}

pub(super) fn function(procedure: Procedure, variables: &[&str]) -> Value {
    Value::cons(
        procedure.into(),
        Value::list(variables.iter().copied().map(variable)),
    )
}
