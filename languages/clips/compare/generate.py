"""Random CLIPS programs. The same seed gives the same program.

The programs are small and their values few, so that many rules match at once and the order among them shows.
Each firing prints its rule and variables, and a counter halts the run.
"""
import random
import sys

VALUES = [1, 2, 3]
FIRINGS = 60
STRATEGIES = ["breadth", "lex", "mea", "simplicity", "complexity"]


class Scope:
    """The variables that are bound, by what they hold."""

    def __init__(self, numbers=(), lists=()):
        self.numbers, self.lists, self.labels = list(numbers), list(lists), []

    def inner(self):
        return Scope(self.numbers, self.lists)


class Program:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.count = 0
        self.has = {
            feature: self.chance(share)
            for feature, share in dict(
                negation=0.8, nesting=0.6, disjunction=0.4, multifields=0.5, logical=0.4, modules=0.3,
                objects=0.25, salience=0.4, strategy=0.2, watch=0.15, queries=0.2,
            ).items()
        }
        self.modules = ["MAIN"] + (["A", "B"] if self.has["modules"] else [])
        kinds = ["p", "q", "t", "u"] + ["row"] * self.has["multifields"] + ["K", "L"] * self.has["objects"]
        self.kinds = self.random.sample(kinds, self.random.randint(2, len(kinds)))

    def chance(self, share):
        return self.random.random() < share

    def pick(self, choices):
        return self.random.choice(choices)

    def several(self, least, most, make):
        return " ".join(make() for _ in range(self.random.randint(least, most)))

    def fresh(self, prefix):
        self.count += 1
        return f"{prefix}{self.count}"

    def value(self, scope):
        if scope.numbers and self.chance(0.6):
            variable = self.pick(scope.numbers)
            return variable if self.chance(0.7) else f"(+ 1 (mod {variable} 3))"
        return str(self.pick(VALUES))

    def test(self, scope, subject):
        other = self.pick(scope.numbers) if scope.numbers and self.chance(0.6) else self.pick(VALUES)
        return f"({self.pick(['<', '>=', '<>', 'eq'])} {subject} {other})"

    def field(self, scope):
        roll, known = self.random.random(), list(scope.numbers)
        if roll < 0.15:
            return "?"
        if roll < 0.35:
            return str(self.pick(VALUES))
        if roll < 0.42:
            return self.pick(["~1", "1|2", "~2&~3", "3|1"])
        if roll < 0.66 and known:
            return self.pick(["", "", "", "", "~"]) + self.pick(known)
        variable = self.fresh("?v")
        constraints = ["~2", "1|3", "2", f":{self.test(scope, variable)}"]
        if known:
            other = self.pick(known)
            constraints += [f"~{other}", other, f"=(+ 1 {other})", f"{other}|1"]
        scope.numbers.append(variable)
        return variable + ("&" + self.pick(constraints) if self.chance(0.25) else "")

    def segment(self, scope):
        if self.chance(0.5):
            return "$?"
        if scope.lists and self.chance(0.2):
            return "$" + self.pick(scope.lists)
        variable = self.fresh("?m")
        scope.lists.append(variable)
        return f"${variable}" + (f"&:(> (length$ {variable}) 0)" if self.chance(0.2) else "")

    def sequence(self, scope, is_of_object=False):
        are_segments = [self.chance(0.5) for _ in range(self.random.randint(0 if self.chance(0.1) else 1, 3))]
        # CLIPS finds matches that are none for an object's slot with two segments and then a constrained field.
        if is_of_object and are_segments == [True, True, False]:
            return f"{self.segment(scope)} {self.segment(scope)} ?"
        return " ".join((self.segment if is_segment else self.field)(scope) for is_segment in are_segments)

    def slots(self, one, many):
        names = self.random.sample(["a", "b"] + ["m"] * self.has["multifields"], self.random.randint(0, 2))
        return " ".join(f"({name} {many() if name == 'm' else one()})" for name in names)

    def pattern(self, scope, may_label):
        kind = self.pick(self.kinds)
        slots = lambda: self.slots(lambda: self.field(scope), lambda: self.sequence(scope, kind in "KL"))
        if kind in "KL":
            text = f"(object (is-a {kind}) {slots()})"
        elif kind in "tu":
            text = f"({kind} {slots()})"
        elif kind == "row":
            text = f"(row {self.sequence(scope)})"
        else:
            text = f"({kind} {self.several(*[2 if kind == 'q' else 1] * 2, lambda: self.field(scope))})"
        if may_label and self.chance(0.5):
            scope.labels.append((self.fresh("?f"), kind))
            return f"{scope.labels[-1][0]} <- {text}"
        return text

    def condition(self, scope, depth):
        roll, inner = self.random.random(), scope.inner()
        part = lambda: self.condition(inner, depth + 1)
        if roll < 0.1 and scope.numbers:
            return f"(test {self.test(scope, self.pick(scope.numbers))})"
        if roll < 0.27 and self.has["negation"]:
            return f"({self.pick(['not', 'not', 'exists'])} {self.pattern(inner, False)})"
        if 0.27 < roll < 0.42 and self.has["negation"] and self.has["nesting"] and depth < 2:
            return self.pick(["(not (and {} {}))", "(exists {} {})", "(forall {} {})"]).format(
                self.pattern(inner, False) if self.chance(0.8) else part(), self.several(1, 2, part)
            )
        if 0.42 < roll < 0.52 and self.has["disjunction"] and depth < 2:
            def alternative():
                own = scope.inner()
                return f"(and {self.several(1, 2, lambda: self.condition(own, depth + 1))})"
            return f"(or {self.several(2, 3, alternative)})"
        return self.pattern(scope, depth == 0)

    def fields(self, scope):
        if scope.lists and self.chance(0.5):
            return f"(subseq$ (create$ {self.value(scope)} {self.pick(scope.lists)}) 1 4)"
        return self.several(0, 3, lambda: self.value(scope))

    def changes(self, scope):
        return self.slots(lambda: self.value(scope), lambda: self.fields(scope))

    def fact(self, scope, kind):
        if kind in "tu":
            return f"({kind} {self.changes(scope)})"
        if kind == "row":
            return f"(row {self.fields(scope)})"
        return f"({kind} {self.several(*[2 if kind == 'q' else 1] * 2, lambda: self.value(scope))})"

    def change(self, scope):
        label, kind = scope.labels.pop(self.random.randrange(len(scope.labels)))
        if kind in "KL":
            action = self.pick([
                f"(unmake-instance {label})",
                f"(modify-instance {label} {self.changes(scope)})",
                f"(send {label} put-{self.pick('ab')} {self.value(scope)})",
            ])
            return f"(if (instance-existp {label}) then {action})"
        if kind in "tu" and self.chance(0.7):
            return f"({self.pick(['modify'] * 3 + ['duplicate'])} {label} {self.changes(scope)})"
        return f"(retract {label})"

    def action(self, scope):
        roll, kind = self.random.random(), self.pick(self.kinds)
        if roll < 0.45 and scope.labels:
            return self.change(scope)
        if 0.45 < roll < 0.57 and self.has["modules"]:
            return self.pick([f"(focus {self.several(1, 2, lambda: self.pick(self.modules))})"] * 4 + ["(return)", "(pop-focus)"])
        if 0.57 < roll < 0.7 and self.has["queries"] and kind in "tu":
            action = self.pick(["(retract ?e)", f"(modify ?e (b {self.value(scope)}))", "(println ?e ?e:b)"])
            query = self.pick(["do-for-fact", "do-for-all-facts", "delayed-do-for-all-facts"])
            return f"({query} ((?e {kind})) (<> ?e:a {self.value(scope)}) {action})"
        if kind in "KL":
            return f"(make-instance of {kind} {self.changes(scope)})"
        return f"(assert {self.fact(scope, kind)})"

    def rule(self, number):
        scope, module, properties = Scope(), self.pick(self.modules), ""
        self.count = 0
        if self.has["salience"] and self.chance(0.4):
            properties += f"(salience {self.pick([-1, 1])})"
        if self.has["modules"] and self.chance(0.3):
            properties += "(auto-focus TRUE)"
        conditions = [self.condition(scope, 0) for _ in range(self.pick([0] + [1, 2, 2, 3, 3, 4] * 3))]
        if conditions and self.has["logical"] and self.chance(0.5):
            count = self.random.randint(1, len(conditions))
            conditions[:count] = [f"(logical {' '.join(conditions[:count])})"]
        shown = "".join(f' " " {variable}' for variable in scope.numbers + scope.lists + [label for label, _ in scope.labels])
        lines = [f"(declare {properties})"] * bool(properties) + conditions + ["=>", f"(println r{number}{shown})", "(tick)"]
        lines += [self.action(scope) for _ in range(self.random.randint(0, 3))]
        return f"(defrule {module}::r{number}\n  " + "\n  ".join(lines) + ")"

    def text(self):
        slots = "(slot a (default 1)) (slot b (default 2)) (multislot m)"
        settings = [f"(set-strategy {self.pick(STRATEGIES)})"] * self.has["strategy"]
        watches = [f"(watch {item})" for item in ["facts", "rules", "activations", "focus"] if self.has["watch"] and self.chance(0.7)]
        given = [self.pick(self.kinds) for _ in range(self.random.randint(2, 12))]
        lines = [
            "(defmodule MAIN (export ?ALL))",
            f"(defglobal ?*fired* = 0 ?*set* = (progn {' '.join(settings)}))",
            "(deffunction tick () (bind ?*fired* (+ ?*fired* 1))"
            f" (if (= ?*fired* 1) then {' '.join(watches)}) (if (>= ?*fired* {FIRINGS}) then (halt)))",
            f"(deftemplate t {slots})",
            f"(deftemplate u {slots})",
            "(deffunction declare-relations () (assert (p) (q) (row)))",
        ]
        if self.has["objects"]:
            instances = [f"(i{index} of {kind} {self.changes(Scope())})" for index, kind in enumerate(given) if kind in "KL"]
            lines += [f"(defclass K (is-a USER) {slots})", "(defclass L (is-a K))", f"(definstances given {' '.join(instances)})"]
        lines.append(f"(deffacts given {' '.join(self.fact(Scope(), kind) for kind in given if kind not in 'KL')})")
        lines += [f"(defmodule {module} (import MAIN ?ALL))" for module in self.modules[1:]]
        lines += [self.rule(number) for number in range(self.random.randint(2, 7))]
        return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(Program(int(sys.argv[1])).text(), end="")
