//! `quasiquote`, as a rewriting to `list`, `append` and `quote`.

use o3_kernel::Result;
use o3_kernel::plumbing::with_stack;

use super::{Expander, usage};
use crate::error::syntax;
use crate::syntax::Syntax;

pub(super) fn quasiquote(
    _: &mut Expander<'_, '_>,
    form: &Syntax,
    operands: &[Syntax],
) -> Result<Syntax> {
    match operands {
        [template] => build(template, 0),
        _ => Err(usage("(quasiquote template)", form)),
    }
}

/// The expression that builds `template`, inside `level` further quasiquotes.
fn build(template: &Syntax, level: usize) -> Result<Syntax> {
    let at = &template.at;
    let Some(list) = template.as_dotted().filter(|_| has_unquote(template)) else {
        return Syntax::builtin_form("quote", [template.clone()], at);
    };
    let inner_level = match &list.items[..] {
        [head, value] if head.is("unquote") && level == 0 => return Ok(value.clone()),
        [head, _] if head.is("unquote-splicing") && level == 0 => {
            return Err(syntax("`,@` belongs inside a list", at));
        }
        [head, _] if is_unquote(head) => level - 1,
        [head, _] if head.is("quasiquote") => level + 1,
        _ => level,
    };
    // `(a . ,b)` reads as `(a unquote b)`.
    let (items, tail) = match &list.items[..] {
        [items @ .., head, value] if !items.is_empty() && head.is("unquote") => {
            (items, Syntax::list(vec![head.clone(), value.clone()], at)?)
        }
        items => (
            items,
            list.tail
                .clone()
                .map_or_else(|| Syntax::list(Vec::new(), at), Ok)?,
        ),
    };
    let (mut parts, mut run) = (Vec::new(), Vec::new());
    for item in items {
        match item
            .argument_of("unquote-splicing")
            .filter(|_| inner_level == 0)
        {
            Some(spliced) => parts.extend([
                Syntax::builtin_form("list", run.drain(..), at)?,
                spliced.clone(),
            ]),
            None => run.push(with_stack(|| build(item, inner_level))?),
        }
    }
    let last = Syntax::builtin_form("list", run, at)?;
    if parts.is_empty() && tail.as_list().is_some_and(<[_]>::is_empty) {
        return Ok(last);
    }
    parts.extend([last, with_stack(|| build(&tail, inner_level))?]);
    Syntax::builtin_form("append", parts, at)
}

fn is_unquote(form: &Syntax) -> bool {
    form.is("unquote") || form.is("unquote-splicing")
}

fn has_unquote(template: &Syntax) -> bool {
    let mut found = false;
    template.walk(&mut |part| found |= is_unquote(part));
    found
}
