//! `o3._native`: what the Python package needs of Rust. `o3/_native.pyi` lists it, and users never see it.
//!
//! Each function takes an [engine](engine::Engine), and most a world of that. It converts its arguments while it
//! holds the GIL, does its work on the environment through a [`Place`](place::Place), and converts the result.

mod bounds;
mod callback;
mod classes;
mod data;
mod detached;
mod engine;
mod error;
mod explain;
mod facts;
mod given;
mod host;
mod loan;
mod place;
mod programs;
mod rules;
mod slots;
mod sweep;
mod value;
mod worlds;

use pyo3::prelude::*;

/// Adds functions to a module.
macro_rules! export {
    ($module:expr, $($function:ident),+) => {{
        $($module.add_function(pyo3::wrap_pyfunction!($function, $module)?)?;)+
        Ok(())
    }};
}
pub(crate) use export;

#[pymodule(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<engine::Engine>()?;
    module.add_class::<value::Held>()?;

    let parts = [
        callback::export,
        data::export,
        engine::export,
        explain::export,
        facts::export,
        programs::export,
        rules::export,
        slots::export,
        sweep::export,
        worlds::export,
    ];
    parts.iter().try_for_each(|export| export(module))
}
