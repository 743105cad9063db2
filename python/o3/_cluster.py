"""Sweeps on Dask.

The base goes to the workers as a plugin. The scheduler keeps that, and gives it once to each
worker, also to one that joins or is restarted later. A batch depends on nothing else, so Dask can
run it again wherever its worker has died.
"""

from __future__ import annotations

import functools
import pickle
import threading
import time
import uuid
from collections import deque
from collections.abc import Generator, Iterable, Sequence
from typing import TYPE_CHECKING, Any, cast

from distributed import Client, Future, KilledWorker, WorkerPlugin, get_worker

from o3 import _pickling
from o3._errors import Error
from o3._sweep import (
    Batch,
    Batches,
    Measure,
    Played,
    as_error,
    failed,
    play,
    restated,
    without_handle,
)

if TYPE_CHECKING:
    from o3._env import Env

AHEAD = 4
"""How many batches are under way for each thread of the cluster."""


class Base(WorkerPlugin):
    """A pickled environment, which a worker resumes when it gets its first batch."""

    def __init__(self, env: bytes, measure: bytes) -> None:
        self.pickled = (env, measure)

    def setup(self, worker: object) -> None:
        self.lock = threading.Lock()
        self.resumed: tuple[Env, Measure] | None = None
        self.forks: dict[int, Env] = {}

    def play(self, batch: bytes) -> bytes:
        with self.lock:
            if self.resumed is None:
                env = pickle.loads(self.pickled[0])
                self.resumed = env, _pickling.loads(self.pickled[1], env)
                self.pickled = (b"", b"")
            env, measure = self.resumed
            # Each of Dask's threads has a fork, and stands for one core.
            if threading.get_ident() not in self.forks:
                self.forks[threading.get_ident()] = env.fork()
            scenarios = _pickling.loads(batch, env)
        fork = self.forks[threading.get_ident()]
        start = time.perf_counter()
        played = play(fork, 1, scenarios, measure, env._serial)
        seconds = time.perf_counter() - start
        # Descriptions need nothing of cloudpickle, which is several times slower.
        is_data = measure is None and all(one[-1] is None for one in played)
        try:
            if is_data:
                return pickle.dumps((played, seconds))
            return _pickling.dumps((played, seconds), fork)
        except Exception:  # noqa: BLE001
            return _pickling.dumps(([_fit_to_travel(one, fork) for one in played], seconds), fork)


def _fault_in_pickling(value: object, env: Env, *others: int) -> Error | None:
    try:
        _pickling.loads(_pickling.dumps(value, env, *others), env)
    except Exception as exception:  # noqa: BLE001
        return Error(f"it cannot be pickled: {as_error(exception)}")
    return None


def _fit_to_travel(played: Played, env: Env) -> Played:
    error = played[-1]
    if error is not None and _fault_in_pickling(error, env):
        # Its text says what the cause was.
        error.__cause__ = None
    fault = _fault_in_pickling(played, env)
    return failed(fault) if fault else played


def _play(plugin: str, batch: bytes) -> bytes:
    base: Any = get_worker().plugins[plugin]
    played: bytes = base.play(batch)
    return played


class Dispatcher:
    """Sends batches to the workers, and fetches what has come of them."""

    def __init__(self, client: Client, base: Env, definer: int) -> None:
        self.client: Any = client
        self.base = base
        self.definer = definer
        self.name = f"o3-sweep-{uuid.uuid4().hex}"

    def submit(self, batch: Sequence[object]) -> Future[bytes]:
        describe = functools.partial(without_handle, self.base, self.definer)
        ready = [restated(scenario, describe) for scenario in batch]
        try:
            pickled = _pickling.dumps(ready, self.base, self.definer)
        except Exception:  # noqa: BLE001
            ready = [_fault_in_pickling(one, self.base, self.definer) or one for one in ready]
            pickled = _pickling.dumps(ready, self.base, self.definer)
        key = f"o3-sweep-{uuid.uuid4().hex}"
        future: Future[bytes] = self.client.submit(_play, self.name, pickled, key=key)
        return future

    def fetch(self, batch: Sequence[object], future: Future[bytes]) -> tuple[list[Played], float]:
        try:
            answer: tuple[list[Played], float] = _pickling.loads(future.result(), self.base)
        except KilledWorker:
            return self._one_by_one(batch), Batches.SECONDS
        return answer

    def _one_by_one(self, batch: Sequence[object], is_alone: bool = False) -> list[Played]:
        """Finds the scenarios that kill their worker, by halves. Dask has given up on this batch."""
        if len(batch) == 1 and is_alone:
            return [failed(Error("this scenario kills each worker that tries it"))]
        played: list[Played] = []
        for half in filter(None, (batch[: len(batch) // 2], batch[len(batch) // 2 :])):
            try:
                played += _pickling.loads(self.submit(half).result(), self.base)[0]
            except KilledWorker:
                played += self._one_by_one(half, is_alone=True)
        return played


def on_cluster(
    client: Client, base: Env, scenarios: Iterable[object], measure: Measure, definer: int
) -> Generator[Batch, None, None]:
    dispatcher, dask = Dispatcher(client, base, definer), cast(Any, client)
    plugin = Base(pickle.dumps(base), _pickling.dumps(measure, base, definer))
    dask.register_plugin(plugin, name=dispatcher.name)
    under_way: deque[tuple[list[object], Future[bytes]]] = deque()
    try:
        threads, counted = max(sum(dask.nthreads().values()), 1), time.monotonic()
        batches = Batches(scenarios, smallest=1, sharers=2 * threads)
        while True:
            while len(under_way) < AHEAD * threads and (batch := batches.take()):
                under_way.append((batch, dispatcher.submit(batch)))
            if not under_way:
                return
            batch, future = under_way.popleft()
            played, seconds = dispatcher.fetch(batch, future)
            batches.learn(len(batch), seconds)
            if time.monotonic() - counted > 5:
                threads, counted = max(sum(dask.nthreads().values()), 1), time.monotonic()
            yield batch, played
    finally:
        if dask.status == "running":
            dask.cancel([future for _, future in under_way])
            dask.unregister_worker_plugin(dispatcher.name)
