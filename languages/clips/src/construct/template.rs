//! Templates. Each is a record flavour; that of ordered facts has the one multislot `implied`.

use std::collections::HashSet;

use o3_kernel::{Env, Result};

use super::Definition;
use crate::error::slot_error;
use crate::runtime::undefine::undefine;
use crate::tables::constraint::Slot;
use crate::tables::program::Program;
use crate::tables::registry::Sort;
use crate::tables::template::Template;

pub(super) fn define(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    let (name, parts) = definition.named(env)?;
    let (mut slots, mut names) = (Vec::<Slot>::new(), HashSet::new());
    for part in parts {
        let slot = Slot::read(env, &name.local, part, None, |facet, _| {
            facet.ends_with("facet")
        })?;
        if !names.insert(slot.name.clone()) {
            return Err(part.blame(slot_error(&name.local, &slot.name, "is declared twice")));
        }
        slots.push(slot);
    }
    let declaration: String = parts.iter().map(ToString::to_string).collect();
    let old = Program::of(env).templates.get(&name);
    if old.is_some_and(|old| !old.is_implied && old.declaration == declaration) {
        return Ok(());
    }
    undefine(env, Sort::Template, &name)?;
    Template::create(
        env,
        name,
        slots,
        Some((declaration, definition.source.clone())),
        false,
    )
    .map(drop)
}
