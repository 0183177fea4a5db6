"""The decoder's building blocks, against OpenCV, NumPy and brute force."""

import itertools

import cv2
import numba
import numpy as np
import pytest

import slpattern as sl
from slpattern.compute.simd import LANES, bilinear, load, new_records, store
from slpattern.decode.fit import least_squares, templates
from slpattern.decode.fit.codebook import MARGIN, build_codebook
from slpattern.decode.fit.corner import STEPS
from slpattern.decode.fit.marks import mark_evidence
from slpattern.decode.identify import locate


def test_bilinear_samples_as_scipy_does():
    from scipy.ndimage import map_coordinates

    @numba.njit
    def sample(pixels, points):
        store(points, 2, bilinear(pixels, 5, 30, load(points, 0), load(points, 1)))

    random = np.random.default_rng(0)
    pixels = random.integers(0, 65536, 5 + 20 * 30).astype(np.uint16)
    points = random.uniform(0, 18.9, (3, LANES)).astype(np.float32)
    sample(pixels, points)
    expected = map_coordinates(pixels[5:].reshape(20, 30).astype(float), points[1::-1], order=1)
    assert np.allclose(points[2], expected, atol=0.05)


def test_least_squares_agree_with_numpy():
    solve = numba.njit(lambda system, samples, count: least_squares.solve(system, samples, count))
    random, system = np.random.default_rng(0), new_records(least_squares.SYSTEM, 1)[0]
    system["terms"], system["priors"] = random.normal(size=system["terms"].shape), random.random(LANES)
    system["weights"], samples = random.random((2, templates.TILES, LANES), np.float32)
    for count in (6, 9, 12, 13):
        solve(system, samples, count)
        terms, weights = system["terms"][:count].reshape(count, -1), system["weights"].ravel()
        inverse = np.linalg.inv(terms * weights @ terms.T + np.diag(system["priors"][:count]))
        answers = inverse @ (terms * weights) @ samples.ravel()
        assert np.allclose(
            system["answers"][:count, -3:], np.column_stack([answers, inverse[:, :2]]), atol=1e-5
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


def test_codes_are_the_colours_that_are_drawn():
    pattern = sl.design(cols=9, rows=7)
    codes, drawing = build_codebook([pattern]).codes[MARGIN:, MARGIN:], pattern.render(cell_px=20)
    for u, v in itertools.product(range(1, 9), range(1, 7)):
        colours = [drawing[20 * v + 10 * dv, 20 * u + 10 * du] > 128 for du, dv in STEPS]
        assert codes[v, u] == sum(int(white) << k for k, white in enumerate(colours))


def test_the_eight_orientations_are_consistent():
    turned, undone, turned_mark = (
        each.py_func for each in (locate.turned, locate.undone, locate.turned_mark)
    )
    assert len({turned(orientation, 1, 2) for orientation in range(8)}) == 8
    for orientation, k in itertools.product(range(8), range(4)):
        assert turned(undone(orientation), *turned(orientation, 1, 2)) == (1, 2)
        assert turned(orientation, *STEPS[k]) == STEPS[turned_mark(orientation, k)]


@pytest.mark.parametrize("odds", [0, 0.3, 2, 4.0])
def test_a_random_mark_has_a_mean_likelihood_ratio_of_one(odds):
    """With Markov's inequality, this is what makes `false_alarm` a bound."""
    assert np.mean(np.exp([mark_evidence.py_func(odds), mark_evidence.py_func(-odds)])) == pytest.approx(1)
