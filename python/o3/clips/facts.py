"""Facts, templates and deffacts."""

from __future__ import annotations

import os
from collections.abc import Iterator

import o3
from o3.clips._construct import Construct
from o3.clips._engine import Part
from o3.clips._fact import Fact, ImpliedFact, Template, TemplateFact, TemplateSlot, wrap
from o3.clips._files import AnyPath, as_file, scope
from o3.clips._routing import Listener
from o3.clips._text import first_list, head
from o3.clips.common import SaveMode
from o3.clips.values import Symbol

__all__ = [
    "DefinedFacts",
    "Fact",
    "Facts",
    "ImpliedFact",
    "Template",
    "TemplateFact",
    "TemplateSlot",
]


class DefinedFacts(Construct):
    """A `deffacts`, whose facts each reset asserts."""

    __slots__ = ()
    _KEYWORD = "deffacts"


class Facts(Part):
    """The methods of an `Environment` that deal with facts."""

    __slots__ = ()

    @property
    def fact_duplication(self) -> bool:
        """Whether asserting a fact that is there makes a second one."""
        return bool(self._engine.command("get-fact-duplication"))

    @fact_duplication.setter
    def fact_duplication(self, duplication: bool) -> None:
        self._engine.command("set-fact-duplication", bool(duplication))

    def facts(self) -> Iterator[ImpliedFact | TemplateFact]:
        """The facts of all modules, oldest first."""
        handles = self._engine.command("get-fact-list", Symbol("*"))
        return (wrap(handle) for handle in handles if handle.exists)

    def templates(self) -> Iterator[Template]:
        """The templates of the current module, implied ones too."""
        return Template._all(self._engine)

    def find_template(self, name: str) -> Template:
        """The template of this name, or a `LookupError`."""
        return Template._find(self._engine, name)

    def defined_facts(self) -> Iterator[DefinedFacts]:
        """The deffacts of the current module."""
        return DefinedFacts._all(self._engine)

    def find_defined_facts(self, name: str) -> DefinedFacts:
        """The deffacts of this name, or a `LookupError`."""
        return DefinedFacts._find(self._engine, name)

    def assert_string(self, string: str) -> ImpliedFact | TemplateFact:
        """Asserts the first fact in a text such as `(colour red)`."""
        engine = self._engine
        listener = Listener(True, [])
        made, _ = engine.attempt(
            engine.listen, listener, engine.call_clips, "assert-string", string
        )
        complaints = listener.complaints
        if not made and any("expected the end of the text" in one for one in complaints):
            first = first_list(string)
            if first and first != string:
                return self.assert_string(first)
        engine.complain(*complaints)
        if not made and any("\n  in the rule " in one for one in complaints):
            # A rule has failed to match it, and the fact is there all the same.
            made = engine.facts(head(string)[0])[-1]
        if not isinstance(made, o3.Fact):
            raise engine.failure(*complaints, code=2)
        return wrap(made)

    def load_facts(self, facts: AnyPath) -> None:
        """Asserts the facts in a file or a text. It is an error if there are none.

        A faulty fact ends the loading with a message.
        """
        with as_file(facts) as path:
            count, complaints = self._engine.attempt(self._engine.call_clips, "load-facts", path)
        if count == 0 or (count < 0 and not os.path.exists(facts) and not head(str(facts))[0]):
            raise self._engine.failure(*complaints or ["there are no facts to load"])

    def save_facts(self, path: AnyPath, mode: SaveMode = SaveMode.LOCAL_SAVE) -> None:
        """Writes facts to a file, for `load_facts`. It is an error if there are none."""
        if self._engine.command("save-facts", os.fspath(path), scope(mode)) == 0:
            raise self._engine.failure("there are no facts to save")
