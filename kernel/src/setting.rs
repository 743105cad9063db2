//! Settings: the options that are not demons, each with its name and the type of its value.

use std::marker::PhantomData;

use crate::{Error, FromValue, Result, Symbol, Value};

/// The typed name of an option. An extension declares its own as a constant.
///
/// ```
/// # use o3_kernel::{Env, NewObject, Options, Setting};
/// const UNIT: Setting<String> = Setting::new("unit");
///
/// let mut env = Env::new();
/// env.declare_option(UNIT.name(), "m");
/// let in_feet = Options::new().set(&UNIT, "ft".into());
/// let mast = env.assert_object(NewObject::new().options(in_feet))?;
/// assert_eq!(env.setting(mast, None, &UNIT, &Options::new())?.as_deref(), Some("ft"));
/// # Ok::<(), o3_kernel::Error>(())
/// ```
pub struct Setting<T> {
    name: &'static str,
    pub(crate) bit: u64,
    value: PhantomData<fn() -> T>,
}

impl<T> Setting<T> {
    /// The option called `name`. Scripts write it as a keyword, so it should be in lower case.
    pub const fn new(name: &'static str) -> Self {
        Self {
            name,
            bit: bit_of(name),
            value: PhantomData,
        }
    }

    /// The option's name.
    pub const fn name(&self) -> &'static str {
        self.name
    }
}

/// One of 64 bits for a name. The built-in settings, which the standard operations ask about, have bits of
/// their own. The others share the rest, and a shared bit only costs a search that finds nothing.
pub(crate) const fn bit_of(name: &str) -> u64 {
    let hash = hash(name);
    let mut position = 0;
    while position < BUILT_IN.len() && BUILT_IN[position] != hash {
        position += 1;
    }
    if position == BUILT_IN.len() {
        position += hash as usize % (64 - BUILT_IN.len());
    }
    1 << position
}

const fn hash(name: &str) -> u32 {
    let (mut hash, mut rest) = (0_u32, name.as_bytes());
    while let [byte, tail @ ..] = rest {
        hash = hash.wrapping_mul(31).wrapping_add(*byte as u32);
        rest = tail;
    }
    hash
}

/// A method that is not among the values of a slot. It is called with the receiver before the arguments. A language
/// object declares it for a name, and it runs if the receiver has no such slot.
#[doc(hidden)]
pub const METHOD: Setting<crate::Procedure> = Setting::new("method");

/// Given with a message, the [method](METHOD) to run whatever the slot holds. Programs may have an option `method`
/// of their own, so this has a private name.
#[doc(hidden)]
pub const CHOSEN_METHOD: Setting<crate::Procedure> = Setting::new("%method");

/// See [`LanguageObject::fetch`](crate::LanguageObject::fetch).
pub(crate) const FETCH: Setting<crate::Procedure> = Setting::new("%fetch");

pub(crate) const SHORTEST_PATH: &str = "shortestpath";

macro_rules! settings {
    ($($(#[$doc:meta])* $constant:ident: $type:ty = $name:literal, $default:expr;)*) => {
        $($(#[$doc])* pub const $constant: Setting<$type> = Setting::new($name);)*

        const BUILT_IN: &[u32] = &[$(hash($name)),*];

        pub(crate) fn built_in() -> impl Iterator<Item = (Symbol, Value)> {
            [$((Symbol::new($name), Value::from($default))),*].into_iter()
        }
    };
}

settings! {
    /// See [`Options::demons`](crate::Options::demons).
    DEMONS: bool = "demons", false;
    /// See [`Options::delete`](crate::Options::delete).
    DELETE: bool = "delete", false;
    /// Whether a slot is meant for several values, so that a list given for it is spread.
    MULTIPLE: bool = "multiple", false;
    /// See [`Options::inherit`](crate::Options::inherit).
    INHERIT: Inherit = "inherit", Inherit::Both;
    /// See [`Options::inherit_through`](crate::Options::inherit_through).
    INHERIT_THROUGH: Vec<Symbol> = "inheritthru", false;
    /// See [`Options::to_inherit`](crate::Options::to_inherit).
    TO_INHERIT: Value = "toinherit", false;
    /// See [`Options::combine_values`](crate::Options::combine_values).
    COMBINE_VALUES: Value = "ivaluescombine", false;
    /// See [`Options::memo_values`](crate::Options::memo_values).
    MEMO_VALUES: Memo = "ivaluesmemo", Memo::Recompute;
    /// See [`Options::combine_options`](crate::Options::combine_options).
    COMBINE_OPTIONS: Value = "ioptionscombine", false;
    /// See [`Options::memo_options`](crate::Options::memo_options).
    MEMO_OPTIONS: Memo = "ioptionsmemo", Memo::Recompute;
    /// See [`Options::control`](crate::Options::control).
    CONTROL: Control = "control", Control::Progn;
    /// Whether a method that has run is replaced in its slot by its result.
    REPLACE: bool = "replace", false;
    /// A function applied to each value of a slot before it is compared with the one to find or delete.
    VALUE_KEY: Value = "value-delete-key", false;
    /// The function that compares the value to find or delete with each key. By default, equality.
    VALUE_TEST: Value = "value-delete-test", false;
    /// A function applied to each slot name before it is compared with the one to delete.
    SLOT_KEY: Value = "slot-delete-key", false;
    /// The function that compares the slot name to delete with each key. By default, equality.
    SLOT_TEST: Value = "slot-delete-test", false;
}

/// What a query inherits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Inherit {
    /// Nothing. (A clone still has what its prototype has.)
    Nothing,
    /// The values of slots.
    Values,
    /// The options of slots.
    Options,
    /// Values and options.
    Both,
}

/// What becomes of something inherited.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Memo {
    /// It is worked out again at each query.
    Recompute,
    /// It is stored in the heir.
    Store,
}

/// How the results of a slot's methods combine.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Control {
    /// All run, and the last gives the result.
    Progn,
    /// They run until one gives false.
    And,
    /// They run until one gives anything but false.
    Or,
    /// All run, and the result is the list of theirs.
    List,
    /// All run, and this procedure, or the global one of this name, is applied to their results.
    Function(Value),
}

/// The word that `value` spells, in lower case, if it is a symbol.
pub(crate) fn word(value: &Value) -> Option<String> {
    match value {
        Value::Symbol(symbol) => Some(symbol.as_str().to_lowercase()),
        _ => None,
    }
}

impl From<Inherit> for Value {
    fn from(inherit: Inherit) -> Self {
        match inherit {
            Inherit::Nothing => false.into(),
            Inherit::Values => Self::symbol("values"),
            Inherit::Options => Self::symbol("options"),
            Inherit::Both => true.into(),
        }
    }
}

impl FromValue for Inherit {
    fn from_value(value: &Value) -> Result<Self> {
        match (value, word(value).as_deref()) {
            (Value::Bool(false), _) => Ok(Self::Nothing),
            (Value::Bool(true), _) | (_, Some("both")) => Ok(Self::Both),
            (_, Some("values")) => Ok(Self::Values),
            (_, Some("options")) => Ok(Self::Options),
            _ => Err(Error::wrong_type(
                "a boolean, values, options or both",
                value,
            )),
        }
    }
}

impl From<Memo> for Value {
    fn from(memo: Memo) -> Self {
        Self::symbol(match memo {
            Memo::Recompute => "Recompute",
            Memo::Store => "Store",
        })
    }
}

impl FromValue for Memo {
    fn from_value(value: &Value) -> Result<Self> {
        match (value, word(value).as_deref()) {
            (Value::Bool(false), _) | (_, Some("recompute")) => Ok(Self::Recompute),
            (Value::Bool(true), _) | (_, Some("store")) => Ok(Self::Store),
            _ => Err(Error::wrong_type("Store or Recompute", value)),
        }
    }
}

impl From<Control> for Value {
    fn from(control: Control) -> Self {
        match control {
            Control::Progn => Self::symbol("progn"),
            Control::And => Self::symbol("and"),
            Control::Or => Self::symbol("or"),
            Control::List => Self::symbol("list"),
            Control::Function(function) => function,
        }
    }
}

impl FromValue for Control {
    fn from_value(value: &Value) -> Result<Self> {
        match (value, word(value).as_deref()) {
            (_, Some("progn")) => Ok(Self::Progn),
            (_, Some("and")) => Ok(Self::And),
            (_, Some("or")) => Ok(Self::Or),
            (_, Some("list")) => Ok(Self::List),
            (Value::Symbol(_) | Value::Procedure(_), _) => Ok(Self::Function(value.clone())),
            _ => Err(Error::wrong_type(
                "progn, and, or, list or a procedure",
                value,
            )),
        }
    }
}
