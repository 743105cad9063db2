//! The conformance suite: what the rest of O3 expects of every flavour.
//!
//! ```
//! o3_flavours::conformance::check(o3_flavours::hash_table())?;
//! # Ok::<(), o3_kernel::Error>(())
//! ```
//!
//! It writes to slots named `s0`, `s1` and so on, or to the declared slots of fixed storage. It first finds out which
//! of some numbers, strings, symbols and booleans each slot takes. A flavour may refuse any write, as long as the
//! object is then as it was. One that answers other values than were written does not conform, and is not meant to.

mod checks;
mod subject;

use o3_kernel::{Env, Error, LanguageId, LanguageObject, NewObject, Result, Value};

use self::subject::Subject;

/// A flavour has failed a check.
#[derive(Debug, thiserror::Error)]
#[error("the flavour fails the check that {check}: {cause}")]
#[non_exhaustive]
pub struct Nonconformance {
    /// What should have held.
    pub check: &'static str,
    /// What happened instead.
    pub cause: Error,
}

/// Runs the suite on a language object that derives from no other.
pub fn check(language: impl Into<LanguageObject>) -> Result<()> {
    let mut env = Env::new();
    let language = env.define_language(language)?;
    check_in(&env, language)
}

/// Runs the suite on a language object of `env`, in forks that it throws away.
pub fn check_in(env: &Env, language: LanguageId) -> Result<()> {
    Suite::of(language).check(env)
}

/// The suite, for a flavour that it needs help with.
#[must_use]
pub struct Suite<'a> {
    language: LanguageId,
    sample: Option<NewObject>,
    values: Vec<Value>,
    outside: Option<Box<dyn Fn() -> Value + 'a>>,
}

impl<'a> Suite<'a> {
    /// The suite for `language`.
    pub fn of(language: LanguageId) -> Self {
        Self {
            language,
            sample: None,
            values: Vec::new(),
            outside: None,
        }
    }

    /// Starts from an object like this one, for a flavour that refuses an empty one and those that the suite guesses.
    pub fn sample(self, sample: NewObject) -> Self {
        Self {
            sample: Some(sample),
            ..self
        }
    }

    /// Also tries these values, for a flavour that takes too few of the usual ones.
    pub fn values<T: Into<Value>>(mut self, values: impl IntoIterator<Item = T>) -> Self {
        self.values.extend(values.into_iter().map(Into::into));
        self
    }

    /// Checks that no what-if changes what `state` answers. That is the state of whatever the flavour can reach outside
    /// the environment, such as a file.
    pub fn outside<T: Into<Value>>(self, state: impl Fn() -> T + 'a) -> Self {
        Self {
            outside: Some(Box::new(move || state().into())),
            ..self
        }
    }

    /// Runs it, in forks of `env` that it throws away.
    pub fn check(&self, env: &Env) -> Result<()> {
        let failure = |check| move |cause| Error::other(Nonconformance { check, cause });
        let subject =
            Subject::find(env.fork(), self).map_err(failure("some slot takes two values"))?;
        for (check, run) in checks::ALL {
            run(&mut subject.clone()).map_err(failure(check))?;
        }
        Ok(())
    }
}
