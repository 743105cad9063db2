"""Tables and SQLite databases."""

from __future__ import annotations

import enum
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from o3 import _native
from o3._binding import kind_of
from o3._errors import Error
from o3._place import Place
from o3._programs import AnyPath


class DecimalMark(enum.Enum):
    POINT = enum.auto()
    COMMA = enum.auto()


class DateOrder(enum.Enum):
    DAY_FIRST = enum.auto()
    MONTH_FIRST = enum.auto()


class _Conventions(NamedTuple):
    sheet: str | None
    header_row: int | None
    encoding: str | None
    has_decimal_comma: bool | None
    has_day_first: bool | None
    dates: Sequence[str]


class Synced(NamedTuple):
    """How many rows have been taken from a database, or written to it."""

    inserted: int
    updated: int
    deleted: int


def _with_keywords(message: str) -> str:
    """A message that names flags of the `o3` program, with the keywords of `load_table` instead."""
    message = message.replace("--decimal point or --decimal comma", "--decimal")
    flags = r"--(date-order|decimal|encoding|header-row|sheet)\b"
    return re.sub(flags, lambda flag: f"`{flag[1].replace('-', '_')}=`", message)


def _noted(place: Place, notes: list[str]) -> None:
    for note in notes:
        place._running.console.warn(_with_keywords(note))


class Database:
    """A SQLite file. Its rows are facts of the root world, and only `write_back` changes it."""

    def __init__(self, place: Place, path: AnyPath) -> None:
        self._place = place
        self.path = Path(path).absolute()
        self.tables = _native.tables(place._at, self.path)
        """The names of its tables and views."""

    def _synced(self, counts: tuple[int, int, int, list[str]]) -> Synced:
        _noted(self._place, counts[3])
        return Synced(*counts[:3])

    def bind(self, table: str | None = None) -> Synced:
        """Makes a fact of each row of a table, or of all tables that have the name of a kind."""
        return self._synced(_native.bind(self._place._at, self.path, table))

    def refresh(self) -> Synced:
        """Takes in what others have changed in the bound tables."""
        return self._synced(_native.refresh(self._place._at, self.path))

    def write_back(self) -> Synced:
        """Writes what the root world has changed in the bound tables, in one transaction."""
        return self._synced(_native.write_back(self._place._at, self.path))


class DataMethods(Place):
    def load_table(
        self,
        kind: str | type,
        path: AnyPath,
        *,
        sheet: str | None = None,
        header_row: int | None = None,
        encoding: str | None = None,
        decimal: DecimalMark | None = None,
        date_order: DateOrder | None = None,
        dates: Sequence[str] = (),
    ) -> int:
        """Makes a fact of each row of a CSV, TSV or JSON file or a workbook, all or none.

        It answers the number of rows. What it has had to guess is a `ModelWarning`.
        """
        has_comma = None if decimal is None else DecimalMark(decimal) is DecimalMark.COMMA
        day_first = None if date_order is None else DateOrder(date_order) is DateOrder.DAY_FIRST
        conventions = _Conventions(sheet, header_row, encoding, has_comma, day_first, dates)
        name = kind if isinstance(kind, str) else kind_of(self, kind)
        try:
            rows, notes = _native.load_table(self._at, path, name, conventions)
        except Error as error:
            error.message = _with_keywords(error.message)
            raise
        _noted(self, notes)
        return rows

    def export_table(self, kind: str | type, path: AnyPath) -> None:
        """Writes the facts of a kind to a `.csv`, `.tsv`, `.json` or `.jsonl` file."""
        _native.export_table(self._at, path, kind if isinstance(kind, str) else kind_of(self, kind))

    def database(self, path: AnyPath) -> Database:
        """Opens a SQLite file."""
        return Database(self, path)
