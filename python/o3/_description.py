"""Facts as plain data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from o3._errors import NotFoundError

IMPLIED = "implied"
"""The one slot of an ordered fact."""


def with_fields(fields: tuple[object, ...], slots: dict[str, Any]) -> dict[str, Any]:
    return {IMPLIED: fields, **slots} if fields else slots


def text_of(kind: str, slots: Mapping[str, Any]) -> str:
    if len(slots) == 1 and isinstance(slots.get(IMPLIED), tuple):
        return f"{kind}({', '.join(map(repr, slots[IMPLIED]))})"
    return f"{kind}({', '.join(f'{slot}={value!r}' for slot, value in slots.items())})"


class Description(Mapping[str, Any]):
    """A kind and the values of some slots. It belongs to no world, and never changes.

    Diffs, explanations and sweeps answer these. One that is given in place of a `Fact` stands
    for the facts that have those values.
    """

    __slots__ = ("_slots", "kind")

    def __init__(self, kind: str, slots: dict[str, Any]) -> None:
        self.kind = kind
        self._slots = slots

    def __getitem__(self, slot: str | int) -> Any:
        """The value of a slot, or of a field of an ordered fact."""
        if isinstance(slot, int):
            return self[IMPLIED][slot]
        try:
            return self._slots[slot]
        except KeyError:
            for name, value in self._slots.items():
                if isinstance(slot, str) and name.replace("-", "_") == slot.replace("-", "_"):
                    return value
            raise NotFoundError(f"`{self.kind}` has no slot `{slot}`") from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._slots)

    def __len__(self) -> int:
        return len(self._slots)

    def _normal(self) -> dict[str, Any]:
        return {
            slot.replace("-", "_"): tuple(value) if isinstance(value, list) else value
            for slot, value in self._slots.items()
        }

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Description):
            return NotImplemented
        return self.kind == other.kind and self._normal() == other._normal()

    def __hash__(self) -> int:
        return hash((self.kind, frozenset(self._normal().items())))

    def __repr__(self) -> str:
        return text_of(self.kind, self._slots)

    def __reduce__(self) -> tuple[Any, ...]:
        return Description, (self.kind, self._slots)


def fact(kind: str, /, *fields: object, **slots: object) -> Description:
    """Describes a fact by its slots, or an ordered fact of CLIPS by its fields."""
    return Description(kind, with_fields(fields, slots))
