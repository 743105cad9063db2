//! Errors as exceptions, and exceptions as errors.

use o3::data::DataError;
use o3::{Context, ErrorKind, WorldError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::bounds::OutOfTime;
use crate::classes::Classes;
use crate::place::Place;

/// A callback's exception on its way through Rust.
#[derive(Debug, thiserror::Error)]
#[error("{text}")]
pub(crate) struct Raised {
    text: String,
    exception: PyErr,
}

impl Raised {
    pub(crate) fn new(exception: PyErr) -> Self {
        Self {
            text: exception.to_string(),
            exception,
        }
    }
}

/// What can go wrong between Python and an environment.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Misuse {
    #[error(
        "the environment is in the middle of another call; give each thread a fork() of its own"
    )]
    Busy,
    #[error("an environment cannot be {0} from one of its own callbacks")]
    InCallback(&'static str),
    #[error("the environment is not initialised, or is being destroyed")]
    NotStarted,
    #[error("the environment is initialised already")]
    StartedTwice,
    #[error("this belongs to another environment; look for it in this one with find()")]
    Foreign,
    #[error("worlds must be left in the order opposite to that in which they were entered")]
    NotInnermost,
    #[error("the callback `{0}` has not been defined here")]
    NoCallback(String),
    #[error("there is no fact {0}")]
    NoFact(String),
    #[error("there is no rule `{0}`")]
    NoRule(String),
    #[error("the activation is no longer on the agenda")]
    NoActivation,
    #[error("there is no encoding `{0}`")]
    NoEncoding(String),
    #[error("an integer does not fit into 64 bits")]
    TooLarge,
    #[error("a string with a lone surrogate is no valid text")]
    NotText,
    #[error("a value is nested too deeply or has too many parts")]
    TooDeep,
    #[error("a row must be a mapping, a tuple or a dataclass, and this is {0}")]
    NotARow(String),
    #[error("the slot `{0}` is given twice")]
    Twice(o3::Symbol),
}

impl o3::HostError for Misuse {}

impl Misuse {
    pub(crate) fn raise(self, py: Python<'_>) -> PyErr {
        exception(py, &self.into(), None).unwrap_or_else(|failure| failure)
    }
}

/// The name of the exception's class.
fn class_of(error: &o3::Error) -> &'static str {
    use Misuse::*;
    match (error.kind(), error.downcast_ref()) {
        (_, Some(Busy | InCallback(_))) | (ErrorKind::Busy(_), _) => "BusyError",
        (_, Some(NoFact(_) | NoRule(_)))
        | (ErrorKind::Unknown { .. } | ErrorKind::UnknownSlot { .. }, _) => "NotFoundError",
        (_, Some(Foreign | NoActivation)) => "StaleError",
        (ErrorKind::StaleObject(_) | ErrorKind::StaleWorld(_) | ErrorKind::StaleLanguage(_), _) => {
            "StaleError"
        }
        (_, Some(TooLarge | NotText | TooDeep | NotARow(_))) => "ConversionError",
        _ if matches!(error.downcast_ref(), Some(DataError::WrongType { .. })) => "ConversionError",
        _ if matches!(error.downcast_ref(), Some(WorldError::Clashes(_))) => "ClashError",
        _ if error.is_limit() || error.downcast_ref::<OutOfTime>().is_some() => "LimitError",
        _ => "Error",
    }
}

fn exception(py: Python<'_>, error: &o3::Error, place: Option<&Place<'_>>) -> PyResult<PyErr> {
    let details = PyDict::new(py);
    let location = error.location().map(|at| (&*at.source, at.line, at.column));
    details.set_item("location", location)?;
    details.set_item(
        "context",
        Vec::from_iter(error.context().iter().map(Context::to_string)),
    )?;
    let rule = error.context().iter().find_map(|context| match context {
        Context::Rule { name, .. } => Some(name.as_str()),
        _ => None,
    });
    details.set_item("rule", rule)?;
    let cause = error
        .downcast_ref::<Raised>()
        .map(|raised| raised.exception.clone_ref(py).into_value(py));
    details.set_item("cause", cause)?;
    if let (Some(WorldError::Clashes(clashes)), Some(place)) = (error.downcast_ref(), place) {
        let clashes = clashes
            .iter()
            .map(|clash| crate::worlds::clash(place, clash));
        details.set_item("clashes", clashes.collect::<PyResult<Vec<_>>>()?)?;
    }
    let make = Classes::get(py)?.make_error.bind(py);
    Ok(PyErr::from_value(make.call(
        (class_of(error), error.kind().to_string()),
        Some(&details),
    )?))
}

pub(crate) fn raise(place: &Place<'_>, error: &o3::Error) -> PyErr {
    exception(place.py(), error, Some(place)).unwrap_or_else(|failure| failure)
}

/// Gives a number to a method of an `o3.Error`. Any other exception stays as it is.
pub(crate) fn tell(py: Python<'_>, exception: PyErr, method: &str, number: u64) -> PyErr {
    _ = exception.value(py).call_method1(method, (number,));
    exception
}

/// Says which row an error is about, counting from 0.
pub(crate) fn in_row(py: Python<'_>, exception: PyErr, row: usize) -> PyErr {
    tell(py, exception, "_in_row", row as u64)
}
