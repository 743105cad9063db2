//! The backward-chaining engine: it proves goals from the facts and the rules that have a head.
//!
//! Each distinct subgoal has a table of answers and of the rule bodies that wait for them, and each
//! pair of the two is looked at once. So left recursion ends, and deep recursion uses no stack.
//! A negation or aggregate needs complete answers, and gets them from a proof of its own. An `exists` does
//! not: its conditions are matched like any others, and what they bind is forgotten afterwards.

use std::collections::{HashMap, HashSet, VecDeque};
use std::rc::Rc;

use o3_kernel::plumbing::with_stack;
use o3_kernel::{Env, LanguageId, ObjectId, Result, Symbol, Value};

use super::derived;
use super::derived::{Database, Datum, conjunction, match_form};
use crate::error::RuleError;
use crate::lattice::{Disjunction, Substitution};
use crate::rule::branch::{Basic, branches};
use crate::rule::form::{Form, PatternForm, Reading, TermForm};
use crate::rule::head::Head;
use crate::rule::{Definition, blame, form};

/// How many proofs of negations and aggregates may wait for one another.
const NESTING_LIMIT: usize = 1000;

/// What is asked for: a kind, and the values that some of its slots must have.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Goal {
    kind: Option<LanguageId>,
    /// What the kind must derive from, if any will do.
    ancestor: Option<LanguageId>,
    slots: Vec<Symbol>,
    values: Vec<Value>,
}

/// One branch of a rule with a head.
struct Clause<'a> {
    name: &'a Symbol,
    head: &'a Head,
    body: Vec<Step<'a>>,
}

/// One step in the body of a clause.
enum Step<'a> {
    Match(Basic<'a>),
    /// Starts an `exists`, whose alternatives are at these positions.
    Enter(Vec<usize>),
    /// Ends one alternative, and goes on at this position.
    Leave(usize),
}

impl<'a> Step<'a> {
    /// Adds the steps for some conditions to `body`.
    fn lay_out(conditions: &[Basic<'a>], body: &mut Vec<Self>) {
        for condition in conditions {
            let negated = |inner: &'_ Basic<'a>| match inner {
                Basic::Not(alternative) => Some(alternative.clone()),
                _ => None,
            };
            let alternatives = match condition {
                Basic::Not(inner) => inner.iter().map(negated).collect::<Option<Vec<_>>>(),
                _ => None,
            };
            let Some(alternatives) = alternatives else {
                body.push(Self::Match(condition.clone()));
                continue;
            };
            let (entrance, mut starts, mut ends) = (body.len(), Vec::new(), Vec::new());
            body.push(Self::Enter(Vec::new()));
            for alternative in alternatives {
                starts.push(body.len());
                with_stack(|| Self::lay_out(&alternative, body));
                ends.push(body.len());
                body.push(Self::Leave(0));
            }
            body[entrance] = Self::Enter(starts);
            for end in ends {
                body[end] = Self::Leave(body.len());
            }
        }
    }
}

/// A clause that has been matched up to `position`, on behalf of a table.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Task {
    clause: usize,
    position: usize,
    known: Substitution,
    /// What was known before each `exists` that it is inside.
    outer: Vec<Substitution>,
    table: usize,
}

struct Table {
    goal: Goal,
    answers: Vec<Datum>,
    contents: HashSet<Datum>,
    waiting: Vec<Task>,
}

/// The tables of one proof.
#[derive(Default)]
struct Proof {
    tables: Vec<Table>,
    by_goal: HashMap<Goal, usize>,
    tasks: VecDeque<Task>,
    /// The tasks that have got past an `exists`, which need no second witness.
    witnessed: HashSet<Task>,
}

type Index = HashMap<Vec<Value>, Vec<ObjectId>>;

struct Prover<'a> {
    clauses: &'a [Clause<'a>],
    facts: &'a [ObjectId],
    indexes: HashMap<(Option<LanguageId>, Vec<Symbol>), Index>,
    complete: HashMap<Goal, Rc<[Datum]>>,
    /// The goals whose complete answers are being waited for.
    open: Vec<Goal>,
    /// How many more answers may be tried in a rule.
    budget: u64,
}

/// The matches of `conditions` among all that follows from `facts` by `rules`.
pub(crate) fn prove(
    env: &mut Env,
    rules: &[Definition],
    facts: &[ObjectId],
    conditions: &Value,
    budget: u64,
) -> Result<Vec<Substitution>> {
    let mut parts: Vec<(&Definition, Head, Vec<Form>)> = Vec::new();
    for rule in rules {
        if let Some(head) = &rule.head {
            parts.push((
                rule,
                Head::read(env, head)?,
                form::read(env, &rule.conditions.unpack())?,
            ));
        }
    }
    let mut clauses = Vec::new();
    for (rule, head, forms) in &parts {
        for conditions in branches(forms)? {
            let (name, mut body) = (&rule.name, Vec::new());
            Step::lay_out(&conditions, &mut body);
            clauses.push(Clause { name, head, body });
        }
    }
    let mut prover = Prover {
        clauses: &clauses,
        facts,
        indexes: HashMap::new(),
        complete: HashMap::new(),
        open: Vec::new(),
        budget,
    };
    derived::solve(env, &mut prover, conditions)
}

impl Database for Prover<'_> {
    fn meet(
        &mut self,
        env: &mut Env,
        known: &Disjunction,
        pattern: &PatternForm,
        tag: &Symbol,
    ) -> Result<Disjunction> {
        let mut all = Vec::new();
        for one in known.iter() {
            for answer in self.all_answers(env, Goal::of(pattern, one))?.iter() {
                let (matches, answer) = (answer.matches(env, pattern)?, answer.to_value(env));
                all.extend(
                    matches
                        .iter()
                        .filter_map(|found| found.meet(one)?.with(tag, &answer)),
                );
            }
        }
        derived::join(env, all)
    }
}

impl Goal {
    fn of(pattern: &PatternForm, known: &Substitution) -> Self {
        let fixed = pattern
            .fields
            .iter()
            .filter_map(|field| match (&field.slot, field.reading) {
                (TermForm::Literal(Value::Symbol(slot)), Reading::Only) => {
                    Some((slot.clone(), field.term.instantiate(known)?))
                }
                _ => None,
            });
        let (slots, values) = fixed.unzip();
        Self {
            kind: pattern.kind(),
            ancestor: pattern.ancestor,
            slots,
            values,
        }
    }
}

impl Prover<'_> {
    fn all_answers(&mut self, env: &mut Env, goal: Goal) -> Result<Rc<[Datum]>> {
        if let Some(answers) = self.complete.get(&goal) {
            return Ok(answers.clone());
        } else if self.open.contains(&goal) {
            return Err(RuleError::NegatesItself.into());
        } else if self.open.len() == NESTING_LIMIT {
            return Err(o3_kernel::ErrorKind::TooDeep {
                limit: NESTING_LIMIT,
            }
            .into());
        }
        self.open.push(goal.clone());
        let mut proof = Proof::default();
        self.table(env, &mut proof, goal.clone())?;
        while let Some(task) = proof.tasks.pop_front() {
            let name = self.clauses[task.clause].name;
            with_stack(|| self.advance(env, &mut proof, task))
                .map_err(|error| blame(error, name, Vec::new()))?;
        }
        self.open.pop();
        self.complete.extend(
            proof
                .tables
                .into_iter()
                .map(|table| (table.goal, table.answers.into())),
        );
        Ok(self.complete[&goal].clone())
    }

    /// The table of a goal. A new one starts with the facts, and with a task for each clause that fits.
    fn table(&mut self, env: &mut Env, proof: &mut Proof, goal: Goal) -> Result<usize> {
        if let Some(&table) = proof.by_goal.get(&goal) {
            return Ok(table);
        }
        let (table, mut contents) = (proof.tables.len(), HashSet::new());
        let answers = match self.complete.get(&goal) {
            Some(answers) => answers.to_vec(),
            None => {
                let clauses = self.clauses.iter().enumerate();
                let start = |(clause, held): (usize, &Clause<'_>)| {
                    Some(Task {
                        clause,
                        position: 0,
                        known: unify(env, held.head, &goal)?,
                        outer: Vec::new(),
                        table,
                    })
                };
                proof.tasks.extend(clauses.filter_map(start));
                let facts = self.facts_for(env, &goal)?;
                for &fact in &facts {
                    contents.insert(Datum::Proved(env.view(fact)?));
                }
                facts.into_iter().map(Datum::Object).collect()
            }
        };
        proof.by_goal.insert(goal.clone(), table);
        proof.tables.push(Table {
            goal,
            answers,
            contents,
            waiting: Vec::new(),
        });
        Ok(table)
    }

    fn facts_for(&mut self, env: &mut Env, goal: &Goal) -> Result<Vec<ObjectId>> {
        let key = (goal.kind, goal.slots.clone());
        if !self.indexes.contains_key(&key) {
            let mut index = Index::new();
            for &fact in self.facts {
                if goal
                    .kind
                    .is_none_or(|kind| env.language_of(fact).is_ok_and(|held| held == kind))
                    && let Some(values) = single_values(env, &Datum::Object(fact), &goal.slots)?
                {
                    index.entry(values).or_default().push(fact);
                }
            }
            self.indexes.insert(key.clone(), index);
        }
        Ok(self.indexes[&key]
            .get(&goal.values)
            .cloned()
            .unwrap_or_default())
    }

    fn advance(&mut self, env: &mut Env, proof: &mut Proof, task: Task) -> Result<()> {
        let clause = &self.clauses[task.clause];
        match clause.body.get(task.position) {
            None => {
                let proved = env.preview(&clause.head.instantiate(&task.known)?)?;
                self.answer(env, proof, task.table, Datum::Proved(proved))
            }
            Some(Step::Enter(starts)) => {
                let outer = [&task.outer[..], std::slice::from_ref(&task.known)].concat();
                let inside = |&position| Task {
                    position,
                    outer: outer.clone(),
                    ..task.clone()
                };
                proof.tasks.extend(starts.iter().map(inside));
                Ok(())
            }
            Some(&Step::Leave(position)) => {
                let mut task = Task { position, ..task };
                task.known = task.outer.pop().unwrap_or_default();
                proof
                    .tasks
                    .extend(proof.witnessed.insert(task.clone()).then_some(task));
                Ok(())
            }
            Some(Step::Match(Basic::Pattern(pattern))) => {
                let table = self.table(env, proof, Goal::of(pattern, &task.known))?;
                for answer in &proof.tables[table].answers {
                    proof.tasks.extend(self.resume(env, &task, answer)?);
                }
                proof.tables[table].waiting.push(task);
                Ok(())
            }
            Some(Step::Match(other)) => {
                let passed = conjunction(
                    env,
                    self,
                    task.known.clone().into(),
                    std::slice::from_ref(other),
                    task.position,
                )?;
                proof
                    .tasks
                    .extend(passed.iter().map(|known| task.next(known.clone())));
                Ok(())
            }
        }
    }

    fn answer(
        &mut self,
        env: &mut Env,
        proof: &mut Proof,
        table: usize,
        answer: Datum,
    ) -> Result<()> {
        let table = &mut proof.tables[table];
        let fits =
            single_values(env, &answer, &table.goal.slots)?.as_ref() == Some(&table.goal.values);
        if fits && table.contents.insert(answer.clone()) {
            for task in &table.waiting {
                proof.tasks.extend(self.resume(env, task, &answer)?);
            }
            table.answers.push(answer);
        }
        Ok(())
    }

    /// The ways in which a task that waits at a pattern goes on with an answer.
    fn resume(&mut self, env: &mut Env, task: &Task, answer: &Datum) -> Result<Vec<Task>> {
        self.budget = self.budget.checked_sub(1).ok_or(RuleError::ProofTooLong)?;
        let Some(Step::Match(Basic::Pattern(pattern))) =
            self.clauses[task.clause].body.get(task.position)
        else {
            return Ok(Vec::new());
        };
        let matches = answer.matches(env, pattern)?;
        Ok(matches
            .iter()
            .filter_map(|found| Some(task.next(found.meet(&task.known)?)))
            .collect())
    }
}

impl Task {
    fn next(&self, known: Substitution) -> Self {
        Self {
            position: self.position + 1,
            known,
            outer: self.outer.clone(),
            ..*self
        }
    }
}

/// What a clause may assume if its head is to answer `goal`.
fn unify(env: &Env, head: &Head, goal: &Goal) -> Option<Substitution> {
    let is_related = goal
        .ancestor
        .is_none_or(|ancestor| env.derives_from(head.kind, ancestor));
    (is_related && goal.kind.is_none_or(|kind| kind == head.kind)).then_some(())?;
    let mut fixed = goal
        .slots
        .iter()
        .zip(&goal.values)
        .filter_map(|(slot, value)| Some((head.single(slot)?, value)));
    fixed.try_fold(Substitution::default(), |known, (term, value)| {
        known.meet(&match_form(term, value)?)
    })
}

fn single_values(env: &mut Env, datum: &Datum, slots: &[Symbol]) -> Result<Option<Vec<Value>>> {
    let single = |slot| {
        Ok(datum
            .values(env, slot)?
            .and_then(|values| values.single().cloned()))
    };
    slots.iter().map(single).collect()
}
