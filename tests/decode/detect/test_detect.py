"""The pyramid against OpenCV, and saddles against a drawing."""

import cv2
import numpy as np
import pytest

from slpattern.decode.detect.candidates import find_candidates
from slpattern.decode.detect.coverage import FOUND, bits_at, cover, new_coverage
from slpattern.decode.detect.pyramid import BOXED, HALVED, ORIGINAL, build_pyramid, level_view
from slpattern.decode.detect.saddles import BLOCK_PX, least_curvatures


@pytest.mark.parametrize("shape", [(48, 64), (1001, 903), (25, 2000)])
def test_the_levels_are_opencvs(shape):
    image = np.random.default_rng(0).integers(0, 65536, shape).astype(np.uint16)
    pyramid = build_pyramid(image, threads=3)
    assert np.array_equal(level_view(pyramid, ORIGINAL), image)
    boxed = cv2.blur(image.astype(float), (2, 2), anchor=(0, 0))[:-1, :-1]
    assert abs(level_view(pyramid, BOXED) - boxed).max() <= 1
    assert len(pyramid.levels) > HALVED
    for level in range(HALVED, len(pyramid.levels)):
        image = cv2.pyrDown(image)
        assert np.array_equal(level_view(pyramid, level), image)


def saddles_of(image, coverage=None):
    pyramid = build_pyramid(image, threads=1)
    coverage = new_coverage(*image.shape) if coverage is None else coverage
    saddles, candidates = find_candidates(pyramid, BOXED, least_curvatures(pyramid)[BOXED], coverage, 1)
    bits = np.unpackbits(saddles.blocks["bits"].copy().view(np.uint8), bitorder="little")
    row, column, y, x = np.nonzero(bits.reshape(*saddles.blocks.shape, BLOCK_PX, BLOCK_PX))
    return {*zip(column * BLOCK_PX + x, row * BLOCK_PX + y, strict=True)}, candidates


def test_the_saddles_of_a_chessboard_are_its_corners_but_for_those_that_are_known():
    board = np.kron(np.indices((20, 30)).sum(axis=0) % 2 * 200, np.ones((5, 5))).astype(np.uint8)
    corners = {(5 * u - 1, 5 * v - 1) for u in range(1, 30) for v in range(1, 20)}
    assert saddles_of(board)[0] == corners
    coverage = new_coverage(*board.shape)
    coverage[:, 20:] = FOUND
    assert (
        {(x, y) for x, y in corners if x < 80}
        <= saddles_of(board, coverage)[0]
        <= {c for c in corners if c[0] < 96}
    )


def test_noise_gives_few_candidates_though_it_is_full_of_saddles():
    saddles, candidates = saddles_of(np.random.default_rng(0).integers(0, 256, (400, 400), np.uint8))
    assert len(saddles) > 3000 and len(candidates) < len(saddles) / 10


@pytest.mark.parametrize(
    "point", [-9e99 + 5j, 1e300 + 1e300j, complex("nan+nanj"), complex("inf-infj"), 40 + 41j]
)
def test_no_point_leads_outside_the_coverage(point):
    room = np.zeros((3, 11, 11), np.uint16)
    cover(room[1], point, 6 + 0j, 6j, FOUND)
    assert not room[[0, 2]].any()
    room[[0, 2]] = 99
    assert bits_at(room[1], point) in (0, FOUND)
