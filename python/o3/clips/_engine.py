"""The `o3.Env` under an `Environment`, and the ways in which its complaints become errors."""

from __future__ import annotations

import re
import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, cast

import o3
from o3.clips._routing import THREAD, Listener, Routing
from o3.clips.common import CLIPSError

if TYPE_CHECKING:
    from typing_extensions import Self

NOT_FAULTS = (o3.BusyError, o3.LimitError)
"""These are about the use of O3 and not about the program, so they are raised as they are."""

_EXIT = re.compile(r"the program has ended with the status (-?\d+)")


def is_refusal(complaint: str) -> bool:
    """Whether a warning is about something that O3 accepts and CLIPS does not."""
    return "CLIPS refuses" in complaint or "takes the place of the built-in" in complaint


def headline(error: BaseException) -> str:
    """How clipspy names an exception of a Python function."""
    return f"[PYCODEFUN1] {error!r}"


class Engine(o3.Env):
    """All the state of an `Environment` is here, so handles need nothing else."""

    def __init__(self) -> None:
        super().__init__(shell=True)
        self.console = self.routing = Routing()
        self.layouts: dict[str, dict[str, bool]] = {}
        """For each template that has been used, which of its slots were multislots then."""
        self.last_seen: dict[str, str | None] = {}
        """Digests of the agenda, the instances and the globals. `None` marks a known change."""
        self.moved: dict[tuple[str, str], int] = {}
        """The priorities that activations had before they were given a salience."""

    def fork(self) -> Self:
        other = super().fork()
        other.routing = self.routing.fork()
        if self.console is self.routing:
            other.console = other.routing
        other.layouts, other.moved = dict(self.layouts), dict(self.moved)
        other.last_seen = dict(self.last_seen)
        return other

    __copy__ = fork

    def listen(self, listener: Listener, action: Callable[..., Any], /, *arguments: object) -> Any:
        """Does something, and tells `listener` what the engine says meanwhile."""
        outer, THREAD.listener = THREAD.listener, listener
        try:
            return action(*arguments)
        finally:
            THREAD.listener = outer

    def complain(self, *complaints: str) -> None:
        for complaint in complaints:
            self.routing.deliver("stderr", f"{complaint}\n")

    def tell(self, error: o3.Error) -> str:
        """Writes a fault to `stderr` and answers its text, unless it is one that must go on up."""
        if isinstance(error, NOT_FAULTS):
            raise error
        if ended := _EXIT.fullmatch(error.message):
            self.routing.exit(int(ended[1]))
            raise SystemExit(int(ended[1])) from None
        text, cause = str(error), error.__cause__
        if cause is not None and not isinstance(cause, o3.Error):
            text = f"{headline(cause)}\n{''.join(traceback.format_exception(cause))}{text}"
        self.complain(text)
        return text

    def failure(self, *complaints: str, code: int | None = None) -> CLIPSError:
        """An error with all that `stderr` has got since the last, or else with `complaints`."""
        message = self.routing.errors.last_message
        missing = [one for one in (c.replace("\n", " ") for c in complaints) if one not in message]
        return CLIPSError(self, " ".join(filter(None, (message, *missing))), code)

    def attempt(
        self, action: Callable[..., Any], /, *arguments: object, code: int | None = None
    ) -> tuple[Any, list[str]]:
        """The value of an action and its complaints. A fault is a `CLIPSError`."""
        listener = Listener(False, [])
        try:
            return self.listen(listener, action, *arguments), listener.complaints
        except o3.Error as error:
            raise self.failure(self.tell(error), code=code) from error

    def command(self, function: str, /, *arguments: object, code: int | None = None) -> Any:
        """Calls a function that may complain and go on."""
        return self.attempt(self.call_clips, function, *arguments, code=code)[0]

    def demand(self, function: str, /, *arguments: object, code: int | None = None) -> Any:
        """Calls a function, and takes any complaint for a fault."""
        value, complaints = self.attempt(self.call_clips, function, *arguments, code=code)
        if complaints:
            raise self.failure(*complaints, code=code)
        return value

    def evaluate(self, text: str, variables: dict[str, object], code: int | None = None) -> Any:
        """The value of a special form, which `command` cannot call."""
        return self.attempt(lambda: self.eval_clips(text, **variables), code=code)[0]

    def probe(self, function: str, /, *arguments: object) -> Any:
        """Calls a function in silence. It is `None` if that fails or complains."""
        listener = Listener(True, [])
        try:
            value = self.listen(listener, self.call_clips, function, *arguments)
        except NOT_FAULTS:
            raise
        except o3.Error:
            return None
        return None if listener.complaints else value

    def complaints_of(self, function: str, /, *arguments: object) -> list[str]:
        """Calls a function in silence, and answers its complaints and its fault."""
        listener = Listener(True, [])
        try:
            self.listen(listener, self.call_clips, function, *arguments)
        except o3.Error as error:
            listener.complaints.append(str(error))
        return listener.complaints

    def output_of(self, function: str, /, *arguments: object) -> list[str]:
        """The lines that a function prints, which no router sees."""
        output: list[str] = []
        self.listen(Listener(True, [], output), self.call_clips, function, *arguments)
        return "".join(output).splitlines()


def engine_of(handle: o3.Fact) -> Engine:
    return cast(Engine, handle.env)


class Part:
    """Some of the methods of an `Environment`."""

    __slots__ = ("_engine",)
    _engine: Engine
