"""Data frames in and out. pandas is imported only by those who ask for one."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeGuard

if TYPE_CHECKING:
    import pandas


def is_frame(rows: object) -> TypeGuard[pandas.DataFrame]:
    return isinstance(rows, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def columns(
    table: pandas.DataFrame, wants_times: Callable[[object], bool]
) -> list[tuple[object, list[Any]]]:
    """The headings and cells. An index that has a name is a column too."""
    if named := [name for name in table.index.names if name not in (None, *table.columns)]:
        table = table.reset_index(level=named)
    return [(heading, _cells(column, wants_times(heading))) for heading, column in table.items()]


def _cells(column: pandas.Series[Any], wants_times: bool) -> list[Any]:
    present = column.dropna()
    # pandas has dates as times at midnight.
    may_be_dates = column.dtype.kind == "M" and not wants_times and present.dt.tz is None
    if may_be_dates and (present == present.dt.normalize()).all():
        present = present.dt.date
    has_gaps = len(present) < len(column)
    # pandas makes floats of the integers in a column that has a gap.
    may_be_whole = has_gaps and str(column.dtype) == "float64"
    if may_be_whole and ((present % 1 == 0) & (present.abs() < 2**53)).all():
        present = present.astype("int64")
    cells: list[Any] = present.tolist()
    if not has_gaps:
        return cells
    rest = iter(cells)
    return [None if is_gap else next(rest) for is_gap in column.isna().tolist()]


def frame(
    data: Mapping[str, Sequence[object]] | Sequence[Mapping[str, object]],
) -> pandas.DataFrame:
    """The frame of some columns, or of some rows."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError("this needs pandas: pip install 'o3-reflect[pandas]'") from error
    if not isinstance(data, Mapping):
        return pandas.DataFrame(list(data))
    # Integers with a gap would become floats, and large ones be rounded.
    whole = {name for name, cells in data.items() if set(map(type, cells)) == {int, type(None)}}
    return pandas.DataFrame(
        {
            name: pandas.Series(list(cells), dtype="Int64") if name in whole else cells
            for name, cells in data.items()
        }
    )
