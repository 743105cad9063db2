"""Classes, instances and definstances."""

from __future__ import annotations

import os
from collections.abc import Iterator

import o3
from o3.clips._construct import Construct, Module, has_changed
from o3.clips._engine import Part
from o3.clips._files import AnyPath, as_file, scope
from o3.clips._instance import Class, ClassSlot, Instance, MessageHandler, all_instances
from o3.clips.common import ClassDefaultMode, SaveMode
from o3.clips.values import Symbol

__all__ = ["Class", "ClassSlot", "Classes", "DefinedInstances", "Instance", "MessageHandler"]

_IMAGE = b"\x89O3I"


class DefinedInstances(Construct):
    """A `definstances`, whose instances each reset makes."""

    __slots__ = ()
    _KEYWORD = "definstances"


def _is_binary(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            return file.read(len(_IMAGE)) == _IMAGE
    except OSError:
        return False


class Classes(Part):
    """The methods of an `Environment` that deal with objects."""

    __slots__ = ()

    @property
    def default_mode(self) -> ClassDefaultMode:
        """Which role and accessors a new class has when it does not say."""
        return ClassDefaultMode[f"{self._engine.command('get-class-defaults-mode').upper()}_MODE"]

    @default_mode.setter
    def default_mode(self, value: ClassDefaultMode) -> None:
        word = ClassDefaultMode(value).name.removesuffix("_MODE").lower()
        self._engine.command("set-class-defaults-mode", Symbol(word))

    @property
    def instances_changed(self) -> bool:
        """Whether the instances are other than when this was last read."""
        return has_changed(self._engine, "instances", all_instances(self._engine))

    def classes(self) -> Iterator[Class]:
        """The classes of the current module. `MAIN` has those that are built in."""
        return Class._all(self._engine)

    def find_class(self, name: str) -> Class:
        """The class of this name, or a `LookupError`."""
        engine = self._engine
        try:
            return Class._find(engine, name)
        except LookupError:
            # Every module sees the classes that are built in, but `defclass-module` does not.
            built_in = engine.probe(
                "class-subclasses", Symbol("MAIN::PRIMITIVE"), Symbol("inherit")
            )
            if name in ("OBJECT", "USER", "PRIMITIVE", *built_in):
                return Class(engine, name, "MAIN")
            raise

    def defined_instances(self) -> Iterator[DefinedInstances]:
        """The definstances of the current module."""
        return DefinedInstances._all(self._engine)

    def find_defined_instances(self, name: str) -> DefinedInstances:
        """The definstances of this name, or a `LookupError`."""
        return DefinedInstances._find(self._engine, name)

    def instances(self) -> Iterator[Instance]:
        """The instances of all modules, oldest first."""
        return (Instance(handle) for handle in all_instances(self._engine) if handle.exists)

    def find_instance(self, name: str, module: Module | None = None) -> Instance:
        """The instance of this name, which has no brackets, or a `LookupError`."""
        where = () if module is None else module._key
        handle = self._engine.probe("instance-address", *where, Symbol(f"[{name}]"))
        if not handle:
            raise LookupError(f"Instance '{name}' not found")
        return Instance(handle)

    def load_instances(self, instances: AnyPath) -> int:
        """Makes the instances in a text, a file or a binary file, and answers how many."""
        with as_file(instances) as path:
            return self._load_instances(
                "bload-instances" if _is_binary(path) else "load-instances", path
            )

    def restore_instances(self, instances: AnyPath) -> int:
        """Like `load_instances` for a text or its file, but no message is sent."""
        with as_file(instances) as path:
            return self._load_instances("restore-instances", path)

    def _load_instances(self, function: str, path: str) -> int:
        engine = self._engine
        before = set(all_instances(engine))
        try:
            count: int = engine.call_clips(function, path)
        except o3.Error as error:
            engine.tell(error)
            count = -1
        return count if count >= 0 else len(set(all_instances(engine)) - before)

    def save_instances(
        self, path: AnyPath, binary: bool = False, mode: SaveMode = SaveMode.LOCAL_SAVE
    ) -> int:
        """Writes instances to a file and answers how many, or -1. It is an error if there are none."""
        function = "bsave-instances" if binary else "save-instances"
        count: int = self._engine.command(function, os.fspath(path), scope(mode))
        if count == 0:
            raise self._engine.failure("there are no instances to save")
        return count
