//! All that has been defined. It belongs to the environment, as a script's variables do.

use std::sync::{Arc, LazyLock};

use o3_kernel::store::Map;
use o3_kernel::{Env, LanguageId, ObjectId, Procedure, Result, Symbol, VariableId};
use o3_rbs::RuleSystem;
use o3_rbs::eager::Eager;

use super::class::Class;
use super::generic::Generic;
use super::handlers::Handlers;
use super::registry::{Directory, Modules, Name, Registry, Sort};
use super::route::Routes;
use super::rules::{InForce, Rules};
use super::session::Session;
use super::template::Template;
use crate::error::Arity;

#[derive(Clone)]
pub(crate) struct Program {
    pub(crate) modules: Modules,
    pub(crate) templates: Registry<Arc<Template>>,
    pub(crate) facts: Registry<Procedure>,
    pub(crate) rules: Rules,
    pub(crate) globals: Registry<Global>,
    pub(crate) functions: Registry<Function>,
    pub(crate) generics: Registry<Arc<Generic>>,
    pub(crate) classes: Registry<Arc<Class>>,
    pub(crate) instances: Registry<Procedure>,
    pub(crate) handlers: Handlers,
    pub(crate) template_of_kind: Map<LanguageId, Arc<Template>>,
    pub(crate) class_of_kind: Map<LanguageId, Arc<Class>>,
    /// The flavours of `USER` and the abstract classes, which are there for others to derive from.
    pub(crate) abstract_flavours: Map<Name, LanguageId>,
    /// The object whose slots are the globals, so that each world has its own.
    pub(crate) holder_of_globals: Option<ObjectId>,
    /// Whether calls are watched or profiled. It is here since a call looks at the program anyway.
    pub(crate) is_tracing: bool,
    pub(crate) routes: Routes,
    /// The tests of conditions, by module and text, so that rules which say the same share their nodes.
    pub(crate) tests: Map<String, Procedure>,
    /// The templates that some compiled code refers to.
    pub(crate) used: Map<LanguageId, ()>,
}

impl Default for Program {
    fn default() -> Self {
        Self {
            modules: Modules::default(),
            templates: Registry::new(Sort::Template),
            facts: Registry::new(Sort::Facts),
            rules: Rules::default(),
            globals: Registry::new(Sort::Global),
            functions: Registry::new(Sort::Function),
            generics: Registry::new(Sort::Generic),
            classes: Class::system(),
            instances: Registry::new(Sort::Instances),
            handlers: Handlers::system(),
            template_of_kind: Map::default(),
            class_of_kind: Map::default(),
            abstract_flavours: Map::default(),
            holder_of_globals: None,
            is_tracing: false,
            routes: Routes::default(),
            tests: Map::default(),
            used: Map::default(),
        }
    }
}

impl Program {
    #[inline]
    pub(crate) fn of(env: &Env) -> &Self {
        static BLANK: LazyLock<Program> = LazyLock::new(Program::default);
        match env.extension() {
            Some(program) => program,
            None => &BLANK,
        }
    }

    pub(crate) fn edit(env: &mut Env) -> &mut Self {
        env.extension_mut()
    }

    pub(crate) fn directory(env: &Env, sort: Sort) -> Box<dyn Directory + '_> {
        let program = Self::of(env);
        match sort {
            Sort::Template => Box::new(&program.templates),
            Sort::Facts => Box::new(&program.facts),
            Sort::Rule => Box::new(InForce(env)),
            Sort::Global => Box::new(&program.globals),
            Sort::Function => Box::new(&program.functions),
            Sort::Generic => Box::new(&program.generics),
            Sort::Class => Box::new(&program.classes),
            Sort::Instances => Box::new(&program.instances),
        }
    }

    pub(crate) fn template(&self, from: &Symbol, name: &str) -> Option<Arc<Template>> {
        Some(self.templates.find(&self.modules, from, name)?.1.clone())
    }

    /// A class that is not in scope is found too, if no other has its name. `INITIAL-OBJECT`, which
    /// CLIPS has dropped, added nothing to `USER`.
    pub(crate) fn class(&self, from: &Symbol, name: &str) -> Option<Arc<Class>> {
        let anywhere = || {
            self.classes
                .iter()
                .find(|(held, _)| held.local == *name)
                .map(|(_, class)| class)
        };
        (self
            .classes
            .find(&self.modules, from, name)
            .map(|(_, class)| class))
        .or_else(anywhere)
        .or_else(|| {
            self.classes
                .get(&Class::system_name("USER"))
                .filter(|_| name == "INITIAL-OBJECT")
        })
        .cloned()
    }

    /// Whether the module `from` sees a construct.
    pub(crate) fn is_in_scope(env: &Env, sort: Sort, name: &Name, from: &Symbol) -> bool {
        name.module == *from
            || Self::directory(env, sort)
                .resolve(&Self::of(env).modules, from, name.local.as_str())
                .as_ref()
                == Some(name)
    }

    #[inline]
    pub(crate) fn template_of(env: &Env, kind: LanguageId) -> Option<Arc<Template>> {
        Self::of(env).template_of_kind.get(&kind).cloned()
    }

    #[inline]
    pub(crate) fn class_of(env: &Env, instance: ObjectId) -> Option<&Arc<Class>> {
        Self::of(env)
            .class_of_kind
            .get(&env.language_of(instance).ok()?)
    }

    pub(crate) fn is_instance(env: &Env, object: ObjectId) -> bool {
        match env.exists(object) {
            true => Self::class_of(env, object).is_some(),
            false => Session::instance_name(env, object).is_some(),
        }
    }
}

/// The rule system that CLIPS programs use, which is the one that scripts use.
#[inline]
pub(crate) fn rules(env: &mut Env) -> Result<Eager> {
    RuleSystem::main(env).map(Eager)
}

/// Calls go through a variable, so they follow a new definition. Scripts know it as `MODULE::name`.
#[derive(Clone, Copy)]
pub(crate) struct Function {
    pub(crate) variable: VariableId,
    pub(crate) arity: Arity,
}

#[derive(Clone)]
pub(crate) struct Global {
    pub(crate) initial: Procedure,
    /// Whether working that out may make facts or instances, which a reset is not to delete.
    pub(crate) makes_facts: bool,
}
