"""Random CLIPS programs that are steered by a control fact. The same seed gives the same program.

Most rules start with that fact and replace it, and all their tests are comparisons, so lazy
matching and ordered indexes apply. Each firing prints its facts, and a counter halts the run.
"""

import random
import sys

FIRINGS = 80
KINDS = ["a", "b", "c"]
RELATIONS = ["<", "<=", ">", ">=", "=", "<>", "eq", "neq"]


class Steered:
    """The text of one program."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.largest = self.random.choice([2, 4, 9])
        self.phases = self.random.randint(1, 3)
        self.nesting = self.random.choice([0.0, 0.1, 0.3])
        self.saliences = self.random.choice([[0], [0, 0, 0, 1, -1]])
        self.count = 0

    def chance(self, share: float) -> bool:
        """True that often."""
        return self.random.random() < share

    def number(self) -> str:
        """A small number, seldom a float."""
        return str(self.random.randint(0, self.largest)) + (".0" if self.chance(0.03) else "")

    def operand(self, bound: list[str]) -> str:
        """A constant, or a variable with or without a number added."""
        if not bound or self.chance(0.15):
            return self.number()
        variable = self.random.choice(bound)
        return variable if self.chance(0.8) else f"({self.random.choice('+-')} {variable} 1)"

    def field(self, bound: list[str]) -> str:
        """A field of a pattern. What it binds is added to `bound`."""
        roll, known = self.random.random(), list(bound)
        if roll < 0.25 and known:
            return self.random.choice(["", "", "~"]) + self.random.choice(known)
        if roll < 0.3:
            return self.number()
        self.count += 1
        variable = f"?v{self.count}"
        bound.append(variable)
        tests = (
            f"&:({self.random.choice(RELATIONS)} {variable} {self.operand(known)})"
            for _ in range(self.random.choice([0, 0, 0, 0, 1, 1, 2]))
        )
        return variable + "".join(tests)

    def pattern(self, bound: list[str]) -> str:
        """A pattern on any kind."""
        return f"({self.random.choice(KINDS)} (x {self.field(bound)}) (y {self.field(bound)}))"

    def negation(self, bound: list[str], depth: int) -> str:
        """A `not` or an `exists`, of one condition or two."""
        inner = list(bound)
        first = self.pattern(inner)
        if depth > 1 or not self.chance(2 * self.nesting):
            return f"({self.random.choice(['not', 'not', 'exists'])} {first})"
        second = self.negation(inner, depth + 1) if self.chance(0.6) else self.pattern(inner)
        return self.random.choice(["(not (and {} {}))"] * 4 + ["(exists {} {})"]).format(
            first, second
        )

    def change(self, bound: list[str], labels: list[str]) -> str:
        """An action on the facts other than the control fact, or a look at them."""

        def value() -> str:
            sum_ = f"(mod (+ (integer {self.operand(bound)}) 1) {self.largest + 1})"
            return sum_ if self.chance(0.6) else self.number()

        roll, kind = self.random.random(), self.random.choice(KINDS)
        if roll < 0.5 and labels:
            label = labels.pop(self.random.randrange(len(labels)))
            action = f"(retract {label})" if roll < 0.2 else f"(modify {label} (y {value()}))"
            return f"(if (fact-existp {label}) then {action})"
        if roll > 0.97:
            return "(agenda)"
        if roll > 0.92:
            sought = self.random.choice([*bound, self.number()])
            test = f"({self.random.choice(['eq', '='])} ?e:x {sought})"
            action = self.random.choice(["", "(retract ?e)", f"(modify ?e (y {value()}))"])
            return f"(do-for-all-facts ((?e {kind})) {test} (println ?e) {action})"
        return f"(assert ({kind} (x {value()}) (y {value()})))"

    def rule(self, number: int) -> str:
        """A rule. With equal phases, its first patterns are often those of another."""
        self.count = 0
        bound: list[str] = []
        labels: list[str] = []
        conditions = []
        for position in range(self.random.randint(1, 3)):
            if self.chance(0.35 if position else 0.1):
                conditions.append(self.negation(bound, 0))
            else:
                labels.append(f"?f{position}")
                conditions.append(f"{labels[-1]} <- {self.pattern(bound)}")
        shown = " ".join(labels)
        actions = [self.change(bound, labels) for _ in range(self.random.randint(0, 3))]
        if self.chance(0.9):
            place = 0 if self.chance(0.85) else len(conditions)
            conditions.insert(place, f"?p <- (phase (now {number % self.phases}))")
            now = f"(now {self.random.randrange(self.phases)}) (turn ?*fired*)"
            for step in self.random.choice(
                [[f"(modify ?p {now})"]] * 4 + [["(retract ?p)", f"(assert (phase {now}))"], []]
            ):
                place = len(actions) if self.chance(0.75) else self.random.randint(0, len(actions))
                actions.insert(place, step)
        head = f"(defrule r{number} (declare (salience {self.random.choice(self.saliences)}))"
        body = [*conditions, "=>", f"(println r{number} {shown})", "(tick)", *actions]
        return "\n  ".join([head, *body]) + ")"

    def text(self) -> str:
        """The whole program."""
        facts = (
            f"({self.random.choice(KINDS)} (x {self.number()}) (y {self.number()}))"
            for _ in range(self.random.choice([8, 20, 50]))
        )
        lines = [
            "(defglobal ?*fired* = 0)",
            (
                "(deffunction tick () (bind ?*fired* (+ ?*fired* 1))"
                f" (if (>= ?*fired* {FIRINGS}) then (halt)))"
            ),
            "(deftemplate phase (slot now) (slot turn))",
            *(f"(deftemplate {kind} (slot x) (slot y))" for kind in KINDS),
            f"(deffacts given {' '.join(facts)} (phase (now 0) (turn 0)))",
            *(self.rule(number) for number in range(self.random.randint(3, 8))),
            (
                "(defrule next (declare (salience -5)) ?p <- (phase (now ?now))"
                f" => (tick) (modify ?p (now (mod (+ ?now 1) {self.phases})) (turn ?*fired*)))"
            ),
        ]
        return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(Steered(int(sys.argv[1])).text(), end="")
