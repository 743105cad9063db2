"""Explanations, assumptions and search."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from o3 import _native
from o3._description import Description, fact
from o3._explanations import Attempt, Cause, Derivation, Failure, Step, WhyNot
from o3._fact import Fact
from o3._facts import FactMethods
from o3._rules import rule_name

if TYPE_CHECKING:
    from o3._env import Env

Choice = TypeVar("Choice")


class Solution(NamedTuple):
    """One answer of a search."""

    choices: list[Any]
    value: Any
    """What `result` has answered there."""


class _Searcher(NamedTuple):
    judge: Callable[[Env], object]
    take: Callable[[Env, Any], object]
    cost: Callable[[Env], float] | None
    solutions: int | None
    worlds: int


class ReasoningMethods(FactMethods):
    def why(self, fact: object) -> Derivation:
        """Why a fact holds, down to given facts and assumptions."""
        if fact is None:
            raise TypeError("why() needs a fact, and is given None; why_not() takes a rule")
        text, steps = _native.why(self._at, fact)
        return Derivation(
            [Step(s[0], s[1], Cause(s[2]), s[3], s[4], s[5], s[6]) for s in steps], text
        )

    def why_not(
        self, rule: str | Callable[..., object], /, *facts: object, **variables: object
    ) -> WhyNot:
        """Where a rule fails: at all, or for these facts and these values of its variables."""
        text, fired, waiting, failed = _native.why_not(self._at, rule_name(rule), facts, variables)
        failures = [
            Failure(position, condition, [Attempt(*attempt) for attempt in attempts])
            for position, condition, attempts in failed
        ]
        return WhyNot(fired, waiting, failures, text)

    def keep_history(self, is_kept: bool = True) -> None:
        """Records firings from now on, so that `why` explains what is not logical too."""
        _native.keep_history(self._at, is_kept)

    def assume(self, kind: object, /, *fields: object, **slots: object) -> Fact:
        """Like `insert`, and the fact is an assumption: what follows from it is recorded."""
        given = fact(kind, *fields, **slots) if isinstance(kind, str) else self._describe(kind)
        return _native.assume(self._at, given)

    def contradict(self) -> None:
        """From an action: says that what the rule has matched cannot be so."""
        _native.contradict(self._at)

    def is_consistent(self) -> bool:
        """Whether the world has no contradiction and holds no nogood. No rule fires."""
        return _native.is_consistent(self._at)

    def label(self, fact: object) -> list[list[Description]]:
        """The smallest consistent sets of assumptions under which a fact holds, in any world."""
        return _native.label(self._at, fact)

    def nogoods(self) -> list[list[Description]]:
        """The smallest sets of assumptions that cannot hold together."""
        return _native.nogoods(self._at)

    def conflicts(self) -> list[list[Description]]:
        """The nogoods that this world holds."""
        return _native.conflicts(self._at)

    def diagnoses(self) -> list[list[Description]]:
        """The smallest sets of assumptions that this world must give up to have no conflict."""
        return _native.diagnoses(self._at)

    def search(
        self,
        choices: Callable[[Env], Iterable[Choice] | bool],
        take: Callable[[Env, Choice], object],
        *,
        result: Callable[[Env], object] | None = None,
        cost: Callable[[Env], float] | None = None,
        solutions: int | None = 1,
        worlds: int = 1_000_000,
    ) -> list[Solution]:
        """Opens a world for each choice, under that of the choice before, and runs the rules there.

        `choices` answers the ways on, `True` for a solution or `False` for a dead end. A world that
        is not consistent is a dead end too. With `cost`, the cheapest world is tried first.
        `solutions=None` finds all. This world is left as it is.
        """

        def judge(env: Env) -> object:
            ways = choices(env)
            if isinstance(ways, Iterable):
                return list(ways)
            return (result(env) if result else None,) if ways else []

        found = _native.search(self._at, _Searcher(judge, take, cost, solutions, worlds))
        return [Solution(taken, value) for value, taken in found]
