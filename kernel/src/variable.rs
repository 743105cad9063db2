//! Variables: the mutable places of programs. They belong to the environment, not to a world.

use crate::store::{Arena, Map};
use crate::{
    Entity, Env, Error, ErrorKind, NativeFunction, Procedure, Result, Symbol, Value, VariableId,
};

#[derive(Clone, Default)]
pub(crate) struct Variables {
    /// `None` until the variable is first given a value.
    pub(crate) values: Arena<Option<Value>>,
    pub(crate) globals: Map<Symbol, VariableId>,
}

/// A variable that closures share. It is counted, so that it is reclaimed only when nothing at all holds
/// it, the host included.
#[doc(hidden)]
#[derive(Clone)]
pub struct Cell(pub(crate) triomphe::Arc<VariableId>);

impl Cell {
    /// The variable.
    #[inline]
    pub fn id(&self) -> VariableId {
        *self.0
    }
}

impl Env {
    /// Gives the global variable `name` a value. Scripts see it under that name.
    pub fn define(&mut self, name: impl Into<Symbol>, value: impl Into<Value>) {
        let (name, value) = (name.into(), value.into());
        if let Value::Procedure(procedure) = &value
            && procedure.is_rust()
        {
            self.register(&name, procedure.clone());
        }
        let variable = self.global_variable(name);
        if let Some(place) = self.variables.values.get_mut(variable.0) {
            *place = Some(value);
        }
    }

    /// Defines a global [`Procedure`] from a Rust closure.
    ///
    /// ```
    /// # use o3_kernel::{Env, Value};
    /// let mut env = Env::new();
    /// env.define_function("double", |n: i64| 2 * n);
    /// assert_eq!(env.call(&Value::symbol("double"), &[21.into()])?, Value::from(42));
    /// # Ok::<(), o3_kernel::Error>(())
    /// ```
    pub fn define_function<S: 'static>(&mut self, name: &str, function: impl NativeFunction<S>) {
        self.define(name, Procedure::new(name, function));
    }

    /// The value of the global variable `name`.
    pub fn global(&self, name: impl Into<Symbol>) -> Option<&Value> {
        self.variable(*self.variables.globals.get(&name.into())?)
    }

    /// The names of the global variables that have a value, in no order.
    #[doc(hidden)]
    pub fn global_names(&self) -> impl Iterator<Item = &Symbol> {
        let globals = self.variables.globals.unordered();
        globals
            .filter(|(_, variable)| self.variable(*variable).is_some())
            .map(|(name, _)| name)
    }

    /// Calls a procedure, or the global procedure that a symbol names.
    pub fn call(&mut self, function: &Value, arguments: &[Value]) -> Result<Value> {
        let procedure: Procedure = match function {
            Value::Symbol(name) => {
                let unknown = || Error::unknown(Entity::Variable, name);
                self.global(name).ok_or_else(unknown)?.to()?
            }
            other => other.to()?,
        };
        procedure.call(self, arguments)
    }

    /// The number of variables: the global ones, and those that closures share.
    #[doc(hidden)]
    pub fn variable_count(&self) -> usize {
        self.variables.values.len()
    }

    /// The variable behind a global name, made without a value if it is new.
    #[doc(hidden)]
    pub fn global_variable(&mut self, name: Symbol) -> VariableId {
        let Variables { values, globals } = &mut *self.variables;
        if let Some(variable) = globals.get(&name) {
            return *variable;
        }
        *globals.get_or_insert_with(name, || VariableId(values.insert(None)))
    }

    /// A variable without a name.
    #[doc(hidden)]
    pub fn new_variable(&mut self, value: Option<Value>) -> VariableId {
        VariableId(self.variables.values.insert(value))
    }

    /// A variable for closures to share.
    #[doc(hidden)]
    pub fn new_cell(&mut self, value: Option<Value>) -> Value {
        let cell = Cell(triomphe::Arc::new(self.new_variable(value)));
        self.reclaimable.add_cell(cell.clone());
        Value::Variable(cell)
    }

    /// The value of a variable, if it has been given one.
    #[doc(hidden)]
    #[inline]
    pub fn variable(&self, variable: VariableId) -> Option<&Value> {
        self.variables.values.get(variable.0)?.as_ref()
    }

    /// Gives a variable a value.
    #[doc(hidden)]
    #[inline]
    pub fn set_variable(&mut self, variable: VariableId, value: Value) -> Result<()> {
        let Some(place) = self.variables.unsaved().values.get_mut(variable.0) else {
            return Err(ErrorKind::StaleVariable(variable).into());
        };
        let step = crate::plumbing::undo::Step::Assigned(variable, place.replace(value));
        self.undo.note(&mut self.variables, step);
        Ok(())
    }
}
