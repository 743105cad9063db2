//! The compiler: from CLIPS expressions to procedures of the one machine.

pub(crate) mod call;
pub(crate) mod control;
pub(crate) mod fact;
pub(crate) mod instance;
pub(crate) mod query;
pub(crate) mod variable;

use std::sync::Arc;

use bumpalo::Bump;
use o3_kernel::plumbing::{Bindings, with_stack};
use o3_kernel::{Env, LanguageId, Location, Procedure, Result, Symbol, Value};
use o3_script::backend::{Builder, Local, Node, Positions, Shortcut};
use variable::Variable;

use crate::lint;
use crate::reading::form::{Form, Kind};
use crate::reading::scan::Atom;
use crate::tables::builtin;
use crate::tables::class::Class;
use crate::tables::session::Session;

/// What a procedure is for.
#[derive(Clone, Default)]
pub(crate) enum Role {
    /// A command. Its variables outlast it.
    TopLevel,
    #[default]
    Function,
    /// The action of a rule, where `return` also gives up the focus.
    Action,
    /// A message handler, whose first parameter is `self`.
    Handler(Arc<Class>),
}

#[derive(Clone, Default)]
pub(crate) struct Signature {
    pub(crate) parameters: Vec<Symbol>,
    /// Whether the last parameter takes all further arguments, as one multifield.
    pub(crate) has_rest: bool,
    pub(crate) role: Role,
    /// The parameters that stand for facts, with their kinds.
    pub(crate) labels: Vec<(Symbol, LanguageId)>,
}

/// A block that `return` or `break` leaves.
#[derive(Clone, Copy)]
struct Exit {
    label: Local,
    /// How many endings were due where it began.
    endings: usize,
}

struct Compiler<'a, 'e> {
    env: &'e mut Env,
    code: Builder<'a>,
    module: Symbol,
    role: Role,
    labels: &'e [(Symbol, LanguageId)],
    /// Innermost last.
    variables: Bindings<Symbol, Variable>,
    /// The variables that have a value whichever way the code has come here.
    assigned: Vec<Local>,
    returns: Option<Exit>,
    breaks: Option<Exit>,
    /// The functions that end the `object-pattern-match-delay`s and `with-open-file`s that are open, innermost last.
    endings: Vec<&'static str>,
    /// Whether the code does anything that depends on the current module, or changes it.
    is_scoped: bool,
}

/// Compiles `body` in the current module.
pub(crate) fn procedure(
    env: &mut Env,
    name: &Symbol,
    at: &Location,
    signature: &Signature,
    body: &[Form],
) -> Result<Procedure> {
    let arena = Bump::new();
    let mut compiler = Compiler {
        module: Session::module(env),
        env,
        code: Builder::new(&arena, at),
        role: signature.role.clone(),
        labels: &signature.labels,
        variables: Bindings::default(),
        assigned: Vec::new(),
        returns: None,
        breaks: None,
        endings: Vec::new(),
        is_scoped: false,
    };
    let parameters = compiler.parameters(signature);
    let node = compiler.whole(&parameters, signature.has_rest, body)?;
    compiler
        .code
        .finish(name, &parameters, signature.has_rest, node)
}

/// An expression as a procedure without parameters.
pub(crate) fn thunk(env: &mut Env, form: &Form) -> Result<Procedure> {
    procedure(
        env,
        &"expression".into(),
        &form.at,
        &Signature::default(),
        std::slice::from_ref(form),
    )
}

/// A top-level command as a procedure without parameters.
pub(crate) fn command(env: &mut Env, form: &Form) -> Result<Procedure> {
    let signature = Signature {
        role: Role::TopLevel,
        ..Signature::default()
    };
    procedure(
        env,
        &"command".into(),
        &form.at,
        &signature,
        std::slice::from_ref(form),
    )
}

/// Runs a command that a user has written, after warning of what CLIPS would refuse in it.
pub(crate) fn obey(env: &mut Env, form: &Form) -> Result<Value> {
    let command = command(env, form)?;
    lint::command(env, form);
    command.call(env, &[]).map_err(|error| form.blame(error))
}

/// Compiles a command and runs it.
pub(crate) fn evaluate(env: &mut Env, form: &Form) -> Result<Value> {
    if let Some(value) = form.literal() {
        return Ok(value.clone());
    }
    command(env, form)?
        .call(env, &[])
        .map_err(|error| form.blame(error))
}

impl<'a> Compiler<'a, '_> {
    /// The body of a procedure. It makes no tail call, so an error is always placed in the caller too,
    /// and endless recursion ends.
    fn whole(&mut self, parameters: &[Local], has_rest: bool, body: &[Form]) -> Result<Node<'a>> {
        let mut steps = Vec::new();
        if let Some(&rest) = parameters.last().filter(|_| has_rest) {
            let arguments = self.code.get(rest);
            let flat = self.native("%flatten", &[arguments]);
            steps.push(self.code.set(rest, flat));
        }
        let locals = self.declare_locals(body);
        let label = self.temporary();
        self.returns = Some(Exit { label, endings: 0 });
        let node = self.sequence(body)?;
        let (block, result) = (self.code.block(label, node), self.temporary());
        let (mut bindings, mut ending) = (locals, Vec::new());
        if self.is_scoped && !matches!(self.role, Role::TopLevel) {
            let (outer, module) = (self.temporary(), self.code.constant(self.module.clone()));
            bindings.push((outer, self.native("%enter", &[module])));
            let outer = self.code.get(outer);
            ending.push(self.native("%enter", &[outer]));
        }
        bindings.push((result, block));
        ending.push(self.code.get(result));
        let ending = self.code.sequence(&ending);
        steps.push(self.code.with(&bindings, ending));
        Ok(self.code.sequence(&steps))
    }

    fn expression(&mut self, form: &Form) -> Result<Node<'a>> {
        self.code.locate(&form.at);
        let node = match &form.kind {
            Kind::Atom(Atom::Literal(value)) => Ok(self.code.constant(value)),
            Kind::Atom(Atom::Variable {
                name: Some(name), ..
            }) => self.variable(name),
            Kind::Atom(Atom::Global { name, .. }) => self.global("%global", name, None),
            Kind::Atom(_) => Err(form.expected("an expression")),
            Kind::List(_) => with_stack(|| self.call(form)),
        };
        node.map_err(|error| form.blame(error))
    }

    fn expressions(&mut self, forms: &[Form]) -> Result<Vec<Node<'a>>> {
        forms.iter().map(|form| self.expression(form)).collect()
    }

    fn sequence(&mut self, forms: &[Form]) -> Result<Node<'a>> {
        let nodes = self.expressions(forms)?;
        Ok(self.code.sequence(&nodes))
    }

    /// Compiles code that may not run.
    fn perhaps<T>(&mut self, compile: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let assigned = self.assigned.len();
        let node = compile(self);
        self.assigned.truncate(assigned);
        node
    }

    /// The value of one form, or else the multifield of all.
    fn gathered(&mut self, forms: &[Form]) -> Result<Node<'a>> {
        match forms {
            [only] => self.expression(only),
            _ => {
                let nodes = self.expressions(forms)?;
                Ok(self.native("create$", &nodes))
            }
        }
    }

    /// Calls a function of the library, whatever the program has given its name to.
    fn native(&mut self, name: &str, arguments: &[Node<'a>]) -> Node<'a> {
        let builtin = builtin::find(name).expect("the compiler calls only what the library has");
        self.is_scoped |= builtin.is_scoped;
        let callee = self.code.constant(builtin.procedure.clone());
        self.code.call(callee, arguments)
    }

    /// Like [`native`](Self::native), with errors placed at `form`.
    fn native_at(&mut self, form: &Form, name: &str, arguments: &[Node<'a>]) -> Node<'a> {
        self.code.locate(&form.at);
        self.native(name, arguments)
    }

    /// Puts a shortcut that needs nothing but the arguments before a call.
    fn quick(&mut self, shortcut: Shortcut, call: Node<'a>) -> Node<'a> {
        self.code.quick(call, shortcut, Positions::default(), None)
    }

    fn temporary(&mut self) -> Local {
        self.code.local(&"temporary".into())
    }
}
