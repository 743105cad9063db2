//! The firings that are under way.

use o3_kernel::ObjectId;
use o3_kernel::store::Map;

use crate::history::{Maker, Record};
use crate::items::{Standing, TokenId};

/// What the matcher must know of the actions that are running, to give their results a maker and support.
#[derive(Clone, Default)]
pub(crate) struct Actions {
    /// Innermost last.
    pub(crate) frames: Vec<Frame>,
    /// The frame of the firing that the changes being taken in come from.
    pub(crate) acting: Option<usize>,
    /// A conclusion that an eager firing is about to draw, with that firing's frame.
    pub(crate) expected: Option<(usize, ObjectId)>,
    /// By rule, how many firings have been recorded.
    pub(crate) firings: Map<ObjectId, u64>,
}

impl Actions {
    /// The standing of what an eager action makes now, unless it can make nothing.
    #[inline]
    pub(crate) fn standing_for(&self, actor: Option<Actor>) -> Option<Standing> {
        let Some(Actor {
            frame,
            is_logical: true,
        }) = actor
        else {
            return Some(Standing::Stated);
        };
        match self.frames.get(frame)? {
            frame if frame.has_support() => Some(Standing::Concluded),
            frame => (!frame.drops_asserts).then_some(Standing::Stated),
        }
    }

    pub(crate) fn count_firing(&mut self, rule: ObjectId) {
        *self.firings.get_or_insert_with(rule, || 0) += 1;
    }

    /// The record of the firing in `frame`, if its results are justified.
    pub(crate) fn record_of_frame(&self, frame: usize) -> Option<&Record> {
        let record = self.frames.get(frame)?.maker.record()?;
        record.grounds.is_some().then_some(record)
    }
}

/// The action that a write comes from.
#[derive(Clone, Copy)]
pub(crate) struct Actor {
    /// The position of its frame.
    pub(crate) frame: usize,
    /// Whether what it makes rests on its rule's logical conditions.
    pub(crate) is_logical: bool,
}

/// A firing that is under way.
#[derive(Clone)]
pub(crate) struct Frame {
    pub(crate) maker: Maker,
    /// What its conclusions rest on, until that goes.
    pub(crate) support: Option<TokenId>,
    pub(crate) has_concluded: bool,
    pub(crate) is_eager: bool,
    /// Whether its support went because the fact of its last logical pattern did. CLIPS then makes no more
    /// facts in this firing. If the support goes in any other way, it makes them to stay.
    pub(crate) drops_asserts: bool,
}

impl Frame {
    pub(crate) fn has_lost_its_support(&self) -> bool {
        self.has_concluded && self.support.is_none() && !self.is_eager
    }

    pub(crate) fn has_support(&self) -> bool {
        self.support.is_some()
    }
}
