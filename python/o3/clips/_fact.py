"""Facts and their templates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import o3
from o3.clips._construct import Construct, Watch, one_line, unqualified
from o3.clips._engine import NOT_FAULTS, engine_of
from o3.clips._slot import Slot, check, converted, overrides
from o3.clips.common import CLIPSError, TemplateSlotDefaultType
from o3.clips.values import NIL, Address, Symbol, slot_to_python

_IMPLIED = "implied"


class Fact(Address):
    """A fact of either sort."""

    __slots__ = ("_remains",)

    def __init__(self, handle: o3.Fact) -> None:
        self._handle = handle
        self._remains: tuple[str, str] | None = None
        """The text and the kind that it had, once `retract` has been called."""

    def __str__(self) -> str:
        if self._handle.exists:
            return one_line(str(self._handle))
        return one_line(self._remains[0]) if self._remains else f"<Fact-{self.index}>"

    @property
    def index(self) -> int:
        """Its number, as in `f-3`."""
        # Unlike `fact-index`, the printed address outlives the fact.
        address = self._handle.env.call_clips("implode$", (self._handle,))
        return int(address.removeprefix("<Fact-").removesuffix(">"))

    @property
    def exists(self) -> bool:
        """Whether it has not been retracted."""
        return self._handle.exists

    @property
    def template(self) -> Template:
        """Its template, which for an ordered fact is an implied one."""
        engine = engine_of(self._handle)
        kind = self._remains[1] if self._remains else self._living().kind
        name = unqualified(kind)
        templates = engine.call_clips("get-deftemplate-list", Symbol("*"))
        namesakes = [kind] if kind != name else [t for t in templates if unqualified(t) == name]
        if len(namesakes) > 1 and self.exists:
            namesakes = [one for one in namesakes if self._handle in engine.facts(one)]
        if not namesakes:
            raise CLIPSError(engine, f"Template <{name}> not defined")
        return Template(engine, name, namesakes[0].partition("::")[0])

    def retract(self) -> None:
        """Removes it. Doing so twice is harmless."""
        handle = self._handle
        if handle.exists:
            self._remains = (str(handle), handle.kind)
            engine_of(handle).command("retract", handle)

    def _living(self) -> o3.Fact:
        if not self._handle.exists:
            raise CLIPSError(self._handle.env, f"Fact <{self.index}> has been retracted", 2)
        return self._handle


class ImpliedFact(Fact):
    """An ordered fact, which is a sequence of its fields after the first."""

    def _fields(self) -> tuple[Any, ...]:
        return tuple(map(slot_to_python, self._living()[_IMPLIED]))

    def __iter__(self) -> Iterator[Any]:
        return iter(self._fields())

    def __len__(self) -> int:
        return len(self._fields())

    def __getitem__(self, index: int | slice) -> Any:
        return self._fields()[index]


class TemplateFact(Fact):
    """A fact with slots. Iteration gives pairs of a name and a value, so `dict(fact)` works."""

    __slots__ = ()

    def __iter__(self) -> Iterator[tuple[Symbol, Any]]:
        slots = self._living().to_dict()
        return zip(map(Symbol, slots), map(slot_to_python, slots.values()), strict=True)

    def __len__(self) -> int:
        return len(self._living())

    def __getitem__(self, key: str) -> Any:
        slots = self._living().to_dict()
        if key not in slots:
            raise KeyError(f"'{key}'")
        return slot_to_python(slots[key])

    def modify_slots(self, /, **slots: object) -> None:
        """Changes some slots, as `modify` does. The fact keeps its index."""
        handle = self._living()
        layout = {name: type(value) is tuple for name, value in handle.to_dict().items()}
        values = converted(slots, layout)
        template = self.template
        check((TemplateSlot(template, name) for name in values), values)
        if values:
            text, variables = overrides(values)
            engine_of(handle).evaluate(f"(modify ?fact {text})", {"fact": handle, **variables})


def wrap(handle: o3.Fact) -> ImpliedFact | TemplateFact:
    """The fact of the right sort. One that is gone no longer has a sort, and counts as ordered."""
    try:
        is_ordered = len(handle) == 1 and next(iter(handle)) == _IMPLIED
    except o3.StaleError:
        is_ordered = True
    return ImpliedFact(handle) if is_ordered else TemplateFact(handle)


class Template(Construct):
    """A `deftemplate`, or the template that an ordered fact implies."""

    __slots__ = ()
    _KEYWORD = "deftemplate"

    watch = Watch("facts")

    @property
    def implied(self) -> bool:
        """Whether it is that of ordered facts."""
        return bool(self._ask("deftemplate-slot-names") == (_IMPLIED,))

    @property
    def slots(self) -> tuple[TemplateSlot, ...]:
        """Its slots. An implied template has none."""
        names = () if self.implied else self._ask("deftemplate-slot-names")
        return tuple(TemplateSlot(self, name) for name in names)

    def facts(self) -> Iterator[ImpliedFact | TemplateFact]:
        """Its facts, oldest first."""
        sort = ImpliedFact if self.implied else TemplateFact
        return (sort(fact) for fact in self._engine.facts(self._full_name) if fact.exists)

    def assert_fact(self, /, **slots: object) -> TemplateFact:
        """Asserts a fact, or answers the equal one that is there.

        The other slots get their defaults, and those that have none get `nil` or no fields.
        """
        engine, name = self._engine, self._full_name
        # The remembered layout may be that of an earlier definition, so it never decides a refusal.
        try:
            values = converted(slots, engine.layouts[name])
        except LookupError:
            values = self._checked(slots)
        exact = {slot: o3.Exact(value) for slot, value in values.items()}
        try:
            return TemplateFact(engine.insert(name, **exact))
        except NOT_FAULTS:
            raise
        except o3.Error as error:
            if error.rule:
                # A rule has failed to match it, and the fact is there all the same.
                engine.tell(error)
                return TemplateFact(engine.facts(name)[-1])
        # `insert` checks more than clipspy does, and words its refusals otherwise.
        required: dict[str, object] = {
            slot.name: () if slot.multifield else NIL
            for slot in self.slots
            if slot.default_type is TemplateSlotDefaultType.NO_DEFAULT
        }
        text, variables = overrides(required | self._checked(slots))
        made = engine.evaluate(f"(assert ({name} {text}))", variables)
        if not isinstance(made, o3.Fact):
            raise engine.failure(f"no fact of {self._name} could be asserted")
        return TemplateFact(made)

    def _checked(self, values: Mapping[str, object]) -> dict[str, Any]:
        if self.implied:
            raise CLIPSError(self._engine, f"Template <{self._name}> is implied", 3)
        slots = self.slots
        layout = self._engine.layouts[self._full_name] = {s.name: s.multifield for s in slots}
        checked = converted(values, layout)
        check(slots, checked)
        return checked


class TemplateSlot(Slot):
    """A slot of a template."""

    __slots__ = ()
    _PREFIX = "deftemplate-slot-"

    @property
    def multifield(self) -> bool:
        """Whether it is a multislot."""
        return bool(self._ask("multip"))

    @property
    def default_type(self) -> TemplateSlotDefaultType:
        """Whether it has a default, and when that is computed."""
        return TemplateSlotDefaultType((False, "static", "dynamic").index(self._ask("defaultp")))
