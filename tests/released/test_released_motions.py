"""Alignments as earlier releases wrote them. Never write these files again: add new ones.

move.json and move.tfm hold `SLIDING`, and motion.csv holds `FRAMES`.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import slpattern as sl
from slpattern.files.results.motions import load_guess, save_alignment, save_motion
from slpattern.registration.surfaces.alignment import Alignment
from slpattern.registration.tracking import TrackedFrame

HERE = Path(__file__).parent
SLIDING = Alignment(
    reference_from_moving=np.array([[0, 1, 0, 0], [-1, 0, 0, 1.5], [0, 0, 1, -2.25], [0, 0, 0, 1]]),
    about_mm=np.array([0, 0, 1000.0]),
    shift_mm=np.array([1.5, np.nan, 2.25]),
    angles_deg=np.array([0, 0, 90.0]),
    shift_sigma_mm=np.array([0.01, np.inf, 0.02]),
    angle_sigma_deg=np.array([0.001, 0.002, 0.003]),
    undetermined=("y",),
    overlap=0.75,
    rms_mm=0.125,
    subject="The subject is the whole surface.",
    warnings=("It slides.",),
)
FRAMES = [
    ("a.mp4", TrackedFrame(0.04, SLIDING, height_mm=-2.25, exceeded=("rz",), within_tolerance=False)),
    ("b.png", TrackedFrame.bad("no pattern, no scan")),
]


def test_an_alignment_opens_and_its_entries_mean_what_they_meant(tmp_path):
    assert np.array_equal(load_guess(HERE / "move.json"), SLIDING.reference_from_moving)
    save_alignment(tmp_path / "move.json", SLIDING)
    then, now = (json.loads((folder / "move.json").read_text()) for folder in (HERE, tmp_path))
    assert now | then == now


def test_an_alignment_from_a_later_release_is_refused(tmp_path):
    (tmp_path / "move.json").write_text((HERE / "move.json").read_text().replace('n": 1', 'n": 2'))
    with pytest.raises(sl.InputError, match=r"version 2.*upgrade"):
        load_guess(tmp_path / "move.json")


def test_an_itk_transform_is_still_written_byte_for_byte(tmp_path):
    save_alignment(tmp_path / "move.tfm", SLIDING)
    assert (tmp_path / "move.tfm").read_bytes() == (HERE / "move.tfm").read_bytes()


def test_itk_takes_a_point_of_the_reference_to_where_it_moved():
    itk = pytest.importorskip("SimpleITK")
    moved = itk.ReadTransform(str(HERE / "move.tfm")).TransformPoint((1, 2, 3))
    assert SLIDING.reference_from_moving @ (*moved, 1) == pytest.approx((1, 2, 3, 1))


def test_a_track_is_still_written_byte_for_byte(tmp_path):
    save_motion(tmp_path / "motion.csv", FRAMES)
    assert (tmp_path / "motion.csv").read_bytes() == (HERE / "motion.csv").read_bytes()
