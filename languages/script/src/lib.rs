//! The O3 script language: a small Scheme whose values are the kernel's, so they fork with it.
//!
//! Text is read into syntax, macros are expanded, and the result is compiled for a register machine.
//! `docs/script.md` is the reference.

mod ast;
#[doc(hidden)]
pub mod backend;
mod check;
mod compile;
mod error;
mod expand;
mod host;
mod image;
mod library;
mod load;
mod machine;
mod read;
mod syntax;

use std::io;

pub use check::Findings;
pub use error::ScriptError;
pub use host::Source;
pub use image::ScriptPart;
pub use load::Script;
use o3_kernel::{Env, NewObject, Result, Symbol, Value};
use o3_worlds::Console;

/// Scripts, on an [`Env`].
///
/// ```
/// # use o3_kernel::{Env, Value};
/// # use o3_script::Scripts;
/// let mut env = Env::new();
/// env.define_function("double", |n: i64| 2 * n);
/// env.eval(r#"(define (show n) (println "got " (double n)))"#)?;
/// env.call(&Value::symbol("show"), &[21.into()])?;
/// assert_eq!(env.take_output(), "got 42\n");
/// # Ok::<(), o3_kernel::Error>(())
/// ```
pub trait Scripts: sealed::Sealed {
    /// Runs a program and answers the value of its last form. Errors are located in `name`.
    /// If it fails, the environment is as it was, except for what the program has printed.
    fn load(&mut self, name: &str, text: &str) -> Result<Value>;

    /// Like [`load`](Self::load), for a text without a name.
    fn eval(&mut self, text: &str) -> Result<Value>;

    /// Reads a fact as it is printed, such as `(down (name db))`. Nothing in it is evaluated.
    fn read_fact(&self, text: &str) -> Result<NewObject>;

    /// The names of all globals and macros.
    #[doc(hidden)]
    fn script_names(&self) -> Vec<Symbol>;

    /// Sends what programs print to `sink`. Until then it is kept for [`take_output`](Self::take_output).
    fn print_to(&mut self, sink: impl Fn(&str) -> io::Result<()> + Send + Sync + 'static);

    /// What programs have printed since the last call.
    fn take_output(&mut self) -> String;

    /// Lets programs use `include`. `find` is given the name of the including text and the path that it
    /// asks for. Without this, a program reaches no file.
    fn include_from(
        &mut self,
        find: impl Fn(&str, &str) -> io::Result<Source> + Send + Sync + 'static,
    );
}

impl Scripts for Env {
    fn load(&mut self, name: &str, text: &str) -> Result<Value> {
        let script = Script::read(name, text)?;
        load::install(self)?;
        self.guarded(|env| {
            let mut console = None;
            let result = env.transaction(|env| {
                (script.run(env)).inspect_err(|_| console = env.extension().cloned())
            });
            if let Some(console) = console {
                *env.extension_mut::<Console>() = console;
            }
            result
        })
    }

    fn eval(&mut self, text: &str) -> Result<Value> {
        self.load("eval", text)
    }

    fn read_fact(&self, text: &str) -> Result<NewObject> {
        match &read::read_printed(self, text)?[..] {
            [fact] => library::described(self, &fact.to_value()),
            _ => Err(ScriptError::Syntax("expected exactly one fact".into()).into()),
        }
    }

    fn script_names(&self) -> Vec<Symbol> {
        let macros = self
            .extension()
            .into_iter()
            .flat_map(expand::Syntaxes::names);
        self.global_names().chain(macros).cloned().collect()
    }

    fn print_to(&mut self, sink: impl Fn(&str) -> io::Result<()> + Send + Sync + 'static) {
        self.extension_mut::<Console>().send_to(sink);
    }

    fn take_output(&mut self) -> String {
        self.extension_mut::<Console>().take()
    }

    fn include_from(
        &mut self,
        find: impl Fn(&str, &str) -> io::Result<Source> + Send + Sync + 'static,
    ) {
        self.extension_mut::<host::Files>().0 = Some(std::sync::Arc::new(find));
    }
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for o3_kernel::Env {}
}
