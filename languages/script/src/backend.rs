//! The compiler and the machine, for another language to build on.

use bumpalo::Bump;
use o3_kernel::{Location, ObjectId, Procedure, Result, Symbol, Value, VariableId};

use crate::ast::{Constant, Expression, Global, Lambda, LocalUse, Quick, Site, Unit};
pub use crate::ast::{Local, Node};
pub use crate::host::print;

pub use crate::machine::number::Comparison;
pub use crate::machine::{Positions, Primitive, Shortcut};

/// Builds one procedure in the core language. Its integer arithmetic wraps around.
pub struct Builder<'a> {
    arena: &'a Bump,
    unit: Unit,
    site: Site,
    /// The lambda that is being built.
    lambda: usize,
}

impl<'a> Builder<'a> {
    /// Starts a procedure that is written at `at`.
    pub fn new(arena: &'a Bump, at: &Location) -> Self {
        let unit = Unit {
            sites: vec![at.clone()],
            inlined_into: vec![None],
            wraps: true,
            ..Unit::default()
        };
        let (site, lambda) = (Site(0), 0);
        Self {
            arena,
            unit,
            site,
            lambda,
        }
    }

    /// Places the nodes that are made from now on.
    pub fn locate(&mut self, at: &Location) {
        if self.unit.sites[self.site.0] != *at {
            self.unit.sites.push(at.clone());
            self.site = Site(self.unit.sites.len() - 1);
        }
    }

    /// A new variable, or a label for a [`block`](Self::block).
    pub fn local(&mut self, name: &Symbol) -> Local {
        self.unit
            .locals
            .push(LocalUse::new(name.clone(), self.lambda));
        Local(self.unit.locals.len() - 1)
    }

    /// A value.
    pub fn constant(&mut self, value: impl Into<Value>) -> Node<'a> {
        let constant = self.keep(value.into());
        self.node(Expression::Constant(constant))
    }

    /// The value of a variable.
    pub fn get(&mut self, local: Local) -> Node<'a> {
        self.mention(local);
        self.node(Expression::Local(local))
    }

    /// Whether any node so far reads or assigns a variable.
    pub fn is_mentioned(&self, local: Local) -> bool {
        !self.unit.locals[local.0].users.is_empty()
    }

    /// Assigns a variable, and has no value.
    pub fn set(&mut self, local: Local, value: Node<'a>) -> Node<'a> {
        self.mention(local).is_assigned = true;
        self.node(Expression::SetLocal(local, value))
    }

    /// The value of a variable of the environment.
    pub fn global(&mut self, variable: VariableId, name: &Symbol) -> Node<'a> {
        let name = self.keep(Value::symbol(name));
        self.node(Expression::Global(Global {
            is_known: false,
            variable,
            name,
            is_defined: true,
        }))
    }

    /// One of two nodes.
    pub fn choice(&mut self, test: Node<'a>, then: Node<'a>, otherwise: Node<'a>) -> Node<'a> {
        self.node(Expression::If(test, then, otherwise))
    }

    /// Each node in turn, and the value of the last. Without any, false.
    pub fn sequence(&mut self, nodes: &[Node<'a>]) -> Node<'a> {
        match nodes {
            [] => self.constant(false),
            [only] => *only,
            _ => self.node(Expression::Sequence(self.arena.alloc_slice_copy(nodes))),
        }
    }

    /// `body`, with variables that have these first values.
    pub fn with(&mut self, bindings: &[(Local, Node<'a>)], body: Node<'a>) -> Node<'a> {
        self.node(Expression::Let(self.arena.alloc_slice_copy(bindings), body))
    }

    /// The value of `body`, or the one that it [leaves](Self::leave) with.
    pub fn block(&mut self, label: Local, body: Node<'a>) -> Node<'a> {
        self.node(Expression::Block(label, body))
    }

    /// Ends a block of the same lambda.
    pub fn leave(&mut self, label: Local, value: Node<'a>) -> Node<'a> {
        self.node(Expression::Leave(label, value))
    }

    /// `body`, until it leaves.
    pub fn repeat(&mut self, body: Node<'a>) -> Node<'a> {
        self.node(Expression::Repeat(body))
    }

    /// A call.
    pub fn call(&mut self, callee: Node<'a>, arguments: &[Node<'a>]) -> Node<'a> {
        self.node(Expression::Call(
            callee,
            self.arena.alloc_slice_copy(arguments),
        ))
    }

    /// A [`call`](Self::call) with a shortcut before it. Any other node is answered as it is.
    pub fn quick(
        &mut self,
        call: Node<'a>,
        shortcut: Shortcut,
        positions: Positions,
        holder: Option<ObjectId>,
    ) -> Node<'a> {
        let Expression::Call(callee, arguments) = *call.expression else {
            return call;
        };
        let quick = Quick {
            shortcut,
            positions,
            holder: holder.map(|holder| self.keep(holder.into())),
            expected: None,
        };
        self.node(Expression::Quick(quick, callee, arguments))
    }

    /// An instruction of the machine.
    pub fn primitive(&mut self, primitive: Primitive, arguments: &[Node<'a>]) -> Node<'a> {
        self.node(Expression::Primitive(
            primitive,
            self.arena.alloc_slice_copy(arguments),
        ))
    }

    /// Starts a lambda without parameters. Answers what [`close_thunk`](Self::close_thunk) needs.
    pub fn open_thunk(&mut self) -> usize {
        self.unit.inlined_into.push(None);
        std::mem::replace(&mut self.lambda, self.unit.inlined_into.len() - 1)
    }

    /// The lambda that was opened last.
    pub fn close_thunk(&mut self, outer: usize, body: Node<'a>) -> Node<'a> {
        self.lambda = outer;
        self.lambda_node(&"thunk".into(), &[], false, body)
    }

    /// Compiles the procedure. With `has_rest`, the last parameter is the list of further arguments.
    pub fn finish(
        mut self,
        name: &Symbol,
        parameters: &[Local],
        has_rest: bool,
        body: Node<'a>,
    ) -> Result<Procedure> {
        let lambda = self.lambda_node(name, parameters, has_rest, body);
        crate::compile::procedure(&self.unit, lambda)
    }

    fn lambda_node(
        &mut self,
        name: &Symbol,
        parameters: &[Local],
        has_rest: bool,
        body: Node<'a>,
    ) -> Node<'a> {
        let lambda = Lambda {
            itself: None,
            name: self.keep(Value::symbol(name)),
            parameters: self.arena.alloc_slice_copy(parameters),
            has_rest,
            body,
        };
        self.node(Expression::Lambda(lambda))
    }

    fn mention(&mut self, local: Local) -> &mut LocalUse {
        let used = &mut self.unit.locals[local.0];
        if !used.users.contains(&self.lambda) {
            used.users.push(self.lambda);
        }
        used
    }

    fn keep(&mut self, value: Value) -> Constant {
        self.unit.constants.push(value);
        Constant(self.unit.constants.len() - 1)
    }

    fn node(&mut self, expression: Expression<'a>) -> Node<'a> {
        let (expression, site) = (self.arena.alloc(expression), self.site);
        Node { expression, site }
    }
}
