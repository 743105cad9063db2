//! Checks of expressions: the types of arguments and slots, and what some forms must not hold.

use std::sync::Arc;

use o3_kernel::plumbing::with_stack;

use super::{Lint, head, repeated};
use crate::error::unknown_slot;
use crate::reading::form::Form;
use crate::reading::scan::Atom;
use crate::runtime::callee::Callee;
use crate::tables::class::{Access, Class, ClassSlot};
use crate::tables::constraint::Slot;
use crate::tables::program::Program;
use crate::tables::registry::Sort;
use crate::tables::signature;
use crate::tables::template::Template;
use crate::tables::types::{Type, Types};

impl<'f> Lint<'_, 'f> {
    pub(super) fn actions(&mut self, forms: &'f [Form]) {
        let is_known = !self.variables.is_empty() || !self.labels.is_empty();
        for form in forms.iter().filter(|_| is_known).flat_map(Form::walk) {
            if let Some(("bind" | "foreach", [target, ..])) = form.headed() {
                self.forget(target);
            } else if let Some([target, ..]) = form.list() {
                // The variable of a loop or a query may hide one of the conditions.
                self.forget(target);
            }
        }
        self.expressions(forms);
    }

    fn forget(&mut self, target: &Form) {
        if let Some(name) = target.variable() {
            self.variables.remove(name);
            self.labels.remove(name);
        }
    }

    fn expressions(&mut self, forms: &'f [Form]) {
        forms.iter().for_each(|form| self.expression(form));
    }

    /// What follows the first item of each list.
    fn values(&mut self, lists: &'f [Form]) {
        for list in lists {
            self.expressions(
                list.list()
                    .and_then(|items| items.get(1..))
                    .unwrap_or_default(),
            );
        }
    }

    pub(super) fn expression(&mut self, form: &'f Form) {
        match (form.headed(), form.list()) {
            (Some((name, parts)), _) => with_stack(|| self.call(form, name, parts)),
            (None, Some(items)) => with_stack(|| self.expressions(items)),
            (None, None) => _ = self.own_slot(form),
        }
    }

    fn call(&mut self, form: &'f Form, name: &str, parts: &'f [Form]) {
        match (name, parts) {
            ("assert", _) => return parts.iter().for_each(|fact| self.fact(fact)),
            ("make-instance" | "active-make-instance", _) => return self.instance(parts),
            ("modify" | "duplicate", [fact, slots @ ..]) => {
                self.expression(fact);
                if let Some(twice) = repeated(slots, head) {
                    self.note(twice, "this slot is given twice");
                }
                return match fact
                    .variable()
                    .and_then(|label| self.labels.get(label))
                    .cloned()
                {
                    Some(template) => self.slots(&template, slots),
                    None => self.values(slots),
                };
            }
            ("switch", [subject, cases @ ..]) => {
                let constant = |case: &'f Form| {
                    case.headed()
                        .filter(|(word, _)| *word == "case")?
                        .1
                        .first()?
                        .literal()
                };
                if let Some(twice) = repeated(cases, constant) {
                    self.note(twice, "this case is there already");
                }
                self.expression(subject);
                return self.values(cases);
            }
            ("return", _) if self.is_command => {
                self.note(form, "`return` is in no function or rule")
            }
            ("bind", [target, values @ ..]) => {
                if self
                    .own_slot(target)
                    .is_some_and(|slot| slot.access == Access::ReadOnly)
                {
                    self.note(target, "this slot cannot be written");
                }
                return self.expressions(values);
            }
            (_, [members, test, ..]) if matches!(members.list(), Some([member, ..]) if member.list().is_some()) =>
            {
                if let Some(twice) = repeated(members.list().unwrap_or_default(), |one| {
                    one.list()?.first()?.variable()
                }) {
                    self.note(twice, "this variable is a member of the query already");
                }
                self.no_bind(test, "the test of a query");
            }
            (_, [instance, slots @ ..])
                if [
                    "modify-instance",
                    "duplicate-instance",
                    "initialize-instance",
                ]
                .iter()
                .any(|end| name.ends_with(end)) =>
            {
                self.expression(instance);
                return self.values(slots);
            }
            _ => self.arguments(form, name, parts),
        }
        self.expressions(parts);
    }

    pub(super) fn no_bind(&mut self, test: &'f Form, place: &str) {
        if let Some(bind) = test.walk().find(|form| head(form) == Some("bind")) {
            self.note(bind, format!("{place} must not bind a variable"));
        }
    }

    fn arguments(&mut self, form: &'f Form, name: &str, parts: &'f [Form]) {
        let is_spread = |part: &Form| {
            head(part) == Some("expand$")
                || matches!(
                    part.atom(),
                    Some(
                        Atom::Variable { is_multi: true, .. } | Atom::Global { is_multi: true, .. }
                    )
                )
        };
        let least = signature::least(name)
            .filter(|&least| parts.len() < least && !parts.iter().any(is_spread));
        if let Some(least) = least.filter(|_| Callee::is_builtin(self.env, &self.module, name)) {
            self.note(form, format!("`{name}` takes at least {least} arguments"));
        }
        if signature::restrictions(name).is_none() {
            return;
        }
        for (position, part) in parts.iter().take_while(|part| !is_spread(part)).enumerate() {
            let wanted = signature::argument_types(name, position);
            let wrong = self
                .types(part)
                .filter(|given| given.meet(wanted).is_none());
            if let Some(given) = wrong.filter(|_| Callee::is_builtin(self.env, &self.module, name))
            {
                self.note(
                    part,
                    format!(
                        "argument {} of `{name}` must be {wanted}, and is {given}",
                        position + 1
                    ),
                );
            }
        }
    }

    /// The types that an expression can have, if anything is known of them.
    fn types(&self, form: &Form) -> Option<Types> {
        match (form.literal(), form.variable(), head(form)) {
            (Some(value), ..) => Some(Types::of(&[Type::of(self.env, value)])),
            (_, Some(name), _) => self.variables.get(name).copied(),
            (.., Some(name)) => signature::result_types(name)
                .filter(|_| Callee::is_builtin(self.env, &self.module, name)),
            _ => None,
        }
    }

    pub(super) fn fact(&mut self, form: &'f Form) {
        let Some((relation, parts)) = form.headed() else {
            return;
        };
        let has_slots = parts.iter().any(|part| part.list().is_some());
        match has_slots
            .then(|| self.program().template(&self.module, relation))
            .flatten()
        {
            Some(template) if !template.is_implied => self.slots(&template, parts),
            _ => self.expressions(parts),
        }
    }

    fn slots(&mut self, template: &Template, given: &'f [Form]) {
        for part in given {
            let Some((name, fields)) = part.headed() else {
                continue;
            };
            match template.position(&name.into()) {
                Some(position) if fields.is_empty() && !template.slots[position].is_multi => {
                    self.note(part, format!("the slot `{name}` holds exactly one field"))
                }
                Some(position) => self.fields(&template.slots[position], fields),
                None => self.note(
                    part,
                    unknown_slot(&template.name.local, &name.into()).to_string(),
                ),
            }
            self.expressions(fields);
        }
    }

    pub(super) fn fields(&mut self, slot: &Slot, fields: &'f [Form]) {
        let many = Types::of(&[Type::Multifield]);
        if let [_, second, ..] = fields
            && !slot.is_multi
            && fields
                .iter()
                .all(|field| field.literal().is_some() && !field.is("="))
        {
            self.note(
                second,
                format!("the slot `{}` holds exactly one field", slot.name),
            );
        }
        for field in fields.iter().filter(|field| !field.is("=")) {
            let problem = match (field.literal(), self.types(field)) {
                (Some(value), _) => slot.constraint.fault(self.env, value),
                (None, Some(types)) if types == many => {
                    (!slot.is_multi).then_some("is a multifield")
                }
                (None, Some(types)) if field.list().is_some() && !types.has(Type::Void) => types
                    .meet(Types::of(&slot.constraint.types))
                    .is_none()
                    .then_some("is not of its type"),
                _ => None,
            };
            if let Some(problem) = problem {
                self.note(
                    field,
                    format!(
                        "the slot `{}` cannot hold {field}, which {problem}",
                        slot.name
                    ),
                );
            }
        }
    }

    /// `[name] of class (slot value ...) ...`
    pub(super) fn instance(&mut self, parts: &'f [Form]) {
        let of = parts.iter().position(|part| part.is("of")).unwrap_or(0);
        let (heading, slots) = parts.split_at(parts.len().min(of + 2));
        if let Some((form, name)) = heading
            .last()
            .and_then(|class| Some((class, class.word()?)))
        {
            self.visible_class(form, name);
        }
        self.expressions(heading);
        self.values(slots);
    }

    pub(super) fn visible_class(&mut self, form: &'f Form, name: &str) -> Option<Arc<Class>> {
        let class = self.program().class(&self.module, name);
        match &class {
            None => self.note(form, format!("there is no class `{name}` yet")),
            Some(class) if class.is_system || name.contains("::") => {}
            Some(class)
                if Program::is_in_scope(self.env, Sort::Class, &class.name, &self.module) => {}
            Some(_) => self.note(
                form,
                format!(
                    "the module `{}` does not import the class `{name}`",
                    self.module
                ),
            ),
        }
        class
    }

    /// The slot of a `?self:slot`.
    fn own_slot(&mut self, form: &'f Form) -> Option<Arc<ClassSlot>> {
        let class = self.class.as_ref()?;
        let slot = class
            .slot(&form.variable()?.as_str().strip_prefix("self:")?.into())?
            .clone();
        if !slot.is_public && slot.owner != class.name {
            self.note(
                form,
                format!(
                    "the slot `{}` is private to the class `{}`",
                    slot.declared.name, slot.owner.local
                ),
            );
        }
        Some(slot)
    }
}
