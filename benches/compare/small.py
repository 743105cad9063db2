#!/usr/bin/env python3
"""Runs the programs of `small/`, each of which does one thing that users do, and prints two tables.

The first has the CLIPS programs beside CLIPS 6.4.2. The second has all programs under O3, at their
usual size and at ten times that. The first line of a program says how its job grows.

The exit status is 1 if a program fails, or prints something other than `small/sizes.tsv` says.
"""

import csv
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import catalogue
from engines import LEAST_SECONDS, Engines
from markdown import print_head, print_row, times
from measure import Command, Failure, Outcome, best_of
from options import HERE, build_o3, common_parser
from rules import tabulate

FOLDER = HERE / "small"
# `timeout` ends a run that takes longer than this, and then has this status.
PATIENCE_SECONDS = 20
TIMED_OUT = "status 124"
# These cannot be ten times as large, so their usual size is set beside a tenth of it.
AT_THEIR_LARGEST = {"bytes.o3", "saliences.clp", "whatif-moving.o3", "world-held.o3"}


@dataclass(frozen=True)
class Program:
    """A row of `sizes.tsv`."""

    name: str
    size: int
    prints: str

    def command(self, o3: Path, size: int, scratch: Path) -> Command:
        """A CLIPS program reads its size, and a script finds it in `n`."""
        files = [FOLDER / self.name]
        if self.name.endswith(".o3"):
            files.insert(0, scratch / f"n-{size}.o3")
            files[0].write_text(f"(define n {size})")
        return Command(["timeout", str(PATIENCE_SECONDS), o3, "run", *files], f"{size}\n")


def programs(names: list[str]) -> list[Program]:
    """Those that are named, with or without their endings, or else all."""
    with (FOLDER / "sizes.tsv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t")
        known = [Program(row["workload"], int(row["size"]), row["prints"]) for row in rows]
    chosen = [each for each in known if {each.name, Path(each.name).stem} & set(names)]
    if len(chosen) < len(set(names)):
        raise Failure(f"the programs are {', '.join(each.name for each in known)}")
    return chosen or known


def measure(command: Command, runs: int, start_up: Outcome) -> Outcome | None:
    """The best run, or nothing if it takes too long."""
    try:
        return best_of(runs, [command], memory=True)[0].without(start_up)
    except Failure as failure:
        if TIMED_OUT in str(failure):
            return None
        raise


def print_growth(program: Program, o3: Path, runs: int, start_up: Outcome, scratch: Path) -> None:
    """Prints the row of one program at two sizes."""
    least = program.size // 10 if program.name in AT_THEIR_LARGEST else program.size
    sizes = (least, 10 * least)
    outcomes = [measure(program.command(o3, size, scratch), runs, start_up) for size in sizes]
    usual = outcomes[sizes.index(program.size)]
    if usual is not None and usual.stdout.decode().strip() != program.prints:
        raise Failure(f"{program.name} printed {usual.stdout!r}, not {program.prints!r}")
    small, large = outcomes
    growth = None
    if small is not None and large is not None and large.seconds >= LEAST_SECONDS:
        growth = large.seconds / max(small.seconds, 0.001)
    print_row(
        program.name,
        f"{least:,}",
        *(f"{each.seconds:.3f}" if each else f"over {PATIENCE_SECONDS}" for each in outcomes),
        times(growth),
        *(f"{each.megabytes:.1f}" if each else "–" for each in outcomes),
    )


def main() -> None:
    """Measures and prints."""
    parser = common_parser(__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="run only these")
    parser.add_argument("--no-growth", action="store_true", help="print only the first table")
    arguments = parser.parse_intermixed_args()
    chosen, o3 = programs(arguments.names), arguments.o3 or build_o3()
    with tempfile.TemporaryDirectory() as folder:
        engines = Engines(o3, arguments.runs, catalogue.empty(Path(folder)))
        results = tabulate(
            engines,
            (
                catalogue.Workload(each.name, [FOLDER / each.name], f"{each.size}\n")
                for each in chosen
                if each.name.endswith(".clp")
            ),
        )
        if disagreements := [text for each in results if (text := each.disagreement())]:
            raise Failure("the engines disagree\n" + "\n".join(disagreements))
        if not arguments.no_growth:
            print()
            print_head("Program", "n", "At n, s", "At 10n, s", "Growth", "At n, MB", "At 10n, MB")
            for program in chosen:
                print_growth(program, o3, arguments.runs, engines.o3_start_up, Path(folder))


if __name__ == "__main__":
    try:
        main()
    except (Failure, OSError) as error:
        sys.exit(f"error: {error}")
