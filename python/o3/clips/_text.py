"""As much reading of CLIPS text as it takes to find where a list begins and ends."""

from __future__ import annotations

import re
from collections.abc import Iterator

_TOKEN = re.compile(r'"(?:\\.|[^"\\])*"|;[^\n]*|[()]|[^\s()";]+', re.DOTALL)


def _tokens(text: str) -> Iterator[re.Match[str]]:
    return (token for token in _TOKEN.finditer(text) if token[0][0] != ";")


def head(text: str) -> tuple[str, str]:
    """The first two words of a list, such as the keyword and the name of a construct."""
    words = (token[0] for token in _tokens(text))
    return (next(words, ""), next(words, "")) if next(words, "") == "(" else ("", "")


def _lists(text: str, level: int) -> Iterator[str]:
    depth = start = 0
    for token in _tokens(text):
        if token[0] == "(":
            depth += 1
            if depth == level:
                start = token.start()
        elif token[0] == ")":
            if depth == level:
                yield text[start : token.end()]
            depth = max(depth - 1, 0)


def first_list(text: str) -> str | None:
    """The list that a text begins with, if it does so and closes that."""
    return next(outer_lists(text), None) if head(text)[0] else None


def outer_lists(text: str) -> Iterator[str]:
    """The lists that stand in no other."""
    return _lists(text, 1)


def inner_lists(text: str) -> Iterator[str]:
    """The lists that stand directly in a list."""
    return _lists(text, 2)
