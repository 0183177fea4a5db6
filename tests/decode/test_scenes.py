"""Each kind of scene and each habit of real hardware, on small photographs from the benchmarks' catalogue."""

import math
import sys
from pathlib import Path

import numpy as np
import pytest

import slpattern as sl
from slpattern import simulate

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
from scenes import HABITS, KINDS, SCENES, beside_a_mirror, four_boards, strangers

SMALL = (480, 360)
# The least share of the visible corners found, and the greatest RMS error in pixels.
LEVELS = {
    "cell-110": (0.95, 0.07),
    "cell-40": (0.99, 0.025),
    "cell-24": (0.99, 0.025),
    "cell-12": (0.99, 0.025),
    "cell-8": (0.99, 0.025),
    "cell-6": (0.99, 0.025),
    "cell-4": (0.99, 0.03),
    "cell-3": (0.97, 0.04),
    "tilt-60": (0.99, 0.03),
    "tilt-75": (0.93, 0.07),
    "fisheye": (0.80, 0.08),
    "blur": (0.99, 0.06),
    "heavy-blur": (0.98, 0.11),
    "motion": (0.95, 0.15),
    "dim": (0.98, 0.18),
    "occluded": (0.93, 0.08),
    "mirrored": (0.99, 0.025),
    "peephole": (0.95, 0.08),
    "torso": (0.96, 0.08),
    "skin": (0.93, 0.22),  # here and in the next, blotches are finer than a cell
    "texture": (0.91, 0.2),
    "blocks": (0.91, 0.085),  # with the boxes' steep sides, two cells wide
    "rods": (0.88, 0.12),
    "dense": (0.96, 0.05),
    "1080p-board": (0.99, 0.025),
    "1080p-dense": (0.99, 0.025),
}
# What makes these scenes hard lies outside the small middle of the image.
CROPS = {"cell-110": None, "fisheye": None, "tilt-75": None} | dict.fromkeys(
    ["torso", "skin", "texture", "blocks", "rods", "dense", "bounce"], (640, 300)
)


def read(name, seed=0):
    scene = SCENES[name]
    photo = scene.photograph(seed, crop=CROPS.get(name, SMALL))
    found = sl.Decoder(scene.spec.pattern).decode(photo.image)
    assert found, found.reason
    return found, photo.truth


@pytest.mark.parametrize("name", KINDS)
def test_each_kind_of_scene(name):
    found, truth = read(name)
    result = simulate.score(found, truth)
    least_share, most_rms_px = LEVELS[name]
    assert result.wrong == 0, str(result)
    assert result.share >= least_share, str(result)
    assert result.rms_px <= most_rms_px, str(result)
    assert found.mirrored == truth.mirrored


@pytest.mark.parametrize("name", HABITS)
def test_each_habit(name):
    result = simulate.score(*read(name))
    assert result.wrong == 0, str(result)
    assert result.share >= 0.95, str(result)
    assert result.rms_px <= 0.1, str(result)
    chance_px = 3 * result.rms_px / math.sqrt(result.found)
    assert math.hypot(*result.bias_px) <= 0.005 + chance_px


@pytest.mark.parametrize("name", ["cell-12", "cell-4", "heavy-blur", "dim", "phone", "skin"])
def test_sigma_predicts_the_error_within_a_factor_of_one_and_a_half(name):
    views = [read(name, seed) for seed in (1, 2)]
    errors = np.concatenate(
        [found.image_points - truth.image_points_by_id[found.ids] for found, truth in views]
    )
    sigma = np.concatenate([found.sigma for found, _ in views])
    assert 1 / 1.5 <= np.linalg.norm(errors) / np.linalg.norm(sigma) <= 1.5


def test_members_are_reported_apart():
    specs, photo = four_boards((0, 1, 2, 3), (640, 480), seed=0)
    copies = sl.Decoder([spec.pattern for spec in specs]).decode_all(photo.image)
    assert len(copies) == 4
    by_pattern = {copy.pattern: copy for copy in copies}
    for spec, truth in zip(specs, photo.truths, strict=True):
        result = simulate.score(by_pattern[spec.pattern], truth)
        assert result.wrong == 0 and result.share >= 0.99, str(result)


def test_other_members_are_not_mistaken_for_the_one_sought():
    specs, photo = four_boards((0, 1, 2, 3), (640, 480), seed=1)
    (copy,) = sl.Decoder(specs[2].pattern).decode_all(photo.image)
    assert simulate.score(copy, photo.truths[2]).wrong == 0


def test_a_board_and_its_reflection_are_not_merged():
    spec, photo = beside_a_mirror(SMALL, seed=0)
    copies = sorted(sl.Decoder(spec.pattern).decode_all(photo.image), key=lambda copy: copy.mirrored)
    assert [copy.mirrored for copy in copies] == [False, True]
    for copy, truth in zip(copies, photo.truths, strict=True):
        result = simulate.score(copy, truth)
        assert result.wrong == 0 and result.share >= 0.99, str(result)


def test_images_without_the_pattern_give_a_reason_and_no_corners():
    decoder = sl.Decoder(SCENES["1080p-dense"].spec.pattern)
    for name, image in strangers(SMALL, seed=0).items():
        found = decoder.decode(image)
        assert not found and found.reason, name
