"""Making, finding and reading facts."""

from __future__ import annotations

import dataclasses
import datetime
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeVar, overload

from o3 import _frames, _native
from o3._binding import existing, kind_of
from o3._description import Description, with_fields
from o3._errors import ConversionError, NotFoundError, StaleError
from o3._fact import Fact
from o3._kinds import hyphenated, schema_of
from o3._place import Place

if TYPE_CHECKING:
    import pandas

T = TypeVar("T")


class FactMethods(Place):
    def define(self, cls: type[T]) -> type[T]:
        """Defines the kind of a dataclass now, and not at its first use. It can decorate one."""
        kind_of(self, cls)
        return cls

    def _describe(self, fact: object) -> Description:
        if isinstance(fact, Description):
            return fact
        if isinstance(fact, Fact):
            return fact.describe()
        return Description(kind_of(self, type(fact)), schema_of(type(fact)).slots_of(fact))

    def _conclude(self, fact: object) -> None:
        description = self._describe(fact)
        _native.insert(self._at, description.kind, description._slots)

    def insert(self, kind: object, /, *fields: object, **slots: object) -> Fact:
        """Makes a fact, unless an equal one is there, which is then the answer.

        Give the instance of a dataclass, a `Description`, or the name of a kind with its slots.
        """
        if isinstance(kind, str):
            made = _native.insert(self._at, kind, with_fields(fields, slots) if fields else slots)
        elif isinstance(kind, type):
            return self.insert(kind(*fields, **slots))
        else:
            given = self._describe(kind)
            made = _native.insert(self._at, given.kind, given._slots | with_fields(fields, slots))
        if made is None:
            raise StaleError("nothing is made: the rule has lost its support, or a handler objects")
        return made

    def insert_many(self, kind: str | type, rows: Iterable[object] | pandas.DataFrame) -> int:
        """Makes a fact of each row, all or none, and answers the number of rows.

        A row is a mapping, a named tuple, a dataclass, or a tuple of an ordered fact's fields.
        """
        name = kind if isinstance(kind, str) else kind_of(self, kind)
        cls = self._running._classes.get(name)
        if _frames.is_frame(rows):
            codecs = schema_of(cls).codecs.items() if cls else ()
            moments = {hyphenated(f) for f, codec in codecs if codec.element is datetime.datetime}
            columns = _frames.columns(rows, lambda heading: hyphenated(str(heading)) in moments)
            return _native.insert_columns(self._at, name, columns, len(rows))
        return _native.insert_rows(self._at, name, (_as_row(row, cls) for row in rows))

    def _kinds(self, kind: str | type) -> Iterator[str]:
        """A kind, or those of a class and its subclasses. None is defined."""
        if isinstance(kind, str):
            yield kind
        elif found := existing(self, schema_of(kind)):
            yield found
            for name, cls in list(self._running._classes.items()):
                is_other = name != found and issubclass(cls, kind)
                if is_other and _native.language_name(self._at, name):
                    yield name

    def facts(self, kind: str | type | None = None, /, **slots: object) -> list[Fact]:
        """The facts of a kind that have these slots, or all facts, oldest first.

        The first search by some slots builds an index, so that later ones take constant time.
        """
        if kind is None:
            if slots:
                raise TypeError("a search by slots needs a kind")
            return _native.all_facts(self._at)
        if isinstance(kind, str):
            return _native.find(self._at, kind, slots)
        found = (_native.find(self._at, name, slots) for name in self._kinds(kind))
        return list(itertools.chain.from_iterable(found))

    def find(self, kind: object, /, *fields: object, **slots: object) -> Fact | None:
        """The oldest fact that has these slots. A dataclass or a `Description` may give them."""
        slots = with_fields(fields, slots)
        if isinstance(kind, Fact):
            kind = kind.describe()
        if isinstance(kind, Description):
            slots, kind = kind._slots | slots, kind.kind
        elif not isinstance(kind, (str, type)):
            kind, slots = type(kind), schema_of(type(kind)).slots_of(kind) | slots
        return next(iter(self.facts(kind, **slots)), None)

    def count(self, kind: str | type) -> int:
        """The number of facts of a kind."""
        if isinstance(kind, str):
            return _native.count(self._at, kind)
        return sum(_native.count(self._at, name) for name in self._kinds(kind))

    def retract(self, fact: object) -> None:
        """Deletes a fact, or all that fit a `Description` or a dataclass. There must be one."""
        for one in _native.resolve(self._at, fact):
            if one.exists or one == fact:
                one.retract()

    def __getitem__(self, fact: Fact) -> Fact:
        """A handle to the same fact in this world."""
        return _native.resolve(self._at, fact)[0]

    __iter__ = None

    @overload
    def read(self, fact: Fact | Description) -> Any: ...
    @overload
    def read(self, fact: Fact | Description, cls: type[T]) -> T: ...
    def read(self, fact: Fact | Description, cls: type | None = None) -> Any:
        """A fact or a `Description` as an instance of its dataclass, or of `cls`."""
        env, kind = self._running, fact.kind
        own = env._classes.get(kind)
        if own is not None and (cls is None or issubclass(own, cls)):
            cls = own
        if cls is None:
            raise NotFoundError(f"no dataclass has been used for `{kind}`; give one to read()")
        is_ours = isinstance(fact, Fact) and fact._at[1] is None
        return schema_of(cls).read(env, self[fact] if is_ours and isinstance(fact, Fact) else fact)

    def all(self, cls: type[T]) -> list[T]:
        """The facts of a dataclass and of its subclasses, as instances."""
        env, instances = self._running, []
        for kind in self._kinds(cls):
            own = env._classes.get(kind, cls)
            schema = schema_of(own if issubclass(own, cls) else cls)
            instances += [schema.read(env, fact) for fact in _native.find(self._at, kind, {})]
        return instances

    def to_pandas(self, kind: str | type) -> pandas.DataFrame:
        """The facts of exactly one kind, with a column for each slot."""
        if isinstance(kind, str):
            return _frames.frame(_native.columns(self._at, kind))
        name = kind_of(self, kind)
        fields = {_native.slot_of(self._at, name, one)[0]: one for one in schema_of(kind).fields}
        columns = _native.columns(self._at, name).items()
        return _frames.frame({fields.get(s, s.replace("-", "_")): cells for s, cells in columns})


def _as_row(row: Any, cls: type | None) -> object:
    """A dictionary of slots, or a tuple of fields."""
    if type(row) is dict:
        return row
    if isinstance(row, Mapping):
        return dict(row.items())
    if dataclasses.is_dataclass(row) and not isinstance(row, type):
        if cls is not None and schema_of(type(row)).kind != schema_of(cls).kind:
            raise ConversionError(f"a `{type(row).__name__}` is no row of `{cls.__name__}`")
        return schema_of(type(row)).slots_of(row)
    if isinstance(row, (tuple, list)):
        return row._asdict() if hasattr(row, "_asdict") else tuple(row)
    return row
