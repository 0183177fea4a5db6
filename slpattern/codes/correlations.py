"""Periodic correlation, and the cyclic equivalence that its peak shows."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from slpattern.codes.inputs import Numbers, as_numbers
from slpattern.codes.labels import ranks
from slpattern.errors import InputError

MAX_EXACT = 2.0**44  # below this product of norms, the FFT's error is far under the ½ that rounding removes


def correlation(a: ArrayLike, b: ArrayLike | None = None) -> Numbers:
    """The periodic correlation of two arrays or sequences of one shape, for every shift, by FFT.

    Entry [l, k] is the sum of a·conj(b′), where b′ is `b` rolled down by l and right by k. Without `b` it is
    the autocorrelation. The result is of exact integers, real or complex, as the arrays are.

    >>> correlation([1, 1, 1, -1]).tolist()
    [4, 0, 0, 0]
    """
    first = as_numbers(a, "the array")
    second = first if b is None else as_numbers(b, "the second array")
    if first.shape != second.shape:
        raise InputError(f"arrays of the shapes {first.shape} and {second.shape} cannot be correlated")
    kinds = {first.dtype.kind, second.dtype.kind}
    if "c" in kinds:
        spectra = [np.fft.fftn(each.astype(np.complex128)) for each in (first, second)]
        return np.fft.ifftn(spectra[0] * spectra[1].conj())
    reals = [each.astype(np.float64) for each in (first, second)]
    product = np.fft.rfftn(reals[0]) * np.fft.rfftn(reals[1]).conj()
    sums = np.fft.irfftn(product, first.shape, range(first.ndim))
    exact = "f" not in kinds and np.linalg.norm(reals[0]) * np.linalg.norm(reals[1]) < MAX_EXACT
    return np.rint(sums).astype(np.int64) if exact else sums


def cyclic_shift(a: ArrayLike, b: ArrayLike) -> tuple[int, int] | None:
    """(down, right) by which `b` is rolled to give `a`, or None if the two are not cyclically equivalent.

    >>> cyclic_shift([[1, 2, 3], [4, 5, 6]], [[5, 6, 4], [2, 3, 1]])
    (1, 1)
    """
    first, second = as_numbers(a, "the array", ndim=(2,)), as_numbers(b, "the second array", ndim=(2,))
    if first.shape != second.shape:
        return None
    # Small whole numbers in place of the values make the correlation exact. It is greatest where all agree.
    down, right = np.unravel_index(correlation(*ranks(np.stack([first, second]))).argmax(), first.shape)
    return (int(down), int(right)) if np.array_equal(np.roll(second, (down, right), (0, 1)), first) else None


def symmetries(array: ArrayLike) -> list[str]:
    """The names of the turns and mirror images of `array` that are cyclic shifts of it."""
    matrix = as_numbers(array, "the array", ndim=(2,))
    images = {
        "left-right mirror image": matrix[:, ::-1],
        "top-bottom mirror image": matrix[::-1],
        "half turn": matrix[::-1, ::-1],
        "quarter turn": matrix.T[::-1],
        "transpose": matrix.T,
        "anti-transpose": matrix.T[::-1, ::-1],
    }
    return [name for name, image in images.items() if cyclic_shift(matrix, image)]
