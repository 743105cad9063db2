"""Handles to what lives in an environment."""

from __future__ import annotations

from collections.abc import ItemsView, Iterator, KeysView, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from o3 import _native
from o3._description import IMPLIED, Description
from o3._errors import Error, StaleError

if TYPE_CHECKING:
    from o3._env import Env

At: TypeAlias = "tuple[Env, _native.Held | None]"
"""An environment and one of its worlds, or `None` for whichever is current."""


class Fact(Mapping[str, Any]):
    """A handle to a fact or another object, which reads and writes its slots.

    One that has come from a `World` always means the fact in that world. One that has come from
    the `Env` means it in whichever world is current.
    """

    __slots__ = ("_at", "_id")

    def __init__(self, at: At, identity: _native.Held) -> None:
        self._at = at
        self._id = identity

    @property
    def env(self) -> Env:
        """The environment that it belongs to."""
        return self._at[0]

    @property
    def kind(self) -> str:
        """The name of its kind, template or class."""
        return _native.kind_of(self._at, self._id)

    @property
    def exists(self) -> bool:
        """Whether its world still has it."""
        return _native.exists(self._at, self._id)

    def __getitem__(self, slot: str | int) -> Any:
        """The value of a slot, or of a field of an ordered fact."""
        if isinstance(slot, int):
            return self[IMPLIED][slot]
        return _native.get(self._at, self._id, slot)

    def __setitem__(self, slot: str, value: object) -> None:
        _native.update(self._at, self._id, {slot: value})

    def update(self, slots: Mapping[str, object] | None = None, /, **more: object) -> None:
        """Writes several slots as one step, all or none."""
        _native.update(self._at, self._id, {**slots, **more} if slots else more)

    def retract(self) -> None:
        """Deletes it from its world and the worlds under that."""
        _native.retract(self._at, self._id)

    def __iter__(self) -> Iterator[str]:
        return iter(_native.slot_names(self._at, self._id))

    def __len__(self) -> int:
        return len(_native.slot_names(self._at, self._id))

    def __bool__(self) -> bool:
        return True

    def keys(self) -> KeysView[str]:
        return dict.fromkeys(_native.slot_names(self._at, self._id)).keys()

    def items(self) -> ItemsView[str, Any]:
        return self.to_dict().items()

    def to_dict(self) -> dict[str, Any]:
        """All its slots as rules see them. No demon wakes."""
        return _native.view(self._at, self._id)

    def describe(self) -> Description:
        """A copy of it as it is now."""
        return _native.describe(self._at, self._id)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Fact):
            return NotImplemented
        return self._id == other._id and _native.running(self.env) is _native.running(other.env)

    def __hash__(self) -> int:
        return hash(self._id)

    def __str__(self) -> str:
        """The fact as its own language writes it."""
        return _native.written(self._at, self._id) if self.exists else repr(self)

    def __repr__(self) -> str:
        try:
            return f"<Fact {self.describe()!r}>"
        except Error as error:
            return f"<Fact: {error.message}>"

    def __reduce__(self) -> tuple[Any, ...]:
        if self._at[1] is not None:
            raise TypeError("a fact of a World cannot be pickled; describe() it")
        return _find_again, (self.env, _native.serial(self._id))

    def __copy__(self) -> Fact:
        return self


def _find_again(env: Env, serial: int) -> Fact:
    identity = _native.with_serial((env, None), serial)
    if identity is None:
        raise StaleError("a handle has been pickled whose fact no longer exists")
    return Fact((env, None), identity)


class Procedure:
    """A procedure of a script, which can be called."""

    __slots__ = ("_at", "_id")

    def __init__(self, env: Env, identity: _native.Held) -> None:
        self._at: At = (env, None)
        self._id = identity

    def __call__(self, *arguments: object) -> Any:
        return _native.call(self._at, self._id, arguments)

    def __repr__(self) -> str:
        return repr(self._id)
