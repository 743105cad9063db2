#!/usr/bin/env python3
"""Times a large what-if on real data: which of Debian's packages break if one goes.

It reads `apt-cache dumpavail`, and asks `debian.o3` and a worklist in Python the same question. The time of O3's
what-if is that of a run which asks several times, less that of a run which does not ask.

The exit status is 1 if O3 fails, or if the two answers differ.
"""

import csv
import re
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from measure import Command, Failure, best_of, run
from options import HERE, build_o3, common_parser

ASKS = 10


@dataclass(frozen=True)
class Clause:
    """One thing that a package needs: any one of these packages."""

    package: str
    options: frozenset[str]


def names(text: str) -> list[str]:
    """The package names in a part of a field, without versions and architectures."""
    return [re.split(r"[ :(]", part.strip())[0] for part in re.split("[|,]", text) if part.strip()]


def read_clauses(index: str) -> list[Clause]:
    """The dependencies of all packages that some package can meet."""
    stanzas = [dict(re.findall(r"(?m)^([\w-]+): (.*)", text)) for text in index.split("\n\n")]
    packages = {stanza["Package"]: stanza for stanza in stanzas if "Package" in stanza}
    providers = defaultdict(set)
    for package, stanza in packages.items():
        for name in [package, *names(stanza.get("Provides", ""))]:
            providers[name].add(package)
    clauses = []
    for package, stanza in packages.items():
        for text in f"{stanza.get('Pre-Depends', '')},{stanza.get('Depends', '')}".split(","):
            if options := frozenset().union(*(providers[name] for name in names(text))):
                clauses.append(Clause(package, options))
    return clauses


def time_worklist(clauses: list[Clause], gone: str) -> tuple[int, float]:
    """How many packages break, and how long it takes to find out once the index is built."""
    needed_by = defaultdict(list)
    for number, clause in enumerate(clauses):
        for option in clause.options:
            needed_by[option].append(number)
    started = time.perf_counter()
    broken, pending = {gone}, [gone]
    while pending:
        for number in needed_by[pending.pop()]:
            clause = clauses[number]
            if clause.package not in broken and clause.options <= broken:
                broken.add(clause.package)
                pending.append(clause.package)
    return len(broken), time.perf_counter() - started


def write_table(path: Path, rows: Iterable[tuple[object, object]], header: tuple[str, str]) -> str:
    """Writes the facts of the kind that `path` is named after, and answers the flag that reads them."""
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return f"--data={path.stem}={path}"


def main() -> None:
    """Prints both times."""
    parser = common_parser(__doc__)
    parser.add_argument("--package", default="libssl3", help="the package that goes")
    arguments = parser.parse_args()
    o3 = arguments.o3 or build_o3()
    clauses = read_clauses(run(Command(["apt-cache", "dumpavail"])).stdout.decode())
    options = [
        (n, f"p-{one}") for n, clause in enumerate(clauses) for one in sorted(clause.options)
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        owners = ((n, f"p-{clause.package}") for n, clause in enumerate(clauses))
        tables = [
            write_table(folder / "clause.csv", owners, ("id", "package")),
            write_table(folder / "option.csv", options, ("clause", "package")),
        ]
        commands = []
        for asks in (0, ASKS):
            question = folder / f"asks-{asks}.o3"
            question.write_text(f"(define asks {asks}) (define gone 'p-{arguments.package})")
            commands.append(Command([o3, "run", *tables, question, HERE / "debian.o3"]))
        idle, asked = best_of(arguments.runs, commands)
    tries = [time_worklist(clauses, arguments.package) for _ in range(arguments.runs)]
    broken, by_hand = min(tries)
    found, firings = map(int, asked.stdout.split()[-2:])
    if found != broken:
        raise Failure(f"O3 finds {found} broken packages, and the worklist {broken}")
    seconds = (asked.seconds - idle.seconds) / ASKS
    print(f"{len(clauses) + len(options):,} facts, {firings:,} firings, {broken:,} packages break")
    print(f"O3 {seconds:.3f} s, Python {by_hand:.3f} s: {seconds / by_hand:.1f} times as long")


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(f"error: {failure}")
