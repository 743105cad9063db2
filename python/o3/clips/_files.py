"""Arguments that are the path of a file or else its text."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from o3.clips.common import SaveMode
from o3.clips.values import Symbol

AnyPath: TypeAlias = "str | os.PathLike[str]"


@contextlib.contextmanager
def as_file(source: AnyPath) -> Iterator[str]:
    """The path of the file of that name, or of a temporary one that holds the text."""
    if not isinstance(source, str) or os.path.exists(source):
        yield os.fspath(source)
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "text")
        path.write_text(source, encoding="utf-8")
        yield str(path)


def scope(mode: SaveMode) -> Symbol:
    """The word for a mode in the commands that save."""
    return Symbol("local" if SaveMode(mode) is SaveMode.LOCAL_SAVE else "visible")
