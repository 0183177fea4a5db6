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
