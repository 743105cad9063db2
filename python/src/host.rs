//! The way from an environment back to Python: to its engine, its console and the files.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::process::Command;
use std::sync::{Arc, Mutex};

use o3::Interrupt;
use o3::clips::Host;
use o3::data::Encoding;
use o3::prelude::*;
use o3::script::Source;
use pyo3::call::PyCallArgs;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::types::PyWeakrefReference;

use crate::engine::{Engine, lock};
use crate::error::{Misuse, Raised};

/// What programs may reach.
#[derive(Clone, Copy)]
pub(crate) struct Permissions {
    pub(crate) files: bool,
    pub(crate) shell: bool,
}

/// What an environment has of its engine. Each engine has its own.
pub(crate) struct Wire {
    engine: Py<PyWeakrefReference>,
    pub(crate) permissions: Permissions,
    /// It is raised while `stop` holds something.
    pub(crate) interrupt: Interrupt,
    /// An exception that ends the whole call, and that no program may catch, such as `KeyboardInterrupt`.
    stop: Mutex<Option<PyErr>>,
}

#[derive(Clone, Default)]
struct Connected(Option<Arc<Wire>>);

impl Wire {
    pub(crate) fn connect(
        engine: &Bound<'_, Engine>,
        env: &mut Env,
        permissions: Permissions,
    ) -> PyResult<Arc<Self>> {
        let wire = Arc::new(Self {
            engine: PyWeakrefReference::new(engine)?.unbind(),
            permissions,
            interrupt: Interrupt::default(),
            stop: Mutex::default(),
        });
        *env.extension_mut() = Connected(Some(wire.clone()));
        crate::sweep::set_venue(env, &wire, None);
        env.clips().set_host(Lender(wire.clone()));
        let [printer, warner, includer] = [(); 3].map(|()| wire.clone());
        env.print_to(move |text| printer.write("stdout", text));
        env.on_warning(move |warning| Ok(warner.warn(&warning.to_string())?));
        env.include_from(move |from, path| {
            let path = Path::new(from).with_file_name(path).display().to_string();
            Ok(Source::new(&path, includer.read_file(&path)?))
        });
        Ok(wire)
    }

    pub(crate) fn of(env: &Env) -> o3::Result<Arc<Self>> {
        let wire = env
            .extension::<Connected>()
            .and_then(|connected| connected.0.clone());
        wire.ok_or_else(|| o3::Error::other(Misuse::NotStarted))
    }

    pub(crate) fn engine<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, Engine>> {
        (self.engine.bind(py).upgrade_as()?).ok_or_else(|| Misuse::NotStarted.raise(py))
    }

    fn stop_with(&self, exception: PyErr) {
        lock(&self.stop).get_or_insert(exception);
        self.interrupt.raise();
    }

    /// The exception that has stopped the work, if one has. The outermost call takes it away.
    pub(crate) fn stopped(&self, py: Python<'_>, is_outermost: bool) -> Option<PyErr> {
        if !self.interrupt.is_raised() {
            return None;
        } else if !is_outermost {
            return lock(&self.stop)
                .as_ref()
                .map(|exception| exception.clone_ref(py));
        }
        self.interrupt.clear();
        lock(&self.stop).take()
    }

    /// Runs the handlers of the signals that have come. Python does that on its main thread only.
    pub(crate) fn attend_to_signals(&self) {
        if let Err(exception) = Python::attach(|py| py.check_signals()) {
            self.stop_with(exception);
        }
    }

    /// A callback's exception, as an error.
    pub(crate) fn carry(&self, py: Python<'_>, exception: PyErr) -> o3::Error {
        if exception.is_instance_of::<PyException>(py) {
            return o3::Error::other(Raised::new(exception));
        }
        self.stop_with(exception);
        o3::ErrorKind::Limit(o3::Limit::Interrupt).into()
    }

    /// Calls a method of the engine's `console`. Not every caller can fail, so an exception ends the whole call.
    fn ask_console<T>(
        &self,
        method: &str,
        arguments: impl for<'py> PyCallArgs<'py>,
    ) -> io::Result<T>
    where
        T: for<'a, 'py> FromPyObject<'a, 'py>,
    {
        Python::attach(|py| {
            let console = self.engine(py)?.getattr(pyo3::intern!(py, "console"))?;
            console
                .call_method1(method, arguments)?
                .extract()
                .map_err(Into::into)
        })
        .map_err(|exception| {
            self.stop_with(exception);
            io::Error::other("the console has failed")
        })
    }

    fn write(&self, name: &str, text: &str) -> io::Result<()> {
        self.ask_console::<Py<PyAny>>("write", (name, text))
            .map(drop)
    }

    pub(crate) fn warn(&self, text: &str) -> io::Result<()> {
        self.ask_console::<Py<PyAny>>("warn", (text.trim_end(),))
            .map(drop)
    }

    /// The text of a file that the host has named.
    pub(crate) fn decode(&self, path: &Path, encoding: Option<Encoding>) -> io::Result<String> {
        let (text, guess) = o3::data::decode(&fs::read(path)?, encoding)
            .map_err(|cause| io::Error::new(io::ErrorKind::InvalidData, cause))?;
        if let Some(guess) = guess {
            self.warn(&format!(
                "{} is not UTF-8, and is read as {guess}",
                path.display()
            ))?;
        }
        Ok(text)
    }

    /// The path, if programs may use files.
    fn permit<'p>(&self, path: &'p str) -> io::Result<&'p Path> {
        match self.permissions.files {
            true => Ok(Path::new(path)),
            false => Err(io::Error::other(
                "this environment was made with files=False",
            )),
        }
    }

    fn read_file(&self, path: &str) -> io::Result<String> {
        self.decode(self.permit(path)?, None)
    }
}

/// The host of CLIPS programs.
struct Lender(Arc<Wire>);

impl Host for Lender {
    fn read_line(&self) -> io::Result<Option<String>> {
        self.read_line_of("stdin")
    }

    fn warn(&self, text: &str) {
        // A failure has stopped the work by itself.
        _ = self.0.write("stderr", text);
    }

    fn note(&self, warning: &str) {
        _ = self.0.warn(warning);
    }

    fn report(&self, _: &mut Env, fault: &o3::Error) {
        _ = self
            .0
            .ask_console::<Py<PyAny>>("report", (fault.to_string(),));
    }

    fn serves(&self, name: &str) -> bool {
        self.0.ask_console("serves", (name,)).unwrap_or(false)
    }

    fn write_to(&self, name: &str, text: &str) -> io::Result<()> {
        self.0.write(name, text)
    }

    fn read_line_of(&self, name: &str) -> io::Result<Option<String>> {
        let line: String = self.0.ask_console("read_line", (name,))?;
        Ok(Some(line).filter(|line| !line.is_empty()))
    }

    fn read_file(&self, path: &str) -> io::Result<String> {
        self.0.read_file(path)
    }

    fn read_bytes(&self, path: &str) -> io::Result<Vec<u8>> {
        fs::read(self.0.permit(path)?)
    }

    fn write_bytes(&self, path: &str, bytes: &[u8]) -> io::Result<()> {
        o3::write_file(self.0.permit(path)?, bytes).map_err(io::Error::other)
    }

    fn has_folder(&self, path: &str) -> bool {
        self.0.permit(path).is_ok_and(Path::is_dir)
    }

    fn create_file(&self, path: &str) -> io::Result<()> {
        File::create(self.0.permit(path)?).map(drop)
    }

    fn append_to_file(&self, path: &str, text: &str) -> io::Result<()> {
        let mut file = File::options()
            .create(true)
            .append(true)
            .open(self.0.permit(path)?)?;
        file.write_all(text.as_bytes())
    }

    fn move_file(&self, path: &str, to: Option<&str>) -> io::Result<()> {
        let path = self.0.permit(path)?;
        to.map_or_else(|| fs::remove_file(path), |to| fs::rename(path, to))
    }

    fn shell(&self, command: &str) -> io::Result<i32> {
        if !self.0.permissions.shell {
            return Err(io::Error::other(
                "shell commands need an environment that is made with shell=True",
            ));
        }
        let [shell, flag] = if cfg!(windows) {
            ["cmd", "/C"]
        } else {
            ["sh", "-c"]
        };
        let status = Command::new(shell).args([flag, command]).status()?;
        Ok(status.code().unwrap_or(-1))
    }
}
