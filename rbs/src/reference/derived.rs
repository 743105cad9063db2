//! The derived matcher: the lattice formula applied to objects, from scratch each time.
//!
//! It is slow and short. It can stand in a rule system's `matcher` slot, and it is the oracle that Rete
//! is tested against.

use o3_interface::Objects;
use o3_kernel::plumbing::{Work, with_stack};
use o3_kernel::{Contents, Env, ObjectId, Procedure, Result, Symbol, Value, Values};

use crate::handle::RuleSystem;
use crate::instantiation::{Found, Instantiation};
use crate::lattice::{Disjunction, Substitution};
use crate::rule::branch::{Basic, branches};
use crate::rule::form::{PatternForm, Reading, Summary, TermForm};
use crate::rule::tally::Tally;
use crate::rule::{Definition, form};

/// The derived matcher, as a procedure for the `matcher` slot of a rule system.
///
/// A matcher is given a rule's conditions and a list of all facts. It answers a list of matches, each
/// `((fact ...) (?variable . value) ...)`.
pub fn derived_matcher() -> Procedure {
    Procedure::new(
        "derived-matcher",
        |env: &mut Env, conditions: Value, facts: Vec<ObjectId>| {
            let mut facts = Facts(facts);
            Ok(Value::list(
                solve(env, &mut facts, &conditions)?.iter().map(report),
            ))
        },
    )
}

/// Where the matches of one pattern come from.
pub(crate) trait Database {
    /// `known`, met with the matches of `pattern`. The variable `tag` is bound to what matched.
    fn meet(
        &mut self,
        env: &mut Env,
        known: &Disjunction,
        pattern: &PatternForm,
        tag: &Symbol,
    ) -> Result<Disjunction>;
}

struct Facts(Vec<ObjectId>);

impl Database for Facts {
    fn meet(
        &mut self,
        env: &mut Env,
        known: &Disjunction,
        pattern: &PatternForm,
        tag: &Symbol,
    ) -> Result<Disjunction> {
        let mut anywhere = Vec::new();
        for &fact in &self.0 {
            let matches = Datum::Object(fact).matches(env, pattern)?;
            anywhere.extend(
                matches
                    .iter()
                    .filter_map(|one| one.clone().with(tag, &fact.into())),
            );
        }
        meet(env, known, &anywhere.into_iter().collect())
    }
}

/// [`Disjunction::meet`], with each pair counted against the limits.
fn meet(env: &mut Env, left: &Disjunction, right: &Disjunction) -> Result<Disjunction> {
    let mut all = Vec::new();
    for a in left.iter() {
        for b in right.iter() {
            env.spend(Work::Match)?;
            all.extend(a.meet(b));
        }
    }
    join(env, all)
}

/// The join of some substitutions, if the limits have room for the copy that making it takes.
pub(crate) fn join(env: &mut Env, all: Vec<Substitution>) -> Result<Disjunction> {
    const BYTES_OF_ONE: usize = 512;
    env.reserve(all.len() * BYTES_OF_ONE)?;
    Ok(all.into_iter().collect())
}

/// The facts of a rule system, asked for by kind.
struct ByKind(RuleSystem);

impl Database for ByKind {
    fn meet(
        &mut self,
        env: &mut Env,
        known: &Disjunction,
        pattern: &PatternForm,
        tag: &Symbol,
    ) -> Result<Disjunction> {
        let facts = match pattern.kind() {
            Some(kind) => self.0.facts(env, kind)?,
            None => self.0.all_facts(env)?,
        };
        Facts(facts).meet(env, known, pattern, tag)
    }
}

/// Answers a query that a condition asks. The network is in the middle of a change then, and cannot.
pub(crate) fn query_while_matching(
    env: &mut Env,
    system: RuleSystem,
    query: &Definition,
) -> Result<Vec<Instantiation>> {
    crate::compile::plan::check(env, query)?;
    let found = solve(env, &mut ByKind(system), &query.conditions.unpack())?;
    found
        .iter()
        .map(|one| Ok(Instantiation::new(query, Found::read(&report(one))?)))
        .collect()
}

/// All matches of some conditions. Each branch of an `or` gives its own.
pub(crate) fn solve(
    env: &mut Env,
    database: &mut dyn Database,
    conditions: &Value,
) -> Result<Vec<Substitution>> {
    let forms = form::read(env, conditions)?;
    let mut all = Vec::new();
    for branch in branches(&forms)? {
        all.extend(
            conjunction(env, database, Disjunction::top(), &branch, 0)?
                .iter()
                .cloned(),
        );
    }
    Ok(all)
}

/// A match as a matcher answers it. Tags have no question mark, and sort in the order of their patterns.
pub(crate) fn report(found: &Substitution) -> Value {
    let (variables, tags): (Vec<_>, Vec<_>) = found
        .iter()
        .partition(|(name, _)| name.as_str().starts_with('?'));
    let facts = tags
        .into_iter()
        .map(|(_, fact)| fact)
        .filter(|fact| matches!(fact, Value::Object(_)));
    let bindings = variables
        .into_iter()
        .map(|(name, value)| Value::cons(Value::symbol(name), value.clone()));
    Value::cons(Value::list(facts), Value::list(bindings))
}

/// `known`, narrowed by each condition in turn. `position` counts the conditions that came before.
pub(crate) fn conjunction(
    env: &mut Env,
    database: &mut dyn Database,
    mut known: Disjunction,
    conditions: &[Basic<'_>],
    position: usize,
) -> Result<Disjunction> {
    for (condition, position) in conditions.iter().zip(position..) {
        known.iter().try_for_each(|_| env.spend(Work::Match))?;
        if let Basic::Pattern(pattern) = condition {
            known = database.meet(env, &known, pattern, &format!("#{position:06}").into())?;
            continue;
        }
        let mut kept = Vec::new();
        for one in known.iter() {
            let mut inside = |env: &mut Env, inner| {
                with_stack(|| conjunction(env, database, one.clone().into(), inner, position))
            };
            match condition {
                Basic::Test(test)
                    if !test
                        .procedure
                        .call(env, &values(one, &test.variables)?)?
                        .is_true() => {}
                Basic::Bind(binding) => {
                    let answer = (binding.values.procedure)
                        .call(env, &values(one, &binding.values.variables)?)?;
                    let each = binding.spread.values(answer)?;
                    kept.extend(
                        each.iter()
                            .filter_map(|value| one.clone().with(&binding.variable, value)),
                    );
                }
                Basic::Not(inner) if !inside(env, inner)?.is_empty() => {}
                Basic::Aggregate(summary, branches) => {
                    let members = branches
                        .iter()
                        .map(|inner| inside(env, inner))
                        .collect::<Result<Vec<_>>>()?;
                    kept.extend(summarise(env, one, summary, &members)?);
                }
                _ => kept.push(one.clone()),
            }
        }
        known = join(env, kept)?;
    }
    Ok(known)
}

fn summarise(
    env: &mut Env,
    outer: &Substitution,
    summary: &Summary,
    members: &[Disjunction],
) -> Result<Vec<Substitution>> {
    let mut groups: Vec<(Vec<Value>, Vec<Value>)> = Vec::new();
    groups.extend(summary.keys.is_empty().then(Default::default));
    for member in members.iter().flat_map(Disjunction::iter) {
        let key = values(member, &summary.keys)?;
        let operand = values(member, summary.operand.as_slice())?
            .pop()
            .unwrap_or_default();
        match groups.iter_mut().find(|(held, _)| *held == key) {
            Some((_, operands)) => operands.push(operand),
            None => groups.push((key, vec![operand])),
        }
    }
    let mut results = Vec::new();
    for (key, operands) in groups {
        let mut tally = Tally::default();
        operands
            .iter()
            .for_each(|operand| tally.count(&summary.fold, Some(operand.clone()), true));
        if let Some(result) = tally.result(env, &summary.fold, || operands)? {
            let mut bound = summary
                .keys
                .iter()
                .zip(&key)
                .chain([(&summary.result, &result)]);
            results
                .extend(bound.try_fold(outer.clone(), |all, (name, value)| all.with(name, value)));
        }
    }
    Ok(results)
}

fn values(known: &Substitution, variables: &[Symbol]) -> Result<Vec<Value>> {
    let value = |name: &Symbol| {
        known
            .get(name)
            .cloned()
            .ok_or_else(|| crate::error::RuleError::Unbound(name.clone()).into())
    };
    variables.iter().map(value).collect()
}

/// What a pattern is matched against: a fact, or something that has only been proved.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Datum {
    Object(ObjectId),
    Proved(Contents),
}

impl Datum {
    /// The meet, over the pattern's fields, of the join, over the slots and values, of their matches.
    pub(crate) fn matches(&self, env: &mut Env, pattern: &PatternForm) -> Result<Disjunction> {
        let kind = match self {
            Self::Object(object) => env.language_of(*object)?,
            Self::Proved(contents) => contents.language(),
        };
        if !pattern.takes(env, kind) {
            return Ok(Disjunction::bottom());
        }
        let mut all: Disjunction = match_form(&pattern.label, &self.to_value(env))
            .into_iter()
            .collect();
        for field in &pattern.fields {
            let mut ways = Vec::new();
            for name in self.slots(env, &field.slot)? {
                let (Some(named), Some(values)) = (
                    match_form(&field.slot, &Value::symbol(&name)),
                    self.values(env, &name)?,
                ) else {
                    continue;
                };
                if let TermForm::Sequence(items) = &field.term {
                    match_sequence(env, items, &values, named, &mut ways)?;
                    continue;
                }
                let candidates = match field.reading {
                    Reading::List => vec![values.to_list()],
                    Reading::Only if values.len() != 1 => Vec::new(),
                    _ => values.to_vec(),
                };
                ways.extend(
                    candidates
                        .iter()
                        .filter_map(|value| match_form(&field.term, value)?.meet(&named)),
                );
            }
            all = meet(env, &all, &ways.into_iter().collect())?;
        }
        let tests: Vec<_> = pattern.tests.iter().map(Basic::Test).collect();
        conjunction(env, &mut Facts(Vec::new()), all, &tests, 0)
    }

    pub(crate) fn to_value(&self, env: &Env) -> Value {
        match self {
            Self::Object(object) => (*object).into(),
            Self::Proved(contents) => env.describe(contents),
        }
    }

    fn slots(&self, env: &mut Env, wanted: &TermForm) -> Result<Vec<Symbol>> {
        match (wanted, self) {
            (TermForm::Literal(name), _) => Ok(vec![name.to()?]),
            (_, Self::Object(object)) => env.object(*object).slots(),
            (_, Self::Proved(contents)) => {
                Ok(contents.slots().map(|(name, _)| name.clone()).collect())
            }
        }
    }

    pub(crate) fn values(&self, env: &mut Env, slot: &Symbol) -> Result<Option<Values>> {
        match self {
            Self::Object(object) => env.object(*object).values(slot),
            Self::Proved(contents) => Ok(contents.values(slot).cloned()),
        }
    }
}

/// Adds to `ways` each way to share `values` out among `items`.
fn match_sequence(
    env: &mut Env,
    items: &[TermForm],
    values: &[Value],
    known: Substitution,
    ways: &mut Vec<Substitution>,
) -> Result<()> {
    let Some((item, rest)) = items.split_first() else {
        ways.extend(values.is_empty().then_some(known));
        return Ok(());
    };
    let is_segment = matches!(item, TermForm::Segment(_));
    for count in if is_segment {
        0..=values.len()
    } else {
        1..=values.len().min(1)
    } {
        env.spend(Work::Match)?;
        env.reserve_list(count)?;
        let share = if is_segment {
            Value::list(&values[..count])
        } else {
            values[0].clone()
        };
        if let Some(known) = match_form(item, &share).and_then(|found| found.meet(&known)) {
            with_stack(|| match_sequence(env, rest, &values[count..], known, ways))?;
        }
    }
    Ok(())
}

/// [`match_term`](crate::lattice::match_term), for terms that have wildcards and quoted literals.
pub(crate) fn match_form(term: &TermForm, datum: &Value) -> Option<Substitution> {
    match term {
        TermForm::Any => Some(Substitution::default()),
        TermForm::Literal(literal) => (literal == datum).then(Substitution::default),
        TermForm::Variable(name) => Substitution::default().with(name, datum),
        TermForm::Segment(term) => match_form(term, datum),
        TermForm::All(terms) => (terms.iter()).try_fold(Substitution::default(), |found, term| {
            found.meet(&match_form(term, datum)?)
        }),
        TermForm::Sequence(_) => None,
        TermForm::List(items, rest) => {
            let (found, after) = items.iter().try_fold(
                (Substitution::default(), datum),
                |(found, list), item| match list {
                    Value::Pair(pair) => {
                        Some((found.meet(&match_form(item, pair.head())?)?, pair.tail()))
                    }
                    _ => None,
                },
            )?;
            found.meet(&match_form(rest, after)?)
        }
    }
}
