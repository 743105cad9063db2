"""Input and output."""

from __future__ import annotations

from collections.abc import Collection

from o3.clips._engine import Part
from o3.clips._router import ErrorRouter, LoggingRouter, Router
from o3.clips.values import Symbol, printed

__all__ = ["ErrorRouter", "LoggingRouter", "Router", "Routers"]


class Routers(Part):
    """The methods of an `Environment` that deal with routers."""

    __slots__ = ()

    def routers(self) -> Collection[Router]:
        """The routers, active or not, in the order in which they were added."""
        return self._engine.routing.routers()

    def add_router(self, router: Router) -> None:
        """Adds a router and activates it. It replaces one of the same name."""
        self._engine.routing.add(router)

    def write_router(self, router_name: str, *args: object) -> None:
        """Writes each argument to a logical name."""
        engine = self._engine
        for argument in args:
            text = printed(engine, argument)
            if router_name in ("stdout", "stderr") or engine.routing.serves(router_name):
                engine.routing.deliver(router_name, text)
            else:
                engine.command("printout", Symbol(router_name), text)

    def read_router(self, router_name: str) -> int:
        """The code of the next character under a logical name, or -1."""
        routing = self._engine.routing
        if mount := routing.taker(router_name):
            return routing.read(mount, router_name)
        return self._code("get-char", Symbol(router_name))

    def unread_router(self, router_name: str, characters: int) -> int:
        """Gives a character back to a logical name."""
        routing = self._engine.routing
        if mount := routing.taker(router_name):
            return routing.unread(mount, router_name, characters)
        return self._code("unget-char", Symbol(router_name), characters)

    def _code(self, function: str, *arguments: object) -> int:
        code = self._engine.probe(function, *arguments)
        return code if type(code) is int else -1
