"""The environment."""

from __future__ import annotations

import contextlib
import copy
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import o3
from o3.clips._build import CONSTRUCTS, build
from o3.clips._engine import Engine, is_refusal
from o3.clips._files import AnyPath
from o3.clips._text import head, outer_lists
from o3.clips.agenda import Agenda
from o3.clips.classes import Classes
from o3.clips.common import CLIPSError
from o3.clips.facts import Facts
from o3.clips.functions import DISPATCHER, Dispatcher, Functions
from o3.clips.modules import Modules
from o3.clips.routers import Routers
from o3.clips.values import Symbol, to_python

if TYPE_CHECKING:
    from typing_extensions import Self

__all__ = ["Environment"]

_PARSING_FAULTS = ("syntax error", "there is no function")


class Environment(Agenda, Classes, Facts, Functions, Modules, Routers):
    """An engine with its own constructs, facts and routers. It can be forked and pickled."""

    __slots__ = ("__weakref__",)

    def __init__(self) -> None:
        self._engine = Engine()
        self._engine.define_function(DISPATCHER, Dispatcher(self._engine))
        self._engine.command("focus", Symbol("MAIN"))

    @property
    def engine(self) -> o3.Env:
        """The `o3.Env` that it works on. The routers are its console."""
        return self._engine

    def fork(self) -> Self:
        """An independent copy, which has the same Python functions and the same routers."""
        other = object.__new__(type(self))
        if hasattr(self, "__dict__"):
            vars(other).update(vars(self))
        other._engine = self._engine.fork()
        return other

    def __copy__(self) -> Self:
        return self.fork()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        other = memo[id(self)] = object.__new__(type(self))
        other._engine = copy.deepcopy(self._engine, memo)
        if hasattr(self, "__dict__"):
            vars(other).update(copy.deepcopy(vars(self), memo))
        return other

    @contextlib.contextmanager
    def what_if(self) -> Iterator[o3.World]:
        """Undoes what its block does to facts, instances, globals, rules and the agenda.

        It gives the `o3.World`, whose `changes` lists that and whose `commit` keeps it.
        """
        with self._engine.what_if() as world:
            yield world

    def load(self, path: AnyPath, binary: bool = False) -> None:
        """Defines the constructs in a file. A faulty one is an error once the rest are defined."""
        engine, function = self._engine, "bload" if binary else "load"
        is_loaded, complaints = engine.attempt(engine.call_clips, function, os.fspath(path))
        if not is_loaded or any(map(is_refusal, complaints)):
            code = 2 if os.path.isfile(path) else 1
            raise engine.failure(*complaints, code=None if binary else code)

    def save(self, path: AnyPath, binary: bool = False) -> None:
        """Writes the constructs to a file, for `load`."""
        self._engine.demand("bsave" if binary else "save", os.fspath(path))

    def batch_star(self, path: AnyPath) -> None:
        """Runs the commands and constructs in a file. A fault is written to `stderr`, and passed."""
        try:
            text = Path(path).read_text(encoding="utf-8-sig")
        except (OSError, UnicodeError) as error:
            raise self._engine.failure(f"cannot read `{os.fspath(path)}`: {error}") from error
        # The `batch*` of O3 would reset before the first command, unless the file does so.
        for form in outer_lists(text):
            with contextlib.suppress(CLIPSError):
                (self.build if head(form)[0] in CONSTRUCTS else self.eval)(form)

    def build(self, construct: str) -> None:
        """Defines one construct."""
        build(self._engine, construct)

    def eval(self, expression: str) -> Any:
        """The value of one expression, or `None` if it has none."""
        engine = self._engine
        try:
            value, complaints = engine.attempt(engine.call_clips, "eval", expression, code=2)
        except CLIPSError as error:
            if any(fault in str(error.__cause__) for fault in _PARSING_FAULTS):
                error.code = 1
            raise
        if refusals := [one for one in complaints if one.startswith("eval:") and is_refusal(one)]:
            raise engine.failure(*refusals, code=1)
        return to_python(value)

    def reset(self) -> None:
        """Removes all facts and instances, and makes those of the deffacts and definstances."""
        try:
            self._engine.call_clips("reset")
        except o3.Error as error:
            self._engine.tell(error)

    def clear(self) -> None:
        """Removes all constructs, facts and instances. The routers stay."""
        self._engine.demand("clear")
        self._engine.layouts.clear()
