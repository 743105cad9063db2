//! From an object to any serde type.

use std::fmt::Display;

use o3_kernel::plumbing::with_stack;
use o3_kernel::{Error, Result, Symbol, Value};
use serde::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, IntoDeserializer, Visitor};
use serde::forward_to_deserialize_any;

use crate::to_object::{MAP, SOME, WHOLE, fields_of};
use crate::{Object, SerdeError};

type Outcome<T> = std::result::Result<T, SerdeError>;

impl de::Error for SerdeError {
    fn custom<T: Display>(message: T) -> Self {
        Self(message.to_string())
    }
}

pub(crate) fn read<T: DeserializeOwned>(object: &mut Object<'_>) -> Result<T> {
    let mut names = object.slots()?;
    if names.iter().all(|name| name != WHOLE) {
        let inherited: Vec<_> = field_names::<T>()
            .iter()
            .map(|name| Symbol::new(name))
            .filter(|name| !names.contains(name))
            .collect();
        names.extend(inherited);
    }
    let mut slots = Vec::new();
    for name in names {
        if let Some(values) = object.values(&name)? {
            let is_sequence = values.len() > 1 || object.is_multiple(&name)?;
            let shape = match is_sequence {
                true => Shape::Sequence(values.to_vec()),
                false => Shape::Slot(values.first().cloned()),
            };
            slots.push((
                Reader::of(Value::symbol(&name)),
                Reader {
                    shape,
                    slot: Some(name),
                },
            ));
        }
    }
    let whole = match slots
        .iter()
        .position(|(_, reader)| reader.slot.as_ref().is_some_and(|name| name == WHOLE))
    {
        Some(position) => slots.swap_remove(position).1,
        None => Reader {
            shape: Shape::Map(slots),
            slot: None,
        },
    };
    T::deserialize(whole).map_err(Error::other)
}

/// The fields that `T` asks for, if it is a struct.
fn field_names<T: DeserializeOwned>() -> &'static [&'static str] {
    struct Probe<'a>(&'a mut &'static [&'static str]);

    impl<'de> de::Deserializer<'de> for Probe<'_> {
        type Error = SerdeError;

        fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Outcome<V::Value> {
            Err(SerdeError(String::new()))
        }

        fn deserialize_struct<V: Visitor<'de>>(
            self,
            _: &str,
            fields: &'static [&'static str],
            visitor: V,
        ) -> Outcome<V::Value> {
            *self.0 = fields;
            self.deserialize_any(visitor)
        }

        forward_to_deserialize_any! {
            bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit
            unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
        }
    }

    let mut fields: &[&str] = &[];
    _ = T::deserialize(Probe(&mut fields));
    fields
}

struct Reader {
    shape: Shape,
    /// The slot that this is the whole of, to be named in an error.
    slot: Option<Symbol>,
}

enum Shape {
    Value(Value),
    /// At most one value of a slot, which is a sequence if one is asked for.
    Slot(Option<Value>),
    Sequence(Vec<Value>),
    Map(Vec<(Reader, Reader)>),
}

impl Reader {
    fn of(value: Value) -> Self {
        Self {
            shape: Shape::Value(value),
            slot: None,
        }
    }

    /// Reads the shape, with a list taken apart by what it starts with.
    fn visit<T>(self, read: impl FnOnce(Shape) -> Outcome<T>) -> Outcome<T> {
        let shape = match self.shape {
            Shape::Slot(value) => unfold(value.unwrap_or_default()),
            Shape::Value(value) => unfold(value),
            shape => shape,
        };
        with_stack(|| read(shape)).map_err(|error| match self.slot {
            Some(slot) => SerdeError(format!("{error}, in the slot `{slot}`")),
            None => error,
        })
    }

    fn value(&self) -> Option<&Value> {
        match &self.shape {
            Shape::Value(value) | Shape::Slot(Some(value)) => Some(value),
            _ => None,
        }
    }
}

fn unfold(value: Value) -> Shape {
    let pair = |entry: &Value| (entry.items().next().cloned(), entry.items().nth(1).cloned());
    match (value.items().next(), fields_of(&value)) {
        (_, Some(fields)) => Shape::Map(
            fields
                .into_iter()
                .map(|(name, held)| (Reader::of(name.into()), Reader::of(held.clone())))
                .collect(),
        ),
        (Some(Value::Symbol(mark)), _) if mark == MAP => {
            let entries = value.items().skip(1).map(pair);
            Shape::Map(
                entries
                    .map(|(key, held)| {
                        (
                            Reader::of(key.unwrap_or_default()),
                            Reader::of(held.unwrap_or_default()),
                        )
                    })
                    .collect(),
            )
        }
        _ if value.is_list() => Shape::Sequence(value.items().cloned().collect()),
        _ => Shape::Value(value.clone()),
    }
}

fn visit_shape<'de, V: Visitor<'de>>(shape: Shape, visitor: V) -> Outcome<V::Value> {
    use de::Deserializer;
    match shape {
        Shape::Map(entries) => MapDeserializer::new(entries.into_iter()).deserialize_any(visitor),
        Shape::Sequence(items) => {
            SeqDeserializer::new(items.into_iter().map(Reader::of)).deserialize_any(visitor)
        }
        Shape::Slot(_) | Shape::Value(Value::Void) => visitor.visit_unit(),
        Shape::Value(Value::Bool(truth)) => visitor.visit_bool(truth),
        Shape::Value(Value::Int(number)) => visitor.visit_i64(number),
        Shape::Value(Value::Float(number)) => visitor.visit_f64(number),
        Shape::Value(Value::Text(text)) => visitor.visit_str(&text),
        Shape::Value(Value::Symbol(symbol)) => visitor.visit_str(symbol.as_str()),
        Shape::Value(other) => Err(de::Error::invalid_type(
            de::Unexpected::Other(&other.brief()),
            &visitor,
        )),
    }
}

macro_rules! wide_integers {
    ($($method:ident $visit:ident),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
            match self.value() {
                Some(Value::Text(digits)) if let Ok(number) = digits.parse() => visitor.$visit(number),
                _ => self.deserialize_any(visitor),
            }
        }
    )*};
}

impl<'de> de::Deserializer<'de> for Reader {
    type Error = SerdeError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self
            .value()
            .is_some_and(|value| value.items().next() == Some(&Value::symbol(SOME)))
        {
            true => self.deserialize_option(visitor),
            false => self.visit(|shape| visit_shape(shape, visitor)),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match (&self.shape, self.value()) {
            (Shape::Slot(None), _) | (_, Some(Value::Void)) => visitor.visit_none(),
            (_, Some(list)) if list.items().next() == Some(&Value::symbol(SOME)) => {
                visitor.visit_some(Self::of(list.items().nth(1).cloned().unwrap_or_default()))
            }
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(mut self, visitor: V) -> Outcome<V::Value> {
        if let Shape::Slot(value) = self.shape {
            self.shape = Shape::Sequence(value.into_iter().collect());
        }
        self.deserialize_any(visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Outcome<V::Value> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Outcome<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Outcome<V::Value> {
        self.visit(|shape| match shape {
            Shape::Map(entries) => visitor.visit_enum(MapAccessDeserializer::new(
                MapDeserializer::new(entries.into_iter()),
            )),
            Shape::Value(name) if let Ok(name) = name.to::<String>() => {
                visitor.visit_enum(name.into_deserializer())
            }
            other => visit_shape(other, visitor),
        })
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_unit()
    }

    wide_integers!(deserialize_u64 visit_u64, deserialize_i128 visit_i128, deserialize_u128 visit_u128);

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 f32 f64 char str string bytes byte_buf unit unit_struct tuple_struct map
        struct identifier
    }
}

impl IntoDeserializer<'_, SerdeError> for Reader {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
