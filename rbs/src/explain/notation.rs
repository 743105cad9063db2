//! Facts as their own languages write them.

use o3_kernel::{Contents, Env, Result};

type Writer = fn(&mut Env, &Contents) -> Result<Option<String>>;

/// How a language writes its facts. It answers nothing for those of others.
#[derive(Clone, Default)]
#[doc(hidden)]
pub struct Notation(pub Option<Writer>);

/// A fact on one line, as the language that defined its kind writes it.
pub fn written(env: &mut Env, fact: &Contents) -> Result<String> {
    let writer = env.extension::<Notation>().and_then(|notation| notation.0);
    let text = writer.map(|write| write(env, fact)).transpose()?.flatten();
    Ok(text.unwrap_or_else(|| format!("{:?}", env.show(&env.describe(fact)))))
}
