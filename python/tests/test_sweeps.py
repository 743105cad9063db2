import itertools
import os
import signal
import sys
from dataclasses import dataclass

import pytest
from distributed import Client, LocalCluster

import o3

v = o3.variables


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
        Client(local) as client,
    ):
        yield client


@pytest.fixture(params=["threads", "dask"])
def client(request):
    return request.getfixturevalue("cluster") if request.param == "dask" else None


def failing(name):
    return o3.Scenario(assume=[o3.fact("failed", name=name)])


def test_all_that_a_scenario_can_do(plant, client):
    plant.insert("failed", name="db")
    link = plant.find("needs", user="web")
    scenarios = [
        o3.Scenario(retract=[o3.fact("failed")]),
        o3.Scenario(change=[(link, {"base": "cache"})]),
        o3.Scenario(setup=lambda _: plant.insert("failed", name="x")),
        o3.fact("needs", user="app", base="web"),
    ]
    outcomes = plant.sweep(scenarios, client=client)
    assert [(one.fired, len(one.added), len(one.removed), one.error) for one in outcomes] == [
        (0, 0, 4, None),
        (0, 1, 2, None),
        (1, 2, 0, None),
        (1, 2, 0, None),
    ]
    assert [one.scenario for one in outcomes] == scenarios
    assert plant.count("down") == 0


def test_a_scenario_that_fails_is_its_own_error(plant, client):
    scenarios = [
        failing(2**70),
        o3.fact("unknown"),
        o3.Scenario(retract=[o3.fact("failed", name="db")]),
        o3.Scenario(setup=lambda env: 1 / 0),
        o3.Scenario(assume=o3.fact("failed", name="db")),
        "no scenario",
        failing("db"),
    ]
    outcomes = plant.sweep(scenarios, client=client)
    assert [type(one.error) for one in outcomes] == [
        *(o3.ConversionError, o3.NotFoundError, o3.NotFoundError, o3.Error, o3.Error),
        *(o3.ConversionError, type(None)),
    ]
    assert isinstance(outcomes[3].error.__cause__, ZeroDivisionError)
    assert outcomes[-1].fired == 3


def test_a_handle_means_its_fact_after_the_rules_have_finished(env, client):
    env.load_script("(defkind c n) (defrule up (?c c (n 0)) => (change ?c (n 1)))")
    [outcome] = env.sweep([o3.Scenario(retract=[env.insert("c", n=0)])], client=client)
    assert outcome.removed == [o3.fact("c", n=1)]


def test_callbacks_and_classes_travel(env, client):
    @dataclass(frozen=True)
    class Load:
        kw: int

    @dataclass(frozen=True)
    class Trip:
        excess: int

    rating = 40
    env.define_function("say", lambda kw: env.eval_script(f"(println {kw})"))

    @env.rule(o3.match(Load, kw=v.kw), v.kw > rating)
    def trip(kw):
        env.call_script("say", kw)
        return Trip(kw - rating)

    outcomes = env.sweep(map(Load, range(38, 44)), measure=lambda _: env.all(Trip), client=client)
    assert [one.value for one in outcomes] == [[], [], [], [Trip(1)], [Trip(2)], [Trip(3)]]
    assert [one.output for one in outcomes][2:4] == ["", "41\n"]


def test_a_stream_takes_scenarios_only_as_it_needs_them(plant, client):
    numbers = itertools.count()
    stream = plant.stream((failing(f"s{n}") for n in numbers), client=client)
    plant.insert("needs", user="late", base="s1")
    first = list(itertools.islice(stream, 3000))
    stream.close()
    assert [[fact["name"] for fact in one.added] for one in first] == [
        [f"s{n}"] * 2 for n in range(3000)
    ]
    assert next(numbers) < 50_000


def test_a_progress_bar_is_for_terminals(plant, capsys, monkeypatch):
    plant.sweep([failing("db")])
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    plant.sweep([failing("db")] * 3)
    assert "/3" in capsys.readouterr().err


def test_each_worker_resumes_the_image_once_and_forgets_it(plant, cluster, tmp_path):
    class Witness:
        def __reduce__(self):
            return arrive, ()

    def arrive():
        with open(tmp_path / "arrivals", "a") as file:
            print(os.getpid(), file=file)

    witness = Witness()
    plant.define_function("hold", lambda: witness)
    outcomes = plant.sweep([failing("db")] * 500, client=cluster)
    arrivals = (tmp_path / "arrivals").read_text().split()
    assert len(outcomes) == 500 and 1 <= len(arrivals) == len(set(arrivals)) <= 2
    plugins = cluster.run(lambda dask_worker: list(dask_worker.plugins))
    assert not any("o3" in name for names in plugins.values() for name in names)


def test_what_cannot_be_pickled_fails_alone(plant, cluster):
    generator = (n for n in ())
    scenarios = [failing("db"), o3.Scenario(setup=lambda _: generator), failing("web")]

    def measure(env):
        return env.count("down") if env.count("down") > 1 else (n for n in ())

    outcomes = plant.sweep(scenarios, measure=measure, client=cluster)
    assert outcomes[0].value == 3
    assert all("pickled" in str(one.error) for one in outcomes[1:])


def test_a_killed_worker_loses_no_result(plant, cluster, tmp_path):
    def measure(env):
        name = env.find("failed")["name"]
        if name == "s150" and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return name

    names = [f"s{n}" for n in range(300)]
    outcomes = plant.sweep(map(failing, names), measure=measure, client=cluster)
    assert [one.value for one in outcomes] == names and (tmp_path / "killed").exists()


def test_a_scenario_that_kills_every_worker_fails_alone(plant, cluster):
    cluster.run_on_scheduler(lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 0))
    deadly = o3.Scenario(setup=lambda _: os.kill(os.getpid(), signal.SIGKILL))
    outcomes = plant.sweep([failing("db"), deadly, failing("web")], client=cluster)
    assert [one.fired for one in outcomes] == [3, 0, 1]
    assert "kills" in str(outcomes[1].error)
