"""The file of a placed rig, which is of version 2."""

from pathlib import Path

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slpattern as sl

SAMPLE = Path(__file__).parent / "rig-placed.yaml"


def test_a_placed_rig_still_opens():
    rig = sl.load_calibration(SAMPLE)
    turn = Rotation.from_euler("xyz", (-135, 0, 10), degrees=True).as_matrix()
    assert rig.room_from_camera[:3] == pytest.approx(np.column_stack([turn, (40, -850, 1200)]))
    unplaced = sl.load_calibration(SAMPLE.with_name("rig.yaml"))
    assert rig.projector_from_camera == pytest.approx(unplaced.projector_from_camera)


def test_only_a_placed_rig_is_saved_as_version_2(tmp_path):
    rig = sl.load_calibration(SAMPLE)
    sl.save_calibration(tmp_path / "placed.yaml", rig)
    text = (tmp_path / "placed.yaml").read_text("utf-8")
    storage = cv2.FileStorage(text, cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY)
    assert storage.getNode("slpattern_version").real() == 2
    assert storage.getNode("room_from_camera").mat() == pytest.approx(rig.room_from_camera)
    # The first release takes a file with this key for mrcal's, and refuses it with the value's words.
    assert "upgrade slpattern" in storage.getNode("lensmodel").string()
    sl.save_calibration(tmp_path / "plain.yaml", rig.placed(None))
    text = (tmp_path / "plain.yaml").read_text("utf-8")
    assert "version" not in text and "lensmodel" not in text and "room" not in text


def test_a_later_version_is_refused(tmp_path):
    (tmp_path / "rig.yaml").write_text(SAMPLE.read_text("utf-8").replace("version: 2", "version: 3"), "utf-8")
    with pytest.raises(sl.InputError, match=r"version 3.*upgrade"):
        sl.load_calibration(tmp_path / "rig.yaml")
