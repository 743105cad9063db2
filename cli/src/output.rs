//! Results: files, and standard output, which is buffered for a file or a pipe and prompt for a terminal.

use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use o3::script::ScriptError;

#[derive(Clone)]
pub(crate) struct Output {
    writer: Arc<Mutex<BufWriter<Stdout>>>,
    is_terminal: bool,
    is_mid_line: Arc<AtomicBool>,
}

impl Output {
    pub(crate) fn new() -> Self {
        Self {
            writer: Arc::new(Mutex::new(BufWriter::new(io::stdout()))),
            is_terminal: io::stdout().is_terminal(),
            is_mid_line: Arc::default(),
        }
    }

    pub(crate) fn write(&self, text: &str) -> io::Result<()> {
        let mut writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        writer.write_all(text.as_bytes())?;
        if !text.is_empty() {
            self.is_mid_line
                .store(!text.ends_with('\n'), Ordering::Relaxed);
        }
        if self.is_terminal {
            writer.flush()
        } else {
            Ok(())
        }
    }

    pub(crate) fn line(&self, text: &str) -> o3::Result<()> {
        self.text(&format!("{text}\n"))
    }

    pub(crate) fn text(&self, text: &str) -> o3::Result<()> {
        Ok(self.write(text).map_err(ScriptError::Output)?)
    }

    /// Finishes a line that a program has left open, and shows it.
    pub(crate) fn end_line(&self) -> o3::Result<()> {
        if self.is_mid_line.load(Ordering::Relaxed) {
            self.line("")?;
        }
        self.flush()
    }

    pub(crate) fn json(&self, answer: &serde_json::Value) -> o3::Result<()> {
        self.line(&answer.to_string())
    }

    /// Writes to standard error, after what has been held back.
    pub(crate) fn aside(&self, text: &str) {
        if !text.is_empty() {
            _ = self.show();
            _ = io::stderr().write_all(text.as_bytes());
        }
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
