"""Values, as clipspy gives and takes them and as O3 does."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import o3
from o3 import Symbol

__all__ = ["InstanceName", "Symbol"]

TRUE, FALSE, NIL = Symbol("TRUE"), Symbol("FALSE"), Symbol("nil")


class InstanceName(Symbol):
    """The name of an instance, without its brackets."""

    __slots__ = ()


class External:
    """A Python object inside a program. The box keeps a boxed tuple or symbol from being read."""

    __slots__ = ("value",)

    def __init__(self, value: object) -> None:
        self.value = value


class Address:
    """A fact or an instance."""

    __slots__ = ("_handle",)

    def __init__(self, handle: o3.Fact) -> None:
        self._handle = handle

    def __eq__(self, other: object) -> bool:
        return self._handle == other._handle if isinstance(other, Address) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._handle)

    def __repr__(self) -> str:
        return f"{type(self).__name__}: {self}"


def _integer(value: int) -> int:
    if not -(2**63) <= value < 2**63:
        raise OverflowError("int too big to convert")
    return value


def _multifield(values: list[object] | tuple[object, ...]) -> tuple[object, ...]:
    fields: list[object] = []
    for field in map(to_engine, values):
        fields += field if type(field) is tuple else (field,)
    return tuple(fields)


_TO_ENGINE: dict[type, Callable[[Any], object]] = {
    int: _integer,
    type(None): lambda _: NIL,
    InstanceName: lambda name: Symbol(f"[{name}]"),
    list: _multifield,
    tuple: _multifield,
}
_UNCHANGED = frozenset({str, float, bool, Symbol, o3.Fact})


def to_engine(value: object) -> Any:
    """Only the exact types are converted. Any other object becomes an external address."""
    kind = type(value)
    if kind in _UNCHANGED:
        return value
    if convert := _TO_ENGINE.get(kind):
        return convert(value)
    return value._handle if isinstance(value, Address) else o3.Opaque(External(value))


def to_python(value: Any) -> Any:
    """What clipspy gives for a value of O3. No value at all is `None`."""
    kind = type(value)
    if kind is Symbol:
        return InstanceName(value[1:-1]) if value[:1] == "[" and value[-1] == "]" else value
    if kind is bool:
        return TRUE if value else FALSE
    if kind is tuple:
        return tuple(map(to_python, value))
    if kind is External:
        return value.value
    return _address(value) if kind is o3.Fact else value


def slot_to_python(value: object) -> Any:
    """The same for a value read from a handle, where `None` stands for `nil`."""
    return NIL if value is None else to_python(value)


def _address(handle: o3.Fact) -> Address:
    # Both modules convert values, and so import this one.
    from o3.clips import _fact, _instance

    is_fact = handle.env.call_clips("fact-addressp", handle)
    return _fact.wrap(handle) if is_fact else _instance.Instance(handle)


def printed(engine: o3.Env, value: object) -> str:
    """The text that CLIPS prints for a Python value."""
    converted = to_engine(value)
    if isinstance(converted, str):
        return str(converted)
    if type(converted) is tuple:
        return f"({engine.call_clips('implode$', converted)})"
    return str(engine.call_clips("implode$", (converted,)))
