"""The conditions of rules and queries, as data. `_writer.py` turns them into forms."""

from __future__ import annotations

import dataclasses
import enum
from collections.abc import Callable, Sequence
from typing import TypeAlias

from o3._description import with_fields
from o3._expressions import Expression, Variable

Source: TypeAlias = Expression | Callable[..., object]
"""An expression, or a function whose parameters are named for variables."""


class Condition:
    """Something that must hold for a rule to fire."""


Part: TypeAlias = Condition | Expression


@dataclasses.dataclass(frozen=True, eq=False)
class Pattern(Condition):
    """See `match`."""

    kind: type | str
    slots: dict[str, object]
    label: Variable | None = None

    def _labelled(self, label: Variable) -> Pattern:
        return dataclasses.replace(self, label=label)


@dataclasses.dataclass(frozen=True, eq=False)
class Has:
    term: object


class Connective(enum.Enum):
    AND = "and"
    OR = "or"
    NOT = "not"
    EXISTS = "exists"
    FOR_ALL = "forall"


@dataclasses.dataclass(frozen=True, eq=False)
class Group(Condition):
    connective: Connective
    parts: Sequence[Part]


@dataclasses.dataclass(frozen=True, eq=False)
class Test(Condition):
    predicate: Callable[..., object]


@dataclasses.dataclass(frozen=True, eq=False)
class Binding(Condition):
    variable: Variable
    source: Source
    is_spread: bool


class Fold(enum.Enum):
    """What an `aggregate` works out. Without a match, `MIN` and `MAX` have no result."""

    COUNT = "count"
    SUM = "sum"
    MIN = "min"
    MAX = "max"
    COLLECT = "collect"


@dataclasses.dataclass(frozen=True, eq=False)
class Aggregate(Condition):
    result: Variable
    fold: Fold
    operand: Variable | None
    parts: Sequence[Part]
    keys: Sequence[Variable]


def match(kind: type | str, /, *fields: object, **slots: object) -> Pattern:
    """Holds for each fact of a dataclass or a kind whose slots fit.

    A slot is given a variable, an expression, a constant, `None` for no value, or `has(...)`.
    """
    return Pattern(kind, with_fields(fields, slots))


def has(term: object) -> Has:
    """Fits each distinct element of a field that holds several."""
    return Has(term)


def all_of(*conditions: Part) -> Condition:
    """Holds where all hold together."""
    return Group(Connective.AND, conditions)


def any_of(*conditions: Part) -> Condition:
    """Holds once for each of them that does."""
    return Group(Connective.OR, conditions)


def not_(*conditions: Part) -> Condition:
    """Holds if there is no way for all of them to hold together."""
    return Group(Connective.NOT, conditions)


def exists(*conditions: Part) -> Condition:
    """Holds once if there is some way for all of them to hold together."""
    return Group(Connective.EXISTS, conditions)


def for_all(first: Part, *conditions: Part) -> Condition:
    """Holds once if the others hold for every match of the first."""
    return Group(Connective.FOR_ALL, (first, *conditions))


def where(predicate: Callable[..., object]) -> Condition:
    """Holds if a Python function answers true. Its parameters are named for variables."""
    return Test(predicate)


def bind(variable: Variable, source: Source) -> Condition:
    """Gives a variable the value of an expression, or of a function of variables."""
    return Binding(variable, source, is_spread=False)


def each(variable: Variable, source: Source) -> Condition:
    """Like `bind`, with a match for each distinct element of that value."""
    return Binding(variable, source, is_spread=True)


def aggregate(
    result: Variable,
    fold: Fold,
    operand: Variable | None = None,
    *,
    over: Part | Sequence[Part],
    by: Variable | Sequence[Variable] = (),
) -> Condition:
    """Binds `result` to the count, sum and so on of all matches, or of each group of them."""
    parts = over if isinstance(over, Sequence) else (over,)
    return Aggregate(result, fold, operand, parts, by if isinstance(by, Sequence) else (by,))
