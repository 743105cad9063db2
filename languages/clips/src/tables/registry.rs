//! Named constructs, and the modules that decide who sees them.

use std::collections::HashSet;

use o3_kernel::store::Map;
use o3_kernel::{Symbol, Text};

pub(crate) const MAIN: &str = "MAIN";

/// The sorts of construct that live in a module.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Sort {
    Template,
    Facts,
    Rule,
    Global,
    Function,
    Generic,
    Class,
    Instances,
}

impl Sort {
    pub(crate) const ALL: [Self; 8] = [
        Self::Template,
        Self::Facts,
        Self::Rule,
        Self::Global,
        Self::Function,
        Self::Generic,
        Self::Class,
        Self::Instances,
    ];

    pub(crate) fn keyword(self) -> &'static str {
        match self {
            Self::Template => "deftemplate",
            Self::Facts => "deffacts",
            Self::Rule => "defrule",
            Self::Global => "defglobal",
            Self::Function => "deffunction",
            Self::Generic => "defgeneric",
            Self::Class => "defclass",
            Self::Instances => "definstances",
        }
    }
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Name {
    pub(crate) module: Symbol,
    pub(crate) local: Symbol,
}

impl Name {
    /// `MODULE::name`, or `name` in `module`.
    pub(crate) fn parse(written: &str, module: &Symbol) -> Self {
        let (module, local) = match written
            .contains(':')
            .then(|| written.split_once("::"))
            .flatten()
        {
            Some((given, local)) if !given.is_empty() && !local.is_empty() => {
                (given.into(), local.into())
            }
            _ => (module.clone(), written.into()),
        };
        Self { module, local }
    }

    pub(crate) fn full(&self) -> Symbol {
        format!("{}::{}", self.module, self.local).into()
    }

    /// The name with its module, unless that is `MAIN`.
    pub(crate) fn short(&self) -> Symbol {
        if self.module == *MAIN {
            self.local.clone()
        } else {
            self.full()
        }
    }
}

/// What a module imports or exports. `None` stands for all.
#[derive(Clone)]
pub(crate) struct Port {
    pub(crate) sort: Option<Sort>,
    pub(crate) name: Option<Symbol>,
}

impl Port {
    pub(crate) fn admits(&self, sort: Sort, name: &Symbol) -> bool {
        self.sort.is_none_or(|given| given == sort)
            && self.name.as_ref().is_none_or(|given| given == name)
    }
}

#[derive(Clone)]
pub(crate) struct Module {
    pub(crate) name: Symbol,
    pub(crate) imports: Vec<(Symbol, Port)>,
    pub(crate) exports: Vec<Port>,
    /// As it was written.
    pub(crate) source: Option<Text>,
}

/// Oldest first.
#[derive(Clone)]
pub(crate) struct Modules(pub(crate) im::Vector<Module>);

impl Default for Modules {
    fn default() -> Self {
        let (name, imports, exports) = (MAIN.into(), Vec::new(), Vec::new());
        Self(im::Vector::unit(Module {
            name,
            imports,
            exports,
            source: None,
        }))
    }
}

impl Modules {
    pub(crate) fn get(&self, name: &Symbol) -> Option<&Module> {
        self.0
            .leaves()
            .flatten()
            .find(|module| module.name == *name)
    }

    pub(crate) fn names(&self) -> Vec<Symbol> {
        self.0.iter().map(|module| module.name.clone()).collect()
    }

    /// What `written` means in the module `from`, given the names that a registry `has`.
    pub(crate) fn resolve(
        &self,
        sort: Sort,
        from: &Symbol,
        written: &str,
        has: impl Fn(&Name) -> bool,
    ) -> Option<Name> {
        let Name { module, local } = Name::parse(written, from);
        let named = |module: &Symbol| Name {
            module: module.clone(),
            local: local.clone(),
        };
        self.search(&module, sort, &local, |module| has(&named(module)))
            .map(|module| named(&module))
    }

    /// The module from which `name.module` imports a construct of the same name, if it does.
    pub(crate) fn importing(
        &self,
        sort: Sort,
        name: &Name,
        has: impl Fn(&Symbol) -> bool,
    ) -> Option<Symbol> {
        self.search(&name.module, sort, &name.local, |module| {
            *module != name.module && has(module)
        })
    }

    /// The nearest module that `has` the construct, among `from` and those that it is imported from.
    fn search(
        &self,
        from: &Symbol,
        sort: Sort,
        name: &Symbol,
        has: impl Fn(&Symbol) -> bool,
    ) -> Option<Symbol> {
        if has(from) {
            return Some(from.clone());
        }
        let admits = |port: &Port| port.admits(sort, name);
        let (mut pending, mut seen) = (vec![self.get(from)?], HashSet::new());
        while let Some(module) = pending.pop() {
            for (source, _) in module.imports.iter().filter(|(_, port)| admits(port)) {
                let source = self
                    .get(source)
                    .filter(|source| source.exports.iter().any(admits));
                match source.filter(|source| seen.insert(&source.name)) {
                    Some(source) if has(&source.name) => return Some(source.name.clone()),
                    source => pending.extend(source),
                }
            }
        }
        None
    }
}

#[derive(Clone)]
struct Entry<T> {
    age: u64,
    item: T,
    /// As it was written.
    source: Option<Text>,
}

/// The constructs of one sort. One that is defined again goes to the end.
#[derive(Clone)]
pub(crate) struct Registry<T> {
    pub(crate) sort: Sort,
    entries: Map<Name, Entry<T>>,
    by_age: im::OrdMap<u64, Name>,
}

impl<T: Clone> Registry<T> {
    pub(crate) fn new(sort: Sort) -> Self {
        let (entries, by_age) = Default::default();
        Self {
            sort,
            entries,
            by_age,
        }
    }

    pub(crate) fn get(&self, name: &Name) -> Option<&T> {
        self.entries.get(name).map(|entry| &entry.item)
    }

    pub(crate) fn get_mut(&mut self, name: &Name) -> Option<&mut T> {
        self.entries.get_mut(name).map(|entry| &mut entry.item)
    }

    pub(crate) fn insert(&mut self, name: Name, item: T, source: Option<Text>) {
        self.remove(&name);
        let age = self.by_age.get_max().map_or(0, |(age, _)| age + 1);
        self.by_age.insert(age, name.clone());
        self.entries.insert(name, Entry { age, item, source });
    }

    pub(crate) fn remove(&mut self, name: &Name) -> Option<T> {
        let entry = self.entries.remove(name)?;
        self.by_age.remove(&entry.age);
        Some(entry.item)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&Name, &T)> {
        self.by_age
            .values()
            .filter_map(|name| Some((name, self.get(name)?)))
    }

    /// Those of each module in turn.
    pub(crate) fn by_module(&self, modules: &Modules) -> Vec<(Name, T)> {
        let mut all: Vec<_> = self
            .iter()
            .map(|(name, item)| (name.clone(), item.clone()))
            .collect();
        all.sort_by_cached_key(|(name, _)| {
            modules
                .0
                .iter()
                .position(|module| module.name == name.module)
        });
        all
    }

    /// What `written` means in the module `from`.
    pub(crate) fn find(
        &self,
        modules: &Modules,
        from: &Symbol,
        written: &str,
    ) -> Option<(Name, &T)> {
        let name = modules.resolve(self.sort, from, written, |name| self.get(name).is_some())?;
        let item = self.get(&name)?;
        Some((name, item))
    }
}

/// A registry, whatever it holds.
pub(crate) trait Directory {
    fn names(&self) -> Vec<Name>;
    fn has(&self, name: &Name) -> bool;
    fn resolve(&self, modules: &Modules, from: &Symbol, written: &str) -> Option<Name>;
    fn source(&self, name: &Name) -> Option<Text>;
}

impl<T: Clone> Directory for &Registry<T> {
    fn names(&self) -> Vec<Name> {
        self.by_age.values().cloned().collect()
    }

    fn has(&self, name: &Name) -> bool {
        self.get(name).is_some()
    }

    fn resolve(&self, modules: &Modules, from: &Symbol, written: &str) -> Option<Name> {
        self.find(modules, from, written).map(|(name, _)| name)
    }

    fn source(&self, name: &Name) -> Option<Text> {
        self.entries.get(name)?.source.clone()
    }
}
