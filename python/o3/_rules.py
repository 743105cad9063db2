"""Rules and queries."""

from __future__ import annotations

import itertools
import uuid
from collections.abc import Callable
from typing import Any, TypeVar

from o3 import _native
from o3._conditions import Part
from o3._expressions import named
from o3._forms import form
from o3._place import Place, caller
from o3._writer import Use, Writer

Action = TypeVar("Action", bound=Callable[..., object])

_SERIALS = itertools.count()


class RuleMethods(Place):
    def rule(
        self,
        *conditions: Part,
        name: str | None = None,
        priority: int = 10,
        group: str = "global",
        logical: bool = True,
        once: bool = False,
        since: str | None = None,
    ) -> Callable[[Action], Action]:
        """Makes a function the action of a rule, in place of any rule of the same name.

        Its parameters are named for variables of the conditions, and one may be `env`. It answers
        a fact to make, several, or `None`. Unless `logical` is false, all facts that it makes go
        when the conditions stop holding. A lower `priority` fires first. `since` is the reason
        that explanations give, with variables in braces.
        """

        def define(action: Action) -> Action:
            title = name or str(getattr(action, "__name__", "<lambda>"))
            if title == "<lambda>":
                raise TypeError("a rule whose action has no name needs `name=`")
            writer = Writer(self, self._owner(f"rule {title}"))
            try:
                written = writer.conditions(conditions)
                parts: list[object] = [*form(":in", *form(group)), *form(":at", priority)]
                parts += form(":once", once)
                parts += [form("logical", *written)] if logical and written else written
                parts += form("=>", writer.call(action, Use.ACTION))
                parts += form(":since", *writer.reason(since)) if since else ()
                _native.eval_form(self._at, form("defrule", *form(title), *parts), caller(), True)
            except BaseException:
                writer.take_back()
                raise
            return action

        return define

    def _owner(self, rule: str) -> str:
        """What the names of a rule's callbacks start with.

        In the root they replace those of the last rule of its name. Elsewhere that rule may be
        back later, and so keeps its own.
        """
        is_for_good = _native.world_name(self._at) == "root" and not _native.is_lent(self._at[0])
        return rule if is_for_good else f"{rule} {uuid.uuid4().hex}"

    def remove_rule(self, rule: str | Callable[..., object]) -> None:
        """Takes a rule away, with the conclusions that rest on it alone."""
        _native.remove_rule(self._at, rule_name(rule))

    def query(self, *conditions: Part) -> list[dict[str, Any]]:
        """The variables of each match of some conditions, as things stand. No rule fires."""
        writer = Writer(self, f"query {next(_SERIALS)}")
        try:
            written = tuple(writer.conditions(conditions))
            query = form("query", written, form("list", *map(named, writer.bound)))
            rows = _native.eval_form(self._at, query, caller(), False)
        finally:
            writer.take_back()
        env, bound = self._running, writer.bound.items()
        return [
            {name: codec.read(env, value) for (name, codec), value in zip(bound, row, strict=True)}
            for row in rows
        ]


def rule_name(rule: str | Callable[..., object]) -> str:
    return rule if isinstance(rule, str) else rule.__name__
