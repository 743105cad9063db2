//! Writing the body of an image.

use std::any::TypeId;
use std::collections::HashMap;
use std::hash::Hash;

use super::{ImageError, Links, Portable};
use crate::plumbing::with_stack;
use crate::store::HASHER;
use crate::{Result, Symbol, Text};

/// How deep things other than lists and closures may lie inside one another.
pub(super) const DEPTH_LIMIT: usize = 25_000;

pub(super) type Numbers<K> = HashMap<K, usize, ahash::RandomState>;

/// The bytes so far, and the numbers of the things that are written only once.
pub struct Writer {
    bytes: Vec<u8>,
    pub(crate) links: Links,
    /// The links that are used, by name.
    pub(super) used: Numbers<String>,
    pub(super) symbols: Numbers<Symbol>,
    pub(super) texts: Numbers<Text>,
    /// Pairs and procedures, by address.
    pub(super) nodes: Numbers<usize>,
    /// The values that those are in, kept so that no other takes the address of one.
    pub(super) written: Vec<crate::Value>,
    shared: Numbers<(usize, TypeId)>,
    depth: usize,
    /// The first reason why the image will be of no use, and where that was met.
    fault: Option<(String, Option<String>)>,
}

impl Writer {
    pub(super) fn new(links: Links) -> Self {
        Self {
            bytes: Vec::new(),
            links,
            used: Numbers::with_hasher(HASHER),
            symbols: Numbers::with_hasher(HASHER),
            texts: Numbers::with_hasher(HASHER),
            nodes: Numbers::with_hasher(HASHER),
            written: Vec::new(),
            shared: Numbers::with_hasher(HASHER),
            depth: 0,
            fault: None,
        }
    }

    /// Writes `item`.
    pub fn put<T: Portable>(&mut self, item: &T) {
        item.write(self);
    }

    /// Writes the number that says which of several things follows.
    pub fn tag(&mut self, tag: u8) {
        self.bytes.push(tag);
    }

    /// Writes what reads as a `String`.
    pub fn text(&mut self, text: &str) {
        self.primitive(text);
    }

    /// Writes what reads as a list.
    pub fn each<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T),
    ) {
        let items = Vec::from_iter(items);
        self.put(&items.len());
        items.into_iter().for_each(|item| write(self, item));
    }

    /// Writes `item` the first time, and then only its number. It must outlive the writer.
    pub fn shared<T: 'static>(&mut self, item: &T, write: impl FnOnce(&mut Self)) {
        self.shared_at::<T>(std::ptr::from_ref(item).addr(), write);
    }

    /// Whether `item` has been written as [shared](Self::shared).
    pub fn has<T: 'static>(&self, item: &T) -> bool {
        self.shared
            .contains_key(&(std::ptr::from_ref(item).addr(), TypeId::of::<T>()))
    }

    /// Writes something that may hold another of its sort.
    pub fn nested(&mut self, write: impl FnOnce(&mut Self)) {
        if self.depth == DEPTH_LIMIT {
            return self.refuse(format!("its code is nested more than {DEPTH_LIMIT} deep"));
        }
        self.depth += 1;
        with_stack(|| write(self));
        self.depth -= 1;
    }

    /// Notes why the environment cannot be saved.
    pub fn refuse(&mut self, reason: String) {
        self.fault.get_or_insert((reason, None));
    }

    /// Says what has just been written, in case that has been refused.
    pub fn blame(&mut self, describe: impl FnOnce() -> String) {
        if let Some((_, place)) = &mut self.fault {
            place.get_or_insert_with(describe);
        }
    }

    pub(crate) fn shared_at<T: 'static>(&mut self, address: usize, write: impl FnOnce(&mut Self)) {
        let key = (address, TypeId::of::<T>());
        let known = self
            .shared
            .get(&key)
            .map(|number| self.shared.len() - number);
        self.put(&known.unwrap_or(0));
        if known.is_none() {
            self.nested(write);
            self.shared.insert(key, self.shared.len());
        }
    }

    /// Writes a string the first time, and then only its number.
    pub(super) fn spelt<K: Clone + Eq + Hash>(
        &mut self,
        table: fn(&mut Self) -> &mut Numbers<K>,
        key: &K,
        text: &str,
    ) {
        let known = table(self).get(key).copied();
        self.put(&known.unwrap_or(0));
        if known.is_none() {
            let table = table(self);
            table.insert(key.clone(), table.len() + 1);
            self.text(text);
        }
    }

    pub(super) fn primitive<T: serde::Serialize + ?Sized>(&mut self, value: &T) {
        self.bytes = postcard::to_extend(value, std::mem::take(&mut self.bytes))
            .expect("a vector takes any number or string");
    }

    /// The names of the links, and the bytes.
    pub(super) fn finish(self) -> Result<(Vec<String>, Vec<u8>)> {
        if let Some((reason, place)) = self.fault {
            let place = place.unwrap_or_else(|| "the environment".into());
            return Err(ImageError::Unsavable { place, reason }.into());
        }
        let mut used = Vec::from_iter(self.used);
        used.sort_unstable_by_key(|(_, number)| *number);
        Ok((used.into_iter().map(|(name, _)| name).collect(), self.bytes))
    }
}
