//! Running a text: each top-level form is expanded, compiled and run before the next is looked at.

use bumpalo::Bump;
use o3_kernel::{Env, Location, Procedure, Result, Value};

use crate::expand::{Expander, Progress, Redefined, Syntaxes, TopLevel};
use crate::syntax::Syntax;
use crate::{compile, library, read};

const PRELUDE: [(&str, &str); 3] = [
    ("prelude/core.o3", include_str!("prelude/core.o3")),
    ("prelude/objects.o3", include_str!("prelude/objects.o3")),
    ("prelude/rules.o3", include_str!("prelude/rules.o3")),
];

/// A program that has been read, and can be run in any number of environments.
pub struct Script {
    pub(crate) forms: Vec<Syntax>,
    is_builtin: bool,
}

impl Script {
    /// Reads a program. Errors are located in `name`.
    pub fn read(name: &str, text: &str) -> Result<Self> {
        Ok(Self::of(read::read(name, text, false)?))
    }

    /// A program of one form that is given as data. Errors are located `at`.
    #[doc(hidden)]
    pub fn of_data(form: &Value, at: &Location) -> Result<Self> {
        Ok(Self::of(vec![Syntax::of_value(form, at)?]))
    }

    pub(crate) fn of(forms: Vec<Syntax>) -> Self {
        Self {
            forms,
            is_builtin: false,
        }
    }

    /// Runs the program and answers the value of its last form. If a form fails, what those before it
    /// did stays done, and nothing has been held on to for undoing it.
    pub fn run(&self, env: &mut Env) -> Result<Value> {
        self.run_pausing(env, |_| Ok(()))
    }

    /// Like [`run`](Self::run), with `pause` called after each top-level form.
    #[doc(hidden)]
    pub fn run_pausing(
        &self,
        env: &mut Env,
        mut pause: impl FnMut(&mut Env) -> Result<()>,
    ) -> Result<Value> {
        install(env)?;
        let (mut redefined, mut value, mut region) = (self.redefined(), Value::Void, env.region());
        for form in &self.forms {
            value = Value::Void;
            self.compile_form(env, form, &mut redefined, &mut |env, code, at| {
                value = code.call(env, &[]).map_err(|error| error.at(at.clone()))?;
                Ok(())
            })?;
            pause(env)?;
            region.reclaim(env, || [&value]);
        }
        Ok(value)
    }

    /// The top-level forms, as `quote` would give them.
    #[doc(hidden)]
    pub fn to_data(&self) -> Vec<Value> {
        self.forms.iter().map(Syntax::to_value).collect()
    }

    pub(crate) fn redefined(&self) -> Redefined {
        let mut redefined = Redefined::default();
        if !self.is_builtin {
            redefined.note(&self.forms);
        }
        redefined
    }

    /// Hands `take` each piece of code that a top-level form stands for, before the next is expanded.
    pub(crate) fn compile_form(
        &self,
        env: &mut Env,
        form: &Syntax,
        redefined: &mut Redefined,
        take: &mut Taker<'_>,
    ) -> Result<()> {
        let (mut pending, mut progress) = (vec![(form.clone(), 0)], Progress::default());
        let mut arena = Bump::new();
        while let Some((form, depth)) = pending.pop() {
            arena.reset();
            progress.depth = depth;
            let mut expander =
                Expander::new(env, &arena, redefined, &mut progress, self.is_builtin);
            match expander.top_level(&form)? {
                TopLevel::Forms(forms) => {
                    pending.extend(forms.into_iter().rev().map(|form| (form, progress.depth)))
                }
                TopLevel::Code(node) => {
                    let code = compile::top_level(&expander.unit, node)?;
                    take(env, &code, &form.at)?;
                }
            }
        }
        Ok(())
    }
}

type Taker<'a> = dyn FnMut(&mut Env, &Procedure, &Location) -> Result<()> + 'a;

/// Gives an environment the library and the prelude, unless it has them.
pub(crate) fn install(env: &mut Env) -> Result<()> {
    if env.extension::<Syntaxes>().is_some() {
        return Ok(());
    }
    *env.extension_mut() = Syntaxes::new();
    library::install(env)?;
    for (name, text) in PRELUDE {
        let forms = read::read(name, text, true)?;
        Script {
            forms,
            is_builtin: true,
        }
        .run(env)?;
    }
    Syntaxes::export(env)
}
