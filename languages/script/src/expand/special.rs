//! The special forms, which all others expand to.

use o3_kernel::{Result, Symbol, Text, Value};

use super::scope::identifier;
use super::{Expander, usage};
use crate::ast::{Expression, Lambda, Local, Node};
use crate::error::{syntax, too_large};
use crate::syntax::Syntax;
use crate::{compile, host, read};

/// How many texts one form may include, which ends a cycle of them.
const INCLUDE_LIMIT: usize = 1000;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Special {
    Quote,
    If,
    Define,
    DefineSyntax,
    Set,
    Lambda,
    Begin,
    Let,
    AtLoad,
    /// `(%labelled ((variable kind) ...) body)`
    Labelled,
    /// `(%named datum (lambda ...))`, a procedure whose name is the text of the datum.
    Named,
    SyntaxError,
}

pub(super) const ALL: &[(&str, Special)] = &[
    ("quote", Special::Quote),
    ("if", Special::If),
    ("define", Special::Define),
    ("define-syntax", Special::DefineSyntax),
    ("set!", Special::Set),
    ("lambda", Special::Lambda),
    ("begin", Special::Begin),
    ("let", Special::Let),
    ("at-load", Special::AtLoad),
    ("%labelled", Special::Labelled),
    ("%named", Special::Named),
    ("syntax-error", Special::SyntaxError),
];

impl<'a> Expander<'a, '_> {
    pub(super) fn special(
        &mut self,
        special: Special,
        form: &Syntax,
        operands: &[Syntax],
    ) -> Result<Node<'a>> {
        let at = &form.at;
        let expression = match (special, operands) {
            (Special::Quote, [datum]) => return Ok(self.quoted(datum.to_value(), at)),
            (Special::Quote, _) => return Err(usage("(quote datum)", form)),
            (Special::If, [test, then, otherwise @ ..]) if otherwise.len() < 2 => {
                let (test, then) = (self.expression(test)?, self.expression(then)?);
                Expression::If(test, then, self.sequence(otherwise, form)?)
            }
            (Special::If, _) => return Err(usage("(if test then [else])", form)),
            (Special::Set, [name, value]) => self.assignment(name, value)?,
            (Special::Set, _) => return Err(usage("(set! name value)", form)),
            (Special::Lambda, _) => {
                Expression::Lambda(self.lambda_form(form, "lambda".into(), None)?)
            }
            (Special::Begin, forms) => return self.sequence(forms, form),
            (Special::Let, [name, bindings, body @ ..]) if name.as_identifier().is_some() => {
                self.named_let(form, name, bindings, body)?
            }
            (Special::Let, [bindings, body @ ..]) => self.plain_let(form, bindings, body)?,
            (Special::Let, _) => return Err(usage(LET, form)),
            (Special::AtLoad, [value]) => return self.at_load(value),
            (Special::AtLoad, _) => return Err(usage("(at-load expression)", form)),
            (Special::Labelled, [labels, body]) => return self.labelled(labels, body),
            (Special::Named, [name, lambda]) => Expression::Lambda(self.lambda_form(
                lambda,
                format!("{:?}", name.to_value()).into(),
                None,
            )?),
            (Special::SyntaxError | Special::Labelled | Special::Named, parts) => {
                let parts: Vec<_> = parts
                    .iter()
                    .map(|part| part.to_value().to_string())
                    .collect();
                return Err(syntax(parts.join(" "), at));
            }
            (Special::Define | Special::DefineSyntax, _) => {
                return Err(syntax(
                    "a definition belongs at the top level or in a body",
                    at,
                ));
            }
        };
        Ok(self.node(expression, at))
    }

    fn sequence(&mut self, forms: &[Syntax], whole: &Syntax) -> Result<Node<'a>> {
        Ok(match self.expressions(forms)? {
            [] => self.quoted(Value::Void, &whole.at),
            [only] => *only,
            nodes => self.node(Expression::Sequence(nodes), &whole.at),
        })
    }

    fn assignment(&mut self, name: &Syntax, value: &Syntax) -> Result<Expression<'a>> {
        let target = self.reference(identifier(name)?, &name.at)?;
        let value = self.expression(value)?;
        Ok(match target {
            Expression::Local(local) => {
                self.unit.locals[local.0].is_assigned = true;
                Expression::SetLocal(local, value)
            }
            Expression::Global(global) => Expression::SetGlobal(global, value),
            _ => unreachable!("a reference is to a local or a global"),
        })
    }

    pub(super) fn lambda_form(
        &mut self,
        form: &Syntax,
        name: Symbol,
        itself: Option<Local>,
    ) -> Result<Lambda<'a>> {
        let Some([_, parameters, body @ ..]) = form.as_list() else {
            return Err(usage("(lambda (parameter ...) body ...)", form));
        };
        let (fixed, rest) = match parameters.as_dotted() {
            Some(list) => (&list.items[..], list.tail.as_ref()),
            None => (&[][..], Some(parameters)),
        };
        let lambda = self.lambda(form, fixed.iter().chain(rest), body)?;
        Ok(Lambda {
            itself,
            name: self.constant(name.into()),
            has_rest: rest.is_some(),
            ..lambda
        })
    }

    fn lambda<'s>(
        &mut self,
        form: &Syntax,
        parameters: impl Iterator<Item = &'s Syntax>,
        body: &[Syntax],
    ) -> Result<Lambda<'a>> {
        let outer = std::mem::replace(&mut self.lambda, self.unit.inlined_into.len());
        self.unit.inlined_into.push(None);
        let parts = self.scoped(|this| {
            let parameters = parameters
                .map(|name| this.bind(name))
                .collect::<Result<Vec<_>>>()?;
            Ok((parameters, this.body(body, form)?))
        });
        self.lambda = outer;
        let (parameters, body) = parts?;
        Ok(Lambda {
            itself: None,
            name: self.constant(Value::symbol("lambda")),
            parameters: self.arena.alloc_slice_copy(&parameters),
            has_rest: false,
            body,
        })
    }

    fn plain_let(
        &mut self,
        form: &Syntax,
        bindings: &Syntax,
        body: &[Syntax],
    ) -> Result<Expression<'a>> {
        let (names, values) = self.bindings(bindings)?;
        self.scoped(|this| {
            let bound = names
                .into_iter()
                .zip(values)
                .map(|(name, value)| Ok((this.bind(name)?, *value)));
            let bound = bound.collect::<Result<Vec<_>>>()?;
            Ok(Expression::Let(
                this.arena.alloc_slice_copy(&bound),
                this.body(body, form)?,
            ))
        })
    }

    fn named_let(
        &mut self,
        form: &Syntax,
        name: &Syntax,
        bindings: &Syntax,
        body: &[Syntax],
    ) -> Result<Expression<'a>> {
        let (names, values) = self.bindings(bindings)?;
        let index = self.unit.inlined_into.len();
        let (local, lambda) = self.scoped(|this| {
            Ok((
                this.bind(name)?,
                this.lambda(form, names.into_iter(), body)?,
            ))
        })?;
        let lambda = Lambda {
            itself: Some(local),
            name: self.constant(name.to_value()),
            ..lambda
        };
        if tail_calls(lambda.body, local, values.len()) == self.unit.locals[local.0].references {
            self.unit.inlined_into[index] = Some(self.lambda);
            return Ok(Expression::Loop(lambda, values));
        }
        let procedure = self.node(Expression::Lambda(lambda), &form.at);
        let steps = [
            Expression::Initialise(local, procedure),
            Expression::Local(local),
        ];
        let steps = steps.map(|step| self.node(step, &form.at));
        let steps = self.node(Expression::Sequence(self.arena.alloc(steps)), &form.at);
        let callee = self.node(
            Expression::Declare(self.arena.alloc([local]), steps),
            &form.at,
        );
        Ok(Expression::Call(callee, values))
    }

    fn bindings<'s>(&mut self, bindings: &'s Syntax) -> Result<(Vec<&'s Syntax>, &'a [Node<'a>])> {
        let (mut names, mut values) = (Vec::new(), Vec::new());
        for binding in bindings.as_list().ok_or_else(|| usage(LET, bindings))? {
            let Some([name, value]) = binding.as_list() else {
                return Err(usage("(name value)", binding));
            };
            names.push(name);
            values.push(self.expression(value)?);
        }
        Ok((names, self.arena.alloc_slice_copy(&values)))
    }

    /// Evaluates `form` now, so that a macro can check and look up things once, when a text is loaded.
    fn at_load(&mut self, form: &Syntax) -> Result<Node<'a>> {
        let node = self.expression(form)?;
        let procedure = compile::top_level(&self.unit, node)?;
        let value = procedure
            .call(self.env, &[])
            .map_err(|error| error.at(form.at.clone()))?;
        self.env.keep(&value);
        Ok(self.quoted(value, &form.at))
    }

    fn labelled(&mut self, labels: &Syntax, body: &Syntax) -> Result<Node<'a>> {
        for label in labels.as_list().unwrap_or_default() {
            if let Some([name, kind]) = label.as_list()
                && let super::Meaning::Local(local) = self.meaning(identifier(name)?)
            {
                self.unit.locals[local.0].kind = Some(identifier(kind)?.name.clone());
            }
        }
        self.expression(body)
    }
}

const LET: &str = "(let [name] ((variable value) ...) body ...)";

/// How many calls of `callee` with this many arguments stand in tail position of `node`.
fn tail_calls(node: Node<'_>, callee: Local, count: usize) -> usize {
    let (mut tails, mut calls) = (vec![node], 0);
    while let Some(node) = tails.pop() {
        match *node.expression {
            Expression::If(_, then, otherwise) => tails.extend([then, otherwise]),
            Expression::Sequence(nodes) => tails.extend(nodes.last()),
            Expression::Let(_, body) | Expression::Declare(_, body) => tails.push(body),
            Expression::Loop(lambda, _) => tails.push(lambda.body),
            Expression::Call(called, arguments) if arguments.len() == count => {
                calls +=
                    usize::from(matches!(called.expression, Expression::Local(l) if *l == callee));
            }
            _ => {}
        }
    }
    calls
}

pub(super) fn include(
    expander: &mut Expander<'_, '_>,
    form: &Syntax,
    operands: &[Syntax],
) -> Result<Syntax> {
    let [path] = operands else {
        return Err(usage("(include \"path\")", form));
    };
    let path: Text = path
        .to_value()
        .to()
        .map_err(|_| usage("(include \"path\")", form))?;
    expander.progress.includes += 1;
    if expander.progress.includes > INCLUDE_LIMIT {
        return Err(too_large(
            "includes in one form; do they make a cycle?",
            INCLUDE_LIMIT,
            &form.at,
        ));
    }
    let source =
        host::include(expander.env, &form.at.source, &path).map_err(|e| e.at(form.at.clone()))?;
    let forms = read::read(&source.name, &source.text, false)?;
    expander.redefined.note(&forms);
    Syntax::builtin_form("begin", forms, &form.at)
}
