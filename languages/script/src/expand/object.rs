//! The compact object notation of the O3 paper, as a rewriting to a call of `%object`.
//!
//! ```text
//! (object 'o :world 'w (s1 ('(12 13) :multiple t)) (s2 "x" :options (:control or)))
//! (%object 'o (list (list 's1 (list (list '(12 13)) :multiple t) (list (list)))
//!                   (list 's2 (list (list "x") :options '(:control or))))
//!          :world 'w)
//! ```

use o3_kernel::{Location, Result};

use super::{Expander, usage};
use crate::error::syntax;
use crate::syntax::Syntax;

pub(super) fn object(
    _: &mut Expander<'_, '_>,
    form: &Syntax,
    operands: &[Syntax],
) -> Result<Syntax> {
    let (name, rest) = match operands {
        [name, rest @ ..] if !name.is_keyword() => (name.clone(), rest),
        _ => (Syntax::atom(false, &form.at), operands),
    };
    let (slots, options) = split(rest)?;
    let slots = slots.into_iter().map(slot).collect::<Result<Vec<_>>>()?;
    let parts = [name, list(slots, &form.at)?].into_iter().chain(options);
    Syntax::builtin_form("%object", parts, &form.at)
}

fn slot(form: &Syntax) -> Result<Syntax> {
    let wrong = || usage("a slot such as (speed (10))", form);
    let (name, rest) = form
        .as_list()
        .and_then(<[_]>::split_first)
        .ok_or_else(wrong)?;
    let name = match name.argument_of("unquote") {
        Some(computed) => computed.clone(),
        None if name.as_identifier().is_some() && !name.is("quote") => quote(name)?,
        None => return Err(wrong()),
    };
    let (values, options) = split(rest)?;
    let (mut groups, mut bare) = (vec![name], Vec::new());
    for value in values {
        let is_quoted = ["quote", "quasiquote"]
            .iter()
            .any(|head| value.argument_of(head).is_some());
        match value.as_list().filter(|_| !is_quoted) {
            Some(parts) => {
                let (values, options) = split(parts)?;
                groups.push(group(values, options, &value.at)?);
            }
            None => bare.push(value),
        }
    }
    groups.push(group(bare, options, &form.at)?);
    list(groups, &form.at)
}

fn group(values: Vec<&Syntax>, options: Vec<Syntax>, at: &Location) -> Result<Syntax> {
    let values = list(values.into_iter().cloned(), at)?;
    list(std::iter::once(values).chain(options), at)
}

/// Separates keywords, each with the form after it, from the other forms.
fn split(mut forms: &[Syntax]) -> Result<(Vec<&Syntax>, Vec<Syntax>)> {
    let (mut others, mut options) = (Vec::new(), Vec::new());
    while let [first, rest @ ..] = forms {
        forms = match rest {
            _ if !first.is_keyword() => {
                others.push(first);
                rest
            }
            [value, rest @ ..] => {
                // The paper writes a list of options without a quote. No call starts with a keyword.
                let is_data = value
                    .as_list()
                    .and_then(<[_]>::first)
                    .is_some_and(Syntax::is_keyword);
                options.extend([
                    first.clone(),
                    if is_data {
                        quote(value)?
                    } else {
                        value.clone()
                    },
                ]);
                rest
            }
            [] => {
                return Err(syntax(
                    format!("{} needs a value", first.to_value()),
                    &first.at,
                ));
            }
        };
    }
    Ok((others, options))
}

fn quote(form: &Syntax) -> Result<Syntax> {
    Syntax::builtin_form("quote", [form.clone()], &form.at)
}

fn list(items: impl IntoIterator<Item = Syntax>, at: &Location) -> Result<Syntax> {
    Syntax::builtin_form("list", items, at)
}
