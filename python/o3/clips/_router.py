"""Routers, and the place of one in an environment."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from o3.clips._routing import Routing


class _Calling(threading.local):
    """What one thread is doing with a router, which forks on other threads may be using too."""

    routing: Routing | None = None
    is_passed_over = False

    def __reduce__(self) -> tuple[Any, ...]:
        return _Calling, ()


class Mount:
    """A router that has been added. The forks of its environment share it."""

    def __init__(self, router: Router, home: Routing) -> None:
        self.router = router
        self.home = home
        self.calling = _Calling()
        self.is_on = True
        self.is_deleted = False

    @property
    def is_active(self) -> bool:
        return self.is_on and not self.calling.is_passed_over


class Router:
    """Takes what programs write to some logical names, and gives what they read from them.

    Override `query` and any of the four methods after it. The environment is busy while they run.
    """

    __slots__ = ("_mount", "_name", "_priority")
    _mount: Mount

    def __init__(self, name: str, priority: int) -> None:
        self._name = name
        self._priority = priority

    @property
    def name(self) -> str:
        return self._name

    @property
    def priority(self) -> int:
        """Routers with higher numbers are asked first."""
        return self._priority

    def query(self, _name: str) -> bool:
        """Whether it serves a logical name."""
        return False

    def write(self, _name: str, _message: str) -> None:
        """Takes a piece of output."""

    def read(self, _name: str) -> int:
        """The code of the next character of input, or -1 at the end."""
        return 0

    def unread(self, _name: str, _char: int) -> int:
        """Takes a character back."""
        return 0

    def exit(self, _exitcode: int) -> None:
        """Learns that the program has called `exit`."""

    def _mounted(self, verb: str) -> Mount:
        if not hasattr(self, "_mount") or self._mount.is_deleted:
            raise RuntimeError(f"Unable to {verb} router {self.name}")
        return self._mount

    def activate(self) -> None:
        """Lets it be asked again after `deactivate`."""
        self._mounted("activate").is_on = True

    def deactivate(self) -> None:
        """Keeps it from being asked."""
        self._mounted("deactivate").is_on = False

    def delete(self) -> None:
        """Takes it out of its environment."""
        mount = self._mounted("delete")
        mount.is_on, mount.is_deleted = False, True

    def share_message(self, name: str, message: str) -> None:
        """Writes a message to whoever would get it without this router."""
        mount = self._mounted("deactivate")
        (mount.calling.routing or mount.home).pass_on(mount, name, message)


class ErrorRouter(Router):
    """Every environment has one. It remembers what is written to `stderr`, and passes it on."""

    __slots__ = ("_pieces",)

    def __init__(self) -> None:
        super().__init__("python-error-router", 40)
        self._pieces: list[str] = []

    @property
    def last_message(self) -> str:
        """What has been written since the last error or the last look, as one line."""
        text, self._pieces = "".join(self._pieces), []
        return text.strip("\n").replace("\n", " ")

    def query(self, name: str) -> bool:
        return name == "stderr"

    def write(self, name: str, message: str) -> None:
        self._pieces.append(message)
        self.share_message(name, message)


class LoggingRouter(Router):
    """Logs the lines of `stdout`, `stdwrn` and `stderr` as information, warnings and errors."""

    __slots__ = ("_line",)

    LOGGERS: ClassVar[dict[str, Callable[[str], object]]] = {
        "stdout": logging.info,
        "stderr": logging.error,
        "stdwrn": logging.warning,
    }

    def __init__(self) -> None:
        super().__init__("python-logging-router", 30)
        self._line = ""

    def query(self, name: str) -> bool:
        return name in self.LOGGERS

    def write(self, name: str, message: str) -> None:
        self._line += message
        if message.rstrip(" ").endswith("\n"):
            self.log_message(name)

    def log_message(self, name: str) -> None:
        """Gives what has been written so far to the function of `LOGGERS` for a name."""
        line, self._line = self._line.strip("\n"), ""
        if line:
            self.LOGGERS[name](line)
