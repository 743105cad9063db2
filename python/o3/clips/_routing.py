"""The console that hands the input and output of programs to routers."""

from __future__ import annotations

import dataclasses
import re
import threading
import traceback
from collections.abc import Callable
from typing import TypeVar

import o3
from o3.clips._router import ErrorRouter, Mount, Router

T = TypeVar("T")

_PIECES = re.compile(r"\n|[^\n]+")
_LONGEST_LINE = 1 << 16
"""O3 reads whole lines, and a router need never end one."""


@dataclasses.dataclass(slots=True)
class Listener:
    """Collects what one call complains of, and if `output` is a list, what it prints."""

    is_quiet: bool
    complaints: list[str]
    output: list[str] | None = None


class _Thread(threading.local):
    # Not a part of the console, since a call from a callback may reach the console of a fork.
    listener: Listener | None = None


THREAD = _Thread()


class Routing(o3.Console):
    """The routers of one environment. What none of them takes goes to the standard streams."""

    def __init__(self) -> None:
        self.mounts: dict[str, Mount] = {}
        self.errors = ErrorRouter()
        self.add(self.errors)

    def fork(self) -> Routing:
        """One with the same routers, to which others can be added."""
        other = Routing()
        other.mounts |= {k: one for k, one in self.mounts.items() if one.router is not self.errors}
        return other

    def add(self, router: Router) -> None:
        self.mounts[router.name] = router._mount = Mount(router, self)

    def routers(self) -> list[Router]:
        return [mount.router for mount in self.mounts.values() if not mount.is_deleted]

    def taker(self, name: str) -> Mount | None:
        """The active router of the highest priority that takes a name, and of those the newest."""
        for mount in sorted(self.mounts.values(), key=lambda one: one.router.priority)[::-1]:
            if mount.is_active and self._guard(mount, False, mount.router.query, name):
                return mount
        return None

    def _guard(self, mount: Mount, otherwise: T, method: Callable[..., T], *arguments: object) -> T:
        """Calls a router. If that fails, the others are told and the program goes on."""
        outer, mount.calling.routing = mount.calling.routing, self
        try:
            return method(*arguments)
        except Exception as error:  # noqa: BLE001
            report = f"[ROUTER2] Router callback error: {error!r}\n{traceback.format_exc()}"
            self.pass_on(mount, "stderr", report)
            return otherwise
        finally:
            mount.calling.routing = outer

    def pass_on(self, mount: Mount, name: str, text: str) -> None:
        """Writes as if one router were not there."""
        outer, mount.calling.is_passed_over = mount.calling.is_passed_over, True
        try:
            self.deliver(name, text)
        finally:
            mount.calling.is_passed_over = outer

    def deliver(self, name: str, text: str) -> None:
        """Writes a text in one piece."""
        if mount := self.taker(name):
            self._guard(mount, None, mount.router.write, name, text)
        elif name in ("stdout", "stderr", "stdwrn"):
            super().write(name, text)

    def read(self, mount: Mount, name: str) -> int:
        return self._guard(mount, 0, mount.router.read, name)

    def unread(self, mount: Mount, name: str, character: int) -> int:
        return self._guard(mount, 0, mount.router.unread, name, character)

    def exit(self, status: int) -> None:
        for mount in list(self.mounts.values()):
            if mount.is_active:
                self._guard(mount, None, mount.router.exit, status)

    def write(self, name: str, text: str) -> None:
        listener = THREAD.listener
        if listener and listener.output is not None:
            listener.output.append(text)
        elif self.taker(name):
            # O3 joins what is printed. Routers expect a `crlf` as a message of its own.
            for piece in _PIECES.findall(text):
                self.deliver(name, piece)
        else:
            super().write(name, text)

    def read_line(self, name: str) -> str:
        mount = self.taker(name)
        if mount is None:
            return super().read_line(name)
        line = bytearray()
        while not line.endswith(b"\n") and len(line) < _LONGEST_LINE:
            code = self.read(mount, name)
            if not isinstance(code, int) or code <= 0:
                break
            line += bytes((code,)) if code < 256 else chr(code).encode()
        return line.decode(errors="replace")

    def serves(self, name: str) -> bool:
        return name == "stdwrn" or self.taker(name) is not None

    def warn(self, message: str) -> None:
        listener = THREAD.listener
        if listener:
            listener.complaints.append(message)
        if not (listener and listener.is_quiet):
            self.deliver("stderr", f"{message}\n")

    def report(self, message: str) -> None:
        self.warn(message)
