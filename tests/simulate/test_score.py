import math
from types import SimpleNamespace

import numpy as np
import pytest

from slpattern import simulate


@pytest.fixture(scope="module")
def truth(chessboard, camera):
    board = simulate.place(chessboard, camera, cell_px=40, tilt_deg=30)
    return simulate.photograph(camera, board, draft=True).truth


def score(truth, ids, points):
    return simulate.score(SimpleNamespace(ids=np.array(ids), image_points=np.array(points)), truth)


def test_missing_corners_and_errors_are_counted(truth):
    result = score(truth, truth.ids[10:], truth.image_points[10:] + np.array([0.3, -0.4]))
    assert (result.visible, result.found, result.wrong) == (len(truth), len(truth) - 10, 0)
    assert result.rms_px == pytest.approx(0.5)
    assert result.bias_px == pytest.approx((0.3, -0.4))


def test_a_neighbours_id_and_an_impossible_one_are_wrong(truth):
    ids = truth.ids.copy()
    ids[:3] = ids[0] + 1, -1, 10_000
    result = score(truth, ids, truth.image_points)
    assert (result.found, result.wrong, result.rms_px) == (len(truth) - 3, 3, 0)


def test_a_hidden_corner_in_its_right_place_is_neither_found_nor_wrong(truth):
    hidden = np.setdiff1d(np.arange(len(truth.image_points_by_id)), truth.ids)
    result = score(truth, hidden, truth.image_points_by_id[hidden])
    assert len(hidden) > 0
    assert (result.found, result.wrong) == (0, 0)


def test_nothing_found_has_no_error(truth):
    result = score(truth, [], [])
    assert (result.share, result.wrong) == (0, 0)
    assert math.isnan(result.rms_px)
