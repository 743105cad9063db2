#!/usr/bin/env python3
"""Runs the programs of `steered.py` under CLIPS 6.4.2, and under o3 in three ways: with lazy
matching and ordered indexes where they pay, wherever they are allowed, and nowhere.

It reports how often rules fired lazily. The exit status is 1 if any output differs, or if no rule
fired lazily. It needs `pip install clipspy==1.0.6`.
"""

import argparse
import multiprocessing
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from compare import under_clips
from steered import Steered

WAYS = ["adaptive", "always", "never"]


@dataclass(frozen=True)
class Verdict:
    """What has come of one program."""

    seed: int
    is_run_by_clips: bool
    is_same: bool
    firings: int
    lazy_firings: list[int]


def under_o3(o3: str, path: Path, way: str) -> tuple[str, int]:
    """The output in the form of `under_clips`, and the number of lazy firings."""
    command = [o3, "run", "--facts", "--stats", "--shortcuts", way, str(path)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    fired, lazily = (
        re.search(rf"^{word} (\d+)\n", done.stderr, re.MULTILINE) for word in ["fired", "lazily"]
    )
    if fired is None or lazily is None:
        return f"{way} failed: {done.stderr}", 0
    return done.stdout + fired[0], int(lazily[1])


def judge(job: tuple[str, int]) -> Verdict:
    """Runs one program in all ways. If CLIPS does not finish it, o3 is compared with itself."""
    o3, seed = job
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "program.clp")
        path.write_text(Steered(seed).text())
        expected: str | None = under_clips(path)  # type: ignore[no-untyped-call]
        outputs, lazy_firings = zip(*(under_o3(o3, path, way) for way in WAYS))
    is_same = set(outputs) == {expected or outputs[0]}
    firings = int(outputs[0].split()[-1]) if is_same else 0
    return Verdict(seed, expected is not None, is_same, firings, list(lazy_firings))


def main() -> bool:
    """Answers whether anything is wrong."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("o3", help="the o3 program")
    parser.add_argument("--count", type=int, default=20_000, help="how many programs to compare")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()
    jobs = [(arguments.o3, arguments.first + offset) for offset in range(arguments.count)]
    with multiprocessing.Pool() as pool:
        verdicts = pool.map(judge, jobs, chunksize=16)
    different = [each.seed for each in verdicts if not each.is_same]
    print(f"same: {len(verdicts) - len(different)}\ndifferent: {len(different)}", *different[:20])
    print(f"not run by CLIPS: {sum(not each.is_run_by_clips for each in verdicts)}")
    print(f"firings compared: {sum(each.firings for each in verdicts)}")
    lazily = [[each.lazy_firings[way] for each in verdicts] for way in range(len(WAYS))]
    for way, counts in zip(WAYS, lazily):
        print(f"{way}: {sum(counts)} fired lazily, in {sum(map(bool, counts))} programs")
    return bool(different) or not any(map(any, lazily))


if __name__ == "__main__":
    sys.exit(main())
