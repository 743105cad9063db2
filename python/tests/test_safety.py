"""Threads, signals, re-entry, limits and the collector."""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import weakref
from dataclasses import dataclass

import pytest

import o3

v = o3.variables

ENDLESS = """
(defkind tick n)
(defrule spin (tick (n 0)) => (make tick (n 1)) (started) (do () (#f)))
"""


@pytest.fixture
def endless(env):
    """An environment whose run never ends, and an event that says when it is under way."""
    started = threading.Event()
    env.define_function("started", started.set)
    env.load_script(ENDLESS)
    return env, started


def interrupt_when(started, before=lambda: None):
    def interrupt():
        started.wait()
        try:
            before()
        finally:
            os.kill(os.getpid(), signal.SIGINT)

    thread = threading.Thread(target=interrupt)
    thread.start()
    return thread


def test_ctrl_c_undoes_a_run_while_other_threads_go_on(endless):
    (env, started), errors = endless, []
    tick = env.insert("tick", n=0)

    def intrude():
        for use in (env.run, env.fork, lambda: tick["n"]):
            try:
                use()
            except o3.BusyError as error:
                errors.append(error)

    thread = interrupt_when(started, intrude)
    with pytest.raises(KeyboardInterrupt):
        env.run()
    thread.join()
    assert len(errors) == 3 and env.facts("tick") == [tick]
    tick["n"] = 5
    assert env.run().fired == 0


@pytest.mark.parametrize(
    "sweep",
    [
        lambda env: env.sweep([o3.fact("tick", n=0)] * 100),
        lambda env: env.eval_script("(sweep (lambda (n) (make tick (n n)) (run)) '(0 0 0))"),
    ],
)
def test_ctrl_c_stops_a_sweep(endless, sweep):
    env, started = endless
    thread = interrupt_when(started)
    with pytest.raises(KeyboardInterrupt):
        sweep(env)
    thread.join()
    assert env.sweep([o3.fact("tick", n=7)])[0].error is None


@pytest.mark.parametrize("exception", [KeyboardInterrupt, SystemExit])
def test_no_program_can_catch_what_ends_python(env, exception):
    def stop():
        raise exception

    env.define_function("stop", stop)
    with pytest.raises(exception):
        env.eval_script("(do () (#f) (guard (e (#t 1)) (stop)))")
    assert env.eval_script("(+ 1 2)") == 3


def test_a_program_can_catch_an_ordinary_exception(env):
    env.define_function("fail", lambda: int("x"))
    assert "ValueError" in env.eval_script("(guard (e (#t (error-message e))) (fail))")


@pytest.mark.parametrize(
    "limits, text",
    [
        (o3.Limits(steps=10_000), "10000 steps"),
        (o3.Limits(seconds=0.01), "0.01 seconds"),
        (o3.Limits(objects=500), "500"),
    ],
)
def test_a_limit_undoes_the_call(limits, text):
    env = o3.Env()
    env.load_script("(defkind n v) (defrule more (n (v ?v)) => (make n (v (+ ?v 1))))")
    env.limits = limits
    assert isinstance(env.sweep([o3.fact("n", v=0)])[0].error, o3.LimitError)
    env.insert("n", v=0)
    for copy in (env, env.fork(), pickle.loads(pickle.dumps(env))):
        with pytest.raises(o3.LimitError, match=text):
            copy.run()
        assert copy.count("n") == 1


def test_a_fork_can_be_freed_of_its_limits():
    fork = o3.Env(limits=o3.Limits(steps=10)).fork()
    fork.limits = o3.Limits()
    assert fork.eval_script("(length (map - (iota 100)))") == 100


def test_a_callback_calls_back_in(plant):
    plant.define_function("ask", lambda name: len(plant.facts("needs", base=name)))
    plant.define_function("depth", lambda n: n and 1 + plant.call_script("depth", n - 1))
    assert plant.eval_script("(list (ask 'db) (depth 50))") == (1, 50)
    with pytest.raises(o3.Error) as caught:
        plant.call_script("depth", -1)
    assert isinstance(caught.value.__cause__, RecursionError)
    assert plant.count("needs") == 2


def test_a_callback_reaches_the_copy_that_is_running(plant):
    link = plant.find("needs", user="web")

    @plant.rule(o3.match("failed", name="db"), logical=False)
    def reroute():
        link["base"] = "cache"
        plant.insert("failed", name="alarm")

    copies = [plant.fork().fork(), pickle.loads(pickle.dumps(plant.fork()))]
    for copy in copies:
        copy.insert("failed", name="db")
        copy.run()
        assert (copy.find("needs", user="web")["base"], copy.count("failed")) == ("cache", 2)
    assert (link["base"], plant.count("failed")) == ("shop", 0)


@pytest.mark.parametrize(
    "misuse", [o3.Env.fork, pickle.dumps, lambda env: env.resume(b""), lambda env: env.sweep([])]
)
def test_what_a_callback_cannot_do_is_an_error(env, misuse):
    env.define_function("misuse", lambda: misuse(env))
    with pytest.raises(o3.BusyError, match="callbacks"):
        env.eval_script("(misuse)")


def test_a_callback_ends_in_the_world_in_which_it_began(plant):
    plant.define_function("stray", lambda: plant.open_world().__enter__() and None)
    plant.eval_script("(stray)")
    assert plant.current_world == plant.root
    with plant.what_if() as world:
        plant.define_function("escape", world.drop)
        with pytest.raises(o3.BusyError):
            plant.eval_script("(escape)")
        assert plant.current_world == world


def test_a_condition_may_look_and_not_act(plant):
    def query(predicate):
        return plant.query(o3.match("needs", user=v.user), o3.where(predicate))

    assert query(lambda user: plant.find("needs", base=user)) == [{"user": "shop"}]
    with pytest.raises(o3.BusyError):
        query(lambda user: plant.insert("failed", name=user))
    assert plant.count("failed") == 0


def test_a_callback_that_waits_for_another_thread_is_no_deadlock(env):
    def other():
        with pytest.raises(o3.BusyError) as caught:
            env.eval_script("1")
        errors.append(caught.value)

    def wait():
        thread = threading.Thread(target=other)
        thread.start()
        thread.join()

    errors = []
    env.define_function("wait", wait)
    env.eval_script("(wait)")
    assert len(errors) == 1


def test_an_environment_with_callbacks_that_refer_to_it_is_collected():
    def make():
        env = o3.Env()

        @dataclass
        class Cell:
            n: int

            @o3.check
            def known(self):
                return env is not None

        cell = env.insert(Cell(1))
        env.define_function("read", lambda: cell["n"])
        env.rule(o3.match(Cell), name="fail")(lambda: env.count(Cell) / 0)
        with pytest.raises(o3.Error):
            env.fork().run()
        return weakref.ref(env)

    gone = make()
    gc.collect()
    assert gone() is None


def test_an_environment_without_callbacks_needs_no_collector(plant):
    gone = weakref.ref(plant.fork())
    assert gone() is None


def test_a_callback_survives_the_environment_that_it_was_given_to():
    env = o3.Env()
    env.define_function("one", lambda: 1)
    fork = env.fork()
    del env
    gc.collect()
    assert fork.eval_script("(sweep (lambda (n) (+ n (one))) '(1 2))") == (2, 3)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_sweep_works_in_a_forked_process(plant):
    def child():
        sys.exit(len(plant.sweep([o3.fact("failed", name="db")])[0].added))

    assert plant.sweep([o3.fact("failed", name="db")])[0].fired == 3
    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join(60)
    assert process.exitcode == 4


def test_a_read_that_starts_a_sweep_of_callbacks_is_no_deadlock(env):
    env.define_function("double", lambda n: 2 * n)
    env.load_script("""
        (defkind box :flavour computed (sum :formula (lambda (_) (apply + (sweep double '(1 2))))))""")
    assert env.insert("box")["sum"] == 6


def test_a_panic_is_an_exception(plant):
    with pytest.raises(o3.Error, match="panicked: this is a drill"):
        o3._native.panic(plant)
    assert plant.count("needs") == 2


def test_an_error_can_be_pickled(env):
    env.define_function("fail", lambda: 1 // 0)
    with pytest.raises(o3.Error) as caught:
        env.eval_script("(fail)")
    back = pickle.loads(pickle.dumps(caught.value))
    assert (str(back), type(back.__cause__)) == (str(caught.value), ZeroDivisionError)


def test_an_environment_that_is_not_initialised_is_an_error():
    with pytest.raises(o3.Error, match="not initialised"):
        o3.Env.__new__(o3.Env).run()
