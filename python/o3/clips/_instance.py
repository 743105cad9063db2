"""Instances, their classes, and the slots and message handlers of those."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import o3
from o3.clips._construct import Construct, Removable, Watch, one_line, unqualified
from o3.clips._engine import Engine, engine_of
from o3.clips._slot import Slot, check, converted, overrides
from o3.clips._text import inner_lists
from o3.clips.common import CLIPSError
from o3.clips.values import FALSE, Address, Symbol, slot_to_python, to_python

_NOT_SLOTS = ("name", "is-a")


class Instance(Address):
    """An instance. Iteration gives pairs of a name and a value, for the class's own slots."""

    __slots__ = ()

    def _living(self, code: int | None = None) -> o3.Fact:
        if not self._handle.exists:
            raise CLIPSError(self._handle.env, "the instance has been deleted", code)
        return self._handle

    def __str__(self) -> str:
        return one_line(str(self._handle)[1:-1]) if self._handle.exists else ""

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        return ((slot.name, self[slot.name]) for slot in self.instance_class.slots())

    def __getitem__(self, slot: str) -> Any:
        slots = self._living(2).to_dict()
        if slot not in slots or slot in _NOT_SLOTS:
            raise CLIPSError(self._handle.env, f"slot '{slot}' does not exist", 3)
        return slot_to_python(slots[slot])

    @property
    def name(self) -> str:
        """Its name, without brackets."""
        return str(self._living().to_dict()["name"][1:-1])

    @property
    def instance_class(self) -> Class:
        """The class that it has been made of."""
        engine, handle = engine_of(self._handle), self._living()
        name = unqualified(handle.kind)
        classes = engine.call_clips("get-defclass-list", Symbol("*"))
        namesakes = [one for one in classes if unqualified(one) == name]
        if len(namesakes) > 1:
            namesakes = [one for one in namesakes if handle in engine.facts(one)]
        return Class(engine, name, namesakes[0].partition("::")[0])

    def modify_slots(self, /, **slots: object) -> None:
        """Writes some slots directly, without `put-` messages."""
        self._living(2)
        self._write(self.instance_class._checked(slots))

    def _write(self, values: Mapping[str, object]) -> None:
        if values:
            text, variables = overrides(values)
            variables["instance"] = self._handle
            engine_of(self._handle).evaluate(f"(modify-instance ?instance {text})", variables)

    def send(self, message: str, arguments: str | None = None) -> Any:
        """Sends a message, with the constants in a text as its arguments.

        A fault is written to `stderr`, and the answer is then `FALSE`.
        """
        engine = engine_of(self._handle)
        if any(inner_lists(f"({arguments or ''})")):
            engine.complain(f"the arguments of the message {message} must be constants")
            return FALSE
        try:
            constants = engine.call_clips("explode$", arguments or "")
            return to_python(engine.call_clips("send", self._handle, Symbol(message), *constants))
        except o3.Error as error:
            engine.tell(error)
            return FALSE

    def delete(self) -> None:
        """Deletes it. As with `unmake`, its `delete` handlers run."""
        self.unmake()

    def unmake(self) -> None:
        """Deletes it by sending it `delete`."""
        engine = engine_of(self._handle)
        if not engine.command("unmake-instance", self._living(3)):
            raise engine.failure(f"[{self.name}] has not been deleted")


def all_instances(engine: Engine) -> list[o3.Fact]:
    """The instances of all classes and modules, oldest first."""
    return [one for one in engine.facts() if engine.call_clips("instance-addressp", one)]


class Class(Construct):
    """A `defclass`, or a class that is built in."""

    __slots__ = ()
    _KEYWORD = "defclass"

    watch_instances = Watch("instances")
    watch_slots = Watch("slots")

    @property
    def abstract(self) -> bool:
        """Whether it can have no direct instances."""
        return bool(self._ask("class-abstractp"))

    @property
    def reactive(self) -> bool:
        """Whether rules can match its instances."""
        return bool(self._ask("class-reactivep"))

    def make_instance(self, instance_name: str | None = None, **slots: object) -> Instance:
        """Makes an instance, in place of any that has the name. Without a name it gets a new one."""
        values = self._checked(slots)
        # `make-instance` sends `put-` messages, which not every slot has a handler for.
        handlers = self._handlers(inherited=True)
        writers = {name: (ClassSlot(self, name)._ask("facets")[-1], "primary") for name in slots}
        later = {name: values.pop(name) for name in slots if writers[name] not in handlers}
        text, variables = overrides(values)
        variables["name"] = Symbol(instance_name or "")
        name = "?name" if instance_name else ""
        form = f"(make-instance {name} of {self._full_name} {text})"
        made = self._engine.evaluate(form, variables)
        handle = made and self._engine.probe("instance-address", Symbol("*"), made)
        if not handle:
            raise self._engine.failure(f"no instance of {self._name} has been made")
        instance = Instance(handle)
        instance._write(later)
        return instance

    def _checked(self, values: Mapping[str, object]) -> dict[str, Any]:
        slots = [slot for slot in self.slots(inherited=True) if slot.name in values]
        checked = converted(values, {slot.name: slot.facets[0] == "MLT" for slot in slots})
        check(slots, checked)
        return checked

    def subclass(self, defclass: Class) -> bool:
        """Whether it inherits from the other."""
        return bool(self._ask("subclassp", *defclass._key))

    def superclass(self, defclass: Class) -> bool:
        """Whether the other inherits from it."""
        return bool(self._ask("superclassp", *defclass._key))

    def _list(self, function: str, inherited: bool) -> Any:
        return self._ask(function, *([Symbol("inherit")] if inherited else []))

    def _relative(self, name: str) -> Class:
        """The class that a name stands for in its description, which another module may define."""
        classes = self._engine.call_clips("get-defclass-list", Symbol("*"))
        modules = [c.partition("::")[0] for c in classes if unqualified(c) == unqualified(name)]
        if "::" in name:
            modules = [name.partition("::")[0]]
        is_here = self._module in modules or not modules
        return Class(self._engine, unqualified(name), self._module if is_here else modules[0])

    def slots(self, inherited: bool = False) -> Iterator[ClassSlot]:
        """The slots that it declares, or with `inherited` all that it has."""
        return (ClassSlot(self, name) for name in self._list("class-slots", inherited))

    def instances(self) -> Iterator[Instance]:
        """Its direct instances, oldest first."""
        handles = [] if self.abstract else self._engine.facts(self._full_name)
        return (Instance(handle) for handle in handles if handle.exists)

    def subclasses(self, inherited: bool = False) -> Iterator[Class]:
        """The classes directly under it, or with `inherited` all under it."""
        return map(self._relative, self._list("class-subclasses", inherited))

    def superclasses(self, inherited: bool = False) -> Iterator[Class]:
        """The classes directly above it, or with `inherited` all above it."""
        return map(self._relative, self._list("class-superclasses", inherited))

    def _handlers(self, inherited: bool = False) -> list[tuple[Symbol, Symbol]]:
        fields = self._list("get-defmessage-handler-list", inherited)
        return list(zip(fields[1::3], fields[2::3], strict=True))

    def message_handlers(self) -> Iterator[MessageHandler]:
        """Its own handlers, the accessors of its slots among them."""
        return (MessageHandler(self, name, kind) for name, kind in self._handlers())

    def find_message_handler(self, name: str, handler_type: str = "primary") -> MessageHandler:
        """One of its own handlers, or a `CLIPSError`."""
        if (name, handler_type) not in self._handlers():
            raise self._engine.failure(f"{self._name} has no {handler_type} handler of {name}")
        return MessageHandler(self, name, handler_type)


class ClassSlot(Slot):
    """A slot of a class."""

    __slots__ = ()
    _PREFIX = "slot-"
    _owner: Class

    @property
    def public(self) -> bool:
        """Whether this class declares it, and lets the handlers of subclasses use it directly."""
        return self._name in self._owner._ask("class-slots") and bool(self._ask("publicp"))

    @property
    def initializable(self) -> bool:
        """Whether `make-instance` may give it a value."""
        return bool(self._ask("initablep"))

    @property
    def writable(self) -> bool:
        """Whether it may be written later."""
        return bool(self._ask("writablep"))

    @property
    def accessible(self) -> bool:
        """Whether the handlers of this class may use it directly."""
        return bool(self._ask("direct-accessp"))

    @property
    def sources(self) -> Any:
        """The names of the classes that its facets come from."""
        return to_python(self._ask("sources"))

    @property
    def facets(self) -> Any:
        """Its facets, abbreviated as by `slot-facets`."""
        return to_python(self._ask("facets"))

    def allowed_classes(self) -> Iterator[Class]:
        """The classes whose instances it is restricted to."""
        return map(self._owner._relative, self._ask("allowed-classes") or ())

    def _definer(self) -> str:
        return " ".join(str(self._owner._relative(name)) for name in self.sources)

    def _check(self, value: Any) -> None:
        super()._check(value)
        is_instance = self._type_of(value).startswith("INSTANCE")
        if is_instance and (allowed := list(self.allowed_classes())):
            if isinstance(value, Symbol):
                value = self._engine.probe("instance-address", Symbol("*"), value)
            own = Instance(value).instance_class if value else None
            if not any(own and (own == one or own.subclass(one)) for one in allowed):
                raise ValueError(f"class not allowed for slot '{self._name}'")


class MessageHandler(Removable):
    """A `defmessage-handler`, or a handler that is built in."""

    __slots__ = ("_class", "_name", "_type")
    _KEYWORD = "defmessage-handler"

    watch = Watch("message-handlers")

    def __init__(self, owner: Class, name: str, kind: str) -> None:
        self._engine = owner._engine
        self._class = owner
        self._name = str(name)
        self._type = str(kind)

    @property
    def _key(self) -> tuple[Symbol, Symbol, Symbol]:
        handler = Symbol(self._name), Symbol(self._type)
        if handler not in self._class._handlers():
            raise CLIPSError(self._engine, f"MessageHandler <{self._name}> not defined")
        return (*self._class._key, *handler)

    @property
    def name(self) -> str:
        return self._name

    @property
    def type(self) -> str:
        """`primary`, `before`, `after` or `around`."""
        return self._type
