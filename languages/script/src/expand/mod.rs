//! Expansion: from syntax to the core language, with macros expanded and names resolved.

mod body;
mod image;
mod matching;
mod object;
mod quasi;
mod rules;
mod scope;
mod special;

use std::sync::Arc;

use bumpalo::Bump;
use o3_kernel::plumbing::with_stack;
use o3_kernel::{Env, Location, Result, Value};

pub(crate) use body::TopLevel;
use scope::{Meaning, Scope};
pub(crate) use scope::{Redefined, Syntaxes};

use crate::ast::{Constant, Expression, Node, Site, Unit};
use crate::error::{syntax, too_large};
use crate::machine::Primitive;
use crate::syntax::{Kind, SIZE_LIMIT, Syntax};

/// How deep forms and the macros that they expand through may nest.
const DEPTH_LIMIT: usize = 10_000;

type Rewrite = fn(&mut Expander<'_, '_>, &Syntax, &[Syntax]) -> Result<Syntax>;

/// What a name stands for when it is not a variable.
#[derive(Clone)]
pub(crate) enum Macro {
    Special(special::Special),
    /// A macro written in Rust.
    Native(&'static str, Rewrite),
    Rules(Arc<rules::Rules>),
}

/// Expands one top-level form.
pub(crate) struct Expander<'a, 'e> {
    env: &'e mut Env,
    arena: &'a Bump,
    redefined: &'e mut Redefined,
    progress: &'e mut Progress,
    pub(crate) unit: Unit,
    scopes: Vec<Scope>,
    /// The lambda that is being expanded.
    lambda: usize,
}

/// How far the expansion of one form of a text has gone, so that none goes on for ever.
#[derive(Default)]
pub(crate) struct Progress {
    pub(crate) depth: usize,
    work: usize,
    includes: usize,
}

impl<'a, 'e> Expander<'a, 'e> {
    pub(crate) fn new(
        env: &'e mut Env,
        arena: &'a Bump,
        redefined: &'e mut Redefined,
        progress: &'e mut Progress,
        is_builtin: bool,
    ) -> Self {
        let unit = Unit {
            inlined_into: vec![None],
            is_builtin,
            ..Unit::default()
        };
        Self {
            env,
            arena,
            redefined,
            progress,
            unit,
            scopes: Vec::new(),
            lambda: 0,
        }
    }

    pub(crate) fn expression(&mut self, form: &Syntax) -> Result<Node<'a>> {
        let depth = self.progress.depth;
        let node = with_stack(|| {
            let (form, special) = self.expand_macros(form)?;
            self.core(&form, special)
        });
        self.progress.depth = depth;
        node
    }

    /// Expands `form` until it is no use of a macro, and tells which special form it is, if any.
    fn expand_macros(&mut self, form: &Syntax) -> Result<(Syntax, Option<special::Special>)> {
        let mut form = form.clone();
        loop {
            self.spend(1, &form.at)?;
            self.progress.depth += 1;
            if self.progress.depth > DEPTH_LIMIT {
                return Err(too_large(
                    "levels of nested forms and macros",
                    DEPTH_LIMIT,
                    &form.at,
                ));
            }
            let head = form
                .as_dotted()
                .and_then(|list| list.items.first()?.as_identifier());
            form = match head.map(|head| self.meaning(head)) {
                Some(Meaning::Macro(Macro::Special(special))) => return Ok((form, Some(special))),
                Some(Meaning::Macro(Macro::Rules(rules))) => rules.apply(self, &form)?,
                Some(Meaning::Macro(Macro::Native(_, rewrite))) => {
                    rewrite(self, &form, operands(&form)?)?
                }
                _ => return Ok((form, None)),
            };
        }
    }

    fn core(&mut self, form: &Syntax, special: Option<special::Special>) -> Result<Node<'a>> {
        let expression = match (&form.kind, special) {
            (_, Some(special)) => return self.special(special, form, operands(form)?),
            (Kind::Atom(value), _) => Expression::Constant(self.constant(value.clone())),
            (Kind::Identifier(identifier), _) => self.reference(identifier, &form.at)?,
            (Kind::List(_), _) => return self.call(form),
        };
        Ok(self.node(expression, &form.at))
    }

    fn call(&mut self, form: &Syntax) -> Result<Node<'a>> {
        let Some([callee, arguments @ ..]) = form.as_list() else {
            return Err(syntax(
                "a call is a list that starts with a procedure; the empty list is '()",
                &form.at,
            ));
        };
        let primitive = callee
            .as_identifier()
            .and_then(|name| self.primitive(name, arguments.len()));
        let Some(primitive) = primitive else {
            let (called, arguments) = (self.expression(callee)?, self.expressions(arguments)?);
            let call = match callee
                .as_identifier()
                .and_then(|name| self.quick(name, arguments))
            {
                Some(quick) => Expression::Quick(quick, called, arguments),
                None => Expression::Call(called, arguments),
            };
            return Ok(self.node(call, &form.at));
        };
        let arguments = self.expressions(arguments)?;
        Ok(match self.fold(primitive, arguments) {
            Some(value) => self.quoted(value, &form.at),
            None => self.node(Expression::Primitive(primitive, arguments), &form.at),
        })
    }

    /// The value of a primitive whose arguments are constants. A failure is left for when it runs.
    fn fold(&self, primitive: Primitive, arguments: &[Node<'a>]) -> Option<Value> {
        let constant = |node: &Node<'a>| match node.expression {
            Expression::Constant(constant) => Some(&self.unit.constants[constant.0]),
            _ => None,
        };
        primitive
            .apply(constant(arguments.first()?)?, constant(arguments.last()?)?)
            .ok()
    }

    fn expressions(&mut self, forms: &[Syntax]) -> Result<&'a [Node<'a>]> {
        let nodes = forms
            .iter()
            .map(|form| self.expression(form))
            .collect::<Result<Vec<_>>>()?;
        Ok(self.arena.alloc_slice_copy(&nodes))
    }

    fn node(&mut self, expression: Expression<'a>, at: &Location) -> Node<'a> {
        if self.unit.sites.last() != Some(at) {
            self.unit.sites.push(at.clone());
        }
        Node {
            expression: self.arena.alloc(expression),
            site: Site(self.unit.sites.len() - 1),
        }
    }

    fn constant(&mut self, value: Value) -> Constant {
        self.unit.constants.push(value);
        Constant(self.unit.constants.len() - 1)
    }

    fn quoted(&mut self, value: Value, at: &Location) -> Node<'a> {
        let constant = self.constant(value);
        self.node(Expression::Constant(constant), at)
    }

    fn spend(&mut self, work: usize, at: &Location) -> Result<()> {
        self.progress.work += work;
        match self.progress.work > SIZE_LIMIT {
            true => Err(too_large("parts in one form", SIZE_LIMIT, at)),
            false => Ok(()),
        }
    }
}

/// What follows the name of a form.
fn operands(form: &Syntax) -> Result<&[Syntax]> {
    match form.as_list() {
        Some([_, operands @ ..]) => Ok(operands),
        _ => Err(syntax("this form cannot have a dot", &form.at)),
    }
}

fn usage(shape: &str, form: &Syntax) -> o3_kernel::Error {
    syntax(format!("expected {shape}"), &form.at)
}
