//! Checking a program without running it, and the names that it knows.

use o3_kernel::{Env, Result, Symbol};
use o3_script::Findings;

use crate::code::call::FORMS;
use crate::reading::form::Form;
use crate::reading::source::Source;
use crate::tables::program::Program;
use crate::tables::registry::{Name, Sort};
use crate::tables::rules::InForce;
use crate::tables::session::Session;
use crate::tables::template::Template;
use crate::{Shell, code, construct, library, lint};

/// How many forms share one limit on their work. A limit holds the old state for a rollback, and the first change
/// to the network after that is costly.
const BATCH: usize = 1024;

/// The commands that later forms depend on.
const LOADERS: [&str; 4] = ["load", "load*", "clear", "set-current-module"];

/// These make facts whose relations do not show.
const OPAQUE: [&str; 14] = [
    "bload",
    "bload-facts",
    "bload-instances",
    "assert-string",
    "str-assert",
    "eval",
    "build",
    "load",
    "load*",
    "batch",
    "batch*",
    "load-facts",
    "load-instances",
    "restore-instances",
];

impl Shell<'_> {
    /// Defines a file's constructs and compiles its commands, and notes what is wrong with each.
    #[doc(hidden)]
    pub fn check(&mut self, source: &Source, findings: &mut Findings) {
        findings
            .errors
            .extend(source.faults.iter().map(|(_, fault)| fault.clone()));
        let forms = Vec::from_iter(source.forms());
        forms.iter().for_each(|form| note_relations(form, findings));
        for batch in forms.chunks(BATCH) {
            if check_patiently(self.0, batch, findings).is_err() {
                for form in batch {
                    let checked = check_patiently(self.0, &[form], findings);
                    findings
                        .errors
                        .extend(checked.map_err(|error| form.blame(error)).err());
                }
            }
        }
    }

    /// The names of all functions, templates, classes and rules.
    #[doc(hidden)]
    pub fn names(&self) -> Vec<Symbol> {
        let sorts = [
            Sort::Function,
            Sort::Generic,
            Sort::Template,
            Sort::Class,
            Sort::Rule,
        ];
        let defined = sorts
            .into_iter()
            .flat_map(|sort| Program::directory(self.0, sort).names());
        let syntax = FORMS
            .iter()
            .copied()
            .chain(construct::keywords())
            .map(Symbol::new);
        defined
            .map(|name| name.local)
            .chain(library::names())
            .chain(syntax)
            .collect()
    }
}

/// Checks some forms, unless they take too long together. Then all is as it was.
fn check_patiently(env: &mut Env, forms: &[&Form], findings: &mut Findings) -> Result<()> {
    let (errors, rules) = (findings.errors.len(), findings.rules.len());
    let checked = env.limited(Findings::patience(), |env| {
        forms
            .iter()
            .try_for_each(|form| match check(env, form, findings) {
                Err(error) if !error.is_fatal() => {
                    findings.errors.push(form.blame(error));
                    Ok(())
                }
                checked => checked,
            })
    });
    checked.inspect_err(|_| {
        findings.errors.truncate(errors);
        findings.rules.truncate(rules);
    })
}

fn check(env: &mut Env, form: &Form, findings: &mut Findings) -> Result<()> {
    let is_construct = construct::define(env, form, None)?;
    match form.headed() {
        Some(("defrule", [name, ..])) if let Some(name) = name.word() => {
            let rule = InForce(env).object(&Name::parse(name, &Session::module(env)));
            findings
                .rules
                .extend(rule.map(|rule| (rule, form.at.clone())));
            Ok(())
        }
        _ if is_construct => Ok(()),
        Some((command, _)) if LOADERS.contains(&command) => code::evaluate(env, form).map(drop),
        _ => code::command(env, form)
            .map(|_| lint::command(env, form))
            .map_err(|error| form.blame(error)),
    }
}

fn note_relations(form: &Form, findings: &mut Findings) {
    findings.made.insert(Template::INITIAL_FACT.into());
    for part in form.walk() {
        let items = part.list().unwrap_or_default();
        match part.headed() {
            Some(("assert" | "assume" | "deffacts", facts)) => {
                findings.made.extend(
                    facts
                        .iter()
                        .filter_map(Form::headed)
                        .map(|(relation, _)| Symbol::new(relation)),
                );
            }
            Some((function, _)) => findings.makes_any |= OPAQUE.contains(&function),
            None => {}
        }
        for class in items
            .windows(2)
            .filter(|pair| pair[0].is("of"))
            .map(|pair| pair[1].word())
        {
            findings.makes_any |= class.is_none();
            findings.made.extend(class.map(Symbol::new));
        }
    }
}
