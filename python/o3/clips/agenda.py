"""Rules, activations and the focus."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import o3
from o3.clips._construct import Construct, Module, Watch, has_changed, unqualified
from o3.clips._engine import Engine, Part
from o3.clips._routing import Listener
from o3.clips.common import CLIPSError, SalienceEvaluation, Strategy, Verbosity
from o3.clips.values import Symbol, to_python

__all__ = ["Activation", "Agenda", "Rule"]

_PRIORITY_OF_NO_SALIENCE = 10


class Rule(Construct):
    """A `defrule`."""

    __slots__ = ()
    _KEYWORD = "defrule"

    watch_firings = Watch("rules")
    watch_activations = Watch("activations")

    def matches(self, verbosity: Verbosity = Verbosity.TERSE) -> Any:
        """The numbers of its matches of patterns, its partial matches and its activations.

        Unless `verbosity` is terse, they are printed too.
        """
        word = ("verbose", "succinct", "terse")[Verbosity(verbosity)]
        return to_python(self._ask("matches", Symbol(word)))

    def refresh(self) -> None:
        """Activates it again for the matches that it has fired on."""
        self._ask("refresh")

    def add_breakpoint(self) -> None:
        """Makes a run stop before it fires."""
        self._ask("set-break")

    def remove_breakpoint(self) -> None:
        """Undoes `add_breakpoint`. It is an error if there is no breakpoint."""
        self._ask("remove-break")


def _label(engine: Engine, fact: o3.Fact | None) -> str:
    if fact is None:
        return "*"
    if engine.call_clips("fact-addressp", fact):
        return f"f-{engine.call_clips('fact-index', fact)}"
    return str(engine.call_clips("instance-name", fact))


class Activation:
    """A match of a rule that waits to fire."""

    def __init__(self, env: Engine, module: str, waiting: o3.Activation) -> None:
        self._engine = env
        self._module = module
        self._waiting = waiting
        labels = ",".join(_label(env, fact) for fact in waiting.facts)
        self._match = f"{self.name}: {labels}"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Activation):
            return NotImplemented
        return self._engine is other._engine and self._is(other._waiting)

    def __hash__(self) -> int:
        return hash(self._match)

    def __str__(self) -> str:
        return f"{_PRIORITY_OF_NO_SALIENCE - self._waiting.priority} {self._match}"

    def __repr__(self) -> str:
        return f"{type(self).__name__}: {self}"

    def _is(self, other: o3.Activation) -> bool:
        return (other.rule, other.facts) == (self._waiting.rule, self._waiting.facts)

    def _now(self) -> o3.Activation:
        if self._module in self._engine.call_clips("get-defmodule-list"):
            for waiting in self._engine.agenda(self._module):
                if self._is(waiting):
                    return waiting
        raise CLIPSError(self._engine, f"Activation {self.name} not in the agenda")

    @property
    def name(self) -> str:
        """The name of its rule."""
        return unqualified(self._waiting.rule)

    @property
    def salience(self) -> int:
        """Its salience. Setting it moves the activation at once, until the next `refresh`."""
        return _PRIORITY_OF_NO_SALIENCE - self._now().priority

    @salience.setter
    def salience(self, salience: int) -> None:
        waiting = self._now()
        waiting.move(_PRIORITY_OF_NO_SALIENCE - salience)
        self._engine.moved.setdefault((self._module, self._match), waiting.priority)

    def delete(self) -> None:
        """Takes it off the agenda without firing it."""
        self._now().cancel()


class Agenda(Part):
    """The methods of an `Environment` that deal with rules."""

    __slots__ = ()

    def _activations(self, module: str) -> list[Activation]:
        return [Activation(self._engine, module, one) for one in self._engine.agenda(module)]

    def _module_names(self, module: Module | None = None) -> tuple[Symbol, ...]:
        return tuple(self._engine.command("get-defmodule-list")) if module is None else module._key

    @property
    def agenda_changed(self) -> bool:
        """Whether rules have run or the activations are other than when this was last read."""
        waiting = (one for name in self._module_names() for one in self._activations(name))
        return has_changed(self._engine, "agenda", waiting)

    @property
    def focus(self) -> Module | None:
        """The module on top of the focus stack. Setting it pushes one."""
        name = self._engine.command("get-focus")
        return Module(self._engine, name) if name else None

    @focus.setter
    def focus(self, module: Module) -> None:
        self._engine.demand("focus", *module._key)

    @property
    def strategy(self) -> Strategy:
        """The order among activations of equal salience."""
        return Strategy[self._engine.command("get-strategy").upper()]

    @strategy.setter
    def strategy(self, value: Strategy) -> None:
        self._engine.command("set-strategy", Symbol(Strategy(value).name.lower()))

    @property
    def salience_evaluation(self) -> SalienceEvaluation:
        """When saliences are computed."""
        word = self._engine.command("get-salience-evaluation")
        return SalienceEvaluation[word.upper().replace("-", "_")]

    @salience_evaluation.setter
    def salience_evaluation(self, value: SalienceEvaluation) -> None:
        word = SalienceEvaluation(value).name.lower().replace("_", "-")
        self._engine.command("set-salience-evaluation", Symbol(word))

    def rules(self) -> Iterator[Rule]:
        """The rules of the current module."""
        return Rule._all(self._engine)

    def find_rule(self, name: str) -> Rule:
        """The rule of this name, or a `LookupError`."""
        return Rule._find(self._engine, name)

    def reorder(self, module: Module | None = None) -> None:
        """Checks that the module exists. An agenda of O3 is never out of order."""
        self._module_names(module)

    def refresh(self, module: Module | None = None) -> None:
        """Computes the saliences of the activations anew, in one module or in all."""
        engine = self._engine
        for name in self._module_names(module):
            moved = {key[1]: engine.moved.pop(key) for key in list(engine.moved) if key[0] == name}
            for activation in self._activations(name) if moved else ():
                if activation._match in moved:
                    activation._waiting.move(moved[activation._match])
            engine.command("refresh-agenda", name)

    def activations(self) -> Iterator[Activation]:
        """The activations of the current module, the next to fire first."""
        return iter(self._activations(self._engine.command("get-current-module")))

    def delete_activations(self) -> None:
        """Empties the agenda of the current module."""
        for waiting in self._engine.agenda(self._engine.command("get-current-module")):
            waiting.cancel()

    def clear_focus(self) -> None:
        """Empties the focus stack."""
        self._engine.command("clear-focus-stack")

    def run(self, limit: int | None = None) -> int:
        """Fires rules, at most `limit` unless that is negative, and answers how many.

        A fault ends the run with a message to `stderr`.
        """
        engine = self._engine
        most = None if limit is None or limit < 0 else limit
        try:
            fired: int = engine.listen(Listener(False, []), engine.run, most).fired
        except o3.Error as error:
            engine.tell(error)
            fired = error.fired or 0
        if fired:
            engine.last_seen["agenda"] = None
        return fired
