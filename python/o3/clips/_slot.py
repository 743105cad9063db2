"""The slots of templates and classes, and the values that they take."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar

import o3
from o3.clips._construct import Construct, Handle
from o3.clips._text import head, inner_lists
from o3.clips.values import InstanceName, Symbol, to_engine, to_python

_TYPES = {int: "INTEGER", float: "FLOAT", str: "STRING", bool: "SYMBOL", Symbol: "SYMBOL"}
_RESTRICTIONS = {
    "SYMBOL": ("symbols", "lexemes"),
    "STRING": ("strings", "lexemes"),
    "INTEGER": ("integers", "numbers"),
    "FLOAT": ("floats", "numbers"),
    "INSTANCE-NAME": ("instance-names",),
}


class Slot(Handle):
    """A slot of a template or of a class."""

    __slots__ = ("_name", "_owner")
    _PREFIX: ClassVar[str]
    """How the names of the functions that describe it begin."""

    def __init__(self, owner: Construct, name: str) -> None:
        self._engine = owner._engine
        self._owner = owner
        self._name = str(name)

    @property
    def _key(self) -> tuple[Symbol, Symbol]:
        return (*self._owner._key, Symbol(self._name))

    def _ask(self, facet: str) -> Any:
        engine, function = self._engine, self._PREFIX + facet
        answer = engine.probe(function, Symbol(self._owner._full_name), Symbol(self._name))
        return engine.demand(function, *self._key) if answer is None else answer

    def __str__(self) -> str:
        return self._name

    @property
    def name(self) -> str:
        return self._name

    @property
    def types(self) -> Any:
        """The names of the types that it takes."""
        return to_python(self._ask("types"))

    @property
    def range(self) -> Any:
        """The least and the greatest number that it takes, or `FALSE` if it takes none."""
        return to_python(self._ask("range"))

    @property
    def cardinality(self) -> Any:
        """The least and the greatest number of its fields. It is empty for a single slot."""
        return to_python(self._ask("cardinality"))

    @property
    def default_value(self) -> Any:
        """What it holds if it is given nothing. A dynamic default is computed."""
        return to_python(self._ask("default-value"))

    @property
    def allowed_values(self) -> Any:
        """The values that it is restricted to, or `FALSE`."""
        return to_python(self._ask("allowed-values"))

    def _check(self, value: Any) -> None:
        """Raises what clipspy does for a single value of O3 that breaks a constraint."""
        kind = self._type_of(value)
        if kind not in self.types:
            raise TypeError(f"invalid type for slot '{self._name}'")
        if kind in _RESTRICTIONS and not self._allows(to_python(value), kind):
            raise ValueError(f"value not allowed for slot '{self._name}'")
        if kind in ("INTEGER", "FLOAT"):
            low, high = self.range
            if (low != "-oo" and value < low) or (high != "+oo" and value > high):
                raise ValueError(f"invalid range for slot '{self._name}'")

    def _type_of(self, value: object) -> str:
        if isinstance(value, o3.Fact):
            is_fact = self._engine.call_clips("fact-addressp", value)
            return "FACT-ADDRESS" if is_fact else "INSTANCE-ADDRESS"
        if isinstance(value, Symbol) and isinstance(to_python(value), InstanceName):
            return "INSTANCE-NAME"
        return _TYPES.get(type(value), "EXTERNAL-ADDRESS")

    def _allows(self, value: object, kind: str) -> bool:
        allowed = self._ask("allowed-values")
        if not allowed:
            return True
        alike = [one for one in to_python(allowed) if type(one) is type(value)]
        if alike:
            return value in alike
        # No function says whether a list restricts the types that it does not mention.
        restrictions = {f"allowed-{word}" for word in ("values", *_RESTRICTIONS[kind])}
        return restrictions.isdisjoint(self._attributes())

    def _attributes(self) -> Iterator[str]:
        """The keywords in its declaration."""
        for declaration in inner_lists(self._definer()):
            keyword, name = head(declaration)
            if name == self._name and keyword.endswith(("slot", "field")):
                yield from (head(one)[0] for one in inner_lists(declaration))

    def _definer(self) -> str:
        return str(self._owner)


def converted(values: Mapping[str, object], layout: Mapping[str, bool]) -> dict[str, Any]:
    """Values for O3. `layout` has the slots that there are, and says which are multislots."""
    slots = {}
    for name, given in values.items():
        if name not in layout:
            raise KeyError(f"slot '{name}' does not exist")
        value = slots[name] = to_engine(given)
        if layout[name] != (type(value) is tuple):
            raise IndexError(f"invalid cardinality for slot '{name}'")
    return slots


def check(slots: Iterable[Slot], values: Mapping[str, object]) -> None:
    """Checks converted values. As in clipspy, the fields of a multislot are not looked at."""
    named = {slot.name: slot for slot in slots}
    for name, value in values.items():
        if type(value) is not tuple:
            named[name]._check(value)


def overrides(values: Mapping[str, object]) -> tuple[str, dict[str, object]]:
    """Text such as `(a ?v0) (b ?v1)`, and its variables. The names must be those of slots."""
    text = " ".join(f"({name} ?v{number})" for number, name in enumerate(values))
    return text, {f"v{number}": value for number, value in enumerate(values.values())}
