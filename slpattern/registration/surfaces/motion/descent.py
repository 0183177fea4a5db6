"""Reweighted least squares on fixed pairs, with Tukey's weights: the inner steps of ICP."""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np

from slpattern.compute.kernels import ArrayOf, entry, inline, kernel
from slpattern.registration.surfaces.shapes.quadrics import Doubles, Doubles2D, Doubles3D, Longs

SHRINK = 0.6
"""Of the scale in a step, at most, lest a face that is still a little off be dropped for good."""
DAMPING = 1e-5
"""It holds still what the shape does not show."""

# The scale is read off the best third of the misses, so that most of a surface may be something else.
_QUANTILE, _QUANTILE_IN_SIGMA = 1 / 3, 0.4307
_LEAST_SCALE = 0.3  # of the expected noise: equal inputs have no misses at all
_TUKEY = 4.685
_TINY = 1e-100

_Bools2D = Annotated[np.ndarray, ArrayOf(np.bool_, 2)]


class Descent(NamedTuple):
    """Where the steps led. Each array has a first axis for the fits, unless there is only one."""

    amounts: Doubles2D
    """Of each column of the Jacobian."""
    misses: Doubles2D
    weights: Doubles2D
    sigmas: Doubles2D
    """The miss that each pair may be expected to have, given how well the others fit."""
    scale: Doubles
    """The usual one of those."""


class _Scratch(NamedTuple):
    values: Doubles
    """For finding quantiles."""
    system: Doubles2D
    """The normal equations, with their right side as a last column."""
    block_weights: Doubles
    block_misses: Doubles


def descend(
    rows: np.ndarray,
    misses: np.ndarray,
    variances: np.ndarray,
    usable: np.ndarray,
    *,
    steps: int,
    off_mm: float,
    damping: float = DAMPING,
    blocks: np.ndarray | None = None,
) -> Descent:
    """Of one fit, with `usable` (N,), or of several, (K, N). `rows` (..., N, C) is the Jacobian.

    The scale starts no lower than `off_mm`. Once past that, whole `blocks` (N,) of pairs are weighed too.
    """
    count, columns = rows.shape[-2:]
    shape = (len(usable) if usable.ndim > 1 else 1, count)

    def for_each_fit(values: np.ndarray) -> np.ndarray:
        return np.array(np.broadcast_to(values, shape), order="C")

    found = Descent(
        amounts=np.zeros((shape[0], columns)),
        misses=for_each_fit(misses),
        weights=np.zeros(shape),
        sigmas=np.zeros(shape),
        scale=np.zeros(shape[0]),
    )
    blocks = np.zeros(0, np.int64) if blocks is None else blocks.astype(np.int64)
    of_blocks = np.empty((2, blocks.max(initial=-1) + 1))
    scratch = _Scratch(np.empty(max(count, of_blocks.shape[1])), np.empty((columns, columns + 1)), *of_blocks)
    rows = np.require(rows.reshape(-1, count, columns), float, ["C", "W"])
    _descend(
        rows, for_each_fit(variances), for_each_fit(usable), blocks, steps, off_mm, damping, scratch, found
    )
    return found if usable.ndim > 1 else Descent(*(each[0] for each in found))


@entry
def _descend(
    rows: Doubles3D,
    variances: Doubles2D,
    usable: _Bools2D,
    blocks: Longs,
    steps: int,
    off_mm: float,
    damping: float,
    scratch: _Scratch,
    found: Descent,
) -> None:
    for fit in range(len(usable)):
        misses = found.misses[fit]
        weights = found.weights[fit]
        usual = _quantile(variances[fit], usable[fit], 0.5, scratch.values) + _TINY
        least_scale = off_mm
        scale = 0.0
        for _ in range(steps):
            scale = _quantile(misses, usable[fit], _QUANTILE, scratch.values) / _QUANTILE_IN_SIGMA
            scale = max(scale, _LEAST_SCALE * math.sqrt(usual))
            for pair in range(len(misses)):
                variance = _widened(variances[fit, pair], max(scale, least_scale), usual)
                weights[pair] = _tukey(misses[pair] ** 2 / variance) / variance if usable[fit, pair] else 0.0
            if len(blocks) and least_scale < scale:
                _weigh_blocks(misses, blocks, weights, scratch)
            _step(rows[min(fit, len(rows) - 1)], weights, damping, scratch.system, misses, found.amounts[fit])
            least_scale *= SHRINK
        found.scale[fit] = scale
        for pair in range(len(misses)):
            found.sigmas[fit, pair] = math.sqrt(_widened(variances[fit, pair], scale, usual))


@inline
def _widened(variance: float, scale: float, usual: float) -> float:
    """What the scale has beyond the usual noise is the same for all pairs."""
    return variance * min(scale * scale / usual, 1.0) + max(scale * scale - usual, 0.0) + _TINY


@inline
def _tukey(squared_score: float) -> float:
    return max(1 - squared_score / _TUKEY**2, 0.0) ** 2


@kernel
def _weigh_blocks(misses: np.ndarray, blocks: np.ndarray, weights: np.ndarray, scratch: _Scratch) -> None:
    """A change of shape shows in the mean of a block before it does in a single pair."""
    totals = scratch.block_weights
    means = scratch.block_misses
    for block in range(len(totals)):
        totals[block] = means[block] = 0.0
    for pair in range(len(misses)):
        totals[blocks[pair]] += weights[pair]
        means[blocks[pair]] += weights[pair] * misses[pair]
    for block in range(len(totals)):
        means[block] /= totals[block] + _TINY
    shared_sigma = _quantile(means, totals, _QUANTILE, scratch.values) / _QUANTILE_IN_SIGMA
    for pair in range(len(misses)):
        variance = 2 * (shared_sigma**2 + 1 / (totals[blocks[pair]] + _TINY))
        weights[pair] *= _tukey(means[blocks[pair]] ** 2 / variance)


@kernel
def _step(
    rows: np.ndarray,
    weights: np.ndarray,
    damping: float,
    system: np.ndarray,
    misses: np.ndarray,
    amounts: np.ndarray,
) -> None:
    """Solve the weighted least squares, and add the step to `misses` and `amounts`."""
    last = len(system)
    for i in range(last):
        for j in range(last + 1):
            system[i, j] = 0.0
    total = _TINY
    for pair in range(len(rows)):
        if weights[pair] > 0:
            total += weights[pair]
            for i in range(last):
                weighted = weights[pair] * rows[pair, i]
                for j in range(i, last):
                    system[i, j] += weighted * rows[pair, j]
                system[i, last] -= weighted * misses[pair]
    for i in range(last):
        system[i, i] += damping * total
    _solve(system)
    for i in range(last):
        amounts[i] += system[i, last]
    for pair in range(len(rows)):
        change = 0.0
        for i in range(last):
            change += rows[pair, i] * system[i, last]
        misses[pair] += change


@inline
def _solve(system: np.ndarray) -> None:
    """From the upper triangle of a symmetric system. The solution replaces the last column."""
    last = len(system)
    for pivot in range(last):
        for i in range(pivot + 1, last):
            factor = system[pivot, i] / system[pivot, pivot]
            for j in range(i, last + 1):
                system[i, j] -= factor * system[pivot, j]
    for i in range(last - 1, -1, -1):
        for j in range(i + 1, last):
            system[i, last] -= system[i, j] * system[j, last]
        system[i, last] /= system[i, i]


@kernel
def _quantile(values: np.ndarray, chosen: np.ndarray, share: float, scratch: np.ndarray) -> float:
    """Of the chosen values' sizes, by quickselect without branches on them; 0 if there are none."""
    high = 0
    for index in range(len(values)):
        if chosen[index] > 0:
            scratch[high] = abs(values[index])
            high += 1
    rank = int(share * high)
    low = 0
    while high > low:
        pivot = scratch[(low + high) // 2]
        smaller = _move_to_front(scratch, low, high, pivot, False)
        if rank < smaller:
            high = smaller
            continue
        low = max(_move_to_front(scratch, smaller, high, pivot, True), low + 1)
        if rank < low:
            return pivot
    return 0.0


@inline
def _move_to_front(values: np.ndarray, low: int, high: int, pivot: float, equal_too: bool) -> int:
    """Of those from `low` to `high`, the ones below the pivot. It gives the place of the first other."""
    for index in range(low, high):
        value = values[index]
        values[index] = values[low]
        values[low] = value
        low += (value < pivot) | (equal_too & (value == pivot))
    return low
