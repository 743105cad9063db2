//! How values and options are written.
//!
//! A value is the definitions of the pairs and procedures in it that have not been written yet, innermost
//! first, and then the value itself. So sharing is kept, and no depth of nesting needs recursion.

use smallvec::SmallVec;

use std::any::Any;
use std::sync::Arc;

use super::links::Native;
use super::{Portable, Reader, Writer};
use crate::plumbing::Cell;
use crate::{
    Code, Foreign, Hook, Operation, Options, Procedure, Result, Symbol, Timing, Value, Values,
    portable,
};

const VOID: u8 = 0;
const FALSE: u8 = 1;
const TRUE: u8 = 2;
const INTEGER: u8 = 3;
const FLOAT: u8 = 4;
const SYMBOL: u8 = 5;
const TEXT: u8 = 6;
const EMPTY: u8 = 7;
const OBJECT: u8 = 8;
const WORLD: u8 = 9;
const LANGUAGE: u8 = 10;
const VARIABLE: u8 = 11;
const FOREIGN: u8 = 12;
const NODE: u8 = 13;
const NEW_PAIR: u8 = 14;
const NEW_PROCEDURE: u8 = 15;

/// The address and the parts of a pair or procedure.
fn node(value: &Value) -> Option<(usize, SmallVec<[&Value; 2]>)> {
    match value {
        Value::Pair(pair) => Some((pair.address(), [pair.head(), pair.tail()].into())),
        Value::Procedure(procedure) => {
            Some((procedure.address(), procedure.captured().iter().collect()))
        }
        _ => None,
    }
}

impl Portable for Value {
    fn write(&self, writer: &mut Writer) {
        let mut pending = Vec::from_iter(node(self).map(|_| (self, false)));
        while let Some((value, has_parts)) = pending.pop() {
            let Some((address, parts)) =
                node(value).filter(|(address, _)| !writer.nodes.contains_key(address))
            else {
                continue;
            };
            if !has_parts {
                pending.push((value, true));
                pending.extend(parts.into_iter().map(|part| (part, false)));
                continue;
            } else if let Value::Procedure(procedure) = value {
                writer.tag(NEW_PROCEDURE);
                writer.code(procedure.any_code());
                writer.put(&parts.len());
            } else {
                writer.tag(NEW_PAIR);
            }
            parts.iter().for_each(|part| writer.plain(part));
            writer.nodes.insert(address, writer.nodes.len());
        }
        writer.written.extend(node(self).map(|_| self.clone()));
        writer.plain(self);
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        loop {
            let node = match reader.tag()? {
                NEW_PAIR => Self::cons(reader.part()?, reader.part()?),
                NEW_PROCEDURE => {
                    let (code, captured) = (reader.code()?, reader.list(Reader::part)?);
                    reader.ensure(
                        captured.len() >= code.captures(),
                        "all that a closure captures",
                    )?;
                    Procedure::closure(code, captured.into()).into()
                }
                tag => return reader.plain(tag),
            };
            reader.nodes.push(node);
        }
    }
}

impl Writer {
    fn tagged(&mut self, tag: u8, item: &impl Portable) {
        self.tag(tag);
        self.put(item);
    }

    fn plain(&mut self, value: &Value) {
        match value {
            Value::Void => self.tag(VOID),
            Value::Bool(false) => self.tag(FALSE),
            Value::Bool(true) => self.tag(TRUE),
            Value::Int(number) => self.tagged(INTEGER, number),
            Value::Float(number) => self.tagged(FLOAT, number),
            Value::Symbol(symbol) => self.tagged(SYMBOL, symbol),
            Value::Text(text) => self.tagged(TEXT, text),
            Value::Empty => self.tag(EMPTY),
            Value::Object(id) => self.tagged(OBJECT, id),
            Value::World(id) => self.tagged(WORLD, id),
            Value::Language(id) => self.tagged(LANGUAGE, id),
            Value::Variable(cell) => self.tagged(VARIABLE, &cell.id()),
            Value::Foreign(foreign) => self.tagged(FOREIGN, foreign),
            Value::Pair(_) | Value::Procedure(_) => {
                let number = node(value).map_or(0, |(address, _)| self.nodes[&address]);
                self.tagged(NODE, &(self.nodes.len() - 1 - number));
            }
        }
    }

    fn code(&mut self, code: &Arc<dyn Code>) {
        let any: &dyn Any = &**code;
        let codec = self
            .links
            .code
            .iter()
            .find(|codec| codec.id == any.type_id());
        let codec = codec.map(|codec| (Symbol::new(codec.name), codec.write));
        self.put(&codec.clone().map(|(name, _)| name));
        match codec {
            Some((_, write)) => write(any, self),
            None => self.link(&Native::Code(code.clone()), || {
                format!("the Rust procedure `{}`", code.name())
            }),
        }
    }
}

impl Reader<'_> {
    fn part(&mut self) -> Result<Value> {
        self.tag().and_then(|tag| self.plain(tag))
    }

    fn plain(&mut self, tag: u8) -> Result<Value> {
        Ok(match tag {
            VOID => Value::Void,
            FALSE => Value::Bool(false),
            TRUE => Value::Bool(true),
            INTEGER => Value::Int(self.get()?),
            FLOAT => Value::Float(self.get()?),
            SYMBOL => Value::Symbol(self.get()?),
            TEXT => Value::Text(self.get()?),
            EMPTY => Value::Empty,
            OBJECT => Value::Object(self.get()?),
            WORLD => Value::World(self.get()?),
            LANGUAGE => Value::Language(self.get()?),
            VARIABLE => Value::Variable(self.cell()?),
            FOREIGN => Value::Foreign(self.get()?),
            NODE => {
                let back = self.get()?;
                self.need(
                    self.nodes.iter().nth_back(back).cloned(),
                    "the number of an earlier pair or procedure",
                )?
            }
            _ => return Err(self.malformed("a value")),
        })
    }

    /// All holders of a captured variable have one cell, since they are counted by it.
    pub(super) fn cell(&mut self) -> Result<Cell> {
        let id = self.get()?;
        Ok(self
            .cells
            .entry(id)
            .or_insert_with(|| Cell(id.into()))
            .clone())
    }

    fn code(&mut self) -> Result<Arc<dyn Code>> {
        let Some(name) = self.get::<Option<Symbol>>()? else {
            return match self.native()? {
                Native::Code(code) => Ok(code),
                _ => Err(self.malformed("a link to a procedure, and not to a hook")),
            };
        };
        let codec = self.links.code.iter().find(|codec| name == *codec.name);
        self.need(codec.map(|codec| codec.read), "a known sort of code")?(self)
    }
}

impl Portable for Foreign {
    fn write(&self, writer: &mut Writer) {
        let (address, any) = self.parts();
        let Some(codec) = writer
            .links
            .foreign
            .iter()
            .find(|codec| codec.id == any.type_id())
        else {
            return writer.refuse(format!("{self} is a value of the host's own"));
        };
        let (name, write) = (Symbol::new(codec.name), codec.write);
        writer.shared_at::<Self>(address, |writer| {
            writer.put(&name);
            write(any, writer);
        });
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        reader.shared(|reader| {
            let name: Symbol = reader.get()?;
            let codec = reader
                .links
                .foreign
                .iter()
                .find(|codec| name == *codec.name);
            reader.need(
                codec.map(|codec| codec.read),
                "a known sort of foreign value",
            )?(reader)
        })
    }
}

impl Portable for Procedure {
    fn write(&self, writer: &mut Writer) {
        writer.put(&Value::from(self.clone()));
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let value: Value = reader.get()?;
        reader.need(value.to().ok(), "a procedure")
    }
}

impl Portable for Values {
    fn write(&self, writer: &mut Writer) {
        writer.put(&self.len());
        self.iter().for_each(|value| writer.put(value));
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        (0..reader.get::<usize>()?)
            .map(|_| reader.get::<Value>())
            .collect()
    }
}

impl Portable for Hook {
    fn write(&self, writer: &mut Writer) {
        writer.put(&self.function().cloned());
        if self.function().is_none() {
            writer.link(&Native::Closure(self.clone()), || {
                "a demon that is a Rust closure".into()
            });
        }
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let hook = match reader.get::<Option<Value>>()? {
            Some(function) => function.to().ok(),
            None => match reader.native()? {
                Native::Closure(hook) => Some(hook),
                _ => None,
            },
        };
        reader.need(hook, "a hook")
    }
}

portable! { enum Timing { 0 => Before, 1 => When, 2 => After } }

impl Portable for Operation {
    fn write(&self, writer: &mut Writer) {
        writer.put(&Symbol::new(self.name()));
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let name: Symbol = reader.get()?;
        reader.need(Self::named(name.as_str()), "the name of an operation")
    }
}

impl Portable for Options {
    fn write(&self, writer: &mut Writer) {
        writer.each(self.settings(), |writer, (name, value)| {
            writer.put(name);
            writer.put(value);
        });
        writer.each(self.all_demons(), |writer, demon| {
            writer.put(&(demon.timing, demon.operation, demon.hook.clone()));
        });
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let mut options = Self::new();
        reader.each(|reader| reader.get().map(|(name, value)| options.put(name, value)))?;
        reader.each(|reader| {
            reader
                .get()
                .map(|(timing, operation, hook)| options.add_demon(timing, operation, hook))
        })?;
        Ok(options)
    }
}
