//! What the host lends to CLIPS programs.

use std::io;
use std::sync::Arc;

use o3_kernel::{Env, Error};
use o3_worlds::Console;

use crate::error::ClipsError;
use crate::reading::form::Form;

/// A program's way to the world outside. By default it has none: its input is empty, its warnings are
/// dropped, and it reaches no file and no shell. What it prints goes where scripts print.
#[allow(unused_variables, reason = "the names document the parameters")]
pub trait Host: Send + Sync + 'static {
    /// The next line of standard input with its line end, or `None` at the end.
    fn read_line(&self) -> io::Result<Option<String>> {
        Ok(None)
    }

    /// Takes warnings, and what the program prints to `stderr`.
    fn warn(&self, text: &str) {}

    /// The text of a file.
    fn read_file(&self, path: &str) -> io::Result<String> {
        Err(refusal("read files"))
    }

    /// Makes a file empty, or creates it.
    fn create_file(&self, path: &str) -> io::Result<()> {
        Err(refusal("write files"))
    }

    /// Adds to the end of a file, which is created if it is not there.
    fn append_to_file(&self, path: &str, text: &str) -> io::Result<()> {
        Err(refusal("write files"))
    }

    /// Gives a file another name, or deletes it if there is none.
    fn move_file(&self, path: &str, to: Option<&str>) -> io::Result<()> {
        Err(refusal("write files"))
    }

    /// The bytes of a file, for `bload` and its like.
    fn read_bytes(&self, path: &str) -> io::Result<Vec<u8>> {
        Err(refusal("read binary files"))
    }

    /// Replaces a file, for `bsave` and its like.
    fn write_bytes(&self, path: &str, bytes: &[u8]) -> io::Result<()> {
        Err(refusal("write binary files"))
    }

    /// Whether there is a folder at `path`, for `chdir`.
    fn has_folder(&self, path: &str) -> bool {
        false
    }

    /// Takes a fault that a load goes on after. `env` knows the names that may have been meant.
    #[doc(hidden)]
    fn report(&self, env: &mut Env, fault: &Error) {
        self.warn(&format!("error: {fault}\n"));
    }

    /// Takes a warning of the engine's own.
    #[doc(hidden)]
    fn note(&self, warning: &str) {
        self.warn(&format!("warning: {warning}\n"));
    }

    /// Whether the host itself reads and writes a logical name that is neither the console nor an open file.
    #[doc(hidden)]
    fn serves(&self, name: &str) -> bool {
        false
    }

    /// Takes what is printed to a logical name that it [serves](Self::serves).
    #[doc(hidden)]
    fn write_to(&self, name: &str, text: &str) -> io::Result<()> {
        Err(refusal("write there"))
    }

    /// Like [`read_line`](Self::read_line), for such a name.
    #[doc(hidden)]
    fn read_line_of(&self, name: &str) -> io::Result<Option<String>> {
        Ok(None)
    }

    /// Runs a shell command, and answers its exit status.
    fn shell(&self, command: &str) -> io::Result<i32> {
        Err(refusal("run shell commands"))
    }
}

fn refusal(what: &str) -> io::Error {
    io::Error::new(
        io::ErrorKind::Unsupported,
        format!("the host does not let programs {what}"),
    )
}

struct Sealed;

impl Host for Sealed {}

#[derive(Clone)]
pub(crate) struct Lent(pub(crate) Arc<dyn Host>);

impl Default for Lent {
    fn default() -> Self {
        Self(Arc::new(Sealed))
    }
}

/// The scenarios of a sweep run side by side, and are not real. They may read files, and that is all.
struct Hypothetical(Arc<dyn Host>);

impl Host for Hypothetical {
    fn read_file(&self, path: &str) -> io::Result<String> {
        self.0.read_file(path)
    }

    fn read_bytes(&self, path: &str) -> io::Result<Vec<u8>> {
        self.0.read_bytes(path)
    }

    fn has_folder(&self, path: &str) -> bool {
        self.0.has_folder(path)
    }

    fn create_file(&self, _: &str) -> io::Result<()> {
        Err(refusal("write files in a scenario"))
    }

    fn append_to_file(&self, path: &str, _: &str) -> io::Result<()> {
        self.create_file(path)
    }
}

pub(crate) fn host(env: &Env) -> Arc<dyn Host> {
    let host = env.extension::<Lent>().cloned().unwrap_or_default().0;
    if Console::is_of_scenario(env) {
        Arc::new(Hypothetical(host))
    } else {
        host
    }
}

/// Writes to the program's standard error.
pub(crate) fn complain(env: &mut Env, text: &str) {
    match Console::is_of_scenario(env) {
        true => Console::keep_warning(env, text),
        false => host(env).warn(text),
    }
}

/// Reports a fault after which CLIPS carries on.
pub(crate) fn warn(env: &mut Env, problem: impl std::fmt::Display) {
    match Console::is_of_scenario(env) {
        true => Console::keep_warning(env, &format!("warning: {problem}\n")),
        false => host(env).note(&problem.to_string()),
    }
}

pub(crate) fn failure(action: impl Into<String>) -> impl FnOnce(io::Error) -> Error {
    let action = action.into();
    |cause| ClipsError::Host { action, cause }.into()
}

/// Warns of something that CLIPS refuses, and that runs here.
pub(crate) fn refusable(env: &mut Env, form: &Form, problem: impl std::fmt::Display) {
    warn(
        env,
        format_args!("{}: {problem}; CLIPS refuses this", form.at),
    );
}

/// Reports a faulty construct or command of a file.
pub(crate) fn report(env: &mut Env, fault: &Error) {
    match Console::is_of_scenario(env) {
        true => Console::keep_warning(env, &format!("error: {fault}\n")),
        false => host(env).report(env, fault),
    }
}

/// A host that lends nothing, and keeps the warnings.
#[derive(Clone, Default)]
pub(crate) struct Hearing(Arc<std::sync::Mutex<String>>);

impl Hearing {
    pub(crate) fn text(&self) -> String {
        self.0.lock().map(|text| text.clone()).unwrap_or_default()
    }
}

impl Host for Hearing {
    fn warn(&self, text: &str) {
        self.0.lock().into_iter().for_each(|mut all| *all += text);
    }
}
