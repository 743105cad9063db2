//! Where programs print. It is here so that what a scenario prints can belong to the scenario.

use std::io;
use std::sync::Arc;

use o3_kernel::{Env, Value};

type Sink = dyn Fn(&str) -> io::Result<()> + Send + Sync;

/// The output of an environment.
#[derive(Clone, Default)]
#[doc(hidden)]
pub struct Console {
    sink: Option<Arc<Sink>>,
    /// The pieces that have been printed, last first. A list forks for nothing.
    kept: Value,
    /// In a scenario, its warnings likewise.
    warnings: Option<Value>,
}

fn joined(pieces: Value) -> String {
    let pieces: Vec<_> = pieces.items().collect();
    pieces.iter().rev().map(|piece| piece.to_string()).collect()
}

impl Console {
    pub(crate) fn of_scenario() -> Self {
        let warnings = Some(Value::Empty);
        Self {
            warnings,
            ..Self::default()
        }
    }

    /// Makes a fork of a scenario an environment like any other.
    pub fn end_scenario(env: &mut Env) {
        env.extension_mut::<Self>().warnings = None;
    }

    /// Sends what is printed to `sink`. Until then it is kept.
    pub fn send_to(&mut self, sink: impl Fn(&str) -> io::Result<()> + Send + Sync + 'static) {
        self.sink = Some(Arc::new(sink));
    }

    /// What has been kept since the last call.
    pub fn take(&mut self) -> String {
        joined(std::mem::take(&mut self.kept))
    }

    pub(crate) fn take_warnings(&mut self) -> String {
        joined(self.warnings.take().unwrap_or_default())
    }

    /// Prints, except in a rehearsal.
    pub fn print(env: &mut Env, text: String) -> io::Result<()> {
        if env.is_rehearsing() {
            return Ok(());
        }
        if let Some(sink) = env
            .extension::<Self>()
            .and_then(|console| console.sink.as_ref())
        {
            return sink(&text);
        }
        let kept = &mut env.extension_mut::<Self>().kept;
        *kept = Value::cons(text.into(), std::mem::take(kept));
        Ok(())
    }

    /// Whether this is the environment of one scenario of a sweep, or a rehearsal. Neither may have effects outside.
    pub fn is_of_scenario(env: &Env) -> bool {
        env.is_rehearsing()
            || env
                .extension::<Self>()
                .is_some_and(|console| console.warnings.is_some())
    }

    /// Keeps a warning for the outcome of the scenario.
    pub fn keep_warning(env: &mut Env, text: &str) {
        if let Some(warnings) = &mut env.extension_mut::<Self>().warnings {
            *warnings = Value::cons(text.into(), std::mem::take(warnings));
        }
    }
}
