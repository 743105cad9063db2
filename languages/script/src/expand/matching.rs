//! `matching`, the one form under all rule languages: it turns `?x` into lexical variables.
//!
//! `(matching (condition ...) expression ...)` gives a list: the conditions as the data that a rule
//! holds, then for each expression `(procedure ?x ...)`, a procedure of the variables that it uses.

use o3_kernel::plumbing::with_stack;
use o3_kernel::{Location, Result, Symbol, Value};

use super::scope::Meaning;
use super::{Expander, usage};
use crate::machine::Primitive;
use crate::syntax::Syntax;

const CONNECTIVES: [&str; 6] = ["and", "or", "not", "exists", "forall", "logical"];

pub(super) fn matching(
    expander: &mut Expander<'_, '_>,
    form: &Syntax,
    operands: &[Syntax],
) -> Result<Syntax> {
    let wrong = || usage("(matching (condition ...) expression ...)", form);
    let (conditions, expressions) = operands.split_first().ok_or_else(wrong)?;
    let mut rewriter = Rewriter {
        expander,
        bound: Vec::new(),
    };
    let conditions = rewriter.conditions(conditions.as_list().ok_or_else(wrong)?)?;
    let mut parts = vec![Syntax::list(conditions, &form.at)?];
    for expression in expressions {
        parts.push(Syntax::list(
            rewriter.function(expression, false)?,
            &form.at,
        )?);
    }
    Syntax::builtin_form("quasiquote", [Syntax::list(parts, &form.at)?], &form.at)
}

/// `(declared-kind ?x)` is the quoted name of the kind whose pattern `?x` labels, or false.
pub(super) fn declared_kind(
    expander: &mut Expander<'_, '_>,
    form: &Syntax,
    operands: &[Syntax],
) -> Result<Syntax> {
    let [operand] = operands else {
        return Err(usage("(declared-kind variable)", form));
    };
    let kind = match operand.as_identifier().map(|name| expander.meaning(name)) {
        Some(Meaning::Local(local)) => expander.unit.locals[local.0].kind.clone(),
        _ => None,
    };
    Ok(Syntax::atom(kind, &form.at))
}

struct Rewriter<'x, 'a, 'e> {
    expander: &'x Expander<'a, 'e>,
    /// The variables bound so far, each with the kind of its pattern if it is a label.
    bound: Vec<(Symbol, Option<Syntax>)>,
}

impl Rewriter<'_, '_, '_> {
    fn conditions(&mut self, forms: &[Syntax]) -> Result<Vec<Syntax>> {
        forms
            .iter()
            .map(|form| with_stack(|| self.condition(form)))
            .collect()
    }

    fn condition(&mut self, form: &Syntax) -> Result<Syntax> {
        let outer = self.bound.len();
        let parts = match form.as_list() {
            Some([head, test]) if head.is("test") => {
                [vec![head.clone()], self.function(test, true)?].concat()
            }
            Some([head, ..]) if head.is("test") => return Err(usage("(test expression)", form)),
            Some([head, inner @ ..]) if CONNECTIVES.iter().any(|name| head.is(name)) => {
                let inner = self.conditions(inner)?;
                if ["not", "exists", "forall"].iter().any(|name| head.is(name)) {
                    self.bound.truncate(outer);
                }
                [vec![head.clone()], inner].concat()
            }
            Some([head, result, function, rest @ ..]) if head.is("aggregate") => {
                let is_keys = |form: &Syntax| {
                    form.as_list()
                        .and_then(<[_]>::first)
                        .is_some_and(|head| head.is("by"))
                };
                let (keys, inner) =
                    rest.split_at(rest.first().map_or(0, |first| is_keys(first).into()));
                let inner = self.conditions(inner)?;
                self.bound.truncate(outer);
                keys.iter()
                    .chain([result])
                    .try_for_each(|part| self.term(part).map(drop))?;
                [
                    &[head.clone(), result.clone(), function.clone()],
                    keys,
                    &inner,
                ]
                .concat()
            }
            Some([label, kind, ..]) if is_variable(label) && kind.as_identifier().is_some() => {
                let pattern = self.term(form)?;
                if let Some((_, known)) = self
                    .bound
                    .get_mut(outer)
                    .filter(|(name, _)| label.is(name.as_str()))
                {
                    *known = Some(kind.clone());
                }
                return Ok(pattern);
            }
            _ => return self.term(form),
        };
        Syntax::list(parts, &form.at)
    }

    /// Notes the variables of a pattern. One that the code around it has bound stands for its value, and
    /// so does an unquoted expression.
    fn term(&mut self, form: &Syntax) -> Result<Syntax> {
        let at = &form.at;
        if let Some(name) = form.as_identifier() {
            if form.is("t") || form.is("nil") {
                return Ok(Syntax::atom(form.is("t"), at));
            } else if is_variable(form) && matches!(self.expander.meaning(name), Meaning::Local(_))
            {
                return literal(form, at);
            } else if is_variable(form) && !self.bound.iter().any(|(known, _)| *known == name.name)
            {
                self.bound.push((name.name.clone(), None));
            }
        }
        let Some(list) = form
            .as_dotted()
            .filter(|_| form.argument_of("quote").is_none())
        else {
            return Ok(form.clone());
        };
        if let Some(expression) = form.argument_of("unquote") {
            return literal(expression, at);
        }
        let items = list.items.iter().map(|item| with_stack(|| self.term(item)));
        let items = items.collect::<Result<_>>()?;
        Syntax::dotted(
            items,
            list.tail.as_ref().map(|tail| self.term(tail)).transpose()?,
            at,
        )
    }

    /// For a test such as `(> ?x 5)`, which the matcher can work out in place: the bits of its order or false for
    /// `equal?`, and whether it is negated. Then each side, as a number or a list of its position among the
    /// `parameters`, with the whole number that is added to it or false.
    fn comparison<'s>(&self, test: &'s Syntax, parameters: &[Syntax]) -> Option<Vec<Syntax>> {
        // The library of an older image lacks it.
        self.expander.has_builtin("%comparison").then_some(())?;
        let call = |form: &'s Syntax| {
            let (head, operands) = form.as_list()?.split_first()?;
            Some((
                self.expander
                    .primitive(head.as_identifier()?, operands.len())?,
                operands,
            ))
        };
        let (is_negated, (primitive, sides)) = match call(test)? {
            (Primitive::Not, [inner]) => (true, call(inner)?),
            other => (false, other),
        };
        let relation = match primitive {
            Primitive::Compare(comparison) => Value::Int((comparison as u8).into()),
            Primitive::IsEqual => false.into(),
            _ => return None,
        };
        let mut parts = vec![
            Syntax::atom(relation, &test.at),
            Syntax::atom(is_negated, &test.at),
        ];
        for side in sides {
            let number = |form: &Syntax| form.to_value().to::<i64>().ok();
            let (side, shift) = match call(side) {
                Some((Primitive::Add, [a, b])) if let Some(shift) = number(a) => (b, Some(shift)),
                Some((Primitive::Add, [a, b])) => (a, Some(number(b)?)),
                Some((Primitive::Subtract, [a, b])) => (a, Some(number(b)?.checked_neg()?)),
                _ => (side, None),
            };
            parts.push(match (side.as_identifier(), side.to_value()) {
                (name @ Some(_), _) => {
                    let position = parameters
                        .iter()
                        .position(|known| known.as_identifier() == name)?;
                    Syntax::list(vec![Syntax::atom(position, &test.at)], &test.at).ok()?
                }
                (_, Value::Int(_) | Value::Float(_)) => side.clone(),
                _ => return None,
            });
            parts.push(Syntax::atom(shift, &test.at));
        }
        Some(parts)
    }

    /// `,(lambda (?x ...) expression)` and then `?x ...`, for a quasiquoted list. A test is named by its
    /// source, which is what explanations show.
    fn function(&self, expression: &Syntax, is_test: bool) -> Result<Vec<Syntax>> {
        let at = &expression.at;
        let (mut used, mut labels): (Vec<Syntax>, _) = (Vec::new(), Vec::new());
        expression.walk(&mut |part| {
            if let Some((_, kind)) = self.bound.iter().find(|(name, _)| part.is(name.as_str()))
                && !used
                    .iter()
                    .any(|known| known.as_identifier() == part.as_identifier())
            {
                used.push(part.clone());
                labels.extend(
                    kind.clone()
                        .map(|kind| Syntax::list(vec![part.clone(), kind], at)),
                );
            }
        });
        let labels = Syntax::list(labels.into_iter().collect::<Result<_>>()?, at)?;
        let body = Syntax::builtin_form("%labelled", [labels, expression.clone()], at)?;
        let lambda = Syntax::builtin_form("lambda", [Syntax::list(used.clone(), at)?, body], at)?;
        let mut lambda = match is_test {
            true => Syntax::builtin_form("%named", [expression.clone(), lambda], at)?,
            false => lambda,
        };
        if let Some(comparison) = self.comparison(expression, &used).filter(|_| is_test) {
            let comparison = Syntax::builtin_form("quote", [Syntax::list(comparison, at)?], at)?;
            lambda = Syntax::builtin_form("%comparison", [lambda, comparison], at)?;
        }
        Ok([vec![Syntax::builtin_form("unquote", [lambda], at)?], used].concat())
    }
}

fn is_variable(form: &Syntax) -> bool {
    let name = form
        .as_identifier()
        .map(|identifier| identifier.name.as_str());
    name.is_some_and(|name| name.len() > 1 && name.starts_with('?'))
}

/// `(quote ,expression)`
fn literal(expression: &Syntax, at: &Location) -> Result<Syntax> {
    Syntax::builtin_form(
        "quote",
        [Syntax::builtin_form("unquote", [expression.clone()], at)?],
        at,
    )
}
