//! How numbers, strings, containers and ids are written.

use std::hash::Hash;
use std::sync::Arc;

use super::{Reader, Writer};
use crate::plumbing::Read;
use crate::store::{Arena, Key, Map};
use crate::{LanguageId, Location, ObjectId, Result, Symbol, Text, VariableId, WorldId};

/// No id has an index from here on.
const INDEX_LIMIT: u32 = 1 << 30;

/// A type that has a form in images. That form is part of the format, and never changes within a version.
pub trait Portable: Sized + 'static {
    /// Writes it.
    fn write(&self, writer: &mut Writer);

    /// Reads it.
    fn read(reader: &mut Reader<'_>) -> Result<Self>;
}

/// Makes a type [`Portable`] as the listed fields in the listed order, or as a tag and then the fields of a
/// variant. The declaration of the type has no say, but a field or variant that is left out does not compile.
#[macro_export]
#[doc(hidden)]
macro_rules! portable {
    (
        struct $type:ty { $($field:ident),* $(,)? }
        $(since $format:literal { $($later:ident),* })?
        $(without { $($unsaved:ident),* })?
    ) => {
        impl $crate::image::Portable for $type {
            fn write(&self, writer: &mut $crate::image::Writer) {
                let Self { $($field,)* $($($later,)*)? $($($unsaved: _,)*)? } = self;
                $(writer.put($field);)*
                $($(writer.put($later);)*)?
            }

            fn read(reader: &mut $crate::image::Reader<'_>) -> $crate::Result<Self> {
                Ok(Self {
                    $($field: reader.get()?,)*
                    $($($later: reader.since($format)?,)*)?
                    $($($unsaved: Default::default(),)*)?
                })
            }
        }
    };
    (struct $type:ident ( $($field:ident),* )) => {
        impl $crate::image::Portable for $type {
            fn write(&self, writer: &mut $crate::image::Writer) {
                let Self($($field),*) = self;
                $(writer.put($field);)*
            }

            fn read(reader: &mut $crate::image::Reader<'_>) -> $crate::Result<Self> {
                $(let $field = reader.get()?;)*
                Ok(Self($($field),*))
            }
        }
    };
    (enum $type:ty { $($tag:literal => $variant:ident $(($($part:ident),*))? $({$($field:ident),*})?),* $(,)? }) => {
        impl $crate::image::Portable for $type {
            fn write(&self, writer: &mut $crate::image::Writer) {
                match self {
                    $(Self::$variant $(($($part),*))? $({$($field),*})? => {
                        writer.tag($tag);
                        $($(writer.put($part);)*)?
                        $($(writer.put($field);)*)?
                    })*
                }
            }

            fn read(reader: &mut $crate::image::Reader<'_>) -> $crate::Result<Self> {
                match reader.tag()? {
                    $($tag => {
                        $($(let $part = reader.get()?;)*)?
                        $($(let $field = reader.get()?;)*)?
                        Ok(Self::$variant $(($($part),*))? $({$($field),*})?)
                    })*
                    _ => Err(reader.malformed(concat!("a tag of ", stringify!($type)))),
                }
            }
        }
    };
}

macro_rules! primitives {
    ($($type:ty: $expected:literal),*) => {$(
        impl Portable for $type {
            fn write(&self, writer: &mut Writer) {
                writer.primitive(self);
            }

            fn read(reader: &mut Reader<'_>) -> Result<Self> {
                reader.primitive($expected)
            }
        }
    )*};
}

primitives! {
    bool: "true or false", u16: "a number of 16 bits", u32: "a number of 32 bits", usize: "a count",
    i32: "an integer of 32 bits", i64: "an integer", f64: "a float"
}

/// These are all counters, and must have room to go on counting.
impl Portable for u64 {
    fn write(&self, writer: &mut Writer) {
        writer.primitive(self);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let count: Self = reader.primitive("a count")?;
        reader
            .ensure(count < 1 << 62, "a count below 2^62")
            .map(|()| count)
    }
}

macro_rules! tuples {
    ($(($($type:ident $index:tt),*))*) => {$(
        impl<$($type: Portable),*> Portable for ($($type,)*) {
            fn write(&self, _writer: &mut Writer) {
                $(_writer.put(&self.$index);)*
            }

            fn read(_reader: &mut Reader<'_>) -> Result<Self> {
                Ok(($(_reader.get::<$type>()?,)*))
            }
        }
    )*};
}

tuples! { () (A 0, B 1) (A 0, B 1, C 2) }

impl Portable for String {
    fn write(&self, writer: &mut Writer) {
        writer.text(self);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        reader.primitive("a string in UTF-8").map(str::to_owned)
    }
}

impl Portable for Symbol {
    fn write(&self, writer: &mut Writer) {
        writer.spelt(|writer| &mut writer.symbols, self, self.as_str());
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        reader.spelt(|reader| &mut reader.symbols)
    }
}

impl Portable for Text {
    fn write(&self, writer: &mut Writer) {
        writer.spelt(|writer| &mut writer.texts, self, self);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        reader.spelt(|reader| &mut reader.texts)
    }
}

impl<T: Portable> Portable for Option<T> {
    fn write(&self, writer: &mut Writer) {
        writer.put(&self.is_some());
        self.iter().for_each(|item| writer.put(item));
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        reader.get::<bool>()?.then(|| reader.get()).transpose()
    }
}

impl<T: Portable> Portable for Vec<T> {
    fn write(&self, writer: &mut Writer) {
        writer.each(self, Writer::put);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        reader.list(Reader::get)
    }
}

impl<T: Portable + Clone> Portable for im::Vector<T> {
    fn write(&self, writer: &mut Writer) {
        writer.each(self, Writer::put);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        reader.list(Reader::get).map(Self::from_iter)
    }
}

impl<T: Portable, const N: usize> Portable for [T; N] {
    fn write(&self, writer: &mut Writer) {
        writer.each(self, Writer::put);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let items = reader.list(Reader::get)?;
        reader.need(items.try_into().ok(), "a list of another length")
    }
}

impl<T: Portable> Portable for Box<T> {
    fn write(&self, writer: &mut Writer) {
        writer.put(&**self);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        reader.get().map(Box::new)
    }
}

impl<T: Portable> Portable for Arc<T> {
    fn write(&self, writer: &mut Writer) {
        writer.shared(&**self, |writer| writer.put(&**self));
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        reader.shared(|reader| reader.get().map(Arc::new))
    }
}

/// A list of entries, in the order of their keys.
impl<K: Portable + Clone + Ord + Hash, V: Portable + Clone> Portable for Map<K, V> {
    fn write(&self, writer: &mut Writer) {
        let mut entries = Vec::from_iter(self.unordered());
        entries.sort_unstable_by_key(|(key, _)| key);
        writer.each(entries, Writer::put);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let mut map = Self::default();
        reader.each(|reader| reader.get().map(|(key, value)| map.insert(key, value)))?;
        Ok(map)
    }
}

impl<K: Portable + Clone + Ord, V: Portable + Clone> Portable for im::OrdMap<K, V> {
    fn write(&self, writer: &mut Writer) {
        writer.each(self, |writer, (key, value)| {
            writer.put(key);
            writer.put(value);
        });
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        reader.list(Reader::get::<(K, V)>).map(Self::from_iter)
    }
}

impl Portable for Key {
    fn write(&self, writer: &mut Writer) {
        writer.put(&(self.serial, self.index));
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (serial, index) = reader.get()?;
        reader.ensure(index < INDEX_LIMIT, "an id with a smaller index")?;
        Ok(Self { serial, index })
    }
}

portable! { struct ObjectId(key) }
portable! { struct WorldId(key) }
portable! { struct LanguageId(key) }
portable! { struct VariableId(key) }
portable! { struct Location { source, line, column } }
portable! { enum Read { 0 => Object(object), 1 => Name(name), 2 => Instances(kind) } }

impl Reader<'_> {
    /// Reads the entities of one sort: the serial of the next, and then each with its key, by index.
    pub(crate) fn arena<T: Clone>(
        &mut self,
        mut read: impl FnMut(&mut Self, Key) -> Result<T>,
    ) -> Result<Arena<T>> {
        let (next_serial, mut least) = (self.get()?, 0);
        let items = self.list(|reader| {
            let key: Key = reader.get()?;
            reader.ensure(key.index >= least, "ids in the order of their indexes")?;
            least = key.index + 1;
            Ok((key, read(reader, key)?))
        })?;
        Ok(Arena::of(items, next_serial))
    }
}

impl Writer {
    pub(crate) fn arena<'a, T: Clone>(
        &mut self,
        arena: &'a Arena<T>,
        mut write: impl FnMut(&mut Self, Key, &'a T),
    ) {
        self.put(&arena.next_serial());
        self.each(arena.iter(), |writer, (key, item)| {
            writer.put(&key);
            write(writer, key, item);
        });
    }
}
