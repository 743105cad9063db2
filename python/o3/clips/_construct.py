"""What the handles of all constructs have in common."""

from __future__ import annotations

import contextlib
import hashlib
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import o3
from o3.clips._engine import Engine
from o3.clips.common import CLIPSError
from o3.clips.values import NIL, Symbol

if TYPE_CHECKING:
    from typing_extensions import Self


def one_line(text: str) -> str:
    return " ".join(text.split())


def unqualified(name: str) -> str:
    return name.rpartition("::")[2]


def has_changed(engine: Engine, topic: str, state: Iterable[object]) -> bool:
    """Whether `state` is not what it was when this was last asked. At first it was empty."""
    text = "".join(f"{one}\n" for one in state)
    digest = hashlib.blake2b(text.encode()).hexdigest() if text else ""
    before, engine.last_seen[topic] = engine.last_seen.get(topic, ""), digest
    return before != digest


class Handle:
    """Something of one environment, which is looked up anew whenever it is used."""

    __slots__ = ("_engine",)
    _engine: Engine

    @property
    def _key(self) -> tuple[object, ...]:
        """The arguments by which commands name it. It fails if the thing is gone."""
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Handle) or type(other) is not type(self):
            return NotImplemented
        return self._engine is other._engine and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"{type(self).__name__}: {self}"


class Module(Handle):
    """A `defmodule`."""

    __slots__ = ("_name",)

    def __init__(self, env: Engine, name: str) -> None:
        self._engine = env
        self._name = str(name)

    @property
    def _key(self) -> tuple[Symbol]:
        if self._name not in self._engine.call_clips("get-defmodule-list"):
            raise CLIPSError(self._engine, f"Module <{self._name}> not defined")
        return (Symbol(self._name),)

    @property
    def name(self) -> str:
        return self._name

    def __str__(self) -> str:
        return one_line(self._engine.probe("ppdefmodule", *self._key, NIL) or "")


class Removable(Handle):
    """A construct that can be printed and undefined."""

    __slots__ = ()
    _KEYWORD: ClassVar[str]

    def __str__(self) -> str:
        return one_line(self._engine.probe(f"pp{self._KEYWORD}", *self._key, NIL) or "")

    def _obstacles(self) -> list[str]:
        """Undefines it in a fork, and answers what is said against that."""
        return self._engine.fork().complaints_of(f"un{self._KEYWORD}", *self._key)

    @property
    def deletable(self) -> bool:
        """Whether `undefine` would succeed. From a callback this is never promised."""
        try:
            return not self._obstacles()
        except o3.BusyError:
            return False

    def undefine(self) -> None:
        """Removes it from the environment, unless it is in use."""
        # O3 would remove a function or a global that other constructs name, with a warning.
        with contextlib.suppress(o3.BusyError):
            if obstacles := self._obstacles():
                raise self._engine.failure(*obstacles)
        self._engine.demand(f"un{self._KEYWORD}", *self._key)


class Construct(Removable):
    """A construct that has a name in a module."""

    __slots__ = ("_module", "_name")

    def __init__(self, env: Engine, name: str, module: str) -> None:
        self._engine = env
        self._name = str(name)
        self._module = str(module)

    @classmethod
    def _find(cls, engine: Engine, name: str) -> Self:
        module = engine.probe(f"{cls._KEYWORD}-module", Symbol(name))
        if not module:
            raise LookupError(f"{cls.__name__} '{name}' not found")
        return cls(engine, name, module)

    @classmethod
    def _all(cls, engine: Engine) -> Iterator[Self]:
        """Those of the current module."""
        module = engine.call_clips("get-current-module")
        names = engine.call_clips(f"get-{cls._KEYWORD}-list")
        return (cls(engine, name, module) for name in names)

    @property
    def _full_name(self) -> str:
        return f"{self._module}::{unqualified(self._name)}"

    @property
    def _key(self) -> tuple[Symbol]:
        name = Symbol(self._full_name)
        if not self._engine.probe(f"{self._KEYWORD}-module", name):
            raise CLIPSError(self._engine, f"{type(self).__name__} <{self._name}> not defined")
        return (name,)

    def _ask(self, function: str, *arguments: object) -> Any:
        """Calls a function that takes the construct first."""
        return self._engine.demand(function, *self._key, *arguments)

    @property
    def name(self) -> str:
        return self._name

    @property
    def module(self) -> Module:
        """The module that defines it."""
        return Module(self._engine, self._ask(f"{self._KEYWORD}-module"))


class Watch:
    """A property that says whether a construct is watched for some item of `watch`."""

    def __init__(self, item: str) -> None:
        self._item = Symbol(item)
        self.__doc__ = f"Whether `(watch {item})` is on for it."

    def __get__(self, handle: Handle | None, owner: type | None = None) -> Any:
        if handle is None:
            return self
        lines = handle._engine.output_of("list-watch-items", self._item, *handle._key)
        return lines[-1].endswith("= on")

    def __set__(self, handle: Handle, is_on: bool) -> None:
        handle._engine.demand("watch" if is_on else "unwatch", self._item, *handle._key)
