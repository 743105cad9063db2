"""Draws ratios of speed as an SVG bar chart.

The scale is logarithmic and the bars start at 1×, so twice as fast and half as fast are equally long.
"""

import math
from collections.abc import Mapping
from html import escape

WIDTH, ROW, TOP, BOTTOM = 680, 24, 40, 30
# The room on each side of the scale for the figure at the end of a bar.
MARGIN = 56
# Middle tones, which can be read on white and on black: a page's theme need not reach an image.
INK, FASTER, SLOWER = "#767d86", "#2f81d6", "#cf6a1d"


def text(x: float, y: float, anchor: str, content: str) -> str:
    """A label whose middle is at the height `y`."""
    return f'<text x="{x:.1f}" y="{y + 4.5:.1f}" text-anchor="{anchor}">{escape(content)}</text>'


def bar_chart(title: str, ratios: Mapping[str, float]) -> str:
    """The SVG text of a chart with a bar for each name, the highest ratio first."""
    lowest = min(math.floor(math.log2(min(ratios.values()))), -1)
    highest = max(math.ceil(math.log2(max(ratios.values()))), 1)
    names_end = 12 + 7.5 * max(map(len, ratios))
    left, right = names_end + MARGIN, WIDTH - MARGIN
    foot = TOP + ROW * len(ratios)

    def position(ratio: float) -> float:
        return left + (right - left) * (math.log2(ratio) - lowest) / (highest - lowest)

    def upright(ratio: float, opacity: float) -> str:
        return f'<path d="M{position(ratio):.1f} {TOP - 4}V{foot + 4}" stroke="{INK}" stroke-opacity="{opacity}"/>'

    parts = [f"<title>{escape(title)}</title>", text(WIDTH / 2, 16, "middle", title)]
    for tick in (2.0**power for power in range(lowest, highest + 1)):
        parts += [upright(tick, 0.2), text(position(tick), foot + 16, "middle", f"{tick:g}×")]
    for row, (name, ratio) in enumerate(sorted(ratios.items(), key=lambda item: -item[1])):
        y = TOP + ROW * (row + 0.5)
        start, end = sorted((position(1), position(ratio)))
        colour, x, anchor = (FASTER, end + 6, "start") if ratio >= 1 else (SLOWER, start - 6, "end")
        parts += [
            text(names_end, y, "end", name),
            f'<rect x="{start:.1f}" y="{y - 8:.1f}" width="{end - start:.1f}" height="16" fill="{colour}"/>',
            text(x, y, anchor, f"{ratio:.2f}×"),
        ]
    parts.append(upright(1, 1))
    height = foot + BOTTOM
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}"'
        f' role="img" font-family="sans-serif" font-size="13" fill="{INK}">'
    )
    return "\n".join([opening, *parts, "</svg>\n"])
