//! A struct as a list of fields.

use smallvec::SmallVec;

use super::field::{Count, Sort};
use super::{Atom, Field};
use crate::{Context, Env, LanguageId, Result, Symbol, Value, Values};

/// A struct that stands for the objects of one kind. Derive it; each field is a [`Field`].
///
/// The kind and its slots have the names of the struct and its fields, in lower case with hyphens. If the environment has
/// a kind or a CLIPS template of that name, the struct uses it. If not, its first use defines one.
///
/// | Attribute | On | Says |
/// |---|---|---|
/// | `#[o3(name = "...")]` | the struct, a field | the name of the kind or the slot |
/// | `#[o3(extends = Parent)]` | the struct | its kind is a sub-kind of that of `Parent` |
/// | `#[o3(key)]` | fields | these tell its facts apart, and [find](super::Facts::get) one |
/// | `#[o3(computed)]` | a field | the slot is [computed](super::Flavour::computed), so the field is only read |
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no fact",
    note = "add `#[derive(o3::Fact)]` to the struct"
)]
pub trait Fact: Sized + 'static {
    /// The name of its kind.
    const KIND: &'static str;

    /// The type of its key: that of the one field, or a tuple of several.
    type Key;

    #[doc(hidden)]
    const FIELDS: &'static [Declaration];

    #[doc(hidden)]
    fn encode(&self) -> Result<Cells>;

    #[doc(hidden)]
    fn decode(fields: &mut Decoder<'_>) -> Result<Self>;

    /// The kind that its own extends.
    #[doc(hidden)]
    fn parent(_: &mut Env) -> Result<Option<LanguageId>> {
        Ok(None)
    }
}

/// The values of each field.
pub type Cells = SmallVec<[Values; 8]>;

/// What a struct says of one field.
pub struct Declaration {
    pub(super) field: &'static str,
    pub(super) slot: &'static str,
    pub(super) count: Count,
    pub(super) sort: Sort,
    pub(super) is_key: bool,
    pub(super) is_computed: bool,
}

impl Declaration {
    /// A field of type `F`, and the name of its slot.
    pub const fn of<F: Field>(field: &'static str, slot: &'static str) -> Self {
        Self {
            field,
            slot,
            count: F::COUNT,
            sort: F::Item::SORT,
            is_key: false,
            is_computed: false,
        }
    }

    /// Makes it part of the key, which only an atom can be.
    pub const fn key<F: Atom>(self) -> Self {
        Self {
            is_key: true,
            ..self
        }
    }

    /// Makes it computed.
    pub const fn computed(self) -> Self {
        Self {
            is_computed: true,
            ..self
        }
    }
}

/// Hands out the fields of one object in order.
pub struct Decoder<'a> {
    pub(super) fields: &'a [Declaration],
    /// The values of the field at a position.
    pub(super) read: &'a mut dyn FnMut(usize) -> Result<Values>,
    pub(super) position: usize,
}

impl Decoder<'_> {
    /// The next field.
    #[expect(clippy::should_implement_trait, reason = "each has another type")]
    pub fn next<F: Field>(&mut self) -> Result<F> {
        self.decode(F::from_values)
    }

    /// The next field, which may have no value.
    pub fn next_or_default<F: Field + Default>(&mut self) -> Result<F> {
        self.decode(|values| {
            if values.is_empty() {
                Ok(F::default())
            } else {
                F::from_values(values)
            }
        })
    }

    fn decode<F>(&mut self, convert: impl FnOnce(&[Value]) -> Result<F>) -> Result<F> {
        let position = self.position;
        self.position += 1;
        convert(&(self.read)(position)?)
            .map_err(|error| error.within(Context::Slot(self.fields[position].slot.into())))
    }
}

/// What can be given for a [key](Fact::Key) of type `K`: that itself, with `&str` for any `String`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no key of the type `{K}`",
    note = "a struct has a key only if a field has `#[o3(key)]`"
)]
pub trait KeyFor<K> {
    #[doc(hidden)]
    fn list(self, values: &mut Vec<Value>) -> Result<()>;
}

impl<T: Atom> KeyFor<T> for T {
    fn list(self, values: &mut Vec<Value>) -> Result<()> {
        self.encode().map(|value| values.push(value))
    }
}

impl KeyFor<String> for &str {
    fn list(self, values: &mut Vec<Value>) -> Result<()> {
        Value::from(self).list(values)
    }
}

impl KeyFor<String> for &String {
    fn list(self, values: &mut Vec<Value>) -> Result<()> {
        Value::from(self).list(values)
    }
}

impl KeyFor<Symbol> for &str {
    fn list(self, values: &mut Vec<Value>) -> Result<()> {
        Value::symbol(self).list(values)
    }
}

macro_rules! tuples {
    ($(($($given:ident $key:ident $index:tt)*))*) => {$(
        impl<$($key, $given: KeyFor<$key>),*> KeyFor<($($key),*)> for ($($given),*) {
            fn list(self, values: &mut Vec<Value>) -> Result<()> {
                $(self.$index.list(values)?;)*
                Ok(())
            }
        }
    )*};
}

tuples! {
    (A P 0 B Q 1)
    (A P 0 B Q 1 C R 2)
    (A P 0 B Q 1 C R 2 D S 3)
    (A P 0 B Q 1 C R 2 D S 3 E T 4)
    (A P 0 B Q 1 C R 2 D S 3 E T 4 F U 5)
}
