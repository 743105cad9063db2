//! The focus: a stack of groups. The top one fires until it has nothing left, and is then popped.

use o3_kernel::Symbol;

use super::memory::Memory;
use crate::compile::network::Network;
use crate::event::Event;
use crate::items::TokenId;

impl Memory {
    pub(crate) fn push_focus(&mut self, group: &Symbol) {
        if self.agenda.focused_group() != Some(group) {
            self.tell(|memory| {
                Event::Focused(group.clone(), memory.agenda.focused_group().cloned())
            });
            self.agenda.focus.push(group.clone());
        }
    }

    /// Takes `group` off the stack where it is nearest to the top.
    pub(crate) fn remove_focus(&mut self, group: &Symbol) {
        let focus = &mut self.agenda.focus;
        if let Some(depth) = focus.iter().rev().position(|held| held == group) {
            focus.remove(focus.len() - 1 - depth);
            let uncovered = |memory: &Self| {
                memory
                    .agenda
                    .focused_group()
                    .filter(|_| depth == 0)
                    .cloned()
            };
            self.tell(|memory| Event::Unfocused(group.clone(), uncovered(memory)));
        }
    }

    pub(crate) fn clear_focus(&mut self) {
        while let Some(top) = self.agenda.focused_group().cloned() {
            self.remove_focus(&top);
        }
    }

    /// The instantiation that fires next. An empty stack starts again with `base`.
    #[inline(always)]
    pub(crate) fn next_in_focus(&mut self, network: &Network, base: &Symbol) -> Option<TokenId> {
        if self.agenda.focus.is_empty() {
            self.push_focus(base);
        }
        loop {
            let top = self.agenda.focused_group()?;
            match self.agenda.next_in(network, &self.beta.tokens, top) {
                Some(token) => return Some(token),
                None => self.remove_focus(&top.clone()),
            }
        }
    }

    /// The events that have yet to be told.
    pub(crate) fn take_events(&mut self) -> Vec<Event> {
        self.events.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Notes an event, if anyone watches.
    #[inline]
    pub(crate) fn tell(&mut self, event: impl FnOnce(&Self) -> Event) {
        if self.events.is_some() {
            self.note(event);
        }
    }

    #[cold]
    #[inline(never)]
    fn note(&mut self, event: impl FnOnce(&Self) -> Event) {
        let event = event(self);
        self.events.get_or_insert_default().push(event);
    }
}
