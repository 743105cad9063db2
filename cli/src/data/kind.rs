//! What a kind says of its slots, and which column is which.

use o3::flavours::{VALUE_TYPE, ValueType};
use o3::prelude::*;
use o3::{Entity, setting};

use crate::diagnostic::nearest;
use crate::note;

pub(super) struct Kind {
    pub(super) id: LanguageId,
    name: Symbol,
    /// Empty if its objects take any slots.
    pub(super) slots: Vec<Slot>,
    is_clips: bool,
}

#[derive(Clone)]
pub(super) struct Slot {
    pub(super) name: Symbol,
    pub(super) is_multiple: bool,
    /// Empty for any.
    pub(super) types: Vec<ValueType>,
}

/// A heading without what people vary: case, and what stands between its words.
fn plain(heading: &str) -> String {
    heading
        .chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

impl Kind {
    pub(super) fn find(env: &mut Env, name: &str) -> o3::Result<Self> {
        let id = env.clips().kind(name).or_else(|| env.find_language(name));
        let id = id.ok_or_else(|| o3::Error::unknown(Entity::Language, name))?;
        let declared = env.clips().slots(id);
        let (is_clips, mut slots) = (declared.is_some(), Vec::new());
        slots.extend(
            declared
                .into_iter()
                .flatten()
                .map(|(name, is_multiple, types)| Slot {
                    name,
                    is_multiple,
                    types,
                }),
        );
        for (name, _) in env.draft(&NewObject::of(id))?.slots().filter(|_| !is_clips) {
            let options = env.declared_options(id, name)?;
            let declared = options
                .get(&VALUE_TYPE)
                .filter(|value| value.is_true())
                .map(Value::to)
                .transpose()?;
            let types =
                Vec::from_iter(declared.filter(|one| !matches!(one, ValueType::Satisfying(_))));
            let is_multiple = options.get(&setting::MULTIPLE).is_some_and(Value::is_true);
            slots.push(Slot {
                name: name.clone(),
                is_multiple,
                types,
            });
        }
        Ok(Self {
            id,
            name: name.into(),
            slots,
            is_clips,
        })
    }

    /// The slot that a heading means.
    pub(super) fn slot(&self, heading: &str) -> Option<Slot> {
        let (heading, loose) = (heading.trim(), plain(heading));
        if self.slots.is_empty() && !loose.is_empty() {
            let name = Vec::from_iter(heading.split_whitespace())
                .join("-")
                .to_lowercase()
                .into();
            return Some(Slot {
                name,
                is_multiple: false,
                types: Vec::new(),
            });
        }
        let exact = self.slots.iter().find(|slot| slot.name == *heading);
        exact
            .or_else(|| {
                self.slots
                    .iter()
                    .find(|slot| !loose.is_empty() && plain(slot.name.as_str()) == loose)
            })
            .cloned()
    }

    /// Notes a heading that means no slot. If it looks like a slot that no other heading means, it is a slip.
    pub(super) fn leave_out(
        &self,
        file: &std::path::Path,
        heading: &str,
        given: &[Symbol],
    ) -> Result<(), String> {
        let missing = self
            .slots
            .iter()
            .map(|slot| &slot.name)
            .filter(|name| !given.contains(name));
        let (kind, heading) = (&self.name, heading.trim());
        if let Some(slot) = nearest(heading, missing.cloned()) {
            return Err(format!(
                "`{kind}` has no slot `{heading}`; did you mean `{slot}`?"
            ));
        }
        note(format_args!(
            "note: {}: `{kind}` has no slot `{heading}`, so that is left out",
            file.display()
        ));
        Ok(())
    }

    pub(super) fn no_header(&self) -> String {
        let names = Vec::from_iter(self.slots.iter().map(|slot| slot.name.as_str())).join(", ");
        format!(
            "no heading names a slot of `{}`; its slots are {names}",
            self.name
        )
    }

    pub(super) fn make(&self, env: &mut Env, slots: Vec<(Symbol, Values)>) -> o3::Result<()> {
        if self.is_clips {
            return env.clips().make(self.id, &slots).map(drop);
        }
        let fact = slots
            .into_iter()
            .fold(NewObject::of(self.id), |fact, (slot, values)| {
                fact.slot_values(slot, values)
            });
        RuleSystem::main(env)?.make(env, fact).map(drop)
    }
}
