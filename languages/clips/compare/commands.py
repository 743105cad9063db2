#!/usr/bin/env python3
"""Types the same commands at the prompts of CLIPS and O3, and counts those that agree.

A FILE is a batch of commands, or a text such as a manual, in which each follows `CLIPS>`.
A command agrees if both print the same and neither complains, or if both complain.
It needs `pip install clipspy`.
"""

import argparse
import ctypes
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

MARK = "@@next@@"
TOKEN = re.compile(r';[^\n]*|"(?:\\.|[^"\\])*"|[()]|[^\s()";]+|\s+', re.DOTALL)
# These ask for input, leave the prompt, or answer differently each time.
SKIPPED = re.compile(
    r"\((read|readline|read-number|get-char)( t| stdin)?\)"
    r"|\((exit|system|time|timer|gm-time|local-time|mem-\w+|profile-info|dribble-on)\b"
)


@dataclass(frozen=True)
class Reply:
    printed: str
    complaint: str

    def agrees(self, other: "Reply") -> bool:
        if self.complaint or other.complaint:
            return bool(self.complaint and other.complaint)
        return self.printed.rstrip("\n") == other.printed.rstrip("\n")


def forms(text: str) -> Iterator[str]:
    """The lists at the top level of a text."""
    depth = start = 0
    for token in TOKEN.finditer(text):
        if token[0] == "(":
            start, depth = (start if depth else token.start()), depth + 1
        elif token[0] == ")" and depth:
            depth -= 1
            if not depth:
                yield text[start : token.end()]


def sessions(text: str) -> Iterator[list[str]]:
    """The commands of a file, from one `(clear)` to the next."""
    if "CLIPS>" in text:
        typed = [part for part in text.split("CLIPS>")[1:] if part.lstrip().startswith("(")]
        commands = [next(forms(part), "") for part in typed]
    else:
        commands = list(forms(text))
    session: list[str] = []
    for command in commands:
        if command == "(clear)" and session:
            yield session
            session = []
        if command and not SKIPPED.search(command):
            session.append(command)
    yield session


def replies(
    program: list[str], session: list[str], separator: str, beside: Path | None
) -> list[Reply]:
    mark = f'(progn (printout t "{MARK}" crlf) (printout stderr "{MARK}" crlf))'
    typed = "".join(command + separator + mark + separator for command in session)
    with tempfile.TemporaryDirectory() as folder:
        if beside:
            shutil.copytree(beside, folder, dirs_exist_ok=True)
        patient = ["timeout", "20", *program]
        done = subprocess.run(
            patient, input=typed.encode(), capture_output=True, cwd=folder, check=False
        )
    printed, complaints = (
        stream.decode(errors="replace").split(MARK + "\n")[:-1]
        for stream in (done.stdout, done.stderr)
    )
    return [Reply(*pair) for pair in zip(printed, complaints, strict=False)]


def be_clips() -> None:
    """Obeys the commands on standard input, each of which ends in a zero."""
    from clips import _clips  # type: ignore[import-untyped]

    clips = ctypes.CDLL(_clips.__file__)
    clips.CreateEnvironment.restype = ctypes.c_void_p
    env = ctypes.c_void_p(clips.CreateEnvironment())
    for command in sys.stdin.buffer.read().split(b"\0"):
        clips.SetCommandString(env, command + b"\n")
        ctypes.CDLL(None).fflush(None)
        clips.FlushPPBuffer(env)
        clips.SetPPBufferStatus(env, False)
        clips.RouteCommand(env, command + b"\n", True)
        clips.FlushPPBuffer(env)
        clips.SetHaltExecution(env, False)
        clips.SetEvaluationError(env, False)
    ctypes.CDLL(None).fflush(None)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    parser.add_argument("--all", action="store_true", help="show the commands that agree too")
    parser.add_argument("--beside", type=Path, help="a folder of files that the commands load")
    arguments = parser.parse_args()
    clips = [sys.executable, str(Path(__file__).resolve()), "--be-clips"]
    o3 = [str(arguments.program.resolve()), "repl", "--clips"]
    agreed = total = 0
    for file in arguments.files:
        for session in sessions(file.read_text(errors="replace")):
            theirs = replies(clips, session, "\0", arguments.beside)
            ours = replies(o3, session, "\n", arguments.beside)
            ours += [Reply("(no reply)", "")] * len(theirs)
            for command, right, given in zip(session, theirs, ours, strict=False):
                agreed, total = agreed + right.agrees(given), total + 1
                if arguments.all or not right.agrees(given):
                    print(f"> {command}")
                    for name, reply in (("CLIPS", right), ("O3", given)):
                        print(f"  {name}: {reply.printed!r} {reply.complaint.strip()[:120]!r}")
    print(f"{agreed} of {total} commands agree ({agreed / max(total, 1):.1%})")
    return int(agreed < total)


if __name__ == "__main__":
    if sys.argv[1:] == ["--be-clips"]:
        be_clips()
    else:
        sys.exit(main())
