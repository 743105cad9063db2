//! Flavours of objects, written on the kernel's public API alone, as anyone's can be.
//!
//! Each gives a [`LanguageObject`](o3_kernel::LanguageObject) for
//! [`Env::define_language`](o3_kernel::Env::define_language).

mod hash_table;
mod record;

pub use hash_table::hash_table;
pub use record::Record;
