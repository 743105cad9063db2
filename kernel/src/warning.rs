//! Warnings: mistakes that a host has probably made, and that earlier releases let pass.

use std::io::Write;
use std::sync::Arc;

use crate::{Env, Error, ErrorKind, LanguageId, Result, Symbol, Value, setting};

/// No more different warnings than this go to standard error.
const PRINT_LIMIT: usize = 100;

type Handler = dyn Fn(Error) -> Result<()> + Send + Sync;

#[derive(Clone, Default)]
struct Warnings {
    handler: Option<Arc<Handler>>,
    printed: im::OrdSet<String>,
}

impl Env {
    /// Says what becomes of a warning. If `handler` fails, so does the call that was warned of, and that has then done
    /// nothing. Until this is called, each warning is written once to standard error.
    ///
    /// ```
    /// # use o3_kernel::Env;
    /// Env::new().on_warning(Err); // Every warning is an error.
    /// ```
    pub fn on_warning(&mut self, handler: impl Fn(Error) -> Result<()> + Send + Sync + 'static) {
        self.extension_mut::<Warnings>().handler = Some(Arc::new(handler));
    }

    /// Hands a warning to the [host](Self::on_warning).
    #[doc(hidden)]
    #[cold]
    pub fn warn(&mut self, warning: Error) -> Result<()> {
        let is_rehearsal = self.is_rehearsal;
        let Warnings { handler, printed } = self.extension_mut();
        match handler {
            _ if is_rehearsal => {}
            Some(handler) => handler(warning)?,
            None => {
                if printed.len() < PRINT_LIMIT && printed.insert(warning.to_string()).is_none() {
                    _ = writeln!(std::io::stderr(), "warning: {warning}");
                }
            }
        }
        Ok(())
    }
}

/// A Rust value that is given as the one value of a slot, and may be meant as its values.
#[derive(Clone, Copy)]
pub enum Slip {
    /// `None`, which becomes false.
    Absent,
    /// A `Vec`, which becomes one list.
    Several,
}

impl Slip {
    /// Converts `given`. Its type shows only in its name, since `Into<Value>` tells nothing of it.
    #[inline(always)]
    pub fn convert<T: Into<Value>>(given: T) -> (Value, Option<Self>) {
        let (name, value) = (std::any::type_name::<T>(), given.into());
        let slip = match () {
            () if name.starts_with("alloc::vec::Vec<") => Some(Self::Several),
            () if name.starts_with("core::option::Option<") && !name.ends_with("<bool>") => {
                (!value.is_true()).then_some(Self::Absent)
            }
            () => None,
        };
        (value, slip)
    }

    /// Warns of it, unless it is what a slot of `language` is for.
    #[cold]
    pub fn warn(self, env: &mut Env, language: LanguageId, slot: &Symbol) -> Result<()> {
        let declared = env.declared_options(language, slot)?;
        let is_multiple = declared.get(&setting::MULTIPLE).is_some_and(Value::is_true);
        match self {
            Self::Absent => env.warn(ErrorKind::NoneAsFalse(slot.clone()).into()),
            Self::Several if is_multiple => {
                env.warn(ErrorKind::ListInMultiple(slot.clone()).into())
            }
            Self::Several => Ok(()),
        }
    }
}
