"""Deffunctions, generic functions, and Python functions that programs call."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import o3
from o3.clips._build import build
from o3.clips._construct import Construct, Removable, Watch
from o3.clips._engine import Engine, Part, headline
from o3.clips.common import CLIPSError
from o3.clips.values import External, Symbol, to_engine, to_python

__all__ = ["Function", "Functions", "Generic", "Method"]

DISPATCHER = "python-function"


def _callback_name(name: str) -> str:
    """A name that no program can spell."""
    return f"{DISPATCHER} {name}"


@dataclasses.dataclass
class Dispatcher:
    """`python-function`, which calls a Python function by its name.

    Each of those is a callback of its own, so O3 keeps apart what each fork has defined, and
    leads the calls of a function back to the fork that is running.
    """

    engine: Engine

    def __call__(self, name: object, *arguments: object) -> object:
        return _boxed(self.engine.call_clips(_callback_name(str(name)), *map(_boxed, arguments)))


def _boxed(value: Any) -> object:
    """A value that has come from O3, as it must be given back."""
    if type(value) is tuple:
        return tuple(map(_boxed, value))
    return o3.Opaque(value) if type(value) is External else value


@dataclasses.dataclass
class _PythonFunction:
    engine: Engine
    function: Callable[..., object]

    def __call__(self, *arguments: object) -> object:
        try:
            return to_engine(self.function(*map(to_python, arguments)))
        except Exception as error:
            self.engine.call_clips("set-error", headline(error))
            raise


def _call(engine: Engine, name: str, arguments: tuple[object, ...]) -> Any:
    return to_python(engine.command(name, *map(to_engine, arguments)))


class Function(Construct):
    """A `deffunction`, which can be called."""

    __slots__ = ()
    _KEYWORD = "deffunction"

    watch = Watch("deffunctions")

    def __call__(self, *arguments: object) -> Any:
        return _call(self._engine, self._key[0], arguments)


class Generic(Construct):
    """A `defgeneric`, which can be called."""

    __slots__ = ()
    _KEYWORD = "defgeneric"

    watch = Watch("generic-functions")

    def __call__(self, *arguments: object) -> Any:
        return _call(self._engine, self._key[0], arguments)

    def methods(self) -> Iterator[Method]:
        """Its methods, in the order of their precedence."""
        return (Method(self, index) for index in self._ask("get-defmethod-list")[1::2])


class Method(Removable):
    """A `defmethod`."""

    __slots__ = ("_generic", "_index")
    _KEYWORD = "defmethod"

    watch = Watch("methods")

    def __init__(self, generic: Generic, index: int) -> None:
        self._engine = generic._engine
        self._generic = generic
        self._index = index

    @property
    def _key(self) -> tuple[Symbol, int]:
        if self._index not in self._generic._ask("get-defmethod-list")[1::2]:
            raise CLIPSError(self._engine, f"Method <{self._index}> not defined")
        return (*self._generic._key, self._index)

    @property
    def restrictions(self) -> Any:
        """What `get-method-restrictions` says of its parameters."""
        return to_python(self._engine.demand("get-method-restrictions", *self._key))

    @property
    def description(self) -> str:
        """Its index and the types of its parameters."""
        name, index = self._key
        position: int = self._generic._ask("get-defmethod-list")[1::2].index(index)
        return self._engine.output_of("list-defmethods", name)[position].partition(" #")[2]


class Functions(Part):
    """The methods of an `Environment` that deal with functions."""

    __slots__ = ()

    @property
    def error_state(self) -> CLIPSError | None:
        """What a Python function has last raised, or `set-error` has set if that is no symbol."""
        value = to_python(self._engine.command("get-error"))
        return None if isinstance(value, Symbol) else CLIPSError(self._engine, value)

    def clear_error_state(self) -> None:
        """Makes `error_state` `None`."""
        self._engine.command("clear-error")

    def call(self, function: str, *arguments: object) -> Any:
        """Calls a deffunction, a generic function, or a built-in one that has no special syntax."""
        return _call(self._engine, function, arguments)

    def functions(self) -> Iterator[Function]:
        """The deffunctions of the current module."""
        return Function._all(self._engine)

    def find_function(self, name: str) -> Function:
        """The deffunction of this name, or a `LookupError`."""
        return Function._find(self._engine, name)

    def generics(self) -> Iterator[Generic]:
        """The generic functions of the current module."""
        return Generic._all(self._engine)

    def find_generic(self, name: str) -> Generic:
        """The generic function of this name, or a `LookupError`."""
        return Generic._find(self._engine, name)

    def define_function(self, function: Callable[..., object], name: str | None = None) -> None:
        """Makes a deffunction in the current module that calls a Python function.

        Multifields among the arguments are spread. After `clear` the deffunction is gone, but
        `(python-function name ...)` still works.
        """
        engine = self._engine
        name = function.__name__ if name is None else name
        build(engine, f"(deffunction {name} ($?args) ({DISPATCHER} {name} (expand$ ?args)))")
        engine.define_function(_callback_name(name), _PythonFunction(engine, function))
