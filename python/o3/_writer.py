"""Writing conditions as forms of the script language, so that they run in Rust."""

from __future__ import annotations

import dataclasses
import enum
import inspect
import numbers
import string
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from o3 import _native
from o3._binding import is_guest, kind_of
from o3._conditions import Aggregate, Binding, Connective, Fold, Group, Has, Part, Pattern, Test
from o3._description import Description
from o3._errors import ConversionError
from o3._expressions import Expression, Variable, mentions, named, sort_of, translate, truth
from o3._fact import Fact
from o3._flavours import formulas
from o3._forms import Form, alike, form, name_in_pattern, quoted
from o3._kinds import Codec, Sort, hyphenated, schema_of
from o3._place import Place
from o3._values import Symbol

if TYPE_CHECKING:
    from o3._env import Env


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
            return tuple(answer) if self.use is Use.VALUES else answer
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
        self.types: dict[str, object] = {}
        """For each variable, something that is equal for slots whose values have one type."""
        self.keys = 0
        self.replaced: dict[str, tuple[Callable[..., object], int] | None] = {}
        """The names of its callbacks, with what each stood for before."""

    def conditions(self, parts: Sequence[Part]) -> list[Form]:
        return [self.condition(part) for part in parts]

    def condition(self, part: Part) -> Form:
        if isinstance(part, Pattern):
            return self.pattern(part)
        if isinstance(part, Expression):
            return form("test", truth(part, self.bound))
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
        outer, types = self.bound, self.types
        self.bound, self.types = dict(outer), dict(types)
        written = self.conditions(parts)
        inner, self.bound, self.types = self.bound, outer, types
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
        if binding.variable.name in self.bound:
            key = self.key()
            same = form("python equal?", named(binding.variable.name), key)
            return form("and", form(use.value, key, value), form("test", same))
        self.bound[binding.variable.name] = codec
        return form(use.value, named(binding.variable.name), value)

    def key(self) -> Symbol:
        """A variable of our own."""
        self.keys += 1
        return named(f"key-{self.keys}")

    def pattern(self, pattern: Pattern) -> Form:
        cls = pattern.kind if isinstance(pattern.kind, type) else None
        kind = kind_of(self.place, cls) if cls else str(pattern.kind)
        kind = _native.language_name(self.place._at, kind) or kind
        fields = Fields(self, kind, cls)
        parts = [name_in_pattern(kind)]
        if cls and type.__subclasses__(cls):
            parts += form(":subkinds")
        parts += [fields.slot(name, term) for name, term in pattern.slots.items()]
        if pattern.label is not None:
            self.bound.setdefault(pattern.label.name, Codec())
            parts.insert(0, named(pattern.label.name))
        elif kind in {*(word.value for word in Connective), *_KEYWORDS}:
            # Without a label, a kind such as `test` would be taken for the keyword.
            parts.insert(0, named(""))
        whole = [*fields.before, tuple(parts), *fields.after]
        return form("and", *whole) if len(whole) > 1 else whole[0]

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
        # An image knows it by this name, and so is refused by a function of other variables.
        parameters = dict(sorted(parameters.items()))
        name = f"python {self.owner}: {use.value} {len(self.replaced) + 1}({', '.join(parameters)})"
        self.replaced[name] = self.place._running._callbacks.get(name)
        invocation = Invocation(function, use, parameters, takes_env)
        return (self.place._callback(name, title, invocation), *map(named, parameters))

    def reason(self, template: str) -> list[object]:
        parts: list[object] = []
        for text, name, layout, conversion in string.Formatter().parse(template):
            if layout or conversion:
                raise ValueError(f"`since` takes no format, and has one for `{name}`")
            parts += [text] if name is None else [text, translate(Variable(name), self.bound)]
        return parts

    def take_back(self) -> None:
        """Leaves the callbacks as they were before."""
        running = self.place._running
        for name, earlier in self.replaced.items():
            if earlier is None:
                del running._callbacks[name], running._titles[name]
            else:
                running._callbacks[name] = earlier


class Fields:
    """Writes the slots of one pattern.

    A pattern wants the very value, while Python takes a string for its symbol and 1 for 1.0. Where
    two slots may differ in that way, the pattern is tried with each, which still uses an index.
    """

    def __init__(self, writer: Writer, kind: str, cls: type | None) -> None:
        self.writer = writer
        self.kind = kind
        self.codecs = schema_of(cls).codecs if cls else {}
        self.formulas = formulas(cls) if cls else {}
        self.has_types = cls is not None and not is_guest(writer.place, kind)
        self.earlier = dict(writer.bound)
        self.before: list[Form] = []
        self.after: list[Form] = []

    def slot(self, name: str, term: object) -> Form:
        slot, is_multiple = _native.slot_of(self.writer.place._at, self.kind, name)
        head = name_in_pattern(slot)
        codec = (
            self.formulas[name].codec if name in self.formulas else self.codecs.get(name, Codec())
        )
        own_type = self.has_types and name in self.codecs and codec.value_type
        types = own_type or (self.kind, slot)
        if isinstance(term, Has):
            return (head, Symbol("has"), self.term(slot, term.term, Codec(codec.element), types))
        if not is_multiple:
            only = self.term(slot, term, codec, types)
            return (head, Symbol("all"), ()) if only is None else (head, only)
        if isinstance(term, Expression):
            return (head, Symbol("all"), self.term(slot, term, codec, (types, "all")))
        if isinstance(term, (set, frozenset)):
            term = sorted(term, key=repr)
        terms = term if isinstance(term, (list, tuple)) else () if term is None else (term,)
        one = Codec(codec.element)
        fields = (
            self.term(slot, each, one, own_type or (types, at), at) for at, each in enumerate(terms)
        )
        return (head, Symbol("all"), tuple(fields))

    def term(
        self, slot: str, term: object, codec: Codec, types: object, position: int = 0
    ) -> object:
        writer = self.writer
        if not isinstance(term, Expression):
            value = _native.constant(writer.place._at, self.kind, slot, position, term)
            if value is not None and slot in map(hyphenated, self.formulas):
                return self.alike(term, codec)
            return None if value is None else form("unquote", quoted(value))
        if isinstance(term, Variable) and term.name not in writer.bound:
            writer.bound[term.name], writer.types[term.name] = codec, types
            return named(term.name)
        if isinstance(term, Variable) and writer.types.get(term.name) == types:
            return named(term.name)
        return self.alike(term, codec)

    def alike(self, term: object, codec: Codec) -> Symbol:
        key = self.writer.key()
        if codec.container is None and mentions(term) <= set(self.earlier):
            self.before.append(form("each", key, alike(translate(term, self.earlier))))
        else:
            same = form("python equal?", key, translate(term, self.writer.bound))
            self.after.append(form("test", same))
        return key


_KEYWORDS = ("test", "bind", "each", "logical", "aggregate")
