//! `assert`, `modify` and `duplicate`.

use o3_kernel::{Result, Symbol, Value};
use o3_script::backend::{Node, Positions, Shortcut};

use super::Compiler;
use crate::error::{slot_error, unknown_slot};
use crate::reading::form::Form;
use crate::reading::value::of_slot;
use crate::tables::constraint::{Initial, Slot};
use crate::tables::template::Template;

/// Old programs write `=` before a call in a fact.
fn without_equals(fields: &[Form]) -> Vec<Form> {
    let is_marker = |index: usize| {
        fields[index].is("=")
            && fields
                .get(index + 1)
                .is_some_and(|next| next.list().is_some())
    };
    (0..fields.len())
        .filter(|&index| !is_marker(index))
        .map(|index| fields[index].clone())
        .collect()
}

/// The name and the fields of `(slot field ...)`.
fn slot_parts(form: &Form) -> Result<(Symbol, Vec<Form>)> {
    let (name, fields) = form.need_headed("(slot value ...)")?;
    Ok((name.into(), without_equals(fields)))
}

impl<'a> Compiler<'a, '_> {
    /// Hands each fact to the function `verb` of the library.
    pub(super) fn facts(&mut self, form: &Form, verb: &str, facts: &[Form]) -> Result<Node<'a>> {
        if facts.is_empty() {
            return Err(form.expected("a fact"));
        }
        let nodes = facts
            .iter()
            .map(|fact| self.fact(fact, verb).map_err(|error| fact.blame(error)));
        let nodes = nodes.collect::<Result<Vec<_>>>()?;
        Ok(self.code.sequence(&nodes))
    }

    /// The values of a template's slots are worked out in the template's order.
    fn fact(&mut self, form: &Form, verb: &str) -> Result<Node<'a>> {
        let (relation, parts) = form.need_headed("a fact such as (colour red)")?;
        let template = Template::for_relation(self.env, relation)?;
        let mut arguments = vec![self.code.constant(template.kind)];
        if template.is_implied {
            arguments.extend(self.expressions(&without_equals(parts))?);
            return Ok(self.hand_over(form, verb, Shortcut::AssertOrdered, &arguments));
        }
        let (owner, mut given) = (&template.name.local, vec![None; template.slots.len()]);
        for part in parts {
            let (name, fields) = slot_parts(part)?;
            let position = template
                .position(&name)
                .ok_or_else(|| part.blame(unknown_slot(owner, &name)))?;
            if given[position].replace((part, fields)).is_some() {
                return Err(part.blame(slot_error(owner, &name, "is given twice")));
            }
        }
        for (slot, given) in template.slots.iter().zip(given) {
            arguments.push(match (given, &slot.initial) {
                (Some((part, fields)), _) => self
                    .slot_value(owner, slot, &fields)
                    .map_err(|error| part.blame(error))?,
                (None, Initial::Static(values)) => {
                    self.code.constant(of_slot(values, slot.is_multi))
                }
                (None, Initial::Dynamic(code)) => {
                    let code = self.code.constant(code.clone());
                    self.code.call(code, &[])
                }
                (None, Initial::Required) => {
                    return Err(slot_error(owner, &slot.name, "must be given a value"));
                }
            });
        }
        Ok(self.hand_over(form, verb, Shortcut::Assert, &arguments))
    }

    fn hand_over(
        &mut self,
        form: &Form,
        verb: &str,
        assert: Shortcut,
        arguments: &[Node<'a>],
    ) -> Node<'a> {
        let call = self.native_at(form, verb, arguments);
        match verb {
            "%assert" => self.quick(assert, call),
            _ => call,
        }
    }

    /// Constants are checked against the slot's constraints here and now.
    fn slot_value(&mut self, owner: &Symbol, slot: &Slot, fields: &[Form]) -> Result<Node<'a>> {
        let constants: Vec<Value> = fields.iter().filter_map(Form::literal).cloned().collect();
        if constants.len() == fields.len() {
            slot.check(self.env, owner, &constants)?;
            return Ok(self
                .code
                .constant(of_slot(&constants.into_iter().collect(), slot.is_multi)));
        } else if !slot.is_multi && fields.len() > 1 {
            return Err(slot_error(
                owner,
                &slot.name,
                format!("cannot hold {} values", fields.len()),
            ));
        }
        constants
            .iter()
            .try_for_each(|value| slot.check_field(self.env, owner, value))?;
        self.gathered(fields)
    }

    pub(super) fn modify(
        &mut self,
        form: &Form,
        function: &str,
        parts: &[Form],
    ) -> Result<Node<'a>> {
        let (fact, changes) = parts
            .split_first()
            .ok_or_else(|| form.expected("a fact, and then (slot value ...)"))?;
        let (mut arguments, mut names) = (vec![self.expression(fact)?], Vec::new());
        for change in changes {
            let (name, fields) = slot_parts(change)?;
            arguments.extend([self.code.constant(name.clone()), self.gathered(&fields)?]);
            names.push(name);
        }
        if function != "modify" {
            return Ok(self.native_at(form, "%duplicate", &arguments));
        }
        let label = self
            .labels
            .iter()
            .find(|(label, _)| Some(label) == fact.variable());
        let positions = label.map(|(_, kind)| Positions::of(self.env, *kind, names.iter()));
        let call = self.native_at(form, "%modify", &arguments);
        Ok(self
            .code
            .quick(call, Shortcut::Modify, positions.unwrap_or_default(), None))
    }
}
