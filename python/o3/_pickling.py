"""Pickling what refers to an environment, without the environment.

cloudpickle is used, so that lambdas and the functions and classes of a notebook can travel.
"""

from __future__ import annotations

import io
import pickle
from typing import TYPE_CHECKING, Any

from o3 import _native

if TYPE_CHECKING:
    from o3._env import Env


def dumps(value: object, env: Env, *others: int) -> bytes:
    """Whatever is `env`, one that its callbacks were given to, or one of `others` is left out."""
    import cloudpickle  # type: ignore[import-untyped]

    serials = {env._serial, *others, *(definer for _, definer in env._callbacks.values())}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: object) -> Any:
            if isinstance(part, _native.Engine) and part._serial in serials:
                return _the_env, ()
            return super().reducer_override(part)

    file = io.BytesIO()
    Pickler(file).dump(value)
    return file.getvalue()


def loads(pickled: bytes, env: Env) -> Any:
    """`env` takes the place of what has been left out."""

    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            is_env = (module, name) == (__name__, _the_env.__name__)
            return (lambda: env) if is_env else super().find_class(module, name)

    return Unpickler(io.BytesIO(pickled)).load()


def _the_env() -> None:
    raise pickle.UnpicklingError("this must be loaded together with its environment")
