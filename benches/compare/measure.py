"""Runs commands as child processes, and measures their wall time and peak memory."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

# Start-up is short, so it takes more runs than a workload to find its least time.
START_UP_RUNS = 20


class Failure(Exception):
    """A measurement could not be made. The message is for the user."""


@dataclass(frozen=True)
class Command:
    """A program with its arguments and input."""

    arguments: Sequence[str | Path]
    stdin: str = ""


@dataclass(frozen=True)
class Outcome:
    """What a command printed and cost. The memory is 0 unless it was asked for."""

    stdout: bytes
    stderr: str
    seconds: float
    megabytes: float = 0.0

    def without(self, start_up: "Outcome") -> "Outcome":
        """The cost beyond that of an empty program."""
        return replace(
            self,
            seconds=max(self.seconds - start_up.seconds, 0.0),
            megabytes=max(self.megabytes - start_up.megabytes, 0.0),
        )


def run(command: Command) -> Outcome:
    """Runs a command once. It must succeed."""
    started = time.perf_counter()
    try:
        child = subprocess.run(command.arguments, input=command.stdin.encode(), capture_output=True, check=False)
    except OSError as error:
        raise Failure(f"cannot run {command.arguments[0]}: {error.strerror}") from error
    seconds = time.perf_counter() - started
    stderr = child.stderr.decode(errors="replace")
    if child.returncode != 0:
        line = " ".join(map(str, command.arguments))
        raise Failure(f"`{line}` ended with status {child.returncode}\n{stderr[-2000:].rstrip()}")
    return Outcome(child.stdout, stderr, seconds)


def run_with_memory(command: Command) -> Outcome:
    """Runs a command once, and finds its peak resident memory too.

    Linux starts a child's peak at the size of its parent, and Python is larger than an idle O3. So the parent is GNU time,
    which is small.
    """
    gnu_time = shutil.which("gtime") or shutil.which("time")
    if gnu_time is None:
        raise Failure("measuring memory needs GNU time (Debian: apt install time)")
    with tempfile.NamedTemporaryFile("r") as peak:
        outcome = run(replace(command, arguments=[gnu_time, "-f", "%M", "-o", peak.name, *command.arguments]))
        return replace(outcome, megabytes=int(peak.read()) * 1024 / 1e6)


def best_of(runs: int, commands: Sequence[Command], *, memory: bool = False) -> list[Outcome]:
    """The least time and memory of each command. They take turns, so that a drift in the machine's speed touches all."""
    once = run_with_memory if memory else run
    rounds = [[once(command) for command in commands] for _ in range(runs)]
    best = []
    for command, outcomes in zip(commands, zip(*rounds)):
        if len({outcome.stdout for outcome in outcomes}) > 1:
            raise Failure(f"the output for {command.arguments[-1]} changes from run to run")
        fastest = min(outcomes, key=lambda outcome: outcome.seconds)
        best.append(replace(fastest, megabytes=min(outcome.megabytes for outcome in outcomes)))
    return best
