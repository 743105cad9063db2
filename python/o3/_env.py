"""The environment."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

from o3 import _native, _pickling, _sweep
from o3._changes import Changes
from o3._console import Console
from o3._fact import At
from o3._programs import AnyPath
from o3._sweep import Outcome, Sweep
from o3._world import Scope, World

if TYPE_CHECKING:
    from distributed import Client
    from typing_extensions import Self


@dataclasses.dataclass(frozen=True, kw_only=True)
class Limits:
    """What one call, or one scenario of a sweep, may use. `docs/limits.md` says what each counts."""

    seconds: float | None = None
    steps: int | None = None
    match_work: int | None = None
    depth: int | None = None
    objects: int | None = None

    def __post_init__(self) -> None:
        for name, limit in vars(self).items():
            types = (int, float) if name == "seconds" else int
            if limit is not None and not (isinstance(limit, types) and 0 <= limit < 2**63):
                what = "number" if name == "seconds" else "whole number"
                raise ValueError(f"`{name}` must be a {what} from 0 up, and not {limit!r}")


class Env(_native.Engine, Scope):
    """Facts, kinds, rules, programs and worlds. One thread may use it at a time.

    Programs may read and write files unless `files` is false, and run commands if `shell` is true.
    """

    def __init__(
        self, *, limits: Limits | None = None, files: bool = True, shell: bool = False
    ) -> None:
        _native.start(self, files, shell)
        self.console = Console()
        """Where programs print and read."""
        self._permissions = (files, shell)
        self._classes: dict[str, type] = {}
        self._titles: dict[str, str] = {}
        self.limits = limits or Limits()

    @property
    def _at(self) -> At:
        return (self, None)

    @property
    def limits(self) -> Limits:
        """A call that reaches one of them is undone, and raises a `LimitError`."""
        return self._limits

    @limits.setter
    def limits(self, limits: Limits) -> None:
        _native.set_limits(self, limits)
        self._limits = limits

    @property
    def root(self) -> World:
        """The world that all others lie under."""
        return self.world("root")

    @property
    def current_world(self) -> World:
        """The world that the environment acts on."""
        return World(self, _native.find_world(self._at, None))

    def world(self, name: str) -> World:
        """The world of this name."""
        return World(self, _native.find_world(self._at, name))

    def diff(self, before: World, after: World) -> Changes:
        """How the facts of `after` differ from those of `before`."""
        self._own(after)
        return after.changes(since=before)

    @property
    def is_rehearsing(self) -> bool:
        """Whether a callback is running only so that a merge or a search can be tried out."""
        return _native.is_rehearsing(self)

    def fork(self) -> Self:
        """An independent copy, in microseconds. It has the same callbacks and the same console."""
        other = _native.Engine.__new__(type(self))
        _native.start_as_fork(other, self)
        vars(other).update(vars(self), _classes=dict(self._classes), _titles=dict(self._titles))
        return other

    __copy__ = fork

    def __deepcopy__(self, memo: object) -> Self:
        return self.fork()

    def to_image(self) -> bytes:
        """All of the environment but its Python code. Every later release reads it."""
        return _native.to_image(self)

    def save(self, path: AnyPath) -> None:
        """Writes an image to a file, whole or not at all."""
        _native.save(self, path)

    def resume(self, image: bytes | AnyPath) -> None:
        """Puts an image, or its file, in place of all that the environment holds.

        Define the functions, rules and flavours that it has from Python first, as they were.
        """
        if isinstance(image, (bytes, bytearray, memoryview)):
            _native.resume(self, bytes(image))
        else:
            _native.resume_file(self, image)

    def __reduce__(self) -> tuple[Any, ...]:
        image = self.to_image()
        callbacks = {name: function for name, (function, _) in self._callbacks.items()}
        python = _pickling.dumps((callbacks, vars(self)), self)
        return _blank, (type(self),), (self._permissions, self._titles, image, python)

    def __setstate__(self, state: tuple[tuple[bool, bool], dict[str, str], bytes, bytes]) -> None:
        (files, shell), titles, image, python = state
        Env.__init__(self, files=files, shell=shell)
        for name, title in titles.items():
            _native.procedure(self, name, title)
        # The callbacks come last, since they may hold handles.
        self.resume(image)
        callbacks, attributes = _pickling.loads(python, self)
        self._callbacks.update({name: (one, self._serial) for name, one in callbacks.items()})
        vars(self).update(attributes)
        self.limits = self._limits

    def sweep(
        self,
        scenarios: Iterable[object],
        *,
        measure: Callable[[Env], object] | None = None,
        client: Client | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Sweep:
        """Tries each `Scenario` in a world of its own, and answers the outcomes in order.

        It uses all cores, or `threads` of them, or the workers of a Dask `client`. An outcome has
        the facts that were added and removed, or else what `measure` answers once the rules have
        run. On a terminal there is a progress bar, unless `progress` says otherwise.
        """
        return Sweep(
            self.stream(
                scenarios, measure=measure, client=client, threads=threads, progress=progress
            )
        )

    def stream(
        self,
        scenarios: Iterable[object],
        *,
        measure: Callable[[Env], object] | None = None,
        client: Client | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Iterator[Outcome]:
        """Like `sweep`, but it takes scenarios and gives outcomes only as they are asked for."""
        return _sweep.stream(self, scenarios, measure, client, threads, progress)


def _blank(cls: type[Env]) -> Env:
    return _native.Engine.__new__(cls)
