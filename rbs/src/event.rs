//! What a rule system tells a language that traces it.

use std::sync::Arc;

use o3_kernel::{Env, ObjectId, Result, Symbol};

/// An instantiation as a trace shows it.
#[derive(Clone)]
pub struct Activation {
    /// The rule's name.
    pub rule: Symbol,
    /// Its priority.
    pub priority: i64,
    /// The fact of each step of the rule, or `None` for a negation or test.
    pub facts: Vec<Option<ObjectId>>,
}

/// Something that has happened in a rule system.
#[derive(Clone)]
pub enum Event {
    /// An object has become a fact.
    Admitted(ObjectId),
    /// A conclusion is about to be deleted for want of support.
    Unsupported(ObjectId),
    /// A match has gone on the agenda.
    Activated(Activation),
    /// A match has left the agenda without firing.
    Deactivated(Activation),
    /// An action is about to run.
    Firing(Activation),
    /// The action of this rule has returned.
    Fired(Symbol),
    /// It has also asked for a halt.
    Halted(Symbol),
    /// A run has stopped before a rule that has a breakpoint.
    Break(Symbol),
    /// A group has got the focus, from another or from none.
    Focused(Symbol, Option<Symbol>),
    /// A group has lost the focus, to another or to none.
    Unfocused(Symbol, Option<Symbol>),
}

/// Is told of events soon after they happen, when the rule system is free to be used.
pub type Watcher = Arc<dyn Fn(&mut Env, &Event) -> Result<()> + Send + Sync>;
