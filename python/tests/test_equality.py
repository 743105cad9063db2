"""What is equal in Python is equal in a rule, however it is stored."""

import datetime
import enum
import itertools
import pickle
from dataclasses import dataclass

import pandas
import pytest

import o3

v = o3.variables


@dataclass
class Whole:
    x: int


@dataclass
class Real:
    x: float


@dataclass
class Text:
    x: str


@pytest.mark.parametrize(
    "values",
    [
        {Whole: 5, Real: 5, "loose": 5, "other": o3.Exact(5.0)},
        {Text: "ann", "loose": "ann", "other": o3.Exact("ann"), "typed": "ann"},
    ],
)
def test_a_variable_joins_any_two_slots(env, values):
    env.load_clips("(deftemplate typed (slot x (type SYMBOL)))")
    env.load_script("(defkind loose x) (defkind other x)")
    for kind, value in values.items():
        env.insert_many(kind, [{"x": value}])
    for a, b in itertools.product(values, repeat=2):
        first = o3.match(a, x=v.x)
        assert len(env.query(first, o3.match(b, x=v.x))) == 1
        assert len(env.query(first, o3.match(b, x=v.y), v.x == v.y)) == 1
        assert len(env.query(first, o3.bind(v.y, lambda x: x), o3.match(b, x=v.y))) == 1
        assert env.query(first, o3.not_(o3.match(b, x=v.x))) == []


def test_a_field_is_stored_as_its_annotation_says(env, tmp_path):
    assert env.insert(Real(1)) == env.insert(Real(1.0))
    env.insert_many(Real, pandas.DataFrame({"x": [5.0, None]}))
    env.insert(Whole(4))
    assert env.query(o3.match(Whole, x=v.n), o3.match(Real, x=v.n + 1)) == [{"n": 4}]
    (tmp_path / "codes.csv").write_text("x\n12345\n1.50\ntrue\n")
    env.load_table(Text, tmp_path / "codes.csv")
    assert env.all(Text) == [Text("12345"), Text("1.50"), Text("true")]


def test_none_is_not_the_default(env):
    @dataclass
    class Job:
        limit: int | None = 5
        day: datetime.date = datetime.date(2021, 5, 3)

    env.insert(Job(None))
    env.insert_many(Job, [{}])
    assert env.all(Job) == [Job(None), Job()]


def test_times_keep_their_order_and_midnight(env):
    @dataclass
    class Event:
        at: datetime.datetime

    env.insert_many(Event, pandas.DataFrame({"at": pandas.to_datetime(["2024-01-01"])}))
    assert env.find(Event(datetime.datetime.fromisoformat("2024-01-01T00:00"))) is not None
    noon = datetime.datetime.fromisoformat("2020-01-01T12:00+05:00")
    env.insert(Event(noon))
    later = datetime.datetime.fromisoformat("2020-01-01T10:00+00:00")
    assert env.query(o3.match(Event, at=v.at), v.at < later) == [{"at": noon}]


def test_enums(env):
    level = enum.IntEnum("Level", "LOW MID HIGH")
    state = enum.Enum("State", {"OPEN": "open"}, type=str)
    rights, colour = enum.Flag("Rights", "READ WRITE"), enum.Enum("Colour", "RED")

    @dataclass
    class Task:
        a: level
        b: state = state.OPEN
        c: rights = rights.READ | rights.WRITE
        d: colour = colour.RED

    env.insert_many(Task, map(Task, level))
    assert env.all(Task) == [*map(Task, level)]
    rows = env.query(o3.match(Task, a=v.a, b="open", d=colour.RED), v.a >= level.MID)
    assert {row["a"] for row in rows} == {level.MID, level.HIGH}
    with pytest.raises(TypeError, match="no order"):
        env.query(o3.match(Task, d=v.d), v.d > colour.RED)
    env.find(Task)["b"] = "shut"
    with pytest.raises(o3.ConversionError, match="Task.b"):
        env.all(Task)


def test_lists_truth_and_floats_in_tests(env):
    @dataclass
    class T:
        t: float
        tags: frozenset[str]

    env.insert_many(T, [T(5.5, frozenset({"a", "b c"})), T(0, frozenset())])

    def times(*tests, **slots):
        return [row["t"] for row in env.query(o3.match(T, t=v.t, **slots), *tests)]

    assert times(v.t % 2 == 1.5, v.t // 2 == 2) == times(v.t) == times(tags={"b c", "a"}) == [5.5]
    assert times(v.tags == ["a", "b c"], tags=v.tags) == [5.5]
    assert times(o3.each(v.tag, lambda: ["b c", "z"]), v.tag.is_in(v.tags), tags=v.tags) == [5.5]


def test_showing_a_handle_does_not_swallow_the_error_of_a_condition(env):
    env.rule(o3.match(Whole, x=v.x), o3.where(lambda x: 1 / x), name="r")(lambda: None)
    assert repr(env.insert(Whole(0))) == "<Fact whole(x=0)>"
    with pytest.raises(o3.Error, match="ZeroDivisionError"):
        env.run()


def test_an_image_finds_the_rules_and_functions_that_were_defined_twice():
    def set_up(times, action):
        env = o3.Env()
        for _ in range(times):
            env.define_function("rate", lambda: 2)
            env.load_clips("(deffunction cost () (rate))" if _ == 0 else "")
            env.rule(o3.match(Whole, x=v.n), o3.match(Text, x=v.s), name="r")(action)
        return env

    saved = set_up(2, lambda n, s: Text(s * n) if s == "a" else None)
    saved.insert(Whole(2))
    saved.insert(Text("a"))
    resumed = set_up(1, lambda s, n: Text(s * n) if s == "a" else None)
    resumed.resume(saved.to_image())
    for env in (resumed, pickle.loads(pickle.dumps(saved))):
        env.run()
        assert (env.all(Text)[-1], env.call_clips("cost")) == (Text("aa"), 2)
    with pytest.raises(o3.Error, match=r"rule r: action 1\(n, s\)"):
        set_up(1, lambda s: None).resume(saved.to_image())


def test_a_large_integer_is_not_rounded_in_a_frame(env):
    env.insert_many(Whole, [{"x": 2**60 + 1}, {"x": None}])
    assert env.to_pandas(Whole)["x"][0] == 2**60 + 1


def test_a_lambda_needs_a_name_for_its_rule(env):
    with pytest.raises(TypeError, match="name="):
        env.rule(o3.match(Whole))(lambda: None)
