//! Keeping an environment whole when the host's code panics.
//!
//! The matcher, the engine and the languages already put everything back after an error. So a panic
//! beneath them is caught where it starts and travels up as an error that no program can catch. Where
//! it leaves the outermost of them, it becomes a panic again. Functions that only lend the environment
//! to a closure, such as [`Env::within`], tidy up and let the panic pass.

use std::any::Any;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex};

use crate::{Env, Error, ErrorKind, Result};

type Payload = Box<dyn Any + Send>;

/// A panic of the host's code, as the cause of an [`Error`].
#[derive(Clone, Debug)]
pub struct Panic {
    message: Arc<str>,
    /// What is to be raised again. It is gone once that has been done, or ruled out.
    payload: Arc<Mutex<Option<Payload>>>,
}

impl Panic {
    #[cold]
    fn caught(payload: Payload) -> Error {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| payload.downcast_ref::<&str>().copied());
        let message = text.unwrap_or("it gave no message").into();
        let payload = Arc::new(Mutex::new(Some(payload)));
        ErrorKind::Panic(Self { message, payload }).into()
    }
}

impl fmt::Display for Panic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl Error {
    /// Whether no program may catch it: it is a limit, or a panic of the host.
    #[doc(hidden)]
    pub fn is_fatal(&self) -> bool {
        matches!(self.kind(), ErrorKind::Limit(_) | ErrorKind::Panic(_))
    }

    #[cold]
    fn take_payload(&self) -> Option<Payload> {
        match self.kind() {
            ErrorKind::Panic(panic) => panic.payload.lock().ok()?.take(),
            _ => None,
        }
    }
}

impl Env {
    /// Runs `work`, and then `restore`, also if `work` panics.
    #[doc(hidden)]
    #[inline(always)]
    pub fn finally<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> T,
        restore: impl FnOnce(&mut Self),
    ) -> T {
        let result = catch_unwind(AssertUnwindSafe(|| work(self)));
        restore(self);
        result.unwrap_or_else(|payload| resume_unwind(payload))
    }

    /// Runs `work` so that a panic in a procedure or hook beneath it reaches it as an error. If nothing
    /// further out is guarded, the panic goes on from here.
    #[doc(hidden)]
    #[inline(always)]
    pub fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let result = self.catching(work);
        self.raise_if_outermost(result)
    }

    #[inline(always)]
    pub(crate) fn raise_if_outermost<T>(&self, result: Result<T>) -> Result<T> {
        if let (Err(error), 0) = (&result, self.guards)
            && let Some(payload) = error.take_payload()
        {
            resume_unwind(payload);
        }
        result
    }

    /// Runs `work`, and makes a panic in it an error for good.
    #[doc(hidden)]
    pub fn isolated<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        (self.catching(work)).inspect_err(|error| drop(error.take_payload()))
    }

    #[inline(always)]
    pub(crate) fn catching<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.guards += 1;
        let result = catch_unwind(AssertUnwindSafe(|| work(self)));
        self.guards -= 1;
        result.unwrap_or_else(|payload| Err(Panic::caught(payload)))
    }
}
