"""Where programs print and read."""

import sys
import warnings
from pathlib import Path

from o3._errors import ModelWarning


class Console:
    """The input and output of an environment. Override any method, and set `env.console`.

    The environment is busy while one of these runs. An exception ends the call that is under way.
    """

    def write(self, name: str, text: str) -> None:
        """Takes what is printed to `stdout`, to `stderr`, or to a name that it `serves`."""
        stream = sys.stderr if name == "stderr" else sys.stdout
        if stream is not None:
            stream.write(text)

    def read_line(self, name: str) -> str:
        """The next line of `stdin`, or of a name that it `serves`. It is empty at the end."""
        return sys.stdin.readline() if name == "stdin" and sys.stdin is not None else ""

    def serves(self, name: str) -> bool:
        """Whether it reads and writes under a logical name of a CLIPS program."""
        return False

    def warn(self, message: str) -> None:
        """Takes a warning, and issues it as a `ModelWarning`."""
        warnings.warn(message, ModelWarning, stacklevel=_levels_inside())

    def report(self, message: str) -> None:
        """Takes a fault that the loading of a CLIPS file goes on after."""
        self.write("stderr", f"error: {message}\n")


def _levels_inside() -> int:
    """The `stacklevel`, for the caller, of the nearest code outside this package."""
    package, frame, level = Path(__file__).parent, sys._getframe(1), 1
    while frame.f_back and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    return level
