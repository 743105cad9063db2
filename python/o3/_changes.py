"""What differs between worlds, and what they disagree about."""

from __future__ import annotations

import dataclasses
import enum
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Final

from o3 import _frames, _html
from o3._description import Description
from o3._fact import Fact

if TYPE_CHECKING:
    import pandas


@dataclasses.dataclass(slots=True)
class Changes:
    """The facts that one world has and another has not. A changed fact is in both lists."""

    added: list[Description]
    removed: list[Description]

    def _signed(self) -> Iterator[tuple[str, Description]]:
        yield from (("-", fact) for fact in self.removed)
        yield from (("+", fact) for fact in self.added)

    def __bool__(self) -> bool:
        return bool(self.added or self.removed)

    def __str__(self) -> str:
        return "\n".join(f"{sign} {fact!r}" for sign, fact in self._signed())

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each fact, with the columns `change` and `kind` and then the slots."""
        rows = []
        for sign, fact in self._signed():
            taken = ("change", "kind")
            slots = {f"{slot}_" if slot in taken else slot: value for slot, value in fact.items()}
            rows.append({"change": sign, "kind": fact.kind, **slots})
        return _frames.frame(rows or {"change": [], "kind": []})

    def _repr_html_(self) -> str:
        rows = (
            (sign, fact.kind, ", ".join(f"{slot}={value!r}" for slot, value in fact.items()))
            for sign, fact in self._signed()
        )
        return _html.table(("", "kind", "slots"), rows, len(self.added) + len(self.removed))


class Side(enum.Enum):
    """One of two worlds. Ours is the one whose `commit` or `merge` is called."""

    OURS = enum.auto()
    THEIRS = enum.auto()


class _Deleted(enum.Enum):
    DELETED = enum.auto()


DELETED: Final = _Deleted.DELETED
"""What a side of a `Clash` has if it has deleted the fact."""


@dataclasses.dataclass(frozen=True)
class Clash:
    """A slot that two worlds have changed in different ways, with the value that each has."""

    fact: Fact
    slot: str
    base: Any
    ours: Any
    theirs: Any
    _text: str = dataclasses.field(repr=False)

    @classmethod
    def _of(cls, fact: Fact, slot: str, sides: tuple[Any, Any, Any], text: str) -> Clash:
        base, ours, theirs = (
            DELETED if values is None else values[0] if len(values) == 1 else values or None
            for values in sides
        )
        return cls(fact, slot, base, ours, theirs, text)

    def __str__(self) -> str:
        return self._text
