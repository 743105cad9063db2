//! From any serde type to an object.

use std::fmt::Display;

use o3_kernel::plumbing::with_stack;
use o3_kernel::{Error, NewObject, Options, Result, Symbol, Value, Values, setting};
use serde::ser::{self, Serialize};

/// The slot of something that has no fields.
pub(crate) const WHOLE: &str = "%value";
/// Heads a map whose keys are not all strings, or that is empty.
pub(crate) const MAP: &str = ":";
/// Heads a `Some` whose content could be taken for something else.
pub(crate) const SOME: &str = "::";

/// A value and a serde type do not fit each other.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct SerdeError(pub(crate) String);

impl ser::Error for SerdeError {
    fn custom<T: Display>(message: T) -> Self {
        Self(message.to_string())
    }
}

type Outcome<T = Value> = std::result::Result<T, SerdeError>;

/// Describes an object that holds `data`. [`Object::read`](crate::Object::read) gives it back.
///
/// Each field becomes a slot: a sequence as several values, `None` as none. Within a slot, a struct or map
/// is a list such as `(:x 1 :y 2)`, a unit variant is a symbol, and an integer beyond 64 signed bits is a
/// string.
///
/// ```
/// # use o3_interface::{Objects, to_object};
/// #[derive(Debug, PartialEq, serde::Serialize, serde::Deserialize)]
/// struct Service { name: String, needs: Vec<String> }
///
/// let mut env = o3_kernel::Env::new();
/// let shop = env.assert_object(to_object(&Service { name: "shop".into(), needs: vec![] })?)?;
/// env.object(shop).add("needs", "db")?;
/// assert_eq!(env.object(shop).read::<Service>()?.needs, ["db"]);
/// # Ok::<(), o3_kernel::Error>(())
/// ```
pub fn to_object<T: Serialize + ?Sized>(data: &T) -> Result<NewObject> {
    let whole = write(data).map_err(Error::other)?;
    let fields = match fields_of(&whole) {
        Some(fields) if fields.iter().all(|(name, _)| *name != WHOLE) => fields,
        _ => vec![(WHOLE, &whole)],
    };
    Ok(fields
        .into_iter()
        .fold(NewObject::new(), |object, (name, value)| match value {
            Value::Void => object.slot_values(name, Values::new()),
            list if list.is_list() && !is_marked(list) => {
                let object = object.values(name, list.items());
                match list.items().nth(1) {
                    Some(_) => object,
                    // Too short to be known for a sequence by its length.
                    None => object.slot_options(name, Options::new().set(&setting::MULTIPLE, true)),
                }
            }
            other => object.slot(name, other),
        }))
}

/// The name of a field, if `key` is one.
fn field_name(key: &Value) -> Option<&str> {
    match key {
        Value::Symbol(key) if key != MAP && key != SOME => key.as_str().strip_prefix(':'),
        _ => None,
    }
}

/// The fields of `(:name value ...)`.
pub(crate) fn fields_of(list: &Value) -> Option<Vec<(&str, &Value)>> {
    let items: Vec<_> = list.items().collect();
    let field = |pair: &[&'_ Value]| field_name(pair[0]).is_some() && pair.len() == 2;
    (!items.is_empty() && items.chunks(2).all(field)).then(|| {
        items
            .chunks(2)
            .filter_map(|pair| Some((field_name(pair[0])?, pair[1])))
            .collect()
    })
}

/// Whether a list starts with a keyword, and so is no sequence.
pub(crate) fn is_marked(list: &Value) -> bool {
    matches!(list.items().next(), Some(Value::Symbol(head)) if head.as_str().starts_with(':'))
}

fn write<T: Serialize + ?Sized>(data: &T) -> Outcome {
    with_stack(|| data.serialize(Writer))
}

fn map(entries: Vec<(Value, Value)>) -> Value {
    let keyword = |key: &Value| match key {
        Value::Text(name) => {
            Some(Value::symbol(format!(":{}", &**name))).filter(|key| field_name(key).is_some())
        }
        _ => None,
    };
    let fields = entries
        .iter()
        .map(|(key, value)| Some([keyword(key)?, value.clone()]));
    match fields
        .collect::<Option<Vec<_>>>()
        .filter(|fields| !fields.is_empty())
    {
        Some(fields) => fields.concat().into(),
        None => Value::cons(
            Value::symbol(MAP),
            Value::list(entries.into_iter().map(|(key, value)| vec![key, value])),
        ),
    }
}

struct Writer;

/// A sequence or a map that is being written, inside a variant if it has one.
#[derive(Default)]
struct Parts {
    variant: Option<&'static str>,
    items: Vec<Value>,
}

impl Parts {
    fn of(variant: &'static str) -> Outcome<Self> {
        Ok(Self {
            variant: Some(variant),
            items: Vec::new(),
        })
    }

    fn add<T: Serialize + ?Sized>(&mut self, item: &T) -> Outcome<()> {
        write(item).map(|item| self.items.push(item))
    }

    fn finish(self, shape: fn(Vec<Value>) -> Value) -> Outcome {
        let content = shape(self.items);
        Ok(self.variant.into_iter().fold(content, |content, variant| {
            map(vec![(variant.into(), content)])
        }))
    }
}

fn map_of_items(items: Vec<Value>) -> Value {
    map(items
        .chunks_exact(2)
        .map(|pair| (pair[0].clone(), pair[1].clone()))
        .collect())
}

macro_rules! scalars {
    ($($method:ident($type:ty) => $convert:expr;)*) => {$(
        fn $method(self, value: $type) -> Outcome {
            Ok(Value::from($convert(value)))
        }
    )*};
}

fn integer<T: TryInto<i64> + Display + Copy>(number: T) -> Value {
    number
        .try_into()
        .map_or_else(|_| number.to_string().into(), Value::Int)
}

impl ser::Serializer for Writer {
    type Ok = Value;
    type Error = SerdeError;
    type SerializeSeq = Parts;
    type SerializeTuple = Parts;
    type SerializeTupleStruct = Parts;
    type SerializeTupleVariant = Parts;
    type SerializeMap = Parts;
    type SerializeStruct = Parts;
    type SerializeStructVariant = Parts;

    scalars! {
        serialize_bool(bool) => Value::Bool;
        serialize_i8(i8) => integer;
        serialize_i16(i16) => integer;
        serialize_i32(i32) => integer;
        serialize_i64(i64) => integer;
        serialize_i128(i128) => integer;
        serialize_u8(u8) => integer;
        serialize_u16(u16) => integer;
        serialize_u32(u32) => integer;
        serialize_u64(u64) => integer;
        serialize_u128(u128) => integer;
        serialize_f32(f32) => f64::from;
        serialize_f64(f64) => Value::Float;
        serialize_char(char) => String::from;
        serialize_str(&str) => String::from;
        serialize_bytes(&[u8]) => |bytes: &[u8]| Value::list(bytes.iter().copied().map(integer));
        serialize_unit_struct(&'static str) => |_| Value::Void;
    }

    fn serialize_none(self) -> Outcome {
        Ok(Value::Void)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, content: &T) -> Outcome {
        let (content, mark) = (write(content)?, Value::symbol(SOME));
        let is_ambiguous = content == Value::Void || content.items().next() == Some(&mark);
        Ok(if is_ambiguous {
            Value::list([mark, content])
        } else {
            content
        })
    }

    fn serialize_unit(self) -> Outcome {
        Ok(Value::Void)
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Outcome {
        // A keyword at the head of a sequence would make it look like a struct.
        Ok(if variant.starts_with(':') {
            variant.into()
        } else {
            Symbol::new(variant).into()
        })
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        content: &T,
    ) -> Outcome {
        write(content)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        content: &T,
    ) -> Outcome {
        Ok(map(vec![(variant.into(), write(content)?)]))
    }

    fn serialize_seq(self, _: Option<usize>) -> Outcome<Parts> {
        Ok(Parts::default())
    }

    fn serialize_tuple(self, _: usize) -> Outcome<Parts> {
        Ok(Parts::default())
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Outcome<Parts> {
        Ok(Parts::default())
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Outcome<Parts> {
        Parts::of(variant)
    }

    fn serialize_map(self, _: Option<usize>) -> Outcome<Parts> {
        Ok(Parts::default())
    }

    fn serialize_struct(self, _: &'static str, _: usize) -> Outcome<Parts> {
        Ok(Parts::default())
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Outcome<Parts> {
        Parts::of(variant)
    }
}

macro_rules! compounds {
    ($($trait:ident $shape:path { $($method:ident($($key:ident)?))* })*) => {$(
        impl ser::$trait for Parts {
            type Ok = Value;
            type Error = SerdeError;

            $(fn $method<T: Serialize + ?Sized>(&mut self, $($key: &'static str,)? item: &T) -> Outcome<()> {
                $(self.add($key)?;)?
                self.add(item)
            })*

            fn end(self) -> Outcome {
                self.finish($shape)
            }
        }
    )*};
}

compounds! {
    SerializeSeq Value::from { serialize_element() }
    SerializeTuple Value::from { serialize_element() }
    SerializeTupleStruct Value::from { serialize_field() }
    SerializeTupleVariant Value::from { serialize_field() }
    SerializeMap map_of_items { serialize_key() serialize_value() }
    SerializeStruct map_of_items { serialize_field(key) }
    SerializeStructVariant map_of_items { serialize_field(key) }
}
