//! Facts and instances from a host's data.

use crate::reading::value::is_multifield;
use crate::runtime::callee::Callee;
use crate::runtime::instance::Instance;
use o3_flavours::ValueType;
use o3_kernel::ObjectId;
use o3_kernel::{
    Contents, Env, Error, Foreign, LanguageId, Location, NewObject, Result, Symbol, Value, Values,
};
use smallvec::SmallVec;

use crate::error::{slot_error, unknown, unknown_slot};
use crate::library::Draft;
use crate::reading::form::{Form, Kind, read_one};
use crate::reading::scan::Atom;
use crate::reading::value::{fields, symbol};
use crate::runtime::instance::recover;
use crate::tables::constraint::{Initial, Slot};
use crate::tables::program::{Program, rules};
use crate::tables::registry::Sort;
use crate::tables::types::Type;
use crate::{Shell, code};

/// What a template or class says of one slot.
#[doc(hidden)]
#[allow(missing_docs, reason = "the names say it all")]
pub struct SlotDeclaration {
    pub name: Symbol,
    pub is_multi: bool,
    /// Empty for any.
    pub types: Vec<ValueType>,
    pub allowed_values: Vec<Value>,
}

impl Shell<'_> {
    /// The rules and functions, each as nested lists.
    #[doc(hidden)]
    pub fn constructs_as_data(&self) -> Vec<Value> {
        let mut all = Vec::new();
        for sort in [Sort::Rule, Sort::Function] {
            let directory = Program::directory(self.0, sort);
            let texts = directory
                .names()
                .into_iter()
                .filter_map(|name| directory.source(&name));
            all.extend(texts.filter_map(|text| Some(read_one("construct", &text).ok()?.to_data())));
        }
        all
    }

    /// Whether `kind` is the flavour of a template.
    #[doc(hidden)]
    pub fn is_template(&self, kind: LanguageId) -> bool {
        Program::template_of(self.0, kind).is_some()
    }

    /// The slots of a template or class.
    #[doc(hidden)]
    pub fn slots(&self, kind: LanguageId) -> Option<Vec<SlotDeclaration>> {
        let described = |slot: &Slot| {
            let types = slot.constraint.types.iter().filter_map(|one| match one {
                Type::Float => Some(ValueType::Float),
                Type::Integer => Some(ValueType::Integer),
                Type::String => Some(ValueType::String),
                Type::Symbol | Type::InstanceName => Some(ValueType::Symbol),
                _ => None,
            });
            SlotDeclaration {
                name: slot.name.clone(),
                is_multi: slot.is_multi,
                types: types.collect(),
                allowed_values: slot.constraint.values.clone(),
            }
        };
        if let Some(template) = Program::template_of(self.0, kind) {
            return Some(template.slots.iter().map(described).collect());
        }
        let slots = Program::of(self.0)
            .class_of_kind
            .get(&kind)?
            .slots
            .iter()
            .map(|slot| described(&slot.declared));
        let name = SlotDeclaration {
            name: "name".into(),
            is_multi: false,
            types: vec![ValueType::Symbol],
            allowed_values: Vec::new(),
        };
        Some([name].into_iter().chain(slots).collect())
    }

    /// Asserts a fact of a template, or makes an instance of a class, whose name is the slot `name`. The
    /// slots of a template come in its own order. The values are checked against the constraints, and the other
    /// slots get their defaults.
    #[doc(hidden)]
    pub fn make(
        &mut self,
        kind: LanguageId,
        slots: &[(Symbol, Values)],
    ) -> Result<Option<ObjectId>> {
        if !self.is_template(kind) {
            let name = recover(self.0, |env| make_instance(env, kind, slots))?;
            return Ok(Instance::of(self.0, &name).ok().map(|made| made.object));
        }
        let fact = self.complete(kind, slots)?;
        rules(self.0)?.assert(self.0, fact)
    }

    /// Evaluates one expression in which the variables `names` have `values`.
    #[doc(hidden)]
    pub fn eval_with(&mut self, text: &str, names: &[Symbol], values: &[Value]) -> Result<Value> {
        let (form, values) = (read_one("eval", text)?, fit_for_clips(values));
        let signature = code::Signature {
            parameters: names.to_vec(),
            ..code::Signature::default()
        };
        recover(self.0, |env| {
            let code = code::procedure(
                env,
                &"command".into(),
                &form.at,
                &signature,
                std::slice::from_ref(&form),
            )?;
            code.call(env, &values).map_err(|error| form.blame(error))
        })
    }

    /// Calls what `function` stands for in the current module.
    #[doc(hidden)]
    pub fn call(&mut self, function: &str, arguments: &[Value]) -> Result<Value> {
        recover(self.0, |env| {
            env.guarded(|env| Callee::call(env, function, &fit_for_clips(arguments)))
        })
    }

    /// The fact of a template that [`make`](Self::make) would assert.
    #[doc(hidden)]
    pub fn complete(&mut self, kind: LanguageId, slots: &[(Symbol, Values)]) -> Result<Contents> {
        let template = Program::template_of(self.0, kind)
            .ok_or_else(|| unknown("template", kind.to_string()))?;
        template.mark_used(self.0);
        let (owner, mut all) = (&template.name.local, SmallVec::<[_; 8]>::new());
        let mut given = slots.iter().peekable();
        for slot in &template.slots {
            let values = match (given.next_if(|(name, _)| *name == slot.name), &slot.initial) {
                (Some((_, values)), _) => {
                    let values = values.single().map_or_else(
                        || values.iter().map(respelt).collect(),
                        |only| Values::one(respelt(only)),
                    );

                    slot.check(self.0, owner, &values).map(|()| values)?
                }
                (None, Initial::Static(values)) => values.clone(),
                (None, Initial::Dynamic(code)) => fields([&code.call(self.0, &[])?]).collect(),
                (None, Initial::Required) => {
                    return Err(slot_error(owner, &slot.name, "must be given a value"));
                }
            };
            all.push((slot.name.clone(), values));
        }
        if let Some((name, _)) = given.next() {
            return Err(unknown_slot(owner, name));
        }
        self.0.draft_of(kind, &all)
    }
}

/// Each list becomes a multifield, which has no lists inside it.
fn fit_for_clips(values: &[Value]) -> Vec<Value> {
    let fit = |value: &Value| match is_multifield(value) {
        true => Value::list(fields(value.items()).map(respelt)),
        false => respelt(value),
    };
    values.iter().map(fit).collect()
}

/// The symbols `TRUE` and `FALSE` are the booleans here.
fn respelt(value: &Value) -> Value {
    match value {
        Value::Symbol(name) if name == "TRUE" || name == "FALSE" => symbol(name.as_str()),
        other => other.clone(),
    }
}

/// The fact that `assert` would make of a form.
pub(crate) fn draft(env: &mut Env, fact: &Form) -> Result<NewObject> {
    let draft = code::evaluate(env, &fact.call("(draft)", [fact.clone()]))?;
    let fact = draft
        .to::<Foreign>()?
        .downcast_ref()
        .map(|Draft(fact)| fact.clone());
    fact.ok_or_else(|| Error::wrong_type("a fact", &draft))
}

fn make_instance(env: &mut Env, kind: LanguageId, slots: &[(Symbol, Values)]) -> Result<Value> {
    let class = Program::of(env)
        .class_of_kind
        .get(&kind)
        .ok_or_else(|| unknown("template or class", kind.to_string()))?;
    let at = Location::new("data".into(), 1, 1);
    let literal = |value: &Value| Form {
        kind: Kind::Atom(Atom::Literal(respelt(value))),
        at: at.clone(),
    };
    let (name, others): (Vec<_>, Vec<_>) = slots.iter().partition(|(slot, _)| slot == "name");
    let of = literal(&Value::symbol("of"));
    let parts = name
        .into_iter()
        .flat_map(|(_, name)| name.iter().map(literal));
    let parts = parts.chain([of.clone(), literal(&Value::symbol(class.name.full()))]);
    let overrides = others
        .into_iter()
        .map(|(slot, values)| of.call(slot.as_str(), values.iter().map(literal)));
    code::evaluate(env, &of.call("make-instance", parts.chain(overrides)))
}
