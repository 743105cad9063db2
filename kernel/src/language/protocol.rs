//! The table that dispatch reads: a language object with all that it derives worked in.

use super::{LanguageObject, Languages};
use crate::options::Customs;
use crate::slots::SlotList;
use crate::store::Map;
use crate::{ErrorKind, Hook, LanguageId, Operation, Options, Result, Storage, Symbol, Timing};

/// How many language objects one may derive from, directly or not.
const LINEAGE_LIMIT: usize = 256;

/// A demon, with the slot that it is confined to.
type Confined = (Option<Symbol>, Hook);

pub(crate) struct Protocol {
    pub(crate) name: Symbol,
    /// The standard language object, then all others that this derives from, then itself.
    pub(super) lineage: Vec<LanguageId>,
    pub(crate) blank: Storage,
    /// For each operation, the versions over the standard one, outermost last.
    versions: Vec<Vec<Hook>>,
    pub(crate) apply_op: Vec<Hook>,
    pub(crate) runs_demons: bool,
    /// Whether it replaces `slotupdate`, so that what is stored may not be the values themselves.
    pub(crate) encodes_values: bool,
    /// Whether its objects can have a slot `ISA`, and so inherit without any option.
    pub(crate) has_room_for_isa: bool,
    /// For each operation and timing.
    demons: Vec<[Vec<Confined>; 3]>,
    pub(crate) settings: Options,
    pub(crate) slot_settings: Map<Symbol, Options>,
    pub(crate) customs: Customs,
}

impl Protocol {
    pub(super) fn standard(given: &LanguageObject) -> Self {
        Self::combine(vec![LanguageId::STANDARD], &[given])
    }

    pub(super) fn derive(
        languages: &Languages,
        id: LanguageId,
        given: &LanguageObject,
    ) -> Result<Self> {
        let mut lineage = Vec::new();
        let implicit = Some(LanguageId::STANDARD).filter(|&standard| standard != id);
        for &parent in implicit.iter().chain(&given.parents) {
            for &ancestor in &languages.get(parent)?.protocol.lineage {
                if ancestor == id {
                    return Err(ErrorKind::LanguageCycle(given.name().clone()).into());
                } else if lineage.contains(&ancestor) {
                    continue;
                } else if lineage.len() == LINEAGE_LIMIT {
                    return Err(ErrorKind::TooDeep {
                        limit: LINEAGE_LIMIT,
                    }
                    .into());
                }
                lineage.push(ancestor);
            }
        }
        check_for_clashes(languages, &lineage, given)?;
        let mut layers = Vec::new();
        for &ancestor in &lineage {
            layers.push(&*languages.get(ancestor)?.given);
        }
        layers.push(given);
        lineage.push(id);
        Ok(Self::combine(lineage, &layers))
    }

    /// Lays `layers` over one another, the last on top.
    fn combine(lineage: Vec<LanguageId>, layers: &[&LanguageObject]) -> Self {
        let storage = layers.iter().rev().find_map(|layer| layer.storage.clone());
        let mut protocol = Self {
            name: layers[layers.len() - 1].name().clone(),
            lineage,
            has_room_for_isa: (storage.as_ref())
                .is_none_or(|blank| !blank.is_fixed() || blank.get(&"ISA".into()).is_some()),
            blank: storage.unwrap_or_else(|| SlotList::default().into()),
            versions: Vec::new(),
            apply_op: Vec::new(),
            runs_demons: true,
            encodes_values: layers
                .iter()
                .any(|layer| layer.version(Operation::SlotUpdate).is_some()),
            demons: Vec::new(),
            settings: Options::new(),
            slot_settings: Map::default(),
            customs: Customs::NONE,
        };
        let replacements = layers.iter().flat_map(|layer| &layer.replacements);
        for (operation, hook) in replacements.chain(layers.iter().flat_map(|l| &l.wrappers)) {
            protocol.add_version(*operation, hook.clone());
        }
        for layer in layers {
            match &layer.apply_op {
                Some(Some(hook)) => protocol.apply_op.push(hook.clone()),
                Some(None) => (protocol.apply_op, protocol.runs_demons) = (Vec::new(), false),
                None => {}
            }
            for (slot, options) in &layer.options {
                protocol.add_options(slot.as_ref(), options);
            }
        }
        if !protocol.apply_op.is_empty() {
            protocol.customs.operations = u32::MAX;
        }
        protocol
    }

    fn add_version(&mut self, operation: Operation, hook: Hook) {
        self.versions.resize(Operation::ALL.len(), Vec::new());
        self.versions[operation as usize].push(hook);
        self.customs.operations |= operation.bit();
        if operation == Operation::OptionsQuery {
            self.customs.settings = u64::MAX;
        }
    }

    fn add_options(&mut self, slot: Option<&Symbol>, options: &Options) {
        self.customs.add(options.customs());
        for demon in options.all_demons() {
            self.demons.resize(Operation::ALL.len(), Default::default());
            self.demons[demon.operation as usize][demon.timing as usize]
                .push((slot.cloned(), demon.hook.clone()));
        }
        let settings = match slot {
            Some(slot) => self
                .slot_settings
                .get_or_insert_with(slot.clone(), Options::new),
            None => &mut self.settings,
        };
        // A flavour's own demons need no switch, and must not turn on those of its objects.
        let is_switch = |name: &Symbol| {
            name == crate::setting::DEMONS.name() && !options.all_demons().is_empty()
        };
        for (name, value) in options.settings().filter(|(name, _)| !is_switch(name)) {
            settings.put(name.clone(), value.clone());
        }
    }

    #[inline]
    pub(crate) fn versions(&self, operation: Operation) -> &[Hook] {
        self.versions
            .get(operation as usize)
            .map_or(&[], Vec::as_slice)
    }

    #[inline]
    pub(crate) fn demons(&self, timing: Timing, operation: Operation) -> &[Confined] {
        self.demons
            .get(operation as usize)
            .map_or(&[], |all| &all[timing as usize])
    }

    /// Whether nothing but before demons customises a `slotquery`.
    #[inline]
    pub(crate) fn only_watches_queries(&self) -> bool {
        let has_none = |timing| self.demons(timing, Operation::SlotQuery).is_empty();
        has_none(Timing::When)
            && has_none(Timing::After)
            && self.versions(Operation::SlotQuery).is_empty()
    }

    pub(crate) fn has_demons(&self) -> bool {
        !self.demons.is_empty()
    }

    /// Fails if the storage is fixed and has no such slot.
    #[inline]
    pub(crate) fn check_slot(&self, slot: &Symbol) -> Result<()> {
        match self.blank.is_fixed() && self.blank.get(slot).is_none() {
            true => Err(self.unknown_slot(slot)),
            false => Ok(()),
        }
    }

    #[cold]
    pub(crate) fn unknown_slot(&self, slot: &Symbol) -> crate::Error {
        ErrorKind::UnknownSlot {
            language: self.name.clone(),
            slot: slot.clone(),
            declared: self.blank.names(),
        }
        .into()
    }
}

/// Two ancestors clash if both replace a part, and nothing that derives from both replaces it again.
fn check_for_clashes(
    languages: &Languages,
    ancestors: &[LanguageId],
    given: &LanguageObject,
) -> Result<()> {
    let mut winners = Vec::new();
    for &id in ancestors.iter().rev() {
        let ancestor = languages.get(id)?;
        for part in ancestor.given.replaces() {
            if given.replaces().any(|own| own == part) {
                continue;
            }
            match winners.iter().find(|(held, _)| *held == part) {
                None => winners.push((part, ancestor)),
                Some((_, winner)) if winner.protocol.lineage.contains(&id) => {}
                Some((_, winner)) => {
                    let [first, second] = [ancestor, winner].map(|l| l.given.name().clone());
                    return Err(ErrorKind::Clash {
                        first,
                        second,
                        part,
                    }
                    .into());
                }
            }
        }
    }
    Ok(())
}
