#!/usr/bin/env python3
"""Times the Python package: facts beside clipspy, what-ifs, and sweeps on threads and on Dask.

It needs `pip install ".[test]"`. Each time is the best of several runs, which take turns.
"""

import argparse
import logging
import resource
import time
from collections.abc import Callable, Iterator
from types import ModuleType

import clips  # type: ignore[import-untyped]
import pandas
from distributed import Client, LocalCluster

import o3
import o3.clips

TEMPLATE = "(deftemplate reading (slot id) (slot sensor) (slot level))"
CHAINS = """
(defkind needs user base)
(defkind down name)
(defrule spread (logical (down (name ?b)) (needs (user ?u) (base ?b))) => (make down (name ?u)))
"""


def best(runs: int, *jobs: Callable[[], object]) -> list[float]:
    times = [float("inf")] * len(jobs)
    for _ in range(runs):
        for position, job in enumerate(jobs):
            start = time.perf_counter()
            kept = job()
            times[position] = min(times[position], time.perf_counter() - start)
            del kept
    return times


def facts(runs: int) -> None:
    rows = [{"id": n, "sensor": f"sensor {n % 500}", "level": n / 4} for n in range(100_000)]
    frame = pandas.DataFrame(rows)

    def theirs(given: list[dict[str, object]]) -> list[dict[str, object]]:
        env = clips.Environment()
        env.build(TEMPLATE)
        template = env.find_template("reading")
        for row in given:
            template.assert_fact(**row)
        return [dict(fact) for fact in template.facts()]

    def ours() -> o3.Env:
        env = o3.Env()
        env.load_clips(TEMPLATE)
        return env

    def one_by_one() -> list[dict[str, object]]:
        env = ours()
        for row in rows:
            env.insert("reading", **row)
        return [fact.to_dict() for fact in env.facts("reading")]

    def in_bulk(read: Callable[[o3.Fact], object]) -> list[object]:
        env = ours()
        env.insert_many("reading", rows)
        return [read(fact) for fact in env.facts("reading")]

    def as_frame() -> pandas.DataFrame:
        env = ours()
        env.insert_many("reading", frame)
        return env.to_pandas("reading")

    def their_frame() -> pandas.DataFrame:
        records = frame.to_dict("records")
        return pandas.DataFrame(theirs(records))  # type: ignore[arg-type]

    assert theirs(rows) == one_by_one() == in_bulk(dict) and their_frame().equals(as_frame())
    ways: dict[str, Callable[[], object]] = {
        "insert, to_dict": one_by_one,
        "insert_many, to_dict": lambda: in_bulk(o3.Fact.to_dict),
        "insert_many, dict": lambda: in_bulk(dict),
    }
    plain, framed, our_frame, *times = best(
        runs, lambda: theirs(rows), their_frame, as_frame, *ways.values()
    )
    for name, seconds in zip(ways, times, strict=True):
        print(
            f"100,000 facts, {name}: {seconds:.3f} s, clipspy {plain:.3f} s, {plain / seconds:.1f}x"
        )
    print(f"as data frames: {our_frame:.3f} s, clipspy {framed:.3f} s, {framed / our_frame:.1f}x")


def calls(module: ModuleType, count: int) -> dict[str, float]:
    """The microseconds that some calls of clipspy's API take, in one module that has it."""
    env = module.Environment()
    env.build(TEMPLATE)
    env.build("(defclass TANK (is-a USER) (slot level))")
    template, tank = env.find_template("reading"), env.find_class("TANK")
    fact = template.assert_fact(id=-1)
    ways: dict[str, Callable[[int], object]] = {
        "assert_fact": lambda n: template.assert_fact(id=n, sensor="a", level=0.5),
        "dict(fact)": lambda _: dict(fact),
        "modify_slots": lambda n: fact.modify_slots(level=n),
        "make_instance": lambda n: tank.make_instance(f"tank-{n}", level=n),
        "eval": lambda n: env.eval(f"(+ {n} 1)"),
    }
    times = {}
    for name, way in ways.items():
        start = time.perf_counter()
        for n in range(count):
            way(n)
        times[name] = (time.perf_counter() - start) / count * 1e6
    return times


def clipspy_api(runs: int) -> None:
    pairs = [(calls(o3.clips, 5_000), calls(clips, 5_000)) for _ in range(runs)]
    for name in pairs[0][0]:
        ours, theirs = (min(pair[side][name] for pair in pairs) for side in (0, 1))
        print(f"{name}: {ours:.1f} µs, clipspy {theirs:.1f} µs")


def chains(count: int, length: int) -> o3.Env:
    """When the first of a chain is down, a rule fires for each of the others."""
    env = o3.Env()
    env.load_script(CHAINS)
    starts = range(0, count * (length + 1), length + 1)
    links = ({"user": n + 1, "base": n} for start in starts for n in range(start, start + length))
    env.insert_many("needs", links)
    env.run()
    return env


def what_if(runs: int) -> None:
    env, starts = chains(100_000, 10), range(0, 1_100_000, 11 * 37)

    def job(read: Callable[[o3.World], object]) -> None:
        for start in starts:
            with env.what_if() as world:
                world.insert("down", name=start)
                assert world.run().fired == 10
                read(world)

    times = best(runs, lambda: job(lambda _: None), lambda: job(o3.World.changes))
    bare, read = (seconds / len(starts) * 1e6 for seconds in times)
    print(
        f"a what-if of ten firings on a million facts: {bare:.1f} µs, with changes() {read:.1f} µs"
    )


def count_down(env: o3.Env) -> int:
    return env.count("down")


def cluster(workers: int) -> Client:
    local = LocalCluster(  # type: ignore[no-untyped-call]
        n_workers=workers,
        threads_per_worker=1,
        silence_logs=logging.ERROR,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )
    return Client(local)  # type: ignore[no-untyped-call]


def sweeps(runs: int) -> None:
    with cluster(1) as one, cluster(2) as two:
        for length, count in ((5_000, 2_000), (100, 40_000), (10, 100_000)):
            env = chains(2, length)
            scenarios = [o3.Scenario([o3.fact("down", name=0)])] * count

            def job(client: Client | None, threads: int | None = None) -> Callable[[], object]:
                base, given = env, scenarios  # noqa: B023
                return lambda: base.sweep(given, measure=count_down, client=client, threads=threads)

            times = best(runs, job(None, 1), job(None), job(one), job(two))
            single, cores, first, both = (seconds / count * 1e6 for seconds in times)
            print(
                f"{count:,} scenarios of {length:,} firings, µs each: one thread {single:.0f},"
                f" all cores {cores:.0f}, one worker {first:.0f}, two {both:.0f}, {first / both:.2f}x"
            )


def million(_: int) -> None:
    env = chains(1_000, 10)

    def scenarios() -> Iterator[o3.Scenario]:
        return (o3.Scenario([o3.fact("down", name=n % 1_000 * 11)]) for n in range(1_000_000))

    with cluster(2) as client:
        start = time.perf_counter()
        added = sum(len(one.added) for one in env.stream(scenarios(), client=client))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(
        f"a million on Dask, {added:,} facts: {time.perf_counter() - start:.0f} s, peak {peak} MB"
    )


def main() -> None:
    jobs = {job.__name__: job for job in (million, facts, clipspy_api, what_if, sweeps)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"any of {', '.join(jobs)}")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    for name in arguments.jobs or jobs:
        jobs[name](arguments.runs)


if __name__ == "__main__":
    main()
