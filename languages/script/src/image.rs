//! The script language in an image. An image keeps the prelude that it was saved with, and names the
//! procedures of the library, so none of those may ever go or change its meaning.

use o3_kernel::image::{Links, Part, Reader, Writer};
use o3_kernel::{Env, Result, Value};

use crate::expand::Syntaxes;
use crate::library::{self, ObjectStack};
use crate::machine::Function;

/// The part of an image that holds macros and the prelude's variables. It also links compiled code.
#[doc(hidden)]
pub struct ScriptPart;

impl Part for ScriptPart {
    fn name(&self) -> &'static str {
        "script"
    }

    fn is_in(&self, env: &Env) -> bool {
        env.extension::<Syntaxes>().is_some()
    }

    fn provide(&self, env: &mut Env) -> Result<()> {
        if !self.is_in(env) {
            *env.extension_mut() = Syntaxes::new();
            library::install(env)?;
        }
        Ok(())
    }

    fn link(&self, env: &Env, links: &mut Links) {
        links.code::<Function>("compiled");
        library::link(links);
        for (name, variable) in env.extension().map(Syntaxes::builtins).unwrap_or_default() {
            if let Some(Value::Procedure(procedure)) = env.variable(variable)
                && procedure.code::<Function>().is_none()
            {
                links.procedure(format!("script: {name}"), procedure);
            }
        }
    }

    fn write(&self, env: &Env, writer: &mut Writer) {
        env.extension::<Syntaxes>()
            .into_iter()
            .for_each(|syntaxes| writer.put(syntaxes));
        writer.put(
            &env.extension::<ObjectStack>()
                .cloned()
                .unwrap_or_default()
                .0,
        );
    }

    fn forget(&self, env: &mut Env) {
        env.forget_extension::<Syntaxes>();
        env.forget_extension::<ObjectStack>();
    }

    fn read(&self, reader: &mut Reader<'_>) -> Result<()> {
        let (syntaxes, objects): (Syntaxes, _) = reader.get()?;
        *reader.env.extension_mut() = syntaxes;
        *reader.env.extension_mut() = ObjectStack(objects);
        Ok(())
    }
}
