//! CLIPS programs in an image: their constructs, their settings, and how far they have read their files.

use std::sync::Arc;

use o3_kernel::image::{Links, Part, Portable, Reader, Writer};
use o3_kernel::{Env, Result, portable};

use crate::error::Arity;
use crate::library;
use crate::runtime::router::{Routers, Stream};
use crate::runtime::template::introduce;
use crate::runtime::{class, trace, watch};
use crate::tables::class::Class;
use crate::tables::constraint::{Constraint, Initial, Slot};
use crate::tables::program::{Function, Global, Program};
use crate::tables::registry::{Directory, Module, Modules, Name, Port, Registry, Sort};
use crate::tables::session::{Progress, Salience, Session};
use crate::tables::types::Type;

portable! {
    enum Sort {
        0 => Template, 1 => Facts, 2 => Rule, 3 => Global, 4 => Function, 5 => Generic,
        6 => Class, 7 => Instances,
    }
}
portable! { struct Name { module, local } }
portable! { struct Port { sort, name } }
portable! { struct Module { name, imports, exports } since 4 { source } }
portable! { struct Modules(modules) }
portable! {
    enum Type {
        0 => Float, 1 => Integer, 2 => Symbol, 3 => String, 4 => Multifield, 5 => ExternalAddress,
        6 => FactAddress, 7 => InstanceAddress, 8 => InstanceName, 9 => Void,
    }
}
portable! { struct Constraint { types, restricted, values, classes, range, cardinality } }
portable! { enum Initial { 0 => Required, 1 => Static(values), 2 => Dynamic(code) } }
portable! { struct Slot { name, is_multi, constraint, initial } }
portable! { struct Arity { min, max } }
portable! { struct Function { variable, arity } }
portable! { struct Global { initial } since 4 { makes_facts } }
portable! {
    struct Program {
        modules, templates, facts, rules, globals, functions, generics, classes, instances, handlers,
        template_of_kind, class_of_kind, holder_of_globals, routes, tests, used,
    } since 4 { abstract_flavours } without { is_tracing }
}
portable! { enum Salience { 0 => WhenDefined, 1 => WhenActivated, 2 => EveryCycle } }
portable! {
    struct Progress {
        has_reset, has_run, unasserted, needs_initial_fact, has_initial_fact,
    }
}
portable! {
    struct Session {
        module, watching, salience, checks_constraints, keeps_globals, expands_sequences, gensyms, error,
        bindings, progress, deleted,
    } since 4 { conserves, keeps_abstract_flavours } without {
        sending, dispatching, making, deleting, writing, opened, depth, delays, loading, is_resetting
    }
}
portable! {
    enum Stream { 0 => Reading { text, position }, 1 => Writing { path }, 2 => Updating { path, text, position, appends } }
}
portable! { struct Routers { open, dribble, line } since 4 { folder, fetched } }

/// The sort, and then each construct with its text, oldest first.
impl<T: Portable + Clone> Portable for Registry<T> {
    fn write(&self, writer: &mut Writer) {
        writer.put(&self.sort);
        writer.each(self.iter(), |writer, (name, item)| {
            writer.put(name);
            writer.put(item);
            writer.put(&self.source(name));
        });
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let mut registry = Self::new(reader.get()?);
        reader.each(|reader| {
            reader
                .get()
                .map(|(name, item, source)| registry.insert(name, item, source))
        })?;
        Ok(registry)
    }
}

impl Routers {
    fn is_sound(&self) -> bool {
        let files = self
            .open
            .unordered()
            .filter_map(|(_, stream)| match stream {
                Stream::Reading { text, position } => Some((&**text, position)),
                Stream::Updating { text, position, .. } => Some((&**text, position)),
                Stream::Writing { .. } => None,
            });
        let line = self.line.iter().map(|(text, position)| (&**text, position));
        files
            .chain(line)
            .all(|(text, &position)| text.is_char_boundary(position))
    }
}

/// The part of an image that holds a CLIPS program.
#[doc(hidden)]
pub struct ClipsPart;

impl Part for ClipsPart {
    fn name(&self) -> &'static str {
        "clips"
    }

    fn is_in(&self, env: &Env) -> bool {
        env.extension::<Program>().is_some() || env.extension::<Session>().is_some()
    }

    fn link(&self, _: &Env, links: &mut Links) {
        library::link(links);
        class::link(links);
    }

    fn write(&self, env: &Env, writer: &mut Writer) {
        writer.put(&env.extension::<Program>().cloned());
        writer.put(&env.extension::<Session>().cloned().unwrap_or_default());
        writer.put(&env.extension::<Routers>().cloned().unwrap_or_default());
    }

    fn forget(&self, env: &mut Env) {
        env.forget_extension::<Program>();
        env.forget_extension::<Session>();
        env.forget_extension::<Routers>();
    }

    fn read(&self, reader: &mut Reader<'_>) -> Result<()> {
        let (program, session, routers): (Option<Program>, Session, Routers) = reader.get()?;
        reader.ensure(
            routers.is_sound(),
            "a position within the file that is being read",
        )?;
        let env = &mut reader.env;
        if let Some(program) = program {
            *env.extension_mut() = program;
            introduce(env);
        }
        *env.extension_mut() = session;
        *env.extension_mut() = routers;
        watch::listen(env);
        // A profile is not in the image, so its wrappers go.
        trace::rewrap(env)
    }

    /// Before format 4, methods had no numbers, and the flavours of classes stood alone.
    fn migrate(&self, env: &mut Env, format: u32) -> Result<()> {
        if format >= 4 || env.extension::<Program>().is_none() {
            return Ok(());
        }
        let (old, program) = (Program::of(env).clone(), Program::edit(env));
        for (name, _) in old.generics.iter() {
            let Some(generic) = program.generics.get_mut(name).map(Arc::make_mut) else {
                continue;
            };
            let mut methods = Vec::from_iter(generic.methods.iter_mut().rev());
            methods.sort_by_key(|method| !method.is_system());
            for (method, number) in methods.into_iter().zip(1..) {
                (method.number, generic.last_number) = (number, number);
            }
        }
        for (name, class) in Class::system().iter() {
            program
                .classes
                .get_mut(name)
                .into_iter()
                .for_each(|held| *held = class.clone());
        }
        class::derive_again(env, true)
    }
}
