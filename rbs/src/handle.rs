//! The handle to a rule system. Its methods are with the parts that they use, in `system/` and `explain/`.

use o3_kernel::ObjectId;

/// A rule system: an object whose slots name its parts. See the [crate documentation](crate).
///
/// | Slot | Holds |
/// |---|---|
/// | `rbase`, `fbase` | the collections of its rules and of its facts |
/// | `cs`, `es` | the collections of the [instantiations](Self::instantiations) that wait, and of those chosen to fire |
/// | `matcher` | [`Library::rete_matcher`](crate::Library::rete_matcher), or a procedure like the [derived matcher](crate::derived_matcher) |
/// | `conflict-resolver` | a [`Strategy`](crate::Strategy), a procedure that picks from a list of instantiations, or another rule system |
/// | `engine` | [`Library::forward_chaining`](crate::Library::forward_chaining), [`Library::backward_chaining`](crate::Library::backward_chaining), or a procedure that is given the system |
/// | `group` | the group of rules that may fire |
/// | `listener` | a procedure that is told of each firing: the rule, its facts, and its reason or false |
///
/// They can be changed at any time, in any world. Every method acts in the current world, where the
/// system has matches, an agenda and a memory of what has fired that are that world's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RuleSystem(pub(crate) ObjectId);

impl From<ObjectId> for RuleSystem {
    fn from(object: ObjectId) -> Self {
        Self(object)
    }
}
