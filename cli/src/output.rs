//! Standard output, which is buffered for a file or a pipe and prompt for a terminal.
//!
//! A terminal obeys control characters, so those that come from data must not reach it. In what `o3` itself
//! writes they are always escaped. A program may print them on purpose, so its text is escaped only once some data
//! has been seen to hold one.

use std::borrow::Cow;
use std::fmt::Write as _;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use o3::script::ScriptError;

static HAS_SEEN_CONTROLS: AtomicBool = AtomicBool::new(false);

fn is_unsafe(c: char) -> bool {
    c.is_control() && !matches!(c, '\n' | '\t')
}

/// `text` with each control character but line feeds and tabs written as JSON would, such as `\u001b`.
pub(crate) fn escaped(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unsafe) {
        return text.into();
    }
    let mut safe = String::new();
    for c in text.chars() {
        _ = if is_unsafe(c) {
            write!(safe, "\\u{:04x}", u32::from(c))
        } else {
            safe.write_char(c)
        };
    }
    safe.into()
}

/// The reverse of [`escaped`].
pub(crate) fn unescaped(text: &str) -> String {
    let mut pieces = text.split("\\u00");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |mut text, piece| {
        let code = piece
            .get(..2)
            .and_then(|digits| u8::from_str_radix(digits, 16).ok());
        _ = match code
            .map(char::from)
            .filter(|c| is_unsafe(*c) && !text.ends_with('\\'))
        {
            Some(control) => write!(text, "{control}{}", &piece[2..]),
            None => write!(text, "\\u00{piece}"),
        };
        text
    })
}

/// Says that some data holds a control character.
pub(crate) fn distrust_data() {
    HAS_SEEN_CONTROLS.store(true, Ordering::Relaxed);
}

/// Looks through the text of a file of data for control characters.
pub(crate) fn inspect_data(text: &str) {
    if text.contains(|c| is_unsafe(c) && c != '\r') {
        distrust_data();
    }
}

fn of_program(text: &str) -> Cow<'_, str> {
    if HAS_SEEN_CONTROLS.load(Ordering::Relaxed) {
        escaped(text)
    } else {
        text.into()
    }
}

#[derive(Clone)]
pub(crate) struct Output {
    stream: Arc<Mutex<Stream>>,
    is_terminal: bool,
}

struct Stream {
    /// `None` once nobody reads it, and the work goes on all the same.
    writer: Option<BufWriter<Stdout>>,
    is_mid_line: bool,
    outlives_reader: bool,
}

impl Stream {
    fn attempt(
        &mut self,
        write: impl FnOnce(&mut BufWriter<Stdout>) -> io::Result<()>,
    ) -> io::Result<()> {
        match self.writer.as_mut().map_or(Ok(()), write) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe && self.outlives_reader => {
                self.writer = None;
                Ok(())
            }
            written => written,
        }
    }
}

impl Output {
    pub(crate) fn new() -> Self {
        let stream = Stream {
            writer: Some(BufWriter::new(io::stdout())),
            is_mid_line: false,
            outlives_reader: false,
        };
        Self {
            stream: Arc::new(Mutex::new(stream)),
            is_terminal: io::stdout().is_terminal(),
        }
    }

    fn stream(&self) -> MutexGuard<'_, Stream> {
        self.stream.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Has a closed pipe no longer end the work, since that has files to write.
    pub(crate) fn outlive_reader(&self) {
        self.stream().outlives_reader = true;
    }

    /// Writes what a program prints.
    pub(crate) fn print(&self, text: &str) -> io::Result<()> {
        if self.is_terminal {
            self.write(&of_program(text))
        } else {
            self.write(text)
        }
    }

    pub(crate) fn write(&self, text: &str) -> io::Result<()> {
        let mut stream = self.stream();
        stream.attempt(|writer| writer.write_all(text.as_bytes()))?;
        if !text.is_empty() {
            stream.is_mid_line = !text.ends_with('\n');
        }
        if self.is_terminal {
            stream.attempt(Write::flush)
        } else {
            Ok(())
        }
    }

    pub(crate) fn line(&self, text: &str) -> o3::Result<()> {
        self.text(&format!("{text}\n"))
    }

    pub(crate) fn text(&self, text: &str) -> o3::Result<()> {
        Ok(self.write(&escaped(text)).map_err(ScriptError::Output)?)
    }

    /// Finishes a line that a program has left open, and shows it.
    pub(crate) fn end_line(&self) -> o3::Result<()> {
        let is_mid_line = self.stream().is_mid_line;
        if is_mid_line {
            self.line("")?;
        }
        self.flush()
    }

    pub(crate) fn json(&self, answer: &serde_json::Value) -> o3::Result<()> {
        self.line(&answer.to_string())
    }

    /// Writes what a program prints to standard error, after what has been held back.
    pub(crate) fn aside(&self, text: &str) {
        if !text.is_empty() {
            _ = self.show();
            _ = io::stderr().write_all(of_program(text).as_bytes());
        }
    }

    /// Writes out what has been held back, as before a prompt is answered.
    pub(crate) fn show(&self) -> io::Result<()> {
        self.stream().attempt(Write::flush)
    }

    pub(crate) fn flush(&self) -> o3::Result<()> {
        Ok(self.show().map_err(ScriptError::Output)?)
    }
}
