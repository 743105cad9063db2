//! Rust closures as procedures: the signature drives the conversion of arguments and result.

use std::marker::PhantomData;
use std::sync::Arc;

use crate::{Arity, Code, Context, Env, ErrorKind, FromValue, Procedure, Result, Symbol, Value};

/// A Rust function that can become a [`Procedure`].
///
/// It takes up to twelve [`Parameter`]s, with or without `&mut Env` before them, and returns something
/// that converts to a [`Value`], or a [`Result`] of that. `Signature` only tells the forms apart.
#[diagnostic::on_unimplemented(
    message = "this function's first parameter cannot be given a value, or it has more than twelve",
    note = "the first parameter is `&mut Env`, or has a type that implements `FromValue`"
)]
pub trait NativeFunction<Signature>: Send + Sync + 'static {
    #[doc(hidden)]
    fn signature(&self) -> Option<(Arity, bool)> {
        None
    }

    #[doc(hidden)]
    fn invoke(&self, name: &Symbol, env: &mut Env, arguments: &[Value]) -> Result<Value>;
}

// The signature is found first, and checked only then. If one trait did both, the compiler could say of any mistake only
// that no form fits.
impl<F: Form<S> + Callable<S> + Send + Sync + 'static, S> NativeFunction<S> for F {
    fn signature(&self) -> Option<(Arity, bool)> {
        F::known()
    }

    #[inline]
    fn invoke(&self, name: &Symbol, env: &mut Env, arguments: &[Value]) -> Result<Value> {
        self.call_with(name, env, arguments)
    }
}

/// A function whose number of parameters and whose first parameter tell which signature it is meant to have.
pub trait Form<Signature> {}

/// A function that has this signature.
pub trait Callable<Signature> {
    fn known() -> Option<(Arity, bool)> {
        None
    }

    fn call_with(&self, name: &Symbol, env: &mut Env, arguments: &[Value]) -> Result<Value>;
}

/// The signature of a function whose first parameter is a `&T`, which is always a mistake.
pub struct Borrows<T: ?Sized, Others>(PhantomData<fn(&T, Others)>);

/// Nothing has this.
#[diagnostic::on_unimplemented(
    message = "a parameter cannot have the type `&{Self}`",
    note = "take `String` for `&str`, `Vec<T>` for `&[T]`, and `&mut Env` for `&Env`"
)]
pub trait Lent {
    const NEVER: std::convert::Infallible;
}

impl<F, T: Lent + ?Sized, Others> Callable<Borrows<T, Others>> for F {
    fn call_with(&self, _: &Symbol, _: &mut Env, _: &[Value]) -> Result<Value> {
        match T::NEVER {}
    }
}

/// A parameter of a [`NativeFunction`]: any [`FromValue`] type, or [`Rest`].
#[diagnostic::on_unimplemented(
    message = "a parameter of the type `{Self}` cannot be given a value",
    note = "it must own its value, and implement `FromValue`; `&mut Env` can only be the first parameter"
)]
pub trait Parameter: Sized {
    #[doc(hidden)]
    const TAKES_REST: bool;

    #[doc(hidden)]
    fn take(name: &Symbol, arguments: &[Value], index: usize) -> Result<Self>;
}

/// As the last parameter of a [`NativeFunction`], all the remaining arguments.
pub struct Rest<T = Value>(pub Vec<T>);

#[diagnostic::do_not_recommend]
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
#[diagnostic::on_unimplemented(
    message = "a result of the type `{Self}` cannot become a value",
    note = "it must implement `Into<Value>`, or be an `o3::Result` of what does",
    note = "with `impl o3::HostError for YourError {{}}`, `?` turns an error of yours into an `o3::Error`"
)]
pub trait Outcome {
    /// Whether it can say anything, which `()` cannot.
    #[doc(hidden)]
    fn is_informative() -> bool
    where
        Self: Sized,
    {
        true
    }
    #[doc(hidden)]
    fn into_result(self) -> Result<Value>;
}

#[diagnostic::do_not_recommend]
impl<T: Into<Value>> Outcome for T {
    fn is_informative() -> bool {
        size_of::<T>() > 0
    }
    fn into_result(self) -> Result<Value> {
        Ok(self.into())
    }
}

impl<T: Into<Value>> Outcome for Result<T> {
    fn is_informative() -> bool {
        T::is_informative()
    }
    fn into_result(self) -> Result<Value> {
        self.map(Into::into)
    }
}

#[inline]
fn arity(takes_rest: &[bool]) -> Arity {
    match takes_rest {
        [fixed @ .., true] => Arity::AtLeast(fixed.len()),
        fixed => Arity::Exactly(fixed.len()),
    }
}

#[inline]
fn check_arity(name: &Symbol, takes_rest: &[bool], found: usize) -> Result<()> {
    let expected = arity(takes_rest);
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
        signatures!(@forms $($type)*);

        impl<Function: Fn(&mut Env, $($type),*) -> R, R, $($type),*> Form<(Env, $($type),*)> for Function {}

        impl<Function, R: Outcome, $($type: Parameter),*> Callable<fn($($type),*)> for Function
        where
            Function: Fn($($type),*) -> R,
        {
            fn known() -> Option<(Arity, bool)> {
                Some((arity(&[$($type::TAKES_REST),*]), R::is_informative()))
            }

            fn call_with(&self, name: &Symbol, _: &mut Env, arguments: &[Value]) -> Result<Value> {
                check_arity(name, &[$($type::TAKES_REST),*], arguments.len())?;
                self($($type::take(name, arguments, $index)?),*).into_result()
            }
        }

        impl<Function, R: Outcome, $($type: Parameter),*> Callable<(Env, $($type),*)> for Function
        where
            Function: Fn(&mut Env, $($type),*) -> R,
        {
            fn known() -> Option<(Arity, bool)> {
                Some((arity(&[$($type::TAKES_REST),*]), R::is_informative()))
            }

            fn call_with(&self, name: &Symbol, env: &mut Env, arguments: &[Value]) -> Result<Value> {
                check_arity(name, &[$($type::TAKES_REST),*], arguments.len())?;
                self(env, $($type::take(name, arguments, $index)?),*).into_result()
            }
        }
    )*};
    (@forms) => {
        impl<Function: Fn() -> R, R> Form<fn()> for Function {}
    };
    (@forms $first:ident $($type:ident)*) => {
        impl<Function, R, $first: Parameter, $($type),*> Form<fn($first, $($type),*)> for Function
        where
            Function: Fn($first, $($type),*) -> R,
        {
        }

        impl<Function, R, $first: ?Sized, $($type),*> Form<Borrows<$first, ($($type,)*)>> for Function
        where
            Function: Fn(&$first, $($type),*) -> R,
        {
        }
    };
}

signatures! {
    () (A 0) (A 0 B 1) (A 0 B 1 C 2) (A 0 B 1 C 2 D 3) (A 0 B 1 C 2 D 3 E 4) (A 0 B 1 C 2 D 3 E 4 F 5)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11)
}

/// A function that takes its arguments unconverted. It is its own signature.
struct Unconverted<F>(F);

impl<F> Form<Self> for Unconverted<F> {}

impl<F: Fn(&mut Env, &[Value]) -> Result<Value>> Callable<Self> for Unconverted<F> {
    fn call_with(&self, _: &Symbol, env: &mut Env, arguments: &[Value]) -> Result<Value> {
        self.0(env, arguments)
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

    fn signature(&self) -> Option<(Arity, bool)> {
        self.function.signature()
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
        Self::new(name, Unconverted(function))
    }
}
