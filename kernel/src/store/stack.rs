//! A growable sequence on a [`Table`].

use super::Table;

/// A vector that is cheap to clone.
#[derive(Clone)]
pub(crate) struct Stack<T> {
    items: Table<T>,
    len: u32,
}

impl<T> Default for Stack<T> {
    fn default() -> Self {
        Self {
            items: Table::default(),
            len: 0,
        }
    }
}

impl<T: Clone> Stack<T> {
    pub(crate) fn len(&self) -> usize {
        self.len as usize
    }

    #[inline]
    pub(crate) fn push(&mut self, item: T) {
        *self.items.entry(self.len) = Some(item);
        self.len += 1;
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        self.items.remove(self.len)
    }

    #[inline]
    pub(crate) fn last(&self) -> Option<&T> {
        self.items.get(self.len.checked_sub(1)?)
    }

    #[inline]
    pub(crate) fn last_mut(&mut self) -> Option<&mut T> {
        self.items.entry(self.len.checked_sub(1)?).as_mut()
    }

    pub(crate) fn settle(&mut self) {
        self.items.settle();
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = &T> {
        (0..self.len).filter_map(|index| self.items.get(index))
    }
}

impl<T: Clone> FromIterator<T> for Stack<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut stack = Self::default();
        items.into_iter().for_each(|item| stack.push(item));
        stack
    }
}
