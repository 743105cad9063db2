//! The forms that make and change instances.

use o3_kernel::Result;
use o3_script::backend::Node;

use super::Compiler;
use crate::reading::form::Form;

#[derive(Clone, Copy)]
pub(super) struct Operation {
    verb: Verb,
    /// Whether each change is matched as it is made.
    is_active: bool,
    /// Whether slots are set by their `put-` messages.
    sends: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Verb {
    Make,
    Initialise,
    Modify,
    Duplicate,
}

pub(super) fn named(name: &str) -> Option<Operation> {
    let passive = name.strip_prefix("active-");
    let (verb, sends) = match passive.unwrap_or(name) {
        "make-instance" => (Verb::Make, true),
        "initialize-instance" => (Verb::Initialise, true),
        "modify-instance" => (Verb::Modify, false),
        "message-modify-instance" => (Verb::Modify, true),
        "duplicate-instance" => (Verb::Duplicate, false),
        "message-duplicate-instance" => (Verb::Duplicate, true),
        _ => return None,
    };
    let is_active = passive.is_some();
    Some(Operation {
        verb,
        is_active,
        sends,
    })
}

impl<'a> Compiler<'a, '_> {
    pub(super) fn instance_form(
        &mut self,
        form: &Form,
        operation: Operation,
        parts: &[Form],
    ) -> Result<Node<'a>> {
        let compile = |this: &mut Self| match operation.verb {
            Verb::Make | Verb::Initialise => this.initialise(form, operation.verb, parts),
            Verb::Modify | Verb::Duplicate => this.change_instance(form, operation, parts),
        };
        if operation.is_active {
            compile(self)
        } else {
            self.delayed(compile)
        }
    }

    /// The instance exists before the values of its slots are worked out.
    fn initialise(&mut self, form: &Form, verb: Verb, parts: &[Form]) -> Result<Node<'a>> {
        let module = self.code.constant(self.module.clone());
        let (function, arguments, overrides) = match (verb, parts) {
            (Verb::Make, [name, of, class, rest @ ..]) if of.is("of") => {
                let name = self.expression(name)?;
                ("%create", vec![module, name, self.expression(class)?], rest)
            }
            (Verb::Make, [of, class, rest @ ..]) if of.is("of") => (
                "%create",
                vec![module, self.native("gensym*", &[]), self.expression(class)?],
                rest,
            ),
            (Verb::Initialise, [instance, rest @ ..]) => {
                ("%reopen", vec![self.expression(instance)?], rest)
            }
            _ => return Err(form.expected("(make-instance [name] of class (slot value ...) ...)")),
        };
        let (instance, start) = (self.temporary(), self.native_at(form, function, &arguments));
        let (this, mut steps) = (self.code.get(instance), Vec::new());
        for part in overrides {
            let (slot, values) = slot_parts(part)?;
            let arguments = [
                vec![this, self.expression(slot)?],
                self.expressions(values)?,
            ]
            .concat();
            steps.push(self.native_at(part, "%override", &arguments));
        }
        steps.push(self.native_at(form, "%initialise", &[this]));
        let steps = self.code.sequence(&steps);
        let steps = self.code.choice(this, steps, this);
        Ok(self.code.with(&[(instance, start)], steps))
    }

    fn change_instance(
        &mut self,
        form: &Form,
        operation: Operation,
        parts: &[Form],
    ) -> Result<Node<'a>> {
        let (instance, mut overrides) = parts
            .split_first()
            .ok_or_else(|| form.expected("an instance"))?;
        let mut arguments = vec![
            self.code.constant(operation.sends),
            self.expression(instance)?,
        ];
        if operation.verb == Verb::Duplicate {
            arguments.push(match overrides {
                [to, name, rest @ ..] if to.is("to") => {
                    overrides = rest;
                    self.expression(name)?
                }
                _ => self.native("gensym*", &[]),
            });
        }
        for part in overrides {
            let (slot, values) = slot_parts(part)?;
            arguments.extend([self.expression(slot)?, self.gathered(values)?]);
        }
        let function = if operation.verb == Verb::Modify {
            "%modify-instance"
        } else {
            "%duplicate-instance"
        };
        Ok(self.native_at(form, function, &arguments))
    }
}

/// The name of a slot may be an expression here.
fn slot_parts(form: &Form) -> Result<(&Form, &[Form])> {
    form.list()
        .and_then(<[_]>::split_first)
        .ok_or_else(|| form.expected("(slot value ...)"))
}
