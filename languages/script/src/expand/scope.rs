//! What names mean: local scopes, the program's globals, and the prelude's.
//!
//! The prelude has globals of its own, which a program gets copies of. So a program may define `list`
//! or `count` as it likes, and no macro or library procedure notices.

use std::collections::HashSet;

use o3_kernel::plumbing::Bindings;
use o3_kernel::store::Map;
use o3_kernel::{Env, Error, Location, Result, Symbol, Value, VariableId};
use o3_rbs::RuleError;

use super::{Expander, Macro, matching, object, quasi, special};
use crate::ast::{Expression, Global, Local, LocalUse, Node, Quick};
use crate::error::syntax;
use crate::machine::{Positions, Primitive, Shortcut};
use crate::syntax::{Identifier, Syntax};

pub(super) const NATIVES: [(&str, super::Rewrite); 5] = [
    ("quasiquote", quasi::quasiquote),
    ("object", object::object),
    ("matching", matching::matching),
    ("declared-kind", matching::declared_kind),
    ("include", special::include),
];

/// The global macros of an environment, and the prelude's variables.
#[derive(Clone, Default)]
pub(crate) struct Syntaxes {
    pub(super) builtin_macros: Map<Symbol, Macro>,
    pub(super) builtin_variables: Map<Symbol, VariableId>,
    /// `None` where the program has made a variable of a name.
    pub(super) macros: Map<Symbol, Option<Macro>>,
    pub(super) expansions: u64,
}

impl Syntaxes {
    pub(crate) fn new() -> Self {
        let specials = special::ALL
            .iter()
            .map(|&(name, special)| (name, Macro::Special(special)));
        let natives = NATIVES.map(|(name, rewrite)| (name, Macro::Native(name, rewrite)));
        let mut syntaxes = Self::default();
        for (name, meaning) in specials.chain(natives) {
            syntaxes.builtin_macros.insert(name.into(), meaning);
        }
        syntaxes
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &Symbol> {
        let builtin = self.builtin_macros.unordered().map(|(name, _)| name);
        builtin
            .filter(|name| !is_private(name))
            .chain(self.macros.unordered().map(|(name, _)| name))
    }

    /// The prelude's variable of this name, made if it is new.
    pub(crate) fn builtin_variable(env: &mut Env, name: &Symbol) -> VariableId {
        if let Some(&variable) = env
            .extension::<Self>()
            .and_then(|s| s.builtin_variables.get(name))
        {
            return variable;
        }
        let variable = env.new_variable(None);
        env.extension_mut::<Self>()
            .builtin_variables
            .insert(name.clone(), variable);
        variable
    }

    /// The prelude's variables, oldest first.
    pub(crate) fn builtins(&self) -> Vec<(Symbol, VariableId)> {
        let mut variables = Vec::from_iter(self.builtin_variables.unordered().cloned());
        variables.sort_unstable_by_key(|(_, variable)| *variable);
        variables
    }

    /// Gives programs the prelude's variables, except private ones and those that the host has defined.
    pub(crate) fn export(env: &mut Env) -> Result<()> {
        for (name, variable) in env.extension_mut::<Self>().builtins() {
            if let (false, None, Some(value)) = (
                is_private(&name),
                env.global(&name),
                env.variable(variable).cloned(),
            ) {
                let global = env.global_variable(name);
                env.set_variable(global, value)?;
            }
        }
        Ok(())
    }
}

fn is_private(name: &Symbol) -> bool {
    name.as_str().starts_with('%')
}

/// The names that a text defines or assigns anywhere. Uses that come earlier in it mean the variable
/// too, and not the primitive or prelude macro that has the name so far.
#[derive(Default)]
pub(crate) struct Redefined {
    defined: HashSet<Symbol>,
    assigned: HashSet<Symbol>,
}

impl Redefined {
    pub(crate) fn note(&mut self, forms: &[Syntax]) {
        let target = |form: &Syntax, head| match &form.as_dotted()?.items[..] {
            [first, target, ..] if first.is(head) => {
                let name = target
                    .as_dotted()
                    .map_or(Some(target), |header| header.items.first());
                Some(name?.as_identifier()?.name.clone())
            }
            _ => None,
        };
        for form in forms {
            self.defined.extend(target(form, "define"));
            form.walk(&mut |form| self.assigned.extend(target(form, "set!")));
        }
    }
}

/// By their spelling, the identifiers that are bound.
pub(super) type Scope = Bindings<Symbol, (Identifier, Meaning)>;

#[derive(Clone)]
pub(super) enum Meaning {
    Local(Local),
    Macro(Macro),
    Global,
}

impl<'a> Expander<'a, '_> {
    /// An identifier that a macro wrote and did not bind means what it meant where the macro was defined.
    pub(super) fn meaning(&self, identifier: &Identifier) -> Meaning {
        match self.binding(identifier) {
            Some((_, meaning)) => meaning.clone(),
            None => self
                .global_macro(identifier)
                .map_or(Meaning::Global, Meaning::Macro),
        }
    }

    /// The position of the scope that binds an identifier, unless it is global.
    pub(super) fn binding_scope(&self, identifier: &Identifier) -> Option<usize> {
        self.binding(identifier).map(|(scope, _)| scope)
    }

    fn binding(&self, identifier: &Identifier) -> Option<(usize, &Meaning)> {
        let (mut scopes, mut mark) = (&self.scopes[..], &identifier.mark);
        loop {
            for (position, scope) in scopes.iter().enumerate().rev() {
                let mut spelt = scope
                    .positions(&identifier.name)
                    .map(|place| &scope[place].1);
                if let Some((_, meaning)) = spelt.find(|(bound, _)| bound.mark == *mark) {
                    return Some((position, meaning));
                }
            }
            let last = mark.as_ref()?;
            (scopes, mark) = (&scopes[..last.scopes.min(scopes.len())], &last.earlier);
        }
    }

    fn global_macro(
        &self,
        Identifier {
            name, is_builtin, ..
        }: &Identifier,
    ) -> Option<Macro> {
        let syntaxes = self.env.extension::<Syntaxes>()?;
        let builtin = syntaxes.builtin_macros.get(name);
        match syntaxes.macros.get(name) {
            _ if *is_builtin => builtin.cloned(),
            Some(own) => own.clone(),
            None if is_private(name) || self.redefined.defined.contains(name) => None,
            None => builtin.filter(|_| self.env.global(name).is_none()).cloned(),
        }
    }

    pub(super) fn define_global_macro(&mut self, name: &Symbol, meaning: Option<Macro>) {
        let syntaxes = self.env.extension_mut::<Syntaxes>();
        match meaning {
            Some(meaning) if self.unit.is_builtin => {
                syntaxes.builtin_macros.insert(name.clone(), meaning)
            }
            Some(meaning) => syntaxes.macros.insert(name.clone(), Some(meaning)),
            None if syntaxes.macros.get(name).is_some() => {
                syntaxes.macros.insert(name.clone(), None)
            }
            None => {}
        }
    }

    pub(super) fn global(&mut self, name: &Symbol, is_builtin: bool) -> Global {
        let variable = match is_builtin {
            true => Syntaxes::builtin_variable(self.env, name),
            false => self.env.global_variable(name.clone()),
        };
        let is_defined = is_builtin
            || self.env.variable(variable).is_some()
            || self.redefined.defined.contains(name);
        let is_known = crate::compile::KNOWN.iter().any(|known| name == *known)
            && (is_builtin || self.is_untouched(name));
        let name = self.constant(Value::symbol(name));
        Global {
            variable,
            name,
            is_defined,
            is_known,
        }
    }

    /// The primitive that a call of `identifier` with this many arguments can be compiled to.
    pub(super) fn primitive(&self, identifier: &Identifier, arguments: usize) -> Option<Primitive> {
        let primitive = Primitive::named(&identifier.name, arguments)?;
        (matches!(self.meaning(identifier), Meaning::Global)
            && (identifier.is_builtin || self.is_untouched(&identifier.name)))
        .then_some(primitive)
    }

    /// The shortcut for a call of `identifier`, if it has one.
    pub(super) fn quick(
        &mut self,
        identifier: &Identifier,
        arguments: &[Node<'a>],
    ) -> Option<Quick> {
        let (name, shortcut) = (&identifier.name, Shortcut::named(&identifier.name)?);
        matches!(self.meaning(identifier), Meaning::Global).then_some(())?;
        let expected = match identifier.is_builtin {
            true => None,
            false => Some(
                self.env
                    .global(name)
                    .filter(|_| self.is_untouched(name))?
                    .clone(),
            ),
        };
        let constant = |position: usize| match arguments.get(position)?.expression {
            Expression::Constant(constant) => Some(&self.unit.constants[constant.0]),
            _ => None,
        };
        let positions = match (constant(0), constant(1).map(Value::to::<Vec<Symbol>>)) {
            (Some(Value::Language(kind)), Some(Ok(fields))) => {
                Positions::of(self.env, *kind, fields.iter())
            }
            _ => Positions::default(),
        };
        Some(Quick {
            shortcut,
            positions,
            holder: None,
            expected: expected.map(|function| self.constant(function)),
        })
    }

    pub(super) fn has_builtin(&self, name: &str) -> bool {
        let syntaxes = self.env.extension::<Syntaxes>();
        syntaxes.is_some_and(|syntaxes| syntaxes.builtin_variables.get(&name.into()).is_some())
    }

    /// Whether a global has the value that the library gave it, and the text gives it no other.
    fn is_untouched(&self, name: &Symbol) -> bool {
        let builtin = self
            .env
            .extension::<Syntaxes>()
            .and_then(|s| s.builtin_variables.get(name));
        builtin.and_then(|&variable| self.env.variable(variable)) == self.env.global(name)
            && !self.redefined.defined.contains(name)
            && !self.redefined.assigned.contains(name)
    }

    pub(super) fn reference(
        &mut self,
        identifier: &Identifier,
        at: &Location,
    ) -> Result<Expression<'a>> {
        let name = &identifier.name;
        let is_stray = || {
            name.as_str().starts_with('?')
                && self.env.global(name).is_none()
                && !self.redefined.defined.contains(name)
        };
        match self.meaning(identifier) {
            Meaning::Global if is_stray() => {
                Err(Error::from(RuleError::Unbound(name.clone())).at(at.clone()))
            }
            Meaning::Global => Ok(Expression::Global(
                self.global(&identifier.name, identifier.is_builtin),
            )),
            Meaning::Macro(_) => Err(syntax(
                format!("`{}` is a form, and has no value", identifier.name),
                at,
            )),
            Meaning::Local(local) => {
                let usage = &mut self.unit.locals[local.0];
                usage.references += 1;
                usage.is_used_early |= !usage.is_defined;
                if usage.users.last() != Some(&self.lambda) {
                    usage.users.push(self.lambda);
                }
                Ok(Expression::Local(local))
            }
        }
    }

    /// Runs `work` in a new scope.
    pub(super) fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.scopes.push(Scope::default());
        let result = work(self);
        self.scopes.pop();
        result
    }

    /// Binds a variable in the innermost scope.
    pub(super) fn bind(&mut self, name: &Syntax) -> Result<Local> {
        let local = Local(self.unit.locals.len());
        let name = self.bind_as(name, Meaning::Local(local))?;
        self.unit.locals.push(LocalUse::new(name, self.lambda));
        Ok(local)
    }

    pub(super) fn bind_as(&mut self, name: &Syntax, meaning: Meaning) -> Result<Symbol> {
        let identifier = identifier(name)?;
        let namesakes = self
            .scopes
            .last()
            .map_or(0, |scope| scope.positions(&identifier.name).count());
        self.spend(namesakes / 16, &name.at)?;
        if let Some(scope) = self.scopes.last_mut() {
            if scope
                .positions(&identifier.name)
                .any(|place| scope[place].1.0 == *identifier)
            {
                return Err(syntax(
                    format!("`{}` is bound twice here", identifier.name),
                    &name.at,
                ));
            }
            scope.push(identifier.name.clone(), (identifier.clone(), meaning));
        }
        Ok(identifier.name.clone())
    }
}

pub(super) fn identifier(form: &Syntax) -> Result<&Identifier> {
    let wrong = || {
        syntax(
            format!("expected a name, found {}", form.to_value().brief()),
            &form.at,
        )
    };
    form.as_identifier().ok_or_else(wrong)
}
