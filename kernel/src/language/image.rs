//! Language objects in an image. Only what each says itself is written; their tables are worked out again.

use triomphe::Arc;

use super::{Language, LanguageObject};
use crate::image::{Links, Native, Portable, Reader, Writer};
use crate::{Env, Hook, LanguageId, Result, Storage, Symbol, Value, portable};

portable! {
    struct LanguageObject {
        name, parents, storage, replacements, wrappers, apply_op, options,
    }
}

/// The blank storage of a language object.
impl Portable for Storage {
    fn write(&self, writer: &mut Writer) {
        let known = writer
            .links
            .storage
            .iter()
            .find(|(_, id, _)| *id == self.type_id());
        let name = known.map(|(name, ..)| Symbol::new(name));
        writer.put(&name);
        match name {
            Some(_) => writer.slots(self),
            None => writer.link(&Native::Storage(self.clone()), || "its storage".into()),
        }
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let Some(name) = reader.get::<Option<Symbol>>()? else {
            return match reader.native()? {
                Native::Storage(storage) => Ok(storage),
                _ => Err(reader.malformed("a link to storage")),
            };
        };
        let known = reader
            .links
            .storage
            .iter()
            .find(|(known, ..)| name == **known);
        let blank = reader.need(known.map(|(.., blank)| *blank), "a known sort of storage")?;
        Ok(blank(&reader.get::<Vec<_>>()?))
    }
}

impl Links {
    /// Names the Rust in a language object after that, and after its place there.
    pub fn language(&mut self, language: &LanguageObject) {
        let mut places = Vec::<String>::new();
        let mut link = |place: String, hook: &Hook| {
            let is_rust = hook.function().is_none_or(
                |function| matches!(function, Value::Procedure(procedure) if procedure.is_rust()),
            );
            if is_rust {
                let earlier = places.iter().filter(|held| **held == place).count();
                let number = if earlier == 0 {
                    String::new()
                } else {
                    format!(" {}", earlier + 1)
                };
                self.hook(format!("flavour {}: {place}{number}", language.name), hook);
                places.push(place);
            }
        };
        language
            .replacements
            .iter()
            .for_each(|(operation, hook)| link(operation.to_string(), hook));
        language
            .wrappers
            .iter()
            .for_each(|(operation, hook)| link(format!("wrap-{operation}"), hook));
        language
            .apply_op
            .iter()
            .flatten()
            .for_each(|hook| link("applyop".into(), hook));
        for (slot, options) in &language.options {
            let of = slot
                .as_ref()
                .map_or(String::new(), |slot| format!(" of {slot}"));
            for demon in options.all_demons() {
                link(format!("{}{of}", demon.name()), &demon.hook);
            }
            for (name, value) in options.settings() {
                value
                    .to()
                    .into_iter()
                    .for_each(|hook| link(format!("{name}{of}"), &hook));
            }
        }
        if let Some(storage) = &language.storage {
            self.add(
                format!("flavour {}: storage", language.name),
                Native::Storage(storage.clone()),
            );
        }
    }
}

impl Env {
    pub(crate) fn link_languages(&self, links: &mut Links) {
        self.languages
            .all
            .iter()
            .for_each(|(_, language)| links.language(&language.given));
    }

    pub(crate) fn write_languages(&self, writer: &mut Writer) {
        writer.arena(&self.languages.all, |writer, _, language| {
            writer.put(&(
                language.protocol.lineage.len(),
                LanguageObject::clone(&language.given),
            ));
            writer.blame(|| format!("the language object `{}`", language.given.name));
        });
    }
}

impl Reader<'_> {
    /// Each comes with the length of its lineage, which puts it after those that it derives from.
    pub(crate) fn read_languages(&mut self) -> Result<()> {
        let (standard, mut waiting) = (
            self.env.languages.get(LanguageId::STANDARD)?.clone(),
            Vec::new(),
        );
        self.env.languages.all = self.arena(|reader, key| {
            let (depth, given): (usize, LanguageObject) = reader.get()?;
            waiting.push((depth, LanguageId(key), given));
            Ok(Language::clone(&standard))
        })?;
        waiting.sort_by_key(|(depth, ..)| *depth);
        self.ensure(
            waiting
                .first()
                .is_some_and(|(_, id, _)| *id == LanguageId::STANDARD),
            "the standard language object",
        )?;
        self.env.languages.names.clear();
        for (_, id, given) in waiting {
            let is_new = self
                .env
                .languages
                .names
                .insert(given.name.clone(), id)
                .is_none();
            let is_sound = is_new && self.env.install(id, Arc::new(given)).is_ok();
            self.ensure(is_sound, "language objects that differ in name and combine")?;
        }
        Ok(())
    }
}
