//! What the host lends to programs: somewhere to print, and files to include.

use std::io;
use std::sync::Arc;

use o3_kernel::{Env, Result};
use o3_worlds::Console;

use crate::ScriptError;

type Finder = dyn Fn(&str, &str) -> io::Result<Source> + Send + Sync;

/// A program's text, and the name that its errors are located in.
#[derive(Clone, Debug)]
pub struct Source {
    pub(crate) name: String,
    pub(crate) text: String,
}

impl Source {
    /// The text `text`, called `name`.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        let (name, text) = (name.into(), text.into());
        Self { name, text }
    }
}

/// Writes to where the host has programs print.
pub fn print(env: &mut Env, text: String) -> Result<()> {
    Console::print(env, text).map_err(|error| ScriptError::Output(error).into())
}

#[derive(Clone, Default)]
pub(crate) struct Files(pub(crate) Option<Arc<Finder>>);

pub(crate) fn include(env: &Env, from: &str, path: &str) -> Result<Source> {
    let found = match env.extension::<Files>().and_then(|files| files.0.as_ref()) {
        Some(find) => find(from, path),
        None => Err(io::Error::other(
            "the host does not let programs read files",
        )),
    };
    let path = path.to_owned();
    found.map_err(|cause| ScriptError::Include { path, cause }.into())
}
