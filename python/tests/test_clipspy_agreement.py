"""The same programs on clipspy and on `o3.clips` give the same values, texts and exceptions."""

import logging
from collections.abc import Iterator
from pathlib import Path

import pytest

import o3.clips

clipspy = pytest.importorskip("clips")

PROGRAMS = []


def program(function):
    PROGRAMS.append(function)
    return function


def shape(value):
    """A value as something that can be compared between the two packages."""
    if isinstance(value, Iterator):
        return ["iterator", *map(shape, value)]
    if type(value) in (tuple, list):
        return [type(value).__name__, *map(shape, value)]
    if type(value) is dict:
        return ["dict", *map(shape, value.items())]
    return type(value).__name__, repr(value), str(value)


def outcome(action, /, *arguments, **slots):
    """The answer of a call or its exception. Only a `CLIPSError` may be worded otherwise."""
    try:
        return action(*arguments, **slots)
    except (RuntimeError, LookupError, TypeError, ValueError, OverflowError) as error:
        name = type(error).__name__
        return name, isinstance(error, RuntimeError), "" if name == "CLIPSError" else str(error)


def properties(thing, names):
    return [thing, *(outcome(getattr, thing, name) for name in names.split())]


def toggled(thing, name):
    states = [getattr(thing, name)]
    for state in (True, False):
        setattr(thing, name, state)
        states.append(getattr(thing, name))
    return states


def built(env, *constructs):
    for construct in constructs:
        env.build(construct)


def recorder(clips, name, priority, names, text=b""):
    class Recorder(clips.Router):
        def __init__(self):
            super().__init__(name, priority)
            self.written, self.input = {}, list(text)

        def query(self, logical):
            return logical in names

        def write(self, logical, message):
            self.written[logical] = self.written.get(logical, "") + message

        def read(self, logical):
            return self.input.pop(0) if self.input else -1

        def unread(self, logical, character):
            self.input.insert(0, character)
            return character

    return Recorder()


PART = """(deftemplate part "a comment" (slot size (type INTEGER) (range 0 9))
  (slot colour (allowed-values red "blue")) (slot grade (allowed-symbols a b))
  (multislot tags (cardinality 0 2)) (slot made (default-dynamic (+ 1 2))) (slot note))"""


@program
def templates(clips, env):
    built(env, PART, "(deftemplate strict (slot a (default ?NONE)) (multislot b (default ?NONE)))")
    part = env.find_template("part")
    yield properties(part, "name implied module deletable slots"), toggled(part, "watch")
    facets = "name multifield types range cardinality default_type default_value allowed_values"
    for slot in (*part.slots, env.find_template("strict").slots[0]):
        yield properties(slot, facets)
    yield env.templates(), outcome(env.find_template, "none"), env.find_template("MAIN::part").name
    yield len({part, env.find_template("part")}), part.slots == part.slots
    yield outcome(part.undefine), part.name, outcome(str, part), outcome(part.assert_fact)
    yield env.find_template("strict").assert_fact()


@program
def template_facts(clips, env):
    env.build(PART)
    part = env.find_template("part")
    fact = part.assert_fact(size=1, tags=[1, "a  b"])
    yield properties(fact, "index exists template"), len(fact), list(fact), dict(fact)
    yield fact["note"], outcome(fact.__getitem__, "none"), part.deletable, outcome(part.undefine)
    yield outcome(env.build, "(deftemplate part (slot other))")
    yield fact == part.assert_fact(size=1, tags=(1, "a  b")), len({fact, *env.facts()})
    wrong = [("size", "x"), ("size", 10), ("size", None), ("size", [1]), ("size", 2**70)]
    wrong += [("colour", "red"), ("colour", 1), ("grade", clips.Symbol("c")), ("tags", 1), ("x", 1)]
    for slot, value in wrong:
        yield outcome(part.assert_fact, **{slot: value})
        yield outcome(fact.modify_slots, **{slot: value})
    for value in (None, True, 1.5, "nil", clips.Symbol("s"), clips.InstanceName("i"), fact):
        yield dict(part.assert_fact(note=value, tags=[value], grade="any string"))
    yield part.assert_fact(tags=[1, 2, 3]), part.assert_fact(note={1: 2})["note"]
    yield fact.modify_slots(size=2, tags=[], grade=3), properties(fact, "index exists")
    yield [one.index for one in part.facts()]
    yield fact.retract(), fact.retract(), properties(fact, "index exists template")
    yield outcome(dict, fact), outcome(fact.modify_slots, size=1)


@program
def a_template_that_is_defined_again(clips, env):
    for slots, value in (("(slot a)", 1), ("(multislot a)", [1]), ("(slot a (type STRING))", 1)):
        env.reset()
        env.build(f"(deftemplate t {slots})")
        yield shape(outcome(env.find_template("t").assert_fact, a=value))


@program
def ordered_facts(clips, env):
    fact = env.assert_string('(row 1 2.0 "a b" c [d] TRUE nil)')
    yield fact, len(fact), list(fact), fact[-1], fact[1:3], outcome(fact.__getitem__, 9)
    yield properties(fact.template, "name implied slots"), outcome(fact.template.assert_fact)
    for text in ("(a) (b)", "(a (+ 1 2))", "(a", "a", "", "(a ?x)"):
        yield outcome(env.assert_string, text)
    yield toggled(env, "fact_duplication"), env.facts()
    env.build("(defrule big (n ?x&:(> ?x 1)) =>)")
    yield env.assert_string("(n text)")


@program
def files_of_facts(clips, env):
    yield outcome(env.save_facts, "facts"), outcome(env.load_facts, "missing")
    yield env.load_facts("(a 1) (b 2)"), env.save_facts("facts"), Path("facts").read_text()
    yield env.reset(), env.load_facts("facts"), env.facts()
    env.build('(deffacts start "first" (c) (d))')
    start = env.find_defined_facts("start")
    yield properties(start, "name module deletable"), env.defined_facts()
    yield start.undefine(), outcome(env.find_defined_facts, "start"), outcome(str, start)


@program
def building_and_evaluating(clips, env):
    for text in (
        *("", "(none)", "(deftemplate", "(defrule r => (none))", "(defrule r (a) => (+ a 1))"),
        *("(deffunction f () (+ a 1))", "(deffunction + () 1)"),
    ):
        yield outcome(env.build, text), env.rules(), env.functions()
    for text in (
        *("abc", '"a"', "nil", "[a]", "(> 1 2)", "(create$ 1 a)", '(print "")', "(bind ?x 3)"),
        *("?x", "?y", "", "1 2", "(none)", "(deffacts a)", "(/ 1 0)", "(+ 1 a)", "(retract 9)"),
    ):
        yield outcome(env.eval, text)


@program
def files_of_constructs(clips, env):
    yield outcome(env.load, "none"), outcome(env.load, "none", True), outcome(env.batch_star, "no")
    Path("a.clp").write_text("(deffacts a (a)) (defrule bad => (none)) (deffacts b (b))")
    Path("a.bat").write_text('(assert (c ")")) ; (assert (d))\n(deffacts e (e))\n(assert (f))\n')
    env.eval("(assert (first))")
    yield env.batch_star("a.bat"), env.facts()
    yield outcome(env.load, "a.clp"), env.defined_facts()
    yield env.save("b.clp"), Path("b.clp").read_text(), outcome(env.save, "none/b.clp")
    env.save("b.bin", binary=True)
    other = clips.Environment()
    yield other.load("b.bin", binary=True), other.reset(), other.facts()


@program
def rules(clips, env):
    yield env.agenda_changed, env.focus
    built(env, "(defrule r (declare (salience 5)) (a ?x) (not (b)) =>)", "(defrule s =>)")
    rule = env.find_rule("r")
    yield properties(rule, "name module deletable"), outcome(env.find_rule, "none")
    yield toggled(rule, "watch_firings"), toggled(rule, "watch_activations")
    env.eval("(assert (a 1) (a 2))")
    yield env.agenda_changed, env.agenda_changed, rule.matches(), env.activations()
    first = next(env.activations())
    yield properties(first, "name salience"), first == next(env.activations())
    first.salience = -5
    yield first.salience, env.reorder(), env.activations()
    yield env.refresh(), env.activations()
    yield first.delete(), first.name, outcome(getattr, first, "salience"), outcome(first.delete)
    yield env.run(0), env.run(1), env.run(), env.focus, env.agenda_changed
    yield rule.refresh(), sorted(map(str, env.activations()))
    yield rule.undefine(), env.rules()
    for strategy in clips.Strategy:
        env.strategy = strategy
        yield env.strategy.name
    for mode in clips.SalienceEvaluation:
        env.salience_evaluation = mode
        yield env.salience_evaluation.name
    yield outcome(setattr, env, "strategy", 99)


@program
def modules_and_globals(clips, env):
    yield env.globals_changed, env.reset_globals
    built(env, "(defmodule M (export ?ALL))", "(defglobal M ?*g* = 1)", "(deftemplate t (slot a))")
    value = env.find_global("g")
    yield properties(value, "name value module deletable"), toggled(value, "watch")
    yield env.globals_changed, env.globals_changed, env.globals(), outcome(env.find_global, "x")
    for given in ([1, "a"], None, False, 2.5):
        value.value = given
        yield value.value, env.globals_changed
    env.build("(defmodule N (import M ?ALL))")
    yield env.current_module, env.modules(), env.templates(), env.find_template("t").module
    built(env, "(defmodule O)", "(deftemplate t (slot z))")
    yield env.find_template("t").assert_fact(z=1).template, outcome(env.find_global, "g")
    env.focus = env.find_module("M")
    yield env.focus, env.clear_focus(), env.focus, outcome(env.find_module, "none")
    env.current_module = env.find_module("M")
    yield value.undefine(), outcome(getattr, value, "value")


BOX = """(defclass BOX (is-a THING) (slot size (type INTEGER) (range 0 9) (visibility public))
  (multislot tags) (slot serial (access initialize-only)) (slot shade (allowed-values a b))
  (slot inside (type INSTANCE) (allowed-classes THING)) (slot sealed (create-accessor read)))"""


@program
def classes(clips, env):
    built(env, "(defclass THING (is-a USER) (slot weight (visibility public)))", BOX)
    box, thing, user = map(env.find_class, ("BOX", "THING", "USER"))
    for one in (box, thing, user):
        yield properties(one, "name abstract reactive module deletable")
    yield toggled(box, "watch_instances"), toggled(box, "watch_slots"), env.classes()
    yield box.subclass(thing), box.superclass(thing), outcome(env.find_class, "none")
    yield box.superclasses(), box.superclasses(True), user.subclasses(), user.subclasses(True)
    yield box.slots(inherited=True), [slot.public for slot in box.slots(inherited=True)]
    facets = "public initializable writable accessible types sources range facets cardinality"
    for slot in box.slots():
        yield properties(slot, f"name {facets} default_value allowed_values")
    built(env, "(defmessage-handler BOX hi (?a) ?a)", "(defmessage-handler BOX hi after (?a))")
    for handler in (*box.message_handlers(), *user.message_handlers()):
        yield properties(handler, "name type deletable watch")
    after = box.find_message_handler("hi", "after")
    yield toggled(after, "watch"), after == box.find_message_handler("hi")
    yield after.undefine(), outcome(box.find_message_handler, "hi", "after")
    env.default_mode = clips.ClassDefaultMode.CONSERVATION_MODE
    yield (
        env.default_mode.name,
        box.undefine(),
        outcome(env.find_class, "BOX"),
        outcome(user.make_instance),
    )


@program
def instances(clips, env):
    built(env, "(defclass THING (is-a USER) (slot weight))", BOX)
    box = env.find_class("BOX")
    yield env.instances_changed
    one = box.make_instance("one", size=1, weight=3, tags=[1, "a"], serial=7, sealed=True)
    yield properties(one, "name instance_class"), dict(one), one["weight"], box.deletable
    yield env.instances_changed, env.instances_changed, box.make_instance(inside=one)["inside"]
    yield one.modify_slots(size=2, serial=8), one, env.instances_changed
    yield one.send("get-size"), one.send("put-tags", 'a "b"'), one == env.find_instance("one")
    yield env.instances(), box.instances(), env.find_class("THING").instances()
    yield outcome(one.__getitem__, "none"), outcome(env.find_instance, "none")
    wrong = [("size", "x"), ("size", 10), ("shade", "a"), ("tags", 1), ("x", 1)]
    for slot, value in (*wrong, ("inside", clips.InstanceName("none"))):
        yield outcome(box.make_instance, **{slot: value})
        yield outcome(one.modify_slots, **{slot: value})
    yield one.send("none"), one.send("put-size", "(+ 1 2)")
    yield one.unmake(), one, outcome(one.unmake), outcome(one.__getitem__, "size")


@program
def files_of_instances(clips, env):
    built(env, "(defclass A (is-a USER) (slot x))", "(definstances start (s of A))")
    start = env.find_defined_instances("start")
    yield properties(start, "name module deletable"), env.defined_instances()
    yield start.undefine(), outcome(env.find_defined_instances, "start")
    yield outcome(env.save_instances, "text")
    yield env.load_instances("(a of A) (b of A (x 1))"), env.restore_instances("(c of A (x 2))")
    yield env.save_instances("text"), env.save_instances("bin", True), Path("text").read_text()
    yield env.find_instance("a").delete(), env.instances()
    for load, path in ((env.load_instances, "bin"), (env.restore_instances, "text")):
        yield env.reset(), load(path), env.instances()
    yield env.load_instances("(a of NONE)"), env.save_instances("none/text")


@program
def functions(clips, env):
    built(env, "(deffunction f (?a $?b) (create$ ?a ?b))", "(deffunction g () (f 1))")
    f, g = env.functions()
    yield properties(f, "name module deletable"), toggled(f, "watch"), g.deletable
    yield f(1, "a", clips.Symbol("b"), None, True, [1, 2]), outcome(f), outcome(f.undefine)
    yield env.call("+", 1, 2), outcome(env.call, "none"), outcome(env.call, "+", 1, "a")
    yield g.undefine(), outcome(env.find_function, "g"), outcome(env.find_generic, "f")
    env.build("(defmethod m ((?a INTEGER) (?b STRING (eq ?b a)) $?c) 1)")
    env.build("(defmethod m ((?a FLOAT)) 2)")
    generic = env.find_generic("m")
    yield properties(generic, "name module deletable"), toggled(generic, "watch")
    for method in generic.methods():
        yield properties(method, "deletable restrictions description"), toggled(method, "watch")
    yield generic(1.0), outcome(generic, "a"), next(generic.methods()).undefine(), generic.methods()
    yield generic.undefine(), outcome(env.find_generic, "m")


@program
def python_functions(clips, env):
    def spy(*arguments):
        return repr(shape(arguments))

    env.define_function(spy)
    yield env.find_function("spy"), env.eval('(spy 1 a "b" TRUE nil [x] (create$ 1 2))')
    for value in (None, True, False, 1.5, "a", (1, "a", None), [], {1: 2}):
        env.define_function(lambda value=value: value, "give")
        yield env.eval("(give)"), env.eval("(type (give))"), env.eval("(spy (give))")
    env.define_function(lambda: env.eval("(+ 1 2)"), "inner")
    yield env.reset(), env.eval("(inner)"), env.clear(), outcome(env.eval, "(inner)")
    yield env.eval("(python-function inner)"), outcome(env.eval, "(python-function none)")
    env.define_function(spy)
    env.define_function(lambda: 1 / 0, "fail")
    yield env.eval("(spy (assert (a 1)))"), env.clear_error_state(), env.error_state
    yield outcome(env.eval, "(fail)"), env.error_state, env.clear_error_state(), env.error_state
    env.build("(defrule r => (assert (before)) (fail) (assert (after)))")
    yield env.run(), env.error_state, env.facts()


@program
def routers(clips, env):
    low = recorder(clips, "low", 10, ("stdout", "mine", "stdwrn"))
    high = recorder(clips, "high", 20, ("stdout", "stdin"), b"ab 12\nsecond line\n")
    env.add_router(low)
    env.add_router(high)
    yield [(router.name, router.priority) for router in env.routers()]
    env.eval('(progn (printout t a 1 "b" crlf) (printout mine c) (printout stdwrn d))')
    env.write_router("mine", "e", 1, 2.0, None, [1, "f"], clips.InstanceName("g"))
    high.share_message("stdout", "shared")
    high.deactivate()
    env.eval("(print off)")
    high.activate()
    env.eval("(print on)")
    yield low.written, high.written, env.read_router("stdin"), env.read_router("none")
    yield env.eval("(readline)"), env.eval("(readline)"), env.eval("(read)")
    yield high.delete(), outcome(high.delete), outcome(high.activate), len(env.routers())


@program
def logging_router(clips, env):
    class Collector(logging.Handler):
        def emit(self, record):
            records.append((record.levelname, record.getMessage()))

    records, root, collector = [], logging.getLogger(), Collector()
    level = root.level
    root.addHandler(collector)
    root.setLevel(logging.INFO)
    try:
        env.add_router(clips.LoggingRouter())
        env.eval("(printout t a 1 crlf b crlf crlf)")
        env.eval("(progn (printout stdwrn c crlf) (printout stderr d crlf))")
    finally:
        root.removeHandler(collector)
        root.setLevel(level)
    yield records


@program
def names(clips, env):
    yield sorted(set(clips.__all__))
    for name in vars(o3.clips.common):
        if isinstance(kind := getattr(o3.clips.common, name), type) and issubclass(kind, int):
            yield {member.name: member.value for member in getattr(clips.common, name)}


@pytest.mark.parametrize("steps", PROGRAMS, ids=lambda steps: steps.__name__)
def test_both_agree(steps, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    theirs, ours = (
        [shape(step) for step in steps(clips, clips.Environment())] for clips in (clipspy, o3.clips)
    )
    assert theirs
    for number, (expected, found) in enumerate(zip(theirs, ours, strict=True)):
        assert found == expected, f"step {number}"
