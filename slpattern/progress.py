"""How long calls tell of their progress."""

from __future__ import annotations

from collections.abc import Callable

Progress = Callable[[int, int], object]
"""Called with (steps done, steps in all). It may raise an exception to cancel the call."""

_STEPS = 100


def part(progress: Progress | None, start: float = 0.0, end: float = 1.0) -> Progress:
    """The callback for a stage that takes the whole from the share `start` to the share `end`."""

    def report(done: int, total: int) -> None:
        if progress:
            progress(round(_STEPS * (start + min(done / total, 1) * (end - start))), _STEPS)

    return report


def rising(progress: Progress | None) -> Progress:
    """The callback for work that may go over a stage again: what is reported never falls."""
    most = 0.0

    def report(done: int, total: int) -> None:
        nonlocal most
        most = max(most, done / total)
        part(progress)(round(most * _STEPS), _STEPS)

    return report
