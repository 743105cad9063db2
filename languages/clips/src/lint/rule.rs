//! Checks of a rule's conditions: what its variables can be, and whether it can match at all.

use crate::tables::class::Class;
use crate::tables::class::ClassSlot;
use o3_kernel::Symbol;
use o3_kernel::plumbing::with_stack;
use std::sync::Arc;

use super::Lint;
use crate::reading::form::Form;
use crate::reading::scan::Atom;
use crate::tables::constraint::Slot;
use crate::tables::types::{Type, Types};

impl<'f> Lint<'_, 'f> {
    pub(super) fn rule(&mut self, parts: &'f [Form]) {
        let (conditions, actions) =
            parts.split_at(parts.iter().position(|part| part.is("=>")).unwrap_or(0));
        self.conditions(conditions, false);
        self.actions(actions);
    }

    fn conditions(&mut self, forms: &'f [Form], is_negated: bool) {
        for (position, form) in forms.iter().enumerate() {
            let label = position
                .checked_sub(2)
                .map(|at| &forms[at])
                .filter(|_| forms[position - 1].is("<-"));
            if let Some(label) = label.filter(|_| is_negated) {
                self.note(label, "a pattern inside a negation cannot be named");
            }
            with_stack(|| self.condition(form, label.and_then(Form::variable), is_negated));
        }
    }

    fn condition(&mut self, form: &'f Form, label: Option<&Symbol>, is_negated: bool) {
        let Some((word, parts)) = form.headed() else {
            return;
        };
        match word {
            "declare" => {}
            "test" => parts.iter().for_each(|test| self.expression(test)),
            "and" | "logical" => self.conditions(parts, is_negated),
            // What these say of a variable does not hold after them.
            "not" | "exists" | "forall" => self.apart(|this| this.conditions(parts, true)),
            "or" => {
                for position in
                    (0..parts.len()).filter(|&position| parts[position].list().is_some())
                {
                    let start = if position >= 2 && parts[position - 1].is("<-") {
                        position - 2
                    } else {
                        position
                    };
                    self.apart(|this| this.conditions(&parts[start..=position], is_negated));
                }
            }
            "object" => {
                if let Some(twice) = super::repeated(parts, super::head) {
                    self.note(twice, "this slot is given twice");
                }
                let class = parts.iter().find_map(|part| match part.headed()? {
                    ("is-a", [only]) => self.program().class(&self.module, only.word()?),
                    _ => None,
                });
                for (name, fields) in parts.iter().filter_map(Form::headed) {
                    let slot = class.as_ref().and_then(|class| self.sole_slot(class, name));
                    self.constraints(fields, slot.as_ref().map(|slot| &slot.declared));
                    if let (Some(slot), [only]) = (slot, fields)
                        && only.literal().is_some()
                    {
                        self.fields(&slot.declared, fields);
                    }
                }
            }
            _ => match self.program().template(&self.module, word) {
                Some(template) if !template.is_implied => {
                    for (name, fields) in parts.iter().filter_map(Form::headed) {
                        self.constraints(
                            fields,
                            template
                                .position(&name.into())
                                .map(|position| &template.slots[position]),
                        );
                    }
                    self.labels
                        .extend(label.map(|label| (label.clone(), template)));
                }
                _ => self.constraints(parts, None),
            },
        }
    }

    /// A slot of a class, unless a subclass declares it anew.
    fn sole_slot(&self, class: &Class, name: &str) -> Option<Arc<ClassSlot>> {
        let slot = class.slot(&name.into())?;
        let is_open =
            slot.declared.constraint.types.is_empty() && slot.declared.constraint.values.is_empty();
        let redeclares = |other: &Class| {
            other.is_a(&class.name)
                && other
                    .slot(&name.into())
                    .is_some_and(|own| own.owner != slot.owner)
        };
        (!is_open
            && !self
                .program()
                .classes
                .iter()
                .any(|(_, other)| redeclares(other)))
        .then(|| slot.clone())
    }

    fn apart(&mut self, check: impl FnOnce(&mut Self)) {
        let outer = (self.variables.clone(), self.labels.clone());
        check(self);
        (self.variables, self.labels) = outer;
    }

    fn constraints(&mut self, parts: &'f [Form], slot: Option<&Slot>) {
        let single = match slot.map(|slot| &slot.constraint.types[..]) {
            None | Some([]) => Types::of_letters("dlysefin"),
            Some(types) => Types::of(types),
        };
        let sign = |position: Option<usize>| match parts.get(position?)?.atom()? {
            Atom::Connective(sign) => Some(*sign),
            _ => None,
        };
        let (mut fields, mut has_segment) = (0, false);
        for (position, part) in parts.iter().enumerate() {
            let before = sign(position.checked_sub(1));
            let is_first =
                before.is_none() && sign(Some(position)).is_none() && part.list().is_none();
            let is_segment = matches!(part.atom(), Some(Atom::Variable { is_multi: true, .. }));
            (fields, has_segment) = (
                fields + usize::from(is_first && !is_segment),
                has_segment || is_segment,
            );
            match part.variable() {
                Some(name) if is_first && sign(Some(position + 1)) != Some('|') => {
                    let here = if is_segment {
                        Types::of(&[Type::Multifield])
                    } else {
                        single
                    };
                    self.narrow(part, name, here);
                }
                _ => self.expression(part),
            }
        }
        let most =
            slot.and_then(|slot| slot.constraint.cardinality[1].as_ref()?.to::<usize>().ok());
        let least =
            slot.and_then(|slot| slot.constraint.cardinality[0].as_ref()?.to::<usize>().ok());
        let is_plain = (0..parts.len()).all(|position| sign(Some(position)) != Some('~'));
        let is_wrong = most.is_some_and(|most| fields > most)
            || !has_segment && is_plain && least.is_some_and(|least| fields < least);
        if let Some(first) = parts.first().filter(|_| is_wrong) {
            self.note(
                first,
                "the cardinality of this slot does not allow so many or so few fields",
            );
        }
    }

    fn narrow(&mut self, form: &'f Form, name: &Symbol, here: Types) {
        match self
            .variables
            .get(name)
            .map(|&before| (before, before.meet(here)))
        {
            Some((before, None)) => self.note(
                form,
                format!("?{name} is {before} before, and cannot be that here"),
            ),
            Some((_, Some(both))) => _ = self.variables.insert(name.clone(), both),
            None => _ = self.variables.insert(name.clone(), here),
        }
    }
}
