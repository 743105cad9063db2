import pytest

import o3

OUTAGE = """
(defkind needs user base)
(defkind failed name)
(defkind down name)
(defrule fail (logical (failed (name ?n))) => (make down (name ?n)))
(defrule spread (logical (down (name ?b)) (needs (user ?u) (base ?b))) => (make down (name ?u))
  :since ?u " needs " ?b)
"""


@pytest.fixture
def env():
    return o3.Env()


@pytest.fixture
def plant(env):
    """The web needs the shop, and that needs the database."""
    env.load_script(OUTAGE)
    env.insert_many("needs", [{"user": "shop", "base": "db"}, {"user": "web", "base": "shop"}])
    env.run()
    return env
