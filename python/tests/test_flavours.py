import pickle
import re
from dataclasses import dataclass

import pytest

import o3

v = o3.variables
LOG = []


@dataclass
class Tank:
    level: int
    cap: int = 100

    @o3.check
    def fits(self):
        return self.level <= self.cap

    @o3.computed
    def free(self) -> int:
        LOG.append("computed")
        return self.cap - self.level

    @o3.computed
    def state(self) -> str:
        return "full" if self.free == 0 else "open"


@pytest.fixture(autouse=True)
def empty_log():
    LOG.clear()


def test_a_check_holds_against_every_write(env):
    tank = env.insert(Tank(30))
    with pytest.raises(o3.RefusedError, match=r"Tank\(level=120, cap=100\) fails the check `fits`"):
        tank["level"] = 120
    with pytest.raises(o3.RefusedError):
        env.insert(Tank(120))
    with pytest.raises(o3.RefusedError):
        env.eval_script("(change (car (facts tank)) (cap 1))")
    tank.update(level=120, cap=200)
    assert env.all(Tank) == [Tank(120, 200)]


def test_a_check_holds_against_a_commit(env):
    tank, world = env.insert(Tank(30)), env.open_world()
    world[tank]["level"] = 90
    tank["cap"] = 50
    with pytest.raises(o3.RefusedError):
        world.commit()
    assert world.exists and tank["level"] == 30


def test_a_computed_slot_is_kept_matched_and_local_to_a_world(env):
    tank = env.insert(Tank(30))
    assert (tank["free"], Tank(1).free) == (70, 99)
    LOG.clear()
    assert (tank["free"], LOG) == (70, [])
    with env.what_if():
        tank["level"] = 100
        assert env.query(o3.match(Tank, state="full", free=v.free)) == [{"free": 0}]
    assert tank["state"] == "open"
    with pytest.raises(o3.Error, match="free"):
        tank["free"] = 1


def test_demons(env):
    @dataclass
    class Dial:
        level: int
        label: str = "plain"

        @o3.after_create
        def made(self):
            LOG.append(("made", self.level))

        @o3.on_write("level")
        def clamp(self, field, value):
            return min(value, 10)

        @o3.on_read("label")
        def shout(self, field, value):
            return value.upper()

        @o3.before_write("level")
        def before(self, field, value):
            LOG.append(("before", self.level, value))

        @o3.after_write("level")
        def after(self, field, value):
            LOG.append(("after", self.level))

        @o3.before_delete
        def keep(self):
            if self.level:
                raise PermissionError(o3.handle_of(self).kind)

    dial = env.insert(Dial(50))
    assert LOG[-1] == ("made", 10) and dial["label"] == "PLAIN"
    with pytest.raises(o3.Error) as caught:
        dial.retract()
    assert isinstance(caught.value.__cause__, PermissionError) and dial.exists
    LOG.clear()
    dial["level"] = 0
    assert LOG == [("before", 10, 0), ("after", 0)]
    dial.retract()
    assert not dial.exists


def test_a_subclass_has_the_methods_of_its_base_and_may_replace_them(env):
    @dataclass
    class Silo(Tank):
        grain: str = "wheat"

        @o3.check
        def fits(self):
            return super().fits() and self.level % 10 == 0

    assert env.insert(Silo(20))["free"] == 80
    for level in (25, 200):
        with pytest.raises(o3.RefusedError):
            env.insert(Silo(level))
    assert env.insert(Tank(25)).exists


def test_a_script_can_extend_the_kind(env):
    env.define(Tank)
    with pytest.raises(o3.RefusedError):
        env.eval_script("(defkind vat :extends tank beer) (make vat (level 500))")


def test_a_class_can_guard_a_template(env):
    @dataclass
    class Pump:
        speed: int

        @o3.check
        def slow(self):
            return self.speed < 10

    env.load_clips("(deftemplate pump (slot speed) (slot name))")
    env.define(Pump)
    env.eval_clips("(assert (pump (speed 1)))")
    with pytest.raises(o3.RefusedError):
        env.eval_clips("(assert (pump (speed 11)))")
    with pytest.raises(o3.RefusedError):
        env.eval_clips("(modify 1 (speed 11))")


def test_a_flavour_survives_pickling_and_an_image(env, tmp_path):
    env.insert(Tank(30))
    env.save(tmp_path / "plant.o3i")
    resumed = o3.Env()
    with pytest.raises(o3.Error, match="python tank: "):
        resumed.load(tmp_path / "plant.o3i")
    resumed.define(Tank)
    resumed.load(tmp_path / "plant.o3i")
    for other in (resumed, pickle.loads(pickle.dumps(env))):
        tank = other.find(Tank)
        tank["level"] = 40
        assert tank["free"] == 60
        with pytest.raises(o3.RefusedError):
            tank["level"] = 400


def test_a_misspelt_field_is_an_error(env):
    @dataclass
    class Valve:
        open: bool

        @o3.after_write("opne")
        def log(self, field, value):
            pass

    with pytest.raises(o3.NotFoundError, match="opne"):
        env.define(Valve)


def test_a_check_that_answers_nothing_refuses(env):
    @dataclass
    class User:
        mail: str

        @o3.check
        def is_address(self):
            return re.fullmatch(".+@.+", self.mail)

    assert env.insert(User("a@b")).exists
    with pytest.raises(o3.RefusedError):
        env.insert(User("nobody"))


def test_the_demons_of_two_bases_run_once_each(env):
    @dataclass
    class Named:
        name: str

        @o3.after_create
        def greet(self):
            LOG.append("greet")

    @dataclass
    class Sized:
        size: int

        @o3.after_create
        def weigh(self):
            LOG.append("weigh")

    @dataclass
    class Parcel(Named, Sized):
        pass

    env.insert(Parcel(size=1, name="a"))
    assert sorted(LOG) == ["greet", "weigh"]
    assert env.query(o3.match(Sized, size=v.n)) == [{"n": 1}]
