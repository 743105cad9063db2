//! Where the values that a pattern takes are found.
//!
//! A fact's values are stored once, in its [`Row`], and the entries of the fact point at that. An entry has a row of
//! its own only if it takes something that the fact does not store as one value: a segment, a part of a list, or
//! what is computed or inherited.

use o3_kernel::plumbing::{Layout, Row};
use o3_kernel::{Contents, Value, Values};

use super::shape::{Edge, SlotRef, Source};

/// One of the values that a pattern takes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Column {
    /// Its number, and so its cell in an entry's own row.
    index: u32,
    /// Its cell in the fact's row, and its position among the values there.
    cell: u8,
    field: u8,
    /// Whether the fact fits only if the cell has no other value.
    is_only: bool,
}

impl Column {
    /// No row has these cells. The first stands for the fact itself.
    const LABEL: u8 = u8::MAX;
    const NOT_STORED: u8 = u8::MAX - 1;

    /// A column that only an entry's own row has.
    pub(crate) fn own(index: usize) -> Self {
        Self {
            index: index as u32,
            cell: Self::NOT_STORED,
            field: 0,
            is_only: false,
        }
    }

    /// The column of `source` in facts that have `layout`.
    pub(crate) fn of(index: usize, source: &Source, layout: Option<&Layout>) -> Self {
        let stored = |slot, field: u16| {
            let cell = u8::try_from(layout?.position(slot)?).ok()?;
            Some((cell, field.try_into().ok()?))
        };
        let place = match source {
            Source::Label => Some((Self::LABEL, 0)),
            Source::Only(SlotRef::Named(slot, _)) => stored(slot, 0),
            Source::At(SlotRef::Named(slot, _), Edge::AfterStart(field)) => stored(slot, *field),
            _ => None,
        };
        let (cell, field) = place.unwrap_or((Self::NOT_STORED, 0));
        Self {
            index: index as u32,
            cell,
            field,
            is_only: matches!(source, Source::Only(_)),
        }
    }

    pub(crate) fn index(self) -> usize {
        self.index as usize
    }
}

/// The values that one entry takes: its fact's row, a row of its own, or nothing if it takes at most the fact itself.
#[derive(Clone, Default)]
pub(crate) struct Taken(Option<Row>);

impl Taken {
    /// These values, by the numbers of their columns.
    pub(crate) fn own(
        values: impl IntoIterator<Item = Value, IntoIter: ExactSizeIterator>,
    ) -> Self {
        let cells = values.into_iter().map(Values::one);
        Self((cells.len() > 0).then(|| Row::new(None, cells)))
    }

    /// A pointer to the row of a fact, if that has `layout` and a value for each of the `columns`.
    #[inline]
    pub(crate) fn shared(
        columns: &[Column],
        layout: Option<&Layout>,
        fact: Option<&Contents>,
    ) -> Option<Self> {
        if matches!(
            columns,
            [] | [Column {
                cell: Column::LABEL,
                ..
            }]
        ) {
            return Some(Self(None));
        }
        let row = fact?.row().filter(|row| row.layout() == layout)?;
        for column in columns {
            let is_there = match row.cells().get(usize::from(column.cell)) {
                Some(values) if column.is_only => values.single().is_some(),
                Some(values) => usize::from(column.field) < values.len(),
                None => column.cell == Column::LABEL,
            };
            is_there.then_some(())?;
        }
        Some(Self(Some(row.clone())))
    }

    /// `None` stands for the fact itself, which its row does not hold.
    #[inline]
    pub(crate) fn get(&self, column: Column) -> Option<&Value> {
        let row = self.0.as_ref()?;
        let (cell, field) = match row.layout() {
            Some(_) => (column.cell.into(), column.field.into()),
            None => (column.index(), 0_usize),
        };
        let values = row.cells().get(cell)?;
        values.single().or_else(|| values.get(field))
    }

    /// The values, if they are in a row of its own.
    pub(crate) fn own_values(&self) -> impl DoubleEndedIterator<Item = &Value> {
        let own = self.0.iter().filter(|row| row.layout().is_none());
        own.flat_map(Row::cells).filter_map(Values::single)
    }
}
