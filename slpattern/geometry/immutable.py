"""Arrays that cannot be changed, for results that are called immutable."""

from __future__ import annotations

from typing import Any

import numpy as np


class Immutable:
    """Of a frozen dataclass whose arrays are read-only: those of a pickled or deep copy are so too."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            vars(self)[name] = unchangeable(value) if isinstance(value, np.ndarray) else value


def frozen(fresh: np.ndarray) -> np.ndarray:
    """An array that nobody else holds, made read-only without a copy."""
    fresh.setflags(write=False)
    return fresh


def unchangeable(array: np.ndarray) -> np.ndarray:
    """The array if neither it nor one that it is a view of can be written to, or else a read-only copy."""
    owner: object = array
    while isinstance(owner, np.ndarray) and not owner.flags.writeable:
        owner = owner.base
    return array if owner is None else frozen(np.array(array, order="C"))
