"""The numerical parts of ICP, against NumPy and SciPy."""

import numpy as np
import pytest
from scipy.linalg import expm

from slpattern.registration.surfaces.motion.descent import descend
from slpattern.registration.surfaces.motion.twists import motion_of, skew
from slpattern.registration.surfaces.shapes.patches import cubes_of


@pytest.mark.parametrize("size", [0, 1e-7, 1e-3, 2])
def test_a_twist_gives_its_screw_motion(size):
    twist, centre = np.split(np.random.default_rng(0).normal(size=9), [6])
    twist[:3] *= size
    rate = np.zeros((4, 4))
    rate[:3, :3] = skew(twist[:3])
    rate[:3, 3] = twist[3:] - np.cross(twist[:3], centre)
    assert motion_of(twist, centre) == pytest.approx(expm(rate), abs=1e-10)


def test_each_fit_of_many_ignores_its_outliers_and_the_pairs_that_it_may_not_use():
    random = np.random.default_rng(0)
    rows = random.normal(size=(900, 7))
    truths = random.normal(size=(3, 7))
    misses = -truths @ rows.T + random.normal(0, 0.01, (3, 900))
    misses[:, :250] += 3
    usable = random.random((3, 900)) < [[1], [0.5], [0]]
    found = descend(rows, misses, np.full(900, 1e-4), usable, steps=20, off_mm=3)
    assert found.amounts[:2] == pytest.approx(truths[:2], abs=0.003)
    assert not found.amounts[2].any() and not found.weights[:, :250].any()


@pytest.mark.parametrize("decimals", [0, 1, 9])
def test_the_scale_is_read_off_the_best_third_of_the_misses(decimals):
    misses = np.random.default_rng(decimals).normal(0, 5, 1001).round(decimals)
    found = descend(np.ones((1001, 1)), misses, np.zeros(1001), np.ones(1001, bool), steps=1, off_mm=0)
    assert found.scale * 0.4307 == pytest.approx(np.sort(abs(misses))[333])


@pytest.mark.parametrize("pitch", [0.02, 0.7])
def test_points_share_a_cube_only_if_they_round_alike(pitch):
    xyz = np.random.default_rng(0).normal(size=(2000, 3))
    names, expected = np.unique(np.rint((xyz - xyz[0]) / pitch) + 0.0, axis=0, return_inverse=True)
    cubes, count = cubes_of(xyz, pitch)
    assert count == len(names) and np.array_equal(cubes, expected.ravel())
