#!/usr/bin/env python3
"""Times the loading of a large CLIPS program, in O3 and in CLIPS. It needs `pip install clipspy`.

The program has 300 files in 30 modules, and over ten thousand constructs of all sorts.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MODULES, FILES, RULES = 30, 300, 25
SLOTS = "(slot id (type INTEGER)) (slot state (default new)) (slot weight) (multislot marks)"
CLIPS = "import clips, sys; clips.Environment().batch_star(sys.argv[1])"


def text(file: int) -> str:
    parts = [
        f"(deftemplate M{file % MODULES}::part{file} {SLOTS})",
        f"(defglobal ?*limit{file}* = {file})",
        f"(defclass BIN{file} (is-a USER) (slot load (default 0)) (multislot parts))",
        f"(defmessage-handler BIN{file} add (?n) (bind ?self:load (+ ?self:load ?n)))",
        f"(defmethod size{file} ((?x NUMBER)) (* 2 ?x))",
        f"(deffacts parts{file} (part{file} (id 1) (weight 2)) (stage {file} 0))",
    ]
    parts += [
        f"(deffunction cost{file}-{number} (?w $?marks)\n"
        f"  (if (member$ heavy ?marks) then (return (* ?w {number})))\n"
        f"  (foreach ?mark ?marks (bind ?w (+ ?w (str-length ?mark)))) ?w)"
        for number in range(5)
    ]
    parts += [
        f'(defrule move{file}-{number} "Moves a part on." (stage {file} {number})\n'
        f"  ?p <- (part{file} (id ?id) (state s{number}) (weight ?w&:(> ?w {number})) (marks $?m))\n"
        f"  (not (held {file} ?id)) (test (< ?w ?*limit{file}*))\n"
        f"  => (modify ?p (state s{number + 1}) (weight (cost{file}-{number % 5} ?w ?m)))\n"
        f'  (assert (moved {file} ?id)) (printout t "moved " ?id crlf))'
        for number in range(RULES)
    ]
    return "\n".join(parts)


def seconds(command: list[str], folder: str) -> float:
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, check=True)
    if done.stderr:
        sys.exit(done.stderr.decode())
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    engines = {
        "O3": [str(arguments.program.resolve()), "run"],
        "CLIPS": [sys.executable, "-c", CLIPS],
    }
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"(defmodule M{number})" for number in range(MODULES)]
        for file in range(FILES):
            Path(folder, f"{file}.clp").write_text(text(file))
            lines.append(f'(load* "{file}.clp")')
        Path(folder, "all.bat").write_text("\n".join(lines))
        Path(folder, "empty.bat").write_text("")
        times: dict[tuple[str, str], list[float]] = {}
        for _ in range(arguments.runs):
            for name, command in engines.items():
                for batch in ("all.bat", "empty.bat"):
                    times.setdefault((name, batch), []).append(seconds([*command, batch], folder))
    for name in engines:
        print(f"{name}: {min(times[name, 'all.bat']) - min(times[name, 'empty.bat']):.3f} s")


if __name__ == "__main__":
    main()
