//! From one branch of a rule to the conditions of the rule system.

use std::collections::HashMap;
use std::fmt::{self, Write};

use o3_kernel::plumbing::{Bindings, with_stack};
use o3_kernel::{Env, LanguageId, Result, Symbol, Value};

use super::comparison::comparison;
use super::condition::{Branch, Condition};
use super::pattern::{Field, Pattern, SlotPattern, Term};
use crate::code::variable::base_name;
use crate::code::{self, Signature};
use crate::reading::form::{Form, Kind, syntax};
use crate::reading::literal;
use crate::reading::scan::Atom;
use crate::tables::program::Program;
use crate::tables::route::{Edge, Routes, Stop};
use crate::tables::session::Session;

/// A condition as data, but for the ranks of its patterns.
pub(super) enum Lowered {
    Pattern(Vec<Value>, Option<LanguageId>, Vec<Stop>),
    Test(Value),
    Group(&'static str, Vec<Lowered>),
}

impl Lowered {
    pub(super) fn finish(self, routes: &mut Routes, taken: &mut Vec<Edge>) -> Value {
        match self {
            Self::Pattern(mut parts, template, stops) => {
                parts.push(routes.rank(template, &stops, taken));
                parts.into()
            }
            Self::Test(test) => Value::cons(Value::symbol("test"), test),
            Self::Group(head, parts) => {
                let parts = parts
                    .into_iter()
                    .map(|part| with_stack(|| part.finish(routes, taken)));
                Value::cons(Value::symbol(head), Value::list(parts))
            }
        }
    }
}

pub(super) struct Lowering<'e> {
    pub(super) env: &'e mut Env,
    /// How often the rule mentions each variable. One that it mentions once need not be taken.
    pub(super) mentions: &'e HashMap<Symbol, usize, ahash::RandomState>,
    /// The variables that are in scope.
    pub(super) bound: Bindings<Symbol, ()>,
    /// How many things the branch tests, as CLIPS counts them.
    pub(super) specificity: usize,
    /// For each outermost condition, its text, or nothing if it is a part of the one before.
    pub(super) written: Vec<Option<String>>,
    /// The variables that stand for facts, with their kinds.
    pub(super) labels: &'e mut Vec<(Symbol, LanguageId)>,
}

/// What has been made of a pattern so far.
#[derive(Default)]
struct Draft {
    /// Its own variables, each with where it was last found.
    local: Bindings<Symbol, Place>,
    tests: Vec<Value>,
    /// The tests that need earlier patterns, and whether each is a comparison.
    joined: Vec<(Form, bool)>,
    stops: Vec<Stop>,
    /// Whether the last stop picks among constants, so that the one before it goes with it.
    ends_in_constant: bool,
    /// The places of the variables that earlier patterns have bound.
    key: String,
}

/// Where in a fact a field is. Tests are told apart by their text, in which this stands for a variable.
#[derive(Clone)]
enum Place {
    Label,
    /// So many fields come before it.
    FromStart(Symbol, usize),
    /// So many come after it.
    FromEnd(Symbol, usize),
    /// The only segment, with so many fields before and after it.
    Between(Symbol, usize, usize),
    /// The field of this number, among several segments.
    Floating(Symbol, usize),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Label => f.write_str("label"),
            Self::FromStart(slot, before) => write!(f, "{slot}:{before}"),
            Self::FromEnd(slot, after) => write!(f, "{slot}:end-{after}"),
            Self::Between(slot, before, after) => write!(f, "{slot}:{before}..end-{after}"),
            Self::Floating(slot, number) => write!(f, "{slot}:field-{number}"),
        }
    }
}

/// What one field tests by itself.
#[derive(Default)]
struct Tested {
    text: String,
    constant: Option<String>,
}

pub(super) fn variable(name: &Symbol) -> Value {
    Value::symbol(["?", name.as_str()].concat())
}

/// The variables among `bound` that some forms mention, in order.
pub(super) fn mentioned<'a>(
    forms: impl IntoIterator<Item = &'a Form>,
    bound: &Bindings<Symbol, ()>,
) -> Vec<Symbol> {
    let mut names = Bindings::default();
    for name in forms
        .into_iter()
        .flat_map(Form::walk)
        .filter_map(Form::variable)
    {
        let name = if bound.has(name) {
            name.clone()
        } else {
            base_name(name)
        };
        if bound.has(&name) && !names.has(&name) {
            names.push(name, ());
        }
    }
    names
        .into_vec()
        .into_iter()
        .map(|(name, ())| name)
        .collect()
}

fn calls(form: &Form) -> usize {
    match form.headed() {
        Some(("and" | "or" | "not", parts)) => {
            parts.iter().map(|part| with_stack(|| calls(part))).sum()
        }
        other => other.is_some().into(),
    }
}

/// What a test counts for. After one negated pattern it counts for nothing, and where it has no pattern to
/// go with it also counts as a condition.
fn specificity(test: &Form, before: &[Condition<'_>]) -> usize {
    let is_test = |condition: &Condition<'_>| matches!(condition, Condition::Test(_));
    let is_first = !before.last().is_some_and(is_test);
    match before.iter().rfind(|condition| !is_test(condition)) {
        Some(Condition::Pattern(_)) => calls(test),
        Some(Condition::Logical(inner)) => with_stack(|| specificity(test, inner)),
        Some(Condition::Not(inner, _)) if is_one_pattern(inner) => 0,
        _ => calls(test) + usize::from(is_first),
    }
}

fn is_one_pattern(mut inner: &[Condition<'_>]) -> bool {
    while let [Condition::Not(within, _)] = inner {
        inner = within;
    }
    matches!(inner, [Condition::Pattern(_), tests @ ..] if tests.iter().all(|test| matches!(test, Condition::Test(_))))
}

impl Lowering<'_> {
    pub(super) fn branch(&mut self, branch: &Branch<'_>) -> Result<Vec<Lowered>> {
        let mut lowered = Vec::new();
        for (index, condition) in branch.iter().enumerate() {
            let (before, noted) = (lowered.len(), self.written.len());
            match condition {
                Condition::Pattern(pattern) => self.pattern(pattern, &mut lowered)?,
                Condition::Test(test) => {
                    self.specificity += specificity(test, &branch[..index]);
                    lowered.push(Lowered::Test(self.test(test, false)?));
                }
                Condition::Logical(inner) => lowered.push(Lowered::Group(
                    "logical",
                    with_stack(|| self.branch(inner))?,
                )),
                Condition::Not(inner, _) => {
                    let bound = self.bound.len();
                    lowered.push(Lowered::Group("not", with_stack(|| self.branch(inner))?));
                    self.bound.truncate(bound);
                }
            }
            if !matches!(condition, Condition::Logical(_)) {
                self.written.truncate(noted);
                self.written.push(Some(condition.written()));
                self.written.resize(noted + lowered.len() - before, None);
            }
        }
        Ok(lowered)
    }

    /// A test as a procedure and its variables. Tests that say the same get the same procedure, but to
    /// CLIPS a comparison such as `~?x` is not the same as the call that it stands for.
    fn test(&mut self, form: &Form, is_comparison: bool) -> Result<Value> {
        let parameters = mentioned([form], &self.bound);
        let mut key = String::with_capacity(64);
        _ = write!(key, "{} {is_comparison}", Session::module(self.env));
        form.write(&mut key, &|name| {
            let position = parameters
                .iter()
                .position(|known| known == name || *known == base_name(name))?;
            Some(format!(
                "?{position}{}",
                &name.as_str()[parameters[position].as_str().len()..]
            ))
        });
        let variables = Value::list(parameters.iter().map(variable));
        let procedure = match Program::of(self.env).tests.get(&key) {
            Some(known) => known.clone(),
            None => {
                let comparison = comparison(self.env, form, &parameters);
                let signature = Signature {
                    parameters,
                    ..Signature::default()
                };
                let mut compile = || {
                    code::procedure(
                        self.env,
                        &"test".into(),
                        &form.at,
                        &signature,
                        std::slice::from_ref(form),
                    )
                };
                let procedure = match comparison {
                    Some(comparison) => {
                        let otherwise = comparison.has_order().then(compile).transpose()?;
                        comparison.into_procedure(otherwise)
                    }
                    None => compile()?,
                };
                Program::edit(self.env).tests.insert(key, procedure.clone());
                procedure
            }
        };
        Ok(Value::cons(procedure.into(), variables))
    }

    fn pattern(&mut self, pattern: &Pattern<'_>, lowered: &mut Vec<Lowered>) -> Result<()> {
        let (mut draft, mut parts) = (Draft::default(), Vec::new());
        if let Some(label) = &pattern.label {
            if self.bound.has(label) {
                return Err(syntax(
                    format!("?{label} is bound already, and cannot name this pattern"),
                    &pattern.form.at,
                ));
            }
            self.bound.push(label.clone(), ());
            (self.labels).extend(pattern.kinds.first().map(|&kind| (label.clone(), kind)));
            draft.local.push(label.clone(), Place::Label);
            parts.extend(self.is_needed(label).then(|| variable(label)));
        }
        parts.push(match pattern.kinds[..] {
            [only] => only.into(),
            _ => pattern.kinds.clone().into(),
        });
        for slot in &pattern.slots {
            parts.push(self.slot(pattern, slot, &mut draft)?);
        }
        if draft.stops.is_empty() {
            let slot = Symbol::new(if pattern.is_object { "is-a" } else { "" });
            draft.stops.push(Stop {
                slot,
                field: 0,
                test: "any".into(),
                is_cut: false,
            });
        }
        let last = draft
            .stops
            .iter_mut()
            .rev()
            .take(1 + usize::from(draft.ends_in_constant));
        last.filter(|_| !pattern.is_object)
            .for_each(|stop| stop.test += &draft.key);
        parts.append(&mut draft.tests);
        self.specificity += 1;
        lowered.push(Lowered::Pattern(
            parts,
            pattern
                .kinds
                .first()
                .copied()
                .filter(|_| !pattern.is_object),
            draft.stops,
        ));
        for (test, is_comparison) in &draft.joined {
            lowered.push(Lowered::Test(self.test(test, *is_comparison)?));
        }
        Ok(())
    }

    fn is_needed(&self, name: &Symbol) -> bool {
        self.mentions.get(name).is_none_or(|&count| count > 1)
    }

    fn slot(
        &mut self,
        pattern: &Pattern<'_>,
        slot: &SlotPattern<'_>,
        draft: &mut Draft,
    ) -> Result<Value> {
        let all_segments = slot.fields.iter().filter(|field| field.is_multi).count();
        let start = draft.stops.len();
        let singles = slot.fields.len() - all_segments;
        let mut length = match (slot.is_multi, all_segments, singles) {
            (false, ..) | (_, 1.., 0) => String::new(),
            (_, 0, _) => format!("={singles}"),
            _ => format!(">={singles}"),
        };
        let (mut terms, mut after) = (Vec::new(), all_segments);
        for (index, field) in slot.fields.iter().enumerate() {
            let before = all_segments - after;
            after -= usize::from(field.is_multi);
            let singles_after = slot.fields.len() - index - 1 - after;
            let name = slot.name.clone();
            let place = match (field.is_multi, before, after) {
                (false, 0, _) => Place::FromStart(name, index),
                (false, 1, 0) => Place::FromEnd(name, singles_after),
                (true, 0, 0) => Place::Between(name, index, singles_after),
                _ => Place::Floating(name, index),
            };
            let (term, tested) = self.field(pattern.form, field, &place, draft)?;
            terms.push(if field.is_multi {
                Value::list([Value::symbol("segment"), term])
            } else {
                term
            });
            let is_cut = field.is_multi && all_segments > 1;
            let mut test = std::mem::take(&mut length) + &tested.text;
            if is_cut || pattern.is_object && !test.is_empty() {
                _ = write!(test, " leaves {singles_after}");
            }
            let stop = |test, is_cut| Stop {
                slot: slot.name.clone(),
                field: index,
                test,
                is_cut,
            };
            if !test.is_empty() {
                draft.ends_in_constant = tested.constant.is_some();
                draft.stops.push(stop(test, is_cut));
                draft
                    .stops
                    .extend(tested.constant.map(|constant| stop(constant, false)));
            }
        }
        if slot.fields.is_empty() {
            draft.ends_in_constant = false;
            draft.stops.push(Stop {
                slot: slot.name.clone(),
                field: 0,
                test: "empty".into(),
                is_cut: false,
            });
        } else if slot.is_multi {
            let last = draft.stops[start..]
                .iter_mut()
                .rev()
                .take(1 + usize::from(draft.ends_in_constant));
            last.filter(|stop| !pattern.is_object || stop.is_cut)
                .for_each(|stop| stop.test += " last");
        }
        let name = Value::symbol(&slot.name);
        Ok(match slot.is_multi {
            true => Value::list([name, Value::symbol("all"), terms.into()]),
            false => Value::cons(name, terms.into()),
        })
    }

    /// The term for a field. Its constraints become a part of that, or tests of the pattern, or tests after it.
    fn field(
        &mut self,
        at: &Form,
        field: &Field<'_>,
        place: &Place,
        draft: &mut Draft,
    ) -> Result<(Value, Tested)> {
        let (mut tested, mut parts) = (Tested::default(), vec![Value::symbol("and")]);
        let name = field
            .binder
            .clone()
            .unwrap_or_else(|| format!("#{}", self.bound.len()).into());
        match draft.place_of(&name) {
            Some(earlier) => tested.text = format!("{place} is {earlier}"),
            None if self.bound.has(&name) => _ = write!(draft.key, " key {place}"),
            None => {}
        }
        self.specificity += usize::from(self.bound.has(&name));
        self.bound.push(name.clone(), ());
        draft.local.push(name.clone(), place.clone());
        let this = at.beside(Kind::Atom(Atom::Variable {
            name: Some(name.clone()),
            is_multi: false,
        }));
        let mut tests = Vec::new();
        match &field.alternatives[..] {
            [] => {}
            [terms] => {
                for term in terms {
                    let is_plain = !term.is_negated && !term.is_predicate;
                    let earlier = term
                        .form
                        .variable()
                        .and_then(|name| draft.place_of(name).zip(Some(name)));
                    match (term.form.literal(), earlier) {
                        (Some(constant), _)
                            if is_plain && terms.len() == 1 && tested.text.is_empty() =>
                        {
                            (tested.text, tested.constant) =
                                (format!("{place} picks"), Some(literal::literal(constant)));
                            parts.push(Value::list([Value::symbol("quote"), constant.clone()]));
                        }
                        (_, Some((earlier, name))) if is_plain => {
                            _ = write!(tested.text, "{place} is {earlier}");
                            parts.push(variable(name));
                        }
                        _ => tests.push((term.as_test(&this), term.is_comparison())),
                    }
                }
            }
            several => {
                let all = |terms: &Vec<Term<'_>>| {
                    at.call("and", terms.iter().map(|term| term.as_test(&this)))
                };
                tests.push((at.call("or", several.iter().map(all)), true));
            }
        }
        self.specificity += parts.len() - 1;
        if field.binder.is_some() && self.is_needed(&name) || !tests.is_empty() {
            parts.push(variable(&name));
        }
        for (test, is_comparison) in tests {
            self.specificity += calls(&test);
            if mentioned([&test], &self.bound)
                .iter()
                .all(|name| draft.place_of(name).is_some())
            {
                tested.text.extend(is_comparison.then_some('~'));
                test.write(&mut tested.text, &|name| {
                    draft.place_of(name).map(|place| place.to_string())
                });
                draft.tests.push(self.test(&test, is_comparison)?);
            } else {
                draft.joined.push((test, is_comparison));
            }
        }
        let term = match &parts[1..] {
            [] => Value::symbol("?"),
            [only] => only.clone(),
            _ => parts.into(),
        };
        Ok((term, tested))
    }
}

impl Draft {
    fn place_of(&self, name: &Symbol) -> Option<Place> {
        self.local.find(name).cloned()
    }
}

impl Term<'_> {
    /// Whether it compares the field with a constant or a variable.
    fn is_comparison(&self) -> bool {
        self.form.list().is_none()
    }

    fn as_test(&self, field: &Form) -> Form {
        let form = self.form.clone();
        match (self.is_predicate, self.is_negated) {
            (true, false) => form,
            (true, true) => self.form.call("not", [form]),
            (false, false) => self.form.call("eq", [field.clone(), form]),
            (false, true) => self.form.call("neq", [field.clone(), form]),
        }
    }
}
