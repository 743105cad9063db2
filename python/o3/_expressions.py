"""The variables of a rule, and arithmetic and comparisons on them. All of that runs in Rust."""

from __future__ import annotations

import enum
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from o3._forms import Form, alike, form, quoted
from o3._kinds import Codec, Sort, member
from o3._values import Symbol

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
    IN = "member"


_ORDERS = (Operator.LESS, Operator.AT_MOST, Operator.GREATER, Operator.AT_LEAST)
_LOGIC = (Operator.EQUAL, Operator.AND, Operator.OR, Operator.NOT, Operator.IN, *_ORDERS)


class Expression:
    """Something that is worked out for each match. Among a rule's conditions it is a test.

    Join tests with `&`, `|` and `~`, each in parentheses.
    """

    def __bool__(self) -> bool:
        raise TypeError(
            "a rule's expression has no truth yet; write (a < b) & (b < c), and not a < b < c,"
            " `and`, `or`, `not` or `in`"
        )

    def is_in(self, values: Iterable[object] | Variable) -> Expression:
        """Whether it is equal to one of `values`, which may be the variable of a list."""
        if isinstance(values, Variable):
            return Call(Operator.IN, self, values)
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


def mentions(operand: object) -> set[str]:
    """The names of the variables in an expression."""
    if isinstance(operand, Variable):
        return {operand.name}
    return set().union(*map(mentions, operand.operands)) if isinstance(operand, Call) else set()


def sort_of(operand: object, bound: Mapping[str, Codec]) -> Sort:
    """What an operand is known to be, from its own type or the annotation of its field."""
    if isinstance(operand, Variable):
        codec = bound.get(operand.name, Codec())
        return Sort.OTHER if codec.container else codec.sort
    if isinstance(operand, Call):
        return Sort.BOOLEAN if operand.operator in _LOGIC else Sort.NUMBER
    return Codec(type(operand)).sort


def translate(operand: object, bound: Mapping[str, Codec]) -> object:
    """The form that means in the script language what an expression does in Python."""
    if isinstance(operand, Variable):
        if operand.name not in bound:
            raise NameError(f"no condition before it binds {operand!r}")
        return named(operand.name)
    if not isinstance(operand, Call):
        if operand is None:
            raise TypeError("a variable is never None; match a field with `field=None` instead")
        return quoted(member(operand) if isinstance(operand, enum.Enum) else operand)
    operator, operands = operand.operator, operand.operands
    if operator in (Operator.AND, Operator.OR, Operator.NOT):
        return form(operator.value, *(truth(one, bound) for one in operands))
    parts = [translate(one, bound) for one in operands]
    sorts = [sort_of(one, bound) for one in operands]
    if operator is Operator.EQUAL:
        return _equal(parts, sorts)
    if operator is Operator.IN:
        return _among(*parts)
    if operator in _ORDERS:
        return _in_order(operator, parts, sorts)
    if operator is Operator.DIVIDE:
        return form("inexact", form("/", *parts))
    if operator in (Operator.FLOOR_DIVIDE, Operator.MODULO):
        return _floored(operator, parts)
    return form(operator.value, *parts)


def truth(operand: object, bound: Mapping[str, Codec]) -> object:
    """The same as a test. In a script only `#f` is false."""
    written = translate(operand, bound)
    if sort_of(operand, bound) is Sort.BOOLEAN:
        return written
    return form("not", form("member", written, quoted((False, 0, 0.0, "", ()))))


def _among(value: object, values: object) -> Form:
    is_there = form("lambda", form("it"), form("member", Symbol("it"), values))
    return form("not", form("not", form("any", is_there, alike(value))))


def _equal(parts: list[object], sorts: list[Sort]) -> Form:
    """Numbers are equal whatever their type, and so are texts."""
    if all(sort is Sort.NUMBER for sort in sorts):
        return form("=", *parts)
    if Sort.BOOLEAN in sorts:
        return form("equal?", *parts)
    return form("python equal?", *parts)


def _in_order(operator: Operator, parts: list[object], sorts: list[Sort]) -> Form:
    if Sort.NAME in sorts:
        raise TypeError("the members of an Enum have no order; those of an IntEnum have")
    if Sort.TEXT not in sorts or Sort.NUMBER in sorts:
        return form(operator.value, *parts)
    left, right = (form("string", part) for part in parts)
    if operator in (Operator.GREATER, Operator.AT_MOST):
        left, right = right, left
    less = form("string<?", left, right)
    return less if operator in (Operator.LESS, Operator.GREATER) else form("not", less)


def _floored(operator: Operator, parts: list[object]) -> Form:
    """`//` or `%`, which in a script are for integers only."""
    a, b = Symbol("a"), Symbol("b")
    are_whole = form("and", form("integer?", a), form("integer?", b))
    times = form("floor", form("/", a, b))
    if operator is Operator.MODULO:
        whole, inexact = form("modulo", a, b), form("-", a, form("*", b, times))
    else:
        whole, inexact = form("/", form("-", a, form("modulo", a, b)), b), times
    return form("let", ((a, parts[0]), (b, parts[1])), form("if", are_whole, whole, inexact))
