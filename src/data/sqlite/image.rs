//! The bindings in an image. It has the rows as they were read, so a write-back after a resumption is checked as well.

use std::sync::Arc;

use o3_kernel::image::{Links, Part, Portable, Reader, Writer};
use o3_kernel::portable;

use super::Database;
use super::binding::{Binding, Bindings, Origin};
use super::datum::Datum;
use super::fetch::{FETCH, Fetcher, OnDisk};
use super::table::Key;
use crate::{Env, Result};

portable! { struct Origin { object, key, digest, stored, seen } }
portable! { struct OnDisk { slot, column, spellings } }

impl Portable for Datum {
    fn write(&self, writer: &mut Writer) {
        let (tag, number, bytes) = match self {
            Self::Null => (0, 0, &[][..]),
            Self::Integer(number) => (1, *number, &[][..]),
            Self::Real(bits) => (2, *bits as i64, &[][..]),
            Self::Text(bytes) => (3, 0, &**bytes),
            Self::Blob(bytes) => (4, 0, &**bytes),
        };
        writer.tag(tag);
        writer.put(&number);
        writer.each(bytes, |writer, &byte| writer.tag(byte));
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (tag, number, bytes) = (
            reader.tag()?,
            reader.get::<i64>()?,
            reader.list(Reader::tag)?,
        );
        Ok(match tag {
            0 => Self::Null,
            1 => Self::Integer(number),
            2 => Self::Real(number as u64),
            3 => Self::Text(bytes.into()),
            4 => Self::Blob(bytes.into()),
            _ => return Err(reader.malformed("a value of a column")),
        })
    }
}

impl Portable for Key {
    fn write(&self, writer: &mut Writer) {
        match self {
            Self::Primary(values) => {
                writer.tag(0);
                writer.each(values, Writer::put);
            }
            Self::Rowid(rowid) => {
                writer.tag(1);
                writer.put(rowid);
            }
            Self::Nth(digest, nth) => {
                writer.tag(2);
                writer.put(&(*digest, *nth));
            }
        }
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        match reader.tag()? {
            0 => reader
                .get::<Vec<_>>()
                .map(|values| Self::Primary(values.into())),
            1 => reader.get().map(Self::Rowid),
            2 => reader.get().map(|(digest, nth)| Self::Nth(digest, nth)),
            _ => Err(reader.malformed("the key of a row")),
        }
    }
}

pub(crate) struct DatabasesPart;

impl Part for DatabasesPart {
    fn name(&self) -> &'static str {
        "sqlite"
    }

    fn is_in(&self, env: &Env) -> bool {
        env.extension::<Bindings>().is_some()
    }

    fn link(&self, _: &Env, links: &mut Links) {
        links.procedure("sqlite: fetch".into(), &FETCH);
    }

    fn write(&self, env: &Env, writer: &mut Writer) {
        writer.each(Vec::from_iter(Bindings::living(env)), |writer, binding| {
            let path = binding.database.path.to_string_lossy().into_owned();
            writer.put(&(path, binding.table.clone()));
            writer.put(&(binding.kind, binding.is_reset(env)));
            writer.put(&binding.fetcher.columns);
            writer.put(&*binding.rows);
        });
    }

    fn forget(&self, env: &mut Env) {
        env.forget_extension::<Bindings>();
    }

    fn read(&self, reader: &mut Reader<'_>) -> Result<()> {
        let all = reader.list(|reader| {
            let ((name, table), (kind, is_reset)): ((String, _), (_, bool)) = reader.get()?;
            let (columns, rows): (Vec<_>, Vec<Origin>) = reader.get()?;
            reader.ensure(
                rows.is_sorted_by(|a, b| a.object < b.object),
                "rows in the order of their objects",
            )?;
            Ok(Binding {
                database: Database {
                    path: name.clone().into(),
                    name,
                },
                table,
                kind,
                rows: Arc::new(rows),
                restarts: (!is_reset).then_some(0),
                is_resumed: true,
                fetcher: Arc::new(Fetcher {
                    is_used: (!columns.is_empty()).into(),
                    columns,
                    open: Default::default(),
                }),
            })
        })?;
        *reader.env.extension_mut() = Bindings(all);
        Ok(())
    }
}
