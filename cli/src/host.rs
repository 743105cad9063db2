//! What the command line lends to CLIPS programs: its input, its errors and the file system.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};

use annotate_snippets::Level;
use o3::clips::Host;

use crate::diagnostic::Reporter;
use crate::output::Output;
use crate::source::Reader;

pub(crate) struct Terminal {
    pub(crate) output: Output,
    pub(crate) reader: Reader,
    /// Where a file is looked for if the working directory does not have it: beside the programs.
    pub(crate) folders: Vec<PathBuf>,
    pub(crate) allows_shell: bool,
    /// How many have been reported.
    pub(crate) faults: AtomicUsize,
}

/// For a program that is only being checked.
pub(crate) struct ReadOnly(pub(crate) Terminal);

impl Host for ReadOnly {
    fn warn(&self, text: &str) {
        self.0.warn(text);
    }

    fn read_file(&self, path: &str) -> io::Result<String> {
        self.0.read_file(path)
    }

    fn report(&self, env: &mut o3::Env, fault: &o3::Error) {
        self.0.report(env, fault);
    }
}

impl Terminal {
    fn find(&self, path: &str) -> PathBuf {
        let beside = self.folders.iter().map(|folder| folder.join(path));
        let mut places = [PathBuf::from(path)].into_iter().chain(beside);
        places
            .find(|place| place.exists())
            .unwrap_or_else(|| path.into())
    }
}

impl Host for Terminal {
    fn read_line(&self) -> io::Result<Option<String>> {
        self.output.show()?;
        crate::input::read_line()
    }

    fn warn(&self, text: &str) {
        self.output.aside(text);
    }

    fn read_file(&self, path: &str) -> io::Result<String> {
        self.reader.read(&self.find(path))
    }

    fn read_bytes(&self, path: &str) -> io::Result<Vec<u8>> {
        fs::read(self.find(path))
    }

    fn write_bytes(&self, path: &str, bytes: &[u8]) -> io::Result<()> {
        o3::write_file(Path::new(path), bytes).map_err(io::Error::other)
    }

    fn has_folder(&self, path: &str) -> bool {
        Path::new(path).is_dir()
    }

    fn report(&self, env: &mut o3::Env, fault: &o3::Error) {
        // Output that cannot be written fails the next print as well.
        _ = self.output.flush();
        let mut reporter = Reporter::new(&self.reader);
        reporter.count = self.faults.fetch_add(1, Ordering::Relaxed);
        reporter.report(Level::Error, fault, env);
    }

    fn create_file(&self, path: &str) -> io::Result<()> {
        File::create(path).map(drop)
    }

    fn append_to_file(&self, path: &str, text: &str) -> io::Result<()> {
        File::options()
            .create(true)
            .append(true)
            .open(path)?
            .write_all(text.as_bytes())
    }

    fn move_file(&self, path: &str, to: Option<&str>) -> io::Result<()> {
        to.map_or_else(|| fs::remove_file(path), |to| fs::rename(path, to))
    }

    fn shell(&self, command: &str) -> io::Result<i32> {
        if !self.allows_shell {
            return Err(io::Error::other("shell commands need --allow-shell"));
        }
        self.output.show()?;
        let [shell, flag] = if cfg!(windows) {
            ["cmd", "/C"]
        } else {
            ["sh", "-c"]
        };
        Ok(Command::new(shell)
            .args([flag, command])
            .status()?
            .code()
            .unwrap_or(-1))
    }
}
