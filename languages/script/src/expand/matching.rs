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
        computed: Vec::new(),
    };
    let conditions = rewriter.conditions(conditions.as_list().ok_or_else(wrong)?)?;
    let mut parts = vec![Syntax::list(conditions, &form.at)?];
    for expression in expressions {
        parts.push(Syntax::list(
            rewriter.function(expression, Role::Body)?,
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

/// What an expression is to a rule.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Test,
    Values,
    Body,
}

struct Rewriter<'x, 'a, 'e> {
    expander: &'x Expander<'a, 'e>,
    /// The variables bound so far, each with the kind of its pattern if it is a label.
    bound: Vec<(Symbol, Option<Syntax>)>,
    /// The expressions in the pattern at hand that use such variables, each with the variable that stands in its place.
    computed: Vec<(Syntax, Syntax)>,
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
                [vec![head.clone()], self.function(test, Role::Test)?].concat()
            }
            Some([head, variable, rest @ ..])
                if (head.is("bind") || head.is("each")) && is_variable(variable) =>
            {
                let [values] = rest else {
                    return Err(usage(
                        "(bind ?variable expression) or (each ?variable expression)",
                        form,
                    ));
                };
                return self.binding(head, variable, values);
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
                let pattern = self.pattern(form)?;
                if let Some((_, known)) = self
                    .bound
                    .get_mut(outer)
                    .filter(|(name, _)| label.is(name.as_str()))
                {
                    *known = Some(kind.clone());
                }
                return Ok(pattern);
            }
            _ => return self.pattern(form),
        };
        Syntax::list(parts, &form.at)
    }

    /// `(bind ?x ,procedure ?y ...)`, or the same with `each`.
    fn binding(&mut self, head: &Syntax, variable: &Syntax, values: &Syntax) -> Result<Syntax> {
        let function = self.function(values, Role::Values)?;
        let bound = self.term(variable)?;
        if bound.as_identifier().is_none() {
            return Err(usage(
                "a variable that the code around it has not bound",
                variable,
            ));
        }
        Syntax::list([vec![head.clone(), bound], function].concat(), &head.at)
    }

    /// A pattern, with a binding for each expression in it that uses variables of the rule. That comes before it, where it
    /// gives the pattern a key, unless it needs a variable of the pattern itself.
    fn pattern(&mut self, form: &Syntax) -> Result<Syntax> {
        let (earlier, at) = (self.bound.len(), &form.at);
        let mut parts = vec![self.term(form)?];
        for (variable, expression) in std::mem::take(&mut self.computed) {
            let place = if self.uses(&expression, earlier) {
                parts.len()
            } else {
                0
            };
            parts.insert(
                place,
                self.binding(
                    &Syntax::atom(Value::symbol("bind"), at),
                    &variable,
                    &expression,
                )?,
            );
        }
        if parts.len() == 1 {
            return Ok(parts.remove(0));
        }
        parts.insert(0, Syntax::atom(Value::symbol("and"), at));
        Syntax::list(parts, at)
    }

    /// Whether an expression has a variable of the rule, from the one at position `first` on.
    fn uses(&self, expression: &Syntax, first: usize) -> bool {
        let mut is_used = false;
        expression.walk(&mut |part| {
            is_used |= self.bound[first..]
                .iter()
                .any(|(name, _)| part.is(name.as_str()))
        });
        is_used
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
            if expression.as_identifier().is_some() || !self.uses(expression, 0) {
                return literal(expression, at);
            }
            let mut names = (1..).map(|number: usize| format!("?#{number}"));
            let name =
                names.find(|name| self.bound.iter().all(|(known, _)| known != name.as_str()));
            let variable = Syntax::word(&name.unwrap_or_default(), false, at);
            self.computed.push((variable.clone(), expression.clone()));
            return self.term(&variable);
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

    /// `,(lambda (?x ...) expression)` and then `?x ...`, for a quasiquoted list. A condition is named by its
    /// source, which is what explanations show.
    fn function(&self, expression: &Syntax, role: Role) -> Result<Vec<Syntax>> {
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
        let mut lambda = match role {
            Role::Body => lambda,
            _ => Syntax::builtin_form("%named", [expression.clone(), lambda], at)?,
        };
        if let Some(comparison) = self
            .comparison(expression, &used)
            .filter(|_| role == Role::Test)
        {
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
