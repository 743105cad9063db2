import collections
import datetime
import enum
import random
from dataclasses import dataclass, field

import numpy
import pandas
import pytest

import o3


def test_values_come_back_as_they_went_in(env):
    env.load_script("(defkind box it (all :multiple t))")
    for value in [1, -(2**63), 2.5, True, False, "word", "two words", "", "é\0", "5", (1, ("a",))]:
        box = env.insert("box", it=value, all=[value, value])
        assert (box["it"], box["all"]) == (value, (value, value))
        assert isinstance(box["it"], type(value))
    assert dict(env.insert("box", it=None)) == {"it": None, "all": ()}


def test_other_types_are_simplified(env):
    env.load_script("(defkind box it)")
    colour = enum.Enum("Colour", "RED").RED
    pairs = [
        (colour, "RED"),
        (numpy.int32(7), 7),
        (numpy.float32(0.5), 0.5),
        (numpy.bool_(True), True),
        (numpy.str_("a"), "a"),
        (datetime.date(2021, 5, 3), "2021-05-03"),
        ({2, 1}, (1, 2)),
        (pandas.NA, None),
    ]
    assert [env.insert("box", it=given)["it"] for given, _ in pairs] == [got for _, got in pairs]


def test_what_cannot_be_stored_is_refused(env):
    env.load_script("(defkind box it)")
    circle = []
    circle.append(circle)
    for value in [2**63, 10**5000, object(), "\ud800", circle, {"a": 1}]:
        with pytest.raises(o3.ConversionError):
            env.insert("box", it=value)
    assert env.count("box") == 0


def test_an_opaque_object_is_only_passed_on(env):
    env.load_script("(defkind box it)")
    thing = object()
    assert env.insert("box", it=o3.Opaque(thing))["it"] is thing
    with pytest.raises(o3.Error, match="python object"):
        env.to_image()


def test_a_list_that_shares_its_parts_is_not_unfolded(env):
    with pytest.raises(o3.ConversionError):
        env.eval_script("(fold (lambda (_ half) (list half)) '() (iota 1000))")


def test_text_is_spelt_as_the_program_has_it(env):
    env.load_script("""
        (defkind a city) (defkind b city) (defkind c city) (defkind hit by)
        (defrule string (a (city "Leeds")) => (make hit (by 'string)))
        (defrule symbol (b (city Leeds)) => (make hit (by 'symbol)))
        (defrule join (a (city ?c)) (c (city ?c)) => (make hit (by 'join)))""")
    for kind in "abc":
        env.insert(kind, city="Leeds")
    assert env.run().fired == 3


def test_text_is_spelt_as_facts_that_came_later_have_it(env):
    env.load_script("(defkind a n) (defkind b n) (defrule join (a (n ?n)) (b (n ?n)) => 1)")
    env.insert("a", n="first")
    env.eval_script('(make b (n "second"))')
    env.insert("a", n="second")
    assert env.run().fired == 1


def test_a_rule_that_comes_too_late_for_the_spelling_gives_a_warning(env):
    env.load_script("(defkind a city)")
    env.insert("a", city="Leeds")
    env.load_script('(defrule north (a (city "Leeds")) => 1)')
    with pytest.warns(o3.ModelWarning, match="do not match"):
        env.run()


def test_a_declared_type_comes_first_and_exact_overrules_the_program(env):
    env.load_clips("(deftemplate p (slot s (type STRING)) (slot f (type FLOAT)) (slot any))")
    fact = env.insert("p", s="word", f=2, any=o3.Exact("word"))
    assert str(fact) == '(p (s "word") (f 2.0) (any "word"))'
    with pytest.raises(o3.ConversionError, match="`f`"):
        env.insert("p", f="two")


def test_templates_have_defaults_checks_and_nil(env):
    env.load_clips("(deftemplate p (slot a (default 1) (range 0 9)) (slot b) (multislot m))")
    fact = env.insert("p", m=["x"], a=None)
    assert fact.to_dict() == {"a": 1, "b": None, "m": ("x",)}
    with pytest.raises(o3.Error, match="range"):
        fact.update(b=5, a=10)
    fact.update(b=5)
    fact["b"] = None
    assert str(fact) == "(p (a 1) (b nil) (m x))"
    assert env.find("p", b=None) == fact


def test_ordered_facts_and_instances(env):
    env.load_clips("""
        (defclass PUMP (is-a USER) (slot speed))
        (defrule fast (limit "rpm" ?n) (object (is-a PUMP) (speed ?s&:(> ?s ?n))) =>)""")
    limit = env.insert("limit", "rpm", 5)
    pump = env.insert("PUMP", name="p", speed=1)
    assert (limit[1], env.find("limit", "rpm", 5), env.run().fired) == (5, limit, 0)
    pump["speed"] = 9
    assert (pump["name"], env.run().fired) == ("[p]", 1)


def test_underscores_stand_for_hyphens(env):
    env.load_script("(defkind loan credit-score)")
    loan = env.insert("loan", credit_score=1)
    assert loan["credit_score"] == loan.describe()["credit_score"] == loan["credit-score"] == 1
    with pytest.raises(o3.Error, match="twice"):
        env.insert("loan", credit_score=1, **{"credit-score": 2})


def test_unknown_names_are_key_errors(plant):
    with pytest.raises(o3.NotFoundError, match="user base"):
        plant.insert("needs", usr=None)
    with pytest.raises(KeyError):
        plant.facts("nothing")
    assert plant.find("needs").get("usr", 7) == 7
    assert "usr" not in plant.find("needs")


def test_a_stale_or_foreign_handle_is_an_error(plant):
    fact = plant.insert("failed", name="db")
    with pytest.raises(o3.StaleError, match="another environment"):
        plant.fork().retract(fact)
    fact.retract()
    assert not fact.exists and "does not exist" in repr(fact)
    for use in (lambda: fact["name"], lambda: fact.update(name="x"), fact.retract):
        with pytest.raises(o3.StaleError):
            use()


def test_a_conclusion_is_gone_as_soon_as_its_support_is(plant):
    failed = plant.insert("failed", name="db")
    plant.run()
    down = plant.find("down", name="web")
    plant.retract(o3.fact("failed", name="db"))
    assert not failed.exists and not down.exists


def test_rows_go_in_all_or_none(plant):
    rows = ({"name": name} for name in ["a", "b", 2**70])
    with pytest.raises(o3.ConversionError) as caught:
        plant.insert_many("failed", rows)
    assert caught.value.row == 2
    with pytest.raises(o3.NotFoundError, match="in row 1"):
        plant.insert_many("failed", [{"name": "a"}, {"nome": "b"}])
    assert plant.count("failed") == 0
    row = collections.namedtuple("Row", "name")
    assert plant.insert_many("failed", (row(f["user"]) for f in plant.facts("needs"))) == 2


def test_a_frame_with_gaps_dates_and_an_index(env):
    env.load_script("(defkind sale id units day note)")
    frame = pandas.DataFrame(
        {"Units": [1, None], "day": pandas.to_datetime(["2021-05-03", None]), "note": [None, "x"]},
        index=pandas.Index([7, 8], name="id"),
    )
    env.insert_many("sale", frame)
    assert [str(fact) for fact in env.facts("sale")] == [
        '(sale (id 7) (units 1) (day "2021-05-03") (note))',
        "(sale (id 8) (units) (day) (note x))",
    ]
    back = env.to_pandas("sale")
    assert list(back.columns) == ["id", "units", "day", "note"] and list(back["id"]) == [7, 8]


def test_an_empty_kind_has_its_columns(plant):
    assert list(plant.to_pandas("down").columns) == ["name"]


class Job(enum.Enum):
    SALARIED = 1


@dataclass
class Town:
    name: str


@dataclass
class LoanApplicant:
    full_name: str
    job: Job
    born: datetime.date
    town: Town
    income: float = 0.0
    guarantor: str | None = None
    tags: list[str] = field(default_factory=list)


def test_a_dataclass_comes_back_with_its_own_types(env):
    ann = LoanApplicant("ann", Job.SALARIED, datetime.date(1990, 1, 2), Town("York"), 5, tags=["a"])
    with pytest.raises(o3.NotFoundError, match="York"):
        env.insert(ann)
    env.insert(ann.town)
    handle = env.insert(ann)
    assert (handle.kind, env.find(ann), env.all(LoanApplicant)) == ("loan-applicant", handle, [ann])
    back = env.read(handle)
    assert (type(back.full_name), type(back.income)) == (str, float)
    assert env.read(handle.describe()) == ann
    assert "full_name" in env.to_pandas(LoanApplicant)


def test_looking_for_a_dataclass_defines_nothing(env):
    before = env.eval_script("1"), env.count(Town), env.to_image()
    assert (env.all(Town), env.find(Town("York")), env.facts(Town)) == ([], None, [])
    assert env.to_image() == before[2]


def test_a_dataclass_takes_the_template_of_its_name(env):
    env.load_clips("(deftemplate town (slot name (type STRING)) (slot size (default 3)))")
    assert str(env.insert(Town("York"))) == '(town (name "York") (size 3))'
    assert env.all(Town) == [Town("York")]


def test_a_class_can_be_defined_again_as_in_a_notebook(env):
    env.insert(Town("York"))
    newer = dataclass(type("Town", (), {"__annotations__": {"name": str, "size": int}}))
    env.insert(newer("Hull", 2))
    assert env.all(newer) == [newer("York", None), newer("Hull", 2)]


def test_searches_agree_with_a_list(env):
    env.load_script("(defkind row a b c d (m :multiple t))")
    draw, model = random.Random(1), []
    values = [1, 1.0, 2, "x", o3.Exact("x"), "y z", None]

    def plain(row):
        return {k: v.value if isinstance(v, o3.Exact) else v for k, v in row.items()}

    def row(slots):
        return {s: (draw.choice([1, "x"]),) if s == "m" else draw.choice(values) for s in slots}

    for _ in range(300):
        slots = row("abcdm")
        if (fact := env.insert("row", **slots)) not in [known for known, _ in model]:
            model.append((fact, plain(slots)))
        wanted = row(draw.sample("abcdm", draw.randrange(6)))
        fitting = [fact for fact, has in model if plain(wanted).items() <= has.items()]
        assert env.facts("row", **wanted) == fitting
