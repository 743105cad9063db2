//! Where definitions may stand: bodies, and the top level.

use std::sync::Arc;

use o3_kernel::{Result, Symbol, Value};

use super::rules::Rules;
use super::scope::{Meaning, identifier};
use super::special::Special;
use super::{Expander, Macro, operands, usage};
use crate::ast::{Expression, Local, Node};
use crate::error::syntax;
use crate::syntax::Syntax;

/// What a top-level form comes to.
pub(crate) enum TopLevel<'a> {
    Code(Node<'a>),
    /// Forms to expand and run one by one, since each may define macros and kinds for the next.
    Forms(Vec<Syntax>),
}

enum Statement {
    Definition(Local, Syntax),
    Expression(Syntax),
}

impl<'a> Expander<'a, '_> {
    pub(crate) fn top_level(&mut self, form: &Syntax) -> Result<TopLevel<'a>> {
        let (form, special) = self.expand_macros(form)?;
        Ok(TopLevel::Code(match special {
            Some(Special::Begin) => return Ok(TopLevel::Forms(operands(&form)?.to_vec())),
            Some(Special::DefineSyntax) => {
                let (name, rules) = self.macro_definition(&form)?;
                self.define_global_macro(&identifier(&name)?.name, Some(rules));
                self.quoted(Value::Void, &form.at)
            }
            Some(Special::Define) => {
                let (name, value) = definition(&form)?;
                let name = &identifier(&name)?.name;
                self.define_global_macro(name, None);
                let global = self.global(name, self.unit.is_builtin);
                let value = self.value_named(&value, name.clone(), None)?;
                self.node(Expression::Define(global, value), &form.at)
            }
            _ => self.core(&form, special)?,
        }))
    }

    /// All definitions of a body are in scope in all of it, and are evaluated in order.
    pub(super) fn body(&mut self, forms: &[Syntax], whole: &Syntax) -> Result<Node<'a>> {
        if forms.is_empty() {
            return Err(syntax("this form needs a body", &whole.at));
        }
        self.scoped(|this| {
            let (mut locals, mut nodes) = (Vec::new(), Vec::new());
            for statement in this.statements(forms)? {
                nodes.push(match statement {
                    Statement::Expression(form) => this.expression(&form)?,
                    Statement::Definition(local, value) => {
                        let name = this.unit.locals[local.0].name.clone();
                        let node = this.value_named(&value, name, Some(local))?;
                        this.unit.locals[local.0].is_defined = true;
                        locals.push(local);
                        this.node(Expression::Initialise(local, node), &value.at)
                    }
                });
            }
            let sequence = match nodes[..] {
                [] => this.quoted(Value::Void, &whole.at),
                [only] => only,
                _ => this.node(
                    Expression::Sequence(this.arena.alloc_slice_copy(&nodes)),
                    &whole.at,
                ),
            };
            Ok(match locals.is_empty() {
                true => sequence,
                false => this.node(
                    Expression::Declare(this.arena.alloc_slice_copy(&locals), sequence),
                    &whole.at,
                ),
            })
        })
    }

    /// Expands just far enough to find the definitions, and binds their names.
    fn statements(&mut self, forms: &[Syntax]) -> Result<Vec<Statement>> {
        let depth = self.progress.depth;
        let mut pending: Vec<_> = forms
            .iter()
            .rev()
            .map(|form| (form.clone(), depth))
            .collect();
        let mut statements = Vec::new();
        while let Some((form, reached)) = pending.pop() {
            self.progress.depth = reached;
            let (form, special) = self.expand_macros(&form)?;
            match special {
                Some(Special::Begin) if !operands(&form)?.is_empty() => {
                    pending.extend(
                        operands(&form)?
                            .iter()
                            .rev()
                            .map(|form| (form.clone(), self.progress.depth)),
                    );
                }
                Some(Special::DefineSyntax) => {
                    let (name, rules) = self.macro_definition(&form)?;
                    self.bind_as(&name, Meaning::Macro(rules))?;
                }
                Some(Special::Define) => {
                    let (name, value) = definition(&form)?;
                    let local = self.bind(&name)?;
                    self.unit.locals[local.0].is_defined = false;
                    statements.push(Statement::Definition(local, value));
                }
                _ => statements.push(Statement::Expression(form)),
            }
        }
        self.progress.depth = depth;
        Ok(statements)
    }

    /// The value of a definition. A lambda takes the name, and may call itself by it.
    fn value_named(
        &mut self,
        value: &Syntax,
        name: Symbol,
        local: Option<Local>,
    ) -> Result<Node<'a>> {
        let depth = self.progress.depth;
        let (value, special) = self.expand_macros(value)?;
        let node = if special == Some(Special::Lambda) {
            local
                .into_iter()
                .for_each(|local| self.unit.locals[local.0].is_defined = true);
            let lambda = o3_kernel::plumbing::with_stack(|| self.lambda_form(&value, name, local))?;
            self.node(Expression::Lambda(lambda), &value.at)
        } else {
            o3_kernel::plumbing::with_stack(|| self.core(&value, special))?
        };
        self.progress.depth = depth;
        Ok(node)
    }

    fn macro_definition(&mut self, form: &Syntax) -> Result<(Syntax, Macro)> {
        let [name, rules] = operands(form)? else {
            return Err(usage("(define-syntax name (syntax-rules ...))", form));
        };
        let rules = Rules::new(identifier(name)?.name.clone(), rules, self.scopes.len())?;
        Ok((name.clone(), Macro::Rules(Arc::new(rules))))
    }
}

/// The name and the value of a `define`.
fn definition(form: &Syntax) -> Result<(Syntax, Syntax)> {
    let wrong = || {
        usage(
            "(define name value) or (define (name parameter ...) body ...)",
            form,
        )
    };
    let (target, rest) = operands(form)?.split_first().ok_or_else(wrong)?;
    match (target.as_dotted(), rest) {
        (None, [value]) => Ok((target.clone(), value.clone())),
        (None, _) => Err(wrong()),
        (Some(header), body) => {
            let (name, parameters) = header.items.split_first().ok_or_else(wrong)?;
            let parameters = Syntax::dotted(parameters.to_vec(), header.tail.clone(), &target.at)?;
            let parts = std::iter::once(parameters).chain(body.iter().cloned());
            Ok((
                name.clone(),
                Syntax::builtin_form("lambda", parts, &form.at)?,
            ))
        }
    }
}
