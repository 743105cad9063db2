//! `defmessage-handler`

use crate::tables::program::Program;
use crate::error::unknown;
use crate::tables::handlers::Stage;
use crate::code::Signature;
use crate::code;
use crate::code::Role;
use crate::construct::function::parameters;
use o3_kernel::Env;
use crate::construct::Definition;
use crate::construct::without_comment;
use o3_kernel::Result;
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
    *Program::edit(env)
        .handlers
        .place(&class.name, message, stage.unwrap_or(Stage::Primary)) = Some(handler);
    Ok(())
}
