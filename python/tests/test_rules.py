import datetime
import enum
import operator
import random
import sys
from dataclasses import dataclass

import pytest

import o3

v = o3.variables


class Job(enum.Enum):
    SALARIED = 1
    FREELANCE = 2


@dataclass(frozen=True)
class Applicant:
    name: str
    score: int
    job: Job = Job.SALARIED
    guarantor: str | None = None
    tags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Fraud:
    who: str


@dataclass(frozen=True)
class Approved:
    who: str


@pytest.fixture
def bank(env):
    @env.rule(
        o3.match(Applicant, name=v.name, score=v.score, job=Job.SALARIED),
        v.score >= 650,
        o3.not_(o3.match(Fraud, who=v.name)),
        since="{name} has {score}",
    )
    def approve(name):
        return Approved(name)

    env.insert(Applicant("ann", 700, tags=("new", "keen")))
    env.insert(Applicant("bob", 600, guarantor="ann"))
    env.insert(Applicant("cy d", 800, Job.FREELANCE))
    env.run()
    return env


def names(env, *conditions):
    rows = env.query(o3.match(Applicant, name=v.name, score=v.score, job=v.job), *conditions)
    return sorted(row["name"] for row in rows)


def test_a_conclusion_rests_on_a_negation_too(bank):
    assert bank.all(Approved) == [Approved("ann")]
    bank.insert(Fraud("ann"))
    assert bank.all(Approved) == []


def test_joins_and_comparisons_call_no_python(bank):
    bank.insert_many(Fraud, [Fraud(f"p{n}") for n in range(50)])
    calls = []
    rows = [{"name": f"p{n}", "score": 640 + n, "job": "SALARIED"} for n in range(50)]
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code.co_name))
    try:
        bank.insert_many("applicant", rows)
        calls.clear()
        bank.run()
    finally:
        sys.setprofile(None)
    assert set(calls) <= {"run", "_at", "<lambda>", "__new__"} and len(calls) < 5


def test_why_and_why_not(bank):
    why = bank.why(Approved("ann"))
    assert [step.cause for step in why.steps] == [o3.Cause.RULE, o3.Cause.GIVEN]
    assert (why.steps[0].rule, why.steps[0].reason) == ("approve", "ann has 700")
    assert bank.read(why.steps[1].fact).score == 700
    for answer in (bank.why_not("approve", name="bob"), bank.why_not("approve", bank.facts()[1])):
        assert (answer.fired, answer.failures[0].position) == (0, 2)
        assert "650" in str(answer)


@pytest.mark.parametrize(
    "test, expected",
    [
        (v.name == "ann", ["ann"]),
        (v.name == "cy d", ["cy d"]),
        (v.name != "ann", ["bob", "cy d"]),
        (v.name >= "bob", ["bob", "cy d"]),
        (v.name < "bob", ["ann"]),
        (v.name == 5, []),
        (v.job == Job.FREELANCE, ["cy d"]),
        (v.score == 700.0, ["ann"]),
        (v.name.is_in(["bob", "eve"]), ["bob"]),
        ((v.score > 600) & ~(v.score > 700) | (v.name == "bob"), ["ann", "bob"]),
        (o3.where(lambda job, score: job is Job.FREELANCE and score), ["cy d"]),
        (o3.match(Applicant, guarantor=v.name), ["ann"]),
        (o3.match(Applicant, name=v.name, guarantor=None), ["ann", "cy d"]),
        (o3.match(Applicant, name=v.name, tags=o3.has("keen")), ["ann"]),
        (o3.match(Applicant, name=v.name, tags=["new", v.other]), ["ann"]),
        (o3.match(Applicant, score=v.score + 100), ["ann", "bob"]),
        (o3.exists(o3.match(Applicant, score=v.s), v.s < v.score), ["ann", "cy d"]),
        (o3.for_all(o3.match(Applicant, score=v.s), v.s <= v.score), ["cy d"]),
        (o3.any_of(v.score < 650, o3.match(Approved, who=v.name)), ["ann", "bob"]),
        (o3.all_of(o3.bind(v.x, v.score // 300), v.x == 2), ["ann", "bob", "cy d"]),
        (o3.each(v.name, lambda: ["bob", "cy d"]), ["bob", "cy d"]),
    ],
)
def test_conditions(bank, test, expected):
    assert names(bank, test) == expected


def test_arithmetic_is_that_of_python(env):
    env.load_script("(defkind pair a b)")
    draw = random.Random(2)
    numbers = [-7, -2, 1, 3, 12]
    env.insert_many("pair", [{"a": a, "b": b} for a in numbers for b in numbers])
    sums = [operator.add, operator.sub, operator.mul, operator.truediv]
    orders = [operator.lt, operator.le, operator.eq, operator.ne, operator.gt, operator.ge]
    for _ in range(60):
        first, second = draw.choice([*sums, operator.floordiv, operator.mod]), draw.choice(sums)
        order, number = draw.choice(orders), draw.choice([*numbers, 0.5])

        def test(a, b, first=first, second=second, order=order, number=number):
            return order(first(a, b), second(abs(-a), number))

        rows = env.query(o3.match("pair", a=v.a, b=v.b), test(v.a, v.b))
        expected = [(a, b) for a in numbers for b in numbers if test(a, b)]
        assert sorted((row["a"], row["b"]) for row in rows) == expected


def test_dates_are_compared_in_order(env):
    @dataclass
    class Stay:
        start: datetime.date
        end: datetime.date

    day = datetime.date(2021, 5, 3)
    env.insert_many(Stay, [Stay(day, day.replace(day=9)), Stay(day, day.replace(day=1))])
    rows = env.query(o3.match(Stay, start=v.a, end=v.b), v.a < v.b, v.a == day)
    assert rows == [{"a": day, "b": day.replace(day=9)}]


def test_aggregates(bank):
    each = o3.match(Applicant, score=v.score, job=v.job)
    rows = bank.query(o3.aggregate(v.total, o3.Fold.SUM, v.score, over=each, by=v.job))
    assert {row["job"]: row["total"] for row in rows} == {Job.SALARIED: 1300, Job.FREELANCE: 800}
    assert bank.query(o3.aggregate(v.n, o3.Fold.COUNT, over=each), v.n > 2) == [{"n": 3}]


def test_an_action_can_change_what_it_has_matched(env):
    @dataclass
    class Counter:
        n: int

    @env.rule(v.it @ o3.match(Counter, n=v.n), v.n < 3, logical=False)
    def count(it, n, env):
        it["n"] = n + 1
        yield Fraud(f"p{n}")
        if n == 1:
            env.halt()

    env.insert(Counter(0))
    assert [env.run(1), env.run(), env.run()] == [
        (1, o3.Stop.LIMIT),
        (1, o3.Stop.HALTED),
        (1, o3.Stop.QUIESCENT),
    ]
    assert (env.all(Counter), env.count(Fraud)) == ([Counter(3)], 3)


def test_a_failed_action_is_undone_and_names_its_rule(bank):
    @bank.rule(o3.match(Approved, who=v.who))
    def greet(who):
        bank.insert(Fraud("eve"))
        raise KeyError(who)

    with pytest.raises(o3.Error) as caught:
        bank.run()
    assert (caught.value.rule, type(caught.value.__cause__)) == ("greet", KeyError)
    assert caught.value.location.source == __file__
    assert (bank.all(Fraud), bank.run().fired) == ([], 0)


def test_mistakes_are_found_when_the_rule_is_defined(bank):
    with pytest.raises(NameError, match="nme"):
        bank.rule(o3.match(Fraud, who=v.name), name="r")(lambda nme: None)
    with pytest.raises(NameError, match="v.x"):
        bank.query(o3.not_(o3.match(Fraud, who=v.x)), v.x == "a")
    with pytest.raises(o3.NotFoundError, match="whom"):
        bank.query(o3.match(Fraud, whom=v.x))
    with pytest.raises(TypeError, match="truth"):
        bank.query(o3.match(Applicant, score=v.s), 1 < v.s < 5)
    with pytest.raises(TypeError, match="no condition"):
        bank.query(Fraud("ann"))


@pytest.mark.parametrize("text", ["nil", "t", "?x", ":Key", "(halt)", "quote", "..."])
def test_a_constant_is_never_code(env, text):
    @dataclass
    class Test:
        text: str

    env.insert_many(Test, [Test(text), Test("other")])
    assert len(env.query(o3.match(Test, text=text))) == 1
    assert env.query(o3.match(Test, text=v.a), v.a == text) == [{"a": text}]


def test_priorities_the_agenda_and_removing(bank):
    order = []
    bank.rule(o3.match(Approved), name="late", priority=20)(lambda: order.append("late"))
    bank.rule(o3.match(Approved), name="soon", priority=1)(lambda: order.append("soon"))
    bank.rule(o3.match(Approved), name="never")(lambda: order.append("never"))
    soon, never, late = bank.agenda()
    never.cancel()
    late.move(0)
    bank.run()
    assert order == ["late", "soon"]
    with pytest.raises(o3.StaleError):
        soon.cancel()
    bank.remove_rule("approve")
    assert bank.all(Approved) == []


def test_a_rule_that_a_what_if_has_replaced_is_back_afterwards(bank):
    with bank.what_if() as world:
        world.rule(o3.match(Applicant, name=v.name), name="approve")(lambda name: Fraud(name))
        world.run()
        assert world.count(Fraud) == 3
    bank.insert(Applicant("dee", 900))
    bank.run()
    assert (bank.count(Fraud), bank.count(Approved)) == (0, 2)


def test_a_pattern_takes_subclasses(env):
    @dataclass
    class Vehicle:
        wheels: int

    @dataclass
    class Truck(Vehicle):
        tonnes: int

    env.insert(Truck(6, 12))
    env.insert(Vehicle(4))
    assert len(env.query(o3.match(Vehicle, wheels=v.n))) == env.count(Vehicle) == 2
    assert env.all(Vehicle) == [Vehicle(4), Truck(6, 12)]


def test_python_rules_match_clips_facts(env):
    env.load_clips('(deffacts all (down db) (down "web site"))')
    env.rule(o3.match("down", v.name), name="note")(lambda name: Fraud(name))
    env.run()
    assert sorted(fraud.who for fraud in env.all(Fraud)) == ["db", "web site"]
