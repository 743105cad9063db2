"""Runs CLIPS programs under CLIPS 6.4.2, as `o3 run --stats` does under O3.

Usage: clips_runner.py FILE...

It loads the files in order, resets, asserts the facts of any `.fct` file, runs, and prints `fired N` to standard error.
It calls the C library inside clipspy directly, so no Python runs between the load and the last firing. A program that
calls `(exit)` ends the process before the firings can be counted.
"""

import ctypes
import os
import sys

from clips._clips import lib  # type: ignore[import-untyped]


def run(files: list[str]) -> int:
    """The number of firings."""
    engine = lib.CreateEnvironment()
    for file in files:
        if not file.endswith(".fct") and lib.Load(engine, os.fsencode(file)) != lib.LE_NO_ERROR:
            sys.exit(f"CLIPS cannot load {file}")
    lib.Reset(engine)
    for file in files:
        if file.endswith(".fct") and lib.LoadFacts(engine, os.fsencode(file)) < 0:
            sys.exit(f"CLIPS cannot load the facts of {file}")
    return int(lib.Run(engine, -1))


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] in ("-h", "--help"):
        print(__doc__)
        sys.exit()
    fired = run(sys.argv[1:])
    ctypes.CDLL(None).fflush(None)
    print(f"fired {fired}", file=sys.stderr, flush=True)
    # Python's shutdown would only add noise to the time.
    os._exit(0)
