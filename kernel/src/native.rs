//! Rust closures as procedures: the signature drives the conversion of arguments and result.

use std::marker::PhantomData;
use std::sync::Arc;

use crate::{Arity, Code, Context, Env, ErrorKind, FromValue, Procedure, Result, Symbol, Value};

/// A Rust function that can become a [`Procedure`].
///
/// It takes up to six [`Parameter`]s, with or without `&mut Env` before them, and returns something
/// that converts to a [`Value`], or a [`Result`] of that. `Signature` only tells the forms apart.
pub trait NativeFunction<Signature>: Send + Sync + 'static {
    #[doc(hidden)]
    fn invoke(&self, name: &Symbol, env: &mut Env, arguments: &[Value]) -> Result<Value>;
}

/// A parameter of a [`NativeFunction`]: any [`FromValue`] type, or [`Rest`].
pub trait Parameter: Sized {
    #[doc(hidden)]
    const TAKES_REST: bool;

    #[doc(hidden)]
    fn take(name: &Symbol, arguments: &[Value], index: usize) -> Result<Self>;
}

/// As the last parameter of a [`NativeFunction`], all the remaining arguments.
pub struct Rest<T = Value>(pub Vec<T>);

impl<T: FromValue> Parameter for T {
    const TAKES_REST: bool = false;

    #[inline]
    fn take(name: &Symbol, arguments: &[Value], index: usize) -> Result<Self> {
        let argument = arguments.get(index).unwrap_or(&Value::Void);
        argument.to().map_err(|error| {
            error.within(Context::Argument {
                procedure: name.clone(),
                position: index + 1,
            })
        })
    }
}

impl<T: FromValue> Parameter for Rest<T> {
    const TAKES_REST: bool = true;

    fn take(name: &Symbol, arguments: &[Value], first: usize) -> Result<Self> {
        let rest = (first..arguments.len()).map(|index| T::take(name, arguments, index));
        rest.collect::<Result<_>>().map(Rest)
    }
}

/// What a [`NativeFunction`] may return.
pub trait Outcome {
    #[doc(hidden)]
    fn into_result(self) -> Result<Value>;
}

impl<T: Into<Value>> Outcome for T {
    fn into_result(self) -> Result<Value> {
        Ok(self.into())
    }
}

impl<T: Into<Value>> Outcome for Result<T> {
    fn into_result(self) -> Result<Value> {
        self.map(Into::into)
    }
}

#[inline]
fn check_arity(name: &Symbol, takes_rest: &[bool], found: usize) -> Result<()> {
    let expected = match takes_rest {
        [fixed @ .., true] => Arity::AtLeast(fixed.len()),
        fixed => Arity::Exactly(fixed.len()),
    };
    if expected.accepts(found) {
        return Ok(());
    }
    Err(ErrorKind::Arity {
        procedure: name.clone(),
        expected,
        found,
    }
    .into())
}

macro_rules! signatures {
    ($(($($type:ident $index:tt)*))*) => {$(
        impl<Function, R: Outcome, $($type: Parameter),*> NativeFunction<fn($($type),*)> for Function
        where
            Function: Fn($($type),*) -> R + Send + Sync + 'static,
        {
            fn invoke(&self, name: &Symbol, _: &mut Env, arguments: &[Value]) -> Result<Value> {
                check_arity(name, &[$($type::TAKES_REST),*], arguments.len())?;
                self($($type::take(name, arguments, $index)?),*).into_result()
            }
        }

        impl<Function, R: Outcome, $($type: Parameter),*> NativeFunction<(Env, $($type),*)> for Function
        where
            Function: Fn(&mut Env, $($type),*) -> R + Send + Sync + 'static,
        {
            fn invoke(&self, name: &Symbol, env: &mut Env, arguments: &[Value]) -> Result<Value> {
                check_arity(name, &[$($type::TAKES_REST),*], arguments.len())?;
                self(env, $($type::take(name, arguments, $index)?),*).into_result()
            }
        }
    )*};
}

signatures! {
    () (A 0) (A 0 B 1) (A 0 B 1 C 2) (A 0 B 1 C 2 D 3) (A 0 B 1 C 2 D 3 E 4) (A 0 B 1 C 2 D 3 E 4 F 5)
}

/// The signature of a function that takes its arguments unconverted.
struct Unconverted;

impl<F> NativeFunction<Unconverted> for F
where
    F: Fn(&mut Env, &[Value]) -> Result<Value> + Send + Sync + 'static,
{
    fn invoke(&self, _: &Symbol, env: &mut Env, arguments: &[Value]) -> Result<Value> {
        self(env, arguments)
    }
}

struct Native<F, Signature> {
    name: Symbol,
    function: F,
    signature: PhantomData<fn(Signature)>,
}

impl<F: NativeFunction<S>, S: 'static> Code for Native<F, S> {
    fn name(&self) -> &Symbol {
        &self.name
    }

    fn call(&self, env: &mut Env, _: &Procedure, arguments: &[Value]) -> Result<Value> {
        self.function.invoke(&self.name, env, arguments)
    }

    fn is_rust(&self) -> bool {
        true
    }

    fn may_hold_ids(&self) -> bool {
        size_of::<F>() >= size_of::<crate::ObjectId>()
    }
}

impl Procedure {
    /// A procedure that converts its arguments by the signature of `function`, and names the one
    /// that does not fit.
    pub fn new<S: 'static>(name: impl Into<Symbol>, function: impl NativeFunction<S>) -> Self {
        let native = Native {
            name: name.into(),
            function,
            signature: PhantomData,
        };
        Self::closure(Arc::new(native), Box::default())
    }

    /// A procedure that takes any number of arguments as they are.
    pub fn variadic(
        name: impl Into<Symbol>,
        function: impl Fn(&mut Env, &[Value]) -> Result<Value> + Send + Sync + 'static,
    ) -> Self {
        Self::new::<Unconverted>(name, function)
    }
}
