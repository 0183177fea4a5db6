import numpy as np
import pytest

from slpattern import simulate
from slpattern.simulate import Habits


@pytest.fixture(scope="module")
def shoot():
    """Photographs one upright edge, dark on the left, in the middle of a small image."""
    camera = simulate.example_camera((160, 120))
    halves = simulate.Picture(np.array([[0, 255], [0, 255]], np.uint8), cols=2, rows=2, cell_mm=100)
    board = simulate.place(halves, camera, cell_px=200)

    def run(seed=0, **habits):
        return simulate.photograph(
            camera, board, habits=Habits(**{"noise": 0, "gamma": 1, **habits}), seed=seed
        ).image

    return run


def edge_variance(image):
    slope = np.diff(image[60].astype(float))
    return np.cov(np.arange(len(slope)), aweights=slope, bias=True)


def test_the_seed_decides_the_noise(shoot):
    np.testing.assert_array_equal(shoot(1, noise=0.01), shoot(1, noise=0.01))
    assert (shoot(1, noise=0.01) != shoot(2, noise=0.01)).mean() > 0.5


def test_shot_noise_grows_with_the_light(shoot):
    image = shoot(noise=0.03) / 255
    assert image[:, 100:].std() == pytest.approx(0.03 * np.sqrt(0.8 + 1 / 16), rel=0.05)
    assert image[:, :60].std() < image[:, 100:].std() / 2


@pytest.mark.parametrize(
    ("habits", "added"),
    [
        ({"blur_px": 3}, 3**2 - 1),
        ({"motion_px": 12, "motion_deg": 0}, 12**2 / 12),
        ({"motion_px": 12, "motion_deg": 90}, 0),
    ],
)
def test_blur_and_motion_have_the_stated_width(shoot, habits, added):
    widened = edge_variance(shoot(**{"blur_px": 1, **habits})) - edge_variance(shoot(blur_px=1))
    assert widened == pytest.approx(added, abs=0.5)


@pytest.mark.parametrize(
    ("habits", "paper"),
    [
        ({"exposure": 0.2}, 51),
        ({"exposure": 0.25, "gamma": 2}, 128),
        ({"exposure": 0.18, "gamma": "srgb"}, 118),
        ({"exposure": 3}, 255),
    ],
)
def test_exposure_and_tone_curve(shoot, habits, paper):
    assert shoot(**habits)[60, 120] == pytest.approx(paper, abs=1)


def test_sharpening_overshoots(shoot):
    assert shoot(sharpen=1).max() > shoot().max() + 10


def test_demosaicing_keeps_grey_but_fringes_edges(shoot):
    image = shoot(bayer=True).astype(int)
    colourfulness = np.ptp(image, axis=2)
    assert colourfulness[:, :70].max() == colourfulness[:, 90:].max() == 0
    assert colourfulness.max() > 10


def test_jpeg_loses_more_at_lower_quality(shoot):
    original = shoot(noise=0.03).astype(float)
    fine, coarse = ((shoot(noise=0.03, jpeg_quality=quality) - original).std() for quality in (95, 30))
    assert 0 < fine < coarse / 2


def test_clutter_fills_the_background(camera):
    assert np.ptp(simulate.photograph(camera, habits=Habits(noise=0)).image) == 0
    assert simulate.photograph(camera, habits=Habits(noise=0, clutter=True)).image.std() > 25
