"""Runs one workload under O3 and under CLIPS, and compares what they print, fire and cost."""

import re
import sys
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from catalogue import Workload
from measure import START_UP_RUNS, Command, Failure, Outcome, best_of
from options import HERE

# Below these, a cost is lost in the variation of the start-up that was subtracted, and its ratio means nothing.
LEAST_SECONDS = 0.01
LEAST_MEGABYTES = 1.0


def firings(outcome: Outcome) -> int:
    """The count that an engine printed last. It may follow a program's own output on the same line."""
    counts = re.findall(r"fired (\d+)$", outcome.stderr, re.MULTILINE)
    if not counts:
        raise Failure("an engine did not count its firings: does the program call (exit)?")
    return int(counts[-1])


@dataclass(frozen=True)
class Comparison:
    """The best runs of one workload, without start-up."""

    name: str
    o3: Outcome
    clips: Outcome

    @property
    def speed(self) -> float | None:
        """How many times as fast as CLIPS O3 is. A time of O3 that is too short to measure is rounded up."""
        measurable = self.clips.seconds >= LEAST_SECONDS
        return self.clips.seconds / max(self.o3.seconds, LEAST_SECONDS) if measurable else None

    @property
    def memory(self) -> float | None:
        """How many times the memory of CLIPS O3 takes."""
        measurable = min(self.o3.megabytes, self.clips.megabytes) >= LEAST_MEGABYTES
        return self.o3.megabytes / self.clips.megabytes if measurable else None

    def disagreement(self) -> str | None:
        """The first difference in output or firings."""
        lines = zip_longest(self.o3.stdout.split(b"\n"), self.clips.stdout.split(b"\n"))
        for number, (ours, theirs) in enumerate(lines, 1):
            if ours != theirs:
                return f"{self.name}: line {number} is {ours!r} under O3 and {theirs!r} under CLIPS"
        if firings(self.o3) != firings(self.clips):
            return f"{self.name}: O3 fired {firings(self.o3)} times and CLIPS {firings(self.clips)}"
        return None


class Engines:
    """O3 and CLIPS, with what each takes to run an empty program."""

    def __init__(self, o3: Path, runs: int, empty: Workload) -> None:
        self._o3 = o3
        self._runs = runs
        self.o3_start_up, self.clips_start_up = best_of(START_UP_RUNS, self._commands(empty), memory=True)

    def _commands(self, workload: Workload) -> list[Command]:
        return [
            Command([self._o3, "run", "--stats", *workload.files], workload.stdin),
            Command([sys.executable, HERE / "clips_runner.py", *workload.files], workload.stdin),
        ]

    def compare(self, workload: Workload) -> Comparison:
        """Runs the workload under both, in turns."""
        o3, clips = best_of(self._runs, self._commands(workload), memory=True)
        return Comparison(workload.name, o3.without(self.o3_start_up), clips.without(self.clips_start_up))
