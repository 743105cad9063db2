//! What images need to know of these flavours.

use o3_kernel::Env;
use o3_kernel::image::Links;

use crate::{bounded, computed, hash_table, min, record, value_nodes};

/// Says how the storage of these flavours is written, and names their hooks, defined in `env` or not.
#[doc(hidden)]
pub fn link(env: &Env, links: &mut Links) {
    record::link(links);
    hash_table::link(links);
    for flavour in [bounded(), computed(), value_nodes(), min::flavour()] {
        let defined = env
            .find_language(flavour.name())
            .and_then(|id| env.language(id).ok());
        defined
            .into_iter()
            .chain([&flavour])
            .for_each(|flavour| links.language(flavour));
    }
}
