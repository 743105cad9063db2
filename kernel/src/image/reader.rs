//! Reading the body of an image. Nothing in it is trusted.

use std::any::Any;
use std::collections::BTreeMap;

use super::links::Native;
use super::writer::DEPTH_LIMIT;
use super::{ImageError, Links, Portable};
use crate::plumbing::{Cell, with_stack};
use crate::{Env, Error, Result, Symbol, Text, Value, VariableId};

/// The bytes that are left, and the things that later ones may refer to.
pub struct Reader<'a> {
    /// The environment so far.
    pub env: Env,
    format: u32,
    rest: &'a [u8],
    length: usize,
    pub(crate) links: Links,
    pub(super) natives: Vec<Native>,
    pub(super) symbols: Vec<Symbol>,
    pub(super) texts: Vec<Text>,
    pub(super) nodes: Vec<Value>,
    pub(super) cells: BTreeMap<VariableId, Cell>,
    shared: Vec<Box<dyn Any>>,
    depth: usize,
}

impl<'a> Reader<'a> {
    pub(super) fn new(format: u32, body: &'a [u8]) -> Self {
        Self {
            format,
            env: Env::new(),
            rest: body,
            length: body.len(),
            links: Links::default(),
            natives: Vec::new(),
            symbols: Vec::new(),
            texts: Vec::new(),
            nodes: Vec::new(),
            cells: BTreeMap::new(),
            shared: Vec::new(),
            depth: 0,
        }
    }

    /// Finds the Rust functions that the image names.
    pub(super) fn link(&mut self, links: Links, names: &[String]) -> Result<()> {
        let missing = Vec::from_iter(
            names
                .iter()
                .filter(|name| links.find(name).is_none())
                .cloned(),
        );
        if !missing.is_empty() {
            return Err(ImageError::Missing(missing).into());
        }
        self.natives = names
            .iter()
            .filter_map(|name| links.find(name).cloned())
            .collect();
        self.links = links;
        Ok(())
    }

    /// The format of the image.
    pub fn format(&self) -> u32 {
        self.format
    }

    /// Reads what the format has had since `format`. An older image gives the default.
    pub fn since<T: Portable + Default>(&mut self, format: u32) -> Result<T> {
        if self.format < format {
            Ok(T::default())
        } else {
            self.get()
        }
    }

    /// Reads a `T`.
    pub fn get<T: Portable>(&mut self) -> Result<T> {
        T::read(self)
    }

    /// Reads the number that says which of several things follows.
    pub fn tag(&mut self) -> Result<u8> {
        self.primitive("a tag")
    }

    /// Reads a list.
    pub fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let count: usize = self.get()?;
        self.ensure(count <= self.rest.len(), "a list that fits into the image")?;
        (0..count).map(|_| read(self)).collect()
    }

    /// Reads a list, and keeps nothing of it.
    pub fn each(&mut self, read: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.list(read).map(drop)
    }

    /// Reads what was written as [shared](super::Writer::shared).
    pub fn shared<T: Clone + 'static>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let back: usize = self.get()?;
        if back > 0 {
            let earlier = self
                .shared
                .iter()
                .nth_back(back - 1)
                .and_then(|held| held.downcast_ref());
            return self.need(
                earlier.cloned(),
                "the number of an earlier thing of this sort",
            );
        }
        let item = self.nested(read)?;
        self.shared.push(Box::new(item.clone()));
        Ok(item)
    }

    /// Reads something that may hold another of its sort.
    pub fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.ensure(self.depth < DEPTH_LIMIT, "less nesting")?;
        self.depth += 1;
        let item = with_stack(|| read(self));
        self.depth -= 1;
        item
    }

    /// The error for an image that does not have what is `expected` here.
    #[cold]
    pub fn malformed(&self, expected: &'static str) -> Error {
        let offset = self.length - self.rest.len();
        ImageError::Malformed { offset, expected }.into()
    }

    /// Fails unless what was `expected` holds.
    pub fn ensure(&self, holds: bool, expected: &'static str) -> Result<()> {
        self.need(holds.then_some(()), expected)
    }

    /// Fails unless what was `expected` is there.
    pub fn need<T>(&self, found: Option<T>, expected: &'static str) -> Result<T> {
        found.ok_or_else(|| self.malformed(expected))
    }

    pub(super) fn spelt<K: Clone + for<'t> From<&'t str>>(
        &mut self,
        table: fn(&mut Self) -> &mut Vec<K>,
    ) -> Result<K> {
        let Some(index) = self.get::<usize>()?.checked_sub(1) else {
            let new = K::from(self.primitive("a string in UTF-8")?);
            table(self).push(new.clone());
            return Ok(new);
        };
        let known = table(self).get(index).cloned();
        self.need(known, "the number of an earlier string")
    }

    pub(super) fn primitive<T: serde::Deserialize<'a>>(
        &mut self,
        expected: &'static str,
    ) -> Result<T> {
        let (value, rest) = self.need(postcard::take_from_bytes(self.rest).ok(), expected)?;
        self.rest = rest;
        Ok(value)
    }

    pub(super) fn finish(self) -> Result<Env> {
        self.ensure(self.rest.is_empty(), "the end")
            .map(|()| self.env)
    }
}
