//! CLIPS programs in an image: their constructs, their settings, and how far they have read their files.

use crate::tables::registry::Directory;
use crate::tables::constraint::Initial;
use crate::tables::registry::Registry;
use crate::tables::registry::Sort;
use crate::error::Arity;
use crate::tables::session::Session;
use crate::tables::program::Program;
use crate::library;
use crate::tables::program::Global;
use crate::runtime::template::introduce;
use crate::tables::registry::Modules;
use crate::tables::constraint::Constraint;
use crate::tables::session::Progress;
use crate::tables::constraint::Slot;
use crate::tables::registry::Port;
use crate::tables::class::Class;
use crate::tables::program::Function;
use crate::tables::types::Type;
use crate::runtime::router::Stream;
use crate::tables::registry::Module;
use crate::runtime::watch;
use crate::runtime::router::Routers;
use crate::tables::registry::Name;
use crate::tables::session::Salience;
use o3_kernel::image::{Links, Part, Portable, Reader, Writer};
use o3_kernel::{Env, Result, portable};


portable! {
    enum Sort {
        0 => Template, 1 => Facts, 2 => Rule, 3 => Global, 4 => Function, 5 => Generic,
        6 => Class, 7 => Instances,
    }
}
portable! { struct Name { module, local } }
portable! { struct Port { sort, name } }
portable! { struct Module { name, imports, exports } }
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
portable! { struct Global { initial } }
portable! {
    struct Program {
        modules, templates, facts, rules, globals, functions, generics, classes, instances, handlers,
        template_of_kind, class_of_kind, holder_of_globals, routes, tests, used,
    }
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
    } without { sending, dispatching, making, deleting, delays, loading, is_resetting }
}
portable! { enum Stream { 0 => Reading { text, position }, 1 => Writing { path } } }
portable! { struct Routers { open, dribble, line } }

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
                Stream::Reading { text, position } => Some((text, position)),
                Stream::Writing { .. } => None,
            });
        let line = self.line.iter().map(|(text, position)| (text, position));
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
        Class::link(links);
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
        Ok(())
    }
}
