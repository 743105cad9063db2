//! One pattern on its own: the ways in which an object fits it.

use o3_interface::Objects;
use o3_kernel::{Env, LanguageId, ObjectId, Result, Symbol, Value, with_stack};
use smallvec::SmallVec;

use crate::rule::form::{Field, PatternForm, Reading, TermForm};

/// The values that a pattern takes from an object, in the order of its variables.
pub(crate) type Tuple = SmallVec<[Value; 2]>;

/// A pattern with its variables numbered, so that patterns which differ only in their names are equal.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    pub(crate) kind: Option<LanguageId>,
    label: Piece,
    fields: Vec<Field<Piece>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Piece {
    Any,
    Literal(Value),
    /// The first use of a variable: the value goes at the end of the tuple.
    Take,
    /// A later use: the value equals that one of the tuple.
    Same(usize),
    List(Vec<Piece>, Box<Piece>),
}

impl Shape {
    /// The shape of a pattern, and the names of its variables in the order of a tuple.
    pub(crate) fn of(pattern: &PatternForm) -> (Self, Vec<Symbol>) {
        let mut names = Vec::new();
        let label = Piece::of(&pattern.label, &mut names);
        let fields = pattern.fields.iter().map(|field| Field {
            slot: Piece::of(&field.slot, &mut names),
            reading: field.reading,
            term: Piece::of(&field.term, &mut names),
        });
        let (kind, fields) = (pattern.kind, fields.collect());
        (
            Self {
                kind,
                label,
                fields,
            },
            names,
        )
    }

    pub(crate) fn field_count(&self) -> usize {
        self.fields.len()
    }

    /// The slots that must have one given value, by name, with those values.
    pub(crate) fn key(&self) -> Box<[(Symbol, Value)]> {
        let constants = self.fields.iter().filter_map(|field| match field {
            Field {
                slot: Piece::Literal(Value::Symbol(slot)),
                reading: Reading::Only,
                term: Piece::Literal(value),
            } => Some((slot.clone(), value.clone())),
            _ => None,
        });
        let mut key: Box<[_]> = constants.collect();
        key.sort_by(|a, b| a.0.cmp(&b.0));
        key
    }

    /// Shows `found` a tuple for each way in which `object` fits. A slot's values are tried last to
    /// first, so that the first gives the newest match. The kind is not checked here.
    pub(crate) fn fit(
        &self,
        env: &mut Env,
        object: ObjectId,
        found: &mut dyn FnMut(&Tuple),
    ) -> Result<()> {
        let mut fitting = Fitting {
            env,
            object,
            tuple: Tuple::new(),
            found,
        };
        self.label.fits(&object.into(), &mut fitting.tuple);
        fitting.fields(&self.fields)
    }
}

struct Fitting<'a> {
    env: &'a mut Env,
    object: ObjectId,
    tuple: Tuple,
    found: &'a mut dyn FnMut(&Tuple),
}

impl Fitting<'_> {
    fn fields(&mut self, fields: &[Field<Piece>]) -> Result<()> {
        let Some((field, rest)) = fields.split_first() else {
            (self.found)(&self.tuple);
            return Ok(());
        };
        if let Piece::Literal(Value::Symbol(slot)) = &field.slot {
            return self.slot(slot, field, rest);
        }
        for slot in self.env.object(self.object).slots()?.iter().rev() {
            self.trying(&field.slot, &Value::symbol(slot), |this| {
                this.slot(slot, field, rest)
            })?;
        }
        Ok(())
    }

    fn slot(&mut self, slot: &Symbol, field: &Field<Piece>, rest: &[Field<Piece>]) -> Result<()> {
        let Some(values) = self.env.object(self.object).values(slot)? else {
            return Ok(());
        };
        let go_on = |this: &mut Self| match rest.len() % 32 {
            31 => with_stack(|| this.fields(rest)),
            _ => this.fields(rest),
        };
        match field.reading {
            Reading::List => self.trying(&field.term, &values.to_list(), go_on),
            Reading::Only if values.len() != 1 => Ok(()),
            _ => (values.iter().rev()).try_for_each(|value| self.trying(&field.term, value, go_on)),
        }
    }

    #[inline]
    fn trying(
        &mut self,
        piece: &Piece,
        value: &Value,
        go_on: impl Fn(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let taken = self.tuple.len();
        if piece.fits(value, &mut self.tuple) {
            go_on(self)?;
        }
        self.tuple.truncate(taken);
        Ok(())
    }
}

impl Piece {
    fn of(term: &TermForm, names: &mut Vec<Symbol>) -> Self {
        match term {
            TermForm::Any => Self::Any,
            TermForm::Literal(value) => Self::Literal(value.clone()),
            TermForm::Variable(name) => match names.iter().position(|known| known == name) {
                Some(position) => Self::Same(position),
                None => {
                    names.push(name.clone());
                    Self::Take
                }
            },
            TermForm::List(items, rest) => {
                let items = items.iter().map(|item| Self::of(item, names)).collect();
                Self::List(items, Box::new(Self::of(rest, names)))
            }
        }
    }

    fn fits(&self, value: &Value, tuple: &mut Tuple) -> bool {
        match self {
            Self::Any => true,
            Self::Literal(literal) => literal == value,
            Self::Same(position) => tuple[*position] == *value,
            Self::Take => {
                tuple.push(value.clone());
                true
            }
            Self::List(items, rest) => {
                let after = items.iter().try_fold(value, |list, item| match list {
                    Value::Pair(pair) if item.fits(pair.head(), tuple) => Some(pair.tail()),
                    _ => None,
                });
                after.is_some_and(|after| rest.fits(after, tuple))
            }
        }
    }
}
