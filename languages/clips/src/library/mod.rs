//! The built-in functions. A name that starts with `%` is for compiled code alone.

mod agenda;
mod arguments;
mod classes;
mod constructs;
mod describe;
mod environment;
mod facts;
mod files;
mod format;
mod handlers;
mod instances;
mod io;
mod lenient;
mod matches;
mod maths;
mod methods;
mod multifield;
mod predicates;
mod procedural;
mod profile;
mod query;
mod regions;
mod saving;
mod text;
mod watching;
mod worlds;

use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use arguments::Arguments;
use o3_kernel::{Code, Env, Procedure, Result, Symbol, Value};

use crate::error::Arity;
use crate::tables::builtin::{Builtin, TABLE, Table};

pub(crate) use facts::Draft;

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
    gives_way: bool,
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
        let run =
            move |env: &mut Env, arguments: Arguments<'_>| run(env, arguments).map(Into::into);
        let run: Box<Run> = match lenient::fallback(word) {
            None => Box::new(run),
            Some(fallback) => {
                Box::new(move |env, a| run(env, a).or_else(|error| fallback.after(env, a, error)))
            }
        };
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
            gives_way,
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
                gives_way,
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
            describe::define,
            environment::define,
            files::define,
            handlers::define,
            matches::define,
            methods::define,
            profile::define,
            regions::define,
            saving::define,
            watching::define,
            worlds::define,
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
