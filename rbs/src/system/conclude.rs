//! The action of a rule that has only a head.

use std::sync::Arc;

use o3_kernel::{Code, Env, Procedure, Result, Symbol, Value};

use crate::handle::RuleSystem;
use crate::lattice::Substitution;
use crate::rule::form::Function;
use crate::rule::head::Head;

impl Head {
    /// The action that makes the fact when the rule fires forwards.
    pub(crate) fn into_action(self) -> Function {
        let variables = self.variables.clone();
        let procedure = Procedure::closure(
            Arc::new(Concluding("conclude".into(), self)),
            Box::default(),
        );
        Function {
            procedure,
            variables,
        }
    }

    /// Whether a procedure is the action of a head.
    pub(crate) fn is_action(procedure: &Procedure) -> bool {
        procedure.code::<Concluding>().is_some()
    }
}

struct Concluding(Symbol, Head);

impl Code for Concluding {
    fn name(&self) -> &Symbol {
        &self.0
    }

    fn call(&self, env: &mut Env, _: &Procedure, values: &[Value]) -> Result<Value> {
        let mut bound = self.1.variables.iter().zip(values);
        let known = bound.try_fold(Substitution::default(), |known, (name, value)| {
            known.with(name, value)
        });
        let fact = self.1.instantiate(&known.unwrap_or_default())?;
        RuleSystem::current(env)?
            .make_unchecked(env, fact)
            .map(Value::from)
    }
}
