"""Giving an environment the kind of a dataclass, in the forms of the script language.

The environment notes each class in a variable, and not Python beside it, so that the note is
forked, undone and saved together with the kind.
"""

from __future__ import annotations

import dataclasses
import weakref
from typing import Any

from o3 import _native
from o3._errors import ConversionError, NotFoundError
from o3._flavours import Demon, Formula, Point, formulas, methods
from o3._forms import Form, form, quoted
from o3._kinds import Codec, Schema, hyphenated, schema_of, spelt
from o3._place import Place, caller

_SIGNATURES: weakref.WeakKeyDictionary[type, str] = weakref.WeakKeyDictionary()


def _points(cls: type) -> list[Point]:
    used = {point for point, _, _ in methods(cls)}
    return [point for point in Point if point in used]


def _signature(schema: Schema) -> str:
    """All of a class that its kind depends on."""
    if schema.cls not in _SIGNATURES:
        fields = [_field(name, schema.codecs[name], one) for name, one in schema.fields.items()]
        parent = _parent(schema.cls)
        points = [point.value for point in _points(schema.cls)]
        _SIGNATURES[schema.cls] = repr(
            (fields, list(formulas(schema.cls)), points, parent and schema_of(parent).kind)
        )
    return _SIGNATURES[schema.cls]


def _parent(cls: type) -> type | None:
    return next((base for base in cls.__bases__ if dataclasses.is_dataclass(base)), None)


def _field(name: str, codec: Codec, field: dataclasses.Field[Any] | None = None) -> Form:
    parts: list[object] = []
    if field and type(field.default) in (bool, int, float, str):
        parts.append(quoted(spelt(field.default)))
    if codec.container:
        parts += form(":multiple", True)
    if field and isinstance(codec.sort.value, str):
        parts += form(":value-type", form("quote", *form(codec.sort.value)))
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


def _bind(place: Place, schema: Schema, signature: str) -> str:
    cls, parent, found = schema.cls, _parent(schema.cls), existing(place, schema)
    kind = found or schema.kind
    noted = _native.variable(place._at, f"python class {kind}")
    if noted == signature:
        return kind
    for _, fields, method in methods(cls):
        for field in set(fields) - set(schema.fields):
            raise NotFoundError(f"`{method.__qualname__}` is for `{field}`, which is no field")
    # A kind that a program has defined keeps its slots, and only gets the class's methods.
    is_programs = found is not None and (
        noted is None or _native.variable(place._at, f"python guest {kind}") is True
    )
    if is_programs:
        _fit(place, schema, kind)
        _native.define(place._at, f"python guest {kind}", True)
    else:
        _define(place, schema, kind, parent)
    inherited = _points(parent) if parent and not is_programs else []
    for point in _points(cls):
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


def _define(place: Place, schema: Schema, kind: str, parent: type | None) -> None:
    parts: list[object] = []
    if parent:
        parts += form(":extends", *form(kind_of(place, parent)))
    if formulas(schema.cls) and not (parent and formulas(parent)):
        parts += form(":flavour", *form("computed"))
    parts += [_field(name, schema.codecs[name], field) for name, field in schema.fields.items()]
    for name, slot in formulas(schema.cls).items():
        formula = place._callback(f"python {kind}: formula {name}", name, Formula(schema.cls, name))
        parts.append((*_field(name, slot.codec), *form(":formula", formula)))
    _native.eval_form(place._at, form("defkind", *form(kind), *parts), caller(), True)
