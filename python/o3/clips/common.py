"""The exception and the enumerations."""

from __future__ import annotations

import enum
from typing import Any


class CLIPSError(RuntimeError):
    """A fault in a CLIPS program or command. What O3 or a callback raised is its `__cause__`."""

    def __init__(self, env: object, message: object = None, code: int | None = None) -> None:
        super().__init__("" if message is None else message)
        self.code = code

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (None, self.args[0], self.code)


class CLIPSType(enum.IntEnum):
    """The types of value."""

    FLOAT = 0
    INTEGER = 1
    SYMBOL = 2
    STRING = 3
    MULTIFIELD = 4
    EXTERNAL_ADDRESS = 5
    FACT_ADDRESS = 6
    INSTANCE_ADDRESS = 7
    INSTANCE_NAME = 8
    VOID = 9


class SaveMode(enum.IntEnum):
    """Whether to save what the current module defines, or all that it sees."""

    LOCAL_SAVE = 0
    VISIBLE_SAVE = 1


class ClassDefaultMode(enum.IntEnum):
    """Which role and accessors a class has when it does not say."""

    CONVENIENCE_MODE = 0
    CONSERVATION_MODE = 1


class Strategy(enum.IntEnum):
    """The order among activations of equal salience."""

    DEPTH = 0
    BREADTH = 1
    LEX = 2
    MEA = 3
    COMPLEXITY = 4
    SIMPLICITY = 5
    RANDOM = 6


class SalienceEvaluation(enum.IntEnum):
    """When the salience of a rule is computed."""

    WHEN_DEFINED = 0
    WHEN_ACTIVATED = 1
    EVERY_CYCLE = 2


class Verbosity(enum.IntEnum):
    """How much `Rule.matches` prints. `SUCCINT` is spelt as in clipspy."""

    VERBOSE = 0
    SUCCINT = 1
    TERSE = 2


class TemplateSlotDefaultType(enum.IntEnum):
    """Whether a slot has a default, and when that is computed."""

    NO_DEFAULT = 0
    STATIC_DEFAULT = 1
    DYNAMIC_DEFAULT = 2


class PutSlotError(enum.IntEnum):
    """Why a slot does not take a value."""

    PSE_NO_ERROR = 0
    PSE_NULL_POINTER_ERROR = 1
    PSE_INVALID_TARGET_ERROR = 2
    PSE_SLOT_NOT_FOUND_ERROR = 3
    PSE_TYPE_ERROR = 4
    PSE_RANGE_ERROR = 5
    PSE_ALLOWED_VALUES_ERROR = 6
    PSE_CARDINALITY_ERROR = 7
    PSE_ALLOWED_CLASSES_ERROR = 8
