//! Syntax: data with locations, whose identifiers remember which macro wrote them.

use std::sync::Arc;

use o3_kernel::plumbing::with_stack;
use o3_kernel::{Location, Result, Symbol, Value};

use crate::error::too_large;

/// How deep lists may nest. Everything that walks syntax recurses, and relies on this.
pub(crate) const NESTING_LIMIT: usize = 1000;

/// How many parts a form may have. Macros can share parts, so a small form can unfold to a huge one.
pub(crate) const SIZE_LIMIT: usize = 20_000_000;

#[derive(Clone)]
pub(crate) struct Syntax {
    pub(crate) kind: Kind,
    pub(crate) at: Location,
}

#[derive(Clone)]
pub(crate) enum Kind {
    /// Anything that evaluates to itself, keywords too.
    Atom(Value),
    Identifier(Identifier),
    List(Arc<List>),
}

pub(crate) struct List {
    pub(crate) items: Vec<Syntax>,
    /// What follows the dot. It is never a list.
    pub(crate) tail: Option<Syntax>,
    depth: usize,
    size: usize,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Identifier {
    pub(crate) name: Symbol,
    /// Whether it was written in the prelude, whose globals a program cannot redefine.
    pub(crate) is_builtin: bool,
    pub(crate) mark: Option<Arc<Mark>>,
}

/// Left on an identifier by each expansion that copies it out of a template.
#[derive(PartialEq)]
pub(crate) struct Mark {
    pub(crate) expansion: u64,
    /// How many scopes were open where the macro was defined.
    pub(crate) scopes: usize,
    pub(crate) earlier: Option<Arc<Mark>>,
}

impl Drop for List {
    fn drop(&mut self) {
        if self.depth.is_multiple_of(64) {
            with_stack(|| self.items.clear());
        }
    }
}

impl Syntax {
    pub(crate) fn atom(value: impl Into<Value>, at: &Location) -> Self {
        let (kind, at) = (Kind::Atom(value.into()), at.clone());
        Self { kind, at }
    }

    /// A symbol as the reader takes it: a keyword if it starts with a colon, and else an identifier.
    pub(crate) fn word(word: &str, is_builtin: bool, at: &Location) -> Self {
        if word.len() > 1 && word.starts_with(':') {
            return Self::atom(Value::symbol(word.to_lowercase()), at);
        }
        let kind = Kind::Identifier(Identifier {
            name: word.into(),
            is_builtin,
            mark: None,
        });
        Self {
            kind,
            at: at.clone(),
        }
    }

    pub(crate) fn list(items: Vec<Syntax>, at: &Location) -> Result<Self> {
        Self::dotted(items, None, at)
    }

    pub(crate) fn dotted(
        mut items: Vec<Syntax>,
        mut tail: Option<Syntax>,
        at: &Location,
    ) -> Result<Self> {
        if let Some(Kind::List(rest)) = tail.as_ref().map(|tail| tail.kind.clone()) {
            items.extend_from_slice(&rest.items);
            tail = rest.tail.clone();
        }
        if let Some(alone) = tail.take_if(|_| items.is_empty()) {
            return Ok(alone);
        }
        let lists = || items.iter().filter_map(Syntax::as_dotted);
        let depth = 1 + lists().map(|list| list.depth).max().unwrap_or(0);
        let size = items.len() + lists().map(|list| list.size).sum::<usize>();
        if depth > NESTING_LIMIT {
            return Err(too_large("levels of nesting", NESTING_LIMIT, at));
        } else if size > SIZE_LIMIT {
            return Err(too_large("parts in one form", SIZE_LIMIT, at));
        }
        let kind = Kind::List(Arc::new(List {
            items,
            tail,
            depth,
            size,
        }));
        Ok(Self {
            kind,
            at: at.clone(),
        })
    }

    /// The form `(name parts...)`, where `name` means what it means in the prelude.
    pub(crate) fn builtin_form(
        name: &str,
        parts: impl IntoIterator<Item = Syntax>,
        at: &Location,
    ) -> Result<Self> {
        let mut head = Self::word(name, true, at);
        if let Kind::Identifier(identifier) = &mut head.kind {
            identifier.mark = Some(Arc::new(Mark {
                expansion: 0,
                scopes: 0,
                earlier: None,
            }));
        }
        Self::list(std::iter::once(head).chain(parts).collect(), at)
    }

    /// Data as a program, for `eval`.
    pub(crate) fn of_value(value: &Value, at: &Location) -> Result<Self> {
        Self::of_nested(value, at, 0, &mut 0)
    }

    fn of_nested(value: &Value, at: &Location, depth: usize, size: &mut usize) -> Result<Self> {
        *size += 1;
        if depth > NESTING_LIMIT {
            return Err(too_large("levels of nesting", NESTING_LIMIT, at));
        } else if *size > SIZE_LIMIT {
            return Err(too_large("parts in one form", SIZE_LIMIT, at));
        }
        let (mut items, mut rest) = (Vec::new(), value);
        while let Value::Pair(pair) = rest {
            items.push(with_stack(|| {
                Self::of_nested(pair.head(), at, depth + 1, size)
            })?);
            rest = pair.tail();
        }
        let tail = match rest {
            Value::Empty => None,
            Value::Symbol(word) => Some(Self::word(word.as_str(), false, at)),
            atom => Some(Self::atom(atom, at)),
        };
        Self::dotted(items, tail, at)
    }

    /// The data that `quote` gives.
    pub(crate) fn to_value(&self) -> Value {
        match &self.kind {
            Kind::Atom(value) => value.clone(),
            Kind::Identifier(identifier) => Value::symbol(&identifier.name),
            Kind::List(list) => with_stack(|| {
                let tail = list.tail.as_ref().map_or(Value::Empty, Self::to_value);
                Value::list_onto(list.items.iter().map(Self::to_value).collect(), tail)
            }),
        }
    }

    pub(crate) fn as_identifier(&self) -> Option<&Identifier> {
        match &self.kind {
            Kind::Identifier(identifier) => Some(identifier),
            _ => None,
        }
    }

    pub(crate) fn as_dotted(&self) -> Option<&List> {
        match &self.kind {
            Kind::List(list) => Some(list),
            _ => None,
        }
    }

    /// The items of a list without a dot.
    pub(crate) fn as_list(&self) -> Option<&[Syntax]> {
        let list = self.as_dotted().filter(|list| list.tail.is_none())?;
        Some(&list.items)
    }

    /// Whether this is an identifier spelt `name`, whatever it is bound to.
    pub(crate) fn is(&self, name: &str) -> bool {
        self.as_identifier()
            .is_some_and(|identifier| identifier.name == *name)
    }

    /// The `x` of `(head x)`.
    pub(crate) fn argument_of(&self, head: &str) -> Option<&Syntax> {
        match self.as_list()? {
            [first, argument] if first.is(head) => Some(argument),
            _ => None,
        }
    }

    pub(crate) fn is_keyword(&self) -> bool {
        matches!(self.kind, Kind::Atom(Value::Symbol(_)))
    }

    /// Shows `visit` this form and all within it, outer before inner.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Syntax)) {
        let mut pending = vec![self];
        while let Some(form) = pending.pop() {
            visit(form);
            if let Some(list) = form.as_dotted() {
                pending.extend(list.items.iter().chain(&list.tail).rev());
            }
        }
    }
}
