"""Modules and globals."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from o3.clips._construct import Construct, Module, Watch, has_changed
from o3.clips._engine import Part
from o3.clips.values import Symbol, to_engine, to_python

__all__ = ["Global", "Module", "Modules"]


class Global(Construct):
    """One variable of a `defglobal`. Its name has no `?*` and `*`."""

    __slots__ = ()
    _KEYWORD = "defglobal"

    watch = Watch("globals")

    @property
    def value(self) -> Any:
        """What it holds now."""
        return to_python(self._engine.command("eval", f"?*{self._key[0]}*"))

    @value.setter
    def value(self, value: object) -> None:
        self._engine.evaluate(f"(bind ?*{self._key[0]}* ?value)", {"value": to_engine(value)})
        self._engine.last_seen["globals"] = None


class Modules(Part):
    """The methods of an `Environment` that deal with modules and globals."""

    __slots__ = ()

    @property
    def current_module(self) -> Module:
        """The module in which names are looked up and constructs are defined."""
        return Module(self._engine, self._engine.command("get-current-module"))

    @current_module.setter
    def current_module(self, module: Module) -> None:
        self._engine.demand("set-current-module", *module._key)

    @property
    def reset_globals(self) -> bool:
        """Whether a reset gives the globals their first values again."""
        return bool(self._engine.command("get-reset-globals"))

    @reset_globals.setter
    def reset_globals(self, value: bool) -> None:
        self._engine.command("set-reset-globals", bool(value))

    @property
    def globals_changed(self) -> bool:
        """Whether the globals are other than when this was last read."""
        engine = self._engine
        names = engine.command("get-defglobal-list", Symbol("*"))
        values = ((name, engine.probe("eval", f"(implode$ (create$ ?*{name}*))")) for name in names)
        return has_changed(engine, "globals", values)

    def globals(self) -> Iterator[Global]:
        """The globals of the current module."""
        return Global._all(self._engine)

    def find_global(self, name: str) -> Global:
        """The global of this name, or a `LookupError`."""
        return Global._find(self._engine, name)

    def modules(self) -> Iterator[Module]:
        """All modules, in the order of their definition."""
        return (Module(self._engine, name) for name in self._engine.command("get-defmodule-list"))

    def find_module(self, name: str) -> Module:
        """The module of this name, or a `LookupError`."""
        if name not in self._engine.command("get-defmodule-list"):
            raise LookupError(f"Module '{name}' not found")
        return Module(self._engine, name)
