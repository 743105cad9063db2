//! Standard output: buffered for a file or a pipe, and prompt for a terminal.

use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::{Arc, Mutex, PoisonError};

use o3::script::ScriptError;

#[derive(Clone)]
pub(crate) struct Output {
    writer: Arc<Mutex<BufWriter<Stdout>>>,
    is_terminal: bool,
}

impl Output {
    pub(crate) fn new() -> Self {
        Self {
            writer: Arc::new(Mutex::new(BufWriter::new(io::stdout()))),
            is_terminal: io::stdout().is_terminal(),
        }
    }

    pub(crate) fn write(&self, text: &str) -> io::Result<()> {
        let mut writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        writer.write_all(text.as_bytes())?;
        if self.is_terminal {
            writer.flush()
        } else {
            Ok(())
        }
    }

    pub(crate) fn line(&self, text: &str) -> o3::Result<()> {
        Ok(self
            .write(&format!("{text}\n"))
            .map_err(ScriptError::Output)?)
    }

    /// Writes out what has been held back, as before a prompt is answered.
    pub(crate) fn show(&self) -> io::Result<()> {
        self.writer
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .flush()
    }

    pub(crate) fn flush(&self) -> o3::Result<()> {
        Ok(self.show().map_err(ScriptError::Output)?)
    }
}
