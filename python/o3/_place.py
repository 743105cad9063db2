"""What all methods of an environment and of a world go by."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, cast

from o3 import _native

if TYPE_CHECKING:
    from o3._env import Env
    from o3._fact import At


class Place:
    """An environment, and one of its worlds or else the current one."""

    if TYPE_CHECKING:

        @property
        def _at(self) -> At: ...

    @property
    def _running(self) -> Env:
        """The environment that calls reach now. In a callback that may be a copy of our own."""
        return cast("Env", _native.running(self._at[0]))

    def _callback(self, name: str, title: str, function: Callable[..., object]) -> _native.Held:
        """Makes `function` the callback `name`. It is called with the running `Env` first."""
        running = self._running
        procedure = _native.procedure(running, name, title)
        running._callbacks[name] = (function, self._at[0]._serial)
        running._titles[name] = title
        return procedure


def caller() -> tuple[str, int]:
    """The file and the line from which this package has been called."""
    frame = sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
    return frame.f_code.co_filename, frame.f_lineno
