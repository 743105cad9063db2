//! Variables: parameters, what `bind` makes, globals, and the slots in `?fact:slot`.

use o3_kernel::{Result, Symbol, Value};
use o3_script::backend::{Local, Node, Positions, Primitive, Shortcut};

use super::{Compiler, Role, Signature};
use crate::error::{ClipsError, misuse, unknown, unknown_slot};
use crate::reading::form::{Form, syntax};
use crate::reading::scan::Atom;
use crate::tables::builtin::UNBOUND;
use crate::tables::program::Program;

#[derive(Clone)]
pub(super) struct Variable {
    pub(super) local: Local,
    pub(super) origin: Origin,
    /// Where it was last put among the variables that are sure to have a value.
    assigned_at: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    /// With the variable that keeps its argument, if a `bind` without a value goes back to that.
    Parameter(Option<Local>),
    Bound,
    /// A loop or query sets it.
    Stepped,
    /// It holds an instance of a query, and stands for that one's name.
    Instance,
}

/// The `f` of `?f:slot`.
pub(crate) fn base_name(name: &Symbol) -> Symbol {
    name.as_str()
        .split_once(':')
        .map_or_else(|| name.clone(), |(base, _)| base.into())
}

impl<'a> Compiler<'a, '_> {
    pub(super) fn parameters(&mut self, signature: &Signature) -> Vec<Local> {
        (signature.parameters.iter())
            .map(|name| self.declare(name, Origin::Parameter(None)))
            .collect()
    }

    pub(super) fn declare(&mut self, name: &Symbol, origin: Origin) -> Local {
        let local = self.code.local(name);
        self.variables.push(
            name.clone(),
            Variable {
                local,
                origin,
                assigned_at: 0,
            },
        );
        local
    }

    /// A variable that is bound anywhere in a body is in scope throughout.
    pub(super) fn declare_locals(&mut self, body: &[Form]) -> Vec<(Local, Node<'a>)> {
        let mut bindings = Vec::new();
        for form in body.iter().flat_map(Form::walk) {
            let Some(("bind", [target, values @ ..])) = form.headed() else {
                continue;
            };
            let Some(name) = target
                .variable()
                .filter(|_| !matches!(self.role, Role::TopLevel))
            else {
                continue;
            };
            match self.find(name) {
                None if self.own_slot(name).is_none() => {
                    bindings.push((
                        self.declare(name, Origin::Bound),
                        self.code.constant(UNBOUND),
                    ));
                }
                Some(Variable {
                    local,
                    origin: Origin::Parameter(None),
                    ..
                }) if values.is_empty() => {
                    let kept = self.temporary();
                    self.variables
                        .find_mut(name)
                        .into_iter()
                        .for_each(|variable| variable.origin = Origin::Parameter(Some(kept)));
                    bindings.push((kept, self.code.get(local)));
                }
                _ => {}
            }
        }
        bindings
    }

    pub(super) fn find(&self, name: &Symbol) -> Option<Variable> {
        self.variables.find(name).cloned()
    }

    /// Where a variable is among those that have a value whichever way the code has come here.
    fn assignment(&self, name: &Symbol) -> Option<usize> {
        let Variable {
            local, assigned_at, ..
        } = self.variables.find(name)?;
        (self.assigned.get(*assigned_at) == Some(local)).then_some(*assigned_at)
    }

    /// The `x` of `?self:x`, in a handler.
    fn own_slot(&self, name: &Symbol) -> Option<Symbol> {
        let slot = name.as_str().strip_prefix("self:")?;
        matches!(self.role, Role::Handler(_)).then(|| slot.into())
    }

    fn check_own_slot(&self, name: &Symbol) -> Result<()> {
        match (&self.role, self.own_slot(name)) {
            (Role::Handler(class), Some(slot)) if class.slot(&slot).is_none() => {
                Err(unknown_slot(&class.name.local, &slot))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn variable(&mut self, name: &Symbol) -> Result<Node<'a>> {
        if let Some(Variable { local, origin, .. }) = self.find(name) {
            let value = self.code.get(local);
            return Ok(match origin {
                Origin::Instance => self.native("%name-of", &[value]),
                Origin::Bound if self.assignment(name).is_none() => {
                    let (unbound, name) = (
                        self.code.constant(UNBOUND),
                        self.code.constant(name.clone()),
                    );
                    let is_unbound = self.code.primitive(Primitive::IsSame, &[value, unbound]);
                    let complaint = self.native("%unbound", &[name]);
                    self.code.choice(is_unbound, complaint, value)
                }
                _ => value,
            });
        }
        if let Some((base, slot)) = name.as_str().split_once(':') {
            self.check_own_slot(name)?;
            let holder = match self.find(&base.into()) {
                Some(Variable {
                    local,
                    origin: Origin::Instance,
                    ..
                }) => self.code.get(local),
                _ => self.variable(&base.into())?,
            };
            let slot = self.code.constant(Value::symbol(slot));
            return Ok(self.native("%slot", &[holder, slot]));
        }
        if !matches!(self.role, Role::TopLevel) {
            return Err(ClipsError::Unbound(name.clone()).into());
        }
        let name = self.code.constant(name.clone());
        Ok(self.native("%binding", &[name]))
    }

    /// Calls `function` on a global, and on `value` if there is one.
    pub(super) fn global(
        &mut self,
        function: &str,
        name: &Symbol,
        value: Option<Node<'a>>,
    ) -> Result<Node<'a>> {
        let program = Program::of(self.env);
        let found = program
            .globals
            .find(&program.modules, &self.module, name.as_str());
        let (slot, function) = match found {
            Some((name, _)) => (name.short(), function),
            // A global may be read before it is defined, as long as it is by the time that the code runs.
            None if function == "%global" => {
                (format!("{}::{name}", self.module).into(), "%late-global")
            }
            None => return Err(unknown("defglobal", name)),
        };
        let arguments: Vec<_> = [self.code.constant(slot)]
            .into_iter()
            .chain(value)
            .collect();
        let holder = Program::of(self.env).holder_of_globals;
        let call = self.native(function, &arguments);
        let shortcut = match function {
            "%global" => Shortcut::ReadGlobal,
            "%set-global" => Shortcut::WriteGlobal,
            _ => return Ok(call),
        };
        Ok(self
            .code
            .quick(call, shortcut, Positions::default(), holder))
    }

    pub(super) fn bind(&mut self, form: &Form, parts: &[Form]) -> Result<Node<'a>> {
        let Some((target, values)) = parts.split_first() else {
            return Err(form.expected("(bind ?variable value ...)"));
        };
        let value = (!values.is_empty())
            .then(|| self.gathered(values))
            .transpose()?;
        self.code.locate(&form.at);
        let name = match target.atom() {
            Some(Atom::Global { name, .. }) => return self.global("%set-global", name, value),
            Some(Atom::Variable {
                name: Some(name), ..
            }) => name,
            _ => return Err(target.expected("a variable")),
        };
        if let Some(slot) = self.own_slot(name) {
            self.check_own_slot(name)?;
            let mut arguments = vec![self.variable(&"self".into())?, self.code.constant(slot)];
            arguments.extend(value);
            return Ok(self.native("%put", &arguments));
        }
        let Some(Variable { local, origin, .. }) = self.find(name) else {
            let arguments: Vec<_> = [self.code.constant(name.clone())]
                .into_iter()
                .chain(value)
                .collect();
            return Ok(self.native("%set-binding", &arguments));
        };
        let (value, result) = match (origin, value) {
            (Origin::Stepped | Origin::Instance, _) => {
                return Err(syntax(
                    format!("?{name} belongs to a loop or query, and cannot be bound"),
                    &form.at,
                ));
            }
            _ if matches!(self.role, Role::Handler(_)) && name == "self" => {
                return Err(misuse("?self cannot be bound"));
            }
            (_, Some(value)) => {
                if self.assignment(name).is_none()
                    && let Some(variable) = self.variables.find_mut(name)
                {
                    variable.assigned_at = self.assigned.len();
                    self.assigned.push(local);
                }
                (value, self.code.get(local))
            }
            (Origin::Parameter(Some(kept)), None) => {
                (self.code.get(kept), self.code.constant(false))
            }
            (_, None) => {
                if let Some(position) = self.assignment(name) {
                    self.assigned[position] = self.temporary();
                }
                (self.code.constant(UNBOUND), self.code.constant(false))
            }
        };
        let assignment = self.code.set(local, value);
        Ok(self.code.sequence(&[assignment, result]))
    }
}
