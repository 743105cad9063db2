//! The one error type: a cause, where it happened, and what was going on.

use std::fmt;
use std::sync::Arc;

use crate::{LanguageId, ObjectId, Operation, Symbol, Text, Value, VariableId, WorldId};

/// The result of anything that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// An error keeps this many lines of context, the innermost ones.
const CONTEXT_LIMIT: usize = 12;

/// Something went wrong. [`kind`](Self::kind) says what.
///
/// ```
/// # use o3_kernel::{Env, ErrorKind, NewObject};
/// let mut env = Env::new();
/// env.assert_object(NewObject::named("pump"))?;
/// let error = env.assert_object(NewObject::named("pump")).unwrap_err();
/// assert!(matches!(error.kind(), ErrorKind::NameTaken { .. }));
/// # Ok::<(), o3_kernel::Error>(())
/// ```
#[derive(Clone)]
pub struct Error(Box<Report>);

#[derive(Clone)]
struct Report {
    kind: ErrorKind,
    location: Option<Location>,
    context: Vec<Context>,
}

/// The cause of an [`Error`].
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the message of each variant explains it")]
pub enum ErrorKind {
    #[error("{0} does not exist in this world")]
    StaleObject(ObjectId),
    #[error("{0} no longer exists")]
    StaleWorld(WorldId),
    #[error("{0} no longer exists")]
    StaleLanguage(LanguageId),
    #[error("{0} does not exist in this environment")]
    StaleVariable(VariableId),
    #[error("there is no {entity} named `{name}`")]
    Unknown { entity: Entity, name: Symbol },
    #[error("the {entity} `{name}` exists already")]
    NameTaken { entity: Entity, name: Symbol },
    #[error("the {entity} `{name}` cannot be deleted while it is in use")]
    InUse { entity: Entity, name: Symbol },
    #[error("`{language}` has no slot `{slot}`; its slots are {}", Value::list(.declared.clone()).brief())]
    UnknownSlot {
        language: Symbol,
        slot: Symbol,
        declared: Vec<Symbol>,
    },
    #[error("the slot `{slot}` is declared by `{language}` and cannot be deleted")]
    FixedSlot { language: Symbol, slot: Symbol },
    #[error(
        "the world `{world}` cannot lie under `{superworld}`: that would make a cycle of worlds"
    )]
    WorldCycle { world: Symbol, superworld: Symbol },
    #[error("the language object `{0}` cannot derive from itself")]
    LanguageCycle(Symbol),
    #[error("`{first}` and `{second}` do not combine: both replace {part}")]
    Clash {
        first: Symbol,
        second: Symbol,
        part: LanguagePart,
    },
    #[error("the operation {operation} does not apply to {node}")]
    WrongNode { operation: Operation, node: Value },
    #[error("a demon or language object declined to carry out {0}")]
    Declined(Operation),
    #[error("expected {expected}, found {}", .found.brief())]
    WrongType {
        expected: &'static str,
        found: Value,
    },
    #[error("`{procedure}` takes {expected}, but was given {found}")]
    Arity {
        procedure: Symbol,
        expected: Arity,
        found: usize,
    },
    #[error("calls are nested more than {limit} deep")]
    TooDeep { limit: usize },
    /// See [`Env::limited`](crate::Env::limited).
    #[error("{0}")]
    Limit(crate::Limit),
    /// A scenario of a sweep ends with this. Anywhere else, the panic itself reaches the host.
    #[error("the host's code panicked: {0}")]
    Panic(crate::Panic),
    #[error("{0} is busy matching: a condition may look at its facts, and do no more with it")]
    Busy(ObjectId),
    #[error(
        "the slot `{0}` is for several values, and is given one list; `set_all` and `values` give it the elements"
    )]
    ListInMultiple(Symbol),
    #[error(
        "`None` makes false the value of the slot `{0}`; `set_all` and `values` leave it without a value"
    )]
    NoneAsFalse(Symbol),
    /// A program gave up with this message.
    #[error("{0}")]
    Message(String),
    /// A program raised this value.
    #[error("uncaught raise of {}", .0.brief())]
    Raised(Value),
    /// The typed error of another layer or of the host. See [`Error::downcast_ref`].
    #[error("{0}")]
    Other(Arc<dyn std::error::Error + Send + Sync>),
}

/// A sort of thing that has a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Entity {
    Object,
    World,
    Language,
    Option,
    Variable,
}

/// A part of a language object that only one of the flavours it combines may replace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LanguagePart {
    /// How slots are stored.
    Storage,
    /// One operation.
    Operation(Operation),
    /// The dispatch of all operations.
    ApplyOp,
}

/// How many arguments a procedure takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arity {
    /// No more and no fewer.
    Exactly(usize),
    /// This many or more.
    AtLeast(usize),
}

/// A place in a source text. Lines and columns count from 1, columns in characters.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The name that the text was loaded under.
    pub source: Text,
    /// The line.
    pub line: u32,
    /// The column.
    pub column: u32,
}

/// Something that was going on when an error happened.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are named by their variants' text")]
pub enum Context {
    /// An argument, counted from 1, was being converted.
    Argument { procedure: Symbol, position: usize },
    /// The value of an option was being converted.
    Option(Symbol),
    /// The values of a slot were being converted.
    Slot(Symbol),
    /// A procedure was running.
    Procedure(Symbol),
    /// An operation was being applied to the node printed here.
    Operation {
        operation: Operation,
        node: String,
        slot: Option<Symbol>,
    },
    /// A rule was being matched or fired.
    Rule {
        name: Symbol,
        bindings: Vec<(Symbol, Value)>,
    },
}

impl Error {
    /// An error that only has a message, as when a demon refuses a value.
    pub fn message(text: impl Into<String>) -> Self {
        ErrorKind::Message(text.into()).into()
    }

    /// Carries an error of another type, which [`downcast_ref`](Self::downcast_ref) gives back.
    pub fn other(error: impl std::error::Error + Send + Sync + 'static) -> Self {
        ErrorKind::Other(Arc::new(error)).into()
    }

    /// `found` is not what was `expected`, a phrase such as "a number".
    #[cold]
    pub fn wrong_type(expected: &'static str, found: &Value) -> Self {
        let found = found.clone();
        ErrorKind::WrongType { expected, found }.into()
    }

    /// There is no `entity` called `name`.
    #[cold]
    pub fn unknown(entity: Entity, name: impl Into<Symbol>) -> Self {
        let name = name.into();
        ErrorKind::Unknown { entity, name }.into()
    }

    /// The cause.
    pub fn kind(&self) -> &ErrorKind {
        &self.0.kind
    }

    /// The error that [`other`](Self::other) was given, if it is a `T`.
    pub fn downcast_ref<T: std::error::Error + 'static>(&self) -> Option<&T> {
        match self.kind() {
            ErrorKind::Other(error) => error.downcast_ref(),
            _ => None,
        }
    }

    /// Whether it is one of the host's [limits](crate::Limits), which no program may catch.
    pub fn is_limit(&self) -> bool {
        matches!(self.kind(), ErrorKind::Limit(_))
    }

    /// Where in a source text it happened, if it happened in one.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    /// What was going on, innermost first.
    pub fn context(&self) -> &[Context] {
        &self.0.context
    }

    /// Gives the error a location, unless it has one from further in.
    #[must_use]
    pub fn at(mut self, location: Location) -> Self {
        self.0.location.get_or_insert(location);
        self
    }

    /// Adds what was going on further out.
    #[must_use]
    pub fn within(mut self, context: Context) -> Self {
        if self.0.context.len() < CONTEXT_LIMIT {
            self.0.context.push(context);
        }
        self
    }
}

impl Arity {
    /// Whether `count` arguments will do.
    #[inline]
    pub fn accepts(self, count: usize) -> bool {
        match self {
            Self::Exactly(wanted) => count == wanted,
            Self::AtLeast(wanted) => count >= wanted,
        }
    }
}

impl Location {
    /// The place at `line` and `column` of `source`.
    pub fn new(source: Text, line: u32, column: u32) -> Self {
        Self {
            source,
            line,
            column,
        }
    }
}

impl From<ErrorKind> for Error {
    #[cold]
    fn from(kind: ErrorKind) -> Self {
        Self(Box::new(Report {
            kind,
            location: None,
            context: Vec::new(),
        }))
    }
}

impl std::error::Error for Error {
    /// The error of the host or of another layer that this one carries.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self.kind() {
            ErrorKind::Other(error) => Some(&**error),
            _ => None,
        }
    }
}

/// Marks an error type of the host, so that `?` turns it into an [`Error`] in any callback or what-if.
/// [`source`](std::error::Error::source) and [`Error::downcast_ref`] give it back.
///
/// Rust allows this for all error types at once only if [`Error`] is none itself. For the type of another crate,
/// write `.map_err(Error::other)?`.
///
/// ```
/// # use o3_kernel::{Env, HostError};
/// #[derive(Debug, thiserror::Error)]
/// #[error("the bureau is shut")]
/// struct Shut;
/// impl HostError for Shut {}
///
/// let error = Env::new().transaction(|_| Ok(Err::<u32, _>(Shut)? + 1)).unwrap_err();
/// assert!(std::error::Error::source(&error).is_some_and(|cause| cause.is::<Shut>()));
/// ```
pub trait HostError: std::error::Error + Send + Sync + 'static {}

impl HostError for std::io::Error {}
impl HostError for fmt::Error {}
impl HostError for std::num::ParseIntError {}
impl HostError for std::num::ParseFloatError {}
impl HostError for std::num::TryFromIntError {}
impl HostError for std::str::ParseBoolError {}
impl HostError for std::str::Utf8Error {}
impl HostError for std::string::FromUtf8Error {}

impl<E: HostError> From<E> for Error {
    fn from(error: E) -> Self {
        Self::other(error)
    }
}

impl From<Box<dyn std::error::Error + Send + Sync>> for Error {
    /// A box that holds an `Error` gives just that.
    fn from(error: Box<dyn std::error::Error + Send + Sync>) -> Self {
        match error.downcast() {
            Ok(own) => *own,
            Err(other) => ErrorKind::Other(other.into()).into(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(location) = self.location() {
            write!(f, "{location}: ")?;
        }
        write!(f, "{}", self.kind())?;
        (self.context().iter()).try_for_each(|context| write!(f, "\n  in {context}"))
    }
}

/// The same as `Display`, since this is what `main` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", &*self.source, self.line, self.column)
    }
}

impl fmt::Display for Entity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Object => "object",
            Self::World => "world",
            Self::Language => "language object",
            Self::Option => "option",
            Self::Variable => "variable",
        })
    }
}

impl fmt::Display for LanguagePart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Storage => f.write_str("the slot storage"),
            Self::Operation(operation) => write!(f, "the operation {operation}"),
            Self::ApplyOp => f.write_str("the operation applyop"),
        }
    }
}

impl fmt::Display for Arity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (bound, count) = match *self {
            Self::Exactly(count) => ("", count),
            Self::AtLeast(count) => ("at least ", count),
        };
        let plural = if count == 1 { "" } else { "s" };
        write!(f, "{bound}{count} argument{plural}")
    }
}

impl fmt::Display for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Argument {
                procedure,
                position,
            } => write!(f, "argument {position} of `{procedure}`"),
            Self::Option(name) => write!(f, "the option `{name}`"),
            Self::Slot(name) => write!(f, "the slot `{name}`"),
            Self::Procedure(name) => write!(f, "a call of `{name}`"),
            Self::Operation {
                operation,
                node,
                slot: Some(slot),
            } => write!(f, "{operation} of `{slot}` on {node}"),
            Self::Operation {
                operation, node, ..
            } => write!(f, "{operation} on {node}"),
            Self::Rule { name, bindings } => {
                write!(f, "the rule `{name}`")?;
                for (index, (variable, value)) in bindings.iter().enumerate() {
                    let joiner = if index == 0 { " with" } else { "," };
                    write!(f, "{joiner} {variable} = {}", value.brief())?;
                }
                Ok(())
            }
        }
    }
}
