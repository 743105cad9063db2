"""The exceptions. Rust makes them through `make`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from o3._changes import Clash


class Location(NamedTuple):
    """A place in a program or a table. Lines and columns count from 1."""

    source: str
    line: int
    column: int

    def __str__(self) -> str:
        return f"{self.source}:{self.line}:{self.column}"


class Error(Exception):
    """Anything that O3 reports. If a callback has raised an exception, that is the `__cause__`."""

    location: Location | None = None
    context: tuple[str, ...] = ()
    """What was going on, innermost first."""
    rule: str | None = None
    """The rule that was being matched or fired."""
    row: int | None = None
    """The row of `insert_many` that is at fault, counting from 0."""

    fired: int | None = None
    """How many rules `run` has fired, the one that has failed included."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.message = message

    def __str__(self) -> str:
        place = f"{self.location}: " if self.location else ""
        return place + self.message + "".join(f"\n  in {outer}" for outer in self.context)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.message,), {**vars(self), "__cause__": self.__cause__}

    def _after(self, fired: int) -> None:
        self.fired = fired

    def _in_row(self, row: int) -> None:
        self.row = row
        self.context += (f"row {row}",)


class NotFoundError(Error, KeyError):
    """There is no kind, slot, rule, world or fact of that description."""


class ConversionError(Error, TypeError):
    """A Python value cannot be stored, or not in that slot."""


class RefusedError(Error, ValueError):
    """A `check` has answered false."""


class StaleError(Error):
    """A fact or world is gone, or belongs to another environment."""


class BusyError(Error):
    """The environment is in the middle of a call, and cannot do this now."""


class LimitError(Error):
    """One of the `Limits` is reached. All that the call has done is undone."""


class ClashError(Error):
    """Two worlds have changed a slot in different ways, and nothing has been joined."""

    clashes: Sequence[Clash] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        # The clashes hold handles, which would bring their whole environment along.
        maker, arguments, state = super().__reduce__()
        return maker, arguments, {**state, "clashes": ()}


class ModelWarning(UserWarning):
    """Something in a program or in data is probably a mistake, or has been guessed."""


# Tracebacks show the names that users know.
for _class in (Error, *Error.__subclasses__(), ModelWarning):
    _class.__module__ = "o3"


def make(
    name: str,
    message: str,
    location: tuple[str, int, int] | None,
    context: list[str],
    rule: str | None,
    cause: BaseException | None,
    clashes: Sequence[Any] = (),
) -> Error:
    kind: type[Error] = globals()[name]
    message = message.replace("the image needs Rust functions", "the image needs functions")
    place = Location(*location) if location else None
    if isinstance(cause, Error):
        # It has only passed through a callback, and is still the same error.
        kind = next(one for one in type(cause).__mro__ if globals().get(one.__name__) is one)
        message, place, rule = cause.message, cause.location or place, cause.rule or rule
        context, cause = [*cause.context, *context], cause.__cause__ or cause
    error = kind(message)
    error.location, error.context, error.rule, error.__cause__ = place, tuple(context), rule, cause
    if isinstance(error, ClashError):
        from o3._changes import Clash

        error.clashes = [Clash._of(*clash) for clash in clashes]
    return error
