"""Prints Markdown tables a row at a time, since a row can take a minute to measure."""


def print_head(*titles: str) -> None:
    """Starts a table whose first column is of names and whose others are of figures."""
    print_row(*titles)
    print("|---|" + "---:|" * (len(titles) - 1), flush=True)


def print_row(*cells: str) -> None:
    """Adds a row to the table."""
    print("| " + " | ".join(cells) + " |", flush=True)


def times(ratio: float | None) -> str:
    """A ratio, or a dash for one that could not be measured."""
    return "–" if ratio is None else f"{ratio:.2f}×"
