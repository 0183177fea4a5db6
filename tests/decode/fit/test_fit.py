"""The fit's building blocks, against OpenCV and NumPy."""

import itertools

import cv2
import numpy as np
import pytest

import slpattern as sl
from slpattern.compute.simd import LANES, new_records
from slpattern.decode.fit import least_squares, templates


@pytest.mark.parametrize("count", [6, 7, 10, 13])
def test_least_squares_agree_with_numpy(count):
    random, system = np.random.default_rng(0), new_records(least_squares.SYSTEM, 1)[0]
    system["terms"], system["priors"] = random.normal(size=system["terms"].shape), random.random(LANES)
    system["weights"], samples = random.random((2, templates.TILES, LANES), np.float32)
    least_squares.solve(system, samples, count)
    terms, weights = system["terms"][:count].reshape(count, -1), system["weights"].ravel()
    inverse = np.linalg.inv(terms * weights @ terms.T + np.diag(system["priors"][:count]))
    answers = inverse @ (terms * weights) @ samples.ravel()
    assert np.allclose(
        system["equations"][:count, -3:], np.column_stack([answers, inverse[:, :2]]), atol=1e-5
    )
    assert np.allclose(system["residual"].ravel(), samples.ravel() - answers @ terms, atol=1e-5)


@pytest.mark.parametrize("steps", [(0, 0), (3, 6), (6, 5)])
def test_a_template_is_the_blurred_drawing(steps):
    cell_px, (u, v) = 160, (3, 4)
    template = templates.build_templates(1 / 3)[(steps[0] * templates.BLURS + steps[1]) * templates.SKEWS + 3]
    drawing = sl.Pattern.from_symbols(np.full((8, 8), 3)).render(cell_px=cell_px) / 127.5 - 1
    blur_x, blur_y = np.sqrt(template["blur"][:2], dtype=float) * cell_px
    blurred = cv2.GaussianBlur(drawing, (0, 0), blur_x, sigmaY=blur_y)
    samples = cv2.resize(blurred, (64, 64), interpolation=cv2.INTER_AREA)
    board, disc = (template[name][:, templates.VALUE].reshape(3, 3, 4, 4) for name in ("board", "disc"))
    for row, column in itertools.product(range(3), repeat=2):
        marks = [disc[j, i] for j, i in itertools.product(range(3), repeat=2) if (row + column + i + j) % 2]
        top, left = 8 * v - 6 + 4 * row, 8 * u - 6 + 4 * column
        assert abs(board[row, column] + sum(marks) - samples[top : top + 4, left : left + 4]).max() < 0.01
