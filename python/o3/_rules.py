"""Rules and queries. They are written as forms of the script language, and so run in Rust."""

from __future__ import annotations

import dataclasses
import enum
import inspect
import numbers
import string
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from o3 import _native
from o3._binding import kind_of
from o3._conditions import Aggregate, Binding, Connective, Fold, Group, Has, Part, Pattern, Test
from o3._description import Description
from o3._errors import ConversionError
from o3._expressions import Expression, Variable, named, sort_of, translate
from o3._fact import Fact
from o3._flavours import formulas
from o3._forms import Form, form, quoted
from o3._kinds import Codec, Sort, schema_of, spelt
from o3._place import Place, caller

if TYPE_CHECKING:
    from o3._env import Env

Action = TypeVar("Action", bound=Callable[..., object])


class Use(enum.Enum):
    """What becomes of the answer of a rule's function."""

    ACTION = "action"
    TEST = "test"
    VALUE = "bind"
    VALUES = "each"


@dataclasses.dataclass
class Invocation:
    """The callback that gives a function the values of the variables that it names."""

    function: Callable[..., Any]
    use: Use
    parameters: dict[str, Codec]
    takes_env: bool

    def __call__(self, env: Env, *values: object) -> object:
        pairs = zip(self.parameters.items(), values, strict=True)
        arguments = {name: codec.read(env, value) for (name, codec), value in pairs}
        if self.takes_env:
            arguments["env"] = env
        answer = self.function(**arguments)
        if self.use is Use.TEST:
            return bool(answer)
        if self.use is not Use.ACTION:
            return spelt(tuple(answer) if self.use is Use.VALUES else answer)
        is_several = isinstance(answer, Iterable) and not isinstance(answer, (Mapping, str))
        for conclusion in answer if is_several else (answer,):
            if dataclasses.is_dataclass(conclusion) or isinstance(conclusion, Description):
                env._conclude(conclusion)
            elif conclusion is not None and not isinstance(conclusion, Fact):
                raise ConversionError(f"an action answers facts or None, and not {conclusion!r}")
        return None


class Writer:
    """Writes the conditions of one rule or query, and keeps track of its variables."""

    def __init__(self, place: Place, owner: str) -> None:
        self.place = place
        self.owner = owner
        self.bound: dict[str, Codec] = {}
        self.callbacks: list[str] = []

    def conditions(self, parts: Sequence[Part]) -> list[Form]:
        return [self.condition(part) for part in parts]

    def condition(self, part: Part) -> Form:
        if isinstance(part, Pattern):
            return self.pattern(part)
        if isinstance(part, Expression):
            return form("test", translate(part, self.bound))
        if isinstance(part, Test):
            return form("test", self.call(part.predicate, Use.TEST))
        if isinstance(part, Binding):
            return self.binding(part)
        if isinstance(part, Group):
            return self.group(part)
        if isinstance(part, Aggregate):
            return self.aggregate(part)
        raise TypeError(f"{part!r} is no condition; o3.match() and o3.where() make one")

    def apart(self, parts: Sequence[Part]) -> tuple[list[Form], dict[str, Codec]]:
        """Some conditions and their variables, which are not bound after them."""
        outer, self.bound = self.bound, dict(self.bound)
        written = self.conditions(parts)
        inner, self.bound = self.bound, outer
        return written, inner

    def group(self, group: Group) -> Form:
        word = group.connective.value
        if group.connective is Connective.AND:
            return form(word, *self.conditions(group.parts))
        if group.connective is not Connective.OR:
            return form(word, *self.apart(group.parts)[0])
        branches = [self.apart([part]) for part in group.parts]
        for name, codec in branches[0][1].items() if branches else ():
            if all(name in inner for _, inner in branches):
                self.bound[name] = codec if all(b[name] == codec for _, b in branches) else Codec()
        return form(word, *(written[0] for written, _ in branches))

    def aggregate(self, aggregate: Aggregate) -> Form:
        written, inner = self.apart(aggregate.parts)
        operands = [aggregate.operand] if aggregate.operand is not None else []
        fold = form(aggregate.fold.value, *(translate(one, inner) for one in operands))
        keys = form("by", *(translate(key, inner) for key in aggregate.keys))
        self.bound |= {key.name: inner[key.name] for key in aggregate.keys}
        result = inner[operands[0].name] if operands else Codec(int)
        is_list = aggregate.fold is Fold.COLLECT
        self.bound[aggregate.result.name] = Codec(result.element, tuple) if is_list else result
        by = [keys] if aggregate.keys else []
        return form("aggregate", named(aggregate.result.name), fold, *by, *written)

    def binding(self, binding: Binding) -> Form:
        use, source, codec = Use.VALUES if binding.is_spread else Use.VALUE, binding.source, Codec()
        if not isinstance(source, Expression):
            value: object = self.call(source, use)
        else:
            value = translate(source, self.bound)
            if sort_of(source, self.bound) is Sort.NUMBER:
                codec = Codec(numbers.Real)
        self.bound.setdefault(binding.variable.name, codec)
        return form(use.value, named(binding.variable.name), value)

    def pattern(self, pattern: Pattern) -> Form:
        codecs: dict[str, Codec] = {}
        parts: list[object] = []
        if isinstance(pattern.kind, type):
            kind = kind_of(self.place, pattern.kind)
            codecs = {name: slot.codec for name, slot in formulas(pattern.kind).items()}
            codecs |= schema_of(pattern.kind).codecs
            if type.__subclasses__(pattern.kind):
                parts += form(":subkinds")
        else:
            kind = _native.language_name(self.place._at, pattern.kind) or pattern.kind
        for name, term in pattern.slots.items():
            parts.append(self.slot(kind, name, term, codecs.get(name, Codec())))
        if pattern.label is not None:
            self.bound.setdefault(pattern.label.name, Codec())
            return (named(pattern.label.name), *form(kind, *parts))
        # Without a label, a kind such as `test` would be taken for the keyword.
        is_keyword = kind in {*(word.value for word in Connective), *_KEYWORDS}
        return (*form("?"), *form(kind, *parts)) if is_keyword else form(kind, *parts)

    def slot(self, kind: str, name: str, term: object, codec: Codec) -> Form:
        slot, is_multiple = _native.slot_of(self.place._at, kind, name)

        def element(term: object, codec: Codec, position: int = 0) -> object:
            if isinstance(term, Variable):
                self.bound.setdefault(term.name, codec)
                return named(term.name)
            if isinstance(term, Expression):
                return form("unquote", translate(term, self.bound))
            value = _native.constant(self.place._at, kind, slot, position, term)
            return None if value is None else form("unquote", quoted(value))

        if isinstance(term, Has):
            return form(slot, *form("has", element(term.term, Codec(codec.element))))
        if is_multiple and not isinstance(term, Expression):
            terms = term if isinstance(term, (list, tuple)) else () if term is None else (term,)
            fields = (element(one, Codec(codec.element), at) for at, one in enumerate(terms))
            return form(slot, *form("all", tuple(fields)))
        only = element(term, codec)
        if only is None:
            return form(slot, *form("all", ()))
        return form(slot, *form("all", only)) if is_multiple else form(slot, only)

    def call(self, function: Callable[..., object], use: Use) -> Form:
        """The call of a Python function with the variables that its parameters are named for."""
        title = getattr(function, "__name__", type(function).__name__)
        parameters, takes_env = {}, False
        for name, parameter in inspect.signature(function).parameters.items():
            if name in self.bound:
                parameters[name] = self.bound[name]
            elif name == "env":
                takes_env = True
            elif parameter.kind is parameter.VAR_KEYWORD:
                parameters |= self.bound
            elif parameter.default is parameter.empty:
                raise NameError(f"`{title}` takes `{name}`, which no condition before it binds")
        self.callbacks.append(self.place._unused(f"python {self.owner}: {use.value}"))
        invocation = Invocation(function, use, parameters, takes_env)
        procedure = self.place._callback(self.callbacks[-1], title, invocation)
        return (procedure, *map(named, parameters))

    def reason(self, template: str) -> list[object]:
        parts: list[object] = []
        for text, name, _, _ in string.Formatter().parse(template):
            parts += [text] if name is None else [text, translate(Variable(name), self.bound)]
        return parts

    def forget_callbacks(self) -> None:
        running = self.place._running
        for name in self.callbacks:
            del running._callbacks[name], running._titles[name]


_KEYWORDS = ("test", "bind", "each", "logical", "aggregate")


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
            title = name or action.__name__
            writer = Writer(self, f"rule {title}")
            try:
                written = writer.conditions(conditions)
                parts: list[object] = [*form(":in", *form(group)), *form(":at", priority)]
                parts += form(":once", once)
                parts += [form("logical", *written)] if logical and written else written
                parts += form("=>", writer.call(action, Use.ACTION))
                parts += form(":since", *writer.reason(since)) if since else ()
                _native.eval_form(self._at, form("defrule", *form(title), *parts), caller(), True)
            except BaseException:
                writer.forget_callbacks()
                raise
            return action

        return define

    def remove_rule(self, rule: str | Callable[..., object]) -> None:
        """Takes a rule away, with the conclusions that rest on it alone."""
        _native.remove_rule(self._at, rule_name(rule))

    def query(self, *conditions: Part) -> list[dict[str, Any]]:
        """The variables of each match of some conditions, as things stand. No rule fires."""
        writer = Writer(self, "query")
        try:
            written = tuple(writer.conditions(conditions))
            query = form("query", written, form("list", *map(named, writer.bound)))
            rows = _native.eval_form(self._at, query, caller(), False)
        finally:
            writer.forget_callbacks()
        env, bound = self._running, writer.bound.items()
        return [
            {name: codec.read(env, value) for (name, codec), value in zip(bound, row, strict=True)}
            for row in rows
        ]


def rule_name(rule: str | Callable[..., object]) -> str:
    return rule if isinstance(rule, str) else rule.__name__
