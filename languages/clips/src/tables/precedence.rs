//! The order in which a class's superclasses have their say.

use std::sync::Arc;

use super::class::Class;
use super::program::Program;
use super::registry::Name;

/// All superclasses of a class that has these direct ones, most specific first, unless no order puts each
/// class before its superclasses and those in the order in which they are written.
///
/// The classes are lined up depth first, and passed again and again, taking each that nothing must precede.
pub(crate) fn superclasses(program: &Program, direct: &[Name]) -> Option<Vec<Arc<Class>>> {
    let (mut waiting, mut pending) = (
        Vec::<Arc<Class>>::new(),
        Vec::from_iter(direct.iter().rev().cloned()),
    );
    while let Some(name) = pending.pop() {
        if waiting.iter().all(|class| class.name != name) {
            let class = program.classes.get(&name)?;
            pending.extend(class.direct.iter().rev().cloned());
            waiting.push(class.clone());
        }
    }
    let mut chains = vec![direct.to_vec()];
    chains.extend(
        waiting
            .iter()
            .map(|class| [std::slice::from_ref(&class.name), &class.direct].concat()),
    );
    let (mut ordered, mut position, mut passed) = (Vec::new(), 0, 0);
    while passed < waiting.len() {
        position %= waiting.len();
        let name = &waiting[position].name;
        if chains
            .iter()
            .any(|chain| chain.iter().skip(1).any(|later| later == name))
        {
            (position, passed) = (position + 1, passed + 1);
        } else {
            chains
                .iter_mut()
                .for_each(|chain| chain.retain(|held| held != name));
            ordered.push(waiting.remove(position));
            passed = 0;
        }
    }
    waiting.is_empty().then_some(ordered)
}
