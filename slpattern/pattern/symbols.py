"""What counts as an array of symbols."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError

SYMBOL_COUNT = 4  # a cell has two marks


def as_symbols(array: ArrayLike, name: str) -> np.ndarray:
    """`array` as 2-D uint8, or an InputError that calls it `name`."""
    try:
        values = np.asarray(array)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} must be a 2-D array whose rows are all of one length") from error
    if values.ndim != 2:
        raise InputError(f"{name} must be a 2-D array, but its shape is {values.shape}")
    if values.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold the numbers 0 to 3, but its type is {values.dtype}")
    foreign = (values < 0) | (values >= SYMBOL_COUNT) | (values != np.floor(values))
    if foreign.any():
        row, col = np.argwhere(foreign)[0]
        raise InputError(
            f"{name} must hold only 0, 1, 2 and 3, but has {values[row, col]} at row {row}, column {col}"
        )
    return values.astype(np.uint8)
