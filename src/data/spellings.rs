//! Spelling a value from outside as the program does.
//!
//! `Leeds` in a file could be a string or a symbol, and `5` an integer or a float. The two of each pair never
//! match. So the text gets the type that its slot's [group](super::comparisons) has it in, and where both types
//! are there all the same, that is reported.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::{Arc, Mutex, PoisonError};

use o3_kernel::image::{Portable, Reader, Writer};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::comparisons::{Comparisons, Field, Group, Place};
use super::kind::Kind;
use super::note::{Note, Notes, Topic};
use super::number::{self, DecimalMark};
use crate::Result;
use crate::declared::Slot;
use crate::flavours::ValueType;
use crate::prelude::*;
use crate::typed::plumbing::text_of;

/// Whether a program could write `text` as a symbol.
pub(super) fn is_word(text: &str) -> bool {
    text.starts_with(char::is_alphabetic)
        && text.chars().all(|c| {
            c.is_alphanumeric() || matches!(c, '-' | '_' | '.' | '/' | '@' | '*' | '+' | '!')
        })
}

fn normalised(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(text) {
        text.into()
    } else {
        text.nfc().collect::<String>().into()
    }
}

pub(super) fn looks_like_number(text: &str) -> bool {
    !number::has_prefix(text)
        && [DecimalMark::Point, DecimalMark::Comma]
            .iter()
            .any(|mark| number::read(text, *mark).is_some())
}

/// A whole number of either type, if both hold it exactly.
fn whole(number: &Value) -> Option<i64> {
    match *number {
        Value::Int(whole) => Some(whole),
        Value::Float(float) if float.fract() == 0.0 => Some(float as i64),
        _ => None,
    }
    .filter(|whole| whole.unsigned_abs() < 1 << 53)
}

/// How the program has the values of one slot. `None` stands for a value that it has in two ways.
#[derive(Clone, Default)]
pub(super) struct Spellings {
    texts: HashMap<String, Option<Value>>,
    numbers: HashMap<i64, Option<Value>>,
    /// The type of all other text, if the program shows one.
    usual: Option<ValueType>,
    /// Whether it has digits as strings.
    pub(super) numbers_are_text: bool,
}

/// Which texts are worth remembering.
#[derive(Clone, Copy, PartialEq)]
enum Keep {
    /// Those that a table would give another type. The others may be millions.
    Unusual,
    All,
}

impl Spellings {
    pub(super) fn of(
        env: &mut Env,
        comparisons: &Comparisons,
        kind: &Kind,
        slot: &Slot,
    ) -> Result<Self> {
        Self::of_group(
            env,
            &comparisons.group(&kind.name, Field::Named(slot.name.clone())),
            slot,
        )
    }

    pub(super) fn of_group(env: &mut Env, group: &Group, slot: &Slot) -> Result<Self> {
        Self::keeping(Keep::Unusual, env, group, slot)
    }

    fn keeping(keep: Keep, env: &mut Env, group: &Group, slot: &Slot) -> Result<Self> {
        let constants = Vec::from_iter(group.compared.iter().chain(&slot.allowed_values));
        let has = |test: fn(&Value) -> bool| constants.iter().any(|value| test(value));
        let mut spellings = Self::default();
        if has(|value| matches!(value, Value::Text(text) if is_word(text)))
            && !has(|value| matches!(value, Value::Symbol(_)))
        {
            spellings.usual = Some(ValueType::String);
        }
        spellings.numbers_are_text =
            has(|value| matches!(value, Value::Text(text) if looks_like_number(text)))
                && !has(|value| matches!(value, Value::Int(_) | Value::Float(_)));
        if group.needs_strings {
            (spellings.usual, spellings.numbers_are_text) = (Some(ValueType::String), true);
        }
        if group.is_joined {
            spellings.follow_declarations(env, group)?;
        }
        // Each source overrules those before it.
        if group.is_joined || keep == Keep::All {
            spellings.learn(
                &[group.stated.clone(), values_in(env, &group.places)?].concat(),
                keep,
            );
        }
        for constants in [&group.compared, &slot.allowed_values] {
            spellings.learn(constants, keep);
            let mut numbers = HashMap::new();
            for (key, number) in constants
                .iter()
                .filter_map(|number| Some((whole(number)?, number)))
            {
                numbers
                    .entry(key)
                    .or_insert(Some(number.clone()))
                    .take_if(|held| held != number);
            }
            spellings.numbers.extend(numbers);
        }
        Ok(spellings)
    }

    /// A slot that is joined with one of strings is one of strings, and likewise for symbols.
    fn follow_declarations(&mut self, env: &mut Env, group: &Group) -> Result<()> {
        for place in &group.places {
            let (Some(name), Field::Named(field)) = (&place.kind, &place.field) else {
                continue;
            };
            let Some(id) = crate::declared::language(env, name.as_str()) else {
                continue;
            };
            let kind = Kind::of(env, id, name.clone())?;
            if let Some((slot, _)) = kind.slot(field.as_str())
                && let [only @ (ValueType::String | ValueType::Symbol)] = &slot.types[..]
            {
                self.usual = Some(only.clone());
                self.numbers_are_text |= !group.compared.iter().any(|value| whole(value).is_some());
            }
        }
        Ok(())
    }

    fn learn(&mut self, values: &[Value], keep: Keep) {
        let texts = || {
            values
                .iter()
                .filter_map(|value| Some((text_of(value)?, value)))
        };
        let is_usual = |text: &str, value: &Value| {
            matches!(value, Value::Symbol(_)) == self.wants_symbol(is_word(text))
                && normalised(text) == text
                && !looks_like_number(text)
                && !["true", "false"]
                    .iter()
                    .any(|word| text.eq_ignore_ascii_case(word))
        };
        let mut learnt = HashMap::new();
        for (text, value) in texts() {
            if keep == Keep::All || !is_usual(text, value) || self.texts.contains_key(text) {
                learnt
                    .entry(normalised(text).into_owned())
                    .or_insert(Some(value.clone()));
            }
        }
        if learnt.is_empty() {
            return;
        }
        for value in values {
            let text = text_of(value).map_or_else(|| value.to_string().into(), normalised);
            learnt
                .get_mut(&*text)
                .and_then(|known| known.take_if(|known| known != value));
        }
        self.texts.extend(learnt);
    }

    #[inline]
    pub(super) fn of_text(&self, text: &str) -> Option<&Value> {
        (!self.texts.is_empty()).then(|| self.texts.get(&*normalised(text))?.as_ref())?
    }

    #[inline]
    pub(super) fn of_number(&self, number: &Value) -> Option<&Value> {
        (!self.numbers.is_empty()).then(|| self.numbers.get(&whole(number)?)?.as_ref())?
    }

    /// Whether text that the program does not have is to be a symbol.
    pub(super) fn wants_symbol(&self, is_word: bool) -> bool {
        self.usual
            .as_ref()
            .map_or(is_word, |usual| *usual == ValueType::Symbol)
    }
}

impl Portable for Spellings {
    fn write(&self, writer: &mut Writer) {
        writer.put(&Vec::from_iter(BTreeMap::from_iter(self.texts.clone())));
        writer.put(&Vec::from_iter(BTreeMap::from_iter(self.numbers.clone())));
        let wants_symbols = self.usual.as_ref().map(|usual| *usual == ValueType::Symbol);
        writer.put(&(wants_symbols, self.numbers_are_text));
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (texts, numbers, (wants_symbols, numbers_are_text)): (
            Vec<_>,
            Vec<_>,
            (Option<bool>, _),
        ) = reader.get()?;
        Ok(Self {
            texts: texts.into_iter().collect(),
            numbers: numbers.into_iter().collect(),
            usual: wants_symbols.map(|wants| {
                if wants {
                    ValueType::Symbol
                } else {
                    ValueType::String
                }
            }),
            numbers_are_text,
        })
    }
}

/// The values that the facts of the current world have in some places.
fn values_in(env: &mut Env, places: &[Place]) -> Result<Vec<Value>> {
    let (rules, mut all) = (RuleSystem::main(env)?, Vec::new());
    for place in places {
        let Some(kind) = place
            .kind
            .as_ref()
            .and_then(|name| crate::declared::language(env, name.as_str()))
        else {
            continue;
        };
        for fact in rules.facts(env, kind)? {
            let view = env.view(fact)?;
            match &place.field {
                Field::Named(slot) => {
                    all.extend_from_slice(view.values(slot).map_or(&[], |values| values))
                }
                Field::Position(position) => all.extend(
                    view.slots()
                        .next()
                        .and_then(|(_, fields)| fields.get(*position))
                        .cloned(),
                ),
            }
        }
    }
    Ok(all)
}

impl Comparisons {
    /// A note for each slot of `kind` where a string meets a symbol or a number of the same spelling.
    pub fn near_misses(&self, env: &mut Env, kind: &str, source: &str) -> Result<Vec<Note>> {
        let (kind, mut notes) = (Kind::find(env, kind)?, Notes::new(source));
        // Only those that a table would spell otherwise can be missed.
        let unplaced = self.unplaced.iter().filter(|value| {
            text_of(value).is_some_and(|text| is_word(text) == matches!(value, Value::Text(_)))
        });
        for slot in &kind.slots {
            let mut group = self.group(&kind.name, Field::Named(slot.name.clone()));
            group.compared.extend(unplaced.clone().cloned());
            if !group.is_joined && group.compared.is_empty() {
                continue;
            }
            if let Some((string, other)) = near_miss(&values_in(env, &group.places)?, &group) {
                let sort = if matches!(other, Value::Symbol(_)) {
                    "symbol"
                } else {
                    "number"
                };
                let (slot, string, other) = (&slot.name, string.brief(), other.brief());
                let message = format!(
                    "the string {string} and the {sort} {other} may meet in `{slot}`, and do not match; declare the slot's type, or change the program's constant"
                );
                notes.add(Topic::NearMiss, None, message);
            }
        }
        Ok(notes.all)
    }
}

fn near_miss(values: &[Value], group: &Group) -> Option<(Value, Value)> {
    let all = || values.iter().chain(&group.compared);
    let strings = all()
        .filter(|value| matches!(value, Value::Text(_)))
        .filter_map(|value| Some((text_of(value)?, value)));
    let strings =
        Some(HashMap::<_, _>::from_iter(strings)).filter(|strings| !strings.is_empty())?;
    let compared = HashSet::<&Value>::from_iter(&group.compared);
    all().find_map(|other| {
        let string = *match other {
            Value::Symbol(symbol) => strings.get(symbol.as_str())?,
            Value::Int(number) => strings.get(&*number.to_string())?,
            _ => return None,
        };
        // A program that asks for both has thought of it.
        let asked = [string, other]
            .iter()
            .filter(|value| compared.contains(**value))
            .count();
        (asked == 1 || asked == 0 && group.is_joined).then(|| (string.clone(), other.clone()))
    })
}

/// Spells the values of single facts, such as those of a command line, as the program and its facts do.
#[doc(hidden)]
pub struct Speller {
    comparisons: Comparisons,
    /// What has been learnt of each slot, from the facts that there were when it was first asked for.
    slots: Mutex<HashMap<(LanguageId, Field), Arc<Spellings>>>,
}

impl Speller {
    /// For the program that has these comparisons.
    pub fn new(comparisons: Comparisons) -> Self {
        Self {
            comparisons,
            slots: Mutex::default(),
        }
    }

    /// The values of a slot, or the fields of an ordered fact. A string that is only known as a symbol becomes
    /// that, and a symbol or an integer that is only known as a string likewise.
    pub fn respell(
        &self,
        env: &mut Env,
        kind: LanguageId,
        slot: Option<&Symbol>,
        values: &Values,
    ) -> Result<Values> {
        let respelt = |(position, value): (usize, &Value)| {
            let text = match value {
                Value::Symbol(name) if name == "nil" => return Ok(value.clone()),
                Value::Int(_) | Value::Symbol(_) | Value::Text(_) => value.to_string(),
                _ => return Ok(value.clone()),
            };
            let field = slot.map_or(Field::Position(position), |slot| Field::Named(slot.clone()));
            Ok(self
                .spellings(env, kind, field)?
                .of_text(&text)
                .unwrap_or(value)
                .clone())
        };
        values.iter().enumerate().map(respelt).collect()
    }

    fn spellings(&self, env: &mut Env, kind: LanguageId, field: Field) -> Result<Arc<Spellings>> {
        let known = || self.slots.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (kind, field);
        if let Some(spellings) = known().get(&key) {
            return Ok(spellings.clone());
        }
        let name = env
            .language_name(kind)
            .cloned()
            .unwrap_or_else(|| "object".into());
        let group = self.comparisons.group(&name, key.1.clone());
        let spellings = Spellings::keeping(Keep::All, env, &group, &Slot::untyped(name))?;
        Ok(known().entry(key).or_insert(Arc::new(spellings)).clone())
    }
}
