"""Dataclasses as kinds: the slots of a class, and how their values are stored and read."""

from __future__ import annotations

import dataclasses
import datetime
import enum
import numbers
import re
import sys
import types
import typing
from collections import abc
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from o3 import _native
from o3._description import Description
from o3._errors import ConversionError
from o3._fact import Fact
from o3._values import Symbol

if TYPE_CHECKING:
    from o3._env import Env

_CONTAINERS: dict[object, Callable[[Any], object]] = {
    list: list,
    tuple: tuple,
    set: set,
    frozenset: frozenset,
    abc.Sequence: tuple,
    abc.Set: frozenset,
}


class Sort(enum.Enum):
    """What a slot is known to hold. The value is its `:value-type`, where it has one."""

    INTEGER = "integer"
    NUMBER = "number"
    BOOLEAN = "boolean"
    TEXT = 0
    OTHER = 1


@dataclasses.dataclass(frozen=True)
class Codec:
    """How a field of some annotation is read from its slot."""

    element: Any = object
    container: Callable[[Any], object] | None = None
    """What collects the values of a multiple slot."""

    @classmethod
    def of(cls, annotation: object) -> Codec:
        origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
        if origin in (typing.Union, types.UnionType):
            present = [one for one in arguments if one is not type(None)]
            return cls.of(present[0]) if len(present) == 1 else cls()
        if container := _CONTAINERS.get(origin or annotation):
            elements = {one for one in arguments if one is not Ellipsis}
            inner = cls.of(elements.pop()) if len(elements) == 1 else cls()
            return cls(object if inner.container else inner.element, container)
        is_class = isinstance(annotation, type) and origin is None and annotation is not Any
        return cls(annotation) if is_class else cls()

    @property
    def sort(self) -> Sort:
        if issubclass(self.element, (str, enum.Enum, datetime.date, datetime.time)):
            return Sort.TEXT
        sorts: dict[type, Sort] = {bool: Sort.BOOLEAN, int: Sort.INTEGER}
        sorts |= {float: Sort.NUMBER, numbers.Real: Sort.NUMBER}
        return sorts.get(self.element, Sort.OTHER)

    def read(self, env: Env, value: Any) -> Any:
        if self.container is None:
            return self._read_one(env, value)
        values = value if isinstance(value, tuple) else () if value is None else (value,)
        return self.container(self._read_one(env, one) for one in values)

    def _read_one(self, env: Env, value: Any) -> Any:
        element = self.element
        if value is None or type(value) is element or element is object:
            return value
        if issubclass(element, enum.Enum):
            return element[value]
        if element in (datetime.date, datetime.datetime, datetime.time):
            return element.fromisoformat(value)
        if element is str and isinstance(value, str) or element is float and type(value) is int:
            return element(value)
        if dataclasses.is_dataclass(element) and isinstance(value, (Fact, Description)):
            return env.read(value, typing.cast(type, element))
        return value


@dataclasses.dataclass(frozen=True)
class Schema:
    """The kind of a dataclass."""

    cls: type
    kind: str
    fields: dict[str, dataclasses.Field[Any]]
    codecs: dict[str, Codec]

    def slots_of(self, instance: object) -> dict[str, Any]:
        return {name: getattr(instance, name) for name in self.fields}

    def read(self, env: Env, slots: Mapping[str, Any]) -> Any:
        """The instance that has these slots. Neither `__init__` nor `__post_init__` runs."""
        instance: object = object.__new__(self.cls)
        for name, field in self.fields.items():
            object.__setattr__(instance, name, self.codecs[name].read(env, slots[field.name]))
        return instance


_SCHEMAS = "_o3_schema"


def hyphenated(name: str) -> str:
    """`LoanOffer` and `loan_offer` are both `loan-offer`."""
    words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name)
    return words.strip("_").replace("_", "-").lower() or name


def hints(owner: object) -> dict[str, Any]:
    """The annotations of a class or function. One that cannot be resolved stands for anything."""
    try:
        return typing.get_type_hints(owner)
    except (NameError, TypeError):
        found: dict[str, Any] = {}
        for part in reversed(getattr(owner, "__mro__", (owner,))):
            scope = vars(sys.modules.get(part.__module__, typing))
            for name, annotation in getattr(part, "__annotations__", {}).items():
                holder = types.SimpleNamespace(__annotations__={name: annotation})
                try:
                    found |= typing.get_type_hints(holder, scope)
                except (NameError, TypeError):
                    found[name] = object
        return found


def schema_of(cls: type) -> Schema:
    # It is kept on the class, so that it goes with that.
    known: _Kept | None = vars(cls).get(_SCHEMAS)
    if known is not None and known.schema is not None:
        return known.schema
    if not dataclasses.is_dataclass(cls):
        raise ConversionError(f"`{cls.__name__}` is no dataclass")
    fields, annotations = {field.name: field for field in dataclasses.fields(cls)}, hints(cls)
    codecs = {name: Codec.of(annotations.get(name)) for name in fields}
    schema = Schema(cls, vars(cls).get("__kind__") or hyphenated(cls.__name__), fields, codecs)
    setattr(cls, _SCHEMAS, _Kept(schema))
    return schema


class _Kept:
    """A schema that does not travel when its class is pickled."""

    def __init__(self, schema: Schema | None = None) -> None:
        self.schema = schema

    def __reduce__(self) -> tuple[Any, ...]:
        return _Kept, ()


def spelt(value: object) -> object:
    """Text as a symbol if it could be written as one, for where no slot can be asked."""
    if isinstance(value, (list, tuple, set, frozenset)):
        return tuple(map(spelt, value))
    if isinstance(value, enum.Enum):
        value = value.name
    return Symbol(value) if type(value) is str and _native.is_word(value) else value


def simplify(env: Env, value: Any) -> object:
    """The value as one of the types that Rust knows."""
    pandas = sys.modules.get("pandas")
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return None
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, (set, frozenset)):
        return sorted(value, key=repr)
    if isinstance(value, (list, tuple, range)):
        return list(value)
    if type(value).__module__ == "numpy" and hasattr(value, "tolist"):
        return (value.astype("datetime64[us]") if value.dtype.kind == "M" else value).tolist()
    if handle := getattr(value, "_o3_fact", None):
        return handle
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return env._describe(value)
    raise ConversionError(
        f"a `{type(value).__name__}` cannot be a value; o3.Opaque passes one on as it is"
    )
