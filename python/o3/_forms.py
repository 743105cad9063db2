"""Forms of the script language as tuples. They are never text, so no value can become code."""

from typing import TypeAlias

from o3._values import Symbol

Form: TypeAlias = tuple[object, ...]


def form(head: str, *parts: object) -> Form:
    """A list that starts with a symbol."""
    return (Symbol(head), *parts)


def quoted(value: object) -> object:
    """The expression for a value. In a `quote` some symbols would stand for something else."""
    if isinstance(value, Symbol):
        return form("string->symbol", str(value))
    if isinstance(value, (set, frozenset)):
        value = sorted(value, key=repr)
    return form("list", *map(quoted, value)) if isinstance(value, (list, tuple)) else value


def name_in_pattern(name: str) -> object:
    """The name of a kind or a slot. A pattern would take a bare `t` or `nil` for a boolean."""
    if name in ("t", "nil"):
        return form("unquote-splicing", quoted((Symbol(name),)))
    return Symbol(name)


def alike(expression: object) -> Form:
    """The list of the values that Python takes for equal: a string and a symbol, 1 and 1.0."""
    return form("python alike", expression)
