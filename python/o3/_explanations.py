"""Why a fact holds, and why a rule has not fired."""

from __future__ import annotations

import dataclasses
import enum

from o3 import _html
from o3._description import Description
from o3._fact import Fact


class Cause(enum.Enum):
    """How a fact came about."""

    GIVEN = "given"
    """No rule has made it, and the root world has it."""
    ASSUMED = "assumed"
    """It is an assumption, or no rule has made it and only a subworld has it."""
    RULE = "rule"
    UNRECORDED = "unrecorded"
    """A rule that is not logical has made it, while no history was kept."""


@dataclasses.dataclass(frozen=True)
class Step:
    """A fact and its cause."""

    fact: Description
    text: str
    """The fact as its own language writes it."""
    cause: Cause
    rule: str | None
    reason: str | None
    """The `since` text of the rule."""
    premises: list[int]
    """The positions of the steps that the rule has matched."""
    provisos: list[str]
    """The rule's negations and aggregates."""


@dataclasses.dataclass(frozen=True, repr=False)
class Derivation:
    """Why a fact holds. The first step is the fact itself, and each fact is there once."""

    steps: list[Step]
    _text: str

    def __repr__(self) -> str:
        return self._text.rstrip("\n")

    def _repr_html_(self) -> str:
        def cause(step: Step) -> str:
            since = f", since {step.reason}" if step.reason else ""
            provided = "".join(f", provided {proviso}" for proviso in step.provisos)
            return f"by {step.rule}{since}{provided}" if step.rule else step.cause.value

        labels = [(step.text, cause(step)) for step in self.steps]
        return _html.graph(labels, [step.premises for step in self.steps])


@dataclasses.dataclass(frozen=True)
class Attempt:
    """A match of the conditions before one that fails, and the facts that block a negation."""

    facts: list[Fact]
    blockers: list[Fact]


@dataclasses.dataclass(frozen=True)
class Failure:
    """The first condition that fails, in one branch of a rule."""

    position: int
    condition: str
    attempts: list[Attempt]


@dataclasses.dataclass(frozen=True, repr=False)
class WhyNot:
    """How a rule stands in one world."""

    fired: int
    waiting: int
    failures: list[Failure]
    _text: str

    def __repr__(self) -> str:
        return self._text.rstrip("\n")
