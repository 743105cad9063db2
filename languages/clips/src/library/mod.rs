//! The built-in functions. A name that starts with `%` is for compiled code alone.

mod agenda;
mod arguments;
mod classes;
mod constructs;
mod facts;
mod format;
mod instances;
mod io;
mod maths;
mod multifield;
mod predicates;
mod procedural;
mod query;
mod text;

use crate::tables::builtin::Table;
use crate::tables::builtin::TABLE;
use crate::tables::builtin::Builtin;
use crate::error::Arity;
use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use o3_kernel::{Code, Env, Procedure, Result, Symbol, Value};

use arguments::Arguments;
pub(crate) use facts::Draft;



/// The functions of CLIPS 6.4.2 that are refused when they are called.
#[rustfmt::skip]
pub(crate) const UNSUPPORTED: &[&str] = &[
    "apropos", "bload", "bload-facts", "bload-instances", "browse-classes", "bsave", "bsave-facts",
    "bsave-instances", "call", "call-specific-method", "chdir", "constructs-to-c", "dependencies",
    "dependents", "describe-class", "fetch", "get-defmessage-handler-list",
    "get-defmethod-list", "get-function-restrictions", "get-method-restrictions", "get-profile-percent-threshold",
    "get-region", "join-activity", "join-activity-reset", "list-defmessage-handlers", "list-defmethods",
    "list-watch-items", "matches", "mem-requests", "mem-used", "new", "options", "ppdefmessage-handler",
    "ppdefmethod", "ppdefmodule", "preview-generic", "preview-send", "print-region", "profile", "profile-info",
    "profile-reset", "remove-break", "save", "set-break", "set-class-defaults-mode", "set-locale",
    "set-profile-percent-threshold", "show-breaks", "slot-facets", "slot-sources", "timetag", "toss", "undefmethod",
    "deftemplate-slot-facet-existp", "deftemplate-slot-facet-value", "with-open-file",
];

/// Names that CLIPS has dropped, with the functions that have taken over.
const DROPPED: [(&str, &str); 13] = [
    ("length", "length$"),
    ("nth", "nth$"),
    ("member", "member$"),
    ("mv-append", "create$"),
    ("str-explode", "explode$"),
    ("str-implode", "implode$"),
    ("subset", "subsetp"),
    ("wordp", "symbolp"),
    ("sequencep", "multifieldp"),
    ("trunc", "integer"),
    ("str-assert", "assert-string"),
    ("mv-slot-insert", "slot-insert$"),
    ("mv-slot-replace", "slot-replace$"),
];


type Run = dyn Fn(&mut Env, Arguments<'_>) -> Result<Value> + Send + Sync;

struct Native {
    name: Symbol,
    word: &'static str,
    arity: Arity,
    run: Box<Run>,
}

impl Code for Native {
    fn name(&self) -> &Symbol {
        &self.name
    }

    fn call(&self, env: &mut Env, this: &Procedure, values: &[Value]) -> Result<Value> {
        match this.captured() {
            [] if self.arity.accepts(values.len()) => {
                (self.run)(env, Arguments::new(self.word, values))
            }
            first => self.call_with(env, first, values),
        }
    }
}

impl Native {
    #[cold]
    #[inline(never)]
    fn call_with(&self, env: &mut Env, first: &[Value], rest: &[Value]) -> Result<Value> {
        let values = [first, rest].concat();
        self.arity.check(self.word, values.len())?;
        (self.run)(env, Arguments::new(self.word, &values))
    }
}

#[derive(Default)]
struct Library {
    all: Table,
    is_scoped: bool,
    is_numeric: bool,
    is_optional: bool,
}

impl Library {
    fn add<T: Into<Value>>(
        &mut self,
        word: &'static str,
        counts: impl RangeBounds<usize>,
        run: impl Fn(&mut Env, Arguments<'_>) -> Result<T> + Send + Sync + 'static,
    ) {
        let given = |bound: Bound<&usize>| match bound {
            Bound::Included(count) => Some(*count),
            _ => None,
        };
        let arity = Arity {
            min: given(counts.start_bound()).unwrap_or(0),
            max: given(counts.end_bound()).unwrap_or(usize::MAX),
        };
        let run: Box<Run> = Box::new(move |env, arguments| run(env, arguments).map(Into::into));
        let procedure = Procedure::closure(
            Arc::new(Native {
                name: word.into(),
                word,
                arity,
                run,
            }),
            Box::default(),
        );
        let Self {
            is_scoped,
            is_numeric,
            is_optional,
            ..
        } = *self;
        self.all.insert(
            word,
            Builtin {
                procedure,
                arity,
                is_scoped,
                is_numeric,
                is_optional,
            },
        );
    }

    /// Adds functions that depend on the current module, or change it.
    fn scoped(&mut self, define: impl FnOnce(&mut Self)) {
        self.is_scoped = true;
        define(self);
        self.is_scoped = false;
    }

    fn optional(&mut self, define: impl FnOnce(&mut Self)) {
        self.is_optional = true;
        define(self);
        self.is_optional = false;
    }

    fn new() -> Self {
        let mut library = Self {
            is_numeric: true,
            ..Self::default()
        };
        maths::define(&mut library);
        library.is_numeric = false;
        let parts = [
            agenda::define,
            classes::define,
            constructs::define,
            facts::define,
            format::define,
            instances::define,
            io::define,
            multifield::define,
            predicates::define,
            procedural::define,
            query::define,
            text::define,
        ];
        parts.iter().for_each(|define| define(&mut library));
        for (old, new) in DROPPED {
            let builtin = Builtin {
                is_optional: true,
                ..library.all[new].clone()
            };
            library.all.insert(old, builtin);
        }
        library
    }
}

/// Fills the table of built-in functions, the first time.
pub(crate) fn table() -> &'static Table {
    TABLE.get_or_init(|| Library::new().all)
}


/// Names the functions for images, so none of them may ever go or change its meaning.
pub(crate) fn link(links: &mut o3_kernel::image::Links) {
    for Builtin { procedure, .. } in table().values() {
        links.procedure(format!("clips: {}", procedure.name()), procedure);
    }
}

pub(crate) fn names() -> Vec<Symbol> {
    let public = table().keys().filter(|name| !name.starts_with('%'));
    let mut names: Vec<_> = public.map(|name| Symbol::new(name)).collect();
    names.sort();
    names
}

