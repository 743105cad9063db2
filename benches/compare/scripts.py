#!/usr/bin/env python3
"""Compares O3's scripts with Lua 5.4 and its demons with SBCL's metaobject protocol, and times its start-up.

Each program of `scripts/` runs under O3 and `lua5.4`, less the time of an empty program. If `sbcl` is installed, a read of
a slot by a name known only at run time is then timed in both, without and with a demon that counts the reads. Ratios are
O3's time over the other's, so less is better.

The exit status is 1 if a program fails, or if O3 and Lua print different things.
"""

import re
import shutil
import sys
import tempfile
from pathlib import Path

from markdown import print_head, print_row, times
from measure import START_UP_RUNS, Command, Failure, Outcome, best_of, run
from options import HERE, MANIFEST, build_o3, common_parser, executable

SCRIPTS = HERE / "scripts"
LUA = "lua5.4"
READS = {"plain": "plain", "demon": "with a demon"}


def compare_scripts(o3: Path, runs: int) -> None:
    """Prints the time of each script in both languages, and that of empty programs."""
    with tempfile.TemporaryDirectory() as folder:
        script, rules, lua = (Path(folder, f"empty.{suffix}") for suffix in ("o3", "clp", "lua"))
        for file in (script, rules, lua):
            file.touch()
        empty = [Command([o3, "run", script]), Command([o3, "run", rules]), Command([LUA, lua])]
        script_start_up, rules_start_up, lua_start_up = best_of(START_UP_RUNS, empty)

    print_head("Script", "O3, s", "Lua 5.4, s", "O3 / Lua")
    for file in sorted(SCRIPTS.glob("*.o3"), key=lambda path: path.stem):
        # Variants such as `slots-of-facts.o3` share one Lua program, since Lua has one way to do it.
        twin = SCRIPTS / f"{file.stem.partition('-')[0]}.lua"
        ours, theirs = best_of(runs, [Command([o3, "run", file]), Command([LUA, twin])])
        if ours.stdout != theirs.stdout:
            raise Failure(f"{file.stem}: O3 printed {ours.stdout!r} and Lua {theirs.stdout!r}")
        ours, theirs = ours.without(script_start_up), theirs.without(lua_start_up)
        print_row(file.stem, f"{ours.seconds:.2f}", f"{theirs.seconds:.2f}", times(ours.seconds / theirs.seconds))

    print()
    print_head("Empty program", "Wall time, ms")
    for name, outcome in (("`.o3`", script_start_up), ("`.clp`", rules_start_up), ("Lua", lua_start_up)):
        print_row(name, f"{outcome.seconds * 1e3:.1f}")


def nanoseconds(outcome: Outcome, read: str) -> float:
    """The figure on the line `plain NS` or `demon NS`."""
    line = re.search(rf"^{read} +(\d+(?:\.\d+)?)\s*$", outcome.stdout.decode(), re.MULTILINE)
    if line is None:
        raise Failure(f"expected a line `{read} NS` in {outcome.stdout!r}")
    return float(line[1])


def compare_demons(demons: Path | None, runs: int) -> None:
    """Prints the time of a read in O3 and SBCL. Both programs time their own loops."""
    bench = Command([demons] if demons else ["cargo", "bench", "--manifest-path", MANIFEST, "--bench", "demons"])
    lisp = Command(["sbcl", "--script", SCRIPTS / "slots.lisp"])
    rounds = [(run(bench), run(lisp)) for _ in range(runs)]
    print_head("Read of a slot", "O3, ns", "SBCL, ns", "O3 / SBCL")
    for read, title in READS.items():
        ours, theirs = (min(nanoseconds(outcome, read) for outcome in outcomes) for outcomes in zip(*rounds))
        print_row(title, f"{ours:.1f}", f"{theirs:.1f}", times(ours / theirs))


def main() -> None:
    """Measures and prints."""
    parser = common_parser(__doc__)
    parser.add_argument(
        "--demons",
        type=executable,
        metavar="PATH",
        help="the built benchmark of demons (default: run `cargo bench --bench demons`)",
    )
    arguments = parser.parse_args()
    if shutil.which(LUA) is None:
        raise Failure(f"{LUA} is missing (Debian: apt install {LUA})")
    compare_scripts(arguments.o3 or build_o3(), arguments.runs)
    print()
    if shutil.which("sbcl"):
        compare_demons(arguments.demons, arguments.runs)
    else:
        print("Demons are not compared, since sbcl is not installed.")


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(f"error: {failure}")
