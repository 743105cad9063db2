"""Sweeps: many scenarios on one base, in batches."""

from __future__ import annotations

import dataclasses
import itertools
import os
import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence, Sized
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from o3 import _frames, _html, _native
from o3._changes import Changes
from o3._console import Console
from o3._description import Description
from o3._errors import Error
from o3._fact import Fact

if TYPE_CHECKING:
    import pandas
    from distributed import Client

    from o3._env import Env

Measure: TypeAlias = "Callable[[Env], object] | None"
Played: TypeAlias = tuple[int, list[Description], list[Description], Any, str, str, Error | None]
"""An `Outcome` without its scenario."""


@dataclasses.dataclass(frozen=True, slots=True)
class Scenario:
    """What to do in a new world before the rules run there.

    A fact is a `Description`, the instance of a dataclass, or a `Fact`.
    """

    assume: Sequence[object] = ()
    """Facts to make."""
    retract: Sequence[object] = ()
    """Facts to delete."""
    change: Sequence[tuple[object, Mapping[str, object]]] = ()
    """Facts, each with the slots to write."""
    setup: Callable[[Env], object] | None = None
    """Does anything else, after those."""
    name: str | None = None

    def __str__(self) -> str:
        parts = [*map(repr, self.assume), *(f"-{fact!r}" for fact in self.retract)]
        parts += [f"{fact!r} <- {dict(slots)!r}" for fact, slots in self.change]
        return self.name or " ".join(parts)


class Outcome(NamedTuple):
    """What has come of one scenario."""

    scenario: Any
    fired: int
    added: list[Description]
    removed: list[Description]
    value: Any
    """What `measure` has answered. If there is one, `added` and `removed` are empty."""
    output: str
    """What scripts and CLIPS programs have printed."""
    warnings: str
    error: Error | None

    def _repr_html_(self) -> str:
        is_diff = self.error is None and self.value is None
        return (Changes(self.added, self.removed) if is_diff else Sweep([self]))._repr_html_()


class Sweep(list[Outcome]):
    """The outcomes of some scenarios, in their order."""

    _HEADINGS = ("scenario", "fired", "added", "removed", "value", "error")

    def _rows(self) -> Iterator[tuple[object, ...]]:
        for one in self:
            counts = (one.fired, len(one.added), len(one.removed))
            yield str(one.scenario), *counts, one.value, one.error and str(one.error)

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each outcome, with the numbers of facts that are added and removed."""
        rows = list(self._rows())
        return _frames.frame(
            {name: [row[at] for row in rows] for at, name in enumerate(self._HEADINGS)}
        )

    def _repr_html_(self) -> str:
        shown = self[: _html.ROWS]
        longest = max((len(one.added) + len(one.removed) for one in shown), default=0)
        rows = (
            (
                *row,
                _html.bars([(len(one.added), "#2a9d5c"), (len(one.removed), "#d1495b")], longest),
            )
            for row, one in zip(self._rows(), shown, strict=False)
        )
        return _html.table((*self._HEADINGS, ""), rows, len(self))


def as_error(exception: Exception) -> Error:
    if isinstance(exception, Error):
        return exception
    error = Error(f"{type(exception).__name__}: {exception}")
    error.__cause__ = exception
    return error


def failed(error: Error) -> Played:
    return 0, [], [], None, "", "", error


def restated(scenario: object, describe: Callable[[Any], object]) -> Scenario | Error:
    """A scenario with `describe` applied to its facts. A lone fact stands for assuming it."""
    try:
        if isinstance(scenario, Error):
            return scenario
        if not isinstance(scenario, Scenario):
            return Scenario([describe(scenario)])
        for facts in (scenario.assume, scenario.retract, scenario.change):
            if not isinstance(facts, (list, tuple)):
                raise TypeError("`assume`, `retract` and `change` of a Scenario are lists")
        if not scenario.change and all(
            type(fact) is Description for fact in (*scenario.assume, *scenario.retract)
        ):
            return scenario
        return Scenario(
            [*map(describe, scenario.assume)],
            [*map(describe, scenario.retract)],
            [(describe(fact), dict(slots)) for fact, slots in scenario.change],
            scenario.setup,
        )
    except Exception as exception:  # noqa: BLE001
        return as_error(exception)


def without_handle(base: Env, definer: int, fact: object) -> object:
    """A handle of the environment that is swept means the fact as it is in the base."""
    if not isinstance(fact, Fact):
        return fact
    is_ours = fact.env._serial == definer and fact._at[1] is None
    return (Fact((base, None), fact._id) if is_ours else fact).describe()


def play(
    base: Env, threads: int | None, batch: Sequence[object], measure: Measure, definer: int
) -> list[Played]:
    """Plays one batch. Its callables may know `base` as the environment of the serial `definer`."""

    def describe(fact: object) -> Description:
        return base._describe(without_handle(base, definer, fact))

    ready = [restated(scenario, describe) for scenario in batch]
    sound = [scenario for scenario in ready if isinstance(scenario, Scenario)]
    played = iter(_native.sweep(base, threads, sound, measure, definer))
    return [failed(one) if isinstance(one, Error) else next(played) for one in ready]


class Batches:
    """Cuts scenarios into batches that each take about a quarter of a second."""

    SECONDS, LARGEST = 0.25, 4096

    def __init__(self, scenarios: Iterable[object], smallest: int, sharers: int = 1) -> None:
        self._left = len(scenarios) if isinstance(scenarios, Sized) else sys.maxsize
        self._scenarios = iter(scenarios)
        self._smallest = self._size = smallest
        self._sharers = sharers

    def take(self) -> list[object]:
        # Towards the end they get smaller, so that all who share them finish together.
        size = max(self._smallest, min(self._size, self._left // self._sharers))
        batch = list(itertools.islice(self._scenarios, size))
        self._left -= len(batch)
        return batch

    def learn(self, size: int, seconds: float) -> None:
        fitting = int(size * self.SECONDS / max(seconds, 1e-6))
        self._size = min(fitting, 8 * size, self.LARGEST)


Batch: TypeAlias = tuple[list[object], list[Played]]


def _here(
    base: Env, scenarios: Iterable[object], measure: Measure, definer: int, threads: int | None
) -> Generator[Batch, None, None]:
    # All threads wait for the last scenario of a batch, so even slow ones go several to each.
    batches = Batches(scenarios, smallest=8 * (threads or os.cpu_count() or 1))
    while batch := batches.take():
        start = time.perf_counter()
        played = play(base, threads, batch, measure, definer)
        batches.learn(len(batch), time.perf_counter() - start)
        yield batch, played


class _Mute(Console):
    def write(self, name: str, text: str) -> None:
        pass


def stream(
    env: Env,
    scenarios: Iterable[object],
    measure: Measure,
    client: Client | None,
    threads: int | None,
    progress: bool | None,
) -> Iterator[Outcome]:
    if threads is not None and threads < 1:
        raise ValueError("`threads` must be at least 1")
    # The rules finish their work first, so that an outcome has only what its scenario has caused.
    base = env.fork()
    base.console = _Mute()
    base.run()
    if client is None:
        batches = _here(base, scenarios, measure, env._serial, threads)
    else:
        from o3._cluster import on_cluster

        batches = on_cluster(client, base, scenarios, measure, env._serial)
    if progress is None:
        progress = sys.stderr is not None and sys.stderr.isatty()
    total = len(scenarios) if isinstance(scenarios, Sized) else None
    return _outcomes(_with_bar(batches, total) if progress else batches)


def _with_bar(
    batches: Generator[Batch, None, None], total: int | None
) -> Generator[Batch, None, None]:
    from tqdm import tqdm

    with tqdm(total=total, unit=" scenarios", leave=False) as bar:
        for batch in batches:
            bar.update(len(batch[0]))
            yield batch


def _outcomes(batches: Iterator[Batch]) -> Iterator[Outcome]:
    for scenarios, played in batches:
        for scenario, one in zip(scenarios, played, strict=True):
            yield Outcome(scenario, *one)
