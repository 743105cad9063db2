#!/usr/bin/env python3
"""Runs rule programs under O3 and under CLIPS 6.4.2, and prints their time and peak memory as a Markdown table.

The time and memory of an empty program are subtracted for each engine. Loading the rules counts. Speed is CLIPS's time
over O3's, so more is better; memory is O3's over CLIPS's, so less is better. A cost under 10 ms or 1 MB gives no ratio.

The exit status is 1 if a program fails, or if the engines differ in what they print or how often they fire.
It needs GNU time, and `pip install clipspy==1.0.6`, which holds that CLIPS.
"""

import argparse
import importlib.util
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

import catalogue
from catalogue import Workload
from chart import bar_chart
from engines import Comparison, Engines, firings
from markdown import print_head, print_row, times
from measure import Failure
from options import build_o3, common_parser


def parse_arguments() -> argparse.Namespace:
    """The command line."""
    parser = common_parser(__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"run only these: {', '.join(catalogue.SIZES)}, sudoku, one of its puzzles, or a name given to --also",
    )
    parser.add_argument(
        "--sudoku",
        type=Path,
        metavar="DIR",
        default=catalogue.INSTALLED_SUDOKU if catalogue.INSTALLED_SUDOKU.is_dir() else None,
        help=f"the sudoku example of Debian's clips-common (default: {catalogue.INSTALLED_SUDOKU}, if it is there)",
    )
    parser.add_argument(
        "--also",
        type=catalogue.outside,
        action="append",
        default=[],
        metavar="NAME=FILE,FILE...",
        help="another program, as .clp and .fct files that call neither (run) nor (exit); may be repeated",
    )
    parser.add_argument(
        "--scale",
        action="store_true",
        help="also compare orders with ten times its size, and 5,000 generated rules with 50,000",
    )
    parser.add_argument("--plot", type=Path, metavar="FILE.svg", help="draw the ratios of speed as a bar chart")
    return parser.parse_intermixed_args()


def chosen_workloads(arguments: argparse.Namespace, scratch: Path) -> list[Workload]:
    """The workloads to run. A mistake is reported now rather than after minutes of measuring."""
    known = [catalogue.own(name) for name in catalogue.SIZES]
    known += catalogue.sudoku(arguments.sudoku, scratch) if arguments.sudoku else []
    known += arguments.also
    names = [workload.name for workload in known]
    for name in names:
        if names.count(name) > 1:
            raise Failure(f"two workloads are called {name}")

    chosen: dict[str, Workload] = {}
    for name in arguments.names or names:
        matching = {each.name: each for each in known if each.name == name or each.name.startswith(f"{name}-")}
        if not matching:
            raise Failure(f"no workload is called {name}; there are {', '.join(names)}")
        chosen |= matching
    for workload in chosen.values():
        for file in workload.files:
            if not file.is_file():
                raise Failure(f"{workload.name}: no such file: {file}")
    return list(chosen.values())


def tabulate(engines: Engines, workloads: Iterable[Workload]) -> list[Comparison]:
    """Compares the workloads, and prints a row as each ends."""
    print_head("Workload", "Firings", "O3, s", "CLIPS, s", "Speed", "O3, MB", "CLIPS, MB", "Memory")
    comparisons = []
    for workload in workloads:
        result = engines.compare(workload)
        print_row(
            result.name,
            "**differs**" if result.disagreement() else f"{firings(result.o3):,}",
            f"{result.o3.seconds:.2f}",
            f"{result.clips.seconds:.2f}",
            times(result.speed),
            f"{result.o3.megabytes:.1f}",
            f"{result.clips.megabytes:.1f}",
            times(result.memory),
        )
        comparisons.append(result)
    return comparisons


def mean(ratios: Iterable[float | None]) -> float | None:
    """The geometric mean of the ratios that could be measured."""
    measured = [ratio for ratio in ratios if ratio is not None]
    return geometric_mean(measured) if measured else None


def tabulate_scaling(engines: Engines, folder: Path) -> list[Comparison]:
    """Compares a stream of facts and a set of rules, each with one that is ten times as large."""
    orders = [catalogue.own("orders", factor) for factor in (1, 10)]
    orders = [replace(workload, name=f"{int(workload.stdin):,} orders") for workload in orders]
    rules = [catalogue.many_rules(folder, count) for count in (5_000, 50_000)]
    comparisons = tabulate(engines, orders + rules)
    few, many = comparisons[-2:]
    print(
        f"\nTen times the rules take {many.o3.seconds / few.o3.seconds:.1f} times as long under O3,"
        f" and {many.clips.seconds / few.clips.seconds:.1f} times under CLIPS."
    )
    return comparisons


def plot(file: Path, comparisons: Iterable[Comparison]) -> None:
    """Writes the chart of speeds."""
    speeds = {each.name: each.speed for each in comparisons if each.speed is not None}
    if not speeds:
        raise Failure("no workload took long enough to plot")
    file.write_text(bar_chart("Speed of O3 relative to CLIPS 6.4.2 (right is faster)", speeds), encoding="utf-8")


def main() -> None:
    """Measures, prints, and fails if the engines disagreed."""
    arguments = parse_arguments()
    if importlib.util.find_spec("clips") is None:
        raise Failure("CLIPS is missing: pip install clipspy==1.0.6")
    with tempfile.TemporaryDirectory() as folder:
        workloads = chosen_workloads(arguments, Path(folder))
        engines = Engines(arguments.o3 or build_o3(), arguments.runs, catalogue.empty(Path(folder)))
        results = tabulate(engines, workloads)
        speed, memory = mean(each.speed for each in results), mean(each.memory for each in results)
        print_row("geometric mean", "", "", "", times(speed), "", "", times(memory))
        o3, clips = engines.o3_start_up, engines.clips_start_up
        print(
            f"\nBest of {arguments.runs}, less start-up: {o3.seconds * 1e3:.0f} ms and {o3.megabytes:.1f} MB for O3,"
            f" {clips.seconds * 1e3:.0f} ms and {clips.megabytes:.1f} MB for CLIPS inside Python."
        )
        if arguments.plot:
            plot(arguments.plot, results)
        if arguments.scale:
            print()
            results += tabulate_scaling(engines, Path(folder))
    if disagreements := [text for each in results if (text := each.disagreement())]:
        raise Failure("the engines disagree\n" + "\n".join(disagreements))


if __name__ == "__main__":
    try:
        main()
    except (Failure, OSError) as failure:
        sys.exit(f"error: {failure}")
