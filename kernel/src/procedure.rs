//! Procedures: Rust closures and compiled script functions, called alike.

use std::any::Any;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::value::release;
use crate::{Context, Env, Result, Symbol, Value};

/// What a procedure does. A language implements this for its compiled functions.
pub trait Code: Any + Send + Sync {
    /// The name that messages show.
    fn name(&self) -> &Symbol;

    /// Runs the code with the values that `this` has captured.
    fn call(&self, env: &mut Env, this: &Procedure, arguments: &[Value]) -> Result<Value>;

    /// How many captured values the code relies on.
    fn captures(&self) -> usize {
        0
    }

    /// Whether it is a closure of the host's, which an image can only name.
    fn is_rust(&self) -> bool {
        false
    }

    /// How many arguments it takes and whether it answers anything, if that is known before a call.
    #[doc(hidden)]
    fn signature(&self) -> Option<(crate::Arity, bool)> {
        None
    }

    /// Whether it is a closure of the host's that is large enough to hold an id.
    #[doc(hidden)]
    fn may_hold_ids(&self) -> bool {
        self.is_rust() && size_of_val(self) >= size_of::<crate::ObjectId>()
    }
}

/// Code with the values it has captured. A procedure is equal only to itself.
///
/// ```
/// # use o3_kernel::{Env, Procedure, Value};
/// let area = Procedure::new("area", |width: f64, height: f64| width * height);
/// assert_eq!(area.call(&mut Env::new(), &[2.into(), 1.5.into()])?, Value::from(3.0));
///
/// let error = area.call(&mut Env::new(), &[2.into(), "tall".into()]).unwrap_err();
/// assert_eq!(error.to_string(), "expected a number, found \"tall\"\n  in argument 2 of `area`");
/// # Ok::<(), o3_kernel::Error>(())
/// ```
#[derive(Clone)]
pub struct Procedure(triomphe::Arc<Closure>);

struct Closure {
    code: Arc<dyn Code>,
    is_rust: bool,
    /// Beside the code and not inside it, so that the kernel can see what a closure holds.
    captured: Box<[Value]>,
}

impl Procedure {
    /// A procedure that runs `code` with `captured`.
    #[doc(hidden)]
    #[inline]
    pub fn closure(code: Arc<dyn Code>, captured: Box<[Value]>) -> Self {
        Self(triomphe::Arc::new(Closure {
            is_rust: code.is_rust(),
            code,
            captured,
        }))
    }

    /// The same code with other captured values.
    #[doc(hidden)]
    #[must_use]
    pub fn with_captured(&self, captured: Box<[Value]>) -> Self {
        Self::closure(self.0.code.clone(), captured)
    }

    /// The code, if it is a `T`.
    #[doc(hidden)]
    #[inline]
    pub fn code<T: Code>(&self) -> Option<&T> {
        let code: &dyn Any = &*self.0.code;
        code.downcast_ref()
    }

    /// The values that the procedure has captured.
    #[doc(hidden)]
    #[inline]
    pub fn captured(&self) -> &[Value] {
        &self.0.captured
    }

    /// The name that messages show.
    pub fn name(&self) -> &Symbol {
        self.0.code.name()
    }

    /// Calls the procedure.
    #[inline]
    pub fn call(&self, env: &mut Env, arguments: &[Value]) -> Result<Value> {
        env.nested(
            |env| self.0.code.call(env, self, arguments),
            |_| Context::Procedure(self.name().clone()),
        )
    }

    /// See [`Code::is_rust`].
    #[doc(hidden)]
    #[inline]
    pub fn is_rust(&self) -> bool {
        self.0.is_rust
    }

    /// See [`Code::signature`].
    #[doc(hidden)]
    pub fn signature(&self) -> Option<(crate::Arity, bool)> {
        self.0.code.signature()
    }

    /// Whether both run the very same code.
    #[doc(hidden)]
    pub fn has_code_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0.code, &other.0.code)
    }

    pub(crate) fn any_code(&self) -> &Arc<dyn Code> {
        &self.0.code
    }

    pub(crate) fn holders(&self) -> usize {
        triomphe::Arc::count(&self.0)
    }

    pub(crate) fn address(&self) -> usize {
        self.0.as_ptr().addr()
    }

    pub(crate) fn captured_if_unshared(&mut self) -> &mut [Value] {
        triomphe::Arc::get_mut(&mut self.0).map_or(&mut [], |closure| &mut closure.captured)
    }
}

impl Drop for Closure {
    fn drop(&mut self) {
        release(&mut self.captured);
    }
}

impl PartialEq for Procedure {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        triomphe::Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Procedure {}

impl Hash for Procedure {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.as_ptr().hash(state);
    }
}

impl fmt::Display for Procedure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#<procedure {}>", self.name())
    }
}

impl fmt::Debug for Procedure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
