"""Flavours as Python classes: the methods of a dataclass as checks, computed slots and demons.

In such a method `self` is the object in the environment. Its fields are read and written there.
"""

from __future__ import annotations

import dataclasses
import enum
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

from o3._errors import RefusedError
from o3._fact import Fact, Procedure
from o3._kinds import Codec, Schema, hints, hyphenated, schema_of
from o3._values import Symbol

if TYPE_CHECKING:
    from o3._env import Env

Method = TypeVar("Method", bound=Callable[..., object])
T = TypeVar("T")


class Point(enum.Enum):
    """Where a method is called. The value is the keyword of the script language."""

    CHECK = "check"
    AFTER_CREATE = "after-objectassert"
    BEFORE_DELETE = "before-objectdestroy"
    BEFORE_WRITE = "before-slotupdate"
    AFTER_WRITE = "after-slotupdate"
    ON_WRITE = "wrap-slotupdate"
    ON_READ = "wrap-slotquery"


def _marking(point: Point, fields: tuple[str, ...] = ()) -> Callable[[Method], Method]:
    if not all(isinstance(field, str) for field in fields):
        raise TypeError(f"write @o3.{point.name.lower()}() or give it the names of fields")

    def mark(method: Method) -> Method:
        vars(method).setdefault("_o3_points", []).append((point, fields))
        return method

    return mark


def check(method: Method) -> Method:
    """Refuses any write, commit or merge after which `method(self)` does not answer true."""
    return _marking(Point.CHECK)(method)


def after_create(method: Method) -> Method:
    """Calls `method(self)` once an object has been made."""
    return _marking(Point.AFTER_CREATE)(method)


def before_delete(method: Method) -> Method:
    """Calls `method(self)` before an object is deleted. An exception keeps the object."""
    return _marking(Point.BEFORE_DELETE)(method)


def before_write(*fields: str) -> Callable[[Method], Method]:
    """Calls `method(self, field, value)` before one of `fields`, or any, is written."""
    return _marking(Point.BEFORE_WRITE, fields)


def after_write(*fields: str) -> Callable[[Method], Method]:
    """Calls `method(self, field, value)` after one of `fields`, or any, has been written."""
    return _marking(Point.AFTER_WRITE, fields)


def on_write(*fields: str) -> Callable[[Method], Method]:
    """Stores what `method(self, field, value)` answers, in place of the value."""
    return _marking(Point.ON_WRITE, fields)


def on_read(*fields: str) -> Callable[[Method], Method]:
    """Answers what `method(self, field, value)` does, in place of the stored value."""
    return _marking(Point.ON_READ, fields)


class computed(Generic[T]):
    """A property that is also a slot. It is worked out again only when what it has read changes."""

    def __init__(self, formula: Callable[[Any], T]) -> None:
        self.formula = formula
        self.codec = Codec.of(hints(formula).get("return"))
        self.__doc__ = formula.__doc__

    @overload
    def __get__(self, instance: None, owner: type | None = None) -> computed[T]: ...
    @overload
    def __get__(self, instance: object, owner: type | None = None) -> T: ...
    def __get__(self, instance: object, owner: type | None = None) -> T | computed[T]:
        return self if instance is None else self.formula(instance)


def _attributes(cls: type) -> dict[str, object]:
    return {name: value for part in reversed(cls.__mro__) for name, value in vars(part).items()}


def formulas(cls: type) -> dict[str, computed[Any]]:
    return {name: one for name, one in _attributes(cls).items() if isinstance(one, computed)}


def methods(cls: type) -> Iterator[tuple[Point, tuple[str, ...], Callable[..., object]]]:
    """The marked methods of a class, those of its bases first."""
    for method in _attributes(cls).values():
        if callable(method):
            for point, fields in getattr(method, "__dict__", {}).get("_o3_points", ()):
                yield point, fields, method


def parents(cls: type) -> list[type]:
    return [base for base in cls.__bases__ if dataclasses.is_dataclass(base)]


def points(cls: type) -> list[Point]:
    used = {point for point, _, _ in methods(cls)}
    return [point for point in Point if point in used]


def _introducers(cls: type, point: Point) -> list[type]:
    """The classes, from `cls` up, whose kinds have a demon of their own for a point."""
    above = [one for parent in parents(cls) for one in _introducers(parent, point)]
    return above or ([cls] if point in points(cls) else [])


class Live:
    """What `self` is in a method of a flavour."""

    __slots__ = ("_o3_fact", "_o3_schema")
    _o3_fact: Fact
    _o3_schema: Schema

    def __init__(self, fact: Fact, schema: Schema) -> None:
        object.__setattr__(self, "_o3_fact", fact)
        object.__setattr__(self, "_o3_schema", schema)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return self._o3_schema.cls

    def __getattr__(self, name: str) -> Any:
        fact, schema = self._o3_fact, self._o3_schema
        if name in schema.codecs:
            # A list would be a copy, and what was appended to it would be lost.
            return schema.codecs[name].frozen().read(fact.env, fact[name])
        for part in schema.cls.__mro__:
            if name in vars(part):
                found = vars(part)[name]
                if isinstance(found, computed):
                    return found.codec.read(fact.env, fact[name])
                return found.__get__(self, schema.cls) if hasattr(found, "__get__") else found
        raise AttributeError(f"`{schema.cls.__name__}` has no attribute `{name}`")

    def __setattr__(self, name: str, value: object) -> None:
        self._o3_fact[name] = value

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={getattr(self, name)!r}" for name in self._o3_schema.fields)
        return f"{self._o3_schema.cls.__name__}({fields})"


def handle_of(this: object) -> Fact:
    """The handle of `self` in a method of a flavour."""
    if type(this) is not Live:
        raise TypeError("this is a plain value, and no object of an environment")
    return this._o3_fact


@dataclasses.dataclass
class _OfClass:
    cls: type

    def live(self, env: Env, fact: Fact) -> Live:
        """The object as one of its own class, which may be a subclass of ours or newer."""
        return Live(fact, schema_of(env._classes.get(fact.kind, self.cls)))


@dataclasses.dataclass
class Formula(_OfClass):
    """The callback of a computed slot."""

    name: str

    def __call__(self, env: Env, fact: Fact) -> object:
        this = self.live(env, fact)
        return getattr(this._o3_schema.cls, self.name).formula(this)


@dataclasses.dataclass
class Demon(_OfClass):
    """The callback for all methods of one point. The kernel gives it the rest of the operation."""

    point: Point

    def __call__(self, env: Env, fact: Fact, *operation: Any) -> object:
        this = self.live(env, fact)
        schema = this._o3_schema
        marked = [one[1:] for one in methods(schema.cls) if one[0] is self.point]
        # If two bases bring a demon each for this point, the first does the work of both.
        first, *others = _introducers(schema.cls, self.point) or [self.cls]
        if self.point is not Point.CHECK and self.cls in others and self.cls is not first:
            marked = []
        if self.point in (Point.CHECK, Point.AFTER_CREATE, Point.BEFORE_DELETE):
            for _, method in marked:
                verdict = method(this)
                if self.point is Point.CHECK and not verdict:
                    raise RefusedError(f"{this!r} fails the check `{method.__name__}`")
            return None
        proceed: Procedure = operation[0]
        slot: Symbol = operation[1]
        field = next((name for name in schema.fields if hyphenated(name) == hyphenated(slot)), None)
        meant = [method for fields, method in marked if field and (not fields or field in fields)]
        values = proceed(slot) if self.point is Point.ON_READ else operation[2]
        if field and meant and isinstance(values, tuple):
            values = self._through(env, this, field, meant, values)
        return proceed(slot, values) if self.point is Point.ON_WRITE else values

    def _through(
        self,
        env: Env,
        this: Live,
        field: str,
        meant: list[Callable[..., object]],
        values: tuple[object, ...],
    ) -> object:
        """The values of a slot once each method has seen them."""
        codec = this._o3_schema.codecs[field]
        given = value = codec.read(env, values if codec.container else next(iter(values), None))
        for method in meant:
            answer = method(this, field, value)
            if self.point in (Point.ON_READ, Point.ON_WRITE):
                value = answer
        if value is given and codec.container is None:
            return values
        answers = value if codec.container else () if value is None else (value,)
        # Text stays of the type that the slot has it in.
        is_symbol = any(isinstance(one, Symbol) for one in values)
        return [Symbol(one) if is_symbol and type(one) is str else one for one in answers]
