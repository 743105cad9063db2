//! The builder that the code of `rule!` calls, condition by condition. Its signatures are what checks the types.
//!
//! A variable always holds its value as Rust encodes it: an atom as such, and an `Option` or a `Vec` as a list. So
//! variables can be compared and copied without being decoded. A [foreign](super::schema) slot is converted by `bind`,
//! and joined by `each` of the spellings.

mod action;
mod pattern;
mod test;

use std::marker::PhantomData;

pub use self::action::unknown;
pub use self::pattern::Place;
pub use self::test::{Compared, Side};
use super::field::{Count, Number, Ordered, Sort};
use super::{Atom, Field};
use crate::Result;
use crate::prelude::*;
use crate::rules::Aggregate;

/// What an expression of a rule answers. `?` takes any error there.
type Fallible<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Stands for a variable of type `T` in the code of a rule.
pub struct Witness<T>(PhantomData<fn() -> T>);

impl<T> Clone for Witness<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Witness<T> {}

impl<T: Field> Witness<T> {
    const NEW: Self = Self(PhantomData);

    /// Its value, which is the one at `position`.
    #[inline]
    pub fn get(self, values: &[Value], position: usize) -> Result<T> {
        let value = values.get(position).unwrap_or(&Value::Void);
        match T::COUNT {
            Count::One => T::from_values(std::slice::from_ref(value)),
            count => T::from_values(&count.unpacked(value)),
        }
    }
}

/// A rule under construction.
pub struct Builder<'a> {
    env: &'a mut Env,
    conditions: Vec<Condition>,
    /// The conditions so far of each group that has been opened around those.
    outer: Vec<Vec<Condition>>,
    pattern: Option<pattern::Draft>,
    conclusions: Vec<action::Conclusion>,
    /// The slots of the rule that hold functions.
    functions: Vec<(&'static str, Value)>,
    is_logical: bool,
    temporaries: usize,
}

/// `(procedure ?x ...)`, as a rule holds a function.
fn function(procedure: Procedure, variables: &[&str]) -> Value {
    Value::cons(
        procedure.into(),
        Value::list(
            variables
                .iter()
                .map(|name| Value::symbol(format!("?{name}"))),
        ),
    )
}

/// `(bind ?x procedure ?y ...)`, or the same with `each`.
fn binding(word: &str, variable: &str, procedure: Procedure, variables: &[&str]) -> Condition {
    let head = vec![Value::symbol(word), Value::symbol(format!("?{variable}"))];
    Condition::from_data(Value::list_onto(head, function(procedure, variables)))
}

fn packed<T: Field>(value: &T) -> Result<Value> {
    Ok(T::COUNT.packed(&value.to_values()?))
}

/// Binds `variable` to what `raw` holds, as Rust encodes that.
fn converting<T: Field>(variable: &str, raw: &str, has_nil: bool) -> Condition {
    let convert = move |value: Value| {
        let values = T::COUNT.unpacked(&value);
        packed(&T::from_values(
            if has_nil && super::schema::is_nil(&values) {
                &[]
            } else {
                &values
            },
        )?)
    };
    binding(
        "bind",
        variable,
        Procedure::new(format!("?{raw}"), convert),
        &[raw],
    )
}

#[allow(
    missing_docs,
    reason = "each is named for the part of a rule that it stands for"
)]
impl<'a> Builder<'a> {
    pub(super) fn new(env: &'a mut Env) -> Self {
        Self {
            env,
            conditions: Vec::new(),
            outer: Vec::new(),
            pattern: None,
            conclusions: Vec::new(),
            functions: Vec::new(),
            is_logical: false,
            temporaries: 0,
        }
    }

    pub(super) fn finish(self, rule: Rule) -> Rule {
        let add = if self.is_logical {
            Rule::logical
        } else {
            Rule::when
        };
        let rule = self.conditions.into_iter().fold(rule, add);
        self.functions
            .into_iter()
            .fold(rule, |rule, (slot, function)| rule.slot(slot, function))
    }

    fn temporary(&mut self) -> String {
        self.temporaries += 1;
        format!("#{}", self.temporaries)
    }

    /// Starts a group of conditions, which a connective or an aggregate ends.
    pub fn open(&mut self) {
        self.outer.push(std::mem::take(&mut self.conditions));
    }

    fn close(&mut self, join: impl FnOnce(Vec<Condition>) -> Condition) {
        let inner = std::mem::replace(&mut self.conditions, self.outer.pop().unwrap_or_default());
        self.conditions.push(join(inner));
    }

    pub fn and(&mut self) {
        self.close(|mut inner| {
            if inner.len() == 1 {
                inner.remove(0)
            } else {
                Condition::all_of(inner)
            }
        });
    }

    pub fn not(&mut self) {
        self.close(Condition::none_of);
    }

    pub fn exists(&mut self) {
        self.close(Condition::exists);
    }

    pub fn for_all(&mut self) {
        self.close(|mut inner| Condition::for_all(inner.remove(0), Condition::all_of(inner)));
    }

    pub fn bind<T: Field>(
        &mut self,
        variable: &str,
        source: &str,
        variables: &[&str],
        value: impl Fn(&mut Env, &[Value]) -> Fallible<T> + Send + Sync + 'static,
    ) -> Witness<T> {
        let procedure =
            Procedure::variadic(source, move |env, values| packed(&value(env, values)?));
        self.conditions
            .push(binding("bind", variable, procedure, variables));
        Witness::NEW
    }

    pub fn each<T: Field, All: IntoIterator<Item = T>>(
        &mut self,
        variable: &str,
        source: &str,
        variables: &[&str],
        all: impl Fn(&mut Env, &[Value]) -> Fallible<All> + Send + Sync + 'static,
    ) -> Witness<T> {
        let procedure = Procedure::variadic(source, move |env, values| {
            let each = all(env, values)?.into_iter().map(|one| {
                env.spend(o3_kernel::plumbing::Work::Match)?;
                packed(&one)
            });
            each.collect::<Result<Vec<_>>>().map(Value::from)
        });
        self.conditions
            .push(binding("each", variable, procedure, variables));
        Witness::NEW
    }

    fn aggregate<T: Field>(
        &mut self,
        aggregate: Aggregate,
        result: &str,
        keys: &[&str],
    ) -> Witness<T> {
        let aggregate = keys
            .iter()
            .fold(aggregate, |aggregate, key| aggregate.by(key));
        self.close(|inner| {
            inner
                .into_iter()
                .fold(aggregate, Aggregate::over)
                .into_variable(result)
        });
        Witness::NEW
    }

    pub fn count(&mut self, result: &str, keys: &[&str]) -> Witness<usize> {
        self.aggregate(Aggregate::count(), result, keys)
    }

    pub fn sum<T: Number>(
        &mut self,
        result: &str,
        keys: &[&str],
        operand: &str,
        _: Witness<T>,
    ) -> Witness<T> {
        if T::SORT != Sort::Float {
            return self.aggregate(Aggregate::sum(operand), result, keys);
        }
        // The sum of no floats is an integer.
        let raw = self.temporary();
        let witness = self.aggregate(Aggregate::sum(operand), &raw, keys);
        self.conditions.push(converting::<T>(result, &raw, false));
        witness
    }

    pub fn min<T: Ordered>(
        &mut self,
        result: &str,
        keys: &[&str],
        operand: &str,
        _: Witness<T>,
    ) -> Witness<T> {
        self.aggregate(Aggregate::min(operand), result, keys)
    }

    pub fn max<T: Ordered>(
        &mut self,
        result: &str,
        keys: &[&str],
        operand: &str,
        _: Witness<T>,
    ) -> Witness<T> {
        self.aggregate(Aggregate::max(operand), result, keys)
    }

    pub fn collect<T: Atom>(
        &mut self,
        result: &str,
        keys: &[&str],
        operand: &str,
        _: Witness<T>,
    ) -> Witness<Vec<T>> {
        self.aggregate(Aggregate::collect(operand), result, keys)
    }
}
