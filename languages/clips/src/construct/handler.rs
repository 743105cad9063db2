//! `defmessage-handler`

use o3_kernel::{Env, Result};

use super::function::parameters;
use super::{Definition, without_comment};
use crate::code::{self, Role, Signature};
use crate::error::unknown;
use crate::runtime::host::refusable;
use crate::tables::handlers::Stage;
use crate::tables::program::Program;

pub(crate) fn define_handler(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    const SHAPE: &str = "(defmessage-handler class message [stage] (parameter ...) action ...)";
    let (name, rest) = definition.named(env)?;
    let class = Program::of(env)
        .class(&name.module, name.local.as_str())
        .ok_or_else(|| unknown("class", &name.local))?;
    let (message, rest) = rest
        .split_first()
        .ok_or_else(|| definition.form.expected(SHAPE))?;
    let stage = rest.first().and_then(|stage| Stage::named(stage.word()?));
    let rest = without_comment(&rest[usize::from(stage.is_some())..]);
    let Some((Some(declared), body)) = rest.split_first().map(|(first, body)| (first.list(), body))
    else {
        return Err(definition.form.expected(SHAPE));
    };
    let signature = Signature {
        labels: Vec::new(),
        parameters: vec!["self".into()],
        has_rest: false,
        role: Role::Handler(class.clone()),
    };
    let message = message.need_symbol("the name of a message")?;
    let handler = code::procedure(
        env,
        &message,
        &definition.form.at,
        &parameters(signature, declared)?,
        body,
    )?;
    let (stage, source) = (stage.unwrap_or(Stage::Primary), definition.source.clone());
    if Program::of(env)
        .handlers
        .get(&class.name, &message, stage)
        .is_some_and(|old| !old.is_written())
    {
        refusable(
            env,
            definition.form,
            "this replaces a handler of the system",
        );
    }
    Program::edit(env)
        .handlers
        .insert(&class.name, message, stage, handler, source);
    Ok(())
}
