"""Vectors against NumPy and SciPy."""

from __future__ import annotations

import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from slpattern.compute.intrinsics import floor_within
from slpattern.compute.kernels import kernel
from slpattern.compute.simd import LANES, bilinear, clamp, greater_bits, load, store, total, totals
from slpattern.compute.solvers import eliminate

RANDOM = np.random.default_rng(0)


@kernel
def sample(pixels: np.ndarray, points: np.ndarray) -> None:
    store(points, 2, bilinear((pixels, 5, 30, 20), load(points, 0), load(points, 1)))


@kernel
def arithmetic(rows: np.ndarray) -> tuple:
    a, b, c, d = load(rows, 0), load(rows, 1), load(rows, 2), load(rows, 3)
    store(rows, 4, clamp((a * b - 2.0) / c + d, -1.0, 3.0))
    return totals(a, b, c, d), total(a), greater_bits(a, b)


@kernel
def index_of(value: float) -> int:
    return floor_within(value, 0, 9)


def test_bilinear_samples_as_scipy_does_and_moves_outside_points_onto_the_border():
    pixels = RANDOM.integers(0, 65536, 5 + 20 * 30).astype(np.uint16)
    points = RANDOM.uniform(0, 18.9, (3, LANES)).astype(np.float32)
    points[:2, :4] = [[-3, 29, 1e30, np.nan], [19, -np.inf, 77, np.nan]]
    sample(pixels, points)
    inside = np.clip(np.nan_to_num(points[1::-1]), 0, [[19], [29]])
    assert np.allclose(
        points[2], map_coordinates(pixels[5:].reshape(20, 30).astype(float), inside, order=1), atol=1
    )


def test_arithmetic_sums_and_comparisons():
    rows = RANDOM.normal(size=(5, LANES)).astype(np.float32)
    sums, first, bits = arithmetic(rows)
    a, b, c, d, result = rows
    assert np.allclose(result, np.clip((a * b - 2) / c + d, -1, 3), atol=1e-5)
    assert np.allclose([*sums, first], rows[[0, 1, 2, 3, 0]].sum(axis=1), atol=1e-5)
    assert [bits >> lane & 1 for lane in range(LANES)] == (a > b).tolist()


@pytest.mark.parametrize(("value", "index"), [(3.9, 3), (-0.5, 0), (np.nan, 0), (1e300, 9), (-np.inf, 0)])
def test_any_number_gives_an_index_within_bounds(value, index):
    assert index_of(value) == index


def test_elimination_reads_only_the_upper_triangle():
    factor, sides = RANDOM.normal(size=(20, 9)), RANDOM.normal(size=(9, LANES - 9))
    equations = np.hstack([np.triu(factor.T @ factor), sides]).astype(np.float32)
    eliminate(equations, 9)
    assert np.allclose(equations[:, 9:], np.linalg.solve(factor.T @ factor, sides), atol=1e-5)
