//! `syntax-rules`: macros by pattern and template.

use std::sync::Arc;

use o3_kernel::plumbing::with_stack;
use o3_kernel::{Location, Result, Symbol};

use super::scope::{Syntaxes, identifier};
use super::{Expander, usage};
use crate::error::syntax;
use crate::syntax::{Identifier, Kind, List, Mark, Syntax};

const ELLIPSIS: &str = "...";

pub(crate) struct Rules {
    pub(super) name: Symbol,
    pub(super) literals: Vec<Symbol>,
    /// Patterns, without the macro's own name, and their templates.
    pub(super) rules: Vec<(Syntax, Syntax)>,
    pub(super) scopes: usize,
}

/// What a pattern variable has matched.
#[derive(Clone)]
enum Matched {
    One(Syntax),
    Many(Vec<Matched>),
}

type Bindings<'p> = Vec<(&'p Identifier, Matched)>;

impl Rules {
    pub(super) fn new(name: Symbol, form: &Syntax, scopes: usize) -> Result<Self> {
        let wrong = |form| usage("(syntax-rules (literal ...) (pattern template) ...)", form);
        let (literals, rules) = match form.as_list() {
            Some([head, literals, rules @ ..]) if head.is("syntax-rules") => (literals, rules),
            _ => return Err(wrong(form)),
        };
        let literals = literals.as_list().ok_or_else(|| wrong(literals))?.iter();
        let literals = literals.filter(|literal| !literal.is_keyword());
        let rule = |rule| match Syntax::as_list(rule) {
            Some([pattern, template]) => Ok((
                without_head(pattern).ok_or_else(|| wrong(pattern))??,
                template.clone(),
            )),
            _ => Err(wrong(rule)),
        };
        Ok(Self {
            name,
            literals: literals
                .map(|l| Ok(identifier(l)?.name.clone()))
                .collect::<Result<_>>()?,
            rules: rules.iter().map(rule).collect::<Result<_>>()?,
            scopes,
        })
    }

    pub(super) fn apply(&self, expander: &mut Expander<'_, '_>, form: &Syntax) -> Result<Syntax> {
        let operands = without_head(form).unwrap_or_else(|| Ok(form.clone()))?;
        // A use that fits no rule may still fit one if its literals are taken by their spelling alone.
        let attempts = [true, false]
            .into_iter()
            .flat_map(|is_hygienic| self.rules.iter().map(move |rule| (is_hygienic, rule)));
        for (is_hygienic, (pattern, template)) in attempts {
            let mut bindings = Bindings::new();
            let matcher = Matcher {
                rules: self,
                expander,
                is_hygienic,
            };
            if matcher.matches(pattern, &operands, &mut bindings) {
                let expansions = &mut expander.env.extension_mut::<Syntaxes>().expansions;
                *expansions += 1;
                let mut transcriber = Transcriber {
                    expansion: *expansions,
                    scopes: self.scopes,
                    at: &form.at,
                    expander,
                };
                let bindings: Vec<_> = bindings
                    .iter()
                    .map(|(name, matched)| (*name, matched))
                    .collect();
                return transcriber.transcribe(template, &bindings, false);
            }
        }
        let shape = |(pattern, _): &(Syntax, Syntax)| {
            o3_kernel::Value::cons(self.name.clone().into(), pattern.to_value()).brief()
        };
        let shapes: Vec<_> = self.rules.iter().take(4).map(shape).collect();
        Err(syntax(
            format!("this `{}` is not like {}", self.name, shapes.join(" or ")),
            &form.at,
        ))
    }
}

/// Matches the use of a macro against its patterns.
struct Matcher<'x, 'a, 'e> {
    rules: &'x Rules,
    expander: &'x Expander<'a, 'e>,
    is_hygienic: bool,
}

impl Matcher<'_, '_, '_> {
    /// Whether `form` is the literal `name`, and means what that did where the macro was defined. So a local
    /// variable called `=>` is no arrow.
    fn is_literal(&self, name: &Identifier, form: &Syntax) -> bool {
        form.as_identifier().is_some_and(|found| {
            let is_rebound = || {
                self.expander
                    .binding_scope(found)
                    .is_some_and(|scope| scope >= self.rules.scopes)
            };
            found.name == name.name && !(self.is_hygienic && is_rebound())
        })
    }

    fn matches<'p>(&self, pattern: &'p Syntax, form: &Syntax, bindings: &mut Bindings<'p>) -> bool {
        match (&pattern.kind, &form.kind) {
            (Kind::Identifier(name), _) if self.rules.literals.contains(&name.name) => {
                self.is_literal(name, form)
            }
            (Kind::Identifier(name), _) => {
                if name.name != *"_" {
                    bindings.push((name, Matched::One(form.clone())));
                }
                true
            }
            (Kind::Atom(expected), Kind::Atom(found)) => expected == found,
            (Kind::List(patterns), Kind::List(forms)) => {
                with_stack(|| self.matches_list(patterns, forms, &form.at, bindings))
            }
            _ => false,
        }
    }

    fn matches_list<'p>(
        &self,
        patterns: &'p List,
        forms: &List,
        at: &Location,
        bindings: &mut Bindings<'p>,
    ) -> bool {
        let ellipsis = patterns
            .items
            .iter()
            .skip(1)
            .position(|item| item.is(ELLIPSIS));
        let fixed = patterns.items.len() - ellipsis.map_or(0, |_| 2);
        let Some(spare) = forms.items.len().checked_sub(fixed) else {
            return false;
        };
        if patterns.tail.is_none() && (forms.tail.is_some() || ellipsis.is_none() && spare > 0) {
            return false;
        }
        let (before, after) = match ellipsis {
            Some(repeated) => (&patterns.items[..repeated], &patterns.items[repeated + 2..]),
            None => (&patterns.items[..], &[][..]),
        };
        let (first, rest) = forms.items.split_at(before.len());
        let (repeats, rest) = rest.split_at(ellipsis.map_or(0, |_| spare));
        let (last, rest) = rest.split_at(after.len());
        let mut pairs = before.iter().zip(first).chain(after.iter().zip(last));
        pairs.all(|(pattern, form)| self.matches(pattern, form, bindings))
            && ellipsis.is_none_or(|repeated| {
                self.matches_each(&patterns.items[repeated], repeats, bindings)
            })
            && patterns.tail.as_ref().is_none_or(|tail| {
                let rest = Syntax::dotted(rest.to_vec(), forms.tail.clone(), at);
                rest.is_ok_and(|rest| self.matches(tail, &rest, bindings))
            })
    }

    fn matches_each<'p>(
        &self,
        pattern: &'p Syntax,
        forms: &[Syntax],
        bindings: &mut Bindings<'p>,
    ) -> bool {
        let mut columns: Vec<(&Identifier, Vec<Matched>)> = Vec::new();
        pattern.walk(&mut |part| {
            let name = part
                .as_identifier()
                .filter(|name| !self.rules.literals.contains(&name.name));
            let name = name.filter(|_| !part.is("_") && !part.is(ELLIPSIS));
            columns.extend(name.map(|name| (name, Vec::new())));
        });
        for form in forms {
            let mut row = Bindings::new();
            if !self.matches(pattern, form, &mut row) {
                return false;
            }
            for (name, matched) in row {
                let column = columns
                    .iter_mut()
                    .find(|(held, _)| std::ptr::eq(*held, name));
                column
                    .into_iter()
                    .for_each(|(_, column)| column.push(matched.clone()));
            }
        }
        bindings.extend(
            columns
                .into_iter()
                .map(|(name, column)| (name, Matched::Many(column))),
        );
        true
    }
}

fn without_head(form: &Syntax) -> Option<Result<Syntax>> {
    let list = form.as_dotted()?;
    Some(Syntax::dotted(
        list.items.get(1..)?.to_vec(),
        list.tail.clone(),
        &form.at,
    ))
}

/// Fills in a template. What it writes is located at the use of the macro, where the user can see it.
struct Transcriber<'x, 'a, 'e> {
    expander: &'x mut Expander<'a, 'e>,
    expansion: u64,
    scopes: usize,
    at: &'x Location,
}

type View<'v> = [(&'v Identifier, &'v Matched)];

impl Transcriber<'_, '_, '_> {
    fn transcribe(
        &mut self,
        template: &Syntax,
        bindings: &View<'_>,
        is_escaped: bool,
    ) -> Result<Syntax> {
        self.expander.spend(1, self.at)?;
        let kind = match &template.kind {
            Kind::Atom(_) => template.kind.clone(),
            Kind::List(list) => return with_stack(|| self.list(list, bindings, is_escaped)),
            Kind::Identifier(name) => match bindings.iter().rfind(|(bound, _)| *bound == name) {
                Some((_, Matched::One(form))) => return Ok(form.clone()),
                Some(_) => {
                    return Err(syntax(
                        format!("`{}` needs `...` after it in the template", name.name),
                        &template.at,
                    ));
                }
                None => Kind::Identifier(Identifier {
                    mark: Some(Arc::new(Mark {
                        expansion: self.expansion,
                        scopes: self.scopes,
                        earlier: name.mark.clone(),
                    })),
                    ..name.clone()
                }),
            },
        };
        Ok(Syntax {
            kind,
            at: self.at.clone(),
        })
    }

    fn list(&mut self, list: &List, bindings: &View<'_>, is_escaped: bool) -> Result<Syntax> {
        if let ([escape, inner], false) = (&list.items[..], is_escaped)
            && escape.is(ELLIPSIS)
        {
            return self.transcribe(inner, bindings, true);
        }
        let (mut items, mut rest) = (Vec::new(), &list.items[..]);
        while let [template, after @ ..] = rest {
            let ellipses = after
                .iter()
                .take_while(|item| !is_escaped && item.is(ELLIPSIS))
                .count();
            self.repeat(template, ellipses, bindings, is_escaped, &mut items)?;
            rest = &after[ellipses..];
        }
        let tail = list
            .tail
            .as_ref()
            .map(|tail| self.transcribe(tail, bindings, is_escaped));
        Syntax::dotted(items, tail.transpose()?, self.at)
    }

    fn repeat(
        &mut self,
        template: &Syntax,
        ellipses: usize,
        bindings: &View<'_>,
        is_escaped: bool,
        items: &mut Vec<Syntax>,
    ) -> Result<()> {
        if ellipses == 0 {
            items.push(self.transcribe(template, bindings, is_escaped)?);
            return Ok(());
        }
        let mut columns = Vec::new();
        template.walk(&mut |part| {
            if let Some((name, Matched::Many(column))) = bindings
                .iter()
                .rfind(|(bound, _)| Some(*bound) == part.as_identifier())
            {
                columns.push((*name, column));
            }
        });
        let rows = match columns.split_first() {
            Some(((_, first), others))
                if others.iter().all(|(_, other)| other.len() == first.len()) =>
            {
                first.len()
            }
            Some(_) => {
                return Err(syntax(
                    "the variables under this `...` differ in length",
                    &template.at,
                ));
            }
            None => return Err(syntax("nothing before this `...` repeats", &template.at)),
        };
        let mut inner = bindings.to_vec();
        for row in 0..rows {
            inner.truncate(bindings.len());
            inner.extend(columns.iter().map(|(name, column)| (*name, &column[row])));
            with_stack(|| self.repeat(template, ellipses - 1, &inner, is_escaped, items))?;
        }
        Ok(())
    }
}
