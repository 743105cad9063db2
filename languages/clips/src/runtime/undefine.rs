//! Taking constructs away.

use o3_interface::Objects;
use o3_kernel::{Env, Result};

use super::class::delete_flavours;
use crate::error::in_use;
use crate::reading::form::{Form, read_one};
use crate::reading::scan::Atom;
use crate::tables::class::Class;
use crate::tables::program::{Program, rules};
use crate::tables::registry::{Name, Sort};
use crate::tables::rules::{InForce, Rules};

/// Takes a construct away.
pub(crate) fn undefine(env: &mut Env, sort: Sort, name: &Name) -> Result<()> {
    let program = Program::edit(env);
    match sort {
        Sort::Rule => return undefine_rule(env, name),
        Sort::Class => return undefine_class(env, name),
        Sort::Template => {
            let kind = program.templates.get(name).map(|template| template.kind);
            if let Some(kind) = kind.filter(|kind| program.used.get(kind).is_some()) {
                let system = rules(env)?;
                if system.0.count(env, kind)? > 0
                    || system.has_patterns_for(env, kind)
                    || is_mentioned(env, sort, name)
                {
                    return Err(in_use(sort.keyword(), &name.local));
                }
                Program::edit(env).tests = Default::default();
            }
            let program = Program::edit(env);
            program.templates.remove(name);
            if let Some(kind) = kind.filter(|&kind| env.delete_language(kind).is_ok()) {
                Program::edit(env).template_of_kind.remove(&kind);
            }
        }
        Sort::Facts => drop(program.facts.remove(name)),
        Sort::Instances => drop(program.instances.remove(name)),
        Sort::Global => drop(program.globals.remove(name)),
        Sort::Function => drop(program.functions.remove(name)),
        Sort::Generic => drop(program.generics.remove(name)),
    }
    Ok(())
}

/// Takes a class away with all under it, unless any of them has an instance.
pub(crate) fn undefine_class(env: &mut Env, name: &Name) -> Result<()> {
    let program = Program::of(env);
    let doomed = Class::with_descendants(
        program,
        program.classes.get(name).cloned().into_iter().collect(),
    );
    let system = rules(env)?.0;
    for class in &doomed {
        if class.is_system || class.kind.map_or(Ok(0), |kind| system.count(env, kind))? > 0 {
            return Err(in_use("class", &name.local));
        }
    }
    for class in &doomed {
        let program = Program::edit(env);
        program.classes.remove(&class.name);
        program.handlers.remove_class(&class.name);
    }
    delete_flavours(env, doomed);
    Ok(())
}

pub(crate) fn undefine_rule(env: &mut Env, name: &Name) -> Result<()> {
    let rule = InForce(env).object(name);
    if rule.is_some() && rules(env)?.firing(env) == Some(&name.short()) {
        return Err(in_use("defrule", &name.local));
    }
    rule.iter()
        .try_for_each(|&rule| env.object(rule).delete())?;
    Rules::tidy(env, name);
    rule.map_or(Ok(()), |_| rules(env)?.0.catch_up(env))
}

/// Whether another construct that sees a template, function or global may use it: it has the name in such a place, or
/// its text is lost.
pub(crate) fn is_mentioned(env: &Env, own: Sort, name: &Name) -> bool {
    let program = Program::of(env);
    let mut sources = Vec::from_iter(program.rules.sources());
    for sort in Sort::ALL.into_iter().filter(|&sort| sort != Sort::Rule) {
        let all = Program::directory(env, sort);
        let others = all
            .names()
            .into_iter()
            .filter(|other| sort != own || other != name);
        let written = others.map(|other| (all.source(&other), other.module));
        // Implied templates and the classes of the system have no text, and no code.
        sources.extend(written.filter(|(source, _)| {
            source.is_some() || !matches!(sort, Sort::Template | Sort::Class)
        }));
    }
    for (other, generic) in program
        .generics
        .iter()
        .filter(|(other, _)| own != Sort::Generic || *other != name)
    {
        let methods = generic.methods.iter().filter(|method| !method.is_system());
        sources.extend(methods.map(|method| (method.source.clone(), other.module.clone())));
    }
    for handler in program
        .classes
        .iter()
        .flat_map(|(class, _)| program.handlers.of(class))
    {
        sources.extend(
            handler
                .is_written()
                .then(|| (handler.source.clone(), name.module.clone())),
        );
    }

    let word = name.local.as_str();
    let is_use = |form: &Form| match (own, form.atom(), form.headed()) {
        (Sort::Global, Some(Atom::Global { name, .. }), _) => name == word,
        (Sort::Global, ..) | (.., None) => false,
        (.., Some((head, _))) => head.rsplit("::").next() == Some(word),
    };
    let uses =
        |source: &str| read_one("construct", source).is_ok_and(|form| form.walk().any(is_use));
    sources.iter().any(|(source, module)| {
        source
            .as_deref()
            .is_none_or(|source| source.contains(word) && uses(source))
            && Program::is_in_scope(env, own, name, module)
    })
}
