//! The core language that macros expand to. Nodes live in an arena that is dropped whole, so whatever
//! owns memory is kept in a [`Unit`] and named by its index there.

use o3_kernel::{Location, Symbol, Value, VariableId};

use crate::machine::{Positions, Primitive, Shortcut};

/// An expression and where it was written.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub(crate) expression: &'a Expression<'a>,
    pub(crate) site: Site,
}

#[derive(Clone, Copy)]
pub(crate) enum Expression<'a> {
    Constant(Constant),
    Local(Local),
    Global(Global),
    SetLocal(Local, Node<'a>),
    SetGlobal(Global, Node<'a>),
    Define(Global, Node<'a>),
    If(Node<'a>, Node<'a>, Node<'a>),
    Sequence(&'a [Node<'a>]),
    Let(&'a [(Local, Node<'a>)], Node<'a>),
    /// Variables that are in scope throughout the node, and get their values from an `Initialise` in it.
    Declare(&'a [Local], Node<'a>),
    Initialise(Local, Node<'a>),
    Lambda(Lambda<'a>),
    /// A named `let` that only calls itself in tail position, with the first values of its variables.
    Loop(Lambda<'a>, &'a [Node<'a>]),
    /// The value of the node, or of a `Leave` with the same label inside it.
    Block(Local, Node<'a>),
    Leave(Local, Node<'a>),
    /// Runs the node again and again.
    Repeat(Node<'a>),
    Call(Node<'a>, &'a [Node<'a>]),
    /// A call with an instruction before it that may make it needless.
    Quick(Quick, Node<'a>, &'a [Node<'a>]),
    Primitive(Primitive, &'a [Node<'a>]),
}

/// A shortcut for one call.
#[derive(Clone, Copy)]
pub(crate) struct Quick {
    pub(crate) shortcut: Shortcut,
    pub(crate) positions: Positions,
    /// The object that it works on, if that is not among the arguments.
    pub(crate) holder: Option<Constant>,
    /// The function that it stands for, if the global that is called may come to hold another.
    pub(crate) expected: Option<Constant>,
}

#[derive(Clone, Copy)]
pub(crate) struct Lambda<'a> {
    /// The variable by which it refers to itself.
    pub(crate) itself: Option<Local>,
    pub(crate) name: Constant,
    pub(crate) parameters: &'a [Local],
    pub(crate) has_rest: bool,
    pub(crate) body: Node<'a>,
}

/// A local variable.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Local(pub(crate) usize);

#[derive(Clone, Copy)]
pub(crate) struct Constant(pub(crate) usize);

#[derive(Clone, Copy)]
pub(crate) struct Site(pub(crate) usize);

#[derive(Clone, Copy)]
pub(crate) struct Global {
    pub(crate) variable: VariableId,
    pub(crate) name: Constant,
    /// Whether it has a value, or the text gives it one.
    pub(crate) is_defined: bool,
    /// Whether it is [known](crate::compile::KNOWN) to the compiler, and as the library has it.
    pub(crate) is_known: bool,
}

/// What the nodes of one top-level form refer to.
#[derive(Default)]
pub(crate) struct Unit {
    pub(crate) constants: Vec<Value>,
    pub(crate) sites: Vec<Location>,
    pub(crate) locals: Vec<LocalUse>,
    /// For each lambda, the one that it runs inside of if it has become a loop.
    pub(crate) inlined_into: Vec<Option<usize>>,
    pub(crate) is_builtin: bool,
    /// Whether integer arithmetic wraps around, and is not an error.
    pub(crate) wraps: bool,
}

/// What is known about the use of a local variable.
pub(crate) struct LocalUse {
    pub(crate) name: Symbol,
    /// The lambda that binds it, and those that mention it.
    pub(crate) owner: usize,
    pub(crate) users: Vec<usize>,
    pub(crate) references: usize,
    pub(crate) is_assigned: bool,
    /// Whether its definition has been seen, and whether it was mentioned before that.
    pub(crate) is_defined: bool,
    pub(crate) is_used_early: bool,
    /// The kind of the fact that it stands for, if it is the label of a pattern.
    pub(crate) kind: Option<Symbol>,
}

impl Unit {
    /// Whether a variable must live in the store. All others are copied into the closures that use them.
    pub(crate) fn needs_cell(&self, local: Local) -> bool {
        let local = &self.locals[local.0];
        let function =
            |lambda| std::iter::successors(Some(lambda), |&l: &usize| self.inlined_into[l]).last();
        let is_captured = || {
            local
                .users
                .iter()
                .any(|&user| function(user) != function(local.owner))
        };
        local.is_used_early || local.is_assigned && is_captured()
    }
}

impl LocalUse {
    /// A variable of the lambda `owner`, which has its value and has not been used.
    pub(crate) fn new(name: Symbol, owner: usize) -> Self {
        Self {
            name,
            owner,
            users: Vec::new(),
            references: 0,
            is_assigned: false,
            is_defined: true,
            is_used_early: false,
            kind: None,
        }
    }
}
