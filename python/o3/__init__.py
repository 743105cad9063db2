"""Rules, copy-on-write worlds and your own kinds of object. `docs/python.md` is the manual.

>>> import o3
>>> env = o3.Env()
>>> env.load_script("(defkind down name)")
>>> with env.what_if() as world:
...     _ = world.insert("down", name="db")
...     print(world.changes())
+ down(name='db')
>>> env.count("down")
0
"""

from o3._agenda import Activation, Run, Stop
from o3._changes import DELETED, Changes, Clash, Side
from o3._conditions import (
    Condition,
    Fold,
    Pattern,
    aggregate,
    all_of,
    any_of,
    bind,
    each,
    exists,
    for_all,
    has,
    match,
    not_,
    where,
)
from o3._console import Console
from o3._data import Database, DateOrder, DecimalMark, Synced
from o3._description import Description, fact
from o3._env import Env, Limits
from o3._errors import (
    BusyError,
    ClashError,
    ConversionError,
    Error,
    LimitError,
    Location,
    ModelWarning,
    NotFoundError,
    RefusedError,
    StaleError,
)
from o3._explanations import Attempt, Cause, Derivation, Failure, Step, WhyNot
from o3._expressions import Expression, Variable, variables
from o3._fact import Fact, Procedure
from o3._flavours import (
    after_create,
    after_write,
    before_delete,
    before_write,
    check,
    computed,
    handle_of,
    on_read,
    on_write,
)
from o3._native import VERSION as __version__
from o3._reasoning import Solution
from o3._sweep import Outcome, Scenario, Sweep
from o3._values import Exact, Opaque, Symbol
from o3._world import Scope, World

__all__ = [
    "DELETED",
    "Activation",
    "Attempt",
    "BusyError",
    "Cause",
    "Changes",
    "Clash",
    "ClashError",
    "Condition",
    "Console",
    "ConversionError",
    "Database",
    "DateOrder",
    "DecimalMark",
    "Derivation",
    "Description",
    "Env",
    "Error",
    "Exact",
    "Expression",
    "Fact",
    "Failure",
    "Fold",
    "LimitError",
    "Limits",
    "Location",
    "ModelWarning",
    "NotFoundError",
    "Opaque",
    "Outcome",
    "Pattern",
    "Procedure",
    "RefusedError",
    "Run",
    "Scenario",
    "Scope",
    "Side",
    "Solution",
    "StaleError",
    "Step",
    "Stop",
    "Sweep",
    "Symbol",
    "Synced",
    "Variable",
    "WhyNot",
    "World",
    "__version__",
    "after_create",
    "after_write",
    "aggregate",
    "all_of",
    "any_of",
    "before_delete",
    "before_write",
    "bind",
    "check",
    "computed",
    "each",
    "exists",
    "fact",
    "for_all",
    "handle_of",
    "has",
    "match",
    "not_",
    "on_read",
    "on_write",
    "variables",
    "where",
]
