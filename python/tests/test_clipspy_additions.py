"""What `o3.clips` has and clipspy has not."""

import copy
import importlib
import inspect
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import o3
from o3 import clips

COPIES = [clips.Environment.fork, copy.copy, copy.deepcopy, lambda e: pickle.loads(pickle.dumps(e))]


class Tape(clips.Router):
    def __init__(self, name="tape", priority=10, serves="stdout"):
        super().__init__(name, priority)
        self.serves, self.text, self.returned, self.status = serves, "", [], None

    def query(self, name):
        return name == self.serves

    def write(self, name, message):
        self.text += message

    def unread(self, name, character):
        self.returned.append(character)
        return character

    def exit(self, status):
        self.status = status


def texts(env):
    return [str(fact) for fact in env.facts()]


@pytest.fixture
def shop():
    """A rule gives each order to a Python function, which goes back to the environment."""
    env = clips.Environment()
    env.build("(deftemplate order (slot size))")
    env.build("(deftemplate bill (slot sum))")
    bill = env.find_template("bill")

    def charge(order):
        made = bill.assert_fact(sum=order["size"] * 2)
        order.retract()
        return made

    env.define_function(charge)
    env.build("(defrule charge ?o <- (order) => (println (fact-slot-value (charge ?o) sum)))")
    env.add_router(Tape())
    return env


@pytest.mark.parametrize("duplicate", COPIES)
def test_a_copy_has_the_functions_and_routers_and_its_own_facts(shop, duplicate):
    shop.find_template("order").assert_fact(size=1)
    other = duplicate(duplicate(shop))
    other.assert_string("(order (size 2))")
    assert other.run() == 2
    assert texts(other) == ["(bill (sum 4))", "(bill (sum 2))"]
    assert list(other.routers())[-1].text == "4\n2\n"
    assert texts(shop) == ["(order (size 1))"]


@pytest.mark.parametrize("duplicate", COPIES)
def test_what_is_added_to_a_copy_stays_there(shop, duplicate):
    other = duplicate(shop)
    other.define_function(lambda _: other.assert_string("(free)"), "charge")
    other.add_router(Tape("second", 20))
    third = other.fork()
    third.call("charge", 0)
    assert (texts(third), texts(other)) == (["(free)"], [])
    shop.assert_string("(order (size 3))")
    shop.run()
    assert texts(shop) == ["(bill (sum 6))"]
    assert [router.name for router in shop.routers()] == ["python-error-router", "tape"]


def test_a_handle_belongs_to_one_environment(shop):
    fact = shop.assert_string("(order (size 1))")
    other = shop.fork()
    assert fact != next(other.facts())
    assert fact.template != other.find_template("order")
    with pytest.raises(clips.CLIPSError):
        other.call("retract", fact)
    fact.retract()
    assert texts(other) == ["(order (size 1))"]


@pytest.mark.parametrize("duplicate", COPIES[2:])
def test_handles_that_are_copied_with_their_environment_belong_to_the_copy(shop, duplicate):
    fact = shop.assert_string("(order (size 1))")
    other, order, same = duplicate((shop, fact.template, fact))
    same.retract()
    order.assert_fact(size=2)
    assert (texts(other), texts(shop)) == (["(order (size 2))"], ["(order (size 1))"])


class Named(clips.Environment):
    def __init__(self, name):
        super().__init__()
        self.name = name


@pytest.mark.parametrize("duplicate", COPIES)
def test_a_subclass_is_copied_with_its_attributes(duplicate):
    other = duplicate(Named("north"))
    assert (type(other), other.name, other.eval("(+ 1 2)")) == (Named, "north", 3)


def test_forks_run_on_threads(shop):
    def bill(size, env):
        env.find_template("order").assert_fact(size=size)
        env.run()
        return next(env.facts())["sum"]

    with ThreadPoolExecutor(4) as pool:
        sums = list(pool.map(bill, range(20), [shop.fork() for _ in range(20)]))
    assert sums == list(range(0, 40, 2))


def test_what_if_undoes_its_block_unless_it_is_committed(shop):
    shop.build("(defglobal ?*g* = 1)")
    order = shop.assert_string("(order (size 1))")
    with shop.what_if():
        shop.find_global("g").value = 2
        assert (shop.run(), order.exists, texts(shop)) == (1, False, ["(bill (sum 2))"])
    assert (order.exists, shop.eval("?*g*"), len(list(shop.activations()))) == (True, 1, 1)
    with shop.what_if() as world:
        shop.run()
        world.commit()
    assert texts(shop) == ["(bill (sum 2))"]


def test_the_engine_is_an_env_whose_limits_are_not_swallowed(shop):
    shop.engine.insert("order", size=5)
    assert texts(shop) == ["(order (size 5))"]
    shop.build("(defrule forever => (while TRUE))")
    shop.engine.limits = o3.Limits(steps=10_000)
    with pytest.raises(o3.LimitError):
        shop.run()


def test_an_error_names_its_cause_and_can_be_pickled(shop):
    with pytest.raises(clips.CLIPSError, match=r"\[PYCODEFUN1\] TypeError") as raised:
        shop.call("charge", 1)
    assert isinstance(raised.value.__cause__.__cause__, TypeError)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_the_methods_that_fail_in_clipspy_work(shop):
    rule = shop.find_rule("charge")
    rule.add_breakpoint()
    rule.remove_breakpoint()
    shop.eval("(assert (order (size 1)) (order (size 2)))")
    assert shop.fork().run() == 2
    shop.delete_activations()
    assert shop.run() == 0
    assert shop.unread_router("stdout", 97) == 97
    assert list(shop.routers())[-1].returned == [97]
    shop.build("(defclass A (is-a USER) (slot next (allowed-classes A)))")
    a = shop.find_class("A")
    assert list(next(a.slots()).allowed_classes()) == [a]
    assert a.make_instance("x") == shop.find_instance("x", shop.current_module)
    shop.build("(defmethod m () 1)")
    assert list(shop.generics()) == [shop.find_generic("m")]


def test_a_router_that_fails_is_reported_and_the_program_goes_on(shop):
    class Broken(Tape):
        def write(self, name, message):
            raise OSError("full")

    errors = Tape("errors", serves="stderr")
    shop.add_router(errors)
    shop.add_router(Broken("broken", 20))
    assert shop.eval("(progn (print a) 1)") == 1
    assert "OSError('full')" in errors.text


def test_exit_tells_the_routers_and_raises_system_exit(shop):
    with pytest.raises(SystemExit) as raised:
        shop.eval("(exit 3)")
    assert raised.value.code == list(shop.routers())[-1].status == 3


@pytest.mark.parametrize(
    "module", ["agenda", "classes", "environment", "facts", "functions", "modules", "routers"]
)
def test_every_class_has_the_members_and_parameters_of_clipspy(module):
    theirs = pytest.importorskip(f"clips.{module}")
    ours = importlib.import_module(f"o3.clips.{module}")
    for name, cls in inspect.getmembers(theirs, inspect.isclass):
        if cls.__module__ != theirs.__name__:
            continue
        for member in (one for one in dir(cls) if not one.startswith("_")):
            expected, found = getattr(cls, member), getattr(getattr(ours, name), member)
            if callable(expected):
                assert parameters(found) == parameters(expected), (name, member)


def parameters(function):
    return [(one.name, one.default) for one in inspect.signature(function).parameters.values()]


def test_the_example_of_the_page_runs():
    page = Path(__file__).parents[2] / "docs" / "clipspy.md"
    (example,) = re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
    names = {"__name__": "example"}
    exec(example, names)  # noqa: S102
    assert isinstance(names["env"], clips.Environment)
