"""The interface of clipspy 1.0, on O3. `docs/clipspy.md` lists what is added and what differs.

>>> import o3.clips as clips
>>> env = clips.Environment()
>>> env.fork().assert_string("(down db)")
ImpliedFact: (down db)
>>> list(env.facts())
[]
"""

from o3.clips.classes import Class, Instance
from o3.clips.common import (
    ClassDefaultMode,
    CLIPSError,
    SalienceEvaluation,
    SaveMode,
    Strategy,
    TemplateSlotDefaultType,
    Verbosity,
)
from o3.clips.environment import Environment
from o3.clips.facts import ImpliedFact, Template, TemplateFact
from o3.clips.routers import LoggingRouter, Router
from o3.clips.values import InstanceName, Symbol

__all__ = [
    "CLIPSError",
    "Class",
    "ClassDefaultMode",
    "Environment",
    "ImpliedFact",
    "Instance",
    "InstanceName",
    "LoggingRouter",
    "Router",
    "SalienceEvaluation",
    "SaveMode",
    "Strategy",
    "Symbol",
    "Template",
    "TemplateFact",
    "TemplateSlotDefaultType",
    "Verbosity",
]
