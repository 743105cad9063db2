//! Flavours of objects, written on the kernel's public API alone, as anyone's can be.
//!
//! Each gives a [`LanguageObject`](o3_kernel::LanguageObject) for [`Env::define_language`]. A language
//! object that derives from several has them all. `docs/flavours.md` shows how to write another.

mod bounded;
mod computed;
pub mod conformance;
mod hash_table;
mod image;
pub mod min;
mod record;
mod value_nodes;

pub use bounded::{BoundsError, MAX_FILLERS, MIN_FILLERS, VALUE_TYPE, ValueType, bounded};
pub use computed::{FORMULA, FormulaError, computed, with_formulas};
pub use hash_table::hash_table;
pub use image::link;
use o3_kernel::Env;
pub use record::Record;
pub use value_nodes::{has_value_nodes, value_node, value_nodes};

/// Declares the options of these flavours, so that programs can give them by name.
pub fn declare_options(env: &mut Env) {
    for name in [MIN_FILLERS.name(), MAX_FILLERS.name(), VALUE_TYPE.name()] {
        env.declare_option(name, false);
    }
}
