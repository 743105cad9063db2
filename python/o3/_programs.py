"""Scripts and CLIPS programs."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from o3 import _native
from o3._errors import Error
from o3._place import Place
from o3._values import Symbol

if TYPE_CHECKING:
    from o3._env import Env

AnyPath: TypeAlias = "str | os.PathLike[str]"
Function = TypeVar("Function", bound=Callable[..., object])

_CLIPS, _FACTS = (".clp", ".clips", ".pont", ".bat"), (".fct", ".ins", ".pins")


@dataclasses.dataclass
class Plain:
    """The callback of a function that does not want the environment."""

    function: Callable[..., object]

    def __call__(self, env: Env, *arguments: object) -> object:
        return self.function(*arguments)


class ProgramMethods(Place):
    def load(self, *paths: AnyPath, encoding: str | None = None, keep_going: bool = False) -> None:
        """Loads scripts, CLIPS programs, facts and instances, or an image, by their extensions.

        CLIPS programs are reset once, before anything else that follows them. With `keep_going`,
        a faulty construct is reported and passed over.
        """
        is_reset_due = False
        for path in paths:
            name, suffix = os.fspath(path), Path(path).suffix.lower()
            if suffix == ".o3i":
                self._at[0].resume(path)
                continue
            if suffix not in (".o3", *_CLIPS, *_FACTS):
                raise Error(
                    f"{name}: the extension must be .o3, .o3i, {', '.join(_CLIPS + _FACTS)}"
                )
            text = _native.read_text(self._at, path, encoding)
            if suffix in _CLIPS:
                _native.load_clips(self._at, name, text, suffix == ".bat", keep_going)
            elif is_reset_due:
                _native.prepare_clips(self._at)
            is_reset_due = suffix in _CLIPS
            if suffix in _FACTS:
                _native.load_facts(self._at, name, text)
            elif suffix == ".o3":
                _native.load_script(self._at, name, text)
        if is_reset_due:
            _native.prepare_clips(self._at)

    def _source(self, source: AnyPath, name: str) -> tuple[str, str]:
        if not isinstance(source, str):
            return os.fspath(source), _native.read_text(self._at, source, None)
        if "(" not in source and source.lower().endswith((".o3", *_CLIPS)):
            return self._source(Path(source), name)
        return name, source

    def load_script(self, source: AnyPath, *, name: str = "script") -> None:
        """Runs a script, given as its text or its path. If it fails, all of it is undone."""
        _native.load_script(self._at, *self._source(source, name))

    def load_clips(self, source: AnyPath, *, name: str = "clips", keep_going: bool = False) -> None:
        """Loads a CLIPS program, given as its text or its path, and asserts its deffacts."""
        name, text = self._source(source, name)
        _native.load_clips(self._at, name, text, name.lower().endswith(".bat"), keep_going)
        _native.prepare_clips(self._at)

    def eval_script(self, text: str) -> Any:
        """The value of the last form of a script."""
        return _native.eval_script(self._at, text)

    def eval_clips(self, text: str, /, **variables: object) -> Any:
        """The value of the last of some CLIPS commands and constructs.

        With `variables` the text is one expression, in which `?x` has the value given for `x`.
        """
        return _native.eval_clips(self._at, text, variables)

    def call_script(self, name: str, /, *arguments: object) -> Any:
        """Calls a global procedure."""
        return _native.call(self._at, Symbol(name), arguments)

    def call_clips(self, name: str, /, *arguments: object) -> Any:
        """Calls a deffunction, a generic function or a built-in function of CLIPS."""
        return _native.call_clips(self._at, name, arguments)

    def define_function(self, name: str, function: Function) -> Function:
        """Lets scripts and CLIPS programs call a Python function. Define it before they load."""
        if not callable(function):
            raise TypeError(f"{function!r} is not callable")
        _native.define(self._at, name, self._callback(name, name, Plain(function)))
        return function
