"""Giving an environment the kind of a dataclass, in the forms of the script language.

The environment notes each class in a variable, and not Python beside it, so that the note is
forked, undone and saved together with the kind.
"""

from __future__ import annotations

import dataclasses
import datetime
import enum
import weakref
from typing import Any

from o3 import _native
from o3._errors import ConversionError, NotFoundError
from o3._flavours import Demon, Formula, Point, formulas, methods, parents, points
from o3._forms import Form, form, quoted
from o3._kinds import Codec, Schema, hyphenated, member, schema_of
from o3._place import Place, caller
from o3._values import Symbol

_SIGNATURES: weakref.WeakKeyDictionary[type, str] = weakref.WeakKeyDictionary()


def _signature(schema: Schema) -> str:
    """All of a class that its kind depends on."""
    if schema.cls not in _SIGNATURES:
        fields = [_field(name, schema.codecs[name], one) for name, one in schema.fields.items()]
        bases = [schema_of(parent).kind for parent in parents(schema.cls)]
        hooks = [point.value for point in points(schema.cls)]
        _SIGNATURES[schema.cls] = repr((fields, list(formulas(schema.cls)), hooks, bases))
    return _SIGNATURES[schema.cls]


def _field(name: str, codec: Codec, field: dataclasses.Field[Any] | None = None) -> Form:
    parts: list[object] = []
    default = field.default if field else None
    if isinstance(default, enum.Enum):
        parts.append(quoted(member(default)))
    elif isinstance(default, (int, float, str, datetime.date, datetime.time)):
        parts.append(
            quoted(
                float(default) if codec.element is float and isinstance(default, int) else default
            )
        )
    if codec.container:
        parts += form(":multiple", True)
    if field and codec.value_type:
        parts += form(":value-type", form("quote", *form(codec.value_type)))
    return form(hyphenated(name), *parts)


def kind_of(place: Place, cls: type) -> str:
    """The name of the kind of a dataclass. It is defined if the environment has none."""
    schema = schema_of(cls)
    kind, signature = schema.kind, _signature(schema)
    if _native.variable(place._at, f"python class {kind}") != signature:
        kind = _bind(place, schema, signature)
    place._running._classes[kind] = cls
    return kind


def existing(place: Place, schema: Schema) -> str | None:
    """The kind that has the name of a class, with hyphens, with underscores or as it is."""
    for name in (schema.kind, schema.kind.replace("-", "_"), schema.cls.__name__):
        if found := _native.language_name(place._at, name):
            return found
    return None


def is_guest(place: Place, kind: str) -> bool:
    """Whether a program has defined the kind, and a class only uses it."""
    return _native.variable(place._at, f"python guest {kind}") is True


def _bind(place: Place, schema: Schema, signature: str) -> str:
    cls, found = schema.cls, existing(place, schema)
    kind = found or schema.kind
    noted = _native.variable(place._at, f"python class {kind}")
    if noted == signature:
        return kind
    for _, fields, method in methods(cls):
        for field in set(fields) - set(schema.fields):
            raise NotFoundError(f"`{method.__qualname__}` is for `{field}`, which is no field")
    # A kind that a program has defined keeps its slots, and only gets the class's methods.
    is_programs = found is not None and (noted is None or is_guest(place, kind))
    if is_programs:
        _fit(place, schema, kind)
        _native.define(place._at, f"python guest {kind}", True)
    else:
        _define(place, schema, kind)
    inherited = [] if is_programs else [one for base in parents(cls) for one in points(base)]
    for point in points(cls):
        demon = place._callback(f"python {kind}: {point.value}", kind, Demon(cls, point))
        if point in inherited:
            continue
        if point is Point.CHECK:
            _native.validate(place._at, kind)
        else:
            change = form("change-language", quoted(*form(kind)), *form(f":{point.value}", demon))
            _native.eval_form(place._at, change, caller(), True)
    _native.define(place._at, f"python class {kind}", signature)
    return kind


def _fit(place: Place, schema: Schema, kind: str) -> None:
    for name, codec in schema.codecs.items():
        if _native.slot_of(place._at, kind, name)[1] != (codec.container is not None):
            raise ConversionError(
                f"`{schema.cls.__name__}.{name}` and that slot of `{kind}` must both be for"
                " one value, or both for several"
            )
    for name in formulas(schema.cls):
        raise ConversionError(f"a program has defined `{kind}`, so `{name}` cannot be computed")


def _define(place: Place, schema: Schema, kind: str) -> None:
    parts: list[object] = []
    bases = parents(schema.cls)
    if bases:
        parts += form(":extends", tuple(Symbol(kind_of(place, base)) for base in bases))
    if formulas(schema.cls) and not any(map(formulas, bases)):
        parts += form(":flavour", *form("computed"))
    parts += [_field(name, schema.codecs[name], field) for name, field in schema.fields.items()]
    for name, slot in formulas(schema.cls).items():
        formula = place._callback(f"python {kind}: formula {name}", name, Formula(schema.cls, name))
        parts.append((*_field(name, slot.codec), *form(":formula", formula)))
    _native.eval_form(place._at, form("defkind", *form(kind), *parts), caller(), True)
