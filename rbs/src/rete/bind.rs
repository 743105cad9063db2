//! `bind` and `each`: a match for each value that a procedure answers.
//!
//! A value is kept as an aggregate keeps a result: it is the output of a group, whose key is that value and which has
//! no members. So it lasts until its token goes, or until the procedure is asked again and no longer answers it.

use std::collections::HashSet;

use o3_kernel::store::HASHER;

use super::Rete;
use crate::compile::network::Node;
use crate::compile::plan::Binder;
use crate::compile::shape::Tuple;
use crate::items::{Partial, TokenId};
use crate::support::watch::Watcher;

impl Rete<'_> {
    /// Asks for the values of a token, new or old. The matches of those that it had before stay as they are.
    pub(crate) fn bind(&mut self, node: &Node, binder: &Binder, owner: TokenId) {
        let partial = Partial::of(owner);
        let (values, reads) = self.invoke(node, &binder.values, partial, |answer| {
            binder.spread.values(answer)
        });
        self.memory.rewatch(Watcher::Test(owner), reads.iter());
        let mut new = HashSet::with_hasher(HASHER);
        let mut values = values.unwrap_or_default();
        let wanted = binder.wanted.map(|place| self.memory.value(partial, place));
        values.retain(|value| {
            wanted.is_none_or(|wanted| wanted == value) && new.insert(value.clone())
        });

        let groups = &self.memory.groups;
        let held = groups.by_owner.get(&owner).iter(&groups.all);
        let gone = Vec::from_iter(held.filter(|&group| !new.remove(&groups.all[group].key[0])));
        gone.into_iter().for_each(|group| self.close(group));
        // The first value gives the newest match, as with `has`.
        for value in values.into_iter().rev().filter(|value| new.contains(value)) {
            if !self.may_work(node, 1) {
                return;
            }
            let (key, born) = (Tuple::from_iter([value.clone()]), self.memory.tick());
            let group = self.memory.groups.find_or_open(owner, key, born);
            let stamp = self.memory.tick();
            let entry = Some(self.memory.set_output(group, value, stamp));
            self.emit(node, Partial { entry, ..partial });
        }
    }
}
