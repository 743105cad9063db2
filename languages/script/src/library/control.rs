//! Procedures, errors, equality and the types of values.

use std::fmt;
use std::sync::Arc;

use o3_kernel::image::{Portable, Reader, Writer};
use o3_kernel::{
    Env, Error, ErrorKind, Foreign, ForeignValue, FromValue, Location, Procedure, Rest, Result,
    Symbol, Value,
};
use o3_rbs::RuleError;
use o3_worlds::WorldError;

use super::Library;
use crate::machine::{Apply, Primitive, extend_closure};
use crate::{Script, ScriptError};

pub(super) fn define(library: &mut Library) {
    library.value("t", true);
    library.value("nil", false);
    library.value(
        "apply",
        Procedure::closure(Arc::new(Apply("apply".into())), Box::default()),
    );
    library.function("void", |_: Rest| ());
    library.function("eval", |env: &mut Env, form: Value| {
        env.keep(&form);
        Script::of_data(&form, &Location::new("eval".into(), 1, 1))?.run(env)
    });
    library.function(
        "extend-closure",
        |procedure: Procedure, bindings: Vec<Value>| {
            let binding = |binding: &Value| match &binding.to::<Vec<Value>>()?[..] {
                [name, value] => Ok((name.to()?, value.clone())),
                _ => Err(Error::wrong_type("(name value)", binding)),
            };
            Ok(extend_closure(
                &procedure,
                bindings.iter().map(binding).collect::<Result<_>>()?,
            ))
        },
    );
    library.function("%transaction", |env: &mut Env, work: Procedure| {
        env.transaction(|env| work.call(env, &[]))
    });

    for (name, count, primitive) in Primitive::ALL {
        match (primitive, count) {
            (
                Primitive::Add | Primitive::Subtract | Primitive::Multiply | Primitive::Compare(_),
                _,
            ) => {}
            (_, 1) => library.function(name, move |a: Value| primitive.apply(&a, &a)),
            _ => library.function(name, move |a: Value, b: Value| primitive.apply(&a, &b)),
        }
    }
    library.function("boolean?", |value: Value| matches!(value, Value::Bool(_)));
    library.function("symbol?", |value: Value| matches!(value, Value::Symbol(_)));
    library.function("keyword?", |value: Value| {
        super::keywords::keyword(&value).is_some()
    });
    library.function("string?", |value: Value| matches!(value, Value::Text(_)));
    library.function("procedure?", |value: Value| {
        matches!(value, Value::Procedure(_))
    });
    errors(library);
}

fn errors(library: &mut Library) {
    library.function(
        "error",
        |env: &mut Env, message: Value, Rest(irritants): Rest| {
            let text = env.render(|env, text| {
                write!(text, "{message}")?;
                irritants
                    .iter()
                    .try_for_each(|value| write!(text, " {:?}", env.show(value)))
            })?;
            Err::<(), _>(Error::message(text))
        },
    );
    library.function("raise", |value: Value| {
        Err::<(), _>(
            value
                .to()
                .map_or_else(|_| ErrorKind::Raised(value).into(), |Caught(error)| error),
        )
    });
    library.function(
        "%try",
        |env: &mut Env, body: Procedure, handler: Procedure| {
            let error = match body.call(env, &[]) {
                Err(error)
                    if !error.is_fatal()
                        && !matches!(error.downcast_ref(), Some(ScriptError::Output(_))) =>
                {
                    error
                }
                result => return result,
            };
            let caught = Value::from(Caught(error.clone()));
            let value = match error.kind() {
                ErrorKind::Raised(value) => value.clone(),
                _ => caught.clone(),
            };
            handler.call(env, &[value, caught])
        },
    );
    library.function("error?", |value: Value| value.to::<Caught>().is_ok());
    library.function("error-message", |Caught(error)| error.kind().to_string());
    library.function("error-report", |caught: Caught| caught.report());
    library.function("error-kind", |Caught(error)| kind_of(&error));
}

/// An error, as the value that `guard` binds.
#[derive(Clone)]
pub(super) struct Caught(pub(super) Error);

impl From<Caught> for Value {
    fn from(caught: Caught) -> Self {
        Foreign::new(caught).into()
    }
}

/// An error that has come out of an image, as what programs could find out about it.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
struct Remembered {
    kind: Symbol,
    message: String,
    report: String,
}

impl Caught {
    fn report(&self) -> String {
        self.0.downcast_ref().map_or_else(
            || self.0.to_string(),
            |Remembered { report, .. }| report.clone(),
        )
    }
}

impl Portable for Caught {
    fn write(&self, writer: &mut Writer) {
        writer.put(&(kind_of(&self.0), self.0.kind().to_string(), self.report()));
        writer.put(&self.0.location().cloned());
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let ((kind, message, report), location): (_, Option<_>) = reader.get()?;
        Ok(Self(location.into_iter().fold(
            Error::other(Remembered {
                kind,
                message,
                report,
            }),
            Error::at,
        )))
    }
}

impl ForeignValue for Caught {
    fn describe(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "error {}", kind_of(&self.0))
    }
}

impl FromValue for Caught {
    fn from_value(value: &Value) -> Result<Self> {
        let caught = value
            .to::<Foreign>()
            .ok()
            .and_then(|foreign| foreign.downcast_ref().cloned());
        caught.ok_or_else(|| Error::wrong_type("an error", value))
    }
}

fn kind_of(error: &Error) -> Symbol {
    use ErrorKind::*;
    Symbol::new(match (error.kind(), error.downcast_ref()) {
        (StaleObject(_) | StaleWorld(_) | StaleLanguage(_) | StaleVariable(_), _) => "stale",
        (Unknown { .. }, _)
        | (_, Some(ScriptError::Undefined(_) | ScriptError::NoMethod { .. })) => "unknown",
        (NameTaken { .. }, _) => "name-taken",
        (InUse { .. } | Busy(_), _) => "in-use",
        (UnknownSlot { .. }, _) => "unknown-slot",
        (FixedSlot { .. }, _) => "fixed-slot",
        (WorldCycle { .. } | LanguageCycle(_), _) => "cycle",
        (Clash { .. }, _) => "clash",
        (WrongType { .. } | WrongNode { .. }, _) => "wrong-type",
        (Arity { .. }, _) | (_, Some(ScriptError::Missing { .. })) => "arity",
        (TooDeep { .. }, _) | (_, Some(ScriptError::StackOverflow { .. })) => "too-deep",
        (_, Some(ScriptError::Syntax(_) | ScriptError::TooLarge { .. })) => "syntax",
        (_, Some(ScriptError::Overflow | ScriptError::DivisionByZero)) => "arithmetic",
        (_, Some(ScriptError::OutOfRange { .. })) => "out-of-range",
        (Limit(_), _) => "budget",
        _ if let Some(Remembered { kind, .. }) = error.downcast_ref() => kind.as_str(),
        _ if matches!(error.downcast_ref(), Some(RuleError::Runaway(_))) => "budget",
        _ if let Some(error) = error.downcast_ref() => match error {
            WorldError::Clashes(_) => "clash",
            WorldError::TooManyLabels { .. }
            | WorldError::TooManyDiagnoses { .. }
            | WorldError::SearchTooLong { .. } => "budget",
            _ => "world",
        },
        _ if error.downcast_ref::<RuleError>().is_some() => "rule",
        _ => "error",
    })
}
