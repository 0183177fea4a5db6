"""Markdown tables, printed a row at a time so that a long run shows its progress."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

NO_VALUE = "-"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A heading and a table, with all columns but the first set right."""
    print(f"\n## {title}\n")
    _print_row(header)
    _print_row(["---", *["---:"] * (len(header) - 1)])
    for row in rows:
        _print_row(row)


def number(value: float, form: str) -> str:
    """`value` in a format such as ".3f", or a dash for NaN."""
    return NO_VALUE if math.isnan(value) else format(value, form)


def milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:.1f}"


def _print_row(cells: Sequence[object]) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
