import numpy as np
import pytest

from slpattern.scanning.dense import columns as field
from slpattern.scanning.dense.blending import blend
from slpattern.scanning.dense.facets import Facets
from slpattern.scanning.dense.matching import new_pair
from slpattern.scanning.dense.stereo import Stereo

SHAPE, SCALE = (70, 91), 1000.0


def blended(facets):
    stereo = Stereo(np.zeros((*SHAPE, 2), np.float32), np.eye(3, 4, dtype=np.float32), SCALE, 1)
    return blend(
        new_pair(np.ones(SHAPE, np.float32), np.zeros((2, 2), np.uint16), stereo, 9.0, 14.0),
        Facets(facets),
        2,
    )


def scattered(seed):
    random = np.random.default_rng(seed)
    facets = Facets.facing_camera(
        random.uniform(-3, np.add(SHAPE[::-1], 3), (1500, 2)), random.normal(100, 0.02, 1500)
    ).table
    facets[:, field.DISPARITY + 1 : field.DISPARITY + field.TERMS] = random.normal(0, 0.0003, (1500, 5))
    facets[:, field.VARIANCE], facets[:, field.REACH] = random.uniform((1e-4, 5), (1e-3, 12), (1500, 2)).T
    return facets


@pytest.mark.parametrize("seed", range(2))
def test_each_pixel_is_the_weighted_mean_of_the_facets_that_reach_it(seed):
    facets = scattered(seed)
    y, x = np.indices(SHAPE)[..., None] - facets.T[[field.Y, field.X], None, None].astype(float)
    values = sum(
        term * facets[:, field.DISPARITY + n] for n, term in enumerate([1, x, y, x * x, x * y, y * y])
    )
    far = (x * x + y * y) / facets[:, field.REACH] ** 2
    variances = facets[:, field.VARIANCE] * (1 + 3 * far**2)
    weights = (1 - far).clip(0) ** 2 / variances
    mean = np.average(values, 2, weights)
    sigma = np.sqrt(np.average((values - mean[..., None]) ** 2 + variances, 2, weights))
    depth, stated = blended(facets)
    assert depth == pytest.approx(SCALE / mean, rel=1e-5)
    assert stated == pytest.approx(sigma * SCALE / mean**2, rel=1e-2)


def test_where_two_surfaces_claim_a_pixel_it_gets_no_depth_between_them():
    facets = scattered(0)
    facets[facets[:, field.X] > 45, field.DISPARITY] += 20
    depth = blended(facets)[0]
    assert (
        np.isnan(depth[:, 45]).all() and np.isfinite(depth[:, :30]).all() and np.isfinite(depth[:, 60:]).all()
    )
    assert np.nanmax(np.minimum(abs(SCALE / depth - 100), abs(SCALE / depth - 120))) < 0.1
