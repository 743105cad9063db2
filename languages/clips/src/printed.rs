//! Reading back what a program has printed of a fact or an instance.
//!
//! Such text comes from a command line or a file of scenarios, and is data. A call in it is worked out in a
//! fork that has no files, input, output or shell, and only its value is kept.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use o3_kernel::{Env, LanguageId, NewObject, ObjectId, Result, Symbol, Value, Values};
use o3_script::Scripts;

use crate::construct::data_file;
use crate::error::{ClipsError, misuse, unknown, unknown_slot};
use crate::reading::form::{Form, Kind, Reader};
use crate::reading::scan::Atom;
use crate::reading::value::{bracketed, fields, instance_name, spelling};
use crate::runtime::host::Host;
use crate::runtime::instance::Instance;
use crate::runtime::router::Routers;
use crate::tables::program::{Program, rules};
use crate::tables::session::Session;
use crate::{Clips, Shell, code};

/// What a text describes.
#[doc(hidden)]
pub enum Printed {
    /// `(colour red)`, perhaps after its number.
    Fact(NewObject),
    /// `([pump] of PUMP (speed 3))`: the class and the slots that are given, `name` among them.
    Instance(LanguageId, Vec<(Symbol, Values)>),
    /// `f-3`, `<Fact-3>`, `[pump]` or `<Instance-pump>`.
    Address(ObjectId),
}

impl Shell<'_> {
    /// Reads a fact, an instance, or the address of either, and changes nothing.
    #[doc(hidden)]
    pub fn read_printed(&mut self, text: &str) -> Result<Printed> {
        let mut reader = Reader::new("fact", text);
        let mut forms = Vec::new();
        while let Some((form, _)) = reader.next()? {
            forms.push(form);
        }
        match &forms[..] {
            [form] if let Some(value) = form.literal() => {
                let object = match (instance_name(value), fact_number(form)) {
                    (Some(name), _) => Some(instance(self.0, name)?),
                    (_, Some(number)) => Some(fact(self.0, number)?),
                    _ => address(self.0, value)?,
                };
                object
                    .map(Printed::Address)
                    .ok_or_else(|| form.expected("a fact such as (colour red)"))
            }
            [form] if data_file::is_instance(form) => {
                self.printed_instance(form.list().unwrap_or_default())
            }
            [_, of, _, ..] if of.is("of") => self.printed_instance(&forms),
            [form] => self.printed_fact(form),
            [number, form] if fact_number(number).is_some() => self.printed_fact(form),
            _ => Err(ClipsError::Syntax("expected exactly one fact".into()).into()),
        }
    }

    fn printed_fact(&mut self, form: &Form) -> Result<Printed> {
        let fact = self.in_module_of(form, |env, is_ordered| {
            let (relation, parts) = form.need_headed("a fact such as (colour red)")?;
            let slot = |part: &Form| {
                let (name, values) = part.need_headed("(slot value ...)")?;
                Ok(part.call(name, constants(env, values)?))
            };
            let parts = match is_ordered {
                true => constants(env, parts)?,
                false => parts.iter().map(slot).collect::<Result<_>>()?,
            };
            crate::data::draft(env, &form.call(relation, parts))
        });
        fact.map(Printed::Fact)
    }

    fn printed_instance(&mut self, parts: &[Form]) -> Result<Printed> {
        let [name, _, class, given @ ..] = parts else {
            return Err(
                ClipsError::Syntax("expected (name of class (slot value ...) ...)".into()).into(),
            );
        };
        let name = name
            .literal()
            .ok_or_else(|| name.expected("an instance name"))?;
        let name = spelling(name).map_or_else(|| name.clone(), bracketed);
        let wanted = class.need_symbol("a class")?;
        let class = Program::of(self.0).class(&Session::module(self.0), wanted.as_str());
        let found = class.and_then(|class| Some((class.kind?, class)));
        let (kind, class) = found.ok_or_else(|| unknown("class with instances", &wanted))?;
        let mut slots = vec![("name".into(), Values::one(name))];
        for part in given {
            let (slot, values) = part.need_headed("(slot value ...)")?;
            let slot = Symbol::new(slot);
            class
                .slot(&slot)
                .ok_or_else(|| unknown_slot(&wanted, &slot))?;
            let values = constants(self.0, values)?;
            slots.push((slot, values.iter().filter_map(Form::literal).collect()));
        }
        Ok(Printed::Instance(kind, slots))
    }
}

/// The number in `f-3`.
fn fact_number(form: &Form) -> Option<u64> {
    form.word()?.strip_prefix("f-")?.parse().ok()
}

fn fact(env: &mut Env, number: u64) -> Result<ObjectId> {
    rules(env)?
        .numbered(env, number)?
        .ok_or_else(|| unknown("fact", format!("f-{number}")))
}

fn instance(env: &mut Env, name: &str) -> Result<ObjectId> {
    let found = Instance::find(env, &bracketed(name))?;
    found
        .map(|instance| instance.object)
        .ok_or_else(|| unknown("instance", name))
}

/// The object that `<Fact-3>` or `<Instance-pump>` stands for.
fn address(env: &mut Env, value: &Value) -> Result<Option<ObjectId>> {
    let inside =
        spelling(value).and_then(|word| word.strip_prefix('<')?.strip_suffix('>')?.split_once('-'));
    match inside {
        Some(("Fact", number)) if let Ok(number) = number.parse() => fact(env, number).map(Some),
        Some(("Instance", name)) => instance(env, name).map(Some),
        _ => Ok(None),
    }
}

/// The constants that some fields stand for.
fn constants(env: &mut Env, written: &[Form]) -> Result<Vec<Form>> {
    let mut all = Vec::new();
    for (position, field) in written.iter().enumerate() {
        let value = match field.literal() {
            // Old programs write `=` before a call.
            _ if field.is("=")
                && written
                    .get(position + 1)
                    .is_some_and(|next| next.list().is_some()) =>
            {
                continue;
            }
            Some(value) => address(env, value)?.map_or_else(|| value.clone(), Value::from),
            None => sealed_value(env, field)?,
        };
        all.extend(
            fields([&value]).map(|value| field.beside(Kind::Atom(Atom::Literal(value.clone())))),
        );
    }
    Ok(all)
}

fn sealed_value(env: &mut Env, form: &Form) -> Result<Value> {
    let (mut fork, seal) = (env.fork(), Seal::default());
    fork.clips().set_host(seal.clone());
    fork.print_to(|_| Ok(()));
    *fork.extension_mut() = Routers::default();
    let included = seal.clone();
    fork.include_from(move |_, _| included.refuse());
    // A scenario's console would stand between the call and the seal.
    o3_worlds::Console::end_scenario(&mut fork);
    let value = fork.guarded(|fork| code::evaluate(fork, form));
    if seal.0.load(Ordering::Relaxed) {
        return Err(misuse(format!(
            "a fact is data, and {form} reaches for a file, input or a shell"
        )));
    }
    Session::edit(env).gensyms = Session::get(&fork, |session| session.gensyms);
    let value = value?;
    let is_new =
        fields([&value]).any(|field| matches!(field, Value::Object(made) if !env.exists(*made)));
    match is_new {
        true => Err(misuse(format!("a fact is data, and {form} makes another"))),
        false => Ok(value),
    }
}

/// A host that lends nothing, and remembers having been asked.
#[derive(Clone, Default)]
struct Seal(Arc<AtomicBool>);

impl Seal {
    fn refuse<T>(&self) -> io::Result<T> {
        self.0.store(true, Ordering::Relaxed);
        Err(io::ErrorKind::PermissionDenied.into())
    }
}

impl Host for Seal {
    fn read_line(&self) -> io::Result<Option<String>> {
        self.refuse()
    }

    fn read_file(&self, _: &str) -> io::Result<String> {
        self.refuse()
    }

    fn read_bytes(&self, _: &str) -> io::Result<Vec<u8>> {
        self.refuse()
    }

    fn write_bytes(&self, _: &str, _: &[u8]) -> io::Result<()> {
        self.refuse()
    }

    fn create_file(&self, _: &str) -> io::Result<()> {
        self.refuse()
    }

    fn append_to_file(&self, _: &str, _: &str) -> io::Result<()> {
        self.refuse()
    }

    fn move_file(&self, _: &str, _: Option<&str>) -> io::Result<()> {
        self.refuse()
    }

    fn shell(&self, _: &str) -> io::Result<i32> {
        self.refuse()
    }
}
