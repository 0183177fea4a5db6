"""Round numbers for an axis."""

from __future__ import annotations

import math

_ROUND_STEPS = (1, 2, 5, 10)


def ticks(low: float, high: float, most: float) -> list[tuple[float, str]]:
    """Evenly spaced values from `low` to `high`, with about `most` steps at most, and the text of each."""
    least = (high - low) / max(most, 2)
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(decade * each for each in _ROUND_STEPS if decade * each >= least)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    values = (step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1))
    return [(value, f"{value:z.{decimals}f}".replace("-", "−")) for value in values]
