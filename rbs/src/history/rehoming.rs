//! Moving the history of a world that is committed to the world that it goes into.

use std::collections::HashMap;
use std::sync::Arc;

use o3_kernel::WorldId;
use o3_worlds::Commit;

use super::{Maker, Premise, Record};

/// Makes records anew that say the target where they said a committed world.
pub(crate) struct Rehoming<'a> {
    commit: &'a Commit,
    /// By the address of each old record, that record, which keeps the address taken, and the new one.
    done: HashMap<*const Record, (Arc<Record>, Arc<Record>)>,
}

impl<'a> Rehoming<'a> {
    pub(crate) fn new(commit: &'a Commit) -> Self {
        Self {
            commit,
            done: HashMap::new(),
        }
    }

    /// The maker that takes the place of `maker`, if it needs another.
    pub(crate) fn of(&mut self, maker: &Maker) -> Option<Maker> {
        // A history may be millions of firings deep, so this does not recurse.
        let mut pending = vec![self.moving(maker)?];
        while let Some(&record) = pending.last() {
            let height = pending.len();
            let premises = record
                .premises
                .iter()
                .filter_map(|premise| self.moving(&premise.maker));
            pending
                .extend(premises.filter(|earlier| !self.done.contains_key(&Arc::as_ptr(earlier))));
            if pending.len() == height {
                if !self.done.contains_key(&Arc::as_ptr(record)) {
                    let new = Arc::new(self.moved(record));
                    self.done.insert(Arc::as_ptr(record), (record.clone(), new));
                }
                pending.pop();
            }
        }
        Some(self.maker(maker))
    }

    fn moving<'m>(&self, maker: &'m Maker) -> Option<&'m Arc<Record>> {
        maker
            .record()
            .filter(|record| self.commit.folded.contains(&record.world))
    }

    fn maker(&self, old: &Maker) -> Maker {
        let new = old
            .record()
            .and_then(|record| self.done.get(&Arc::as_ptr(record)));
        new.map_or_else(|| old.clone(), |(_, new)| Maker::Recorded(new.clone()))
    }

    fn world(&self, old: WorldId) -> WorldId {
        if self.commit.folded.contains(&old) {
            self.commit.target
        } else {
            old
        }
    }

    fn moved(&self, record: &Record) -> Record {
        let premise = |old: &Premise| Premise {
            object: old.object,
            contents: old.contents.clone(),
            maker: self.maker(&old.maker),
            world: self.world(old.world),
        };
        Record {
            rule: record.rule,
            name: record.name.clone(),
            world: self.commit.target,
            reason: record.reason.clone(),
            provisos: record.provisos.clone(),
            premises: record.premises.iter().map(premise).collect(),
            grounds: record.grounds.clone(),
        }
    }
}
