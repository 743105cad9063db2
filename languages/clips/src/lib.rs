//! The CLIPS language, constructed on the O3 kernel.
//!
//! Templates are record flavours, classes are flavours of their own, rules go to the main rule system, and
//! code is compiled for the script language's machine. So Rust and scripts can read a program's facts, put
//! demons on them, and run it in worlds. `docs/clips.md` lists how it differs from CLIPS 6.4.2.

mod check;
mod code;
mod construct;
mod data;
mod error;
mod image;
mod library;
mod lint;
mod printed;
mod reading;
mod rule;
mod runtime;
mod tables;

use std::sync::Arc;

use o3_kernel::{Env, LanguageId, NewObject, ObjectId, Result, Symbol, Value};

use crate::construct::data_file;
use crate::construct::load::OnFault;
use crate::reading::form;
use crate::reading::literal::Quoting;
use crate::runtime::instance::recover;
use crate::runtime::{command, host, print};
use crate::tables::builtin;
use crate::tables::program::Program;
use crate::tables::rules::module_of_group;
use crate::tables::session::Session;

pub use data::SlotDeclaration;
pub use error::ClipsError;
pub use image::ClipsPart;
pub use printed::Printed;
pub use reading::source::{Source, Strays};
pub use runtime::host::Host;

/// CLIPS programs, on an [`Env`].
pub trait Clips: sealed::Sealed {
    /// The CLIPS side of the environment.
    fn clips(&mut self) -> Shell<'_>;
}

impl Clips for Env {
    fn clips(&mut self) -> Shell<'_> {
        library::table();
        Shell(self)
    }
}

/// What the CLIPS prompt can do, in the current world.
///
/// `TRUE` and `FALSE` are booleans, a multifield is a list, and the address of a fact or instance is its
/// object. A function that a program does not define may be one of [`Env::define_function`]. As in CLIPS,
/// what was done before an error stays done; use [`Env::transaction`] to undo it.
///
/// ```
/// # use o3_clips::Clips;
/// # use o3_kernel::{Env, Value};
/// # use o3_worlds::Worlds;
/// let mut env = Env::new();
/// env.clips().load("outage.clp", "
///     (deffacts plant (needs shop db))
///     (defrule spread (logical (down ?base) (needs ?user ?base)) => (assert (down ?user)))")?;
/// env.clips().eval("(reset)")?;
///
/// let outages = env.what_if(|env| env.clips().eval("
///     (assert (down db))
///     (run)
///     (length$ (find-all-facts ((?f down)) TRUE))"))?;
/// assert_eq!(outages, Value::from(2));
/// assert_eq!(env.clips().eval("(any-factp ((?f down)) TRUE)")?, Value::from(false));
/// # Ok::<(), o3_kernel::Error>(())
/// ```
pub struct Shell<'a>(&'a mut Env);

impl Shell<'_> {
    /// Gives programs their input, their files and somewhere for warnings to go.
    pub fn set_host(&mut self, host: impl Host) {
        *self.0.extension_mut() = host::Lent(Arc::new(host));
    }

    /// Reads a file's text and [loads](Self::load_source) it. Errors are located in `name`.
    pub fn load(&mut self, name: &str, text: &str) -> Result<()> {
        self.load_source(&Source::read(name, text)?)
    }

    /// Defines a file's constructs and runs its commands, in order. If the file has no `(reset)`, its first
    /// command that could use any facts is [prepared for](Self::prepare).
    pub fn load_source(&mut self, source: &Source) -> Result<()> {
        recover(self.0, |env| source.load(env, OnFault::Stop).map(drop))
    }

    /// Like [`load_source`](Self::load_source), but a faulty construct or command is reported to the host and passed
    /// over, as by `(load)`. Answers whether there was none.
    #[doc(hidden)]
    pub fn load_past_faults(&mut self, source: &Source) -> Result<bool> {
        recover(self.0, |env| source.load(env, OnFault::Report))
    }

    /// Asserts the facts and makes the instances of a file such as `save-facts` or `save-instances` writes. It
    /// may hold constants only.
    pub fn load_facts(&mut self, name: &str, text: &str) -> Result<()> {
        let facts = Source::read_data(name, text)?;
        self.0
            .guarded(|env| facts.each(|form| data_file::load_any(env, form)).map(drop))
    }

    /// Runs commands and defines constructs, as the prompt would. Answers the value of the last.
    pub fn eval(&mut self, text: &str) -> Result<Value> {
        let (mut reader, mut value) = (form::Reader::new("eval", text), Value::Void);
        while let Some((form, span)) = reader.next()? {
            value = recover(self.0, |env| {
                match construct::define(env, &form, Some(text[span].into()))? {
                    true => Ok(Value::Void),
                    false => code::obey(env, &form),
                }
            })?;
        }
        Ok(value)
    }

    /// Resets, unless that has been done. If it has, this asserts the deffacts and definstances that have
    /// been defined since.
    pub fn prepare(&mut self) -> Result<()> {
        recover(self.0, command::reset_if_due)
    }

    /// `(run)`. It is an error if the rule system's budget is spent first.
    pub fn run(&mut self) -> Result<()> {
        self.run_within(None).map(drop)
    }

    /// `(run limit)`
    #[doc(hidden)]
    pub fn run_within(&mut self, limit: Option<u64>) -> Result<o3_rbs::Stop> {
        self.0.guarded(|env| command::run(env, limit))
    }

    /// Keeps the first reset, which a load or [`prepare`](Self::prepare) may bring, from deleting the facts so far.
    #[doc(hidden)]
    pub fn spare_facts(&mut self) -> Result<()> {
        command::spare_facts(self.0, |env| o3_rbs::RuleSystem::main(env)?.all_facts(env))
    }

    /// Prints what `(facts)` prints, whatever the program has made of that name.
    #[doc(hidden)]
    pub fn print_facts(&mut self) -> Result<()> {
        let facts = builtin::find("facts").map(|builtin| builtin.procedure.call(self.0, &[]));
        facts.transpose().map(drop)
    }

    /// Whether an object is a CLIPS fact or instance.
    #[doc(hidden)]
    pub fn owns(&self, object: ObjectId) -> bool {
        let is_fact = |kind| Program::template_of(self.0, kind).is_some();
        self.0.language_of(object).is_ok_and(is_fact) || Program::class_of(self.0, object).is_some()
    }

    /// Whether `(run)` has been called since the start or the last `(clear)`.
    #[doc(hidden)]
    pub fn has_run(&self) -> bool {
        Session::get(self.0, |session| session.progress.has_run)
    }

    /// Makes [`has_run`](Self::has_run) false.
    #[doc(hidden)]
    pub fn forget_run(&mut self) {
        if self.has_run() {
            Session::edit(self.0).progress.has_run = false;
        }
    }

    /// The module whose rules are in `group`, or the group of a module.
    #[doc(hidden)]
    pub fn module_of_group(group: &Symbol) -> Symbol {
        module_of_group(group)
    }

    /// The flavour of the template or class that `name` means in the current module.
    pub fn kind(&self, name: &str) -> Option<LanguageId> {
        let (program, module) = (Program::of(self.0), Session::module(self.0));
        (program
            .template(&module, name)
            .map(|template| template.kind))
        .or_else(|| program.class(&module, name)?.kind)
    }

    /// Gives `USER` and each abstract class a flavour, now and from now on, for those of their subclasses to derive
    /// from. It is called `MODULE::name`. Otherwise only concrete classes have one.
    pub fn keep_abstract_flavours(&mut self) -> Result<()> {
        match std::mem::replace(&mut Session::edit(self.0).keeps_abstract_flavours, true) {
            true => Ok(()),
            false => runtime::class::derive_again(self.0, false),
        }
    }

    /// Whether any CLIPS has been loaded.
    #[doc(hidden)]
    pub fn is_in_use(&self) -> bool {
        self.0.extension::<Program>().is_some()
    }

    /// Reads a fact as `assert` would, and does not make it. Its relation must be one that the program uses.
    pub fn read_fact(&mut self, text: &str) -> Result<NewObject> {
        let mut reader = form::Reader::new("fact", text);
        let (Some((fact, _)), None) = (reader.next()?, reader.next()?) else {
            return Err(ClipsError::Syntax("expected exactly one fact".into()).into());
        };
        self.in_module_of(&fact, |env, _| data::draft(env, &fact))
    }

    /// Does `work` in the current module if that sees the template of `fact`, and else in the first that does.
    /// It is told whether the fact is an ordered one.
    fn in_module_of<T>(
        &mut self,
        fact: &form::Form,
        work: impl FnOnce(&mut Env, bool) -> Result<T>,
    ) -> Result<T> {
        let (relation, _) = fact.need_headed("a fact such as (colour red)")?;
        let program = Program::of(self.0);
        let mut modules = [Session::module(self.0)]
            .into_iter()
            .chain(program.modules.names());
        let (template, module) = modules
            .find_map(|module| Some((program.template(&module, relation)?, module)))
            .ok_or_else(|| error::unknown("template or relation", relation))?;
        let outer = Session::enter(self.0, &module);
        self.0.finally(
            |env| work(env, template.is_implied),
            |env| _ = Session::enter(env, &outer),
        )
    }

    /// A value as CLIPS prints it.
    pub fn show(&mut self, value: &Value) -> Result<String> {
        print::show(self.0, value, Quoting::Quoted)
    }
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for o3_kernel::Env {}
}
