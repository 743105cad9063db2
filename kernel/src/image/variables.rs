//! The variables and declared options of an environment, in an image.

use super::{Reader, Writer};
use crate::{Env, Result, Symbol, Value};

impl Env {
    pub(super) fn write_variables(&self, writer: &mut Writer) {
        writer.arena(&self.variables.values, |writer, key, value| {
            writer.put(value);
            writer.blame(|| {
                let global = self
                    .variables
                    .globals
                    .unordered()
                    .find(|(_, variable)| variable.0 == key);
                global.map_or("a captured variable".into(), |(name, _)| {
                    format!("the variable `{name}`")
                })
            });
        });
        writer.put(&self.variables.globals);
        writer.each(self.reclaimable.cells.iter(), |writer, (_, cell)| {
            writer.put(&cell.id())
        });
        writer.each(self.reclaimable.objects.iter(), |writer, (_, object)| {
            writer.put(object)
        });
        writer.put(&*self.options);
    }
}

impl Reader<'_> {
    pub(super) fn read_variables(&mut self) -> Result<()> {
        self.env.variables.values = self.arena(|reader, _| reader.get())?;
        self.env.variables.globals = self.get()?;
        self.each(|reader| {
            reader
                .cell()
                .map(|cell| reader.env.reclaimable.add_cell(cell))
        })?;
        self.each(|reader| {
            let object: crate::ObjectId = reader.get()?;
            *reader.env.reclaimable.objects.entry(object.index()) = Some(object);
            Ok(())
        })?;
        self.each(|reader| {
            reader
                .get()
                .map(|(name, default): (Symbol, Value)| reader.env.declare_option(name, default))
        })
    }
}
