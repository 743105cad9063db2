//! Macros in an image.

use std::sync::Arc;

use o3_kernel::image::{Portable, Reader, Writer};
use o3_kernel::{Result, Symbol, portable};

use super::rules::Rules;
use super::scope::{NATIVES, Syntaxes};
use super::{DEPTH_LIMIT, Macro, special};
use crate::syntax::{Identifier, Kind, List, Mark, Syntax};

portable! { struct Syntaxes { builtin_macros, builtin_variables, macros, expansions } }

impl Portable for Rules {
    fn write(&self, writer: &mut Writer) {
        writer.put(&(self.name.clone(), self.literals.clone(), self.scopes));
        writer.put(&self.rules);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let ((name, literals, scopes), rules) = reader.get()?;
        Ok(Self {
            name,
            literals,
            rules,
            scopes,
        })
    }
}

/// The name of one that is written in Rust, or else its rules.
impl Portable for Macro {
    fn write(&self, writer: &mut Writer) {
        let name = match self {
            Self::Special(special) => special::ALL
                .iter()
                .find(|(_, known)| known == special)
                .map(|(name, _)| *name),
            Self::Native(name, _) => Some(*name),
            Self::Rules(_) => None,
        };
        writer.put(&name.map(Symbol::new));
        if let Self::Rules(rules) = self {
            writer.put(rules);
        }
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let Some(name) = reader.get::<Option<Symbol>>()? else {
            return reader.get().map(Self::Rules);
        };
        let special = special::ALL
            .iter()
            .find(|(known, _)| name == **known)
            .map(|(_, special)| Self::Special(*special));
        let native = NATIVES
            .iter()
            .find(|(known, _)| name == **known)
            .map(|&(name, rewrite)| Self::Native(name, rewrite));
        reader.need(special.or(native), "the name of a form")
    }
}

impl Portable for Syntax {
    fn write(&self, writer: &mut Writer) {
        writer.put(&self.at);
        match &self.kind {
            Kind::Atom(value) => {
                writer.tag(0);
                writer.put(value);
            }
            Kind::Identifier(Identifier {
                name,
                is_builtin,
                mark,
            }) => {
                let marks = std::iter::successors(mark.as_ref(), |mark| mark.earlier.as_ref());
                writer.tag(1);
                writer.put(&(name.clone(), *is_builtin));
                writer.each(marks, |writer, mark| {
                    writer.put(&(mark.expansion, mark.scopes))
                });
            }
            Kind::List(list) => {
                writer.tag(2);
                writer.shared::<List>(list, |writer| {
                    writer.put(&list.items);
                    writer.put(&list.tail);
                });
            }
        }
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let at = reader.get()?;
        let kind = match reader.tag()? {
            0 => Kind::Atom(reader.get()?),
            1 => {
                let (name, is_builtin, marks): (_, _, Vec<_>) = reader.get()?;
                reader.ensure(marks.len() <= DEPTH_LIMIT, "fewer marks on a name")?;
                let mark = marks
                    .into_iter()
                    .rfold(None, |earlier, (expansion, scopes)| {
                        Some(Arc::new(Mark {
                            expansion,
                            scopes,
                            earlier,
                        }))
                    });
                Kind::Identifier(Identifier {
                    name,
                    is_builtin,
                    mark,
                })
            }
            2 => reader.shared(|reader| {
                let (items, tail) = reader.get()?;
                reader.need(
                    Self::dotted(items, tail, &at).ok().map(|list| list.kind),
                    "a smaller form",
                )
            })?,
            _ => return Err(reader.malformed("a form")),
        };
        Ok(Self { kind, at })
    }
}
