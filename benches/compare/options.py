"""The options that both comparisons take, and the build of the `o3` program that they default to."""

import argparse
import json
import subprocess
from pathlib import Path

from measure import Failure

HERE = Path(__file__).resolve().parent
MANIFEST = HERE.parents[1] / "Cargo.toml"


def positive(text: str) -> int:
    """A count of at least one."""
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def executable(text: str) -> Path:
    """A file that exists, by its absolute path so that it is not looked for in PATH."""
    if not Path(text).is_file():
        raise argparse.ArgumentTypeError(f"no such file: {text}")
    return Path(text).absolute()


def common_parser(description: str) -> argparse.ArgumentParser:
    """A parser that has `--o3` and `--runs`."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--o3", type=executable, metavar="PATH", help="the o3 program (default: build it with cargo)")
    parser.add_argument("--runs", type=positive, default=3, metavar="N", help="take the best of N runs (default: 3)")
    return parser


def build_o3() -> Path:
    """Builds the program, and asks cargo where it is, since the target directory can be configured."""
    build = ["cargo", "build", "--release", "-p", "o3-cli", "--message-format=json-render-diagnostics"]
    try:
        messages = subprocess.run(build, cwd=MANIFEST.parent, stdout=subprocess.PIPE, check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        raise Failure(f"cannot build o3: {error}") from error
    for message in map(json.loads, messages.splitlines()):
        if message.get("executable"):
            return Path(message["executable"])
    raise Failure("cargo built no program")
