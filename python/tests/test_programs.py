import io
import sqlite3
from contextlib import closing

import pytest

import o3


def test_files_are_loaded_by_their_extensions(env, tmp_path, capsys):
    files = {
        "a.clp": "(deftemplate p (slot n)) (deffacts one (p (n 1)))",
        "b.CLP": "(defrule show (p (n ?n)) => (println ?n))",
        "c.fct": "(p (n 2))",
        "d.o3": '(include "e.o3")',
        "e.o3": "(make p (n 3))",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-16")
    env.load(*(tmp_path / name for name in list(files)[:4]))
    assert env.run().fired == 3
    assert capsys.readouterr().out == "3\n2\n1\n"
    for name in ("absent.o3", "notes.txt"):
        with pytest.raises(o3.Error, match=name):
            env.load(tmp_path / name)


def test_an_error_has_its_place(env, tmp_path):
    path = tmp_path / "bad.o3"
    path.write_text("(defkind a)\n  (car 1)")
    for source in (path, str(path)):
        with pytest.raises(o3.Error) as caught:
            env.load_script(source)
        assert caught.value.location == (str(path), 2, 3)
    with pytest.raises(o3.NotFoundError):
        env.count("a")


def test_loading_clips_keeps_the_facts_that_are_there(plant):
    plant.load_clips("(deffacts one (a)) (defrule r (a) => (assert (b)))")
    assert (plant.count("needs"), plant.run().fired, plant.count("b")) == (2, 1, 1)


def test_loading_clips_keeps_what_commands_have_asserted(env):
    env.eval_clips("(assert (early))")
    env.load_clips("(deffacts one (a))")
    assert (env.count("early"), env.count("a")) == (1, 1)


def test_a_template_that_has_facts_stays(env):
    env.load_clips("(deftemplate p (slot a))")
    env.insert("p", a=1)
    with pytest.raises(o3.Error, match="in use"):
        env.load_clips("(deftemplate p (slot b))")


def test_an_error_of_a_run_says_how_many_have_fired(env):
    env.load_clips("(deffacts all (x 0) (x 1) (x 2)) (defrule divide (x ?a) => (/ 1 ?a))")
    with pytest.raises(o3.Error) as caught:
        env.run()
    assert caught.value.fired == 3


def test_faults_can_be_passed_over(env, capsys):
    text = "(defrule bad) (deffacts good (a))"
    with pytest.raises(o3.Error, match="=>"):
        env.load_clips(text)
    env.load_clips(text, keep_going=True)
    assert env.count("a") == 1 and "clips:1:1" in capsys.readouterr().err


def test_exit_ends_a_run_and_not_python(env):
    env.load_clips("(defrule stop => (exit))")
    assert env.run().stop is o3.Stop.HALTED


def test_calls_in_both_directions(env):
    env.define_function("pair", lambda *parts: [len(parts), o3.Symbol("x"), "y"])
    env.load_script("(define (adder n) (lambda (m) (+ n m)))")
    env.load_clips("(deffunction twice (?x) (* 2 ?x))")
    assert env.call_script("adder", 1)(2) == 3
    assert env.call_clips("twice", 4) == env.eval_clips("(twice ?n)", n=4) == 8
    assert env.eval_clips("(implode$ (pair 1 2))") == '2 x "y"'
    assert env.eval_script("(map symbol? (pair))") == (False, True, False)


def test_a_function_can_be_defined_again(env):
    env.define_function("rate", lambda: 1)
    env.load_clips("(deffunction cost () (rate))")
    fork = env.fork()
    env.define_function("rate", lambda: 2)
    assert (env.call_clips("cost"), fork.call_clips("cost")) == (2, 1)


def test_a_console_of_ones_own(env):
    class Recorder(o3.Console):
        def write(self, name, text):
            heard.append((name, text))

        def serves(self, name):
            return name == "wire"

        def read_line(self, name):
            return f"{name} 7\n"

    heard, env.console = [], Recorder()
    env.eval_clips("(printout t a) (printout wire b) (printout stderr c)")
    assert heard == [("stdout", "a"), ("wire", "b"), ("stderr", "c")]
    assert env.eval_clips("(create$ (readline) (readline wire))") == ("stdin 7", "wire 7")


def test_input_and_warnings(env, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("42\n"))
    assert env.eval_clips("(read)") == 42
    with pytest.warns(o3.ModelWarning, match="absent") as caught:
        env.eval_clips("(ppdefrule absent)")
    assert caught[0].filename == __file__


def test_files_and_the_shell_need_permission(tmp_path):
    path = str(tmp_path / "out.txt")
    with pytest.raises(o3.Error, match="shell=True"):
        o3.Env().eval_clips('(system "true")')
    with pytest.raises(o3.Error, match="files=False"):
        o3.Env(files=False).fork().eval_script('(include "x.o3")')
    assert o3.Env(files=False).call_clips("open", path, o3.Symbol("f"), "w") is False
    assert not (tmp_path / "out.txt").exists()
    assert o3.Env().call_clips("open", path, o3.Symbol("f"), "w") is True
    assert o3.Env(shell=True).eval_clips('(system "exit 3")') == 3


def test_tables(env, tmp_path):
    env.load_script("(defkind sale day amount)")
    (tmp_path / "in.csv").write_text("Day;Amount;Other\n03/05/2021;1,5;x\n")
    order = o3.DateOrder.DAY_FIRST
    with pytest.warns(o3.ModelWarning, match="Other"):
        assert env.load_table("sale", tmp_path / "in.csv", dates=["day"], date_order=order) == 1
    env.export_table("sale", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().split() == ["day,amount", "2021-05-03,1.5"]


def test_sqlite(env, tmp_path):
    def sql(text):
        with closing(sqlite3.connect(tmp_path / "shop.db")) as connection, connection:
            return connection.execute(text).fetchall()

    sql("create table item (id integer primary key, stock integer)")
    sql("insert into item values (1, 5)")
    database = env.database(tmp_path / "shop.db")
    assert (database.tables, database.bind("item").inserted) == (["item"], 1)
    env.find("item", id=1)["stock"] = 4
    sql("insert into item values (2, 9)")
    assert (database.refresh(), database.write_back()) == ((1, 0, 0), (0, 1, 0))
    assert sql("select stock from item") == [(4,), (9,)]
    assert env.fork().count("item") == 2
