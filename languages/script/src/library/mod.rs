//! The procedures that are written in Rust.

mod alternatives;
mod beliefs;
mod control;
mod entities;
mod explanations;
mod facts;
mod keywords;
mod languages;
mod lattice;
mod lists;
mod min;
mod numbers;
mod rules;
mod slots;
mod text;
mod worlds;

use o3_kernel::{Env, NativeFunction, Procedure, Result, Value};

pub(crate) use entities::ObjectStack;
pub(crate) use facts::described;

use crate::expand::Syntaxes;

/// Collects the prelude's variables. A name that starts with `%` is for the prelude alone.
pub(crate) use keywords::RESULT;

#[derive(Default)]
struct Library(Vec<(&'static str, Value)>);

impl Library {
    fn value(&mut self, name: &'static str, value: impl Into<Value>) {
        self.0.push((name, value.into()));
    }

    fn function<S: 'static>(&mut self, name: &'static str, function: impl NativeFunction<S>) {
        self.value(name, Procedure::new(name.trim_start_matches('%'), function));
    }

    fn variadic(
        &mut self,
        name: &'static str,
        function: impl Fn(&mut Env, &[Value]) -> Result<Value> + Send + Sync + 'static,
    ) {
        self.value(
            name,
            Procedure::variadic(name.trim_start_matches('%'), function),
        );
    }
}

/// Says how the values that only the library knows are written to an image.
pub(crate) fn link(links: &mut o3_kernel::image::Links) {
    links.foreign::<slots::SlotNode>("slot");
    links.foreign::<control::Caught>("error");
}

pub(crate) fn install(env: &mut Env) -> Result<()> {
    let mut library = Library::default();
    let parts = [
        control::define,
        numbers::define,
        lists::define,
        text::define,
        worlds::define,
        entities::define,
        slots::define,
        languages::define,
        rules::define,
        facts::define,
        alternatives::define,
        beliefs::define,
        explanations::define,
        min::define,
        lattice::define,
    ];
    parts.iter().for_each(|define| define(&mut library));
    rules::define_prototypes(env, &mut library)?;
    for (name, value) in library.0 {
        let variable = Syntaxes::builtin_variable(env, &name.into());
        env.set_variable(variable, value)?;
    }
    keywords::declare_options(env);
    languages::define_flavours(env)
}
