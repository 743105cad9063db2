//! Calls: of special forms, deffunctions, generic functions, the library and the host.

use o3_kernel::{Result, Value};
use o3_script::backend::{Comparison, Node, Primitive, Shortcut};

use super::Compiler;
use crate::error::Arity;
use crate::reading::form::Form;
use crate::reading::scan::Atom;
use crate::runtime::callee::Callee;
use crate::runtime::host::warn;
use crate::tables::session::Session;

#[rustfmt::skip]
pub(crate) const FORMS: &[&str] = &[
    "and", "or", "not", "eq", "neq", "if", "while", "loop-for-count", "foreach", "progn$", "progn",
    "switch", "bind", "return", "break", "assert", "modify", "duplicate", "create$", "expand$",
    "object-pattern-match-delay",
];

/// Whether a name is syntax, which no program can give another meaning.
pub(crate) fn is_special(name: &str) -> bool {
    FORMS.contains(&name)
        || super::query::named(name).is_some()
        || super::instance::named(name).is_some()
}

fn shortcut(name: &str) -> Option<Shortcut> {
    Some(match name {
        "div" => Shortcut::Quotient,
        "mod" => Shortcut::Remainder,
        "abs" => Shortcut::Magnitude,
        "length$" => Shortcut::Length,
        "retract" => Shortcut::Retract,
        _ => return None,
    })
}

fn primitive(name: &str) -> Option<Primitive> {
    Some(match name {
        "+" => Primitive::Add,
        "-" => Primitive::Subtract,
        "*" => Primitive::Multiply,
        "=" => Primitive::Compare(Comparison::Equal),
        "<" => Primitive::Compare(Comparison::Less),
        ">" => Primitive::Compare(Comparison::Greater),
        "<=" => Primitive::Compare(Comparison::AtMost),
        ">=" => Primitive::Compare(Comparison::AtLeast),
        "eq" => Primitive::IsEqual,
        _ => return None,
    })
}

impl<'a> Compiler<'a, '_> {
    pub(super) fn call(&mut self, form: &Form) -> Result<Node<'a>> {
        let (name, parts) = form.need_headed("a call such as (+ 1 2)")?;
        if let Some(node) = self.special(form, name, parts)? {
            return Ok(node);
        }
        let callee = Callee::find(self.env, &self.module, name)?;
        let is_random = |part: &Form| part.literal().is_none() || part.is("random");
        if name == "random"
            || name == "set-strategy" && parts.iter().any(is_random)
            || name == "funcall" && parts.iter().any(|part| part.is("random"))
        {
            o3_rbs::eager::Kinds::count_activations(self.env);
        }
        if matches!(callee, Callee::Builtin(_)) && name == "why" {
            o3_rbs::RuleSystem::keep_history(self.env, true);
        }
        if parts.iter().any(|part| self.is_expanded(part)) {
            return self.expanding_call(form, name, parts);
        }
        match (&callee, name) {
            (Callee::Builtin(_), "printout" | "print" | "println") => {
                return self.printout(form, name, parts);
            }
            (Callee::Builtin(_), "assume") => return self.facts(form, name, parts),
            (Callee::Builtin(_), "try") => return self.attempt(form, parts),
            (Callee::Builtin(_), "what-if") => return self.handed_to(form, "%what-if", parts),
            (Callee::Builtin(_), "with-open-file") => return self.with_open_file(form, parts),
            (Callee::Builtin(_), "timer") => return self.timer(parts),
            _ => {}
        }
        let mut arguments = self.expressions(parts)?;
        self.code.locate(&form.at);
        let callee = match callee {
            Callee::Function(function) => {
                function.arity.check(name, arguments.len())?;
                self.code.global(function.variable, &name.into())
            }
            Callee::Host(procedure) => self.code.constant(procedure),
            Callee::Generic(generic) => {
                arguments.splice(
                    0..0,
                    [generic.module, generic.local].map(|part| self.code.constant(part)),
                );
                return Ok(self.native("%generic", &arguments));
            }
            Callee::Builtin(builtin) => {
                builtin.arity.check(name, arguments.len())?;
                return Ok(self.builtin(name, &arguments));
            }
            Callee::Unsupported => {
                warn(
                    self.env,
                    format_args!(
                        "{}: `{name}` is not supported, and fails if it is called",
                        form.at
                    ),
                );
                let name = self.code.constant(Value::symbol(name));
                return Ok(self.native("%unsupported", &[name]));
            }
        };
        Ok(self.code.call(callee, &arguments))
    }

    fn special(&mut self, form: &Form, name: &str, parts: &[Form]) -> Result<Option<Node<'a>>> {
        if let Some(query) = super::query::named(name) {
            return self.query(form, query, parts).map(Some);
        } else if let Some(operation) = super::instance::named(name) {
            return self.instance_form(form, operation, parts).map(Some);
        }
        let node = match name {
            "and" | "or" if !parts.iter().any(|part| self.is_expanded(part)) => {
                self.connective(name == "and", parts)
            }
            "if" => self.conditional(form, parts),
            "while" => self.while_loop(form, parts),
            "loop-for-count" => self.counted_loop(form, parts),
            "foreach" | "progn$" => self.field_loop(form, name, parts),
            "progn" => self.sequence(parts),
            "switch" => self.switch(form, parts),
            "bind" => self.bind(form, parts),
            "return" => self.leave_procedure(parts),
            "break" => self.leave_loop(form),
            "assert" => self.facts(form, "%assert", parts),
            // No text can spell this name.
            "(draft)" => self.facts(form, "%draft", parts),
            "modify" | "duplicate" => self.modify(form, name, parts),
            "object-pattern-match-delay" => self.delayed(|this| this.sequence(parts)),
            "expand$" => Err(form.expected("expand$ only among the arguments of a function")),
            _ => return Ok(None),
        };
        node.map(Some)
    }

    /// What the machine has an instruction for needs no call.
    fn builtin(&mut self, name: &str, arguments: &[Node<'a>]) -> Node<'a> {
        let opposite = match name {
            "neq" => Some(Primitive::IsEqual),
            "<>" | "!=" => Some(Primitive::Compare(Comparison::Equal)),
            _ => None,
        };
        match (primitive(name), opposite, arguments) {
            (Some(primitive), _, [_, _]) => self.code.primitive(primitive, arguments),
            (
                Some(step @ (Primitive::Add | Primitive::Subtract | Primitive::Multiply)),
                _,
                [first, rest @ ..],
            ) if rest.len() < 8 => rest
                .iter()
                .fold(*first, |sum, next| self.code.primitive(step, &[sum, *next])),
            (_, Some(opposite), [_, _]) => {
                let holds = self.code.primitive(opposite, arguments);
                self.code.primitive(Primitive::Not, &[holds])
            }
            _ if name == "not" => self.code.primitive(Primitive::Not, arguments),

            _ => {
                let call = self.native(name, arguments);
                shortcut(name).map_or(call, |shortcut| self.quick(shortcut, call))
            }
        }
    }

    fn is_expanded(&self, argument: &Form) -> bool {
        match argument.atom() {
            Some(Atom::Variable { is_multi, .. } | Atom::Global { is_multi, .. }) => {
                *is_multi && Session::get(self.env, |session| session.expands_sequences)
            }
            _ => argument.headed().is_some_and(|(head, _)| head == "expand$"),
        }
    }

    /// Each argument goes into a list, except those that are lists of arguments already.
    fn expanding_call(&mut self, form: &Form, name: &str, parts: &[Form]) -> Result<Node<'a>> {
        let mut lists = vec![self.code.constant(Value::symbol(name))];
        for part in parts {
            lists.push(match (self.is_expanded(part), part.headed()) {
                (true, Some((_, inner))) => {
                    Arity { min: 1, max: 1 }.check("expand$", inner.len())?;
                    self.gathered(inner)?
                }
                (true, None) => self.expression(part)?,
                (false, _) => {
                    let parts = [self.expression(part)?, self.code.constant(Value::Empty)];
                    self.code.primitive(Primitive::Cons, &parts)
                }
            });
        }
        Ok(self.native_at(form, "%apply", &lists))
    }

    /// What comes before a call among the arguments is printed before that is made, as a prompt must be.
    fn printout(&mut self, form: &Form, name: &str, parts: &[Form]) -> Result<Node<'a>> {
        let (router, parts) = match (name, parts) {
            ("printout", [router, rest @ ..]) => (self.expression(router)?, rest),
            ("printout", []) => return Err(form.expected("(printout router value ...)")),
            _ => (self.code.constant(Value::symbol("t")), parts),
        };
        let (held, mut steps) = (self.temporary(), Vec::new());
        let mut run = vec![self.code.get(held)];
        for part in parts {
            if part.list().is_some() && run.len() > 1 {
                steps.push(self.native_at(form, "printout", &run));
                run.truncate(1);
            }
            run.push(self.expression(part)?);
        }
        run.extend((name == "println").then(|| self.code.constant("\n")));
        steps.push(self.native_at(form, "printout", &run));
        let steps = self.code.sequence(&steps);
        Ok(self.code.with(&[(held, router)], steps))
    }
}
