//! Conditional elements, with `or` multiplied out.

use std::rc::Rc;

use o3_kernel::plumbing::with_stack;
use o3_kernel::{Env, Result};

use super::pattern::Pattern;
use crate::error::ClipsError;
use crate::reading::form::{Form, Kind, syntax};
use crate::reading::scan::Atom;
use crate::tables::session::Session;
use crate::tables::template::Template;

/// How many conditions a rule may have, and how many fields, once `or` is multiplied out.
const SIZE_LIMIT: usize = 20_000;

#[derive(Clone)]
pub(super) enum Condition<'a> {
    Pattern(Rc<Pattern<'a>>),
    Test(Rc<Form>),
    /// With the conditional element that it comes of.
    Not(Branch<'a>, &'a Form),
    Logical(Branch<'a>),
}

pub(super) type Branch<'a> = Vec<Condition<'a>>;

/// The ways in which the conditions of a rule can hold, in the order in which they are written.
pub(super) fn branches<'a>(env: &mut Env, forms: &'a [Form]) -> Result<Vec<Branch<'a>>> {
    let branches = Reader { env, size: 0 }.conjunction(forms)?;
    if branches.iter().map(fields).sum::<usize>() > SIZE_LIMIT {
        let (what, limit) = (
            "fields in one rule, once `or` is multiplied out",
            SIZE_LIMIT,
        );
        return Err(ClipsError::TooLarge { what, limit }.into());
    }
    Ok(branches)
}

struct Reader<'e> {
    env: &'e mut Env,
    size: usize,
}

impl Reader<'_> {
    fn conjunction<'a>(&mut self, forms: &'a [Form]) -> Result<Vec<Branch<'a>>> {
        let each = self.each(forms)?;
        self.product(each)
    }

    fn product<'a>(&mut self, each: Vec<Vec<Branch<'a>>>) -> Result<Vec<Branch<'a>>> {
        let mut all = vec![Branch::new()];
        for endings in each {
            let mut longer = Vec::new();
            for (start, ending) in all
                .iter()
                .flat_map(|start| endings.iter().map(move |ending| (start, ending)))
            {
                self.size += size(ending)
                    + if endings.len() > 1 {
                        size(start) + 1
                    } else {
                        0
                    };
                if self.size > SIZE_LIMIT {
                    let (what, limit) = (
                        "conditions in one rule, once `or` is multiplied out",
                        SIZE_LIMIT,
                    );
                    return Err(ClipsError::TooLarge { what, limit }.into());
                }
                longer.push([&start[..], ending].concat());
            }
            all = longer;
        }
        Ok(all)
    }

    /// The ways of each condition in turn.
    fn each<'a>(&mut self, mut forms: &'a [Form]) -> Result<Vec<Vec<Branch<'a>>>> {
        let mut each = Vec::new();
        while let [form, rest @ ..] = forms {
            forms = rest;
            each.push(match (form.variable(), rest) {
                (Some(label), [arrow, pattern, rest @ ..]) if arrow.is("<-") => {
                    forms = rest;
                    let pattern = Pattern::read(self.env, pattern, Some(label.clone()))
                        .map_err(|error| pattern.blame(error))?;
                    vec![vec![Condition::Pattern(Rc::new(pattern))]]
                }
                _ => with_stack(|| self.ways(form)).map_err(|error| form.blame(error))?,
            });
        }
        Ok(each)
    }

    fn ways<'a>(&mut self, form: &'a Form) -> Result<Vec<Branch<'a>>> {
        let only = |condition| vec![vec![condition]];
        Ok(
            match form.need_headed("a pattern or a conditional element")? {
                (word @ ("and" | "or" | "not" | "exists" | "forall" | "logical"), []) => {
                    return Err(syntax(format!("`{word}` needs a condition"), &form.at));
                }
                ("test", [test]) => only(Condition::Test(Rc::new(test.clone()))),
                ("test", _) => return Err(form.expected("(test expression)")),
                ("declare", _) => {
                    return Err(syntax(
                        "`declare` must come before the conditions",
                        &form.at,
                    ));
                }
                ("and", parts) => self.conjunction(parts)?,
                ("or", parts) => self.each(parts)?.concat(),
                ("logical", parts) => self
                    .conjunction(parts)?
                    .into_iter()
                    .map(|branch| vec![Condition::Logical(branch)])
                    .collect(),
                ("not", parts) => negation(form, self.conjunction(parts)?),
                ("exists", parts) => negation(form, negation(form, self.conjunction(parts)?)),
                ("forall", parts) => {
                    let mut each = self.each(parts)?;
                    let holds = self.product(each.split_off(1))?;
                    each.push(negation(form, holds));
                    negation(form, self.product(each)?)
                }
                (Template::INITIAL_FACT, [])
                    if !Session::get(self.env, |session| {
                        session.progress.has_initial_fact || session.progress.needs_initial_fact
                    }) =>
                {
                    vec![Vec::new()]
                }
                _ => only(Condition::Pattern(Rc::new(Pattern::read(
                    self.env, form, None,
                )?))),
            },
        )
    }
}

/// None of `branches` holds. The negation of tests alone is a test.
fn negation<'a>(form: &'a Form, branches: Vec<Branch<'a>>) -> Vec<Branch<'a>> {
    let negate = |branch: Branch<'a>| {
        let test = |condition: &Condition<'_>| match condition {
            Condition::Test(test) => Some(Form::clone(test)),
            _ => None,
        };
        let all = match branch.iter().map(test).collect::<Option<Vec<_>>>() {
            None => return Condition::Not(branch, form),
            Some(tests) if tests.is_empty() => form.beside(Kind::Atom(Atom::Literal(true.into()))),
            Some(mut tests) if tests.len() == 1 => tests.remove(0),
            Some(tests) => form.call("and", tests),
        };
        Condition::Test(Rc::new(form.call("not", [all])))
    };
    vec![branches.into_iter().map(negate).collect()]
}

fn size(branch: &Branch<'_>) -> usize {
    let inner = |condition: &Condition<'_>| match condition {
        Condition::Not(inner, _) | Condition::Logical(inner) => with_stack(|| size(inner)),
        _ => 0,
    };
    branch.len() + branch.iter().map(inner).sum::<usize>()
}

fn fields(branch: &Branch<'_>) -> usize {
    let count = |condition: &Condition<'_>| match condition {
        Condition::Pattern(pattern) => pattern.slots.iter().map(|slot| slot.fields.len()).sum(),
        Condition::Test(_) => 0,
        Condition::Not(inner, _) | Condition::Logical(inner) => with_stack(|| fields(inner)),
    };
    branch.iter().map(count).sum()
}
