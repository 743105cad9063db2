//! Taking constructs away.

use o3_interface::Objects;
use crate::tables::program::Program;
use crate::tables::class::Class;
use crate::tables::rules::Rules;
use crate::error::in_use;
use crate::tables::rules::InForce;
use crate::tables::program::rules;
use o3_kernel::Env;
use crate::tables::registry::Name;
use crate::tables::registry::Sort;
use o3_kernel::Result;
/// Takes a construct away.
pub(crate) fn undefine(env: &mut Env, sort: Sort, name: &Name) -> Result<()> {
    let program = Program::edit(env);
    match sort {
        Sort::Rule => return undefine_rule(env, name),
        Sort::Class => return undefine_class(env, name),
        Sort::Template => {
            let kind = program.templates.get(name).map(|template| template.kind);
            if kind.is_some_and(|kind| program.used.get(&kind).is_some()) {
                return Err(in_use(sort.keyword(), &name.local));
            }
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
    for class in doomed {
        let program = Program::edit(env);
        program.classes.remove(&class.name);
        program.handlers.remove_class(&class.name);
        if let Some(kind) = class.kind.filter(|&kind| env.delete_language(kind).is_ok()) {
            Program::edit(env).class_of_kind.remove(&kind);
        }
    }
    Ok(())
}

pub(crate) fn undefine_rule(env: &mut Env, name: &Name) -> Result<()> {
    let rule = InForce(env).object(name);
    rule.iter()
        .try_for_each(|&rule| env.object(rule).delete())?;
    Rules::tidy(env, name);
    rule.map_or(Ok(()), |_| rules(env)?.0.catch_up(env))
}
