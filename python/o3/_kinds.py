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

from o3._description import Description
from o3._errors import ConversionError, StaleError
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
    """What a value is known to be, once it is stored."""

    NUMBER = enum.auto()
    BOOLEAN = enum.auto()
    TEXT = enum.auto()
    NAME = enum.auto()
    """That of a member of an enum, which has no order."""
    OTHER = enum.auto()


_VALUE_TYPES: tuple[tuple[type | tuple[type, ...], str, Sort], ...] = (
    (bool, "boolean", Sort.BOOLEAN),
    ((int, enum.Flag), "integer", Sort.NUMBER),
    (float, "float", Sort.NUMBER),
    (Symbol, "symbol", Sort.TEXT),
    ((str, datetime.time), "string", Sort.TEXT),
    (enum.Enum, "symbol", Sort.NAME),
    (datetime.date, "date", Sort.TEXT),
    (numbers.Real, "number", Sort.NUMBER),
)


def _is_stored_by_value(enumeration: type) -> bool:
    """A member that is equal to a number or a text is stored as that, and any other by its name."""
    return issubclass(enumeration, (int, float, str, enum.Flag))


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
        sorts = (sort for classes, _, sort in _VALUE_TYPES if issubclass(self.element, classes))
        return next(sorts, Sort.OTHER)

    @property
    def value_type(self) -> str | None:
        """What its slot declares, in the script language."""
        names = (name for classes, name, _ in _VALUE_TYPES if issubclass(self.element, classes))
        return next(names, None)

    def frozen(self) -> Codec:
        """The same with a container that cannot be changed."""
        if self.container is None:
            return self
        return Codec(self.element, frozenset if self.container in (set, frozenset) else tuple)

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
            return element(value) if _is_stored_by_value(element) else element[value]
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
        for name, codec in self.codecs.items():
            stored = slots[name]
            try:
                object.__setattr__(instance, name, codec.read(env, stored))
            except ConversionError:
                raise
            except (LookupError, RecursionError, StaleError, TypeError, ValueError) as error:
                raise ConversionError(
                    f"`{self.cls.__name__}.{name}` cannot be read: {error}"
                ) from error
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


def member(value: enum.Enum) -> object:
    """What is stored for the member of an enum."""
    return value.value if _is_stored_by_value(type(value)) else Symbol(value.name)


def simplify(env: Env, value: Any) -> object:
    """The value as one of the types that Rust knows."""
    pandas = sys.modules.get("pandas")
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return None
    if isinstance(value, enum.Enum):
        return value.value if _is_stored_by_value(type(value)) else value.name
    if isinstance(value, datetime.datetime) and value.utcoffset() is not None:
        # In one zone, equal times have equal texts, and the texts are in their order.
        value = value.astimezone(datetime.timezone.utc)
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
