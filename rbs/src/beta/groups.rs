//! The groups of the aggregates: by the token that owns them and their key.

use o3_kernel::store::Map;

use crate::compile::shape::Tuple;
use crate::items::{Group, GroupId, OfOwner, TokenId};
use crate::pool::{Buckets, Link, List, Pool};
use crate::rule::tally::Tally;

#[derive(Clone, Default)]
pub(crate) struct Groups {
    pub(crate) all: Pool<Group>,
    by_key: Map<(TokenId, Tuple), GroupId>,
    pub(crate) by_owner: Buckets<TokenId, OfOwner>,
    /// Groups whose result may be out of date, and some that have gone since.
    pub(crate) stale: Vec<GroupId>,
    /// How many of those are known to have no conclusion resting on their result.
    pub(crate) idle: usize,
}

impl Groups {
    pub(crate) fn len(&self) -> usize {
        self.all.len()
    }

    pub(crate) fn find_or_open(&mut self, owner: TokenId, key: Tuple, born: u64) -> GroupId {
        *self.by_key.get_or_insert_with((owner, key.clone()), || {
            let group = self.all.insert(Group {
                born,
                owner,
                key,
                of_owner: Link::default(),
                members: List::default(),
                tally: Tally::default(),
                output: None,
                is_stale: false,
                has_lost_member: false,
                is_unfounded: false,
            });
            self.by_owner
                .at(owner)
                .insert_from_back(&mut self.all, group, |other| other.born > born);
            group
        })
    }

    pub(crate) fn remove(&mut self, id: GroupId) -> Group {
        let owner = self.all[id].owner;
        self.by_owner.remove(&owner, &mut self.all, id);
        let group = self.all.remove(id);
        self.by_key.remove(&(owner, group.key.clone()));
        group
    }

    pub(crate) fn touch(&mut self, id: GroupId) -> &mut Group {
        let group = &mut self.all[id];
        if !std::mem::replace(&mut group.is_stale, true) {
            self.stale.push(id);
        }
        group
    }
}
