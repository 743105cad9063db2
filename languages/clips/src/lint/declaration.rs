//! Checks of what constructs declare: slots, facets, parameters and imports.

use std::sync::Arc;

use o3_kernel::{Symbol, Value};

use super::{Lint, head, repeated};
use crate::reading::form::Form;
use crate::tables::class::{Access, Class, ClassSlot};
use crate::tables::constraint::{Initial, Slot};
use crate::tables::program::Program;
use crate::tables::registry::{Name, Port, Sort};
use crate::tables::types::{Type, Types};

/// The types of the values that an attribute lists or bounds.
fn concerned(attribute: &str) -> Option<Types> {
    Some(Types::of_letters(match attribute {
        "allowed-symbols" => "y",
        "allowed-strings" => "s",
        "allowed-lexemes" => "ys",
        "allowed-integers" => "l",
        "allowed-floats" => "d",
        "allowed-numbers" | "range" => "ld",
        "allowed-instance-names" => "n",
        "allowed-classes" => "ni",
        "allowed-values" => "ysldn",
        _ => return None,
    }))
}

impl<'f> Lint<'_, 'f> {
    /// A module must not both define and import a name.
    pub(super) fn clash(&mut self, form: &'f Form, sort: Sort, name: &Name) {
        let (modules, all) = (&self.program().modules, Program::directory(self.env, sort));
        let has = |module: &Symbol| {
            all.has(&Name {
                module: module.clone(),
                local: name.local.clone(),
            })
        };
        if let Some(other) = modules.importing(sort, name, has) {
            self.note(
                form,
                format!(
                    "the module `{}` imports a {} of this name from `{other}`",
                    name.module,
                    sort.keyword()
                ),
            );
        }
    }

    pub(super) fn import(&mut self, form: &'f Form) {
        let Some(("import", [source, items @ ..])) = form.headed() else {
            return;
        };
        let Some(source) = source
            .word()
            .and_then(|name| self.program().modules.get(&name.into()))
        else {
            return;
        };
        let sort = Sort::ALL
            .into_iter()
            .find(|sort| items.first().is_some_and(|first| first.is(sort.keyword())));
        let offers = |port: &Port| sort.is_none() || port.sort.is_none() || port.sort == sort;
        if !source.exports.iter().any(offers) {
            let what = sort.map_or("construct", Sort::keyword);
            return self.note(
                form,
                format!("the module `{}` exports no {what}", source.name),
            );
        }
        for (item, name) in items
            .iter()
            .skip(1)
            .filter_map(|item| Some((item, Symbol::new(item.word()?))))
        {
            if sort.is_some_and(|sort| !source.exports.iter().any(|port| port.admits(sort, &name)))
            {
                self.note(
                    item,
                    format!("the module `{}` does not export `{name}`", source.name),
                );
            }
        }
    }

    pub(super) fn template(&mut self, form: &'f Form, name: &Name, slots: &'f [Form]) {
        if matches!(
            name.local.as_str(),
            "and" | "or" | "not" | "test" | "logical" | "exists" | "forall" | "object"
        ) {
            self.note(
                form,
                format!("no pattern can be for a template called `{}`", name.local),
            );
        }
        let Some(template) = self.program().templates.get(name) else {
            return;
        };
        slots
            .iter()
            .zip(&template.slots)
            .for_each(|(form, slot)| self.slot(form, slot));
    }

    fn slot(&mut self, form: &'f Form, slot: &Slot) {
        let attributes = form
            .list()
            .and_then(|items| items.get(2..))
            .unwrap_or_default();
        let key = |one| {
            head(one)
                .filter(|word| !word.ends_with("facet"))
                .map(|word| word.trim_end_matches("-dynamic"))
        };
        if let Some(twice) = repeated(attributes, key) {
            self.note(twice, "this attribute is given twice");
        }
        let (constraint, mut earlier) = (&slot.constraint, Vec::<(&str, Types)>::new());
        let number = |bound: &Option<Value>| bound.as_ref()?.to::<f64>().ok();
        let is_reversed = |[least, most]: &[Option<Value>; 2]| {
            number(least).zip(number(most)).is_some_and(|(a, b)| a > b)
        };
        for (attribute, (word, values)) in attributes
            .iter()
            .filter_map(|one| Some((one, one.headed()?)))
        {
            let types = concerned(word);
            let is_stray =
                |value: &Value| types.is_some_and(|types| !types.has(Type::of(self.env, value)));
            let rival = earlier.iter().find(|(other, of)| {
                let is_apart = [word, other].contains(&"allowed-classes") || *other == word;
                !is_apart && types.is_some_and(|types| types.meet(*of).is_some())
            });
            let problem = match (word, rival) {
                ("cardinality", _) if !slot.is_multi => "only a multislot has a cardinality".into(),
                ("cardinality", _)
                    if number(&constraint.cardinality[0]).is_some_and(|least| least < 0.0) =>
                {
                    "a cardinality cannot be negative".into()
                }
                ("cardinality", _) if is_reversed(&constraint.cardinality) => {
                    "the first bound is above the second".into()
                }
                ("range", _) if is_reversed(&constraint.range) => {
                    "the first bound is above the second".into()
                }
                ("default-dynamic", _)
                    if !slot.is_multi && values.iter().filter_map(Form::literal).count() > 1 =>
                {
                    "the slot holds exactly one field".into()
                }
                ("default-dynamic", _) => {
                    self.fields(slot, values);
                    String::new()
                }
                _ if types.is_some() && values.is_empty() => format!("`{word}` needs a value"),
                ("allowed-values", _)
                    if values.iter().filter_map(Form::literal).any(|value| {
                        !Types::of(&constraint.types).has(Type::of(self.env, value))
                    }) =>
                {
                    "a value is not of the type of the slot".into()
                }
                ("type", _) if repeated(values, Form::word).is_some() => {
                    "a type is given twice".into()
                }
                (_, Some((other, _))) => {
                    format!("`{word}` cannot be given together with `{other}`")
                }
                _ if word != "allowed-classes"
                    && values.iter().filter_map(Form::literal).any(is_stray) =>
                {
                    format!("a value is not of the type that `{word}` is for")
                }
                _ if types
                    .is_some_and(|types| types.meet(Types::of(&constraint.types)).is_none()) =>
                {
                    format!("the type of the slot leaves nothing for `{word}`")
                }
                _ => String::new(),
            };
            if !problem.is_empty() {
                self.note(attribute, problem);
            }
            if earlier.iter().all(|(other, _)| *other != word) {
                earlier.extend(types.map(|types| (word, types)));
            }
        }
    }

    pub(super) fn class(&mut self, name: &Name, parts: &'f [Form]) {
        let Some(class) = self.program().classes.get(name) else {
            return;
        };
        if let Some(twice) = repeated(parts, |part| {
            head(part).filter(|word| matches!(*word, "role" | "pattern-match"))
        }) {
            self.note(twice, "this attribute is given twice");
        }
        for (part, (word, rest)) in parts.iter().filter_map(|part| Some((part, part.headed()?))) {
            let slot = rest
                .first()
                .and_then(|name| class.slot(&name.word()?.into()));
            match (word, slot) {
                ("is-a", _) => rest.iter().for_each(|parent| self.superclass(parent)),
                ("pattern-match", _) if class.is_reactive && class.kind.is_none() => {
                    self.note(part, "an abstract class cannot be reactive")
                }
                ("role" | "pattern-match" | "message-handler", _) | (_, None) => {}
                (_, Some(slot)) => {
                    self.slot(part, &slot.declared);
                    self.facets(part, slot);
                }
            }
        }
    }

    fn superclass(&mut self, form: &'f Form) {
        let class = self.visible_class(form, form.word().unwrap_or_default());
        if let Some(class) = class
            .filter(|class| class.is_system && class.name.local.as_str().starts_with("INSTANCE"))
        {
            self.note(
                form,
                format!("no class can be under `{}`", class.name.local),
            );
        }
    }

    fn facets(&mut self, form: &'f Form, slot: &ClassSlot) {
        let is_read_only = slot.access == Access::ReadOnly;
        if is_read_only && matches!(slot.declared.initial, Initial::Required) {
            self.note(form, "a read-only slot needs a default");
        } else if is_read_only && slot.accessors[1] {
            self.note(form, "a read-only slot cannot have a write accessor");
        } else if slot.is_public && !slot.is_inherited {
            self.note(form, "a slot that is not inherited cannot be public");
        }
    }

    pub(super) fn handler(&mut self, class: &Name, parts: &'f [Form], body: &'f [Form]) {
        self.class = self.program().class(&class.module, class.local.as_str());
        let (Some(class), Some(message)) = (self.class.clone(), parts.first()) else {
            return;
        };

        if class.is_system && class.name.local.as_str().starts_with("INSTANCE") {
            self.note(
                message,
                format!("`{}` cannot have handlers", class.name.local),
            );
        }
        let parameters = body.first().and_then(Form::list).unwrap_or_default();
        if let Some(slot) = parameters.iter().find(|one| {
            one.variable()
                .is_some_and(|name| name.as_str().starts_with("self:"))
        }) {
            self.note(slot, "a slot cannot be a parameter");
        }
        self.actions(body.get(1..).unwrap_or_default());
    }

    pub(super) fn method(&mut self, parts: &'f [Form], body: &'f [Form]) {
        if let Some(number) = parts
            .first()
            .filter(|first| matches!(first.literal(), Some(Value::Int(..=0))))
        {
            self.note(number, "the number of a method must be positive");
        }
        let [parameters, actions @ ..] = body else {
            return;
        };
        for restriction in parameters
            .list()
            .unwrap_or_default()
            .iter()
            .filter_map(|one| one.list()?.get(1..))
        {
            let mut classes = Vec::<Arc<Class>>::new();
            for (position, part) in restriction.iter().enumerate() {
                match part.word().and_then(|name| self.visible_class(part, name)) {
                    Some(class)
                        if classes
                            .iter()
                            .any(|other| other.is_a(&class.name) || class.is_a(&other.name)) =>
                    {
                        self.note(
                            part,
                            "this class and an earlier one are the same, or one is under the other",
                        )
                    }
                    Some(class) => classes.push(class),
                    None if part.literal().is_some() => {
                        self.note(part, "a restriction is a class or a query")
                    }
                    None if position + 1 < restriction.len() => {
                        self.note(part, "the query must come last")
                    }
                    None => self.no_bind(part, "the query of a method"),
                }
            }
        }
        self.actions(actions);
    }
}
