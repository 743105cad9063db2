"""Running rules, and what waits to fire."""

from __future__ import annotations

import dataclasses
import enum
from typing import NamedTuple

from o3 import _native
from o3._fact import At, Fact
from o3._place import Place


class Stop(enum.Enum):
    """Why a run has stopped."""

    QUIESCENT = 0
    HALTED = 1
    LIMIT = 2


_STOPS = tuple(Stop)


class Run(NamedTuple):
    """What a run has done."""

    fired: int
    stop: Stop


@dataclasses.dataclass(frozen=True)
class Activation:
    """A match that waits to fire. A CLIPS rule of salience `n` has the priority `10 - n`."""

    rule: str
    priority: int
    facts: tuple[Fact | None, ...]
    """The fact of each pattern. In a CLIPS rule a negation has `None`."""
    group: str
    _at: At = dataclasses.field(repr=False, compare=False)

    def _amend(self, priority: int | None) -> None:
        facts = [fact._id if fact else None for fact in self.facts]
        _native.amend(self._at, self.group, self.rule, facts, priority)

    def cancel(self) -> None:
        """Takes it off the agenda, as if it had fired."""
        self._amend(None)

    def move(self, priority: int) -> Activation:
        """Gives it another priority."""
        self._amend(priority)
        return dataclasses.replace(self, priority=priority)


class AgendaMethods(Place):
    def run(self, limit: int | None = None) -> Run:
        """Fires rules until none is left, one halts, or `limit` have fired.

        Other threads run meanwhile. Ctrl-C stops it, and undoes all that it has done.
        """
        if limit is not None and limit < 0:
            raise ValueError("`limit` cannot be negative")
        fired, stop = _native.run(self._at, limit)
        return Run(fired, _STOPS[stop])

    def halt(self) -> None:
        """From an action: stops the run when this firing is over."""
        _native.halt(self._at)

    def agenda(self, group: str | None = None) -> list[Activation]:
        """What waits to fire in a group or module, in order. By default it is the one in focus."""
        name, waiting = _native.agenda(self._at, group)
        return [Activation(rule, at, tuple(facts), name, self._at) for rule, at, facts in waiting]
