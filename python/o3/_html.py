"""Tables and drawings for notebooks. All text that reaches them is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

ROWS = 100
"""No more are shown."""

_CHARACTER, _LINE, _GAP, _LONGEST = 7.3, 16, 28, 44


class Markup(str):
    """What is HTML already."""

    __slots__ = ()


def _cell(value: object) -> str:
    return value if isinstance(value, Markup) else escape("" if value is None else str(value))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], total: int) -> str:
    def row(cells: Sequence[object], tag: str) -> str:
        style = "text-align:left;white-space:pre-wrap"
        # Notebooks take what stands between dollar signs for a formula.
        start = f'<{tag} class="tex2jax_ignore mathjax_ignore" style="{style}">'
        return f"<tr>{''.join(f'{start}{_cell(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row(cells, "td") for cells in islice(rows, ROWS))
    more = f"<p>and {total - ROWS} more</p>" if total > ROWS else ""
    return f"<table><thead>{row(headings, 'th')}</thead><tbody>{body}</tbody></table>{more}"


def bars(lengths: Sequence[tuple[int, str]], longest: int) -> Markup:
    """Bars end to end, each of a length and a colour."""
    parts, left = [], 0.0
    for length, colour in lengths:
        width = 120 * length / max(longest, 1)
        parts.append(f'<rect x="{left:.1f}" width="{width:.1f}" height="10" fill="{colour}"/>')
        left += width
    return Markup(f'<svg width="120" height="10" aria-hidden="true">{"".join(parts)}</svg>')


def graph(labels: Sequence[tuple[str, str]], below: Sequence[Sequence[int]]) -> str:
    """Boxes of two lines. The first is on top, and each has lines to those `below` it."""
    levels, seen = [[0]], {0}
    while levels[-1]:
        following = dict.fromkeys(other for node in levels[-1] for other in below[node])
        levels.append([node for node in following if node not in seen][: ROWS - len(seen)])
        seen.update(levels[-1])
    height, boxes = 2 * _LINE + 8, {}
    for depth, level in enumerate(levels):
        left = 1.0
        for node in level:
            width = min(max(map(len, labels[node])), _LONGEST) * _CHARACTER + 16
            boxes[node] = (left, 1 + depth * (height + _GAP), width)
            left += width + 12
    parts = []
    for node, (x, y, width) in boxes.items():
        for to_x, to_y, to_width in (boxes[other] for other in below[node] if other in boxes):
            path = f"M{x + width / 2:.0f} {y + height}L{to_x + to_width / 2:.0f} {to_y}"
            parts.append(f'<path d="{path}" stroke="currentColor" opacity=".5"/>')
        lines = "".join(
            f'<text x="{x + 8:.0f}" y="{y + _LINE * number}" opacity="{opacity}">'
            f"{escape(text if len(text) <= _LONGEST else text[: _LONGEST - 1] + '…')}</text>"
            for number, text, opacity in zip((1, 2), labels[node], (1, 0.7), strict=True)
        )
        parts.append(
            f"<g><title>{escape(' '.join(labels[node]))}</title>"
            f'<rect x="{x:.0f}" y="{y}" width="{width:.0f}" height="{height}" rx="5"'
            f' fill="none" stroke="currentColor"/>{lines}</g>'
        )
    right = max(x + width for x, _, width in boxes.values()) + 1
    bottom = max(y for _, y, _ in boxes.values()) + height + 1
    more = f"<p>and {len(labels) - len(boxes)} more</p>" if len(labels) > len(boxes) else ""
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="overflow:auto">'
        f'<svg role="img" width="{right:.0f}" height="{bottom}" fill="currentColor"'
        f' font-family="monospace" font-size="12">{"".join(parts)}</svg></div>{more}'
    )
