"""The variables of a rule, and arithmetic and comparisons on them. All of that runs in Rust."""

from __future__ import annotations

import datetime
import enum
import numbers
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from o3 import _native
from o3._forms import form, quoted
from o3._kinds import Codec, Sort
from o3._values import Exact, Symbol

if TYPE_CHECKING:
    from o3._conditions import Pattern


class Operator(enum.Enum):
    """The value is its name in the script language, where that means the same."""

    ADD = "+"
    SUBTRACT = "-"
    MULTIPLY = "*"
    DIVIDE = "/"
    FLOOR_DIVIDE = "//"
    MODULO = "modulo"
    POWER = "expt"
    ABS = "abs"
    LESS = "<"
    AT_MOST = "<="
    GREATER = ">"
    AT_LEAST = ">="
    EQUAL = "="
    AND = "and"
    OR = "or"
    NOT = "not"


_ORDERS = (Operator.LESS, Operator.AT_MOST, Operator.GREATER, Operator.AT_LEAST)
_LOGIC = (Operator.EQUAL, Operator.AND, Operator.OR, Operator.NOT, *_ORDERS)
_NUMBERS = (Sort.INTEGER, Sort.NUMBER)


class Expression:
    """Something that is worked out for each match. Among a rule's conditions it is a test.

    Join tests with `&`, `|` and `~`, each in parentheses.
    """

    def __bool__(self) -> bool:
        raise TypeError(
            "a rule's expression has no truth yet; write (a < b) & (b < c), and not a < b < c,"
            " `and`, `or`, `not` or `in`"
        )

    def is_in(self, values: Iterable[object]) -> Expression:
        """Whether it is equal to one of `values`."""
        return Call(Operator.OR, *(self == value for value in values))

    def __eq__(self, other: object) -> Expression:  # type: ignore[override]
        return Call(Operator.EQUAL, self, other)

    def __ne__(self, other: object) -> Expression:  # type: ignore[override]
        return ~Call(Operator.EQUAL, self, other)

    def __lt__(self, other: object) -> Expression:
        return Call(Operator.LESS, self, other)

    def __le__(self, other: object) -> Expression:
        return Call(Operator.AT_MOST, self, other)

    def __gt__(self, other: object) -> Expression:
        return Call(Operator.GREATER, self, other)

    def __ge__(self, other: object) -> Expression:
        return Call(Operator.AT_LEAST, self, other)

    def __and__(self, other: object) -> Expression:
        return Call(Operator.AND, self, other)

    def __or__(self, other: object) -> Expression:
        return Call(Operator.OR, self, other)

    def __invert__(self) -> Expression:
        return Call(Operator.NOT, self)

    def __add__(self, other: object) -> Expression:
        return Call(Operator.ADD, self, other)

    def __radd__(self, other: object) -> Expression:
        return Call(Operator.ADD, other, self)

    def __sub__(self, other: object) -> Expression:
        return Call(Operator.SUBTRACT, self, other)

    def __rsub__(self, other: object) -> Expression:
        return Call(Operator.SUBTRACT, other, self)

    def __mul__(self, other: object) -> Expression:
        return Call(Operator.MULTIPLY, self, other)

    def __rmul__(self, other: object) -> Expression:
        return Call(Operator.MULTIPLY, other, self)

    def __truediv__(self, other: object) -> Expression:
        return Call(Operator.DIVIDE, self, other)

    def __rtruediv__(self, other: object) -> Expression:
        return Call(Operator.DIVIDE, other, self)

    def __floordiv__(self, other: object) -> Expression:
        return Call(Operator.FLOOR_DIVIDE, self, other)

    def __rfloordiv__(self, other: object) -> Expression:
        return Call(Operator.FLOOR_DIVIDE, other, self)

    def __mod__(self, other: object) -> Expression:
        return Call(Operator.MODULO, self, other)

    def __rmod__(self, other: object) -> Expression:
        return Call(Operator.MODULO, other, self)

    def __pow__(self, other: object) -> Expression:
        return Call(Operator.POWER, self, other)

    def __rpow__(self, other: object) -> Expression:
        return Call(Operator.POWER, other, self)

    def __neg__(self) -> Expression:
        return Call(Operator.SUBTRACT, self)

    def __abs__(self) -> Expression:
        return Call(Operator.ABS, self)


class Variable(Expression):
    """Its first place in a rule binds it, and all later ones must agree."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __matmul__(self, pattern: Pattern) -> Pattern:
        """`v.it @ o3.match(...)` binds the handle of the fact that fits."""
        return pattern._labelled(self)

    def __repr__(self) -> str:
        return f"v.{self.name}"


class Call(Expression):
    def __init__(self, operator: Operator, *operands: object) -> None:
        self.operator = operator
        self.operands = operands


class Variables:
    """Each attribute is the variable of that name."""

    def __getattr__(self, name: str) -> Variable:
        if name.startswith("__"):
            raise AttributeError(name)
        return Variable(name)


variables = Variables()


def named(name: str) -> Symbol:
    return Symbol(f"?{name}")


def sort_of(operand: object, bound: Mapping[str, Codec]) -> Sort:
    """What an operand is known to be, from its own type or the annotation of its field."""
    if isinstance(operand, Variable):
        codec = bound.get(operand.name, Codec())
        return Sort.OTHER if codec.container else codec.sort
    if isinstance(operand, Call):
        return Sort.BOOLEAN if operand.operator in _LOGIC else Sort.NUMBER
    if isinstance(operand, (str, enum.Enum, datetime.date, datetime.time)):
        return Sort.TEXT
    if isinstance(operand, bool):
        return Sort.BOOLEAN
    return Sort.NUMBER if isinstance(operand, numbers.Real) else Sort.OTHER


def translate(operand: object, bound: Mapping[str, Codec]) -> object:
    """The form that means in the script language what an expression does in Python."""
    if isinstance(operand, Variable):
        if operand.name not in bound:
            raise NameError(f"no condition before it binds {operand!r}")
        return named(operand.name)
    if not isinstance(operand, Call):
        if operand is None:
            raise TypeError("a variable is never None; match a field with `field=None` instead")
        return quoted(operand.name if isinstance(operand, enum.Enum) else operand)
    operator, parts = operand.operator, [translate(one, bound) for one in operand.operands]
    sorts = [sort_of(one, bound) for one in operand.operands]
    if operator is Operator.EQUAL:
        return _equal(operand.operands, parts, sorts)
    if operator in _ORDERS and Sort.TEXT in sorts:
        left, right = (form("string", part) for part in parts)
        if operator in (Operator.GREATER, Operator.AT_MOST):
            left, right = right, left
        less = form("string<?", left, right)
        return less if operator in (Operator.LESS, Operator.GREATER) else form("not", less)
    if operator is Operator.DIVIDE:
        return form("inexact", form("/", *parts))
    if operator is Operator.FLOOR_DIVIDE:
        return form("/", form("-", parts[0], form("modulo", *parts)), parts[1])
    return form(operator.value, *parts)


def _equal(operands: tuple[object, ...], parts: list[object], sorts: list[Sort]) -> object:
    """Numbers are equal whatever their type, and so are texts."""
    if all(sort in _NUMBERS for sort in sorts):
        return form("=", *parts)
    for constant, other in ((operands[1], parts[0]), (operands[0], parts[1])):
        text = constant.name if isinstance(constant, enum.Enum) else constant
        if type(text) is str and _native.is_word(text):
            spellings = (form("quote", Symbol(text)), text)
            return form("or", *(form("equal?", other, one) for one in spellings))
        if isinstance(constant, (Symbol, Exact)):
            return form("equal?", *parts)
    if Sort.TEXT in sorts:
        return form("equal?", *(form("string", part) for part in parts))
    if Sort.BOOLEAN in sorts:
        return form("equal?", *parts)
    are_numbers = (form("number?", part) for part in parts)
    return form("or", form("equal?", *parts), form("and", *are_numbers, form("=", *parts)))
