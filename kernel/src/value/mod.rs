//! Values: what slots, variables and arguments hold.
//!
//! A value is 16 bytes and immutable, so forks and threads share it freely. Whatever can change is
//! in the store, and a value holds only its id. Comparing, hashing, printing and dropping use no
//! recursion, so no depth of nesting overflows the stack.

mod compare;
mod convert;
mod foreign;
mod pair;
mod print;
mod release;
mod run;
mod text;
mod values;

pub use convert::FromValue;
pub use foreign::{Foreign, ForeignValue};
pub use pair::Pair;
pub use print::Shown;
pub(crate) use release::release;
use run::Items;
pub(crate) use run::LONG;
pub use text::Text;
pub use values::Values;

use crate::plumbing::Cell;
use crate::{LanguageId, ObjectId, Procedure, Symbol, WorldId};

/// Anything that a slot can hold.
///
/// Equality is by structure and by type: `1` and `1.0` differ, as do a symbol and a text.
///
/// ```
/// # use o3_kernel::Value;
/// let route = Value::list([Value::symbol("dock"), Value::from("yard 2"), Value::from(7)]);
/// assert_eq!(route.to_string(), "(dock yard 2 7)");
/// assert_eq!(format!("{route:?}"), r#"(dock "yard 2" 7)"#);
/// ```
#[derive(Default)]
#[non_exhaustive]
pub enum Value {
    // The counted variants come first, so that one comparison tells them from the others.
    /// A symbol.
    Symbol(Symbol),
    /// A variable that a closure has captured.
    #[doc(hidden)]
    Variable(Cell),
    /// A string of characters.
    Text(Text),
    /// A list that is not empty, or a dotted pair.
    Pair(Pair),
    /// A Rust closure or a script procedure.
    Procedure(Procedure),
    /// A value of a type that the kernel does not know.
    Foreign(Foreign),
    /// The result of something done only for its effect.
    #[default]
    Void,
    /// True or false.
    Bool(bool),
    /// A whole number.
    Int(i64),
    /// A floating-point number.
    Float(f64),
    /// The empty list.
    Empty,
    /// An object.
    Object(ObjectId),
    /// A world.
    World(WorldId),
    /// A language object.
    Language(LanguageId),
}

impl Clone for Value {
    #[inline]
    fn clone(&self) -> Self {
        crate::unchecked::copy::value(self)
    }
}

impl Value {
    /// Drops the value, without a call unless it holds a counted pointer.
    #[doc(hidden)]
    #[inline]
    pub fn discard(self) {
        if self.is_inert() {
            std::mem::forget(self);
        }
    }

    /// Puts another value in its place, and [discards](Self::discard) this one.
    #[doc(hidden)]
    #[inline]
    pub fn overwrite(&mut self, value: Value) {
        if !self.is_inert() {
            self.clear();
        }
        std::mem::forget(std::mem::replace(self, value));
    }

    /// [`Vec::clear`], without a call for each value.
    #[doc(hidden)]
    #[inline]
    pub fn clear_all(values: &mut Vec<Value>) {
        crate::unchecked::copy::clear(values);
    }

    #[inline(never)]
    fn clear(&mut self) {
        match std::mem::take(self) {
            // The commonest case needs no jump through a table.
            Self::Pair(pair) => drop(pair),
            other => drop(other),
        }
    }

    /// The symbol spelt `name`. (`Value::from` makes a text of a string.)
    pub fn symbol(name: impl Into<Symbol>) -> Self {
        Self::Symbol(name.into())
    }

    /// The list of `items`.
    pub fn list<T: Into<Value>>(items: impl IntoIterator<Item = T>) -> Self {
        Self::list_onto(items.into_iter().map(Into::into).collect(), Self::Empty)
    }

    /// The list of `items` followed by `tail`.
    pub fn list_onto(items: Vec<Value>, tail: Value) -> Self {
        (items.into_iter().rev()).fold(tail, |tail, head| Self::cons(head, tail))
    }

    /// The pair of `head` and `tail`.
    #[inline]
    pub fn cons(head: Value, tail: Value) -> Self {
        Self::Pair(Pair::new(head, tail))
    }

    /// Whether a condition takes this value as true: everything but `false` is.
    #[inline]
    pub fn is_true(&self) -> bool {
        !matches!(self, Self::Bool(false))
    }

    /// The elements of a list. Any other value has none.
    #[inline]
    pub fn items(&self) -> impl Iterator<Item = &Value> {
        Items::of(self)
    }

    /// Whether this is the empty list, or a chain of pairs that ends in it.
    pub fn is_list(&self) -> bool {
        let mut items = Items::of(self);
        items.pass(usize::MAX);
        matches!(items.rest, Self::Empty)
    }

    /// Converts to a Rust type, or says what was expected and what was found.
    #[inline]
    pub fn to<T: FromValue>(&self) -> crate::Result<T> {
        T::from_value(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::HASHER;

    #[test]
    fn a_value_and_a_slot_of_values_take_two_words() {
        assert_eq!(size_of::<Value>(), 16);
        assert_eq!(size_of::<Option<Values>>(), 16);
    }

    #[test]
    fn types_are_never_equal_to_one_another() {
        assert_ne!(Value::from(1), Value::from(1.0));
        assert_ne!(Value::symbol("one"), Value::from("one"));
        assert_ne!(Value::Empty, Value::from(false));
        assert_eq!(Value::from(f64::NAN), Value::from(f64::NAN));
    }

    #[test]
    fn nesting_of_any_depth_is_compared_hashed_printed_and_dropped() {
        let nest = || (0..200_000).fold(Value::Empty, |inner, _| Value::list([inner]));
        assert!(nest() == nest());
        assert_eq!(HASHER.hash_one(nest()), HASHER.hash_one(nest()));
        assert_eq!(nest().to_string().len(), 400_002);
        assert_eq!(Value::list(0..200_000).items().count(), 200_000);
    }

    #[test]
    fn shared_structure_is_compared_once() {
        let doubled = || (0..200).fold(Value::Empty, |half, _| Value::cons(half.clone(), half));
        assert!(doubled() == doubled());
    }

    #[test]
    fn values_print_as_scripts_write_them() {
        let pair = Value::cons(Value::symbol("a"), Value::from(2.0));
        let list = Value::list([pair, "x\"\n".into(), Value::Empty, 1e21.into(), true.into()]);
        assert_eq!(format!("{list:?}"), r#"((a . 2.0) "x\"\n" () 1e21 #t)"#);
    }
}
