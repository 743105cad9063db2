//! A struct as a flavour: its types and its checks hold against every write, in any language.

use super::field::Count;
use super::schema::{self, Schema};
use super::{Fact, Field, TypedError};
use crate::flavours::{FORMULA, with_formulas};
use crate::prelude::*;
use crate::{Call, Error, Request, Result, setting};

type Check<T> = dyn Fn(&T) -> Result<(), Option<Error>> + Send + Sync;

/// The kind of a struct, with checks and computed slots. It refuses any write, commit or merge after which an object
/// would not read as a valid `T`.
///
/// ```
/// # use o3::prelude::*;
/// #[derive(o3::Fact)]
/// struct Tank { level: u32, cap: u32 }
///
/// let env = &mut Env::new();
/// Flavour::of::<Tank>().validate(|t| t.level <= t.cap).computed("free", |t| t.cap - t.level).define(env)?;
/// let tank = env.create(Tank { level: 30, cap: 100 })?;
/// assert!(env.update(tank, |t| t.level = 120).is_err());
/// assert_eq!(env.object(tank.id()).get::<u32>("free")?, 70);
/// # Ok::<(), o3::Error>(())
/// ```
#[must_use]
pub struct Flavour<T = ()> {
    checks: Vec<Box<Check<T>>>,
    formulas: Vec<(Symbol, Options)>,
}

/// What a [check](Flavour::validate) answers: a `bool`, or a `Result` whose error says what is wrong.
pub trait Validity {
    /// `Err(None)` if it gives no reason.
    #[doc(hidden)]
    fn verdict(self) -> Result<(), Option<Error>>;
}

impl Validity for bool {
    fn verdict(self) -> Result<(), Option<Error>> {
        self.then_some(()).ok_or(None)
    }
}

impl<E: Into<Box<dyn std::error::Error + Send + Sync>>> Validity for Result<(), E> {
    fn verdict(self) -> Result<(), Option<Error>> {
        self.map_err(|error| Some(error.into().into()))
    }
}

impl Flavour {
    /// The flavour of `T`. So far it only enforces the types of the fields.
    pub fn of<T: Fact>() -> Flavour<T> {
        Flavour {
            checks: Vec::new(),
            formulas: Vec::new(),
        }
    }
}

impl<T: Fact> Flavour<T> {
    /// Refuses the objects that fail `check`.
    pub fn validate<V: Validity>(
        mut self,
        check: impl Fn(&T) -> V + Send + Sync + 'static,
    ) -> Self {
        self.checks
            .push(Box::new(move |object| check(object).verdict()));
        self
    }

    /// Adds a [computed](crate::flavours::computed) slot. It is worked out again when any field has changed.
    ///
    /// To have it in the struct and in [`rule!`](crate::rule), give the struct a field of that name with `#[o3(computed)]`.
    /// Checks and formulas find the default value in such a field.
    pub fn computed<F: Field>(
        mut self,
        slot: &str,
        formula: impl Fn(&T) -> F + Send + Sync + 'static,
    ) -> Self {
        let field = T::FIELDS.iter().find(|field| field.field == slot);
        let slot = Symbol::new(field.map_or(slot, |field| field.slot));
        let formula = Procedure::new(&slot, move |env: &mut Env, object: ObjectId| {
            let values = formula(&stored(env, object)?).to_values()?;
            Ok(if F::COUNT == Count::Many {
                values.to_list()
            } else {
                values.first().cloned().unwrap_or_default()
            })
        });
        let options = Options::new().set(&FORMULA, formula);
        let options = if F::COUNT == Count::Many {
            options.set(&setting::MULTIPLE, true)
        } else {
            options
        };
        self.formulas.push((slot, options));
        self
    }

    /// Defines the kind. If the environment has one of that name, such as a script's or a CLIPS template, it is changed
    /// instead. It must then have the computed slots already, and its objects are checked at their next write.
    pub fn define(self, env: &mut Env) -> Result<LanguageId> {
        let slots = Vec::from_iter(self.formulas.iter().map(|(slot, _)| slot.clone()));
        let existing = Schema::find::<T>(env)?.map(|schema| schema.kind);
        let mut language = match existing {
            Some(kind) => {
                slots
                    .iter()
                    .try_for_each(|slot| env.check_slot(kind, slot))?;
                env.language(kind)?.clone()
            }
            None => schema::definition::<T>(env, &slots)?,
        };
        if !slots.is_empty() {
            let formulas = self.formulas.into_iter();
            language = formulas.fold(with_formulas(language), |language, (slot, options)| {
                language.slot_options(slot, options)
            });
        }
        let checks = self.checks;
        let language = language.validate(move |env, object| {
            let read = stored(env, object)?;
            checks
                .iter()
                .try_for_each(|check| check(&read))
                .or_else(|reason| match reason {
                    Some(reason) => Err(reason),
                    None => Err(TypedError::Invalid(described(env, object)?).into()),
                })
        });
        match existing {
            Some(kind) => env.redefine_language(kind, language).map(|()| kind),
            None => env.define_language(language),
        }
    }
}

/// An object without its computed fields. No demon wakes.
fn stored<T: Fact>(env: &mut Env, object: ObjectId) -> Result<T> {
    Schema::of::<T>(env)?.decode(|column| match column.field.is_computed {
        true => Ok(None),
        false => env.apply_quietly(Call::new(object, Request::SlotQuery(&column.slot.name))),
    })
}

/// No formula is run for it, since one may rely on the checks.
fn described(env: &Env, object: ObjectId) -> Result<Value> {
    let description = env.describe(&env.contents(object)?);
    Ok(Value::list(
        description.items().filter(|slot| slot.items().count() != 1),
    ))
}
