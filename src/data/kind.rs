//! What a kind says of its slots, and which heading means which.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use unicode_normalization::UnicodeNormalization;

use super::DataError;
use super::error::excerpt;
use super::note::{Notes, Topic};
use crate::declared::{Declared, Slot, language};
use crate::prelude::*;
use crate::{Entity, Error, Result};

/// How many headings of one table are compared with all slots, as possible misspellings.
const SPELLING_LIMIT: usize = 200;

pub(super) struct Kind {
    pub(super) id: LanguageId,
    pub(super) name: Symbol,
    /// Empty if its objects take any slots.
    pub(super) slots: Vec<Slot>,
    pub(super) is_clips: bool,
    /// Whether it is a CLIPS template. Any other kind may have demons or handlers that see its slots come one by one.
    pub(super) is_template: bool,
    /// The position of each slot by its name, and then by each simpler spelling of that.
    by_spelling: [HashMap<String, usize>; 3],
}

/// How well a heading fits a slot.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    /// They have the same letters and digits, as `tax %` and `tax` do.
    Loose,
    /// They differ at most in case and in what stands between their words.
    Close,
}

/// A heading as it is, without case and the gaps between words, and with letters and digits alone.
fn spellings(heading: &str) -> [String; 3] {
    let is_gap = |c: char| c.is_whitespace() || c == '-' || c == '_';
    let close = String::from_iter(
        heading
            .nfc()
            .filter(|c| !is_gap(*c))
            .flat_map(char::to_lowercase),
    );
    let loose = close.chars().filter(|c| c.is_alphanumeric()).collect();
    [heading.into(), close, loose]
}

impl Kind {
    pub(super) fn find(env: &mut Env, name: &str) -> Result<Self> {
        let id = language(env, name).ok_or_else(|| Error::unknown(Entity::Language, name))?;
        Self::of(env, id, name.into())
    }

    pub(super) fn of(env: &mut Env, id: LanguageId, name: Symbol) -> Result<Self> {
        let Declared {
            slots,
            is_clips,
            is_template,
        } = Declared::of(env, id)?;
        let mut by_spelling: [HashMap<_, _>; 3] = Default::default();
        for (position, slot) in slots.iter().enumerate() {
            for (positions, spelling) in by_spelling.iter_mut().zip(spellings(slot.name.as_str())) {
                positions.entry(spelling).or_insert(position);
            }
        }
        Ok(Self {
            id,
            name,
            slots,
            is_clips,
            is_template,
            by_spelling,
        })
    }

    /// Whether its objects take any slots.
    pub(super) fn is_open(&self) -> bool {
        self.slots.is_empty()
    }

    /// Whether it is the template of ordered facts.
    pub(super) fn is_ordered(&self) -> bool {
        self.is_template && matches!(&self.slots[..], [only] if only.name == *"implied")
    }

    /// The slot that a heading means.
    pub(super) fn slot(&self, heading: &str) -> Option<(Cow<'_, Slot>, Fit)> {
        let spellings = spellings(heading.trim());
        if self.is_open() && !spellings[2].is_empty() {
            let name = Vec::from_iter(heading.split_whitespace())
                .join("-")
                .to_lowercase();
            return Some((
                Cow::Owned(Slot::untyped(String::from_iter(name.nfc()).into())),
                Fit::Close,
            ));
        }
        let mut ways =
            self.by_spelling
                .iter()
                .zip(&spellings)
                .zip([Fit::Close, Fit::Close, Fit::Loose]);
        ways.find_map(|((positions, spelling), fit)| {
            let position = positions.get(spelling).filter(|_| !spelling.is_empty())?;
            Some((Cow::Borrowed(&self.slots[*position]), fit))
        })
    }

    /// Notes headings that give no slot. One that looks like a slot which is not `given` is a misspelling.
    pub(super) fn leave_out(
        &self,
        headings: &[&str],
        given: &HashSet<Symbol>,
        notes: &mut Notes,
    ) -> Result<(), DataError> {
        let missing = Vec::from_iter(
            self.slots
                .iter()
                .map(|slot| &slot.name)
                .filter(|name| !given.contains(name)),
        );
        for (position, heading) in headings.iter().enumerate() {
            let (kind, heading) = (self.name.clone(), excerpt(heading.trim()));
            if position < SPELLING_LIMIT
                && let Some(meant) = nearest(&heading, missing.iter().copied().cloned())
            {
                return Err(DataError::Misspelt {
                    kind,
                    heading,
                    meant,
                });
            }
            notes.add(
                Topic::LeftOut,
                None,
                format!("`{kind}` has no slot `{heading}`, so that is left out"),
            );
        }
        Ok(())
    }

    pub(super) fn no_header(&self) -> DataError {
        let slots = Vec::from_iter(self.slots.iter().map(|slot| slot.name.as_str())).join(", ");
        DataError::NoHeader {
            kind: self.name.clone(),
            slots,
        }
    }

    /// The slots of a template must come in the order of their positions.
    pub(super) fn make(
        &self,
        env: &mut Env,
        rules: RuleSystem,
        slots: &[(Symbol, Values)],
    ) -> Result<Option<ObjectId>> {
        if self.is_clips {
            #[cfg(feature = "clips")]
            return env.clips().make(self.id, slots);
        }
        rules.make_whole(env, env.draft_of(self.id, slots)?)
    }
}

/// The name that `wrong` is a slip for: one edit away, and one more for every four characters.
#[doc(hidden)]
pub fn nearest(wrong: &str, names: impl Iterator<Item = Symbol>) -> Option<Symbol> {
    let (wrong, length) = (wrong.to_lowercase(), wrong.chars().count());
    let allowed = (1 + length.saturating_sub(3) / 4).min(length.saturating_sub(1));
    let names = names.filter(|name| name.as_str().chars().count().abs_diff(length) <= allowed);
    let apart = names.map(|name| {
        (
            strsim::osa_distance(&wrong, &name.as_str().to_lowercase()),
            name,
        )
    });
    apart
        .filter(|(edits, _)| *edits <= allowed)
        .min()
        .map(|(_, name)| name)
}
