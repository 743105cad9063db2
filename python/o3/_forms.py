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
    return form("list", *map(quoted, value)) if isinstance(value, tuple) else value
