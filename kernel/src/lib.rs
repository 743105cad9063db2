//! The O3 kernel: values, the copy-on-write store, language objects, `ApplyOp` and demons.
//!
//! It knows no syntax, no rules and no files. Embedders use it through the `o3` facade; flavours and
//! languages are written against it directly. Items that these pages do not show are for O3's own
//! crates, and may change in any release.
//!
//! ```
//! use o3_kernel::{Call, Env, NewObject, Request, Symbol, Values};
//!
//! let mut env = Env::new();
//! let pump = env.assert_object(NewObject::new().slot("speed", 10))?;
//! let speed = Symbol::new("speed");
//!
//! let mut fork = env.fork();
//! fork.apply(Call::new(pump, Request::SlotUpdate(&speed, &Values::one(20))))?;
//!
//! let query = Call::new(pump, Request::SlotQuery(&speed));
//! assert_eq!(fork.apply(query)?, Some(Values::one(20)));
//! assert_eq!(env.apply(query)?, Some(Values::one(10)));
//! # Ok::<(), o3_kernel::Error>(())
//! ```

mod dependencies;
mod dispatch;
mod env;
mod error;
mod extension;
mod hook;
mod id;
#[doc(hidden)]
pub mod image;
mod language;
mod limit;
mod lineage;
mod log;
mod native;
mod object;
mod operation;
mod options;
#[doc(hidden)]
pub mod plumbing;
mod procedure;
mod resolve;
pub mod setting;
mod slots;
mod standard;
mod storage;
pub mod store;
mod subscription;
mod symbol;
mod unchecked;
mod unwind;
mod value;
mod variable;
mod warning;
mod world;

pub use dependencies::Dependencies;
pub use dispatch::Next;
pub use env::Env;
pub use error::{
    Arity, Context, Entity, Error, ErrorKind, HostError, LanguagePart, Location, Result,
};
pub use hook::{Hook, Timing};
pub use id::{LanguageId, ObjectId, VariableId, WorldId};
pub use language::LanguageObject;
pub use limit::{Interrupt, Limit, Limits};
pub use native::{NativeFunction, Outcome, Parameter, Rest};
pub use object::{Contents, NewObject};
pub use operation::{Answer, Call, Node, Operation, Request};
pub use options::Options;
pub use plumbing::tracking::Session;
pub use procedure::{Code, Procedure};
pub use setting::{Control, Inherit, Memo, Setting};
pub use slots::{SlotList, Slots};
pub use storage::Storage;
pub use subscription::{Changed, Subscription};
pub use symbol::Symbol;
pub use unwind::Panic;
pub use value::{Foreign, ForeignValue, FromValue, Pair, Shown, Text, Value, Values};
pub use world::NewWorld;
