import pytest

import o3

v = o3.variables


def down(scope):
    return sorted(fact["name"] for fact in scope.facts("down"))


def test_in_a_with_block_the_environment_and_its_handles_act_on_the_world(plant):
    link = plant.find("needs", user="web")
    with plant.what_if() as world:
        link["base"] = "db"
        assert plant.current_world == world and plant.root[link]["base"] == "shop"
        assert str(world.changes()) == (
            "- needs(user='web', base='shop')\n+ needs(user='web', base='db')"
        )
    assert link["base"] == "shop" and not world.exists


def test_an_exception_drops_the_world(plant):
    with pytest.raises(ZeroDivisionError), plant.what_if() as world:
        fact = world.insert("failed", name="db")
        _ = 1 / 0
    assert plant.current_world == plant.root and not fact.exists
    for use in (world.run, lambda: fact["name"], world.__enter__, world.commit):
        with pytest.raises(o3.StaleError):
            use()


def test_a_commit_in_the_block_keeps_all_and_fires_nothing_again(plant):
    with plant.what_if() as world:
        world.insert("failed", name="shop")
        world.run()
        world.commit()
        assert plant.current_world == plant.root
    assert (down(plant), plant.run().fired) == (["shop", "web"], 0)


def test_worlds_nest_and_must_be_left_in_order(plant):
    outer = plant.what_if().__enter__()
    inner = outer.what_if().__enter__()
    inner.insert("failed", name="db")
    with pytest.raises(o3.Error, match="order"):
        outer.__exit__()
    inner.commit()
    assert len(plant.diff(plant.root, outer).added) == 1
    outer.__exit__()
    assert plant.count("failed") == 0


@pytest.fixture
def rivals(env):
    env.load_script("(defkind tank level)")
    tank, ours, theirs = env.insert("tank", level=5), env.open_world("a"), env.open_world("b")
    ours[tank]["level"], theirs[tank]["level"] = 4, 2
    return tank, ours, theirs


def test_a_clash_is_an_error_with_its_sides(rivals):
    tank, ours, theirs = rivals
    with pytest.raises(o3.ClashError) as caught:
        ours.merge(theirs)
    [clash] = caught.value.clashes
    assert (clash.fact, clash.slot, clash.base, clash.ours, clash.theirs) == (
        tank,
        "level",
        5,
        4,
        2,
    )


@pytest.mark.parametrize(
    "settle, level",
    [(o3.Side.OURS, 4), (o3.Side.THEIRS, 2), (lambda c: c.ours + c.theirs - c.base, 1)],
)
def test_a_clash_is_settled(rivals, settle, level):
    tank, ours, theirs = rivals
    ours.merge(theirs, settle).commit()
    assert (tank["level"], ours.exists) == (level, False)


def test_a_commit_that_fails_stays_in_its_world(env, rivals):
    tank, ours, _ = rivals
    ours[tank].retract()
    tank["level"] = 1
    with ours:
        with pytest.raises(o3.ClashError) as caught:
            ours.commit()
        assert caught.value.clashes[0].ours is o3.DELETED
        assert env.current_world == env.world("a")
    assert ours.exists


def test_a_diff_describes_what_is_referred_to(env):
    env.load_script("(defkind part name of)")
    with env.what_if() as world:
        car = world.insert("part", name="car")
        car["of"] = world.insert("part", name="wheel", of=car)
        changes = world.changes()
    assert changes.added[1]["of"]["name"] == "car"
    assert list(changes.to_pandas()["name"]) == ["car", "wheel"]


def test_search(env):
    env.load_script("(defkind purse total coins)")
    purse = env.insert("purse", total=0, coins=0)
    env.rule(o3.match("purse", total=v.total), v.total > 6, name="over")(env.contradict)

    def choices(env):
        return purse["total"] == 6 or [4, 3, 1]

    def take(env, coin):
        purse.update(total=purse["total"] + coin, coins=purse["coins"] + 1)

    assert env.search(choices, take) == [([4, 1, 1], None)]
    coins = {"cost": lambda _: purse["coins"], "result": lambda _: purse["coins"]}
    assert env.search(choices, take, **coins) == [([3, 3], 2)]
    assert len(env.search(choices, take, solutions=None)) == 9
    with pytest.raises(o3.Error, match="3 worlds"):
        env.search(choices, take, solutions=None, worlds=3)
    assert purse["total"] == 0


def test_assumptions(env):
    env.load_script("""
        (defkind trip to) (defkind away days)
        (defrule far (trip (to perth)) => (make away (days 20)))
        (defrule clash (away (days 20)) (trip (to work)) => (contradiction))""")
    perth, work = o3.fact("trip", to="perth"), o3.fact("trip", to="work")
    with env.what_if() as world:
        world.assume(perth)
        world.assume("trip", to="work")
        world.run()
        assert world.conflicts() == [[perth, work]] and world.diagnoses() == [[perth], [work]]
        assert not world.is_consistent()
    assert (env.nogoods(), env.conflicts(), env.is_consistent()) == ([[perth, work]], [], True)
    assert env.label(o3.fact("away", days=20)) == [[perth]]


def test_history_explains_what_is_not_logical(env):
    env.load_clips("(defrule b (a) => (assert (b)))")
    env.keep_history()
    env.insert("a")
    env.run()
    assert str(env.why(env.find("b"))) == "(b) by b\n  (a) is given"
