//! The head of a rule: the fact that it concludes, written as a pattern so that it can be run both ways.

use o3_kernel::{Env, LanguageId, NewObject, Result, Symbol, Value, Values};

use super::form;
use super::form::{Form, Reading, TermForm};
use crate::error::RuleError;
use crate::lattice::Substitution;

#[derive(Clone)]
pub(crate) struct Head {
    pub(crate) kind: LanguageId,
    fields: Vec<(Symbol, Reading, TermForm)>,
    pub(crate) variables: Vec<Symbol>,
}

impl Head {
    pub(crate) fn read(env: &Env, data: &Value) -> Result<Self> {
        let malformed = || RuleError::malformed("a head such as (kind (slot ?x) ...)", data);
        let Some(Form::Pattern(pattern)) = form::read(env, &Value::list([data]))?.pop() else {
            return Err(malformed());
        };
        if pattern.ancestor.is_some() {
            return Err(malformed());
        }
        let kind = pattern.kind().unwrap_or(LanguageId::STANDARD);
        let (mut fields, mut variables) = (Vec::new(), Vec::new());
        for field in pattern.fields {
            match (field.slot, field.reading) {
                (TermForm::Literal(slot), Reading::Only | Reading::List)
                    if field.term.list_variables(&mut variables) =>
                {
                    fields.push((slot.to()?, field.reading, field.term));
                }
                _ => return Err(malformed()),
            }
        }
        Ok(Self {
            kind,
            fields,
            variables,
        })
    }

    /// The term of a slot that gets one value.
    pub(crate) fn single(&self, slot: &Symbol) -> Option<&TermForm> {
        let field = self
            .fields
            .iter()
            .rfind(|(name, reading, _)| name == slot && *reading == Reading::Only);
        field.map(|(_, _, term)| term)
    }

    pub(crate) fn instantiate(&self, known: &Substitution) -> Result<NewObject> {
        self.fields
            .iter()
            .try_fold(NewObject::of(self.kind), |fact, (slot, reading, term)| {
                let value = term
                    .instantiate(known)
                    .ok_or_else(|| RuleError::Unbound(slot.clone()))?;
                Ok(fact.slot_values(
                    slot,
                    if *reading == Reading::List {
                        value.to()?
                    } else {
                        Values::one(value)
                    },
                ))
            })
    }
}

impl TermForm {
    /// The value that the term stands for, if `known` has all its variables and it has no wildcard.
    pub(crate) fn instantiate(&self, known: &Substitution) -> Option<Value> {
        match self {
            Self::Any | Self::All(_) => None,
            Self::Literal(value) => Some(value.clone()),
            Self::Variable(name) => known.get(name).cloned(),
            Self::List(items, rest) => {
                let items = items
                    .iter()
                    .map(|item| item.instantiate(known))
                    .collect::<Option<_>>()?;
                Some(Value::list_onto(items, rest.instantiate(known)?))
            }
            Self::Segment(term) => term.instantiate(known),
            Self::Sequence(items) => {
                let mut values = Vec::new();
                for item in items {
                    match (item, item.instantiate(known)?) {
                        (Self::Segment(_), run) => values.extend(run.items().cloned()),
                        (_, value) => values.push(value),
                    }
                }
                Some(values.into())
            }
        }
    }

    /// Adds the term's variables to `names`. Answers false if it has a wildcard.
    fn list_variables(&self, names: &mut Vec<Symbol>) -> bool {
        match self {
            Self::Variable(name) if !names.contains(name) => names.push(name.clone()),
            Self::List(items, rest) => {
                return items
                    .iter()
                    .chain([&**rest])
                    .all(|term| term.list_variables(names));
            }
            Self::Sequence(items) => return items.iter().all(|term| term.list_variables(names)),
            Self::Segment(term) => return term.list_variables(names),
            _ => {}
        }
        !matches!(self, Self::Any | Self::All(_))
    }
}
