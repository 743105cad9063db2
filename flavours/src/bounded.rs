//! The bounded flavour: limits on how many values a slot has, and of which type.

use o3_kernel::{
    Answer, Call, Env, Error, FromValue, LanguageObject, Next, ObjectId, Operation, Options,
    Result, Setting, Symbol, Value,
};

/// The fewest values that a slot of a bounded object may have.
pub const MIN_FILLERS: Setting<usize> = Setting::new("min-fillers");
/// The most values that a slot of a bounded object may have.
pub const MAX_FILLERS: Setting<usize> = Setting::new("max-fillers");
/// What each value of a slot of a bounded object must be.
pub const VALUE_TYPE: Setting<ValueType> = Setting::new("value-type");

/// The language object `bounded`. It refuses any change that would take a slot beyond the options
/// [`MIN_FILLERS`], [`MAX_FILLERS`] and [`VALUE_TYPE`], and combines with any storage.
///
/// ```
/// # use o3_flavours::{BoundsError, MAX_FILLERS, bounded};
/// # use o3_kernel::{Env, NewObject, Options};
/// let mut env = Env::new();
/// let bounded = env.define_language(bounded())?;
/// let bicycle = NewObject::of(bounded).slot_options("wheels", Options::new().set(&MAX_FILLERS, 2));
/// let error = env.assert_object(bicycle.values("wheels", ["front", "rear", "spare"])).unwrap_err();
/// assert!(matches!(error.downcast_ref(), Some(BoundsError::TooMany { limit: 2, .. })));
/// # Ok::<(), o3_kernel::Error>(())
/// ```
pub fn bounded() -> LanguageObject {
    LanguageObject::new("bounded")
        .wrap(Operation::ObjectAssert, check_object)
        .wrap(Operation::SlotUpdate, check_change)
        .wrap(Operation::SlotDestroy, check_change)
}

/// A change that a bounded object has refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the message of each variant explains it")]
pub enum BoundsError {
    #[error("the slot `{slot}` would have {found} values, and its minimum is {limit}")]
    TooFew {
        slot: Symbol,
        limit: usize,
        found: usize,
    },
    #[error("the slot `{slot}` would have {found} values, and its maximum is {limit}")]
    TooMany {
        slot: Symbol,
        limit: usize,
        found: usize,
    },
    #[error("the slot `{slot}` takes values of the type {}, which {} is not", Value::from(.expected.clone()), .found.brief())]
    WrongType {
        slot: Symbol,
        expected: ValueType,
        found: Value,
    },
}

/// A type of values.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the plain variants are named for their values")]
pub enum ValueType {
    Integer,
    Float,
    /// An integer or a float.
    Number,
    String,
    Symbol,
    Boolean,
    List,
    Object,
    Procedure,
    /// Whatever this procedure, or the global one of this name, holds true of.
    Satisfying(Value),
}

const NAMED_TYPES: [(&str, ValueType); 9] = [
    ("float", ValueType::Float),
    ("integer", ValueType::Integer),
    ("number", ValueType::Number),
    ("string", ValueType::String),
    ("symbol", ValueType::Symbol),
    ("boolean", ValueType::Boolean),
    ("list", ValueType::List),
    ("object", ValueType::Object),
    ("procedure", ValueType::Procedure),
];

fn starts_with_iso_date(text: &str) -> bool {
    let fits =
        |(wanted, found): (u8, u8)| found == wanted || wanted == b'0' && found.is_ascii_digit();
    text.len() >= 10 && "0000-00-00".bytes().zip(text.bytes()).all(fits)
}

impl ValueType {
    /// Whether it is the type `date`: ISO text such as `"2024-01-31"`. A global procedure of that name takes its
    /// place, as a predicate.
    #[doc(hidden)]
    pub fn is_date(&self, env: &Env) -> bool {
        *self == Self::Satisfying(Value::symbol("date"))
            && !matches!(env.global("date"), Some(Value::Procedure(_)))
    }
    fn admits(&self, env: &mut Env, value: &Value) -> Result<bool> {
        Ok(match self {
            Self::Integer => matches!(value, Value::Int(_)),
            Self::Float => matches!(value, Value::Float(_)),
            Self::Number => matches!(value, Value::Int(_) | Value::Float(_)),
            Self::String => matches!(value, Value::Text(_)),
            Self::Symbol => matches!(value, Value::Symbol(_)),
            Self::Boolean => matches!(value, Value::Bool(_)),
            Self::List => value.is_list(),
            Self::Object => matches!(value, Value::Object(_)),
            Self::Procedure => matches!(value, Value::Procedure(_)),
            _ if self.is_date(env) => {
                matches!(value, Value::Text(text) if starts_with_iso_date(text))
            }
            Self::Satisfying(predicate) => {
                env.call(predicate, std::slice::from_ref(value))?.is_true()
            }
        })
    }
}

impl From<ValueType> for Value {
    fn from(wanted: ValueType) -> Self {
        match wanted {
            ValueType::Satisfying(predicate) => predicate,
            _ => (NAMED_TYPES.iter().find(|(_, named)| *named == wanted))
                .map(|(name, _)| Symbol::new(name))
                .into(),
        }
    }
}

impl FromValue for ValueType {
    fn from_value(value: &Value) -> Result<Self> {
        let named = NAMED_TYPES
            .into_iter()
            .find(|(name, _)| *value == Value::symbol(*name));
        match (named, value) {
            (Some((_, named)), _) => Ok(named),
            (None, Value::Symbol(_) | Value::Procedure(_)) => Ok(Self::Satisfying(value.clone())),
            _ => Err(Error::wrong_type(
                "the name of a type, or a predicate",
                value,
            )),
        }
    }
}

/// Slots that got no values at creation, or came from another flavour, have not been checked yet.
fn check_object(env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
    let answer = next.call(env, call)?;
    let object = call.object()?;
    let mut names = env.slots_with_options(object)?;
    names.extend(env.own_slots(object)?.into_iter().map(|(name, _)| name));
    for name in &names {
        let values = env.own_values(object, name)?.unwrap_or_default();
        check(env, object, name, &values, call.options())?;
    }
    Ok(answer)
}

fn check_change(env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
    if let Some(slot) = call.slot() {
        check(env, call.object()?, slot, call.values(), call.options())?;
    }
    next.call(env, call)
}

fn check(
    env: &mut Env,
    object: ObjectId,
    name: &Symbol,
    values: &[Value],
    given: &Options,
) -> Result<()> {
    let (slot, found) = (name.clone(), values.len());
    if let Some(limit) = env
        .setting(object, Some(name), &MIN_FILLERS, given)?
        .filter(|&limit| found < limit)
    {
        return Err(Error::other(BoundsError::TooFew { slot, limit, found }));
    }
    if let Some(limit) = env
        .setting(object, Some(name), &MAX_FILLERS, given)?
        .filter(|&limit| found > limit)
    {
        return Err(Error::other(BoundsError::TooMany { slot, limit, found }));
    }
    if let Some(expected) = env.setting(object, Some(name), &VALUE_TYPE, given)? {
        for value in values {
            if !expected.admits(env, value)? {
                let found = value.clone();
                return Err(Error::other(BoundsError::WrongType {
                    slot,
                    expected,
                    found,
                }));
            }
        }
    }
    Ok(())
}
