"""Worlds, and all that can be done both in one of them and in an environment."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

from o3 import _native
from o3._agenda import AgendaMethods
from o3._changes import Changes, Clash, Side
from o3._data import DataMethods
from o3._errors import StaleError
from o3._fact import At
from o3._programs import ProgramMethods
from o3._reasoning import ReasoningMethods
from o3._rules import RuleMethods

if TYPE_CHECKING:
    from typing_extensions import Self

    from o3._env import Env

Settle: TypeAlias = Side | Callable[[Clash], object] | None
"""The side that wins, or a function that answers a side, a value, or `NotImplemented`."""


class Scope(AgendaMethods, DataMethods, ProgramMethods, ReasoningMethods, RuleMethods):
    """An `Env`, which acts on its current world, or a `World`."""

    def what_if(self) -> World:
        """A new world under this one, which is dropped at the end of its `with` block."""
        at = self._at
        return World(at[0], _native.open_world(at, None), True)

    def open_world(self, name: str | None = None) -> World:
        """A new world under this one, which stays until it is committed or dropped."""
        return World(self._at[0], _native.open_world(self._at, name))

    def changes(self, since: World | None = None) -> Changes:
        """How the facts here differ from those of another world, by default the one above."""
        return Changes(*_native.changes(self._at, None if since is None else self._own(since)))

    def _own(self, world: World) -> _native.Held:
        if world._running is not self._running:
            raise StaleError("this world belongs to another environment")
        return world._id


class World(Scope):
    """An alternative. It sees the world above as that is now, except for what it has changed.

    In a `with` block it is the current world, so the `Env` and its handles act on it too.
    """

    _at: At

    def __init__(self, env: Env, identity: _native.Held, is_temporary: bool = False) -> None:
        self._at = (env, identity)
        self._id = identity
        self._is_temporary = is_temporary
        self._entered = 0

    @property
    def env(self) -> Env:
        """The environment that it belongs to."""
        return self._at[0]

    @property
    def name(self) -> str | None:
        return _native.world_name(self._at)

    @property
    def exists(self) -> bool:
        """Whether it has been neither committed nor dropped."""
        return _native.world_exists(self._at[0], self._id)

    def __enter__(self) -> Self:
        _native.enter(self._at[0], self._id)
        self._entered += 1
        return self

    def __exit__(self, *exception: object) -> None:
        if self._entered:
            self._leave()
            if self._is_temporary and not self._entered:
                _native.drop_world(self._at[0], self._id)

    def _leave(self) -> None:
        _native.leave(self._at[0], self._id)
        self._entered -= 1

    def _end(self, end: Callable[[], None]) -> None:
        """A world cannot end while it is current, so it is left first."""
        entered = self._entered
        try:
            while self._entered:
                self._leave()
            end()
        except BaseException:
            while self._entered < entered and self.exists:
                self.__enter__()
            raise

    def commit(self, settle: Settle = None) -> None:
        """Makes its changes those of the world above, and drops it. No rule fires again.

        If that world has since changed the same slot otherwise, `settle` decides. Without it
        nothing is done, and the error is a `ClashError`.
        """
        self._end(lambda: _native.commit(self.env, self._id, _settler(settle)))

    def drop(self) -> None:
        """Throws it away, with the worlds under it."""
        self._end(lambda: _native.drop_world(self.env, self._id))

    def merge(self, other: World, settle: Settle = None) -> World:
        """A new world under both that has the changes of both. Committing it takes both along."""
        return World(
            self.env, _native.merge(self.env, self._id, self._own(other), _settler(settle))
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, World):
            return NotImplemented
        return self._id == other._id and self._running is other._running

    def __hash__(self) -> int:
        return hash(self._id)

    def __repr__(self) -> str:
        return f"<World {self.name or self._id}>" if self.exists else "<World that is gone>"

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a World cannot be pickled; give it a name, and pickle its Env")


def _settler(settle: Settle) -> Callable[[Any], bool | tuple[object] | None] | None:
    def answer(clash: Any) -> bool | tuple[object] | None:
        choice = settle(Clash._of(*clash)) if callable(settle) else settle
        if isinstance(choice, Side):
            return choice is Side.OURS
        return None if choice is NotImplemented else (choice,)

    if settle is not None and not isinstance(settle, Side) and not callable(settle):
        raise TypeError("`settle` is an o3.Side or a function")
    return None if settle is None else answer
