"""Ways to say exactly what a value is to become."""

from dataclasses import dataclass


class Symbol(str):
    """A symbol of a script or a CLIPS program. In Python it is equal to the same text."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Exact:
    """A value that is stored as it is, however the program spells its slot. Text is a string."""

    value: object


@dataclass(frozen=True, slots=True)
class Opaque:
    """Any Python object as a value. Programs can only pass it on, and no image can hold it."""

    value: object
