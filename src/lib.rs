//! O3 is an embeddable reflective object kernel with rules and copy-on-write worlds.
//!
//! Load objects and rules, run them, and ask "what if?" in a world that costs microseconds:
//!
//! ```
//! use o3::prelude::*;
//!
//! let mut env = Env::new();
//! let service = env.define_language(Record::new("service").slot("name").multiple("needs"))?;
//! let down = env.define_language(Record::new("down").slot("name"))?;
//!
//! let rules = RuleSystem::new(&mut env)?;
//! let spread = Rule::new("spread")
//!     .logical(Pattern::of(down).slot("name", var("base")))
//!     .logical(Pattern::of(service).slot("name", var("name")).has("needs", var("base")))
//!     .then(["name"], move |env: &mut Env, name: Value| {
//!         rules.make(env, NewObject::of(down).slot("name", name))
//!     });
//! rules.add_rule(&mut env, spread)?;
//! rules.make(&mut env, NewObject::of(service).slot("name", "shop").values("needs", ["db"]))?;
//!
//! let outages = env.what_if(|env| {
//!     rules.make(env, NewObject::of(down).slot("name", "db"))?;
//!     rules.run(env)?;
//!     rules.count(env, down)
//! })?;
//! assert_eq!(outages, 2);
//! assert_eq!(rules.count(&mut env, down)?, 0);
//! # Ok::<(), o3::Error>(())
//! ```
//!
//! | To | Start at |
//! |---|---|
//! | hold, fork and roll back state | [`Env`] |
//! | use structs as facts, in rules that the compiler checks | [`typed`] |
//! | create and use objects | [`NewObject`], [`Object`] |
//! | define a kind of object | [`LanguageObject`], [`Slots`], [`flavours`] |
//! | watch or change operations | [`Options`] |
//! | explore alternatives | [`Worlds`] |
//! | save and resume | [`Images`] |
//! | bound or interrupt work | [`Limits`] |
//! | write rules | [`rules`] |
//! | load and export tables (feature `data`, on by default) | `data::Table` |
//! | use SQLite tables as facts (feature `sqlite`) | `data::Database` |
//! | run scripts (feature `script`, on by default) | `script::Scripts` |
//! | run CLIPS programs (feature `clips`, on by default) | `clips::Clips` |

#[cfg(feature = "data")]
pub mod data;
mod declared;
mod file;
mod image;
pub mod typed;

pub use file::write_file;
pub use image::Images;
#[cfg(feature = "clips")]
pub use o3_clips as clips;
pub use o3_flavours as flavours;
pub use o3_interface::{Object, Objects, SerdeError, SlotName, to_object};
pub use o3_kernel::image::ImageError;
pub use o3_kernel::{
    Answer, Arity, Call, Changed, Contents, Context, Control, Dependencies, Entity, Env, Error,
    ErrorKind, Foreign, ForeignValue, FromValue, Hook, HostError, Inherit, Interrupt, LanguageId,
    LanguageObject, LanguagePart, Limit, Limits, Location, Memo, NativeFunction, NewObject,
    NewWorld, Next, Node, ObjectId, Operation, Options, Pair, Panic, Procedure, Request, Rest,
    Result, Session, Setting, Shown, SlotList, Slots, Storage, Subscription, Symbol, Text, Timing,
    Value, Values, WorldId, setting,
};
pub use o3_macros::{Atom, Fact, rule};
pub use o3_rbs as rules;
#[cfg(feature = "script")]
pub use o3_script as script;
pub use o3_worlds::{
    Atms, Belief, Clash, Difference, Outcome, Search, Settlement, Side, Solution, Verdict,
    WorldError, Worlds,
};
pub use typed::{Atom, Fact, Flavour, Handle};

/// Containers that clone in constant time, for the storage of a flavour.
pub mod store {
    pub use o3_kernel::store::{Map, Table};
}

/// What most programs need, with the traits that give [`Env`] its methods.
pub mod prelude {
    #[cfg(feature = "clips")]
    pub use crate::clips::Clips;
    pub use crate::flavours::Record;
    pub use crate::rules::{Condition, Pattern, Rule, RuleSystem, var};
    #[cfg(feature = "script")]
    pub use crate::script::Scripts;
    pub use crate::typed::{Facts, Flavour, Handle, Handles};
    pub use crate::{
        Env, Images, LanguageId, LanguageObject, NewObject, NewWorld, ObjectId, Objects, Operation,
        Options, Procedure, Symbol, Value, Values, WorldId, Worlds,
    };
}

/// Keeps the traits that only add methods from being implemented elsewhere.
mod sealed {
    pub trait Sealed {}
    impl Sealed for crate::Env {}
    impl Sealed for crate::rules::RuleSystem {}
}

/// The Rust examples of the README and the manual are tests.
#[cfg(all(doctest, feature = "script"))]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;

    #[doc = include_str!("../docs/objects.md")]
    struct Objects;

    #[doc = include_str!("../docs/flavours.md")]
    struct Flavours;

    #[cfg(feature = "clips")]
    #[doc = include_str!("../docs/clips.md")]
    struct Clips;

    #[cfg(feature = "clips")]
    #[doc = include_str!("../docs/worlds.md")]
    struct Worlds;

    #[doc = include_str!("../docs/images.md")]
    struct Images;
    #[cfg(feature = "data")]
    #[doc = include_str!("../docs/data.md")]
    struct Data;
    #[cfg(feature = "sqlite")]
    #[doc = include_str!("../docs/sqlite.md")]
    struct Sqlite;
    #[doc = include_str!("../docs/typed.md")]
    struct Typed;
    #[doc = include_str!("../docs/limits.md")]
    struct Limits;

    #[doc = include_str!("../docs/script.md")]
    struct Scripts;
}
