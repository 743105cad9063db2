//! An instantiation leaving the agenda to fire.

use o3_kernel::Value;

use super::memory::Memory;
use crate::agenda::actions::Frame;
use crate::compile::network::{Branch, Compiled, NodeId};
use crate::history::Maker;
use crate::items::TokenId;

impl Memory {
    /// Adds to `arguments` those of the action of an instantiation of `branch`.
    #[inline(always)]
    pub(crate) fn list_arguments(
        &self,
        branch: &Branch,
        token: TokenId,
        arguments: &mut Vec<Value>,
    ) {
        let Some(action) = &branch.action else { return };
        let Some(found) = self.beta.listed.get(token.index()) else {
            let whole = self.beta.tokens[token].as_partial();
            for &place in &action.arguments {
                arguments.push(self.value(whole, place).clone());
            }
            return;
        };
        let value = |name| found.bindings.iter().find(|(bound, _)| bound == name);
        let values = action
            .variables
            .iter()
            .map(|name| value(name).map(|(_, value)| value));
        arguments.extend(values.map(Value::from));
    }

    /// Takes an instantiation off the agenda and opens a frame for it. Its conclusions rest on its ancestor at the node
    /// `support`.
    #[inline(always)]
    pub(crate) fn begin_firing(
        &mut self,
        rule: &Compiled,
        support: Option<NodeId>,
        token: TokenId,
        maker: Maker,
    ) {
        self.unshow(token);
        if self.beta.tokens[token].is_passing() {
            self.agenda.dequeue(&mut self.beta.tokens, rule, token);
        }
        self.actions.frames.push(Frame {
            maker,
            is_eager: rule.definition.is_eager,
            drops_asserts: false,
            support: support.and_then(|node| self.beta.support_token(token, node)),
            has_concluded: false,
        });
    }
}
