//! Checking a program without running it. Only what defines something is run, since later forms need it.

use std::collections::HashSet;

use o3_kernel::plumbing::with_stack;
use o3_kernel::{Env, Error, Limits, Location, ObjectId, Result, Symbol, Value, VariableId};

use crate::machine::Function;
use crate::syntax::Syntax;
use crate::{Script, ScriptError, load};

/// What a form calls if it defines an option, a kind, a method or a rule.
const DEFINERS: [&str; 7] = [
    "define-option",
    "object-language",
    "world-language",
    "%add-rule",
    "%add-method",
    "ObjectLanguage",
    "WorldLanguage",
];

/// With these, procedures have free variables that are no globals.
const EXTENDERS: [&str; 2] = ["create-object", "extend-closure"];

/// What the checks of some files have found.
#[derive(Default)]
#[doc(hidden)]
#[allow(missing_docs, reason = "the name says it all")]
pub struct Findings {
    pub errors: Vec<Error>,
    /// The rules that have been defined, and where.
    pub rules: Vec<(ObjectId, Location)>,
    /// The names of the kinds that some code makes facts of.
    pub made: HashSet<Symbol>,
    /// Whether facts may be made in a way that does not show their kind.
    pub makes_any: bool,
    used: Vec<(VariableId, Symbol, Location)>,
    defined: HashSet<VariableId>,
}

impl Findings {
    /// How long one definition may run.
    pub fn patience() -> Limits {
        Limits::new().steps(1_000_000)
    }

    /// The uses of globals that nothing defines, once all files are checked.
    pub fn undefined(&self, env: &Env) -> Vec<Error> {
        if self
            .used
            .iter()
            .any(|(_, name, _)| EXTENDERS.contains(&name.as_str()))
        {
            return Vec::new();
        }
        let unknown = self.used.iter().filter(|(variable, ..)| {
            env.variable(*variable).is_none() && !self.defined.contains(variable)
        });
        unknown
            .map(|(_, name, at)| Error::from(ScriptError::Undefined(name.clone())).at(at.clone()))
            .collect()
    }

    fn note(&mut self, function: &Function) {
        for (variable, name, is_definition, at) in function.uses_of_globals() {
            self.defined.extend(is_definition.then_some(variable));
            self.used.extend(at.map(|at| (variable, name.clone(), at)));
        }
        function
            .functions
            .iter()
            .for_each(|inner| with_stack(|| self.note(inner)));
    }

    /// A kind counts as made if its name stands anywhere but at the head of a list or of its definition.
    fn note_kinds(&mut self, form: &Syntax) {
        form.walk(&mut |part| {
            let items = part.as_list().unwrap_or_default();
            let names = match items {
                [head, _, rest @ ..] if head.is("defkind") => rest,
                [head, _, fact, ..] if head.is("defclause") => fact.as_list().unwrap_or_default(),
                [head, ..]
                    if head.is("count")
                        || head.is("facts")
                        || head
                            .as_identifier()
                            .is_some_and(|label| label.name.as_str().starts_with('?')) =>
                {
                    &[]
                }
                [_, rest @ ..] => rest,
                [] => &[],
            };
            self.makes_any |= items
                .first()
                .is_some_and(|head| head.is("include") || head.is("eval"));
            self.made.extend(
                names
                    .iter()
                    .filter_map(|name| Some(name.as_identifier()?.name.clone())),
            );
        });
    }
}

/// The name that a definition is for, even if the rest of it is wrong.
fn defined_by(form: &Syntax) -> Option<Symbol> {
    let [head, target, ..] = form.as_list()? else {
        return None;
    };
    let name = target
        .as_dotted()
        .and_then(|list| list.items.first())
        .unwrap_or(target);
    (head.is("define") || head.is("defmethod")).then_some(name.as_identifier()?.name.clone())
}

impl Script {
    /// Compiles all forms, and notes what is wrong with each.
    #[doc(hidden)]
    pub fn check(&self, env: &mut Env, findings: &mut Findings) -> Result<()> {
        load::install(env)?;
        let mut redefined = self.redefined();
        for form in &self.forms {
            findings.note_kinds(form);
            let checked = self.compile_form(env, form, &mut redefined, &mut |env, code, at| {
                let Some(function) = code.code::<Function>() else {
                    return Ok(());
                };
                findings.note(function);
                let calls = |names: &[&str]| {
                    function
                        .uses_of_globals()
                        .any(|(_, name, ..)| names.contains(&name.as_str()))
                };
                let is_definer = calls(&DEFINERS);
                if !is_definer
                    && !function
                        .uses_of_globals()
                        .any(|(_, _, is_definition, _)| is_definition)
                {
                    return Ok(());
                }
                match env.limited(Findings::patience(), |env| code.call(env, &[])) {
                    Ok(Value::Object(rule)) if calls(&["%add-rule"]) => {
                        findings.rules.push((rule, at.clone()))
                    }
                    // What a plain definition needs may not have been run.
                    Err(error)
                        if is_definer
                            && !matches!(error.downcast_ref(), Some(ScriptError::Undefined(_))) =>
                    {
                        return Err(error.at(at.clone()));
                    }
                    _ => {}
                }
                Ok(())
            });
            if let Err(error) = checked {
                findings.errors.push(error);
                findings
                    .defined
                    .extend(defined_by(form).map(|name| env.global_variable(name)));
            }
        }
        Ok(())
    }
}
