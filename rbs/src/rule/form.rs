//! Conditions in typed form, and their reading from data.

use o3_kernel::{
    Entity, Env, Error, FromValue, LanguageId, Procedure, Result, Symbol, Value, setting,
};

use crate::error::RuleError;
use crate::lattice::is_variable;

const NESTING_LIMIT: usize = 64;

const SIZE_LIMIT: usize = 20_000;

const FIELD_LIMIT: usize = 256;

/// After the kind of a pattern, it lets that take the kinds which derive from it too.
pub(super) const SUBKINDS: &str = ":subkinds";

// The matcher counts positions among the parts of a pattern in a `u16`.
const _: () = assert!(SIZE_LIMIT < u16::MAX as usize);

#[derive(Clone)]
pub(crate) enum Form {
    Pattern(PatternForm),
    Test(Function),
    Bind(Binding),
    And(Vec<Form>),
    Or(Vec<Form>),
    Not(Vec<Form>),
    Logical(Vec<Form>),
    Aggregate(Summary, Vec<Form>),
}

#[derive(Clone)]
pub(crate) struct PatternForm {
    pub(crate) label: TermForm,
    /// Empty for a pattern that any kind fits.
    pub(crate) kinds: Vec<LanguageId>,
    /// What the kind must derive from, if any kind fits.
    pub(crate) ancestor: Option<LanguageId>,
    pub(crate) fields: Vec<Field>,
    /// Tests of the pattern's own variables, which are run only when the object is matched.
    pub(crate) tests: Vec<Function>,
    pub(crate) rank: Vec<RankPart>,
}

/// The ways in which one object fits patterns are taken in the order of their ranks, compared part by
/// part. A pattern's `n`th segment part stands for where its `n`th mark was set.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum RankPart {
    Fixed(i64),
    Longest,
    Shortest,
}

impl PatternForm {
    /// Whether facts of `kind` may fit.
    pub(crate) fn takes(&self, env: &Env, kind: LanguageId) -> bool {
        (self.kinds.is_empty() || self.kinds.contains(&kind))
            && self
                .ancestor
                .is_none_or(|ancestor| env.derives_from(kind, ancestor))
    }
    /// The kind, if there is just one.
    pub(crate) fn kind(&self) -> Option<LanguageId> {
        self.kinds
            .first()
            .copied()
            .filter(|_| self.kinds.len() == 1)
    }
}

#[derive(Clone)]
pub(crate) struct Field {
    /// A literal symbol, or a term that ranges over the names of all slots.
    pub(crate) slot: TermForm,
    pub(crate) reading: Reading,
    pub(crate) term: TermForm,
}

/// What of a slot's values a term is matched against.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Reading {
    Only,
    Each,
    List,
}

#[derive(Clone, PartialEq)]
pub(crate) enum TermForm {
    Any,
    Literal(Value),
    Variable(Symbol),
    /// Elements, and what follows them.
    List(Vec<TermForm>, Box<TermForm>),
    /// One value that fits all of these.
    All(Vec<TermForm>),
    /// All the values of a slot, one term for each value or segment.
    Sequence(Vec<TermForm>),
    /// Any number of values in a sequence, as a list.
    Segment(Box<TermForm>),
}

/// A procedure and the variables that it is called with.
#[derive(Clone, PartialEq)]
pub(crate) struct Function {
    pub(crate) procedure: Procedure,
    pub(crate) variables: Vec<Symbol>,
}

/// A variable that takes its values from a procedure.
#[derive(Clone)]
pub(crate) struct Binding {
    pub(crate) variable: Symbol,
    pub(crate) values: Function,
    pub(crate) spread: Spread,
}

/// What the answer of a [`Binding`]'s procedure stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Spread {
    Itself,
    Elements,
}

impl Spread {
    pub(crate) fn values(self, answer: Value) -> Result<Vec<Value>> {
        match self {
            Self::Itself => Ok(vec![answer]),
            Self::Elements => answer.to(),
        }
    }
}

/// An aggregate without its conditions.
#[derive(Clone)]
pub(crate) struct Summary {
    pub(crate) result: Symbol,
    pub(crate) fold: Fold,
    pub(crate) operand: Option<Symbol>,
    pub(crate) keys: Vec<Symbol>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Fold {
    Count,
    Sum,
    Min,
    Max,
    Collect,
    Custom {
        initial: Value,
        add: Procedure,
        remove: Option<Procedure>,
    },
}

impl FromValue for Function {
    fn from_value(data: &Value) -> Result<Self> {
        match data {
            Value::Pair(pair) if data.is_list() => Ok(Self {
                procedure: pair.head().to()?,
                variables: pair.tail().items().map(variable).collect::<Result<_>>()?,
            }),
            _ => Err(RuleError::malformed("a procedure and its variables", data)),
        }
    }
}

/// Reads a list of conditions. Kinds and the slots of records are checked on the way.
pub(crate) fn read(env: &Env, conditions: &Value) -> Result<Vec<Form>> {
    Reader { env, size: 0 }.conditions(&elements(conditions, "a list of conditions")?, 0)
}

struct Reader<'a> {
    env: &'a Env,
    size: usize,
}

impl Reader<'_> {
    /// Data can share structure, so its size is counted as it is read.
    fn count(&mut self, depth: usize) -> Result<()> {
        self.size += 1;
        let (what, limit) = match () {
            () if depth > NESTING_LIMIT => ("levels of nesting", NESTING_LIMIT),
            () if self.size > SIZE_LIMIT => ("parts", SIZE_LIMIT),
            () => return Ok(()),
        };
        Err(RuleError::TooLarge { what, limit }.into())
    }

    fn conditions(&mut self, all: &[&Value], depth: usize) -> Result<Vec<Form>> {
        all.iter()
            .map(|data| self.condition(data, depth + 1))
            .collect()
    }

    fn condition(&mut self, data: &Value, depth: usize) -> Result<Form> {
        self.count(depth)?;
        if is_variable(data) {
            return self.pattern(&[data], depth).map(Form::Pattern);
        }
        let parts = elements(data, "a condition")?;
        let rest = parts.get(1..).unwrap_or_default();
        Ok(match (parts.first().copied().and_then(word), data) {
            (Some("test"), Value::Pair(pair)) => Form::Test(pair.tail().to()?),
            // A kind may have either name, but no variable follows a kind.
            (Some(word @ ("bind" | "each")), _)
                if let [name, values @ ..] = rest
                    && is_variable(name) =>
            {
                Form::Bind(Binding {
                    variable: name.to()?,
                    values: Value::list(values.iter().copied()).to()?,
                    spread: if word == "bind" {
                        Spread::Itself
                    } else {
                        Spread::Elements
                    },
                })
            }
            (Some("and"), _) => Form::And(self.conditions(rest, depth)?),
            (Some("or"), _) => Form::Or(self.conditions(rest, depth)?),
            (Some("not"), _) => Form::Not(self.conditions(rest, depth)?),
            (Some("logical"), _) => Form::Logical(self.conditions(rest, depth)?),
            (Some("exists"), _) => Form::Not(vec![Form::Not(self.conditions(rest, depth)?)]),
            (Some("forall"), _) => {
                let [each, holds @ ..] = rest else {
                    return Err(RuleError::malformed("(forall each condition...)", data));
                };
                let each = self.condition(each, depth + 1)?;
                Form::Not(vec![each, Form::Not(self.conditions(holds, depth)?)])
            }
            (Some("aggregate"), _) => {
                let (summary, conditions) = summary(data, rest)?;
                Form::Aggregate(summary, self.conditions(conditions, depth)?)
            }
            _ => Form::Pattern(self.pattern(&parts, depth)?),
        })
    }

    fn pattern(&mut self, parts: &[&Value], depth: usize) -> Result<PatternForm> {
        let (label, parts) = match parts {
            [label, rest @ ..] if is_variable(label) => (self.term(label, depth)?, rest),
            _ => (TermForm::Any, parts),
        };
        let (kinds, parts) = match parts {
            [Value::Language(kind), rest @ ..] => (vec![*kind], rest),
            [Value::Symbol(name), rest @ ..] => {
                let unknown = || Error::unknown(Entity::Language, name);
                (
                    vec![self.env.find_language(name).ok_or_else(unknown)?],
                    rest,
                )
            }
            [kinds @ Value::Pair(first), rest @ ..]
                if matches!(first.head(), Value::Language(_)) =>
            {
                (kinds.to()?, rest)
            }
            _ => (Vec::new(), parts),
        };
        let (ancestor, parts) = match (&kinds[..], parts) {
            (&[kind], [flag, rest @ ..]) if word(flag) == Some(SUBKINDS) => (Some(kind), rest),
            _ => (None, parts),
        };
        if parts.len() > FIELD_LIMIT {
            let (what, limit) = ("fields in a pattern", FIELD_LIMIT);
            return Err(RuleError::TooLarge { what, limit }.into());
        }
        (kinds.iter()).try_for_each(|&kind| self.env.language(kind).map(drop))?;
        let mut pattern = PatternForm {
            label,
            kinds,
            ancestor,
            fields: Vec::new(),
            tests: Vec::new(),
            rank: Vec::new(),
        };
        for part in parts {
            match part.items().next() {
                Some(Value::Procedure(_)) => pattern.tests.push(part.to()?),
                Some(Value::Int(_)) => pattern.rank = part.to()?,
                _ => pattern
                    .fields
                    .push(self.field(pattern.kind(), part, depth)?),
            }
        }
        if ancestor.is_some() {
            pattern.kinds.clear();
        }
        Ok(pattern)
    }

    fn field(&mut self, kind: Option<LanguageId>, data: &Value, depth: usize) -> Result<Field> {
        const FIELD: &str = "(slot term), (slot has term) or (slot all term)";
        let (slot, mut reading, term) = match elements(data, FIELD)?[..] {
            [slot @ Value::Symbol(_), term] => (slot, Reading::Only, term),
            [slot @ Value::Symbol(_), how, term] if word(how) == Some("has") => {
                (slot, Reading::Each, term)
            }
            [slot @ Value::Symbol(_), how, term] if word(how) == Some("all") => {
                (slot, Reading::List, term)
            }
            _ => return Err(RuleError::malformed(FIELD, data)),
        };
        if let (Some(kind), Value::Symbol(name), false) = (kind, slot, is_variable(slot)) {
            self.env.check_readable(kind, name)?;
            let declared = self.env.declared_options(kind, name)?;
            if reading == Reading::Only
                && declared.get(&setting::MULTIPLE).is_some_and(Value::is_true)
            {
                reading = Reading::List;
            }
        }
        Ok(Field {
            slot: self.term(slot, depth)?,
            reading,
            term: match reading == Reading::List && is_sequence(term) {
                true => self.sequence(term, depth)?,
                false => self.term(term, depth)?,
            },
        })
    }

    fn sequence(&mut self, data: &Value, depth: usize) -> Result<TermForm> {
        let item = |item: &Value| match item.items().collect::<Vec<_>>()[..] {
            [head, term] if word(head) == Some("segment") => {
                Ok(TermForm::Segment(Box::new(self.term(term, depth + 1)?)))
            }
            _ => self.term(item, depth + 1),
        };
        (data.items().map(item).collect::<Result<_>>()).map(TermForm::Sequence)
    }

    fn term(&mut self, data: &Value, depth: usize) -> Result<TermForm> {
        self.count(depth)?;
        Ok(match data {
            _ if word(data) == Some("?") => TermForm::Any,
            _ if is_variable(data) => TermForm::Variable(data.to()?),
            Value::Pair(pair) if word(pair.head()) == Some("quote") => {
                match elements(data, "(quote value)")?[..] {
                    [_, literal] => TermForm::Literal(literal.clone()),
                    _ => return Err(RuleError::malformed("(quote value)", data)),
                }
            }
            Value::Pair(pair) if word(pair.head()) == Some("and") && data.is_list() => {
                let terms = pair.tail().items().map(|term| self.term(term, depth + 1));
                TermForm::All(terms.collect::<Result<_>>()?)
            }
            Value::Pair(_) => {
                let (mut items, mut rest) = (Vec::new(), data);
                while let Value::Pair(pair) = rest {
                    items.push(self.term(pair.head(), depth + 1)?);
                    rest = pair.tail();
                }
                TermForm::List(items, Box::new(self.term(rest, depth + 1)?))
            }
            literal => TermForm::Literal(literal.clone()),
        })
    }
}

fn is_sequence(term: &Value) -> bool {
    term.is_list() && !matches!(term.items().next().and_then(word), Some("quote" | "and"))
}

impl FromValue for RankPart {
    fn from_value(data: &Value) -> Result<Self> {
        match (data, word(data)) {
            (Value::Int(number), _) => Ok(Self::Fixed(*number)),
            (_, Some("longest")) => Ok(Self::Longest),
            (_, Some("shortest")) => Ok(Self::Shortest),
            _ => Err(RuleError::malformed(
                "an integer, longest or shortest",
                data,
            )),
        }
    }
}

fn summary<'a, 'b>(data: &Value, parts: &'a [&'b Value]) -> Result<(Summary, &'a [&'b Value])> {
    const FUNCTION: &str =
        "(count), (sum ?x), (min ?x), (max ?x), (collect ?x) or (fold ?x initial add remove)";
    let [result, function, rest @ ..] = parts else {
        return Err(RuleError::malformed(
            "(aggregate ?result function condition...)",
            data,
        ));
    };
    let call = elements(function, FUNCTION)?;
    let custom = |initial: &Value, add: &Value, remove: Option<&&Value>| {
        Ok::<_, Error>(Fold::Custom {
            initial: initial.clone(),
            add: add.to()?,
            remove: remove.map_or(Ok(None), |remove| remove.to())?,
        })
    };
    let fold = match (
        call.first().copied().and_then(word),
        call.get(1..).unwrap_or_default(),
    ) {
        (Some("count"), []) => Fold::Count,
        (Some("sum"), [_]) => Fold::Sum,
        (Some("min"), [_]) => Fold::Min,
        (Some("max"), [_]) => Fold::Max,
        (Some("collect"), [_]) => Fold::Collect,
        (Some("fold"), [_, initial, add, remove @ ..]) if remove.len() < 2 => {
            custom(initial, add, remove.first())?
        }
        _ => return Err(RuleError::malformed(FUNCTION, function)),
    };
    let (keys, conditions) = match rest {
        [Value::Pair(by), conditions @ ..] if word(by.head()) == Some("by") => (
            by.tail().items().map(variable).collect::<Result<_>>()?,
            conditions,
        ),
        _ => (Vec::new(), rest),
    };
    let summary = Summary {
        result: variable(result)?,
        fold,
        operand: call.get(1).copied().map(variable).transpose()?,
        keys,
    };
    Ok((summary, conditions))
}

fn elements<'a>(data: &'a Value, expected: &'static str) -> Result<Vec<&'a Value>> {
    match data.is_list() {
        true => Ok(data.items().collect()),
        false => Err(RuleError::malformed(expected, data)),
    }
}

fn word(data: &Value) -> Option<&str> {
    match data {
        Value::Symbol(symbol) => Some(symbol.as_str()),
        _ => None,
    }
}

fn variable(data: &Value) -> Result<Symbol> {
    match is_variable(data) {
        true => data.to(),
        false => Err(RuleError::malformed("a variable such as ?x", data)),
    }
}
