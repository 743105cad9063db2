//! Sending a message: running the methods among a slot's values.

use crate::{
    Answer, Call, Control, Env, ObjectId, Request, Result, Symbol, Value, Values, setting,
};

pub(super) fn send(
    env: &mut Env,
    call: Call<'_>,
    slot: &Symbol,
    arguments: &[Value],
) -> Result<Answer> {
    let (object, options) = (call.object()?, call.options());
    let call_with_receiver = |env: &mut Env, method: &Value| {
        let arguments: Values = [object.into()]
            .into_iter()
            .chain(arguments.iter().cloned())
            .collect();
        env.call(method, &arguments)
            .map(|result| Some(Values::one(result)))
    };
    if let Some(method) = options.get(&setting::CHOSEN_METHOD) {
        return call_with_receiver(env, method);
    }
    let Some(methods) = env.apply(call.with_request(Request::SlotQuery(slot)))? else {
        let declared = env.declared_options(env.language_of(object)?, slot)?;
        return declared
            .get(&setting::METHOD)
            .filter(|method| matches!(method, Value::Procedure(_)))
            .map_or(Ok(None), |method| call_with_receiver(env, method));
    };
    let control = env.setting(object, Some(slot), &setting::CONTROL, options)?;
    let control = control.unwrap_or(Control::Progn);

    let mut results = Values::new();
    for method in methods.iter() {
        let result = env.run_method(object, method, arguments)?;
        let is_decided = control
            == if result.is_true() {
                Control::Or
            } else {
                Control::And
            };
        results.push(result);
        if is_decided {
            break;
        }
    }
    if env.setting(object, Some(slot), &setting::REPLACE, options)? == Some(true) {
        let replaced = results.iter().chain(&methods[results.len()..]).collect();
        env.apply(call.with_request(Request::SlotUpdate(slot, &replaced)))?;
    }
    Ok(Some(Values::one(match control {
        Control::List => results.to_list(),
        Control::Function(function) => env.call(&function, &results)?,
        _ => (results.last().cloned()).unwrap_or((control == Control::And).into()),
    })))
}

impl Env {
    /// Runs one value of a slot as a method of `receiver`. A symbol that names a global variable stands
    /// for its value. A procedure is called, and any other value is its own result.
    #[doc(hidden)]
    pub fn run_method(
        &mut self,
        receiver: ObjectId,
        method: &Value,
        arguments: &[Value],
    ) -> Result<Value> {
        let named = match method {
            Value::Symbol(name) => self.global(name).cloned(),
            _ => None,
        };
        let procedure = match named.as_ref().unwrap_or(method) {
            Value::Procedure(procedure) => procedure,
            other => return Ok(other.clone()),
        };
        let outer = self.receiver.replace(receiver);
        self.finally(
            |env| procedure.call(env, arguments),
            |env| env.receiver = outer,
        )
    }
}
