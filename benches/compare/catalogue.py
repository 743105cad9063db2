"""The CLIPS programs that are compared: those of `workloads/`, outside ones, and generated sets of rules."""

import argparse
import gzip
from dataclasses import dataclass
from pathlib import Path

from options import HERE

# Each program reads its size from standard input.
SIZES = {
    "labelling": 500,
    "orders": 200_000,
    "outage": 50_000,
    "queens": 10,
    "reach": 500,
    "screening": 5_000,
    "seating": 128,
    "tour": 400,
}

INSTALLED_SUDOKU = Path("/usr/share/doc/clips-common/examples/sudoku")
SUDOKU_RULES = ("sudoku.clp", "solve.clp", "output-frills.clp")
SUDOKU_PUZZLES = ("3x3-p17", "4x4-p8", "4x4-p10")


@dataclass(frozen=True)
class Workload:
    """Files to load in order, and what they read."""

    name: str
    files: list[Path]
    stdin: str = ""


def own(name: str, factor: int = 1) -> Workload:
    """A program of `workloads/`, at a multiple of its usual size."""
    return Workload(name, [HERE / "workloads" / f"{name}.clp"], f"{SIZES[name] * factor}\n")


def unpacked(file: Path, scratch: Path) -> Path:
    """The file, or a copy in `scratch` if it is only there gzipped, as Debian ships the larger examples."""
    packed = file.with_name(f"{file.name}.gz")
    if file.is_file() or not packed.is_file():
        return file
    copy = scratch / file.name
    copy.write_bytes(gzip.decompress(packed.read_bytes()))
    return copy


def sudoku(folder: Path, scratch: Path) -> list[Workload]:
    """Puzzles for the solver among the examples of CLIPS."""
    rules = [unpacked(folder / file, scratch) for file in SUDOKU_RULES]
    return [
        Workload(f"sudoku-{name}", [*rules, unpacked(folder / "puzzles" / f"grid{name}.clp", scratch)])
        for name in SUDOKU_PUZZLES
    ]


def outside(text: str) -> Workload:
    """The program that an argument `NAME=FILE,FILE...` gives."""
    name, _, files = text.partition("=")
    if not name or not files:
        raise argparse.ArgumentTypeError(f"expected NAME=FILE,FILE..., not {text}")
    return Workload(name, [Path(file).expanduser() for file in files.split(",")])


def empty(folder: Path) -> Workload:
    """Writes a program that costs only an engine's start-up."""
    file = folder / "empty.clp"
    file.write_text("")
    return Workload("empty", [file])


def many_rules(folder: Path, count: int) -> Workload:
    """Writes rules that each test one template for a constant of their own, join it to another, and fire once."""
    rules = "".join(
        f"(defrule route-{code} (parcel (code {code}) (depot ?depot)) (depot (id ?depot) (fee ?fee))"
        f" => (bind ?*total* (+ ?*total* ?fee {code})))\n"
        for code in range(1, count + 1)
    )
    file = folder / f"rules-{count}.clp"
    file.write_text(
        f"""(deftemplate parcel (slot code) (slot depot))
(deftemplate depot (slot id) (slot fee))
(defglobal ?*total* = 0)
{rules}
(defrule lay-out
  =>
  (loop-for-count (?id 0 9) (assert (depot (id ?id) (fee (* ?id 3)))))
  (loop-for-count (?code 1 {count}) (assert (parcel (code ?code) (depot (mod ?code 10))))))
(defrule report (declare (salience -10)) => (println "total " ?*total*))
"""
    )
    return Workload(f"{count:,} rules", [file])
