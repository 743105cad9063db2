//! An instantiation leaving the agenda to fire.

use std::sync::Arc;

use o3_kernel::Value;

use super::memory::Memory;
use crate::agenda::actions::Frame;
use crate::compile::network::{Compiled, Network, NodeId};
use crate::history::Maker;
use crate::items::{Partial, TokenId};

/// An instantiation that has left the agenda to fire.
pub(crate) struct Firing {
    pub(crate) rule: Arc<Compiled>,
    pub(crate) arguments: Vec<Value>,
    /// The node whose tokens its conclusions rest on.
    support: Option<NodeId>,
}

impl Firing {
    pub(crate) fn is_logical(&self) -> bool {
        self.support.is_some()
    }
}

impl Memory {
    /// The rule of an instantiation, and the arguments of its action, which go into the empty `arguments`.
    #[inline(always)]
    pub(crate) fn firing(
        &self,
        network: &Network,
        token: TokenId,
        mut arguments: Vec<Value>,
    ) -> Firing {
        let (rule, branch) = network.branch_at(self.beta.tokens[token].node);
        let places = branch
            .action
            .as_ref()
            .map_or(&[][..], |action| &action.arguments);
        match (self.beta.listed.get(token.index()), &branch.action) {
            (Some(found), Some(action)) => {
                let value = |name| {
                    found
                        .bindings
                        .iter()
                        .find(|(bound, _)| bound == name)
                        .map(|(_, value)| value)
                };
                arguments.extend(action.variables.iter().map(|name| Value::from(value(name))));
            }
            _ => {
                for &place in places {
                    arguments.push(self.value(Partial::of(token), place).clone());
                }
            }
        }
        Firing {
            rule: rule.clone(),
            arguments,
            support: branch.support,
        }
    }

    /// Takes an instantiation off the agenda and opens a frame for it.
    #[inline(always)]
    pub(crate) fn begin_firing(&mut self, firing: &Firing, token: TokenId, maker: Maker) {
        let rule = &firing.rule;
        self.unshow(token);
        if self.beta.tokens[token].is_passing {
            self.agenda
                .dequeue_from(&mut self.beta.tokens, &rule.definition, token);
        }
        self.actions.frames.push(Frame {
            maker,
            is_eager: rule.definition.is_eager,
            drops_asserts: false,
            support: firing
                .support
                .and_then(|node| self.beta.support_token(token, node)),
            has_concluded: false,
        });
    }
}
